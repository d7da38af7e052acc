/** The dialog's questions before it writes over anything but the code that its text began from. */
import { areaAt } from "../../sheet/area.ts";
import { CellTarget } from "../../workbook/editing/cell-target.ts";
import type { EditSession } from "../../workbook/editing/edit-session.ts";
import type { Edit, Sight } from "../../workbook/editing/target.ts";
import { selectedCell } from "../../workbook/selection.ts";
import type { Session } from "../../workbook/session.ts";
import { ask, type Parent } from "../widgets.ts";

const MAX_QUOTED = 400;

/** Throws if nothing was written. */
export async function writeOrAsk(session: Session, editing: EditSession, edit: Edit, parent: Parent): Promise<void> {
  const insist = async (question: string, otherwise = "") => {
    if (!(await ask(parent, question))) throw new Error(otherwise);
  };
  const sight = await editing.look();
  const { label } = editing;
  if (sight.standing === "same") {
    if (sight.other) await insist(`${label} is not empty. Replace what it holds?`);
    return editing.write(edit);
  }
  if (sight.label) {
    const holds = quoted(sight)
      ? `It now holds:\n\n${quoted(sight)}\n\nReplace that?`
      : "It is empty now. Run this text?";
    await insist(`Since this text was begun, ${label} has been changed. ${holds}`);
    return editing.overwrite(sight, edit);
  }
  const advice = "Select the cell that is to have this code, and run it again.";
  const cell = await selectedCell(session.document);
  if (!cell) throw new Error(advice);
  const target = await CellTarget.at(session, areaAt(cell));
  const selected = await target.look("");
  const replaces = quoted(selected) && ` That would replace:\n\n${quoted(selected)}`;
  const lost = `The cell that was ${label} is gone, or cannot be told from other cells.`;
  await insist(`${lost}\n\nPut this code in the selected cell, ${selected.label}?${replaces}`, advice);
  await editing.attach(target);
  await editing.overwrite(selected, edit);
}

function quoted({ code, other = code }: Sight): string {
  return other.length > MAX_QUOTED ? `${other.slice(0, MAX_QUOTED)}…` : other;
}
