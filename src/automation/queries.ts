/** What a script reads, and where it moves the cursor. */
import { type awt_Point, type awt_Size, sheet_CellFlags } from "libreoffice-unotypes";
import { type Area, areaAt, size } from "../sheet/area.ts";
import { areaOf, CONTENTS, type Document } from "../sheet/document.ts";
import { shortNames, withoutSplits } from "../sheet/formulas/formula.ts";
import { resolve } from "../sheet/formulas/resolve.ts";
import { withTypedSpills } from "../sheet/formulas/spill-references.ts";
import { count, LIMITS } from "../sheet/limits.ts";
import { RangeReader } from "../sheet/ranges.ts";
import { get, items } from "../uno/helpers.ts";
import { selectedAreas } from "../workbook/selection.ts";
import { areaFor, boxOf, type Handlers, HUNDREDTH_MM_PER_POINT, sheetOf } from "./context.ts";
import { readFormat } from "./formats.ts";

const placeOf = (document: Document, area: Area) => ({ sheet: document.names[area.sheet], box: boxOf(area) });

/** While a drawing is selected, or Calc's selection is on a sheet that is gone, the first cell of the sheet in view. */
export async function selectedArea(document: Document): Promise<Area> {
  const area = (await selectedAreas(document)).find(({ sheet }) => sheet < document.names.length);
  const active = area ? undefined : await (await document.controller())?.as("sheet.XSpreadsheetView").getActiveSheet();
  return area ?? areaAt({ sheet: active ? (await areaOf(active)).sheet : 0, row: 0, column: 0 });
}

/** These wait until the sheet has been recalculated. */
export const READS: Handlers = {
  read: ({ document }, action) => new RangeReader(document).readAsShown(areaFor(document, action)),
  /** Null if a neighbour cannot be read, or the block reaches the sheet's edge. */
  async readAhead({ document, hasPythonCells }, action) {
    const [, , bottom = 0, right = 0] = action.box ?? [];
    if (bottom >= document.extent.bottom || right >= document.extent.right) return null;
    const area = areaFor(document, action);
    const grid = await new RangeReader(document).readAsShown(area).catch(() => undefined);
    const formulas = (await document.contents(area, sheet_CellFlags.FORMULA)).map(boxOf);
    return grid ? { grid, formulas, maySpill: hasPythonCells } : null;
  },
  async formulas({ document }, action) {
    const area = areaFor(document, action);
    if (size(area) > LIMITS.cellsIn) throw new Error(`at most ${count(LIMITS.cellsIn)} cells can be read`);
    const rows = await (await document.range(area)).as("sheet.XCellRangeFormula").getFormulaArray();
    return rows.map((row) =>
      row.map((text) => (/^\{?=/.test(text) ? shortNames(withTypedSpills(withoutSplits(text))) : text)),
    );
  },
  filled: async ({ document }, action) => (await document.contents(areaFor(document, action), CONTENTS)).map(boxOf),
  region: async ({ document }, action) => boxOf(await document.regionAround(areaFor(document, action))),
  async used({ document }, action) {
    const filled = await document.contents(areaFor(document, action), CONTENTS);
    const edge = (side: keyof Area, pick: typeof Math.min) =>
      filled.reduce((found, area) => pick(found, area[side]), filled[0]?.[side] ?? 0);
    return [edge("top", Math.min), edge("left", Math.min), edge("bottom", Math.max), edge("right", Math.max)];
  },
  format: ({ document }, action) => readFormat(document, areaFor(document, action), action.name),
  async geometry({ document }, action) {
    const range = await document.range(areaFor(document, action));
    const [{ X, Y }, { Width, Height }] = [await get<awt_Point>(range, "Position"), await get<awt_Size>(range, "Size")];
    return [X, Y, Width, Height].map((length) => length / HUNDREDTH_MM_PER_POINT);
  },
};

export const QUERIES: Handlers = {
  overview: async ({ document }) => ({
    title: await document.model.as("frame.XTitle").getTitle(),
    sheets: document.names,
    last: [document.extent.bottom, document.extent.right],
  }),
  selection: async ({ document }) => placeOf(document, await selectedArea(document)),
  isProtected: ({ document }, action) => document.isProtected(sheetOf(document, action)),
  async resolve({ document }, action) {
    const sheet = action.sheet === undefined ? (await selectedArea(document)).sheet : sheetOf(document, action);
    const origin = { sheet: () => sheet, spot: () => ({ sheet, row: 0, column: 0 }) };
    const { area, spill } = await resolve(document, action.text ?? "", origin);
    return placeOf(document, spill ? await document.arrayAround({ ...area, row: area.top, column: area.left }) : area);
  },
  async names({ document }) {
    const found: string[][] = [];
    for (const each of await items(await get(document.model, "NamedRanges"))) {
      const name = each.as("sheet.XNamedRange");
      found.push([await name.getName(), await name.getContent()]);
    }
    return found;
  },
  async activate({ document }, action) {
    const sheet = (await document.sheet(sheetOf(document, action))).as("sheet.XSpreadsheet");
    await (await document.controller())?.as("sheet.XSpreadsheetView").setActiveSheet(sheet);
  },
  async select({ document }, action) {
    const range = await document.range(areaFor(document, action));
    await (await document.controller())?.as("view.XSelectionSupplier").select(range);
  },
};
