/**
 * Hears F9 while AutoCalculate is off.
 *
 * F9 calculates the cells that Calc has due, and tells no listener unless a watched cell has become due since the last
 * notification. A cell that a changed variable or `xl()` has outdated is not due, and entering it again would show a
 * 0. So after each edit one Python cell, the sentinel, is made due through its volatile result, under a new watch.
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
  /** The watch has not been notified yet, and CalcPy had made this many edits. */
  #armed?: { watch: Watch; ownEdits: number };
  /** Only a hard recalculation notifies a cell that nothing is in. */
  #emptyCell?: Watch;
  /** The watch will be notified for an edit that Calc has told of already. */
  #editUnderWay = false;
  /** The sentinel's node as a recalculation found it. Being called did not make it run, as it does other cells. */
  #spared?: { cell: Cell; version: number };
  /** Since the sheet was last settled. */
  #hasScannedAtCursor = false;
  readonly #tried = new Set<Site>();

  constructor(private readonly parts: Parts) {}

  edited(): void {
    [this.#editUnderWay, this.#spared] = [true, undefined];
  }

  idle(): void {
    [this.#editUnderWay, this.#spared] = [false, undefined];
  }

  /** Calc switches AutoCalculate on for the length of an F9 or a hard recalculation. */
  async beforeCall(): Promise<void> {
    const { document, scheduler } = this.parts;
    if (scheduler.mode !== "held" || scheduler.isSettling) return;
    if (!(await document.calculatesAutomatically())) return this.#placeTypedFormula();
    const cell = scheduler.sentinel?.cell;
    this.#spared = cell && { cell, version: cell.version };
    scheduler.calculationRequested();
  }

  /** Has a site called, to be sure that it is not due and that it listens. False once one has been, or none can be. */
  async select(): Promise<boolean> {
    const { scheduler } = this.parts;
    if (this.#isArmed || this.#listens() || this.#tried.size >= MAX_CANDIDATES) return false;
    const site = await this.#candidate();
    if (!site) return false;
    this.#tried.add(site);
    scheduler.probe(site);
    return true;
  }

  /** It must be the last thing that is done to the document. `inEdit`: Calc has yet to notify watches of an edit. */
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

  /** Calc calculates a typed formula once. If that call were taken for a twin's, only F9 would put it right. */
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
    const spared = this.#spared;
    this.#spared = undefined;
    if (!spared || spared.cell.version !== spared.version) return;
    this.parts.flow.invalidate(spared.cell);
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

  /** Calling a site calculates what its arguments depend on, so one without is best. */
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
