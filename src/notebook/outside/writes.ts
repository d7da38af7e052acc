/**
 * Decides when a cell may write to the outside world: to a database, to the network, or by starting a program.
 *
 * Other results are provisional, but a write cannot be taken back. So a cell that writes waits for its *turn*, which
 * comes when nothing else is left to do, from the top down. It then runs only if its inputs differ from those of its
 * last write (`last-write.ts`).
 */
import type { Budget } from "../budget.ts";
import { type Cell, PROCESS } from "../cell.ts";
import type { Dataflow } from "../dataflow.ts";
import type { Files } from "../files.ts";
import type { Offer } from "../late-inputs.ts";
import { byPosition } from "../position.ts";
import type { Answer, Argument, Question, RunReply } from "../protocol.ts";
import { CalcError } from "../values.ts";
import { type Exchange, type Input, LastWrite, noted } from "./last-write.ts";
import type { WriteRecords } from "./write-records.ts";

export interface WritesHost {
  /**
   * The cell's code writes, so each of its calls needs a node of its own. False if this is a shared node whose calls
   * are about to get those.
   */
  writes?(cell: Cell): Promise<boolean>;
}

/** What is noted during one run. */
export class RunLog {
  /** The questions to the sheet, with their answers. */
  readonly exchanges: Exchange[] = [];
  /** What the run has been given leave to write to. */
  allowed?: string;
  /** The providers of its names at that moment. They may be stale by its end. */
  inputs = new Map<string, Input>();
  /** It opens a stream or sets a timer, and so runs again and again by design. */
  isLive = false;

  constructor(
    readonly args: Argument[],
    readonly offer: Offer,
    readonly hasTurn: boolean,
  ) {}

  heard(question: Question, answer: Answer): void {
    if (question.ask === "live") this.isLive = true;
    else if (question.ask !== "names" && question.ask !== "states") this.exchanges.push([question, answer]);
  }
}

export class Writes {
  turn?: Cell;
  /** No cell could use its turn. They may be waiting for a cell that `holdsBack` has stopped. */
  isStuck = false;
  /** The code that has been seen to write. */
  readonly #writingCode = new Set<string>();
  readonly #waiting = new Set<Cell>();
  /** The cells that have written since Calc last called a cell for no reason, as it does in a hard recalculation. */
  readonly #justWritten = new Set<Cell>();
  /** The cells whose writes have made them due again and again. They write no more until the user asks. */
  readonly #circular = new WeakSet<Cell>();
  #postponed?: Cell;

  constructor(
    private readonly flow: Dataflow,
    private readonly records: WriteRecords,
    private readonly files: Files,
    private readonly host: WritesHost,
    private readonly budget: Budget,
  ) {}

