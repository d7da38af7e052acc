/**
 * Answers the calls of a document whose Python does not run, with the values that its file holds.
 *
 * Until the document has loaded, most calls get a volatile result and show #N/A (see `early-tables.ts`). Then the cells are notified and looked at
 * one by one, so that it is known which cell a call comes from. From then on, a call gets the same answer if its code and
 * arguments are the same, and #N/A otherwise: a saved value says nothing about other inputs.
 */

import { argumentsKey, type Invocation, isArea } from "../cells/arguments.ts";
import type { Site } from "../cells/site.ts";
import { CalcError } from "../notebook/values.ts";
import { areaAt, areaKey, height, intersection, size, spotKey, width } from "../sheet/area.ts";
import { hasCharts, rereadCharts } from "../sheet/charts.ts";
import type { Document } from "../sheet/document.ts";
import { withSplits } from "../sheet/formulas/formula.ts";
import { rangesIn } from "../sheet/formulas/precedents.ts";
import { isReadByFormulas } from "../sheet/formulas/readers.ts";
import { VolatileResult } from "../sheet/notifications/volatile-result.ts";
import { digest, errorValue, isTableWithText, RangeReader } from "../sheet/ranges.ts";
import { writable, writeFormulas } from "../sheet/writing.ts";
import { EarlyTables } from "./early-tables.ts";
import { releaseFormulaResults, restoreFormulaResults } from "./formula-results.ts";

const UNKNOWN = errorValue(CalcError.NotAvailable);
const PROBE = "\uf8f0";
const MAX_PASSES = 10;
const SEARCH_MS = 3000;
const MAX_SEARCHES = 200;
const MAX_CANDIDATES = 2000;

interface Task {
  site: Site;
  saved: unknown;
  /** What to tell its calls; the next is tried if the cell then shows something else. */
  answers: unknown[];
}

export class SavedValues {
  /** It shows #N/A. Notifying it has Calc call again wherever code has been held back. */
  readonly placeholder = new VolatileResult();
  readonly #known = new Map<string, unknown>();
  /** While a cell is looked at: what unknown calls are told, and their keys and code. */
  #asking?: { answer: unknown; calls: Map<string, string | undefined> };
  #state: "loading" | "restoring" | "restored" = "loading";
  #wasCalled = false;
  #earlyTables?: EarlyTables;
  #read?: { areas: string; values: Promise<Map<string, unknown>> };
  #searchUntil = 0;

  constructor(
    private readonly document: Document,
    private readonly url: string,
  ) {}

  /** For the first call while the document loads. */
  async prepare(sites: Site[]): Promise<void> {
    const tasks = await this.#tasks(sites);
    this.#earlyTables = await EarlyTables.find(this.document, sites, tasks);
  }

