/**
 * What the results of twins that share a node need from the sheet, such as a date format. It is not known which cell
 * got which result, so they can be given a layout only while all results need the same.
 */
import type { Group } from "../cells/site.ts";
import type { Cell } from "../notebook/cell.ts";
import { BLANK, isDecorated, type Layout, PLAIN } from "./layout.ts";

/** All the results since the node last became stale, which has every twin called again. */
interface Results {
  cell: Cell | undefined;
  version: number | undefined;
  layout: Layout | "mixed";
}

export class TwinLayouts {
  readonly #byGroup = new WeakMap<Group, Results>();

  of(group: Group): Layout | "mixed" {
    return this.#byGroup.get(group)?.layout ?? PLAIN;
  }

  isDecorated(group: Group): boolean {
    const layout = this.of(group);
    return layout === "mixed" || isDecorated(layout);
  }

  /** Notes the layout of one more result. True if the cells may need to be changed for it. */
  add(group: Group, layout: Layout): boolean {
    if (layout === BLANK) return false;
    const { cell } = group;
    const old = this.#byGroup.get(group);
    const wasDecorated = this.isDecorated(group);
    if (!old || old.cell !== cell || old.version !== cell?.version)
      this.#byGroup.set(group, { cell, version: cell?.version, layout });
    else old.layout = old.layout !== "mixed" && old.layout.signature === layout.signature ? layout : "mixed";
    return wasDecorated || this.isDecorated(group);
  }
}
