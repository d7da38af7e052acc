/**
 * Brings cells up to date, in an order that gives the results of a fresh run from top to bottom.
 *
 * Nothing runs until it is asked for: `bring` runs one cell and whatever that needs. If a later cell has changed an
 * input in place, the kernel restores the object first. One that cannot be restored is *lost*, and is rebuilt by
 * running its cell again (a *replay*), which in turn makes all that used it stale.
 */
import type { Budget } from "./budget.ts";
import { type Cell, PROCESS } from "./cell.ts";
import { Dataflow } from "./dataflow.ts";
import { commit, explain } from "./effects.ts";
import { Failures } from "./failures/failures.ts";
import { Files } from "./files.ts";
import { PROGRAMS } from "./outside/place-use.ts";
import { Places } from "./outside/places.ts";
import { WriteRecords } from "./outside/write-records.ts";
import { Writes, type WritesHost } from "./outside/writes.ts";
import { byPosition, compare } from "./position.ts";
import type { Foreseen, Plain } from "./protocol.ts";
import { type QuestionHost, Questions } from "./questions.ts";
import { isObject, RunRequests } from "./run-requests.ts";
import { Runner, type RunnerHost, type WaitPolicy } from "./runner.ts";
import { type Call, Runs, type RunsHost } from "./runs.ts";
import { CalcError, cycle, type Outcome } from "./values.ts";

/** What the notebook needs from the document. */
export interface Sheet extends RunnerHost, QuestionHost, RunsHost, WritesHost {
  /** The cell has arguments or reads ranges, so only Calc knows whether it is up to date. */
  dependsOnSheet(cell: Cell): boolean;
  /** Lets Calc call the cell if it is due. */
  check(cell: Cell): Promise<void>;
  /** The Python cells in the ranges that the cell is known to read, and the results that it takes as objects. */
  precedents(cell: Cell): Promise<{ cells: Cell[]; objects: string[] }>;
  /** Has Calc calculate the ranges that the cell is known to read. False if the cell has to wait. */
  prepare(cell: Cell): Promise<boolean>;
  stale(cell: Cell): void;
  kernelLost?(): void;
}

/** What has to be fresh before a cell runs: the providers of its names, and `others`, as in ranges that it reads. */
interface Plan {
  inputs: Map<string, Cell | undefined>;
  others: Cell[];
}

export class Notebook {
  readonly flow: Dataflow;
  readonly runner: Runner;
  readonly files: Files;
  readonly writes: Writes;
  /** The cells that Calc is known not to have due. The document empties this when Calc may have made cells due. */
  readonly checked = new Set<Cell>();
  /** The cells being brought up to date, through all nested calls. */
  readonly #active = new Set<Cell>();
  readonly #requests: RunRequests;
  readonly #runs: Runs;
  readonly #places: Places;
  readonly #failures: Failures;
  /** The cells that were stale at the last replay, from the top. See `#runOneAbove`. */
  #inOrder = new Set<Cell>();
  /** The other cells that have become stale during the turns of `takeTurn`. */
  #madeStale: Cell[] = [];

