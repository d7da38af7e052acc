import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { create, toRecord } from "../../../src/uno/helpers.ts";
import { py, scratchFolder, useCalc } from "../../support/calc.ts";
import { seeded } from "../../support/random.ts";

const calc = useCalc();

test("no process starts before the first call", async () => {
  const book = await calc.blank({ A1: "=1+1" });
  const reopened = await book.reopen();
  expect(await reopened.value("A1")).toBe(2);
  expect([...calc.engines, ...calc.kernels]).toEqual([]);
  await calc.blank({ A1: py("1") }).then((other) => other.value("A1"));
  expect([calc.engines.length, calc.kernels.length]).toEqual([1, 1]);
});

test("the Function Wizard has help for every argument", async () => {
  const all = await create(calc.office.context, "sheet.FunctionDescriptions", "container.XNameAccess");
  for (const name of ["PY", "PY.OBJECT", "PY.REF", "PY.ERROR"]) {
    const { Description, Arguments } = toRecord((await all.getByName(name)) as any) as any;
    expect(Description).toMatch(/Python|PY/);
    expect(Arguments.length).toBeGreaterThan(0);
    for (const argument of Arguments) expect(argument.Description).toMatch(/\w+ \w+/);
  }
  expect((toRecord((await all.getByName("PY")) as any) as any).Arguments[0].Name).toBe("code");
});

test("scalars, nesting and errors", async () => {
  const book = await calc.blank({
    A1: py("1+1"),
    A2: '=SUM(PY("[1,2,3]"))',
    A3: '=IFERROR(PY("1/0");"x")',
    A4: '=PY("data+1";PY("20*2"))&"!"',
    A5: py("x = 6\nx * 7"),
    A6: py("y = 5"),
    A7: py("pass"),
  });
  expect(await book.values("A1:A7")).toEqual([2, 6, "x", "41!", 42, 5, ""]);
});

test("an error inside a computed argument fails the cell, and is no blank", async () => {
  const book = await calc.blank({ "A1:A2": [[0], [2]] });
  await book.setArray("B1", py("sum(filter(None, data))", "1/A1:A2"));
  expect(await book.value("B1")).toBe("#DIV/0!");
  await book.set("A1", 4);
  expect(await book.value("B1")).toBe(0.75);
});

test("awkward and long texts cross in both directions", async () => {
  const book = await calc.blank({
    A1: `"\\ é\u{1F600}\u2028${"x".repeat(200_000)}`,
    B1: py("data", "A1"),
    B2: py("'a' + chr(0xd800) + 'b'"),
    B3: py("'null'"),
    B4: py("1e21"),
  });
  expect(await book.values("B1:B4")).toEqual([await book.value("A1"), "a\ufffdb", "null", 1e21]);
});

test("the working folder follows Save As", async () => {
  const book = await calc.blank({ A1: py("1") });
  for (const name of ["one", "two"]) {
    const folder = scratchFolder();
    writeFileSync(join(folder, "note.txt"), name);
    writeFileSync(join(folder, `${name}.py`), "N = 7");
    await book.saveAs(join(folder, "book.ods"));
    await book.set("A2", py(`import ${name}; open('note.txt').read() + str(${name}.N)`));
    expect(await book.value("A2")).toBe(`${name}7`);
  }
});

test("a formula follows its range", async () => {
  const book = await calc.blank({
    "A1:A10": Array.from({ length: 10 }, (_, i) => [i + 1]),
    B1: py("sum(data)", "A1:A10"),
  });
  expect(await book.value("B1")).toBe(55);
  await book.set("A1", 101);
  expect(await book.value("B1")).toBe(155);
});

test("three ranges arrive whole, in an array formula too", async () => {
  const book = await calc.blank({
    "A1:C3": [
      [1, 2.5, "a"],
      [3, "", "b"],
      [5, 6, "c"],
    ],
  });
  const formula = py("repr(args)", "A1:A3", "B1:C2", "A3:C3", "", "B1");
  const expected = "[[1, 3, 5], [[2.5, 'a'], [None, 'b']], [5, 6, 'c'], None, 2.5]";
  await book.set("E1", formula);
  await book.setArray("E2:E2", formula);
  await book.setArray("F1:G3", py("[[a, c] for a, c in zip(args[0], args[2])]", "A1:A3", "B1:B3", "C1:C3"));
  expect(await book.values("E1:E2")).toEqual([expected, expected]);
  expect(await book.rows("F1:G3")).toEqual([
    [1, "a"],
    [3, "b"],
    [5, "c"],
  ]);
});

