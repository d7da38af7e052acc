/** What the page does to the workbook. Each change to cells is one step to undo. */
import { followReferences, isSameButForReferences, referenceBelow } from "../cells/moved-references.ts";
import { corner, type Spot, size } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { areaIn } from "../sheet/formulas/resolve.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { type CellEdit, modulePath, storeFile, writeCode } from "../workbook/code-editing.ts";
import { selectedAreas } from "../workbook/selection.ts";
import type { Session } from "../workbook/session.ts";
import { codeOf, filePaths } from "./entries.ts";
import { isEmpty } from "./free-cell.ts";
import type { Draft, Entry } from "./messages.ts";
import type { Block } from "./outline.ts";

type Edit = Omit<Draft, "key">;

export const cellsOf = ({ sites }: Block): FormulaCell[] =>
  sites.map(({ position: { sheet, row, column }, formula, array }) => ({
    ...{ sheet, row, column },
    formula: formula.text,
    array,
  }));

/** The page may not have heard of the latest edit in Calc. */
export function refuseIfChanged(entry: Entry, base: string): void {
  if (!isSameButForReferences(entry.code, base)) throw new Error(`${entry.label} was changed in Calc meanwhile.`);
}

export async function runBlock(session: Session, block: Block, entry: Entry, { base, text }: Edit): Promise<void> {
  refuseIfChanged(entry, base);
  if (text === base) return session.book?.rerun(block.sites);
  if (entry.locked) throw new Error(entry.locked);
  const edits: CellEdit[] = [];
  for (const [rows, cell] of cellsOf(block).entries()) {
    const { code: now } = await codeOf(session, block.sites[rows] ?? block.sites[0]);
    // A reference that is new in a filled column counts from its first cell, as in a formula that is filled down.
    edits.push({ cell, code: followReferences(text, { before: base, now }, (each) => referenceBelow(each, rows)) });
  }
  await writeCode(session, edits, undefined);
}

export async function runFile(session: Session, entry: Entry, { base, text }: Edit): Promise<void> {
  refuseIfChanged(entry, base);
  await storeFile(session, entry.id, text);
}

/** `label` is a cell's address, or `module NAME`. Gives the cell, or the module's path. */
export async function runNew(session: Session, { label, text, asObject }: Edit): Promise<Spot | string> {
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
