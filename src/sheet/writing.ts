/** Replaces formulas that the user did not ask to change. Never do it in a recalculation. */
import { logFailure } from "../platform/log.ts";
import { type Area, columnRuns } from "./area.ts";
import { writeColumn } from "./columns.ts";
import type { Document } from "./document.ts";
import { setFormula } from "./entering.ts";
import type { FormulaCell } from "./scan.ts";

/** Those that `writeFormulas` can write: all but the arrays that a password locks. */
export async function writable<T extends { array?: Area }>(document: Document, cells: T[]): Promise<T[]> {
  const withPassword = await document.protection.sheetsWithPassword(cells.flatMap(({ array }) => array ?? []));
  const open: T[] = [];
  for (const cell of cells) {
    const { array } = cell;
    if (!array || !withPassword.has(array.sheet) || !(await document.protection.locks(array))) open.push(cell);
  }
  return open;
}

/** Arrays keep their size. */
export async function writeFormulas(document: Document, cells: FormulaCell[]): Promise<void> {
  if (cells.length === 0) return;
  const writeAll = async () => {
    // Calc refuses an array of which a copy has brought or covered only a part. The other cells must have their turn.
    for (const cell of cells)
      if (cell.array) await setFormula(document, cell, cell.formula, cell.array, cell.array).catch(logFailure);
    const plain = cells.filter((cell) => !cell.array);
    const withPassword = await document.protection.sheetsWithPassword(plain);
    for (const { area, items } of columnRuns(plain, (cell) => cell)) {
      const formulas = items.map((cell) => cell.formula);
      if (!withPassword.has(area.sheet)) await writeColumn(document, area, formulas);
      // Calc refuses a block of formulas in locked cells, and takes them one by one.
      else for (const cell of items) await setFormula(document, cell, cell.formula);
    }
  };
  // Each write makes RAND() due again, so no cell may be calculated before the last.
  await document.protection.lifted(() => (cells.length > 1 ? document.withoutPainting(writeAll) : writeAll()));
}
