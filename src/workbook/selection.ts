import { mainCall } from "../cells/cell-code.ts";
import { type Area, areaAt, contains, corner, type Spot, size, spotKey } from "../sheet/area.ts";
import { isTyping, select, selectNothing } from "../sheet/dispatch.ts";
import { areaOf, areasOf, type Document } from "../sheet/document.ts";
import { callsPython } from "../sheet/formulas/formula.ts";
import { type FormulaCell, formulaAt, scanFormulas } from "../sheet/scan.ts";

/** None while a drawing is selected. */
export async function selectedAreas(document: Document): Promise<Area[]> {
  await document.refreshSheets();
  const selection = await document.model.as("frame.XModel").getCurrentSelection();
  const isRange = await selection?.query("sheet.XCellRangeAddressable");
  const isList = !isRange && (await selection?.query("sheet.XSheetCellRanges"));
  const areas = isRange ? [await areaOf(selection)] : isList ? await areasOf(selection) : [];
  // After a macro has deleted a sheet, Calc's selection can still have the number that its own sheet had before.
  return areas.filter(({ sheet }) => sheet < document.names.length);
}

/** The first selected cell, or the first cell of the array that it is part of. */
export async function selectedCell(document: Document): Promise<FormulaCell | undefined> {
  const [area] = await selectedAreas(document);
  return area && formulaAt(document, corner(area));
}

/** The formulas that have a Python call. A text such as "JPY(" in a formula is none, nor is a text that looks like a formula. */
export async function selectedPythonCells(document: Document): Promise<FormulaCell[]> {
  const found = new Map<string, FormulaCell>();
  for (const area of await selectedAreas(document)) {
    // The selection may start inside an array.
    for (const part of [areaAt(await formulaAt(document, corner(area))), area])
      for (const cell of (await scanFormulas(document, part, { test: callsPython })).cells)
        found.set(spotKey(cell), cell);
  }
  return [...found.values()].filter((cell) => mainCall(cell));
}

export async function goTo(document: Document, spot: Spot): Promise<void> {
  const selector = (await document.controller())?.as("view.XSelectionSupplier");
  await selector?.select(await document.cell(spot));
  // Without the mark, Enter moves on as usual.
  if (selector) await selectNothing(document, selector);
}

/** After a range has been written, Calc's formula bar has the cell's old contents, and F2 would start from those. */
export async function refreshFormulaBar(document: Document): Promise<void> {
  if (!(await document.hasWindow()) || (await isTyping(document))) return;
  const pane = await (await document.controller())?.query("sheet.XViewPane");
  const [area, ...others] = pane ? await selectedAreas(document) : [];
  if (!pane || !area || others.length > 0) return;
  const [row, column] = [await pane.getFirstVisibleRow(), await pane.getFirstVisibleColumn()];
  await (size(area) > 1 ? select(document, [area]) : goTo(document, corner(area)));
  await pane.setFirstVisibleRow(row);
  await pane.setFirstVisibleColumn(column);
}

/** Only if one of these cells is selected. */
export async function refreshFormulaBarOver(document: Document, cells: Spot[]): Promise<void> {
  const [area] = (await document.hasWindow()) ? await selectedAreas(document) : [];
  if (area && cells.some((cell) => contains(area, cell))) await refreshFormulaBar(document);
}
