/** A workbook records the packages that it uses, so that whoever gets it is told at once of all that are missing. */
import type { Site } from "../cells/site.ts";
import { canonicalName, packageFor } from "../kernel/packages.ts";
import type { Notebook } from "../notebook/notebook.ts";
import type { Runner } from "../notebook/runner.ts";
import type { Failure } from "../notebook/values.ts";
import type { Document } from "../sheet/document.ts";
import { readProperty, writeProperty } from "../sheet/file/properties.ts";
import type { BookEnvironment } from "./book-environment.ts";
import type { Versions } from "./requirements.ts";
import { parseRecord } from "./version-record.ts";

const PROPERTY = "CalcPy packages";
const SHORT_NAMES: Record<string, string> = {
  pd: "pandas",
  np: "numpy",
  plt: "matplotlib",
  sns: "seaborn",
  sm: "statsmodels",
};

/** The modules that the file says it needs, with spaces between. */
async function recorded(document: Document): Promise<string[]> {
  return (await readProperty(document, PROPERTY)).split(" ").filter(packageFor).slice(0, 200);
}

export interface Needs {
  /** As code imports them. */
  modules: string[];
  /** As pip names them. */
  packages: string[];
  /** Of those that are installed, then of what they have loaded, and of Python. None if no cell has run. */
  versions: Versions;
}

/** `own` are the modules that the document stores. Undefined while the kernel is busy. */
export async function findNeeds(document: Document, notebook: Notebook, own: string[]): Promise<Needs | undefined> {
  const cells = [...notebook.flow.cells];
  const reads = cells.flatMap(({ source }) => [...source.analysis.reads, ...source.analysis.deferred]);
  const named = reads.map((name) =>
    name.startsWith("module:") ? name.slice("module:".length) : (SHORT_NAMES[name] ?? ""),
  );
  const modules = [...new Set(named)].filter((name) => name && !own.includes(name)).sort();
  // xl() and df.plot() load these without naming them.
  const asked = [...modules, "pandas", "matplotlib"];
  const [python = "", ...answers] = await notebook.runner.inspect({ packages: ["sys", ...asked] });
  if (answers.length !== asked.length) return undefined;
  const before = await recorded(document);
  const needed = asked
    .map((module, i) => {
      const [state, ...pins] = String(answers[i]).split(" ");
      return { module, state, pins, isNamed: i < modules.length };
    })
    .filter(
      ({ module, state, isNamed }) =>
        state === "loaded" || (isNamed && (state === "installed" || (state === "missing" && before.includes(module)))),
    );
  const pins = [...needed.map(({ pins }) => pins[0]), ...needed.flatMap(({ pins }) => pins), python];
  return {
    modules: [...new Set(needed.map(({ module }) => module))].sort(),
    packages: [
      ...new Set(needed.flatMap(({ module, pins }) => canonicalName(pins[0] ?? packageFor(module) ?? "") || [])),
    ],
    versions: parseRecord(cells.some((cell) => cell.outcome) ? [...new Set(pins)].join(" ") : "").versions,
  };
}

/** Before saving. */
export async function recordNeeds(document: Document, book: Book, environment: BookEnvironment): Promise<void> {
  const needs = await book.needs();
  if (!needs) return;
  await writeProperty(document, PROPERTY, needs.modules.join(" "));
  // A cell that has not run may yet fail.
  const isInDoubt =
    failureMessages(book).length > 0 || book.status.isRunning || (needs.versions.size === 0 && book.sites.length > 0);
  // Python's version alone is no record: there would be no environment to offer.
  await environment.recordRun(needs.modules.length > 0 ? needs.versions : new Map(), isInDoubt);
}

interface Book {
  sites: readonly Site[];
  status: { failures: Failure[]; isRunning: boolean };
  needs(): Promise<Needs | undefined>;
}

/** Of twins that share a node, it is only known how any of them has failed since the kernel started. */
export function failureMessages({ status, sites }: Book): string[] {
  const twins = new Set(sites.flatMap(({ cell, group }) => (!cell && group && group.sites.length > 1 ? group : [])));
  const ofTwins = [...twins].flatMap((group) => [...group.messages.values()].flatMap((each) => [...each]));
  return [...status.failures.map(({ message }) => message), ...ofTwins];
}

/** Those recorded that this Python lacks, as pip names them. */
export async function missingPackages(document: Document, runner: Runner): Promise<string[]> {
  const modules = await recorded(document);
  const states = modules.length > 0 ? await runner.inspect({ packages: modules }) : [];
  return modules.flatMap((name, i) => (states[i] === "missing" && packageFor(name)) || []);
}
