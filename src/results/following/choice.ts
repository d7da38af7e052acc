/**
 * Decides which ranges follow a table: those that cover exactly its whole columns. Nothing here uses UNO.
 *
 * A range over a part looks whole once the table has shrunk to it, and a whole column of one row looks like a single
 * cell, as which an .xlsx saves it. So both are remembered as they come about.
 */
import { createHash } from "node:crypto";
import { groupBy } from "../../notebook/group-by.ts";
import { type Area, areaKey, size } from "../../sheet/area.ts";
import { type Extent, isTopRow, lastRow, newTop, type Resize } from "./extent.ts";

/** More alike ranges than this are a filled column, and are remembered as one. */
const MAX_NUMBERED = 10;
const MAX_REMEMBERED = 200;

/** A range that something holds, such as a formula or a chart. */
export interface HeldRange {
  /** Tells it from others, and stays the same when cells move. Those with the same are told apart by their order. */
  identity: string;
  area: Area;
  /** It is written as one cell, and not as a range. */
  isCell?: boolean;
}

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

export class Choice {
  readonly #kept = { parts: new Set<string>(), cells: new Set<string>() };

  constructor(
    readonly resize: Resize,
    readonly columns: Columns,
    private readonly before: Memory,
  ) {}

  /** What is to be remembered of all the ranges that it has been shown. */
  get memory(): Memory {
    const { parts, cells } = this.#kept;
    return { parts: [...parts].slice(0, MAX_REMEMBERED), cells: [...cells].slice(0, MAX_REMEMBERED) };
  }

  get followsCells(): boolean {
    return this.before.cells.length > 0;
  }

  /** Whether a range over whole columns can start in this row. */
  mayStartIn(row: number): boolean {
    return isTopRow(this.resize, row) || (this.columns.late.length > 0 && isTopRow(this.resize, row - 1));
  }

  /** Whether it starts where a range over whole columns does. Only such ranges need to be shown to `moves`. */
  concerns({ sheet, top, left, right }: Area): boolean {
    if (sheet !== this.resize.corner.sheet || !this.mayStartIn(top)) return false;
    const columns = isTopRow(this.resize, top) ? this.columns.all : this.columns.late;
    return columns.includes(left) && columns.includes(right);
  }

  /** The new areas of those that change. Alike ranges must come in the same order each time. */
  moves<T extends HeldRange>(ranges: T[]): Map<T, Area> {
    const moves = new Map<T, Area>();
    const isCandidate = (range: T) =>
      this.concerns(range.area) &&
      (!range.isCell || this.before.cells.includes(this.#keyOf(range.identity, range.area)));
    for (const [key, alike] of groupBy(ranges.filter(isCandidate), (range) =>
      this.#keyOf(range.identity, range.area),
    )) {
      for (const [index, range] of alike.entries()) {
        const area = this.#followed(range.area, `${key}.${alike.length > MAX_NUMBERED ? "*" : index}`);
        if (!area) continue;
        if (size(area) === 1) this.#kept.cells.add(this.#keyOf(range.identity, area));
        if (areaKey(area) !== areaKey(range.area)) moves.set(range, area);
      }
    }
    return moves;
  }

  /** Undefined if it stays. */
  #followed(area: Area, key: string): Area | undefined {
    const { corner, from, to } = this.resize;
    const [bottom, right] = [area.bottom - corner.row, area.right - corner.column];
    const skipped = Number(!isTopRow(this.resize, area.top));
    const endOf = (extent: Extent) => Math.max(lastRow(extent), extent.headerRows + skipped);
    if (this.#isPart(`${key}.rows${bottom}`, bottom, endOf(from), endOf(to)) || bottom !== endOf(from))
      return undefined;
    const startsAtLeft = area.left === corner.column && right > 0;
    const isPartOfColumns =
      startsAtLeft && this.#isPart(`${key}.columns${right}`, right, from.columns - 1, to.columns - 1);
    const isWholeWidth = startsAtLeft && !isPartOfColumns && right === from.columns - 1;
    return {
      ...area,
      top: skipped ? corner.row + to.headerRows + skipped : newTop(this.resize, area.top),
      bottom: corner.row + endOf(to),
      right: isWholeWidth ? corner.column + to.columns - 1 : area.right,
    };
  }

  /** Whether a range that ends at `end` is remembered as a part, or has to be from now on. */
  #isPart(key: string, end: number, oldEnd: number, newEnd: number): boolean {
    const isPart = (end >= oldEnd && this.before.parts.includes(key)) || (end < oldEnd && end >= newEnd);
    if (isPart && end >= newEnd) this.#kept.parts.add(key);
    return isPart;
  }

  #keyOf(identity: string, { top, left, right }: Area): string {
    const { row, column } = this.resize.corner;
    // One that may follow the table's width must keep its key as it does.
    const place = [top - row, left - column, left === column && right > left ? "wide" : right - column];
    return createHash("sha1").update(`${place} ${identity}`).digest("hex").slice(0, 8);
  }
}
