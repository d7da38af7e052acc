/** Reads cells with their types, and prepares values for Calc. */
import { createHash } from "node:crypto";
import type { util_Date } from "libreoffice-unotypes";
import { CalcError, CellError, type Grid, Kind } from "../notebook/values.ts";
import { get, type UnoObject } from "../uno/helpers.ts";
import { RawDouble } from "../urp/types.ts";
import { type Area, areaName, corner, height, type Spot, size, width } from "./area.ts";
import type { Document } from "./document.ts";
import { fillErrorCodes, spotIn } from "./error-codes.ts";
import { FormatReader } from "./format-kinds.ts";
import { parseFormula } from "./formulas/formula.ts";
import { count, LIMITS } from "./limits.ts";

/** Larger parts fall out of the processor's cache, and take a fifth longer. */
const CELLS_PER_READ = 1 << 15;
const NO_CONVERGENCE = 523;
/** A cycle spreads to every cell in it, so the first few errors tell. */
const ERRORS_LOOKED_AT = 8;

export type CalcValue = number | string | RawDouble;

/** Calc shows a NaN whose low bits are an error code as that error. */
export function errorValue(code: number): RawDouble {
  return new RawDouble(0x7ff80000, code & 0xffff || CalcError.Value);
}

export function errorName(code: number): string {
  const names: Record<number, string> = { 503: "#NUM!", 519: "#VALUE!", 524: "#REF!", 525: "#NAME?", 532: "#DIV/0!" };
  return code === CalcError.NotAvailable ? "#N/A" : (names[code] ?? `Err:${code}`);
}

/** Days from 1899-12-30 to the document's null date. */
export async function nullDateOffset(document: Document): Promise<number> {
  const { Year, Month, Day } = await get<util_Date>(document.model, "NullDate");
  return Math.round((Date.UTC(Year, Month - 1, Day) - Date.UTC(1899, 11, 30)) / 86_400_000);
}

export const isDate = (kind: Kind | undefined): boolean => kind === Kind.Date || kind === Kind.DateTime;

export function toCalc(kind: Kind, number: number, nullDate: number): CalcValue {
  if (kind === Kind.Empty) return "";
  if (kind === Kind.Error || !Number.isFinite(number)) return errorValue(kind === Kind.Error ? number : CalcError.Num);
  return isDate(kind) ? number - nullDate : number;
}

/** `empty` is what an empty cell becomes. */
export function toRows(grid: Grid, nullDate: number, empty: unknown = ""): unknown[][] {
  const rows: unknown[][] = Array.from({ length: grid.rows }, () => new Array(grid.columns));
  let [at, text] = [0, 0];
  for (let column = 0; column < grid.columns; column++) {
    for (const row of rows) {
      const kind = grid.kinds[at] as Kind;
      const number = grid.numbers[at++] as number;
      row[column] =
        kind === Kind.Text ? grid.texts[text++] : kind === Kind.Empty ? empty : toCalc(kind, number, nullDate);
    }
  }
  return rows;
}

/** For what a call returns to Calc. An empty cell of a table is text too. */
export function isTableWithText(result: unknown): boolean {
  return Array.isArray(result) && result.some((row: unknown[]) => row.some((value) => typeof value === "string"));
}

/** Calc hands over the tabs of a cell with several lines as U+0001. */
export function cellText(text: string): string {
  return text.includes("\u0001") ? text.replaceAll("\u0001", "\t") : text;
}

/** From what `getDataArray` gives: an empty text for a blank, and nothing for an error. */
export function toGrid(rows: unknown[][], columns = rows[0]?.length ?? 0): Grid {
  const builder = new GridBuilder(rows.length, columns);
  builder.add(rows);
  return builder.grid();
}

/** Takes rows as they arrive, so that a large range is never held as JavaScript values. */
class GridBuilder {
  /** How many rows and columns there are up to the last that holds something. */
  readonly filled = { rows: 0, columns: 0 };
  readonly #kinds: Uint8Array;
  readonly #numbers: Float64Array;
  readonly #textsByColumn: string[][];
  #added = 0;

