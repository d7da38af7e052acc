/** What Python cells show, to compare with what their calls gave. */
import type { Site } from "../../cells/site.ts";
import { Kind, type Outcome } from "../../notebook/values.ts";
import { type Area, columnRuns } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { isDate } from "../../sheet/ranges.ts";

/** As `getDataArray` has it: nothing for an error. */
export type Shown = number | string | null | undefined;

/** The value of each site's cell. For a spill, that is its first cell. */
export async function firstValues(document: Document, sites: Site[]): Promise<Map<Site, Shown>> {
  const shown = new Map<Site, Shown>();
  for (const { area, items } of columnRuns(sites, (site) => site.position)) {
    const rows = await rowsOf(document, area);
    for (const [i, site] of items.entries()) shown.set(site, rows[i]?.[0]);
  }
  return shown;
}

export async function allValues(document: Document, sites: Site[]): Promise<Map<Site, Shown[][]>> {
  const shown = new Map<Site, Shown[][]>();
  const plain = sites.filter((site) => !site.array);
  for (const [site, value] of await firstValues(document, plain)) shown.set(site, [[value]]);
  for (const site of sites) if (site.array) shown.set(site, await rowsOf(document, site.array));
  return shown;
}

async function rowsOf(document: Document, area: Area): Promise<Shown[][]> {
  return (await (await document.range(area)).as("sheet.XCellRangeData").getDataArray()) as Shown[][];
}

/**
 * Whether a first cell that shows `shown` agrees with the outcome. Texts are compared loosely, since Calc may alter
 * unusual characters.
 */
export function mayBeShownAs({ failure, grid, value = "", kind = Kind.Number }: Outcome, shown: Shown): boolean {
  const firstKind = grid ? grid.kinds[0] : typeof value === "string" ? Kind.Text : kind;
  const first = grid ? (firstKind === Kind.Text ? grid.texts[0] : grid.numbers[0]) : value;
  if (failure || firstKind === Kind.Error) return shown === undefined || shown === null;
  if (firstKind === Kind.Empty) return shown === "";
  if (typeof first === "string") return typeof shown === "string" && plain(first) === plain(shown);
  return !Number.isFinite(first) || (isDate(firstKind) ? typeof shown === "number" : shown === first);
}

const plain = (text: string) =>
  text
    .slice(0, 200)
    .replace(/[^ -~]/g, "")
    .slice(0, 50);
