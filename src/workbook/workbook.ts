/**
 * One document whose Python runs, as the session and the front ends see it.
 *
 * Its parts are touched only while LibreOffice waits for the engine: in an add-in call, a notification, or a callback
 * on the main thread.
 */

import { fileURLToPath } from "node:url";
import type { Directory } from "../cells/functions.ts";
import { START_UP, updatePreludes } from "../cells/preludes.ts";
import type { Site } from "../cells/site.ts";
import type { Snippets } from "../cells/snippets.ts";
import { findNeeds, missingPackages, type Needs } from "../environments/needed-packages.ts";
import { asOutcome, CalcError, CellError, type Failure } from "../notebook/values.ts";
import { logFailure } from "../platform/log.ts";
import type { PythonInvocation } from "../recalc/answering/calls.ts";
import { IS_TRACING, traceCall } from "../recalc/settling/trace.ts";
import { losesAttributes } from "../results/saved-tables.ts";
import { isSpill, type Spill } from "../results/spills.ts";
import type { Area, Spot } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { errorValue } from "../sheet/ranges.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { assemble, type Parts, type Surroundings } from "./assemble.ts";
import { Inspector } from "./inspector.ts";
import { NotebookAccess } from "./notebook-access.ts";
import { Previews } from "./previews.ts";
import { Status } from "./status.ts";

const SAVE_WAIT_MS = 20_000;

export class Workbook {
  readonly status: Status;
  readonly inspector: Inspector;
  readonly previews: Previews;
  readonly access: NotebookAccess;
  readonly directory: Directory;
  /** Starts a further kernel, such as a script's. */
  readonly startKernel: Surroundings["startKernel"];
  /** The working folder, once the document has been saved elsewhere. */
  folder?: string;
  readonly #parts: Parts;
  #started?: Promise<void>;
  #closed = false;

