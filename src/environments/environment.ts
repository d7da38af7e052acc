/**
 * CalcPy's own environment: a folder of packages for one Python.
 *
 * It is no virtual environment, because LibreOffice's bundled Python cannot make one. Every change builds a new
 * folder and switches to it only when pip has succeeded, so a failure or a cancel leaves the old one whole.
 */
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { canonicalName, STANDARD_PACKAGES } from "../kernel/packages.ts";
import { lastingPath, namesIn, userFolder } from "../platform/folders.ts";
import { saveSettings } from "../platform/settings.ts";
import { updateStore } from "../platform/store.ts";
import { findPython, type OwnEnvironment, ownEnvironment, type Python, probe } from "./find-python.ts";
import type { KernelOptions } from "./launch.ts";
import { intoFolder, type Progress, pip } from "./pip.ts";
import { seriesOf, type Versions } from "./requirements.ts";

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
  const found = await probe(python);
  const series = found && seriesOf(found.version);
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
    await pip(options, python, intoFolder(folder, kept), requested, progress);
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

/** Those of the Python itself, or of the one folder that it uses. Undefined if it does not start. */
export async function versionsIn({ path, packages }: Python): Promise<Versions | undefined> {
  const found = await probe(path);
  if (!found) return undefined;
  const all = packagesIn(packages ? [packages] : found.folders);
  return new Map(all.map(({ name, version }) => [name, version])).set("python", seriesOf(found.version));
}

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
