/** What a reference gives Python: the values of its cells, or the object or table of a Python cell. */
import type { Catalog } from "../../cells/catalog.ts";
import type { Site } from "../../cells/site.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Contents, Place } from "../../notebook/protocol.ts";
import { CalcError, CellError } from "../../notebook/values.ts";
import { type Area, areaName, corner, quoteSheet, size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { defaultForErrors } from "../../sheet/error-codes.ts";
import { calculateFromFarEnd } from "../../sheet/formulas/chains.ts";
import type { Resolved } from "../../sheet/formulas/resolve.ts";
import { LIMITS } from "../../sheet/limits.ts";
import { hasRealErrors, RangeReader } from "../../sheet/ranges.ts";
import { RecentRanges } from "../changes/recent-ranges.ts";

export class RangeContents {
  readonly recent: RecentRanges;
  #nesting = 0;

  constructor(
    private readonly document: Document,
    private readonly catalog: Catalog,
  ) {
    this.recent = new RecentRanges(new RangeReader(document));
  }

  /** The Python cells with nodes of their own whose results lie in the area. */
  cellsIn(area: Area): Cell[] {
    return this.catalog.showingIn(area).flatMap((site) => site.cell ?? []);
  }

  /**
   * The Python site that the reference stands for: one that gives an object, or whose table is meant by `A1#`. The site
   * is given a node of its own if it has none.
   */
  sourceAt({ area, spill }: Resolved): Site | undefined {
    const { catalog } = this;
    const site = size(area) === 1 ? catalog.inCell(corner(area)).at(-1) : undefined;
    if (!site?.bare || !(spill || site.givesObject)) return undefined;
    if (!site.cell && site.group) catalog.divide(site.group);
    if (!site.cell) catalog.markComputed();
    return site;
  }

  /**
   * The cells that a reference covers. For `A1#` that is the array around A1, unless A1 is a Python cell: its table is
   * taken from its result, because its spill is resized only later.
   */
  async areaOf(resolved: Resolved): Promise<Area> {
    return resolved.spill && !this.sourceAt(resolved)
      ? this.document.arrayAround(corner(resolved.area))
      : resolved.area;
  }

  /** `keep`: cells that are read stay in the cache of recent ranges. */
  async of(resolved: Resolved, keep = false): Promise<Contents> {
    const source = this.sourceAt(resolved)?.cell;
    if (source?.source.keepsResult && (!resolved.spill || source.source.asObject)) return { object: source.resultName };
    if (source?.outcome?.grid) return { grid: source.outcome.grid, single: false };
    const area = await this.areaOf(resolved);
    return { grid: await this.recent.read(area, keep), single: size(area) === 1 && !resolved.tabular };
  }

  /** Adds what the kernel needs in order to fail for an error in `contents`, which were read from `area`. */
  async withErrors(contents: Contents, { sheet, top, left }: Area): Promise<Contents> {
    if (!("grid" in contents) || !hasRealErrors(contents.grid)) return contents;
    const { document } = this;
    const place = { sheet: quoteSheet(document.names[sheet] ?? ""), top, left };
    return { ...contents, errors: { ...place, default: await defaultForErrors(document) } };
  }

  place(area: Area): Place {
    return {
      sheet: this.document.names[area.sheet] ?? "",
      address: areaName(area),
      first_row: area.top + 1,
      last_row: area.bottom + 1,
      first_column: area.left + 1,
      last_column: area.right + 1,
    };
  }

  /**
   * Runs `read`, which reads `area` while a call is open, and limits how deep such reads nest. Reading calculates the
   * cells, which may be Python cells that read too, and so on up a whole column.
   */
  async nested<T>(area: Area, read: () => Promise<T>): Promise<T> {
    if (this.#nesting >= LIMITS.nesting)
      throw new CellError(
        CalcError.Value,
        `More than ${LIMITS.nesting} Python cells wait for each other through PY.REF`,
      );
    this.#nesting++;
    try {
      // A long chain is calculated from its start, so that each cell finds the one before it ready and does not nest.
      if (this.#nesting === LIMITS.nesting / 2) await this.document.calculate({ ...area, top: 0 });
      if (this.#nesting === LIMITS.nesting / 2 + 5) await this.document.calculate({ ...area, left: 0 });
      if (this.#nesting === LIMITS.nesting / 2 + 10) await calculateFromFarEnd(this.document, area);
      return await read();
    } finally {
      this.#nesting--;
    }
  }
}
