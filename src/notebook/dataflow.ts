/**
 * The dependency graph: which cell provides each name to each other cell, and which cells a change makes stale.
 *
 * A cell gets a name from its *provider*, the nearest cell above that exports it. Changing an object counts as
 * exporting every name that the object goes by, so rebinding and mutation follow one rule. Only running and fresh cells
 * have edges, and everything downstream of a stale cell is stale.
 *
 * Besides variables, `~NAME` is the state of a library, and `@ID` is the result of a cell.
 */
import { type Cell, EVERYTHING, type Export, readsWhenCalledOf, sharedNames } from "./cell.ts";
import { byPosition, compare, countBefore } from "./position.ts";
import type { State } from "./protocol.ts";

export class Dataflow {
  readonly cells = new Set<Cell>();
  /** Cells that may bind any name, as `import *` does. They must run before the cells below can know their inputs. */
  readonly wildcards = new Set<Cell>();
  /** The names, such as `~random`, of the library states that some cell sets. */
  readonly ambientNames = new Set<string>();
  readonly #exporters = new Map<string, Cell[]>();
  readonly #readers = new Map<string, Set<Cell>>();
  readonly #byHandle = new Map<number, Set<Export>>();
  readonly #byId = new Map<number, Cell>();

  constructor(
    private readonly onStale: (cell: Cell) => void,
    /** Cells have been moved or removed. */
    private readonly onRearranged: (concernsFiles: boolean) => void,
    /** These names have other exports than before, or their cells have moved. */
    private readonly onExports: (names: Iterable<string>) => void,
  ) {}

  withId(id: number): Cell | undefined {
    return this.#byId.get(id);
  }

