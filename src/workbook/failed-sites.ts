/**
 * Finds the first Python cell that has failed. Sites that share a node have only the status of its latest run, so for
 * them the sheet is asked which cells show errors.
 */
import type { Site } from "../cells/site.ts";
import { byPosition } from "../notebook/position.ts";
import { areaAt, boundsBy, contains } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import type { Status } from "./status.ts";

export async function firstFailed(
  document: Document,
  status: Status,
  sites: readonly Site[],
): Promise<Site | undefined> {
  const failed = sites.filter((site) => site.cell && status.stateOf(site) === "error");
  const doubtful = sites.filter((site) => !site.cell && hasEnded(status, site));
  const places = doubtful.map((site) => areaAt(site.position));
  for (const around of boundsBy(places, (area) => area.sheet).values()) {
    const errors = await document.calculate(around);
    const first = doubtful.find((site) => errors.some((area) => contains(area, site.position)));
    if (first) failed.push(first);
  }
  return failed.sort(byPosition)[0];
}

/** Whether the site's run has ended. A cell that is still to run shows an error too. */
const hasEnded = (status: Status, site: Site) => ["done", "error"].includes(status.stateOf(site));
