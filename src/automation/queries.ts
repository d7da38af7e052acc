/** What a script reads, and where it moves the cursor. */
import { type awt_Point, type awt_Size, sheet_CellFlags } from "libreoffice-unotypes";
import { type Area, areaAt, areaName, corner, size } from "../sheet/area.ts";
import { areaOf, CONTENTS, type Document } from "../sheet/document.ts";
import { shortNames, withoutSplits } from "../sheet/formulas/formula.ts";
import { resolve } from "../sheet/formulas/resolve.ts";
import { withTypedSpills } from "../sheet/formulas/spill-references.ts";
import { count, LIMITS } from "../sheet/limits.ts";
import { RangeReader } from "../sheet/ranges.ts";
import { get } from "../uno/helpers.ts";
import { selectedAreas } from "../workbook/selection.ts";
import { areaFor, boxOf, type Handler, type Handlers, refuseIfHidden, sheetOf, toPoints } from "./context.ts";
import { readFormat } from "./formats.ts";

const placeOf = (document: Document, area: Area) => ({ sheet: document.names[area.sheet], box: boxOf(area) });

async function activeSheet(document: Document): Promise<number> {
  const active = await (await document.controller())?.as("sheet.XSpreadsheetView").getActiveSheet();
  return active ? (await areaOf(active)).sheet : 0;
}

/** While a drawing is selected, or Calc's selection is on a sheet that is gone, the first cell of the sheet in view. */
async function selectedInView(document: Document): Promise<[Area, ...Area[]]> {
  const [areas, sheet] = [await selectedAreas(document), await activeSheet(document)];
  const [first = areaAt({ sheet, row: 0, column: 0 }), ...others] = areas.filter((area) => area.sheet === sheet);
  return [first, ...others];
}

export async function selectedArea(document: Document): Promise<Area> {
  return (await selectedInView(document))[0];
}

/** `mayResize`: it is a spill or has formulas, so a recalculation may give it another size. */
const resolved: Handler = async ({ document }, action) => {
  const sheet = action.sheet === undefined ? await activeSheet(document) : sheetOf(document, action);
  const origin = { sheet: () => sheet, spot: () => ({ sheet, row: 0, column: 0 }) };
  const { area, spill, named } = await resolve(document, action.text ?? "", origin);
  const mayResize = spill || (named && (await document.contents(area, sheet_CellFlags.FORMULA)).length > 0);
  return {
    ...placeOf(document, spill ? await document.arrayAround(corner(area)) : area),
    mayResize: Boolean(mayResize),
  };
};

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
    // Calc counts both edges in a size.
    return [X, Y, Width - 1, Height - 1].map(toPoints);
  },
  resolveCalculated: resolved,
};

export const QUERIES: Handlers = {
  overview: async ({ document }) => ({
    title: await document.model.as("frame.XTitle").getTitle(),
    sheets: document.names,
    last: [document.extent.bottom, document.extent.right],
  }),
  activeSheet: async ({ document }) => document.names[await activeSheet(document)],
  async selection({ document }) {
    const areas = await selectedInView(document);
    const selected = await document.model.as("frame.XModel").getCurrentSelection();
    if (await selected?.query("drawing.XShapes")) throw new Error("a drawing is selected, and no cells");
    if (areas.length > 1)
      throw new Error(`the selection has several areas, ${areas.map(areaName).slice(0, 5).join(" and ")}. Select one`);
    return placeOf(document, areas[0]);
  },
  isProtected: ({ document }, action) => document.isProtected(sheetOf(document, action)),
  isVisible: async ({ document }, action) => get(await document.sheet(sheetOf(document, action)), "IsVisible"),
  resolve: resolved,
  async activate({ document }, action) {
    await refuseIfHidden(document, sheetOf(document, action));
    const sheet = (await document.sheet(sheetOf(document, action))).as("sheet.XSpreadsheet");
    await (await document.controller())?.as("sheet.XSpreadsheetView").setActiveSheet(sheet);
  },
  async select({ document }, action) {
    await refuseIfHidden(document, sheetOf(document, action));
    const range = await document.range(areaFor(document, action));
    await (await document.controller())?.as("view.XSelectionSupplier").select(range);
  },
};
