/** An exported notebook runs in plain CPython, and gives what the sheet shows. */
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { Snippets } from "../../../src/cells/snippets.ts";
import { documentIn } from "../../../src/cli/open.ts";
import { toJupyter } from "../../../src/interop/jupyter-export.ts";
import { byIndex, set } from "../../../src/uno/helpers.ts";
import { py, pyObject, scratchFolder, useCalc } from "../../support/calc.ts";
import { calcpy } from "../../support/command.ts";
import { excelWorkbook, salesWorkbook } from "../../support/excel.ts";
import { fods } from "../../support/files.ts";
import { click, textOnScreen } from "../../support/ui.ts";

const calc = useCalc({ env: { CALCPY_TRUST: "all" } });

function resultsOf(notebook) {
  const python = process.env.CALCPY_PYTHON ?? "/usr/bin/python3";
  const options = { encoding: "utf8", cwd: dirname(notebook), env: { ...process.env, MPLBACKEND: "agg" } } as const;
  return JSON.parse(execFileSync(python, ["-I", resolve("test/support/run_notebook.py"), notebook], options));
}

async function exported(book, name) {
  await book.saveAs(name);
  const [document, folder] = [
    documentIn(calc.office, book.model, { kernelFolder: resolve("dist/engine") }),
    scratchFolder(),
  ];
  const { text, lost } = await toJupyter(document, await Snippets.load(document), folder);
  writeFileSync(join(folder, "book.ipynb"), text);
  return { results: resultsOf(join(folder, "book.ipynb")), lost, cells: JSON.parse(text).cells };
}

async function withPreludes(files, name) {
  const first = await calc.blank();
  const snippets = await Snippets.load(documentIn(calc.office, first.model));
  for (const [path, code] of Object.entries<string>(files)) await snippets.write(path, code);
  return first.reopen(name);
}

const DATA = [
  ["Item", "n", "x", "When", "ok", "At", "Took", "n", "", "Mixed"],
  ["  a <b>\nc  d", 1, 0.1, 46000, 1, 0.25, 0.25, 7, "", 1],
  ["007", 2, "", 46000.5, 0, 0.5, 0.5, 7, "", "t\two"],
  ["é_x0041_", 3, 1e-7, "", 1, 0.75, 0.75, 7, "", ""],
];
const FORMATS = { "D2:D4": "YYYY-MM-DD", "E2:E4": "BOOLEAN", "F2:F4": "HH:MM", "G2:G4": "[HH]:MM", C2: '0.0 "days"' };
const READS = [
  "xl(\"'My data'.A1:J4\", headers=True)",
  "xl(\"'my data'!A:J\")",
  "xl(\"'My data'.B1:I4\", headers=2)",
  "xl(\"'My data'.D2:E5\")",
  "xl(\"'My data'.2:3\")",
  "xl('Stock', headers=True, visible=True)",
  "xl('Stock[[n]:[When]]', headers=True)",
  "xl('Stock[' + 'x]')",
  "xl('Counts')",
  "xl('C1#', headers=True)",
  "xl('E1:E3', errors='missing')",
  "xl('E2:E4')",
];

