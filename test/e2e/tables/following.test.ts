/** What people build on a Python table follows its size. */
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { get, set } from "../../../src/uno/helpers.ts";
import { struct } from "../../../src/uno/types.ts";
import { py, useCalc } from "../../support/calc.ts";
import { calcpy } from "../../support/command.ts";
import { parts } from "../../support/files.ts";
import {
  addAutoFilter,
  addChart,
  addConditionalFormat,
  addPivot,
  addValidityList,
  autoFilterRange,
  chartSeries,
  conditionalFormatRanges,
  highlightedCells,
  pivotRows,
  pivotSource,
  rangeName,
  setAutoFilter,
  standardFilter,
  validitySource,
  visibleRows,
} from "../../support/objects.ts";

const calc = useCalc();

/** Under a header, row `n` has "odd" or "even", and `n`. */
const MONTHS = py(
  "pd.DataFrame({'kind': [['even', 'odd'][n % 2] for n in range(1, data + 1)], 'v': range(1, data + 1)})",
  "H1",
);
const sum = (rows) => (rows * (rows + 1)) / 2;
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);

async function report(rows = 6, cells = {}) {
  const book = await calc.blank({ H1: rows, A1: MONTHS });
  await expect.poll(() => book.spill("A1")).toBe(`A1:B${rows + 1}`);
  await book.fill(cells);
  return book;
}

async function resize(book, rows) {
  await book.set("H1", rows);
  await expect.poll(() => book.spill("A1")).toBe(`A1:B${rows + 1}`);
}

async function formulaColumn(book, address, formula) {
  await book.set(address.split(":")[0], formula);
  await book.fillDown(address);
}

const shows = (book, ...addresses) => expect.poll(() => book.values(...addresses));

