import { expect, test } from "vitest";
import { numbersAsText } from "../../src/sheet/numbers-as-text.ts";
import { toGrid } from "../../src/sheet/ranges.ts";

const found = (cells: unknown[], headerRows = 0) =>
  numbersAsText(toGrid(cells.map((cell) => [cell])), headerRows).map(({ text }) => text);

test.each([
  ...["10", "-4", "0", "0.5", ",5", " 7 ", "7\u00a0", "1,200.50", "1.200,50", "1 200,50", "1\u202f200", "1'200.50"],
  ...["12,34,567.00", "1.200.000", "1.5E+03", "12%", "$1,200", "1.200,50 €", "(300)", "−2"],
])("%j is a number, among others or among real ones", (text) => {
  expect([found(["Amount", text, "3"]), found([1, 2, text])]).toEqual([[text], [text]]);
});

test.each([
  ["postcodes with a leading zero", ["10115", "1067", "01067"]],
  ["codes of one length", ["10115", "80331", "20095"]],
  ["a title that says so", ["Customer ID", "1", "22", "333"]],
  ["a title in camel case", ["orderId", "1", "22"]],
  ["telephone numbers", ["+49301234567", "+4989123456"]],
  ["card numbers", ["4111111111111111", "12"]],
  ["dates and versions", ["2026-01-02", "1.2.2026", "1.2.3", "10.0.0.1"]],
  ["words, of which one is a number", ["Film", "Alien", "300", "Heat"]],
  ["numbers with gaps", [1, "n/a", 3, "-"]],
  ["one cell", ["10"]],
])("no warning for %s", (_, cells) => {
  expect(found(cells)).toEqual([]);
});

test("a header may be a year, and a title that only ends like a code's is none", () => {
  expect([found(["2025", 1, 2], 1), found(["Paid", "1", "2"])]).toEqual([[], ["1"]]);
});

test("each column is judged by itself, to its last row", () => {
  const rows: unknown[][] = Array.from({ length: 50_000 }, (_, row) => [`name ${row}`, row, `00${row}`]);
  rows.push(["last", "5", "007"]);
  expect(numbersAsText(toGrid(rows))).toEqual([{ row: 50_000, column: 1, text: "5" }]);
});

test("a row is one list", () => {
  expect(numbersAsText(toGrid([[1, 2, "3"]]))).toEqual([{ row: 0, column: 2, text: "3" }]);
});
