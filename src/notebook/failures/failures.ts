/**
 * Keeps from the cells below a failed cell all that it may have bound or changed, since an older value would give them
 * wrong numbers.
 *
 * The failed cell gets a *blank* export, one with no object, for each such name. A cell that reads a blank variable
 * gets a NameError. One that uses the blank state of a library or a file is failed here, after its run.
 */
import { type Cell, EVERYTHING, type Export, PROCESS, sharedNames } from "../cell.ts";
import { addTo, type Dataflow, removeFrom } from "../dataflow.ts";
import { compare } from "../position.ts";
import type { RunReply } from "../protocol.ts";
import { CalcError, type Failure } from "../values.ts";
import { Walk } from "./walk.ts";

/** Stands for the variables that no cell is known to bind, but that a failed `import *` or `exec` may have bound. */
export const UNKNOWN_NAMES = "~names";
/** Before a file's name, without its folder. `*.csv` stands for any with that ending, and `*` for any. */
const FILE = "~file:";
/** Before the name of a module beside the workbook. Its variables pass from cell to cell under that name. */
const MODULE = "~module:";

interface Failed {
  /** The exports that its run has left, and the names that the run had bound. */
  exports: Export[];
  bound: string[];
  /** What its blank exports were worked out from. */
  seen: Map<string, Export | undefined>;
}

export class Failures {
  readonly #failed = new Map<Cell, Failed>();
  /** By name, the failed cells that have looked it up. */
  readonly #watchers = new Map<string, Set<Cell>>();
  /** The files that the last good run at each position wrote. A cell whose code is edited is a new node. */
  readonly #written = new Map<string, { cell: Cell; files: string[]; replaced: string[] }>();
  readonly #toReview = new Set<Cell>();
  #isReviewing = false;

  constructor(
    private readonly flow: Dataflow,
    private readonly label: (cell: Cell) => string,
  ) {}

  /** The exports of a cell that has just got its outcome: those of its run, with blank ones if it has failed. */
  exportsOf(cell: Cell, exports: Export[], reply: RunReply): Export[] {
    const { failure, seconds, unbound = [], deleted = [], files = [] } = reply;
    this.#forget(cell);
    if (failure?.unavailable && seconds !== undefined) return whileWaiting(cell, exports, [...unbound, ...deleted]);
    if (failure) return this.#withBlanks(cell, exports, [...unbound, ...deleted]);
    const written = files.filter((use) => use.writes && use.writes !== "database");
    const replaced = written.filter((use) => use.writes === "replaces" && !use.reads);
    const namesOf = (uses: typeof files) => uses.map(({ path }) => fileName(path));
    if (written.length === 0) this.#written.delete(placeOf(cell));
    else this.#written.set(placeOf(cell), { cell, files: namesOf(written), replaced: namesOf(replaced) });
    return exports;
  }

  /**
   * The variables and states that the cell would take from the cells below if it failed, besides those that it binds. A
   * file or a module counts only if some cell reads it.
   */
  atStake(cell: Cell): string[] {
    const binds = sharedNames(cell.source, "binds");
    const isUsed = (name: string) => [...this.flow.cells].some((each) => each.used.has(name));
    return [...this.#blanks(cell).names].filter(
      (name) => !binds.includes(name) && (!(name.startsWith(FILE) || name.startsWith(MODULE)) || isUsed(name)),
    );
  }

