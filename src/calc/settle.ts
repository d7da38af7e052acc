/**
 * What has to happen after a change, outside recalculation: bring the catalog up to date, make the stale cells due,
 * have Calc call them, and edit the sheet where results need it. Each step can give work to the others, so they go
 * round until none has any.
 */
import { cycle } from "../notebook/notebook.ts";
import { byPosition } from "../notebook/position.ts";
import { CalcError, failed } from "../notebook/values.ts";
import { type Area, areaAt, bounds, corner, intersection, size, subtract } from "./area.ts";
import { applyMarks, touch } from "./rewrite.ts";
import type { Site } from "./site.ts";
import type { Workbook } from "./workbook.ts";

/** A callback can be run from inside a long recalculation, so it waits until the calls have stopped. */
const QUIET_MS = 10;
/** A cell that is made due this often with no edit between is in a cycle that neither Calc nor the notebook sees. */
const MAX_RINGS = 40;
const MAX_ROUNDS = 10_000;
const LARGE_SPILL = 2000;
const SAVE_WAIT_MS = 20_000;

export class Settler {
  /** A slow call has its result, and its cell has not been told. */
  hasUndelivered = false;
  #requested = false;
  /** AutoCalculate was off at the last look. */
  manual?: boolean;
  calculationAsked = false;
  /** Ringing the bells makes every waiting cell call, so it may take a tenth of the time at most. */
  #nextBell = 0;
  #rings = new Map<Site, number>();
  #rung: Site[] = [];

  constructor(private readonly book: Workbook) {}