  constructor(
    private readonly rows: number,
    private readonly columns: number,
  ) {
    this.#kinds = new Uint8Array(rows * columns);
    this.#numbers = new Float64Array(rows * columns);
    this.#textsByColumn = Array.from({ length: columns }, () => []);
  }

  add(rows: unknown[][]): void {
    const [kinds, numbers, { filled }] = [this.#kinds, this.#numbers, this];
    for (const [column, texts] of this.#textsByColumn.entries()) {
      let last = -1;
      for (let r = 0, at = column * this.rows + this.#added; r < rows.length; r++, at++) {
        const value = (rows[r] as unknown[])[column];
        if (typeof value === "number") {
          kinds[at] = Kind.Number;
          numbers[at] = value;
        } else if (typeof value !== "string") kinds[at] = Kind.Error;
        else if (value === "") continue;
        else {
          kinds[at] = Kind.Text;
          texts.push(cellText(value));
        }
        last = r;
      }
      if (last < 0) continue;
      filled.rows = Math.max(filled.rows, this.#added + last + 1);
      filled.columns = Math.max(filled.columns, column + 1);
    }
    this.#added += rows.length;
  }

  /** What is left out must be empty. */
  grid(rows = this.rows, columns = this.columns): Grid {
    const cut = <T extends Uint8Array | Float64Array>(cells: T): T => {
      if (rows * columns === cells.length) return cells;
      for (let column = 1; column < columns; column++)
        cells.copyWithin(column * rows, column * this.rows, column * this.rows + rows);
      return cells.slice(0, rows * columns) as T;
    };
    const texts = ([] as string[]).concat(...this.#textsByColumn);
    return { rows, columns, kinds: cut(this.#kinds), numbers: cut(this.#numbers), texts };
  }
}

/** Cuts parts out of the grid that was read from `around`. */
export function slicer(whole: Grid, around: Area): (area: Area) => Grid {
  let texts = 0;
  const textIndex = Int32Array.from(whole.kinds, (kind) => (kind === Kind.Text ? texts++ : -1));
  return (area) => {
    const [rows, columns] = [height(area), width(area)];
    const grid: Grid = {
      rows,
      columns,
      kinds: new Uint8Array(size(area)),
      numbers: new Float64Array(size(area)),
      texts: [],
    };
    for (let column = 0; column < columns; column++) {
      const from = (area.left - around.left + column) * whole.rows + area.top - around.top;
      grid.kinds.set(whole.kinds.subarray(from, from + rows), column * rows);
      grid.numbers.set(whole.numbers.subarray(from, from + rows), column * rows);
      for (const index of textIndex.subarray(from, from + rows))
        if (index >= 0) grid.texts.push(whole.texts[index] as string);
    }
    return grid;
  };
}

export function digest({ rows, kinds, numbers, texts }: Grid): string {
  return createHash("sha1")
    .update(`${rows},`)
    .update(kinds)
    .update(numbers)
    .update(JSON.stringify(texts))
    .digest("base64");
}

/** Whether it has an error other than #N/A, which is only a missing value. */
export function hasRealErrors({ kinds, numbers }: Grid): boolean {
  for (let at = kinds.indexOf(Kind.Error); at >= 0; at = kinds.indexOf(Kind.Error, at + 1))
    if (numbers[at] !== CalcError.NotAvailable) return true;
  return false;
}

/** Where the first few cells with one of these errors are, in a grid that was read from `area`. */
export function firstErrors(area: Area, grid: Grid, codes: number[]): Spot[] {
  const { kinds, numbers } = grid;
  const spots: Spot[] = [];
  for (
    let at = kinds.indexOf(Kind.Error);
    at >= 0 && spots.length < ERRORS_LOOKED_AT;
    at = kinds.indexOf(Kind.Error, at + 1)
  )
    if (codes.includes(numbers[at] as number)) spots.push(spotIn(area, grid, at));
  return spots;
}

/** Such a cell fails whatever it reads. Yet Calc reads other cells in that range's place, and may find a cycle there. */
function passesDeletedRange(formula: string): boolean {
  const { bare, calls } = parseFormula(formula.replace(/^\{(.*)\}$/s, "$1"));
  return bare && (calls.at(-1)?.args ?? []).some((arg) => arg.includes("#REF!") && !/["(]/.test(arg));
}

export class RangeReader {
  readonly #formats: FormatReader;

  constructor(private readonly document: Document) {
    this.#formats = new FormatReader(document);
  }

  /** For a calculation: errors have their codes, and a cell in a cycle fails it. */
  async read(area: Area): Promise<Grid> {
    const grid = await this.readAsShown(area);
    await fillErrorCodes(this.document, area, grid);
    await this.#refuseCycles(area, grid);
    return grid;
  }

  /** Whole columns end after their last filled row, and whole rows after their last filled column. */
  async readAsShown(whole: Area): Promise<Grid> {
    const { document } = this;
    const openBelow = whole.bottom >= document.extent.bottom && height(whole) > 1;
    const openRight = whole.right >= document.extent.right && width(whole) > 1;
    const used = openBelow || openRight ? await document.usedArea(whole.sheet, whole) : whole;
    const area = {
      ...whole,
      bottom: openBelow ? Math.max(whole.top, used.bottom) : whole.bottom,
      right: openRight ? Math.max(whole.left, used.right) : whole.right,
    };
    if (size(area) > LIMITS.cellsIn) {
      const message = `${areaName(area)} has ${count(size(area))} cells; at most ${count(LIMITS.cellsIn)} can be read`;
      throw new CellError(CalcError.Value, message);
    }
    const builder = new GridBuilder(height(area), width(area));
    const range = await (size(area) === 1 ? this.#readCell(area, builder) : this.#readInParts(area, builder));
    const { rows, columns } = builder.filled;
    const grid = builder.grid(openBelow ? rows : undefined, openRight ? Math.max(columns, 1) : undefined);
    if (grid.kinds.includes(Kind.Number)) await this.#applyFormats(area, range, grid);
    return grid;
  }

  async #readCell(area: Area, builder: GridBuilder): Promise<UnoObject> {
    const cell = await this.document.cell(corner(area));
    // One round trip, where `getDataArray` takes two. All that is not a number gives 0.
    const value = await cell.getValue();
    builder.add(value ? [[value]] : await cell.as("sheet.XCellRangeData").getDataArray());
    return cell;
  }

  async #readInParts(area: Area, builder: GridBuilder): Promise<UnoObject> {
    const range = await this.document.range(area);
    const step = Math.ceil(CELLS_PER_READ / width(area));
    for (let top = area.top; top <= area.bottom; top += step) {
      const bottom = Math.min(top + step - 1, area.bottom);
      const part = step >= height(area) ? range : await this.document.range({ ...area, top, bottom });
      builder.add(await part.as("sheet.XCellRangeData").getDataArray());
    }
    return range;
  }

  /** A cell in a cycle is no missing value: computing on without it would give a wrong number. */
  async #refuseCycles(area: Area, grid: Grid): Promise<void> {
    for (const spot of firstErrors(area, grid, [CalcError.Circular, NO_CONVERGENCE])) {
      if (passesDeletedRange(await (await this.document.cell(spot)).getFormula())) continue;
      throw new CellError(CalcError.Circular, `Circular reference through ${this.document.label(spot)}`);
    }
  }

  async #applyFormats(area: Area, range: UnoObject, { kinds, numbers, rows, columns }: Grid): Promise<void> {
    let nullDate: number | undefined;
    for (const { kind, blocks } of await this.#formats.read(area, range)) {
      if (isDate(kind)) nullDate ??= await nullDateOffset(this.document);
      const shift = isDate(kind) ? (nullDate ?? 0) : 0;
      for (const block of blocks) {
        const [from, to] = [block.top - area.top, Math.min(block.bottom - area.top, rows - 1)];
        for (let column = block.left - area.left; column <= Math.min(block.right - area.left, columns - 1); column++) {
          for (let at = column * rows + from; at <= column * rows + to; at++) {
            if (kinds[at] !== Kind.Number) continue;
            kinds[at] = kind;
            numbers[at] = (numbers[at] as number) + shift;
          }
        }
      }
    }
  }
}
