/** `calc.table`, and the tables and pictures of libraries. */
import { describe, expect, test } from "vitest";
import { decoder } from "../../src/kernel/frames.ts";
import { safeImage } from "../../src/notebook/images.ts";
import { looksOf, useKernel } from "../support/outcomes.ts";

const { shown, outcome, has, book } = useKernel("import collections, dataclasses, datetime as dt, itertools, sqlite3");
const FRAME = "pd.DataFrame({'a': [1, 2], 'b': [3, 4]})";

describe("calc.table", () => {
  test.each([
    ["{10, 9, 8}", "8 / 9 / 10"],
    ["{'b', 1, 'a'}", "1 / 'a' / 'b'"],
    ["{(2, 'y'), (1, 'x')}", "1 'x' / 2 'y'"],
    ["[{'a': 1}, {'b': 2, 'a': 3}, None]", "'a' 'b' / 1 '' / 3 2 / '' ''"],
    ["[{'a': 1}], header=False", "1"],
    ["[collections.namedtuple('P', 'x y')(1, 2)]", "'x' 'y' / 1 2"],
    ["[dataclasses.make_dataclass('P', 'xy')(1, 2)]", "'x' 'y' / 1 2"],
    [`(row for _, row in ${FRAME}.iterrows())`, "'a' 'b' / 1 3 / 2 4"],
    ["sqlite3.connect(':memory:').execute('select 1, 2')", "1 2"],
    ["(n * n for n in range(3))", "0 / 1 / 4"],
    ["(map(str, range(n)) for n in (1, 2))", "'0' '' / '0' '1'"],
    ["(row.append(n) or row for row in [[]] for n in (1, 2))", "1 '' / 1 2"],
    ["zip('ab', (1, 2)), header=['k', 'v'], index=True", "'' 'k' 'v' / 0 'a' 1 / 1 'b' 2"],
    ["[['k', 'v'], ['a', 1]], header=True", "'k' 'v' / 'a' 1"],
    ["{'a': [1, 2], 'b': [3]}", "'a' 1 2 / 'b' 3 ''"],
    ["{'a': [1, 2], 'b': [3]}, header=True", "'a' 'b' / 1 3 / 2 ''"],
    ["{'a': 1}, index=False", "1"],
    ["collections.Counter('aab'), header=['letter', 'count']", "'letter' 'count' / 'a' 2 / 'b' 1"],
    [`${FRAME}, index=True`, "'' 'a' 'b' / 0 1 3 / 1 2 4"],
    [`${FRAME}.set_index('a'), index=False`, "'b' / 3 / 4"],
    [`${FRAME}.set_index('a'), header=False`, "1 3 / 2 4"],
    [`${FRAME}.set_index('a'), header=['c']`, "'a' 'c' / 1 3 / 2 4"],
    ["pd.Series({'k': 5}, name='v'), 0, 0", "5"],
    ["np.eye(2), header=('x', 'y')", "'x' 'y' / 1 0 / 0 1"],
    ["'text'", "'text'"],
    ["iter(()), formats={'a': '0'}", ""],
    ["[], header=['a', 'b']", "'a' 'b'"],
  ])("(%s)", async (args, rows) => {
    expect(await shown(`calc.table(${args})`)).toBe(rows);
  });

  test.each([
    [`${FRAME}, formats={'a': '0.0', 'b': '0.0'}`, { "A2:B3": "0.0" }],
    [`${FRAME}, header=False, index=True, formats={'b': '0%'}`, { "C1:C2": "0%" }],
    [`${FRAME}.set_index('a'), formats={'a': '000'}`, { "A3:A4": "000" }],
    ["[[1, 2]], formats={1: '#,##0.00 \"{net}\"'}", { B1: '#,##0.00 "{net}"' }],
    ["[{2025: 1, 0: 2}], formats={0: '0.00E+00'}", { B2: "0.00E+00" }],
    [
      "pd.DataFrame({('p', 'a'): [1], ('p', 'b'): [2], ('q', 'a'): [3]}), formats={'p': '0', ('q', 'a'): '@'}",
      { "A3:B3": "0", C3: "@" },
    ],
  ])("(%s) has formats", async (args, formats) => {
    const looks = Object.entries(looksOf(await outcome(`calc.table(${args})`)));
    expect(Object.fromEntries(looks.map(([area, { format }]) => [area, format]))).toEqual(formats);
  });

  test.each([
    ["itertools.count()", "10,000,000 cells"],
    ["itertools.repeat([0] * 1000)", "10,000,000 cells"],
    ["[itertools.count()]", "if it is endless"],
    ["range(10**12)", "too big for a sheet"],
    [`${FRAME}, formats={'c': '0'}`, "formats names the column 'c', which the table lacks. It has: 'a', 'b'"],
    ["[[1, 2]], formats={2: '0'}", "the column 2, which the table lacks. It has: 0, 1"],
    [`${FRAME}, formats={'a': '{:.2f}'}`, "must be a format code such as"],
    [`${FRAME}, formats={'a': '0 "kg'}`, "must be a format code such as"],
    [`${FRAME}, formats={'a': 2}`, "the format of column 'a' must be a format code"],
    [`${FRAME}, formats=['0']`, "formats maps columns to format codes"],
    [`${FRAME}, header=['x']`, "header has 1 names for 2 columns"],
    [`${FRAME}, index='a'`, "index must be True, False or None, not 'a'"],
    ["[{'a': 1}, [2]]", "some rows have named fields, but row 2 is list 1"],
    ["np.zeros((2, 2, 2))", "a table has two dimensions"],
    ["len", "takes a table, a collection or an iterator"],
  ])("(%s) says what is wrong", async (args, message) => {
    expect((await outcome(`calc.table(${args})`)).failure?.message).toContain(message);
  });

  test("uses an iterator up for the cells below, at each run; a plain result does not", async () => {
    await book.splice(0, book.cells.length, "it = (n for n in range(3))", "it", "next(it)");
    await book.splice(3, 0, { code: "import itertools; calc.table(itertools.islice(it, data))", data: 1 }, "sum(it)");
    expect(await book.results()).toEqual(["<> generator", "<> generator", 0, undefined, 2]);
    book.setData(3, 2);
    expect((await book.results()).at(-1)).toBe(0);
    expect([...book.cells[3].outcome.grid.numbers]).toEqual([1, 2]);
  });
});

