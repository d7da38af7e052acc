/**
 * The typed twin: a table from Python must act in all of Calc as the same values typed in.
 *
 * A difference is allowed only where a third twin, an ordinary array formula, differs in the same way. Each test lists
 * both sorts of difference in a file in build/twin. test/twin/results.ts has the tables, and formulas.ts the formulas.
 */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { set } from "../../../src/uno/helpers.ts";
import { TRUSTING } from "../../support/applications.ts";
import { type Book, Calc, scratchFolder, useCalc } from "../../support/calc.ts";
import { THOROUGH } from "../../twin/layout.ts";
import * as observe from "../../twin/observations.ts";
import { differs, isFault, report } from "../../twin/verdict.ts";
import { makeWorkbook } from "../../twin/workbook.ts";

const PATIENCE_MS = Number(process.env.CALCPY_TEST_PATIENCE_MS ?? 30_000);

const folder = scratchFolder();
// An .xlsx always ignores case.
const FILES = ["with-case.ods", "without-case.ods", "without-case.xlsx"];

type Observer = (book: Book) => Promise<observe.Observation[]>;

/** These come first, since an edit might refresh something that was stale. */
const READING = [observe.cells, observe.charts, observe.formulas];
/** `withCalls` adds the rules that call Python themselves. */
const editing = (withCalls: boolean): Observer[] => [
  (book) => observe.conditionalFormats(book, withCalls),
  (book) => observe.validity(book, withCalls),
  observe.pivotTables,
  observe.filters,
];
const EVERYTHING = [observe.nestedFormulas, ...READING, ...editing(true)];

/** Python's results come late, so each observer is asked until it finds no fault or the time for them all is up. */
async function settled(book: Book, observers: Observer[]) {
  const deadline = Date.now() + PATIENCE_MS;
  const all: observe.Observation[] = [];
  for (const observer of observers) {
    const attempt = async () => {
      const found = await observer(book);
      return (!found.some(isFault) || Date.now() > deadline) && found;
    };
    all.push(...(await vi.waitUntil(attempt, { timeout: 4 * PATIENCE_MS + 60_000 })));
  }
  return all;
}

function expectNoFault(title: string, observations: observe.Observation[]) {
  const failure = report(title, observations);
  expect.soft(observations.filter(isFault).length, failure).toBe(0);
  // A formula that Calc cannot read would give the same error for every twin.
  const unreadable = observations.filter(({ Typed }) => /^(#NAME\?|Err:5(01|08|09|10|11))$/.test(String(Typed)));
  expect(unreadable).toEqual([]);
}

/** Makes the workbook, and observes and saves it with and without regard to case. */
async function enter(calc: Calc) {
  const book = await makeWorkbook(calc);
  const withCase = await settled(book, EVERYTHING);
  await book.saveCopy(join(folder, "with-case.ods"));
  await set(book.model, { IgnoreCase: true });
  await book.recalculate();
  const withoutCase = await settled(book, EVERYTHING);
  await book.saveCopy(join(folder, "without-case.ods"));
  await book.saveCopy(join(folder, "without-case.xlsx"));
  return { book, withCase, withoutCase };
}

/** For a run that leaves out the test that saves them. */
async function saveMissingFiles() {
  if (FILES.every((file) => existsSync(join(folder, file)))) return;
  const calc = await new Calc(TRUSTING).start();
  await enter(calc).finally(() => calc.stop());
}

/** Calc may show the results that a file has for its formulas, so they are compared again once it has calculated them. */
async function recalculated(book: Book, observers: Observer[]) {
  await book.recalculate();
  const observations = await settled(book, observers);
  return observations.map((each) => ({ ...each, subject: `${each.subject}, recalculated` }));
}

/** Edits are much quicker once the thousands of formulas have gone. */
async function withoutFormulas(book: Book, observers: Observer[]) {
  for (const sheet of ["Nested", "Formulas"]) await book.clear(`${sheet}.A1:C20000`);
  return settled(book, observers);
}

describe("as entered", () => {
  const calc = useCalc(TRUSTING);

  test("with and without regard to case", async () => {
    const { book, withCase, withoutCase } = await enter(calc);
    expectNoFault("entered with case", withCase);
    expectNoFault("entered without case", withoutCase);
    expect(withCase.map(({ Typed }) => Typed)).not.toEqual(withoutCase.map(({ Typed }) => Typed));

    // Every observer must notice if the twins do differ.
    for (const table of THOROUGH) await book.set(table.address("Typed", [1, 0, 2, 0]), [["other"], ["texts"]]);
    // After a hard recalculation, Calc 7.4's charts no longer hear of edits.
    const edited = await book.reopen();
    for (const observer of EVERYTHING.filter((each) => each !== observe.nestedFormulas))
      await expect.poll(async () => (await observer(edited)).some(isFault), { message: String(observer) }).toBe(true);
    // The nested arrays are constants, so they differ just as Python does.
    const changed = (await observe.nestedFormulas(edited)).filter(({ Typed }) => String(Typed).includes("other"));
    expect(changed.some(differs)).toBe(true);
  });
});

describe("reopened and trusted", () => {
  beforeAll(saveMissingFiles);
  const calc = useCalc(TRUSTING);

  test.each(FILES)("%s", async (file) => {
    const book = await calc.open(join(folder, file));
    expectNoFault(`trusted ${file}`, [
      ...(await settled(book, [observe.nestedFormulas, ...READING])),
      ...(await recalculated(book, [observe.nestedFormulas, observe.formulas])),
      ...(await withoutFormulas(book, editing(true))),
    ]);
  });
});

describe("reopened and showing saved values", () => {
  beforeAll(saveMissingFiles);
  const calc = useCalc();

  /** A file has the result of a formula, but not the table of a call within it. So it may show an error. */
  const savedNestedFormulas: Observer = async (book) =>
    (await observe.nestedFormulas(book)).filter(
      ({ Python }) => !["#N/A", "Err:504", Number.NaN].includes(Python as string),
    );

  test.each(FILES)("%s", async (file) => {
    const book = await calc.open(join(folder, file));
    expectNoFault(`untrusted ${file}`, [
      ...(await settled(book, [savedNestedFormulas, ...READING])),
      ...(await recalculated(book, [observe.formulas])),
      ...(await withoutFormulas(book, editing(false))),
    ]);
    expect(calc.kernels).toEqual([]);
  });
});
