/**
 * Speeds up a filled column. Calc asks for one cell at a time, and each call crosses two process boundaries. So once
 * many calls have come for one code, the arguments of all its cells are read, the kernel works out their results in
 * one go, and the loader is given them to answer with.
 *
 * The kernel does that only for code whose runs nobody can notice. A result is filed under its arguments, so one that
 * no call asks for costs time and nothing else. For a PY.REF, the loader files it under the cell's contents too.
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
import { type Coming, comingArguments, forKernel } from "./coming-arguments.ts";
import type { CallTiming } from "./patience.ts";

const MIN_CALLS = 50;
/** Looking ahead takes as long as the calls of about one cell in this many, so an edit of fewer does not pay for it. */
const CELLS_PER_CALL = 50;
const ROWS_PER_JOB = 2000;
const JOB_MS = 300;

/** The loader's store of results. Each row is the arguments of a call, and then its result. */
export interface ResultStore {
  give(code: string, rows: unknown[][]): Promise<void>;
  /** How many calls it has answered since it was last asked. */
  count(code: string): Promise<number>;
}

/** What has happened to a group since the sheet was last at rest. */
interface Streak {
  calls: number;
  /** Attempts in a row that have answered few calls. */
  letdowns: number;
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
  readonly #streaks = new Map<Group, Streak>();
  #anyGiven = false;

  constructor(private readonly parts: Parts) {}

  /** The loader may hold results that no longer follow from the notebook. */
  get isOutdated(): boolean {
    return this.#anyGiven && [...this.#streaks].some(([group, streak]) => isOutdated(group, streak));
  }

  /** Counts a call that has been run. True if `attempt` is worth its time. */
  isDue(group: Group): boolean {
    const streak = this.#streaks.get(group) ?? { calls: 0, letdowns: 0 };
    this.#streaks.set(group, streak);
    return ++streak.calls >= Math.max(MIN_CALLS, group.sites.length / CELLS_PER_CALL) && streak.letdowns < 2;
  }

  async attempt(group: Group, cell: Cell): Promise<void> {
    const streak = this.#streaks.get(group) as Streak;
    await this.#withdraw(group, streak);
    const { document, inventory } = this.parts;
    const { version } = cell;
    const sample = group.last?.args.every(isOneValue) && (group.last.args as Foreseen[]);
    if (!sample || (await this.#results(cell, [sample])).length === 0) streak.letdowns = 2;
    if (streak.letdowns === 2 || !sample) return;
    // Cells that stand alone are not watched closely, so the catalog may not know of the latest fill.
    if (!inventory.isWatchedClosely && (streak.letdowns > 0 || streak.calls > group.sites.length))
      await inventory.rescan();
    streak.calls = 0;
    // What is known of a lone cell, such as its error, comes from its latest call.
    if (group.sites.length < MIN_CALLS) return void streak.letdowns++;
    const coming = await comingArguments(document, group.sites);
    const results = await this.#results(
      cell,
      coming.map((args) => args.map(forKernel)),
    );
    const known = results.flatMap((result, i) => (result === null ? [] : { args: coming[i] as Coming[], result }));
    if (known.length === 0 || group.cell !== cell || cell.version !== version) return void streak.letdowns++;
    for (const arg of known.flatMap(({ args }) => args))
      if (typeof arg === "object") this.parts.referred(group, arg.area, arg.grid);
    const rows = known.map(({ args, result }) => [...args.map(forLoader), result]);
    streak.given = { cell, version, rows: rows.length, answered: 0 };
    this.#anyGiven = true;
    await this.parts.store.give(group.text, rows);
  }

  /** Adds the calls that the loader has answered to their groups' counts. True if there were any. */
  async collect(): Promise<boolean> {
    let any = false;
    for (const [group, streak] of this.#anyGiven ? this.#streaks : []) {
      any = (await this.#count(group, streak)) > 0 || any;
      if (isOutdated(group, streak)) await this.#withdraw(group, streak);
    }
    return any;
  }

  async rest(): Promise<void> {
    for (const [group, streak] of this.#streaks) await this.#withdraw(group, streak);
    this.#streaks.clear();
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

  async #count(group: Group, streak: Streak): Promise<number> {
    if (!streak.given) return 0;
    const count = await this.parts.store.count(group.text);
    streak.given.answered += count;
    if (!isOutdated(group, streak)) this.parts.answered(group, count);
    return count;
  }

  async #withdraw(group: Group, streak: Streak): Promise<void> {
    if (!streak.given) return;
    await this.#count(group, streak);
    streak.letdowns = streak.given.answered * 2 < streak.given.rows ? streak.letdowns + 1 : 0;
    streak.given = undefined;
    await this.parts.store.give(group.text, []);
  }
}

const isOneValue = (arg: Argument) => typeof arg !== "object" || Boolean(arg && "single" in arg && arg.single);

const forLoader = (arg: Coming) => (typeof arg === "object" ? referenceTo(arg.area) : arg);

function isOutdated(group: Group, { given }: Streak): boolean {
  return given !== undefined && (group.cell !== given.cell || given.cell.version !== given.version);
}
