/**
 * Records what Calc has been given for each site (Python call in a formula) that has its own node in the notebook, and
 * tells the scheduler and the presenter of each answer.
 */
import type { Site } from "../../cells/site.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Notebook } from "../../notebook/notebook.ts";
import { CalcError, errorOf, type Failure, Kind, type Outcome } from "../../notebook/values.ts";
import type { Presenter } from "../../results/presenter.ts";
import type { Document } from "../../sheet/document.ts";
import type { VolatileResult, VolatileResults } from "../../sheet/notifications/volatile-result.ts";
import { errorName, errorValue, isDate, nullDateOffset, toCalc, toRows } from "../../sheet/ranges.ts";
import type { Cycles } from "../settling/cycles.ts";
import type { Schedule } from "../settling/schedule.ts";

interface Given {
  /** The latest result. The cell shows #N/A instead while it waits for the next. */
  outcome?: Outcome;
  /** The error that the cell shows, or 0. */
  error: number;
}

interface Parts {
  notebook: Notebook;
  scheduler: Schedule;
  presenter: Presenter;
  cycles: Cycles;
  volatileResults: VolatileResults;
  packageMissing(failure: Failure): void;
}

export class Answers {
  readonly #given = new WeakMap<Site, Given>();
  readonly #volatile = new Map<Site, VolatileResult>();
  /** The sites that Calc has called in this pass. A new pass begins whenever Calc may have made cells due. */
  readonly #calledInPass = new Set<Site>();
  /** Sites that Calc did not call because an argument was #N/A, which may only be the placeholder of a running cell. */
  readonly #skippedForPlaceholder = new Set<Site>();
  readonly #beingCalled = new Set<Site>();

  constructor(private readonly parts: Parts) {}

  /** Forgets which cells have been called or checked, because Calc may have made them due again. */
  newPass(): void {
    this.#calledInPass.clear();
    this.parts.notebook.checked.clear();
  }

  called(site: Site): void {
    this.#calledInPass.add(site);
  }

  wasCalled(site: Site): boolean {
    return this.#calledInPass.has(site);
  }

