/** Ordinary edits after which the sheet must show what a fresh run gives. Nothing here prompts the engine to look. */
import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { columnName } from "../../../src/sheet/area.ts";
import { propertyValues, set } from "../../../src/uno/helpers.ts";
import { long, struct, typed } from "../../../src/uno/types.ts";
import { type Book, py, useCalc } from "../../support/calc.ts";
import { textOnScreen } from "../../support/ui.ts";

type Edit = (book: Book) => Promise<unknown>;

const calc = useCalc();
const ERROR = /^(#|Err:)/;
const [DOWN, RIGHT] = [1, 2];
const [UP, LEFT] = [1, 2];

const shows = (book: Book, addresses: string, values: unknown[]) =>
  expect.poll(() => book.values(...addresses.split(" "))).toEqual(values);
const column = <T>(length: number, value: (row: number) => T) => Array.from({ length }, (_, i) => [value(i + 1)]);
const columns = async (book: Book) => (await book.sheet()).as("table.XColumnRowRange").getColumns();
const movement = async (book: Book) => (await book.sheet()).as("sheet.XCellRangeMovement");
const calculatable = (book: Book) => book.model.as("sheet.XCalculatable");
const rename = async (book: Book, name: string) => (await book.sheet()).as("container.XNamed").setName(name);

function command(selection: string, name: string, args = {}): Edit {
  return async (book) => {
    await book.select(selection);
    await book.dispatch(`.uno:${name}`, args);
  };
}

/** As a macro does that wants no flicker. */
function locked(edit: Edit): Edit {
  return async (book) => {
    await book.model.as("frame.XModel").lockControllers();
    await edit(book).finally(() => book.model.as("frame.XModel").unlockControllers());
  };
}

const type = (book: Book, address: string, text: string) => command(address, "EnterString", { StringName: text })(book);

describe("a cell that was read is deleted", () => {
  const row3: Edit = async (book) => (await book.allRows()).removeByIndex(2, 1);
  const deletions: [string, Edit][] = [
    ["its row, by API", row3],
    ["its row, by command", command("A3", "DeleteRows")],
    ["its row, with controllers locked", locked(row3)],
    ["the cell alone, by API", async (book) => (await movement(book)).removeRange(await book.address("A3"), UP)],
    ["the cell alone, by command", command("A3", "DeleteCell", { Flags: "U" })],
  ];

  describe.each([
    ["xl()", { C1: py("xl('A3')") }],
    ["a variable", { B1: py("x = xl('A3')"), C1: py("x") }],
  ])("through %s", (_through, cells) => {
    test.each(deletions)("%s", async (_how, remove) => {
      const book = await calc.blank({ "A2:A4": [[1], [2], [3]], ...cells });
      await shows(book, "C1", [2]);
      await remove(book);
      await shows(book, "C1", [3]);
      await book.set("A3", 9);
      await shows(book, "C1", [9]);
    });
  });

  test.each<[string, Edit]>([
    ["by API", async (book) => (await columns(book)).removeByIndex(2, 1)],
    ["by command", command("C1", "DeleteColumns")],
  ])("its column, %s", async (_how, remove) => {
    const book = await calc.blank({ "B1:D1": [[1, 2, 3]], A3: py("xl('C1')") });
    await shows(book, "A3", [2]);
    await remove(book);
    await shows(book, "A3", [3]);
    await type(book, "C1", "9");
    await shows(book, "A3", [9]);
  });

  test("with all the rows of a large range", async () => {
    const book = await calc.blank({ "A2:A6001": column(6000, (row) => (row > 3000 ? 2 : 1)) });
    await book.set("C1", py("xl('A2:A3001')[0].sum()"));
    await shows(book, "C1", [3000]);
    await (await book.allRows()).removeByIndex(1, 3000);
    await shows(book, "C1", [6000]);
    await book.set("A1500", 9);
    await shows(book, "C1", [6007]);
  });

  test("with its sheet, which then comes back", async () => {
    const book = await calc.blank();
    await book.addSheet("Two");
    await book.fill({ "Two.A1": 1, C1: py("xl('Two.A1')") });
    await shows(book, "C1", [1]);
    await (await book.sheets()).removeByName("Two");
    await shows(book, "C1", ["#REF!"]);
    await book.undo();
    await shows(book, "C1", [1]);
    await book.set("Two.A1", 9);
    await shows(book, "C1", [9]);
  });

  test("from the middle of a PY.REF", async () => {
    const book = await calc.blank({ "A2:A4": [[1], [2], [3]], C1: py("sum(data)", "PY.REF(A2:A4)") });
    await shows(book, "C1", [6]);
    await row3(book);
    await shows(book, "C1", [4]);
    await book.set("A3", 9);
    await shows(book, "C1", [10]);
  });
});

describe("an insertion is undone", () => {
  const insertions: [string, Edit, Edit][] = [
    ["a row, by API", async (book) => (await book.allRows()).insertByIndex(2, 1), (book) => book.undo()],
    ["a row, by command", command("C3", "InsertRowsBefore"), (book) => book.dispatch(".uno:Undo")],
    ["a column, by API", async (book) => (await columns(book)).insertByIndex(2, 1), (book) => book.undo()],
    ["a column, by command", command("C3", "InsertColumnsBefore"), (book) => book.dispatch(".uno:Undo")],
    ["a cell, by command", command("C3", "InsertCell", { Flags: "V" }), (book) => book.dispatch(".uno:Undo")],
  ];

  describe.each([
    ["xl()", { B1: py("xl('C3') or 0") }],
    ["a variable", { A1: py("x = xl('C3') or 0"), B1: py("x") }],
    ["a large range", { B1: py("xl('C3:C3000').head(1).fillna(0).sum().sum()") }],
  ])("under %s", (_what, cells) => {
    test.each(insertions)("%s", async (_how, insert, undo) => {
      const book = await calc.blank({ "C2:C4": [[1], [2], [3]], ...cells });
      await shows(book, "B1", [2]);
      await insert(book);
      await shows(book, "B1", [0]);
      await undo(book);
      await shows(book, "B1", [2]);
      await book.set("C3", 9);
      await shows(book, "B1", [9]);
    });
  });
});

describe("a Python cell comes and goes where a block of formulas was deleted", () => {
  async function comesAndGoes(book: Book, address: string, reader: string) {
    await shows(book, reader, [10]);
    await book.set(address, py("x = 2"));
    await shows(book, reader, [20]);
    await book.clear(address);
    await shows(book, reader, [10]);
  }

  test.each<[string, Edit]>([
    ["by API", async (book) => (await book.allRows()).removeByIndex(39, 121)],
    ["by command", command("A40:A160", "DeleteRows")],
  ])("rows, %s", async (_how, remove) => {
    const book = await calc.blank({ C1: py("x = 1"), "A2:A300": column(299, () => "=1+1"), C290: py("x * 10") });
    await shows(book, "C290", [10]);
    await remove(book);
    await comesAndGoes(book, "C60", "C169");
  });

  test("columns", async () => {
    const book = await calc.blank({ A3: py("x = 1"), [`B1:${columnName(299)}1`]: [Array(299).fill("=1+1")] });
    await book.set(`${columnName(289)}3`, py("x * 10"));
    await shows(book, `${columnName(289)}3`, [10]);
    await (await columns(book)).removeByIndex(39, 121);
    await comesAndGoes(book, `${columnName(59)}3`, `${columnName(168)}3`);
  });
});

describe("cells shift through a part of what was read", () => {
  const down: Edit = async (book) => (await movement(book)).insertCells(await book.address("A1"), DOWN);

  describe.each([
    ["a small range", { D1: py("xl('A2:B3').sum().sum()") }],
    ["a variable", { C1: py("df = xl('A2:B3')"), D1: py("df.sum().sum()") }],
    ["a large range", { D1: py("xl('A2:B3000').head(2).sum().sum()") }],
    ["PY.REF", { D1: py("sum(v or 0 for row in data for v in row)", "PY.REF(A2:B3)") }],
  ])("of %s", (_what, cells) => {
    test.each<[string, Edit, number]>([
      ["down, by API", down, 101],
      ["down, by command", command("A1", "InsertCell", { Flags: "V" }), 101],
      ["down, with controllers locked", locked(down), 101],
      ["up, by API", async (book) => (await movement(book)).removeRange(await book.address("A1"), UP), 2],
      ["up, by command", command("A1", "DeleteCell", { Flags: "U" }), 2],
    ])("%s", async (_how, shift, sum) => {
      const book = await calc.blank({ "A1:A3": [[100], [1], [2]], ...cells });
      await shows(book, "D1", [3]);
      await shift(book);
      await shows(book, "D1", [sum]);
    });
  });

  test.each<[string, Edit, number]>([
    ["right, by API", async (book) => (await movement(book)).insertCells(await book.address("A1"), RIGHT), 101],
    ["right, by command", command("A1", "InsertCell", { Flags: ">" }), 101],
    ["left, by API", async (book) => (await movement(book)).removeRange(await book.address("A1"), LEFT), 2],
  ])("%s", async (_how, shift, sum) => {
    const book = await calc.blank({ "A1:C1": [[100, 1, 2]], A4: py("xl('B1:C2').sum().sum()") });
    await shows(book, "A4", [3]);
    await shift(book);
    await shows(book, "A4", [sum]);
  });
});

describe.each<[string, Edit]>([
  ["F9", (book) => book.dispatch(".uno:Calculate")],
  ["Ctrl+Shift+F9", (book) => book.dispatch(".uno:CalculateHard")],
  ["calculate()", (book) => calculatable(book).calculate()],
  ["calculateAll()", (book) => calculatable(book).calculateAll()],
])("with AutoCalculate off, %s brings up to date", (_key, recalculate) => {
  const twice = { C1: py("x = data", "A1"), C2: py("x * 10") };

  async function manual(cells, addresses: string, before: unknown[]) {
    const book = await calc.blank({ A1: 1 });
    await calculatable(book).enableAutomaticCalculation(false);
    await book.fill(cells);
    await recalculate(book);
    await shows(book, addresses, before);
    await type(book, "A1", "2");
    await recalculate(book);
    return book;
  }

  test.each<[string, object, string, unknown[], unknown[]]>([
    ["xl()", { C1: py("xl('A1')") }, "C1", [1], [2]],
    ["xl() of a large range", { C1: py("xl('A1:B3000').sum().sum()") }, "C1", [1], [2]],
    ["xl() of a formula", { B1: "=A1*10", C1: py("xl('B1')"), D1: "=C1+1" }, "C1:D1", [10, 11], [20, 21]],
    ["PY.REF", { C1: py("data", "PY.REF(A1)") }, "C1", [1], [2]],
    ["a variable from an argument", twice, "C1:C2", [1, 10], [2, 20]],
    ["a variable from xl()", { C1: py("x = xl('A1')"), C2: py("x * 10") }, "C1:C2", [1, 10], [2, 20]],
    [
      "a filled column",
      {
        C1: py("x = data", "A1"),
        "B2:B41": column(40, Number),
        "C2:C41": column(40, (n) => py("x * data", `B${n + 1}`)),
      },
      "C2:C41",
      column(40, Number).flat(),
      column(40, (n) => n * 2).flat(),
    ],
    ["a spill", { C1: py("[7] * (data + 1)", "A1") }, "C1:C4", [7, 7, "", ""], [7, 7, 7, ""]],
    [
      "a spill and its reader",
      { C1: py("[7] * (xl('A1') + 1)"), E1: py("xl('C1#')[0].sum()") },
      "C1:C3 E1",
      [7, 7, "", 14],
      [7, 7, 7, 21],
    ],
  ])("%s", async (_what, cells, addresses, before, after) => {
    await shows(await manual(cells, addresses, before), addresses, after);
  });

  test("what is saved", async () => {
    const book = await manual(twice, "C1:C2", [1, 10]);
    expect(readFileSync(await book.saveCopy("manual.csv"), "utf8")).toBe("2,,2\n,,20\n");
  });
});

describe("a number format changes the type that is read", () => {
  describe.each([
    ["xl()", { C1: py("type(xl('A1')).__name__") }],
    ["PY.REF", { C1: py("type(data).__name__", "PY.REF(A1)") }],
    ["a variable", { B1: py("x = xl('A1'); 0"), C1: py("type(x).__name__") }],
    ["a large PY.REF", { C1: py("type(data[0]).__name__", "PY.REF(A1:A3000)") }],
    ["a large range", { C1: py("'datetime' if xl('A1:A3000')[0].dtype.kind == 'M' else 'int'") }],
  ])("by %s", (_what, cells) => {
    test.each<[string, Edit]>([
      ["by API", (book) => book.format("A1", "YYYY-MM-DD")],
      ["by command", command("A1", "NumberFormatDate")],
    ])("%s, and back by undo", async (_how, format) => {
      const book = await calc.blank({ A1: 45000, ...cells });
      await shows(book, "C1", ["int"]);
      await format(book);
      await shows(book, "C1", ["datetime"]);
      await book.undo();
      await shows(book, "C1", ["int"]);
    });
  });

  test("through a cell style", async () => {
    const book = await calc.blank({ A1: 45000, B1: 0 });
    await book.format("B1", "YYYY-MM-DD");
    await set(await book.range("A1"), { CellStyle: "Good" });
    await book.set("C1", py("type(xl('A1')).__name__"));
    await shows(book, "C1", ["int"]);
    const families = await book.model.as("style.XStyleFamiliesSupplier").getStyleFamilies();
    const style = await (await families.getByName("CellStyles")).as("container.XNameAccess").getByName("Good");
    await set(style, { NumberFormat: long(await book.property("B1", "NumberFormat")) });
    await shows(book, "C1", ["datetime"]);
  });
});

describe("refs follow their range", () => {
  const place = "f'{refs[0].sheet} {refs[0].address}'";

  describe.each([
    ["in the cell", { "Far.B1": py(place, "PY.REF($Sheet1.A2)") }],
    ["through a variable", { "Far.A1": py(`at = ${place}`, "PY.REF($Sheet1.A2)"), "Far.B1": py("at") }],
  ])("%s", (_where, cells) => {
    test.each<[string, Edit, string]>([
      ["a row is inserted by API", async (book) => (await book.allRows()).insertByIndex(0, 1), "Sheet1 A3"],
      ["a column is inserted by command", command("A1", "InsertColumnsBefore"), "Sheet1 B2"],
      ["the cell is moved", (book) => book.move("A2", "D7"), "Sheet1 D7"],
      ["the sheet is renamed by API", (book) => rename(book, "Costs"), "Costs A2"],
      ["the sheet is renamed by command", command("A1", "RenameTable", { Name: "Costs" }), "Costs A2"],
    ])("%s", async (_how, edit, expected) => {
      const book = await calc.blank({ A2: 5 });
      await rename(book, "Sheet1");
      await book.addSheet("Far");
      await book.fill(cells);
      await shows(book, "Far.B1", ["Sheet1 A2"]);
      await edit(book);
      await shows(book, "Far.B1", [expected]);
    });
  });

  test("on the formula's own sheet, as does calc.cell", async () => {
    const book = await calc.blank({ A2: 5, C2: py(place, "PY.REF(A2)"), D2: py("f'{calc.cell.sheet} {calc.cell}'") });
    await rename(book, "Old");
    await shows(book, "C2:D2", ["Old A2", "Old D2"]);
    await (await book.allRows()).insertByIndex(0, 1);
    await rename(book, "New");
    await shows(book, "C3:D3", ["New A3", "New D3"]);
  });
});

describe("a scenario's copy of a Python cell sets no variable", () => {
  async function withScenario(rate: string) {
    const book = await calc.blank({ A1: 2, B1: rate });
    await book.addSheet("Later");
    await book.set("Later.A1", py("rate * 100"));
    await shows(book, "Later.A1", [200]);
    const scenarios = await (await book.sheet()).as("sheet.XScenariosSupplier").getScenarios();
    await scenarios.addNewByName("Low", [await book.address("A1:B1")], "");
    await book.set("A1", 3);
    return book;
  }

  describe.each([
    ["an argument", py("rate = data", "A1")],
    ["xl()", py("rate = xl('A1')")],
  ])("that comes from %s", (_what, rate) => {
    test("after an edit", async () => {
      await shows(await withScenario(rate), "Later.A1", [300]);
    });

    test.each<[string, Edit]>([
      ["saving", (book) => book.saveCopy("scenario.ods")],
      ["a hard recalculation", (book) => book.dispatch(".uno:CalculateHard")],
    ])("after %s", async (_what, step) => {
      const book = await withScenario(rate);
      await step(book);
      await shows(book, "Later.A1", [300]);
      await book.set("A1", 4);
      await shows(book, "Later.A1", [400]);
    });

    test("after reopening", async () => {
      const book = await (await withScenario(rate)).reopen("scenario.ods");
      await book.set("A1", 4);
      await shows(book, "Later.A1", [400]);
    });
  });
});

describe("a cell stays right when its code is also in", () => {
  const inName = (book: Book, call: string) => book.name("Same", call).then(() => book.set("E5", "=Same"));
  async function inConditionalFormat(book: Book, call: string) {
    const rules = await book.property("E5", "ConditionalFormat");
    const FORMULA = typed("sheet.ConditionOperator", 9);
    await rules.addNew(propertyValues({ Operator: FORMULA, Formula1: `${call}>0`, StyleName: "Good" }));
    await set(await book.range("E5"), { ConditionalFormat: rules });
    await book.set("E5", 1);
    // Calc tests a condition only when it draws the cell.
    await book.saveCopy("drawn.pdf");
  }

  describe.each([
    ["a name", inName],
    ["a conditional format", inConditionalFormat],
  ])("%s", (_where, copy) => {
    test.each([
      ["xl()", py("xl('A1') * 10")],
      ["a variable", py("x * 10")],
    ])("with %s", async (_what, formula) => {
      const book = await calc.blank({ A1: 2, B1: py("x = data", "A1"), C1: formula });
      await shows(book, "C1", [20]);
      await copy(book, formula.slice(1));
      await book.set("A1", 3);
      await shows(book, "C1", [30]);
    });

    test("with an assignment, which counts only in the cell", async () => {
      const book = await calc.blank({ A1: 2, A2: 7, B1: py("x = data", "$A$1"), C1: py("x * 10") });
      await shows(book, "C1", [20]);
      await copy(book, py("x = data", "$A$2").slice(1));
      await book.set("A1", 3);
      await shows(book, "B1:C1", [3, 30]);
      await book.recalculate();
      await book.set("A1", 4);
      await shows(book, "B1:C1", [4, 40]);
    });
  });
});

describe("Multiple Operations", () => {
  const UNLOCKED = { IsLocked: false, IsFormulaHidden: false, IsHidden: false, IsPrintHidden: false };

  async function table(cells) {
    const book = await calc.blank({ A1: 2, "D1:D2": [[7], [9]], ...cells });
    await shows(book, "C1", [20]);
    const cell = (Column: number) => ({ Sheet: 0, Column, Row: 0 });
    const BY_COLUMN = 0;
    const operation = (await book.range("D1:E2")).as("sheet.XMultipleOperation");
    await operation.setTableOperation(await book.address("C1"), BY_COLUMN, cell(0), cell(0));
    return book;
  }

  test.each([
    ["xl()", { C1: py("xl('A1') * 10") }],
    ["PY.REF", { C1: py("data * 10", "PY.REF(A1)") }],
    ["a variable", { B1: py("x = data", "A1"), C1: py("x * 10") }],
    ["an argument and a variable", { B1: py("x = data", "A1"), C1: py("x * 5 + data * 5", "A1") }],
    ["a formula over xl()", { B1: py("xl('A1')"), C1: "=B1*10" }],
    ["an ordinary formula", { C1: "=A1*10" }],
    ["an argument", { C1: py("data * 10", "A1") }],
    ["an argument, beside a variable that it does not reach", { B1: py("k = 10"), C1: py("data * k", "A1") }],
    ["an argument that sets a variable", { C1: py("y = data * 10", "A1") }],
  ])("through %s gives the right numbers", async (_what, cells) => {
    const book = await table(cells);
    await shows(book, "C1 E1:E2", [20, 70, 90]);
    await book.fill({ A1: 3, D2: 11 });
    await shows(book, "C1 E1:E2", [30, 70, 110]);
  });

  test("through a table that a password locks gives errors, until the sheet is unprotected", async () => {
    const book = await calc.blank({ A1: 2, "D1:D2": [[7], [9]], B1: py("[xl('A1') * 10, 0]"), C1: "=B1" });
    await shows(book, "B1:B2", [20, 0]);
    await set(await book.range("E1:E2"), { CellProtection: struct("util.CellProtection", UNLOCKED) });
    const sheet = (await book.sheet()).as("util.XProtectable");
    await sheet.protect("secret");
    await book.fill({ E1: "=TABLE(C1;A1;D1)", E2: "=TABLE(C1;A1;D2)" });
    await shows(book, "B1 E1:E2", ["#VALUE!", "#VALUE!", "#VALUE!"]);
    expect(await book.error("B1")).toMatch(/Multiple Operations.*Unprotect/);
    await book.set("E1", "");
    await book.set("E2", "");
    await shows(book, "B1", [20]);
    await book.fill({ E1: "=TABLE(C1;A1;D1)", E2: "=TABLE(C1;A1;D2)" });
    await shows(book, "B1", ["#VALUE!"]);
    await sheet.unprotect("secret");
    await shows(book, "B1 E1:E2", [20, 70, 90]);
  });

  test("leaves no trial value in a variable", async () => {
    const book = await table({ C1: py("y = data * 10", "A1") });
    await shows(book, "E1:E2", [70, 90]);
    await book.set("C5", py("y + 1"));
    await shows(book, "C5", [21]);
  });
});

describe("a table spills when a script enters its reader at once", () => {
  const [source, reader] = [py("['foo', 'x']"), py("xl('C1#')[0][0]")];

  test.each<[string, Edit]>([
    ["one after the other", (book) => book.fill({ C1: source, E1: reader })],
    ["the reader first", (book) => book.fill({ E1: reader, C1: source })],
    ["in one call", (book) => book.set("C1:E1", [[source, "", reader]])],
    ["with controllers locked", locked((book) => book.fill({ C1: source, E1: reader }))],
    ["through PY.REF", (book) => book.fill({ C1: source, E1: py("data[0]", "PY.REF(C1:C2)") })],
  ])("%s", async (_how, enter) => {
    const book = await calc.blank();
    await enter(book);
    await shows(book, "C1:C2 E1", ["foo", "x", "foo"]);
  });
});

describe("when a table's cell fails, what uses its other cells fails too", () => {
  test.each([
    ["SUM over its second column", "=SUM(D1:D2)", 6],
    ["a reference to its last cell", "=D2", 4],
    ["an argument", py("sum(v or 0 for v in data)", "D1:D2"), 6],
  ])("%s", async (_what, formula, sum) => {
    const book = await calc.blank({ A1: 1, C1: py("[[1 / data, 2], [3, 4]]", "A1"), F1: formula });
    await shows(book, "F1", [sum]);
    await book.set("A1", 0);
    await shows(book, "C1 F1", ["#DIV/0!", expect.stringMatching(ERROR)]);
    await book.set("A1", 2);
    await shows(book, "C1 F1", [0.5, sum]);
  });
});

describe("cells shift into a range that is", () => {
  test.each([
    ["an argument", py("sum(v or 0 for row in data for v in row)", "A2:B3")],
    ["what an argument is computed from", py("data", "SUM(A2:B3)*1")],
  ])("%s", async (_what, formula) => {
    const book = await calc.blank({ A1: 100, B3: 3, D1: formula });
    await shows(book, "D1", [3]);
    await (await movement(book)).insertCells(await book.address("A1"), DOWN);
    await shows(book, "D1", [103]);
  });
});

test("an entry far right of all other cells is heard at once", async () => {
  const book = await calc.blank({ A1: py("x = 1"), A2: py("x + (xl('SS1') or 0)") });
  await book.set("SS1", 10);
  expect(await book.value("A2")).toBe(11);
  await book.set("ZZ1", py("x = 5"));
  expect(await book.value("A2")).toBe(15);
});

test("a whole column is read to its new end at once", async () => {
  const book = await calc.blank({ A1: 1, C1: py("xl('A:A')[0].sum()") });
  await shows(book, "C1", [1]);
  await book.move("A1", "A9", "copyRange");
  await shows(book, "C1", [2]);
});

test("cells are found after the first one of the sheet has been deleted", async () => {
  const book = await calc.blank({ "A1:A3": [[1], [2], [3]], C5: py("xl('A1') * 10") });
  await shows(book, "C5", [10]);
  await (await book.allRows()).removeByIndex(0, 1);
  await shows(book, "C4", [20]);
  await (await columns(book)).insertByIndex(0, 1);
  await book.set("A1", 7);
  await shows(book, "D4", [70]);
});

describe("a cycle is an error until it is broken", () => {
  test.each([
    ["through xl()", { A1: py("xl('A2') + 1"), A2: py("xl('A1') + 1") }],
    ["through a variable and xl()", { A1: py("x = xl('A2') + 1"), A2: py("x + 1") }],
    ["through a variable and an argument", { A1: py("x = data + 1", "A2"), A2: py("x + 1") }],
    ["through an ordinary formula", { A1: py("x = xl('B2') + 1"), A2: py("x + 1"), B2: "=A2*1" }],
  ])("%s", async (_how, cells) => {
    const book = await calc.blank(cells);
    await shows(book, "A1:A2", Array(2).fill(expect.stringMatching(ERROR)));
    await book.set("A2", 5);
    await shows(book, "A1", [6]);
  });

  const resting = { A1: py("x = 1; data", "B2"), A2: py("x + 1"), B2: 5 };

  test.each(["=IF(ISNUMBER(A2);5;5)", '=COUNTIF(A2:A3;"x")+IF(C1;4;5)', "=IFERROR(A2*0+5;5)", "=COUNT(A2:A3)*0+5"])(
    "through %s, although its results come to rest",
    async (formula) => {
      const book = await calc.blank(resting);
      await shows(book, "A1:A2", [5, 2]);
      await book.fill({ B2: formula, A1: py("x = 1; xl('B2')") });
      await shows(book, "A1", ["Err:522"]);
      await book.set("B2", 6);
      await shows(book, "A1:A2", [6, 2]);
    },
  );

  test.each(["=IF(C1;A2;5)", "=IF(C1;SUM(1;A2);5)", "=ROW(A2)+3"])("but %s is no cycle", async (formula) => {
    const book = await calc.blank({ ...resting, B2: formula, A1: py("x = 1; xl('B2')") });
    await shows(book, "A1:A2", [5, 2]);
  });
});

test("with AutoCalculate off, an undo leaves no Python cell at 0", async () => {
  const book = await calc.blank({ A1: 2, C1: py("x = data", "A1"), C2: py("x * 10") });
  await shows(book, "C1:C2", [2, 20]);
  await calculatable(book).enableAutomaticCalculation(false);
  await command("A1", "InsertRowsBefore")(book);
  await book.dispatch(".uno:Undo");
  await shows(book, "C1:C2", [2, 20]);
});

test("the date in a table's first cell stays there", async () => {
  const book = await calc.blank({ A1: 10, C1: py("{pd.Timestamp(2025, 5, 1 + i): data for i in range(2)}", "A1") });
  await shows(book, "D1:D2", [10, 10]);
  await book.set("A1", 20);
  await book.recalculate();
  await expect.poll(() => Promise.all(["D1", "D2"].map((address) => book.text(address)))).toEqual(["20", "20"]);
});

describe("with a window", () => {
  const calc = useCalc({ visible: true });

  test.each(["A1", "A1#"])("a reader of %s follows when the cell no longer needs to spill", async (reference) => {
    const read = py(`np.array(xl('${reference}')).flat[0] * 10`);
    const book = await calc.blank({ A2: "in the way", B1: 2, A1: py("7 if xl('B1') == 1 else [8, 9]"), C1: read });
    await shows(book, "A1", ["#REF!"]);
    await book.set("B1", 1);
    await shows(book, "A1 C1", [7, 70]);
  });

  test.each<[string, Edit, string]>([
    ["cleared", (book) => book.clear("K1"), "L1"],
    ["deleted with its column", async (book) => (await columns(book)).removeByIndex(10, 1), "K1"],
    ["replaced", (book) => book.set("K1", py("1")), "L1"],
  ])("a cell waits no longer for a stopped one that is %s", async (how, remove, address) => {
    const began = calc.path(`began ${how}`);
    const book = await calc.blank({ K1: py(`open('${began}', 'w'); __import__('time').sleep(40)`), L1: py("3 + 3") });
    await expect.poll(() => existsSync(began), { timeout: 30_000 }).toBe(true);
    await book.dispatch("org.calcpy:stop");
    await remove(book);
    await shows(book, address, [expect.toBeOneOf([6, "#VALUE!"])]);
    if ((await book.value(address)) === 6) return;
    await book.select(address);
    await book.dispatch("org.calcpy:panel");
    await expect.poll(() => textOnScreen(calc)).toContain("the cell was stopped");
  });
});