describe("a reference", () => {
  test("to whole columns follows, from any sheet, in names, arrays and Python's arguments", async () => {
    const book = await report(6, {
      J1: "=SUM(B2:B7)",
      J2: '=SUMIF($A$1:$A$7;"odd";$B$1:$B$7)',
      J3: "=ROWS(A1:B7)",
      J4: py("sum(data)", "B2:B7"),
      J5: py("int(xl('%1')[0].max())", "PY.REF(B2:B7)"),
    });
    await book.addSheet("Other sheet");
    await book.name("Values", "$Sheet1.$B$2:$B$7");
    await book.fill({ "Other sheet.A1": "=SUM($Sheet1.B2:B7)", J6: "=SUM(Values)", "Other sheet.A2": "=SUM(B2:B7)" });
    await book.setArray("J7:J7", "=SUM(B2:B7*2)");
    for (const rows of [12, 3, 1, 8]) {
      await resize(book, rows);
      const [total, odd] = [sum(rows), Math.ceil(rows / 2) ** 2];
      const expected = [total, odd, rows + 1, total, rows, total, 2 * total, total];
      if (rows > 1) await shows(book, "J1:J7", "Other sheet.A1").toEqual(expected);
    }
    expect(await book.formula("J2")).toBe('=SUMIF($A$1:$A$9;"odd";$B$1:$B$9)');
    expect(await book.formula("Other sheet.A2")).toBe("=SUM(B2:B7)");
  });

  test.each(["ods", "xlsx"])(
    "to a part stays, even where the table has shrunk to it or past it, in .%s",
    async (type) => {
      const parts = ["=SUM(B2:B4)", "=B2", "=SUM(B3:B7)", "=SUM(B2:B20)", "=COUNTA(A1:B1)", "=SUM(A2:B2)"];
      let book = await report(6, { J1: "=SUM(B2:B7)", K1: "=SUM(B2:B4)/SUM(B2:B7)" });
      await book.set(
        "J2:J7",
        parts.map((formula) => [formula]),
      );
      for (const rows of [3, 1, 0, 3, 12]) {
        await resize(book, rows);
        await shows(book, "J1").toEqual([sum(rows)]);
        book = await book.reopen(`parts-${rows}.${type}`);
        await shows(book, "J1").toEqual([sum(rows)]);
      }
      for (const [i, formula] of parts.entries()) expect(await book.formula(`J${i + 2}`)).toBe(formula);
      expect(await book.formula("K1")).toBe("=SUM(B2:B4)/SUM(B2:B13)");
    },
  );

  test("in a running total stays", async () => {
    const book = await report();
    await formulaColumn(book, "J12:J17", "=SUM(B$2:B2)");
    await resize(book, 8);
    expect(await book.formula("J17")).toBe("=SUM(B$2:B7)");
  });

  test("follows a table that turns into a text, or whose formula is deleted and typed anew", async () => {
    const code = "pd.DataFrame({'k': ['a'] * data, 'v': range(1, data + 1)}) if data else 'No data'";
    const book = await calc.blank({ H1: 6, A1: py(code, "H1") });
    await expect.poll(() => book.spill("A1")).toBe("A1:B7");
    await book.fill({ J1: "=SUM(B2:B7)", H1: 0 });
    await shows(book, "A1", "J1").toEqual(["No data", 0]);
    await book.set("H1", 9);
    await shows(book, "J1").toEqual([45]);
    await book.clear("A1:B10");
    await book.fill({ H1: 12, A1: MONTHS });
    await shows(book, "J1").toEqual([78]);
  });

  test("follows a list with no header, and rows whose first has titles", async () => {
    const book = await calc.blank({ H1: 3, A1: py("list(range(1, data + 1))", "H1") });
    await book.set("D1", py("[['k', 'v']] + [['a', n] for n in range(1, data + 1)]", "H1"));
    await shows(book, "A3", "E4").toEqual([3, 3]);
    await formulaColumn(book, "B1:B3", "=N(A1)+10");
    await book.fill({ J1: "=SUM(A1:A3)", J2: "=SUM(E2:E4)", J3: "=SUM(B1:B3)" });
    for (const rows of [1, 5, 0, 1, 0, 4]) {
      await book.set("H1", rows);
      await shows(book, "J1:J3").toEqual([sum(rows), sum(rows), sum(rows) + 10 * rows]);
    }
  });

  test("to all the columns follows their number too, and one to some does not", async () => {
    const book = await calc.blank({ H1: 3, A1: py("[[1] * data] * 2", "H1") });
    await expect.poll(() => book.spill("A1")).toBe("A1:C2");
    await book.fill({ J1: "=SUM(A1:C2)", J2: "=SUM(A1:B2)" });
    for (const columns of [5, 2, 1, 4]) {
      await book.set("H1", columns);
      await shows(book, "J1:J2").toEqual([2 * columns, 2 * Math.min(columns, 2)]);
    }
  });

  test("across a cross table's values takes in a new column, unless new code has added it", async () => {
    const code = "pd.DataFrame({'k': list('abc')[:data], **{f'm{n}': n + 1 for n in range(data)}})";
    const book = await calc.blank({ H1: 2, A1: py(code, "H1") });
    await expect.poll(() => book.spill("A1")).toBe("A1:C3");
    await formulaColumn(book, "G2:G3", "=SUM(B2:C2)");
    await book.fill({ J1: "=SUM(B2:C3)", J2: "=SUM(G2:G3)", J3: "=COUNTA(A1:C1)", J4: "=SUM(C2:C3)" });
    for (const n of [3, 1, 2, 3]) {
      await book.set("H1", n);
      await shows(book, "J1:J4").toEqual([n * sum(n), n * sum(n), n + 1, n > 1 ? 2 * n : 0]);
    }
    await book.setArray("A1:D4", py(`${code}.assign(total=100)`, "H1"));
    await shows(book, "E4", "J1:J3").toEqual([100, 18, 18, 5]);
  });

  test.each(["ods", "xlsx"])("follows data that has grown while the .%s was closed", async (type) => {
    const file = calc.path(`rows-${type}.txt`);
    writeFileSync(file, "3");
    const book = await calc.blank({ A1: py(`pd.DataFrame({'v': range(1, int(open('${file}').read()) + 1)})`) });
    await expect.poll(() => book.spill("A1")).toBe("A1:A4");
    await book.set("J1", "=SUM(A2:A4)");
    await book.setArray("L1:L2", py("[1, 2, 3]"));
    const path = await book.saveAs(`grown.${type}`);
    await book.close();
    writeFileSync(file, "5");
    const reopened = await calc.open(path);
    await shows(reopened, "J1").toEqual([15]);
    expect(await reopened.spill("L1")).toBe("L1:L2");
  });
});

