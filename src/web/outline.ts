/** Which entries the page has, and which is which as the sheet changes. */
import { randomUUID } from "node:crypto";
import { sheet_CellFlags } from "libreoffice-unotypes";
import type { Site } from "../cells/site.ts";
import { groupBy } from "../notebook/group-by.ts";
import { byPosition } from "../notebook/position.ts";
import { type Area, areaAt, columnRuns, corner, spotKey } from "../sheet/area.ts";
import { areasOf, type Document } from "../sheet/document.ts";
import type { UnoObject } from "../uno/helpers.ts";

/** One Python call, or the same call in cells that lie directly below each other. */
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
  readonly #anchors = new Map<string, UnoObject>();

  constructor(private readonly document: Document) {}

  find(id: string | undefined): Block | undefined {
    return this.blocks.find((block) => block.id === id);
  }

  /** From now on only these blocks have anchors. */
  async anchor(ids: Set<string>): Promise<void> {
    for (const id of this.#anchors.keys()) if (!ids.has(id)) this.#anchors.delete(id);
    for (const { id, area } of this.blocks)
      if (ids.has(id) && !this.#anchors.has(id)) this.#anchors.set(id, await this.document.range(area));
  }

  async update(sites: readonly Site[]): Promise<void> {
    const runs = runsOf(sites);
    const runOf = new Map(runs.flatMap((run) => run.sites.map((site) => [site, run] as const)));
    const runAt = new Map(runs.map((run) => [placeOf(run.sites[0]), run]));
    const taken = new Set<string>();
    const give = (run: Block | undefined, id: string) => {
      if (!run || run.id || taken.has(id)) return;
      run.id = id;
      taken.add(id);
    };
    const old = this.blocks;
    for (const { id, sites } of old) if (sites.length === 1 && !hasTwins(sites[0])) give(runOf.get(sites[0]), id);
    for (const [id, anchor] of this.#anchors) {
      const [area] = await areasOf(
        await anchor.as("sheet.XCellRangesQuery").queryContentCells(sheet_CellFlags.FORMULA),
      );
      const index = this.find(id)?.sites[0].position.index ?? 0;
      give(area && runAt.get(`${spotKey(corner(area))},${index}`), id);
    }
    const loose = old.filter(({ id }) => !this.#anchors.has(id));
    for (const { id, sites } of loose) give(runOf.get(sites[0]), id);
    // Its code was edited.
    for (const { id, sites } of loose) give(runAt.get(placeOf(sites[0])), id);
    for (const run of runs) give(run, randomUUID());
    this.blocks = runs;
  }
}

function runsOf(sites: readonly Site[]): Block[] {
  const alike = groupBy(sites, (site) => `${site.position.index} ${site.key ?? site.call.code}`);
  const runs = [...alike.values()].flatMap((some) =>
    some.length > 1
      ? columnRuns(some, (site) => site.position)
      : some.map((site) => ({ area: areaAt(site.position), items: some })),
  );
  return runs
    .map(({ area, items }): Block => ({ id: "", area, sites: items as Block["sites"] }))
    .sort((a, b) => byPosition(a.sites[0], b.sites[0]));
}
