/** The versions that a workbook last ran with, and what follows where others are installed. Pure. */
import { canonicalName, packageFor } from "../kernel/packages.ts";
import type { Frame } from "../notebook/values.ts";
import { isPinned, parseRequirements, pinned, satisfies, type Versions } from "./requirements.ts";

const EXCEL = "Excel";
const MAX_RECORDED = 150;
const MAX_TOLD = 3;

export interface VersionRecord {
  /** Those that the code names come first. Python's is a series, such as `3.11`. Excel's are such as `2.2.*`. */
  versions: Versions;
  /** It last ran in Excel. */
  fromExcel: boolean;
}

/** What is no name with one version is left out: the text may be a stranger's. */
export function parseRecord(text: string): VersionRecord {
  const words = text.split(" ", MAX_RECORDED);
  const versions: Versions = new Map();
  for (const word of words) {
    const [, name, version = ""] = /^([a-z\d][a-z\d-]{0,80})==([^+=]*)$/.exec(word) ?? [];
    const isValid = name === "python" ? /^3\.\d\d?$/.test(version) : isPinned(word);
    if (name && isValid && !versions.has(name)) versions.set(name, version);
  }
  return { versions, fromExcel: words[0] === EXCEL };
}

export function formatRecord({ versions, fromExcel }: VersionRecord): string {
  return [...(fromExcel ? [EXCEL] : []), ...[...versions].map(([name, version]) => pinned(name, version))].join(" ");
}

/** The names that are installed in another version. A package that is missing has an error of its own. */
export function differing({ versions }: VersionRecord, installed: Versions): string[] {
  return [...versions]
    .filter(([name, version]) => installed.has(name) && !satisfies(installed.get(name), pinned(name, version)))
    .map(([name]) => name);
}

/** A run in which cells failed may add to a record, but must not replace the versions with which they worked. */
export function recordAfter(old: VersionRecord, used: Versions, hasFailed: boolean): VersionRecord {
  if (!hasFailed) return { versions: used, fromExcel: false };
  if (old.fromExcel || differing(old, used).length > 0) return old;
  return { versions: new Map([...old.versions, ...used]), fromExcel: false };
}

const titled = (name: string, version = "") => `${name === "python" ? "Python" : name} ${version.replace(/\.\*$/, "")}`;

function firstOf(items: string[]): string {
  const more = items.length > MAX_TOLD ? ` and ${items.length - MAX_TOLD} more` : "";
  return `${items.slice(0, MAX_TOLD).join(", ")}${more}`;
}

/** One sentence, or none if nothing differs. The packages that a traceback's `frames` pass through come first. */
export function describeDifferences(record: VersionRecord, installed: Versions, frames: Frame[] = []): string {
  const folders = frames.flatMap(({ inPackages }) => inPackages?.match(/^\w+/) ?? []);
  const suspects = folders.map((name) => canonicalName(packageFor(name) ?? ""));
  const rank = (name: string) => (suspects.includes(name) ? 0 : name === "python" ? 2 : 1);
  const names = differing(record, installed).sort((a, b) => rank(a) - rank(b));
  const list = firstOf(names.map((name) => `${titled(name, record.versions.get(name))} (here ${installed.get(name)})`));
  return (
    list && `${record.fromExcel ? "This workbook comes from Excel, which has" : "This workbook last ran with"} ${list}`
  );
}

/** One sentence, or none if all are met. */
export function describeUnmet(requirements: string[], installed: Versions): string {
  const here = (requirement: string) => installed.get(canonicalName(requirement));
  const unmet = requirements.filter((each) => !satisfies(here(each), each));
  const list = firstOf(unmet.map((each) => `${each} (${here(each) ? `here ${here(each)}` : "not installed"})`));
  return list && `This workbook requires ${list}`;
}

/** The recorded versions as requirements. Where a stated one rules a version out, it stays as it is. */
export function matching(versions: Versions, stated: string[]): { requirements: string[]; flexible: string[] } {
  const byName = new Map(stated.map((each) => [canonicalName(each), each]));
  const flexible: string[] = [];
  for (const [name, version] of versions) {
    const own = byName.get(name);
    if (name === "python" || (own && !satisfies(version.replace(/\.\*$/, ""), own))) continue;
    byName.set(name, pinned(own ?? name, version));
    // The nearest version might be one that the workbook has ruled out.
    if (!own || isPinned(own) || !/[<>=]/.test(own)) flexible.push(name);
  }
  return { requirements: parseRequirements([...byName.values()].join(" ")), flexible };
}
