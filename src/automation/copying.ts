/** Copies cells from an action's `source` to its range. Rows that a filter hides are left out, as in Calc and Excel. */
import type { Action } from "../notebook/actions.ts";
import { type Area, areaAt, corner, height, subtract, toAddress, width, without } from "../sheet/area.ts";
import { CONTENTS, type Document } from "../sheet/document.ts";
import { hiddenRows } from "../sheet/evaluate/copied-ranges.ts";
import { count } from "../sheet/limits.ts";
import { RangeReader } from "../sheet/ranges.ts";
import { arrayCutBy, clearCells, refuseUnlessFree, writeGrid } from "./cell-edits.ts";
import { areaFor, boxOf, type Handlers, nameOf, refuseIfProtected } from "./context.ts";
import { refuseCopyIfReachingOut } from "./formulas.ts";
import { unmerge, withMergedCells } from "./merging.ts";

const MAX_COPIES = 10_000;

interface Plan {
  source: Area;
  /** The rows of the source that no filter hides, from the top. */
  parts: Area[];
  /** One for each copy. */
  targets: Area[];
  /** All the targets. */
  whole: Area;
}

/** A range that is a multiple of the source is filled with copies. Any other gives only the corner. */
async function planFor(document: Document, action: Action): Promise<Plan> {
  const [source, given] = [areaFor(document, action.source ?? {}), areaFor(document, action)];
  const filtered = (await hiddenRows(document, source, true)).filter((run) => run.filtered);
  const holes = filtered.map(({ area }) => ({ ...source, top: area.top, bottom: area.bottom }));
  const parts = without([source], holes).sort((a, b) => a.top - b.top);
  if (parts.length === 0) throw new Error(`a filter hides all of ${nameOf(document, source)}`);
  const [rows, columns] = [parts.reduce((sum, part) => sum + height(part), 0), width(source)];
  const times = (length: number, one: number) => (length % one === 0 ? length / one : 1);
  const [down, across] = [times(height(given), rows), times(width(given), columns)];
  if (down * across > MAX_COPIES)
    throw new Error(`that is ${count(down * across)} copies, and the limit is ${count(MAX_COPIES)}`);
  const box = boxOf(areaAt(corner(given), down * rows, across * columns));
  const targets = Array.from({ length: down * across }, (_, i) => {
    const [row, column] = [given.top + (i % down) * rows, given.left + Math.floor(i / down) * columns];
    return areaAt({ sheet: given.sheet, row, column }, rows, columns);
  });
  return { source, parts, targets, whole: areaFor(document, { sheet: action.sheet, box }) };
}

export const COPY_EDITS: Handlers = {
  async paste(context, action) {
    const { document } = context;
    const { source, parts, targets, whole } = await planFor(document, action);
    await refuseIfProtected(document, whole.sheet);
    for (const part of parts) {
      const array = await arrayCutBy(document, part);
      if (array)
        throw new Error(
          `only a part of the table or array at ${nameOf(document, array)} would be copied. Use paste("values")`,
        );
    }
    await refuseCopyIfReachingOut(context, source);
    await refuseUnlessFree(document, whole);
    if (subtract(await withMergedCells(document, whole), whole).length > 0)
      throw new Error(`${nameOf(document, whole)} cuts through a merged cell`);
    await unmerge(document, whole);
    const sheet = (await document.sheet(whole.sheet)).as("sheet.XCellRangeMovement");
    for (const { top, left } of targets)
      await sheet.copyRange({ Sheet: whole.sheet, Row: top, Column: left }, toAddress(source));
  },
  async pasteValues({ document }, action) {
    const { parts, targets, whole } = await planFor(document, action);
    const blocks = [];
    let rowsAbove = 0;
    for (const part of parts) {
      blocks.push({ rowsAbove, grid: await new RangeReader(document).readAsShown(part) });
      rowsAbove += height(part);
    }
    // Whole columns are read only as far as they are filled.
    await clearCells(document, whole, CONTENTS);
    for (const target of targets) {
      for (const { rowsAbove, grid } of blocks)
        await writeGrid(
          document,
          areaAt({ ...corner(target), row: target.top + rowsAbove }, grid.rows, grid.columns),
          grid,
        );
    }
  },
};