  /** Notes that the site's call is open during `work`. Asking for its cell's value then would be a cycle to Calc. */
  async during<T>(site: Site, work: () => Promise<T>): Promise<T> {
    this.#beingCalled.add(site);
    return work().finally(() => this.#beingCalled.delete(site));
  }

  isBeingCalled(site: Site): boolean {
    return this.#beingCalled.has(site);
  }

  given(site: Site): Given | undefined {
    return this.#given.get(site);
  }

  /** Whether the site's cell shows the notebook's result, or is one that Calc does not call. */
  isUpToDate(site: Site): boolean {
    const state = this.parts.scheduler.stateOf(site);
    return state === "current" || state === "skipped";
  }

  /** Records the answer to a call, and gives what the cell is to show. */
  give(site: Site, outcome: Outcome): Outcome {
    const { scheduler, presenter } = this.parts;
    const shown = presenter.blockOf(site) ?? outcome;
    this.#record(site, { outcome: shown, error: errorOf(shown) });
    scheduler.send(site, "answered");
    presenter.answered(site, outcome);
    if (outcome.failure) this.failed(outcome.failure);
    return shown;
  }

  /** Answers with a failure that did not come from running the node. */
  fail(site: Site, cell: Cell, outcome: Outcome): Outcome {
    const { notebook } = this.parts;
    this.called(site);
    if (cell.state !== "fresh" || cell.outcome?.failure?.message !== outcome.failure?.message) {
      cell.args = undefined;
      notebook.flow.invalidate(cell);
      notebook.setOutcome(cell, outcome);
    }
    return this.give(site, cell.outcome ?? outcome);
  }

  /** Answers with the last result once more, although the node has none now. */
  repeat(site: Site): Outcome | undefined {
    const outcome = this.#given.get(site)?.outcome;
    if (!outcome) return undefined;
    this.#record(site, { outcome, error: errorOf(outcome) });
    for (const event of ["answered", "invalidated"] as const) this.parts.scheduler.send(site, event);
    return outcome;
  }

  /**
   * Answers with the site's volatile result, the placeholder for a value that is not there yet. The cell shows #N/A,
   * and from now on notifying that object makes Calc call it again.
   */
  defer(site: Site): bigint {
    const result = this.#volatile.get(site) ?? this.parts.volatileResults.take();
    this.#volatile.set(site, result);
    this.#record(site, { outcome: this.#given.get(site)?.outcome, error: CalcError.NotAvailable });
    this.parts.scheduler.send(site, "deferred");
    this.parts.scheduler.require("run");
    return result.number;
  }

  /**
   * Answers with the volatile result, and has the site called again at once for its value. This is for a formula that
   * had to be entered again to get a call: next time, a notification will be enough.
   */
  subscribe(site: Site): bigint {
    const placeholder = this.defer(site);
    this.parts.scheduler.send(site, "offered");
    return placeholder;
  }

  /** A missing package is offered for installation. Any other failure is only shown in its cell. */
  failed(failure: Failure): void {
    if (failure.missingModule) this.parts.packageMissing(failure);
  }

  /**
   * The site's cell has just been calculated, and shows `error` (0 for none). If the site is up to date and the error
   * did not come from a call, it is an argument's error, and Calc has skipped the call.
   */
  shows(site: Site, error: number): void {
    const isFromCalc = error !== 0 && error !== this.#given.get(site)?.error && !this.wasCalled(site);
    if (isFromCalc && site.bare && site.takesFromCalc && this.isUpToDate(site)) this.skip(site, error);
  }

  /** Calc will not call the site: an argument is the error `code`, or, for 0, a condition passes it over. */
  skip(site: Site, code: number): void {
    const { notebook, scheduler, presenter } = this.parts;
    const { cell } = site;
    const isChange = cell && (cell.args || cell.state !== "fresh" || this.#given.get(site)?.error !== code);
    const mayBePlaceholder = code === CalcError.NotAvailable && scheduler.count("waiting", "ready") > 0;
    if (isChange) {
      cell.args = undefined;
      notebook.flow.invalidate(cell);
      notebook.setOutcome(cell, code ? argumentError(code) : {});
      // A site whose spill is blocked is entered again to show #REF!. Python calls in its arguments then give
      // placeholders, so Calc skips it. If the presenter forgot the block for that, all this would repeat for ever.
      if (!mayBePlaceholder) presenter.passedOver(site);
      this.#given.set(site, { error: code });
    }
    if (isChange) this.#skippedForPlaceholder[mayBePlaceholder ? "add" : "delete"](site);
    if (cell) this.parts.cycles.shows(code, cell, site);
    scheduler.send(site, "passedOver");
  }

  /**
   * Ends placeholders that have got stuck. Call it when no cell is running or waiting.
   *
   * In a cycle, the #N/A of a cell that was waiting is passed from argument to argument for ever. So a site that is
   * still skipped for such an #N/A is given Err:522, and is calculated again. If its #N/A was real, that comes back.
   */
  endPlaceholders(): void {
    const { scheduler } = this.parts;
    for (const site of this.#skippedForPlaceholder) {
      const isStillSo =
        scheduler.stateOf(site) === "skipped" && this.#given.get(site)?.error === CalcError.NotAvailable;
      // It matters only once some cell needs its variables.
      if (isStillSo && !site.cell?.dependents.size) continue;
      this.#skippedForPlaceholder.delete(site);
      if (!isStillSo) continue;
      this.skip(site, CalcError.Circular);
      scheduler.send(site, "doubted");
    }
  }

  /** Makes the site due through its volatile result. Calc calls cells that are on screen before this returns. */
  async notify(site: Site): Promise<void> {
    await this.#volatile.get(site)?.notify();
  }

  /** The site is `gone`, or no longer has a node of its own. */
  released(site: Site, gone: boolean): void {
    this.#given.delete(site);
    const result = gone && this.#volatile.get(site);
    if (result && this.#volatile.delete(site)) this.parts.volatileResults.giveBack(result);
  }

  #record(site: Site, given: Given): void {
    const { scheduler } = this.parts;
    const [old, state] = [this.#given.get(site), scheduler.stateOf(site)];
    const wasMadeDue = state === "expected" || state === "reentered";
    if (wasMadeDue && (old?.outcome !== given.outcome || old?.error !== given.error)) scheduler.resultChanged();
    this.#given.set(site, given);
    if (site.cell) this.parts.cycles.shows(given.error, site.cell, site);
  }
}

/** Converts an outcome to the value, error or matrix that the call returns to Calc. */
export async function toCalcValue(document: Document, outcome: Outcome): Promise<unknown> {
  const { failure, grid, value = "", kind = Kind.Number } = outcome;
  if (failure) return errorValue(failure.code);
  if (!grid)
    return typeof value === "string" ? value : toCalc(kind, value, isDate(kind) ? await nullDateOffset(document) : 0);
  const dated = grid.kinds.includes(Kind.Date) || grid.kinds.includes(Kind.DateTime);
  return toRows(grid, dated ? await nullDateOffset(document) : 0);
}

function argumentError(code: number): Outcome {
  const circular = code === CalcError.Circular;
  const message = circular
    ? "Circular reference through the cell's arguments"
    : `An argument of the cell is ${errorName(code)}`;
  return { failure: { code, message, unavailable: code === CalcError.NotAvailable } };
}
