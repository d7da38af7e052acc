/**
 * CalcPy's own environment: a folder of packages for one Python.
 *
 * It is no virtual environment, because LibreOffice's bundled Python cannot make one. Every change builds a new
 * folder and switches to it only when pip has succeeded, so a failure or a cancel leaves the old one whole.
 */
import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { environmentFor, findPython, type OwnEnvironment, ownEnvironment, type Python, probe } from "./find-python.ts";
import { lastingPath, namesIn, scratchRoot, userFolder } from "./folders.ts";
import type { KernelOptions } from "./launch.ts";
import { canonicalName, isRequirement, STANDARD_PACKAGES } from "./packages.ts";
import { killTree } from "./process.ts";
import { saveSettings } from "./settings.ts";
import { updateStore } from "./store.ts";

export interface Progress {
  /** A line of pip's output. */
  report(line: string): void;
  signal: AbortSignal;
}

/** Where `install` would put packages, for the user to agree to. */
export async function destination({ officePython }: KernelOptions): Promise<Python | undefined> {
  const python = await findPython(officePython).catch(() => undefined);
  return python?.chosen && (await probe(python.path))?.isVirtual ? python : undefined;
}

/** Into the environment that the user has chosen, if it is a virtual one, and otherwise into CalcPy's own. */
export async function install(options: KernelOptions, packages: string[], progress: Progress): Promise<void> {
  const chosen = await destination(options);
  if (chosen) return pip(options, chosen.path, [], packages, progress);
  return buildOwn(options, [...(ownEnvironment()?.requested ?? STANDARD_PACKAGES), ...packages], progress);
}

export async function buildOwn(options: KernelOptions, packages: string[], progress: Progress): Promise<void> {
  if (process.env.CALCPY_PYTHON)
    throw new Error("CalcPy's own environment is not used while CALCPY_PYTHON is set. Unset it, or name a venv in it.");
  const old = ownEnvironment();
  const python = lastingPath((await findPython(options.officePython)).path);
  const series = (await probe(python))?.version.split(".", 2).join(".");
  const requested = [...new Map(packages.map((each) => [canonicalName(each), each])).values()];
  const root = join(userFolder(), "environments");
  mkdirSync(root, { recursive: true });
  // The kernel tells packages from the user's own modules by this name.
  const folder = mkdtempSync(join(root, "site-packages-"));
  try {
    // What is there keeps its version, unless it is asked for anew: results must not change behind the user's back.
    const renewed = requested.filter((each) => !old?.requested.includes(each)).map(canonicalName);
    // Another Python may have no wheels of those versions.
    const present = old?.python === python && (old.series ?? series) === series ? packagesIn([old.folder]) : [];
    const kept = present.filter(({ name }) => !renewed.includes(canonicalName(name)));
    writeFileSync(join(folder, "kept.txt"), kept.map(({ name, version }) => `${name}==${version}\n`).join(""));
    const target = ["--target", folder, "--no-user", "--no-warn-conflicts", "--constraint", join(folder, "kept.txt")];
    await pip(options, python, target, requested, progress);
  } catch (error) {
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    throw error;
  }
  updateStore<OwnEnvironment>("environment", { python, series, folder, requested, previous: old?.folder });
  saveSettings({ python: "" });
  try {
    // Kernels may still be running in the one that was just replaced.
    if (old?.previous) rmSync(old.previous, { recursive: true, force: true, maxRetries: 5 });
  } catch {
    // Windows cannot delete a library that is loaded. The new environment is in use all the same.
  }
}

export function removeOwn(): void {
  updateStore<OwnEnvironment>("environment", {
    python: undefined,
    series: undefined,
    folder: undefined,
    requested: undefined,
    previous: undefined,
  });
  rmSync(join(userFolder(), "environments"), { recursive: true, force: true, maxRetries: 5 });
}

/** pip reads the user's own configuration and proxy variables. */
async function pip(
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
  const quiet = ["--no-input", "--disable-pip-version-check", "--progress-bar", "off", "--prefer-binary"];
  const args = ["-u", "-X", "utf8", join(kernelFolder, "run_pip.py"), "install", ...quiet, ...options, ...packages];
  // A cancelled pip cannot clear up its downloads itself.
  const scratch = mkdtempSync(join(scratchRoot(), "calcpy-pip-"));
  const env = { ...environmentFor(python), PIP_REQUIRE_VIRTUALENV: "0", TMPDIR: scratch };
  const child = spawn(python, args, {
    env,
    cwd: kernelFolder,
    detached: process.platform !== "win32",
    windowsHide: true,
  });
  const cancel = () => killTree(child);
  signal.addEventListener("abort", cancel);
  process.once("exit", cancel);
  const lines: string[] = [];
  for (const stream of [child.stdout, child.stderr]) {
    createInterface(stream).on("line", (line) => {
      if (!line.trim()) return;
      lines.push(line);
      report(line);
    });
  }
  return new Promise<void>((resolve, reject) => {
    child.on("error", reject).on("close", (code) => {
      signal.removeEventListener("abort", cancel);
      process.off("exit", cancel);
      if (code === 0) resolve();
      else reject(new Error(signal.aborted ? CANCELLED : whyPipFailed(lines)));
    });
  }).finally(() => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
}

function whyPipFailed(lines: string[]): string {
  const errors = lines.filter((line) => /^error|ProxyError|SSLError|NewConnectionError|Timeout/i.test(line));
  const cause = CAUSES.find(([sign]) => errors.some((line) => sign.test(line)))?.[1] ?? "";
  return `pip failed. ${cause}${(errors.length > 0 ? errors : lines).slice(-3).join("\n")}`;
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

const CANCELLED = "The installation was cancelled.";

/** From the names of their metadata folders, which is quick and runs nothing. */
export function packagesIn(folders: string[]): { name: string; version: string }[] {
  const found = new Map<string, { name: string; version: string }>();
  for (const folder of folders) {
    for (const entry of namesIn(folder)) {
      const [, name, version] = /^(.+?)-(\d[^-]*)(?:-.*)?\.(?:dist|egg)-info$/.exec(entry) ?? [];
      if (name && version && !found.has(canonicalName(name)))
        found.set(canonicalName(name), { name: canonicalName(name), version });
    }
  }
  return [...found.values()].sort((a, b) => a.name.localeCompare(b.name));
}
