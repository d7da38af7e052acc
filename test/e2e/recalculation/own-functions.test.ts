/** `@calc.func` and PY.CALL. */
import { expect, test } from "vitest";
import { set } from "../../../src/uno/helpers.ts";
import { struct } from "../../../src/uno/types.ts";
import { application, TRUSTING, undoTitles } from "../../support/applications.ts";
import { py, pyObject, useCalc } from "../../support/calc.ts";

const calc = useCalc(TRUSTING);

const STARTUP = `from datetime import date, timedelta
from typing import Optional
factor = 2

@calc.func
def margin(sales: pd.DataFrame, rate: float = 0.1):
    "What is left of the sales."
    return sales["Amount"].sum() * rate

@calc.func
def scaled(x):
    return x * factor

@calc.func
def shown(a: date, b: bool, c: str, d: Optional[float], e: "list[float]", f: np.ndarray, *rest: int):
    return repr((a, b, c, d, e, f.tolist(), rest)).replace("datetime.", "")

@calc.func
def types(table: pd.DataFrame):
    return " ".join(each.kind for each in table.dtypes)

@calc.func
def days(start: date, count: int = 3):
    return [start + timedelta(i) for i in range(count)]

@calc.func
def average(*values):
    return "Python's"
`;
const SALES = {
  A1: "Day",
  B1: "Amount",
  "A2:B3": [
    [45000, 10],
    [45001, 30],
  ],
};

test("a function is called by name, nests, takes defaults, and follows its inputs", async () => {
  const book = await application(calc, STARTUP, {
    ...SALES,
    D1: '=PY.CALL("margin";A1:B3;0.5)',
    D2: '=1+PY.CALL("SCALED";PY.CALL("margin";A1:B3))',
    D3: py("factor = 5; margin = 'a variable of the same name'"),
    D4: '=PY.CALL("scaled";PY.CALL("margin";A1:B3;0.5))',
    E5: "scaled",
    D5: "=PY.CALL(E5;3)",
  });
  await expect.poll(() => book.values("D1", "D2", "D4", "D5")).toEqual([20, 9, 100, 15]);
  await book.set("B3", 50);
  await book.set("D3", py("factor = 7"));
  await expect.poll(() => book.values("D1", "D2", "D4", "D5")).toEqual([30, 13, 210, 21]);
  const again = await book.reopen();
  await expect.poll(() => again.values("D1", "D2", "D4", "D5")).toEqual([30, 13, 210, 21]);
});

test.each(["before", "after"])(
  "cells with the same code set a variable that only a function reads, %s its call is entered",
  async (when) => {
    const twins = { A1: 3, A2: 4, B1: py("factor = data", "A1"), B2: py("factor = data", "A2") };
    const book = await application(calc, STARTUP, when === "before" ? twins : {});
    await book.fill({ C1: '=PY.CALL("scaled";10)', C2: py("scaled(100)"), ...(when === "after" && twins) });
    await expect.poll(() => book.values("C1:C2")).toEqual([30, 400]);
  },
);

test("a call follows the variables that its function can reach, and no others", async () => {
  const { mark, take } = calc.tracer();
  const startup = `def helper(): return near
def _hidden(): return far
def wrapping(function): return lambda: function() + far
@calc.func
def plain(): ${mark("plain")}; return helper()
@calc.func
def private(): return _hidden()
@calc.func
def defaulted(function=lambda: far): return function()
@calc.func
@wrapping
def decorated(): return 0
@calc.func
def rebound(): return 0
rebound = wrapping(rebound)
@calc.func
def extended(): return extended.more()
extended.more = lambda: far
@calc.script
def report(book): print(far)`;
  const calls = ["plain", "private", "defaulted", "decorated", "rebound", "extended"].map((name) => [
    `=PY.CALL("${name}")`,
  ]);
  const variables = { A1: 1, A2: 10, B1: py("near = data", "A1"), B2: py("far = data", "A2") };
  const book = await application(calc, startup, { ...variables, "C3:C8": calls });
  await expect.poll(() => book.values("C3:C8")).toEqual([1, 10, 10, 10, 10, 10]);
  take();
  await book.set("A2", 20);
  expect([await book.values("C3:C8"), take()]).toEqual([[1, 20, 20, 20, 20, 20], []]);
  await book.set("A1", 2);
  expect([await book.value("C3"), take()]).toEqual([2, ["plain"]]);
});

