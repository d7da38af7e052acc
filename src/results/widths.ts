/** Widens the columns of a result until it fits, unless somebody has sized them. Widths are in 1/100 mm. */
import type { Area } from "../sheet/area.ts";
import { type Document, isGeneral } from "../sheet/document.ts";
import { byIndex, get, set, type UnoObject } from "../uno/helpers.ts";
import { long } from "../uno/types.ts";
import type { ColumnContents } from "./layout.ts";
import type { Change } from "./styles.ts";

/** CalcPy's widths are a little over a multiple of this, which tells them from the user's in a saved file too. */
const [STEP, OVER] = [250, 13];
/** Calc keeps widths in other units, so one that is read back may be off by this much. */
const ROUNDING = 3;
const [MARGINS, WIDEST_TEXT, NARROWEST_DEFAULT] = [220, 8000, 1500];
const POINT = 35.28;
const MAX_COLUMNS = 256;

/**
 * The changes that widen the columns. Calc's own optimal width would measure the whole column, with any titles above.
 */
export async function widen(document: Document, area: Area, contents: ColumnContents[]): Promise<Change[]> {
  const changes: Change[] = [];
  const { sheet, top, left } = area;
  const em = POINT * (await get<number>(await document.cell({ sheet, row: top, column: left }), "CharHeight"));
  const columnAt = async (column: number) => {
    const cells = await document.range({ ...area, left: column, right: column });
    return byIndex(await cells.as("table.XColumnRowRange").getColumns(), 0);
  };
  let standard: number | undefined;
  for (const [i, { text, header, numberRows }] of contents.slice(0, MAX_COLUMNS).entries()) {
    if (left + i > area.right) break;
    let needed = Math.min(WIDEST_TEXT, em * Math.max(widthOf(text), 1.1 * widthOf(header)) + MARGINS);
    for (const row of numberRows.filter((each) => top + each <= area.bottom)) {
      const cell = await document.cell({ sheet, row: top + row, column: left + i });
      needed = Math.max(needed, em * widthOf(await neededText(cell)) + MARGINS);
    }
    if (needed < NARROWEST_DEFAULT) continue;
    const width = await get<number>(await columnAt(left + i), "Width");
    if (width >= needed) continue;
    standard ??= await get<number>(await columnAt(document.extent.right), "Width");
    if (Math.abs(width - standard) > ROUNDING && Math.abs((width % STEP) - OVER) > ROUNDING) continue;
    changes.push(async () => set(await columnAt(left + i), { Width: long(Math.ceil(needed / STEP) * STEP + OVER) }));
  }
  return changes;
}

/** The part of the cell's text that has to fit. In the General format, Calc drops the decimals that do not. */
async function neededText(cell: UnoObject): Promise<string> {
  const text = await cell.as("text.XTextRange").getString();
  return isGeneral(await get(cell, "NumberFormat")) ? text.replace(/[.,]\d+/, "") : text;
}

/** Estimates the width of the text's first line in ems, for Liberation Sans or Arial. It errs on the wide side. */
function widthOf(text: string): number {
  let ems = 0;
  for (const character of text.slice(0, 100).split("\n")[0] ?? "") {
    if (/[ijlft.,:;'|!/ ]/.test(character)) ems += 0.3;
    else if (/[mwMW@%\u1100-\u{10ffff}]/u.test(character)) ems += 1;
    else ems += /\p{Lu}/u.test(character) ? 0.74 : 0.58;
  }
  return ems;
}
