/** Cells whose text looks like a Python formula, and so could be made into one. */
import { sheet_CellFlags } from "libreoffice-unotypes";
import type { Spot } from "../sheet/area.ts";
import { areasOf, type Document } from "../sheet/document.ts";
import { set } from "../uno/helpers.ts";

/** For text that need not be a formula, in JavaScript and in Calc's search. About a formula, ask `callsPython`. */
export const LIKE_A_CALL = /py\.?(object|call)?\s*\(/i;

/** It is Calc's search, so it passes over filtered rows. Nothing may run merely because this has not found it. */
export async function pythonTexts(document: Document): Promise<{ spot: Spot; text: string }[]> {
  const texts: { spot: Spot; text: string }[] = [];
  await document.refreshSheets();
  for (const sheet of document.names.keys()) {
    const cells = (await document.sheet(sheet)).as("util.XSearchable");
    const search = await cells.createSearchDescriptor();
    await set(search, { SearchRegularExpression: true });
    await search.setSearchString(LIKE_A_CALL.source);
    const found = (await cells.findAll(search))?.as("sheet.XCellRangesQuery");
    for (const area of found ? await areasOf(await found.queryContentCells(sheet_CellFlags.STRING)) : []) {
      const rows = await (await document.range(area)).as("sheet.XCellRangeData").getDataArray();
      for (const [row, values] of rows.entries())
        for (const [column, text] of values.entries())
          texts.push({ spot: { sheet, row: area.top + row, column: area.left + column }, text: String(text) });
    }
  }
  return texts;
}
