/** Reads formulas from the sheets. */
import { sheet_CellFlags } from "libreoffice-unotypes";
import type { UnoObject } from "../uno/helpers.ts";
import { type Area, contains, corner, intersection, type Spot, size, subtract, width } from "./area.ts";
import { clusters } from "./clusters.ts";
import { type Reading, WORTH_COMPARING, withoutCopies } from "./copies.ts";
import type { Document } from "./document.ts";

/** Every cell of an array formula reports the formula, so this is also how much of a large one may be read in vain. */
const READ_AT_ONCE = 4096;
const LARGE_ARRAY = 500;

export interface FormulaCell extends Spot {
  /** Without the braces of an array formula. */
  formula: string;
  array?: Area;
}

/** It may depend on functions, names and literals, but not on references: once it has said no, it is not shown copies. */
type Wanted = Pick<RegExp, "test">;

export interface Scan {
  /** In no particular order. */
  cells: FormulaCell[];
  /** Where the formulas lie, wanted or not. Large array formulas may be left out. */
  blocks: Area[];
}

/**
 * Calculates nothing. An array formula belongs to the area that holds its first cell. `range` is that area's object,
 * if one is at hand.
 */
export async function scanFormulas(document: Document, area: Area, wanted: Wanted, range?: UnoObject): Promise<Scan> {
  return new Scanner(document, area, wanted).scan(await document.contents(area, sheet_CellFlags.FORMULA, range));
}

class Scanner implements Reading {
  readonly #cells: FormulaCell[] = [];
  readonly #arrays: Area[] = [];
  readonly #largeArrays: Area[] = [];

  constructor(
    private readonly document: Document,
    private readonly area: Area,
    private readonly wanted: Wanted,
  ) {}

  async scan(blocks: Area[]): Promise<Scan> {
    const small: Area[] = [];
    for (const block of blocks) {
      for (const part of size(block) < WORTH_COMPARING ? [block] : await withoutCopies(this.document, block, this)) {
        if (size(part) < WORTH_COMPARING) small.push(part);
        else await this.#readInStrips(part);
      }
    }
    for (const { box, blocks } of clusters(this.#outsideLargeArrays(small), READ_AT_ONCE))
      await this.#read(box, blocks);
    return { cells: this.#cells, blocks: this.#outsideLargeArrays(blocks) };
  }

  /** For a part of a large block. An array formula at its far edge may go on for a million cells, so it is measured. */
  async read(part: Area): Promise<string[][]> {
    const rows = await this.#read(part, [part]);
    const column = rows.at(-1)?.findLastIndex((text) => text.startsWith("{")) ?? -1;
    const spot = { sheet: part.sheet, row: part.bottom, column: part.left + column };
    if (column >= 0 && !this.#isInKnownArray(spot)) await this.#measureArray(spot);
    return rows;
  }

  matters(formula: string): boolean {
    return this.wanted.test(formula);
  }

  isDone(area: Area): boolean {
    return this.#outsideLargeArrays([area]).length === 0;
  }

  async #readInStrips(block: Area): Promise<void> {
    const todo = [block];
    for (let part = todo.pop(); part; part = todo.pop()) {
      const { top, bottom } = part;
      const array = this.#largeArrays.find((each) => intersection(each, part));
      const last = Math.min(top + Math.ceil(READ_AT_ONCE / width(part)) - 1, bottom);
      if (array) todo.push(...subtract(part, array));
      else {
        await this.read({ ...part, bottom: last });
        if (last < bottom) todo.push({ ...part, top: last + 1 });
      }
    }
  }

  /** Only the cells of `blocks` count: around them, a text may look like a formula. */
  async #read(box: Area, blocks: Area[]): Promise<string[][]> {
    const rows = await (await this.document.range(box)).as("sheet.XCellRangeFormula").getFormulaArray();
    for (const { sheet, top, left, bottom, right } of blocks) {
      for (let row = top; row <= bottom; row++) {
        const texts = rows[row - box.top] as string[];
        for (let column = left; column <= right; column++) {
          const formula = texts[column - box.left] as string;
          if (!this.wanted.test(formula)) continue;
          const spot = { sheet, row, column };
          if (!formula.startsWith("{")) this.#cells.push({ sheet, row, column, formula });
          else if (!this.#isInKnownArray(spot)) await this.#takeArray(spot, formula);
        }
      }
    }
    return rows;
  }

  async #takeArray(spot: Spot, text: string): Promise<void> {
    const array = await this.#measureArray(spot);
    // A shift can tear an array. The cells that it leaves behind still name it as theirs.
    if (contains(array, spot) && contains(this.area, corner(array)))
      this.#cells.push({ ...corner(array), formula: text.slice(1, -1), array });
  }

  async #measureArray(spot: Spot): Promise<Area> {
    const array = await this.document.arrayAround(spot);
    this.#arrays.push(array);
    if (size(array) >= LARGE_ARRAY) this.#largeArrays.push(array);
    return array;
  }

  #isInKnownArray(spot: Spot): boolean {
    return this.#arrays.findLastIndex((array) => contains(array, spot)) >= 0;
  }

  #outsideLargeArrays(blocks: Area[]): Area[] {
    return this.#largeArrays.reduce((left, array) => left.flatMap((block) => subtract(block, array)), blocks);
  }
}

export async function scanDocument(document: Document, wanted: Wanted): Promise<Scan> {
  await document.refreshSheets();
  const scans: Scan[] = [];
  for (const area of document.wholeSheets()) scans.push(await scanFormulas(document, area, wanted));
  return { cells: scans.flatMap((scan) => scan.cells), blocks: scans.flatMap((scan) => scan.blocks) };
}

/** The formula at one spot, or of the array that covers it. */
export async function formulaAt(document: Document, spot: Spot): Promise<FormulaCell> {
  const formula = await (await document.cell(spot)).getFormula();
  if (!formula.startsWith("{=")) return { ...spot, formula };
  const array = await document.arrayAround(spot);
  return { ...corner(array), formula: formula.slice(1, -1), array };
}
