/**
 * F2 and a double click. The formula is shown as it was typed, with no call split. Calc takes no entry in a part of an
 * array, so a spill is a plain formula meanwhile.
 */

import { setTimeout as pause } from "node:timers/promises";
import { type Spill, setSpill } from "../../results/spills.ts";
import { areaAt, contains, corner, intersection, size, spotKey, subtract } from "../../sheet/area.ts";
import { dispatch, isTyping } from "../../sheet/dispatch.ts";
import { CONTENTS, type Document } from "../../sheet/document.ts";
import { setFormula } from "../../sheet/entering.ts";
import { parseFormula, withoutSplits, withSplits } from "../../sheet/formulas/formula.ts";
import { isEntryTitle } from "../../sheet/notifications/undo-titles.ts";
import { type FormulaCell, formulaAt } from "../../sheet/scan.ts";
import { get, set } from "../../uno/helpers.ts";
import { goTo, refreshFormulaBar, selectedAreas } from "../../workbook/selection.ts";
import type { Session } from "../../workbook/session.ts";
import { type Handler, nameOf } from "./request.ts";

export const TYPE_IN_CELL = ".uno:SetInputMode";

const LOOK_EVERY_MS = 50;

export const typeInCell: Handler = async (request) => {
  const { session, book, selection, spills } = request;
  const { document } = session;
  const [area] = selection;
  if (!area || (await document.isProtected(area.sheet))) return false;
  if (await document.model.as("frame.XStorable").isReadonly()) return false;
  const spill = size(area) === 1 ? spills.find(({ array }) => contains(array, corner(area))) : undefined;
  const cell = await formulaAt(document, corner(area));
  const opened = { ...cell, formula: withoutSplits(cell.formula), array: spill ? undefined : cell.array };
  if (spill && spotKey(cell) !== spotKey(corner(area)))
    throw new Error(`This cell is part of ${nameOf(spill)}. Edit that cell.`);
  if (!spill && opened.formula === cell.formula) return false;
  const resume = book.pause();
  await document.edit("none", () => setFormula(document, cell, opened.formula, cell.array, opened.array));
  if (opened.array) await refreshFormulaBar(document);
  const finish = (isTypingElsewhere: boolean) =>
    (spill ? restoreSpill(document, spill, isTypingElsewhere) : restoreSplits(document, cell)).finally(resume);
  // Keys that follow at once must find the cell open.
  await dispatch(document, TYPE_IN_CELL).finally(() => void finishLater(session, opened, finish));
  return true;
};

async function finishLater(
  session: Session,
  opened: FormulaCell,
  finish: (isTypingElsewhere: boolean) => Promise<void>,
): Promise<void> {
  const { document } = session;
  await pause(LOOK_EVERY_MS);
  document.host.later(async () => {
    if (session.closed) return;
    const [now, typing] = [await formulaAt(document, opened), await isTyping(document)];
    if (typing && now.formula === opened.formula && (await isCursorOn(document, opened)))
      return void finishLater(session, opened, finish);
    await finish(typing);
  });
}

/** While a reference is being pointed at, the cursor may be on another sheet. */
async function isCursorOn(document: Document, cell: FormulaCell): Promise<boolean> {
  const [area] = await selectedAreas(document);
  return (
    !area || area.sheet !== cell.sheet || contains(area, cell) || Boolean(cell.array && intersection(area, cell.array))
  );
}

/** A changed formula is split like any new one. */
async function restoreSplits(document: Document, cell: FormulaCell): Promise<void> {
  const { formula, array } = await formulaAt(document, cell);
  if (formula === withoutSplits(cell.formula))
    await document.edit("none", () => setFormula(document, cell, cell.formula, array, array));
}

/** Where this does not bring the array back, the formula spills like a new one. */
async function restoreSpill(document: Document, { array, formula }: Spill, isTypingElsewhere: boolean): Promise<void> {
  const first = corner(array);
  for (const part of subtract(array, areaAt(first))) if ((await document.contents(part, CONTENTS)).length > 0) return;
  const restore = () => document.edit("none", () => setFormula(document, first, formula, undefined, array));
  const entered = await formulaAt(document, first);
  if (entered.array) return;
  const asTyped = withoutSplits(formula);
  if (entered.formula === asTyped) return restore();
  // The entry is made again over the array, so that undo and redo go between the two tables.
  const manager = await document.undoManager();
  if (isTypingElsewhere || !isEntryTitle((await manager.getAllUndoActionTitles())[0] ?? "")) return;
  const [typed, [cursor]] = [
    await get<string>(await document.cell(first), "FormulaLocal"),
    await selectedAreas(document),
  ];
  await document.withoutCalculating(async () => {
    await manager.undo();
    if ((await formulaAt(document, first)).formula !== asTyped) return manager.redo();
    await restore();
    await document.undoable("Edit Formula", async () => {
      const { bare, calls } = parseFormula(entered.formula);
      const isSplit = (_: unknown, index: number) => index === calls.length - 1 && asTyped !== formula;
      if (bare) return setFormula(document, first, withSplits(entered.formula, isSplit), array, array);
      await setFormula(document, first, "", array);
      await setSpill(document, first);
      await set(await document.cell(first), { FormulaLocal: typed });
    });
  });
  if (cursor) await goTo(document, corner(cursor));
}
