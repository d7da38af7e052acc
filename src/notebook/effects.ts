/** Records in the dataflow what a run did: the variables that it bound, and the objects that it changed. */
import { type Cell, type Export, sharedNames } from "./cell.ts";
import type { Dataflow } from "./dataflow.ts";
import { type Failures, UNKNOWN_NAMES } from "./failures/failures.ts";
import { groupBy } from "./group-by.ts";
import { compare } from "./position.ts";
import type { RunReply, State } from "./protocol.ts";
import type { Failure, Outcome } from "./values.ts";

/** The exports through which the cell can see this object, whether their cells are fresh or stale. */
function visibleExports(flow: Dataflow, cell: Cell, handle: number): Export[] {
  const names = new Set(flow.exportsOf(handle).map(({ name }) => name));
  return [...names].flatMap((name) => {
    const provider = flow.provider(name, cell);
    const found = provider && compare(provider.position, cell.position) < 0 && provider.exports.get(name);
    return found && found.handle === handle ? found : [];
  });
}

/** The states in which the cell should see these objects. A run asks for them when it has changed a part of one. */
export function visibleStates(flow: Dataflow, cell: Cell, handles: number[]): State[] {
  return handles.flatMap((handle) => {
    const found = visibleExports(flow, cell, handle).find((each) => each.cell.state === "fresh" && !each.isLost);
    return found ? [[handle, found.cell.id]] : [];
  });
}

/**
 * The exports that the run changed in place and that its cell can see. Call it for a discarded run too, since that may
 * have lost the states of objects.
 *
 * If an object that shares a changed part could not be restored to the state that this cell should see, it is unknown
 * what the change would have done in a fresh run. Then that object is rebuilt, and the cell is stale again.
 */
export function recordMutations(flow: Dataflow, cell: Cell, reply: RunReply): Export[] {
  const freshOf = (handle: number) => visibleExports(flow, cell, handle).filter((old) => old.cell.state === "fresh");
  const toRebuild = (reply.related ?? []).flatMap(freshOf).filter((old) => old.isLost);
  const mutated = (reply.mutated ?? []).flatMap(([handle, holdsCode]) =>
    freshOf(handle).map(({ name }) => ({ cell, name, handle, holdsCode })),
  );
  for (const state of reply.lost ?? []) flow.markLost(state);
  for (const old of toRebuild) flow.invalidate(old.cell, old.name);
  if (toRebuild.length > 0) flow.invalidate(cell, true);
  return mutated;
}

/** Makes the cells stale whose changes to shared objects would now turn out differently. Call it after `commit`. */
export function replayAffected(flow: Dataflow, cell: Cell, reply: RunReply): void {
  const { related = [], overwriters = [], redo = [], lost = [] } = reply;
  for (const state of lost) flow.markLost(state);
  // Another name of a changed object may become visible to the cell later. The cell must then export that too.
  const names = related.flatMap((handle) => flow.exportsOf(handle)).map(({ name }) => name);
  if (cell.state === "fresh") flow.watch(cell, new Set(names));
  const below = overwriters.filter((id) => compare((flow.withId(id) ?? cell).position, cell.position) > 0);
  for (const other of [...below, ...redo].map((id) => flow.withId(id)))
    if (other?.state === "fresh") flow.invalidate(other, "an object that it shares with another cell");
}

/** Gives the cell the outcome and exports of its run, and makes it fresh unless it has become stale meanwhile. */
export function commit(flow: Dataflow, failures: Failures, cell: Cell, reply: RunReply, mutated: Export[] = []): void {
  // It may have been removed while it waited for Calc, and nothing would ever take its exports away again.
  if (!flow.cells.has(cell)) {
    flow.invalidate(cell);
    return;
  }
  const { bound = [], deleted = [] } = reply;
  const outcome = outcomeOf(reply);
  if (cell.rebuilds) outcome.rebuilt = cell.rebuilds;
  cell.changes = changesOf(cell);
  cell.rebuilds = undefined;
  const exports = [...mutated];
  flow.connect(
    cell,
    mutated.flatMap(({ name, handle }) => {
      const provider = flow.provider(name, cell);
      // A cell that resumes also keeps what it has made itself.
      return provider?.exports.get(name)?.handle === handle ? [[name, provider] as const] : [];
    }),
  );
  for (const name of deleted) exports.push({ cell, name });
  for (const [name, handle, holdsCode] of bound) exports.push({ cell, name, handle, holdsCode });
  const ofRun = [...new Map(exports.map((each) => [each.name, each])).values()];
  describeObjects(flow, cell, ofRun, reply);
  const published = failures.exportsOf(cell, ofRun, reply);
  if (published.some(({ name }) => name[0] === "~")) cell.runsAfter = upstreamBelow(cell);
  const readsWhenCalled = new Set(sharedNames(cell.source, "deferred"));
  for (const [name, provider] of cell.used) {
    if (provider?.exports.get(name)?.holdsCode) for (const each of provider.readsWhenCalled) readsWhenCalled.add(each);
  }
  cell.readsWhenCalled = readsWhenCalled;
  cell.extraUpstream.clear();
  cell.outcome = outcome;
  flow.publish(cell, published);
  if (cell.state !== "stale") cell.state = "fresh";
  failures.reviewRelatives(cell);
}

