/** Builds `dist/calcpy.oxt` and the `calcpy` command. */
import { createHash } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { buildSync } from "esbuild";
import { zipSync } from "fflate";
import { buildLibraries } from "./native.ts";
import { extensionFiles, filesIn } from "./oxt.ts";
import { functionsIdl } from "./registry.ts";
import { generateUnoTypes } from "./unotypes.ts";

function write(path: string, contents: string | Uint8Array): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, contents);
}

function buildTypes(): void {
  write("idl/functions.idl", functionsIdl());
  const idl = Buffer.concat(Object.values(filesIn("idl", "")));
  const generator = Object.values(filesIn("scripts", "", /unotypes|idl-parser/));
  const stamp = createHash("sha256")
    .update(Buffer.concat([idl, ...generator]))
    .digest("hex");
  if (existsSync("build/types.stamp") && readFileSync("build/types.stamp", "utf8") === stamp) return;
  write("build/calcpy.idl", idl);
  generateUnoTypes("build/calcpy.idl", "build/calcpy.rdb", "build/libreoffice-unotypes");
  write("build/types.stamp", stamp);
}

function bundle(entry: string, outfile: string, { banner = "", inject = ["src/mend-node.ts"] } = {}): void {
  buildSync({
    banner: { js: banner },
    entryPoints: [entry],
    inject,
    outfile,
    bundle: true,
    platform: "node",
    target: "node18",
    // `start-engine.ts` gives the bundle only `require`.
    supported: { "dynamic-import": false },
    logLevel: "warning",
  });
}

function bundlePage(outdir: string): void {
  const entryPoints = ["main.ts", "page.css"].map((name) => ({ in: `src/web/page/${name}`, out: "page" }));
  buildSync({ entryPoints, outdir, bundle: true, format: "esm", minify: true, logLevel: "warning" });
  write(`${outdir}/index.html`, readFileSync("src/web/page/index.html"));
}

buildTypes();
rmSync("dist/engine", { recursive: true, force: true });
bundle("src/start-engine.ts", "dist/engine/engine.cjs", { inject: [] });
bundle("src/engine.ts", "dist/engine/bundle.cjs");
// All the Python that the engine starts or copies lies beside it, without the kernel's tests.
for (const folder of ["src/kernel", "src/environments", "src/interop"])
  for (const [path, contents] of Object.entries(filesIn(folder, "dist/engine/", /\.pyi?$/)))
    if (!path.includes("/tests/")) write(path, contents);
bundlePage("dist/engine/page");
for (const note of buildLibraries("dist/engine/native")) console.error(note);
bundle("src/cli/main.ts", "dist/calcpy.cjs", { banner: "#!/usr/bin/env node" });
chmodSync("dist/calcpy.cjs", 0o755);
write("dist/calcpy.oxt", zipSync(extensionFiles()));