test.each([
  [[{ bottom: 1 }], "a look lies outside its grid"],
  [[{}, {}], "two looks overlap"],
  [[{ colour: -1 }], "a colour was expected"],
])("the engine refuses the looks %j", (changes, message) => {
  const looks = changes.map((each) => ({ top: 0, left: 0, bottom: 0, right: 0, ...each }));
  const grid = { rows: 1, columns: 1, headerRows: 0, kinds: { $: [0, 1] }, numbers: { $: [1, 9] }, texts: [], looks };
  const json = Buffer.from(JSON.stringify({ grid }));
  const frame = Buffer.concat([Buffer.alloc(8), json, Buffer.alloc(9)]);
  frame.writeUInt32LE(json.length, 0);
  frame.writeUInt32LE(9, 4);
  expect(() => decoder(() => {})(frame)).toThrow(message);
});

describe.each([
  {
    library: "numpy",
    cases: [
      ["np.rec.array([(1, b'x', 0.1)], 'i4, S2, f4')", "'f0' 'f1' 'f2' / 1 'x' 0.1"],
      ["np.array([(1, (2, 3))], [('n', 'i4'), ('at', [('x', 'i4'), ('y', 'i4')])])", "'n' 'at.x' 'at.y' / 1 2 3"],
      ["np.array([([1, 2],)], [('v', 'i4', 2)])[0]", "'v[0]' 'v[1]' / 1 2"],
      [`${FRAME}.to_records(index=False)`, "'a' 'b' / 1 3 / 2 4"],
    ],
  },
  {
    library: "pyarrow",
    cases: [
      ["pyarrow.table({'n': [2**53 + 1, None], 's': ['x', None]})", "'n' 's' / '9007199254740993' 'x' / '' ''"],
      ["pyarrow.record_batch([[1], [dt.date(2025, 5, 31)]], names=['a', 'a'])", "'a' 'a' / 1 45808"],
      ["pyarrow.chunked_array([[0.1], [None]], pyarrow.float32())", "0.1 / ''"],
      ["pyarrow.array(['x', 'x']).dictionary_encode()", "'x' / 'x'"],
      ["pyarrow.array([0, None], pyarrow.timestamp('ns', '+06:00'))", "25569.25 / ''"],
      ["pyarrow.array([43200, None], pyarrow.timestamp('s'))", "25569.5 / ''"],
      ["pyarrow.array([43200, None], pyarrow.duration('s'))", "0.5 / ''"],
      ["pyarrow.array([0.1], pyarrow.float32())[0]", 0.1],
      ["pd.Series([0.1, None], dtype='float32[pyarrow]')", "0.1 / ''"],
      ["pd.Series([dt.datetime(2025, 5, 31), None], dtype='timestamp[us][pyarrow]')", "45808 / ''"],
    ],
  },
  {
    library: "polars",
    cases: [
      ["polars.DataFrame({'n': [1, None], 'd': [dt.date(2025, 5, 31), None]})", "'n' 'd' / 1 45808 / '' ''"],
      ["polars.Series('v', [0.1], polars.Float32)", "'v' / 0.1"],
      ["polars.Series([1, 2])", "1 / 2"],
    ],
  },
  {
    library: "xarray",
    cases: [
      ["xarray.DataArray([1, 2]).sum()", 3],
      ["xarray.DataArray([1, 2])", "1 / 2"],
      ["xarray.DataArray([1, 2], {'k': ['a', 'b']}, name='v')", "'k' 'v' / 'a' 1 / 'b' 2"],
      ["xarray.DataArray([[1, 2]], {'r': ['a'], 'c': ['x', 'y']})", "'c' 'x' 'y' / 'r' '' '' / 'a' 1 2"],
      ["xarray.DataArray([[[5, 6]]], dims=list('xyz'), name='v')", "'x' 'y' 'z' 'v' / 0 0 0 5 / 0 0 1 6"],
      ["xarray.Dataset({'a': ('t', [1, 2]), 'b': 3})", "'a' 'b' / 1 3 / 2 3"],
      ["xarray.Dataset({'a': ('t', [1, 2])}).mean()", "'a' 1.5"],
    ],
  },
])("$library", ({ library, cases }) => {
  test.for(cases)("%s", async ([code, rows], { skip }) => {
    skip(!(await has(library)), `${library} is not installed`);
    expect(await shown(`import ${library}\n${code}`)).toBe(rows);
  });
});

