/** The references of some code, followed even while no cell holds that code for Calc to move them in. */
import { referencesOf } from "../../cells/moved-references.ts";
import { mapReferences } from "../../cells/python-tokens.ts";
import { type Area, contains, quoteSheet, type Spot } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { type Address, addressText, type Corner, parseAddress } from "../../sheet/formulas/reference.ts";
import { areaIn } from "../../sheet/formulas/resolve.ts";
import { TrackedArea } from "./tracked-area.ts";

export class TrackedReferences {
  private constructor(
    private readonly document: Document,
    private readonly code: string,
    private readonly tracked: Map<string, { address: Address; cells: TrackedArea }>,
  ) {}

  /** Names, spills and ranges that hold the cell itself do not move in a cell, so they do not here. */
  static async of(document: Document, code: string, cell: Spot): Promise<TrackedReferences> {
    const references = new TrackedReferences(document, code, new Map());
    for (const reference of new Set(referencesOf(code))) {
      const [address, area] = [parseAddress(reference), areaIn(document, reference, cell.sheet)];
      if (!address || !area || address.spill || contains(area, cell) || area.left > document.extent.right) continue;
      references.tracked.set(reference, { address, cells: await TrackedArea.at(document, area) });
    }
    return references;
  }

  /** The code as it would be by now in a cell on `ownSheet`, which is undefined if the cell is gone. */
  async codeNow(ownSheet: number | undefined): Promise<string> {
    const moved = new Map<string, string>();
    for (const [reference, { address, cells }] of this.tracked) {
      const area = await cells.now();
      // Deleted ones stay distinct, so that Undo gives each its own cells back.
      moved.set(reference, area ? this.#spell(address, area, ownSheet) : `#REF! (was ${reference})`);
    }
    return mapReferences(this.code, (reference) => moved.get(reference));
  }

  /** With the `$` signs of `address`, and as whole rows or columns if that is. */
  #spell({ from, to }: Address, area: Area, ownSheet: number | undefined): string {
    const movedTo = (old: Corner, row: number, column: number): Corner => ({
      ...old,
      row: old.row === undefined ? undefined : row,
      column: old.column === undefined ? undefined : column,
    });
    const isOneCell = area.top === area.bottom && area.left === area.right;
    const last = isOneCell ? undefined : movedTo(to, area.bottom, area.right);
    const needsSheet = from.sheet !== undefined || area.sheet !== (ownSheet ?? area.sheet);
    const sheet = needsSheet ? `${quoteSheet(this.document.names[area.sheet] ?? "")}.` : "";
    return sheet + addressText("", movedTo(from, area.top, area.left), last);
  }
}
