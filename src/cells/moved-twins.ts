/**
 * Guesses which known twin each of a scan's twins is, after rows or columns have been inserted or deleted. By position
 * alone each would get its neighbour's node, and all would run again.
 *
 * A wrong guess costs only those runs: every twin is called after such an edit, and runs if its arguments differ.
 */
import { groupBy } from "../notebook/group-by.ts";
import { byPosition, compare } from "../notebook/position.ts";
import type { Foreseen } from "../notebook/protocol.ts";
import { argumentsKey } from "./arguments.ts";
import type { Group, Site } from "./site.ts";

/** The arguments that each of the sites has in the sheet now. Empty if they cannot all be told. */
export type ReadArguments = (sites: Site[]) => Promise<Foreseen[][]>;

/** For each found site of a group that has moved, the known site that it is, or undefined for a new one. */
export async function movedTwins(
  groups: ReadonlyMap<string, Group>,
  found: Site[],
  readArguments: ReadArguments,
): Promise<Map<Site, Site | undefined>> {
  const pairs = new Map<Site, Site | undefined>();
  const withMarks = found.filter((site) => groups.get(site.key ?? "")?.marked.length);
  for (const [key, now] of groupBy(withMarks, (site) => site.key ?? "")) {
    const group = groups.get(key) as Group;
    const before = [...group.sites, ...group.marked].sort(byPosition);
    if (now.length === before.length) {
      if (now.every((site, i) => compare(site.position, (before[i] as Site).position) === 0)) continue;
      for (const [i, site] of now.entries()) pairs.set(site, before[i]);
    } else for (const [site, known] of await pairedByArguments(group, now, readArguments)) pairs.set(site, known);
  }
  return pairs;
}

async function pairedByArguments(
  group: Group,
  now: Site[],
  readArguments: ReadArguments,
): Promise<Map<Site, Site | undefined>> {
  const marked = now.filter((site) => site.marked && site.call.args.length > 0);
  const args = await readArguments(marked);
  if (args.length === 0 || args.length < marked.length) return new Map();
  const known = groupBy([...group.marked].reverse(), (site) => argumentsKey(site.cell?.args ?? [], false));
  const pairs = new Map(marked.map((site, i) => [site, known.get(argumentsKey(args[i] ?? [], false))?.pop()]));
  const unmarked = now.filter((site) => !site.marked);
  for (const [i, site] of unmarked.entries()) pairs.set(site, group.sites[i]);
  return pairs;
}
