/** What a script puts into cells. */
import { sheet_CellFlags, sheet_FillDirection } from "libreoffice-unotypes";
import { type Grid, Kind } from "../notebook/values.ts";
import { isSpill, setSpill } from "../results/spills.ts";
import { typeFormatKey } from "../results/styles.ts";
import {
  type Area,
  areaAt,
  cellName,
  corner,
  height,
  intersection,
  size,
  subtract,
  width,
  without,
} from "../sheet/area.ts";
import { writeColumn } from "../sheet/columns.ts";
import { areasOf, CONTENTS, type Document } from "../sheet/document.ts";
import { emptyForArray, setFormula } from "../sheet/entering.ts";
import { spotsIn } from "../sheet/evaluate/copied-ranges.ts";
import { FormatReader } from "../sheet/format-kinds.ts";
import { shifted } from "../sheet/formulas/formula-references.ts";
import { mayHaveSpillReference } from "../sheet/formulas/spill-references.ts";
import { count, LIMITS } from "../sheet/limits.ts";
import { isDate } from "../sheet/ranges.ts";
import { scanFormulas } from "../sheet/scan.ts";
import { get, set } from "../uno/helpers.ts";
import { long } from "../uno/types.ts";
import { areaFor, type Context, chosen, type Handlers, nameOf, refuseIfProtected } from "./context.ts";
import { applyLooks } from "./formats.ts";
import { inCalcsSpelling, refuseIfReachingOut, refuseTypedFormula } from "./formulas.ts";
import { writeValues } from "./values.ts";

const { ANNOTATION, HARDATTR, STYLES, EDITATTR } = sheet_CellFlags;
const FORMATS = HARDATTR | STYLES | EDITATTR;
const CLEARED = { contents: CONTENTS, formats: FORMATS, all: CONTENTS | FORMATS | ANNOTATION };
export const MAX_ONE_BY_ONE = 100_000;

/** Throws the reason if Calc would not let these cells change. */
export async function refuseUnlessFree(document: Document, area: Area): Promise<void> {
  if (await document.isProtected(area.sheet)) {
    for (const alike of await document.formatRanges(area))
      if ((await get<{ IsLocked: boolean }>(alike, "CellProtection")).IsLocked)
        await refuseIfProtected(document, area.sheet);
  }
  const array = await arrayCutBy(document, area);
  if (array) throw new Error(`${nameOf(document, area)} cuts through the table or array at ${cellName(corner(array))}`);
}

/** An array formula that lies partly in the area. */
export async function arrayCutBy(document: Document, area: Area): Promise<Area | undefined> {
  const rim = subtract(area, {
    ...area,
    top: area.top + 1,
    left: area.left + 1,
    bottom: area.bottom - 1,
    right: area.right - 1,
  });
  for (const side of rim) {
    for (const block of await document.contents(side, sheet_CellFlags.FORMULA)) {
      const rows = await (await document.range(block)).as("sheet.XCellRangeFormula").getFormulaArray();
      for (const [r, row] of rows.entries()) {
        for (const [c, text] of row.entries()) {
          if (!text.startsWith("{")) continue;
          const array = await document.arrayAround({ ...corner(block), row: block.top + r, column: block.left + c });
          if (subtract(array, area).length > 0) return array;
        }
      }
    }
  }
  return undefined;
}

/** For an edit that Calc refuses without a reason. */
async function explained(document: Document, area: Area, edit: Promise<void>): Promise<void> {
  await edit.catch(async (error) => {
    await refuseUnlessFree(document, area);
    throw error;
  });
}

/** The runs of each kind of number in a grid that lies in `area`. */
function runsByKind(area: Area, { kinds, rows }: Grid): Map<Kind, Area[]> {
  const runs = new Map<Kind, Area[]>();
  for (let from = 0, to = 1; from < kinds.length; from = to++) {
    const kind = kinds[from] as Kind;
    if (kind < Kind.Boolean || kind > Kind.Duration) continue;
    while (to % rows > 0 && kinds[to] === kind) to++;
    const spot = { sheet: area.sheet, row: area.top + (from % rows), column: area.left + Math.floor(from / rows) };
    if (!runs.has(kind)) runs.set(kind, []);
    runs.get(kind)?.push(areaAt(spot, to - from));
  }
  return runs;
}

/**
 * Dates, times and booleans get a format of their kind, where they have none. Calc's booleans are only a format, so all
 * other cells lose that one: it would make TRUE of a 17.
 */
async function formatTypes(document: Document, area: Area, runs = new Map<Kind, Area[]>()): Promise<void> {
  const present = await new FormatReader(document).read(area, await document.range(area));
  const blocksOf = (fits: (kind: Kind) => boolean) => present.flatMap((each) => (fits(each.kind) ? each.blocks : []));
  const format = async (areas: Area[], kind: Kind) => {
    const key = kind === Kind.Number ? 0 : await typeFormatKey(document, kind);
    if (areas.length > 0) await set(await document.rangeOf(areas), { NumberFormat: long(key) });
  };
  await format(
    without(
      blocksOf((each) => each === Kind.Boolean),
      runs.get(Kind.Boolean) ?? [],
    ),
    Kind.Number,
  );
  for (const [kind, areas] of runs)
    await format(
      without(
        areas,
        blocksOf((each) => each === kind || (isDate(each) && isDate(kind))),
      ),
      kind,
    );
}

export async function writeGrid(document: Document, area: Area, grid: Grid): Promise<void> {
  if (grid.looks) await refuseIfProtected(document, area.sheet);
  await emptyForArray(document, area);
  await explained(document, area, writeValues(document, area, grid));
  await formatTypes(document, area, runsByKind(area, grid));
  await applyLooks(document, area, grid.looks ?? []);
}

