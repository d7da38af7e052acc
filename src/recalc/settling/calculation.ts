/** The steps that make Calc call cells, and that note the cells which it does not call. */
import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Group, Site } from "../../cells/site.ts";
import type { Budget } from "../../notebook/budget.ts";
import type { Cell } from "../../notebook/cell.ts";
import { byPosition } from "../../notebook/position.ts";
import { CalcError } from "../../notebook/values.ts";
import { type Area, boundsBy, columnRuns, columnsKey, type Spot } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import type { UnoObject } from "../../uno/helpers.ts";
import type { Answers } from "../answering/answers.ts";
import type { LookAhead } from "../answering/look-ahead.ts";
import type { WaitingCalls } from "../answering/waiting-calls.ts";
import type { Reads } from "../changes/reads.ts";
import type { RecentRanges } from "../changes/recent-ranges.ts";
import { firstValues } from "../changes/shown.ts";
import type { Cycles } from "./cycles.ts";
import { enterAgain, splitByProtection, writeMarks } from "./rewrite.ts";
import type { Schedule } from "./schedule.ts";

/** The most parts that a range object is given. Calc updates each of them at every edit. */
const MAX_PARTS = 200;
/** The most cells that are asked whether their error has changed. Each takes a round trip to Calc. */
const MAX_ERRORS_COMPARED = 30;

interface Parts {
  document: Document;
  catalog: Catalog;
  inventory: Inventory;
  cycles: Cycles;
  scheduler: Schedule;
  answers: Answers;
  reads: Reads;
  recent: RecentRanges;
  lookAhead: LookAhead;
  budget: Budget;
  waiting: WaitingCalls;
  /** See `Notebook.failureSpreads`. */
  failureSpreads(cell: Cell): boolean;
  /** Shows the new formula in the formula bar, if one of the cells is selected. */
  refreshFormulaBar(cells: Spot[]): Promise<void>;
}

/** Thrown when the budget for one edit is spent: a cell has been called, or steps have been taken, too often. */
export class EndlessSettling extends Error {}

export class Calculation {
  /** Cached range objects over all Python cells, and what they were made from. */
  #allSites?: { revision: number; operations: unknown; cells: UnoObject[] };
  /** The formulas that CalcPy has written with AutoCalculate off. */
  #neverCalculated: Area[] = [];

  constructor(private readonly parts: Parts) {}

  /** Drops the cached range objects, which Calc may have moved or cut along with the cells. */
  cellsMayHaveMoved(): void {
    this.#allSites = undefined;
  }

  /** CalcPy is changing the site's formula, so a call from Calc is expected. */
  rewritten(site: Site): void {
    const { scheduler } = this.parts;
    if (!scheduler.stateOf(site)) scheduler.add(site);
    scheduler.send(site, "rewritten");
  }

  /**
   * CalcPy has changed or cleared these formulas, so they are scanned and their calls are expected. A site that the
   * scan leaves `outdated` stays so: its call may have been attributed to another site with the same code.
   */
  async written(cells: Spot[]): Promise<void> {
    const { catalog, inventory, scheduler } = this.parts;
    if (scheduler.mode === "held") {
      this.#neverCalculated = this.#neverCalculated.concat(columnRuns(cells, (cell) => cell).map(({ area }) => area));
      scheduler.require("restore");
    }
    await inventory.rescan();
    for (const site of cells.flatMap((cell) => catalog.inCell(cell)))
      if (scheduler.stateOf(site) !== "outdated") this.rewritten(site);
    await this.parts.refreshFormulaBar(cells);
  }

  /** The `notify` step: makes sites due through their volatile results. */
  async notify(): Promise<void> {
    const { scheduler, answers } = this.parts;
    const sites = scheduler.toNotify().sort(byPosition);
    await this.#expectCalls(sites, "notified");
    for (const site of sites) if (scheduler.stateOf(site) === "expected") await answers.notify(site);
  }

  /** The `reenter` step: enters again the formulas of sites that need a call and have no volatile result to notify. */
  async reenter(): Promise<void> {
    const { document, catalog, scheduler, budget, lookAhead } = this.parts;
    await lookAhead.collect();
    const groups: Group[] = [];
    for (const group of scheduler.takeStaleGroups((each) => each.sites.length).filter((each) => each.cell)) {
      if (budget.spend("result", group)) groups.push(group);
      // Only sites with nodes of their own can be failed for a cycle.
      else if (group.sites.length > 0) catalog.divide(group);
    }
    const single = scheduler.toReenter();
    const twins = groups.flatMap((group) => group.sites);
    if (single.length + twins.length === 0) return;
    await this.#expectCalls([...new Set([...single, ...this.#sharingFormulas([...single, ...twins])])], "reentered");
    if (twins.length > 0 || single.some((site) => !site.cell)) scheduler.resultChanged();
    await enterAgain(document, [...single.filter((site) => scheduler.stateOf(site) !== "skipped"), ...twins]);
  }

