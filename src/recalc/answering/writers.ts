/** What the sheet has to do for cells that write to the outside world. `notebook/outside/writes.ts` says when they run. */
import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Writes } from "../../notebook/outside/writes.ts";
import type { Document } from "../../sheet/document.ts";
import { onHardRecalculation } from "../../sheet/notifications/hard-recalculation.ts";
import type { Schedule } from "../settling/schedule.ts";

interface Parts {
  document: Document;
  catalog: Catalog;
  inventory: Inventory;
  writes: Writes;
  scheduler: Schedule;
  settle(): Promise<void>;
}

export class Writers {
  #stopListening?: () => Promise<void>;

  constructor(private readonly parts: Parts) {}

  /**
   * The node is about to write. Its twins, present and to come, get nodes of their own, since each has to remember its
   * last write. False if it is a shared node that gives way to those.
   */
  async add(cell: Cell): Promise<boolean> {
    const { document, catalog, inventory } = this.parts;
    inventory.watchClosely();
    this.#stopListening ??= await onHardRecalculation(document, () => this.#recalculated());
    const group = catalog.siteOf.get(cell)?.group ?? catalog.groupOf.get(cell);
    if (!group) return true;
    if (cell.shared && group.sites.length === 0) await inventory.find(group);
    if (!cell.shared || group.sites.length > 0) {
      if (!group.divided || cell.shared) catalog.divide(group);
      return !cell.shared;
    }
    // The call comes from a cell whose code is computed, or from no cell at all.
    catalog.markComputed();
    return ![...catalog.computed].some((site) => catalog.toMark.has(site));
  }

  async stop(): Promise<void> {
    await this.#stopListening?.();
  }

  async #recalculated(): Promise<void> {
    if (!this.parts.writes.recalculatedAll()) return;
    this.parts.scheduler.calculationRequested();
    await this.parts.settle();
  }
}
