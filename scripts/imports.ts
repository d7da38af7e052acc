/** The rules for the layout of the source: which folder may import from which, no circles, and no crowded folder. */
import { posix } from "node:path";

const KERNEL = "src/kernel/calcpy_kernel";

/** In each tree, a folder imports only from itself and from earlier rows. "." is the tree's own folder. */
const LAYERS: Record<string, string[][]> = {
  [KERNEL]: [
    ["base"],
    ["syntax"],
    ["importing"],
    ["outside"],
    ["convert"],
    ["state", "scripting"],
    ["execution"],
    ["inspection"],
    ["."],
  ],
  src: [
    ["platform", "urp"],
    ["uno"],
    ["notebook"],
    ["kernel"],
    ["sheet"],
    ["cells"],
    ["environments", "trust"],
    ["results"],
    ["recalc"],
    ["workbook"],
    ["automation"],
    ["interop", "web"],
    ["ui", "cli"],
    ["."],
  ],
  addin: [["pythonpath"], ["."]],
};

/** The front ends reach the recalculation only through `workbook/`. */
const ONLY_FROM: Record<string, string[]> = { recalc: ["workbook"] };
const MAX_FILES_IN_FOLDER = 25;

const TYPESCRIPT_IMPORT = /\b(?:from|import)\s*\(?\s*["'](\.{1,2}\/[^"']+\.ts)["']/g;
const PYTHON_IMPORT = /^ *from (\.*)([\w.]*) import (\([^)]*\)|.*)/gm;
/** Two classes of a script's `book` name each other in their annotations, which are never evaluated. */
const PYTHON_ANNOTATIONS_ONLY = /^if TYPE_CHECKING:\n(?: .*\n|\n)*/gm;

/** `sources` has the text of each file, by its path in the project. */
export function layoutProblems(sources: Map<string, string>): string[] {
  const importsIn = (path: string, text: string) =>
    (path.endsWith(".py") ? pythonImports(path, text) : typescriptImports(path, text)).filter((each) =>
      sources.has(each),
    );
  const all = new Map([...sources].map(([path, text]) => [path, importsIn(path, text)]));
  const evaluated = new Map(
    [...sources].map(([path, text]) => [path, importsIn(path, text.replace(PYTHON_ANNOTATIONS_ONLY, ""))]),
  );
  return [...againstLayers(all), ...circles(evaluated), ...crowdedFolders([...sources.keys()])];
}

function typescriptImports(path: string, text: string): string[] {
  return [...text.matchAll(TYPESCRIPT_IMPORT)].map(([, target = ""]) => posix.join(posix.dirname(path), target));
}

/** Each name may be a module too. The loader's modules import each other by their plain names. */
function pythonImports(path: string, text: string): string[] {
  return [...text.matchAll(PYTHON_IMPORT)].flatMap(([, dots = "", module = "", names = ""]) => {
    const root = dots ? posix.join(posix.dirname(path), "../".repeat(dots.length - 1)) : "addin/pythonpath";
    const target = posix.join(root, module.replaceAll(".", "/"));
    return [`${target}.py`, ...(names.match(/\w+/g) ?? []).map((name) => posix.join(target, `${name}.py`))];
  });
}

function againstLayers(imports: Map<string, string[]>): string[] {
  return [...imports].flatMap(([path, targets]) => {
    const [tree, layers] = Object.entries(LAYERS).find(([root]) => path.startsWith(`${root}/`)) ?? ["", []];
    const folderOf = (file: string) => /^([^/]+)\//.exec(posix.relative(tree, file))?.[1] ?? ".";
    const layerOf = (folder: string) => layers.findIndex((row) => row.includes(folder));
    const from = folderOf(path);
    if (layerOf(from) < 0) return `${path} is in a folder that has no layer`;
    const isAllowed = (to: string) =>
      to === from || (layerOf(to) < layerOf(from) && (ONLY_FROM[to]?.includes(from) ?? true));
    return targets
      .filter((target) => !isAllowed(folderOf(target)))
      .map((target) => `${path} must not import ${target}`);
  });
}

function circles(imports: Map<string, string[]>): string[] {
  const found: string[] = [];
  const done = new Set<string>();
  const visit = (path: string, trail: string[]) => {
    if (trail.includes(path)) found.push(`Circle: ${[...trail.slice(trail.indexOf(path)), path].join(" > ")}`);
    else if (!done.has(path)) {
      for (const target of imports.get(path) ?? []) visit(target, [...trail, path]);
      done.add(path);
    }
  };
  for (const path of imports.keys()) visit(path, []);
  return found;
}

function crowdedFolders(paths: string[]): string[] {
  const counts = new Map<string, number>();
  for (const folder of paths.map(posix.dirname)) counts.set(folder, (counts.get(folder) ?? 0) + 1);
  return [...counts]
    .filter(([, count]) => count > MAX_FILES_IN_FOLDER)
    .map(
      ([folder, count]) => `${folder} has ${count} files. Split it, so that none has more than ${MAX_FILES_IN_FOLDER}`,
    );
}
