/** Reads from the twins' workbook what Calc makes of each twin. */
import type { Book } from "../support/calc.ts";
import {
  chartData,
  highlightedCells,
  invalidCells,
  pivotRows,
  rangeName,
  refreshPivot,
  setAutoFilter,
  standardFilter,
  visibleRows,
} from "../support/objects.ts";
import { BESIDE, BLOCK_ROWS, IN_RULES, TABLES, type Table, THOROUGH, TWINS, type Twin } from "./layout.ts";
import { ALL_TABLES, FILTERED, filterName, pivotName, pivotSheet, probeSheets, TABLE_VALUES } from "./workbook.ts";

/** One question, and the answer of each twin. */
export interface Observation extends Record<Twin, unknown> {
  subject: string;
  question: string;
}

async function ask(subject: string, question: string, answer: (twin: Twin) => unknown): Promise<Observation> {
  return {
    subject,
    question,
    Python: await answer("Python"),
    Typed: await answer("Typed"),
    Array: await answer("Array"),
  };
}

/** The cells themselves. Both other twins answer with the literal values here, so that no difference is excused. */
export async function cells(book: Book): Promise<Observation[]> {
  const found: Observation[] = [];
  for (const twin of TWINS) {
    const rows = await book.rows(`${twin}.${ALL_TABLES}`);
    for (const { name, top } of TABLES) {
      const block = (all: unknown[][]) => all.slice(top - 1, top - 1 + BLOCK_ROWS);
      found.push(await ask(name, `the cells on ${twin}`, (each) => block(each === "Python" ? rows : TABLE_VALUES)));
    }
  }
  return found;
}

/** A file keeps 15 digits of a result. */
const rounded = (value: unknown) => (typeof value === "number" ? Number(value.toPrecision(12)) : value);

async function results(book: Book, sheet: "Formulas" | "Nested"): Promise<Observation[]> {
  const probes = (await probeSheets(book.calc))[sheet];
  const lines = probes.flatMap((probe) => (probe.inputs ?? [undefined]).map((input) => ({ ...probe, input })));
  const rows = await book.rows(`${sheet}.A1:C${lines.length}`);
  return lines.map(({ subject, formula, input }, index) => {
    const [Python, Typed, InArray] = rows[index].map(rounded);
    const given = input === undefined ? "" : ` with ${JSON.stringify(input)} in column D`;
    const question = `${sheet}.A${index + 1} =${formula("Python", index + 1)}${given}`;
    return { subject, question, Python, Typed, Array: InArray };
  });
}

export const formulas = (book: Book) => results(book, "Formulas");
export const nestedFormulas = (book: Book) => results(book, "Nested");

export async function filters(book: Book): Promise<Observation[]> {
  const found: Observation[] = [];
  for (const table of FILTERED) {
    const [{ key }, recased] = [table, table.candidates.at(-2) as string];
    const auto = (condition) => (twin: Twin) => setAutoFilter(book, filterName(table, twin), [condition]);
    const standard = (conditions, options) => (twin: Twin) =>
      standardFilter(book, table.address(twin), conditions, options);
    const tries = {
      [`AutoFilter on ${key}`]: auto({ column: 0, value: key }),
      ...(IN_RULES.includes(table) && {
        "standard filter on filled cells": standard([{ column: 0, operator: "NOT_EMPTY", value: "" }], {}),
        [`standard filter <> ${recased}`]: standard([{ column: 0, operator: "NOT_EQUAL", value: recased }], {}),
        "standard filter, contains p": standard([{ column: 0, operator: "CONTAINS", value: "p" }], {}),
        [`standard filter = ${key}, with case`]: standard([{ column: 0, value: key }], { IsCaseSensitive: true }),
        "standard filter without duplicates": standard([], { SkipDuplicates: true }),
      }),
    };
    for (const [question, apply] of Object.entries(tries))
      found.push(
        await ask(table.name, `the rows left by ${question}`, async (twin) => {
          await apply(twin);
          return visibleRows(book, table.address(twin));
        }),
      );
    for (const twin of TWINS) await standardFilter(book, table.address(twin), []);
  }
  return found;
}

/** Compares which cells are marked, among those of some columns in each table's block. Cells are like `Typed.A1`. */
async function marked(marks: string[], question: string, tables: Table[], columns: string[]) {
  const inBlock = ({ top }: Table, twin: Twin) =>
    marks.flatMap((address) => {
      const [, sheet, column, row] = /^(.*)\.([A-Z]+)(\d+)$/.exec(address) as string[];
      const isInside = Number(row) >= top && Number(row) < top + BLOCK_ROWS;
      return sheet === twin && columns.includes(column) && isInside ? [column + row] : [];
    });
  return Promise.all(tables.map((table) => ask(table.name, question, (twin) => inBlock(table, twin).sort())));
}

/** `withCalls` adds the rules that call Python themselves. */
export async function conditionalFormats(book: Book, withCalls: boolean): Promise<Observation[]> {
  const marks = await highlightedCells(book);
  return [
    ...(await marked(marks, "the cells coloured for being equal to the key", TABLES, ["A", "B", "C", "D"])),
    ...(await marked(marks, "the cells coloured by a comparison with the key", TABLES, [BESIDE.equalsKey])),
    ...(await marked(marks, "the cells coloured by COUNTIF", THOROUGH, [BESIDE.isRepeated])),
    ...(await marked(marks, "the cells coloured by VLOOKUP in the call", withCalls ? IN_RULES : [], [
      BESIDE.nestedCandidates,
    ])),
  ];
}

/** `withCalls` adds the rules that call Python themselves. */
export async function validity(book: Book, withCalls: boolean): Promise<Observation[]> {
  const marks: string[] = [];
  for (const twin of TWINS) marks.push(...(await invalidCells(book, twin)).map((cell) => `${twin}.${cell}`));
  return [
    ...(await marked(marks, "the cells refused by a list of the first column", TABLES, [BESIDE.candidates])),
    ...(await marked(marks, "the cells refused by a list that is the call", withCalls ? IN_RULES : [], [
      BESIDE.nestedCandidates,
    ])),
  ];
}

export async function charts(book: Book): Promise<Observation[]> {
  const found: Observation[] = [];
  for (const [index, table] of THOROUGH.entries())
    found.push(await ask(table.name, "the data of a chart", (twin) => chartData(book, index, twin)));
  return found;
}

async function usedArea(book: Book, sheet: string) {
  const cursor = await (await book.sheet(sheet)).as("sheet.XSpreadsheet").createCursor();
  await cursor.as("sheet.XUsedAreaCursor").gotoStartOfUsedArea(false);
  await cursor.as("sheet.XUsedAreaCursor").gotoEndOfUsedArea(true);
  return rangeName(await cursor.as("sheet.XCellRangeAddressable").getRangeAddress());
}

export async function pivotTables(book: Book): Promise<Observation[]> {
  const found: Observation[] = [];
  for (const table of THOROUGH)
    found.push(
      await ask(table.name, "a pivot table", async (twin) => {
        await refreshPivot(book, pivotName(table, twin), pivotSheet(twin));
        // Without the first cell: on refreshing, Calc 26.8 may write #SPILL! there, for typed values too.
        const [[, ...header], ...rows] = await pivotRows(book, pivotName(table, twin), pivotSheet(twin));
        return [header, ...rows];
      }),
    );
  found.push(await ask("all pivot tables", "the used area of their sheet", (twin) => usedArea(book, pivotSheet(twin))));
  return found;
}
