/**
 * The reads that running code has made through `xl()` and `calc`. Calc knows nothing of those dependencies, so a read
 * that may have changed, a *suspect*, is made again and compared.
 *
 * After the entry of one cell, the suspects are the reads in the bands of rows that Calc notifies. A large range has a
 * listener of its own instead, so that typing beside it costs nothing. After any other edit, all reads are suspects.
 */
import { sheet_CellFlags, sheet_FormulaResult } from "libreoffice-unotypes";
import type { Catalog } from "../../cells/catalog.ts";
import type { Cell } from "../../notebook/cell.ts";
import { addTo } from "../../notebook/dataflow.ts";
import type { SheetQuestion } from "../../notebook/protocol.ts";
import { type Area, areaKey, intersection, size } from "../../sheet/area.ts";
import { areasOf, type Document } from "../../sheet/document.ts";
import { type Watch, watch } from "../../sheet/notifications/watch.ts";

/** Reading this many cells again takes about as long as asking Calc anything. */
export const SMALL_RANGE = 1000;

export interface Read {
  cell: Cell;
  question: SheetQuestion;
  /** Equal for equal answers. */
  digest: string;
  areas: Area[];
  /** It depends on names or on a table's headers, which change with none of its cells changing. */
  named: boolean;
  /** It saw a Python cell that had not been given its latest result. */
  isTooEarly: boolean;
}

/** A range with all the reads of it. Only a large one has a `watch`. */
interface ReadRange {
  area: Area;
  reads: Set<Read>;
  watch?: Watch;
  /** How many of its cells are formulas. Undefined until they have been counted, and after a change. */
  formulas?: number;
}

interface ReadsHost {
  /** Calc has notified a large range. */
  notified(): Promise<void>;
  /** There are suspects, so the `recheck` step is needed. */
  suspected(): void;
  isLive(cell: Cell): boolean;
}

export class Reads {
  readonly suspects = new Set<Read>();
  readonly named = new Set<Read>();
  readonly #tooEarly = new Set<Read>();
  /** Reads made in a hard recalculation. That ends by notifying every watch, which need not make them suspects. */
  readonly #recalculated = new Set<Read>();
  readonly #byCell = new Map<Cell, Set<Read>>();
  readonly #ranges = new Map<string, ReadRange>();
  /** The ranges that may hold formulas. */
  readonly #mayHoldFormulas = new Set<ReadRange>();
  readonly #unused = new Set<ReadRange>();

  constructor(
    private readonly document: Document,
    private readonly catalog: Catalog,
    private readonly host: ReadsHost,
  ) {}

  get rangeCount(): number {
    return this.#ranges.size;
  }

  of(cell: Cell): ReadonlySet<Read> {
    return this.#byCell.get(cell) ?? new Set();
  }

  has(cell: Cell, question: SheetQuestion): boolean {
    const key = JSON.stringify(question);
    return [...this.of(cell)].some((each) => JSON.stringify(each.question) === key);
  }

