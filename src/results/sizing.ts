/** Decides which cells a result gets, and resizes its spill with all that is built on it. */

import type { Catalog } from "../cells/catalog.ts";
import type { Site } from "../cells/site.ts";
import type { Budget } from "../notebook/budget.ts";
import { type Area, areaAt, areaKey, height, size, subtract, width } from "../sheet/area.ts";
import type { Document, Undo } from "../sheet/document.ts";
import { setFormula } from "../sheet/entering.ts";
import { replaceCall } from "../sheet/formulas/formula.ts";
import { isReadByFormulas } from "../sheet/formulas/readers.ts";
import { Following, type FollowingHost, type Plan } from "./following/following.ts";
import { readNotes, writeNotes } from "./following/notes.ts";
import type { Layout } from "./layout.ts";
import { losesAttributes, readSavedTables, type SavedTable, writeSavedTables } from "./saved-tables.ts";
import { isSpill, obstacle, removeStrayCells, reshape, setSpill } from "./spills.ts";

export const SIZE_KEEPS_CHANGING = "The size of the result changes at every recalculation, so it cannot spill";
const TEXT_IS_LOCKED =
  "Formulas read the text of this table, which Calc cannot compare until CalcPy has changed its formula. " +
  "The sheet's password prevents that: unprotect it once";

export interface SizingHost extends FollowingHost {
  undoFor(site: Site): Promise<Undo>;
  /** Some cell's code has read a file. */
  readsFiles(): boolean;
  budget: Budget;
}

export interface Placement {
  /** The cells that the site is to have. With a problem, those that it has. */
  area: Area;
  /** Why it cannot show its result. */
  problem?: string;
  plan?: Plan;
}

export class Sizing {
  readonly following: Following;
  /** Sites that have been resized without an undo step, as a live table may be. */
  readonly #resizedUnrecorded = new WeakSet<Site>();
  /** What the file said of the tables whose cells have yet to be given their attributes. */
  #saved = new Map<Site, SavedTable | undefined>();

  constructor(
    private readonly document: Document,
    private readonly catalog: Catalog,
    private readonly host: SizingHost,
  ) {
    this.following = new Following(document, host);
  }

  /** Call it once the document has been scanned for the first time, which may be during a call. */
  async loaded(): Promise<void> {
    this.#saved = await readSavedTables(this.document, this.catalog.sites);
    this.following.loaded(this.catalog.sites);
  }

  /** Gives cells the attributes that their file has lost. Calc refuses that where a password locks them. */
  async restoreAttributes(): Promise<void> {
    const { document } = this;
    for (const [site, saved] of this.#saved) {
      const { position, array } = site;
      if (!saved || (await document.protection.locks(array ?? areaAt(position)))) continue;
      this.#saved.delete(site);
      if (saved === "fixed" || !this.catalog.inCell(position).includes(site)) continue;
      await document.edit("none", async () => {
        if (array && size(array) > 1) await setSpill(document, position, array);
        if (saved !== "spill") await writeNotes(document, position, saved);
      });
    }
  }

  async beforeSave(): Promise<void> {
    const tables = new Map<Site, SavedTable>();
    for (const site of this.catalog.sites.filter((each) => each.bare)) {
      const table = this.#saved.has(site) ? this.#saved.get(site) : await this.#asSaved(site);
      if (table) tables.set(site, table);
    }
    await writeSavedTables(this.document, tables);
  }

  async afterSave(): Promise<void> {
    if (!(await losesAttributes(this.document))) await writeSavedTables(this.document, new Map());
  }

