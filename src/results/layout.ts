/** What a result needs from the sheet besides its value: room, formats and a picture. */
import { type Grid, Kind, type Look, type Outcome, type Picture } from "../notebook/values.ts";
import type { Shape } from "./following/extent.ts";

/** More changes of kind than this in one column, and its cells are left as they are. */
const MAX_RUNS = 2000;

/** The most ranges with formatting of their own in one result. Each costs a call to Calc and an action to undo. */
const MAX_LOOKS = 5000;

/** What one column of the result holds, as far as its width and its header's alignment depend on it. */
export interface ColumnContents {
  /** The longest of its texts, and of its headers. */
  text: string;
  header: string;
  /** The rows of the numbers that may be the widest: the largest, the most negative, and those among the headers. */
  numberRows: number[];
  digits: number;
  isNumeric: boolean;
}

/** Rows `top` to `bottom` of one column of the result, which need the number format of one kind, such as dates. */
export interface Run {
  column: number;
  top: number;
  bottom: number;
  kind: Kind;
}

export interface Layout {
  /** Equal for results that need the same size, formats and picture. */
  signature: string;
  rows: number;
  columns: number;
  headerRows: number;
  runs: Run[];
  looks?: Look[];
  picture?: Picture;
  /** The cell's text is only a label for its picture. */
  isLabel?: boolean;
  /** These three are not part of the signature. */
  shape?: Shape;
  contents?: ColumnContents[];
  /** It is a table with a text or an empty cell, which Calc gets as text. */
  hasText?: boolean;
}

/** A single number that needs no format. */
export const PLAIN: Layout = { signature: "", rows: 1, columns: 1, headerRows: 0, runs: [] };
/** An error or a single text, which looks the same in any number format. */
export const BLANK: Layout = { ...PLAIN, signature: "blank" };

const ONE_NUMBER: ColumnContents = { text: "", header: "", numberRows: [0], digits: 0, isNumeric: true };

const needsFormat = (kind: Kind) => kind >= Kind.Boolean && kind <= Kind.Duration;
const pictureNumbers = new WeakMap<Picture, number>();
let pictureCount = 0;

export function layoutOf({ grid, kind, picture, failure, value }: Outcome): Layout {
  if (!grid && !picture && (kind === undefined || !needsFormat(kind))) {
    return failure || typeof value !== "number" || kind === Kind.Error ? BLANK : PLAIN;
  }
  const needs = {
    rows: grid?.rows ?? 1,
    columns: grid?.columns ?? 1,
    headerRows: grid?.headerRows ?? 0,
    runs: grid ? runsOf(grid) : kind !== undefined && needsFormat(kind) ? [{ column: 0, top: 0, bottom: 0, kind }] : [],
    looks: grid?.looks?.slice(0, MAX_LOOKS),
    isLabel: Boolean(picture) && String(value).startsWith("<> "),
  };
  const contents = grid ? contentsOf(grid) : needs.runs.map(() => ONE_NUMBER);
  if (picture && !pictureNumbers.has(picture)) pictureNumbers.set(picture, ++pictureCount);
  const signature = JSON.stringify([needs, picture && pictureNumbers.get(picture)]);
  const hasText = grid && grid.kinds.length > 1 && (grid.texts.length > 0 || grid.kinds.includes(Kind.Empty));
  return { signature, ...needs, picture, contents, hasText, shape: grid && tableShapeOf(grid) };
}

function tableShapeOf({ kinds, rows, columns, headerRows = 0 }: Grid): Shape {
  const all = Array.from({ length: columns }, (_, column) => kinds.subarray(column * rows, (column + 1) * rows));
  const hasNumbers = (cells: Uint8Array) =>
    !cells.includes(Kind.Text, 1) && cells.some((kind) => kind === Kind.Number || needsFormat(kind));
  const isText = all.every((cells) => cells[0] === Kind.Text);
  const labelColumns = Math.max(
    all.findIndex((cells) => cells.includes(Kind.Number, headerRows)),
    0,
  );
  return {
    rows,
    columns,
    headerRows,
    labelColumns,
    firstRow: !isText ? "values" : all.some(hasNumbers) ? "titles" : "text",
  };
}

/** Whether the result needs more than its value in one cell: a spill, a number format or a picture. */
export function isDecorated(layout: Layout): boolean {
  return layout !== PLAIN && layout !== BLANK;
}

/** Whether the first cell of a table needs a number format. Calc hands that on to the other cells of an array. */
export function formatsFirstCell({ runs: [first], looks = [], rows, columns }: Layout): boolean {
  const hasLook = looks.some(({ top, left, format }) => top === 0 && left === 0 && format);
  return rows * columns > 1 && (hasLook || (first?.top === 0 && first.column === 0));
}

function contentsOf({ kinds, numbers, texts, rows, columns, headerRows = 0 }: Grid): ColumnContents[] {
  let textCount = 0;
  return Array.from({ length: columns }, (_, column) => {
    const numberRows: number[] = [];
    let [text, header, numeric, highest, lowest, highestRow, lowestRow] = ["", "", 0, -1, 0, -1, -1];
    for (let row = 0, at = column * rows; row < rows; row++, at++) {
      const [kind, number] = [kinds[at], numbers[at] as number];
      if (kind === Kind.Text) {
        const each = texts[textCount++] as string;
        if (row < headerRows) header = each.length > header.length ? each : header;
        else if (each.length > text.length) text = each;
        if (row >= headerRows && each) numeric--;
      } else if (kind === Kind.Empty || kind === Kind.Error) continue;
      else if (row < headerRows) numberRows.push(row);
      else {
        numeric++;
        if (number > highest) [highest, highestRow] = [number, row];
        if (number < lowest) [lowest, lowestRow] = [number, row];
      }
    }
    numberRows.push(...[highestRow, lowestRow].filter((row) => row >= 0));
    const digits = Math.max(highest.toFixed().length, lowest.toFixed().length);
    return { text, header, numberRows, digits, isNumeric: numeric > 0 };
  });
}

function runsOf({ kinds, rows, columns, headerRows = 0 }: Grid): Run[] {
  const all: Run[] = [];
  for (let column = 0; column < columns; column++) {
    const cells = kinds.subarray(column * rows, (column + 1) * rows);
    // Midnight among other times is still a time.
    const date = cells.includes(Kind.DateTime, headerRows) ? Kind.DateTime : Kind.Date;
    const runs: Run[] = [];
    let open: Run | undefined;
    for (let row = 0; row < rows && runs.length <= MAX_RUNS; row++) {
      const kind = cells[row] === Kind.Date && row >= headerRows ? date : (cells[row] as Kind);
      if (row === headerRows || kind === Kind.Number) open = undefined;
      if (!needsFormat(kind)) continue;
      if (open?.kind === kind) open.bottom = row;
      else {
        open = { column, top: row, bottom: row, kind };
        runs.push(open);
      }
    }
    all.push(...runs);
  }
  return all;
}
