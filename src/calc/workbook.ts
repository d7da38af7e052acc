/**
 * One document whose Python runs: its notebook, and the parts that keep it in step with the sheets.
 *
 * All of it is touched only while LibreOffice waits for the engine: in an add-in call, a notification, or a callback
 * on the main thread. Calls make cells run (`calls.ts`). What follows from a change is done afterwards, outside
 * recalculation (`settle.ts`).
 */
import { sheet_CellFlags } from "libreoffice-unotypes";
import type { Cell } from "../notebook/cell.ts";
import { Notebook, type Sheet } from "../notebook/notebook.ts";
import type { Analysis, Answer, Question, StartKernel } from "../notebook/protocol.ts";
import { ENDLESS, type Patience } from "../notebook/runner.ts";
import { CalcError, CellError, type Failure, type Outcome } from "../notebook/values.ts";
import { type Area, areaKey, contains, size } from "./area.ts";
import type { Invocation } from "./arguments.ts";
import { argumentError, asOutcome, callPython, errorOf, explainError } from "./calls.ts";
import { Catalog } from "./catalog.ts";
import { Changes } from "./changes.ts";
import type { Document } from "./document.ts";
import { Dresser } from "./dress.ts";
import { LIMITS } from "./limits.ts";
import { type Answers, LookAhead } from "./look-ahead.ts";
import { updatePreludes } from "./preludes.ts";
import { Questions } from "./questions.ts";
import { errorValue } from "./ranges.ts";
import { Reads } from "./reads.ts";
import { Settler } from "./settle.ts";
import { Group, groupKey, type Site } from "./site.ts";
import { SlowCalls } from "./slow-calls.ts";
import type { Snippets } from "./snippets.ts";
import { Volatiles } from "./volatile.ts";

/** A cell that takes longer shows #N/A and goes on in the background. */
const QUICK_MS = 300;
/** Once calls have held Calc up for this long without a break, only very quick ones are waited for. */
const BURST_MS = 1500;
const VERY_QUICK_MS = 5;
/** Goal Seek changes cells without a word, so ranges up to this size are read again when a cell above is checked. */
const CHEAP_READ = 1000;

export interface Surroundings {
  startKernel: StartKernel;
  answers: Answers;
  confined: boolean;
  timeLimit(): number;
  /** Why this code must not run here, if there is a reason. */
  refusal(text: string): Promise<string | undefined>;
  /** Cells have run, or are waiting. */
  changed(): void;
  failed(failure: Failure): void;
}

type Wanted = { text: string; asObject: boolean; argumentCount: number };

export class Workbook implements Sheet {
  readonly notebook: Notebook = new Notebook(this);
  readonly volatiles = new Volatiles();
  readonly slow = new SlowCalls(this.volatiles);
  readonly catalog: Catalog;
  readonly reads: Reads;
  readonly questions: Questions;
  readonly changes: Changes;
  readonly dresser: Dresser;
  readonly settler: Settler;
  readonly lookAhead: LookAhead;
  /** Sites that show #N/A for want of a result. */
  readonly waiting = new Set<Site>();
  /** Sites whose node has changed since Calc last called them. */
  readonly toRing = new Set<Site>();
  /** Groups whose shared node has. */
  readonly staleGroups = new Set<Group>();
  /** Cells that read error cells while others were still running: those errors may be about to go. */
  readonly deferred = new Set<Cell>();
  /** What needs a mark and cannot be given one. */
  readonly unmarkable = new Set<Group | Site>();
  /** The start-up code and the modules, by path. */
  readonly preludes = new Map<string, Cell>();
  /** The calls between two of Calc's notifications are one wave. */
  wave = 0;
  /** Some call of this wave had no cause that we know of. */
  unprompted = false;
  /** Goes up each time that new code is looked at. */
  stamp = 0;
  /** How many calls are open. */
  depth = 0;
  settling = false;
  /** Set while nothing else can go on, so that error cells are taken as they are. */
  forcing = false;
  /** Set while the document is being saved. */
  deadline?: number;
  closed = false;
  #started?: Promise<void>;
  #nesting = 0;
  #burstStart = 0;
  #lastCall = 0;
  #quickMs = QUICK_MS;

