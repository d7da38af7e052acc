/** Which error each error cell of a range has. `getDataArray` says only that there is one. */
import { CalcError, type Grid, Kind } from "../notebook/values.ts";
import { create } from "../uno/helpers.ts";
import { typed } from "../uno/types.ts";
import { type Area, areaAt, type Spot } from "./area.ts";
import type { Document } from "./document.ts";
import { readShortProperty, writeProperty } from "./file/properties.ts";

/** One call of ISNA takes as long as asking this many cells for their errors, and one more for each 30 cells that it copies. */
const CELLS_PER_CALL = 20;
const COPIES_PER_CELL = 30;
const MAX_OTHERS = 50;
const PROPERTY = "CalcPy errors";
const MISSING = "missing";

export const spotIn = ({ sheet, top, left }: Area, { rows }: Grid, at: number): Spot => ({
  sheet,
  row: top + (at % rows),
  column: left + Math.floor(at / rows),
});

/**
 * Gives the error cells of `grid`, which was read from `area`, their codes as their numbers. Among very many errors, each
 * #N/A gets its code, but of the others only the first in reading order do. The rest keep 0.
 */
export async function fillErrorCodes(document: Document, area: Area, grid: Grid): Promise<void> {
  const { kinds, numbers, rows } = grid;
  const ask = async (at: number) => {
    numbers[at] = await (await document.cell(spotIn(area, grid, at))).getError();
  };
  const others: number[] = [];
  for (let first = kinds.indexOf(Kind.Error); first >= 0; ) {
    const end = (Math.floor(first / rows) + 1) * rows;
    const errors: number[] = [];
    for (let at = first; at < end; at++) if (kinds[at] === Kind.Error) errors.push(at);
    const span = (errors.at(-1) as number) - first + 1;
    if (errors.length <= CELLS_PER_CALL + span / COPIES_PER_CELL) for (const at of errors) await ask(at);
    else {
      const isNotAvailable = await notAvailableIn(document, areaAt(spotIn(area, grid, first), span, 1));
      for (const at of errors) {
        if (isNotAvailable[at - first]?.[0]) numbers[at] = CalcError.NotAvailable;
        else others.push(at);
      }
    }
    first = kinds.indexOf(Kind.Error, end);
  }
  for (const at of others.sort((a, b) => (a % rows) - (b % rows) || a - b).slice(0, MAX_OTHERS)) await ask(at);
}

/** Calc copies the cells' results, those of filtered rows too, to a document of its own for this. */
async function notAvailableIn(document: Document, area: Area): Promise<number[][]> {
  const functions = await create(document.host.context, "sheet.FunctionAccess", "sheet.XFunctionAccess");
  return (await functions.callFunction("ISNA", [typed("table.XCellRange", await document.range(area))])) as number[][];
}

/** The workbook's default for `xl(…, errors=)`. With `missing`, as in Excel, error cells are missing values. */
export async function defaultForErrors(document: Document): Promise<"missing" | "raise"> {
  return (await readShortProperty(document, PROPERTY)) === MISSING ? MISSING : "raise";
}

export function makeErrorsMissing(document: Document): Promise<void> {
  return writeProperty(document, PROPERTY, MISSING);
}
