/** What the editor commands open for a cell. */
import { mainCall, readCellCode } from "../../cells/cell-code.ts";
import { STARTUP } from "../../cells/snippets.ts";
import { areaAt } from "../../sheet/area.ts";
import { constantText } from "../../sheet/formulas/formula.ts";
import type { FormulaCell } from "../../sheet/scan.ts";
import { modulePath } from "../../workbook/code-editing.ts";
import { CellTarget } from "../../workbook/editing/cell-target.ts";
import { fileTarget, type Target } from "../../workbook/editing/target.ts";
import type { Session } from "../../workbook/session.ts";

/** For a PY.CALL, that is the file that defines its function, or should. */
export async function targetFor(session: Session, cell: FormulaCell): Promise<Target> {
  const call = mainCall(cell);
  if (call?.byName) {
    const module = session.book?.directory.find("func", constantText(call.code) ?? "")?.module;
    return fileTarget(session, module ? modulePath(module) : STARTUP);
  }
  if (call && !(await readCellCode(call, session.snippets)))
    throw new Error(`The code of this cell comes from ${call.code}. Change it there.`);
  return CellTarget.at(session, areaAt(cell));
}
