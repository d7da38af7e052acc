/** An error in a range that Python reads fails the cell, as it would fail SUM. */
import { describe, expect, test } from "vitest";
import { byIndex, set } from "../../../src/uno/helpers.ts";
import { application, scripts } from "../../support/applications.ts";
import { py, useCalc } from "../../support/calc.ts";
import { calcpy } from "../../support/command.ts";
import { excelWorkbook } from "../../support/excel.ts";
import { parts } from "../../support/files.ts";

const calc = useCalc({ env: { CALCPY_TRUST: "all" } });
const FUNCTIONS = "@calc.func\ndef total(values: pd.Series):\n    return values.sum()";

test("every way of reading follows as one error turns into another, and goes", async () => {
  const book = await application(calc, FUNCTIONS, { A1: 10, A2: 20, A3: "=1/0" });
  await book.name("Amounts", "$Sheet1.$A$1:$A$3");
  await book.fill({
    C1: py("xl('A1:A3')[0].sum()"),
    C2: py("xl('Amounts')[0].sum()"),
    C3: py("xl('A:A')[0].sum()"),
    C4: py("pd.Series(data).sum()", "PY.REF(A1:A3)"),
    C5: py('xl("%1")[0].sum()', "PY.REF(A1:A3)"),
    C6: "=TOTAL(A1:A3)",
    C7: py("np.nansum([30, xl('A3')])"),
    C8: py("np.nansum([30, data])", "PY.REF(A3)"),
    D1: py("xl('A1:A3', errors='missing')[0].sum()"),
    D2: py('xl("%1", errors="missing")[0].sum()', "PY.REF(A1:A3)"),
  });
  const shows = (strict, lenient = 30) =>
    expect.poll(() => book.values("C1:C8", "D1:D2")).toEqual([...Array(8).fill(strict), lenient, lenient]);
  await shows("#DIV/0!");
  for (let row = 1; row <= 8; row++) expect(await book.error(`C${row}`)).toContain("Sheet1.A3 is #DIV/0!");
  for (const [formula, shown] of [
    ["=NA()", 30],
    ["=CHOOSE(5;1)", "Err:502"],
    ['="a"+1', "#VALUE!"],
    ["=nosuch", "#NAME?"],
  ] as const) {
    await book.set("A3", formula);
    await shows(shown);
  }
  await book.set("A3", 5);
  await shows(35, 35);
});

test("the first error in reading order is named, wherever it has moved", async () => {
  const book = await calc.blank();
  await book.addSheet("My data");
  await book.fill({
    "My data.B2:C4": [
      ["=NA()", 1],
      [2, "=1/0"],
      ["=nosuch", 3],
    ],
  });
  await book.fill({ A1: py("len(xl(\"'My data'.B:C\"))"), A2: py("len(data)", "PY.REF($'My data'.B2:C4)") });
  const named = (place) =>
    expect
      .poll(async () => [await book.error("A1"), await book.error("A2")])
      .toEqual(Array(2).fill(expect.stringContaining(`'My data'.${place} is #DIV/0!`)));
  await named("C3");
  await (await book.allRows("My data")).insertByIndex(0, 2);
  await named("C5");
});

test("an error in a Python table, or of a Python cell, fails its readers", async () => {
  const book = await calc.blank({ A1: py("[1, float('inf')]"), B1: py("len(xl('A1#'))"), B2: py("xl('B1')") });
  await expect.poll(() => book.values("B1:B2")).toEqual(["#NUM!", "#NUM!"]);
  expect(await book.error("B1")).toContain("Sheet1.A2 is #NUM!");
  await book.set("A1", py("[1, calc.fn.NA(), 3]"));
  await expect.poll(() => book.values("B1:B2")).toEqual([3, 3]);
});

test("with visible=True, an error in a row that is left out does not count", async () => {
  const book = await calc.blank({ "A1:A3": [[10], ["=1/0"], [20]] });
  await book.fill({ C1: py("xl('A1:A3', visible=True)[0].sum()"), C3: py("repr(xl('A2', visible=True))") });
  await expect.poll(() => book.values("C1", "C3")).toEqual(["#DIV/0!", "#DIV/0!"]);
  await set(await byIndex(await book.allRows(), 1), { IsVisible: false });
  await book.set("E1", 1);
  await expect.poll(() => book.values("C1", "C3")).toEqual([30, "None"]);
});

test("so it is where hundreds are left out, and the next one is followed", async () => {
  const book = await calc.blank({ A1: "=1/0", A301: '="a"+1' });
  await book.fillDown("A1:A300");
  await set(await (await book.range("A1:A300")).as("table.XColumnRowRange").getRows(), { IsVisible: false });
  await book.fill({ C302: py("len(xl('A1:A301', visible=True))"), D302: py("len(xl('A1:A301'))") });
  await expect.poll(() => book.values("C302:D302")).toEqual(["#VALUE!", "#DIV/0!"]);
  await book.set("A301", "=nosuch");
  await expect.poll(() => book.values("C302:D302")).toEqual(["#NAME?", "#DIV/0!"]);
});

test("the #N/A of many Python cells, filled down or in a table, are missing values", async () => {
  const book = await calc.blank({ A1: py("[calc.fn.NA()] * 99 + [data]", "E1"), B1: py("calc.fn.NA()"), E1: 1 });
  await book.fillDown("B1:B100");
  await book.fill({ C1: py("xl('A2:B100').sum().sum()"), C2: py("np.nansum(data)", "PY.REF(A1:B100)") });
  await expect.poll(() => book.values("C1:C2")).toEqual([1, 1]);
  await book.set("E1", 2);
  await expect.poll(() => book.values("C1:C2")).toEqual([2, 2]);
});

