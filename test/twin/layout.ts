/**
 * Where things are in the twins' workbook.
 *
 * Three sheets have the same tables in the same places. On Python they are results of Python, on Typed they are typed
 * in, and on Array they are ordinary array formulas. Each table has a block of rows to itself, and starts in column A.
 */
import { columnName } from "../support/objects.ts";
import { RESULTS, type Result, type Typed } from "./results.ts";

export const TWINS = ["Python", "Typed", "Array"] as const;
export type Twin = (typeof TWINS)[number];

export const BLOCK_ROWS = 10;
export const TABLE_COLUMNS = 4;

/** The columns to the right of the tables. They are typed in on all three sheets. */
export const BESIDE = {
  /** In every row, the key of the row's table. */
  key: "F",
  /** The criteria for database functions: the first cell of the table, and its key. */
  criteria: "G",
  /** Values to look for, which a validity rule checks against the first column of the table. */
  candidates: "H",
  /** The same values, under rules whose formula has the call itself. */
  nestedCandidates: "I",
  /** Cells for conditional formats to colour. */
  equalsKey: "J",
  isRepeated: "K",
};

export const quoted = (value: string | number) =>
  typeof value === "number" ? String(value) : `"${value.replaceAll('"', '""')}"`;

export const isError = (value: Typed): value is { error: string; formula: string } =>
  typeof value === "object" && value !== null && "error" in value;

/** What reading a cell with this value gives. */
export function shown(value: Typed): string | number {
  if (value === null) return "";
  if (typeof value === "object") return isError(value) ? value.error : value.date;
  return typeof value === "boolean" ? Number(value) : value;
}

const swapCase = (text: string) =>
  [...text].map((char) => (char === char.toLowerCase() ? char.toUpperCase() : char.toLowerCase())).join("");

export class Table {
  readonly height: number;
  readonly width: number;
  /** A value of the first column, from below the header if there is one. */
  readonly key: string | number;
  /** The key, other values of the first column, the key in another case, and a text that is not there. */
  readonly candidates: (string | number)[];

  constructor(
    readonly result: Result,
    readonly placement: "spilled" | "fixed",
    /** The number of its first row. */
    readonly top: number,
  ) {
    this.height = result.rows.length;
    this.width = result.rows[0].length;
    const [first, ...rest] = result.rows.map(([value]) => value);
    const values = [...rest, first].filter((value) => value !== null && !isError(value)).map(shown);
    this.key = values[0];
    const recased = typeof this.key === "string" ? swapCase(this.key) : String(this.key);
    this.candidates = [...new Set([...values, recased, "absent"])];
  }

  get name() {
    return `${this.result.name}, ${this.placement}`;
  }

  /** An address for the API. Rows and columns count from 0 within the table. */
  address(twin: Twin, [top, left, bottom, right] = [0, 0, this.height - 1, this.width - 1]) {
    const [from, to] = [`${columnName(left)}${this.top + top}`, `${columnName(right)}${this.top + bottom}`];
    return from === to ? `${twin}.${from}` : `${twin}.${from}:${to}`;
  }

  /** An absolute reference for a formula. */
  reference(twin: Twin, box?: [number, number, number, number]) {
    return absolute(this.address(twin, box));
  }

  /** The first `rows` cells of one of the columns in `BESIDE`. */
  beside(twin: Twin, column: string, rows = this.candidates.length) {
    return `${twin}.${column}${this.top}:${column}${this.top + rows - 1}`;
  }

  /** What stands for the table inside a formula: the call, a reference to the typed cells, or a constant. */
  expression(twin: Twin) {
    const { call, rows, scalar } = this.result;
    if (twin === "Python") return call;
    if (twin === "Typed") return this.reference(twin);
    if (scalar) return quoted(shown(rows[0][0]));
    const constant = (element: (value: Typed) => string) =>
      `{${rows.map((row) => row.map(element).join(";")).join("|")}}`;
    // An array constant cannot hold an error.
    let array = constant((value) => quoted(isError(value) ? 0 : shown(value)));
    for (const error of new Set(rows.flat().filter(isError)))
      array = `IF(${constant((value) => (value === error ? "1" : "0"))};${error.formula};${array})`;
    return array;
  }
}

export const absolute = (address: string) => `$${address.replace(/(?<=[.:])([A-Z]+)(\d+)/g, "$$$1$$$2")}`;

export const TABLES = [
  ...RESULTS.filter((result) => !result.onlyFixed).map((result) => [result, "spilled"] as const),
  ...RESULTS.map((result) => [result, "fixed"] as const),
].map(([result, placement], index) => new Table(result, placement, index * BLOCK_ROWS + 1));

export const LAST_ROW = TABLES.length * BLOCK_ROWS;
export const SPILLED = TABLES.filter((table) => table.placement === "spilled");
export const THOROUGH = TABLES.filter((table) => table.result.thorough);
/** Those whose call also stands in names, filled columns, conditional formats and validity rules. */
export const IN_RULES = SPILLED.filter((table) => table.result.thorough);
