/** Merged cells. */
import { type Area, areaAt, areaKey, areaName, corner, height, size, subtract } from "../sheet/area.ts";
import { areaOf, CONTENTS, type Document } from "../sheet/document.ts";
import { clearCells, refuseUnlessFree } from "./cell-edits.ts";
import { areaFor, boxOf, type Handlers, nameOf, refuseIfProtected } from "./context.ts";

const mergeable = async (document: Document, area: Area) => (await document.range(area)).as("util.XMergeable");

/** The area, grown until it cuts no merged cell. */
export async function withMergedCells(document: Document, area: Area): Promise<Area> {
  const range = (await document.range(area)).as("sheet.XSheetCellRange");
  const cursor = await (await document.sheet(area.sheet)).as("sheet.XSpreadsheet").createCursorByRange(range);
  await cursor.collapseToMergedArea();
  const grown = await areaOf(cursor);
  return areaKey(grown) === areaKey(area) ? area : withMergedCells(document, grown);
}

/** `area` cuts no merged cell. */
export async function unmerge(document: Document, area: Area): Promise<void> {
  const cells = await mergeable(document, area);
  if (await cells.getIsMerged()) await cells.merge(false);
}

/** As in Excel, only the first cell keeps its contents. Calc would hide the others, and still count them in sums. */
async function merge(document: Document, area: Area): Promise<void> {
  const first = areaAt(corner(area));
  const covered = subtract(area, first);
  if (size(await document.arrayAround(corner(area))) > 1)
    throw new Error(`${nameOf(document, area)} cannot be merged: it has cells of a table or array`);
  if ((await document.contents(area, CONTENTS)).length > 0) {
    if ((await document.contents(first, CONTENTS)).length === 0)
      throw new Error(`merging ${nameOf(document, area)} would lose all its contents: only ${areaName(first)} is kept`);
    for (const part of covered) await clearCells(document, part, CONTENTS);
  }
  if (covered.length > 0) await (await mergeable(document, area)).merge(true);
}

export const MERGE_QUERIES: Handlers = {
  mergeArea: async ({ document }, action) => boxOf(await withMergedCells(document, areaFor(document, action))),
  isMerged: async ({ document }, action) =>
    (await mergeable(document, await withMergedCells(document, areaFor(document, action)))).getIsMerged(),
};

export const MERGE_EDITS: Handlers = {
  /** With a `number`, each row by itself. */
  async merge({ document }, action) {
    const area = await withMergedCells(document, areaFor(document, action));
    await refuseIfProtected(document, area.sheet);
    await refuseUnlessFree(document, area);
    await unmerge(document, area);
    if (!action.number) return merge(document, area);
    for (let row = 0; row < height(area); row++)
      await merge(document, { ...area, top: area.top + row, bottom: area.top + row });
  },
  async unmerge({ document }, action) {
    const area = await withMergedCells(document, areaFor(document, action));
    await refuseIfProtected(document, area.sheet);
    await unmerge(document, area);
  },
};
