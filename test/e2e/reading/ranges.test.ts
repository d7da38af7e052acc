import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { set } from "../../../src/uno/helpers.ts";
import { struct } from "../../../src/uno/types.ts";
import { py, scratchFolder, useCalc } from "../../support/calc.ts";

const calc = useCalc();
const TABLE = [
  ["Item", "Amount"],
  ["a", 1],
  ["b", 2],
  ["c", 3],
];

test("refs tell where a range is, and fill down", async () => {
  const book = await calc.blank({ A1: py("refs[0].first_row + refs[0].last_row", "PY.REF(B13:C24)") });
  await book.fillDown("A1:A2");
  await book.set(
    "A3",
    py(
      "repr((refs[0], refs[1].address, refs[1].first_column, refs[1].last_column, len(args[1])))",
      "1",
      "PY.REF(B13:C24)",
    ),
  );
  expect(await book.values("A1:A3")).toEqual([37, 39, "(None, 'B13:C24', 2, 3, 12)"]);
});

describe("xl() reads", () => {
  test.each([
    ["'Q1 \"é\" l''an'.A1:B4", "[[Item, Amount], [a, 1], [b, 2], [c, 3]]"],
    ["$'Q1 \"é\" l''an'.$B$2:$B$3", "[[1], [2]]"],
    ["'Q1 \"é\" l''an'!B:B", "[[Amount], [1], [2], [3]]"],
    ["'Q1 \"é\" l''an'!2:3", "[[a, 1], [b, 2]]"],
    ["Amounts", "[[1], [2], [3]]"],
    ["Sales[#All]", "[[Item, Amount], [a, 1], [b, 2], [c, 3]]"],
    ["sales", "[[a, 1], [b, 2], [c, 3]]"],
    ["Sales[amount]", "[[1], [2], [3]]"],
    ["Sales[[#Headers],[Item]:[Amount]]", "[[Item, Amount]]"],
    ["D1#", "[[7], [8]]"],
    ["E1#", "[[1], [2]]"],
  ])("%s", async (reference, rows) => {
    const book = await calc.blank({ C1: reference.padStart(reference.length + 1), D1: py("[7, 8]") });
    const sheet = `Q1 "é" l'an`;
    await book.addSheet(sheet);
    await book.set(`${sheet}.A1:B4`, TABLE);
    await book.name("Amounts", `$'Q1 "é" l''an'.$B$2:$B$4`);
    await book.table("Sales", `${sheet}.A1:B4`);
    await book.setArray("E1:E2", "=ROW(E1:E2)");
    await book.set("A1", py(`str(xl(data).values.tolist()).replace("'", "")`, "C1"));
    await expect.poll(() => book.value("A1")).toBe(rows);
  });

  test.each([
    ["Nowhere.A1", 'names the sheet "Nowhere"'],
    ["Unknown", "is no cell address, named range or database range"],
    ["A1:", "is not a reference"],
    ["A0", "is no cell address"],
  ])("%s as #REF!", async (reference, message) => {
    const book = await calc.blank({ A1: py(`xl('${reference}')`) });
    expect([await book.value("A1"), await book.error("A1")]).toEqual(["#REF!", expect.stringContaining(message)]);
  });

  test("the cell's own sheet, for identical cells on two sheets", async () => {
    const book = await calc.blank({ A1: 1, B1: py("xl('A1')") });
    await book.addSheet("Two");
    await book.fill({ "Two.A1": 2, "Two.B1": py("xl('A1')") });
    expect(await book.values("B1", "Two.B1")).toEqual([1, 2]);
  });
});

