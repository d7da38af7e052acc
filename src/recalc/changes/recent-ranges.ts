/**
 * A cache of ranges that were read to see whether they have changed, for other such checks and for the rerun that
 * follows. It is filled only while the sheet is being settled.
 */
import { type Grid, Kind } from "../../notebook/values.ts";
import { type Area, areaKey, boundsBy, size } from "../../sheet/area.ts";
import { type RangeReader, slicer } from "../../sheet/ranges.ts";
import { SMALL_RANGE } from "./reads.ts";

export class RecentRanges {
  readonly #grids = new Map<string, Grid>();

  constructor(private readonly reader: RangeReader) {}

  async read(area: Area, keep: boolean): Promise<Grid> {
    const grid = this.#grids.get(areaKey(area)) ?? (await this.reader.read(area));
    if (keep) this.#grids.set(areaKey(area), grid);
    return grid;
  }

  /** Reads the small areas of each sheet in one go, where they lie close together. */
  async prefetch(areas: Area[]): Promise<void> {
    const missing = areas.filter((area) => size(area) <= SMALL_RANGE && !this.#grids.has(areaKey(area)));
    const small = [...new Map(missing.map((area) => [areaKey(area), area])).values()];
    for (const [sheet, around] of boundsBy(small, (area) => area.sheet)) {
      const parts = small.filter((area) => area.sheet === sheet);
      if (parts.length < 3 || size(around) > parts.length * SMALL_RANGE) continue;
      const whole = await this.reader.read(around).catch(() => undefined);
      if (whole?.kinds.length !== size(around)) continue;
      const slice = slicer(whole, around);
      for (const area of parts) {
        const grid = slice(area);
        // A part with errors is read again by itself: a read tells apart, and checks for cycles, only its first errors.
        if (!grid.kinds.includes(Kind.Error)) this.#grids.set(areaKey(area), grid);
      }
    }
  }

  /** Empties the cache, except for the ranges whose `areaKey` passes `keeps`. */
  forget(keeps?: (key: string) => boolean): void {
    for (const key of this.#grids.keys()) if (!keeps?.(key)) this.#grids.delete(key);
  }
}
