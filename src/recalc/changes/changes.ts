/** From what Calc tells of edits to what has to be looked at: the `scan` and `recheck` steps. */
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
import { mayDeafen } from "./deaf-copies.ts";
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
   * How much of the document may differ from what is known of it. After an entry, the band that it is in is notified
   * next, and that makes it `located`.
   */
  #extent: "nothing" | "located" | "entry" | "everything" = "nothing";

  constructor(private readonly parts: Parts) {}

  get isAnywhere(): boolean {
    return this.#extent === "everything";
  }

  get isUnlocated(): boolean {
    return this.#extent === "entry";
  }

  edited(kind: EditKind): void {
    const { inventory, presenter, reads, cycles, manual } = this.parts;
    manual.edited();
    if (kind === "repeated") return;
    if (kind === "other") this.parts.document.protection.forget();
    reads.forgetRecalculation();
    inventory.entered();
    presenter.edited();
    cycles.edited();
    this.#extent = kind === "entry" && !this.isAnywhere ? "entry" : "everything";
  }

  /** True if the Python cells need a look for these edits, even where they stand alone. */
  async brokenUp(edits: Breakup[]): Promise<boolean> {
    const { document, catalog, inventory, audit } = this.parts;
    const harmful: Breakup[] = [];
    for (const edit of new Set(edits)) if (await mayDeafen(edit, document, catalog.sites)) harmful.push(edit);
    for (const edit of harmful) audit.brokenUp(edit);
    if (harmful.length > 0) inventory.watchClosely();
    return harmful.length > 0;
  }

  /** Calc has notified a watch. */
  located(afterRecalculation: boolean): void {
    if (this.#extent === "entry") this.#extent = "located";
    else if (this.#extent === "nothing" && afterRecalculation) this.parts.inventory.recalculated();
  }

  /** Calc has nothing more to tell. */
  idle(): void {
    if (this.#extent === "entry") this.#extent = "everything";
    this.parts.inventory.entered();
    this.parts.reads.forgetRecalculation();
    this.parts.manual.idle();
  }

  /** Looks where Calc has pointed. True if that was anywhere. */
  async scanNotified(): Promise<boolean> {
    const { inventory, reads, requests } = this.parts;
    const scanned = await inventory.scanNotified();
    if (this.#extent !== "located") return scanned;
    this.#extent = "nothing";
    for (const read of [...reads.named]) if (await requests.pointsElsewhere(read)) reads.suspect(read);
    return true;
  }

  /** Takes nothing as known. */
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

  /** Makes the suspect reads again. A cell whose answer has changed becomes stale. */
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