  /** The `mark` step: adds PY.AT to the sites whose calls cannot otherwise be told apart. True if there were any. */
  async mark(): Promise<boolean> {
    const { document, catalog, inventory, scheduler, answers } = this.parts;
    await inventory.rescan();
    if (catalog.toMark.size === 0) return false;
    const [open, locked] = await splitByProtection(document, [...catalog.toMark]);
    const rewritten = [...new Set([...open, ...this.#sharingFormulas(open)])];
    for (const site of rewritten) this.rewritten(site);
    await this.#expectCalls(rewritten, "rewritten");
    const left = new Set(await writeMarks(document, catalog, open));
    await inventory.rescan();
    const refused = open.filter((site) => catalog.toMark.has(site) && !left.has(site));
    for (const site of [...locked, ...refused]) {
      catalog.toMark.delete(site);
      catalog.inputsToName.delete(site);
      catalog.unmarkable.add(site);
      answers.skip(site, CalcError.Value);
    }
    scheduler.resultChanged();
    if (catalog.toMark.size > 0) scheduler.require("mark");
    return true;
  }

  /**
   * The `calculate` step. Calc calculates a cell only when something asks for its value, and does not report which
   * cells are due. So this asks for the values of the Python cells, and notes the expected calls that did not come.
   */
  async calculate(): Promise<void> {
    const { document, catalog, inventory, scheduler, lookAhead } = this.parts;
    if (lookAhead.isOutdated) await lookAhead.collect();
    const expected = scheduler.toBeCalled().map((site) => ({ site, state: scheduler.stateOf(site) }));
    const onlyExpected = scheduler.mode === "held" || !inventory.isWatchedClosely;
    // If Calc has all the twins of a stale group due anyway, their formulas need not be entered again.
    const twins = scheduler.staleGroups.flatMap((group) => group.sites);
    const sites = onlyExpected ? [...expected.map(({ site }) => site), ...twins] : catalog.sites;
    if (sites.length === 0) return;
    const cells = onlyExpected ? await document.ranges(wholeAreas(sites)) : await this.#cellsOfAllSites();
    await this.#noteErrors(await this.#calculateCells(cells), !onlyExpected);
    for (const { site, state } of expected) if (scheduler.stateOf(site) === state) await this.#missed(site);
    for (const { site } of expected) if (!site.cell && site !== scheduler.sentinel) scheduler.remove(site);
  }

  /**
   * The `restore` step. Undoing, pasting and loading can leave a formula without a result. With AutoCalculate off it
   * would show 0 until F9, so it is calculated here.
   */
  async restoreZeros(): Promise<boolean> {
    const { document, catalog } = this.parts;
    const shown = await firstValues(document, catalog.sites);
    const zeros = [...shown.keys()].filter((site) => shown.get(site) === 0);
    const areas = [...wholeAreas([...zeros, ...catalog.arrays]), ...this.#neverCalculated.splice(0)];
    if (areas.length > 0) await this.#calculateCells(await document.ranges(areas));
    return areas.length > 0;
  }

  /** Calculates every formula that is due. With AutoCalculate off, only Python's: the others wait for F9. */
  async calculateAll(): Promise<void> {
    const { document, catalog, scheduler, answers } = this.parts;
    this.#resultsMayChange();
    answers.newPass();
    const areas = scheduler.mode === "held" ? wholeAreas(catalog.sites) : document.wholeSheets();
    await this.#calculateCells(await document.ranges(areas));
  }

  /**
   * All the sites in the cells of `sites` that have several Python calls. Writing a formula affects each call in it.
   */
  #sharingFormulas(sites: Site[]): Site[] {
    return sites.flatMap((site) => (site.formula.calls.length > 1 ? this.parts.catalog.inCell(site.position) : []));
  }

  /** Records that the sites are about to be made due, and counts that against the budget for this edit. */
  async #expectCalls(sites: Site[], event: "notified" | "reentered" | "rewritten"): Promise<void> {
    const { scheduler, answers, budget, cycles, lookAhead } = this.parts;
    if (lookAhead.isOutdated) await lookAhead.collect();
    this.#resultsMayChange();
    answers.newPass();
    for (const site of sites) {
      const { cell } = site;
      const hasNewResult = cell && (cell.state !== "fresh" || answers.given(site)?.outcome !== cell.outcome);
      if (!budget.spend("call", site)) throw new EndlessSettling();
      if (hasNewResult && !budget.spend("result", site)) cycles.failAsCycle(cell, site);
      scheduler.send(site, event);
    }
  }

  #resultsMayChange(): void {
    this.parts.recent.forget((key) => this.parts.reads.isConstant(key));
  }

  /**
   * Works out why Python cells in `errors` show an error. If an argument is an error, Calc makes that the cell's result
   * and makes no call.
   */
  async #noteErrors(errors: Area[], calculatedAll: boolean): Promise<void> {
    const { catalog, scheduler, answers, cycles, budget } = this.parts;
    const failing = new Set(errors.flatMap((area) => catalog.inArea(area)));
    this.#divideFailingTwins(failing);
    // The error that kept a condition from being decided has gone, and the condition passes the call over.
    for (const site of calculatedAll ? scheduler.sitesIn("skipped") : [])
      if (site.formula.conditional && !failing.has(site) && !catalog.unmarkable.has(site)) answers.skip(site, 0);
    let compared = 0;
    for (const site of failing) {
      const { cell, bare, takesFromCalc } = site;
      if (!cell || catalog.toMark.has(site) || !answers.isUpToDate(site)) continue;
      const hadError = Boolean(answers.given(site)?.error);
      if (answers.wasCalled(site) || !takesFromCalc) {
        // Calc has put its own error in place of the answer, as it does for all the cells of a cycle.
        if (bare && !hadError) cycles.shows(await this.#errorIn(site), cell, site);
      } else if (bare && (!hadError || compared++ < MAX_ERRORS_COMPARED))
        answers.shows(site, await this.#errorIn(site));
      else if (!bare && hadError && scheduler.stateOf(site) === "skipped" && compared++ < MAX_ERRORS_COMPARED)
        answers.skip(site, await this.#errorIn(site));
      // The error may come from elsewhere in the formula. Only making it due shows whether Calc still calls it.
      else if (!bare && !hadError && !budget.hasSpent("call", site)) scheduler.send(site, "doubted");
    }
  }

  /**
   * A shared node never learns of the calls that Calc skips. If other cells have to fail with those, the twins get nodes
   * of their own. While any cell waits, an error may be only its placeholder.
   */
  #divideFailingTwins(failing: Set<Site>): void {
    const { catalog, scheduler, waiting } = this.parts;
    if (waiting.any || scheduler.count("waiting", "ready") > 0) return;
    for (const group of new Set([...failing].map((site) => (site.cell ? undefined : site.group))))
      if (group?.cell && group.sites.length > 0 && this.parts.failureSpreads(group.cell)) catalog.divide(group);
  }

  /** Calc has calculated the site's cell without making the call that was expected. */
  async #missed(site: Site): Promise<void> {
    const { scheduler, answers } = this.parts;
    const isFinal = scheduler.stateOf(site) === "reentered";
    if (isFinal && site.takesFromCalc && site.cell) answers.skip(site, await this.#errorIn(site));
    else scheduler.send(site, "missed");
  }

  async #errorIn(site: Site): Promise<number> {
    return (await this.parts.document.cell(site.position)).getError();
  }

  /**
   * Has Calc calculate those of the cells that are due, and gives the ones with errors. If AutoCalculate is off, it is
   * switched on meanwhile, or asking for a value would calculate nothing.
   */
  async #calculateCells(cells: UnoObject[]): Promise<Area[]> {
    const { document, scheduler } = this.parts;
    const errors: Area[][] = [];
    const calculateEach = async () => {
      for (const each of cells) errors.push(await document.calculate(each));
    };
    const switchedOn = () => document.withAutoCalculate(true, calculateEach);
    await (scheduler.mode === "held"
      ? document.edit("none", () => document.withoutPainting(switchedOn))
      : calculateEach());
    return errors.flat();
  }

