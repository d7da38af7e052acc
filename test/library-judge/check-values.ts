/** Compares a notebook's results with those of a fresh run, and decides which cells must or may fail with another. */
import type { Flow, Version } from "./dataflow.ts";
import { type Cell, codeOf, isLedger, isLibraryState, isVariable, modulesOf, outputsOf, prefixOf } from "./notebook.ts";
import { type Finding, type Result, shown, type Tally } from "./verdict.ts";

/** What the failures above mean for the users of a thing. Where several apply, the highest counts. */
const [MUST_BE_RIGHT, MAY_FAIL, UNDEFINED, MUST_FAIL] = [0, 1, 2, 3];

const sortOf = (thing: string) =>
  isVariable(thing) ? "variable" : isLibraryState(thing) ? `state in ${prefixOf(thing)}` : prefixOf(thing);

/** What a cell's finding is about: the first of these that it reaches. */
function subjectOf({ cell, reaches }: Flow): string {
  const sorts = reaches.map(({ thing }) => sortOf(thing));
  const sort = ["table", "file"].find((each) => sorts.includes(each)) ?? sorts.find((each) => each !== "variable");
  return [sort ?? "variable", ...modulesOf(cell).slice(-1)].join(", through ");
}

/** The sort of a thing that a failed cell was to set, and how that cell failed. */
function lossOf({ thing, makers }: Version): string {
  const fault = makers.findLast((maker) => maker.fault)?.fault;
  const isSyntax = ["bracket", "operator", "quote"].includes(fault);
  const inFunction = !fault && makers.some((maker) => maker.dividesByData);
  return `${sortOf(thing)}, ${isSyntax ? "syntax error" : inFunction ? "in a function" : "at run time"}`;
}

const writesOutside = (cell: Cell) => cell.writesTo || cell.binds.some((thing) => prefixOf(thing) === "table");

const usesDatabase = (cell: Cell, things: string[]) =>
  /execute|sql/.test(codeOf(cell)) || things.some((thing) => ["table", "database"].includes(prefixOf(thing)));

function isBelowWriter({ cell, upstream }: Flow, above: Cell[]): boolean {
  const databases = [cell, ...upstream].flatMap(({ uses }) => uses).filter((thing) => prefixOf(thing) === "database");
  const sharesDatabase = (other: Cell) => other.uses.some((thing) => databases.includes(thing));
  return [...upstream, ...above.filter(sharesDatabase)].some(writesOutside);
}

/** The marks that failed cells leave on things, for the cells below. */
class Damage {
  readonly #levels = new Map<Version, number>();
  /** The modules that a failed cell names, and those whose state one was to change. */
  readonly #named = new Set<string>();
  readonly #changed = new Set<string>();
  readonly #files = new Set<string>();
  /** By the manual, it may fail the users of any database. */
  #hasFailedDatabaseWriter = false;
  /** By the manual, a failed cell that was to set a library's attribute may fail the users of any library. */
  #hasFailedAttribute = false;
  /** A quote is missing in a cell that writes a file, so that its path may be any. */
  #hasFailedPath = false;

  constructor(private readonly failedWriters: boolean) {}

