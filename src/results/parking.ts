/**
 * Gets spills out of the way of an edit that Calc refuses on a part of an array.
 *
 * A spill is moved to empty cells far below, and back afterwards. References into it, its formats and its notes go
 * along, so they keep their place in the table whatever was inserted or deleted where it stood. Where whole rows
 * shift, its formula columns go along too.
 */

import {
  type Area,
  areaAt,
  columnRuns,
  corner,
  height,
  intersection,
  type Spot,
  subtract,
  toAddress,
  width,
} from "../sheet/area.ts";
import { areasOf, CONTENTS, type Document, isGeneral } from "../sheet/document.ts";
import { recordContents, setFormula } from "../sheet/entering.ts";
import { enterable } from "../sheet/formulas/deleted-references.ts";
import { scopesOfNames } from "../sheet/formulas/names.ts";
import { formulasReading } from "../sheet/formulas/readers.ts";
import { formulaAt } from "../sheet/scan.ts";
import { byIndex, get, type UnoObject } from "../uno/helpers.ts";
import { withFormulaColumns } from "./following/formula-columns.ts";
import { formulasIn, restoreRangeEnds } from "./range-ends.ts";
import { obstacle, reshape, type Spill } from "./spills.ts";

export interface Plan {
  /** The cells that the edit acts on. */
  blocks: Area[];
  /** These are moved away for the edit. */
  parked: Spill[];
  /** These become plain formulas, which Calc treats like any other. */
  dissolved: Spill[];
}

/** A block of cells that has been moved away. */
interface Parked {
  spill: Spill;
  block: Area;
  home: UnoObject;
  place: UnoObject;
  /** Its formula columns, as they were. */
  columns: { area: Area; formulas: string[][] }[];
}

/** Makes the edit. Gives the spills that could not come back, in which case the caller must undo it all. */
export async function editAround(document: Document, plan: Plan, edit: () => Promise<void>): Promise<Spill[]> {
  for (const { formula, array } of plan.dissolved) await reshape(document, formula, array, areaAt(corner(array)));
  const shiftsRows = plan.blocks.every((block) => width(block) > document.extent.right);
  const away: Parked[] = [];
  const blocks = new Map<Spill, Area[]>();
  for (const spill of plan.parked)
    blocks.set(spill, shiftsRows ? await withFormulaColumns(document, spill.array) : [spill.array]);
  await recordReadersOnOtherSheets(document, [...blocks.values()].flat());
  await recordNames(document);
  for (const [spill, own] of blocks) {
    for (const block of own) {
      const columns: Parked["columns"] = [];
      for (const area of subtract(block, spill.array))
        columns.push({ area, formulas: await formulasIn(document, area) });
      const place = await placeFor(document, block, plan.blocks);
      if (!place || !(await move(document, block, place))) return [spill];
      // These objects move with their cells, and are empty once those are deleted.
      const home = await document.rangeOf([areaAt(corner(block))]);
      away.push({ spill, block, home, place: await document.rangeOf([place]), columns });
    }
  }
  await edit();
  const stranded = new Set<Spill>();
  for (const { spill, block, home, place, columns } of away) {
    const [[first], [from]] = [await areasOf(home), await areasOf(place)];
    const to = first && areaAt(corner(first), height(block), width(block));
    const isFree = from && to && !(await obstacle(document, to, from));
    if (!isFree || !(await move(document, from, to))) {
      stranded.add(spill);
      continue;
    }
    // Formula columns go along only where whole rows shift, so they come back to the same columns.
    for (const { area, formulas } of columns)
      await restoreRangeEnds(document, { ...area, top: to.top, bottom: to.bottom }, formulas);
    if (intersection(block, spill.array))
      await guardFormats(document, { ...corner(to), column: to.left + spill.array.left - block.left });
  }
  await recordNames(document);
  return [...stranded];
}

/**
 * Puts all named ranges in the undo step, since undo and redo of a move lose track of them. Any change of one records
 * them all, so this sets one to what it is.
 */
async function recordNames(document: Document): Promise<void> {
  for (const scope of await scopesOfNames(document)) {
    const names = (await get<UnoObject>(scope, "NamedRanges")).as("container.XIndexAccess");
    const first = (await names.getCount()) > 0 && (await byIndex(names, 0)).as("sheet.XNamedRange");
    if (first) await first.setContent(enterable(await first.getContent()));
  }
}

/**
 * Puts the formulas on other sheets that read these blocks in the undo step. Calc's undo of a move and a shift together
 * leaves their references shifted, unless it restores these cells last.
 */
async function recordReadersOnOtherSheets(document: Document, blocks: Area[]): Promise<void> {
  const readers = await formulasReading(document, blocks, (formula) => formula.includes("."));
  const others = readers.filter((cell) => !blocks.some(({ sheet }) => sheet === cell.sheet));
  const runs = columnRuns(
    others.filter((cell) => !cell.array),
    (cell) => cell,
  ).map(({ area }) => area);
  for (const area of [...runs, ...others.flatMap((cell) => cell.array ?? [])]) await recordContents(document, area);
}

/** Enters a moved array again. Calc has made it anew, so its cells would inherit the number format of the first. */
async function guardFormats(document: Document, first: Spot): Promise<void> {
  if (isGeneral(await get(await document.cell(first), "NumberFormat"))) return;
  const { formula, array } = await formulaAt(document, first);
  await setFormula(document, first, formula, array, array);
}

/** Empty cells far down the sheet that the edit of `blocks` does not touch. */
async function placeFor(document: Document, array: Area, blocks: Area[]): Promise<Area | undefined> {
  const { extent } = document;
  const own = blocks.filter((block) => block.sheet === array.sheet);
  const row = Math.max((await document.usedArea(array.sheet)).bottom + 1, extent.bottom >> 1);
  const narrow = own.filter((block) => width(block) < width({ ...extent, sheet: 0 }));
  // When inserting cells, Calc also refuses arrays in as many columns again to the right of the block.
  const column = Math.max(array.left, ...narrow.map((block) => block.right + 1 + width(block)));
  let place = areaAt({ sheet: array.sheet, row, column }, height(array), width(array));
  if (place.bottom > extent.bottom || place.right > extent.right) return undefined;
  // The used area does not know yet of the spills that have just been parked.
  for (const filled of await document.contents({ ...place, bottom: extent.bottom }, CONTENTS))
    if (filled.bottom >= place.top) place = { ...place, top: filled.bottom + 1, bottom: filled.bottom + height(array) };
  return place.bottom <= extent.bottom && !own.some((block) => intersection(block, place)) ? place : undefined;
}

/** False if Calc has refused the move. It does not report that, so the target is checked for contents. */
async function move(document: Document, from: Area, to: Area): Promise<boolean> {
  const sheet = (await document.sheet(from.sheet)).as("sheet.XCellRangeMovement");
  await sheet.moveRange({ Sheet: to.sheet, Row: to.top, Column: to.left }, toAddress(from));
  return (await document.contents(to, CONTENTS)).length > 0;
}
