/** Puts other programs' Python cells into CalcPy's form. It only writes formulas: whether they run is the gate's matter. */

import { type CellCode, pythonFormula } from "../cells/cell-code.ts";
import { pictureName } from "../results/picture-names.ts";
import { setSpill } from "../results/spills.ts";
import { type Area, size } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { setFormula } from "../sheet/entering.ts";
import { parseFormula } from "../sheet/formulas/formula.ts";
import { type FormulaCell, formulaAt } from "../sheet/scan.ts";
import { get, items, set, type UnoObject } from "../uno/helpers.ts";
import type { Session } from "../workbook/session.ts";

/** `spill` is what its result filled, and `picture` the shape that showed it. */
export async function convertCell(
  { document, snippets }: Session,
  spot: FormulaCell,
  contents: CellCode,
  spill?: Area,
  picture?: UnoObject,
) {
  const old = await formulaAt(document, spot);
  const formula = await pythonFormula(document, snippets, spot, contents);
  const area = spill && size(spill) > 1 && !contents.asObject ? spill : undefined;
  await setFormula(document, spot, formula, old.array, area);
  if (area) await setSpill(document, spot, area);
  if (!picture) return;
  const Name = pictureName(spot, parseFormula(formula).calls[0]?.text ?? "");
  await document.editDrawings(() => set(picture, { Name }));
}

export async function shapesByName(
  document: Document,
  sheet: number,
): Promise<{ page: UnoObject; shapes: Map<string, UnoObject> }> {
  const page = await (await document.sheet(sheet)).as("drawing.XDrawPageSupplier").getDrawPage();
  const shapes = new Map<string, UnoObject>();
  for (const shape of await items(page)) shapes.set(await get<string>(shape, "Name").catch(() => ""), shape);
  return { page, shapes };
}

/** Runs `change` as part of loading: nothing to undo, nothing modified, and no cell called before all are there. */
export async function whileLoading({ document, book }: Session, change: () => Promise<void>): Promise<void> {
  await document.refreshSheets();
  const whole = () => change().then(() => book?.loadPreludes());
  const edit = () => document.edit("none", () => document.withFixedRowHeights(() => uncalculated(document, whole)));
  await (book ? book.holding(edit) : edit());
}

/** From 26.8 on, Calc would at once calculate what replaces an array that was saved with an error, as plots are. */
async function uncalculated(document: Document, change: () => Promise<void>): Promise<void> {
  await ((await document.calculatesAutomatically()) ? document.withAutoCalculate(false, change) : change());
}