  constructor(
    readonly document: Document,
    readonly snippets: Snippets,
    readonly surroundings: Surroundings,
  ) {
    this.catalog = new Catalog(this.notebook.flow, {
      released: (site, gone) => this.#released(site, gone),
      moved: (site) => this.#moved(site),
    });
    const followedIn = (area: Area) =>
      this.catalog.inArea(area).filter((site) => site.cell && site.bare && !site.array).length;
    this.reads = new Reads(document, () => this.settler.notified(), followedIn);
    this.questions = new Questions(this);
    this.changes = new Changes(this);
    this.dresser = new Dresser(this);
    this.settler = new Settler(this);
    this.lookAhead = new LookAhead(this, surroundings.answers);
  }

  get confined(): boolean {
    return this.surroundings.confined;
  }

  get arrays(): ReadonlySet<Site> {
    return this.changes.arrays;
  }

  /** Reads the document for the first time. A failure is tried again at the next call. */
  async start(): Promise<void> {
    if (this.#started) return;
    this.#started = this.loadPreludes().then(() => this.rescan());
    await this.#started.catch((error) => {
      this.#started = undefined;
      throw error;
    });
  }

  async call(request: (Invocation & { text: string }) | Area): Promise<unknown> {
    const now = performance.now();
    if (this.depth === 0 && now - this.#lastCall > 50) this.#burstStart = now;
    this.#quickMs = now - this.#burstStart > BURST_MS ? VERY_QUICK_MS : QUICK_MS;
    this.depth++;
    try {
      if (!this.#started) await this.start();
      if (this.settler.manual && !this.settling) await this.settler.beforeCall();
      return await ("text" in request ? callPython(this, request) : explainError(this, request));
    } catch (error) {
      const failure = asOutcome(error).failure as Failure;
      if (!(error instanceof CellError)) console.error(error);
      // Without its first scan, which needs Python, no cell can work.
      if (!this.#started) this.surroundings.failed(failure);
      return "text" in request ? errorValue(failure.code) : failure.message;
    } finally {
      if (this.lookAhead.isOutdated) await this.lookAhead.collect();
      this.depth--;
      this.#lastCall = performance.now();
      this.settler.afterCall();
    }
  }

  /** Keeps the sheet from being settled until a command has made all its changes. */
  async holding(command: () => Promise<void>): Promise<void> {
    this.depth++;
    try {
      await command();
    } finally {
      this.depth--;
    }
  }

  get idleFor(): number {
    return performance.now() - this.#lastCall;
  }

  patience(): Patience {
    if (this.deadline !== undefined)
      return { until: this.deadline, insists: true, mayLeave: () => this.document.hasWindow() };
    return this.document.host.headless
      ? ENDLESS
      : { until: performance.now() + this.#quickMs, mayLeave: this.mayLeave };
  }

  /** The Solver and macros lock the view, and read results at once. */
  readonly mayLeave = async (): Promise<boolean> => {
    if (performance.now() < this.#mayLeaveUntil) return true;
    const may = (await this.document.hasWindow()) && !(await this.#isDrivenByProgram());
    if (may) this.#mayLeaveUntil = performance.now() + 100;
    return may;
  };
  #mayLeaveUntil = 0;

  async #isDrivenByProgram(): Promise<boolean> {
    return Boolean(await this.document.controller()) && this.document.model.as("frame.XModel").hasControllersLocked();
  }

  newWave(): void {
    this.wave++;
    this.notebook.checked.clear();
  }

  /** Whether errors in a range may only be the placeholders of cells that are still running. */
  mustWaitForOthers(cell: Cell): boolean {
    if (this.forcing) return false;
    if (this.slow.queue.size > 0 || this.catalog.toMark.size > 0) return true;
    const running = this.notebook.runner.job?.request.cell;
    if (running !== undefined && running !== cell.id) return true;
    for (const site of this.waiting) if (site.cell !== cell && site.cell?.state === "fresh") return true;
    return (
      this.settler.hasUndelivered || [...this.waiting].some((site) => site.cell !== cell && !site.calling && !site.rung)
    );
  }

  /** Reads a PY.REF. Its cells may be Python cells with a PY.REF of their own, and so on up a whole column. */
  async nested<T>(area: Area, read: () => Promise<T>): Promise<T> {
    if (this.#nesting >= LIMITS.nesting) {
      throw new CellError(
        CalcError.Value,
        `More than ${LIMITS.nesting} Python cells wait for each other through PY.REF`,
      );
    }
    this.#nesting++;
    try {
      // From the top down, each finds the one above it ready.
      if (this.#nesting === LIMITS.nesting / 2) await this.document.calculate({ ...area, top: 0 });
      if (this.#nesting === LIMITS.nesting / 2 + 5) await this.document.calculate({ ...area, left: 0 });
      return await read();
    } finally {
      this.#nesting--;
    }
  }

  async learn({ text, asObject, args }: Invocation & { text: string }): Promise<Group> {
    await this.addGroups([{ text, asObject, argumentCount: args.length }]);
    return this.catalog.groups.get(groupKey(text, asObject, args.length)) as Group;
  }

  async addGroups(wanted: Wanted[]): Promise<void> {
    this.stamp++;
    const missing = new Map<string, Wanted & { code: string; problem?: Outcome }>();
    for (const each of wanted) {
      const key = groupKey(each.text, each.asObject, each.argumentCount);
      if (this.catalog.groups.has(key) || missing.has(key)) continue;
      try {
        const refusal = await this.surroundings.refusal(each.text);
        if (refusal) throw new CellError(CalcError.NotAvailable, refusal);
        missing.set(key, { ...each, code: await this.snippets.code(each.text) });
      } catch (error) {
        missing.set(key, { ...each, code: "", problem: asOutcome(error) });
      }
    }
    if (missing.size === 0) return;
    const analyses = await this.notebook.runner.analyse([...missing.values()].map(({ code }) => code));
    for (const [i, [key, { code, asObject, argumentCount, problem }]] of [...missing].entries()) {
      const source = { code, asObject, argumentCount, analysis: analyses[i] as Analysis };
      if (!this.catalog.groups.has(key)) this.catalog.add(new Group(key, source, problem));
    }
  }

  /** Looks for the cells of a group that has none. */
  async find(group: Group): Promise<void> {
    if (group.sites.length === 0) await this.changes.find(group);
  }

  rescan(): Promise<void> {
    return this.changes.rescan();
  }

  loadPreludes(): Promise<void> {
    return updatePreludes(this.preludes, this.snippets, this.notebook);
  }

  /** Calc has been given this outcome for the site, or none yet. */
  answered(site: Site, outcome: Outcome | undefined): void {
    const shown = outcome && (site.blocked ?? outcome);
    Object.assign(site, {
      shown,
      shownError: shown ? errorOf(shown) : CalcError.NotAvailable,
      rung: false,
      rewritten: false,
    });
    this.waiting[outcome ? "delete" : "add"](site);
    this.toRing.delete(site);
    this.catalog.toTouch.delete(site);
    if (outcome) this.dresser.consider(site, outcome);
    if (outcome?.failure) this.failed(outcome.failure);
  }

  failed(failure: Failure): void {
    if (failure.missingModule) this.surroundings.failed(failure);
  }

  /** Calc will not call the site: an argument is the error `code`, or, for 0, a condition passes it over. */
  skip(site: Site, code: number): void {
    if (!site.cell || (site.skipped && site.shownError === code)) return;
    const outcome = code ? argumentError(code) : {};
    site.cell.args = undefined;
    this.notebook.flow.invalidate(site.cell);
    this.notebook.settle(site.cell, outcome);
    Object.assign(site, { skipped: true, blocked: undefined });
    this.answered(site, site.cell.outcome);
  }

  async close(documentIsGone: boolean): Promise<void> {
    this.closed = true;
    this.notebook.runner.restart("The document was closed");
    await this.lookAhead.rest();
    await this.questions.evaluator.close().catch(() => {});
    if (!documentIsGone) await Promise.all([this.changes.stop(), this.reads.stopAll()]);
    this.volatiles.forgetAll();
  }

  // What the notebook needs.

  startKernel(wake: () => void) {
    if (this.closed) throw new CellError(CalcError.Value, "The document was closed");
    return this.surroundings.startKernel(wake);
  }

  readonly wake = (): void => this.settler.request();

  timeLimit(): number {
    return this.surroundings.timeLimit();
  }

  label(cell: Cell): string {
    return [...this.preludes].find(([, each]) => each === cell)?.[0] ?? this.document.label(cell.position);
  }

  dependsOnSheet(cell: Cell): boolean {
    return (
      Boolean(this.catalog.siteOf.get(cell)?.takesFromCalc) ||
      cell.source.analysis.usesSheet ||
      this.reads.of(cell).size > 0
    );
  }

  async check(cell: Cell): Promise<void> {
    const site = this.catalog.siteOf.get(cell);
    if (!site || site.calling) return;
    for (const read of this.settling ? [] : this.reads.of(cell)) {
      const cheap = read.areas.every((area) => size(area) <= CHEAP_READ);
      if (cheap && (await this.questions.hasChanged(read))) this.notebook.flow.invalidate(cell);
    }
    if (site.calledIn === this.wave || (!site.takesFromCalc && cell.state === "stale")) return;
    const error = await (await this.document.cell(site.position)).getError();
    if (site.calledIn === this.wave || site.cell !== cell || !site.takesFromCalc || this.catalog.toMark.has(site))
      return;
    if (error && site.bare && error !== site.shownError) this.skip(site, error);
  }

  async precedents(cell: Cell): Promise<{ cells: Cell[]; objects: string[] }> {
    const found = { cells: [] as Cell[], objects: [] as string[] };
    if (cell.source.analysis.references.length > 0) await this.changes.syncSheets();
    for (const resolved of await this.questions.literalAreas(cell)) {
      const source = this.questions.sourceAt(resolved)?.cell;
      if (source?.source.keepsResult) found.objects.push(source.resultName);
      found.cells = found.cells.concat(this.questions.cellsIn(resolved.area));
    }
    return found;
  }

  async prepare(cell: Cell): Promise<boolean> {
    if (this.deferred.has(cell) && this.mustWaitForOthers(cell)) return false;
    this.deferred.delete(cell);
    if (cell.shared && this.reads.of(cell).size > 0) return true;
    for (const { area } of await this.questions.literalAreas(cell)) {
      if (contains(area, cell.position)) continue;
      if (
        (this.settling && this.reads.isConstant(areaKey(area))) ||
        (await this.document.contents(area, sheet_CellFlags.FORMULA)).length === 0
      )
        continue;
      const holes = (await this.nested(area, () => this.document.calculate(area))).length > 0;
      if (holes && this.mustWaitForOthers(cell)) return false;
    }
    return true;
  }

  answer(cell: Cell, question: Question): Promise<Answer & { cells?: Cell[] }> {
    return this.questions.answer(cell, question);
  }

  stale(cell: Cell): void {
    this.reads.forget(cell);
    const site = this.catalog.siteOf.get(cell);
    if (site) this.toRing.add(site);
    const group = this.catalog.groupOf.get(cell);
    if (!group?.last) return;
    group.renewed = 0;
    this.staleGroups.add(group);
  }

  divide(cell: Cell): void {
    const group = this.catalog.groupOf.get(cell);
    if (group?.sites.length) this.catalog.divide(group);
    else throw new CellError(CalcError.Value, "Code that changes shared variables works only in a cell's formula");
  }

  isRead(name: string, cell: Cell): boolean {
    const group = this.catalog.groupOf.get(cell);
    return Boolean(group?.sites.length) && this.catalog.noteBinding(name, group as Group);
  }

  #released(site: Site, gone: boolean): void {
    this.waiting.delete(site);
    this.toRing.delete(site);
    if (gone && site.volatile) this.volatiles.giveBack(site.volatile);
    Object.assign(site, { shown: undefined, shownError: undefined, blocked: undefined, skipped: false, rung: false });
    if (gone) this.dresser.removed(site);
  }

  #moved(site: Site): void {
    const { cell } = site;
    if (site.skipped) this.catalog.toTouch.add(site);
    for (const read of cell ? this.reads.of(cell) : []) this.reads.suspects.add(read);
    this.dresser.moved(site);
  }
}
