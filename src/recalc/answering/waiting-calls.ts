/**
 * Calls that cannot be answered yet, and whose cells are unknown: those of twins with no mark, for example.
 *
 * They all get one volatile result, the *placeholder*, which shows as #N/A. A *recall* notifies it, and they call again.
 * Those that still have to wait get a new placeholder, so no cell is called again once it has its result.
 */
import { argumentsKey } from "../../cells/arguments.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Call } from "../../notebook/runs.ts";
import type { Outcome } from "../../notebook/values.ts";
import type { VolatileResult, VolatileResults } from "../../sheet/notifications/volatile-result.ts";

/** A call of a shared node that goes on in the background. It is good while its node has this `version`. */
export interface BackgroundCall extends Call {
  version: number;
  /** A cell has made this call since the last recall began. */
  isWanted: boolean;
}

export class WaitingCalls {
  /** After Python > Stop, what the calls of the next recall get in place of a run. */
  stopped?: Outcome;
  /**
   * A call has had to wait for another of its node since the last recall. It may come from the same cell, after an edit,
   * and then the other need not finish.
   */
  mayBeUnwanted = false;
  #placeholder?: VolatileResult;
  /** Each shared node has one call in the background at most. Its other calls only wait. */
  readonly #unfinished = new Map<Cell, BackgroundCall>();
  readonly #finished = new Map<Cell, BackgroundCall>();

  constructor(private readonly volatileResults: VolatileResults) {}

  /** Whether some cell shows the placeholder. */
  get any(): boolean {
    return Boolean(this.#placeholder);
  }

  /** The background calls that have no result yet, oldest first. */
  get unfinished(): BackgroundCall[] {
    return [...this.#unfinished.values()];
  }

  /** Whether the node has a background call with no result yet. */
  has(cell: Cell): boolean {
    return this.#unfinished.has(cell);
  }

  /** What a call returns for now. */
  wait(): bigint {
    this.#placeholder ??= this.volatileResults.take();
    return this.#placeholder.number;
  }

  /** Like `wait`. The call goes on in the background, unless its node has one there already. */
  waitFor(call: Call): bigint {
    const first = this.#unfinished.get(call.cell);
    if (!first) this.#unfinished.set(call.cell, Object.assign(call, { version: call.cell.version, isWanted: true }));
    else if (isSameCall(first, call)) first.isWanted = true;
    else this.mayBeUnwanted = true;
    return this.wait();
  }

  /** Keeps the result of a background call, if it has one, until the end of the next recall. */
  finish(call: BackgroundCall): void {
    this.#unfinished.delete(call.cell);
    if (call.outcome) this.#finished.set(call.cell, call);
  }

  /** The result that the same call has had in the background. It is given out once. */
  takeResult(call: Call): Outcome | undefined {
    const finished = this.#finished.get(call.cell);
    if (!finished || !isSameCall(finished, call)) return undefined;
    this.#finished.delete(call.cell);
    return finished.outcome;
  }

  /** Makes the waiting cells call again during `calculate`. Gives the background calls that no cell has made again. */
  async recall(calculate: () => Promise<void>): Promise<BackgroundCall[]> {
    const placeholder = this.#placeholder;
    this.#placeholder = undefined;
    for (const call of this.#unfinished.values()) call.isWanted = false;
    await placeholder?.notify();
    await calculate();
    this.stopped = undefined;
    this.mayBeUnwanted = false;
    this.#finished.clear();
    const unwanted = this.unfinished.filter((call) => !call.isWanted);
    for (const call of unwanted) this.#unfinished.delete(call.cell);
    return unwanted;
  }
}

function isSameCall(earlier: BackgroundCall, call: Call): boolean {
  return earlier.version === call.cell.version && argumentsKey(earlier.args) === argumentsKey(call.args);
}