  /** Gives the level for the cell, and the thing that makes it fail if it must. */
  of({ cell, reads, reaches }: Flow): [level: number, cause?: Version] {
    const cause = reads.find((version) => this.#levels.get(version) === MUST_FAIL);
    if (cause) return [MUST_FAIL, cause];
    const levels = reaches.map((version) => {
      const level = this.#levels.get(version) ?? MUST_BE_RIGHT;
      return level === MUST_FAIL ? (isVariable(version.thing) ? MAY_FAIL : UNDEFINED) : level;
    });
    const things = [...reaches.map(({ thing }) => thing), ...cell.binds];
    const isNear =
      things.some((thing) => this.#named.has(prefixOf(thing)) || this.#files.has(thing)) ||
      modulesOf(cell).some((name) => this.#changed.has(name)) ||
      (this.#hasFailedDatabaseWriter && usesDatabase(cell, things)) ||
      (this.#hasFailedPath && (things.some((thing) => prefixOf(thing) === "file") || usesDatabase(cell, things))) ||
      (this.#hasFailedAttribute && (modulesOf(cell).length > 0 || things.length > 0));
    return [Math.max(isNear ? MAY_FAIL : MUST_BE_RIGHT, ...levels)];
  }

  /** `isCertain`: the cell had to fail. Otherwise it was only allowed to, and the fresh run went on with its outputs. */
  failed({ cell, reads, reaches, outputs }: Flow, isCertain: boolean) {
    // Nobody can say what a function would have changed that no cell defines.
    const callsNothing = cell.dividesByData && reads.some(({ makers }) => makers.length === 0);
    for (const version of reaches) this.#raise(version, MAY_FAIL);
    for (const version of outputs) {
      const level = this.#levelOfLost(version, cell);
      this.#raise(version, level === MUST_FAIL && (!isCertain || callsNothing) ? MAY_FAIL : level);
    }
    for (const name of modulesOf(cell)) this.#named.add(name);
    // With a quote missing, a query cannot be told from a write.
    this.#hasFailedDatabaseWriter ||= cell.fault === "quote" && /sql|execute/.test(codeOf(cell));
    this.#hasFailedPath ||= cell.fault === "quote" && /write|to_|copy|sink/.test(codeOf(cell));
    this.#hasFailedAttribute ||= /setattr\(|^(string|math)\.\w+ =/m.test(codeOf(cell));
    this.#hasFailedDatabaseWriter ||= /insert |create |update |delete |to_sql|register/.test(codeOf(cell));
    for (const thing of outputsOf(cell)) {
      if (isLibraryState(thing)) this.#changed.add(prefixOf(thing));
      if (prefixOf(thing) === "file") this.#files.add(thing);
    }
  }

  undefine(outputs: Version[]) {
    for (const version of outputs) this.#raise(version, UNDEFINED);
  }

  #levelOfLost({ thing }: Version, cell: Cell): number {
    if (isVariable(thing)) return MUST_FAIL;
    if (isLedger(thing)) return MAY_FAIL;
    const isDraw = thing.endsWith(":seed") && !cell.binds.includes(thing);
    return this.failedWriters && !isDraw ? MUST_FAIL : UNDEFINED;
  }

  #raise(version: Version, level: number) {
    this.#levels.set(version, Math.max(level, this.#levels.get(version) ?? MUST_BE_RIGHT));
  }
}

/** Gives the first finding from the top, and the cells that have no one right value. */
export function checkValues(flows: Flow[], results: Result[], fresh: Result[], failedWriters: boolean, tally: Tally) {
  const damage = new Damage(failedWriters);
  const unchecked = new Set<Cell>();
  const check = (flow: Flow, at: number): Finding | undefined => {
    const { cell } = flow;
    const [result, expected] = [results[at], fresh[at]];
    const [fails, failsAfresh] = [result.error !== undefined, expected.error !== undefined];
    const [level, cause] = damage.of(flow);
    const finding = (kind: string, right: string, subject = subjectOf(flow)) => ({
      kind,
      subject,
      cell: cell.id,
      detail: `shows ${shown(result)}, but ${right}`,
    });
    const afresh = `a fresh run gives ${shown(expected)}`;
    if (level === MUST_FAIL) {
      if (!fails) return finding("a value after a failure", `a failed cell was to set ${cause.thing}`, lossOf(cause));
      tally.add("cells: failed with a cell above");
      damage.failed(flow, true);
    } else if (level === UNDEFINED) {
      tally.add("cells: not checked");
      unchecked.add(cell);
      damage.undefine(flow.outputs);
      if (fails) damage.failed(flow, false);
    } else if (failsAfresh) {
      if (!fails) return finding("a value in place of an error", afresh);
      const onlyMisspells = cell.fault === "column" && outputsOf(cell).length === 0 && level === MUST_BE_RIGHT;
      tally.add(onlyMisspells ? "cells: a reader misspelt a column" : "cells: failed as in a fresh run");
      if (!onlyMisspells) damage.failed(flow, true);
    } else if (fails) {
      const above = flows.slice(0, at).map((each) => each.cell);
      const refuses = result.error.includes("will not repeat");
      if (refuses && level === MUST_BE_RIGHT && !isBelowWriter(flow, above))
        return finding("a refusal with no writer above", afresh);
      if (!refuses && level === MUST_BE_RIGHT) return finding("an error in place of a value", afresh);
      tally.add(refuses ? "accepted errors: will not repeat" : "accepted errors: near a failure");
      damage.failed(flow, false);
    } else if (result.value !== expected.value) return finding("a wrong value", afresh);
    else tally.add(level === MAY_FAIL ? "cells: right near a failure" : "cells: right");
    return undefined;
  };
  for (const [at, flow] of flows.entries()) {
    const finding = check(flow, at);
    if (finding) return { finding, unchecked };
  }
  return { finding: undefined, unchecked };
}
