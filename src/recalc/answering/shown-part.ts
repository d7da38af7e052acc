/** A formula that is no array shows only the first value of a table, so Calc is not sent the rest of a large one. */
import type { Inventory } from "../../cells/inventory.ts";
import type { Group } from "../../cells/site.ts";
import type { Outcome } from "../../notebook/values.ts";
import type { Schedule } from "../settling/schedule.ts";

const LARGE_TABLE = 20_000;

export class ShownPart {
  constructor(
    private readonly inventory: Inventory,
    private readonly scheduler: Schedule,
  ) {}

  /** The outcome with only its first value, if no cell of the group can show more. */
  async of(group: Group | undefined, outcome: Outcome): Promise<Outcome> {
    const { inventory, scheduler } = this;
    const { grid } = outcome;
    if (!group || !grid || grid.kinds.length < LARGE_TABLE || scheduler.isSettling) return outcome;
    const isPlain = () => [...group.sites, ...group.marked].every((site) => site.bare && !site.array);
    if (!isPlain() || group.hasOtherCallers) return outcome;
    await inventory.find(group);
    if (!isPlain() || group.sites.length + group.marked.length === 0) return outcome;
    return { grid: { ...grid, rows: 1, columns: 1, kinds: grid.kinds.subarray(0, 1) } };
  }
}
