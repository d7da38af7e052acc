/** A *formula column* holds copies of one formula beside all the rows of a table, and grows and shrinks with it. */
import { sheet_CellFlags } from "libreoffice-unotypes";
import { type Area, corner, height, type Spot, sideBySide, subtract } from "../../sheet/area.ts";
import { writeColumn } from "../../sheet/columns.ts";
import { CONTENTS, type Document } from "../../sheet/document.ts";
import { recordContents, setFormula } from "../../sheet/entering.ts";
import { enterable } from "../../sheet/formulas/deleted-references.ts";
import { parseFormula } from "../../sheet/formulas/formula.ts";
import { addressesIn, areaOfAddress, shiftedDown } from "../../sheet/formulas/formula-references.ts";
import { formulaAt } from "../../sheet/scan.ts";
import { extendFormats } from "../users-formats.ts";
import { type Extent, isTopRow, newTop, type Resize, valuesOf } from "./extent.ts";
import { type Notes, readNotes } from "./notes.ts";

/**
 * Beside a table with too few rows, a formula is wrapped in this, and shows nothing. So it is not lost, and Calc goes
 * on adjusting its references.
 */
const KEPT = /^=IF\(N\("no row"\);(.*);""\)$/s;
const kept = (formula: string) => `=IF(N("no row");${formula.slice(1)};"")`;
/** The formula without that wrapper, and without a space that `writeColumn` may have left. */
export const unkept = (formula: string) => formula.replace(KEPT, "=$1").replace(/^= /, "=");

export interface FormulaColumn {
  /** Its cells. An array may have several columns, and may start beside the header. */
  area: Area;
  /** Its formula, as it is in the row of `spot`. */
  formula: string;
  spot: Spot;
  isArray: boolean;
  /** The formula reads the row above, and so its first row has something else. */
  skipsFirstRow: boolean;
}

/** The formulas that are beside a table. */
export interface Beside {
  formulaColumns: FormulaColumn[];
  /** The sheet's other columns that have a formula beside the table's first row of values. */
  others: number[];
}

/** Finds the table's formula columns. `table` is what the result fills now. The sheet's columns in `staying` are none. */
export async function findFormulaColumns(
  document: Document,
  resize: Resize,
  table: Area,
  notes: Notes,
  staying: number[] = [],
): Promise<Beside> {
  const values = valuesOf(resize.corner, resize.from);
  const hasFewRows = height(values) === 1;
  const offsets = (list: number[]) => list.map((offset) => table.left + offset);
  const known = offsets(notes.formulaColumns);
  const excluded = [...staying, ...(hasFewRows ? offsets(notes.otherColumns) : [])];
  const atFirstRow = await formulasInRow(document, table, values.top);
  const atLastRow = hasFewRows ? atFirstRow : await formulasInRow(document, table, values.bottom);
  const waiting = new Set([...atLastRow.keys(), ...known].filter((column) => !excluded.includes(column)));
  const own = new Set(Array.from({ length: resize.from.columns }, (_, i) => table.left + i));
  const formulaColumns: FormulaColumn[] = [];
  // One formula column may read another.
  for (let count = -1; count < formulaColumns.length; ) {
    count = formulaColumns.length;
    for (const column of waiting) {
      const spot = { sheet: table.sheet, row: values.bottom, column };
      const text = atLastRow.get(column) ?? "";
      const isKnown = known.includes(column) && height(values) <= 2;
      if (!isKnown && !belongs(document, resize, own, spot, text)) continue;
      waiting.delete(column);
      const found = text.startsWith("{")
        ? await arrayBeside(document, resize, spot)
        : await copiesBeside(document, resize, { ...values, left: column, right: column }, isKnown);
      if (!found) continue;
      formulaColumns.push(found);
      for (let each = found.area.left; each <= found.area.right; each++) own.add(each) && waiting.delete(each);
    }
  }
  return { formulaColumns, others: [...atFirstRow.keys()].filter((column) => !own.has(column)) };
}

/** The cells that have to stay together for the table's rows to stay whole: one block for each run of columns. */
export async function withFormulaColumns(document: Document, table: Area): Promise<Area[]> {
  const notes = await readNotes(document, corner(table));
  if (!notes) return [table];
  const resize = { corner: corner(table), from: notes, to: notes, hasNewCode: false };
  const { formulaColumns } = await findFormulaColumns(document, resize, table, notes);
  const areas = [table, ...formulaColumns.map(({ area }) => area)];
  return sideBySide(areas.map((area) => ({ ...area, top: table.top, bottom: table.bottom })));
}

/** The formulas in the row that lie outside the table, by column. */
async function formulasInRow(document: Document, table: Area, row: number): Promise<Map<number, string>> {
  const whole = { ...document.extent, sheet: table.sheet, top: row, bottom: row };
  const formulas = new Map<number, string>();
  for (const block of await document.contents(whole, sheet_CellFlags.FORMULA)) {
    for (const part of subtract(block, table)) {
      const [texts = []] = await (await document.range(part)).as("sheet.XCellRangeFormula").getFormulaArray();
      for (const [index, text] of texts.entries()) formulas.set(part.left + index, text);
    }
  }
  return formulas;
}

