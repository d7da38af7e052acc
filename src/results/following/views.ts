/**
 * Makes *views*, which are filters and pivot tables, follow tables, and applies them to new results. By themselves they
 * go on showing what their range held when they were made.
 *
 * Calc may record a view's new range even while recording is off. That would clear the user's redo steps, so a new
 * range waits while there are any, if it can.
 */
import { type Area, areaKey, height, intersection, subtract } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import type { Choice, HeldRange } from "./choice.ts";
import { applyFilter, type DatabaseRange, databaseRanges, isFiltered, resizeDatabaseRange } from "./filters.ts";
import { type Pivot, pivotsOf, problemOf, refreshPivot, showProblem } from "./pivots.ts";

/** The warning holds for as long as `text` gives one. */
export type Warn = (text: () => string | undefined, subject: string) => void;

export class Views {
  /** The tables that have new results and lie in a view's range. */
  #outdated: Area[] = [];
  /** The ranges of all filters and pivot tables. Undefined after an edit. */
  #sources?: { pivots: Area[]; filters: Area[] };
  /** The ranges that views have yet to be given, by their identities. */
  readonly #newRanges = new Map<string, Area>();
  /** How many rows each filter was last applied to. An undo may make its range smaller, and leave rows hidden. */
  readonly #filteredRows = new Map<string, number>();
  readonly #problems = new Map<string, string | undefined>();

  constructor(
    private readonly document: Document,
    private readonly warn: Warn,
  ) {}

  get areOutdated(): boolean {
    return this.#outdated.length > 0;
  }

  /** Tries the waiting ranges again, since an edit may have made room or cleared the redo steps. */
  edited(): void {
    this.#sources = undefined;
    this.#outdated.push(...this.#newRanges.values());
  }

  async follow(choices: Choice[]): Promise<void> {
    const all = [...(await databaseRanges(this.document)), ...(await pivotsOf(this.document))];
    const ranges = all.map((view) => ({ identity: view.identity, area: this.#rangeOf(view) }));
    for (const [{ identity }, area] of choices.flatMap((choice) => [...choice.moves(ranges)]))
      this.#newRanges.set(identity, area);
    this.edited();
  }

  async noteResults(tables: Area[]): Promise<void> {
    if (tables.length === 0) return;
    const sources = Object.values(await this.#findSources()).flat();
    this.#outdated.push(...tables.filter((table) => sources.some((source) => intersection(source, table))));
  }

  async feedsPivot(table: Area): Promise<boolean> {
    return (await this.#findSources()).pivots.some((source) => intersection(source, table));
  }

  /** Applies the outdated views again. Call it when no Python cell is still running. */
  async refresh(): Promise<void> {
    const { document } = this;
    const tables = [...this.#outdated.splice(0), ...this.#newRanges.values()];
    const isOutdated = (view: HeldRange) => tables.some((table) => intersection(table, this.#rangeOf(view)));
    const mayRecord = !(await document.canRedo());
    const [databases, pivots] = [await databaseRanges(document), await pivotsOf(document)];
    const unfinished = new Map<string, Area>();
    for (const database of databases.filter(isOutdated)) {
      const area = this.#rangeOf(database);
      await document.calculate(area);
      if (!(await this.#refreshFilter(database, area, mayRecord))) unfinished.set(database.identity, area);
    }
    for (const pivot of await this.#refreshPivots(pivots.filter(isOutdated), mayRecord))
      unfinished.set(pivot.identity, this.#rangeOf(pivot));
    this.#newRanges.clear();
    for (const [identity, area] of unfinished) this.#newRanges.set(identity, area);
  }

  /**
   * Refreshes the pivot tables, and gives those that have to wait. Without `mayRecord`, an undo has just restored
   * earlier results, so there is no need to check for room.
   */
  async #refreshPivots(pivots: Pivot[], mayRecord: boolean): Promise<Pivot[]> {
    const { document } = this;
    const sourceOf = (pivot: Pivot) => areaKey(this.#rangeOf(pivot));
    const problems = new Map<string, string>();
    for (const pivot of pivots) {
      await document.calculate(this.#rangeOf(pivot));
      const problem = mayRecord && (await problemOf(document, pivot, this.#rangeOf(pivot)));
      if (problem) problems.set(sourceOf(pivot), problem);
    }
    const waiting: Pivot[] = [];
    for (const pivot of pivots) {
      const problem = problems.get(sourceOf(pivot));
      this.#problems.set(pivot.identity, problem);
      if (problem) {
        this.warn(() => this.#problems.get(pivot.identity), pivot.identity);
        await showProblem(document, pivot, problem);
      }
      if (problem || (!mayRecord && sourceOf(pivot) !== areaKey(pivot.area))) waiting.push(pivot);
      else await refreshPivot(document, pivot, this.#rangeOf(pivot));
    }
    return waiting;
  }

  /**
   * Resizes and applies the filter. False if its range has been left larger than `area`, which filters just as well.
   */
  async #refreshFilter(database: DatabaseRange, area: Area, mayRecord: boolean): Promise<boolean> {
    const { document } = this;
    const { identity, area: old } = database;
    const isResized = mayRecord ? areaKey(area) !== areaKey(old) : subtract(area, old).length > 0;
    const resize = () => resizeDatabaseRange(database, area);
    if (isResized) await (mayRecord ? document.edit("user", resize) : document.editSparingRedo(resize));
    const bottom = Math.max(old.bottom, area.top + (this.#filteredRows.get(identity) ?? 0) - 1);
    if (await isFiltered(database)) await applyFilter(document, database, area, bottom);
    this.#filteredRows.set(identity, height(area));
    return isResized || areaKey(area) === areaKey(old);
  }

  #rangeOf({ identity, area }: HeldRange): Area {
    return this.#newRanges.get(identity) ?? area;
  }

  async #findSources(): Promise<{ pivots: Area[]; filters: Area[] }> {
    if (this.#sources) return this.#sources;
    const pivots = (await pivotsOf(this.document)).map((pivot) => this.#rangeOf(pivot));
    const filters: Area[] = [];
    for (const each of await databaseRanges(this.document))
      if (await isFiltered(each)) filters.push(this.#rangeOf(each));
    this.#sources = { pivots, filters };
    return this.#sources;
  }
}
