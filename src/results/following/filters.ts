/** Database ranges, which hold Calc's filters: they follow tables, and filter their new results. None of it is recorded. */
import type { sheet_XDatabaseRange } from "libreoffice-unotypes";
import { type Area, fromAddress, toAddress, width } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { get, items, set, type UnoObject } from "../../uno/helpers.ts";
import type { Choice, HeldRange } from "./choice.ts";

export interface DatabaseRange extends HeldRange {
  range: sheet_XDatabaseRange;
}

/** With the unnamed one that each sheet may have for its AutoFilter. */
export async function databaseRanges(document: Document): Promise<DatabaseRange[]> {
  const all = await items(await get(document.model, "DatabaseRanges"));
  const unnamed = (await get<UnoObject>(document.model, "UnnamedDatabaseRanges")).as("sheet.XUnnamedDatabaseRanges");
  for (const sheet of document.names.keys())
    if (await unnamed.hasByTable(sheet)) all.push((await unnamed.getByTable(sheet)) as UnoObject);
  const found: DatabaseRange[] = [];
  for (const range of all.map((each) => each.as("sheet.XDatabaseRange")))
    found.push({ identity: "database range", range, area: fromAddress(await range.getDataArea()) });
  return found;
}

export async function isFiltered({ range }: DatabaseRange): Promise<boolean> {
  const descriptor = await range.getFilterDescriptor();
  return (await descriptor.as("sheet.XSheetFilterDescriptor3").getFilterFields3()).length > 0;
}

export async function followDatabaseRanges(document: Document, choices: Choice[]): Promise<void> {
  const all = await databaseRanges(document);
  for (const [database, area] of choices.flatMap((choice) => [...choice.moves(all)])) {
    const { range, area: old } = database;
    // Only that moves the buttons.
    const switchesButtons = width(area) !== width(old) && (await get<boolean>(range, "AutoFilter"));
    const unrecorded = (change: () => Promise<void>) => document.edit("none", change);
    if (switchesButtons) await unrecorded(() => set(range, { AutoFilter: false }));
    await unrecorded(() => range.setDataArea(toAddress(area)));
    if (switchesButtons) await unrecorded(() => set(range, { AutoFilter: true }));
    if (area.bottom < old.bottom && (await isFiltered(database)))
      await showRows(document, { ...old, top: area.bottom + 1 });
  }
}

async function showRows(document: Document, area: Area): Promise<void> {
  const rows = await (await document.range(area)).as("table.XColumnRowRange").getRows();
  await document.edit("none", () => set(rows, { IsFiltered: false, IsVisible: true }));
}
