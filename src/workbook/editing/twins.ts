/** The other cells that have a Python cell's code argument, and so could take its place unseen. */
import { mainCall } from "../../cells/cell-code.ts";
import { type Area, areaAt, columnRuns, contains, type Spot } from "../../sheet/area.ts";
import { areasOf, type Document } from "../../sheet/document.ts";
import { scanFormulas } from "../../sheet/scan.ts";
import type { UnoObject } from "../../uno/helpers.ts";

/** With more twins, the values beside them are read only when those beside the cell have changed. */
export const FEW_TWINS = 50;
/** How many cells on each side count as beside a cell. */
const REACH = 20;

/** What a sort moves as a whole. */
type Line = "row" | "column";

/** The typed values in the cell's own line, and in those of the twins that a sort could exchange it with. */
type Neighbours = Map<Line, { own: string; ofTwins?: Set<string> }>;

/** Those in `where`, but for the `own` cells. */
export async function twinsIn(document: Document, where: Area, own: Area, codeArgument: string): Promise<Spot[]> {
  if (!codeArgument) return [];
  const { cells } = await scanFormulas(document, where, { test: (formula) => formula.includes(codeArgument) });
  return cells.filter((cell) => !contains(own, cell) && mainCall(cell)?.code === codeArgument);
}

export const areasAround = (spots: Spot[]): Area[] => columnRuns(spots, (spot) => spot).map(({ area }) => area);

/** The twins in a cell's column and row. A sort moves no range object, so only the typed values beside them show one. */
export class TwinsInLine {
  private constructor(
    private readonly document: Document,
    /** Where they were found. */
    readonly spots: Spot[],
    private readonly range: UnoObject | undefined,
    private readonly neighbours: Neighbours,
  ) {}

  /** Those outside `area`, by its first cell. */
  static async find(document: Document, area: Area, codeArgument: string): Promise<TwinsInLine> {
    const { sheet, top: row, left: column } = area;
    const searched: [Line, Area][] = [
      ["row", { ...document.extent, sheet, left: column, right: column }],
      ["column", { ...document.extent, sheet, top: row, bottom: row }],
    ];
    let spots: Spot[] = [];
    const neighbours: Neighbours = new Map();
    for (const [line, where] of searched) {
      const twins = await twinsIn(document, where, area, codeArgument);
      if (twins.length === 0) continue;
      spots = spots.concat(twins);
      const ofTwins = twins.length > FEW_TWINS ? undefined : await typedBeside(document, areasAround(twins), line);
      neighbours.set(line, { own: await typedBesideOne(document, { sheet, row, column }, line), ofTwins });
    }
    const range = spots.length > 0 ? await document.rangeOf(areasAround(spots)) : undefined;
    return new TwinsInLine(document, spots, range, neighbours);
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

  /** Many are searched for again only when the values beside the cell have changed. */
  async needSearching(spot: Spot): Promise<boolean> {
    if (this.spots.length <= FEW_TWINS) return true;
    for (const [line, { own }] of this.neighbours)
      if ((await typedBesideOne(this.document, spot, line)) !== own) return true;
    return false;
  }

  /** Whether the values beside the cell at `spot` have gone to a twin, and a twin's may have come. */
  async maySortHaveSwapped(spot: Spot): Promise<boolean> {
    for (const [line, { own, ofTwins }] of this.neighbours) {
      const now = await typedBesideOne(this.document, spot, line);
      if (now === own || ofTwins?.has(now) === false) continue;
      const isAcross = ({ left, top }: Area) => (line === "row" ? left === spot.column : top === spot.row);
      if ((await typedBeside(this.document, (await this.areasNow()).filter(isAcross), line)).has(own)) return true;
    }
    return false;
  }
}

async function typedBesideOne(document: Document, spot: Spot, line: Line): Promise<string> {
  return [...(await typedBeside(document, [areaAt(spot)], line))].join();
}

/** One text for each row, or each column, of the areas. */
async function typedBeside(document: Document, areas: Area[], line: Line): Promise<Set<string>> {
  const { bottom, right } = document.extent;
  const found = new Set<string>();
  for (const area of areas) {
    const strip =
      line === "row"
        ? { left: Math.max(0, area.left - REACH), right: Math.min(right, area.left + REACH) }
        : { top: Math.max(0, area.top - REACH), bottom: Math.min(bottom, area.top + REACH) };
    const rows = await (await document.range({ ...area, ...strip })).as("sheet.XCellRangeFormula").getFormulaArray();
    const lines = line === "row" ? rows : (rows[0] ?? []).map((_, column) => rows.map((row) => row[column]));
    for (const entries of lines) found.add(JSON.stringify(entries.filter((entry) => entry && !/^\{?=/.test(entry))));
  }
  return found;
}
