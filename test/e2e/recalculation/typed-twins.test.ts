/** With AutoCalculate off, Calc calculates a typed formula once. It must not get the result of a twin. */
import { describe, expect, test } from "vitest";
import { type Book, py, useCalc } from "../../support/calc.ts";

const NEXT = py("x + 1");
const X = { A1: py("x = 1"), A3: py("x = 5") };
const READ = py("xl('C1') * 10");

/** The cells beforehand, where the twin is typed, and what a fresh run gives for the first cell and for it. */
const CASES: [name: string, cells: object, place: string, formula: string, first: string, values: unknown[]][] = [
  ["below another value of its variable", { ...X, A2: NEXT }, "A4", NEXT, "A2", [2, 6]],
  ["above it", { ...X, A4: NEXT }, "A2", NEXT, "A4", [6, 2]],
  ["far below it", { ...X, A2: NEXT }, "Z900", NEXT, "A2", [2, 6]],
  ["above any value", { A3: py("x = 5"), A4: NEXT }, "A2", NEXT, "A4", [6, "#NAME?"]],
  ["in a larger formula", { ...X, A2: NEXT }, "A4", '=1+PY("x + 1")', "A2", [2, 7]],
  ["with an argument", { ...X, A2: py("x + data", "7") }, "A4", py("x + data", "7"), "A2", [8, 12]],
  ["beside two others", { ...X, A2: NEXT, B2: NEXT }, "A4", NEXT, "B2", [2, 6]],
  ["that changes a variable", { A1: py("x = 1"), A2: py("x += 1; x") }, "A4", py("x += 1; x"), "A2", [2, 3]],
  ["of a spill", { ...X, A2: py("[[x, 0]]") }, "A4", py("[[x, 0]]"), "A2", [1, 5]],
  ["on another sheet", { C1: 1, "Two.C1": 2, A2: READ }, "Two.A2", READ, "A2", [10, 20]],
];

describe.each([
  ["with no window", false],
  ["with a window", true],
])("%s", (_, visible) => {
  const calc = useCalc({ visible });

  async function manual(cells: object, first: string, value: unknown) {
    const book = await calc.blank();
    await book.addSheet("Two");
    await book.fill(cells);
    await expect.poll(() => book.value(first)).toBe(value);
    // While cells still wait for their first result, an edit joins that calculation, AutoCalculate or not.
    await expect.poll(() => book.values(...Object.keys(cells))).not.toContain("#N/A");
    // Work that is left from before would take the next edit along.
    await book.saveCopy("at-rest.csv");
    await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(false);
    return book;
  }

  async function type(book: Book, place: string, text: string) {
    await book.goTo(place);
    await book.dispatch(".uno:EnterString", { StringName: text });
  }

  test.each(CASES)("a twin %s shows its own result", async (_, cells, place, formula, first, values) => {
    const book = await manual(cells, first, values[0]);
    await type(book, place, formula);
    await expect.poll(() => book.values(first, place)).toEqual(values);
    await book.dispatch(".uno:Calculate");
    await expect.poll(() => book.values(first, place)).toEqual(values);
  });

  test("so does each of several, and the other cells still wait for F9", async () => {
    const book = await manual({ ...X, C1: 1, A2: NEXT, B2: py("x * 100"), D1: READ }, "D1", 10);
    await type(book, "C1", "2");
    await type(book, "A4", NEXT);
    await expect.poll(() => book.values("A2", "A4")).toEqual([2, 6]);
    await type(book, "B4", py("x * 100"));
    await expect.poll(() => book.values("B2", "B4", "D1")).toEqual([100, 500, 10]);
    await book.dispatch(".uno:Calculate");
    await expect.poll(() => book.values("A4", "B4", "D1")).toEqual([6, 500, 20]);
  });

  test.runIf(visible)("so does one that is typed with keys, though Enter moves the cursor on", async () => {
    const book = await manual({ ...X, A2: NEXT }, "A2", 2);
    await book.goTo("A4");
    await calc.screen.focus("LibreOffice Calc");
    calc.screen.type(NEXT);
    calc.screen.keys("Return");
    await expect.poll(() => book.values("A2", "A4")).toEqual([2, 6]);
  });
});
