/**
 * The cells that a sort could exchange with a Python cell unseen: those in its column or row that have the same code
 * argument. A sort moves no range object, so only the typed values beside them show that it happened.
 */
import { mainCall } from "../../cells/cell-code.ts";
import { type Area, areaAt, columnRuns, contains, type Spot } from "../../sheet/area.ts";
import { areasOf, type Document } from "../../sheet/document.ts";
import { scanFormulas } from "../../sheet/scan.ts";
import type { UnoObject } from "../../uno/helpers.ts";

/** With more twins, the values beside each are not read, and the twins are not searched for again at every edit. */
const FEW_TWINS = 50;
/** How many cells on each side count as beside a cell. */
const REACH = 20;

type Line = "row" | "column";

/** For each line that a sort would move with the cell: the typed values in it, and those in the same lines of its twins. */
type Neighbours = Map<Line, { own: string; ofTwins?: string[] }>;

export class Twins {
  private constructor(
    private readonly document: Document,
    /** Where they were found. */
    readonly spots: Spot[],
    private readonly range: UnoObject | undefined,
    private readonly neighbours: Neighbours,
  ) {}

  /** Those outside `area`, by the column and row of its first cell. */
  static async find(document: Document, area: Area, codeArgument: string): Promise<Twins> {
    const { sheet, top: row, left: column } = area;
    const wanted = { test: (formula: string) => formula.includes(codeArgument) };
    const lines: [Line, Area][] = [
      ["row", { ...document.extent, sheet, left: column, right: column }],
      ["column", { ...document.extent, sheet, top: row, bottom: row }],
    ];
    let spots: Spot[] = [];
    const neighbours: Neighbours = new Map();
    for (const [line, across] of codeArgument ? lines : []) {
      const { cells } = await scanFormulas(document, across, wanted);
      const twins = cells.filter((cell) => !contains(area, cell) && mainCall(cell)?.code === codeArgument);
      if (twins.length === 0) continue;
      spots = spots.concat(twins);
      const ofTwins: string[] | undefined = twins.length > FEW_TWINS ? undefined : [];
      if (ofTwins) for (const twin of twins) ofTwins.push(await typedBeside(document, twin, line));
      neighbours.set(line, { own: await typedBeside(document, { sheet, row, column }, line), ofTwins });
    }
    const areas = columnRuns(spots, (spot) => spot).map((run) => run.area);
    return new Twins(document, spots, areas.length > 0 ? await document.rangeOf(areas) : undefined, neighbours);
  }

  get areMany(): boolean {
    return this.spots.length > FEW_TWINS;
  }

  /** Equal for the same twins in the same places, with the same values beside the cell. */
  get signature(): string {
    const places = this.spots.map(({ row, column }) => `${row},${column}`).sort();
    return JSON.stringify([places, [...this.neighbours.values()].map(({ own }) => own)]);
  }

  /** Where Calc has moved them since. */
  async areasNow(): Promise<Area[]> {
    return this.range ? areasOf(this.range) : [];
  }

  /** Whether the cell at `spot` now has values beside it that may have been a twin's. */
  async maySortHaveSwapped(spot: Spot): Promise<boolean> {
    for (const [line, { own, ofTwins }] of this.neighbours) {
      const now = await typedBeside(this.document, spot, line);
      if (now !== own && (ofTwins?.includes(now) ?? true)) return true;
    }
    return false;
  }
}

async function typedBeside(document: Document, spot: Spot, line: Line): Promise<string> {
  const { bottom, right } = document.extent;
  const strip =
    line === "row"
      ? { left: Math.max(0, spot.column - REACH), right: Math.min(right, spot.column + REACH) }
      : { top: Math.max(0, spot.row - REACH), bottom: Math.min(bottom, spot.row + REACH) };
  const range = await document.range({ ...areaAt(spot), ...strip });
  const entries = (await range.as("sheet.XCellRangeFormula").getFormulaArray()).flat();
  return JSON.stringify(entries.filter((entry) => entry && !/^\{?=/.test(entry)));
}
