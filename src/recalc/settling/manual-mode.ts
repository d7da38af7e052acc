/**
 * Detects F9 while AutoCalculate is off.
 *
 * F9 calculates the cells that Calc has due, and tells no listener unless a watched cell has become due since the last
 * notification. A cell that is outdated by a variable or an `xl()` range is not due, and entering it again would show a
 * 0. So after each edit one Python cell, the *sentinel*, is made due through its volatile result, under a new watch (a
 * listener on a range). F9 then notifies that watch.
 */
import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Site } from "../../cells/site.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Dataflow } from "../../notebook/dataflow.ts";
import type { Document } from "../../sheet/document.ts";
import { SPARE_COLUMNS } from "../../sheet/notifications/bands.ts";
import { type Watch, watch } from "../../sheet/notifications/watch.ts";
import type { Answers } from "../answering/answers.ts";
import type { Reads } from "../changes/reads.ts";
import { splitByProtection } from "./rewrite.ts";
import type { Schedule } from "./schedule.ts";

const MAX_CANDIDATES = 3;

interface Parts {
  document: Document;
  catalog: Catalog;
  inventory: Inventory;
  flow: Dataflow;
  scheduler: Schedule;
  answers: Answers;
  reads: Reads;
  /** Calc has ended an edit or, if not `byEdit`, perhaps a recalculation. */
  heard(byEdit: boolean): Promise<void>;
}

export class ManualMode {
  /** The sentinel's watch, until it is notified. It counts only while CalcPy has made no edit after `ownEdits`. */
  #armed?: { watch: Watch; ownEdits: number };
  /** A watch on an empty cell. Only a hard recalculation notifies it, which tells that from F9. */
  #emptyCell?: Watch;
  /** The next notification of the sentinel's watch belongs to an edit that Calc has reported already, and is no F9. */
  #editUnderWay = false;
  /**
   * The sentinel's node when a recalculation began. Unlike other cells, the sentinel does not run again just because it
   * is called, so it has to be made stale if the recalculation turns out to be a hard one.
   */
  #notRerun?: { cell: Cell; version: number };
  /** Whether `#placeTypedFormula` has scanned since the sheet was last settled. */
  #hasScannedAtCursor = false;
  readonly #tried = new Set<Site>();

  constructor(private readonly parts: Parts) {}

  edited(): void {
    [this.#editUnderWay, this.#notRerun] = [true, undefined];
  }

  idle(): void {
    [this.#editUnderWay, this.#notRerun] = [false, undefined];
  }

  /** Notices a call that F9 or a hard recalculation makes: Calc switches AutoCalculate on for the length of those. */
  async beforeCall(): Promise<void> {
    const { document, scheduler } = this.parts;
    if (scheduler.mode !== "held" || scheduler.isSettling) return;
    if (!(await document.calculatesAutomatically())) return this.#placeTypedFormula();
    const cell = scheduler.sentinel?.cell;
    this.#notRerun = cell && { cell, version: cell.version };
    scheduler.calculationRequested();
  }

  /**
   * The `select` step: has a candidate for sentinel called, to be sure that it is not due and that it listens to its
   * volatile result. False once there is a sentinel, or no candidate is left.
   */
  async select(): Promise<boolean> {
    const { scheduler } = this.parts;
    if (this.#isArmed || this.#listens() || this.#tried.size >= MAX_CANDIDATES) return false;
    const site = await this.#candidate();
    if (!site) return false;
    this.#tried.add(site);
    scheduler.probe(site);
    return true;
  }

  /**
   * The `arm` step: watches the sentinel, and makes it due. It must be the last thing that is done to the document.
   * `inEdit`: Calc has yet to notify watches of an edit.
   */
  async arm(inEdit: boolean): Promise<void> {
    const { document, scheduler, answers } = this.parts;
    const sentinel = this.#listens() && scheduler.sentinel;
    this.#tried.clear();
    this.#hasScannedAtCursor = false;
    if (this.#isArmed) return;
    await this.#disarm();
    if (!sentinel) return;
    const sheet = { ...document.extent, sheet: sentinel.position.sheet };
    this.#emptyCell ??= await watch(document, { ...sheet, top: sheet.bottom, left: sheet.right }, () =>
      this.#recalculatedAll(),
    );
    const around = { ...sheet, right: Math.min(sentinel.position.column + SPARE_COLUMNS, sheet.right) };
    this.#armed = { watch: await watch(document, around, () => this.#notified()), ownEdits: document.ownEdits };
    this.#editUnderWay = inEdit;
    await answers.notify(sentinel);
  }

  async stop(): Promise<void> {
    await this.#disarm();
    await this.#emptyCell?.stop();
    this.#emptyCell = undefined;
  }

  /**
   * Scans the formulas around the cursor before a call is answered. Calc calculates a typed formula once, and if that
   * call were attributed to another site with the same code, only F9 would put it right.
   */
  async #placeTypedFormula(): Promise<void> {
    if (this.#hasScannedAtCursor) return;
    this.#hasScannedAtCursor = true;
    await this.parts.inventory.scanAtCursor();
  }

  get #isArmed(): boolean {
    return this.#armed?.ownEdits === this.parts.document.ownEdits;
  }

  async #disarm(): Promise<void> {
    await this.#armed?.watch.stop();
    this.#armed = undefined;
  }

  async #notified(): Promise<void> {
    const byEdit = this.#editUnderWay || !this.#isArmed;
    this.#editUnderWay = false;
    await this.#disarm();
    await this.parts.heard(byEdit);
  }

  async #recalculatedAll(): Promise<void> {
    const notRerun = this.#notRerun;
    this.#notRerun = undefined;
    if (!notRerun || notRerun.cell.version !== notRerun.version) return;
    this.parts.flow.invalidate(notRerun.cell);
    await this.parts.heard(false);
  }

  #listens(): boolean {
    const { scheduler } = this.parts;
    const { sentinel } = scheduler;
    return (
      sentinel !== undefined &&
      this.#tried.has(sentinel) &&
      scheduler.listens(sentinel) &&
      scheduler.stateOf(sentinel) !== "skipped"
    );
  }

  /** The best site to try as sentinel. Calling a site calculates its arguments, so one without any is preferred. */
  async #candidate(): Promise<Site | undefined> {
    const { document, catalog, scheduler, reads } = this.parts;
    const hasBeenCalled = (site: Site) => ["current", "outdated"].includes(scheduler.stateOf(site) ?? "");
    const own = [...catalog.siteOf.values()].filter(hasBeenCalled);
    const twins = [...catalog.groups.values()].filter(
      (group) => group.cell && (scheduler.isStale(group) || reads.of(group.cell).size > 0),
    );
    const sites = [...own, ...twins.flatMap((group) => group.sites[0] ?? [])].filter((site) => !this.#tried.has(site));
    const [open, locked] = await splitByProtection(document, sites);
    const cost = (site: Site) =>
      (site.cell ? 0 : 8) + (site.takesFromCalc ? 4 : 0) + (site.array ? 2 : 0) + (site === scheduler.sentinel ? 0 : 1);
    const possible = [...open, ...locked.filter((site) => scheduler.listens(site))];
    return possible.reduce<Site | undefined>(
      (best, site) => (best && cost(best) <= cost(site) ? best : site),
      undefined,
    );
  }
}
