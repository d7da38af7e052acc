/**
 * Detects circular references. Calc knows only the references in formulas, and the notebook only variables and `xl()`
 * reads, so a cycle through both may be seen by neither. Nor need either notice when it is broken, so a cell that has
 * failed for a cycle is tried again after the next edit.
 */
import type { Catalog } from "../../cells/catalog.ts";
import { type Group, Site } from "../../cells/site.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Dataflow } from "../../notebook/dataflow.ts";
import { CalcError, CellError, cycle, type Grid, type Outcome } from "../../notebook/values.ts";
import { type Area, areaAt, areaKey, corner, type Spot, size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { callsPython, wholeCall } from "../../sheet/formulas/formula.ts";
import { precedentsOf, surelyNeededBy } from "../../sheet/formulas/precedents.ts";
import { firstErrors } from "../../sheet/ranges.ts";
import { scanFormulas } from "../../sheet/scan.ts";
import { type Reads, SMALL_RANGE } from "../changes/reads.ts";
import type { Schedule } from "./schedule.ts";

/** Calc turns any error in a range that is passed to an add-in into this one. */
const ERROR_IN_RANGE = 504;
/** The most precedents that are followed. A longer cycle is caught when its results keep changing. */
const MAX_FOLLOWED = 200;
const MAX_QUERIES = 20;
const ORDINARY = { test: (formula: string) => !callsPython(formula) };

export class Cycles {
  /** The nodes whose cells show Err:522, each with its site if that is known. */
  readonly #failed = new Map<Cell, Site | undefined>();
  /** Nodes whose results kept changing. They keep Err:522 until the next edit, whatever changes around them. */
  readonly #suspectedCycles = new Set<Cell>();
  /** The catalog's revision when `confirm` last tried the failed nodes again. */
  #confirmedIn = -1;

  constructor(
    private readonly document: Document,
    private readonly catalog: Catalog,
    private readonly flow: Dataflow,
    private readonly scheduler: Schedule,
    private readonly reads: Reads,
  ) {}

  /**
   * Throws Err:522 if `area`, in which `reader` has found `grid`, depends on `reader`. An Err:522 in the range itself
   * has been refused already, when it was read.
   *
   * A group stands for those of its sites that pass this area. Calc sees their cycles, unless another error hides one.
   */
  async refuseThrough(reader: Site | Group, area: Area, grid: Grid): Promise<void> {
    const { document } = this;
    const passesArea = ({ call, position }: Site) =>
      call.args.some((arg) => surelyNeededBy(document, arg, position.sheet).map(areaKey).includes(areaKey(area)));
    const isReader = (site: Site) => site === reader || (site.group === reader && passesArea(site));
    const refuse = (spot: Spot) =>
      new CellError(CalcError.Circular, `Circular reference through ${document.label(spot)}`);
    if (reader instanceof Site) {
      const inside = this.catalog.showingIn(area).filter((site) => site !== reader);
      if (await this.#dependsOn(isReader, inside, [area])) throw refuse(inside[0]?.position ?? corner(area));
    }
    for (const spot of firstErrors(area, grid, [ERROR_IN_RANGE])) {
      const precedents = (await precedentsOf(document, [areaAt(spot)], MAX_FOLLOWED, () => true)) ?? [];
      if (await this.#dependsOn(isReader, precedents, [])) throw refuse(spot);
    }
  }

  /**
   * Whether `area`, which the group's shared node has read, depends on any of the group's sites. Those that lie in the
   * area are left out, since Calc sees such a cycle itself.
   */
  leadsBackTo(group: Group, area: Area): Promise<boolean> {
    const others = this.catalog.showingIn(area).filter((site) => site.group !== group);
    return this.#dependsOn((site) => site.group === group, others, [area]);
  }

  /** Notes the error that a cell of the node shows. If it is Err:522, the node is tried again later. */
  shows(error: number | undefined, cell: Cell, site?: Site): void {
    if (error === CalcError.Circular) this.#failed.set(cell, site);
  }

  /** The node's result has changed too often for one edit, so it gets Err:522. */
  failAsCycle(cell: Cell, site: Site): void {
    this.#failed.set(cell, site);
    if (this.#suspectedCycles.has(cell)) return;
    this.#suspectedCycles.add(cell);
    this.flow.invalidate(cell);
  }

  /** What the node has to fail with, instead of running. */
  forcedOutcome(cell: Cell): Outcome | undefined {
    return this.#suspectedCycles.has(cell) ? cycle() : undefined;
  }

  /**
   * Tries the failed nodes once more, after an edit and whenever the sites change. Call it when no cell is running.
   * What seemed a cycle may have been the old state of cells that had yet to run again, or whose edit Calc had yet to
   * report.
   */
  confirm(): void {
    if (this.#confirmedIn === this.catalog.revision) return;
    this.#confirmedIn = this.catalog.revision;
    this.#retry([...this.#failed].filter(([cell]) => !this.#suspectedCycles.has(cell)));
  }

  edited(): void {
    this.#confirmedIn = -1;
    this.#suspectedCycles.clear();
    this.#retry([...this.#failed]);
  }

  #retry(failed: [Cell, Site | undefined][]): void {
    for (const [cell] of failed) this.#failed.delete(cell);
    for (const [cell, site] of failed.filter(([each]) => this.flow.cells.has(each))) {
      this.flow.invalidate(cell);
      if (site) this.scheduler.send(site, "doubted");
    }
  }

  /**
   * Whether any of `starts`, or of the ordinary formulas in `unread`, is sure to need a target: through variables, reads
   * and the references in formulas.
   */
  async #dependsOn(isTarget: (site: Site) => boolean, starts: (Site | Area)[], unread: Area[]): Promise<boolean> {
    const { document, catalog } = this;
    const [seen, todo] = [new Set<Site | string>(), [...starts]];
    for (let queries = 0; seen.size <= MAX_FOLLOWED && todo.length <= MAX_FOLLOWED; ) {
      const next = todo.pop();
      if (next instanceof Site && isTarget(next)) return true;
      if (!next) {
        const area = unread.pop();
        if (!area || ++queries > MAX_QUERIES) return false;
        const isWorthReading = size(area) <= SMALL_RANGE && area.sheet < document.names.length;
        const { cells } = isWorthReading ? await scanFormulas(document, area, ORDINARY) : { cells: [] };
        for (const { formula, sheet } of cells) todo.push(...surelyNeededBy(document, formula, sheet));
      } else if (next instanceof Site) {
        if (!seen.has(next) && seen.add(next)) todo.push(...this.#neededBy(next).slice(0, MAX_FOLLOWED));
      } else if (!seen.has(areaKey(next)) && seen.add(areaKey(next))) {
        todo.push(...catalog.showingIn(next).slice(0, MAX_FOLLOWED));
        unread.push(next);
      }
    }
    return false;
  }

  #neededBy(site: Site): (Site | Area)[] {
    const { document, catalog, flow, scheduler } = this;
    const neededBy = (text: string) => surelyNeededBy(document, text, site.position.sheet);
    const conditions = neededBy(
      (site.formula.conditional && wholeCall(site.formula.text.slice(1), "IF")?.args[0]) || "",
    );
    if (site.formula.conditional && scheduler.stateOf(site) !== "current") return conditions;
    const node = site.cell ?? site.group?.cell;
    const providers = node ? [...(node.state === "fresh" ? node.upstream : flow.resolve(node).values())] : [];
    const isInside = ({ call }: Site) => site.call.start < call.start && call.end < site.call.end;
    return [
      ...(site.formula.calls.length > 1 ? catalog.inCell(site.position).filter(isInside) : []),
      ...providers.flatMap((each) => (each && catalog.siteOf.get(each)) ?? []),
      ...conditions,
      ...site.call.args.flatMap(neededBy),
      ...[...(node ? this.reads.of(node) : [])].flatMap((read) => read.areas),
    ];
  }
}
