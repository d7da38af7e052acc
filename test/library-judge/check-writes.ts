/** Checks that a cell writes to the world outside when an edit calls for it, once, and at no other time. */
import type { Flow } from "./dataflow.ts";
import { type Cell, codeOf, type Edit, FEED, isLedger, prefixOf } from "./notebook.ts";
import type { Finding, Result, Tally } from "./verdict.ts";

/** A row, a line or a request, as seen from outside. No two have the same `mark`. */
export interface Written {
  writer: number;
  value: number;
  mark: string;
}

const placeOf = ({ writesTo }: Cell) =>
  prefixOf(writesTo) ? `${writesTo.includes("duckdb") ? "DuckDB" : "SQLite"} file` : writesTo;

/** The cells that decide what a cell writes. Those that only add to the same ledger do not. */
function sourcesOf({ cell, reaches, upstream }: Flow, flows: Flow[]): Cell[] {
  if (!isLedger(cell.writesTo)) return [...upstream, cell];
  const makers = reaches.flatMap((version) => (version.thing === cell.writesTo ? [] : version.makers));
  const direct = flows.filter((each) => upstream.includes(each.cell) && makers.includes(each.cell));
  return [...upstream.filter((each) => direct.some((one) => one.cell === each || one.upstream.includes(each))), cell];
}

export class WriteCheck {
  readonly #marks = new Set<string>();
  readonly #lastValues = new Map<number, number>();
  /** For each writer, the code and data of its sources after the last edit. */
  #inputs = new Map<number, string>();
  #places = new Map<number, string>();
  /** The writers that have had a reason to write, and have neither written nor shown a value since. */
  readonly #due = new Set<number>();

  constructor(private readonly tally: Tally) {}

  /** `unchecked`: the cells whose inputs can change with no cause that the grammar knows. */
  check(edit: Edit, flows: Flow[], results: Result[], records: Written[], unchecked: Set<Cell>): Finding | undefined {
    const added = records.filter(({ mark }) => !this.#marks.has(mark));
    for (const { mark, writer, value } of added) {
      this.#marks.add(mark);
      this.#lastValues.set(writer, value);
    }
    const writers = flows.filter(({ cell }) => cell.writesTo);
    const stray = added.find(({ writer }) => !writers.some(({ cell }) => cell.id === writer));
    if (stray) return { kind: "a write by a deleted cell", subject: "any", detail: `cell ${stray.writer} wrote` };
    const countOf = (cell: Cell) => added.filter(({ writer }) => writer === cell.id).length;
    const disturbed = this.#noteReasons(edit, flows, unchecked);
    const writtenTables = new Set<string>();
    for (const [at, flow] of flows.entries()) {
      const { cell } = flow;
      if (!cell.writesTo) continue;
      const finding = (kind: string, detail: string) => ({ kind, subject: placeOf(cell), cell: cell.id, detail });
      const tables = [cell, ...flow.upstream].flatMap(({ uses }) => uses);
      const hasToReset = cell.binds.includes(cell.writesTo) && disturbed.has(cell.writesTo);
      if (hasToReset || tables.some((thing) => writtenTables.has(thing))) this.#due.add(cell.id);
      const count = countOf(cell);
      if (count > 1) return finding("several writes in one edit", `wrote to ${cell.writesTo} ${count} times`);
      // By the manual, a cell adds to a plain file whenever it runs.
      if (count > 0 && !this.#due.has(cell.id) && cell.writesTo === "log") this.tally.add("accepted: the log again");
      else if (count > 0 && !this.#due.has(cell.id))
        return finding("a repeated write", `wrote to ${cell.writesTo} again, with the same code and inputs`);
      const { value, error } = results[at];
      const last = this.#lastValues.get(cell.id);
      if (error === undefined && value !== last)
        return finding("a missing write", `shows ${value}, but what it last wrote to ${cell.writesTo} is ${last}`);
      if (count > 0 || error === undefined) this.#due.delete(cell.id);
      if (count > 0) writtenTables.add(cell.writesTo);
      this.tally.add(count > 0 ? `writes: ${placeOf(cell)}` : "writes: not repeated");
    }
    return undefined;
  }

  /**
   * Makes the writers due whose code or inputs the edit has changed. Gives the places whose writers have changed in any
   * way: a table that starts empty may have to be emptied again to take their old rows out.
   */
  #noteReasons(edit: Edit, flows: Flow[], unchecked: Set<Cell>): Set<string> {
    const changedOutside = edit.file ? `file:${edit.file.name}` : edit.feed ? FEED : "";
    const inputs = new Map<number, string>();
    const disturbed = new Set<string>();
    for (const flow of flows.filter(({ cell }) => cell.writesTo)) {
      const { cell } = flow;
      const sources = sourcesOf(flow, flows);
      inputs.set(cell.id, JSON.stringify(sources.map((each) => [each.id, codeOf(each), each.data])));
      const isMoved = (each: Cell) => each.id === edit.update?.id && "rank" in edit.update;
      const readsChange = (each: Cell) => [...each.uses, ...each.defers].includes(changedOutside);
      const hasReason =
        inputs.get(cell.id) !== this.#inputs.get(cell.id) ||
        sources.some((each) => (each !== cell && isMoved(each)) || readsChange(each) || unchecked.has(each));
      if (hasReason) this.#due.add(cell.id);
      if (this.#due.has(cell.id) || isMoved(cell)) disturbed.add(cell.writesTo);
    }
    for (const [id, place] of this.#places) if (!inputs.has(id)) disturbed.add(place);
    this.#places = new Map(flows.flatMap(({ cell }) => (cell.writesTo ? [[cell.id, cell.writesTo]] : [])));
    this.#inputs = inputs;
    return disturbed;
  }
}
