/** Answers the calls of a site that has a node of its own. */

import { argumentsKey, hasHoles } from "../../cells/arguments.ts";
import type { Catalog } from "../../cells/catalog.ts";
import type { Group, Site } from "../../cells/site.ts";
import type { Budget } from "../../notebook/budget.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Notebook } from "../../notebook/notebook.ts";
import type { Argument } from "../../notebook/protocol.ts";
import { ENDLESS } from "../../notebook/runner.ts";
import type { Outcome } from "../../notebook/values.ts";
import type { Area } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import type { Audit } from "../changes/audit.ts";
import type { RecentRanges } from "../changes/recent-ranges.ts";
import type { Backlog } from "../settling/backlog.ts";
import type { Cycles } from "../settling/cycles.ts";
import type { Schedule } from "../settling/schedule.ts";
import { type Answers, toCalcValue } from "./answers.ts";
import type { CallTiming } from "./patience.ts";
import type { Requests } from "./requests.ts";
import type { ShownPart } from "./shown-part.ts";
import type { SlowCalls } from "./slow-calls.ts";
import type { Trials } from "./trials.ts";

interface Parts {
  document: Document;
  catalog: Catalog;
  notebook: Notebook;
  scheduler: Schedule;
  answers: Answers;
  recent: RecentRanges;
  requests: Requests;
  trials: Trials;
  audit: Audit;
  cycles: Cycles;
  backlog: Backlog;
  slow: SlowCalls;
  timing: CallTiming;
  budget: Budget;
  shownPart: ShownPart;
  lookForCycle(cell: Cell): Promise<void>;
  /** Has its spill and formats looked at. */
  inspect(site: Site): void;
}

export class SiteCalls {
  /** The arguments that each node was last given. */
  readonly #argumentKeys = new WeakMap<Cell, string>();

  constructor(private readonly parts: Parts) {}

  async call(site: Site, args: Argument[], inputs: Area[] = []): Promise<unknown> {
    const { document, notebook, scheduler, answers, recent, requests, trials, cycles, audit, backlog, slow, timing } =
      this.parts;
    const { cell, group } = site;
    if (!cell) return slow.wait(site.key ?? "");
    const state = scheduler.stateOf(site);
    const key = argumentsKey(args, Boolean(group?.seesAddresses));
    const same = cell.args !== undefined && (args.length === 0 || key === this.#argumentKeys.get(cell));
    const isTrial = trials.called(site, cell, inputs);
    // Calc calls a cell whose arguments are the same when it recalculates everything, and then the cell runs again.
    const isOurDoing = scheduler.isSettling || scheduler.isPaused || site === scheduler.sentinel;
    const isRecalculated = same && !isTrial && state === "current" && !isOurDoing;
    if (!scheduler.isSettling || isTrial) audit.unverified(site);
    if (isTrial || answers.wasCalled(site)) answers.newPass();
    answers.called(site);
    scheduler.recalculatingAll ||= isRecalculated;
    cell.args = args;
    this.#argumentKeys.set(cell, key);
    if (isTrial) recent.forget();
    // Each trial has the cells that depend on this one run again.
    if (isTrial) this.parts.budget.renew("attempt");
    if (!same || isRecalculated || (isTrial && (await answers.during(site, () => requests.anyHasChanged(cell))))) {
      notebook.flow.invalidate(cell);
      cell.fatal ??= group?.problem;
    }
    const verdict = cycles.verdictOn(cell);
    if (verdict) return toCalcValue(document, answers.fail(site, cell, verdict));
    if (state === "reentered") return answers.subscribe(site);
    const kept =
      scheduler.isProbing &&
      (cell.state === "fresh" && cell.outcome ? answers.give(site, cell.outcome) : answers.repeat(site));
    if (kept) return toCalcValue(document, kept);
    // A result that came later would be for a trial that is over.
    const patience = isTrial ? ENDLESS : timing.patience();
    if (state === "expected") await answers.during(site, () => this.parts.lookForCycle(cell));
    const waits = cell.state !== "fresh" && args.some(hasHoles) && backlog.holdsBack(cell);
    if (!waits) await answers.during(site, () => notebook.bring(cell, patience, scheduler.recalculatingAll));
    if (site.cell !== cell) return slow.wait(site.key ?? "");
    return cell.state === "fresh" && cell.outcome
      ? toCalcValue(document, await this.parts.shownPart.of(group, answers.give(site, cell.outcome)))
      : answers.defer(site);
  }

  /** Gives a lone site its own node, with the result that it has already shown. */
  adopt(group: Group, site: Site): void {
    const { catalog, notebook, scheduler, answers, slow } = this.parts;
    const { cell: shared, last } = group;
    if (!shared || !last?.outcome) return;
    const inputs = [...shared.used];
    const isCurrent = shared.state === "fresh" && !slow.busy && !scheduler.isStale(group);
    catalog.divide(group, true);
    if (!site.cell || !isCurrent) return;
    site.cell.args = last.args;
    this.#argumentKeys.set(site.cell, argumentsKey(last.args, group.seesAddresses));
    notebook.settle(site.cell, last.outcome, inputs);
    answers.give(site, site.cell.outcome as Outcome);
    this.parts.audit.unverified(site);
    this.parts.inspect(site);
  }
}
