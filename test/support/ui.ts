/** Finds what is on screen through LibreOffice's accessibility tree, so that tests can click it and read it. */
import { accessibility_AccessibleRole } from "libreoffice-unotypes";
import { expect } from "vitest";
import { create } from "../../src/uno/helpers.ts";
import type { Book, Calc } from "./calc.ts";

const { DOCUMENT_SPREADSHEET, TABLE, MENU_BAR, MENU_ITEM, TOOL_BAR } = accessibility_AccessibleRole;

export interface Widget {
  name: string;
  role: number;
  text: string;
  context: any;
}

async function walk(accessible, found: Widget[], depth = 0) {
  const context = await accessible?.getAccessibleContext();
  if (!context || depth > 25) return;
  const [name, role] = [await context.getAccessibleName(), await context.getAccessibleRole()];
  const text = (await (await context.query("accessibility.XAccessibleText"))?.getText()) ?? "";
  found.push({ name, role, text, context });
  if ([DOCUMENT_SPREADSHEET, TABLE, MENU_BAR].includes(role) || (role === TOOL_BAR && name !== "Python")) return;
  const count = Number(await context.getAccessibleChildCount());
  for (let i = 0; i < Math.min(count, 100); i++)
    await walk(await context.getAccessibleChild(i), found, depth + 1).catch(() => {});
}

/** A window is its own accessible object in older versions. In newer ones it hands one out as a property. */
async function accessibleOf(window) {
  const own = await window.query("accessibility.XAccessible");
  if (own) return own;
  const property = await window.as("awt.XVclWindowPeer").getProperty("XAccessible");
  if (!property) throw new Error("This LibreOffice gives no accessibility tree for a window");
  return property.as("accessibility.XAccessible");
}

/** Everything in the window that has the focus. */
export async function widgets(calc: Calc): Promise<Widget[]> {
  const toolkit = await create(calc.office.context, "awt.Toolkit", "awt.XExtendedToolkit");
  const found: Widget[] = [];
  const window = await toolkit.getActiveTopWindow();
  if (window) await walk(await accessibleOf(window), found);
  return found;
}

export async function textOnScreen(calc: Calc) {
  return (await widgets(calc)).map(({ name, text }) => text || name).join("\n");
}

export async function centreOf({ context }: Widget): Promise<[number, number]> {
  const component = context.as("accessibility.XAccessibleComponent");
  const [{ X, Y }, { Width, Height }] = [await component.getLocationOnScreen(), await component.getSize()];
  return [X + Width / 2, Y + Height / 2];
}

export async function click(calc: Calc, name: string | RegExp) {
  const find = async () =>
    (await widgets(calc)).findLast((each) => (typeof name === "string" ? each.name === name : name.test(each.name)));
  await expect.poll(find, { message: `${name} on screen` }).toBeDefined();
  // A bar or dialog that has just appeared is laid out when LibreOffice is idle.
  await (await create(calc.office.context, "awt.Toolkit", "awt.XToolkitExperimental")).processEventsToIdle();
  calc.screen.press(...(await centreOf((await find()) as Widget)));
}

/** The middle of a cell of the sheet in view. */
export async function placeOf(book: Book, address: string) {
  const { StartRow, StartColumn } = await book.address(address);
  const grid = (await widgets(book.calc)).find((each) => each.role === DOCUMENT_SPREADSHEET) as Widget;
  const table = await (await grid.context.getAccessibleChild(0)).getAccessibleContext();
  const cell = await table.as("accessibility.XAccessibleTable").getAccessibleCellAt(StartRow, StartColumn);
  return centreOf({ context: await cell.getAccessibleContext() } as Widget);
}

export async function clickCell(book: Book, address: string, button = 1, times = 1) {
  book.calc.screen.click(...(await placeOf(book, address)), button, times);
}

/** An entry of a context menu that is open. */
export async function menuEntry(calc: Calc, name: RegExp) {
  const toolkit = await create(calc.office.context, "awt.Toolkit", "awt.XExtendedToolkit");
  const found: Widget[] = [];
  for (let i = (await toolkit.getTopWindowCount()) - 1; i >= 0; i--)
    await walk(await accessibleOf(await toolkit.getTopWindow(i)), found).catch(() => {});
  return found.find((each) => each.role === MENU_ITEM && name.test(each.name));
}

/** Waits for the editor of `name`, and for its box to take keys. */
export async function editorOpens(calc: Calc, name: string) {
  await expect.poll(() => calc.screen.activeTitle()).toMatch(new RegExp(`^Python: .*${name}`));
  await (await create(calc.office.context, "awt.Toolkit", "awt.XToolkitExperimental")).processEventsToIdle();
}

/** What the editor that has the focus holds. */
export async function editorText(calc: Calc) {
  return (await widgets(calc))[1]?.name;
}
