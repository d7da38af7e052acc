/**
 * A file has the result of a formula, but not the table of a Python call inside it or in a name that it uses. The call then
 * gives #N/A, which IFERROR, COUNTA and their like would turn into a value that looks right. So such a cell is given its
 * saved number directly. Calc has no way to give it a text, so for that it is given an error, which shows as NaN.
 */
import { CalcError } from "../notebook/values.ts";
import { areaAt, spotKey } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { callsPython } from "../sheet/formulas/formula.ts";
import { namedFormulas, tokensOf } from "../sheet/formulas/names.ts";
import { errorValue } from "../sheet/ranges.ts";
import { type FormulaCell, scanDocument } from "../sheet/scan.ts";
import { writeFormulas } from "../sheet/writing.ts";

/** `failed` are the cells with a call inside for which no answer has brought the saved result back. */
export async function restoreFormulaResults(document: Document, url: string, failed: FormulaCell[]): Promise<void> {
  const cells = [...failed, ...(await cellsUsingPythonNames(document))].filter((cell) => !cell.array);
  if (cells.length === 0) return;
  const { readSavedCells } = await import("./saved-cells.ts");
  const saved = await readSavedCells(
    document,
    url,
    cells.map((cell) => areaAt(cell)),
  ).catch(() => new Map());
  const wrong: FormulaCell[] = [];
  for (const cell of cells) {
    const [[shown] = []] = await (await document.cell(cell)).as("sheet.XCellRangeData").getDataArray();
    const [value, isError] = [saved.get(spotKey(cell)), shown === undefined || shown === null];
    if (shown !== value && (typeof value === "number" || !isError)) wrong.push(cell);
  }
  const restore = async () => {
    // A cell that has been calculated to a text keeps that.
    await writeFormulas(document, wrong);
    for (const cell of wrong) {
      const value = saved.get(spotKey(cell));
      const result = typeof value === "number" ? value : errorValue(CalcError.NotAvailable);
      await (await document.cell(cell)).as("table.XCell2").setFormulaResult(result as number);
    }
  };
  if (wrong.length > 0) await document.edit("none", () => document.withoutCalculating(restore));
}

/** For when Python may run. Nothing else would have Calc calculate those that have no call of their own. */
export async function releaseFormulaResults(document: Document): Promise<void> {
  const cells = (await cellsUsingPythonNames(document)).filter((cell) => !cell.array);
  if (cells.length > 0) await document.edit("none", () => writeFormulas(document, cells));
}

/** Also through other names. */
async function cellsUsingPythonNames(document: Document): Promise<FormulaCell[]> {
  const [all, names] = [await namedFormulas(document), new Set<string>()];
  const usesOne = (formula: string) => tokensOf(document, formula).some((token) => names.has(token.toLowerCase()));
  for (let count = -1; count < names.size; ) {
    count = names.size;
    for (const [name, formula] of all) if (callsPython(formula) || usesOne(formula)) names.add(name.toLowerCase());
  }
  return names.size > 0 ? (await scanDocument(document, { test: usesOne })).cells : [];
}
