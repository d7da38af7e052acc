/** The steps that make Calc call cells, and that note the cells which it does not call. */
import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Group, Site } from "../../cells/site.ts";
import type { Budget } from "../../notebook/budget.ts";
import { byPosition } from "../../notebook/position.ts";
import { CalcError } from "../../notebook/values.ts";
import { type Area, boundsBy, columnRuns, columnsKey, type Spot } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import type { UnoObject } from "../../uno/helpers.ts";
import type { Answers } from "../answering/answers.ts";
import type { LookAhead } from "../answering/look-ahead.ts";
import type { Reads } from "../changes/reads.ts";
import type { RecentRanges } from "../changes/recent-ranges.ts";
import { firstValues } from "../changes/shown.ts";
import type { Cycles } from "./cycles.ts";
import { enterAgain, splitByProtection, writeMarks } from "./rewrite.ts";
import type { Schedule } from "./schedule.ts";

/** Calc moves each part of a range object at every edit. */
const MAX_PARTS = 200;
/** Telling one error from another takes a question for each cell. */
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
}

/** Even an error has not brought a cell to rest. */
export class EndlessSettling extends Error {}

export class Calculation {
  #allSites?: { revision: number; operations: unknown; cells: UnoObject[] };
  /** The formulas that CalcPy has written with AutoCalculate off. */
  #neverCalculated: Area[] = [];

  constructor(private readonly parts: Parts) {}

  /** Its range object has moved with the cells, or been cut. */
  cellsMayHaveMoved(): void {
    this.#allSites = undefined;
  }

  /** CalcPy is changing its formula, so Calc has to call it. */
  rewritten(site: Site): void {
    const { scheduler } = this.parts;
    if (!scheduler.stateOf(site)) scheduler.add(site);
    scheduler.send(site, "rewritten");
  }

  /** CalcPy has changed or cleared these formulas. A call for that may have been taken for a twin's, and that doubt stands. */
  async written(cells: Spot[]): Promise<void> {
    const { catalog, inventory, scheduler } = this.parts;
    if (scheduler.mode === "held") {
      this.#neverCalculated = this.#neverCalculated.concat(columnRuns(cells, (cell) => cell).map(({ area }) => area));
      scheduler.require("restore");
    }
    await inventory.rescan();
    for (const site of cells.flatMap((cell) => catalog.inCell(cell)))
      if (scheduler.stateOf(site) !== "outdated") this.rewritten(site);
  }