  /** The exports of these names have changed. Works out again the blank exports that rest on them. */
  review(names: Iterable<string>): void {
    if (this.#failed.size === 0) return;
    for (const name of names) {
      for (const cell of this.#watchers.get(EVERYTHING) ?? []) this.#toReview.add(cell);
      for (const cell of this.#watchers.get(name) ?? [])
        if (this.#failed.get(cell)?.seen.get(name) !== this.#visible(name, cell)) this.#toReview.add(cell);
    }
    this.#reviewAll();
  }

  /** The cell has got new exports, whose objects may be parts of those that a failed cell would have changed. */
  reviewRelatives(cell: Cell): void {
    if (this.#failed.size === 0) return;
    for (const own of cell.exports.values())
      for (const { name } of own.relatives?.keys() ?? [])
        for (const failed of this.#watchers.get(name) ?? []) if (failed !== cell) this.#toReview.add(failed);
    this.#reviewAll();
  }

  /** Cells have been moved or removed. One between a failed writer and a reader may have replaced the file, or no longer. */
  reviewFiles(): void {
    const dependsOnFailed = (cell: Cell) => [...cell.used].some(([name, from]) => from && name.startsWith(FILE));
    for (const cell of this.#failed.size > 0 ? [...this.flow.cells] : [])
      if (cell.state === "fresh" && dependsOnFailed(cell)) this.flow.invalidate(cell);
  }

  /** The names that stand for what a run has used besides variables, and that a failed cell may have left blank. */
  usedBy({ files = [], failure }: RunReply, cell: Cell): string[] {
    const read = files.filter((use) => use.reads).flatMap(({ path }) => namesForFile(path));
    const isUnknown = failure?.missingName && !this.flow.provider(failure.missingName, cell);
    return [...read, ...(isUnknown ? [UNKNOWN_NAMES] : [])];
  }

  /** The reply, or a failure in its place if the run has used a state or a file that a failed cell has left blank. */
  checked(cell: Cell, reply: RunReply): RunReply {
    const mayUseBlanks = this.#failed.size > 0 || this.flow.ambientNames.size > 0;
    if (!mayUseBlanks || reply.failure?.origin || cell.source.analysis.syntaxError) return reply;
    const read = (reply.files ?? []).filter((use) => use.reads);
    const uses: [name: string, file?: string][] = [
      ...[PROCESS, ...(reply.used ?? [])].filter((name) => name[0] === "~").map((name): [string] => [name]),
      ...read.flatMap(({ path }) => namesForFile(path).map((name): [string, string] => [name, fileName(path)])),
    ];
    for (const [name, file] of uses) {
      const from = cell.used.get(name);
      const lostBecause = from?.exports.get(name)?.lostBecause;
      const cause = lostBecause ? { code: CalcError.Value, message: "", origin: lostBecause } : from?.outcome?.failure;
      if (!from || !cause || from.exports.get(name)?.handle || this.#isReplacedBetween(file, from, cell)) continue;
      const origin = cause.origin ?? `${this.label(from)} failed: ${cause.message}`;
      const message = `${file ? `The file ${file}` : describe(name)} may be out of date, because ${origin}`;
      return failedInstead(reply, { code: cause.code, message, origin });
    }
    return reply;
  }

  #isReplacedBetween(file: string | undefined, above: Cell, below: Cell): boolean {
    const isBetween = (cell: Cell) =>
      this.flow.cells.has(cell) &&
      compare(above.position, cell.position) < 0 &&
      compare(cell.position, below.position) < 0;
    return [...this.#written.values()].some(({ cell, replaced }) => file && replaced.includes(file) && isBetween(cell));
  }

  #reviewAll(): void {
    if (this.#isReviewing) return;
    this.#isReviewing = true;
    try {
      for (const cell of this.#toReview) {
        this.#toReview.delete(cell);
        const failed = this.#failed.get(cell);
        this.#forget(cell);
        // One that is stale gets a new outcome anyway.
        if (!failed || cell.state === "stale" || !this.flow.cells.has(cell)) continue;
        const exports = this.#withBlanks(cell, failed.exports, failed.bound);
        const isSame = (each: Export) => cell.exports.get(each.name) === each;
        if (exports.length === cell.exports.size && exports.every(isSame)) continue;
        // A name that stays among its exports may have lost or regained its object.
        const altered = exports.some((each) => cell.exports.has(each.name) && !isSame(each));
        for (const each of altered ? [...cell.dependents] : []) this.flow.invalidate(each);
        this.flow.publish(cell, exports);
      }
    } finally {
      this.#isReviewing = false;
    }
  }

  #withBlanks(cell: Cell, exports: Export[], bound: string[]): Export[] {
    const { names, seen } = this.#blanks(cell);
    for (const name of bound) names.add(name);
    this.#failed.set(cell, { exports, bound, seen });
    for (const name of seen.keys()) addTo(this.#watchers, name, cell);
    const blank = (name: string) => {
      const old = cell.exports.get(name);
      return old && !old.handle ? old : { cell, name };
    };
    return [...exports.filter(({ name }) => !names.has(name)), ...[...names].map(blank)];
  }

  #blanks(cell: Cell): { names: Set<string>; seen: Failed["seen"] } {
    const names = new Set(sharedNames(cell.source, "binds"));
    // A module has variables of its own.
    if (cell.source.module) return { names, seen: new Map() };
    const walk = new Walk(this.flow, cell);
    const { bound, changed, states, drawn, files, modules, bindsAnything, changesAnything } = walk.changes;
    const isArgument = (name: string) => cell.source.analysis.binds.includes(name) && !names.has(name);
    for (const name of [...bound, ...states]) if (!isArgument(name)) names.add(name);
    for (const name of drawn) if (walk.visible(name)) names.add(name);
    for (const [name, inPart] of changed)
      for (const each of namesOfObject(this.flow, walk, name, inPart)) names.add(each);
    for (const name of modules)
      for (const each of [MODULE + name, ...namesOfObject(this.flow, walk, MODULE + name, true)]) names.add(each);
    for (const name of this.#filesOf(cell, files)) names.add(FILE + name);
    if (bindsAnything || cell.source.analysis.starImport) names.add(UNKNOWN_NAMES);
    if (bindsAnything || changesAnything) {
      walk.seen.set(EVERYTHING, undefined);
      for (const name of this.flow.visibleNames(cell))
        if (!name.includes(":") && (bindsAnything || walk.visible(name)?.kind !== "constant")) names.add(name);
    }
    return { names, seen: walk.seen };
  }

  /** `paths` are those that its text writes to. */
  #filesOf(cell: Cell, paths: Set<string>): string[] {
    const last = this.#written.get(placeOf(cell));
    const before =
      last && (last.cell === cell || (paths.size > 0 && !this.flow.cells.has(last.cell))) ? last.files : [];
    const named = [...paths].map(fileName).flatMap((name) => {
      if (!name.includes("*")) return name;
      return before.length === 0 ? `*${/\.\w+$/.exec(name)?.[0] ?? ""}` : [];
    });
    return [...before, ...named];
  }

  #visible(name: string, cell: Cell): Export | undefined {
    return this.flow.provider(name, cell)?.exports.get(name);
  }

  #forget(cell: Cell): void {
    for (const name of this.#failed.get(cell)?.seen.keys() ?? []) removeFrom(this.#watchers, name, cell);
    this.#failed.delete(cell);
  }
}

/**
 * The exports of a cell whose stream has no value yet. It will go on with the objects that it has, so only those that it
 * visibly sets or changes are kept from the cells below.
 */
function whileWaiting(cell: Cell, exports: Export[], bound: string[]): Export[] {
  const lists = (["binds", "assignsInto", "suspects"] as const).map((list) => sharedNames(cell.source, list));
  return [...exports, ...[...bound, ...lists.flat()].map((name) => ({ cell, name }))];
}

/** The reply of a run whose result must not be shown, and whose variables must not be used. */
export function failedInstead(reply: RunReply, failure: Failure): RunReply {
  const { value, grid, kind, picture, bound = [], unbound = [], ...rest } = reply;
  // The database is as the run has left it, whether its result counts or not.
  const isKept = ([name]: [string, ...unknown[]]) => name.startsWith("~database:");
  const names = bound.filter((each) => !isKept(each)).map(([name]) => name);
  return { ...rest, failure, bound: bound.filter(isKept), unbound: [...unbound, ...names] };
}

/** The variable, and those through which the cell's change to its object, or to a part of that, would be seen. */
function namesOfObject(flow: Dataflow, walk: Walk, name: string, inPart: boolean): string[] {
  const own = walk.visible(name);
  if (!own) return [];
  // A table has no items of its own, only memory that its views share.
  const reachesParts = inPart || own.kind === "table" || own.kind === "changedByUse";
  const related = [...(own.relatives ?? [])].filter(
    ([, { isHeld, hasCommonPart }]) => isHeld || (reachesParts && hasCommonPart),
  );
  const others = [...(own.handle ? flow.exportsOf(own.handle) : []), ...related.map(([other]) => other)];
  return [name, ...others.filter((other) => walk.visible(other.name) === other).map((other) => other.name)];
}

const placeOf = ({ position: { sheet, row, column, index } }: Cell) => `${sheet} ${row} ${column} ${index}`;
const fileName = (path: string) => path.replace(/^.*[\\/]/s, "");

function namesForFile(path: string): string[] {
  const name = fileName(path);
  // numpy adds its endings to the name that it is given.
  const names = new Set([name, name.replace(/\.np[yz]$/, ""), name.replace(/^.*\./s, "*."), "*"]);
  return [...names].map((each) => FILE + each);
}

function describe(state: string): string {
  if (state === PROCESS) return "The working folder, an environment variable or another setting of the process";
  if (state.startsWith("~database") || state.startsWith("~rows")) return "The database";
  if (state.startsWith(MODULE)) return `A variable of the module ${state.slice(MODULE.length)}`;
  if (state === "~attributes") return "An attribute of a library";
  return state.endsWith("random") ? `The generator of ${state.slice(1)}` : `A setting of ${state.slice(1)}`;
}
