/** What a table looks like: each cell's own format, headers, widths, and the user's formats. */
import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { isTyping } from "../../../src/sheet/dispatch.ts";
import { Document } from "../../../src/sheet/document.ts";
import { byIndex, get, set } from "../../../src/uno/helpers.ts";
import { float, long } from "../../../src/uno/types.ts";
import { type Book, py, useCalc } from "../../support/calc.ts";

const SERIES = py("pd.Series([10, 20, 30], index=pd.date_range('2025-05-01', periods=3))");
const EQUAL = 2;
const [STANDARD, LEFT, RIGHT] = [0, 1, 3];

const texts = async (book: Book, ...cells) => {
  const found: string[] = [];
  for (const cell of cells) found.push(await book.text(cell));
  return found;
};
const column = async (book: Book, cell) =>
  byIndex(await (await book.range(cell)).as("table.XColumnRowRange").getColumns(), 0);
const widthOf = async (book: Book, cell) => get<number>(await column(book, cell), "Width");
const command = (book: Book, cells, name) => book.select(cells).then(() => book.dispatch(`.uno:${name}`));

describe("with no window", () => {
  const calc = useCalc();

  async function spilled(cells, area) {
    const book = await calc.blank(cells);
    await expect.poll(() => book.spill(area.split(":")[0])).toBe(area);
    return book;
  }

  describe.each([
    { first: "a date", formula: SERIES, format: undefined },
    { first: "in the user's format", formula: py("[[1, 10], [2, 20], [3, 30]]"), format: "YYYY-MM-DD" },
  ])("beside a first cell that is $first, numbers stay numbers", ({ formula, format }) => {
    const WAYS: Record<string, [(book: Book) => Promise<unknown>, string]> = {
      "as they are": [async () => {}, "B"],
      "when moved": [(book) => book.move("A1:B3", "D1"), "E"],
      "when moved and undone": [(book) => book.move("A1:B3", "D1").then(() => book.undo()), "B"],
      "in a copy": [(book) => book.copy("A1:B3", "D1"), "E"],
      "when cleared and undone": [(book) => book.clear("A1:B3").then(() => book.undo()), "B"],
      "when a row is inserted": [(book) => command(book, "A2", "InsertRowsBefore"), "B"],
      "when that is undone": [(book) => command(book, "A2", "InsertRowsBefore").then(() => book.undo()), "B"],
      "and redone": [
        (book) =>
          command(book, "A2", "DeleteRows")
            .then(() => book.undo())
            .then(() => book.redo()),
        "B",
      ],
    };

    test.each(Object.keys(WAYS))("%s", async (way) => {
      const book = await spilled({ A1: formula }, "A1:B3");
      if (format) await book.format("A1", format);
      const [edit, letter] = WAYS[way];
      await edit(book);
      await book.recalculate();
      await expect.poll(() => texts(book, `${letter}1`, `${letter}3`)).toEqual(["10", "30"]);
    });

    test.each(["ods", "xlsx"])("in a reopened .%s", async (extension) => {
      const made = await spilled({ A1: formula }, "A1:B3");
      if (format) await made.format("A1", format);
      const book = await made.reopen(`types.${extension}`);
      await book.recalculate();
      await expect.poll(() => texts(book, "B1", "B3")).toEqual(["10", "30"]);
    });
  });

  test("the user's formats of a whole column extend as it grows, and those of one cell do not", async () => {
    const code = "pd.DataFrame({'n': range(data), 'cost': [1234567.5] * data})";
    const book = await spilled({ F1: 2, A1: py(code, "F1") }, "A1:B3");
    await book.format("B2:B3", "[$$-409]#,##0.00");
    await set(await book.range("B2:B3"), { CharWeight: float(150) });
    await set(await book.range("A3"), { CellBackColor: long(0xff0000) });
    await book.set("F1", 4);
    await book.recalculate();
    expect([await texts(book, "A5", "B5"), await book.property("B5", "CharWeight")]).toEqual([
      ["3", "$1,234,567.50"],
      150,
    ]);
    expect(await book.property("A4", "CellBackColor")).toBe(-1);
  });

  test("a Styler and calc.table bring their formats, which follow the result and go with it", async () => {
    const frame = "pd.DataFrame({'share': [0.25, data]})";
    const styled = `${frame}.style.format('{:.1%}').highlight_max(props='background-color: #ff0000; font-weight: bold')`;
    const table = py(`calc.table(${frame}, formats={'share': '0.000'})`, "F1");
    const book = await spilled({ F1: 0.5, C1: table, A1: py(styled, "F1") }, "A1:A3");
    const colours = () => Promise.all(["A2", "A3"].map((cell) => book.property(cell, "CellBackColor")));
    await expect.poll(() => texts(book, "A2", "A3", "C3")).toEqual(["25.0%", "50.0%", "0.500"]);
    expect([await colours(), await book.property("A3", "CharWeight")]).toEqual([[-1, 0xff0000], 150]);
    await book.set("F1", 0.1);
    expect(await colours()).toEqual([0xff0000, -1]);
    await book.clear("A1:A3");
    expect([await colours(), await book.property("A2", "CellStyle")]).toEqual([[-1, -1], "Default"]);
  });

  test("headers line up with their values, and leave nothing behind", async () => {
    const code = "pd.DataFrame({'name': ['a'], 'n': [data], 2025: ['b']})";
    const book = await spilled({ F1: 1, A1: py(code, "F1") }, "A1:C2");
    const sides = () => Promise.all(["A1", "B1", "C1"].map((cell) => book.property(cell, "HoriJustify")));
    await expect.poll(sides).toEqual([STANDARD, RIGHT, LEFT]);
    await book.set("F1", "text");
    expect(await sides()).toEqual([STANDARD, STANDARD, LEFT]);
    await book.clear("A1:C2");
    expect(await sides()).toEqual([STANDARD, STANDARD, STANDARD]);
  });

  test("columns that nobody has sized widen until all is printed, and the label of a figure is not", async () => {
    const code =
      "[['A rather long name of a product', pd.Timestamp('2025-05-01 12:34:56'), data, 'Another long text']]";
    const book = await calc.blank({ A9: 1 });
    await set(await column(book, "D1"), { Width: long(1800) });
    await book.fill({ A1: py(code, "A9"), A3: py("plt.figure(figsize=(1, 1))") });
    await expect.poll(() => book.spill("A1")).toBe("A1:D1");
    const standard = await widthOf(book, "H1");
    expect(await widthOf(book, "C1")).toBe(standard);
    await book.set("A9", 123456789012345);
    const printed = execFileSync("pdftotext", ["-layout", await book.saveCopy("widths.pdf"), "-"], {
      encoding: "utf8",
    });
    for (const text of await texts(book, "A1", "B1", "C1")) expect(printed).toContain(text);
    expect([await book.text("A3"), printed.includes("Figure")]).toEqual(["<> Figure", false]);
    expect(Math.abs((await widthOf(book, "D1")) - 1800)).toBeLessThan(4);
  });

  test.each([
    ["numbers", "np.full((int(xl('A1')), 3), 1.5)"],
    ["dates and numbers", "pd.DataFrame({'d': pd.date_range('2024-01-30', periods=int(xl('A1')) - 1), 'n': 1.5})"],
  ])("undoing and redoing a table of %s leaves no format that rounds", async (_, code) => {
    const book = await calc.blank({ A1: 4, F5: py(code) });
    await expect.poll(() => book.text("G8")).toBe("1.5");
    await book.set("A1", 3);
    await expect.poll(() => book.text("G8")).toBe("");
    for (const [action, cell] of [["undo", "G8"], ["redo", "G7"], ["undo", "G8"], ["undo"], ["redo", "G8"]]) {
      await book[action]();
      if (cell) await expect.poll(() => texts(book, "G6", cell)).toEqual(["1.5", "1.5"]);
      else expect(await book.property("G6", "NumberFormat")).toBe(0);
    }
  });

  test("a copy that a macro has torn by a filter is given no format that rounds", async () => {
    const book = await calc.blank({ "A5:A9": [["key"], [1], [1], [2], [1]], I6: py("[data, 2, 3]", "$C$1"), C1: 1.5 });
    await expect.poll(() => book.spill("I6")).toBe("I6:I8");
    const list = (await book.range("A5:A9")).as("sheet.XSheetFilterable");
    const filter = await list.createFilterDescriptor(true);
    await set(filter, { ContainsHeader: true });
    await filter.setFilterFields([{ Field: 0, Operator: EQUAL, IsNumeric: true, NumericValue: 1 }]);
    await list.filter(filter);
    await book.move("I6:I8", "J6", "copyRange");
    await book.set("C1", 2.5);
    expect(await texts(book, "I6", "J6")).toEqual(["2.5", "2.5"]);
  });
});

