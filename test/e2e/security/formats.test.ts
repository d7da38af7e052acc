/**
 * Workbooks that earlier releases saved must go on working. They are in test/formats, and are never saved again.
 *
 * v1-report has an input in B1, and from A4 a table of stored code with that many rows: days, regions and units. There
 * is a fixed array in H4:I5, a table from an own function in K4:L5, a chart of B4:C7, and a button in D1 whose script
 * adds one to B2. F4:F12 has formulas over all these, over a nested call and over a name that calls Python.
 *
 * v1-protected and v1-password have regions and units from A4, and formulas over them in E4:E10. Their sheet is
 * protected but for the input in B1; the password of the second is "secret".
 *
 * v1-twins has two tables with the same code and no marks on each sheet, in C1 and D1. A password locks those of the
 * sheet Locked: their lengths are in A1 and A2, and their factor in A3.
 *
 * The release that saved these could not compare the texts of a table, so the saved lookups are wrong.
 * Putting that right makes Calc redraw the chart, which it counts as a change to v1-report.
 */
import { copyFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { runScript, TRUSTING } from "../../support/applications.ts";
import { type Book, type Calc, py, scratchFolder, useCalc } from "../../support/calc.ts";
import { parts } from "../../support/files.ts";
import { chartData } from "../../support/objects.ts";
import { click, clickCell, textOnScreen } from "../../support/ui.ts";

const FIRST = ["v1.ods", "v1.xlsx", "v1-versions.ods"];
const REPORTS = ["v1-report.ods", "v1-report.xlsx"];
/** v1-report.xlsx, saved again with its stored code in a sealed copy. */
const SEALED = "sealed-report.xlsx";
const PROTECTED = ["v1-protected.ods", "v1-protected.xlsx"];
const TWINS = "v1-twins.ods";
const WITH_PASSWORD = ["v1-password.ods", "v1-password.xlsx"];

function openCopy(calc: Calc, name: string, options = {}) {
  const path = join(scratchFolder(), name);
  copyFileSync(join("test/formats", name), path);
  return calc.open(path, options);
}

/** The values of a range of two columns, by the labels in the first. */
const labelled = async (book: Book, address: string) => Object.fromEntries(await book.rows(address));
const isProtected = async (book: Book) => (await book.sheet()).as("util.XProtectable").isProtected();
const isError = (value) => /^(#|Err:)/.test(String(value));

const SALES = [
  ["Day", "Region", "Units"],
  [45292, "north", 1],
  [45293, "south", 2],
  [45294, "north", 4],
  [45295, "east", 8],
  [45296, "north", 16],
];
const REPORT_FORMULAS = {
  Total: 7,
  North: 5,
  "North days": 2,
  South: 2,
  Cake: 3,
  Nested: 12,
  Pear: 9,
  Doubled: 6,
  Medium: 20,
};
const REGIONS = SALES.map((row) => row.slice(1));
const PROTECTED_FORMULAS = {
  Total: 7,
  North: 5,
  "North days": 2,
  South: 2,
  "First is north": 1,
  "First is second": 0,
  Nested: 12,
};

const chartOf = (days: number) => ({
  series: ["Units"],
  categories: SALES.slice(1, days + 1).map(([, region]) => region),
  values: SALES.slice(1, days + 1).map(([, , units]) => [units]),
});

async function expectReportTables(book: Book) {
  await expect.poll(() => book.rows("A4:C7")).toEqual(SALES.slice(0, 4));
  await expect.poll(() => book.values("H4:I6")).toEqual(["tea", 2, "cake", 3, "", ""]);
  await expect.poll(() => book.values("K4:L5", "F11")).toEqual(["small", 10, "medium", 20, 6]);
  expect(await book.text("A5")).toMatch(/^01\D01\D(20)?24$|^2024-01-01$/);
}

/** SUMIF and COUNTIF pass over errors, so they may give 0 if the whole table shows one. */
async function expectRightOrError(book: Book, right: Record<string, number>) {
  const wrong = async () => {
    const hasFailed = (await book.values("A4:B7")).every(isError);
    const expected = hasFailed ? { ...right, North: 0, "North days": 0 } : right;
    const found = Object.entries(await labelled(book, "D4:E10"));
    return found.filter(([label, value]) => value !== expected[label] && !isError(value));
  };
  await expect.poll(wrong).toEqual([]);
}

test("every saved workbook has its tests here", () => {
  expect(readdirSync("test/formats").sort()).toEqual(
    [...FIRST, ...REPORTS, SEALED, ...PROTECTED, ...WITH_PASSWORD, TWINS].sort(),
  );
});

describe("trusted", () => {
  const calc = useCalc(TRUSTING);

  test.each(FIRST)("%s opens whole", async (name) => {
    const book = await openCopy(calc, name, { ReadOnly: true });
    await book.recalculate();
    await expect
      .poll(() => book.values("B1:B5", "D1:E3"))
      .toEqual([30, 4, 7, 14, "<> Figure", "n", "day", 0, 45292, 1, 45293]);
    expect(await book.pictures()).toHaveLength(1);
  });

  describe.each([...REPORTS, SEALED])("%s", (name) => {
    test("has its tables, functions, scripts and requirements, and keeps them when saved", async () => {
      const book = await openCopy(calc, name);
      await expectReportTables(book);
      await expect.poll(() => chartData(book)).toEqual(chartOf(3));
      expect([await runScript(book, "count_up"), await book.value("B2")]).toEqual(["", 1]);

      const again = await book.reopen("again.ods");
      expect(parts(calc.path("again.ods"))["meta.xml"]).toMatch(/"CalcPy requirements"[^>]*>numpy pandas&gt;=1\.5</);
      await expectReportTables(again);
      expect([await runScript(again, "reset"), await again.value("B2")]).toEqual(["", 0]);
      await again.set("B1", 2);
      await expect.poll(() => again.values("F11", "B5:B7")).toEqual([4, "north", "south", ""]);
    });

    test.each([{}, { ReadOnly: true }])("compares its texts with nothing to undo, opened with %o", async (options) => {
      const book = await openCopy(calc, name, options);
      await expect.poll(() => labelled(book, "E4:F12")).toEqual(REPORT_FORMULAS);
      expect(await (await book.undoManager()).getAllUndoActionTitles()).toEqual([]);
      expect(await book.formula("F9")).toBe(`=VLOOKUP("b";${py("[['a', 11], ['b', 12]]").slice(1)};2;0)`);
    });

    test("grows with its formulas and its chart, and leaves its fixed array alone", async () => {
      const book = await openCopy(calc, name);
      await expectReportTables(book);
      await book.set("B1", 5);
      await expect.poll(() => book.rows("A4:C9")).toEqual(SALES);
      await expect
        .poll(() => labelled(book, "E4:F12"))
        .toEqual({ ...REPORT_FORMULAS, Total: 31, North: 21, "North days": 3, Doubled: 10 });
      await expect.poll(() => chartData(book)).toEqual(chartOf(5));
      expect(await book.spill("H4")).toBe("H4:I5");
    });
  });

  test.each([{}, { ReadOnly: true }])("tables with the same code open unmodified, with %o", async (options) => {
    const book = await openCopy(calc, TWINS, options);
    await expect.poll(() => book.values("C1:D2", "Locked.C1:D2")).toEqual([2, 2, 20, 20, 1, 1, 2, 2]);
    expect(await book.isModified()).toBe(false);
    expect(await (await book.undoManager()).isUndoPossible()).toBe(false);
  });

  test("locked tables with the same code follow their inputs, and show an error where they would not fit", async () => {
    const book = await openCopy(calc, TWINS);
    await book.fill({ A2: 3, "Locked.A3": 5 });
    await expect.poll(() => book.values("C1:D2", "Locked.C1:D2")).toEqual([2, 3, 20, 30, 5, 5, 10, 10]);
    await book.set("Locked.A2", 3);
    await expect.poll(async () => isError(await book.value("Locked.D1"))).toBe(true);
    await (await book.sheet("Locked")).as("util.XProtectable").unprotect("secret");
    await expect.poll(() => book.values("Locked.C1:D3")).toEqual([5, 5, 10, 10, "", 15]);
  });

  test.each(PROTECTED)("%s compares its texts, and stays protected and unmodified", async (name) => {
    const book = await openCopy(calc, name);
    await expect.poll(() => labelled(book, "D4:E10")).toEqual(PROTECTED_FORMULAS);
    expect(await book.rows("A4:B7")).toEqual(REGIONS.slice(0, 4));
    await expect.poll(async () => [await isProtected(book), await book.isModified()]).toEqual([true, false]);
  });

  test.each(WITH_PASSWORD)("%s gives right values or errors, and right values once unprotected", async (name) => {
    const book = await openCopy(calc, name);
    await expectRightOrError(book, PROTECTED_FORMULAS);
    await expect.poll(async () => [await isProtected(book), await book.isModified()]).toEqual([true, false]);
    await (await book.sheet()).as("util.XProtectable").unprotect("secret");
    await book.recalculate();
    await expect.poll(() => labelled(book, "D4:E10")).toEqual(PROTECTED_FORMULAS);
  });

  test.each([...PROTECTED, ...WITH_PASSWORD])("%s gives no partial answer for a new input", async (name) => {
    const book = await openCopy(calc, name);
    // Cells show #N/A while Python works, so wait for one that comes after the table.
    await book.addSheet("Last");
    await book.set("Last.A1", py("data", "$Sheet1.B1"));
    await expect.poll(() => book.value("Last.A1")).toBe(3);
    await expectRightOrError(book, PROTECTED_FORMULAS);
    await book.set("B1", 4);
    await expect.poll(() => book.value("Last.A1")).toBe(4);
    await expectRightOrError(book, { ...PROTECTED_FORMULAS, Total: 15 });
    await expect.poll(() => isProtected(book)).toBe(true);
  });
});

describe("untrusted", () => {
  const calc = useCalc();

  test.each(REPORTS)("%s shows its saved tables, compares their texts, and runs nothing", async (name) => {
    const book = await openCopy(calc, name);
    await expectReportTables(book);
    // The file has no values for the tables of the nested call and of the name.
    const overCells = Object.entries(REPORT_FORMULAS).filter(([label]) => !["Nested", "Pear"].includes(label));
    await expect
      .poll(() => labelled(book, "E4:F12"))
      .toEqual({ ...Object.fromEntries(overCells), Nested: "#N/A", Pear: "#N/A" });
    expect(await runScript(book, "count_up")).toContain("not trusted");
    expect([await book.value("B2"), calc.kernels]).toEqual([0, []]);
  });

  test.each(REPORTS)("%s draws its chart from the saved table", async (name) => {
    const book = await openCopy(calc, name);
    await expect.poll(() => chartData(book)).toEqual(chartOf(3));
  });

  test.each([...PROTECTED, ...WITH_PASSWORD])("%s gives right values or errors", async (name) => {
    const book = await openCopy(calc, name);
    await expectRightOrError(book, PROTECTED_FORMULAS);
    if (PROTECTED.includes(name)) await expect.poll(() => book.rows("A4:B7")).toEqual(REGIONS.slice(0, 4));
    await expect.poll(async () => [await isProtected(book), await book.isModified()]).toEqual([true, false]);
    expect(calc.kernels).toEqual([]);
  });
});

describe("in a window", () => {
  const calc = useCalc({ visible: true });

  async function openAndTrust(name: string) {
    const book = await openCopy(calc, name);
    await book.focus();
    await click(calc, "Trust");
    await expect.poll(() => book.infobars()).not.toContain("trust");
    return book;
  }

  // Calc writes a button to an .xlsx without its link.
  test("the button of v1-report.ods runs its script after Trust", async () => {
    const book = await openAndTrust("v1-report.ods");
    await book.focus();
    await clickCell(book, "D1");
    await expect.poll(() => book.value("B2")).toBe(1);
    await expect.poll(() => labelled(book, "E4:F12")).toEqual(REPORT_FORMULAS);
  });

  test("v1-report.xlsx shows its requirements and compares its texts after Trust", async () => {
    const book = await openAndTrust("v1-report.xlsx");
    await book.dispatch("org.calcpy:environment");
    await calc.screen.focus("Python Environment");
    await expect.poll(() => textOnScreen(calc), { interval: 200 }).toContain("numpy pandas>=1.5");
    await click(calc, "Close");
    await expect.poll(() => labelled(book, "E4:F12")).toEqual(REPORT_FORMULAS);
  });
});