test("any Unicode text comes back unchanged", async () => {
  const random = seeded(1);
  const point = () =>
    random.pick([0x20 + random.below(0x5f), 0xa0 + random.below(0xd700), 0x10000 + random.below(0xf0000)]);
  const texts = ["Grüße 👩‍👩‍👧 שלום", "a\nb\tc", '"\\"', "=1+1", "007", "\u2063ref:", "x".repeat(70_000)];
  for (let i = 0; i < 20; i++) texts.push(String.fromCodePoint(...Array.from({ length: 30 }, point)));
  const book = await calc.blank({ B1: py("data", "A1"), B2: py("'é€𝄞'") });
  for (const text of texts) {
    await (await book.range("A1")).as("text.XTextRange").setString(text);
    expect(await book.value("B1")).toBe(text);
  }
  expect(await book.value("B2")).toBe("é€𝄞");
});

test("a pandas group-by over 1,000 rows agrees with SUMIF", async () => {
  const random = seeded(2);
  const regions = ["East", "North", "South", "West"];
  const book = await calc.blank({
    "A1:B1000": Array.from({ length: 1000 }, () => [random.pick(regions), random.below(100_000) / 100]),
    "G1:G4": regions.map((region) => [`=SUMIF(A1:A1000;"${region}";B1:B1000)`]),
  });
  await book.setArray("D1:E4", py("pd.DataFrame(data).groupby(0)[1].sum().reset_index().values", "A1:B1000"));
  const sums = await book.values("G1:G4");
  expect(await book.rows("D1:E4")).toEqual(regions.map((region, i) => [region, expect.closeTo(sums[i] as number, 6)]));
});

describe("exceptions", () => {
  test.each([
    ["1/0", "#DIV/0!", "ZeroDivisionError: division by zero"],
    ["nowhere", "#NAME?", "NameError: name 'nowhere' is not defined"],
    [
      "import nowhere",
      "#NAME?",
      "ModuleNotFoundError: No module named 'nowhere'. Install the package nowhere with Python > Environment",
    ],
    ["int('x')", "#VALUE!", "ValueError: invalid literal for int() with base 10: 'x'"],
    ["1 +", "#VALUE!", "SyntaxError: invalid syntax (line 1)"],
    ["input()", "#VALUE!", expect.stringContaining("a cell cannot ask for input()")],
    ["1", 1, ""],
  ])("%s", async (code, shown, message) => {
    const book = await calc.blank({ A1: py(code), B1: "=PY.ERROR(A1)" });
    expect(await book.values("A1:B1")).toEqual([shown, message]);
  });

  test("PY.ERROR follows its cell, and tells filled-down cells apart", async () => {
    const code = py("{'a': 1}[data]", "A1");
    const book = await calc.blank({ "A1:A3": [["a"], ["b"], ["c"]], B1: code, C1: "=PY.ERROR(B1)" });
    await book.fillDown("B1:C3");
    await expect.poll(() => book.values("C1:C3")).toEqual(["", "KeyError: 'b'", "KeyError: 'c'"]);
    await book.set("A2", "a");
    expect(await book.values("B2:C2")).toEqual([1, ""]);
  });
});

test("output cannot disturb the protocol", async () => {
  const book = await calc.blank({
    A1: py("print('x' * 100000); 1"),
    A2: py("import os, sys; os.write(1, b'\\xff' * 99999); sys.__stdout__.write('y'); sys.__stdout__.flush(); 2"),
    A3: py("import subprocess; subprocess.run('echo noise; cat', shell=True); 3"),
    A4: py("import sys; sys.stdout.close(); len(sys.stdin.read()) + 4"),
    A5: py("print('still here'); 5"),
  });
  expect(await book.values("A1:A5")).toEqual([1, 2, 3, 4, 5]);
});

test("two documents do not see each other's state", async () => {
  const first = await calc.blank({ A1: py("import math; math.mine = secret = 1"), A2: py("secret") });
  const second = await calc.blank({ A1: py("import math; hasattr(math, 'mine') + 0"), A2: py("secret") });
  expect([await first.values("A1:A2"), await second.values("A1:A2")]).toEqual([
    [1, 1],
    [0, "#NAME?"],
  ]);
});

test("with no window, a slow cell gives its final value", async () => {
  const book = await calc.blank({ A1: py("import time; time.sleep(1); 7"), A2: "=A1*2" });
  expect(await book.value("A2")).toBe(14);
});

test("a matrix that differs from cell to cell is right in each, with no mark", async () => {
  const book = await calc.blank({
    "A1:A50": Array.from({ length: 50 }, (_, i) => [i]),
    B1: '=SUM(PY("[data, 1]";A1))',
  });
  await book.fillDown("B1:B50");
  await book.set("A7", 100);
  expect(await book.values("B6:B8")).toEqual([6, 101, 8]);
  expect(await book.formula("B7")).toBe('=SUM(PY("[data, 1]";A7))');
});