describe("with a window", () => {
  const calc = useCalc({ visible: true });

  test("typing in a table and undoing that leaves its formats", async () => {
    const code = "pd.DataFrame({'day': pd.date_range('2025-05-01', periods=3), 'cost': [1, 2, 3]})";
    const book = await calc.blank({ A1: py(code) });
    await expect.poll(() => book.spill("A1")).toBe("A1:B4");
    // Not the user's: 26.8 drops those, from its own arrays too.
    const look = async () => [await texts(book, "A2", "A4", "B2", "B4"), await book.property("A1", "CellStyle")];
    const before = await look();
    await book.focus("A3");
    calc.screen.type("7");
    // Before 26.8, Calc refuses the entry with a message. Return closes that, or ends the entry.
    const document = new Document({ context: calc.office.context } as any, book.model);
    const messages = () => calc.screen.windows("^(Information|LibreOffice [0-9.]+)$").length;
    const isWaiting = async () => messages() > 0 || (await isTyping(document));
    await expect.poll(isWaiting).toBe(true);
    await expect.poll(() => calc.screen.keys("Return") ?? isWaiting(), { interval: 500 }).toBe(false);
    await book.focus("D1");
    if ((await book.value("A3")) === 7) calc.screen.keys("ctrl+z");
    await expect.poll(() => book.spill("A1")).toBe("A1:B4");
    await book.recalculate();
    await expect.poll(look).toEqual(before);
  });
});