  async #cellsOfAllSites(): Promise<UnoObject[]> {
    const { document, catalog, inventory } = this.parts;
    const { revision, sites } = catalog;
    const { operations } = inventory;
    // The cells of Multiple Operations are calculated too. They call Python cells with other values, which must not
    // happen at some later time, such as painting.
    if (this.#allSites?.revision !== revision || this.#allSites.operations !== operations) {
      const areas = [...areasAround(sites), ...areasAround(operations.map((position) => ({ position })))];
      this.#allSites = { revision, operations, cells: await document.ranges(areas) };
    }
    return this.#allSites.cells;
  }
}

/** Areas that cover the sites' cells. Of a spill, only the first cell is needed: that one makes the call. */
export function areasAround(sites: { position: Spot }[]): Area[] {
  const runs = columnRuns(sites, (site) => site.position).map(({ area }) => area);
  return runs.length > MAX_PARTS ? [...boundsBy(runs, columnsKey).values()] : runs;
}

/**
 * Areas that cover the sites with their whole spills. With AutoCalculate off, nothing else would make the other cells
 * of a spill fetch their values.
 */
function wholeAreas(sites: Site[]): Area[] {
  return [...areasAround(sites.filter((site) => !site.array)), ...sites.flatMap((site) => site.array ?? [])];
}
