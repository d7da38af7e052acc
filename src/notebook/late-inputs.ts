/**
 * Inputs that the analysis of the code cannot see, and only a run shows: the state of a library, a variable that is
 * named in a string, the object of another cell.
 *
 * If the provider has its result, the run simply takes the input. Otherwise the cell notes the name, and starts again
 * after that provider has run.
 */
import { type Cell, PROCESS, readsWhenCalledOf } from "./cell.ts";
import type { Dataflow } from "./dataflow.ts";
import { compare } from "./position.ts";
import type { Input } from "./protocol.ts";

/** The input as the kernel is to be given it. Empty if its provider has deleted it, or failed. */
export function inputOf(name: string, provider: Cell | undefined): Input[] {
  const handle = provider?.exports.get(name)?.handle;
  return provider && handle ? [[name, handle, provider.id]] : [];
}

function isReady(cell: Cell, name: string, provider: Cell): boolean {
  const { isLost, holdsCode } = provider.exports.get(name) ?? {};
  const needsMore =
    holdsCode && !cell.used.has(name) && [...readsWhenCalledOf(provider, name)].some((each) => !cell.used.has(each));
  const isAmongItsCalls = cell.first && name[0] !== "@" && compare(provider.position, cell.first) > 0;
  return provider.state === "fresh" && !isLost && !needsMore && !isAmongItsCalls;
}

/**
 * The inputs for names that a running cell asks for. Undefined if it has to start again, because one is not ready.
 * `tooLate`: the run can no longer take any name that it was not given at its start.
 */
export function takeNames(flow: Dataflow, cell: Cell, names: string[], tooLate = false): Input[] | undefined {
  const providers = names.map((name): [string, Cell | undefined] => [name, flow.provider(name, cell)]);
  const isLate = (name: string) => tooLate && !cell.used.has(name);
  const unready = providers.filter(([name, from]) => from && (isLate(name) || !isReady(cell, name, from)));
  for (const [name] of unready) cell.extraReads.add(name);
  if (unready.length > 0) return undefined;
  flow.connect(cell, providers);
  return providers.flatMap(([name, provider]) => inputOf(name, provider));
}

/** The states of libraries that a run is offered, whether it uses them or not, with the versions of their providers. */
export type Offer = Map<string, { provider: Cell; version: number }>;

export function offerTo(flow: Dataflow, cell: Cell): Offer {
  const offer: Offer = new Map();
  for (const name of flow.ambientNames) {
    const provider = cell.used.has(name) ? undefined : flow.provider(name, cell);
    if (provider && isReady(cell, name, provider)) offer.set(name, { provider, version: provider.version });
  }
  return offer;
}

/** Records the names that a run has `used` without asking. False if it has run without one that it should have had. */
export function recordUsed(flow: Dataflow, cell: Cell, used: string[], offer: Offer): boolean {
  let isComplete = true;
  for (const name of [PROCESS, ...used]) {
    if (cell.used.has(name)) continue;
    const [provider, offered] = [flow.provider(name, cell), offer.get(name)];
    if (provider) cell.extraReads.add(name);
    if (provider === offered?.provider && provider?.version === offered?.version)
      flow.connect(cell, [[name, provider]]);
    else isComplete = false;
  }
  return isComplete;
}