describe("a cell runs again", () => {
  test("when what it read changes, and only then", async () => {
    const runs = calc.tracer();
    const book = await calc.blank({
      "A1:B4": TABLE,
      F1: 1,
      D1: py(`${runs.mark("run")}; xl('A:B', headers=True).Amount.sum()`),
    });
    for (const [edit, sum, count] of [
      [{}, 6, 1],
      [{ B2: 11 }, 16, 1],
      [{ C2: 11 }, 16, 0],
      [{ B900: 100 }, 116, 1],
      [{ B3: "=F1*2" }, 116, 0],
      [{ F1: 2 }, 118, 1],
    ]) {
      await book.fill(edit);
      expect([edit, await book.value("D1"), runs.take().length]).toEqual([edit, sum, count]);
    }
  });

  test("when a formula that it read follows another Python cell", async () => {
    const book = await calc.blank({ A1: py("xl('B1') + 1"), B1: "=A3*10", A2: py("x = 1"), A3: py("x + 1") });
    expect(await book.value("A1")).toBe(21);
    await book.set("A2", py("x = 2"));
    expect(await book.value("A1")).toBe(31);
  });

  test("when rows move under a written reference, which stays where it is", async () => {
    const book = await calc.blank({ "A3:A4": [[1], [2]], C1: py("xl('A4')") });
    expect(await book.value("C1")).toBe(2);
    await (await book.allRows()).insertByIndex(1, 1);
    expect(await book.value("C1")).toBe(1);
    await book.set("A4", 9);
    expect(await book.value("C1")).toBe(9);
  });

  test("when a name or a sheet comes, or points elsewhere", async () => {
    const book = await calc.blank({ A1: 1, A2: 2, C1: py("xl('Rate')"), C2: py("xl('Late.A1') or 0") });
    expect(await book.values("C1:C2")).toEqual(["#REF!", "#REF!"]);
    await book.name("Rate", "$A$1");
    await book.addSheet("Late");
    expect(await book.values("C1:C2")).toEqual([1, 0]);
    await book.name("Rate", "$A$2");
    expect(await book.value("C1")).toBe(2);
  });
});

describe("cells keep their types", () => {
  test.each([
    [45000.5, "YYYY-MM-DD HH:MM", "datetime.datetime(2023, 3, 15, 12, 0)"],
    [45000, "NNNN, D. MMMM", "datetime.datetime(2023, 3, 15, 0, 0)"],
    [1 / 3, "HH:MM AM/PM", "datetime.time(8, 0)"],
    [1.5, "[HH]:MM", "datetime.timedelta(days=1, seconds=43200)"],
    [1, "BOOLEAN", "True"],
    [0.25, "0%", "0.25"],
    [12, "[$€-407] #,##0.00", "12"],
    ["007", "@", "'007'"],
    ["=1>2", "", "False"],
    ["=DATE(2020;2;29)", "", "datetime.datetime(2020, 2, 29, 0, 0)"],
    ["=NA()", "", "nan"],
    ["", "", "None"],
  ])("%s as %s", async (value, format, expected) => {
    const book = await calc.blank({ A1: value });
    if (format) await book.format("A1", format);
    await book.fill({ B1: py("repr(xl('A1'))"), B2: py("repr(data)", "PY.REF(A1)") });
    expect(await book.values("B1:B2")).toEqual([expected, expected]);
  });

  test("in a German format and with the 1904 null date", async () => {
    const book = await calc.blank({ A1: 1 });
    await set(book.model, { NullDate: struct("util.Date", { Year: 1904, Month: 1, Day: 1 }) });
    await book.format("A1", "TT.MM.JJJJ", "de", "DE");
    await book.fill({ B1: py("str(xl('A1').date())"), B2: py("xl('A1')") });
    expect(await book.values("B1:B2")).toEqual(["1904-01-02", 1]);
  });

  test("in columns as people keep them", async () => {
    const book = await calc.blank({
      "A1:H5": [
        ["n", "n", "", "day", "flag", "mixed", "code", "merged"],
        [1, 1.5, 1, 45000, 1, 1, "01", "top"],
        [2, "", 2, "", 0, "a", "02", ""],
        [3, 3, 3, 45002, 1, "", "", "x"],
        [4, 4, 4, 45003.5, 1, 2.5, "04", "y"],
      ],
      C3: "=NA()",
    });
    await book.format("D1:D5", "YYYY-MM-DD");
    await book.format("E2:E5", "BOOLEAN");
    await (await book.range("H2:H3")).as("util.XMergeable").merge(true);
    await book.set("J1", py("df = xl('A1:H5', headers=True); '|'.join(df.columns)"));
    await book.set("J2", py("' '.join(kind.kind for kind in df.dtypes)"));
    await book.set("J3", py("str(df.isna().sum().tolist())"));
    await book.set("J4", py("repr([df.mixed.tolist(), df.code[0], str(df.day[3])])"));
    expect(await book.values("J1:J4")).toEqual([
      "n|n.1|Unnamed: 2|day|flag|mixed|code|merged",
      "i f f M b O O O",
      "[0, 1, 1, 1, 0, 1, 1, 1]",
      "[[1, 'a', None, 2.5], '01', '2023-03-18 12:00:00']",
    ]);
  });
});

