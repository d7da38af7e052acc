/** The commands that change Python cells. Each is one step to undo. */

import { mainCall } from "../cells/cell-code.ts";
import { replaceFormula, setSpill } from "../results/spills.ts";
import { areaAt, cellName } from "../sheet/area.ts";
import { setFormula } from "../sheet/entering.ts";
import { replaceCall } from "../sheet/formulas/formula.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { refreshFormulaBar } from "./selection.ts";
import type { Session } from "./session.ts";

function forEach(
  session: Session,
  cells: FormulaCell[],
  title: string,
  change: (cell: FormulaCell) => Promise<void>,
): Promise<void> {
  return session.change(title, cells, async () => {
    for (const cell of cells) await change(cell);
  });
}

/** Expand and Collapse. */
export function showAs(session: Session, cells: FormulaCell[], asObject: boolean): Promise<void> {
  return forEach(session, cells, asObject ? "Collapse" : "Expand", async (cell) => {
    const call = mainCall(cell);
    if (!call || call.asObject === asObject) return;
    if (call.byName)
      throw new Error("PY.CALL always gives values. For an object, call the function in a PY.OBJECT cell.");
    const site = (await session.book?.sitesIn(cell))?.at(-1);
    const isUsed = site && session.book?.status.isUsedAsObject(site);
    const index = call.mark?.[1] ?? "0";
    // Cells that take its object go on getting the object, and not the first value of its table.
    const mark = !asObject && isUsed ? [cellName(cell), index, "1"] : call.mark?.[2] ? undefined : call.mark;
    await replaceFormula(session.document, cell, replaceCall(cell.formula, call, { asObject, mark }));
  });
}

export async function freeze(session: Session, cells: FormulaCell[]): Promise<void> {
  const { document, book } = session;
  const frozen = new Map<string, unknown[][]>();
  // All are read first: freezing one cell takes its variables from the others.
  for (const cell of cells) {
    const range = await document.range(cell.array ?? areaAt(cell));
    frozen.set(document.label(cell), await range.as("sheet.XCellRangeData").getDataArray());
    const sites = (await book?.sitesIn(cell)) ?? [];
    const busy = book && sites.some((site) => ["running", "waiting", "idle"].includes(book.status.stateOf(site)));
    if (busy) throw new Error(`${document.label(cell)} has no result yet.`);
  }
  await forEach(session, cells, "Freeze as Values", async (cell) => {
    for (const site of (await book?.sitesIn(cell)) ?? []) await book?.releasePicture(site);
    await clear(session, cell);
    const range = await document.range(cell.array ?? areaAt(cell));
    await range.as("sheet.XCellRangeData").setDataArray(frozen.get(document.label(cell)) ?? []);
  });
  await refreshFormulaBar(document);
}

export function remove(session: Session, cells: FormulaCell[]): Promise<void> {
  return forEach(session, cells, "Delete Python Cell", (cell) => clear(session, cell));
}

async function clear({ document }: Session, cell: FormulaCell): Promise<void> {
  await setFormula(document, cell, "", cell.array);
  await setSpill(document, cell);
}
