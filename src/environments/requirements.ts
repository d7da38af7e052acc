/** Requirements in pip's syntax, as far as they are names and versions. Pure. */
import { compare, explain, type Pep440Version, valid } from "@renovatebot/pep440";
import { canonicalName, isRequirement } from "../kernel/packages.ts";

/** From the canonical name of a package, or `python`, to its version. */
export type Versions = Map<string, string>;

const MAX_REQUIREMENTS = 200;
const MAX_LENGTH = 200;
const REQUIREMENT = /^[a-z\d](?:[\w.-]*[a-z\d])?(?:\[([\w,.-]+)\])?([<>=!~].*)?$/i;
const CLAUSE = /^(===|[=!<>~]=|[<>])(.*?)(\.\*)?$/;

/**
 * Requirements that are apart by spaces, lines or commas, each in one spelling and sorted, so that equal lists compare
 * equal. Throws for anything else: the text may be a stranger's.
 */
export function parseRequirements(text: string): string[] {
  const words = text
    .replace(/(^|\s)#.*/g, "")
    .replace(/\s+/g, " ")
    .replace(/ ?(===|[=!<>~]=|[<>[,]) ?/g, "$1")
    .replace(/ ?\(([<>=!~][^() ]*) ?\)(?=[ ,]|$)/g, "$1")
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

/** pip takes any text after `===`, but here it must be a version too. */
function isClause(clause: string): boolean {
  const [, operator, text = "", wildcard] = CLAUSE.exec(clause) ?? [];
  const version = explain(text);
  if (!version) return false;
  if (wildcard) return (operator === "==" || operator === "!=") && /^[v\d!.]+$/.test(text);
  return operator !== "~=" || version.release.length > 1;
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
  return text.length <= MAX_LENGTH && valid(text) !== null;
}

/** False for a package that is not there. `requirement` is one that `parseRequirements` gave. */
export function satisfies(version: string | undefined, requirement: string): boolean {
  if (version === undefined) return false;
  const clauses = partsOf(requirement)?.clauses ?? [];
  return clauses.every((clause) => isVersion(version) && meets(version, clause));
}

/** The library's own `satisfies` differs from pip: for it, 2 is not `==2.0.*`, nor is 2.0 `>2.0rc1`. */
function meets(text: string, clause: string): boolean {
  const [, operator, wantedText = "", wildcard] = CLAUSE.exec(clause) ?? [];
  const [version, wanted] = [explain(text), explain(wantedText)] as [Pep440Version, Pep440Version];
  const beginsWith = (numbers: number[]) =>
    version.epoch === wanted.epoch && numbers.every((each, i) => each === (version.release[i] ?? 0));
  const order = compare(version.public, wanted.public);
  const isEqual = wildcard ? beginsWith(wanted.release) : (wanted.local ? compare(text, wantedText) : order) === 0;
  switch (operator) {
    case "===":
      return text.toLowerCase() === wantedText;
    case "==":
      return isEqual;
    case "!=":
      return !isEqual;
    case "~=":
      return order >= 0 && beginsWith(wanted.release.slice(0, -1));
    // For pip, 3.0rc1 is not below 3, nor is 3.post1 above it.
    case "<":
      return compare(version.public, wanted.is_prerelease ? wanted.public : `${wanted.public}.dev0`) < 0;
    case ">":
      return order > 0 && compare(version.public.replace(/\.post.*/, ""), wanted.public) !== 0;
    default:
      return operator === "<=" ? order <= 0 : order >= 0;
  }
}

/** Of the versions that can be had, the first that is not older than `wanted`, or else the last. */
export function nearestVersion(wanted: string, available: string[]): string | undefined {
  const releases = available.filter((each) => isVersion(each) && !explain(each)?.is_prerelease).sort(compare);
  const least = explain(wanted.replace(/\.\*$/, ""))?.public ?? "0";
  return releases.find((each) => compare(each, least) >= 0) ?? releases.at(-1);
}

/** `3.11` for `3.11.2`. */
export function seriesOf(pythonVersion: string): string {
  return pythonVersion.split(".", 2).join(".");
}
