/** Which cell takes what from which, by the grammar's notes alone. */
import { type Cell, isVariable } from "./notebook.ts";

/** One binding of a thing, with the cells that have made and changed it so far. */
export interface Version {
  thing: string;
  makers: Cell[];
  holds: Version[];
  defers: string[];
  /** The names of one object share this. */
  object: symbol;
}

export interface Flow {
  cell: Cell;
  /** What the cell certainly reads. */
  reads: Version[];
  /** That, and all that can be reached from it. */
  reaches: Version[];
  /** What it binds or changes. */
  outputs: Version[];
  /** The cells above that it depends on, directly or not, from the top. */
  upstream: Cell[];
}

export function dataflow(cells: Cell[]): Flow[] {
  const current = new Map<string, Version>();
  const all = new Set<Version>();
  const flows = new Map<Cell, Flow>();
  const find = (thing: string): Version => {
    if (!current.has(thing)) current.set(thing, { thing, makers: [], holds: [], defers: [], object: Symbol() });
    all.add(current.get(thing));
    return current.get(thing);
  };
  const closure = (things: string[], next: (version: Version) => Version[]) => {
    const found = new Set(things.map(find));
    for (const version of found) for (const each of next(version)) found.add(each);
    return [...found];
  };
  for (const cell of cells) {
    const reads = closure(cell.uses, ({ defers }) => defers.map(find));
    const reaches = closure([...cell.uses, ...cell.holds], ({ defers, holds }) => [...defers.map(find), ...holds]);
    const makers = reaches.flatMap((version) => version.makers);
    const upstream = new Set(makers.flatMap((maker) => [maker, ...flows.get(maker).upstream]));
    const holds = cell.holds.map(find);
    const changed = cell.changes.map((thing) => find(thing).object);
    const outputs = [...all].filter((version) => changed.includes(version.object));
    for (const thing of cell.binds) {
      const object = cell.aliasOf ? find(cell.aliasOf).object : Symbol();
      current.set(thing, { thing, makers: [], holds: isVariable(thing) ? holds : [], defers: cell.defers, object });
      outputs.push(find(thing));
    }
    for (const version of outputs) version.makers.push(cell);
    flows.set(cell, { cell, reads, reaches, outputs, upstream: cells.filter((each) => upstream.has(each)) });
  }
  return [...flows.values()];
}
