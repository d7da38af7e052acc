/**
 * Which cells read and change which *places* outside Python: databases, and machines on the network.
 *
 * A place keeps what has been written to it. So the cells below a writer read again, but no write is repeated to bring
 * a place into the state that some cell should see. Where that state is known to be gone, the cell shows an error.
 */
import type { Cell } from "../cell.ts";
import type { Dataflow } from "../dataflow.ts";
import { byPosition } from "../position.ts";
import type { LastWrite } from "./last-write.ts";
import type { PlaceUse } from "./place-use.ts";

interface Place {
  uses: Map<Cell, PlaceUse>;
  /** The cells among those that have changed it. */
  changers: Set<Cell>;
  /** For each table that a cell has reset: that cell, and all that have written to it since, in the order of their runs. */
  histories: Map<string, Cell[]>;
}

export interface PlacesHost {
  label(cell: Cell): string;
  lastWrite(cell: Cell): LastWrite | undefined;
  /** A table that the cell's write depends on has changed, so it has to write again. */
  writeAgain(cell: Cell): void;
}

export class Places {
  readonly #places = new Map<string, Place>();
  readonly #placesOf = new Map<Cell, string[]>();
  /** For each cell that reads a table which is reset above it: the cells that it expected to have written there. */
  readonly #expected = new Map<Cell, string>();
  /** The cells that have read a table which a cell below them has written to since. */
  readonly #behind = new Set<Cell>();

  constructor(
    private readonly flow: Dataflow,
    private readonly host: PlacesHost,
  ) {}

  /** Records a run's uses. The cells below that use what it has changed become stale. */
  record(cell: Cell, uses: PlaceUse[]): void {
    if (uses.length === 0 && !this.#placesOf.has(cell)) return;
    // A cell that fails before it writes has not taken its earlier write back.
    if (this.host.lastWrite(cell) && !uses.some((use) => use.changes)) return;
    this.#setUses(cell, uses);
    for (const use of uses) if (use.changes) this.#changed(cell, use, this.#places.get(use.place) as Place);
  }

  /** The cell takes the place of a removed one, which had these uses. */
  inherit(cell: Cell, removed: Cell, uses: PlaceUse[]): void {
    this.#setUses(cell, uses);
    for (const [{ histories }] of this.#usesOf(cell))
      for (const history of histories.values())
        if (history.includes(removed)) history[history.lastIndexOf(removed)] = cell;
    this.review();
  }

  /**
   * The cells above that have read a table before it was last written, and that the writer may depend on. A fresh run would
   * read it again before the writer runs. `inputs` are the cells that the writer takes its variables and ranges from.
   */
  behindFor(writer: Cell, inputs: Cell[]): Cell[] {
    const above = [...this.#behind].filter((each) => each.state === "fresh" && byPosition(each, writer) < 0);
    if (above.length === 0) return [];
    const upstream = reached(inputs, "upstream");
    const written = this.#usesOf(writer).flatMap(([, use]) => use.writes);
    // Its result may be one of the writer's arguments. But it must not make another cell write.
    const mayBeArgument = (reader: Cell) =>
      Boolean(writer.args?.length) &&
      this.#usesOf(reader).some(([, use]) => use.reads.some((table) => written.includes(table))) &&
      ![...reached([reader], "dependents")].some((each) => this.host.lastWrite(each));
    return above.filter((reader) => upstream.has(reader) || mayBeArgument(reader));
  }

  #setUses(cell: Cell, uses: PlaceUse[]): void {
    const earlier = cell.shared ? this.#usesOf(cell).map(([, use]) => use) : [];
    this.#forget(cell);
    this.#placesOf.set(cell, [...new Set([...earlier, ...uses].map((use) => use.place))]);
    for (const use of [...earlier, ...uses]) {
      const place: Place = this.#places.get(use.place) ?? {
        uses: new Map(),
        changers: new Set(),
        histories: new Map(),
      };
      this.#places.set(use.place, place);
      place.uses.set(cell, use);
      if (use.changes) place.changers.add(cell);
    }
  }

  /** The stale cells above that last changed what this one last read. If they run first, it need not run twice. */
  dueBefore(cell: Cell): Cell[] {
    return this.#usesOf(cell).flatMap(([place, { reads }]) =>
      [...place.changers].filter((each) => {
        if (each.state === "fresh" || each.shared || byPosition(each, cell) >= 0) return false;
        const { writes } = place.uses.get(each) as PlaceUse;
        return writes.length === 0 ? reads.length === 0 : writes.some((table) => reads.includes(table));
      }),
    );
  }

  /** Whether the cell has used that place, or any. */
  isUsedBy(cell: Cell, place?: string): boolean {
    return this.#placesOf.get(cell)?.some((each) => each === (place ?? each)) ?? false;
  }

