/** What the editors do to the document. */
import { mainCall, pythonFormula, readCellCode } from "../cells/cell-code.ts";
import { MODULE_PATH, type Snippets, STARTUP } from "../cells/snippets.ts";
import { replaceFormula } from "../results/spills.ts";
import { areaName, columnRuns, quoteSheet } from "../sheet/area.ts";
import { writeColumn } from "../sheet/columns.ts";
import type { Document } from "../sheet/document.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { refreshFormulaBar, selectedAreas } from "./selection.ts";
import type { Session } from "./session.ts";

export interface CellEdit {
  cell: FormulaCell;
  code: string;
}

/** As one step to undo. The cells keep their arguments. */
export async function writeCode(session: Session, edits: CellEdit[], asObject: boolean | undefined): Promise<void> {
  const { document, snippets } = session;
  const written: FormulaCell[] = [];
  for (const { cell, code } of edits) {
    const call = mainCall(cell);
    const stored = call?.code ? await readCellCode(call, snippets).catch(() => undefined) : undefined;
    const old = stored ?? { args: call?.code ? [] : (call?.args ?? []), asObject: true };
    const contents = { ...old, code, asObject: asObject ?? old.asObject };
    const formula = await pythonFormula(document, snippets, cell, contents, cell.formula);
    await session.vouchFor(mainCall({ ...cell, formula })?.text ?? "");
    written.push({ ...cell, formula });
  }
  await session.change("Edit Python", written, async () => {
    for (const { area, items } of columnRuns(written, (cell) => cell)) {
      if (items.length > 1 && !items.some((cell) => cell.array))
        await writeColumn(
          document,
          area,
          items.map((cell) => cell.formula),
        );
      else for (const cell of items) await replaceFormula(document, cell, cell.formula);
    }
  });
  if (written.length > 1) await refreshFormulaBar(document);
}

/** The modules by name, and then the start-up code. */
export function filePaths(snippets: Snippets): string[] {
  const modules = Object.keys(snippets.modules).sort();
  return [...modules.map((name) => `modules/${name}.py`), STARTUP];
}

export function fileName(path: string): string {
  return path === STARTUP ? "the start-up code" : `module ${MODULE_PATH.exec(path)?.[1]}`;
}

export function modulePath(name: string): string {
  const path = `modules/${name.trim().replace(/\.py$/, "")}.py`;
  if (!MODULE_PATH.test(path))
    throw new Error("A module's name has only letters, digits and _, and starts with a letter.");
  return path;
}

/** Undefined removes the file, as does empty start-up code. */
export async function storeFile(session: Session, path: string, code: string | undefined): Promise<void> {
  const { document, snippets, book } = session;
  await document.refuseUnlessEditable([]);
  await session.consent.vouchForStored(code ?? "");
  await snippets.write(path, path === STARTUP && !code?.trim() ? undefined : code);
  await document.model.as("util.XModifiable").setModified(true);
  await book?.loadPreludes();
  await book?.settle([]);
}

/** A call of `xl` for the selected cells, in code on the sheet `from`. */
export async function callForSelection(document: Document, from: number | undefined): Promise<string> {
  const [area] = await selectedAreas(document);
  if (!area) return "";
  const sheet = area.sheet === from ? "" : `${quoteSheet(document.names[area.sheet] ?? "")}.`;
  const wholeColumns = area.top === 0 && area.bottom === document.extent.bottom;
  const address = wholeColumns ? areaName(area).replace(/\d/g, "") : areaName(area);
  const top = await document.range({
    ...area,
    bottom: Math.min(area.top + 1, area.bottom),
    right: Math.min(area.right, area.left + 50),
  });
  const [first = [], second] = await top.as("sheet.XCellRangeData").getDataArray();
  const hasHeaders =
    first.every((value) => typeof value === "string" && value) && second?.some((value) => typeof value === "number");
  return `xl(${JSON.stringify(sheet + address)}${hasHeaders ? ", headers=True" : ""})`;
}
