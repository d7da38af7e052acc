/** Makes the twins' workbook: the tables first, and then all that is built on them. */
import { expect, vi } from "vitest";
import { configuration, set } from "../../src/uno/helpers.ts";
import { long } from "../../src/uno/types.ts";
import { application } from "../support/applications.ts";
import type { Book, Calc } from "../support/calc.ts";
import {
  addAutoFilter,
  addChart,
  addConditionalFormat,
  addPivot,
  addValidityList,
  columnName,
} from "../support/objects.ts";
import { cellProbes, nameOf, nestedProbes, type Probe } from "./formulas.ts";
import {
  BESIDE,
  BLOCK_ROWS,
  IN_RULES,
  isError,
  LAST_ROW,
  shown,
  TABLE_COLUMNS,
  TABLES,
  type Table,
  THOROUGH,
  TWINS,
  type Twin,
} from "./layout.ts";
import { START_UP } from "./results.ts";

/** Members of `com.sun.star.util.NumberFormat`. */
const FORMAT_TYPE = { date: 2, logical: 1024 };

export const FILTERED = TABLES.filter(
  ({ height, placement, result }) => height > 2 && (placement === "spilled" || result.thorough),
);
export const filterName = (table: Table, twin: Twin) => `${twin}_filter_${table.top}`;
export const pivotName = (table: Table, twin: Twin) => `${twin}_pivot_${table.top}`;
export const pivotSheet = (twin: Twin) => `${twin}Pivots`;
export const ALL_TABLES = `A1:${columnName(TABLE_COLUMNS - 1)}${LAST_ROW}`;

/** The sheets of formulas. Each has a row for a probe, or for each input of one, and a column for a twin. */
export async function probeSheets(calc: Calc) {
  const product = await configuration(calc.office.context, "/org.openoffice.Setup/Product");
  const version = await product.as("container.XNameAccess").getByName("ooSetupVersion");
  const hasDynamicArrays = Number.parseFloat(version as string) >= 24.8;
  return { Formulas: cellProbes(hasDynamicArrays), Nested: nestedProbes(hasDynamicArrays) };
}

/** What the cells of `ALL_TABLES` must show, on any of the three sheets. */
export const TABLE_VALUES = TABLES.flatMap(({ result }) =>
  Array.from({ length: BLOCK_ROWS }, (_, row) =>
    Array.from({ length: TABLE_COLUMNS }, (_, column) => shown(result.rows[row]?.[column] ?? null)),
  ),
);

async function typeTables(book: Book) {
  await (await book.range(`Typed.${ALL_TABLES}`)).as("sheet.XCellRangeData").setDataArray(TABLE_VALUES);
  const formats = (await book.model.as("util.XNumberFormatsSupplier").getNumberFormats()).as("util.XNumberFormatTypes");
  for (const table of TABLES) {
    const typed = table.reference("Typed");
    await book.setArray(table.address("Array"), `=IF(ISBLANK(${typed});"";${typed})`);
    for (const [r, row] of table.result.rows.entries()) {
      for (const [c, value] of row.entries()) {
        if (isError(value)) await book.set(table.address("Typed", [r, c, r, c]), `=${value.formula}`);
        else if (value !== null && ["boolean", "object"].includes(typeof value)) {
          const format = await formats.getStandardFormat(
            FORMAT_TYPE[typeof value === "boolean" ? "logical" : "date"],
            {},
          );
          for (const twin of ["Typed", "Array"] as const)
            await set(await book.range(table.address(twin, [r, c, r, c])), { NumberFormat: long(format) });
        }
      }
    }
  }
}

/** The columns of `BESIDE`, in their order. */
async function typeBeside(book: Book, twin: Twin) {
  const rows = TABLES.flatMap(({ key, candidates, result }) =>
    Array.from({ length: BLOCK_ROWS }, (_, row) => {
      const candidate = candidates[row] ?? "";
      return [key, [shown(result.rows[0][0]), key][row] ?? "", candidate, candidate, 0, 0];
    }),
  );
  const range = await book.range(`${twin}.${BESIDE.key}1:${BESIDE.isRepeated}${LAST_ROW}`);
  await range.as("sheet.XCellRangeData").setDataArray(rows);
}

