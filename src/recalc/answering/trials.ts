/**
 * Lets `xl()` see the values that Multiple Operations tries. In such a trial, Calc redirects references to an input
 * cell to another cell, its stand-in. See `settling/multiple-operations.ts`.
 */
import type { Site } from "../../cells/site.ts";
import type { Cell } from "../../notebook/cell.ts";
import { type Grid, Kind } from "../../notebook/values.ts";
import { type Area, areaKey, contains, corner } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { referencesIn } from "../../sheet/formulas/resolve.ts";

export class Trials {
  readonly #standIns = new WeakMap<Cell, { input: Area; standIn: Area }[]>();

  constructor(private readonly document: Document) {}

  /** `passed` is where the references in the site's mark point in this call. True if a trial begins, goes on or ends. */
  called(site: Site, cell: Cell, passed: Area[]): boolean {
    const inputs = passed.length > 0 ? referencesIn(this.document, site.call.mark?.[3] ?? "", site.position.sheet) : [];
    const standIns = passed.flatMap((standIn, i) => {
      const input = inputs[i];
      return input && areaKey(input) !== areaKey(standIn) ? { input, standIn } : [];
    });
    const wasTried = this.#standIns.delete(cell);
    if (standIns.length > 0) this.#standIns.set(cell, standIns);
    return wasTried || standIns.length > 0;
  }

  /** `grid`, which was read from `area`, with the values of the node's current trial in place of its inputs. */
  async asSeenBy(cell: Cell, area: Area, grid: Grid, read: (area: Area) => Promise<Grid>): Promise<Grid> {
    let seen = grid;
    for (const { input, standIn } of this.#standIns.get(cell) ?? []) {
      const [row, column] = [input.top - area.top, input.left - area.left];
      if (contains(area, corner(input)) && row < grid.rows && column < grid.columns)
        seen = withCell(seen, column * grid.rows + row, await read(standIn));
    }
    return seen;
  }
}

/** A copy of `grid` with `cell` at the index `at`. A number takes the kind, such as date, of the one it replaces. */
function withCell(grid: Grid, at: number, cell: Grid): Grid {
  const [kinds, numbers, texts] = [grid.kinds.slice(), grid.numbers.slice(), [...grid.texts]];
  const [old, kind] = [kinds[at] as Kind, cell.kinds[0] as Kind];
  texts.splice(
    kinds.subarray(0, at).filter((each) => each === Kind.Text).length,
    Number(old === Kind.Text),
    ...cell.texts,
  );
  kinds[at] = kind === Kind.Number && old >= Kind.Boolean && old <= Kind.Duration ? old : kind;
  numbers[at] = cell.numbers[0] as number;
  return { ...grid, kinds, numbers, texts };
}
