/** All that a formula can tell of a range, much of which its grid does not hold. */
import { type lang_Locale, sheet_CellFlags } from "libreoffice-unotypes";
import { CalcError, type Grid, Kind } from "../../notebook/values.ts";
import { byIndex, get, items } from "../../uno/helpers.ts";
import { type Area, areaAt, corner, type Spot, size, spotKey } from "../area.ts";
import { areasOf, type Document } from "../document.ts";
import { quote } from "../formulas/formula.ts";
import { namedFormulas, tokensOf } from "../formulas/names.ts";
import { functionName } from "../formulas/tokens.ts";
import { nullDateOffset, toRows } from "../ranges.ts";
import type { Range, Sees } from "./translate.ts";

export interface Copy {
  area: Area;
  grid: Grid;
  /** Stand-ins for what no constant can be: an error, empty text, a formula. They have no `=`. */
  formulas: { spot: Spot; text: string }[];
  formats: { code: string; locale: lang_Locale; areas: Area[] }[];
  hidden: { area: Area; filtered: boolean }[];
}

/** Each locale's formats start at a multiple of this, with General. */
const KEYS_PER_LOCALE = 10_000;
const { STRING, FORMULA } = sheet_CellFlags;

export async function copyOf(document: Document, range: Range, sees: Sees): Promise<Copy> {
  const { area, grid } = range;
  const formulas = new Map<string, Copy["formulas"][number]>();
  const put = (spot: Spot, text: string) => formulas.set(spotKey(spot), { spot, text });
  for (const spot of await emptyTexts(document, range)) put(spot, '""');
  for (const [spot, code] of await errors(document, range))
    put(spot, code === CalcError.NotAvailable ? "NA()" : `#ERR${code}!`);
  const subtotals = sees.subtotals ? await subtotalCells(document, area) : [];
  const computed = sees.formulas
    ? (await document.contents(area, FORMULA)).flatMap((block) => [...spotsIn(block)])
    : [];
  const rows = subtotals.length + computed.length > 0 ? toRows(grid, await nullDateOffset(document)) : [];
  const value = (spot: Spot) =>
    formulas.get(spotKey(spot))?.text ?? constant(rows[spot.row - area.top]?.[spot.column - area.left]);
  for (const spot of computed) put(spot, value(spot));
  for (const spot of subtotals) put(spot, `IF(1;${value(spot)};SUBTOTAL(9;0))`);
  let bottom = area.top + grid.rows - 1;
  for (const { spot } of formulas.values()) bottom = Math.max(bottom, spot.row);
  return {
    area,
    grid,
    formulas: [...formulas.values()],
    formats: await numberFormats(document, range),
    hidden: sees.subtotals && bottom >= area.top ? await hiddenRows(document, { ...area, bottom }, sees.filters) : [],
  };
}

export function* spotsIn({ sheet, top, left, bottom, right }: Area): Generator<Spot> {
  for (let column = left; column <= right; column++)
    for (let row = top; row <= bottom; row++) yield { sheet, row, column };
}

/** A literal holds at most 1,024 characters. */
function constant(value: unknown): string {
  return typeof value === "number"
    ? String(value)
    : (String(value ?? "").match(/.{1,500}/gsu) ?? [""]).map(quote).join("&");
}

/** A grid has them as blanks, and ends before them where it is of whole columns. */
async function emptyTexts(document: Document, { area, grid, spill }: Range): Promise<Spot[]> {
  const { rows, columns, kinds, texts } = grid;
  if (kinds.length === size(area) && !kinds.includes(Kind.Empty) && !texts.includes("")) return [];
  const filled = Uint8Array.from(kinds, (kind) => Number(kind !== Kind.Empty));
  for (let at = kinds.indexOf(Kind.Text), i = 0; at >= 0; at = kinds.indexOf(Kind.Text, at + 1))
    if (texts[i++] === "") filled[at] = 0;
  const found: Spot[] = [];
  // A spill has no blanks, though it may not be in the sheet yet.
  for (const block of spill && size(area) > 1 ? [area] : await document.contents(area, STRING | FORMULA)) {
    for (const spot of spotsIn(block)) {
      const [row, column] = [spot.row - area.top, spot.column - area.left];
      if (row >= rows || column >= columns || !filled[column * rows + row]) found.push(spot);
    }
  }
  return found;
}

/** A grid that was read from the sheet may not say which error a cell has. */
async function errors(document: Document, { area, grid: { rows, kinds, numbers } }: Range): Promise<[Spot, number][]> {
  const found: [Spot, number][] = [];
  for (let at = 0; at < kinds.length; at++) {
    if (kinds[at] !== Kind.Error && Number.isFinite(numbers[at])) continue;
    const spot = { sheet: area.sheet, row: area.top + (at % rows), column: area.left + Math.floor(at / rows) };
    const code = kinds[at] === Kind.Error ? numbers[at] || (await (await document.cell(spot)).getError()) : 0;
    found.push([spot, code || CalcError.Num]);
  }
  return found;
}