/** Whether the formula in the table's last row works on the table, whose columns are `own`. */
function belongs(document: Document, resize: Resize, own: Set<number>, spot: Spot, formula: string): boolean {
  const addresses = addressesIn(formula).map((address) => ({
    address,
    area: areaOfAddress(address, document.names, spot.sheet),
  }));
  const isOwn = (area?: Area) => area?.sheet === spot.sheet && own.has(area.left);
  if (formula.startsWith("{"))
    return addresses.some(({ area }) => area && isOwn(area) && isTopRow(resize, area.top) && area.bottom === spot.row);
  const moving = addresses.filter(({ address }) => address.to.row !== undefined && !address.to.absolute.row);
  const readsOwnRow = moving.some(({ area }) => isOwn(area) && area?.bottom === spot.row);
  if (resize.from.rows > 1) {
    const adjoins = own.has(spot.column - 1) || own.has(spot.column + 1);
    return readsOwnRow || (adjoins && moving.every(({ area }) => area?.left === spot.column));
  }
  // Beside one row, a total over whole columns reads its own row too.
  const isTotal = ({ address, area }: (typeof moving)[number]) =>
    address.text.includes(":") && area && (area.left === area.right || area.top < area.bottom);
  return readsOwnRow && !moving.some(isTotal);
}

async function arrayBeside(document: Document, resize: Resize, spot: Spot): Promise<FormulaColumn | undefined> {
  const { formula, array } = await formulaAt(document, spot);
  const fits = array && isTopRow(resize, array.top) && array.bottom === spot.row;
  // A Python table has a size of its own, or the one that the user gave it.
  if (!fits || parseFormula(formula).bare) return undefined;
  return { area: array, formula, spot: corner(array), isArray: true, skipsFirstRow: false };
}

/**
 * The formula column in `values`, if they hold copies of one formula. `isKnown`: it was one when the table had more
 * rows.
 */
async function copiesBeside(
  document: Document,
  { corner: first }: Resize,
  values: Area,
  isKnown: boolean,
): Promise<FormulaColumn | undefined> {
  const top = Math.max(first.row - 1, 0);
  const around = { ...values, top, bottom: Math.min(values.bottom + 1, document.extent.bottom) };
  const texts = (await (await document.range(around)).as("sheet.XCellRangeFormula").getFormulaArray()).flat();
  const at = (row: number) => texts[row - top] ?? "";
  const bottom = values.bottom + Number(height(values) === 1 && KEPT.test(at(values.bottom + 1)));
  const formula = unkept(at(bottom));
  const isCopy = (row: number) => unkept(at(row)) === shiftedDown(formula, row - bottom);
  if (!formula.startsWith("=") || isCopy(bottom + 1) || isCopy(first.row - 1)) return undefined;
  for (let row = bottom - 1; row > values.top; row--) if (!isCopy(row)) return undefined;
  const skipsFirstRow = !isCopy(values.top);
  const readsRowAbove = addressesIn(formula).some(({ from }) => from.row === bottom - 1 && !from.absolute.row);
  if (skipsFirstRow && !(readsRowAbove && (isKnown || height(values) > 2))) return undefined;
  const spot = { ...corner(values), row: bottom };
  return { area: { ...values, bottom }, formula, spot, isArray: false, skipsFirstRow };
}

/** The cells that the formula column has after the resize. */
export function areaAfter({ area, isArray, skipsFirstRow }: FormulaColumn, resize: Resize): Area {
  const { top, bottom } = valuesOf(resize.corner, resize.to);
  if (isArray) return { ...area, top: newTop(resize, area.top), bottom };
  return { ...area, top, bottom: Math.max(bottom, top + Number(skipsFirstRow)) };
}

/** Resizes a formula column. The cells of `areaAfter` must be empty, or its own. */
export async function refill(document: Document, column: FormulaColumn, resize: Resize): Promise<void> {
  const [old, area] = [column.area, areaAfter(column, resize)];
  const formats = area.bottom > old.bottom ? await extendFormats(document, old, area.bottom) : [];
  if (column.isArray) {
    await setFormula(document, column.spot, "", (await formulaAt(document, column.spot)).array);
    await setFormula(document, corner(area), column.formula, undefined, area);
  } else {
    // The whole column is recorded for undo. If only a part of a column that reads ranges is undone, Calc no longer
    // recalculates the rest.
    const whole = { ...area, top: Math.min(old.top, area.top), bottom: Math.max(old.bottom, area.bottom) };
    if (document.isRecording) await recordContents(document, whole);
    for (const part of subtract(old, area))
      await (await document.range(part)).as("sheet.XSheetOperation").clearContents(CONTENTS);
    for (const part of subtract(area, old)) await fill(document, column, part);
    await keepOrRestore(document, area, resize.to);
  }
  for (const change of formats) await change();
}

async function fill(document: Document, { formula, spot }: FormulaColumn, area: Area): Promise<void> {
  const formulas = Array.from({ length: height(area) }, (_, i) => shiftedDown(formula, area.top + i - spot.row));
  await writeColumn(document, area, formulas);
}

/** Wraps the formulas that have no row of the table beside them, and unwraps the others. Only the first two can. */
async function keepOrRestore(document: Document, area: Area, { rows }: Extent): Promise<void> {
  for (const index of height(area) > 1 ? [0, 1] : [0]) {
    const cell = await document.cell({ ...corner(area), row: area.top + index });
    const old = await cell.getFormula();
    if (old.startsWith("=") && KEPT.test(old) !== index >= rows)
      await cell.setFormula(enterable(index >= rows ? kept(old) : unkept(old)));
  }
}

export const cellsOf = (area: Area): Spot[] =>
  Array.from({ length: height(area) }, (_, i) => ({ ...corner(area), row: area.top + i }));
