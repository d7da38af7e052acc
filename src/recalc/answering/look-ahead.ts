/**
 * Speeds up a filled column. Calc asks for one cell at a time, and each call crosses two process boundaries. So once
 * many calls have come for one code, the arguments of all its cells are read, the kernel works out their results in one
 * batch, and the loader is given them to answer with.
 *
 * The kernel does that only for code that has no side effects. A result is stored under its arguments, so one that no
 * call asks for costs time and nothing else. For a PY.REF, the loader stores it under the cell's contents too.
 */

import { referenceTo } from "../../cells/arguments.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Group } from "../../cells/site.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Notebook } from "../../notebook/notebook.ts";
import type { Argument, Foreseen } from "../../notebook/protocol.ts";
import type { Grid } from "../../notebook/values.ts";
import type { Area } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import type { CallTiming } from "./call-timing.ts";
import { type Coming, comingArguments, forKernel } from "./coming-arguments.ts";

const MIN_CALLS = 50;
/** A batch takes about as long as one call for every this many cells, so it does not pay for fewer calls. */
const CELLS_PER_CALL = 50;
const ROWS_PER_JOB = 2000;
const JOB_MS = 300;

/** The loader's store of results. Each row is the arguments of a call, and then its result. */
export interface ResultStore {
  give(code: string, rows: unknown[][]): Promise<void>;
  /** How many calls it has answered since it was last asked. */
  count(code: string): Promise<number>;
}

/** The calls and batches of one group (all sites with the same code) since the sheet was last at rest. */
interface Batching {
  calls: number;
  /** Batches in a row that failed, or of whose results Calc used less than half. After two, no more are tried. */
  lowHitBatches: number;
  /** The batch that the loader holds: the node and version that it came from, its size, and the calls it answered. */
  given?: { cell: Cell; version: number; rows: number; answered: number };
}

interface Parts {
  document: Document;
  inventory: Inventory;
  notebook: Notebook;
  timing: CallTiming;
  store: ResultStore;
  /** The loader has answered this many of the group's calls, with results that still hold. */
  answered(group: Group, calls: number): void;
  /** A result has been worked out from this cell of a PY.REF. */
  referred(group: Group, area: Area, grid: Grid): void;
}

export class LookAhead {
  readonly #byGroup = new Map<Group, Batching>();
  #anyGiven = false;

  constructor(private readonly parts: Parts) {}

  /** The loader may hold results that no longer follow from the notebook. */
  get isOutdated(): boolean {
    return this.#anyGiven && [...this.#byGroup].some(([group, batching]) => isOutdated(group, batching));
  }

  /** Counts a call that has been run. True if `attempt` is worth its time. */
  isDue(group: Group): boolean {
    const batching = this.#byGroup.get(group) ?? { calls: 0, lowHitBatches: 0 };
    this.#byGroup.set(group, batching);
    return ++batching.calls >= Math.max(MIN_CALLS, group.sites.length / CELLS_PER_CALL) && batching.lowHitBatches < 2;
  }

  /** Runs a batch for all the group's sites, if its code allows that, and gives the results to the loader. */
  async attempt(group: Group, cell: Cell): Promise<void> {
    const batching = this.#byGroup.get(group) as Batching;
    await this.#withdraw(group, batching);
    const { document, inventory } = this.parts;
    const { version } = cell;
    const sample = group.last?.args.every(isOneValue) && (group.last.args as Foreseen[]);
    if (!sample || (await this.#results(cell, [sample])).length === 0) batching.lowHitBatches = 2;
    if (batching.lowHitBatches === 2 || !sample) return;
    // Where no Python cell depends on another, edits are not scanned, so the catalog may lack the latest fill.
    if (!inventory.isWatchedClosely && (batching.lowHitBatches > 0 || batching.calls > group.sites.length))
      await inventory.rescan();
    batching.calls = 0;
    // Small groups keep their real calls: the status of a single cell, such as its error, comes from its latest.
    if (group.sites.length < MIN_CALLS) return void batching.lowHitBatches++;
    const coming = await comingArguments(document, group.sites);
    const results = await this.#results(
      cell,
      coming.map((args) => args.map(forKernel)),
    );
    const known = results.flatMap((result, i) => (result === null ? [] : { args: coming[i] as Coming[], result }));
    if (known.length === 0 || group.cell !== cell || cell.version !== version) return void batching.lowHitBatches++;
    for (const arg of known.flatMap(({ args }) => args))
      if (typeof arg === "object") this.parts.referred(group, arg.area, arg.grid);
    const rows = known.map(({ args, result }) => [...args.map(forLoader), result]);
    batching.given = { cell, version, rows: rows.length, answered: 0 };
    this.#anyGiven = true;
    await this.parts.store.give(group.text, rows);
  }

  /** Adds the calls that the loader has answered to their groups' counts. True if there were any. */
  async collect(): Promise<boolean> {
    let any = false;
    for (const [group, batching] of this.#anyGiven ? this.#byGroup : []) {
      any = (await this.#count(group, batching)) > 0 || any;
      if (isOutdated(group, batching)) await this.#withdraw(group, batching);
    }
    return any;
  }

  /** Takes all results back from the loader, and starts counting calls anew. */
  async reset(): Promise<void> {
    for (const [group, batching] of this.#byGroup) await this.#withdraw(group, batching);
    this.#byGroup.clear();
    this.#anyGiven = false;
  }

  async #results(cell: Cell, rows: Foreseen[][]): Promise<(number | string | null)[]> {
    const { notebook, timing } = this.parts;
    const results: (number | string | null)[] = [];
    for (let at = 0; at < rows.length && results.length === at; at += ROWS_PER_JOB) {
      const part = rows.slice(at, at + ROWS_PER_JOB);
      const found = await notebook.foresee(cell, part, {
        until: performance.now() + JOB_MS,
        mayLeave: timing.mayLeave,
      });
      results.push(...found.slice(0, part.length));
    }
    return results;
  }

  async #count(group: Group, batching: Batching): Promise<number> {
    if (!batching.given) return 0;
    const count = await this.parts.store.count(group.text);
    batching.given.answered += count;
    if (!isOutdated(group, batching)) this.parts.answered(group, count);
    return count;
  }

  async #withdraw(group: Group, batching: Batching): Promise<void> {
    if (!batching.given) return;
    await this.#count(group, batching);
    batching.lowHitBatches = batching.given.answered * 2 < batching.given.rows ? batching.lowHitBatches + 1 : 0;
    batching.given = undefined;
    await this.parts.store.give(group.text, []);
  }
}

const isOneValue = (arg: Argument) => typeof arg !== "object" || Boolean(arg && "single" in arg && arg.single);

const forLoader = (arg: Coming) => (typeof arg === "object" ? referenceTo(arg.area) : arg);

function isOutdated(group: Group, { given }: Batching): boolean {
  return given !== undefined && (group.cell !== given.cell || given.cell.version !== given.version);
}
