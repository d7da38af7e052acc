/** Where a new cell is proposed. */
import type { awt_Point, awt_Size } from "libreoffice-unotypes";
import { areaAt, corner, inReadingOrder, type Spot } from "../sheet/area.ts";
import { CONTENTS, type Document } from "../sheet/document.ts";
import { get, items } from "../uno/helpers.ts";
import { selectedAreas } from "../workbook/selection.ts";
import type { Block } from "./outline.ts";

/** Further down than this, a cell under a drawing is easier to find than one below it. */
const MAX_COVERED_ROWS = 200;

export const isEmpty = async (document: Document, spot: Spot) =>
  (await document.contents(areaAt(spot), CONTENTS)).length === 0;

/** The selected cell, if it is empty and runs after `block`; or else an empty one below its result, or beside the data. */
export async function freeCell(document: Document, block: Block | undefined, maySelect: boolean): Promise<Spot> {
  const [area] = await selectedAreas(document);
  const selected = area ? corner(area) : { sheet: 0, row: 0, column: 0 };
  const isAfter = !block || inReadingOrder(corner(block.area), selected) < 0;
  if (maySelect && isAfter && (await isEmpty(document, selected))) return selected;
  if (!block) return besideData(document, selected);
  const table = block.sites[0].array;
  const below = { ...corner(block.area), row: table ? table.bottom + 2 : block.area.bottom + 1 };
  return firstEmpty(document, await firstUncovered(document, below));
}

/** With a column between, so that sorting and filtering do not take it for a part of the table. */
async function besideData(document: Document, selected: Spot): Promise<Spot> {
  const { top } = await document.regionAround(areaAt(selected));
  const { right } = await document.usedArea(selected.sheet);
  return { sheet: selected.sheet, row: top, column: Math.min(right + 2, document.extent.right) };
}

async function firstEmpty(document: Document, from: Spot): Promise<Spot> {
  let { row } = from;
  for (const filled of await document.contents({ ...areaAt(from), bottom: document.extent.bottom }, CONTENTS))
    if (filled.top <= row) row = filled.bottom + 1;
  return { ...from, row };
}

/** Downwards, the first cell whose middle no plot or other drawing hides. */
async function firstUncovered(document: Document, from: Spot): Promise<Spot> {
  const page = await (await document.sheet(from.sheet)).as("drawing.XDrawPageSupplier").getDrawPage();
  const drawings: (awt_Point & awt_Size)[] = [];
  for (const shape of (await items(page)).map((each) => each.as("drawing.XShape")))
    drawings.push({ ...(await shape.getPosition()), ...(await shape.getSize()) });
  for (let { row } = from; row <= Math.min(from.row + MAX_COVERED_ROWS, document.extent.bottom); row++) {
    const cell = await document.cell({ ...from, row });
    const [origin, extent] = [await get<awt_Point>(cell, "Position"), await get<awt_Size>(cell, "Size")];
    const [x, y] = [origin.X + extent.Width / 2, origin.Y + extent.Height / 2];
    if (!drawings.some(({ X, Y, Width, Height }) => X <= x && x < X + Width && Y <= y && y < Y + Height))
      return { ...from, row };
  }
  return from;
}
