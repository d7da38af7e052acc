/** What Calc calls some edits in its list of things to undo. It depends on the user's language. */
import { sheet_FillDirection } from "libreoffice-unotypes";
import { type Context, configuration, create, get, set } from "../../uno/helpers.ts";
import { long } from "../../uno/types.ts";

interface Titles {
  /** Undefined in a language that has one word for entering a cell and for moving, filling or formatting cells. */
  entry?: string;
  fill?: string;
  move?: string;
  /** Those of entering a cell and an array formula, whatever else they may stand for. */
  typing: string[];
}

/** An edit that can break up a column of like formulas. */
export type Breakup = "fill" | "move";

type Host = { context: Context; later(task: () => Promise<unknown>): void };

let titles: Titles = { entry: "Input", fill: "Fill", move: "Move", typing: ["Input", "Insert Array Formula"] };
let asked = false;
let learning: Promise<void> | undefined;

export const isEntryTitle = (title: string): boolean => title === titles.entry;
export const breakupsTitled = (title: string): Breakup[] =>
  (["fill", "move"] as const).filter((edit) => titles[edit] === title);

/** Until this is done, entries in another language count as other edits, which is only slower. */
export function learnUndoTitles(host: Host): void {
  if (!asked) host.later(() => learn(host));
  asked = true;
}

export async function isTypingTitle(host: Host, title: string): Promise<boolean> {
  await learn(host);
  return titles.typing.includes(title);
}

function learn({ context }: Host): Promise<void> {
  learning ??= (async () => {
    const language = await get<string>(await configuration(context, "/org.openoffice.Setup/L10N"), "ooLocale");
    if (language && !language.startsWith("en")) titles = await tryOut(context);
  })();
  return learning;
}

async function tryOut(context: Context): Promise<Titles> {
  const model = await create(context, "sheet.SpreadsheetDocument", "frame.XLoadable");
  try {
    await model.initNew();
    const sheet = await (await model.as("sheet.XSpreadsheetDocument").getSheets())
      .as("sheet.XCellRangesAccess")
      .getCellByPosition(0, 0, 0)
      .then((cell) => cell.as("sheet.XSheetCellRange").getSpreadsheet());
    const cell = await sheet.getCellByPosition(0, 0);
    const [below, DOWN_OR_UP] = [{ Sheet: 0, StartColumn: 0, EndColumn: 0, StartRow: 1, EndRow: 1 }, 1];
    await sheet.as("sheet.XCellRangeMovement").insertCells(below, DOWN_OR_UP);
    await sheet.as("sheet.XCellRangeMovement").removeRange(below, DOWN_OR_UP);
    await set(cell, { NumberFormat: long(1) });
    await sheet.as("sheet.XCellRangeMovement").moveRange({ Sheet: 0, Row: 2, Column: 0 }, below);
    const column = (await sheet.getCellRangeByPosition(0, 0, 0, 1)).as("sheet.XCellSeries");
    await column.fillAuto(sheet_FillDirection.TO_BOTTOM, 1);
    await cell.setValue(1);
    const manager = await model.as("document.XUndoManagerSupplier").getUndoManager();
    const [entry = "", ...others] = await manager.getAllUndoActionTitles();
    await cell.as("sheet.XArrayFormulaRange").setArrayFormula("=1");
    const typing = [entry, await manager.getCurrentUndoActionTitle()];
    return { entry: others.includes(entry) ? undefined : entry, fill: others[0], move: others[1], typing };
  } finally {
    await model.as("util.XCloseable").close(true);
  }
}
