/** Answers the calls of a site (Python call in a formula) that has a node of its own in the notebook. */

import { argumentsKey, hasErrorCells } from "../../cells/arguments.ts";
import type { Site } from "../../cells/site.ts";
import type { Budget } from "../../notebook/budget.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Notebook } from "../../notebook/notebook.ts";
import type { Argument } from "../../notebook/protocol.ts";
import { ENDLESS } from "../../notebook/runner.ts";
import { CalcError, failed } from "../../notebook/values.ts";
import type { Area } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import type { Audit } from "../changes/audit.ts";
import type { RecentRanges } from "../changes/recent-ranges.ts";
import type { Backlog } from "../settling/backlog.ts";
import type { Cycles } from "../settling/cycles.ts";
import type { Schedule } from "../settling/schedule.ts";
import { type Answers, toCalcValue } from "./answers.ts";
import type { CallTiming } from "./call-timing.ts";
import type { Requests } from "./requests.ts";
import type { ShownPart } from "./shown-part.ts";
import type { Trials } from "./trials.ts";
import type { WaitingCalls } from "./waiting-calls.ts";

const MISSES_TRIALS =
  "Multiple Operations cannot try other values in this cell while a password locks it. Unprotect the sheet once";

interface Parts {
  document: Document;
  notebook: Notebook;
  scheduler: Schedule;
  answers: Answers;
  recent: RecentRanges;
  requests: Requests;
  trials: Trials;
  audit: Audit;
  cycles: Cycles;
  backlog: Backlog;
  waiting: WaitingCalls;
  timing: CallTiming;
  budget: Budget;
  shownPart: ShownPart;
  checkForCycle(cell: Cell): Promise<void>;
}

export class SiteCalls {
  /** The arguments that each node was last given. */
  readonly #argumentKeys = new WeakMap<Cell, string>();

  constructor(private readonly parts: Parts) {}

  /** What the call returns to Calc. `inputs`: where the references in its mark point, for Multiple Operations. */
  async call(site: Site, args: Argument[], inputs: Area[] = []): Promise<unknown> {
    const { document, notebook, scheduler, answers, recent, requests, trials, cycles, audit, backlog, timing } =
      this.parts;
    const { cell, group } = site;
    if (!cell) return this.parts.waiting.wait();
    const state = scheduler.stateOf(site);
    const key = argumentsKey(args, Boolean(group?.seesAddresses));
    const same = cell.args !== undefined && (args.length === 0 || key === this.#argumentKeys.get(cell));
    const isTrial = trials.called(site, cell, inputs);
    // A call with the same arguments that CalcPy did not cause means a hard recalculation, so the cell runs again.
    const isCausedByCalcPy = scheduler.isSettling || scheduler.isPaused || site === scheduler.sentinel;
    const isRecalculated = same && !isTrial && state === "current" && !isCausedByCalcPy;
    if (!scheduler.isSettling || isTrial) audit.unverified(site);
    if (isTrial || answers.wasCalled(site)) answers.newPass();
    answers.called(site);
    scheduler.recalculatingAll ||= isRecalculated;
    if (same && !isTrial && !isCausedByCalcPy) notebook.writes.calledForNothing();
    cell.args = args;
    this.#argumentKeys.set(cell, key);
    if (isTrial) recent.forget();
    // Each value that Multiple Operations tries reruns the cells that depend on this one. That is no loop.
    if (isTrial) this.parts.budget.renew("attempt");
    if (!same || isRecalculated || (isTrial && (await answers.during(site, () => requests.anyHasChanged(cell))))) {
      notebook.flow.invalidate(cell);
      cell.fatal ??= group?.problem;
    }
    const forced = site.missesTrials ? failed(CalcError.Value, MISSES_TRIALS) : cycles.forcedOutcome(cell);
    if (forced) return toCalcValue(document, answers.fail(site, cell, forced));
    if (state === "reentered") return answers.subscribe(site);
    const kept =
      scheduler.isProbing &&
      (cell.state === "fresh" && cell.outcome ? answers.give(site, cell.outcome) : answers.repeat(site));
    if (kept) return toCalcValue(document, kept);
    // Multiple Operations does not call again, so it cannot be given a placeholder.
    const waitPolicy = isTrial ? ENDLESS : timing.waitPolicy();
    if (state === "expected") await answers.during(site, () => this.parts.checkForCycle(cell));
    const waits = cell.state !== "fresh" && args.some(hasErrorCells) && backlog.holdsBack(cell);
    if (!waits) await answers.during(site, () => notebook.bring(cell, waitPolicy, scheduler.recalculatingAll));
    if (site.cell !== cell) return this.parts.waiting.wait();
    return cell.state === "fresh" && cell.outcome
      ? toCalcValue(document, await this.parts.shownPart.of(group, answers.give(site, cell.outcome)))
      : answers.defer(site);
  }
}
