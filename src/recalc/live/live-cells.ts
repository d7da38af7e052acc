/**
 * Live cells: those that use `calc.stream` or `calc.every`. This is the `refresh` step, and decides when it is taken.
 *
 * Cells with new values are updated a few at a time, in *turns*, so that Calc stays responsive.
 */
import type { Cell } from "../../notebook/cell.ts";
import type { Notebook } from "../../notebook/notebook.ts";
import type { Document, Undo } from "../../sheet/document.ts";
import type { CallTiming } from "../answering/call-timing.ts";

/** The least time between two updates of one cell. */
const MIN_INTERVAL_MS = 100;
/** A turn should end before a person notices that a key had to wait. */
const TURN_MS = 25;
/** Between turns Calc is left alone for this many times as long as they take. */
const REST_FACTOR = 3;
/** After an edit the next is likely, so turns wait for a pause. But not for longer than a second. */
const [PAUSE_MS, MAX_WAIT_MS] = [200, 1000];
/**
 * Later resizes are not recorded for undo. Calc nests each change that joins an undo step within the last, and undoes
 * them by recursion.
 */
const MAX_RECORDED_RESIZES = 200;
const MAX_TIMER_MS = 2 ** 31 - 1;

interface Live {
  resizes: number;
  hasStream: boolean;
  seconds?: number;
  timer?: NodeJS.Timeout;
  notBefore: number;
}

interface Parts {
  notebook: Notebook;
  timing: CallTiming;
  document: Document;
  /** Asks for the `refresh` step. */
  needed(): void;
}

export class LiveCells {
  readonly #cells = new Map<Cell, Live>();
  /** The longest waiting first. `resume` is for a new value, and `rerun` for a timer. */
  readonly #due = new Map<Cell, "resume" | "rerun">();
  #toClose: number[] = [];
  #isPaused = false;
  #timer?: NodeJS.Timeout;
  #turn?: { started: number; cells: number };
  #cellsPerTurn = 1;
  #nextTurn = 0;
  #lastEdit = -Infinity;

  constructor(private readonly parts: Parts) {}

  has(cell: Cell | undefined): boolean {
    return this.#cells.has(cell as Cell);
  }

  /** While paused, streams keep running, so their newest values show afterwards. */
  set isPaused(isPaused: boolean) {
    this.#isPaused = isPaused;
    this.#askForTurn();
  }

  /** A run has opened a stream, or with `seconds` set a timer. False if the cell keeps its first value. */
  async follow(cell: Cell, seconds?: number): Promise<boolean> {
    if (!(await this.parts.document.hasWindow()) || cell.state === "stale") return false;
    const live = this.#cells.get(cell) ?? { resizes: 0, hasStream: false, notBefore: 0 };
    this.#cells.set(cell, live);
    live.hasStream ||= seconds === undefined;
    if (seconds !== undefined) live.seconds = Math.min(seconds, live.seconds ?? Infinity);
    return true;
  }

  /** How to record that the cell's table changes its size. A stream must not take away what the user could redo. */
  async undoFor(cell: Cell | undefined): Promise<Undo> {
    const live = cell && this.#cells.get(cell);
    if (!live) return "user";
    const canRedo = await this.parts.document.canRedo();
    return canRedo || live.resizes++ >= MAX_RECORDED_RESIZES ? "none" : "user";
  }

  /** A source of the cell with this id has a new value. */
  streamUpdated(id: number): void {
    const cell = this.parts.notebook.flow.withId(id);
    if (cell && this.#cells.has(cell)) this.#makeDue(cell, "resume");
  }

  edited(): void {
    // A turn's own changes are no reason to wait.
    if (!this.#turn) this.#lastEdit = performance.now();
  }

  /** Stops updating a node that has become stale or is gone. Its streams are closed once the sheet is settled. */
  end(cell: Cell): void {
    const live = this.#cells.get(cell);
    if (!live) return;
    clearTimeout(live.timer);
    this.#cells.delete(cell);
    this.#due.delete(cell);
    if (live.hasStream) this.#toClose.push(cell.id);
  }

  /** Stops updating all live cells. They keep what they show. */
  stop(): void {
    for (const cell of [...this.#cells.keys()]) this.end(cell);
  }

  kernelLost(): void {
    for (const [cell, { hasStream }] of this.#cells) if (hasStream) this.#makeDue(cell, "rerun");
  }

  /** Updates the next few cells that are due. True if there were any. */
  async refresh(): Promise<boolean> {
    const { notebook, timing } = this.parts;
    if (this.#isPaused || this.#turn) return false;
    const turn = { started: performance.now(), cells: 0 };
    for (const [cell, how] of [...this.#due]) {
      const live = this.#cells.get(cell);
      if (turn.cells >= this.#cellsPerTurn || notebook.runner.job) break;
      if (!live || cell.state !== "fresh" || live.notBefore > turn.started) continue;
      this.#due.delete(cell);
      live.notBefore = turn.started + MIN_INTERVAL_MS;
      turn.cells++;
      if (how === "rerun") notebook.flow.invalidate(cell);
      else await notebook.resume(cell, timing.waitPolicy());
    }
    this.#turn = turn;
    return turn.cells > 0;
  }

  /** Call it when the sheet has been settled. Closes unused streams, starts timers, and plans the next turn. */
  settled(): void {
    const { runner } = this.parts.notebook;
    // A cell that has opened new streams since has closed the old ones itself.
    this.#toClose = this.#toClose.filter((id) => !this.has(this.parts.notebook.flow.withId(id)));
    if (this.#toClose.length > 0 && !runner.job) runner.closeStreams(this.#toClose.splice(0));
    for (const [cell, live] of this.#cells) {
      if (live.seconds === undefined || live.timer || cell.state !== "fresh") continue;
      const delay = Math.min(Math.max(live.seconds * 1000, MIN_INTERVAL_MS), MAX_TIMER_MS);
      live.timer = setTimeout(() => this.#makeDue(cell, "rerun"), delay).unref();
    }
    if (this.#turn) this.#endTurn(this.#turn);
    this.#askForTurn();
  }

  #endTurn({ started, cells }: { started: number; cells: number }): void {
    const took = performance.now() - started;
    this.#turn = undefined;
    this.#nextTurn = performance.now() + (cells > 0 ? REST_FACTOR * took : MIN_INTERVAL_MS / 2);
    if (took > TURN_MS) this.#cellsPerTurn = Math.max(1, Math.floor(cells * 0.8));
    else if (cells === this.#cellsPerTurn) this.#cellsPerTurn++;
  }

  #makeDue(cell: Cell, how: "resume" | "rerun"): void {
    if (this.#due.get(cell) !== "rerun") this.#due.set(cell, how);
    this.#askForTurn();
  }

  #askForTurn(): void {
    if (this.#timer || this.#isPaused || this.#due.size === 0) return;
    const ask = () => {
      this.#timer = undefined;
      if (this.#untilTurn() > 0) this.#askForTurn();
      else this.parts.needed();
    };
    this.#timer = setTimeout(ask, Math.ceil(this.#untilTurn())).unref();
  }

  #untilTurn(): number {
    const afterPause = Math.min(this.#lastEdit + PAUSE_MS, this.#nextTurn + MAX_WAIT_MS);
    return Math.max(0, Math.max(this.#nextTurn, afterPause) - performance.now());
  }
}
