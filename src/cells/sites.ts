/** From the formulas that a scan found to sites. */
import { compare } from "../notebook/position.ts";
import { areaKey, corner } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { codeFrom, parseFormula } from "../sheet/formulas/formula.ts";
import { areaIn } from "../sheet/formulas/resolve.ts";
import { cellText } from "../sheet/ranges.ts";
import { type FormulaCell, formulaAt } from "../sheet/scan.ts";
import { Site } from "./site.ts";

/** In the notebook's order. */
export async function sitesOf(document: Document, cells: FormulaCell[]): Promise<Site[]> {
  const sites: Site[] = [];
  const codeCells = new Map<string, string | undefined>();
  for (const { sheet, row, column, formula: text, array } of cells) {
    const formula = parseFormula(text);
    for (const [index, call] of formula.calls.entries()) {
      if (!call.code) continue;
      let code = call.text;
      if (code === undefined) {
        const key = `${sheet}:${call.code}`;
        if (!codeCells.has(key)) codeCells.set(key, await textIn(document, call.code, sheet));
        code = codeFrom(call, codeCells.get(key));
      }
      sites.push(new Site({ sheet, row, column, index }, formula, code, array));
    }
  }
  return sites.sort((a, b) => compare(a.position, b.position));
}

/** Calc tells of a large edit piece by piece, so a site's cell is changed only after this check. */
export async function isAsKnown(document: Document, site: Site): Promise<boolean> {
  const { formula, array } = await formulaAt(document, site.position);
  return formula === site.formula.text && (array && areaKey(array)) === (site.array && areaKey(site.array));
}

/** The text of a cell that holds code. A formula is left to Calc: reading it now could look like a cycle. */
async function textIn(document: Document, expression: string, ownSheet: number): Promise<string | undefined> {
  const area = areaIn(document, expression, ownSheet);
  if (!area || expression.includes(":")) return undefined;
  const cell = await document.cell(corner(area));
  const TEXT = 2;
  if ((await cell.getType()) !== TEXT) return undefined;
  return cellText(String((await cell.as("sheet.XCellRangeData").getDataArray())[0]?.[0]));
}
