/** Tells of a hard recalculation, which a call by itself cannot be told from any other. */
import { createIn, identity } from "../../uno/helpers.ts";
import { listener } from "../../uno/listener.ts";
import type { Document } from "../document.ts";

/**
 * Calc then notifies the listeners of all ranges, even of an empty one, which no edit reaches. A range takes a listener
 * only while it has a cell. Gives the function that stops listening.
 */
export async function onHardRecalculation(
  document: Document,
  ended: () => Promise<void>,
): Promise<() => Promise<void>> {
  const { loader } = document.host;
  const address = { Sheet: 0, StartColumn: 0, StartRow: 0, EndColumn: 0, EndRow: 0 };
  const range = await createIn(document.model, "sheet.SheetCellRanges");
  const cells = range.as("sheet.XSheetCellRangeContainer");
  await cells.addRangeAddress(address, false);
  await loader?.watch(identity(range), range, await listener(["util.XModifyListener"], { modified: ended }));
  await cells.removeRangeAddress(address);
  return async () => loader?.unwatch(identity(range));
}
