/** The size of a table, as the ranges and formula columns that follow it see it. Nothing here uses UNO. */
import type { Area, Spot } from "../../sheet/area.ts";

export interface Extent {
  headerRows: number;
  /** The result declares no header, but its first row has titles. */
  isHeaderImplied: boolean;
  /** The rows of values, below the header. There may be none. */
  rows: number;
  columns: number;
  /** How many columns, from the left, hold no numbers. */
  labelColumns: number;
}

/** The size and layout of a result as Python gave it. `rows` includes the header. */
export interface Shape {
  rows: number;
  columns: number;
  headerRows: number;
  labelColumns: number;
  /** `titles`: all text, above a column of numbers. */
  firstRow: "titles" | "text" | "values";
}

/** A table that goes from one extent to another. */
export interface Resize {
  corner: Spot;
  from: Extent;
  to: Extent;
  /** The table's own formula has been changed, and not only its data. */
  hasNewCode: boolean;
}

/**
 * The extent of a result. A single value counts as a table that has lost its rows. If that table had no header, a
 * `number` counts as its one row. A `text` does not, since an empty list gives one too.
 */
export function extentOf(shape: Shape | "number" | "text", before?: Extent): Extent {
  if (typeof shape === "string") {
    const { headerRows = 0, isHeaderImplied = false, columns = 1, labelColumns = 0 } = before ?? {};
    return { headerRows, isHeaderImplied, rows: Number(headerRows === 0 && shape === "number"), columns, labelColumns };
  }
  const hasTitles = shape.firstRow === "titles" || (shape.firstRow === "text" && Boolean(before?.isHeaderImplied));
  const isHeaderImplied = shape.headerRows === 0 && hasTitles;
  const headerRows = isHeaderImplied ? 1 : shape.headerRows;
  // With one column, a reference to the whole table could not be told from one to that column any more.
  const columns = Math.max(shape.columns, Math.min(before?.columns ?? 1, 2));
  const rows = shape.rows - headerRows;
  return {
    headerRows,
    isHeaderImplied,
    rows,
    columns,
    labelColumns: (rows === 0 && before ? before : shape).labelColumns,
  };
}

export const isSameExtent = (a: Extent, b: Extent): boolean =>
  a.headerRows === b.headerRows && a.rows === b.rows && a.columns === b.columns;

/** The last row, counted from the table's first. No range is empty, so a table with no values counts as having one. */
export const lastRow = ({ headerRows, rows }: Extent): number => headerRows + Math.max(rows, 1) - 1;

/** The rows of values, in the table's first column. */
export function valuesOf({ sheet, row, column }: Spot, extent: Extent): Area {
  return { sheet, top: row + extent.headerRows, bottom: row + lastRow(extent), left: column, right: column };
}

/** Whether the row is the table's first, one of its headers, or its first row of values. */
export function isTopRow({ corner, from }: Resize, row: number): boolean {
  return row >= corner.row && row <= corner.row + from.headerRows;
}

/** Where a range that starts in a top row (see `isTopRow`) starts after the resize. */
export function newTop({ corner, from, to }: Resize, row: number): number {
  const offset = row - corner.row;
  if (offset === 0) return row;
  return corner.row + (offset === from.headerRows ? to.headerRows : Math.min(offset, Math.max(to.headerRows - 1, 0)));
}