/** SUBTOTAL and AGGREGATE can leave out each cell whose formula has either of them, even by way of a name. */
async function subtotalCells(document: Document, area: Area): Promise<Spot[]> {
  const blocks = await document.contents(area, FORMULA);
  const words = new Set(["SUBTOTAL(", "AGGREGATE("]);
  const word = (token: string) => (functionName(token) ? `${functionName(token)}(` : token.toUpperCase());
  const isSubtotal = (formula: string) => {
    const upper = formula.toUpperCase();
    if (![...words].some((each) => upper.includes(each))) return false;
    return tokensOf(document, formula).some((token) => words.has(word(token)));
  };
  const names = blocks.length > 0 ? await namedFormulas(document) : [];
  for (let known = 0; known < words.size; ) {
    known = words.size;
    for (const [name, formula] of names) if (isSubtotal(formula)) words.add(name.toUpperCase());
  }
  const found: Spot[] = [];
  for (const block of blocks) {
    const formulas = await (await document.range(block)).as("sheet.XCellRangeFormula").getFormulaArray();
    for (const spot of spotsIn(block)) {
      const formula = formulas[spot.row - block.top]?.[spot.column - block.left] ?? "";
      if (!isSubtotal(formula)) continue;
      // Of an array formula, only the first cell counts as one.
      const first = formula.startsWith("{") ? corner(await document.arrayAround(spot)) : spot;
      if (spotKey(first) === spotKey(spot)) found.push(spot);
    }
  }
  return found;
}

/** They tell TRUE from 1, round under Precision as Shown, and give the text that a criterion matches. */
async function numberFormats(document: Document, { area, grid }: Range): Promise<Copy["formats"]> {
  if (grid.kinds.every((kind) => kind === Kind.Empty || kind === Kind.Text)) return [];
  const filled = areaAt(corner(area), grid.rows, grid.columns);
  const range = await document.range(filled);
  const single = size(filled) === 1;
  const supplier = range.as("sheet.XUniqueCellFormatRangesSupplier");
  const byKey = new Map<number, Area[]>();
  for (const alike of single ? [range] : await items(await supplier.getUniqueCellFormatRanges())) {
    const key = await get<number>(alike, "NumberFormat");
    if (key % KEYS_PER_LOCALE) byKey.set(key, (byKey.get(key) ?? []).concat(single ? filled : await areasOf(alike)));
  }
  const found: Copy["formats"] = [];
  for (const [key, areas] of [...byKey].sort(([a], [b]) => a - b)) {
    const format = await (await document.model.as("util.XNumberFormatsSupplier").getNumberFormats()).getByKey(key);
    found.push({ code: await get(format, "FormatString"), locale: await get(format, "Locale"), areas: joined(areas) });
  }
  return found;
}

/** Runs down each column, so that a colour or a border, which splits the areas of a format, changes nothing. */
function joined(areas: Area[]): Area[] {
  const strips = areas.flatMap((area) =>
    Array.from({ length: area.right - area.left + 1 }, (_, i) => ({
      ...area,
      left: area.left + i,
      right: area.left + i,
    })),
  );
  const runs: Area[] = [];
  for (const strip of strips.sort((a, b) => a.left - b.left || a.top - b.top)) {
    const run = runs.at(-1);
    if (run?.left === strip.left && run.bottom + 1 === strip.top) run.bottom = strip.bottom;
    else runs.push(strip);
  }
  return runs;
}

export async function hiddenRows(document: Document, area: Area, tellFiltered: boolean): Promise<Copy["hidden"]> {
  const strip = { ...area, right: area.left };
  const visibleIn = async (part: Area) =>
    areasOf(await (await document.range(part)).as("sheet.XCellRangesQuery").queryVisibleCells());
  let visible = await visibleIn(strip);
  // The column itself may be hidden.
  if (visible.length === 0) visible = await visibleIn({ ...area, left: 0, right: document.extent.right });
  const runs: Area[] = [];
  let top = strip.top;
  for (const shown of [...visible.sort((a, b) => a.top - b.top), { top: strip.bottom + 1, bottom: strip.bottom }]) {
    if (shown.top > top) runs.push({ ...strip, top, bottom: shown.top - 1 });
    top = Math.max(top, shown.bottom + 1);
  }
  if (!tellFiltered || runs.length === 0) return runs.map((run) => ({ area: run, filtered: false }));
  // Calc tells this only row by row.
  const sheet = await document.range({ ...document.extent, sheet: area.sheet });
  const rows = await sheet.as("table.XColumnRowRange").getRows();
  const found: Copy["hidden"] = [];
  for (const spot of runs.flatMap((run) => [...spotsIn(run)])) {
    const filtered = await get<boolean>(await byIndex(rows, spot.row), "IsFiltered");
    const last = found.at(-1);
    if (last?.filtered === filtered && last.area.bottom === spot.row - 1) last.area.bottom++;
    else found.push({ area: areaAt(spot), filtered });
  }
  return found;
}
