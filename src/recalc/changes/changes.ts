/** The `scan` and `recheck` steps: works out from Calc's notifications which formulas and ranges to read again. */
import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Dataflow } from "../../notebook/dataflow.ts";
import type { Presenter } from "../../results/presenter.ts";
import type { Document } from "../../sheet/document.ts";
import type { EditKind } from "../../sheet/notifications/edits.ts";
import type { Breakup } from "../../sheet/notifications/undo-titles.ts";
import type { Requests } from "../answering/requests.ts";
import type { Cycles } from "../settling/cycles.ts";
import type { ManualMode } from "../settling/manual-mode.ts";
import { splitByProtection } from "../settling/rewrite.ts";
import type { Audit } from "./audit.ts";
import { mayLoseListeners } from "./lost-listeners.ts";
import type { Reads } from "./reads.ts";
import type { RecentRanges } from "./recent-ranges.ts";

interface Parts {
  document: Document;
  catalog: Catalog;
  inventory: Inventory;
  flow: Dataflow;
  presenter: Presenter;
  reads: Reads;
  recent: RecentRanges;
  requests: Requests;
  audit: Audit;
  cycles: Cycles;
  manual: ManualMode;
}

export class Changes {
  /**
   * How much of the document may have changed since it was last scanned. `entry`: one cell was entered, and it is not
   * known which. Calc notifies the watch on its band of rows next, and that makes it `located`.
   */
  #extent: "nothing" | "located" | "entry" | "everything" = "nothing";
  #hasSuspectedAll = false;

  constructor(private readonly parts: Parts) {}

  /** An edit may have changed any cell, so the whole document has to be scanned. */
  get isAnywhere(): boolean {
    return this.#extent === "everything";
  }

  /** One cell has been entered, and no watch has told yet where. */
  get isUnlocated(): boolean {
    return this.#extent === "entry";
  }

  edited(kind: EditKind): void {
    const { inventory, presenter, reads, cycles, manual } = this.parts;
    manual.edited();
    if (kind === "repeated") return;
    if (kind === "other") this.parts.document.protection.forget();
    this.#hasSuspectedAll = false;
    reads.forgetRecalculation();
    inventory.entered();
    presenter.edited();
    cycles.edited();
    this.#extent = kind === "entry" && !this.isAnywhere ? "entry" : "everything";
  }

  /**
   * Takes note of fills and moves that may have left formulas listening to no cell (`lost-listeners.ts`). True if there
   * were any: the document then needs a scan, even if no Python cell depends on another.
   */
  async brokenUp(edits: Breakup[]): Promise<boolean> {
    const { document, catalog, inventory, audit } = this.parts;
    const harmful: Breakup[] = [];
    for (const edit of new Set(edits)) if (await mayLoseListeners(edit, document, catalog.sites)) harmful.push(edit);
    for (const edit of harmful) audit.brokenUp(edit);
    if (harmful.length > 0) inventory.watchClosely();
    return harmful.length > 0;
  }

  /** Calc has notified a watch. */
  located(afterRecalculation: boolean): void {
    if (this.#extent === "entry") this.#extent = "located";
    else if (this.#extent === "nothing" && afterRecalculation) this.parts.inventory.recalculated();
  }

  /** Calc has sent all its notifications. An entry that no watch has located may be anywhere. */
  idle(): void {
    if (this.#extent === "entry") this.#extent = "everything";
    this.parts.inventory.entered();
    this.parts.reads.forgetRecalculation();
    this.parts.manual.idle();
  }

  /** Scans the bands that Calc has notified. True if there were any, or an entry has been located. */
  async scanNotified(): Promise<boolean> {
    const { inventory, reads, requests } = this.parts;
    const scanned = await inventory.scanNotified();
    if (this.#extent !== "located") return scanned;
    this.#extent = "nothing";
    for (const read of [...reads.named]) if (await requests.pointsElsewhere(read)) reads.suspect(read);
    return true;
  }

  /** Scans every formula, renews all watches, and has every read, site and spill checked. */
  async scanEverything(): Promise<void> {
    const { document, catalog, inventory, presenter, reads, recent, audit, manual } = this.parts;
    recent.forget();
    await manual.stop();
    await inventory.rescan(true);
    await reads.rewatch();
    reads.suspectAll();
    audit.everything();
    this.#extent = "nothing";
    if (inventory.isWatchedClosely) await presenter.inspect();
    const [unlocked] = await splitByProtection(document, [...catalog.unmarkable]);
    for (const site of unlocked) {
      catalog.unmarkable.delete(site);
      catalog.mark(site);
    }
  }

  /**
   * Calc notifies the watches of one edit one after another, with a settling for each. This has `recheck` repeat all reads
   * now. False if that has been done since the last edit.
   */
  suspectAllReads(): boolean {
    if (this.#hasSuspectedAll) return false;
    this.#hasSuspectedAll = true;
    this.parts.reads.suspectAll();
    return true;
  }

  /** Repeats the `xl()` reads whose ranges may have changed. A node that gets another answer becomes stale. */
  async recheck(): Promise<void> {
    const { flow, reads, recent, requests } = this.parts;
    if (reads.suspects.size === 0) return;
    recent.forget();
    await reads.classifySuspects();
    await recent.prefetch([...reads.suspects].flatMap((read) => read.areas));
    for (const read of reads.suspects) {
      reads.suspects.delete(read);
      if (await requests.hasChanged(read)) flow.invalidate(read.cell);
    }
  }
}
