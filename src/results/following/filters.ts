/** Database ranges, which hold Calc's filters. */
import type { sheet_XDatabaseRange } from "libreoffice-unotypes";
import { type Area, fromAddress, toAddress, width } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { get, items, set, type UnoObject } from "../../uno/helpers.ts";
import { listener } from "../../uno/listener.ts";
import type { HeldRange } from "./choice.ts";

export interface DatabaseRange extends HeldRange {
  range: sheet_XDatabaseRange;
}

/** All database ranges, with the unnamed one that each sheet may have for its AutoFilter. */
export async function databaseRanges(document: Document): Promise<DatabaseRange[]> {
  const all = await items(await get(document.model, "DatabaseRanges"));
  const unnamed = (await get<UnoObject>(document.model, "UnnamedDatabaseRanges")).as("sheet.XUnnamedDatabaseRanges");
  for (const sheet of document.names.keys())
    if (await unnamed.hasByTable(sheet)) all.push((await unnamed.getByTable(sheet)) as UnoObject);
  const found: DatabaseRange[] = [];
  for (const range of all.map((each) => each.as("sheet.XDatabaseRange"))) {
    const [name, area] = [await range.as("container.XNamed").getName(), fromAddress(await range.getDataArea())];
    found.push({ identity: `database range ${area.sheet} ${name}`, range, area });
  }
  return found;
}

export async function isFiltered({ range }: DatabaseRange): Promise<boolean> {
  const descriptor = await range.getFilterDescriptor();
  return (await descriptor.as("sheet.XSheetFilterDescriptor3").getFilterFields3()).length > 0;
}

/**
 * Resizes the range, with its AutoFilter buttons. Calc records that, but for an unnamed range its undo does nothing.
 */
export async function resizeDatabaseRange({ range, area: old }: DatabaseRange, area: Area): Promise<void> {
  // The buttons move only when AutoFilter is switched off and on.
  const switchesButtons = width(area) !== width(old) && (await get<boolean>(range, "AutoFilter"));
  if (switchesButtons) await set(range, { AutoFilter: false });
  await range.setDataArea(toAddress(area));
  if (switchesButtons) await set(range, { AutoFilter: true });
}

/**
 * Filters the rows of `area`, and shows the rows below it down to `bottom`. That must not be recorded, since Calc's
 * redo of it fails with a message. Calc switches recording back on half way, but notifies listeners before it records,
 * so a listener switches it off again.
 */
export async function applyFilter(
  document: Document,
  database: DatabaseRange,
  area: Area,
  bottom: number,
): Promise<void> {
  const broadcaster = document.model.as("util.XModifyBroadcaster");
  const handler = await listener(["util.XModifyListener"], { modified: () => document.edit("none", async () => {}) });
  await document.edit("none", async () => {
    await broadcaster.addModifyListener(handler);
    await database.range.refresh().finally(() => broadcaster.removeModifyListener(handler));
    if (bottom <= area.bottom) return;
    const below = await document.range({ ...area, top: area.bottom + 1, bottom });
    await set(await below.as("table.XColumnRowRange").getRows(), { IsFiltered: false, IsVisible: true });
  });
}
