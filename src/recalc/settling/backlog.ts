/** The `run` step: runs the cells that show #N/A because their result is not there yet, between the user's actions. */
import type { Catalog } from "../../cells/catalog.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Notebook } from "../../notebook/notebook.ts";
import { byPosition } from "../../notebook/position.ts";
import type { Job } from "../../notebook/runner.ts";
import { CalcError, failed } from "../../notebook/values.ts";
import type { CallTiming } from "../answering/call-timing.ts";
import type { TwinMarks } from "../answering/twin-marks.ts";
import type { WaitingCalls } from "../answering/waiting-calls.ts";
import type { Schedule } from "./schedule.ts";

const STOPPED = "KeyboardInterrupt: the cell was stopped";

interface Parts {
  catalog: Catalog;
  notebook: Notebook;
  scheduler: Schedule;
  waiting: WaitingCalls;
  twinMarks: TwinMarks;
  timing: CallTiming;
  /** Has Calc calculate every cell that is due, since the cells of waiting calls are not known. */
  calculateAll(): Promise<void>;
  runLater(milliseconds: number): void;
}

export class Backlog {
  /** Nodes that read error cells while others were still running. Those errors may only be placeholders. */
  readonly #heldBack = new WeakSet<Cell>();
  /** Set while no cell can go on otherwise, so that error cells are taken for real errors. */
  #takesErrors = false;
  /** The job that was started while `#takesErrors` was set. It may make its reads only later. */
  #jobTakingErrors?: Job;
  /** Waiting calls can get further now, and their cells have not been told. */
  #hasUndelivered = false;
  /** The earliest time for `#recall`. It makes every waiting cell call again, so it gets a tenth of the time at most. */
  #nextRecall = 0;

  constructor(private readonly parts: Parts) {}

  /** How many cells have yet to run. */
  get length(): number {
    return this.parts.scheduler.count("waiting") + this.parts.waiting.unfinished.length;
  }

  get isRunning(): boolean {
    return Boolean(this.parts.notebook.runner.job);
  }

  get isBusy(): boolean {
    const { scheduler, waiting } = this.parts;
    return this.isRunning || scheduler.count("waiting") > 0 || waiting.any;
  }

  /** Whether errors in a range may only be the placeholders of other cells. If so, `cell` has to wait for those. */
  holdsBack(cell: Cell): boolean {
    const { job } = this.parts.notebook.runner;
    const takesErrors = this.#takesErrors || (job === this.#jobTakingErrors && job?.request.cell === cell.id);
    const holds = !takesErrors && this.#othersAreRunning(cell);
    this.#heldBack[holds ? "add" : "delete"](cell);
    return holds;
  }

  isStillHeldBack(cell: Cell): boolean {
    return this.#heldBack.has(cell) && this.holdsBack(cell);
  }