test("errors takes two words only", async () => {
  const book = await calc.blank({ A1: 1, B1: py("xl('A1', errors='ignore')") });
  expect(await book.error("B1")).toContain('errors must be "raise" or "missing"');
});

test("an error that comes only from a cell that is still running is not kept", async () => {
  const book = await calc.blank({ A1: py("import time; time.sleep(1.5); 4"), A2: "=1/IFNA(A1;0)" });
  await book.set("B1", py("xl('A1:A2')[0].sum()"));
  await expect.poll(() => book.value("B1")).toBe(4.25);
});

test("a cycle is Err:522 even where errors are missing values, and behind many others", async () => {
  const book = await calc.blank({ A1: "=NA()", A30: "=B1+1" });
  await book.fillDown("A1:A29");
  await book.set("B1", py("xl('A1:A30', errors='missing')[0].sum()"));
  await expect.poll(() => book.value("B1")).toBe("Err:522");
  await book.set("A30", 7);
  await expect.poll(() => book.value("B1")).toBe(7);
});

test("100,000 #N/A are read about as fast as numbers, and one other error among them is found", async () => {
  const book = await calc.blank({ A1: "=IF(ROW()=$E$1;1/0;NA())", B1: "=ROW()", E1: 0, F1: py("len(pd.Series([1]))") });
  await book.fillDown("A1:B100000");
  await book.values("A100000", "F1");
  const timed = async (cell, column) => {
    await (await book.range(`${column}1:${column}100000`)).as("sheet.XCellRangeData").getDataArray();
    const started = performance.now();
    await book.set(cell, py(`len(xl('${column}1:${column}100000'))`));
    await expect.poll(() => book.value(cell)).toBe(100_000);
    return performance.now() - started;
  };
  const [numbers, errors] = [await timed("C1", "B"), await timed("C2", "A")];
  expect(errors).toBeLessThan(10 * numbers + 2000);
  await set(await byIndex(await book.allRows(), 77_776), { IsVisible: false, IsFiltered: true });
  await book.set("E1", 77_777);
  await expect.poll(() => book.value("C2")).toBe("#DIV/0!");
  expect(await book.error("C2")).toContain("Sheet1.A77777 is #DIV/0!");
});

test("in a script, xl() fails as in a cell, and a range's value has None", async () => {
  const main =
    "s['B1'].value = repr(s['A1:A2'].value)\ntry: xl('A1:A2')\nexcept Exception as e: s['B2'].value = str(e)";
  const book = await application(calc, scripts({ main }), { A1: 1, A2: "=1/0" });
  await book.dispatch("org.calcpy:script/main");
  await expect.poll(() => book.values("B1:B2")).toEqual(["[1.0, None]", expect.stringContaining("A2 is #DIV/0!")]);
});

describe("Excel", () => {
  test("its workbooks get errors as missing values, also once they are saved here", async () => {
    const sum = (more = "") => ({ code: `xl(%P2%${more})[0].sum()`, refs: ["A1:A3"] });
    const cells = { A1: 10, A2: 20, A3: { formula: "1/0", saved: "#DIV/0!" }, C1: sum(), C2: sum(", errors='raise'") };
    let book = await calc.open(excelWorkbook(calc.path("errors.xlsx"), { Data: cells }));
    await expect.poll(() => book.values("C1:C2")).toEqual([30, "#DIV/0!"]);
    for (const [i, name] of ["saved.ods", "saved.xlsx"].entries()) {
      book = await book.reopen(name);
      await book.set("A1", 11 + i);
      await expect.poll(() => book.values("C1:C2")).toEqual([31 + i, "#DIV/0!"]);
    }
  });

  test("the export leaves out errors=, which its xl() lacks", async () => {
    const book = await calc.blank({
      A1: 1,
      C1: py("pd.to_numeric(xl('A1:A3', errors='missing', headers=True).iloc[:, 0], errors='coerce').sum()"),
      C2: py('xl("%1", errors="missing")', "PY.REF(A1)"),
    });
    const out = calc.path("exported.xlsx");
    await calcpy("run", await book.saveCopy("lenient.ods"), "--out", out, "--excel");
    const python = parts(out)["xl/python.xml"];
    expect(python).toMatch(/to_numeric\(xl\(%P2%, headers=True\).iloc\[:, 0\], errors=/);
    expect(python).toContain(">xl(%P2%)<");
  });
});

describe("a long chain of PY.REF", () => {
  const SUM = "pd.Series(args, dtype=float).sum()";

  test("that leads down a column has its sum", async () => {
    const book = await calc.blank({ "A1:A200": Array(200).fill([1]), B1: py(SUM, "A1", "PY.REF(B2)"), B205: "=B1" });
    await book.fillDown("B1:B200");
    await expect.poll(() => book.values("B1", "B100", "B205")).toEqual([200, 101, 200]);
    await book.set("A200", 2);
    await expect.poll(() => book.values("B1", "B100", "B205")).toEqual([201, 102, 201]);
    await book.recalculate();
    await expect.poll(() => book.values("B1", "B100", "B205")).toEqual([201, 102, 201]);
  });

  test("that passes through ordinary formulas has it too", async () => {
    const book = await calc.blank({ "A1:A150": Array(150).fill([1]), B1: py(SUM, "A1", "PY.REF(C2)"), C1: "=B1+0" });
    await book.fillDown("B1:C150");
    await book.recalculate();
    await expect.poll(() => book.value("B1")).toBe(150);
  });
});
