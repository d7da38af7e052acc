/**
 * Works out from the sheet which arguments Calc will pass in the calls of some sites, before it makes those calls.
 * `look-ahead.ts` uses this to run a filled column in one batch. It is safe to use while another call is open.
 */
import { referenceIn } from "../../cells/arguments.ts";
import type { Site } from "../../cells/site.ts";
import type { Foreseen } from "../../notebook/protocol.ts";
import { type Grid, Kind } from "../../notebook/values.ts";
import { type Area, boundsBy, columnsKey, size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { constantText, wholeCall } from "../../sheet/formulas/formula.ts";
import { precedentsOf } from "../../sheet/formulas/precedents.ts";
import { areaIn } from "../../sheet/formulas/resolve.ts";
import { cellText, RangeReader, slicer } from "../../sheet/ranges.ts";

const MAX_CELLS_PER_SITE = 10;
const MAX_BLOCKS = 100;
const NUMBER = /^\d+(\.\d+)?$/;
/** Functions that call no Python, and read no cell but those that are written in their arguments. */
const PLAIN_FUNCTIONS = new Set(
  `ABS AND AVERAGE COLUMN CONCATENATE COUNT DATE DAY EXP FALSE IF IFERROR INDEX INT LEFT LEN LN LOWER MATCH MAX MID MIN
  MOD MONTH NOT OR PI RAND RANDBETWEEN RIGHT ROUND ROW SQRT SUM TEXT TRIM TRUE UPPER VALUE VLOOKUP YEAR`.split(/\s+/),
);

type Value = number | string;
/** The one cell of a PY.REF. */
export type Referred = { area: Area; grid: Grid };
export type Coming = Value | Referred;
type Operand = Value | { area: Area; isReferred: boolean };

/**
 * The arguments of each site that has only literals and single cells as arguments. Empty if those cells are too
 * scattered to read quickly, or may depend on a Python cell.
 */
export async function comingArguments(document: Document, sites: Site[]): Promise<Coming[][]> {
  const lists = sites
    .filter((site) => site.literal && !site.formula.conditional)
    .map((site) => site.call.args.map((text) => operand(document, text, site.position.sheet)))
    .filter((list): list is Operand[] => !list.includes(undefined));
  const cells = lists.flat().filter((each) => typeof each === "object");
  const blocksOf = (areReferred: boolean) =>
    boundsBy(
      cells.flatMap(({ area, isReferred }) => (isReferred === areReferred ? area : [])),
      columnsKey,
    );
  const [plain, referred] = [blocksOf(false), blocksOf(true)];
  const blocks = [...plain.values(), ...referred.values()];
  const budget = MAX_CELLS_PER_SITE * sites.length;
  if (blocks.length > MAX_BLOCKS || blocks.reduce((sum, block) => sum + size(block), 0) > budget) return [];
  // Reading a cell calculates it, and one that depends on the cell that is calling now would keep a false Err:522.
  if (!(await precedentsOf(document, blocks, budget, (name) => PLAIN_FUNCTIONS.has(name)))) return [];
  const [valueIn, referredIn] = [await readValues(document, plain), await readReferred(document, referred)];
  const read = (each: Operand) =>
    typeof each === "object" ? (each.isReferred ? referredIn : valueIn)(each.area) : each;
  return lists.map((list) => list.map(read)).filter((list): list is Coming[] => list.every(isPredictable));
}

/** As `comingArguments`, in the form that a run is given them. */
export async function argumentsInSheet(document: Document, sites: Site[]): Promise<Foreseen[][]> {
  return (await comingArguments(document, sites)).map((args) => args.map(forKernel));
}

export function forKernel(arg: Coming): Foreseen {
  if (typeof arg === "object") return { grid: arg.grid, single: true };
  return typeof arg === "string" ? cellText(arg) : arg;
}

/** Whether the value can be used as read. A cell that holds a PY.REF's text would be passed on as that reference. */
const isPredictable = (value: Coming | undefined) => value !== undefined && !referenceIn(value);

async function readValues(document: Document, blocks: Map<string, Area>): Promise<(cell: Area) => Value | undefined> {
  const columns = new Map<string, { top: number; rows: unknown[][] }>();
  for (const [key, block] of blocks) {
    const rows = await (await document.range(block)).as("sheet.XCellRangeData").getDataArray();
    columns.set(key, { top: block.top, rows });
  }
  return (cell) => {
    const column = columns.get(columnsKey(cell));
    const value = column?.rows[cell.top - column.top]?.[0] as Value | undefined;
    // A blank is passed as 0 and an empty text as itself. A guess could run code on a value that no cell has.
    return value === "" ? undefined : value;
  };
}

async function readReferred(
  document: Document,
  blocks: Map<string, Area>,
): Promise<(cell: Area) => Referred | undefined> {
  const [reader, slicers] = [new RangeReader(document), new Map<string, (area: Area) => Grid>()];
  for (const [key, block] of blocks) {
    const whole = await reader.readAsShown(block);
    if (whole.kinds.length === size(block)) slicers.set(key, slicer(whole, block));
  }
  return (area) => {
    const grid = slicers.get(columnsKey(area))?.(area);
    // An error may be that of a cycle, which the call itself has to find.
    return grid && grid.kinds[0] !== Kind.Error ? { area, grid } : undefined;
  };
}

function operand(document: Document, text: string, sheet: number): Operand | undefined {
  if (NUMBER.test(text)) return Number(text);
  if (text.startsWith('"')) return constantText(text);
  const referred = wholeCall(text, "PY.REF")?.args[0];
  const area = areaIn(document, referred ?? text, sheet);
  return area && size(area) === 1 ? { area, isReferred: referred !== undefined } : undefined;
}