  /** Asks for a turn on the main thread. */
  request(delay = QUIET_MS): void {
    if (this.#requested || this.book.closed) return;
    this.#requested = true;
    const attempt = () => {
      if (this.book.idleFor < QUIET_MS || this.book.depth > 0) return void setTimeout(attempt, QUIET_MS);
      this.book.document.host.later(async () => {
        this.#requested = false;
        if (this.book.closed) return;
        if (this.book.idleFor < QUIET_MS || (await this.book.lookAhead.collect())) return this.request();
        await this.book.lookAhead.rest();
        await this.settle();
      });
    };
    setTimeout(attempt, delay);
  }

  /** With AutoCalculate off, Calc turns it on for the length of an F9. */
  async beforeCall(): Promise<void> {
    this.calculationAsked ||= await this.book.document.calculatesAutomatically();
  }

  afterCall(): void {
    if (this.book.settling) return;
    this.book.changes.deaf.edited();
    this.request();
  }

  /** Calc may be in the middle of a larger edit, so the sheet is edited now only if a program waits for the result. */
  async notified(): Promise<void> {
    const { book } = this;
    if (book.settling || book.depth > 0 || book.closed) return book.settling ? undefined : this.request();
    book.changes.deaf.edited();
    await this.settle(async () => !(await book.mayLeave()));
  }

  /** Has Calc call every site that it has not called yet. `asked`: even with AutoCalculate off. */
  async runAll(asked: boolean): Promise<void> {
    const { book } = this;
    await book.start();
    book.changes.due.push(...book.document.wholeSheets());
    this.calculationAsked = asked;
    await this.settle();
    await book.lookAhead.collect();
    for (const group of book.catalog.groups.values()) {
      if (group.cell && group.calledInAll < group.sites.length)
        for (const site of group.sites) book.catalog.toTouch.add(site);
    }
    this.calculationAsked = asked;
    await this.settle();
  }

  /** Before saving or printing. False if cells are still running. */
  async finish(): Promise<boolean> {
    const { book } = this;
    if (book.settling || book.depth > 0) return false;
    book.deadline = performance.now() + SAVE_WAIT_MS;
    this.#nextBell = 0;
    try {
      await book.start();
      book.changes.due.push(...book.document.wholeSheets());
      await this.settle();
    } finally {
      book.deadline = undefined;
    }
    return !book.notebook.runner.job && book.waiting.size === 0 && !book.slow.busy;
  }

  async settle(mayEdit: () => Promise<boolean> = async () => true): Promise<void> {
    const { book } = this;
    if (book.closed) return;
    if (book.settling || book.depth > 0) return this.request();
    Object.assign(book, { settling: true, unprompted: false });
    this.#rings = new Map();
    let edits: Promise<boolean> | undefined;
    const editable = () => (edits ??= mayEdit().then(async (may) => may && !(await book.document.isUndoing())));
    try {
      await book.start();
      const busy = book.notebook.runner.job || book.waiting.size > 0 || book.slow.busy;
      const automatic = await book.document.calculatesAutomatically();
      this.manual ??= !automatic;
      const calculates = automatic || this.calculationAsked || busy || !this.manual;
      // With AutoCalculate off, a formula that is entered again shows nothing until F9, so all must be ready to ring.
      if (!automatic && calculates)
        for (const site of book.catalog.siteOf.values()) if (!site.subscribed) book.catalog.toTouch.add(site);
      this.manual = !automatic;
      for (let round = 0; round < MAX_ROUNDS && !book.closed; round++) {
        await book.changes.collect();
        if (!calculates) return await this.#recheckReads().then(() => this.#ring());
        if (!(await this.#round(editable, automatic))) break;
      }
      await book.reads.stopIdle();
      book.dresser.rest();
    } finally {
      book.questions.recent.clear();
      book.settling = false;
      this.calculationAsked = false;
      book.newWave();
      book.surroundings.changed();
    }
  }

  /** False when there was nothing to do. */
  async #round(editable: () => Promise<boolean>, automatic: boolean): Promise<boolean> {
    const { book } = this;
    await this.#recheckReads();
    await this.#ring();
    if (this.#rung.length > 0 || book.changes.due.length > 0) {
      await this.#calculate(automatic);
      return true;
    }
    if (book.changes.hasNews || book.reads.hasNews) return true;
    await this.#touchStaleGroups();
    const { toMark, toTouch } = book.catalog;
    if (toMark.size + toTouch.size > 0 || book.dresser.hasWork) {
      const allowed = await editable();
      book.questions.recent.clear();
      if (toMark.size > 0 && allowed) return applyMarks(book).then(() => true);
      if (toTouch.size > 0) {
        this.#rung = await touch(book);
        return true;
      }
      if (allowed) return book.dresser.dress();
      this.request(0);
    }
    return (await this.#work(automatic)) || (automatic && (await this.#wakeDeafFormulas()));
  }

  async #wakeDeafFormulas(): Promise<boolean> {
    const { changes, document, notebook } = this.book;
    if (!changes.deaf.behind || notebook.runner.job) return false;
    if (!changes.watching) await changes.rescan();
    if (!(await changes.deaf.wake())) return false;
    changes.due.push(...document.wholeSheets());
    return true;
  }

  async #recheckReads(): Promise<void> {
    const { reads, questions, notebook } = this.book;
    await reads.collect();
    if (reads.suspects.size > 0) questions.recent.clear();
    for (const read of reads.suspects) {
      reads.suspects.delete(read);
      if (await questions.hasChanged(read, true)) notebook.flow.invalidate(read.cell);
    }
  }

  /** Makes Calc call the sites that are out of date: by their volatiles, or else by a touch. */
  async #ring(): Promise<void> {
    const { book } = this;
    const sites = [...book.toRing].sort(byPosition);
    book.toRing.clear();
    if (sites.length > 0) book.newWave();
    for (const site of sites) {
      const { cell } = site;
      if (!cell || site.skipped || site.isUpToDate || book.catalog.toMark.has(site) || (this.manual && site.rung))
        continue;
      const rings = (this.#rings.get(site) ?? 0) + 1;
      this.#rings.set(site, rings);
      if (rings > MAX_RINGS && cell.state === "stale")
        book.notebook.settle(cell, cycle(), book.notebook.flow.resolve(cell));
      await this.#makeDue(site);
    }
  }

  async #makeDue(site: Site): Promise<void> {
    // One that was never called is probably due already.
    if (!site.subscribed && site.shownError !== undefined) return void this.book.catalog.toTouch.add(site);
    site.rung = true;
    this.#rung.push(site);
    const { questions, reads } = this.book;
    for (const key of questions.recent.keys()) if (!reads.isConstant(key)) questions.recent.delete(key);
    this.book.changes.deaf.behind = true;
    if (site.subscribed) await site.volatile?.ring();
  }