test("every kind of value, reference and argument is as in the sheet, from .ods, .fods and .xlsx", async () => {
  const book = await withPreludes(
    {
      "startup.py": "def shown(f):\n    return repr([list(f.columns), list(map(str, f.dtypes)), f.values.tolist()])",
      "modules/rates.py": "'''Rates \\d.'''\ndef doubled():\n    return 2 * xl('Rate')",
    },
    "preludes.ods",
  );
  await book.addSheet("My data");
  await book.set("My data.A1:J4", DATA);
  for (const [area, code] of Object.entries(FORMATS)) await book.format(`My data.${area}`, code);
  await set(await byIndex(await book.allRows("My data"), 2), { IsVisible: false });
  await book.table("Stock", "My data.A1:G4");
  await book.name("Counts", "$'My data'.$B$2:$B$4");
  await book.name("Rate", "$'My data'.$C$2");
  await book.name("Beside", "$'My data'.$B1");
  await book.fill({ C1: py("pd.DataFrame({'d': pd.date_range('2025-01-01', periods=2), 'b': [True, False]})") });
  await book.fill({
    E1: "=1/0",
    E2: "=2+3",
    E3: '=""',
    E4: "=NA()",
    B1: pyObject("items = [3, 1]\nb, c = 1, 2"),
    B2: pyObject("1, 2"),
  });
  const formulas = [
    py("data = 'shared'; re = dt = max = 5"),
    py("repr([data, args[1:], refs[:2]])", "$'My data'.B2:E3", '"a ""b"""', "-1.5", "TRUE()", "Z9", "Rate"),
    py("xl('Beside') + len(data)"),
    py("repr([args, refs[0].address, refs[0].sheet])", "PY.REF($'My data'.D2:G3)", "PY.REF($'My data'.E2)"),
    py("items.append(9); repr([xl('B1'), xl('B2'), data])"),
    py("import rates\nf'{rates.doubled()} {calc.cell} {calc.cell.first_row}'"),
    py('repr(xl("%1"))', "PY.REF($'My data'.D3)"),
    ...READS.map((read) => py(`shown(${read})`)),
  ];
  const labels = formulas.map((_, i) => `Sheet1.A${i + 2}`);
  for (const [i, formula] of formulas.entries()) await book.set(labels[i], formula);
  await expect.poll(() => book.spill("C1")).toBe("C1:D3");
  const shown = await book.values(`A2:A${formulas.length + 1}`);
  expect(shown.filter((each) => /^(#|Err)/.test(String(each)))).toEqual([]);
  for (const name of ["all.ods", "all.fods", "all.xlsx"]) {
    const { results, lost } = await exported(book, name);
    expect([lost, labels.map((label) => results[label])], name).toEqual([[], shown]);
  }
});

test("an error cell fails its readers there too, unless the workbook is from Excel", async () => {
  const book = await calc.blank({ A1: 1, A2: "=1/0", B1: py("xl('A1:A2')[0].sum()"), B2: py("data", "PY.REF(A2)") });
  const failure = "ValueError: Sheet1.A2 is #DIV/0!";
  for (const name of ["errors.ods", "errors.xlsx"])
    expect((await exported(book, name)).results).toEqual({ "Sheet1.B1": failure, "Sheet1.B2": failure });
  const cells = { A1: 1, A2: { formula: "1/0", saved: "#DIV/0!" }, B1: { code: "xl(%P2%)[0].sum()", refs: ["A1:A2"] } };
  const fromExcel = await calc.open(excelWorkbook(calc.path("excel.xlsx"), { Data: cells }));
  expect((await exported(fromExcel, "excel.ods")).results).toEqual({ "Data.B1": 1 });
});

test("what needs Calc is marked, with all that would otherwise get an older value", async () => {
  const formulas = [
    py("x = 1; items = [1]; other = 5\ndef more(n):\n    return n + x"),
    py("import math; x = calc.fn.SUM(1, 2); items.append(x)"),
    py("y = x * 10"),
    py("y + 1"),
    `=${py("len(items)").slice(1)}+${py("more(1)").slice(1)}`,
    py("x = 7; math.floor(x + other)"),
    py("x"),
    "=PY(C1)",
    py("data", "1+1"),
    py("xl('A11')[0]"),
    pyObject("[4]"),
    `=IF(C2;${py("other = 6").slice(1)};0)`,
    py("scale = lambda v: v * data", "3"),
    py("scale(2)"),
    `=1+${py("41").slice(1)}`,
  ];
  const book = await calc.blank({ C1: "2 + 2", ...Object.fromEntries(formulas.map((each, i) => [`A${i + 1}`, each])) });
  await book.name("Answer", py("42").slice(1));
  const { results, lost, cells } = await exported(book, "marked.ods");
  expect(lost.map(({ cell, reason }) => `${cell}: ${reason}`.replaceAll("Sheet1.", ""))).toEqual([
    "A2: it uses calc.fn",
    "A3: it needs x from A2",
    "A4: it needs y from A3",
    "A5: it needs items from A2",
    "A5: it needs x from A2",
    "A8: its code is computed",
    "A9: only Calc can work out its argument 1+1",
    "A10: it takes the object of A11, which runs later",
    "A12: its formula decides whether it runs, or what becomes of an error",
    "A13: its function keeps this cell's own data",
    "A14: it needs scale from A13",
    "name Answer: the Python of a name has no place among the cells",
  ]);
  expect(cells.filter(({ metadata }) => metadata.tags).map(({ source }) => source[0])).toEqual(
    lost.map(({ cell, reason }) => `# Does not carry over: ${cell}: ${reason}.\n`),
  );
  const [a1, a6, a7] = await book.values("A1", "A6:A7");
  expect(results).toEqual({ "Sheet1.A1": a1, "Sheet1.A6": a6, "Sheet1.A7": a7, "Sheet1.A11": [4], "Sheet1.A15": 41 });
});

test("a filled column that needs Calc is marked once", async () => {
  const book = await calc.blank({
    A1: py("calc.fn.PI()"),
    B1: py("calc.fn.ABS(data)", "D1"),
    C1: py("data + 1", "D1"),
  });
  await book.fillDown("A1:C30");
  const { results, lost, cells } = await exported(book, "filled.ods");
  expect(lost.map(({ cell }) => cell)).toEqual(
    ["A1", "B1"].map((each) => `Sheet1.${each}, and 29 more with this code`),
  );
  expect(cells.filter(({ metadata }) => metadata.tags)).toHaveLength(2);
  expect(Object.values(results)).toEqual(await book.values("C1:C30"));
});

test("calcpy code --ipynb runs none of the code, and the notebook keeps decorated functions", async () => {
  const tracer = calc.tracer();
  const code = `${tracer.mark("ran")}\n@calc.func\ndef f(n):\n    return n * 7\ncalc.script(f)(xl('A1'))`;
  const input = fods(calc.path("plain.fods"), [[6, py(code), py("calc.every(5)"), "=1+1", py("xl('D1')")]]);
  const { status, out, log } = await calcpy("code", input, "--ipynb", "--quiet");
  expect([status, log, tracer.take()]).toEqual([0, "Does not carry over: Sheet1.C1: it uses calc.every\n", []]);
  const notebook = join(scratchFolder(), "plain.ipynb");
  writeFileSync(notebook, out);
  expect(resultsOf(notebook)).toEqual({
    "Sheet1.B1": 42,
    "Sheet1.E1": expect.stringContaining("Sheet1.D1 was saved without its result"),
  });
});

test("a workbook from Excel", async () => {
  const notebook = calc.path("sales.ipynb");
  const input = salesWorkbook(calc.path("sales.xlsx"));
  expect(await calcpy("code", input, "--ipynb", "--out", notebook)).toMatchObject({ status: 0, out: "" });
  expect(readFileSync(notebook, "utf8")).not.toContain(dirname(input));
  expect(resultsOf(notebook)).toMatchObject({
    "Report.A2": expect.stringMatching(/N +15\n1 +S +20/),
    "Report.D1": "50% of %P2%",
    "Report.D2": [10, 20, 5],
    "Report.E4": expect.stringContaining("a form of Excel's own"),
  });
});

describe("with a window", () => {
  const calc = useCalc({ visible: true });

  test("the menu command saves the changes first, and says what is marked", async () => {
    const book = await calc.blank({ A1: 1, B1: py("xl('A1') * 7"), B2: py("calc.fn.PI()") });
    await book.saveAs("menu.ods");
    await book.set("A1", 6);
    await book.focus("H9");
    calc.screen.keys("alt+n", "j");
    await expect.poll(() => textOnScreen(calc)).toContain("Save your changes now?");
    await click(calc, "Yes");
    await calc.screen.focus("Export as Jupyter Notebook");
    calc.screen.keys("Return");
    await expect.poll(() => textOnScreen(calc)).toContain("Sheet1.B2: it uses calc.fn");
    calc.screen.shoot("jupyter-export");
    await click(calc, "OK");
    expect(resultsOf(calc.path("menu notebook.ipynb"))).toEqual({ "Sheet1.B1": 42 });
  });
});
