/** Notices a person typing `=PY()`. */
import type { util_ChangesEvent } from "libreoffice-unotypes";
import { corner } from "../../sheet/area.ts";
import { areaOf, type Document } from "../../sheet/document.ts";
import { callsPython, parseFormula } from "../../sheet/formulas/formula.ts";
import { type FormulaCell, formulaAt, scanFormulas } from "../../sheet/scan.ts";
import type { UnoObject } from "../../uno/helpers.ts";
import { listener } from "../../uno/listener.ts";
import { selectedAreas } from "../../workbook/selection.ts";

function isEmptyCall(formula: string): boolean {
  if (!callsPython(formula)) return false;
  const { bare, calls } = parseFormula(formula);
  return bare && calls.every(({ byName, code, args }) => !byName && !code && args.length === 0);
}

/**
 * Call it when the first such formula is calculated. Calc reports a typed formula just after it has calculated it;
 * loading, recalculating and undo report none.
 */
export async function watchEmptyCalls(
  document: Document,
  later: (task: () => Promise<unknown>) => void,
  typed: (cell: FormulaCell) => Promise<void>,
): Promise<void> {
  const consider = async (cell?: FormulaCell) => {
    if (cell && isEmptyCall(cell.formula) && !(await document.canRedo())) await typed(cell);
  };
  const changesOccurred = async ({ Changes: [change, ...others] }: util_ChangesEvent) => {
    if (change?.Accessor !== "cell-change" || !change.ReplacedElement || others.length > 0) return;
    const spot = corner(await areaOf(change.ReplacedElement as UnoObject));
    later(async () => {
      await document.refreshSheets();
      await consider(await formulaAt(document, spot));
    });
  };
  await document.model
    .as("util.XChangesNotifier")
    .addChangesListener(await listener(["util.XChangesListener"], { changesOccurred }));
  // The report of this very first one may be past. If it was typed, the cursor has just left it.
  if (await (await document.undoManager()).isUndoPossible()) later(async () => consider(await nearCursor(document)));
}

async function nearCursor(document: Document): Promise<FormulaCell | undefined> {
  const [cursor] = await selectedAreas(document);
  if (!cursor) return undefined;
  const { sheet, top, left } = cursor;
  const rows = { top: Math.max(0, top - 1), bottom: Math.min(top + 1, document.extent.bottom) };
  const { cells } = await scanFormulas(document, { ...document.extent, ...rows, sheet }, { test: isEmptyCall });
  return cells.sort((a, b) => Math.abs(a.column - left) - Math.abs(b.column - left))[0];
}
