/** Requirements in pip's syntax, as far as they are names and versions, and the order of versions (PEP 440). Pure. */
import { canonicalName, isRequirement } from "../kernel/packages.ts";

/** From the canonical name of a package, or `python`, to its version. */
export type Versions = Map<string, string>;

const MAX_REQUIREMENTS = 200;
const MAX_LENGTH = 200;
const REQUIREMENT = /^[a-z\d](?:[\w.-]*[a-z\d])?(?:\[([\w,.-]+)\])?([<>=!~].*)?$/i;
const CLAUSE = /^([=!<>~]=|[<>])(.*?)(\.\*)?$/;
const VERSION =
  /^v?(?:(\d+)!)?(\d+(?:\.\d+)*)(?:[-_.]?(a|b|c|rc)[a-z]*[-_.]?(\d*))?(?:[-_.]?post[-_.]?(\d*))?(?:[-_.]?dev[-_.]?(\d*))?(\+[\w.]+)?$/i;

/**
 * Requirements that are apart by spaces, lines or commas, each in one spelling and sorted, so that equal lists compare
 * equal. Throws for anything else: the text may be a stranger's.
 */
export function parseRequirements(text: string): string[] {
  const words = text
    .replace(/(^|\s)#.*/g, "")
    .replace(/\s+/g, " ")
    .replace(/ ?([=!<>~]=|[<>[,]) ?/g, "$1")
    .replace(/ \]/g, "]")
    .split(/ |,(?![<>=!~]|[\w,.-]{0,200}\])/)
    .filter(Boolean);
  if (words.length > MAX_REQUIREMENTS) throw new Error(`There are more than ${MAX_REQUIREMENTS} requirements.`);
  const byName = new Map<string, Parts>();
  for (const word of words) {
    const parts = partsOf(word);
    if (!parts) throw new Error(`${JSON.stringify(word.slice(0, 60))} is not the name of a package with its versions.`);
    if (parts.name === "python") throw new Error("Python itself cannot be required, only packages.");
    const { extras = [], clauses = [] } = byName.get(parts.name) ?? {};
    byName.set(parts.name, { ...parts, extras: [...extras, ...parts.extras], clauses: [...clauses, ...parts.clauses] });
  }
  return [...byName.values()].sort((a, b) => (a.name < b.name ? -1 : 1)).map(spell);
}

interface Parts {
  name: string;
  extras: string[];
  clauses: string[];
}

function partsOf(word: string): Parts | undefined {
  const [whole, extras = "", versions = ""] = (word.length <= MAX_LENGTH && REQUIREMENT.exec(word)) || [];
  const clauses = versions.toLowerCase().split(",").filter(Boolean);
  // In `pandas 2.2`, the number would pass for a name.
  if (!whole || !isRequirement(word) || /^[\d.]+$/.test(word) || !clauses.every(isClause)) return undefined;
  return { name: canonicalName(word), extras: extras.split(",").filter(Boolean).map(canonicalName), clauses };
}

function isClause(clause: string): boolean {
  const [, operator, version = "", wildcard] = CLAUSE.exec(clause) ?? [];
  if (wildcard) return (operator === "==" || operator === "!=") && /^\d+(\.\d+)*$/.test(version);
  return isVersion(version) && (operator !== "~=" || releaseOf(version).length > 1);
}

function spell({ name, extras, clauses }: Parts): string {
  const list = (items: string[]) => [...new Set(items)].sort().join();
  return `${name}${extras.length > 0 ? `[${list(extras)}]` : ""}${list(clauses)}`;
}

/** `name==version`, with the extras of `requirement`. */
export function pinned(requirement: string, version: string): string {
  return `${requirement.replace(/[<>=!~].*/, "")}==${version}`;
}

export function isPinned(requirement: string): boolean {
  const [clause = "", other] = partsOf(requirement)?.clauses ?? [];
  return clause.startsWith("==") && !other;
}

export function isVersion(text: string): boolean {
  return text.length <= MAX_LENGTH && VERSION.test(text);
}

/** False for a package that is not there. `requirement` is one that `parseRequirements` gave. */
export function satisfies(version: string | undefined, requirement: string): boolean {
  if (version === undefined) return false;
  const clauses = partsOf(requirement)?.clauses ?? [];
  return clauses.every((clause) => isVersion(version) && meets(version, clause));
}

function meets(version: string, clause: string): boolean {
  const [, operator, wanted = "", wildcard] = CLAUSE.exec(clause) ?? [];
  const beginsWith = (numbers: number[]) => numbers.every((each, i) => each === (releaseOf(version)[i] ?? 0));
  const order = compareVersions(version, wanted);
  const isSameBuild = !wanted.includes("+") || version.toLowerCase().endsWith(wanted.slice(wanted.indexOf("+")));
  const isEqual = wildcard ? beginsWith(releaseOf(wanted)) : order === 0 && isSameBuild;
  const isOfWanted = compareLists(releaseOf(version), releaseOf(wanted)) === 0;
  switch (operator) {
    case "==":
      return isEqual;
    case "!=":
      return !isEqual;
    case "~=":
      return order >= 0 && beginsWith(releaseOf(wanted).slice(0, -1));
    // 3.0rc1 is not below 3 for pip, nor 3.post1 above it.
    case "<":
      return order < 0 && !(isOfWanted && isPrerelease(version) && !isPrerelease(wanted));
    case ">":
      return order > 0 && !(isOfWanted && /post/i.test(version) && !/post/i.test(wanted) && !isPrerelease(wanted));
    default:
      return operator === "<=" ? order <= 0 : order >= 0;
  }
}

/** Of the versions that can be had, the first that is not older than `wanted`, or else the last. */
export function nearestVersion(wanted: string, available: string[]): string | undefined {
  const releases = available.filter((each) => isVersion(each) && !isPrerelease(each)).sort(compareVersions);
  return releases.find((each) => compareVersions(each, wanted.replace(/\.\*$/, "")) >= 0) ?? releases.at(-1);
}

/** What follows a `+` does not count. */
function compareVersions(a: string, b: string): number {
  const [first, second] = [stagesOf(a), stagesOf(b)];
  return (
    compareLists(first.slice(0, 1), second.slice(0, 1)) ||
    compareLists(releaseOf(a), releaseOf(b)) ||
    compareLists(first, second)
  );
}

function releaseOf(version: string): number[] {
  return (VERSION.exec(version)?.[2] ?? "0").split(".").map(Number);
}

/** The epoch, and what orders the versions of one release: 1.dev0, 1a0, 1b0, 1rc0, 1, 1.post0. */
function stagesOf(version: string): number[] {
  const [, epoch = "0", , kind, number = "0", post, dev] = VERSION.exec(version.toLowerCase()) ?? [];
  const stage = kind ? Math.min("abcr".indexOf(kind[0] ?? ""), 2) : dev !== undefined && post === undefined ? -1 : 3;
  return [Number(epoch), stage, Number(number), Number(post ?? -1), Number(dev ?? Number.MAX_SAFE_INTEGER)];
}

function isPrerelease(version: string): boolean {
  const [, , , kind, , , dev] = VERSION.exec(version) ?? [];
  return kind !== undefined || dev !== undefined;
}

function compareLists(a: number[], b: number[]): number {
  for (let i = 0; i < Math.max(a.length, b.length); i++)
    if ((a[i] ?? 0) !== (b[i] ?? 0)) return (a[i] ?? 0) - (b[i] ?? 0);
  return 0;
}

/** `3.11` for `3.11.2`. */
export function seriesOf(pythonVersion: string): string {
  return pythonVersion.split(".", 2).join(".");
}