  /** The cells that wait for their turn, from the top. */
  get waiting(): Cell[] {
    for (const cell of this.#waiting)
      if (cell.state !== "stale" || !this.flow.cells.has(cell)) this.#waiting.delete(cell);
    return [...this.#waiting].sort(byPosition);
  }

  isWriter(cell: Cell): boolean {
    return this.#writingCode.size > 0 && this.#writingCode.has(cell.source.code);
  }

  /** Whether the stale cell has to wait for its turn. If so, it is put on the list. */
  mustWait(cell: Cell): boolean {
    if (cell === this.turn) return false;
    const isLikely = () => cell.source.analysis.mayWrite && !cell.outcome && this.#hasStaleAbove(cell);
    const waits = this.isWriter(cell) || isLikely();
    if (waits) this.wait(cell);
    return waits;
  }

  wait(cell: Cell): void {
    this.isStuck &&= this.#waiting.has(cell);
    this.#waiting.add(cell);
  }

  /**
   * Whether a cell should wait for the writes above it. One that uses a database or the network would otherwise run again
   * after each of them, and one that writes a file might replace what they are to read.
   */
  holdsBack(reader: Cell): boolean {
    if (this.turn || this.isStuck) return false;
    for (const each of this.#waiting)
      if (each.state === "stale" && this.flow.cells.has(each) && byPosition(each, reader) < 0) return true;
    return false;
  }

  /** Whether a call of this shared node has just been refused a write, and has to wait for a node of its own. */
  takePostponed(cell: Cell): boolean {
    const isPostponed = this.#postponed === cell;
    if (isPostponed) this.#postponed = undefined;
    return isPostponed;
  }

  /** Answers a run that is about to write for the first time. */
  async ask(cell: Cell, { what, read }: { what: string; read: string[] }, log: RunLog): Promise<Answer> {
    this.#writingCode.add(cell.source.code);
    const hasOwnNode = (await this.host.writes?.(cell)) ?? true;
    if (!hasOwnNode) this.#postponed = cell;
    if (!hasOwnNode || cell.state === "stale") return { abandon: true };
    if (!cell.shared) {
      // The first run of a cell is for the edit that has entered it, so its inputs are final if the cells above are.
      const isDue = log.hasTurn || (!cell.outcome && !this.#hasStaleAbove(cell));
      if (!isDue || this.#mayLackStates(cell, log.offer)) return { abandon: true };
      if (read.some((path) => this.files.isOverwrittenFor(cell, path))) return { abandon: true };
      const process = this.flow.provider(PROCESS, cell);
      // The run fails anyway, with a message that names the cause.
      if (process && !process.exports.get(PROCESS)?.handle) return { error: CalcError.Value, message: "" };
      if (!this.budget.spend("write", cell)) this.#circular.add(cell);
      if (this.#circular.has(cell))
        return {
          error: CalcError.Circular,
          message: `Circular reference: its write to ${what} changes its own input. Mend that, and choose Python > Run Cell Again`,
        };
    }
    log.allowed = what;
    log.inputs = new Map([...cell.used].map(([name, provider]) => [name, noted(provider)]));
    return { allowed: true };
  }

  /** Records a run that has ended. Gives its write, which is yet to be given the run's result. */
  record(cell: Cell, log: RunLog, reply: RunReply): LastWrite | undefined {
    // A kernel that has ended tells nothing, not even how long the run took.
    const what = reply.wrote ?? (reply.seconds === undefined ? log.allowed : undefined);
    if (!what) {
      // The kernel keeps the old objects of a cell that fails, but not those that this run may have changed.
      if (reply.failure) this.records.of(cell)?.lose(false);
      else this.records.set(cell);
      return undefined;
    }
    this.records.set(cell);
    this.records.overwritten((reply.places ?? []).flatMap(({ place, changes }) => (changes ? place : [])));
    if (cell.shared || log.isLive || !this.flow.cells.has(cell)) return undefined;
    const later = [PROCESS, ...cell.used.keys(), ...(reply.used ?? [])];
    const inputs = new Map([
      ...later.map((name) => [name, noted(this.flow.provider(name, cell))] as const),
      ...log.inputs,
    ]);
    const last = new LastWrite(cell, what, log.args, log.exchanges, inputs, reply, this.files);
    last.declareInputs();
    this.records.set(cell, last);
    this.#justWritten.add(cell);
    return last;
  }

  /** Makes the cell stale, and has it run even if its inputs are the same. */
  runAgain(cell: Cell): void {
    const last = this.records.of(cell);
    if (last) last.isDue = true;
    this.#circular.delete(cell);
    this.flow.invalidate(cell);
  }

  /** Calc has called a cell although nothing has changed. That happens in a hard recalculation, but not only then. */
  calledForNothing(): void {
    this.#justWritten.clear();
  }

  /** The user has asked for a hard recalculation, which has just ended. True if any cell has yet to write for it. */
  recalculatedAll(): boolean {
    const cells = this.records.cells.filter((cell) => !this.#justWritten.has(cell));
    this.#justWritten.clear();
    for (const cell of cells) this.runAgain(cell);
    return cells.length > 0;
  }

  #hasStaleAbove(cell: Cell): boolean {
    for (const each of this.flow.cells)
      if (each.state === "stale" && !each.shared && byPosition(each, cell) < 0) return true;
    return false;
  }

  /**
   * A run that turns out to have used a library's state which was lost has to start again, and after a write it cannot.
   * So those states are made again first.
   */
  #mayLackStates(cell: Cell, offer: Offer): boolean {
    const lost = [...this.flow.ambientNames].filter(
      (name) =>
        !/^~(database|rows)/.test(name) &&
        !offer.has(name) &&
        !cell.used.has(name) &&
        this.flow.provider(name, cell)?.exports.get(name)?.isLost,
    );
    for (const name of lost) cell.extraReads.add(name);
    return lost.length > 0;
  }
}
