/** Twins share a node only while they give quick scalars. This asks for marks for those that do not. */
import type { Catalog } from "../../cells/catalog.ts";
import type { Group, Site } from "../../cells/site.ts";
import type { Call } from "../../notebook/runs.ts";
import { isScalar, type Outcome } from "../../notebook/values.ts";
import type { Document } from "../../sheet/document.ts";
import { areasAround } from "../settling/calculation.ts";
import { BURST_MS, VERY_QUICK_MS } from "./call-timing.ts";

export class TwinMarks {
  /** The groups that have turned out slow since `markWaiting` was last called. */
  readonly #slow = new Set<Group>();
  readonly #bareSites = new WeakMap<Group, { revision: number; sites: Site[] }>();

  constructor(
    private readonly document: Document,
    private readonly catalog: Catalog,
  ) {}

  /** Whether the group's calls should wait, because its sites are about to get marks. */
  areComing(group: Group): boolean {
    return this.#slow.has(group) || this.catalog.awaitsMarks(group);
  }

  /** A call has given this outcome. A table or a picture marks the sites that would have to show it. */
  gave(group: Group, outcome: Outcome): void {
    if (!isScalar(outcome)) this.catalog.markTwins(this.#bareSitesOf(group));
  }

  /** A call has finished in the background. One slow run may only have been an import, so it takes two in a row. */
  finished({ cell, outcome }: Call): void {
    const group = this.catalog.groupOf.get(cell);
    if (!group) return;
    const milliseconds = 1000 * Math.min(outcome?.seconds ?? 0, group.last?.outcome?.seconds ?? 0);
    if (milliseconds > VERY_QUICK_MS && milliseconds * group.sites.length > BURST_MS) this.#slow.add(group);
  }

  /**
   * Marks the twins of slow groups that show an error, as those that wait do. The others have their results, and would
   * only run again. True if any group was slow.
   */
  async markWaiting(): Promise<boolean> {
    const { document, catalog } = this;
    const groups = [...this.#slow];
    for (const group of groups) {
      for (const cells of await document.ranges(areasAround(group.sites))) {
        const failing = (await document.calculate(cells)).flatMap((area) => catalog.inArea(area));
        catalog.markTwins(failing.filter((site) => site.group === group && !site.cell));
      }
    }
    this.#slow.clear();
    return groups.length > 0;
  }

  #bareSitesOf(group: Group): Site[] {
    const { revision } = this.catalog;
    const known = this.#bareSites.get(group);
    if (known?.revision === revision) return known.sites;
    const sites = group.sites.filter((site) => site.bare);
    this.#bareSites.set(group, { revision, sites });
    return sites;
  }
}