  async notify(): Promise<void> {
    const { scheduler, answers } = this.parts;
    const sites = scheduler.toNotify().sort(byPosition);
    await this.#prompt(sites, "notified");
    for (const site of sites) if (scheduler.stateOf(site) === "expected") await answers.notify(site);
  }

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
    await this.#prompt([...new Set([...single, ...this.#sharingFormulas([...single, ...twins])])], "reentered");
    if (twins.length > 0 || single.some((site) => !site.cell)) scheduler.resultChanged();
    await enterAgain(document, [...single.filter((site) => scheduler.stateOf(site) !== "skipped"), ...twins]);
  }

  /** Gives PY.AT to the sites that cannot otherwise be told apart. */
  async mark(): Promise<boolean> {
    const { document, catalog, inventory, scheduler, answers } = this.parts;
    await inventory.rescan();
    if (catalog.toMark.size === 0) return false;
    const [open, locked] = await splitByProtection(document, [...catalog.toMark]);
    const rewritten = [...new Set([...open, ...this.#sharingFormulas(open)])];
    for (const site of rewritten) this.rewritten(site);
    await this.#prompt(rewritten, "rewritten");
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
   * Calc calculates a cell only when something looks at it, and tells nobody which are due. So this looks at all the
   * Python cells, and at no others.
   */
  async calculate(): Promise<void> {
    const { document, catalog, inventory, scheduler, lookAhead } = this.parts;
    if (lookAhead.isOutdated) await lookAhead.collect();
    const expected = scheduler.toBeCalled().map((site) => ({ site, state: scheduler.stateOf(site) }));
    const onlyExpected = scheduler.mode === "held" || !inventory.isWatchedClosely;
    const sites = onlyExpected ? expected.map(({ site }) => site) : catalog.sites;
    if (sites.length === 0) return;
    const cells = onlyExpected ? await document.ranges(wholeAreas(sites)) : await this.#cellsOfAllSites();
    await this.#noteErrors(await this.#lookAt(cells), !onlyExpected);
    for (const { site, state } of expected) if (scheduler.stateOf(site) === state) await this.#missed(site);
    for (const { site } of expected) if (!site.cell && site !== scheduler.sentinel) scheduler.remove(site);
  }

  /** Undoing, pasting and loading can leave a formula without a result. With AutoCalculate off, it would show 0 until F9. */
  async restoreZeros(): Promise<boolean> {
    const { document, catalog } = this.parts;
    const shown = await firstValues(document, catalog.sites);
    const zeros = [...shown.keys()].filter((site) => shown.get(site) === 0);
    const areas = [...wholeAreas([...zeros, ...catalog.arrays]), ...this.#neverCalculated.splice(0)];
    if (areas.length > 0) await this.#lookAt(await document.ranges(areas));
    return areas.length > 0;
  }

  /** Looks at every formula. With AutoCalculate off, those that are not Python's stay as they are until F9. */
  async calculateAll(): Promise<void> {
    const { document, catalog, scheduler, answers } = this.parts;
    this.#resultsMayChange();
    answers.newPass();
    const areas = scheduler.mode === "held" ? wholeAreas(catalog.sites) : document.wholeSheets();
    await this.#lookAt(await document.ranges(areas));
  }

  /** Writing a formula does so for all the calls in it. */
  #sharingFormulas(sites: Site[]): Site[] {
    return sites.flatMap((site) => (site.formula.calls.length > 1 ? this.parts.catalog.inCell(site.position) : []));
  }

  async #prompt(sites: Site[], event: "notified" | "reentered" | "rewritten"): Promise<void> {
    const { scheduler, answers, budget, cycles, lookAhead } = this.parts;
    if (lookAhead.isOutdated) await lookAhead.collect();
    this.#resultsMayChange();
    answers.newPass();
    for (const site of sites) {
      const { cell } = site;
      const hasNews = cell && (cell.state !== "fresh" || answers.given(site)?.outcome !== cell.outcome);
      if (!budget.spend("call", site)) throw new EndlessSettling();
      if (hasNews && !budget.spend("result", site)) cycles.giveUp(cell, site);
      scheduler.send(site, event);
    }
  }

  #resultsMayChange(): void {
    this.parts.recent.forget((key) => this.parts.reads.isConstant(key));
  }

  /** An error in an argument is the cell's result, and Calc makes no call. */
  async #noteErrors(errors: Area[], lookedAtAll: boolean): Promise<void> {
    const { catalog, scheduler, answers, cycles, budget } = this.parts;
    const failing = new Set(catalog.siteOf.size > 0 ? errors.flatMap((area) => catalog.inArea(area)) : []);
    // The error that kept a condition from being decided has gone, and the condition passes the call over.
    for (const site of lookedAtAll ? scheduler.sitesIn("skipped") : [])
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

  async #missed(site: Site): Promise<void> {
    const { scheduler, answers } = this.parts;
    const isFinal = scheduler.stateOf(site) === "reentered";
    if (isFinal && site.takesFromCalc && site.cell) answers.skip(site, await this.#errorIn(site));
    else scheduler.send(site, "missed");
  }

  async #errorIn(site: Site): Promise<number> {
    return (await this.parts.document.cell(site.position)).getError();
  }

  /** Gives the cells that are in error. With AutoCalculate off, looking at a cell would not calculate it. */
  async #lookAt(cells: UnoObject[]): Promise<Area[]> {
    const { document, scheduler } = this.parts;
    const errors: Area[][] = [];
    const look = async () => {
      for (const each of cells) errors.push(await document.calculate(each));
    };
    const switchedOn = () => document.withAutoCalculate(true, look);
    await (scheduler.mode === "held" ? document.edit("none", () => document.withoutPainting(switchedOn)) : look());
    return errors.flat();
  }

  async #cellsOfAllSites(): Promise<UnoObject[]> {
    const { document, catalog, inventory } = this.parts;
    const { revision, sites } = catalog;
    const { operations } = inventory;
    // Trials call Python cells with other values, which must not happen at some later time, such as painting.
    if (this.#allSites?.revision !== revision || this.#allSites.operations !== operations) {
      const areas = [...areasAround(sites), ...areasAround(operations.map((position) => ({ position })))];
      this.#allSites = { revision, operations, cells: await document.ranges(areas) };
    }
    return this.#allSites.cells;
  }
}

/** Of a spill, only the first cell: that one makes the call. */
function areasAround(sites: { position: Spot }[]): Area[] {
  const runs = columnRuns(sites, (site) => site.position).map(({ area }) => area);
  return runs.length > MAX_PARTS ? [...boundsBy(runs, columnsKey).values()] : runs;
}

/** With AutoCalculate off, nothing else would make the other cells of a spill fetch their values. */
function wholeAreas(sites: Site[]): Area[] {
  return [...areasAround(sites.filter((site) => !site.array)), ...sites.flatMap((site) => site.array ?? [])];
}
