/**
 * Decides which ranges follow a table as it is resized: those that cover exactly its whole columns follow its length,
 * and those that run across all its values follow its width. Nothing here uses UNO.
 *
 * Two cases cannot be told from the range alone, so they are remembered when they arise. A range over a part of the
 * table covers all of it once the table has shrunk to that part. And a whole column of a table with one row is a single
 * cell, and an .xlsx saves it as one.
 */
import { createHash } from "node:crypto";
import { groupBy } from "../../notebook/group-by.ts";
import { type Area, areaKey, size } from "../../sheet/area.ts";
import { type Extent, isTopRow, lastRow, newTop, type Resize } from "./extent.ts";

/** More ranges with the same key than this are taken for a filled column, and are remembered as one. */
const MAX_NUMBERED = 10;
const MAX_REMEMBERED = 200;

/** A range that a formula, a chart or the like refers to. */
export interface HeldRange {
  /** Identifies it, and stays the same when cells move. Ranges with the same identity are told apart by their order. */
  identity: string;
  area: Area;
  /** It is written as one cell, and not as a range. */
  isCell?: boolean;
  /** It means other rows in each cell of a filled column, so it never follows the table's length. */
  slides?: boolean;
}

/** What has to be remembered of ranges from one resize to the next, by their keys. */
export interface Memory {
  /** The ranges that stay although they cover all the rows, or all the columns. */
  parts: string[];
  /** The ranges that follow although they are one cell. */
  cells: string[];
}

/** The sheet's columns that belong to a table. */
export interface Columns {
  all: number[];
  /** The formula columns that begin in its second row of values. A range over one is whole from there too. */
  late: number[];
}

/** Decides for one resize of one table. */
export class Choice {
  readonly #kept = { parts: new Set<string>(), cells: new Set<string>() };

  constructor(
    readonly resize: Resize,
    readonly columns: Columns,
    private readonly before: Memory,
  ) {}

  /** What is to be remembered of all the ranges that `moves` has been given. */
  get memory(): Memory {
    const unseen = this.#changesWidth ? [] : this.before.parts.filter((key) => key.includes(".columns"));
    const { parts, cells } = this.#kept;
    return { parts: [...parts, ...unseen].slice(0, MAX_REMEMBERED), cells: [...cells].slice(0, MAX_REMEMBERED) };
  }

  get followsCells(): boolean {
    return this.before.cells.length > 0;
  }

  /** Whether a range that follows can start in this row. */
  mayStartIn(row: number): boolean {
    return this.#mayBeFirstRow(row) || (this.#changesWidth && this.#isInRows(row));
  }

  /** Whether the range may follow. Others need not be given to `moves`. */
  concerns(area: Area): boolean {
    return this.#startsLikeWholeColumns(area) || this.#startsLikeWholeRows(area);
  }

  /** Whether the range starts like one over a formula column that begins in the second row of values. */
  startsLate(area: Area): boolean {
    return this.#startsLikeWholeColumns(area) && !isTopRow(this.resize, area.top);
  }

