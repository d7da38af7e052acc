/** Makes a random cell from productions, and notes on the way what it uses, binds and changes. */
import type { Dice } from "../judge/dice.ts";
import { type Cell, isVariable, needsMaker, prefixOf } from "./notebook.ts";

/** A `statement` is lines of Python. The other sorts are expressions: an integer, a text, or a table with a column `v`. */
type Sort = "statement" | "number" | "text" | "pandas" | "polars" | "arrow";

export interface Production {
  sort: Sort;
  features: string[];
  make: (draft: Draft) => string;
}

/** The productions of one sort that need all these features, which are separated by spaces. */
export const rules = (sort: Sort, features: string, ...makers: Production["make"][]): Production[] =>
  makers.map((make) => ({ sort, features: features.split(" ").filter(Boolean), make }));

const MAX_DEPTH = 3;
const DEAD_END = Symbol("This production does not fit here");

/** Whether the thing exists only once a cell has bound it. */
export const needsBinding = (thing: string) =>
  isVariable(thing) || needsMaker(thing) || (prefixOf(thing) === "duckdb" && thing !== "duckdb:connection");

export class Draft {
  cell: Omit<Cell, "id" | "rank"> = { lines: [], uses: [], binds: [], changes: [], holds: [], defers: [] };
  /** The expression of the number that the cell writes, which is also its value. */
  #written?: string;
  #depth = 0;

  /** `bound`: the things that the cells above have bound. */
  constructor(
    readonly dice: Dice,
    private readonly productions: Production[],
    private readonly bound: Set<string>,
  ) {}

  /** Gives nothing if the productions that it drew do not fit. */
  finish(sort: "statement" | "number" | "text") {
    const code = this.#attempt(sort);
    if (code === undefined) return undefined;
    this.cell.lines.push(...code.split("\n"));
    if (sort === "statement") this.cell.lines.push(this.#written ?? "0");
    return this.cell;
  }

  make(sort: Sort): string {
    for (let tries = 0; tries < 12 && this.#depth < MAX_DEPTH; tries++) {
      const code = this.#attempt(sort);
      if (code !== undefined) return code;
    }
    throw DEAD_END;
  }

  /** A number that is short enough for an f-string: `data`, a literal, or a private variable that a new line sets. */
  amount(): string {
    const computed = this.#depth < MAX_DEPTH && this.dice.chance(0.5) ? this.#attempt("number") : undefined;
    if (computed) return this.local(computed);
    return this.dice.chance(0.75) ? this.data() : String(this.dice.between(1, 9));
  }

  data(): string {
    this.cell.data ??= this.dice.between(1, 9);
    return "data";
  }

  /** Adds a line that gives the expression a private name. */
  local(expression: string): string {
    const name = `_${"abcdefghijklmnopqrstuvwxyz"[this.cell.lines.length]}`;
    this.cell.lines.push(`${name} = ${expression}`);
    return name;
  }

  isBound(thing: string): boolean {
    return this.bound.has(thing);
  }

  pick<T>(...choices: T[]): T {
    return this.dice.pick(choices);
  }

  /** Each of these five notes one of the things, and gives its name without the prefix. */
  use(...things: string[]): string {
    return this.#note(["uses"], this.#available(things));
  }

  change(...things: string[]): string {
    return this.#note(["uses", "changes"], this.#available(things));
  }

  hold(...things: string[]): string {
    return this.#note(["holds"], this.#available(things));
  }

  defer(...things: string[]): string {
    return this.#note(["holds", "defers"], this.#available(things));
  }

  bind(...things: string[]): string {
    return this.#note(["binds"], things);
  }

  /** An expression whose value may share memory with the variables that it is made from. */
  shared(sort: Sort): string {
    const known = this.cell.uses.length;
    const code = this.make(sort);
    this.cell.holds.push(...this.cell.uses.slice(known).filter(isVariable));
    return code;
  }

  /** Notes that the cell adds a record to `place`, and gives the number for that record. */
  write(place: string): string {
    this.cell.writesTo = place;
    this.#written = this.amount();
    return this.#written;
  }

  #available(things: string[]): string[] {
    return things.filter((thing) => this.bound.has(thing) || !needsBinding(thing));
  }

  #note(lists: ("uses" | "binds" | "changes" | "holds" | "defers")[], things: string[]): string {
    if (things.length === 0) throw DEAD_END;
    const thing = this.dice.pick(things);
    for (const list of lists) this.cell[list].push(thing);
    return thing.replace(/^table:.*\/|^\w+:/, "");
  }

  #attempt(sort: Sort): string | undefined {
    const before = structuredClone(this.cell);
    this.#depth++;
    try {
      return this.dice.pick(this.productions.filter((each) => each.sort === sort))?.make(this);
    } catch (error) {
      if (error !== DEAD_END) throw error;
      this.cell = before;
      return undefined;
    } finally {
      this.#depth--;
    }
  }
}
