/**
 * A cell with a stream *resumes* for each new value: it runs from its first `calc.stream` on, and keeps its inputs, its
 * reads and the exports that this leaves alone. Becoming stale would close its sources.
 */
import { type Cell, EVERYTHING, type Export, sharedNames } from "./cell.ts";
import type { Dataflow } from "./dataflow.ts";
import { inputOf } from "./late-inputs.ts";
import type { Input, RunReply } from "./protocol.ts";

/**
 * The inputs of a resumed run. An object that the cell changes in place is given as the cell itself left it. One that
 * the kernel cannot restore is left out, and so stays as it is.
 */
export function inputsForResuming(cell: Cell, offered: Input[]): Input[] {
  const binds = sharedNames(cell.source, "binds");
  const names = new Set([...cell.used.keys(), ...cell.exports.keys()]);
  names.delete(cell.resultName);
  // A cell also watches names that it does not read. Giving it those could count as changing their objects.
  const read = new Set([...sharedNames(cell.source, "reads"), ...cell.extraReads, ...cell.readsWhenCalled, ...binds]);
  const isWanted = (name: string) =>
    read.has(name) || read.has(EVERYTHING) || "~@".includes(name.charAt(0)) || !cell.used.get(name);
  const own = [...names].filter(isWanted).flatMap((name) => {
    const isOwn = cell.exports.get(name)?.handle && !(binds.includes(name) && cell.used.get(name));
    const provider = isOwn ? cell : cell.used.get(name);
    return provider?.exports.get(name)?.isLost ? [] : inputOf(name, provider);
  });
  return [...own, ...offered.filter(([name]) => !names.has(name))];
}

/** The cell's exports that the resumed run has not rebound. Cells that use anything it has changed become stale. */
export function keptExports(
  flow: Dataflow,
  cell: Cell,
  reply: RunReply,
  readsSheet: (cell: Cell) => boolean,
): Export[] {
  const bound = new Set([...(reply.bound ?? []).map(([name]) => name), ...(reply.deleted ?? [])]);
  const changed = new Set(reply.mutated?.map(([handle]) => handle));
  const kept = [...cell.exports.values()].filter(({ name, handle }) => handle && !bound.has(name));
  const isAsBefore = (name: string) => kept.some((each) => each.name === name && !changed.has(each.handle as number));
  // While the cell had no value, those that use any of its variables had none either.
  const hasFailed = reply.failure || cell.outcome?.failure;
  for (const dependent of [...cell.dependents]) {
    const names = [...dependent.used].flatMap(([name, from]) => (from === cell ? name : []));
    if (hasFailed || names.length === 0 || readsSheet(dependent) || !names.every(isAsBefore))
      flow.invalidate(dependent);
  }
  return kept.filter(({ name }) => !reply.failure || name !== cell.resultName);
}
