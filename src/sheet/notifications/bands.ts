/**
 * Watches every sheet in bands of rows with little in each, so that an entry costs one small scan.
 *
 * They end some way right of the last filled column: a listener on a whole sheet costs Calc 60 MB and half a second.
 */
import type { UnoObject } from "../../uno/helpers.ts";
import { type Area, contains, height, type Spot, width } from "../area.ts";
import { CONTENTS, type Document } from "../document.ts";
import type { Scan } from "../scan.ts";
import { type Watch, watch } from "./watch.ts";

/** In wanted formulas, which are parsed one by one. */
const BAND_LOAD = 48;
/** Others are mostly passed over in runs. */
const OTHER_FORMULA_LOAD = 1 / 300;
const MAX_BANDS = 300;
/** Calc steps through every filled cell to find the formulas of a band. */
const CELLS_PER_BAND = 30_000;
const MAX_BANDS_OF_VALUES = 100;
export const SPARE_COLUMNS = 64;
/** `GeneralFunction.COUNT`, which counts every cell that is not empty. */
const COUNT = 3;

export class Bands {
  readonly notified = new Set<Watch>();
  /** Those whose next notification has been dealt with ahead. */
  readonly foreseen = new Set<Watch>();
  #all: Watch[] = [];
  /** The columns right of the bands, on all sheets. They were empty when the bands were cut. */
  #beyond?: UnoObject;

  constructor(
    private readonly document: Document,
    private readonly changed: () => Promise<void>,
  ) {}

  get count(): number {
    return this.#all.length;
  }

  has(band: Watch): boolean {
    return this.#all.includes(band);
  }

  around(spot: Spot): Watch | undefined {
    return this.#all.find((band) => contains(band.area, spot));
  }

  /** No old watch is kept, since it may have gone deaf. What Calc has yet to tell the old ones is lost. */
  async replace(areas: Area[]): Promise<void> {
    for (const band of this.#all.splice(0)) await band.stop();
    for (const bands of [this.notified, this.foreseen]) bands.clear();
    const changed = (band: Watch) => {
      if (this.foreseen.delete(band)) return Promise.resolve();
      this.notified.add(band);
      return this.changed();
    };
    for (const area of areas) this.#all.push(await watch(this.document, area, changed));
    const left = (areas[0]?.right ?? Infinity) + 1;
    const beyond = this.document.wholeSheets().map((sheet) => ({ ...sheet, left }));
    this.#beyond = left <= this.document.extent.right ? await this.document.rangeOf(beyond) : undefined;
  }

  /** Calc is notifying all of them, one after the other. */
  foreseeAll(): void {
    for (const band of this.#all) if (!this.notified.delete(band)) this.foreseen.add(band);
  }

  /** Whether something has been entered where no band hears it. */
  async areOutgrown(): Promise<boolean> {
    return Boolean(await this.#beyond?.as("sheet.XSheetOperation").computeFunction(COUNT));
  }

  /** A band that has filled up with wanted formulas since the sheets were cut. */
  isCrowded({ cells }: Scan): boolean {
    const rows = new Set(cells.length > 4 * BAND_LOAD ? cells.map((cell) => cell.row) : []);
    return this.count < MAX_BANDS / 2 && rows.size > 4;
  }

  /** A band that has filled up with values. */
  async isOverfull(band: Area): Promise<boolean> {
    const used = await this.document.usedArea(band.sheet);
    return Math.min(band.bottom, used.bottom) - band.top > 2 * rowsPerBand(used);
  }
}

export async function cutIntoBands(document: Document, { cells, blocks }: Scan): Promise<Area[]> {
  const others = blocks.reduce((sum, block) => sum + height(block) * width(block), 0) * OTHER_FORMULA_LOAD;
  const capacity = Math.max(BAND_LOAD, (cells.length + others) / MAX_BANDS);
  const bands: Area[] = [];
  const usedAreas: Area[] = [];
  for (const sheet of document.wholeSheets()) usedAreas.push(await document.usedArea(sheet.sheet));
  const lastFilled = await lastFilledColumn(document, usedAreas);
  const right = Math.min(lastFilled + SPARE_COLUMNS, document.extent.right);
  for (const sheet of document.wholeSheets().map((each) => ({ ...each, right }))) {
    // How the load of a row changes from one row to the next.
    const steps = new Map<number, number>();
    const load = (top: number, bottom: number, each: number) => {
      steps.set(top, (steps.get(top) ?? 0) + each);
      steps.set(bottom + 1, (steps.get(bottom + 1) ?? 0) - each);
    };
    for (const cell of cells) if (cell.sheet === sheet.sheet) load(cell.row, cell.row, 1);
    for (const block of blocks)
      if (block.sheet === sheet.sheet) load(block.top, block.bottom, width(block) * OTHER_FORMULA_LOAD);
    const used = usedAreas[sheet.sheet] as Area;
    const mostRows = rowsPerBand(used);
    let [top, held, perRow] = [0, 0, 0];
    for (let row = 0; row < Math.min(used.bottom, sheet.bottom); row++) {
      perRow += steps.get(row) ?? 0;
      held += perRow;
      if (held < capacity && row + 1 - top < mostRows) continue;
      bands.push({ ...sheet, top, bottom: row });
      [top, held] = [row + 1, 0];
    }
    bands.push({ ...sheet, top });
  }
  return bands;
}

/** The used areas may be those from before the edit. */
async function lastFilledColumn(document: Document, usedAreas: Area[]): Promise<number> {
  let last = Math.max(...usedAreas.map((used) => used.right));
  for (const sheet of last < document.extent.right ? document.wholeSheets() : []) {
    const rest = { ...sheet, left: Math.min(last + 1, sheet.right) };
    for (const { right } of await document.contents(rest, CONTENTS)) last = Math.max(last, right);
  }
  return last;
}

function rowsPerBand(used: Area): number {
  return Math.max(CELLS_PER_BAND / width(used), height(used) / MAX_BANDS_OF_VALUES, 100);
}
