/**
 * Finds the sites whose range arguments have changed although Calc does not call them again.
 *
 * Calc recalculates nothing for a new number format, but that decides whether the numbers in a PY.REF reach Python as
 * dates or booleans. It also misses some cells that shift into a part of a range, for its own functions too.
 */
import type { Group, Site } from "../../cells/site.ts";
import { addTo } from "../../notebook/dataflow.ts";
import type { Argument } from "../../notebook/protocol.ts";
import { type Grid, Kind } from "../../notebook/values.ts";
import { type Area, areaKey, intersection, size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { wholeCall } from "../../sheet/formulas/formula.ts";
import { rangesIn } from "../../sheet/formulas/precedents.ts";
import { areaIn, referencesIn } from "../../sheet/formulas/resolve.ts";
import { digest, toGrid } from "../../sheet/ranges.ts";
import type { RecentRanges } from "./recent-ranges.ts";
import { allValues } from "./shown.ts";
import { TwinHistory } from "./twin-history.ts";

const NO_FORMATS = "";
/** An operand is a range that a formula computes an argument or a condition from. Larger ones are not checked. */
const MAX_OPERAND = 100_000;

type Passed = Argument[];

export class RangeArguments {
  /** For each group and area, the formats that its calls have seen since the last check. */
  readonly #formats = new WeakMap<Group, Map<string, Set<string>>>();
  readonly #twins = new WeakMap<Group, TwinHistory>();
  /** Digests of the operands at the last check, for each site, or for all the sites that share a node. */
  #operands = new Map<Site | Group, Set<string>>();

  constructor(
    private readonly document: Document,
    private readonly recent: RecentRanges,
  ) {}

  /** A call of the group has been given these cells through PY.REF. */
  referred(group: Group, area: Area, grid: Grid | undefined): void {
    const seen = this.#formats.get(group) ?? new Map();
    this.#formats.set(group, seen);
    addTo(seen, areaKey(area), grid ? formatsOf(grid) : NO_FORMATS);
  }

  /** A call through the group's shared node has had these arguments. `result` is what Calc got, once that is known. */
  passed(group: Group, args: Passed, result: unknown): void {
    if (group.sites.length <= 1) return void this.#twins.delete(group);
    const ranges = valuesOfRanges(args);
    if (ranges.length === 0) return;
    const history = this.#twins.get(group) ?? new TwinHistory();
    this.#twins.set(group, history);
    history.add(ranges, result, 2 * group.sites.length * args.length);
  }

  /** Those of the sites that may have been given other formats than their ranges have now, in `within` or anywhere. */
  async withOtherFormats(sites: Site[], within?: Area[]): Promise<Site[]> {
    const outdated = new Set<Site>();
    const checks: { site: Site; area: Area; before?: Set<string> }[] = [];
    for (const site of sites) {
      const seen = site.group && this.#formats.get(site.group);
      for (const area of seen ? referencesIn(this.document, site.call.args.join(";"), site.position.sheet) : []) {
        // Only Calc knows where a computed reference points.
        if (!area) outdated.add(site);
        else if (within?.some((each) => intersection(each, area)) ?? true)
          checks.push({ site, area, before: seen?.get(areaKey(area)) });
      }
    }
    await this.recent.prefetch(checks.map(({ area }) => area));
    for (const { site, area, before = [NO_FORMATS] } of checks) {
      const now = await this.recent.read(area, true).then(formatsOf, () => NO_FORMATS);
      if ([...before].some((formats) => formats !== now)) outdated.add(site);
      this.#formats.get(site.group as Group)?.set(areaKey(area), new Set([now]));
    }
    return [...outdated];
  }

  /** Those of the sites that have not been given the values which their ranges hold now. */
  async withOtherValues(sites: Site[]): Promise<Site[]> {
    const checks = sites.flatMap((site) => this.#rangesOf(site).map((area) => ({ site, area })));
    await this.recent.prefetch(checks.map(({ area }) => area));
    const twins = sites.filter((site) => site.bare && this.#historyOf(site));
    const shown = await allValues(this.document, twins);
    const outdated = new Set<Site>();
    for (const { site, area } of checks) {
      const grid = await this.recent.read(area, true).catch(() => undefined);
      // A reference to whole columns is read only as far as it is filled, so it cannot be compared.
      if (grid?.kinds.length !== size(area)) continue;
      if (grid.kinds.includes(Kind.Error) && !site.call.args.some(isReference)) {
        if (await this.#missesError(site)) outdated.add(site);
        continue;
      }
      const { cell, group } = site;
      const args = cell ? cell.args : group?.last?.args;
      const now = valuesOf(grid);
      const history = this.#historyOf(site);
      const isKnown = history?.has(now) || !args || valuesOfRanges(args).includes(now);
      const rows = shown.get(site);
      if (!isKnown || (rows && history?.isResultOfOthers(rows, now))) outdated.add(site);
    }
    return [...outdated];
  }

  /**
   * The sites that have not been given what their single-cell arguments hold now. Sites that share a node with others
   * are left out, since their arguments are not known.
   */
  async withOtherCells(sites: Site[]): Promise<Site[]> {
    const checks = sites.flatMap((site) => {
      const { cell, call, position } = site;
      const args = cell?.args;
      return (args ? call.args : []).flatMap((text, i) => {
        const area = areaIn(this.document, wholeCall(text, "PY.REF")?.args[0] ?? text, position.sheet);
        return area && size(area) === 1 ? { site, area, given: args?.[i] } : [];
      });
    });
    await this.recent.prefetch(checks.map(({ area }) => area));
    const outdated = new Set<Site>();
    for (const { site, area, given } of checks) {
      const grid = await this.recent.read(area, true).catch(() => undefined);
      const isError = grid?.kinds[0] === Kind.Error && typeof given !== "object";
      if (isError ? await this.#missesError(site) : grid && !mayBeGivenAs(grid, given)) outdated.add(site);
    }
    return [...outdated];
  }

  /** Those of the sites whose formulas compute with ranges that have changed since the last time, or may have. */
  async withOtherOperands(sites: Site[]): Promise<Site[]> {
    const checks = sites
      .map((site) => ({ site, areas: this.#operandsOf(site) }))
      .filter(({ areas }) => areas.length > 0);
    await this.recent.prefetch(checks.flatMap(({ areas }) => areas));
    const before = this.#operands;
    this.#operands = new Map();
    const outdated: Site[] = [];
    for (const { site, areas } of checks) {
      const owner = site.cell || !site.group ? site : site.group;
      let values = "";
      for (const area of areas) values += await this.recent.read(area, true).then(valuesOf, String);
      addTo(this.#operands, owner, values);
      // With nothing to compare with, a single site is called again. Sites that share a node are not: all would rerun.
      if (!(before.get(owner)?.has(values) ?? owner !== site)) outdated.push(site);
    }
    return outdated;
  }

  #historyOf({ cell, group }: Site): TwinHistory | undefined {
    return cell || !group ? undefined : this.#twins.get(group);
  }

  /** Whether the cell shows no error, although an argument is one. Calc should have made that the cell's result. */
  async #missesError({ bare, position }: Site): Promise<boolean> {
    return bare && (await (await this.document.cell(position)).getError()) === 0;
  }

  #rangesOf({ call, position }: Site): Area[] {
    return call.args.flatMap((text) => this.#wholeRange(text, position.sheet) ?? []);
  }

  #operandsOf({ call, formula, position: { sheet } }: Site): Area[] {
    const around = formula.conditional ? [formula.text.slice(0, call.start)] : [];
    const computed = [...around, ...call.args.filter((text) => !this.#wholeRange(text, sheet))];
    return computed.flatMap((text) => rangesIn(this.document, text, sheet)).filter((area) => size(area) <= MAX_OPERAND);
  }

  #wholeRange(text: string, sheet: number): Area | undefined {
    const area = text.includes(":") && areaIn(this.document, wholeCall(text, "PY.REF")?.args[0] ?? text, sheet);
    return area && size(area) > 1 ? area : undefined;
  }
}

const isReference = (text: string) => wholeCall(text, "PY.REF") !== undefined;
const isFormatted = (kind: number) => kind >= Kind.Boolean && kind <= Kind.Duration;

/**
 * Whether `given` may be the argument that Calc passed for `cell`. Errors, dates and objects always pass: an error
 * makes no call, a date counts from the document's null date, and `audit.ts` checks objects.
 */
function mayBeGivenAs(cell: Grid, given: Argument | undefined): boolean {
  const [kind] = cell.kinds;
  if (typeof given === "object" && given && "grid" in given) return valuesOf(given.grid) === valuesOf(cell);
  if (typeof given !== "number" && typeof given !== "string") return true;
  if (kind === Kind.Text) return given === cell.texts[0];
  return kind === Kind.Number ? given === cell.numbers[0] : kind !== Kind.Empty || !given;
}

function valuesOfRanges(args: Passed): string[] {
  return args.flatMap((arg) => {
    if (Array.isArray(arg)) return valuesOf(toGrid(arg.map((row) => row.map((value) => value ?? ""))));
    return typeof arg === "object" && arg && "grid" in arg && !arg.single ? valuesOf(arg.grid) : [];
  });
}

/** Equal for equal values, whatever their formats. */
function valuesOf(grid: Grid): string {
  return digest({ ...grid, kinds: grid.kinds.map((kind) => (isFormatted(kind) ? Kind.Number : kind)) });
}

/** Where the runs of dates, times and booleans begin and end. */
function formatsOf({ kinds }: Grid): string {
  let [runs, open] = [NO_FORMATS, 0];
  for (let at = 0; at < kinds.length; at++) {
    const kind = isFormatted(kinds[at] as number) ? (kinds[at] as number) : 0;
    if (kind !== open) runs += `${at}:${kind},`;
    open = kind;
  }
  return runs;
}
