/** A spill is an array formula that CalcPy sizes. Its first cell carries an attribute with that size. */

import { sheet_CellFlags } from "libreoffice-unotypes";
import {
  type Area,
  areaAt,
  areaName,
  cellName,
  contains,
  corner,
  height,
  type Spot,
  size,
  subtract,
  width,
} from "../sheet/area.ts";
import { areasOf, CONTENTS, type Document } from "../sheet/document.ts";
import { setFormula } from "../sheet/entering.ts";
import { count } from "../sheet/limits.ts";
import { repairable } from "../sheet/repairs.ts";
import { formulaAt } from "../sheet/scan.ts";
import { readAttribute, writeAttribute } from "./attributes.ts";

const ATTRIBUTE = "calcpy:spill";

export interface Spill {
  formula: string;
  array: Area;
}

const sizeText = (area: Area) => `${height(area)}x${width(area)}`;

/** False for an array that the user sized. */
export async function isSpill(document: Document, array: Area): Promise<boolean> {
  return (await readAttribute(document, corner(array), ATTRIBUTE)) === sizeText(array);
}

/** With no `area`, the cell is no longer a spill. */
export function setSpill(document: Document, spot: Spot, area?: Area): Promise<void> {
  return writeAttribute(document, spot, ATTRIBUTE, area && sizeText(area));
}

/** Replaces the formula that fills `from` by a spill over `to`, or by a plain formula if `to` is one cell. */
export async function reshape(document: Document, formula: string, from: Area | undefined, to: Area): Promise<void> {
  const array = size(to) > 1 ? to : undefined;
  const spot = corner(to);
  // Without its attribute, the array would be taken for one that the user has sized.
  await repairable(document, { formula, spot }, async () => {
    await setFormula(document, spot, formula, from, array);
    await setSpill(document, spot, array);
  });
}

/** Puts a formula in a cell. An array keeps its size until the new result is there, and for good if the user sized it. */
export async function replaceFormula(document: Document, spot: Spot, formula: string): Promise<void> {
  const old = await formulaAt(document, spot);
  await setFormula(document, old, formula, old.array, old.array);
}

/**
 * Whether some cells of the array are empty. Delete skips the rows that a filter hides, and Calc then lets it clear
 * only a part of an array.
 */
export async function hasGaps(document: Document, array: Area): Promise<boolean> {
  const cells = async (flags: number) =>
    (await document.contents(array, flags)).reduce((sum, part) => sum + size(part), 0);
  const formulas = await cells(sheet_CellFlags.FORMULA);
  return formulas < size(array) && formulas === (await cells(CONTENTS));
}

/**
 * Clears the cells that undo or redo has left of an array, below it or to its right. They replay their steps on the
 * cells that it had when those were recorded, and it may have had another size since.
 */
export async function removeStrayCells(document: Document, table: Area, formula: string): Promise<void> {
  const { bottom, right } = document.extent;
  const strays: Spot[] = [];
  for (const part of subtract({ ...table, bottom, right }, table)) {
    for (const block of await document.contents(part, sheet_CellFlags.FORMULA)) {
      const rows = await (await document.range(block)).as("sheet.XCellRangeFormula").getFormulaArray();
      for (const [row, texts] of rows.entries()) {
        for (const [column, text] of texts.entries()) {
          const spot = { sheet: block.sheet, row: block.top + row, column: block.left + column };
          if (text === `{${formula}}` && !contains(await document.arrayAround(spot), spot)) strays.push(spot);
        }
      }
    }
  }
  if (strays.length === 0) return;
  await document.edit("none", async () => {
    // Calc clears no part of an array, but lets a value take its place.
    for (const spot of strays) await (await document.cell(spot)).setValue(0);
    for (const spot of strays)
      await (await document.range(areaAt(spot))).as("sheet.XSheetOperation").clearContents(CONTENTS);
  });
}

/** Why a table cannot take `wanted`, given that it holds `own` already. */
export async function obstacle(
  document: Document,
  wanted: Area,
  own: Area,
  subject = "The result",
): Promise<string | undefined> {
  if (wanted.bottom > document.extent.bottom || wanted.right > document.extent.right) {
    const shape = `${count(height(wanted))} rows and ${count(width(wanted))} columns`;
    return `${subject} has ${shape}, which do not fit on the sheet from ${cellName(corner(wanted))}. Move the formula, or use PY.OBJECT`;
  }
  for (const part of [own, ...subtract(wanted, own)]) {
    if (await document.protection.locks(part))
      return `${subject} needs ${areaName(wanted)}, but ${areaName(part)} has locked cells, and the sheet is protected with a password. Unlock them, or unprotect it`;
  }
  const inTheWay = (areas: Area[], what: string) => {
    const first = areas.sort((a, b) => a.top - b.top || a.left - b.left)[0];
    return first && `${subject} needs ${areaName(wanted)}, but ${cellName(corner(first))} ${what}`;
  };
  const filled: Area[] = [];
  for (const part of subtract(wanted, own)) filled.push(...(await document.contents(part, CONTENTS)));
  const merged = size(wanted) > 1 ? await mergedIn(document, wanted) : [];
  return inTheWay(filled, "is in the way") ?? inTheWay(merged, "is a merged cell");
}

async function mergedIn(document: Document, area: Area): Promise<Area[]> {
  const merged: Area[] = [];
  // Being merged or covered is a cell attribute, so one cell of each format stands for all.
  for (const alike of await document.formatRanges(area)) {
    const [first] = await areasOf(alike);
    if (first && size(await document.mergedAround(corner(first))) > 1) merged.push(areaAt(corner(first)));
  }
  return merged;
}