let changeCount = 0;

/** A replay counts as a change only if a cell that it depends on has changed meanwhile. */
function changesOf(cell: Cell): number {
  if (!cell.rebuilds) return ++changeCount;
  return [...cell.upstream].reduce((latest, each) => Math.max(latest, each.changes), cell.changes);
}

/** Notes the kinds of the objects that the cell exports, and makes relatives known to each other. */
function describeObjects(flow: Dataflow, cell: Cell, exports: Export[], { objects = [] }: RunReply): void {
  const relate = (own: Export, other: Export, isHeld: boolean, hasCommonPart: boolean) => {
    own.relatives ??= new Map();
    own.relatives.set(other, { isHeld, hasCommonPart });
  };
  for (const old of cell.exports.values())
    for (const other of exports.includes(old) ? [] : (old.relatives?.keys() ?? [])) other.relatives?.delete(old);
  const byHandle = groupBy(exports, (each) => each.handle);
  const exportsIn = (handle: number, id: number) =>
    id === cell.id ? (byHandle.get(handle) ?? []) : flow.exportsOf(handle).filter((each) => each.cell.id === id);
  for (const [handle, kind, relatives] of objects) {
    for (const own of byHandle.get(handle) ?? []) {
      own.kind = kind;
      for (const [otherHandle, id, holds, isHeld, hasCommonPart] of relatives) {
        for (const other of exportsIn(otherHandle, id)) {
          relate(own, other, isHeld, hasCommonPart);
          relate(other, own, holds, hasCommonPart);
        }
      }
    }
  }
}

function outcomeOf(reply: RunReply): Outcome {
  const { bound, unbound, deleted, used, files, mutated, related, lost, incomplete, overwriters, redo, ...outcome } =
    reply;
  const { objects, places, wrote, fingerprints, overtaken, tables, borrowed, ...shown } = outcome;
  return shown;
}

/** The cells further down that this one depends on, which is possible only through the sheet. */
function upstreamBelow(cell: Cell): Set<Cell> {
  const found = new Set(cell.source.analysis.usesSheet ? cell.upstream : []);
  for (const each of found) for (const further of each.upstream) found.add(further);
  return new Set([...found].filter((each) => compare(each.position, cell.position) > 0));
}

/** Rewords a NameError to name the cell that failed to define the variable, deleted it, or defines it further down. */
export function explain(flow: Dataflow, cell: Cell, outcome: Outcome, label: (cell: Cell) => string): Outcome {
  const failure = outcome.failure;
  const name = failure?.missingName;
  if (!failure || !name) return outcome;
  const reword = (text: string, more: Partial<Failure> = {}) => ({
    ...outcome,
    failure: { ...failure, message: `NameError: name '${name.replace(/^func:/, "")}' ${text}`, ...more },
  });
  const provider = flow.provider(name, cell);
  const cause = provider?.outcome?.failure;
  if (provider && cause) {
    const origin = cause.origin ?? `${label(provider)} failed: ${cause.message}`;
    return reword(`has no value, because ${origin}`, { code: cause.code, origin });
  }
  const lostBecause = provider?.exports.get(name)?.lostBecause;
  if (lostBecause) return reword(`has lost its value. ${lostBecause}`, { origin: lostBecause });
  const importer = provider ? undefined : flow.provider(UNKNOWN_NAMES, cell);
  const hidden = importer?.outcome?.failure;
  if (importer && hidden) {
    const origin = hidden.origin ?? `${label(importer)} failed: ${hidden.message}`;
    return reword(`is not defined, perhaps because ${origin}`, { origin });
  }
  if (provider) return provider.exports.get(name)?.handle ? outcome : reword(`was deleted in ${label(provider)}`);
  const below = flow.exporters(name).find((each) => each !== cell && each.source.analysis.binds.includes(name));
  if (!below) return outcome;
  return reword(`is not defined yet: ${label(below)} defines it further down. Cells run by sheet, row and column`);
}
