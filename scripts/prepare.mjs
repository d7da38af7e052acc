/** npm's `prepare` step: builds. It is JavaScript, because it may have to install the tool that runs TypeScript. */
import { execFileSync } from "node:child_process";
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";

const { env } = process;
const node = (...args) => execFileSync(process.execPath, args, { stdio: "inherit" });

/**
 * For a git URL, npm runs `npm install` in a temporary clone, and that inherits `--global`. So it installs no tools,
 * and links to the clone from where the package is about to be unpacked. The package would be deleted with the clone.
 */
function undoGlobalLink() {
  const modules = process.platform === "win32" ? "node_modules" : "lib/node_modules";
  const place = join(env.npm_config_global_prefix, modules, env.npm_package_name);
  if (!lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink()) return;
  if (realpathSync(place) !== realpathSync(".")) return;
  unlinkSync(place);
  mkdirSync(place);
}

// npm sets this only for the install in that clone. The link that `npm install -g .` makes is wanted.
if (env._PACOTE_NO_PREPARE_ && (env.npm_config_global === "true" || env.npm_config_location === "global")) {
  undoGlobalLink();
}
if (!existsSync("node_modules/tsx")) {
  const here = ["--global=false", "--location=project", "--prefix", process.cwd()];
  const tools = ["--include=dev", "--no-save", "--ignore-scripts", "--no-audit", "--no-fund"];
  node(env.npm_execpath, "install", ...here, ...tools);
}
node("node_modules/tsx/dist/cli.mjs", "scripts/build.ts");
