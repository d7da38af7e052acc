/** The `run` step: runs the cells that show #N/A because their result is not there yet, between the user's actions. */
import type { Catalog } from "../../cells/catalog.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Notebook } from "../../notebook/notebook.ts";
import { byPosition } from "../../notebook/position.ts";
import type { Job } from "../../notebook/runner.ts";
import { CalcError, failed } from "../../notebook/values.ts";
import type { CallTiming } from "../answering/call-timing.ts";
import type { SlowCalls } from "../answering/slow-calls.ts";
import type { Schedule } from "./schedule.ts";

const STOPPED = "KeyboardInterrupt: the cell was stopped";

interface Parts {
  catalog: Catalog;
  notebook: Notebook;
  scheduler: Schedule;
  slow: SlowCalls;
  timing: CallTiming;
  /** Has Calc calculate every cell that is due, since the cells of slow calls through shared nodes are not known. */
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
  /** A slow call has its result, and its cell has not been told. */
  #hasUndelivered = false;
  /** The earliest time for `#recall`. It makes every slow caller call again, so it gets a tenth of the time at most. */
  #nextRecall = 0;
  #lengthAtLastCheck = 0;

  constructor(private readonly parts: Parts) {}

  /** How many cells have yet to run. */
  get length(): number {
    return this.parts.scheduler.count("waiting") + this.parts.slow.queue.size;
  }

  get isRunning(): boolean {
    return Boolean(this.parts.notebook.runner.job);
  }

  get isBusy(): boolean {
    const { scheduler, slow } = this.parts;
    return this.isRunning || scheduler.count("waiting") > 0 || slow.busy;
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
    const { catalog, notebook, slow } = this.parts;
    for (const slowOnesToo of [false, true]) {
      await this.#run(slowOnesToo);
      if (await this.#deliver()) return true;
      if (notebook.runner.job || !this.isBusy) return false;
    }
    if (notebook.runner.job || catalog.toMark.size > 0 || !this.isBusy) return false;
    // Nothing runs and cells still wait, so the errors that they saw are real.
    this.#takesErrors = true;
    try {
      const recalls = slow.busy && slow.queue.size === 0;
      if (recalls) await this.#recall();
      await this.#run(true);
      this.#jobTakingErrors = notebook.runner.job;
      return (await this.#deliver()) || (recalls && !slow.busy);
    } finally {
      this.#takesErrors = false;
    }
  }

  /** Python > Stop: the running cell and all that wait get an error, which stays until they change. */
  stop(): void {
    const { notebook, scheduler, slow } = this.parts;
    const stopped = failed(CalcError.Value, STOPPED);
    const running = notebook.runner.job?.request;
    for (const ticket of slow.queue) if (ticket.args !== running?.args) ticket.outcome ??= stopped;
    for (const { cell } of scheduler.sitesIn("waiting")) if (cell?.state === "stale") cell.fatal = stopped;
    notebook.runner.stop(STOPPED);
  }

  #othersAreRunning(cell: Cell): boolean {
    const { catalog, notebook, scheduler, slow } = this.parts;
    if (slow.queue.size > 0 || this.#hasUndelivered || catalog.toMark.size > 0) return true;
    if ((notebook.runner.job?.request.cell ?? cell.id) !== cell.id) return true;
    const own = catalog.siteOf.get(cell);
    const ownState = own && scheduler.stateOf(own);
    return scheduler.count("waiting", "ready") > Number(ownState === "waiting" || ownState === "ready");
  }

  /** Runs what waits, oldest first, until a cell is slow. Without `slowOnesToo`, none that was slow the last time. */
  async #run(slowOnesToo: boolean): Promise<void> {
    const { notebook, scheduler, slow, timing } = this.parts;
    const waitPolicy = { ...timing.waitPolicy(), ...(slowOnesToo && { shouldPostpone: undefined }) };
    await notebook.runner.checkKernel();
    await notebook.runner.finish(waitPolicy);
    for (const ticket of slow.queue) {
      const isCurrent = () => ticket.version === ticket.cell.version && notebook.flow.cells.has(ticket.cell);
      if (!notebook.runner.job && !ticket.outcome && isCurrent()) await notebook.evaluate(ticket, waitPolicy);
      if (ticket.outcome || !isCurrent()) {
        slow.finished(ticket);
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
    const { notebook, scheduler, slow, timing } = this.parts;
    const finished = scheduler.sitesIn("waiting").filter((site) => site.cell?.state === "fresh");
    for (const site of finished) scheduler.send(site, "offered");
    if (finished.length > 0) return true;
    const running = Boolean(notebook.runner.job);
    if (!this.#hasUndelivered && !(running && slow.busy && this.#hasGrown())) return false;
    if (running && timing.deadline === undefined && performance.now() < this.#nextRecall) {
      this.#lengthAtLastCheck = 0;
      this.parts.runLater(this.#nextRecall - performance.now());
      return false;
    }
    await this.#recall();
    return true;
  }

  /**
   * Whether more calls have been queued since the last check. The running one's cell may then have been edited, so that
   * it need not finish.
   */
  #hasGrown(): boolean {
    const before = this.#lengthAtLastCheck;
    this.#lengthAtLastCheck = this.length;
    return this.length > Math.max(1, before);
  }

  /** Has all slow callers call again, and stops the running job if none of them asks for it any more. */
  async #recall(): Promise<void> {
    const { notebook, scheduler, slow } = this.parts;
    const started = performance.now();
    this.#hasUndelivered = false;
    const unwanted = await slow.recall(this.parts.calculateAll);
    const running = notebook.runner.job?.request;
    if (unwanted.some((ticket) => ticket.args === running?.args))
      notebook.runner.stop("The cell was changed while it ran");
    scheduler.resultChanged();
    this.#nextRecall = performance.now() + 10 * (performance.now() - started);
  }
}