  async add(read: Read, inRecalculation = false): Promise<void> {
    const mayRepeat = read.cell.shared || this.host.isLive(read.cell);
    if (mayRepeat && this.has(read.cell, read.question)) return;
    addTo(this.#byCell, read.cell, read);
    if (read.named) this.named.add(read);
    if (read.isTooEarly) this.#tooEarly.add(read);
    if (inRecalculation) this.#recalculated.add(read);
    for (const area of read.areas) {
      const range = this.#ranges.get(areaKey(area)) ?? { area, reads: new Set() };
      if (range.formulas !== 0) this.#mayHoldFormulas.add(range);
      this.#ranges.set(areaKey(area), range);
      range.reads.add(read);
      if (size(area) > SMALL_RANGE) range.watch ??= await this.#watch(range);
    }
  }

  /** The same answer has been read again, perhaps from other cells. */
  async replace(old: Read, read: Read): Promise<void> {
    if (!this.of(old.cell).has(old)) return;
    this.#remove(old);
    await this.add(read);
  }

  /** Drops the node's reads. Their ranges stay watched until `dropUnused`. */
  forget(cell: Cell): void {
    for (const read of this.of(cell)) this.#remove(read);
    this.#byCell.delete(cell);
  }

  /**
   * From now on a notification makes every read of its range a suspect. Call it at each edit, and when Calc is idle.
   */
  forgetRecalculation(): void {
    this.#recalculated.clear();
  }

  /**
   * Makes suspects of the reads in `area`, or of all ranges. Large ranges are left to their own watches, unless
   * `evenLarge` says that Calc will not notify those.
   */
  suspectIn(area: Area | undefined, evenLarge: boolean): void {
    for (const range of this.#ranges.values())
      if ((evenLarge || !range.watch) && (!area || intersection(area, range.area))) this.#suspect(range);
  }

  suspectAll(): void {
    this.suspectIn(undefined, true);
    for (const reads of this.#byCell.values()) for (const read of reads) this.suspect(read);
  }

  /**
   * Call it when Python results have changed. The notebook tracks reads of the Python cells themselves. This makes
   * suspects of the reads that a result may reach through an ordinary formula, or that came too early for it.
   */
  async suspectIndirect(): Promise<void> {
    for (const read of this.#tooEarly) this.suspect(read);
    for (const range of [...this.#mayHoldFormulas]) {
      const isIndirect = range.reads.size > 0 && (await this.#countFormulas(range)) > this.#trackedIn(range.area);
      if (isIndirect) for (const read of range.reads) this.suspect(read);
    }
  }

  suspect(read: Read): void {
    this.suspects.add(read);
    this.host.suspected();
  }

  /** Counts the formulas in the large suspect ranges. A range with none stays cached from the recheck to the rerun. */
  async classifySuspects(): Promise<void> {
    for (const area of [...this.suspects].flatMap((read) => read.areas)) {
      const range = this.#ranges.get(areaKey(area));
      if (range?.watch) await this.#countFormulas(range);
    }
  }

  /** Whether the range with this `areaKey` held no formula when they were last counted. */
  isConstant(key: string): boolean {
    return this.#ranges.get(key)?.formulas === 0;
  }

  /** Whether the range may hold formulas other than Python cells whose changes the notebook tracks. */
  mayBeIndirect(area: Area): boolean {
    const range = this.#ranges.get(areaKey(area));
    return range !== undefined && this.#exists(range) && (range.formulas ?? size(area)) > this.#trackedIn(area);
  }

  /** Makes all watches anew. An edit may have moved one, or stopped its notifications. */
  async rewatch(): Promise<void> {
    await this.dropUnused();
    for (const range of this.#ranges.values()) {
      await range.watch?.stop();
      range.watch = size(range.area) > SMALL_RANGE && this.#exists(range) ? await this.#watch(range) : undefined;
    }
  }

  /**
   * Stops watching ranges that nothing reads. `forget` does not: a cell that runs again mostly reads the same ranges.
   */
  async dropUnused(): Promise<void> {
    for (const range of this.#unused) {
      this.#unused.delete(range);
      if (range.reads.size > 0) continue;
      this.#ranges.delete(areaKey(range.area));
      this.#mayHoldFormulas.delete(range);
      await range.watch?.stop();
    }
  }

  async stop(): Promise<void> {
    for (const range of this.#ranges.values()) await range.watch?.stop();
    this.#ranges.clear();
  }

  /** Its sheet may have been deleted since it was read. */
  #exists({ area }: ReadRange): boolean {
    return area.sheet < this.document.names.length;
  }

  #suspect(range: ReadRange): void {
    range.formulas = undefined;
    this.#mayHoldFormulas.add(range);
    for (const read of range.reads) this.suspect(read);
  }

  #remove(read: Read): void {
    for (const set of [this.suspects, this.named, this.#tooEarly, this.#recalculated]) set.delete(read);
    this.#byCell.get(read.cell)?.delete(read);
    for (const area of read.areas) {
      const range = this.#ranges.get(areaKey(area));
      if (range?.reads.delete(read) && range.reads.size === 0) this.#unused.add(range);
    }
  }

  #watch(range: ReadRange): Promise<Watch> {
    return watch(this.document, range.area, () => {
      const justRead = [...range.reads].filter((read) => this.#recalculated.delete(read)).length;
      if (range.formulas !== 0 || justRead < range.reads.size || justRead === 0) this.#suspect(range);
      return this.host.notified();
    });
  }

  /** Asking for formulas by their results calculates them, but is five times as quick among many numbers. */
  async #countFormulas(range: ReadRange): Promise<number> {
    if (range.formulas !== undefined || !this.#exists(range)) return range.formulas ?? 0;
    const { VALUE, STRING, ERROR } = sheet_FormulaResult;
    const query = range.watch && (await this.document.range(range.area)).as("sheet.XCellRangesQuery");
    const blocks = query
      ? await areasOf(await query.queryFormulaCells(VALUE | STRING | ERROR))
      : await this.document.contents(range.area, sheet_CellFlags.FORMULA);
    range.formulas = blocks.reduce((sum, block) => sum + size(block), 0);
    if (range.formulas === 0) this.#mayHoldFormulas.delete(range);
    return range.formulas;
  }

  /** How many of the area's cells are Python cells whose changes the notebook tracks. */
  #trackedIn(area: Area): number {
    return this.catalog.inArea(area).filter((site) => site.cell && site.bare && !site.array).length;
  }
}
