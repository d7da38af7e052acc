/** Puts the extension's files together. */
import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { marked } from "marked";
import { VERSION } from "../src/platform/version.ts";
import { FUNCTIONS } from "../src/sheet/formulas/functions.ts";
import { MENU } from "../src/ui/commands.ts";
import { libraryComponents, platformOfLibrary } from "./native.ts";
import { addons, calcAddIns } from "./registry.ts";

export type Files = Record<string, Uint8Array>;

const COMPONENTS = "application/vnd.sun.star.uno-components";
const MEDIA_TYPES: [RegExp, string][] = [
  [/^[^/]+\.rdb$/, "application/vnd.sun.star.uno-typelibrary;type=RDB"],
  [/^python\.components$/, COMPONENTS],
  [/\.xcu$/, "application/vnd.sun.star.configuration-data"],
];

/** The libraries whose code is inside the engine, the notebook page and the command. */
const BUNDLED = [
  "@renovatebot/pep440",
  "valibot",
  "fflate",
  "htmlparser2",
  "entities",
  "papaparse",
  "regular-table",
  "codemirror",
  "crelt",
  "style-mod",
  "w3c-keyname",
  ...["@codemirror", "@lezer", "@marijn"].flatMap((scope) =>
    readdirSync(`node_modules/${scope}`).map((name) => `${scope}/${name}`),
  ),
];
const licencesOf = (name: string) => Object.values(filesIn(`node_modules/${name}`, "", /LICENSE[.\w]*$/)).join("\n");
const STYLE = `body { max-width: 52em; margin: 2em auto; padding: 0 1em; font: 16px/1.5 system-ui; color-scheme: light dark }
td, th { border: 1px solid #8886; padding: .2em .6em; text-align: left } table { border-collapse: collapse }
pre { background: #8882; padding: .6em; overflow: auto } img { max-width: 100% }`;

/** As GitHub makes it, so that the same links work in both places. */
const anchor = (title: string) =>
  title
    .toLowerCase()
    .replace(/<.*?>|&.*?;|[^\w -]/g, "")
    .replaceAll(" ", "-");

/** Python > Help: the manual, for reading offline. */
function helpPages(): Files {
  const sources = {
    "README.md": readFileSync("README.md"),
    "CHANGELOG.md": readFileSync("CHANGELOG.md"),
    ...filesIn("docs", "docs/"),
  };
  const pages = Object.entries(sources).map(([path, contents]) => {
    if (!path.endsWith(".md")) return [`help/${path}`, contents];
    const body = (marked.parse(contents.toString()) as string)
      .replace(/(href="[\w./-]+)\.md/g, (_, page: string) => `${page.replace("README", "index")}.html`)
      .replace(/<(h\d)>(.*?)<\/\1>/g, (_, tag, title: string) => `<${tag} id="${anchor(title)}">${title}</${tag}>`);
    const page = `<!doctype html><meta charset="utf-8"><title>CalcPy</title><style>${STYLE}</style>${body}`;
    return [`help/${path.replace("README", "index").replace(/md$/, "html")}`, Buffer.from(page)];
  });
  return Object.fromEntries(pages);
}

export function filesIn(folder: string, prefix: string, wanted = /./): Files {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = entries.map((entry) => join(entry.parentPath, entry.name)).sort();
  return Object.fromEntries(
    paths
      .filter((path) => wanted.test(path) && !path.includes("__pycache__"))
      .map((path) => [prefix + relative(folder, path).replaceAll("\\", "/"), readFileSync(path)]),
  );
}

const manifestEntry = (path: string, type: string) =>
  `  <manifest:file-entry manifest:media-type="${type}" manifest:full-path="${path}"/>\n`;

/** `platform` is one of LibreOffice's names, such as `linux_x86_64`. */
export function extensionFiles(platform = "all"): Files {
  const description = readFileSync("addin/description.xml", "utf8");
  const files: Files = {
    "calcpy.rdb": readFileSync("build/calcpy.rdb"),
    ...filesIn("addin", ""),
    ...filesIn("registry", "registry/"),
    ...filesIn("dist/engine", "engine/"),
    "description.xml": Buffer.from(description.replace("@VERSION@", VERSION).replace("@PLATFORM@", platform)),
    "registry/CalcAddIns.xcu": Buffer.from(calcAddIns()),
    "registry/Addons.xcu": Buffer.from(addons()),
    "context-menu.json": Buffer.from(JSON.stringify(MENU.filter((entry) => "inContextMenu" in entry))),
    "functions.json": Buffer.from(JSON.stringify(FUNCTIONS)),
    LICENSE: readFileSync("LICENSE"),
    "THIRD-PARTY.txt": Buffer.from(BUNDLED.map((name) => `${name}\n\n${licencesOf(name)}`).join("\n\n")),
    ...helpPages(),
  };
  const entries = MEDIA_TYPES.flatMap(([pattern, type]) =>
    Object.keys(files)
      .filter((path) => pattern.test(path))
      .map((path) => manifestEntry(path, type)),
  );
  for (const path of Object.keys(files)) {
    const target = platformOfLibrary(path);
    if (target && (platform === "all" || platform === target)) {
      files[`${target}.components`] = Buffer.from(libraryComponents(path));
      entries.push(manifestEntry(`${target}.components`, `${COMPONENTS};platform=${target}`));
    } else if (target) delete files[path];
  }
  files["META-INF/manifest.xml"] = Buffer.from(`<?xml version="1.0" encoding="UTF-8"?>
<manifest:manifest xmlns:manifest="http://openoffice.org/2001/manifest">
${entries.join("")}</manifest:manifest>
`);
  return files;
}