  constructor(
    private readonly document: Document,
    private readonly snippets: Snippets,
    private readonly surroundings: Surroundings,
  ) {
    const startKernel: Surroundings["startKernel"] = (wake, told) => {
      if (this.#closed) throw new CellError(CalcError.Value, "The document was closed");
      return surroundings.startKernel(wake, told);
    };
    this.#parts = assemble(document, snippets, { ...surroundings, startKernel }, () => this.#start());
    this.startKernel = startKernel;
    this.directory = this.#parts.directory;
    this.access = new NotebookAccess(this.#parts);
    this.status = new Status(this.#parts);
    this.inspector = new Inspector(this.#parts.notebook, startKernel);
    this.previews = new Previews(this.inspector, () =>
      document.host.later(async () => this.#closed || surroundings.changed()),
    );
  }

  /** In the notebook's order. They are current only after `watch`. */
  get sites(): readonly Site[] {
    return this.#parts.catalog.sites;
  }

  /** Goes up whenever `sites` changes. */
  get revision(): number {
    return this.#parts.catalog.revision;
  }

  /** Calc is calling, or the sheet is being brought up to date. */
  get isBusy(): boolean {
    return this.#parts.scheduler.isBusy;
  }

  /** Answers a call of PY or PY.OBJECT, or of PY.ERROR for an area. `split`: the call has a PY.SPLIT. */
  async call(request: PythonInvocation | Area, split = false): Promise<unknown> {
    const { scheduler, driver, calls, explanations, manual, lookAhead, timing, textTables, abort } = this.#parts;
    timing.callBegins(!scheduler.isCalling);
    const answer = async () => {
      try {
        if (!this.#started) await this.#start();
        if (abort.outcome && "text" in request) return errorValue(CalcError.Value);
        if (scheduler.mode === "held") await manual.beforeCall();
        return await ("text" in request ? calls.answer(request) : explanations.forCell(request));
      } catch (error) {
        const failure = asOutcome(error).failure as Failure;
        if (!(error instanceof CellError)) logFailure(error);
        // Without its first scan, which needs Python, no cell can work.
        if (!this.#started) this.surroundings.failed(failure);
        return "text" in request ? errorValue(failure.code) : failure.message;
      } finally {
        if (lookAhead.isOutdated) await lookAhead.collect();
      }
    };
    const answered = await scheduler.duringCall(answer);
    timing.callEnds();
    const result = "text" in request ? textTables.forCall(request.text, split, answered) : answered;
    if (IS_TRACING) traceCall(request, result);
    if (!scheduler.isSettling) driver.called();
    return result;
  }

  /** Keeps the sheet from being settled until a command has made all its changes. */
  holding(command: () => Promise<void>): Promise<void> {
    return this.#parts.scheduler.duringCall(command);
  }

  /** Stops settling the sheet, until the function that this returns is called. */
  pause(): () => Promise<void> {
    const { scheduler, driver, changes } = this.#parts;
    scheduler.isPaused = true;
    return () => {
      scheduler.isPaused = false;
      changes.edited("other");
      return driver.settle("command");
    };
  }

  /** The spills on these sheets, as they are now. An array that the user has sized is no spill. */
  async spillsOn(sheets: Set<number>): Promise<Spill[]> {
    const { catalog, inventory, changes } = this.#parts;
    if (changes.isAnywhere || changes.isUnlocated) await this.holding(() => inventory.rescan());
    const spills: Spill[] = [];
    for (const { bare, array, formula } of catalog.arrays) {
      if (bare && array && sheets.has(array.sheet) && (await isSpill(this.document, array)))
        spills.push({ formula: formula.text, array });
    }
    return spills;
  }

  /**
   * Settles the sheet after a command has written these cells. They are calculated even with AutoCalculate off, as
   * typed ones are.
   */
  async settle(cells: Spot[]): Promise<void> {
    const { catalog, inventory, scheduler, driver, calculation } = this.#parts;
    await this.#start();
    if (scheduler.mode === "held") {
      await inventory.rescan();
      for (const site of cells.flatMap((cell) => catalog.inCell(cell))) calculation.rewritten(site);
    }
    await driver.settle("command");
  }

  /** Code that was refused may run now. `callAgain` has Calc call wherever it was refused. */
  async admit(texts: Set<string>, callAgain: () => Promise<void>): Promise<void> {
    const { catalog, inventory } = this.#parts;
    const cells = catalog.sites
      .filter(({ text }) => text === undefined || texts.has(text))
      .map((site) => site.position);
    await this.holding(async () => {
      catalog.forgetCode(texts);
      await this.loadPreludes();
      await inventory.rescan();
      await callAgain();
    });
    await this.settle(cells);
  }

  /** Runs these sites although nothing has changed. With AutoCalculate off, this also acts as F9. */
  rerun(sites: Site[]): Promise<void> {
    const { notebook, scheduler, driver } = this.#parts;
    for (const cell of new Set(sites.flatMap((site) => site.cell ?? site.group?.cell ?? [])))
      notebook.writes.runAgain(cell);
    if (scheduler.mode === "held") scheduler.calculationRequested();
    return driver.settle("command");
  }

  /** Has Calc call every site that it has not called yet. `asked`: even with AutoCalculate off. */
  runAll(asked: boolean): Promise<void> {
    return this.#runAll(asked).finally(() => this.#parts.driver.request());
  }

  async #runAll(asked: boolean): Promise<void> {
    const { catalog, inventory, scheduler, driver, changes, calculation, lookAhead } = this.#parts;
    if (this.#started) changes.edited("other");
    await this.#start();
    if (asked) scheduler.calculationRequested();
    scheduler.require("restore");
    await driver.settle("command");
    // Loading may have read the cells of an array before its first, and then they keep their zeros.
    if (scheduler.mode === "held" && !asked) return this.settle([...catalog.arrays].map((site) => site.position));
    if (!inventory.isWatchedClosely) await calculation.calculateAll();
    await lookAhead.collect();
    const uncalled = [...catalog.groups.values()].filter((group) => group.cell && group.calls < group.sites.length);
    for (const group of uncalled) scheduler.groupInvalidated(group);
    const computed = asked ? catalog.sites.filter((site) => !site.group) : [];
    for (const site of computed) scheduler.add(site, "outdated");
    if (asked && uncalled.length + computed.length > 0) scheduler.calculationRequested();
    await driver.settle("command");
  }

  get readsFiles(): boolean {
    return this.#parts.notebook.files.areRead;
  }

  /** Reruns the cells whose files have changed, without waiting for the next poll. */
  async checkFiles(): Promise<void> {
    if (await this.#parts.fileWatch.check()) await this.#parts.driver.settle("command");
  }

  /** F9 also reruns the cells whose programs or libraries may have found a changed file by themselves. */
  async checkAllFiles(): Promise<void> {
    const { notebook, fileWatch, driver } = this.#parts;
    const url = await this.document.model.as("frame.XModel").getURL();
    const cells = await fileWatch.unseenChanges(url.startsWith("file:") ? fileURLToPath(url) : undefined);
    for (const cell of cells) notebook.unseenFileChanged(cell);
    if ((await fileWatch.check()) || cells.length > 0) await driver.settle("command");
  }

  /** Brings the sheet up to date before saving or printing. False if cells are still running. */
  async finish(): Promise<boolean> {
    const { scheduler, driver, changes, backlog, timing, fileWatch } = this.#parts;
    await fileWatch.check();
    if (scheduler.isBusy) return false;
    timing.deadline = performance.now() + SAVE_WAIT_MS;
    try {
      changes.edited("other");
      scheduler.require("sweep");
      await driver.settle("command");
      // Files are not checked while a cell runs.
      await this.checkFiles();
    } finally {
      timing.deadline = undefined;
    }
    return !backlog.isBusy;
  }

  beforeSave(): Promise<void> {
    this.#parts.driver.edits.saving = true;
    return this.#parts.presenter.sizing.beforeSave();
  }

  async afterSave(): Promise<void> {
    await this.#parts.presenter.sizing.afterSave().finally(() => {
      this.#parts.driver.edits.saving = false;
    });
  }

  /** How long a cell may run, in seconds; 0 for no limit. */
  get timeLimit(): number {
    return this.surroundings.timeLimit();
  }

  set holdsLiveCells(holds: boolean) {
    this.#parts.live.isPaused = holds;
  }

  /** Python > Stop. */
  stop(): Promise<void> {
    this.#parts.live.stop();
    this.#parts.backlog.stop();
    return this.#parts.driver.settle("command");
  }

  /** Gives the notebook the start-up code and the modules as they are stored now. */
  async loadPreludes(): Promise<void> {
    const { preludes, notebook, catalog, inventory, directory, scheduler } = this.#parts;
    const stored = this.surroundings.allowsStoredCode() ? this.snippets : { startup: "", modules: {} };
    directory.replace(await updatePreludes(preludes, stored, notebook));
    catalog.setStartUp(preludes.get(START_UP)?.source);
    if (directory.all("func").length > 0) scheduler.require("respell");
    if (preludes.size > 0) inventory.watchClosely();
  }

  /** From now on `sites` is kept current, even where no Python cell needs that. */
  async watch(): Promise<void> {
    const { inventory, driver } = this.#parts;
    await this.#start();
    inventory.watchClosely();
    if (!inventory.isWatchedClosely) await driver.settle("command");
  }

  async sitesIn(cell: FormulaCell): Promise<Site[]> {
    await this.#start();
    return this.#parts.inventory.sitesIn(cell);
  }

  /** Leaves the site's picture on the sheet as an ordinary one. */
  releasePicture(site: Site): Promise<void> {
    return this.#parts.presenter.pictures.release(site);
  }

  /** Starts Python ahead of its first cell, and has it import `modules` meanwhile. */
  warmUp(modules?: string[]): void {
    this.#parts.notebook.runner.warmUp(modules);
  }

  setFolder(folder: string): void {
    this.folder = folder;
    this.#parts.notebook.setFolder(folder);
    this.#parts.driver.request();
  }

  async completions(spot: Spot | undefined, path: string[], keys: boolean): Promise<string[]> {
    await this.#start();
    return this.inspector.completions(spot, path, keys);
  }

  needs(): Promise<Needs | undefined> {
    return findNeeds(this.document, this.#parts.notebook, Object.keys(this.snippets.modules));
  }

  missingPackages(): Promise<string[]> {
    return missingPackages(this.document, this.#parts.notebook.runner);
  }

  async close(documentIsGone: boolean): Promise<void> {
    const { notebook, inventory, driver, reads, manual, lookAhead, evaluator, volatileResults } = this.#parts;
    this.#closed = true;
    driver.stop();
    this.#parts.live.stop();
    this.#parts.fileWatch.stop();
    this.inspector.close();
    notebook.runner.restart("The document was closed");
    await lookAhead.reset();
    await evaluator.close().catch(() => {});
    for (const watching of [inventory, reads, manual, this.#parts.writers]) await watching.stop();
    if (!documentIsGone) await driver.edits.stop();
    volatileResults.forgetAll();
  }

  /** Reads the document for the first time. A failure is tried again at the next call. */
  async #start(): Promise<void> {
    if (this.#started) return;
    const { inventory, scheduler, presenter } = this.#parts;
    const read = async () => {
      if (!(await this.document.calculatesAutomatically())) scheduler.mode = "held";
      await this.loadPreludes();
      await inventory.rescan(true);
      await presenter.loaded();
      if (await losesAttributes(this.document)) scheduler.require("respell");
    };
    this.#started = scheduler.duringCall(read);
    await this.#started.catch((error) => {
      this.#started = undefined;
      throw error;
    });
  }
}