describe("calc", () => {
  test("calls Calc's functions", async () => {
    const book = await calc.blank({
      A1: py("import datetime as d\ncalc.fn.XIRR([-100, 110], [d.date(2021, 1, 1), d.date(2022, 1, 1)])"),
      A2: py("calc.fn.NORM_S_INV(0.5) + calc.fn.STDEV.P(pd.Series([1, 3], name='x'))"),
      A3: py("str(calc.fn.TRANSPOSE([[1, 2], [3, 4]]))"),
      A4: py("calc.fn.NOSUCH()"),
      A5: py("calc.fn.SQRT(-1)"),
    });
    expect(await book.values("A1:A5")).toEqual([expect.closeTo(0.1, 8), 1, "[[1, 3], [2, 4]]", "#NAME?", "#VALUE!"]);
  });

  test("evaluates formula text, and tracks its references", async () => {
    const book = await calc.blank({ "A1:B4": TABLE });
    await book.name("Twice", "$B$2*2");
    await book.fill({
      D1: py(`calc.evaluate('=SUM(B2:B4) & "A1"')`),
      D2: py("str(calc.evaluate('B2:B4*2'))"),
      D3: py(`calc.evaluate('=VLOOKUP("b", A:B, 2, 0) + Twice')`),
      D4: py("calc.evaluate('=1/(B2-1)')"),
    });
    expect(await book.values("D1:D4")).toEqual(["6A1", "[2, 4, 6]", 4, "#DIV/0!"]);
    await book.set("B2", 3);
    expect(await book.values("D1:D4")).toEqual(["8A1", "[6, 4, 6]", 8, 0.5]);
  });

  test("knows its cell, when filled and moved", async () => {
    const book = await calc.blank({ B2: py("f'{calc.cell} {calc.cell.first_row}'") });
    await book.fillDown("B2:B3");
    expect(await book.values("B2:B3")).toEqual(["B2 2", "B3 3"]);
    await (await book.allRows()).insertByIndex(0, 1);
    expect(await book.values("B3:B4")).toEqual(["B3 3", "B4 4"]);
  });
});

describe("without pandas", () => {
  const bare = useCalc({
    get env() {
      const folder = scratchFolder();
      execFileSync("/usr/bin/python3", ["-m", "venv", "--without-pip", folder]);
      return { CALCPY_PYTHON: folder };
    },
  });

  test("plain Python works, and xl() on a range says how to get it", async () => {
    const book = await bare.blank({
      A1: 1,
      A2: 2,
      B1: py("xl('A1') + sum(data)", "PY.REF(A1:A2)"),
      B2: py("xl('A1:A2')"),
    });
    expect(await book.values("B1:B2")).toEqual([4, "#NAME?"]);
    expect(await book.error("B2")).toContain("xl() needs pandas to read a range. Install it with Python > Environment");
  });
});

test.each(["PY.REF(A1:K1000000)", "A1:K1000000"])(
  "an argument of 11 million cells is refused, with the limit: %s",
  async (argument) => {
    const book = await calc.blank({ K1000000: 1, M1: py("len(data)", argument) });
    expect([await book.value("M1"), await book.error("M1")]).toEqual([
      "#VALUE!",
      expect.stringContaining("10,000,000"),
    ]);
  },
);
