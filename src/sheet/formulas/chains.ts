/**
 * Calc passes a PY.REF without calculating its cells. Reading them does that, inside the call, so a chain of such cells
 * nests as deep as it is long. Calculated from its far end, each finds the next one ready.
 */
import { type Area, areaKey, corner, type Spot, size, spotKey } from "../area.ts";
import type { Document } from "../document.ts";
import { type FormulaCell, formulaAt, scanFormulas } from "../scan.ts";
import { parseFormula } from "./formula.ts";
import { surelyNeededBy } from "./precedents.ts";

/** How many formulas are read at most, counting those that several ranges share each time. */
const MAX_FORMULAS = 200_000;

/**
 * Calculates what `area` depends on, deepest first. It follows only what is sure to be needed: any other cell might depend
 * on one that is being calculated, and would keep a false Err:522.
 */
export async function calculateFromFarEnd(document: Document, area: Area): Promise<void> {
  const [seenAreas, seenCells] = [new Set<string>(), new Set<string>()];
  const todo: ({ read: Area } | { follow: FormulaCell } | { calculate: Spot })[] = [{ read: area }];
  for (let formulas = 0, next = todo.pop(); next && formulas < MAX_FORMULAS; next = todo.pop()) {
    if ("calculate" in next) await (await document.cell(next.calculate)).getError();
    else if ("follow" in next) {
      if (seenCells.has(spotKey(next.follow))) continue;
      seenCells.add(spotKey(next.follow));
      todo.push({ calculate: next.follow }, ...neededBy(document, next.follow).map((read) => ({ read })));
    } else if (!seenAreas.has(areaKey(next.read))) {
      seenAreas.add(areaKey(next.read));
      const cells = await formulasIn(document, next.read);
      formulas += cells.length;
      for (const follow of cells) todo.push({ follow });
    }
  }
}

async function formulasIn(document: Document, area: Area): Promise<FormulaCell[]> {
  if (size(area) > 1) return (await scanFormulas(document, area, { test: () => true })).cells;
  const cell = await formulaAt(document, corner(area));
  return cell.formula.startsWith("=") ? [cell] : [];
}

function neededBy(document: Document, { formula, sheet }: FormulaCell): Area[] {
  const { calls, conditional } = parseFormula(formula);
  const expressions = calls.length === 0 ? [formula] : conditional ? [] : calls.flatMap((call) => call.args);
  return expressions.flatMap((each) => surelyNeededBy(document, each, sheet));
}
