/**
 * Two edits break up a column of like formulas and leave parts of it listening to no cell: a fill that passes over hidden
 * rows, and a move of some of its cells. Calc does not recalculate those parts until they are entered again.
 */
import type { Site } from "../../cells/site.ts";
import { groupBy } from "../../notebook/group-by.ts";
import { columnRuns } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { hiddenRows } from "../../sheet/evaluate/copied-ranges.ts";
import type { Breakup } from "../../sheet/notifications/undo-titles.ts";

const RELATIVE_ROW = /(?<=[A-Z])\d+/g;
const RANGE = /[A-Z\d]:[$'A-Z\d]/;
const TEXT = /"[^"]*"/g;

const hasRange = ({ formula }: Site) => RANGE.test(formula.text.replace(TEXT, ""));

/** For each edit, a key that is equal for sites that may have been one filled column. None if the edit is harmless. */
const COPY_KEY: Record<Breakup, (site: Site) => string | undefined> = {
  fill: ({ position: { sheet, column, index }, formula }) =>
    `${sheet} ${column} ${index} ${formula.text.replace(RELATIVE_ROW, "")}`,
  move: (site) => (hasRange(site) ? `${site.position.index} ${site.key}` : undefined),
};

/** Whether the edit that has just been made may have had that effect. `sites` may be those from before it. */
export async function mayLoseListeners(edit: Breakup, document: Document, sites: readonly Site[]): Promise<boolean> {
  if (edit === "move") return sites.some(hasRange);
  await document.refreshSheets();
  for (const sheet of document.wholeSheets()) if ((await hiddenRows(document, sheet, false)).length > 0) return true;
  return false;
}

/** Copies of one formula that are no longer next to each other. */
export function separatedCopies(edit: Breakup, sites: readonly Site[]): Site[] {
  const copies = groupBy(sites, (site) => (site.array ? undefined : COPY_KEY[edit](site)));
  copies.delete(undefined);
  return [...copies.values()].filter((some) => columnRuns(some, (site) => site.position).length > 1).flat();
}