  /** Has Calc call whatever is due, and notes the sites that it did not call. */
  async #calculate(automatic: boolean): Promise<void> {
    const { book } = this;
    if (book.lookAhead.isOutdated) await book.lookAhead.collect();
    const rung = this.#rung.splice(0);
    const due = book.changes.due.splice(0);
    // Calc has also made due whatever depends on those cells, and tells nobody.
    if (rung.length > 0) due.push(...bounds([...rung.map((site) => site.position), ...this.#sitesWithArguments()]));
    if (!automatic && (rung.length > 0 || book.slow.ringing))
      await book.document.model.as("sheet.XCalculatable").calculate();
    const errors: Area[] = [];
    const seen = new Set<string>();
    for (const each of due) {
      const key = JSON.stringify("range" in each ? each.area : each);
      if (seen.has(key) || ("sheet" in each && each.sheet >= book.document.names.length)) continue;
      seen.add(key);
      const parts = this.#aroundLargeSpills("range" in each ? each.area : each) ?? [
        "range" in each ? each.range : each,
      ];
      for (const part of parts) errors.push(...(await book.document.calculate(part)));
    }
    for (const site of errors.flatMap((area) => book.catalog.inArea(area))) {
      const unexplained = site.cell && site.takesFromCalc && site.calledIn !== book.wave && !site.shownError;
      if (unexplained && !site.rung && site.bare) book.skip(site, await this.#errorIn(site));
      else if (unexplained && !site.rung && !site.skipped) await this.#probe(site);
    }
    for (const band of due) {
      for (const site of "range" in band ? book.catalog.inArea(band.area) : []) {
        const binds = site.cell?.exports.size && site.formula.conditional && !site.skipped;
        if (binds && site.calledIn !== book.wave && !this.#rings.has(site)) await this.#probe(site);
      }
    }
    for (const site of rung.filter((each) => each.rung && each.cell && !book.catalog.toMark.has(each))) {
      const error = site.takesFromCalc ? await this.#errorIn(site) : 0;
      if (site.rewritten || (error && site.bare && (site.subscribed || error !== site.shownError)))
        book.skip(site, error);
      else book.catalog.toTouch.add(site);
    }
    if (rung.length > 0) book.reads.suspectIndirect();
  }

  /** A spill's first cell makes its call. Calc need not work out the others before somebody looks at them. */
  #aroundLargeSpills(area: Area): Area[] | undefined {
    let parts: Area[] | undefined;
    for (const { array } of this.book.arrays) {
      if (!array || size(array) < LARGE_SPILL || !intersection(array, area)) continue;
      parts = [...(parts ?? [area]).flatMap((part) => subtract(part, array)), areaAt(corner(array))];
    }
    return parts;
  }

  /** Only making a site due shows whether Calc still calls it. */
  async #probe(site: Site): Promise<void> {
    this.#rings.set(site, (this.#rings.get(site) ?? 0) + 1);
    await this.#makeDue(site);
  }

  async #errorIn(site: Site): Promise<number> {
    return (await this.book.document.cell(site.position)).getError();
  }

