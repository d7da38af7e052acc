import type { Area } from "./area.ts";
import type { Document } from "./document.ts";
import { enterable } from "./formulas/deleted-references.ts";

const SHORT = 500;

/**
 * Enters formulas in one column.
 *
 * Calc joins like formulas into a group, and goes through the whole group again for each that is added: 20,000 take
 * half a minute. So a space, which changes no result, first breaks a long column into short groups.
 */
export async function writeColumn(document: Document, area: Area, formulas: string[]): Promise<void> {
  const write = async (top: number, texts: string[]) => {
    const range = await document.range({ ...area, top, bottom: top + texts.length - 1 });
    await range.as("sheet.XCellRangeFormula").setFormulaArray(texts.map((text) => [enterable(text)]));
  };
  if (formulas.length <= SHORT) return write(area.top, formulas);
  const step = Math.ceil(Math.sqrt(formulas.length));
  const isBreak = (i: number) => i % step === step - 1;
  // Painting and measuring rows would calculate the cells, and then those at the breaks would run twice.
  await document.withoutCalculating(async () => {
    await write(
      area.top,
      formulas.map((text, i) => (isBreak(i) ? `= ${text.slice(1)}` : text)),
    );
    // Unrecorded, or an undo would stop at each.
    await document.edit("none", async () => {
      for (const [i, text] of formulas.entries()) if (isBreak(i)) await write(area.top + i, [text]);
    });
  });
}