  async call({ text, asObject, args, mark }: Invocation): Promise<unknown> {
    this.#wasCalled = true;
    const early = this.#state === "loading" ? this.#earlyTables?.take(text, mark) : undefined;
    if (this.#state === "loading" && !early && this.#known.size === 0) return this.placeholder.number;
    const contents: unknown[] = [];
    for (const arg of args)
      contents.push(isArea(arg) ? await new RangeReader(this.document).read(arg).then(digest, String) : arg);
    const key = argumentsKey([text, asObject, contents, mark]);
    if (early) this.#known.set(key, early);
    if (this.#known.has(key)) return this.#known.get(key);
    if (this.#state === "loading") return this.placeholder.number;
    this.#asking?.calls.set(key, text);
    return this.#asking?.answer ?? (this.#state === "restored" ? this.placeholder.number : UNKNOWN);
  }

  /** For the end of loading, before the document has a view: a view would call its cells at each notification. */
  async restore(sites: Site[], isJustLoaded: boolean): Promise<void> {
    const { document } = this;
    if (this.#state !== "loading") return;
    for (const sheet of document.wholeSheets()) await document.calculate(sheet);
    const tasks = this.#wasCalled ? await this.#withComparableText(await this.#tasks(sites)) : [];
    this.#read = this.#earlyTables = undefined;
    this.#state = "restoring";
    this.#searchUntil = performance.now() + SEARCH_MS;
    // A cell whose arguments come from cells below it is right only once those are.
    let failed = tasks;
    for (let pass = 1; failed.length > 0 && pass <= MAX_PASSES; pass++) {
      await this.placeholder.notify();
      for (const { site, saved } of tasks) {
        if (site.formula.bare || site.array || typeof saved !== "number") continue;
        await (await document.cell(site.position)).as("table.XCell2").setFormulaResult(saved);
      }
      failed = [];
      for (const task of pass % 2 ? tasks : [...tasks].reverse()) {
        if (!(await this.#show(task))) failed.push(task);
      }
      if (pass === MAX_PASSES / 2) for (const task of failed.slice(0, MAX_SEARCHES)) await this.#search(task);
      if (pass === MAX_PASSES - 1) for (const task of failed) task.answers = [];
    }
    this.#state = "restored";
    const nested = failed.flatMap(({ site }) =>
      site.formula.bare ? [] : { ...site.position, formula: site.formula.text, array: site.array },
    );
    if (this.#wasCalled && isJustLoaded) await restoreFormulaResults(document, this.url, nested);
    if (tasks.length > 0 && (await hasCharts(document))) await document.edit("none", () => rereadCharts(document));
  }

  /** Has Calc call again wherever code has been held back. */
  async release(): Promise<void> {
    await this.placeholder.notify();
    if (this.#wasCalled) await releaseFormulaResults(this.document);
  }

  /**
   * Splits the tables with text that an older version saved whole. One that is locked is left out, and so shows #N/A, if
   * formulas read its text: they would be wrong.
   */
  async #withComparableText(tasks: Task[]): Promise<Task[]> {
    const { document } = this;
    const unsplit = tasks.flatMap((task) => {
      const { position, array, formula } = task.site;
      const split = withSplits(formula.text, () => true);
      const needsSplit = array && formula.bare && !formula.calls.at(-1)?.split && isTableWithText(task.saved);
      return needsSplit ? { ...position, formula: split, array, task } : [];
    });
    const open = await writable(document, unsplit);
    if (open.length > 0) await document.edit("none", () => writeFormulas(document, open));
    const refused = new Set<Task>();
    for (const { array, task } of unsplit.filter((each) => !open.includes(each))) {
      const values = (task.saved as unknown[][]).at(-1) ?? [];
      const columns = values.flatMap((value, i) => (typeof value === "string" ? array.left + i : []));
      const texts = columns.map((left) => ({ ...array, left, right: left }));
      if (await isReadByFormulas(document, texts)) refused.add(task);
    }
    return tasks.filter((task) => !refused.has(task));
  }

  /** For a call whose result is looked up or chosen by: tries the values that its formula refers to, and small numbers. */
  async #search(task: Task): Promise<void> {
    const { document } = this;
    const { formula, position } = task.site;
    if (formula.bare) return;
    const candidates = new Set<unknown>(Array.from({ length: 30 }, (_, i) => i + 2));
    for (const area of rangesIn(document, formula.text, position.sheet)) {
      const part = intersection(area, await document.usedArea(area.sheet));
      const rows =
        part && size(part) < 20 * MAX_CANDIDATES
          ? await (await document.range(part)).as("sheet.XCellRangeData").getDataArray()
          : [];
      for (const value of [...rows.map((row) => row[0]), ...(rows[0] ?? [])]) candidates.add(value ?? "");
    }
    for (const answer of [...candidates].slice(0, MAX_CANDIDATES)) {
      if (performance.now() > this.#searchUntil) return;
      await this.placeholder.notify();
      if (!(await this.#show({ ...task, answers: [answer] }))) continue;
      task.answers = [answer];
      return;
    }
  }

  async #tasks(all: Site[]): Promise<Task[]> {
    const { readSavedCells } = await import("./saved-cells.ts");
    const sites = all.filter((site) => site.position.index === 0);
    const areas = sites.map((site) => site.array ?? areaAt(site.position));
    const key = areas.map(areaKey).join(" ");
    if (this.#read?.areas !== key)
      this.#read = { areas: key, values: readSavedCells(this.document, this.url, areas).catch(() => new Map()) };
    const values = await this.#read.values;
    return sites.flatMap((site) => {
      const { position, array, formula } = site;
      const at = (row: number, column: number) =>
        values.get(spotKey({ ...position, row: position.row + row, column: position.column + column }));
      if (at(0, 0) === undefined) return [];
      const saved = array
        ? Array.from({ length: height(array) }, (_, r) =>
            Array.from({ length: width(array) }, (_, c) => at(r, c) ?? ""),
          )
        : at(0, 0);
      // A file holds the value of a whole formula, and not of a call inside it.
      return { site, saved, answers: formula.bare || typeof saved !== "string" ? [saved] : [PROBE, saved, 1, 0] };
    });
  }

  /** True if the cell now shows its saved value. */
  async #show({ site, saved, answers }: Task): Promise<boolean> {
    const asking = { answer: answers[0], calls: new Map<string, string | undefined>() };
    this.#asking = asking;
    const range = await this.document.range(site.array ?? areaAt(site.position));
    const shown = (await range.as("sheet.XCellRangeData").getDataArray()).flat();
    this.#asking = undefined;
    const right = [saved].flat(2).every((value, i) => (typeof value === "object" ? undefined : value) === shown[i]);
    const [own, ...others] = asking.calls;
    if (site.formula.bare && own && others.length === 0 && (site.text ?? own[1]) === own[1])
      this.#known.set(own[0], saved);
    if (right || site.formula.bare || !own) return right;
    // The probe shows what the formula adds around the call's text.
    const [before = "", after] = answers.shift() === PROBE ? String(shown[0]).split(PROBE) : [];
    if (after !== undefined) answers.unshift(String(saved).slice(before.length, String(saved).length - after.length));
    return false;
  }
}
