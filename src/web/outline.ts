/** Which entries the page has, and which is which as the sheet changes. Unsaved text is tied to its cell by its edit session. */
import { randomUUID } from "node:crypto";
import { fillKey } from "../cells/filled-column.ts";
import type { Site } from "../cells/site.ts";
import { groupBy } from "../notebook/group-by.ts";
import { byPosition } from "../notebook/position.ts";
import { type Area, areaAt, areaKey, columnRuns, contains, corner, type Spot, spotKey } from "../sheet/area.ts";
import { areasOf, type Document } from "../sheet/document.ts";
import type { UnoObject } from "../uno/helpers.ts";

/** One Python call, or a call that is filled down. */
export interface Block {
  id: string;
  area: Area;
  sites: [Site, ...Site[]];
}

const placeOf = ({ position }: Site) => `${spotKey(position)},${position.index}`;
const hasTwins = ({ group }: Site) => !group || group.sites.length + group.marked.length > 1;

export class Outline {
  /** In running order. */
  blocks: Block[] = [];
  /** Calc moves these with their cells. Twins are known only by their places, so nothing else tells where one went. */
  #anchors = new Map<string, UnoObject>();

  constructor(private readonly document: Document) {}

  find(id: string | undefined): Block | undefined {
    return this.blocks.find((block) => block.id === id);
  }

  /** The block of the cell's main call. */
  around(spot: Spot): Block | undefined {
    const found = this.blocks.filter(({ area }) => contains(area, spot));
    return found[0]?.sites[0].formula.bare ? found.at(-1) : found[0];
  }

  /** No block joins cells of an area that is being `edited` with cells outside it. */
  async update(sites: readonly Site[], edited: Area[]): Promise<void> {
    const runs = runsOf(sites, edited);
    const runOf = new Map(runs.flatMap((run) => run.sites.map((site) => [site, run] as const)));
    const runAt = new Map(runs.map((run) => [placeOf(run.sites[0]), run]));
    const taken = new Set<string>();
    const give = (run: Block | undefined, id: string) => {
      if (!run || run.id || taken.has(id)) return;
      run.id = id;
      taken.add(id);
    };
    const anchored = new Map<string, UnoObject>();
    for (const { id, sites } of this.blocks) {
      const anchor = this.#anchors.get(id);
      const [area] = anchor ? await areasOf(anchor) : [];
      if (anchor && area) anchored.set(areaKey(area), anchor);
      give(anchor ? area && runAt.get(`${spotKey(corner(area))},${sites[0].position.index}`) : runOf.get(sites[0]), id);
    }
    // Its code was edited.
    for (const { id, sites } of this.blocks) if (!this.#anchors.has(id)) give(runAt.get(placeOf(sites[0])), id);
    for (const run of runs) give(run, randomUUID());
    this.blocks = runs;
    this.#anchors = new Map();
    for (const { id, area } of runs.filter(({ sites }) => hasTwins(sites[0])))
      this.#anchors.set(id, anchored.get(areaKey(area)) ?? (await this.document.rangeOf([area])));
  }
}

function runsOf(sites: readonly Site[], edited: Area[]): Block[] {
  const alike = groupBy(sites, ({ position, call }) => {
    const edits = edited.map((area) => Number(contains(area, position))).join("");
    return `${position.index} ${edits} ${fillKey(call, position.row)}`;
  });
  const runs = [...alike.values()].flatMap((some) =>
    some.length > 1
      ? columnRuns(some, (site) => site.position)
      : some.map((site) => ({ area: areaAt(site.position), items: some })),
  );
  return runs
    .map(({ area, items }): Block => ({ id: "", area, sites: items as Block["sites"] }))
    .sort((a, b) => byPosition(a.sites[0], b.sites[0]));
}