  /** Clears the cells that an undo or redo may have left behind of a table that was resized without an undo step. */
  async mend(site: Site): Promise<void> {
    const { array, position, formula } = site;
    if (this.#resizedUnrecorded.has(site))
      await removeStrayCells(this.document, array ?? areaAt(position), formula.text);
  }

  /**
   * Decides which cells the result gets, or why it cannot spill. A table that fails keeps its cells, so that formulas
   * over any of them get the error and no blank.
   */
  async place(site: Site, layout: Layout, hasFailed: boolean): Promise<Placement> {
    const own = site.array ?? areaAt(site.position);
    const wanted = areaAt(site.position, layout.rows, layout.columns);
    if (hasFailed || !(site.array || layout.shape || this.following.knows(site))) return { area: own };
    if (site.array && this.#saved.has(site) && !this.#saved.get(site)) await this.#decideKind(site, site.array, wanted);
    if (site.array && !(await this.#isSpill(site, site.array)))
      return { area: own, problem: await this.#problemWithText(site, own, layout) };
    const plan = await this.following.plan(site, layout);
    const problem =
      areaKey(own) === areaKey(wanted)
        ? ((await this.#problemWithText(site, own, layout)) ?? (await this.following.obstacle(plan, wanted)))
        : ((await obstacle(this.document, wanted, own)) ??
          (await this.following.obstacle(plan, wanted)) ??
          (size(wanted) > 1 && !this.host.budget.spend("resize", site) ? SIZE_KEEPS_CHANGING : undefined));
    return problem ? { area: own, problem } : { area: wanted, plan };
  }

  /**
   * Gives the site the cells that `place` has chosen. `prepare` formats them, and tells whether the formula has to be
   * entered anew. Its `isCleared` says that the old array has been removed already.
   */
  async give(
    site: Site,
    { area, plan }: Placement,
    layout: Layout,
    prepare: (isCleared: boolean) => Promise<boolean>,
  ): Promise<void> {
    const { document, catalog } = this;
    const old = site.array;
    const isResized = areaKey(area) !== areaKey(old ?? areaAt(site.position));
    const undo = isResized ? await this.host.undoFor(site) : (await document.canRedo()) ? "none" : "user";
    if (isResized && undo === "none") this.#resizedUnrecorded.add(site);
    const resize = async (isCleared: boolean) => {
      if (!(await prepare(isCleared))) return;
      if (layout.hasText && !site.call.split)
        catalog.setFormula(site, replaceCall(site.formula.text, site.call, { split: true }));
      const { text } = site.formula;
      if (!isResized && !isCleared)
        return document.edit("none", () => setFormula(document, site.position, text, old, old));
      catalog.setArray(site, size(area) > 1 ? area : undefined);
      await document.edit(undo, () => reshape(document, text, isCleared ? undefined : old, area));
    };
    await (plan ? this.following.carryOut(plan, undo, resize) : resize(false));
  }

  /**
   * Asks for a PY.AT mark where the saved values of the table need one. In an untrusted file, calls with the same code
   * all get the same saved table, and only after loading. That is wrong for an array of another size than its result,
   * and too late for a pivot table in an .xlsx.
   */
  async markForSavedValues(site: Site, { rows, columns, shape }: Layout): Promise<void> {
    const { catalog } = this;
    const { array, group, marked } = site;
    if (!array || marked || ((group?.sites.length ?? 0) <= 1 && catalog.computed.size === 0)) return;
    const hasOtherSize = shape && (height(array) !== rows || width(array) !== columns);
    if (hasOtherSize || (await this.following.views.feedsPivot(array))) catalog.mark(site);
  }

  async #asSaved(site: Site): Promise<SavedTable | undefined> {
    const { array, position } = site;
    if (array && !(await isSpill(this.document, array))) return "fixed";
    const notes = array || this.following.knows(site) ? await readNotes(this.document, position) : undefined;
    return notes ?? (array && "spill");
  }

  /**
   * Decides whether an array in an older release's .xlsx is a spill. Those were saved like any array, in the size of
   * their result. So one of another size was sized by the user, unless its result may have changed since.
   */
  async #decideKind(site: Site, array: Area, wanted: Area): Promise<void> {
    const { document, host } = this;
    const mayHaveChanged = host.readsFiles() || (await (await document.undoManager()).isUndoPossible());
    const isSpill = size(array) > 1 && (mayHaveChanged || areaKey(array) === areaKey(wanted));
    this.#saved.set(site, isSpill ? "spill" : "fixed");
    await this.restoreAttributes();
    if (isSpill || subtract(wanted, array).length === 0) return;
    const text = `The array in ${document.label(site.position)} is smaller than its result. To let it spill, delete it and enter its formula with Enter.`;
    host.warn(() => (this.catalog.arrays.has(site) ? text : undefined), text);
  }

  async #isSpill(site: Site, array: Area): Promise<boolean> {
    return this.#saved.has(site) ? this.#saved.get(site) !== "fixed" : isSpill(this.document, array);
  }

  async #problemWithText(site: Site, array: Area, { hasText, contents = [] }: Layout): Promise<string | undefined> {
    const { document } = this;
    if (!hasText || site.call.split || !(await document.protection.locks(array))) return undefined;
    const texts = contents.flatMap(({ text }, i) =>
      text ? { ...array, left: array.left + i, right: array.left + i } : [],
    );
    return (await isReadByFormulas(document, texts)) ? TEXT_IS_LOCKED : undefined;
  }
}