test("with AutoCalculate off, a formula that is rewritten shows its result", async () => {
  const book = await report(6, { J1: "=SUM(B2:B7)" });
  await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(false);
  await book.set("J2", "=SUM(A1#)");
  await shows(book, "J2").toEqual([21]);
  await book.set("H1", 9);
  await book.dispatch(".uno:Calculate");
  await shows(book, "J1:J2").toEqual([45, 45]);
});

describe("a column of one formula", () => {
  test("is filled and cleared, with what refers to it", async () => {
    const book = await report();
    await formulaColumn(book, "C2:C7", "=B2+100");
    await formulaColumn(book, "D2:D7", "=SUM(C$2:C2)");
    await formulaColumn(book, "F2:F7", "=B2/SUM(B$2:B$7)");
    await formulaColumn(book, "G2:G7", py("data * 2", "B2"));
    await book.format("F2:F7", "0%");
    await book.fill({ J10: "=SUM(C2:C7)", J11: "=MAX(D2:D7)", J12: "=ROUND(SUM(F2:F7);9)", J13: "=SUM(G2:G7)" });
    for (const rows of [12, 1, 0, 2, 4]) {
      await resize(book, rows);
      const total = sum(rows) + 100 * rows;
      await shows(book, "J10:J13").toEqual([total, total, Number(rows > 0), 2 * sum(rows)]);
      expect(await book.formula(`C${Math.max(rows, 1) + 2}`)).toBe("");
    }
    expect(await book.formula("F5")).toBe("=B5/SUM(B$2:B$5)");
    expect(await book.text("F5")).toBe("40%");
  });

  test("may start with another formula if it reads the row above, or be an array", async () => {
    const book = await report(6, { C2: "=B2", J10: "=MAX(C2:C7)" });
    await formulaColumn(book, "C3:C7", "=C2+B3");
    await book.setArray("D2:D7", "=B2:B7*2");
    await formulaColumn(book, "E3:E7", "=B3-B2");
    await addConditionalFormat(book, "E3:E7", "0", "GREATER");
    await book.fill({ J11: "=SUM(D2:D7)", J12: "=SUM(E3:E7)" });
    for (const rows of [9, 2, 1, 0, 5]) {
      await resize(book, rows);
      await shows(book, "J10:J12").toEqual([sum(rows), 2 * sum(rows), Math.max(rows - 1, 0)]);
      expect(await conditionalFormatRanges(book)).toEqual([`E3:E${Math.max(rows, 2) + 1}`]);
    }
  });

  test.each([
    ["DeleteRows", "A3", 0],
    ["DeleteRows", "A5", 0],
    ["DeleteRows", "A5", 1],
    ["InsertRowsBefore", "A4", 0],
  ])("that is a running total goes on working after %s at %s, redone %i times", async (command, at, redone) => {
    const book = await report(4);
    await formulaColumn(book, "C2:C5", "=SUM(B$2:B2)");
    await formulaColumn(book, "E2:E5", "=SUM($B$2:$B2)*2");
    await book.select(at);
    await book.dispatch(`.uno:${command}`);
    if (redone) {
      await book.undo();
      expect(await book.formula("C5")).toBe("=SUM(B$2:B5)");
      await book.redo();
    }
    expect(await book.formula("C5")).toBe("=SUM(B$2:B5)");
    await resize(book, 2);
    await shows(book, "C2:C4", "E3:E4").toEqual([1, 3, "", 6, ""]);
    await resize(book, 5);
    await shows(book, "C6", "E6").toEqual([15, 30]);
  });

  test("that is an array stays level with the header row that it starts at", async () => {
    const code = "pd.DataFrame({('a', 'x'): range(data), ('a', 'y'): range(data)})";
    const book = await calc.blank({ H1: 3, A1: py(code, "H1") });
    await expect.poll(() => book.spill("A1")).toBe("A1:B5");
    await book.setArray("C2:C5", '=B2:B5&"!"');
    await book.set("H1", 4);
    await shows(book, "C2:C6").toEqual(["y!", "0!", "1!", "2!", "3!"]);
  });

  test("that is an array follows only if it was beside all the rows, whatever else it reads", async () => {
    const book = await report(4);
    await book.setArray("C2:C3", "=B2:B3*SUM(B2:B5)");
    await book.setArray("D2:D5", "=B2:B5*SUM(B2:B3)");
    for (const rows of [2, 5]) await resize(book, rows);
    await shows(book, "C2:C3", "D2:D6").toEqual([15, 30, 3, 6, 9, 12, 15]);
    expect(await book.spill("C2")).toBe("C2:C3");
  });

  test("that reads ranges is still recalculated after Undo and Redo", async () => {
    const book = await calc.blank({ H1: 3, H2: 0, A1: py("[[args[0], args[1]]] * args[0]", "H1", "H2") });
    await expect.poll(() => book.spill("A1")).toBe("A1:B3");
    await formulaColumn(book, "C1:C3", "=SUM(A1:B1)");
    for (const rows of [6, 2]) await book.set("H1", rows);
    for (const [action, rows] of [
      ["undo", 6],
      ["undo", 3],
      ["redo", 6],
      ["redo", 2],
      ["undo", 6],
      ["undo", 3],
    ] as const) {
      await book[action]();
      await shows(book, `C1:C${rows + 1}`).toEqual([...Array(rows).fill(rows), ""]);
    }
    await book.redo();
    await book.set("H2", 10);
    await shows(book, "C1:C6").toEqual(Array(6).fill(16));
  });

  test("is not what lies beside some rows only, or beside the first, or reads other data", async () => {
    const book = await report(6, { C2: "=SUM(B2:B7)", D2: "=B2" });
    await formulaColumn(book, "E2:E5", "=B2*2");
    await formulaColumn(book, "F2:F7", "=L2*2");
    for (const rows of [1, 9]) await resize(book, rows);
    await shows(book, "C2").toEqual([45]);
    expect(await book.values("C3:D3", "E5:E6", "F7:F8")).toEqual(["", "", 8, "", 0, ""]);
  });

  test("never overwrites: the table fails throughout until there is room", async () => {
    const book = await report(6, { C9: "mine", J10: "=SUM(B2:B7)" });
    await formulaColumn(book, "C2:C7", "=B2*2");
    await book.set("H1", 12);
    await shows(book, "J10", "B7", "C9").toEqual(["#REF!", "#REF!", "mine"]);
    expect(await book.error("A1")).toBe("The formula beside it needs C2:C13, but C9 is in the way");
    await book.clear("C9");
    await shows(book, "J10", "C13").toEqual([78, 24]);
  });

  test.each(["copies", "an array"])("of %s blocks a table that loses its header and widens over it", async (kind) => {
    const code = "[[7, 8]] if data < 0 else pd.DataFrame({'n': range(data)})";
    const book = await calc.blank({ H1: 3, A1: py(code, "H1") });
    await expect.poll(() => book.spill("A1")).toBe("A1:A4");
    if (kind === "copies") await formulaColumn(book, "B2:B4", "=A2+10");
    else await book.setArray("B2:B4", "=A2:A4+10");
    await book.set("H1", 0);
    await shows(book, "A2", "B3").toEqual(["", ""]);
    await book.set("H1", -1);
    await shows(book, "A1").toEqual(["#REF!"]);
    expect(await book.error("A1")).toBe(
      "The result needs A1:B1, but the formula in B2 has to stay beside its rows, and is in the way",
    );
    await book.set("H1", 2);
    await shows(book, "B1:B4").toEqual(["", 10, 11, ""]);
  });
});

