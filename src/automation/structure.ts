/** Scripts' changes to sheets, rows and columns. */
import { sheet_CellDeleteMode, sheet_CellInsertMode } from "libreoffice-unotypes";
import type { Action } from "../notebook/actions.ts";
import { editAround } from "../results/parking.ts";
import { isSpill, type Spill } from "../results/spills.ts";
import { type Area, areaAt, areaKey, contains, corner, intersection, subtract, toAddress } from "../sheet/area.ts";
import { areasOf, type Document } from "../sheet/document.ts";
import { parseFormula } from "../sheet/formulas/formula.ts";
import { sheetIndex } from "../sheet/formulas/names.ts";
import { scanFormulas } from "../sheet/scan.ts";
import { get, items, set } from "../uno/helpers.ts";
import { relinkCharts } from "./charts.ts";
import { areaFor, type Handlers, nameOf, refuseIfProtected, sheetOf } from "./context.ts";
import { rememberNames } from "./drawings.ts";
import { refuseCopyIfReachingOut, refuseIfReachingOut } from "./formulas.ts";

const allSheets = ({ model }: Document) => model.as("sheet.XSpreadsheetDocument").getSheets();

async function refuseIfStructureIsProtected({ model }: Document): Promise<void> {
  if (await model.as("util.XProtectable").isProtected()) throw new Error("the workbook's structure is protected");
}

function refuseSheetName(document: Document, name: string, own = -1): void {
  if (![-1, own].includes(sheetIndex(document, name))) throw new Error(`there is a sheet ${name} already`);
  if (/^$|^'|'$|[[\]*?:/\\]/.test(name))
    throw new Error(
      `${JSON.stringify(name)} cannot name a sheet: it is empty, or has one of [ ] * ? : / \\ or an outer '`,
    );
}

async function spillsCutBy(document: Document, parts: Area[]): Promise<Spill[]> {
  const whole = { ...document.extent, sheet: parts[0]?.sheet ?? 0 };
  const spills: Spill[] = [];
  for (const { formula, array } of (await scanFormulas(document, whole, /^\{.*CALCPY/s)).cells) {
    const isCut = array && parts.some((part) => intersection(part, array) && subtract(array, part).length > 0);
    if (isCut && parseFormula(formula).bare && (await isSpill(document, array))) spills.push({ formula, array });
  }
  return spills;
}

async function shift(document: Document, action: Action): Promise<void> {
  const { bottom, right } = document.extent;
  const area = areaFor(document, action);
  await refuseIfProtected(document, area.sheet);
  const [areRows, areColumns] = [area.left === 0 && area.right === right, area.top === 0 && area.bottom === bottom];
  const isVertical = areRows || (!areColumns && action.name === "vertically");
  const spills = await spillsCutBy(document, [area, isVertical ? { ...area, bottom } : { ...area, right }]);
  const dissolved = spills.filter(({ array }) => action.do === "delete" && contains(area, corner(array)));
  const edit = async () => {
    // Calc does not say when it has refused, but then this object stays where it is.
    const marker = await document.rangeOf([areaAt(corner(area))]);
    const sheet = (await document.sheet(area.sheet)).as("sheet.XCellRangeMovement");
    const lines = isVertical ? areRows && "ROWS" : areColumns && "COLUMNS";
    if (action.do === "insert")
      await sheet.insertCells(toAddress(area), sheet_CellInsertMode[lines || (isVertical ? "DOWN" : "RIGHT")]);
    else await sheet.removeRange(toAddress(area), sheet_CellDeleteMode[lines || (isVertical ? "UP" : "LEFT")]);
    const [now] = await areasOf(marker);
    if (now && areaKey(now) === areaKey(areaAt(corner(area))))
      throw new Error(
        `Calc cannot ${action.do} ${nameOf(document, area)}: that would cut an array or merged cells, or push cells off the sheet`,
      );
  };
  const plan = { blocks: [area], dissolved, parked: spills.filter((each) => !dissolved.includes(each)) };
  const around = async () => {
    const [stranded] = await editAround(document, plan, edit);
    if (stranded) throw new Ruined(`that would move cells into the table at ${nameOf(document, stranded.array)}`);
  };
  if (spills.length === 0) await edit();
  else await document.withFixedRowHeights(around).catch((error: Error) => Promise.reject(new Ruined(error.message)));
  document.forgetSheets();
}

/**
 * Has the charts of a copied sheet show `to` in place of `from`: Calc leaves them on the original's cells. The charts
 * of the sheets that the copy has pushed aside would no longer hear of their cells' changes.
 */
async function redirectCharts(document: Document, copy: string, from: string, to: string): Promise<void> {
  await document.refreshSheets();
  document.forgetSheets();
  await relinkCharts(document, copy, (sheet) => (sheet === from ? to : sheet));
  for (const later of document.names.slice(sheetIndex(document, copy) + 1))
    await relinkCharts(document, later, (sheet) => sheet);
}

/** An edit has failed half way, so the script must not go on. */
export class Ruined extends Error {}

export const STRUCTURE_EDITS: Handlers = {
  insert: ({ document }, action) => shift(document, action),
  delete: ({ document }, action) => shift(document, action),
  async addSheet({ document }, { name = "", number = 0 }) {
    await refuseIfStructureIsProtected(document);
    refuseSheetName(document, name);
    await (await allSheets(document)).insertNewByName(name, Math.min(Math.floor(number), document.names.length));
    await document.refreshSheets();
  },
  async renameSheet({ document }, { name = "", ...action }) {
    const sheet = sheetOf(document, action);
    await refuseIfStructureIsProtected(document);
    refuseSheetName(document, name, sheet);
    await (await document.sheet(sheet)).as("container.XNamed").setName(name);
    await document.refreshSheets();
  },
  async deleteSheet({ document, step }, action) {
    const sheet = sheetOf(document, action);
    await refuseIfStructureIsProtected(document);
    await refuseIfProtected(document, sheet);
    if (document.names.length === 1) throw new Error("a workbook's last sheet cannot be deleted");
    const name = document.names[sheet] as string;
    const restoreNames = await rememberNames(document, name);
    await step.record({ undo: restoreNames, redo() {} });
    await document.editDrawings(async () => (await allSheets(document)).removeByName(name));
    await document.refreshSheets();
  },
  async copySheet(context, { name = "", number = 0, ...action }) {
    const { document } = context;
    const sheet = sheetOf(document, action);
    await refuseIfStructureIsProtected(document);
    refuseSheetName(document, name);
    await refuseCopyIfReachingOut(context, { ...document.extent, sheet });
    for (const each of await items(await get(await document.sheet(sheet), "NamedRanges")))
      await refuseIfReachingOut(context, `=${await each.as("sheet.XNamedRange").getContent()}`);
    const place = Math.min(Math.floor(number), document.names.length);
    const original = document.names[sheet] as string;
    await document.editDrawings(async () => (await allSheets(document)).copyByName(original, name, place));
    await redirectCharts(document, name, original, name);
    const restoreNames = await rememberNames(document, name);
    const redo = () => restoreNames().then(() => redirectCharts(document, name, original, name));
    await context.step.record({ undo: () => redirectCharts(document, name, name, original), redo });
  },
  async showSheet({ document }, action) {
    const IsVisible = Boolean(action.number);
    await refuseIfStructureIsProtected(document);
    const sheet = await document.sheet(sheetOf(document, action));
    await set(sheet, { IsVisible });
    if ((await get(sheet, "IsVisible")) !== IsVisible)
      throw new Error("a workbook's last visible sheet cannot be hidden");
  },
};