  /** Runs the cells that wait, and hands over their results. True if any has got its result. */
  async advance(): Promise<boolean> {
    const { catalog, notebook } = this.parts;
    for (const slowOnesToo of [false, true]) {
      await this.#run(slowOnesToo);
      if (await this.#deliver()) return true;
      if (notebook.runner.job || !this.isBusy) return false;
    }
    if (notebook.runner.job || catalog.toMark.size > 0 || !this.isBusy) return false;
    if (notebook.writes.waiting.length === 0) return this.#runTakingErrors();
    this.parts.scheduler.require("write");
    return false;
  }

  /** The `write` step: runs the next cell that writes to the outside world. True if any cell has got on. */
  async write(): Promise<boolean> {
    const { catalog, notebook } = this.parts;
    if (notebook.runner.job || catalog.toMark.size > 0 || notebook.writes.waiting.length === 0) return false;
    return (await this.#takeTurn()) || this.#runTakingErrors();
  }

  /** For when nothing runs and cells still wait. The errors that they saw are then real. */
  async #runTakingErrors(): Promise<boolean> {
    const { notebook, waiting } = this.parts;
    this.#takesErrors = true;
    try {
      const recalls = waiting.any && waiting.unfinished.length === 0;
      if (recalls) await this.#recall();
      await this.#run(true);
      this.#jobTakingErrors = notebook.runner.job;
      if ((await this.#deliver()) || (recalls && !waiting.any)) return true;
      const hasWritten = !notebook.runner.job && (await this.#takeTurn());
      this.#jobTakingErrors = notebook.runner.job;
      return hasWritten;
    } finally {
      this.#takesErrors = false;
    }
  }

  #takeTurn(): Promise<boolean> {
    return this.parts.notebook.takeTurn({ ...this.parts.timing.waitPolicy(), shouldPostpone: undefined });
  }

  /** Python > Stop: the running cell and all that wait get an error, which stays until they change. */
  stop(): void {
    const { notebook, scheduler, waiting } = this.parts;
    const stopped = failed(CalcError.Value, STOPPED);
    if (waiting.any) waiting.stopped = stopped;
    for (const { cell } of scheduler.sitesIn("waiting")) if (cell?.state === "stale") cell.fatal = stopped;
    // Or the start-up code and the other modules would import the stopped module again.
    const isPrelude = (cell?: Cell) => cell !== undefined && cell.position.sheet < 0;
    if (isPrelude(notebook.flow.withId(notebook.runner.job?.request.cell ?? 0)))
      for (const cell of notebook.flow.cells) if (isPrelude(cell) && cell.state === "stale") cell.fatal = stopped;
    notebook.runner.stop(STOPPED);
  }

  #othersAreRunning(cell: Cell): boolean {
    const { catalog, notebook, scheduler, waiting } = this.parts;
    if (waiting.unfinished.length > 0 || this.#hasUndelivered || catalog.toMark.size > 0) return true;
    if ((notebook.runner.job?.request.cell ?? cell.id) !== cell.id) return true;
    const own = catalog.siteOf.get(cell);
    const ownState = own && scheduler.stateOf(own);
    return scheduler.count("waiting", "ready") > Number(ownState === "waiting" || ownState === "ready");
  }

  /** Runs what waits, oldest first, until a cell is slow. Without `slowOnesToo`, none that was slow the last time. */
  async #run(slowOnesToo: boolean): Promise<void> {
    const { notebook, scheduler, waiting, twinMarks, timing } = this.parts;
    const waitPolicy = { ...timing.waitPolicy(), ...(slowOnesToo && { shouldPostpone: undefined }) };
    await notebook.runner.checkKernel();
    await notebook.runner.finish(waitPolicy);
    this.#hasUndelivered ||= Boolean(waiting.stopped);
    for (const call of waiting.stopped ? [] : waiting.unfinished) {
      const isCurrent = () => call.version === call.cell.version && notebook.flow.cells.has(call.cell);
      if (!notebook.runner.job && !call.outcome && isCurrent()) await notebook.evaluate(call, waitPolicy);
      if (call.outcome || !isCurrent()) {
        waiting.finish(call);
        twinMarks.finished(call);
        this.#hasUndelivered = true;
      } else if (notebook.runner.job) return;
    }
    for (const { cell } of scheduler.sitesIn("waiting").sort(byPosition)) {
      if (notebook.runner.job || this.#hasUndelivered) return;
      if (cell) await notebook.bring(cell, waitPolicy);
    }
  }

  /** Has Calc fetch the results that are ready. True if it has cells to call, or has called them. */
  async #deliver(): Promise<boolean> {
    const { notebook, scheduler, waiting, timing } = this.parts;
    const finished = scheduler.sitesIn("waiting").filter((site) => site.cell?.state === "fresh");
    for (const site of finished) scheduler.send(site, "offered");
    if (finished.length > 0) return true;
    const running = Boolean(notebook.runner.job);
    if (!this.#hasUndelivered && !(running && waiting.mayBeUnwanted)) return false;
    if (running && timing.deadline === undefined && performance.now() < this.#nextRecall) {
      this.parts.runLater(this.#nextRecall - performance.now());
      return false;
    }
    await this.#recall();
    return true;
  }

  /** Has all waiting cells call again, and stops the running job if none of them asks for it any more. */
  async #recall(): Promise<void> {
    const { notebook, scheduler, waiting, twinMarks } = this.parts;
    const started = performance.now();
    this.#hasUndelivered = false;
    const unwanted = await waiting.recall(this.parts.calculateAll);
    const running = notebook.runner.job?.request;
    if (unwanted.some((call) => call.args === running?.args)) notebook.runner.stop("The cell was changed while it ran");
    // Calls that were waiting only for these need another recall.
    this.#hasUndelivered = ((await twinMarks.markWaiting()) || unwanted.length > 0) && waiting.any;
    scheduler.resultChanged();
    this.#nextRecall = performance.now() + 10 * (performance.now() - started);
  }
}
