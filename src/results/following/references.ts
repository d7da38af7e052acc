/** Makes the references in cells, names and rules follow tables. */
import { type Area, contains, inReadingOrder, spotKey } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import {
  addressesIn,
  areaOfAddress,
  mapAddresses,
  pointedAt,
  shapeOf,
  shiftedDown,
  type WrittenAddress,
} from "../../sheet/formulas/formula-references.ts";
import { type Holder, holdersOf } from "../../sheet/formulas/holders.ts";
import { mayHaveSpillReference, SpillSpeller, withTypedSpills } from "../../sheet/formulas/spill-references.ts";
import { type FormulaCell, scanDocument } from "../../sheet/scan.ts";
import type { Choice, HeldRange } from "./choice.ts";
import { unkept } from "./formula-columns.ts";

const FIRST_ROW_OF_RANGE = /[A-Z]\$?(\d+):/g;
const ANY_ROW = /[A-Z]\$?(\d+)/g;

interface Reference<T> extends HeldRange {
  owner: T;
  address: WrittenAddress;
}

/** The cells whose references have to follow, with their new formulas. `filled` are the tables' formula columns. */
export async function followedCells(document: Document, choices: Choice[], filled: Area[]): Promise<FormulaCell[]> {
  const { cells, references } = await referencesInCells(document, choices, filled);
  const moves = choices.flatMap((choice) => [...choice.moves(outsideTable(references, choice))]);
  return [...(await newFormulas(document, cells, moves))].map(([cell, formula]) => ({ ...cell, formula }));
}

/** The cells with a range over a part of the table, which the table has shrunk to. */
export async function cellsOverParts(document: Document, choice: Choice): Promise<FormulaCell[]> {
  const { references } = await referencesInCells(document, [choice], []);
  return choice.partsThatFit(outsideTable(references, choice)).map(({ owner }) => owner);
}

/** The cells that may refer to the tables, and their references that may follow. */
async function referencesInCells(
  document: Document,
  choices: Choice[],
  filled: Area[],
): Promise<{ cells: FormulaCell[]; references: Reference<FormulaCell>[] }> {
  const rows = choices.some((choice) => choice.followsCells) ? ANY_ROW : FIRST_ROW_OF_RANGE;
  // A scan skips the copies of an unwanted formula. That is safe: a range that differs in each copy never follows.
  const startsAtTop = (formula: string) =>
    [...formula.matchAll(rows)].some(([, row]) => choices.some((choice) => choice.mayStartIn(Number(row) - 1)));
  const { cells } = await scanDocument(document, { test: (text) => mayHaveSpillReference(text) || startsAtTop(text) });
  const known = new Map(cells.map((cell) => [spotKey(cell), cell.formula]));
  const references: Reference<FormulaCell>[] = [];
  for (const cell of cells.sort(inReadingOrder)) {
    const all = referencesOf(document, cell, "cell");
    const concerned = all.filter(
      ({ area }) => choices.some((each) => each.concerns(area)) && !isPairedWithPart(area, all, choices),
    );
    const isFilled = !cell.array && filled.some((area) => contains(area, cell));
    const slides = concerned.some(hasRelativeEnd) && (isFilled || (await hasCopyAboveOrBelow(document, cell, known)));
    references.push(...concerned.map((reference) => ({ ...reference, slides: slides && hasRelativeEnd(reference) })));
  }
  return { cells, references };
}

/**
 * Whether a range from a formula column's second row goes with another range of its formula over the same rows, as in
 * SUMPRODUCT. That one is a part and stays, so the two would come to differ in size.
 */
function isPairedWithPart(area: Area, inFormula: HeldRange[], choices: Choice[]): boolean {
  const startsLate = (each: Area) => choices.some((choice) => choice.startsLate(each));
  const isPair = ({ area: other, isCell }: HeldRange) =>
    !isCell && other.top === area.top && other.bottom === area.bottom && !startsLate(other);
  return startsLate(area) && inFormula.some(isPair);
}

/** Leaves out the references in the table's own formula. */
function outsideTable(references: Reference<FormulaCell>[], { resize }: Choice): Reference<FormulaCell>[] {
  return references.filter(({ owner }) => spotKey(owner) !== spotKey(resize.corner));
}

/** The names and rules of these kinds whose references have to follow, with their new formulas. */
export async function followedHolders(
  document: Document,
  choices: Choice[],
  kinds: Holder["kind"][],
): Promise<Map<Holder, string>> {
  const holders = (await holdersOf(document)).filter(({ kind }) => kinds.includes(kind));
  // A relative row in a name, and a rule's `B$2:B2`, mean other rows in each cell.
  const isFixed = ({ owner, address: { from, to } }: Reference<Holder>) =>
    from.absolute.row === to.absolute.row && (to.absolute.row || owner.kind !== "name");
  const references = holders
    .flatMap((holder) => referencesOf(document, holder, holder.kind))
    .map((reference) => ({ ...reference, slides: !isFixed(reference) }));
  return newFormulas(
    document,
    holders,
    choices.flatMap((choice) => [...choice.moves(references)]),
  );
}

function referencesOf<T extends Pick<Holder, "formula" | "sheet">>(
  document: Document,
  owner: T,
  kind: string,
): Reference<T>[] {
  const typed = withTypedSpills(owner.formula);
  const shape = shapeOf(unkept(typed));
  return addressesIn(typed).flatMap((address) => {
    const area = !address.spill && areaOfAddress(address, document.names, owner.sheet);
    const identity = `${kind} ${address.ordinal} ${address.from.absolute.row} ${address.to.absolute.row} ${shape}`;
    return area ? { owner, address, area, identity, isCell: !address.text.includes(":") } : [];
  });
}

const hasRelativeEnd = ({ address }: Reference<unknown>) => !address.to.absolute.row;

/**
 * Whether the formula is part of a filled column, such as a running total, whose last row covers the whole column only
 * by chance. `known` has the formulas that have been read already, by cell.
 */
async function hasCopyAboveOrBelow(
  document: Document,
  cell: FormulaCell,
  known: Map<string, string>,
): Promise<boolean> {
  for (const rows of cell.array ? [] : [-1, 1]) {
    const spot = { ...cell, row: cell.row + rows };
    if (spot.row < 0 || spot.row > document.extent.bottom) continue;
    const formula = known.get(spotKey(spot)) ?? (await (await document.cell(spot)).getFormula());
    if (formula === shiftedDown(cell.formula, rows)) return true;
  }
  return false;
}

/** The new formulas of the owners that change, because a range follows or because they have an `A1#`. */
async function newFormulas<T extends Pick<Holder, "formula" | "sheet">>(
  document: Document,
  owners: T[],
  moves: [Reference<T>, Area][],
): Promise<Map<T, string>> {
  const byOwner = new Map<T, Map<number, Area>>();
  for (const [{ owner, address }, area] of moves)
    byOwner.set(owner, (byOwner.get(owner) ?? new Map()).set(address.ordinal, area));
  const spills = new SpillSpeller(document);
  const formulas = new Map<T, string>();
  for (const owner of owners) {
    const areas = byOwner.get(owner);
    const moved = (address: WrittenAddress) => {
      const area = areas?.get(address.ordinal);
      return area && pointedAt(address, area);
    };
    const withMoves = areas ? mapAddresses(withTypedSpills(owner.formula), moved) : owner.formula;
    const formula = await spills.respelled(withMoves, owner.sheet);
    if (formula !== owner.formula) formulas.set(owner, formula);
  }
  return formulas;
}
