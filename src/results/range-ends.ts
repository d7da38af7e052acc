/**
 * As Calc moves a running total, it may turn `B$2:B5` into `B5:B$2`. Such a column no longer hears of changes below its
 * first row, and is no longer seen to read its own row.
 */
import type { Area } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { addressesIn, mapAddresses } from "../sheet/formulas/formula-references.ts";
import { addressText } from "../sheet/formulas/reference.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { writeFormulas } from "../sheet/writing.ts";

export async function formulasIn(document: Document, area: Area): Promise<string[][]> {
  return (await document.range(area)).as("sheet.XCellRangeFormula").getFormulaArray();
}

/** Puts the ends of ranges back in the order that they had in `before`, the area's formulas before it was moved. */
export async function restoreRangeEnds(document: Document, area: Area, before: string[][]): Promise<void> {
  const cells: FormulaCell[] = [];
  for (const [row, texts] of (await formulasIn(document, area)).entries()) {
    for (const [column, text] of texts.entries()) {
      const formula = text.startsWith("=") ? withEndsAsIn(before[row]?.[column] ?? "", text) : text;
      if (formula !== text) cells.push({ sheet: area.sheet, row: area.top + row, column: area.left + column, formula });
    }
  }
  await writeFormulas(document, cells);
}

function withEndsAsIn(before: string, formula: string): string {
  const old = addressesIn(before);
  // A reference has been deleted, so the others cannot be matched by their order.
  if (old.length !== addressesIn(formula).length) return formula;
  return mapAddresses(formula, ({ text, from, to, ordinal }) => {
    if (from.absolute.row === to.absolute.row || old[ordinal]?.from.absolute.row === from.absolute.row)
      return undefined;
    const withRowOf = (end: typeof from, other: typeof from) => ({
      ...end,
      row: other.row,
      absolute: { ...end.absolute, row: other.absolute.row },
    });
    return addressText(text, withRowOf(from, to), withRowOf(to, from));
  });
}