  /** Adds and removes cells. Call it with `moved` set after changing the positions of cells too. */
  update(added: Cell[], removed: Cell[], moved = false): void {
    if (moved) for (const exporters of this.#exporters.values()) exporters.sort(byPosition);
    const changed = new Set(moved ? [...this.#exporters.keys()] : []);
    for (const cell of removed) {
      this.invalidate(cell);
      this.#replaceExports(cell, [], changed);
      this.cells.delete(cell);
      this.wildcards.delete(cell);
      this.#byId.delete(cell.id);
    }
    for (const cell of added) {
      this.cells.add(cell);
      if (cell.shared) continue;
      if (cell.mayBindAnything) this.wildcards.add(cell);
      this.#byId.set(cell.id, cell);
      const expected = (["binds", "assignsInto", "suspects"] as const).flatMap((list) =>
        sharedNames(cell.source, list),
      );
      this.#replaceExports(
        cell,
        expected.map((name) => ({ cell, name })),
        changed,
      );
    }
    this.#recheck(changed);
    this.onExports(changed);
    if (moved || removed.length > 0) this.onRearranged(moved || removed.some((cell) => cell.usesFiles));
  }

  provider(name: string, reader: Pick<Cell, "position">): Cell | undefined {
    const exporters = this.#exporters.get(name);
    let at = exporters ? countBefore(exporters, reader.position) - 1 : -1;
    while (name[0] === "~" && exporters?.[at]?.runsAfter?.has(reader as Cell)) at--;
    const above = exporters?.[at];
    // A cell's result may be read from anywhere, as any cell of a sheet may.
    return above ?? (name[0] === "@" ? this.withId(Number(name.slice(1))) : undefined);
  }

  exporters(name: string): readonly Cell[] {
    return this.#exporters.get(name) ?? [];
  }

  visibleNames(reader: Pick<Cell, "position">): string[] {
    return [...this.#exporters.keys()].filter((name) => !"@~".includes(name[0] ?? "") && this.provider(name, reader));
  }

  /** The names that `cell` would read if it ran now, with their providers. It is complete once those are all fresh. */
  resolve(cell: Cell, objects: string[] = []): Map<string, Cell | undefined> {
    const inputs = new Map<string, Cell | undefined>();
    const todo = [...sharedNames(cell.source, "reads"), ...cell.extraReads, ...objects];
    for (let name = todo.pop(); name !== undefined; name = todo.pop()) {
      if (inputs.has(name)) continue;
      const provider = this.provider(name, cell);
      inputs.set(name, provider);
      if (name === EVERYTHING) for (const each of this.visibleNames(cell)) todo.push(each);
      else if (provider?.exports.get(name)?.holdsCode)
        for (const each of readsWhenCalledOf(provider, name)) todo.push(each);
    }
    return inputs;
  }

  /** Records that `cell` uses these names, and depends on `others` through the sheet. */
  connect(cell: Cell, inputs: Iterable<readonly [string, Cell | undefined]>, others: Iterable<Cell> = []): void {
    const link = (upstream: Cell | undefined) => {
      if (!upstream || upstream === cell) return;
      cell.upstream.add(upstream);
      upstream.dependents.add(cell);
    };
    for (const [name, provider] of inputs) {
      cell.used.set(name, provider);
      addTo(this.#readers, name, cell);
      link(provider);
    }
    for (const other of others) link(other);
  }

  /** Makes `cell` stale as soon as another cell provides one of the names, although it has not read them. */
  watch(cell: Cell, names: Iterable<string>): void {
    for (const name of names) {
      if (!cell.used.has(name)) cell.used.set(name, this.provider(name, cell));
      addTo(this.#readers, name, cell);
    }
  }

  /** Replaces the cell's exports. Cells that get another provider for a name become stale. */
  publish(cell: Cell, exports: Export[]): void {
    const changed = new Set<string>();
    this.#replaceExports(cell, exports, changed);
    this.#recheck(changed);
    this.onExports([...changed, ...cell.exports.keys()]);
  }

  exportsOf(handle: number): Export[] {
    return [...(this.#byHandle.get(handle) ?? [])];
  }

  /** The kernel cannot restore this object to the state in which that cell left it. */
  markLost([handle, cell]: State): void {
    for (const each of this.withId(cell)?.exports.values() ?? []) if (each.handle === handle) each.isLost = true;
  }

  /** The kernel has ended, and all its objects with it. */
  markAllLost(): void {
    for (const exports of this.#byHandle.values()) for (const each of exports) each.isLost = true;
    // A new kernel counts its handles from the start.
    this.#byHandle.clear();
  }

  /**
   * Makes the cell stale, with all that depends on it. `replay`: nothing has changed, and it only has to run again, so
   * a `fatal` outcome stands. A text says what that run is to rebuild.
   */
  invalidate(start: Cell, replay: boolean | string = false): void {
    const todo = [start];
    for (let cell = todo.pop(); cell; cell = todo.pop()) {
      if (!replay) cell.fatal = cell.rebuilds = undefined;
      else if (replay !== true && cell.state === "fresh") cell.rebuilds = replay;
      if (cell.state === "stale" && cell !== start) continue;
      cell.state = "stale";
      cell.version++;
      for (const name of cell.used.keys()) removeFrom(this.#readers, name, cell);
      for (const upstream of cell.upstream) upstream.dependents.delete(cell);
      cell.used.clear();
      cell.upstream.clear();
      for (const dependent of cell.dependents) todo.push(dependent);
      this.onStale(cell);
    }
  }

  #replaceExports(cell: Cell, exports: Export[], changed: Set<string>): void {
    const next = new Map(exports.map((each) => [each.name, each]));
    for (const [name, old] of cell.exports) {
      if (old.handle !== undefined) removeFrom(this.#byHandle, old.handle, old);
      if (next.has(name)) continue;
      const exporters = this.#exporters.get(name) ?? [];
      exporters.splice(exporters.indexOf(cell), 1);
      if (exporters.length === 0) for (const known of [this.#exporters, this.ambientNames]) known.delete(name);
      changed.add(name);
    }
    for (const [name, each] of next) {
      if (each.handle !== undefined) addTo(this.#byHandle, each.handle, each);
      if (cell.exports.has(name)) continue;
      const exporters = this.#exporters.get(name) ?? [];
      this.#exporters.set(name, exporters);
      if (name[0] === "~") this.ambientNames.add(name);
      exporters.splice(countBefore(exporters, cell.position), 0, cell);
      changed.add(name);
    }
    cell.exports = next;
  }

  /** The exporters of these names have changed. Makes the readers stale for which that makes a difference. */
  #recheck(names: Set<string>): void {
    for (const name of names) {
      const opaque = name[0] === "@" || name[0] === "~" ? [] : (this.#readers.get(EVERYTHING) ?? []);
      for (const reader of [...(this.#readers.get(name) ?? []), ...opaque]) {
        if (reader.state === "stale") continue;
        const provider = this.provider(name, reader);
        // A NameError's message names the cell that defines the name, or fails to, so it may have to change.
        const hasNameError = reader.outcome?.failure?.missingName === name && reader.state === "fresh";
        const isAmongItsCalls = provider && reader.first && compare(provider.position, reader.first) > 0;
        if (provider !== reader.used.get(name) || hasNameError || isAmongItsCalls) this.invalidate(reader);
      }
    }
  }
}

export function addTo<K, V>(sets: Map<K, Set<V>>, key: K, value: V): void {
  const set = sets.get(key);
  if (set) set.add(value);
  else sets.set(key, new Set([value]));
}

export function removeFrom<K, V>(sets: Map<K, Set<V>>, key: K, value: V): void {
  const set = sets.get(key);
  if (set?.delete(value) && set.size === 0) sets.delete(key);
}
