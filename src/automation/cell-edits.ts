/** What a script puts into cells. */
import { sheet_CellFlags, sheet_FillDirection } from "libreoffice-unotypes";
import { type Grid, Kind } from "../notebook/values.ts";
import { setSpill } from "../results/spills.ts";
import { typeFormatKey } from "../results/styles.ts";
import { type Area, areaAt, cellName, corner, height, intersection, size, subtract, width } from "../sheet/area.ts";
import { writeColumn } from "../sheet/columns.ts";
import { CONTENTS, type Document } from "../sheet/document.ts";
import { emptyForArray } from "../sheet/entering.ts";
import { FormatReader } from "../sheet/format-kinds.ts";
import { count, LIMITS } from "../sheet/limits.ts";
import { isDate } from "../sheet/ranges.ts";
import { scanFormulas } from "../sheet/scan.ts";
import { get, set } from "../uno/helpers.ts";
import { long } from "../uno/types.ts";
import { areaFor, type Context, chosen, type Handlers, nameOf, refuseIfProtected } from "./context.ts";
import { inCalcsSpelling, refuseIfReachingOut, refuseTypedFormula } from "./formulas.ts";
import { writeValues } from "./values.ts";

const { ANNOTATION, HARDATTR, STYLES, EDITATTR } = sheet_CellFlags;
const FORMATS = HARDATTR | STYLES | EDITATTR;
const CLEARED = { contents: CONTENTS, formats: FORMATS, all: CONTENTS | FORMATS | ANNOTATION };
const MAX_TYPED = 100_000;

/** Throws the reason if Calc would not let these cells change. */
async function refuseUnlessFree(document: Document, area: Area): Promise<void> {
  if (await document.isProtected(area.sheet)) {
    for (const alike of await document.formatRanges(area))
      if ((await get<{ IsLocked: boolean }>(alike, "CellProtection")).IsLocked)
        await refuseIfProtected(document, area.sheet);
  }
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
          if (subtract(array, area).length > 0)
            throw new Error(`${nameOf(document, area)} cuts through the table or array at ${cellName(corner(array))}`);
        }
      }
    }
  }
}

/** For an edit that Calc refuses without a reason. */
async function explained(document: Document, area: Area, edit: Promise<void>): Promise<void> {
  await edit.catch(async (error) => {
    await refuseUnlessFree(document, area);
    throw error;
  });
}

/** Dates, times and booleans get a format of their kind, where they have none. */
async function formatTypes(document: Document, area: Area, { kinds, rows }: Grid): Promise<void> {
  const runs = new Map<Kind, Area[]>();
  for (let from = 0, to = 1; from < kinds.length; from = to++) {
    const kind = kinds[from] as Kind;
    if (kind < Kind.Boolean || kind > Kind.Duration) continue;
    while (to % rows > 0 && kinds[to] === kind) to++;
    const spot = { sheet: area.sheet, row: area.top + (from % rows), column: area.left + Math.floor(from / rows) };
    if (!runs.has(kind)) runs.set(kind, []);
    runs.get(kind)?.push(areaAt(spot, to - from));
  }
  if (runs.size === 0) return;
  const present = await new FormatReader(document).read(area, await document.range(area));
  for (const [kind, areas] of runs) {
    const fitting = present.flatMap((each) =>
      each.kind === kind || (isDate(each.kind) && isDate(kind)) ? each.blocks : [],
    );
    const bare = fitting.reduce((left, block) => left.flatMap((part) => subtract(part, block)), areas);
    if (bare.length > 0)
      await set(await document.rangeOf(bare), { NumberFormat: long(await typeFormatKey(document, kind)) });
  }
}

async function setFormulas(context: Context, area: Area, texts: string[]): Promise<void> {
  const { document } = context;
  if (texts.length !== size(area)) throw new Error("the formulas do not fit their range");
  const formulas = texts.map((text) => (/^[=+-]/.test(text) ? inCalcsSpelling(document, text) : text));
  for (const formula of new Set(formulas)) await refuseIfReachingOut(context, formula);
  const rows = Array.from({ length: height(area) }, (_, r) => formulas.slice(r * width(area), (r + 1) * width(area)));
  const enter = async () => (await document.range(area)).as("sheet.XCellRangeFormula").setFormulaArray(rows);
  await emptyForArray(document, area);
  await explained(document, area, width(area) === 1 ? writeColumn(document, area, formulas) : enter());
}

function refuseIfLarger(most: number, area: Area): void {
  if (size(area) > most) throw new Error(`that is ${count(size(area))} cells, and the limit is ${count(most)}`);
}

export const CELL_EDITS: Handlers = {
  async write({ document }, action) {
    const [area, { grid }] = [areaFor(document, action), action];
    if (!grid || grid.rows !== height(area) || grid.columns !== width(area)) throw new Error("the values do not fit");
    await emptyForArray(document, area);
    await explained(document, area, writeValues(document, area, grid));
    await formatTypes(document, area, grid);
  },
  setFormulas: (context, action) => setFormulas(context, areaFor(context.document, action), action.texts ?? []),
  async fillFormula(context, { text = "", ...action }) {
    const { document } = context;
    const area = areaFor(document, action);
    refuseIfLarger(LIMITS.cellsIn, area);
    if (size(area) > 1) await refuseUnlessFree(document, area);
    const { TO_BOTTOM, TO_RIGHT } = sheet_FillDirection;
    const SIMPLE = 0;
    const fill = async (part: Area, direction: number) =>
      (await document.range(part)).as("sheet.XCellSeries").fillSeries(direction, SIMPLE, 0, 0, Number.MAX_VALUE);
    await setFormulas(context, areaAt(corner(area)), [text]);
    if (width(area) > 1) await fill({ ...area, bottom: area.top }, TO_RIGHT);
    if (height(area) > 1) await fill(area, TO_BOTTOM);
  },
  async type({ document, isConfined }, { text = "", ...action }) {
    const area = areaFor(document, action);
    refuseIfLarger(MAX_TYPED, area);
    if (isConfined) refuseTypedFormula(text);
    await refuseUnlessFree(document, area);
    for (let row = area.top; row <= area.bottom; row++)
      for (let column = area.left; column <= area.right; column++)
        await set(await document.cell({ sheet: area.sheet, row, column }), { FormulaLocal: text });
  },
  async clear({ document }, action) {
    const area = areaFor(document, action);
    const flags = chosen(CLEARED, action.name, "kind of clearing");
    await (flags & FORMATS ? refuseIfProtected(document, area.sheet) : undefined);
    await refuseUnlessFree(document, area);
    const arrays = flags === CONTENTS ? (await scanFormulas(document, area, /^\{.*CALCPY/s)).cells : [];
    await (await document.range(area)).as("sheet.XSheetOperation").clearContents(flags);
    for (const cell of arrays) if (cell.array && intersection(cell.array, area)) await setSpill(document, cell);
  },
};