  #sitesWithArguments() {
    const { catalog } = this.book;
    if (this.#withArguments?.revision !== catalog.revision) {
      const spots = [...catalog.siteOf.values()].filter((site) => site.takesFromCalc).map((site) => site.position);
      const corners = bounds(spots).flatMap(({ sheet, top, left, bottom, right }) => [
        { sheet, row: top, column: left },
        { sheet, row: bottom, column: right },
      ]);
      this.#withArguments = { revision: catalog.revision, corners };
    }
    return this.#withArguments.corners;
  }
  #withArguments?: { revision: number; corners: { sheet: number; row: number; column: number }[] };

  async #touchStaleGroups(): Promise<void> {
    const { staleGroups, catalog, lookAhead } = this.book;
    if (staleGroups.size > 0) await lookAhead.collect();
    for (const group of staleGroups) {
      // In a hard recalculation, they have all been called since.
      if ((group.renewed ?? 0) < group.sites.length) for (const site of group.sites) catalog.toTouch.add(site);
      group.renewed = undefined;
    }
    staleGroups.clear();
  }

  /** Goes on with the cells that wait. True if any has been given its result. */
  async #work(automatic: boolean): Promise<boolean> {
    const { book } = this;
    await this.#run();
    if (await this.#deliver(automatic)) return true;
    if (book.notebook.runner.job || book.catalog.toMark.size > 0 || (book.waiting.size === 0 && !book.slow.busy))
      return false;
    // Nothing runs and cells still wait, so the errors that they saw are real.
    book.forcing = true;
    try {
      const asked = book.slow.busy && book.slow.queue.size === 0;
      if (asked) await this.#ringBells(automatic);
      await this.#run();
      return (await this.#deliver(automatic)) || (asked && !book.slow.busy);
    } finally {
      book.forcing = false;
    }
  }

  /** Runs what waits, oldest first, until a cell is slow. */
  async #run(): Promise<void> {
    const { book } = this;
    const { notebook, slow } = book;
    const patience = book.patience();
    await notebook.runner.checkKernel();
    await notebook.runner.finish(patience);
    for (const ticket of slow.queue) {
      const isCurrent = () => ticket.version === ticket.cell.version && notebook.flow.cells.has(ticket.cell);
      if (!notebook.runner.job && !ticket.outcome && isCurrent()) await notebook.evaluate(ticket, patience);
      if (ticket.outcome || !isCurrent()) {
        slow.finished(ticket);
        this.hasUndelivered = true;
      } else if (notebook.runner.job) return;
    }
    for (const site of [...book.waiting].sort(byPosition)) {
      if (notebook.runner.job || this.hasUndelivered) return;
      if (site.cell) await notebook.bring(site.cell, patience);
    }
  }

  async #deliver(automatic: boolean): Promise<boolean> {
    const { book } = this;
    for (const site of book.waiting) if (site.cell?.state === "fresh") book.toRing.add(site);
    await this.#ring();
    if (this.#rung.length + book.catalog.toTouch.size > 0) return true;
    const running = Boolean(book.notebook.runner.job);
    if (!this.hasUndelivered && !(running && book.slow.busy && this.#mayBeOutdated())) return false;
    if (running && performance.now() < this.#nextBell) {
      this.#queued = 0;
      this.request(this.#nextBell - performance.now());
      return false;
    }
    await this.#ringBells(automatic);
    return true;
  }

  /** More calls have come while one runs: its cell may have been edited, and then it need not finish. */
  #mayBeOutdated(): boolean {
    const queued = this.book.slow.queue.size + this.book.waiting.size;
    const grown = queued > 1 && queued > this.#queued;
    this.#queued = queued;
    return grown;
  }
  #queued = 0;

  async #ringBells(automatic: boolean): Promise<void> {
    const { book } = this;
    const started = performance.now();
    this.hasUndelivered = false;
    book.changes.deaf.behind = true;
    const unwanted = await book.slow.ring(async () => {
      book.changes.due.push(...book.document.wholeSheets());
      await this.#calculate(automatic);
    });
    const running = book.notebook.runner.job?.request;
    if (unwanted.some((ticket) => ticket.args === running?.args))
      book.notebook.runner.stop("The cell was changed while it ran");
    book.reads.suspectIndirect();
    this.#nextBell = performance.now() + 10 * (performance.now() - started);
  }

  /** Python > Stop: the running cell and all that wait get an error, which stays until they change. */
  async stop(): Promise<void> {
    const { book } = this;
    const stopped = failed(CalcError.Value, "KeyboardInterrupt: the cell was stopped");
    const running = book.notebook.runner.job?.request;
    for (const ticket of book.slow.queue) if (ticket.args !== running?.args) ticket.outcome ??= stopped;
    for (const { cell } of book.waiting) if (cell?.state === "stale") cell.fatal = stopped;
    book.notebook.runner.stop(stopped.failure?.message ?? "");
    await this.settle();
  }
}
