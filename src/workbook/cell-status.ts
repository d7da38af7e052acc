/** The status of a Python cell, as the dialog, the panel, the page and the command's report all show it. */
import { type Site, twinCount } from "../cells/site.ts";
import type { Outcome } from "../notebook/values.ts";
import { areaAt, boundsBy, spotKey } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { errorName } from "../sheet/ranges.ts";
import type { State, Status } from "./status.ts";

/** Of several cells that are shown as one, the first with the lowest rank stands for all. */
const RANKS: Record<State, number> = { running: 0, waiting: 1, error: 2, blocked: 2, done: 3, idle: 4 };

export interface CellStatus {
  site: Site;
  state: State;
  /** How many sites share its node, itself included. */
  twins: number;
  /** The latest run of its node, which may have been for a twin or for earlier arguments. */
  latest?: Outcome;
  /** `latest`, if it is known to be what the cell shows. */
  own?: Outcome;
}

export const hasFailed = ({ state }: CellStatus): boolean => state === "error" || state === "blocked";

/** In the order of `sites`. Where the node cannot tell, the sheet says which cells show errors. */
export async function statusesOf(document: Document, status: Status, sites: readonly Site[]): Promise<CellStatus[]> {
  const statuses = sites.map((site): CellStatus => {
    const [twins, latest] = [twinCount(site), status.outcomeOf(site)];
    return { site, state: status.stateOf(site), twins, latest, own: twins > 1 ? undefined : latest };
  });
  const doubtful = statuses.filter(isDoubtful);
  const errors = await spotsWithErrors(document, doubtful);
  for (const each of doubtful) {
    const showsError = errors.has(spotKey(each.site.position));
    if (isCalledTwin(each)) {
      if (showsError !== hasFailed(each)) each.state = showsError ? "error" : "done";
    } else if (showsError) {
      each.state = "blocked";
      each.own = undefined;
    }
  }
  return statuses;
}

/** The one that stands for several cells. */
export function foremost(statuses: CellStatus[]): CellStatus {
  return statuses.reduce((best, each) => (RANKS[each.state] < RANKS[best.state] ? each : best));
}

/**
 * For a cell that has failed: its run, if that is known. Otherwise the messages of the runs that it may have been, or a
 * single line on its error.
 */
export async function causeOf(document: Document, status: Status, cell: CellStatus): Promise<Outcome | string[]> {
  if (cell.own) return cell.own;
  const error = await errorIn(document, cell.site);
  if (!isCalledTwin(cell)) return [`An argument makes it ${errorName(error)}`];
  const found = await status.failureOfTwin(cell.site, error);
  if (!Array.isArray(found) || found.length > 0) return found;
  return cell.latest?.failure?.code === error ? cell.latest : [errorName(error)];
}

/** It shares a node that has run, for it or for another. */
const isCalledTwin = ({ twins, latest }: CellStatus) => twins > 1 && latest !== undefined;

function isDoubtful(cell: CellStatus): boolean {
  const { site, state } = cell;
  // A cell that is still to run shows an error too.
  if (state === "running" || state === "waiting") return false;
  if (isCalledTwin(cell)) return true;
  // Calc does not call a function that has an error for an argument.
  return site.bare && site.takesFromCalc && !site.cell?.args;
}

export const errorIn = async (document: Document, site: Site): Promise<number> =>
  (await document.cell(site.position)).getError();

async function spotsWithErrors(document: Document, statuses: CellStatus[]): Promise<Set<string>> {
  const spots = new Set<string>();
  const places = statuses.map(({ site }) => areaAt(site.position));
  for (const around of boundsBy(places, (area) => area.sheet).values()) {
    for (const { sheet, top, left, bottom, right } of await document.calculate(around)) {
      for (let row = top; row <= bottom; row++)
        for (let column = left; column <= right; column++) spots.add(spotKey({ sheet, row, column }));
    }
  }
  return spots;
}
