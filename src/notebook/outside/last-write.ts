/**
 * What is kept of a run that wrote to the outside world: its inputs, and its result.
 *
 * When such a cell becomes stale, its inputs are compared with these by value. If they are the same, it gets its old
 * result back without running. So nothing that only makes cells stale, such as a replay, repeats a write.
 */
import { isDeepStrictEqual } from "node:util";
import { type Cell, type Export, PROCESS } from "../cell.ts";
import type { Dataflow } from "../dataflow.ts";
import { DATABASE } from "../failures/libraries.ts";
import type { FileUse } from "../file-use.ts";
import { type Files, keyOf } from "../files.ts";
import type { Answer, Argument, Question, RunReply } from "../protocol.ts";
import { CalcError, failed, type Outcome } from "../values.ts";
import type { PlaceUse, TableSource } from "./place-use.ts";

/** The names of what connections hold. Each connection has its own, so they change when one is made again. */
const OF_CONNECTION = /^~(database|rows)/;

export type Exchange = [Question, Answer];

/** `changed`: the cell is to run. An outcome is the error that it gets, if neither running nor its old result is right. */
export type Verdict = "same" | "changed" | Outcome;

/** The provider of a name, as it was at one moment. */
export interface Input {
  provider?: Cell;
  version?: number;
  changes?: number;
}

export function willNotRepeat(what: string, label = "this cell"): string {
  return `${label} has written to ${what}, and CalcPy will not repeat that by itself. Select it, and choose Python > Run Cell Again`;
}

export class LastWrite {
  outcome: Outcome;
  /** The user has asked for the cell to run, or a table that it depends on has changed. */
  isDue = false;
  /** The version of the cell for which its inputs have been found to differ. */
  differsAt?: number;
  /** The removed cell that it comes from, until the kernel has been told whose that one's objects are now. */
  inheritedFrom?: Cell;
  readonly places: PlaceUse[];
  readonly files: FileUse[];
  tables: TableSource[];
  /** The states of libraries that it used. */
  readonly states: string[];
  #exports: Export[] = [];
  /** The databases in files whose tables are its inputs, and how often each had been changed from outside. */
  readonly #databases: Map<string, number>;
  /** Those of them whose tables have no fingerprints. */
  readonly #withoutTables: string[];
  readonly #inputs = new Map<string, Input>();
  readonly #fingerprints: Map<string, string>;
  /** The handles of its exports that share a part with an input. They are of no use once that has been made anew. */
  readonly #borrowed: number[];
  /** A file that changed during the run, so that its fingerprint may not be of what the run has read. */
  readonly #overtaken?: string;

