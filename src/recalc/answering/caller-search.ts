/**
 * Scans for the cell that a call comes from. Calc calls a new formula before it reports the edit, so the catalog may
 * not have it yet.
 */
import type { Catalog } from "../../cells/catalog.ts";
import { isSelfContained, needsPlace } from "../../cells/code-traits.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Group, Site } from "../../cells/site.ts";
import type { Snippets } from "../../cells/snippets.ts";
import type { Dataflow } from "../../notebook/dataflow.ts";
import type { Schedule } from "../settling/schedule.ts";
import type { Answers } from "./answers.ts";

interface Parts {
  catalog: Catalog;
  inventory: Inventory;
  snippets: Snippets;
  flow: Dataflow;
  scheduler: Schedule;
  answers: Answers;
  isUndoing(): Promise<boolean>;
}

export class CallerSearch {
  #hasLookedForCopies = false;
  #mayBeUndoing = true;
  /** A scan for new code has found no cell. Code that is computed can be new in each of thousands of calls. */
  #hasScannedInVain = false;
  /** Lone sites for which a scan has found no twin. Goal Seek calls one many times. */
  readonly #confirmedAlone = new Set<Site>();

  constructor(private readonly parts: Parts) {}

  /** The sheet is at rest, so any call may come from a new formula again. */
  settled(): void {
    this.#hasLookedForCopies = this.#hasScannedInVain = false;
    this.#mayBeUndoing = true;
    this.#confirmedAlone.clear();
  }

  /**
   * Whether a call comes in the middle of an undo or a redo. Its mark may then name the place that another twin has in
   * the catalog, and a scan would find the sheet half restored.
   */
  async isTooEarly(): Promise<boolean> {
    if (this.parts.scheduler.isSettling) return false;
    this.#mayBeUndoing &&= await this.parts.isUndoing();
    return this.#mayBeUndoing;
  }

  /**
   * For a call of code that only `site` is known to have: it may come from a copy that has just been filled or pasted.
   * A copy that is missed here is found by the scan after the edit, and is then called again.
   */
  async findCopies(site: Site, group: Group): Promise<void> {
    const { inventory, scheduler, answers } = this.parts;
    if (scheduler.isSettling || this.#confirmedAlone.has(site)) return;
    if (answers.wasCalled(site)) {
      await inventory.find(group);
      this.#confirmedAlone.add(site);
    } else if (!this.#hasLookedForCopies) {
      this.#hasLookedForCopies = true;
      await inventory.findCopiesOf(site);
    }
  }

  /**
   * For a call of code that no known site has. If no cell is found, the call comes from a formula whose code is
   * computed, or from outside any cell.
   */
  async findNew(group: Group): Promise<void> {
    const { catalog, inventory, flow, snippets, scheduler } = this.parts;
    const shadowed = group.source.analysis.reads.some((name) => flow.exporters(name).length > 0);
    const dependsOnPlace = shadowed || flow.ambientNames.size > 0 || !isSelfContained(group.source);
    if (dependsOnPlace || !(this.#hasScannedInVain || scheduler.isSettling)) await inventory.find(group);
    if (group.sites.length > 0) return;
    this.#hasScannedInVain = true;
    snippets.noteUse(group.text, false);
    const mayBeComputed = [...catalog.computed].some((site) => !catalog.unmarkable.has(site));
    if (mayBeComputed && (shadowed || needsPlace(group.source))) catalog.markComputed();
    else catalog.serve(group);
  }
}
