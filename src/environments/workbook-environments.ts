/**
 * Environments for workbooks that state requirements: one for each list of them, shared by all that have that list.
 *
 * Like CalcPy's own, each is a folder of packages for one Python. It never changes. Its description is written last and
 * removed first, so one that has a description is whole.
 */
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { lstat, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { COMPILED_PACKAGES, canonicalName } from "../kernel/packages.ts";
import { lastingPath, namesIn, userFolder } from "../platform/folders.ts";
import { writeWhole } from "../platform/store.ts";
import { packagesIn } from "./environment.ts";
import { findPython, type Python, probe } from "./find-python.ts";
import type { KernelOptions } from "./launch.ts";
import { pythonOfSeries } from "./other-pythons.ts";
import { Conflict, intoFolder, type Progress, pip, Unavailable } from "./pip.ts";
import { nearestVersion, parseRequirements, pinned, seriesOf } from "./requirements.ts";

const DESCRIPTION = "environment.json";
const DAY_MS = 24 * 3600_000;

export interface Environment {
  folder: string;
  requirements: string[];
  python: string;
  series: string;
  /** When that Python's program was last changed, as of then. */
  pythonTime: number;
  bytes: number;
}

/** What to make an environment of. */
export interface Plan {
  requirements: string[];
  /** A Python to prefer to the usual one, such as `3.12`. */
  series?: string;
  /** Packages whose pinned version may give way to the nearest, if this machine cannot have it. */
  flexible?: string[];
  /** Its packages keep their versions, except those that are required anew. */
  extending?: Environment;
}

const root = () => join(userFolder(), "workbook-environments");
// The kernel tells packages from the user's own modules by this name.
const packagesOf = (folder: string) => join(folder, "site-packages");
const timeOf = (path: string) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

export function listEnvironments(): Environment[] {
  const all = namesIn(root()).flatMap((name) => described(join(root(), name)) ?? []);
  return all.sort((a, b) => b.bytes - a.bytes);
}

function described(folder: string): Environment | undefined {
  try {
    const stored: Environment = JSON.parse(readFileSync(join(folder, DESCRIPTION), "utf8"));
    return Array.isArray(stored.requirements) && typeof stored.python === "string" ? { ...stored, folder } : undefined;
  } catch {
    return undefined;
  }
}

export function pythonOf({ python, folder }: Environment): Python {
  return { path: python, packages: packagesOf(folder), reason: "this workbook has requirements of its own" };
}

export function isPresent({ folder }: Environment): boolean {
  return existsSync(join(folder, DESCRIPTION));
}

/** Not one whose Python has gone, or has been replaced by another series, for which its packages were not built. */
export async function findEnvironment(requirements: string[]): Promise<Environment | undefined> {
  for (const each of withRequirements(requirements)) {
    if (timeOf(each.python) === each.pythonTime) return each;
    if (seriesOf((await probe(each.python))?.version ?? "") === each.series) return each;
  }
  return undefined;
}

function withRequirements(requirements: string[]): Environment[] {
  return listEnvironments().filter((each) => each.requirements.join(" ") === requirements.join(" "));
}

/** Or gives the one that is there. Its requirements differ from the plan's where a flexible version has given way. */
export async function makeEnvironment(options: KernelOptions, plan: Plan, progress: Progress): Promise<Environment> {
  let requirements = parseRequirements(plan.requirements.join(" "));
  let bases: Base[] | undefined;
  const flexible = new Set(plan.flexible);
  await removeLeftovers();
  for (;;) {
    const present = await findEnvironment(requirements);
    if (present) return present;
    bases ??= await pythonsFor(options, plan);
    const failures: [Base, Unavailable | Conflict][] = [];
    for (const base of bases) {
      try {
        return await build(options, base, { ...plan, requirements }, progress);
      } catch (error) {
        if (!(error instanceof Unavailable || error instanceof Conflict)) throw error;
        failures.push([base, error]);
      }
    }
    const mendable = failures.find(([, each]) => substitute(requirements, each));
    if (!mendable) throw failures[0]?.[1];
    const [base, failure] = mendable;
    const [wanted, other] = substitute(requirements, failure) as [string, string];
    const lack = `${wanted} ${failure instanceof Conflict ? "does not suit the others" : `cannot be had for Python ${base.series}`}`;
    if (!flexible.delete(failure.packageName))
      throw failure instanceof Conflict
        ? failure
        : new Error(`${lack}; the nearest is ${other}. Change the requirement, or use another Python.`);
    progress.report(`${lack}. Trying ${other}`);
    requirements = requirements.map((each) => (each === wanted ? other : each));
    bases = [base];
  }
}

/** The requirement that pip failed on, and one that might do in its place. */
function substitute(
  requirements: string[],
  failure: Unavailable | Conflict,
): [wanted: string, other: string] | undefined {
  const wanted = requirements.find((each) => canonicalName(each) === failure.packageName) ?? "";
  const [, version] = /[<>=]([^<>=,]+)/.exec(wanted) ?? [];
  if (!version) return undefined;
  if (failure instanceof Conflict) return [wanted, wanted.replace(/==(.*?)(\.\*|\+.*)?$/, ">=$1")];
  const nearest = nearestVersion(version, failure.available);
  return nearest ? [wanted, pinned(wanted, nearest)] : undefined;
}

type Base = Pick<Environment, "python" | "series">;

/** The best first. */
async function pythonsFor({ officePython }: KernelOptions, { series, extending }: Plan): Promise<Base[]> {
  if (extending) return [extending];
  const { path } = await findPython(officePython);
  const found = await probe(path);
  if (!found) throw new Error(`${path} is not a working Python 3.9 or later.`);
  const usual = { python: lastingPath(existsSync(path) ? path : found.executable), series: seriesOf(found.version) };
  const other = series && series !== usual.series && (await pythonOfSeries(series));
  return other ? [{ python: other, series }, usual] : [usual];
}

async function build(options: KernelOptions, { python, series }: Base, plan: Plan, progress: Progress) {
  const { requirements, extending } = plan;
  mkdirSync(root(), { recursive: true });
  const folder = mkdtempSync(join(root(), `python${series}-`));
  try {
    const target = packagesOf(folder);
    mkdirSync(target);
    const renewed = requirements.filter((each) => !extending?.requirements.includes(each)).map(canonicalName);
    const kept = packagesIn(extending ? [packagesOf(extending.folder)] : []).filter(
      ({ name }) => !renewed.includes(name),
    );
    // With no wheel for this Python, pip would spend minutes on a build that fails.
    const wheelsOnly = COMPILED_PACKAGES.flatMap((name) => ["--only-binary", name]);
    // Jedi serves the notebook page's completions.
    await pip(options, python, [...intoFolder(target, kept), ...wheelsOnly], [...requirements, "jedi"], progress);
    const bytes = await sizeOf(folder);
    const meanwhile = await findEnvironment(requirements);
    if (meanwhile) return await removeFolder(folder).then(() => meanwhile);
    for (const unusable of withRequirements(requirements)) await removeEnvironment(unusable);
    const description = { requirements, python, series, pythonTime: timeOf(python), bytes };
    writeWhole(join(folder, DESCRIPTION), `${JSON.stringify(description, null, 2)}\n`);
    return { ...description, folder };
  } catch (error) {
    await removeFolder(folder);
    throw error;
  }
}

async function sizeOf(path: string): Promise<number> {
  const found = await lstat(path);
  if (!found.isDirectory()) return found.size;
  const sizes = await Promise.all((await readdir(path)).map((name) => sizeOf(join(path, name))));
  return sizes.reduce((sum, each) => sum + each, 0);
}

export async function removeEnvironment({ folder }: Environment): Promise<void> {
  rmSync(join(folder, DESCRIPTION), { force: true });
  await removeFolder(folder);
  await removeLeftovers();
}

/** Windows cannot delete a library that is loaded. That is left over until another day. */
function removeFolder(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true, maxRetries: 2 }).catch(() => {});
}

/** A newer folder with no description may be one that another process is filling. */
async function removeLeftovers(): Promise<void> {
  for (const folder of namesIn(root()).map((name) => join(root(), name)))
    if (!existsSync(join(folder, DESCRIPTION)) && Date.now() - timeOf(folder) > DAY_MS) await removeFolder(folder);
}
