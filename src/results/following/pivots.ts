/** Refreshes Calc's pivot tables from new source ranges, without letting them overwrite other cells. */
import type { sheet_XDataPilotDescriptor, sheet_XDataPilotTables } from "libreoffice-unotypes";
import {
  type Area,
  areaAt,
  areaKey,
  areaName,
  corner,
  fromAddress,
  height,
  subtract,
  toAddress,
  width,
} from "../../sheet/area.ts";
import { CONTENTS, type Document } from "../../sheet/document.ts";
import { byName, get, items, set, type UnoObject } from "../../uno/helpers.ts";
import { Any } from "../../urp/types.ts";
import { obstacle } from "../spills.ts";
import type { HeldRange } from "./choice.ts";

const TRIAL = "CalcPy trial";
/** Room for page fields, which Calc puts above the place that a pivot table is given. */
const MAX_PAGE_FIELDS = 100;

/** A pivot table. Its `area` is its source range. */
export interface Pivot extends HeldRange {
  all: sheet_XDataPilotTables;
  table: sheet_XDataPilotDescriptor;
  name: string;
}

export async function pivotsOf(document: Document): Promise<Pivot[]> {
  const pivots: Pivot[] = [];
  for (const sheet of document.names.keys()) {
    const all = await (await document.sheet(sheet)).as("sheet.XDataPilotTablesSupplier").getDataPilotTables();
    for (const table of (await items(all)).map((each) => each.as("sheet.XDataPilotDescriptor"))) {
      const name = await table.getName();
      pivots.push({ identity: `pivot ${name}`, all, table, name, area: fromAddress(await table.getSourceRange()) });
    }
  }
  return pivots;
}

/** Why it cannot be refreshed from `source`. Older versions of Calc would let it overwrite cells. */
export async function problemOf(document: Document, pivot: Pivot, source: Area): Promise<string | undefined> {
  const output = await outputOf(pivot.table);
  const why = (await document.protection.locks(output))
    ? "A password locks its cells, so it shows old numbers. Unprotect its sheet"
    : !(await hasRoom(document, output)) &&
      (await obstacle(document, await trialOutput(document, pivot, source, output), output, "It"));
  return why ? `The pivot table ${pivot.name} cannot be refreshed from ${areaName(source)}. ${why}.` : undefined;
}

/** Replaces the pivot table's numbers with the message, since they must not pass for current. */
export async function showProblem(document: Document, { table }: Pivot, problem: string): Promise<void> {
  const output = await outputOf(table);
  if (await document.protection.locks(output)) return;
  await document.edit("none", async () => {
    await (await document.range(output)).as("sheet.XSheetOperation").clearContents(CONTENTS);
    await (await document.cell(corner(output))).as("text.XTextRange").setString(problem);
  });
}

/** Refreshes the pivot table from `source`. Calc also refreshes all others that have the same source. */
export async function refreshPivot(document: Document, { table, area }: Pivot, source: Area): Promise<void> {
  const setSource = (to: Area) => document.edit("user", () => table.setSourceRange(toAddress(to)));
  // The source is set only if it changes, since that turns a named source into plain cells. Calc records the table only
  // after it has changed the source, so the old one is set first, for undo.
  for (const each of areaKey(area) === areaKey(source) ? [] : [area, source]) await setSource(each);
  await document.edit("none", () => table.as("sheet.XDataPilotTable").refresh());
  // LibreOffice 26.8 can take the table's own cells for obstacles, until it is given its source anew.
  const hasFailed = await (await document.cell(corner(await outputOf(table)))).getError();
  if (hasFailed && !(await document.canRedo())) await setSource(source);
}

async function outputOf(table: UnoObject): Promise<Area> {
  return fromAddress(await table.as("sheet.XDataPilotTable").getOutputRange());
}

/** Nothing lies below it or to its right, so it can take any size. */
async function hasRoom(document: Document, output: Area): Promise<boolean> {
  const { bottom, right } = document.extent;
  for (const part of subtract({ ...output, bottom, right }, output))
    if ((await document.contents(part, CONTENTS)).length > 0) return false;
  return true;
}

/** The cells that the pivot table would need, found by making a temporary copy far down the sheet. */
async function trialOutput(document: Document, pivot: Pivot, source: Area, output: Area): Promise<Area> {
  const { all } = pivot;
  const Row = Math.max((await document.usedArea(output.sheet)).bottom + MAX_PAGE_FIELDS, document.extent.bottom >> 1);
  // Calc shares what it has read of a source among pivot tables. With one more column, it reads this one anew.
  const copy = await descriptorLike(pivot, { ...source, right: Math.min(source.right + 1, document.extent.right) });
  let needed = output;
  await document.edit("user", async () => {
    await all.insertNewByName(TRIAL, { Sheet: output.sheet, Row, Column: output.left }, copy);
    needed = await outputOf((await all.getByName(TRIAL)) as UnoObject).finally(() => all.removeByName(TRIAL));
  });
  return areaAt(corner(output), height(needed), width(needed));
}

/** A descriptor with all that decides the pivot table's size, except hidden items and groups, which make it smaller. */
async function descriptorLike({ all, table }: Pivot, source: Area): Promise<sheet_XDataPilotDescriptor> {
  const copy = await all.createDataPilotDescriptor();
  await copy.setSourceRange(toAddress(source));
  await copyProperties(table, copy, ["RowGrand", "ColumnGrand", "ShowFilterButton", "IgnoreEmptyRows"]);
  for (const fields of ["getRowFields", "getColumnFields", "getPageFields", "getDataFields"] as const) {
    for (const field of await items(await table[fields]())) {
      const same = await byName(await copy.getDataPilotFields(), await field.as("container.XNamed").getName());
      if (same) await copyProperties(field, same, ["Orientation", "ShowEmpty", "LayoutInfo", "Subtotals"]);
    }
  }
  return copy;
}

async function copyProperties(from: UnoObject, to: UnoObject, names: string[]): Promise<void> {
  const info = await from.as("beans.XPropertySet").getPropertySetInfo();
  for (const name of names) {
    const value = await get(from, name);
    if (value !== undefined) await set(to, { [name]: new Any((await info.getPropertyByName(name)).Type.name, value) });
  }
}
