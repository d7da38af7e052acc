/**
 * The saved tables that can be shown while their document is still loading, because a call's code or mark tells that it
 * comes from one. Charts and pivot tables read their cells at that time, and keep what they have read.
 */
import type { Site } from "../cells/site.ts";
import { groupBy } from "../notebook/group-by.ts";
import { type Spot, spotKey } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { parseFormula, withSemicolons } from "../sheet/formulas/formula.ts";
import { holdersOf } from "../sheet/formulas/holders.ts";
import { isTableWithText } from "../sheet/ranges.ts";

/** All that a call tells of where it comes from. */
const callerOf = (code: string | undefined, mark: Spot | undefined) => (mark ? spotKey(mark) : `code ${code}`);
const callerAt = ({ text, marked, position }: Site) => callerOf(text, marked ? position : undefined);

export class EarlyTables {
  private constructor(private readonly byCaller: Map<string, unknown>) {}

  static async find(document: Document, sites: Site[], values: { site: Site; saved: unknown }[]): Promise<EarlyTables> {
    const inNoCell = (await holdersOf(document)).flatMap(({ formula }) => parseFormula(withSemicolons(formula)).calls);
    const counts = groupBy(
      [...sites.map(callerAt), ...inNoCell.map(({ text }) => callerOf(text, undefined))],
      (each) => each,
    );
    // Code that is computed may be any.
    const isCodeTelling = !counts.has(callerOf(undefined, undefined));
    const tables = new Map<string, unknown>();
    for (const { site, saved } of values.filter(({ site }) => site.bare && site.array)) {
      const isAlone = counts.get(callerAt(site))?.length === 1 && (site.marked || isCodeTelling);
      const mayStayUnsplit =
        !site.call.split && isTableWithText(saved) && (await document.isProtected(site.position.sheet));
      if (isAlone && !mayStayUnsplit) tables.set(callerAt(site), saved);
    }
    return new EarlyTables(tables);
  }

  /** Only once: a later call may have other arguments. */
  take(code: string | undefined, mark: Spot | undefined): unknown {
    const table = this.byCaller.get(callerOf(code, mark));
    this.byCaller.delete(callerOf(code, mark));
    return table;
  }
}
