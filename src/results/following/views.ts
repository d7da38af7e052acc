/** Calc's filters and pivot tables show what a range held when they were last applied. This applies them to new results. */
import { type Area, intersection } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import type { Choice } from "./choice.ts";
import { databaseRanges, followDatabaseRanges, isFiltered } from "./filters.ts";
import { pivotsOf, refreshPivot } from "./pivots.ts";

export class Views {
  /** The tables whose results have changed under one. */
  #outdated: Area[] = [];
  /** What they are on. Undefined after an edit. */
  #sources?: Area[];
  /** The pivot tables that have yet to be given a source, by their identities. */
  readonly #newSources = new Map<string, Area>();
  /** The sources of the pivot tables that had no room, which an edit may make. */
  #blocked: Area[] = [];

  constructor(
    private readonly document: Document,
    private readonly warn: (text: string) => void,
  ) {}

  get areOutdated(): boolean {
    return this.#outdated.length > 0;
  }

  edited(): void {
    this.#sources = undefined;
    this.#outdated.push(...this.#blocked.splice(0));
  }

  async follow(choices: Choice[]): Promise<void> {
    const { document } = this;
    await followDatabaseRanges(document, choices);
    const pivots = (await pivotsOf(document)).map((pivot) => ({
      ...pivot,
      area: this.#newSources.get(pivot.identity) ?? pivot.area,
    }));
    for (const [{ identity }, area] of choices.flatMap((choice) => [...choice.moves(pivots)]))
      this.#newSources.set(identity, area);
    this.#sources = undefined;
  }

  async noteResults(tables: Area[]): Promise<void> {
    if (tables.length === 0) return;
    this.#sources ??= [...(await this.#filters()), ...(await pivotsOf(this.document))].map(({ area }) => area);
    this.#outdated.push(...tables.filter((table) => this.#sources?.some((source) => intersection(source, table))));
  }

  /** For when no Python cell is still running. */
  async refresh(): Promise<void> {
    const { document } = this;
    const tables = this.#outdated.splice(0);
    const isOutdated = ({ area }: { area: Area }) => tables.some((table) => intersection(table, area));
    for (const { range, area } of (await this.#filters()).filter(isOutdated)) {
      await document.calculate(area);
      await document.edit("none", () => range.refresh());
    }
    for (const pivot of (await pivotsOf(document)).filter(isOutdated)) {
      const source = this.#newSources.get(pivot.identity) ?? pivot.area;
      await document.calculate(source);
      await document.edit("none", async () => {
        const problem = await refreshPivot(document, pivot, source);
        if (!problem) return void this.#newSources.delete(pivot.identity);
        this.#blocked.push(pivot.area);
        this.warn(problem);
      });
    }
  }

  async #filters() {
    const filtered = [];
    for (const each of await databaseRanges(this.document)) if (await isFiltered(each)) filtered.push(each);
    return filtered;
  }
}