  constructor(
    private readonly sheet: Sheet,
    private readonly budget: Budget,
  ) {
    const stale = (cell: Cell) => {
      this.#requests.drop(cell);
      if (this.runner.job?.request.cell === cell.id) this.runner.stop("The cell was changed while it ran");
      if (this.writes.turn && cell !== this.writes.turn) this.#madeStale.push(cell);
      sheet.stale(cell);
    };
    const rearranged = (concernsFiles: boolean) => {
      if (concernsFiles) this.files.review();
      if (concernsFiles) this.#failures.reviewFiles();
      this.#places.review();
    };
    const flow = new Dataflow(stale, rearranged, (names) => this.#failures.review(names));
    const records = new WriteRecords(flow, (cell) => this.#requests.drop(cell));
    const hasWritten = (cell: Cell) => Boolean(records.of(cell));
    this.flow = flow;
    this.#requests = new RunRequests(flow, hasWritten);
    this.#failures = new Failures(this.flow, (cell) => sheet.label(cell));
    this.files = new Files(this.flow, budget, (cell) => sheet.isRead(PROCESS, cell) && sheet.divide(cell));
    this.writes = new Writes(flow, records, this.files, sheet, budget);
    this.#places = new Places(flow, {
      label: (cell) => sheet.label(cell),
      lastWrite: (cell) => records.of(cell),
      writeAgain: (cell) => this.writes.runAgain(cell),
    });
    const kernelLost = () => {
      this.flow.markAllLost();
      records.kernelLost();
      this.#requests.sendModules();
      sheet.kernelLost?.();
    };
    this.runner = new Runner(sheet, kernelLost, (state) => this.flow.markLost(state));
    this.#runs = new Runs({
      host: sheet,
      flow,
      runner: this.runner,
      requests: this.#requests,
      questions: new Questions(flow, sheet, (cell) => this.#active.has(cell)),
      failures: this.#failures,
      files: this.files,
      places: this.#places,
      writes: this.writes,
      records,
      statesLost: () => this.#noteReplay(),
    });
  }

  get usesFiles(): boolean {
    return [...this.flow.cells].some((cell) => cell.usesFiles);
  }

  setModules(modules: Record<string, string>): void {
    this.#requests.sendModules(modules);
  }

  /** For when the document is saved elsewhere. A new kernel is started in the right folder anyway. */
  setFolder(folder: string): void {
    this.#requests.sendFolder(folder);
    this.files.folderChanged();
  }

  /** A file that the cell may have read unseen has changed. That repeats a program, but no other write. */
  unseenFileChanged(cell: Cell): void {
    if (this.#places.isUsedBy(cell, PROGRAMS)) this.writes.runAgain(cell);
    else this.flow.invalidate(cell);
  }

  /** Gives a cell a result without running it. */
  setOutcome(cell: Cell, outcome: Outcome, inputs: Iterable<[string, Cell | undefined]> = []): void {
    cell.state = "running";
    this.flow.connect(cell, inputs);
    commit(this.flow, this.#failures, cell, outcome);
  }

  /** Whether other cells would have to fail if a call of the shared cell did. Its calls then need nodes of their own. */
  failureSpreads(cell: Cell): boolean {
    return this.#runs.failureSpreads(cell);
  }

  /**
   * Brings the cell up to date, with all that it needs. For a shared cell, that is only its inputs. False if it has to
   * wait. `thorough` also checks the cells above that depend on nothing but their code, as a hard recalculation needs.
   */
  async bring(target: Cell, waitPolicy: WaitPolicy, thorough = false): Promise<boolean> {
    const stack: { cell: Cell; todo: Cell[] }[] = [];
    const entered: Cell[] = [];
    const push = (cell: Cell) => {
      stack.push({ cell, todo: [] });
      if (!this.#active.has(cell) && !cell.shared) entered.push(cell);
      if (!cell.shared) this.#active.add(cell);
    };
    const done = (cell: Cell) => cell.state === "fresh" && this.checked.has(cell);
    try {
      await this.runner.checkKernel();
      push(target);
      for (let frame = stack.at(-1); frame; frame = stack.at(-1)) {
        const { cell } = frame;
        const next = frame.todo.pop();
        if (next) {
          if (!done(next) && !this.#active.has(next)) push(next);
          continue;
        }
        const plan = cell.state === "stale" ? await this.#plan(cell) : { inputs: cell.used, others: [] };
        const needed = [...new Set([...plan.inputs.values(), ...plan.others, ...cell.upstream])].filter(
          (each): each is Cell => each !== undefined && each !== cell && !done(each),
        );
        const looped = needed.find((each) => this.#active.has(each) && each.state !== "fresh");
        frame.todo = needed.filter((each) => !this.#active.has(each)).sort((a, b) => byPosition(b, a));
        // A cell that has to start again too often is in a cycle that the graph does not show.
        const isEndless = cell.state === "stale" && !this.budget.spend("attempt", cell);
        if (isEndless || (looped && cell.state === "stale")) this.#failCycle(cell, plan, looped);
        else if (frame.todo.length > 0) continue;
        else if (cell !== target && !this.checked.has(cell)) {
          this.checked.add(cell);
          if (thorough || this.sheet.dependsOnSheet(cell)) await this.sheet.check(cell);
          if (cell.state === "stale") continue;
        }
        if (cell.state === "fresh" ? cell.shared && this.#replayLost(plan) : this.flow.cells.has(cell)) {
          if (!(await this.#advance(cell, plan, waitPolicy))) return false;
          continue;
        }
        this.checked.add(cell);
        stack.pop();
        if (cell !== target) this.#active.delete(cell);
      }
      return true;
    } finally {
      for (const cell of entered) this.#active.delete(cell);
    }
  }

  /**
   * Gives the topmost cell that waits to write its turn (see `outside/writes.ts`). Call it when no other cell can run,
   * and the sheet is at rest. False if no cell can get on.
   */
  async takeTurn(waitPolicy: WaitPolicy): Promise<boolean> {
    let served: Cell | undefined;
    this.#madeStale = [];
    for (const cell of this.writes.waiting) {
      // Its result has to reach the sheet before another cell writes. The rows of a filled column need not wait for that.
      const isNextRow = () =>
        served?.source.code === cell.source.code && !this.#madeStale.some((each) => byPosition(each, cell) < 0);
      if (served && (this.runner.job || !isNextRow())) break;
      this.writes.turn = cell;
      const isDone = await this.bring(cell, waitPolicy).finally(() => {
        this.writes.turn = undefined;
      });
      if (isDone || this.runner.job) served = cell;
      else if (this.#madeStale.length > 0) return true;
    }
    const hasFreedReaders = !served && !this.writes.isStuck;
    this.writes.isStuck = !served;
    return Boolean(served) || hasFreedReaders;
  }

  /** Runs one call of a shared cell. It has its outcome on return, unless it has to wait. */
  async evaluate(call: Call, waitPolicy: WaitPolicy, thorough = false): Promise<void> {
    const { cell } = call;
    for (let attempts = 0; !call.outcome && this.flow.cells.has(cell); attempts++) {
      if (attempts > 1 && !this.budget.spend("attempt", call)) call.outcome = cycle();
      else if (this.runner.job) {
        if (!(await this.runner.finish(waitPolicy)) || this.writes.takePostponed(cell)) return;
      } else {
        const ready = attempts === 0 && this.#isReady(cell);
        if (!ready && !((await this.bring(cell, waitPolicy, thorough)) && (await this.sheet.prepare(cell)))) return;
        if (waitPolicy.shouldPostpone && (await waitPolicy.shouldPostpone(cell.source.code))) return;
        if (cell.state === "fresh" && !this.runner.job) this.#runs.start(call);
      }
    }
  }

  /** Runs a fresh cell on with the new value of its stream (see `resuming.ts`). Call it only while no job runs. */
  async resume(cell: Cell, waitPolicy: WaitPolicy): Promise<void> {
    cell.state = "running";
    this.#runs.start({ cell, args: cell.args ?? [] }, true);
    await this.runner.finish(waitPolicy);
  }

  /**
   * Runs a shared cell with many lists of arguments in one batch, ahead of Calc's calls. Gives no results unless its
   * inputs are ready and its code has no side effects.
   */
  async foresee(cell: Cell, each: Foreseen[][], waitPolicy: WaitPolicy): Promise<Plain[]> {
    let values: Plain[] = [];
    if (this.runner.job || !this.#isReady(cell) || !each[0]) return values;
    this.runner.start({
      request: this.#requests.batch(cell, each),
      answer: async () => ({ abandon: true }),
      done: (reply) => {
        for (const state of reply.lost ?? []) this.flow.markLost(state);
        const isComplete = (reply.used ?? []).every((name) => cell.used.has(name));
        values = isComplete && !this.#failures.checked(cell, reply).failure ? (reply.values ?? []) : [];
      },
    });
    await this.runner.finish(waitPolicy);
    return values;
  }

  /** Whether `bring` would find nothing to do, as for all but the first call of a filled column. */
  #isReady(cell: Cell): boolean {
    if (cell.state !== "fresh" || cell.source.analysis.usesSheet) return false;
    for (const each of cell.upstream) if (!this.checked.has(each)) return false;
    for (const [name, from] of cell.used) if (from?.exports.get(name)?.isLost) return false;
    return cell.upstream.size === 0 || this.checked.has(cell);
  }

  async #plan(cell: Cell): Promise<Plan> {
    const { cells, objects } = await this.sheet.precedents(cell);
    const inputs = this.flow.resolve(cell, [
      ...objects,
      ...(cell.args ?? []).filter(isObject).map((arg) => arg.object),
    ]);
    const above = (each: Cell) => each.state !== "fresh" && compare(each.position, cell.position) < 0;
    const others = [...cells, ...[...cell.extraUpstream].filter((each) => this.flow.cells.has(each))];
    if (inputs.size > 0) others.push(...[...this.flow.wildcards].filter(above));
    // Cells that write are put in order by their turns.
    if (!this.writes.isWriter(cell)) others.push(...this.#places.dueBefore(cell));
    return { inputs, others };
  }

  /** Takes the next step towards a cell's result, once its providers are fresh. False if it has to wait. */
  async #advance(cell: Cell, plan: Plan, waitPolicy: WaitPolicy): Promise<boolean> {
    if (this.runner.job) return this.runner.finish(waitPolicy);
    if (cell.state !== "stale") return true;
    // What is rebuilt for a cell that has to wait may be lost again before it runs, and so on for ever.
    if (!cell.shared && this.#hasLostInputs(plan) && this.#waitsForWrites(cell)) return false;
    if (this.#replayLost(plan)) return true;
    const knownOutcome = cell.shared ? undefined : (cell.fatal ?? this.#unavailable(cell, plan));
    if (knownOutcome) {
      this.setOutcome(cell, knownOutcome, plan.inputs);
      return true;
    }
    if (cell.shared) {
      const first = cell.first ?? cell.position;
      const between = [...plan.inputs.values()].some((each) => each && compare(each.position, first) > 0);
      if (between) this.sheet.divide(cell);
      else {
        this.flow.connect(cell, plan.inputs, plan.others);
        cell.state = "fresh";
      }
      return !between;
    }
    if (!cell.args || this.#waitsForWrites(cell)) return false;
    if (this.writes.isWriter(cell) || cell.source.analysis.mayWrite) {
      const inputs = [...plan.inputs.values(), ...plan.others].filter((each) => each !== undefined);
      // Cells that have become stale for it have to reach the sheet first.
      if (this.#runs.prepareWrite(cell, inputs)) return this.#madeStale.length === 0 || !this.writes.turn;
    }
    if (await waitPolicy.shouldPostpone?.(cell.source.code)) return false;
    while (await this.#runOneAbove(cell, plan, waitPolicy)) if (this.runner.job) return true;
    if (!(await this.sheet.prepare(cell))) return false;
    // Calc may have called other cells meanwhile.
    const current = ([name, provider]: [string, Cell | undefined]) =>
      this.flow.provider(name, cell) === provider && provider?.state !== "stale";
    if (cell.state !== "stale" || this.runner.job || ![...plan.inputs].every(current)) return true;
    if (this.#replayLost(plan)) return true;
    cell.state = "running";
    this.flow.connect(cell, plan.inputs, plan.others);
    this.#runs.start({ cell, args: cell.args });
    return this.runner.finish(waitPolicy);
  }

  /** The #N/A that the cell gets without running, if a cell that it takes a variable from is unavailable. */
  #unavailable(cell: Cell, { inputs }: Plan): Outcome | undefined {
    const [missingName] =
      [...inputs].find(([name, from]) => name[0] !== "~" && from?.outcome?.failure?.unavailable) ?? [];
    if (!missingName) return undefined;
    const failure = { code: CalcError.NotAvailable, message: "", missingName, unavailable: true };
    return explain(this.flow, cell, { failure }, (each) => this.sheet.label(each));
  }

  /**
   * Runs one stale cell above `cell` first, if that avoids a replay. True if it did.
   *
   * Calc calls cells in any order, but one that reads an object after a later cell has changed it may cost a replay. So
   * the stale cells above go first: after a replay all of them, and otherwise those that read what `cell` changes.
   */
  async #runOneAbove(cell: Cell, plan: Plan, waitPolicy: WaitPolicy): Promise<boolean> {
    const mayRun = (each: Cell) =>
      each.state === "stale" &&
      each.args &&
      !each.shared &&
      !this.#active.has(each) &&
      compare(each.position, cell.position) < 0;
    for (const each of this.#inOrder) {
      if (each.state !== "stale" || !this.flow.cells.has(each)) this.#inOrder.delete(each);
      if (compare(each.position, cell.position) >= 0) break;
      // Reading the sheet from inside another cell's call could look like a cycle.
      if (!mayRun(each) || each.source.analysis.usesSheet) continue;
      this.#inOrder.delete(each);
      await this.bring(each, waitPolicy);
      return true;
    }
    const changed = [...cell.exports.keys()].filter(
      (name) => plan.inputs.get(name) && !cell.source.analysis.binds.includes(name) && name[0] !== "~",
    );
    const isReady = ([name, from]: [string, Cell | undefined]) =>
      !from || (from.state === "fresh" && this.checked.has(from) && !from.exports.get(name)?.isLost);
    for (const each of changed.length > 0 ? this.flow.cells : []) {
      if (!mayRun(each) || !each.source.analysis.reads.some((name) => changed.includes(name))) continue;
      if (this.sheet.dependsOnSheet(each) || ![...this.flow.resolve(each)].every(isReady)) continue;
      await this.bring(each, waitPolicy);
      return each.state !== "stale";
    }
    return false;
  }

  #noteReplay(): void {
    this.#inOrder = new Set([...this.flow.cells].filter((cell) => cell.state === "stale").sort(byPosition));
  }

  #waitsForWrites(cell: Cell): boolean {
    return (
      this.writes.mustWait(cell) ||
      ((this.#places.isUsedBy(cell) || this.files.areWrittenBy(cell)) && this.writes.holdsBack(cell))
    );
  }

  #hasLostInputs({ inputs }: Plan): boolean {
    return [...inputs].some(([name, from]) => from?.exports.get(name)?.isLost);
  }

  /** Makes the providers of lost inputs stale, so that they rebuild them. True if there were any. */
  #replayLost({ inputs }: Plan): boolean {
    const lost = [...inputs].flatMap(([name, from]) => from?.exports.get(name) ?? []).filter((each) => each.isLost);
    for (const { cell, name } of lost) this.flow.invalidate(cell, name);
    if (lost.length > 0) this.#noteReplay();
    return lost.length > 0;
  }

  #failCycle(cell: Cell, plan: Plan, through: Cell | undefined): void {
    // Only others of the cycle depend on a stale cell. If they were made stale again, they would fail each other for
    // ever.
    if (cell.state !== "stale") this.flow.invalidate(cell);
    this.flow.connect(cell, plan.inputs, plan.others);
    if (cell.shared) {
      cell.state = "fresh";
      this.sheet.divide(cell);
    } else this.setOutcome(cell, cycle(through && this.sheet.label(through)));
  }
}