/** In Calc's spelling. It throws if the script may not write it. */
async function checkedFormula(context: Context, text: string): Promise<string> {
  const formula = /^[=+-]/.test(text) ? inCalcsSpelling(context.document, text) : text;
  await refuseIfReachingOut(context, formula);
  return formula;
}

/** `formulas` go row by row. */
async function enterFormulas(document: Document, area: Area, formulas: string[]): Promise<void> {
  const rows = Array.from({ length: height(area) }, (_, r) => formulas.slice(r * width(area), (r + 1) * width(area)));
  const enter = async () => {
    if (width(area) > height(area) || !formulas.every((formula) => formula.startsWith("=")))
      return (await document.range(area)).as("sheet.XCellRangeFormula").setFormulaArray(rows);
    for (let left = area.left; left <= area.right; left++)
      await writeColumn(
        document,
        { ...area, left, right: left },
        rows.map((row) => row[left - area.left] as string),
      );
  };
  await emptyForArray(document, area);
  // First, because Calc gives a formula that is true or false a boolean format.
  await formatTypes(document, area);
  await explained(document, area, enter());
}

/** Calc's own fill is quicker, but skips hidden cells, copies the first cell's formats, and does not move an `A1#`. */
async function canFill(document: Document, area: Area, formula: string): Promise<boolean> {
  const visible = await (await document.range(area)).as("sheet.XCellRangesQuery").queryVisibleCells();
  const isAllVisible = (await areasOf(visible)).reduce((sum, part) => sum + size(part), 0) === size(area);
  return isAllVisible && !mayHaveSpillReference(formula) && (await document.formatRanges(area)).length === 1;
}

async function fillFormula(document: Document, area: Area, formula: string): Promise<void> {
  if (size(area) === 1) {
    // The formula in a spill's first cell is that of the whole spill.
    const array = await document.arrayAround(corner(area));
    const isFirst = size(array) > 1 && array.top === area.top && array.left === area.left;
    if (isFirst && (await isSpill(document, array))) await clearCells(document, array, CONTENTS);
    return enterFormulas(document, area, [formula]);
  }
  await refuseUnlessFree(document, area);
  if (!(await canFill(document, area, formula))) {
    const at = (i: number) => shifted(formula, Math.floor(i / width(area)), i % width(area));
    const formulas = Array.from({ length: size(area) }, (_, i) => (formula.startsWith("=") ? at(i) : formula));
    return enterFormulas(document, area, formulas);
  }
  const { TO_BOTTOM, TO_RIGHT } = sheet_FillDirection;
  const SIMPLE = 0;
  const fill = async (part: Area, direction: number) =>
    (await document.range(part)).as("sheet.XCellSeries").fillSeries(direction, SIMPLE, 0, 0, Number.MAX_VALUE);
  await enterFormulas(document, areaAt(corner(area)), [formula]);
  if (width(area) > 1) await fill({ ...area, bottom: area.top }, TO_RIGHT);
  if (height(area) > 1) await fill(area, TO_BOTTOM);
}

/** `flags` are `CellFlags`. */
export async function clearCells(document: Document, area: Area, flags: number): Promise<void> {
  if (flags & FORMATS) await refuseIfProtected(document, area.sheet);
  await refuseUnlessFree(document, area);
  const arrays = flags === CONTENTS ? (await scanFormulas(document, area, /^\{.*CALCPY/s)).cells : [];
  await (await document.range(area)).as("sheet.XSheetOperation").clearContents(flags);
  for (const cell of arrays) if (cell.array && intersection(cell.array, area)) await setSpill(document, cell);
}

export function refuseIfLarger(most: number, area: Area): void {
  if (size(area) > most) throw new Error(`that is ${count(size(area))} cells, and the limit is ${count(most)}`);
}

export const CELL_EDITS: Handlers = {
  async write({ document }, action) {
    const [area, { grid }] = [areaFor(document, action), action];
    if (!grid || grid.rows !== height(area) || grid.columns !== width(area)) throw new Error("the values do not fit");
    await writeGrid(document, area, grid);
  },
  async setFormulas(context, { texts = [], ...action }) {
    const area = areaFor(context.document, action);
    if (texts.length !== size(area)) throw new Error("the formulas do not fit their range");
    const formulas: string[] = [];
    for (const text of texts) formulas.push(await checkedFormula(context, text));
    await enterFormulas(context.document, area, formulas);
  },
  async fillFormula(context, { text = "", ...action }) {
    const area = areaFor(context.document, action);
    refuseIfLarger(LIMITS.cellsIn, area);
    await fillFormula(context.document, area, await checkedFormula(context, text));
  },
  async setArrayFormula(context, { text = "", ...action }) {
    const { document } = context;
    const area = areaFor(document, action);
    refuseIfLarger(LIMITS.cellsIn, area);
    if (!text.startsWith("=")) throw new Error("an array formula begins with =");
    const formula = await checkedFormula(context, text);
    await refuseIfProtected(document, area.sheet);
    await clearCells(document, area, CONTENTS);
    await formatTypes(document, area);
    await setFormula(document, corner(area), formula, undefined, area);
  },
  async type({ document, isConfined }, { text = "", ...action }) {
    const area = areaFor(document, action);
    refuseIfLarger(MAX_ONE_BY_ONE, area);
    if (isConfined) refuseTypedFormula(text);
    await refuseUnlessFree(document, area);
    await formatTypes(document, area);
    for (const spot of spotsIn(area)) await set(await document.cell(spot), { FormulaLocal: text });
  },
  clear: ({ document }, action) =>
    clearCells(document, areaFor(document, action), chosen(CLEARED, action.name, "kind of clearing")),
};