async function enterCalls(book: Book) {
  for (const table of TABLES) {
    const formula = `=${table.result.call}`;
    if (table.placement === "fixed") await book.setArray(table.address("Python"), formula);
    else await book.set(`Python.A${table.top}`, formula);
  }
  // `expect.poll` cannot be used outside a test.
  const filled = async () => expect(await book.rows(`Python.${ALL_TABLES}`)).toEqual(TABLE_VALUES);
  await vi.waitFor(filled, { timeout: 60_000 });
}

async function enterProbes(book: Book, sheet: string, probes: Probe[]) {
  const rows: string[][] = [];
  const filled: { top: number; inputs: (string | number)[] }[] = [];
  for (const { formula, inputs } of probes) {
    const top = rows.length + 1;
    rows.push(TWINS.map((twin) => `=${formula(twin, top)}`));
    if (!inputs) continue;
    rows.push(...inputs.slice(1).map(() => ["", "", ""]));
    filled.push({ top, inputs });
  }
  for (const { top, inputs } of filled)
    await book.set(
      `${sheet}.D${top}:D${top + inputs.length - 1}`,
      inputs.map((input) => [input]),
    );
  await book.set(`${sheet}.A1:C${rows.length}`, rows);
  for (const { top, inputs } of filled) await book.fillDown(`${sheet}.A${top}:C${top + inputs.length - 1}`);
}

async function addRules(book: Book, twin: Twin) {
  const whole = (column: string) => `${twin}.${column}1:${column}${LAST_ROW}`;
  await addConditionalFormat(book, `${twin}.${ALL_TABLES}`, `$${BESIDE.key}1`, "EQUAL");
  await addConditionalFormat(book, whole(BESIDE.equalsKey), `$A1=$${BESIDE.key}1`);
  for (const table of TABLES) {
    const keys = table.reference(twin, [0, 0, table.height - 1, 0]);
    await addValidityList(book, table.beside(twin, BESIDE.candidates), keys);
    if (!table.result.thorough) continue;
    const marks = table.beside(twin, BESIDE.isRepeated, table.height);
    await addConditionalFormat(book, marks, `COUNTIF(${keys};$A${table.top})>1`);
  }
  for (const table of IN_RULES) {
    const [cells, array] = [table.beside(twin, BESIDE.nestedCandidates), table.expression(twin)];
    // From an .xlsx, this condition never holds with an array constant. That would excuse any failure of the call.
    const source = twin === "Array" ? table.reference(twin) : array;
    await addConditionalFormat(book, cells, `ISTEXT(VLOOKUP(${BESIDE.nestedCandidates}${table.top};${source};1;0))`);
    await addValidityList(book, cells, array);
  }
}

async function addObjects(book: Book, twin: Twin) {
  for (const table of FILTERED) await addAutoFilter(book, filterName(table, twin), table.address(twin));
  for (const [index, table] of THOROUGH.entries()) {
    await addChart(book, `${twin} ${table.top}`, table.address(twin), { X: 30_000, Y: index * 7000 });
    const target = `${pivotSheet(twin)}.A${index * 2 * BLOCK_ROWS + 1}`;
    await addPivot(book, pivotName(table, twin), table.address(twin), target, { data: table.width - 1 });
  }
}

/** It starts with regard to case. */
export async function makeWorkbook(calc: Calc) {
  const book = await application(calc, START_UP);
  await set(book.model, { IgnoreCase: false, Wildcards: true, MatchWholeCell: true, LookUpLabels: false });
  await (await book.sheet()).as("container.XNamed").setName("Python");
  for (const sheet of ["Typed", "Array", "Formulas", "Nested", ...TWINS.map(pivotSheet)]) await book.addSheet(sheet);
  await typeTables(book);
  for (const twin of TWINS) await typeBeside(book, twin);
  await enterCalls(book);
  for (const twin of TWINS) {
    await addRules(book, twin);
    await addObjects(book, twin);
    for (const table of IN_RULES) await book.name(nameOf(table, twin), table.expression(twin));
  }
  for (const [sheet, probes] of Object.entries(await probeSheets(calc))) await enterProbes(book, sheet, probes);
  return book;
}