test.each(["M1:M3", "$Sheet1.M1:M3", "M:M"])(
  "%s stays an error in rewritten formulas once it is deleted",
  async (gone) => {
    const book = await report(3, {
      "M1:M3": [[1], [2], [3]],
      J10: `=SUM(B2:B4)+SUM(${gone})`,
      J12: py("[1, 2]", `PY.REF(${gone})`),
    });
    await formulaColumn(book, "C2:C4", `=B2+SUM(${gone.replace(/M(\d)/g, "M$$$1")})`);
    await book.setArray("D2:D4", `=B2:B4+SUM(${gone})`);
    await book.name("Both", "SUM($Sheet1.$B$2:$B$4)+SUM($Sheet1.$M$1:$M$3)");
    await book.set("J11", "=Both");
    await shows(book, "J10:J13").toEqual([12, 12, 1, 2]);
    await book.select("M1");
    await book.dispatch(".uno:DeleteColumns");
    for (const rows of [0, 5]) await resize(book, rows);
    await shows(book, "J10:J13", "C2", "C6", "D6").toEqual(Array(7).fill("#REF!"));
  },
);

describe("A1#", () => {
  test("is the whole table, whatever its size", async () => {
    const book = await report(6, {
      J1: "=SUM(A1#)",
      J2: '=VLOOKUP("even";$A$1#;2;0)+ROWS(A1#)*COLUMNS($Sheet1.A1#)',
      J3: py("len(data)", "A1#"),
      J4: '=SUMPRODUCT((A1#="odd")*1)&"A1#"',
    });
    await book.name("All", "$Sheet1.$A$1#");
    await book.set("J5", "=ROWS(All)");
    await shows(book, "J1:J5").toEqual([21, 16, 7, "3A1#", 7]);
    await resize(book, 9);
    await shows(book, "J1:J5").toEqual([45, 22, 10, "5A1#", 10]);
    await book.undo();
    await shows(book, "J1:J5").toEqual([21, 16, 7, "3A1#", 7]);
  });

  test("may be typed before its table, and copied to another", async () => {
    const book = await calc.blank({ H1: py("1"), A10: "=SUM(A1#)" });
    await shows(book, "A10").toEqual(["#REF!"]);
    await book.fill({ A1: py("[1, 2]"), B1: py("[1, 2, 3, 4]"), C1: py("7") });
    await book.copy("A10", "B10");
    await book.copy("A10", "C10");
    await shows(book, "A10:C10").toEqual([3, 10, 7]);
    await book.set("D10", "=SUM(B2#)");
    await shows(book, "D10").toEqual(["#REF!"]);
  });

  test("stays a formula in a copy as values, and is Excel's own in an export", async () => {
    const book = await report(6, { J1: "=SUM($Sheet1.A1#)" });
    await shows(book, "J1").toEqual([21]);
    const path = await book.saveCopy("whole.ods");
    const saved = async (option, name, part) => {
      await calcpy("run", path, "--out", calc.path(name), option);
      return parts(calc.path(name))[part];
    };
    expect(await saved("--values", "values.ods", "content.xml")).toContain('"of:=SUM([$Sheet1.A1:.B7])"');
    expect(await saved("--excel", "excel.xlsx", "xl/worksheets/sheet1.xml")).toContain(
      "SUM(_xlfn.ANCHORARRAY(Sheet1!A1))",
    );
  });

  test("does not rerun Python at each edit", async () => {
    const runs = calc.tracer();
    const book = await report(6, { J1: py(`${runs.mark("J1")}; len(data)`, "A1#") });
    await shows(book, "J1").toEqual([7]);
    runs.take();
    await book.fill({ L1: 1, L2: py("data + 1", "L1") });
    await shows(book, "L2").toEqual([2]);
    expect(runs.take()).toEqual([]);
  });
});

