/** The notebook's view of the document. `Sheet` in `notebook/notebook.ts` says what each method is for. */

import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Dataflow } from "../../notebook/dataflow.ts";
import type { Sheet } from "../../notebook/notebook.ts";
import type { SheetQuestion } from "../../notebook/protocol.ts";
import type { RunnerHost } from "../../notebook/runner.ts";
import { CalcError, CellError } from "../../notebook/values.ts";
import { logFailure } from "../../platform/log.ts";
import { areaKey, contains, size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { type Read, type Reads, SMALL_RANGE } from "../changes/reads.ts";
import type { LiveCells } from "../live/live-cells.ts";
import type { Backlog } from "../settling/backlog.ts";
import type { Cycles } from "../settling/cycles.ts";
import type { Schedule } from "../settling/schedule.ts";
import type { Answers } from "./answers.ts";
import type { RangeContents } from "./contents.ts";
import type { Requests } from "./requests.ts";

interface Parts {
  document: Document;
  catalog: Catalog;
  inventory: Inventory;
  flow: Dataflow;
  scheduler: Schedule;
  answers: Answers;
  contents: RangeContents;
  reads: Reads;
  requests: Requests;
  backlog: Backlog;
  cycles: Cycles;
  live: LiveCells;
  /** The start-up code and the modules, by what they are called. */
  preludes: Map<string, Cell>;
  fileWatch: { start(): void };
}

export class NotebookHost implements Omit<Sheet, keyof RunnerHost> {
  constructor(private readonly parts: Parts) {}

  label(cell: Cell): string {
    const { preludes, document } = this.parts;
    return [...preludes].find(([, each]) => each === cell)?.[0] ?? document.label(cell.position);
  }

  hasRead(cell: Cell): boolean {
    return this.parts.reads.of(cell).size > 0;
  }

  fileRead(): void {
    this.parts.inventory.watchClosely();
    this.parts.fileWatch.start();
  }

  dependsOnSheet(cell: Cell): boolean {
    const { catalog } = this.parts;
    return Boolean(catalog.siteOf.get(cell)?.takesFromCalc) || cell.source.analysis.usesSheet || this.hasRead(cell);
  }

  async check(cell: Cell): Promise<void> {
    const { document, catalog, flow, scheduler, answers, requests } = this.parts;
    const site = catalog.siteOf.get(cell);
    if (!site || answers.isBeingCalled(site)) return;
    // Goal Seek changes cells without notifying any listener, so small ranges are read again and compared.
    const isSmall = (read: Read) => read.areas.every((area) => size(area) <= SMALL_RANGE);
    if (!scheduler.isSettling && (await requests.anyHasChanged(cell, isSmall))) flow.invalidate(cell);
    else if (scheduler.isCalling) await this.checkForCycle(cell);
    if (answers.wasCalled(site) || (!site.takesFromCalc && cell.state === "stale")) return;
    const error = await (await document.cell(site.position)).getError();
    if (site.cell === cell && !catalog.toMark.has(site)) answers.shows(site, error);
  }

  /**
   * Calculates the ranges that the node has read, so that Calc can detect a cycle through them. Calc sees a cycle only
   * if it has to calculate a cell inside that cell's own call. That has not happened for a node that ran outside its
   * call, or that the called cell only depends on. The node becomes stale if a range turns out to have changed.
   */
  async checkForCycle(cell: Cell): Promise<void> {
    const { document, flow, contents, reads, requests } = this.parts;
    for (const read of cell.state === "fresh" ? [...reads.of(cell)] : []) {
      for (const area of read.areas.filter((each) => reads.mayBeIndirect(each) && !contains(each, cell.position))) {
        if ((await contents.nested(area, () => document.calculate(area))).length === 0) continue;
        contents.recent.forget((key) => reads.isConstant(key));
        if (reads.of(cell).has(read) && (await requests.hasChanged(read))) return flow.invalidate(cell);
      }
    }
  }

  async precedents(cell: Cell): Promise<{ cells: Cell[]; objects: string[] }> {
    const { contents, requests } = this.parts;
    const found = { cells: [] as Cell[], objects: [] as string[] };
    if (cell.source.analysis.references.length > 0) await this.#syncSheets();
    for (const resolved of await requests.literalAreas(cell)) {
      const source = contents.sourceAt(resolved)?.cell;
      if (source?.source.keepsResult) found.objects.push(source.resultName);
      found.cells = found.cells.concat(contents.cellsIn(resolved.area));
    }
    return found;
  }

  /**
   * Calculates the ranges that the code names, before it runs. False if it has to wait for other cells. This only saves
   * time: if reading a range during the run makes Calc call another Python cell, the run has to start again.
   */
  async prepare(cell: Cell): Promise<boolean> {
    const { document, contents, reads, requests, backlog } = this.parts;
    if (backlog.isStillHeldBack(cell)) return false;
    if (cell.shared && reads.of(cell).size > 0) return true;
    for (const { area } of await requests.literalAreas(cell)) {
      if (contains(area, cell.position) || reads.isConstant(areaKey(area))) continue;
      const errors = await contents.nested(area, () => document.calculate(area));
      if (errors.length > 0 && backlog.holdsBack(cell)) return false;
    }
    return true;
  }

  async answer(cell: Cell, question: SheetQuestion): ReturnType<Sheet["answer"]> {
    await this.#syncSheets().catch(logFailure);
    return this.parts.requests.answer(cell, question);
  }

  stale(cell: Cell): void {
    const { catalog, scheduler, reads, cycles, live } = this.parts;
    live.end(cell);
    reads.forget(cell);
    cell.fatal ??= cycles.forcedOutcome(cell);
    const [site, group] = [catalog.siteOf.get(cell), catalog.groupOf.get(cell)];
    if (site) scheduler.send(site, "invalidated");
    if (group?.last) scheduler.groupInvalidated(group);
  }

  resumed(cell: Cell): void {
    const site = this.parts.catalog.siteOf.get(cell);
    if (site) this.parts.scheduler.send(site, "invalidated");
  }

  divide(cell: Cell): void {
    const { catalog } = this.parts;
    const group = catalog.groupOf.get(cell);
    if (group?.sites.length) catalog.divide(group);
    else throw new CellError(CalcError.Value, "Code that changes shared variables works only in a cell's formula");
  }

  isRead(name: string, cell: Cell): boolean {
    const { catalog, inventory } = this.parts;
    const group = catalog.groupOf.get(cell);
    if (!group || (group.sites.length === 0 && name[0] !== "~")) return false;
    // The code has set a library's state, which affects later cells. Calc calls a new formula before it reports the
    // edit, so a scan is needed to find its cell and give it a node.
    if (name[0] === "~") inventory.watchClosely();
    return catalog.noteBinding(name, group) && group.sites.length > 0;
  }

  async #syncSheets(): Promise<void> {
    if (!this.parts.scheduler.isSettling) await this.parts.inventory.syncSheets();
  }
}