  /** The new areas of the ranges that change. Those with the same identity must come in the same order each time. */
  moves<T extends HeldRange>(ranges: T[]): Map<T, Area> {
    const areas = new Map<T, Area>();
    for (const [range, key] of this.#inColumns(ranges)) {
      const area = this.#withNewRows(range.area, key);
      if (area && size(area) === 1) this.#kept.cells.add(this.#keyOf(range.identity, area));
      if (area) areas.set(range, area);
    }
    const inRows = ranges.filter(({ area }) => this.#startsLikeWholeRows(area));
    const firstRow = this.resize.corner.row;
    for (const [range, key] of numbered(inRows, ({ identity, area }) =>
      this.#keyOf(identity, { ...area, top: firstRow }),
    ))
      areas.set(range, { ...(areas.get(range) ?? range.area), right: this.#newRight(range.area, key) });
    return new Map([...areas].filter(([range, area]) => areaKey(area) !== areaKey(range.area)));
  }

  /** The ranges that cover all the rows only because the table has shrunk to them. They come as for `moves`. */
  partsThatFit<T extends HeldRange>(ranges: T[]): T[] {
    const { corner, from } = this.resize;
    return this.#inColumns(ranges)
      .filter(([{ area }]) => area.bottom === corner.row + lastRow(from))
      .filter(([, key]) => this.before.parts.includes(`${key}.rows${lastRow(from)}`))
      .map(([range]) => range);
  }

  /** The ranges that may follow the table's length, each with its key. */
  #inColumns<T extends HeldRange>(ranges: T[]): [T, string][] {
    const isRange = ({ isCell, identity, area }: T) =>
      !isCell || this.before.cells.includes(this.#keyOf(identity, area));
    const inColumns = ranges.filter((each) => !each.slides && this.#startsLikeWholeColumns(each.area) && isRange(each));
    return numbered(inColumns, ({ identity, area }) => this.#keyOf(identity, area));
  }

  get #changesWidth(): boolean {
    return this.resize.from.columns !== this.resize.to.columns;
  }

  #mayBeFirstRow(row: number): boolean {
    return isTopRow(this.resize, row) || (this.columns.late.length > 0 && isTopRow(this.resize, row - 1));
  }

  #isInRows(row: number): boolean {
    const { corner, from, to } = this.resize;
    return row >= corner.row && row <= corner.row + Math.max(lastRow(from), lastRow(to));
  }

  #startsLikeWholeColumns({ sheet, top, left, right }: Area): boolean {
    if (sheet !== this.resize.corner.sheet || !this.#mayBeFirstRow(top)) return false;
    const columns = isTopRow(this.resize, top) ? this.columns.all : this.columns.late;
    return columns.includes(left) && columns.includes(right);
  }

  /**
   * Whether the range may follow the table's width. A column that new code adds, such as a total, joins ranges over the
   * whole table, but not those over only the values of a row.
   */
  #startsLikeWholeRows({ sheet, top, bottom, left, right }: Area): boolean {
    const { corner, from, hasNewCode } = this.resize;
    const isInside = sheet === corner.sheet && this.#isInRows(top) && this.#isInRows(bottom);
    const labels = hasNewCode ? 0 : Math.max(from.labelColumns, 1);
    const isAcross = left >= corner.column && left <= corner.column + labels && right > left;
    return this.#changesWidth && isInside && isAcross && this.columns.all.includes(right);
  }

  /** The range with the table's new rows. Undefined if it keeps its rows. */
  #withNewRows(area: Area, key: string): Area | undefined {
    const { corner, from, to } = this.resize;
    const bottom = area.bottom - corner.row;
    const skipped = Number(!isTopRow(this.resize, area.top));
    const endOf = (extent: Extent) => Math.max(lastRow(extent), extent.headerRows + skipped);
    if (!this.#follows(`${key}.rows`, bottom, endOf(from), endOf(to))) return undefined;
    const top = skipped ? corner.row + to.headerRows + skipped : newTop(this.resize, area.top);
    return { ...area, top, bottom: corner.row + endOf(to) };
  }

  /** The range's new last column. It keeps at least two, or it could not be told from a range over one column. */
  #newRight({ left, right }: Area, key: string): number {
    const { corner, from, to } = this.resize;
    const endOf = ({ columns }: Extent) => Math.max(columns - 1, left - corner.column + 1);
    return this.#follows(`${key}.columns`, right - corner.column, endOf(from), endOf(to))
      ? corner.column + endOf(to)
      : right;
  }

  /** Whether a range that ends at `end` follows the table's end. A part that the table reaches is remembered. */
  #follows(key: string, end: number, oldEnd: number, newEnd: number): boolean {
    const isPart = end < oldEnd || this.before.parts.includes(key + end);
    if (isPart && end >= newEnd) this.#kept.parts.add(key + end);
    return !isPart && end === oldEnd;
  }

  /** The key under which a range is remembered. It stays the same as the range follows the table. */
  #keyOf(identity: string, { top, left, right }: Area): string {
    const { row, column } = this.resize.corner;
    const place = [top - row, left - column, right > left];
    return createHash("sha1").update(`${place} ${identity}`).digest("hex").slice(0, 8);
  }
}

/** Each with its key, which is numbered among those that have the same. */
function numbered<T>(items: T[], keyOf: (item: T) => string): [T, string][] {
  return [...groupBy(items, keyOf)].flatMap(([key, alike]) =>
    alike.map((item, index): [T, string] => [item, `${key}.${alike.length > MAX_NUMBERED ? "*" : index}`]),
  );
}
