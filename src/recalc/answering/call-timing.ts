/** How long Calc may be kept waiting for a cell. */
import { wasSlow } from "../../kernel/slow-code.ts";
import { ENDLESS, type WaitPolicy } from "../../notebook/runner.ts";
import type { Document } from "../../sheet/document.ts";

/** A cell that takes longer shows #N/A and goes on in the background. */
const QUICK_MS = 300;
/** Once calls have held Calc up for this long without a break, only very quick ones are waited for. */
export const BURST_MS = 1500;
export const VERY_QUICK_MS = 5;
const BREAK_MS = 50;

export class CallTiming {
  /** While the document is being saved: until when to wait for cells, on the `performance.now()` clock. */
  deadline?: number;
  #burstStart = 0;
  #lastCall = 0;
  #quickMs = QUICK_MS;
  #mayLeaveUntil = 0;

  constructor(private readonly document: Document) {}

  /** `isOutermost`: the call is not nested in another. */
  callBegins(isOutermost: boolean): void {
    const now = performance.now();
    if (isOutermost && now - this.#lastCall > BREAK_MS) this.#burstStart = now;
    this.#quickMs = now - this.#burstStart > BURST_MS ? VERY_QUICK_MS : QUICK_MS;
  }

  callEnds(): void {
    this.#lastCall = performance.now();
  }

  /** Milliseconds since the last call ended. */
  get idleFor(): number {
    return performance.now() - this.#lastCall;
  }

  /**
   * How long to wait for the kernel now. With no user interface, calls always wait for their results. `lastSeconds` is
   * how long the code has just taken for a twin: in a very quick column, one pause is no reason to leave the rest.
   */
  waitPolicy(lastSeconds = Infinity): WaitPolicy {
    const milliseconds = lastSeconds * 1000 <= VERY_QUICK_MS ? QUICK_MS : this.#quickMs;
    if (this.deadline !== undefined)
      return { until: this.deadline, waitsForSlowJobs: true, mayLeave: () => this.document.hasWindow() };
    return this.document.host.headless
      ? ENDLESS
      : { until: performance.now() + milliseconds, mayLeave: this.mayLeave, shouldPostpone: this.#shouldPostpone };
  }

  readonly #shouldPostpone = async (code: string): Promise<boolean> => wasSlow(code) && this.mayLeave();

  /**
   * Whether a call may return a placeholder and finish in the background. Not without a window, nor while the Solver or
   * a macro has locked the view: they read results at once.
   */
  readonly mayLeave = async (): Promise<boolean> => {
    if (performance.now() < this.#mayLeaveUntil) return true;
    const may = (await this.document.hasWindow()) && !(await this.#isDrivenByProgram());
    if (may) this.#mayLeaveUntil = performance.now() + 100;
    return may;
  };

  async #isDrivenByProgram(): Promise<boolean> {
    return Boolean(await this.document.controller()) && this.document.model.as("frame.XModel").hasControllersLocked();
  }
}
