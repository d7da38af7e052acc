/** What the page does to the workbook. Each change to cells is one step to undo. */
import { followReferences, isSameButForReferences, referenceBelow } from "../cells/moved-references.ts";
import { areaAt, corner, inReadingOrder, type Spot, size } from "../sheet/area.ts";
import { CONTENTS, type Document } from "../sheet/document.ts";
import { areaIn } from "../sheet/resolve.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { type CellEdit, modulePath, storeFile, writeCode } from "../workbook/code-editing.ts";
import { selectedAreas } from "../workbook/selection.ts";
import type { Session } from "../workbook/session.ts";
import { codeOf, filePaths } from "./entries.ts";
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

/** The selected cell, if it is empty and runs after `block`; or else an empty one below its result, or beside the data. */
export async function freeCell(document: Document, block: Block | undefined, maySelect: boolean): Promise<Spot> {
  const [area] = await selectedAreas(document);
  const selected = area ? corner(area) : { sheet: 0, row: 0, column: 0 };
  const isAfter = !block || inReadingOrder(corner(block.area), selected) < 0;
  if (maySelect && isAfter && (await isEmpty(document, selected))) return selected;
  if (!block) return besideData(document, selected);
  const table = block.sites[0].array;
  let spot = { ...corner(block.area), row: table ? table.bottom + 2 : block.area.bottom + 1 };
  for (const filled of await document.contents({ ...areaAt(spot), bottom: document.extent.bottom }, CONTENTS))
    if (filled.top <= spot.row) spot = { ...spot, row: filled.bottom + 1 };
  return spot;
}

/** With a column between, so that sorting and filtering do not take it for a part of the table. */
async function besideData(document: Document, selected: Spot): Promise<Spot> {
  const { top } = await document.regionAround(areaAt(selected));
  const { right } = await document.usedArea(selected.sheet);
  return { sheet: selected.sheet, row: top, column: Math.min(right + 2, document.extent.right) };
}

const isEmpty = async (document: Document, spot: Spot) =>
  (await document.contents(areaAt(spot), CONTENTS)).length === 0;
