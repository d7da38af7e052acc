/** Finds the formulas that refer to some cells. That reads them all. */
import { type Area, intersection } from "../area.ts";
import type { Document } from "../document.ts";
import { type FormulaCell, scanDocument } from "../scan.ts";
import { parseFormula } from "./formula.ts";
import { addressesIn, areaOfAddress } from "./formula-references.ts";
import { holdersOf } from "./holders.ts";

/** Among the formulas that pass `test`, which must say the same of all the copies of one. */
export async function formulasReading(
  document: Document,
  areas: Area[],
  test: (formula: string) => boolean,
): Promise<FormulaCell[]> {
  if (areas.length === 0) return [];
  return (await scanDocument(document, { test })).cells.filter((cell) => reads(document, cell, areas));
}

/** Whether any name, rule or formula refers to the areas, besides the cells that only call Python. */
export async function isReadByFormulas(document: Document, areas: Area[]): Promise<boolean> {
  const cells = await formulasReading(document, areas, () => true);
  if (cells.some(({ formula }) => !parseFormula(formula).bare)) return true;
  return (await holdersOf(document)).some((holder) => reads(document, holder, areas));
}

function reads(document: Document, { formula, sheet }: Pick<FormulaCell, "formula" | "sheet">, areas: Area[]): boolean {
  return addressesIn(formula).some((address) => {
    const read = areaOfAddress(address, document.names, sheet);
    return read && areas.some((area) => intersection(area, read));
  });
}
