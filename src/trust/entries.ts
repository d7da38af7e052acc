/** Which of the edits that the loader has noted (`calcpy_entries.py`) were typed code. */
import { sheet_CellFlags, sheet_ValidationType } from "libreoffice-unotypes";
import { CALLS_PYTHON } from "../cells/sites.ts";
import type { Spot } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { type PythonCall, parseFormula } from "../sheet/formulas/formula.ts";
import { isTypingTitle } from "../sheet/notifications/undo-titles.ts";
import { get, type UnoObject } from "../uno/helpers.ts";
import { hasCommandButtons, hasOwnMenusOrShortcuts } from "./own-commands.ts";

interface Entry {
  /** The edit's name in the undo list. */
  title: string;
  /** Calc records what that enters as a paste. */
  byAltEnter: boolean;
  spot: [sheet: number, column: number, row: number];
  before: string;
  after: string;
}

export interface Typed {
  calls: PythonCall[];
  /** A formula may take its code from one of these. */
  texts: string[];
}

const MENTIONS_PYTHON = new RegExp(CALLS_PYTHON.source, "i");
const withoutQuotes = (text: string) => text.replace(/["'\s]/g, "").toLowerCase();

/** What has been typed since this was last asked. Undefined if the loader notes nothing for the document. */
export async function takeTyped(document: Document, id: string): Promise<Typed | undefined> {
  const entries: Entry[] | null = JSON.parse((await document.host.loader?.takeEntries(id)) ?? "null");
  if (!entries) return undefined;
  const typed: Typed = { calls: [], texts: [] };
  // One of Calc's commands enters a formula just as typing does.
  if (entries.length > 0 && ((await hasOwnMenusOrShortcuts(document)) || (await hasCommandButtons(document))))
    return typed;
  for (const { title, byAltEnter, spot, before, after } of entries) {
    if (!byAltEnter && !(await isTypingTitle(document.host, title))) continue;
    const [sheet, column, row] = spot;
    const old = withoutQuotes(before);
    // Calc's entry is also what F2 and Enter make of a text that is already in the cell.
    const wasThere = (code: string) => old.includes(withoutQuotes(code));
    if (!/^\{?=/.test(after)) typed.texts.push(...(wasThere(after) ? [] : [after.replace(/^'/, "")]));
    else
      for (const call of parseFormula(after.replace(/^\{(.*)\}$/s, "$1")).calls) {
        if (MENTIONS_PYTHON.test(old) && wasThere(call.code)) continue;
        if (!(await mayBePicked(document, { sheet, column, row }, call.code).catch(() => true))) typed.calls.push(call);
      }
  }
  return typed;
}

/** From the cell's validity list, or from the list of its column's texts, which Alt+Down opens. */
async function mayBePicked(document: Document, spot: Spot, code: string): Promise<boolean> {
  const validity = await get<UnoObject>(await document.cell(spot), "Validation");
  if ((await get(validity, "Type")) === sheet_ValidationType.LIST) return true;
  await document.refreshSheets();
  const column = { ...document.extent, sheet: spot.sheet, left: spot.column, right: spot.column };
  for (const area of await document.contents(column, sheet_CellFlags.STRING)) {
    const rows = await (await document.range(area)).as("sheet.XCellRangeData").getDataArray();
    const hasCode = (text: string) => MENTIONS_PYTHON.test(text) && text.includes(withoutQuotes(code));
    if (rows.some(([text]) => hasCode(withoutQuotes(String(text))))) return true;
  }
  return false;
}