test("a call by its own name is rewritten within the entry's undo step, and Calc's own names win", async () => {
  const book = await application(calc, STARTUP, { ...SALES, E1: "=AVERAGE(B2:B3)", E2: '=nothing("margin(1)")' });
  const steps = (await undoTitles(book)).length;
  await book.set("D1", "=2*MARGIN(A1:B3;0.2)+Scaled(B2)");
  await expect.poll(() => book.values("D1", "E1", "E2")).toEqual([36, 20, "#NAME?"]);
  expect(await book.formula("D1")).toBe('=2*PY.CALL("margin";PY.REF(A1:B3);0.2)+PY.CALL("scaled";B2)');
  expect(await undoTitles(book)).toHaveLength(steps + 1);
  await book.undo();
  expect(await book.formula("D1")).toBe("");
  await book.redo();
  await expect.poll(() => book.value("D1")).toBe(36);
});

test.each([
  ["other code", py("60")],
  ["a call of the same function", "=SCALED(30)"],
  ["such a call in a formula with other code", '=PY.CALL("scaled";30)+0*PY("factor = 2")'],
])("with AutoCalculate off, a call by its own name is rewritten and calculated beside %s", async (_, other) => {
  const book = await application(calc, STARTUP, { ...SALES, D2: other, D3: py("data + 1", "B2") });
  await expect.poll(() => book.values("D2:D3")).toEqual([60, 11]);
  await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(false);
  await book.set("B2", 12);
  await book.set("D1", "=SCALED(B2)");
  await expect.poll(() => book.values("D1:D3")).toEqual([24, 60, 11]);
  expect(await book.formula("D1")).toBe('=PY.CALL("scaled";B2)');
  await book.set("B2", 15);
  await book.dispatch(".uno:Calculate");
  await expect.poll(() => book.values("D1:D3")).toEqual([30, 60, 16]);
});

test("type hints choose the conversion", async () => {
  const book = await application(calc, STARTUP, { ...SALES, C2: 1 });
  await book.format("A2:A3", "YYYY-MM-DD");
  await book.name("Sales", "$Sheet1.$A$1:$B$3");
  await book.fill({
    E1: "=SHOWN(A2;C2;C3;C3;B2:B3;B2:C3;4;5)",
    E2: "=SHOWN(DATE(2024;2;29);0;12;1;7;8)",
    E3: '=PY.CALL("types";Sales)',
    E4: pyObject("pd.DataFrame({'Amount': [1, 2]})"),
    E5: "=MARGIN(E4;2)",
    G1: '=PY.CALL("days";A2)',
  });
  await expect
    .poll(() => book.values("E1:E3", "E5"))
    .toEqual([
      "(date(2023, 3, 15), True, '', None, [10.0, 30.0], [[10.0, 1.0], [30.0, nan]], (4, 5))",
      "(date(2024, 2, 29), False, '12', 1.0, [7.0], [8.0], ())",
      "M i",
      6,
    ]);
  await expect.poll(() => book.spill("G1")).toBe("G1:G3");
  await expect.poll(() => book.text("G3")).toBe("03/17/2023");
  await set(book.model, { NullDate: struct("util.Date", { Year: 1904, Month: 1, Day: 1 }) });
  await book.set("E2", "=SHOWN(DATE(2024;2;29);0;12;1;7;8)");
  await expect.poll(() => book.value("E2")).toContain("date(2024, 2, 29)");
});

test.each([
  ['"margin";A1:B3;"much"', "#VALUE!", "the argument rate of margin() must be a number, not the text 'much'"],
  ['"margin"', "#VALUE!", "margin() needs the argument sales"],
  ['"scaled";1;2', "#VALUE!", "scaled() takes 1 argument, and the formula gives it 2"],
  ['"days";A2;1.5', "#VALUE!", "the argument count of days() must be a whole number, not 1.5"],
  ['"shown";1;1;1;1;B1:B3;1', "#VALUE!", "the argument e of shown() must have a number in each cell, not the text"],
  ['"print(1); scaled";1', "#NAME?", "there is no function 'print(1); scaled'"],
])("PY.CALL(%s) says what is wrong", async (args, shown, message) => {
  const book = await application(calc, STARTUP, { ...SALES, D1: `=PY.CALL(${args})` });
  await expect.poll(() => book.value("D1")).toBe(shown);
  expect(await book.error("D1")).toContain(message);
});

test("a module's function fills down, and a file that fails is named", async () => {
  const modules = {
    tools: "RATE = 3\n@calc.func\ndef triple(x: float):\n    return x * RATE",
    broken: "1 / 0\n@calc.func\ndef lost(x): pass",
  };
  const book = await application(calc, "", { C1: 0, A1: "=ROW()+$C$1", B1: "=TRIPLE(A1)", D1: "=LOST(1)" }, modules);
  await book.fillDown("A1:B500");
  await book.set("C2", "=SUM(B1:B500)");
  await expect.poll(() => book.value("C2")).toBe(3 * 125_250);
  await book.set("C1", 1);
  await expect.poll(() => book.value("C2")).toBe(3 * 125_750);
  expect(await book.error("D1")).toContain("'lost' has no value, because module broken failed: ZeroDivisionError");
});
