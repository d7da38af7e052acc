import { type Area, intersection } from "./area.ts";
import type { Document } from "./document.ts";
import { parseFormula } from "./formula.ts";
import { addressesIn, areaOfAddress } from "./formula-references.ts";
import { holdersOf } from "./holders.ts";
import { scanDocument } from "./scan.ts";

/** Whether any name, rule or formula refers to the areas, besides the cells that only call Python. It reads them all. */
export async function isReadByFormulas(document: Document, areas: Area[]): Promise<boolean> {
  if (areas.length === 0) return false;
  const { cells } = await scanDocument(document, /./);
  const formulas = [...cells.filter(({ formula }) => !parseFormula(formula).bare), ...(await holdersOf(document))];
  return formulas.some(({ formula, sheet }) =>
    addressesIn(formula).some((address) => {
      const read = areaOfAddress(address, document.names, sheet);
      return read && areas.some((area) => intersection(area, read));
    }),
  );
}
