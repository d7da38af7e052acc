/**
 * The last write of each cell, and to which cell each belongs.
 *
 * A formula that is cut and pasted, or deleted and brought back by Undo, gets a new node. A sort leaves the nodes where
 * they are, and exchanges their arguments. Neither calls for a write. So a cell *inherits* the last write of another with
 * the same code and arguments, if that one has no more use for it.
 */
import type { Cell } from "../cell.ts";
import type { Dataflow } from "../dataflow.ts";
import type { LastWrite } from "./last-write.ts";

export class WriteRecords {
  /** Those of removed cells stay until something else is written to the same place. */
  readonly #last = new Map<Cell, LastWrite>();

  /** `release`: the kernel need not keep the objects of this removed cell any longer. */
  constructor(
    private readonly flow: Dataflow,
    private readonly release: (cell: Cell) => void,
  ) {}

  of(cell: Cell): LastWrite | undefined {
    return this.#last.get(cell);
  }

  /** The cells in the notebook that have one. */
  get cells(): Cell[] {
    return [...this.#last.keys()].filter((cell) => this.flow.cells.has(cell));
  }

  /** With no write, the cell has run and written nothing. */
  set(cell: Cell, write?: LastWrite): void {
    this.#last.delete(cell);
    if (write) this.#last.set(cell, write);
  }

  /** A cell has written to these places, and may have undone what removed cells wrote there. */
  overwritten(places: string[]): void {
    for (const [cell, write] of this.#last) {
      if (this.flow.cells.has(cell) || !write.places.some(({ place }) => places.includes(place))) continue;
      this.#last.delete(cell);
      this.release(cell);
    }
  }

  /** Gives the stale cell the last write of another, if that fits it better than its own. Gives that other cell. */
  inherit(cell: Cell): Cell | undefined {
    const [own, args] = [this.#last.get(cell), cell.args ?? []];
    if (own?.isDue || own?.hadArguments(args)) return undefined;
    for (const [other, write] of this.#last) {
      if (other.source.code !== cell.source.code || other.source.asObject !== cell.source.asObject) continue;
      const isRemoved = !this.flow.cells.has(other);
      const isFree = isRemoved ? !own : own && other.state === "stale" && other.args && !write.hadArguments(other.args);
      if (!isFree || write.isDue || !write.hadArguments(args)) continue;
      this.set(cell, write);
      this.set(other, own);
      write.moveTo(cell, isRemoved);
      own?.moveTo(other, false);
      return other;
    }
    return undefined;
  }

  kernelLost(): void {
    for (const write of this.#last.values()) write.lose(true);
  }
}
