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

/** What the sites that may have been one column have in common. Nothing, for a site that the edit does not harm. */
const KINSHIP: Record<Breakup, (site: Site) => string | undefined> = {
  fill: ({ position: { sheet, column, index }, formula }) =>
    `${sheet} ${column} ${index} ${formula.text.replace(RELATIVE_ROW, "")}`,
  move: (site) => (hasRange(site) ? `${site.position.index} ${site.key}` : undefined),
};

/** Whether the edit that has just been made calls for a look. `sites` may be those from before it. */
export async function mayDeafen(edit: Breakup, document: Document, sites: readonly Site[]): Promise<boolean> {
  if (edit === "move") return sites.some(hasRange);
  await document.refreshSheets();
  for (const sheet of document.wholeSheets()) if ((await hiddenRows(document, sheet, false)).length > 0) return true;
  return false;
}

/** The sites with kin that they do not adjoin. */
export function mayBeDeaf(edit: Breakup, sites: readonly Site[]): Site[] {
  const kin = groupBy(sites, (site) => (site.array ? undefined : KINSHIP[edit](site)));
  kin.delete(undefined);
  return [...kin.values()].filter((some) => columnRuns(some, (site) => site.position).length > 1).flat();
}
