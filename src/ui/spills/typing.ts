/** F2 and a double click on a spill. Calc takes no entry in a part of an array, so it is a plain formula meanwhile. */

import { setTimeout as pause } from "node:timers/promises";
import { type Spill, setSpill } from "../../results/spills.ts";
import { areaAt, contains, corner, size, spotKey, subtract } from "../../sheet/area.ts";
import { dispatch, isTyping } from "../../sheet/dispatch.ts";
import { CONTENTS, type Document } from "../../sheet/document.ts";
import { setFormula } from "../../sheet/entering.ts";
import { parseFormula, withoutSplits, withSplits } from "../../sheet/formula.ts";
import { formulaAt } from "../../sheet/scan.ts";
import { isEntryTitle } from "../../sheet/undo-titles.ts";
import { get, set } from "../../uno/helpers.ts";
import { goTo, selectedAreas } from "../../workbook/selection.ts";
import { type Handler, nameOf, type Request } from "./request.ts";

export const TYPE_IN_CELL = ".uno:SetInputMode";

const LOOK_EVERY_MS = 50;

export const typeInCell: Handler = async (request) => {
  const { session, book, selection, spills } = request;
  const { document } = session;
  const [area] = selection;
  const spill = area && size(area) === 1 && spills.find(({ array }) => contains(array, corner(area)));
  if (!spill || (await document.isProtected(area.sheet))) return false;
  if (await document.model.as("frame.XStorable").isReadonly()) return false;
  const first = corner(spill.array);
  if (spotKey(first) !== spotKey(corner(area)))
    throw new Error(`This cell is part of ${nameOf(spill)}. Edit that cell.`);
  const resume = book.pause();
  await document.edit("none", () => setFormula(document, first, withoutSplits(spill.formula), spill.array));
  // Keys that follow at once must find the cell open.
  await dispatch(document, TYPE_IN_CELL).finally(() => void finishLater(request, spill, resume));
  return true;
};

async function finishLater(request: Request, spill: Spill, resume: () => Promise<void>): Promise<void> {
  const { session } = request;
  await pause(LOOK_EVERY_MS);
  session.document.host.later(async () => {
    if (session.closed) return;
    const now = await formulaAt(session.document, corner(spill.array));
    const typing = await isTyping(session.document);
    if (typing && now.formula === withoutSplits(spill.formula) && (await isCursorOn(session.document, spill)))
      return void finishLater(request, spill, resume);
    await finish(session.document, spill, typing).finally(resume);
  });
}

/** While a reference is being pointed at, the cursor may be on another sheet. */
async function isCursorOn(document: Document, { array }: Spill): Promise<boolean> {
  const [area] = await selectedAreas(document);
  return !area || area.sheet !== array.sheet || contains(area, corner(array));
}

/** Where this does not bring the array back, the formula spills like a new one. */
async function finish(document: Document, { array, formula }: Spill, isTypingElsewhere: boolean): Promise<void> {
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
