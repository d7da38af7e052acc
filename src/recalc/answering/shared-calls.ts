/**
 * Answers the calls of sites that have the same code and share one node of the notebook, as in a filled column. Each
 * call runs by itself, and it is not known which of the cells made it.
 */

import { argumentsKey, hasErrorCells } from "../../cells/arguments.ts";
import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Group } from "../../cells/site.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Notebook } from "../../notebook/notebook.ts";
import type { Argument } from "../../notebook/protocol.ts";
import { isObject } from "../../notebook/run-requests.ts";
import type { Call } from "../../notebook/runs.ts";
import { CalcError, isScalar, type Outcome } from "../../notebook/values.ts";
import { logFailure } from "../../platform/log.ts";
import type { Presenter } from "../../results/presenter.ts";
import type { Document } from "../../sheet/document.ts";
import { errorValue } from "../../sheet/ranges.ts";
import type { Audit } from "../changes/audit.ts";
import type { Backlog } from "../settling/backlog.ts";
import type { Cycles } from "../settling/cycles.ts";
import type { Schedule } from "../settling/schedule.ts";
import { type Answers, toCalcValue } from "./answers.ts";
import type { CallTiming } from "./call-timing.ts";
import { noteFailure } from "./explain.ts";
import type { LookAhead } from "./look-ahead.ts";
import type { ShownPart } from "./shown-part.ts";
import type { TwinMarks } from "./twin-marks.ts";
import type { WaitingCalls } from "./waiting-calls.ts";

interface Parts {
  document: Document;
  catalog: Catalog;
  inventory: Inventory;
  notebook: Notebook;
  scheduler: Schedule;
  presenter: Presenter;
  answers: Answers;
  audit: Audit;
  cycles: Cycles;
  backlog: Backlog;
  waiting: WaitingCalls;
  twinMarks: TwinMarks;
  lookAhead: LookAhead;
  timing: CallTiming;
  shownPart: ShownPart;
}

export class SharedCalls {
  constructor(private readonly parts: Parts) {}

  /** The loader or the shared node has answered that many calls of the group. */
  count(group: Group, calls = 1): void {
    group.calls += calls;
    this.parts.scheduler.groupCalled(group, calls);
  }

  /** For a call whose arguments could not be read. */
  fail(group: Group, cell: Cell, outcome: Outcome): Promise<unknown> {
    this.count(group);
    return this.#deliver(group, { cell, args: [], outcome });
  }

  /** What the call returns to Calc. Undefined if the group's sites have turned out to need nodes of their own. */
  async call(group: Group, cell: Cell, args: Argument[]): Promise<unknown> {
    const { document, catalog, inventory, scheduler, waiting } = this.parts;
    const { sentinel } = scheduler;
    if (scheduler.isProbing && sentinel?.group === group && !sentinel.cell) {
      if (scheduler.stateOf(sentinel) === "reentered") return this.parts.answers.subscribe(sentinel);
      scheduler.send(sentinel, "answered");
      const { last } = group;
      if (last?.outcome && argumentsKey(last.args) === argumentsKey(args)) return toCalcValue(document, last.outcome);
    }
    if (args.some(isObject) && !group.problem) {
      if (group.sites.length === 0) await inventory.find(group);
      if (group.sites.length > 0) return void catalog.divide(group);
      catalog.markComputed();
      return catalog.computed.size > 0 ? waiting.wait() : errorValue(CalcError.Value);
    }
    const call: Call = { cell, args, outcome: group.problem };
    const result = await this.#runShared(group, call);
    if (result === undefined) return undefined;
    this.count(group);
    this.parts.audit.rangeArguments.passed(group, args, call.outcome && result);
    return result;
  }

  async #runShared(group: Group, call: Call): Promise<unknown> {
    const { notebook, scheduler, presenter, backlog, waiting, twinMarks, lookAhead, timing } = this.parts;
    const { cell, args } = call;
    call.outcome ??= waiting.takeResult(call) ?? waiting.stopped;
    if (call.outcome) return this.#deliver(group, call);
    if (twinMarks.areComing(group) || (args.some(hasErrorCells) && backlog.holdsBack(cell))) return waiting.wait();
    if (waiting.has(cell)) return waiting.waitFor(call);
    await notebook.evaluate(call, timing.waitPolicy(group.last?.outcome?.seconds), !scheduler.isSettling);
    if (group.cell !== cell) return undefined;
    if (!call.outcome) return waiting.waitFor(call);
    const result = await this.#deliver(group, call);
    const mayLookAhead = args.length > 0 && !cell.source.asObject && lookAhead.isDue(group);
    if (mayLookAhead && !presenter.isDecorated(group)) await lookAhead.attempt(group, cell).catch(logFailure);
    return result;
  }

  async #deliver(group: Group, call: Call): Promise<unknown> {
    const outcome = call.outcome as Outcome;
    const { failure } = outcome;
    group.last = call;
    this.parts.twinMarks.gave(group, outcome);
    // If this cell cannot be given a mark after all, the placeholder has it called again.
    if (this.parts.catalog.awaitsMarks(group) && !isScalar(outcome)) return this.parts.waiting.wait();
    this.parts.presenter.answeredShared(group, outcome);
    if (failure) {
      noteFailure(group, call.args, { ...outcome, failure });
      this.parts.cycles.shows(failure.code, call.cell);
      this.parts.answers.failed(failure);
    }
    return toCalcValue(this.parts.document, await this.parts.shownPart.of(group, outcome));
  }
}
