/** Enters what a run did into the dataflow. */
import { type Cell, type Export, sharedNames } from "./cell.ts";
import type { Dataflow } from "./dataflow.ts";
import { compare } from "./position.ts";
import type { RunReply } from "./protocol.ts";
import type { Failure, Outcome } from "./values.ts";

/**
 * The exports that the run changed and that its cell can see. Call it for a discarded run too: the harm is done.
 *
 * If a cell further down has already changed a related object, what this change would have reached in a fresh run is
 * unknown. Then that object is rebuilt, and the cell is stale again.
 */
export function spoilMutated(flow: Dataflow, cell: Cell, reply: RunReply): Export[] {
  if (!reply.mutated?.length) return [];
  const isVisible = (old: Export) =>
    old.cell.state === "fresh" &&
    flow.provider(old.name, cell) === old.cell &&
    compare(old.cell.position, cell.position) < 0;
  const premature = (reply.related ?? [])
    .flatMap((handle) => flow.exportsOf(handle))
    .filter((old) => old.spoiled && isVisible(old));
  const mutated = reply.mutated.flatMap(([handle, holdsCode]) =>
    flow
      .spoil(handle)
      .filter(isVisible)
      .map(({ name }) => ({ cell, name, handle, holdsCode })),
  );
  for (const old of premature) flow.invalidate(old.cell, true);
  if (premature.length > 0) flow.invalidate(cell, true);
  return mutated;
}

export function commit(flow: Dataflow, cell: Cell, reply: RunReply, mutated: Export[] = []): void {
  const { bound = [], deleted = [], mutated: _, related: __, ...outcome } = reply;
  const exports = [...mutated];
  flow.connect(
    cell,
    mutated.map(({ name }) => [name, flow.provider(name, cell)]),
  );
  if (outcome.failure) {
    // What the cell meant to set is missing for the cells below: an older value would give them wrong numbers.
    const meant = [...sharedNames(cell.source, "binds"), ...bound.map(([name]) => name), ...deleted];
    const changed = sharedNames(cell.source, "assignsInto");
    for (const name of [...meant, ...changed]) if (name[0] !== "~") exports.push({ cell, name });
  } else {
    for (const name of deleted) exports.push({ cell, name });
    for (const [name, handle, holdsCode] of bound) exports.push({ cell, name, handle, holdsCode });
  }
  const latent = new Set(sharedNames(cell.source, "deferred"));
  for (const [name, provider] of cell.used) {
    if (provider?.exports.get(name)?.holdsCode) for (const each of provider.latent) latent.add(each);
  }
  cell.latent = latent;
  cell.extraUpstream.clear();
  cell.outcome = outcome;
  flow.publish(cell, exports);
  if (cell.state !== "stale") cell.state = "fresh";
}

/** Says which cell is behind a NameError. */
export function explain(flow: Dataflow, cell: Cell, outcome: Outcome, label: (cell: Cell) => string): Outcome {
  const failure = outcome.failure;
  const name = failure?.missingName;
  if (!failure || !name) return outcome;
  const reword = (text: string, more: Partial<Failure> = {}) => ({
    ...outcome,
    failure: { ...failure, message: `NameError: name '${name}' ${text}`, ...more },
  });
  const provider = flow.provider(name, cell);
  const cause = provider?.outcome?.failure;
  if (provider && cause) {
    const origin = cause.origin ?? `${label(provider)} failed: ${cause.message}`;
    return reword(`has no value, because ${origin}`, { code: cause.code, origin });
  }
  if (provider) return provider.exports.get(name)?.handle ? outcome : reword(`was deleted in ${label(provider)}`);
  const below = flow.exporters(name).find((each) => each !== cell && each.source.analysis.binds.includes(name));
  if (!below) return outcome;
  return reword(`is not defined yet: ${label(below)} defines it further down. Cells run by sheet, row and column`);
}