describe("statsmodels", () => {
  const FIT = `from statsmodels.regression.linear_model import OLS
_fit = OLS(pd.Series([1, 3, 2, 5, 4, 6, 8, 7], name='y'), pd.DataFrame({'const': 1, '2020': range(8)})).fit()\n`;

  test("a table has numbers with the digits that it prints, and its labels stay text", async () => {
    const code = `${FIT}_fit.summary().tables[1]`;
    expect(await shown(code)).toMatch(/^'' 'coef' 'std err' 't' .* \/ 'const' 1.25 0.634 .* \/ '2020' 0.9286 0.152 /);
    const result = await outcome(code);
    expect(result.grid?.headerRows).toBe(1);
    expect(looksOf(result)).toEqual({ "B2:B3": { format: "0.0000" }, "C2:G3": { format: "0.000" } });
  });

  test.each([
    ["summary", /^'OLS Regression Results' .* 'R-squared:' 0.862 .* \/ '2020' 0.9286 .* \/ 'Notes:'/],
    ["summary2", /^'Results: Ordinary least squares' .* 'R-squared:' 0.862 .* \/ '2020' 0.92857142/],
  ])("%s has its tables one below the other", async (method, rows) => {
    expect(await shown(`${FIT}_fit.${method}()`)).toMatch(rows);
    expect(looksOf(await outcome(`${FIT}_fit.${method}()`)).A1).toEqual({ bold: true });
  });
});

describe("an object that draws itself", () => {
  const PNG = `import base64, io, PIL.Image
_file = io.BytesIO(); PIL.Image.new('RGB', (96, 48)).save(_file, 'png'); _png = _file.getvalue()\n`;
  const drawing = (method: string, content: string) => `type('Thing', (), {'${method}': lambda self: ${content}})()`;
  const svg = (text: string) => drawing("_repr_svg_", `'''${text}'''`);

  test.each([
    [drawing("_repr_png_", "_png"), 2540, 1270],
    [drawing("_repr_png_", "base64.b64encode(_png).decode()"), 2540, 1270],
    [drawing("_repr_png_", "(_png, {'width': 48})"), 1270, 635],
    [svg('<?xml version="1.0"?><!-- a --><svg width="2cm" height="72pt"/>'), 2000, 2540],
    [svg('<svg width="100%" viewBox="0 0 96 192"/>'), 2540, 5080],
    [`display(${drawing("_repr_png_", "_png")}); ${svg('<svg width="192" height="48"/>')}`, 5080, 2540],
  ])("%s is a picture", async (code, width, height) => {
    expect(await outcome(PNG + code)).toMatchObject({ value: "<> Image", picture: { width, height } });
  });

  test.each([
    [drawing("_repr_png_", "None"), undefined],
    [drawing("_repr_png_", "b'GIF89a'"), "Thing._repr_png_ gave no picture: ValueError: it is not a whole PNG\n"],
    [drawing("_repr_svg_", "1 / 0"), expect.stringContaining("ZeroDivisionError")],
    [svg("<p/>"), expect.stringContaining("it begins with <p>")],
  ])("%s keeps its label", async (code, output) => {
    const { value, picture, ...rest } = await outcome(code);
    expect([value, picture, rest.output]).toEqual(["<> Thing", undefined, output]);
  });

  test("loses its links to files, and the engine takes no SVG that has one", async () => {
    const linked = '<svg ><image href="photo.png"/><use href="#a"/><text>href=1</text></svg>';
    const text = Buffer.from((await outcome(svg(linked))).picture?.image ?? []).toString();
    expect(text).toContain('<image></image><use href="#a"></use><text>href&#61;1</text>');
    for (const refused of [linked, "<svg ><!DOCTYPE a></svg>", "GIF89a"])
      expect(safeImage(Buffer.from(refused))).toBeUndefined();
  });
});
