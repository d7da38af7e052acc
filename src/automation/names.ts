/** The named ranges and expressions of a workbook and of its sheets. An action's `sheet` is the name's scope. */
import type { sheet_XNamedRanges } from "libreoffice-unotypes";
import type { Action } from "../notebook/actions.ts";
import { areaKey } from "../sheet/area.ts";
import { areaOf, type Document } from "../sheet/document.ts";
import { scopesOfNames } from "../sheet/formulas/names.ts";
import { byName, get, items, type UnoObject } from "../uno/helpers.ts";
import { areaFor, type Handlers, refuseIfProtected, sheetOf } from "./context.ts";
import { inCalcsSpelling, refuseIfReachingOut } from "./formulas.ts";

async function namesToEdit(document: Document, action: Action): Promise<sheet_XNamedRanges> {
  const sheet = action.sheet === undefined ? undefined : sheetOf(document, action);
  if (sheet !== undefined) await refuseIfProtected(document, sheet);
  const scope = sheet === undefined ? document.model : await document.sheet(sheet);
  return (await get<UnoObject>(scope, "NamedRanges")).as("sheet.XNamedRanges");
}

/** The workbook's own come first, and their sheet is null. */
async function namesWithScopes(document: Document) {
  const found = [];
  for (const [index, scope] of (await scopesOfNames(document)).entries()) {
    for (const each of await items(await get(scope, "NamedRanges")))
      found.push({ named: each.as("sheet.XNamedRange"), sheet: document.names[index - 1] ?? null });
  }
  return found;
}

export const NAME_QUERIES: Handlers = {
  async names({ document }) {
    const found = [];
    for (const { named, sheet } of await namesWithScopes(document))
      found.push([sheet, await named.getName(), await named.getContent()]);
    return found;
  },
  /** The first that means exactly these cells. */
  async nameOfRange({ document }, action) {
    const wanted = areaKey(areaFor(document, action));
    for (const { named, sheet } of await namesWithScopes(document)) {
      const cells = await named.as("sheet.XCellRangeReferrer").getReferredCells();
      if (cells && areaKey(await areaOf(cells)) === wanted) return [sheet, await named.getName()];
    }
    return null;
  },
};

export const NAME_EDITS: Handlers = {
  async setName(context, action) {
    const { document } = context;
    const { name = "", text = "" } = action;
    const formula = inCalcsSpelling(document, text.replace(/^=/, ""));
    await refuseIfReachingOut(context, `=${formula}`);
    const names = await namesToEdit(document, action);
    const existing = await byName(names, name);
    if (existing) return existing.as("sheet.XNamedRange").setContent(formula);
    const Sheet = action.sheet === undefined ? 0 : sheetOf(document, action);
    await names.addNewByName(name, formula, { Sheet, Row: 0, Column: 0 }, 0).catch(() => {
      throw new Error(`${JSON.stringify(name)} cannot be a name: it has a space or a sign, or looks like a cell`);
    });
  },
  deleteName: async ({ document }, action) => (await namesToEdit(document, action)).removeByName(action.name ?? ""),
};