/** A report with one of everything. `check` compares it all with a table of that many rows. */
async function fullReport() {
  const book = await report(6, { J1: "=SUM(B2:B7)" });
  await formulaColumn(book, "C2:C7", "=B2*2");
  await addChart(book, "Chart", "A1:B7");
  await addConditionalFormat(book, "B2:B7", "AVERAGE($B$2:$B$7)", "GREATER");
  await addValidityList(book, "J2", "$A$2:$A$7");
  await addValidityList(book, "C2:C7", "$L$1:$L$3");
  await book.addSheet("Pivot");
  await addPivot(book, "Totals", "A1:B7", "Pivot.A1");
  await (await book.sheet()).as("sheet.XPrintAreas").setPrintAreas([await book.address("A1:J7")]);
  return book;
}

async function expectRows(book, rows) {
  const last = Math.max(rows, 1) + 1;
  await shows(book, "J1", `C${last}:C${last + 1}`).toEqual([sum(rows), rows ? 2 * rows : "", ""]);
  await expect.poll(() => pivotSource(book, "Totals", "Pivot")).toBe(`A1:B${last}`);
  if (rows > 0) {
    await expect.poll(async () => (await chartSeries(book))[0]).toEqual(range(1, rows));
    await expect.poll(async () => (await pivotRows(book, "Totals", "Pivot")).at(-1)[1]).toBe(sum(rows));
  }
  expect(await validitySource(book, "J2")).toMatch(last === 2 ? /^\$A\$2(:\$A\$2)?$/ : `$A$2:$A$${last}`);
  expect([await validitySource(book, `C${last}`), await validitySource(book, `C${last + 1}`)]).toEqual([
    "$L$1:$L$3",
    "",
  ]);
  expect(await conditionalFormatRanges(book)).toEqual([`B2:B${last}`]);
  const aboveAverage = range(1, rows).filter((n) => n > (rows + 1) / 2);
  expect(await highlightedCells(book)).toEqual(aboveAverage.map((n) => `Sheet1.B${n + 1}`));
}

