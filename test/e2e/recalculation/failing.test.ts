/** Failures among Calc's own calls. `test/unit/failing.test.ts` has the kinds of mistakes and changes. */
import { expect, test } from "vitest";
import { type Book, py, useCalc } from "../../support/calc.ts";

const calc = useCalc();
const shows = (book: Book, address: string, value: unknown) => expect.poll(() => book.value(address)).toEqual(value);
const says = (book: Book, address: string, text: string) => expect.poll(() => book.value(address)).toContain(text);

const OPENING = py(
  "df = pd.DataFrame({'v': [10]})\ndef convert(table, by):\n    factor = 1 / by\n    table['v'] *= factor\n0",
);

test("a missing bracket fails the cells below, and a misspelt column does not", async () => {
  const book = await calc.blank({ A1: OPENING, A2: py("0"), A3: py("df.v.sum()"), B3: "=PY.ERROR(A3)" });
  await book.set("A2", py("df['v'] = df['v'] * (1.2"));
  await says(book, "B3", "A2 failed: SyntaxError");
  await book.set("A2", py("df['v'] = df['v'] * (1.2); 0"));
  await shows(book, "A3", 12);
  await book.set("A2", py("df['typo'].sum()"));
  await shows(book, "A3", 10);
});

test.each([
  ["raises", 0],
  ["has an error for its argument", "=1/0"],
])("a cell that %s before its function changes a frame fails the frame's readers", async (_, argument) => {
  const cells = { A1: OPENING, B2: argument, A2: py("convert(df, data)", "B2"), A3: py("df.v.sum()") };
  const book = await calc.blank({ ...cells, B3: "=PY.ERROR(A3)" });
  await says(book, "B3", "A2 failed");
  await book.set("B2", 2);
  await shows(book, "A3", 5);
});

test.each([
  ["raise", 0],
  ["have errors for arguments", "=1/0"],
])("so does a filled column whose cells all %s", async (_, argument) => {
  const book = await calc.blank({ A1: OPENING, B1: argument, A5: py("df.v.sum()"), B5: "=PY.ERROR(A5)" });
  await book.fill({ A2: py("convert(df, data)", "$B$1"), A3: py("convert(df, data)", "$B$1") });
  await says(book, "B5", " failed");
  await book.set("B1", 2);
  await shows(book, "A5", 2.5);
});

test("a row of a filled column that only reads fails alone, and the formulas stay as they are", async () => {
  const formula = (row: number) => py("df.v.sum() // int(data) if data else df['typo']", `B${row}`);
  const book = await calc.blank({ A1: OPENING, B2: 0, B3: 5, A2: formula(2), A3: formula(3), A4: py("len(df)") });
  expect([await book.value("A3"), await book.value("A4")]).toEqual([2, 1]);
  expect(await book.formula("A3")).not.toContain("AT(");
});