  /** Until it is given the run's result, it has the error for a run that was broken off. */
  constructor(
    private cell: Cell,
    readonly what: string,
    private readonly args: Argument[],
    readonly exchanges: Exchange[],
    inputs: Map<string, Input>,
    reply: RunReply,
    files: Files,
  ) {
    this.outcome = failed(CalcError.Value, `The run was broken off. Before that, ${willNotRepeat(what)}`);
    this.#fingerprints = new Map(reply.fingerprints);
    this.#overtaken = reply.overtaken?.[0];
    this.#borrowed = reply.borrowed ?? [];
    this.files = (reply.files ?? []).filter((file) => this.#fingerprints.has(keyOf(file)));
    this.states = [...inputs.keys()].filter(
      (name) => name[0] === "~" && (this.#fingerprints.has(name) || name === DATABASE || name === PROCESS),
    );
    for (const [name, input] of inputs)
      if (name[0] !== "~" || this.#fingerprints.has(name)) this.#inputs.set(name, input);
    this.places = reply.places ?? [];
    this.tables = reply.tables ?? [];
    const onlyRead = this.places.filter((use) => use.reads.length > 0 && !use.changes).map(({ place }) => place);
    const paths = new Set([...onlyRead, ...this.tables.flatMap(({ path }) => path ?? [])]);
    this.#databases = new Map([...paths].map((path) => [path, files.outsideChangesOf(path)]));
    this.#withoutTables = onlyRead.filter((path) => !this.tables.some((each) => each.path === path));
  }

  /** Has the cell's inputs planned for it, even those that only its run has shown. */
  declareInputs(): void {
    for (const name of [...this.#inputs.keys(), ...this.states]) this.cell.extraReads.add(name);
  }

  hadArguments(args: Argument[]): boolean {
    const seesPlaces = this.cell.source.analysis.reads.includes("refs");
    return isDeepStrictEqual(comparable(args, seesPlaces), comparable(this.args, seesPlaces));
  }

  /** It is that cell's from now on. `withObjects`: its old cell is gone, and the kernel can hand that one's objects on. */
  moveTo(cell: Cell, withObjects: boolean): void {
    const old = this.cell;
    this.lose(!withObjects);
    this.#exports = this.#exports.map(({ relatives, name, ...rest }) => ({
      ...rest,
      cell,
      name: name === old.resultName ? cell.resultName : name,
    }));
    if (withObjects) this.inheritedFrom ??= old;
    this.cell = cell;
    this.differsAt = undefined;
    this.declareInputs();
  }

  /** The run has been accepted, and its cell has the result. */
  keepResult(): void {
    const { rebuilt, ...outcome } = this.cell.outcome ?? this.outcome;
    this.outcome = outcome;
    this.#exports = [...this.cell.exports.values()];
  }

  /** A cell below has written to these tables. They are no longer compared, since that is no new input for this one. */
  ignoreTables(place: string, tables: string[]): void {
    this.tables = this.tables.filter(
      (each) => each.path !== place || !each.tables.some((name) => tables.includes(name)),
    );
  }

  /** The cells that it took its inputs from, if they are still there. */
  providers(flow: Dataflow): Cell[] {
    return [...this.#inputs.values()].flatMap(({ provider }) => (provider && flow.cells.has(provider) ? provider : []));
  }

  /** `fingerprints` are those of its inputs now. */
  compare(flow: Dataflow, files: Files, args: Argument[], fingerprints: Map<string, string>): Verdict {
    if (!this.hadArguments(args)) return "changed";
    const hasChanged = (path: string) => files.outsideChangesOf(path) !== this.#databases.get(path);
    if (this.#withoutTables.some(hasChanged)) return "changed";
    for (const { name, path } of this.tables) {
      const [old, current] = [this.#fingerprints.get(name), fingerprints.get(name)];
      if (path && (old && current ? old !== current : hasChanged(path))) return "changed";
    }
    if (this.files.some((file) => fingerprints.get(keyOf(file)) !== this.#fingerprints.get(keyOf(file))))
      return "changed";
    let verdict: Verdict = this.#overtaken
      ? failed(CalcError.Value, `${this.#overtaken} changed while the cell ran. Meanwhile, ${willNotRepeat(this.what)}`)
      : "same";
    const hasOtherProviders = [...this.#inputs].some(
      ([name, { provider }]) => name[0] !== "~" && flow.provider(name, this.cell) !== provider,
    );
    for (const [name, { provider, version, changes }] of this.#inputs) {
      const now = flow.provider(name, this.cell);
      const [old, current] = [this.#fingerprints.get(name), fingerprints.get(name)];
      const isUntouched = now === provider && now?.version === version && now?.changes === changes;
      if (old && old === current) continue;
      // A variable may lead to another connection now, although what the old one holds is untouched.
      if (isUntouched && OF_CONNECTION.test(name) && (old && current ? true : provider && hasOtherProviders))
        return "changed";
      if (isUntouched) continue;
      const isSameCell = now === provider || (!now && this.#providesAgain(flow, name, provider));
      if (!isSameCell || provider?.changes !== changes) return "changed";
      if (old && current)
        verdict = failed(
          CalcError.Value,
          `${OF_CONNECTION.test(name) ? "A table" : name} had to be made again, and has another value now. With the old one, ${willNotRepeat(this.what)}`,
        );
    }
    return verdict;
  }

  /** Whether the cell that provided what a connection held now provides that for a new connection, under its name. */
  #providesAgain(flow: Dataflow, name: string, provider: Cell | undefined): boolean {
    if (!OF_CONNECTION.test(name) || !provider || !flow.cells.has(provider)) return false;
    const kind = name.split(":").slice(2).join(":");
    const now = [...provider.exports.keys()].filter((each) => OF_CONNECTION.test(each) && each.endsWith(kind));
    return now.some((each) => flow.provider(each, this.cell) === provider);
  }

  /** The objects of the kernel that it had are gone: all of them, or those that it shares with its inputs. */
  lose(all: boolean): void {
    for (const each of this.#exports)
      if (each.handle && (all || this.#borrowed.includes(each.handle))) each.isLost = true;
  }

  /** Its inputs are the same in value. Gives its exports, of which those that are lost say why they have no value. */
  renew(flow: Dataflow, label: string): Export[] {
    for (const [name, { provider, version }] of this.#inputs) {
      const now = flow.provider(name, this.cell) ?? (OF_CONNECTION.test(name) ? provider : undefined);
      if (name[0] !== "~" && (now !== provider || now?.version !== version)) this.lose(false);
      this.#inputs.set(name, noted(now));
    }
    const lostBecause = willNotRepeat(this.what, label);
    this.#exports = this.#exports.map((each) =>
      each.isLost ? { cell: each.cell, name: each.name, lostBecause } : each,
    );
    return this.#exports;
  }
}

export function isSameAnswer(one: Answer, other: Answer): boolean {
  return isDeepStrictEqual(comparable([one], true), comparable([other], true));
}

export function noted(provider: Cell | undefined): Input {
  return { provider, version: provider?.version, changes: provider?.changes };
}

/** Without what changes when rows are inserted or an object is made again. An object is compared as an input. */
function comparable(values: (Argument | Answer)[], withPlaces: boolean): unknown[] {
  return values.map((value) =>
    typeof value !== "object" || value === null || Array.isArray(value)
      ? value
      : { ...value, handle: 0, cell: 0, errors: 0, ...(!withPlaces && { place: 0 }) },
  );
}
