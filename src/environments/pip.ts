/** Installs packages: with uv where the user has it, and otherwise with pip. */
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, posix, win32 } from "node:path";
import { canonicalName, isRequirement } from "../kernel/packages.ts";
import { killTree, startProgram } from "../kernel/process.ts";
import { scratchRoot } from "../platform/folders.ts";
import { environmentFor } from "./find-python.ts";
import type { KernelOptions } from "./launch.ts";
import { isVersion } from "./requirements.ts";

export interface Progress {
  /** A line of pip's output. */
  report(line: string): void;
  signal: AbortSignal;
}

/** No version of a package that was asked for will do. `available` are those that this Python could have. */
export class Unavailable extends Error {
  constructor(
    message: string,
    readonly packageName: string,
    readonly available: string[],
  ) {
    super(message);
  }
}

/** Another package needs a version of this one that was ruled out. */
export class Conflict extends Error {
  constructor(
    message: string,
    readonly packageName: string,
  ) {
    super(message);
  }
}

/** Programs started from a desktop often have a bare PATH, so the places of uv's installers count too. */
export function findUv(
  platform: string = process.platform,
  env = process.env,
  home = homedir(),
  exists = existsSync,
): string | undefined {
  const { join, delimiter, isAbsolute } = platform === "win32" ? win32 : posix;
  const usual = [join(home, ".local", "bin"), join(home, ".cargo", "bin")];
  if (platform !== "win32") usual.push("/opt/homebrew/bin", "/usr/local/bin");
  const folders = [...(env.PATH ?? env.Path ?? "").split(delimiter), ...usual];
  const places = env.CALCPY_UV
    ? [env.CALCPY_UV]
    : folders.map((each) => join(each, platform === "win32" ? "uv.exe" : "uv"));
  // A relative path would find a program beside a stranger's document.
  return places.find((each) => isAbsolute(each) && exists(each));
}

/** The options that install into a folder of packages. Whichever of `kept` are needed keep their versions. */
export function intoFolder(folder: string, kept: { name: string; version: string }[]): string[] {
  writeFileSync(join(folder, "kept.txt"), kept.map(({ name, version }) => `${name}==${version}\n`).join(""));
  return ["--target", folder, "--constraint", join(folder, "kept.txt")];
}

/** It follows the user's own configuration of pip, and proxy variables. */
export async function pip(
  { kernelFolder }: KernelOptions,
  python: string,
  options: string[],
  packages: string[],
  { report, signal }: Progress,
) {
  const { createInterface } = await import("node:readline");
  const wrong = packages.find((each) => !isRequirement(each));
  if (wrong !== undefined) throw new Error(`${JSON.stringify(wrong)} is not the name of a package.`);
  if (signal.aborted) throw new Error(CANCELLED);
  const args = ["-u", "-X", "utf8", join(kernelFolder, "run_pip.py"), ...options, ...packages];
  // A cancelled pip cannot clear up its downloads itself.
  const scratch = mkdtempSync(join(scratchRoot(), "calcpy-pip-"));
  const env = { ...environmentFor(python), PIP_REQUIRE_VIRTUALENV: "0", TMPDIR: scratch, CALCPY_UV: findUv() ?? "" };
  const child = startProgram(python, args, { env, cwd: kernelFolder });
  const cancel = () => killTree(child);
  signal.addEventListener("abort", cancel);
  process.once("exit", cancel);
  const lines: string[] = [];
  for (const stream of [child.stdout, child.stderr]) {
    createInterface(stream).on("line", (line) => {
      if (!line.trim()) return;
      // pip's words then say why it fails.
      if (line === UV_FAILED) lines.length = 0;
      lines.push(line);
      report(line);
    });
  }
  return new Promise<void>((resolve, reject) => {
    child.on("error", reject).on("close", (code) => {
      signal.removeEventListener("abort", cancel);
      process.off("exit", cancel);
      if (code === 0) resolve();
      else reject(signal.aborted ? new Error(CANCELLED) : whyPipFailed(lines));
    });
  }).finally(() => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
}

function whyPipFailed(lines: string[]): Error {
  const errors = lines.filter((line) => /^error|ProxyError|SSLError|NewConnectionError|Timeout/i.test(line));
  const cause = CAUSES.find(([sign]) => errors.some((line) => sign.test(line)))?.[1] ?? "";
  const message = `pip failed. ${cause}${(errors.length > 0 ? errors : lines).slice(-3).join("\n")}`;
  if (cause) return new Error(message);
  const output = lines.join("\n");
  const [, lacking, versions = ""] = /satisfies the requirement (\S+) \(from versions: (.*)\)/.exec(output) ?? [];
  if (lacking) return new Unavailable(message, canonicalName(lacking), versions.split(", ").filter(isVersion));
  const [, contested] = /The conflict is caused by:\s+The user requested (\w\S*)/.exec(output) ?? [];
  return contested ? new Conflict(message, canonicalName(contested)) : new Error(message);
}

/** pip ends by saying that it found no such package, whatever the reason. */
const CAUSES: [RegExp, string][] = [
  [/ProxyError/, "It could not get through the proxy.\n"],
  [/SSLError/, "It does not trust the certificate of the package index.\n"],
  [
    /NewConnectionError|Timeout|URLError/,
    "It could not reach the package index. Are you offline, or behind a proxy?\n",
  ],
];

/** As `run_pip.py` prints it. */
const UV_FAILED = "uv did not succeed, so pip takes over";
const CANCELLED = "The installation was cancelled.";
