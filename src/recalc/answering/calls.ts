/**
 * Answers Calc's calls of PY and PY.OBJECT.
 *
 * A call can come before Calc has told of the edit that caused it, so its answer is provisional: the look at the
 * document that follows every edit has the cell called again if the answer was meant for another.
 */

import { argumentsKey, hasHoles, type Invocation, isArea } from "../../cells/arguments.ts";
import type { Catalog } from "../../cells/catalog.ts";
import { isSelfContained, needsPlace } from "../../cells/code-traits.ts";
import type { Inventory } from "../../cells/inventory.ts";
import { type Group, groupKey, type Site } from "../../cells/site.ts";
import type { Snippets } from "../../cells/snippets.ts";
import type { Budget } from "../../notebook/budget.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Call, Notebook } from "../../notebook/notebook.ts";
import type { Argument } from "../../notebook/protocol.ts";
import { isObject } from "../../notebook/run-requests.ts";
import { ENDLESS } from "../../notebook/runner.ts";
import { asOutcome, CalcError, CellError, type Failure, type Outcome } from "../../notebook/values.ts";
import { logFailure } from "../../platform/log.ts";
import type { Presenter } from "../../results/presenter.ts";
import { type Area, size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { count, LIMITS } from "../../sheet/limits.ts";
import { errorValue } from "../../sheet/ranges.ts";
import type { Audit } from "../changes/audit.ts";
import type { Backlog } from "../settling/backlog.ts";
import type { Cycles } from "../settling/cycles.ts";
import type { Schedule } from "../settling/schedule.ts";
import { type Answers, toCalcValue } from "./answers.ts";
import type { RangeContents } from "./contents.ts";
import { noteFailure } from "./explain.ts";
import type { LookAhead } from "./look-ahead.ts";
import type { CallTiming } from "./patience.ts";
import type { Requests } from "./requests.ts";
import type { SlowCalls } from "./slow-calls.ts";
import type { TextWarnings } from "./text-warnings.ts";
import type { Trials } from "./trials.ts";

const LARGE_TABLE = 20_000;

const isTooLarge = (arg: Invocation["args"][number]) =>
  Array.isArray(arg) && arg.length * (arg[0]?.length ?? 0) > LIMITS.cellsIn;

export type PythonInvocation = Invocation & { text: string };

interface Parts {
  document: Document;
  snippets: Snippets;
  catalog: Catalog;
  inventory: Inventory;
  notebook: Notebook;
  scheduler: Schedule;
  presenter: Presenter;
  answers: Answers;
  contents: RangeContents;
  requests: Requests;
  trials: Trials;
  audit: Audit;
  cycles: Cycles;
  backlog: Backlog;
  slow: SlowCalls;
  lookAhead: LookAhead;
  timing: CallTiming;
  textWarnings: TextWarnings;
  budget: Budget;
  lookForCycle(cell: Cell): Promise<void>;
  failed(failure: Failure): void;
}

export class Calls {
  /** The arguments that each node was last given. */
  readonly #argumentKeys = new WeakMap<Cell, string>();

  constructor(private readonly parts: Parts) {}

  async answer(invocation: PythonInvocation): Promise<unknown> {
    const { catalog, inventory, scheduler, answers, slow } = this.parts;
    const { text, asObject, mark } = invocation;
    const argumentCount = invocation.args.length;
    const key = groupKey(text, asObject, argumentCount);
    const group = catalog.groups.get(key) ?? (await inventory.learn({ text, asObject, argumentCount }));
    if (mark) {
      const site = await this.#markedSite(invocation, group);
      if (site)
        return this.#withArguments(invocation, group, site, (args) => this.#callSite(site, args, invocation.inputs));
      return inventory.isScenario(mark.sheet) ? errorValue(CalcError.NotAvailable) : slow.wait(key);
    }
    // A second call with no word from Calc between may come from a copy that has just been filled or pasted.
    const [only] = group.sites.length === 1 ? group.sites : [];
    if (only && answers.wasCalled(only) && !scheduler.isSettling) await inventory.find(group);
    if (!group.cell && group.sites.length === 0) await this.#place(group);
    const lone = group.sites.length === 1 ? group.sites[0] : undefined;
    return this.#withArguments(invocation, group, lone, (args) => this.#callUnmarked(group, args));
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
    this.parts.presenter.inspectSite(site);
  }

  /** The loader or the shared node has answered that many calls of the group. */
  countShared(group: Group, calls = 1): void {
    group.calls += calls;
    this.parts.scheduler.groupCalled(group, calls);
  }

  async #callUnmarked(group: Group, args: Argument[]): Promise<unknown> {
    const { catalog, slow } = this.parts;
    const result = group.cell && (await this.#callShared(group, group.cell, args));
    if (result !== undefined) return result;
    const [site, twin] = group.sites;
    if (site?.cell && !twin && !catalog.toMark.has(site)) return this.#callSite(site, args);
    return group.sites.some((each) => catalog.unmarkable.has(each))
      ? errorValue(CalcError.Value)
      : slow.wait(group.key);
  }

  /** A PY.REF that cannot be read fails the cell, and with it the cells that need its variables. */
  async #withArguments(
    invocation: Invocation,
    group: Group,
    site: Site | undefined,
    call: (args: Argument[]) => Promise<unknown>,
  ): Promise<unknown> {
    for (const [index, arg] of invocation.args.entries())
      if (Array.isArray(arg)) this.parts.textWarnings.passed(group, index, arg);
    if (!invocation.args.some((arg) => isArea(arg) || isTooLarge(arg))) return call(invocation.args as Argument[]);
    const { catalog, audit } = this.parts;
    const sources = () => invocation.args.flatMap((arg) => (isArea(arg) && size(arg) === 1 ? catalog.inArea(arg) : []));
    const before = sources();
    const args = await this.#readArguments(invocation, group, site).catch(asOutcome);
    if (Array.isArray(args)) {
      const result = await call(args);
      // A cell that it refers to has turned out to hold other code, which may give an object or no longer do so.
      const after = sources();
      const isSame = after.length === before.length && after.every((each, i) => each === before[i]);
      for (const each of isSame ? [] : site ? [site] : group.sites) audit.doubt(each);
      return result;
    }
    if (site?.cell) return toCalcValue(this.parts.document, this.parts.answers.fail(site, site.cell, args));
    if (!group.cell) return toCalcValue(this.parts.document, args);
    this.countShared(group);
    return this.#deliver(group, { cell: group.cell, args: [], outcome: args });
  }

  /** A group's first call: its cell may be one that no scan has seen. */
  async #place(group: Group): Promise<void> {
    const { catalog, inventory, notebook, snippets } = this.parts;
    const shadowed = group.source.analysis.reads.some((name) => notebook.flow.exporters(name).length > 0);
    if (shadowed || notebook.flow.ambientNames.size > 0 || !isSelfContained(group.source)) await inventory.find(group);
    if (group.sites.length > 0) return;
    snippets.noteUse(group.text, false);
    const mayBeComputed = [...catalog.computed].some((site) => !catalog.unmarkable.has(site));
    if (mayBeComputed && (shadowed || needsPlace(group.source))) catalog.markComputed();
    else catalog.serve(group);
  }

  async #markedSite({ mark, text }: PythonInvocation, group: Group): Promise<Site | undefined> {
    const { catalog, inventory } = this.parts;
    const fits = (site?: Site) => site?.marked && (site.group === group || !site.literal);
    if (!mark) return undefined;
    if (!fits(catalog.at(mark))) await inventory.rescan();
    const site = catalog.at(mark);
    if (!site || !fits(site)) return undefined;
    if (site.group !== group) {
      if (!catalog.groups.has(group.key)) catalog.add(group);
      catalog.setText(site, text, group);
    }
    return site;
  }

  async #readArguments({ args }: Invocation, group: Group, site: Site | undefined): Promise<Argument[]> {
    const { inventory, scheduler, contents, audit } = this.parts;
    const read: Argument[] = [];
    for (const arg of args) {
      if (isTooLarge(arg))
        throw new CellError(
          CalcError.Value,
          `An argument has more than ${count(LIMITS.cellsIn)} cells, which is the limit`,
        );
      if (!isArea(arg)) read.push(arg);
      else {
        inventory.watchClosely();
        if (!scheduler.isSettling) await inventory.syncSheets();
        const found = await contents.nested(arg, () => contents.of({ area: arg }));
        if ("grid" in found) await this.parts.cycles.refuseThrough(site ?? group, arg, found.grid);
        audit.rangeArguments.referred(group, arg, "grid" in found ? found.grid : undefined);
        if ("grid" in found) this.parts.textWarnings.referred(group, read.length, arg, found.grid);
        const located = await contents.withErrors(found, arg);
        group.hasReadErrors ||= "errors" in located;
        read.push({ ...located, place: contents.place(arg) });
      }
    }
    return read;
  }

  async #callSite(site: Site, args: Argument[], inputs: Area[] = []): Promise<unknown> {
    const { document, notebook, scheduler, answers, contents, requests, trials, cycles, audit, backlog, slow, timing } =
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
    if (isTrial) contents.recent.forget();
    // Each trial has the cells that depend on this one run again.
    if (isTrial) this.parts.budget.renew("attempt");
    if (!same || isRecalculated || (isTrial && (await answers.during(site, () => requests.anyHasChanged(cell))))) {
      notebook.flow.invalidate(cell);
      cell.fatal ??= group?.problem;
    }
    const verdict = cycles.verdictOn(cell);
    if (verdict) return toCalcValue(document, answers.fail(site, cell, verdict));
    if (state === "reentered") return this.#subscribe(site);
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
      ? toCalcValue(document, await this.#asFarAsShown(group, answers.give(site, cell.outcome)))
      : answers.defer(site);
  }

  /** A plain formula shows only the first value. Sending it a large table would take as long again as the spill. */
  async #asFarAsShown(group: Group | undefined, outcome: Outcome): Promise<Outcome> {
    const { inventory, scheduler } = this.parts;
    const { grid } = outcome;
    if (!group || !grid || grid.kinds.length < LARGE_TABLE || scheduler.isSettling) return outcome;
    const isPlain = () => [...group.sites, ...group.marked].every((site) => site.bare && !site.array);
    if (!isPlain() || group.hasStrayCalls) return outcome;
    await inventory.find(group);
    if (!isPlain() || group.sites.length + group.marked.length === 0) return outcome;
    return { grid: { ...grid, rows: 1, columns: 1, kinds: grid.kinds.subarray(0, 1) } };
  }

  /** A cell that had to be entered again is given its volatile result first, so that next time a notification will do. */
  #subscribe(site: Site): bigint {
    const placeholder = this.parts.answers.defer(site);
    this.parts.scheduler.send(site, "offered");
    return placeholder;
  }

  /** Undefined if the group has turned out to need nodes of its own. */
  async #callShared(group: Group, cell: Cell, args: Argument[]): Promise<unknown> {
    const { document, catalog, inventory, notebook, scheduler, slow } = this.parts;
    const { sentinel } = scheduler;
    if (scheduler.isProbing && sentinel?.group === group && !sentinel.cell) {
      if (scheduler.stateOf(sentinel) === "reentered") return this.#subscribe(sentinel);
      scheduler.send(sentinel, "answered");
      const { last } = group;
      if (last?.outcome && argumentsKey(last.args) === argumentsKey(args)) return toCalcValue(document, last.outcome);
    }
    if (args.some(isObject) && !group.problem) {
      if (group.sites.length === 0) await inventory.find(group);
      if (group.sites.length > 0) return void catalog.divide(group);
      catalog.markComputed();
      return catalog.computed.size > 0 ? slow.wait(group.key) : errorValue(CalcError.Value);
    }
    const isAlone = group.sites.length === 1 && !group.problem;
    if (isAlone && cell.state === "stale" && [...notebook.flow.resolve(cell).values()].some(Boolean))
      return void catalog.divide(group, true);
    const call: Call = { cell, args, outcome: group.problem };
    const result = await this.#runShared(group, call);
    if (result === undefined) return undefined;
    this.countShared(group);
    this.parts.audit.rangeArguments.passed(group, args, call.outcome && result);
    return result;
  }

  async #runShared(group: Group, call: Call): Promise<unknown> {
    const { notebook, scheduler, presenter, backlog, slow, lookAhead, timing } = this.parts;
    const { cell, args } = call;
    if (call.outcome) return this.#deliver(group, call);
    const ticket = slow.find(group.key, call, !scheduler.isSettling);
    call.outcome = ticket?.outcome;
    if (ticket) return ticket.outcome ? this.#deliver(group, ticket) : slow.wait(group.key);
    if (args.some(hasHoles) && backlog.holdsBack(cell)) return slow.wait(group.key);
    await notebook.evaluate(call, timing.patience(), !scheduler.isSettling);
    if (group.cell !== cell) return undefined;
    if (!call.outcome) return slow.wait(group.key, call);
    slow.remember(group.key, call);
    const result = await this.#deliver(group, call);
    const mayLookAhead = args.length > 0 && !cell.source.asObject && lookAhead.isDue(group);
    if (mayLookAhead && !presenter.isDecorated(group)) await lookAhead.attempt(group, cell).catch(logFailure);
    return result;
  }

  async #deliver(group: Group, call: Call): Promise<unknown> {
    const outcome = call.outcome as Outcome;
    const { failure } = outcome;
    group.last = call;
    this.parts.presenter.answeredShared(group, outcome);
    if (failure) {
      noteFailure(group, call.args, { ...outcome, failure });
      this.parts.cycles.shows(failure.code, call.cell);
      this.parts.failed(failure);
    }
    return toCalcValue(this.parts.document, await this.#asFarAsShown(group, outcome));
  }
}