describe("charts, rules and pivot tables", () => {
  test("follow through one row and none", async () => {
    const book = await fullReport();
    for (const rows of [12, 3, 1, 0, 8]) {
      await resize(book, rows);
      await expectRows(book, rows);
    }
    expect((await (await book.sheet()).as("sheet.XPrintAreas").getPrintAreas()).map(rangeName)).toEqual(["A1:J13"]);
  });

  test("go back and forth with one Undo and one Redo", async () => {
    const book = await fullReport();
    for (const rows of [12, 3]) await resize(book, rows);
    for (const [action, rows] of [
      ["undo", 12],
      ["undo", 6],
      ["redo", 12],
      ["redo", 3],
      ["undo", 12],
    ] as const) {
      await book[action]();
      await expectRows(book, rows);
    }
  });

  test.each(["InsertRowsBefore", "DeleteRows"])("follow after %s through the table", async (command) => {
    const book = await fullReport();
    await book.goTo("A4");
    await book.dispatch(`.uno:${command}`);
    await expectRows(book, 6);
    await resize(book, 9);
    await expectRows(book, 9);
  });

  test.each([
    ["ods", 1],
    ["xlsx", 1],
    ["ods", 0],
    ["xlsx", 0],
  ])("follow after the .%s was reopened with %i rows", async (type, rows) => {
    const first = await fullReport();
    await formulaColumn(first, "D2:D7", "=B2/SUM(B$2:B$7)");
    await resize(first, rows);
    await expectRows(first, rows);
    const book = await first.reopen(`rows-${rows}.${type}`);
    await resize(book, 9);
    await shows(book, "D10").toEqual([0.2]);
    await expectRows(book, 9);
  });

  test("a chart is right in the PDF of a run that changes the table's size", async () => {
    const book = await calc.blank({
      H1: 2,
      A1: py("pd.DataFrame({'k': [f'month{n}' for n in range(data)], 'v': 1})", "H1"),
    });
    await expect.poll(() => book.spill("A1")).toBe("A1:B3");
    await addChart(book, "Chart", "A1:B3");
    await calcpy("run", await book.saveCopy("months.ods"), "--out", calc.path("months.pdf"), "--set", "H1=5");
    const text = execFileSync("pdftotext", [calc.path("months.pdf"), "-"], { encoding: "utf8" });
    expect(text.match(/month4|#N.A/g)).toEqual(["month4", "month4"]);
  });

  test("a chart gains a series with a column, or with a row if its series run in rows", async () => {
    const code = "pd.DataFrame({f'c{n}': [n, n] for n in range(data)}, index=['a', 'b'])";
    const book = await calc.blank({ H1: 2, A1: py(code, "H1") });
    await expect.poll(() => book.spill("A1")).toBe("A1:C3");
    await addChart(book, "Chart", "A1:C3");
    await book.set("H1", 4);
    await expect.poll(() => chartSeries(book)).toEqual(range(0, 3).map((n) => [n, n]));
  });

  test("a conditional format on the last rows only stays, and so do the formats of the new cells", async () => {
    const book = await report();
    await addConditionalFormat(book, "B2:B7", "0", "GREATER");
    await addConditionalFormat(book, "A6:A7", "1");
    await book.format("B7", "0.00");
    await book.format("B9", "0%");
    await resize(book, 8);
    const cells = ["A6", "A7", ...range(2, 9).map((row) => `B${row}`)];
    expect((await highlightedCells(book)).sort()).toEqual(cells.map((cell) => `Sheet1.${cell}`));
    expect([await book.text("B7"), await book.text("B8"), await book.text("B9")]).toEqual(["6.00", "7", "800%"]);
  });

  test("a filter is applied to each new result", async () => {
    const book = await report();
    await formulaColumn(book, "C2:C7", "=B2*2");
    await addAutoFilter(book, "Data", "A1:C7");
    await setAutoFilter(book, "Data", [{ column: 0, value: "odd" }]);
    await book.set("J1", "=SUBTOTAL(9;C2:C7)");
    await resize(book, 9);
    await expect.poll(() => visibleRows(book, "A1:A12")).toEqual([1, 2, 4, 6, 8, 10, 11, 12]);
    await shows(book, "J1").toEqual([50]);
    await resize(book, 3);
    await expect.poll(() => visibleRows(book, "A1:A8")).toEqual([1, 2, 4, 5, 6, 7, 8]);
    expect(await autoFilterRange(book, "Data")).toBe("A1:C4");
    await book.undo();
    await expect.poll(() => visibleRows(book, "A1:A12")).toEqual([1, 2, 4, 6, 8, 10, 11, 12]);
    await shows(book, "J1").toEqual([50]);
  });

  test("the AutoFilter of a sheet follows through Undo and Redo", async () => {
    const book = await report();
    await book.select("A1:B7");
    await book.dispatch(".uno:DataFilterAutoFilter");
    await standardFilter(book, "A1:B7", [{ column: 0, value: "odd" }]);
    const hides = (rows) =>
      expect
        .poll(() => visibleRows(book, "A1:A14"))
        .toEqual(range(1, 14).filter((row) => row % 2 === 0 || row === 1 || row > rows + 1));
    await resize(book, 12);
    await hides(12);
    await book.dispatch(".uno:Undo");
    await hides(6);
    await book.dispatch(".uno:Redo");
    await hides(12);
    await resize(book, 3);
    await hides(3);
    await book.dispatch(".uno:Undo");
    await hides(12);
    await book.dispatch(".uno:Undo");
    await hides(6);
    await resize(book, 8);
    await hides(8);
  });

  test("a pivot table never overwrites, nor shows old numbers", async () => {
    const book = await report(3);
    await addPivot(book, "Totals", "A1:B4", "E1", { groupBy: 1, data: 0, summary: "COUNT" });
    await book.set("E8", "mine");
    await resize(book, 9);
    await expect.poll(() => book.value("E1")).toMatch(/cannot be refreshed.*E8 is in the way/);
    expect(await book.values("E8", "F5")).toEqual(["mine", ""]);
    await book.clear("E8");
    await expect.poll(async () => (await pivotRows(book, "Totals")).at(-1)[1]).toBe(9);
    await book.set("E30", "below");
    await resize(book, 10);
    await book.recalculate();
    await expect.poll(async () => (await pivotRows(book, "Totals")).at(-1)[1]).toBe(10);
    const rest = (await book.range("A31:Z1000000")).as("sheet.XCellRangesQuery");
    expect([await book.value("E1"), await (await rest.queryContentCells(23)).getRangeAddresses()]).toEqual(["v", []]);
  });
});

describe("on a protected sheet", () => {
  const unlock = async (book, address) =>
    set(await book.range(address), { CellProtection: struct("util.CellProtection", { IsLocked: false }) });
  const protection = async (book) => (await book.sheet()).as("util.XProtectable");

  test("with no password everything follows, and the sheet stays protected", async () => {
    const book = await fullReport();
    await unlock(book, "H1");
    await (await protection(book)).protect("");
    await resize(book, 9);
    await expectRows(book, 9);
    expect(await (await protection(book)).isProtected()).toBe(true);
    await book.undo();
    await expectRows(book, 6);
    expect(await (await protection(book)).isProtected()).toBe(true);
  });

  test("with a password, a table in unlocked cells follows, and so do locked formulas over it", async () => {
    const book = await report(6, { J1: "=SUM(B2:B7)", J2: '=COUNTIF(A2:A7;"odd")' });
    await addConditionalFormat(book, "B2:B7", "0", "GREATER");
    for (const address of ["H1", "A1:B20"]) await unlock(book, address);
    await (await protection(book)).protect("secret");
    await resize(book, 9);
    expect(await conditionalFormatRanges(book)).toEqual(["B2:B10"]);
    await shows(book, "J1:J2").toEqual([45, 5]);
    expect(await get(await book.range("B10"), "CellProtection")).toMatchObject({ IsLocked: false });
  });

  test.each([9, 3])(
    "with a password, a locked table that needs %i rows fails until it is unprotected",
    async (rows) => {
      const book = await report(6, { J1: "=SUM(B2:B20)", J2: "=PY.ERROR(A1)" });
      await unlock(book, "H1");
      await (await protection(book)).protect("secret");
      await book.set("H1", rows);
      await shows(book, "J1").toEqual(["#REF!"]);
      await expect.poll(() => book.value("J2")).toMatch(/locked cells, and the sheet is protected with a password/);
      await book.set("H1", 6);
      await shows(book, "J1:J2").toEqual([21, ""]);
      await book.set("H1", rows);
      await (await protection(book)).unprotect("secret");
      await shows(book, "J1").toEqual([sum(rows)]);
    },
  );

  test("with a password, a table fails if a locked array formula cannot follow it", async () => {
    const book = await report();
    await book.setArray("J1:J1", "=SUM(B2:B7*2)");
    for (const address of ["H1", "A1:B20"]) await unlock(book, address);
    await (await protection(book)).protect("secret");
    await book.set("H1", 9);
    await shows(book, "J1").toEqual(["#REF!"]);
    await (await protection(book)).unprotect("secret");
    await shows(book, "J1").toEqual([90]);
  });

  test("with a password on another sheet, dates still show as dates", async () => {
    const book = await calc.blank();
    await book.addSheet("Locked");
    await (await book.sheet("Locked")).as("util.XProtectable").protect("secret");
    await book.set("A1", py("pd.DataFrame({'d': pd.date_range('2026-01-15', periods=2)})"));
    await expect.poll(() => book.text("A3")).toMatch(/16/);
  });
});

describe("a plot", () => {
  const PLOT = "plt.bar(['a' * data], [1 / data])";
  const geometry = async (book) => {
    const [shape] = (await book.pictures()).map((each) => each.as("drawing.XShape"));
    return (
      shape &&
      Object.values({ ...(await shape.getPosition()), ...(await shape.getSize()) }).map((n) =>
        Math.round(Number(n) / 100),
      )
    );
  };
  const nameOf = async (book) => get((await book.pictures())[0], "Name");

  test("is redrawn on a sheet with a password", async () => {
    const book = await calc.blank({ H1: 1, A1: py(PLOT, "H1") });
    await expect.poll(() => geometry(book)).toBeDefined();
    const before = await nameOf(book);
    await set(await book.range("H1"), { CellProtection: struct("util.CellProtection", { IsLocked: false }) });
    await (await book.sheet()).as("util.XProtectable").protect("secret");
    await book.set("H1", 2);
    await expect.poll(() => nameOf(book)).not.toBe(before);
  });

  test.each([0, "=1/0"])("goes while its input is %s, and comes back as the user left it", async (bad) => {
    const book = await calc.blank({ H1: 1, A1: py(PLOT, "H1") });
    await expect.poll(() => geometry(book)).toBeDefined();
    const shape = (await book.pictures())[0].as("drawing.XShape");
    await shape.setPosition({ X: 9000, Y: 4000 });
    await shape.setSize({ Width: 5000, Height: 3000 });
    await book.set("H1", bad);
    await expect.poll(() => geometry(book)).toBeUndefined();
    await book.set("H1", 150);
    await expect.poll(() => geometry(book)).toEqual([90, 40, 50, 30]);
  });

  test("that was saved is faded while its cell fails", async () => {
    const file = calc.path("height.txt");
    writeFileSync(file, "3");
    const first = await calc.blank({ A1: py(`plt.bar(['a'], [int(open('${file}').read())])`) });
    await expect.poll(() => geometry(first)).toBeDefined();
    const path = await first.saveAs("faded.ods");
    await first.close();
    rmSync(file);
    const book = await calc.open(path);
    const transparency = async () => get((await book.pictures())[0], "Transparency");
    await expect.poll(transparency).toBeGreaterThan(50);
    writeFileSync(file, "3");
    await book.recalculate();
    await expect.poll(transparency).toBe(0);
  });
});
