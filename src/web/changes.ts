/** What the page does to the workbook. Each change to cells is one step to undo. */
import { withPlainLineEnds } from "../cells/moved-references.ts";
import { corner, type Spot, size } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { areaIn } from "../sheet/formulas/resolve.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { filePaths, modulePath, storeFile, writeCode } from "../workbook/code-editing.ts";
import { selectedAreas } from "../workbook/selection.ts";
import type { Session } from "../workbook/session.ts";
import { isEmpty } from "./free-cell.ts";
import type { Draft, Entry } from "./messages.ts";
import type { Block } from "./outline.ts";

export const cellsOf = ({ sites }: Block): FormulaCell[] =>
  sites.map(({ position: { sheet, row, column }, formula, array }) => ({
    ...{ sheet, row, column },
    formula: formula.text,
    array,
  }));

/** The page may not have heard of the latest edit in Calc. */
export function refuseIfChanged(entry: Entry, base: string): void {
  if (withPlainLineEnds(entry.code) !== base) throw new Error(`${entry.label} was changed in Calc meanwhile.`);
}

/** `label` is a cell's address, or `module NAME`. Gives the cell, or the module's path. */
export async function runNew(session: Session, { label, text, asObject }: Draft): Promise<Spot | string> {
  const { document, snippets } = session;
  const [, name] = /^module\b\s*(.*)/.exec(label) ?? [];
  if (name !== undefined) {
    const path = modulePath(name);
    if (filePaths(snippets).includes(path)) throw new Error(`There is a ${label} already. Give this one another name.`);
    await storeFile(session, path, text);
    return path;
  }
  const spot = await spotAt(document, label);
  if (!spot) throw new Error(`“${label}” is not the address of a cell, such as Sheet1.B2.`);
  if (!(await isEmpty(document, spot))) throw new Error(`${document.label(spot)} is not empty. Choose another cell.`);
  await writeCode(session, [{ cell: { ...spot, formula: "" }, code: text }], asObject);
  return spot;
}

export async function spotAt(document: Document, label: string): Promise<Spot | undefined> {
  const [selected] = await selectedAreas(document);
  const area = areaIn(document, label.trim(), selected?.sheet ?? 0);
  return area && size(area) === 1 ? corner(area) : undefined;
}