  /**
   * Why the cell has not found a table as a fresh run would. Undefined if nothing says so. `hasRunEarlier`: it gets its
   * old result back, so the writes that have come below it since do not matter.
   */
  problemOf(cell: Cell, hasRunEarlier = false): string | undefined {
    const tables = this.#resetTablesOf(cell);
    const found = (history: Cell[]) => history.filter((each) => !hasRunEarlier || byPosition(each, cell) <= 0);
    if (tables.length > 0) this.#expected.set(cell, keyOf(tables));
    const spoilt = tables.find(
      ({ writers, history }) =>
        found(history).length > 0 && keyOf([{ writers }]) !== keyOf([{ writers: found(history) }]),
    );
    if (!spoilt) return undefined;
    const first = this.host.label(spoilt.writers[0] as Cell);
    return (
      `The table ${spoilt.table} is not as a fresh run would leave it here: ${first} makes it anew, and other cells have ` +
      `changed it since. CalcPy will not repeat the write of ${first} by itself. Select it, and choose Python > Run Cell Again`
    );
  }

  /** Cells have been moved or removed. */
  review(): void {
    for (const cell of [...this.#placesOf.keys()]) if (!this.flow.cells.has(cell)) this.#forget(cell);
    for (const cell of this.#placesOf.keys()) {
      const hasOtherWriters = keyOf(this.#resetTablesOf(cell)) !== (this.#expected.get(cell) ?? "");
      if (hasOtherWriters && cell.state === "fresh") this.flow.invalidate(cell);
    }
  }

  #changed(writer: Cell, { writes, resets }: PlaceUse, place: Place): void {
    for (const table of writes) {
      if (resets.includes(table)) place.histories.set(table, [writer]);
      else place.histories.get(table)?.push(writer);
    }
    for (const [cell, use] of place.uses) {
      if (byPosition(cell, writer) <= 0) {
        if (cell !== writer) this.host.lastWrite(cell)?.ignoreTables(use.place, writes);
        // Below a reset, what it has read is what a fresh run would give it.
        const isBehind = use.reads.some((table) => writes.includes(table) && !place.histories.has(table));
        if (isBehind && !this.host.lastWrite(cell)) this.#behind.add(cell);
        continue;
      }
      if (!this.host.lastWrite(cell)) {
        if (cell.state !== "stale") this.flow.invalidate(cell, writer.rebuilds ?? false);
        continue;
      }
      // What a cell reads of a table that it writes itself is no input, or each row of a filled column would be one.
      const hasNewInput = use.reads.some((table) => writes.includes(table) && !use.writes.includes(table));
      if (hasNewInput || use.writes.some((table) => resets.includes(table))) this.host.writeAgain(cell);
      else if (use.reads.some((table) => writes.includes(table) && place.histories.has(table)))
        this.flow.invalidate(cell);
    }
  }

  /** The tables that the cell reads and that are reset above it, each with the writers from there down to the cell. */
  #resetTablesOf(cell: Cell): { table: string; writers: Cell[]; history: Cell[] }[] {
    return this.#usesOf(cell).flatMap(([place, { reads }]) =>
      reads.flatMap((table) => {
        const history = place.histories.get(table);
        const does = (each: Cell, what: "writes" | "resets") => place.uses.get(each)?.[what].includes(table);
        const writers = [...(history ? place.changers : [])]
          .filter((each) => byPosition(each, cell) <= 0 && does(each, "writes"))
          .sort(byPosition);
        const start = writers.findLastIndex((each) => does(each, "resets"));
        return history && start >= 0 ? [{ table, writers: writers.slice(start), history }] : [];
      }),
    );
  }

  #usesOf(cell: Cell): [Place, PlaceUse][] {
    return (this.#placesOf.get(cell) ?? []).map((name) => {
      const place = this.#places.get(name) as Place;
      return [place, place.uses.get(cell) as PlaceUse];
    });
  }

  #forget(cell: Cell): void {
    for (const [place, use] of this.#usesOf(cell)) {
      place.uses.delete(cell);
      place.changers.delete(cell);
      if (place.uses.size + place.histories.size === 0) this.#places.delete(use.place);
    }
    this.#placesOf.delete(cell);
    this.#expected.delete(cell);
    this.#behind.delete(cell);
  }
}

function reached(cells: Cell[], edges: "upstream" | "dependents"): Set<Cell> {
  const found = new Set(cells);
  for (const cell of found) for (const each of cell[edges]) found.add(each);
  return found;
}

function keyOf(tables: { writers: Cell[] }[]): string {
  return tables.map(({ writers }) => writers.map((each) => each.id).join()).join(" ");
}
