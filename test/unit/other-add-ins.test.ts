/** Code that was written for Excel, LibrePy and LibrePythonista, run by a real kernel. */
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { fromLibrePy, MODULE, mayUsePandas, withArgumentReads } from "../../src/interop/librepy-code.ts";
import { readPython } from "../../src/interop/read-python.ts";
import { sharingNames } from "../../src/interop/shared-names.ts";
import { packageBehind } from "../../src/kernel/packages.ts";
import { Kind } from "../../src/notebook/values.ts";
import { BareNotebook } from "../support/bare-notebook.ts";

const book = new BareNotebook();
book.notebook.setModules({ [MODULE]: readFileSync("src/interop/librepy_module.py", "utf8") });
afterAll(() => book.close());

const KERNEL = { kernelFolder: resolve("src/kernel") };

async function shared(codes: string[]) {
  const sharing = await sharingNames(KERNEL, codes);
  return codes.map((code) => sharing(code));
}

async function converted(written: string, args, hasTables: boolean) {
  const code = withArgumentReads(written);
  return fromLibrePy((await readPython(KERNEL, [code]))(code), args, hasTables);
}

const replaceCells = (...codes) => book.splice(0, book.cells.length, ...codes);

/** The last cell's value, its message, or the numbers and texts of its table by column. */
async function outcome() {
  await book.results();
  const { value, failure, grid } = book.cells.at(-1)?.outcome ?? {};
  if (!grid) return failure?.message ?? value;
  const texts = [...grid.texts];
  return [...grid.numbers].map((number, i) => (grid.kinds[i] === Kind.Text ? texts.shift() : number));
}

describe("`_names` of an imported workbook", () => {
  test.each([
    [["_a = 2", "_a * 3"], 6],
    [["_a = [1]", "_a.append(2)", "_a += [3]", "sum(_a)"], 6],
    [["_a: int = 2", "f'{_a}'"], "2"],
    [["def _twice(x): return _by * x", "_by = 2", "_twice(4)"], 8],
    [["def load():\n    global _n\n    _n = 5", "load()", "_n"], 5],
    [["_k = 1", "dict(_k=_k)['_k'] + eval('_k')"], 2],
    [["from __future__ import annotations\n__a = 1", "%%time\n__a + 1"], 2],
    [["_ = 7", "_ * 2"], 14],
    [["_a = 1", "del _a", "_a"], "NameError: name '_a' was deleted in cell 1"],
  ])("%j gives %j", async (codes, expected) => {
    await replaceCells(...(await shared(codes)));
    expect(await outcome()).toBe(expected);
  });

  test("follow an edit", async () => {
    await replaceCells("global _a\n_a = 1", "global _a\n_a + 1");
    expect(await outcome()).toBe(2);
    await book.splice(0, 1, "global _a\n_a = 5");
    expect(await outcome()).toBe(6);
  });

  test("stay private in a cell that does not declare them", async () => {
    await replaceCells("global _a\n_a = 1", "_a = 2", "global _a\n_a");
    expect(await outcome()).toBe(1);
    await replaceCells("_a = 1", "_a");
    expect(await outcome()).toMatch(/^NameError/);
  });

  test("are declared only where cells have them in common, and only once", async () => {
    const apart = ["for _ in range(2): _a = x._b", "a, _ = f('_left', __name__)\n_b = g('_left', __name__)"];
    expect(await shared(apart)).toEqual(apart);
    const declared = ["global _a\n_a = 1", "global _a\n_a"];
    expect(await shared(declared)).toEqual(declared);
  });
});

describe("a LibrePy cell", () => {
  const TABLE = [
    ["Order Date", "n", "n", "price"],
    [46037, 1, 5, "$1,200.50"],
    ["", "", "", ""],
    [46038, 2, 6, "-3%"],
  ];
  const COLUMN = [[1], [2], [6]];

  test.each<[string, unknown, ...unknown[]]>([
    ["math.floor(2.5) + statistics.mean([1, 3])", 4],
    ["st.norm.cdf(0)", 0.5],
    ["dt = dt.date(2026, 1, 15); dt.day", 15],
    ["json.dumps(collections.Counter(re.findall('a', 'aba')))", '{"a": 2}'],
    ["random.choice(list(itertools.chain(*csv.reader(['x']))))", "x"],
    ["''.join(sp.upper() for sp in 'ab')", "AB"],
    ["if True:\n    sp = 'a'\nsp.upper()", "A"],
    ["'é😀'; len('é😀'), 1", [2, 1], 3],
    ["(result := 2) + 1", 2],
    ["data * 4", 12, 3],
    ["data *= 2\nresult = round(10 / data, 1) if data > 5 else 0", 1.7, 3],
    ["f'{data:.1f} ' + str(data)", "3.0 3", 3],
    ["data", 3, 3],
    ["data * 2", [2, 4, 12], COLUMN],
    ["np.mean(data), data.nrows  # two values", [3, 3], COLUMN],
    ["np.nansum(data) + (data.values[1][0] is None)", 4, [[1], [""], [2]]],
    ["data[0][0] is True", 1, "TRUE"],
    ["data[1] * np.sum(data[0]) + len(ranges)", 92, COLUMN, 10],
    ["' '.join(data.to_pandas().columns)", "Order Date n n_1 price", TABLE],
    ["str(data.to_pandas(date_cols=True)['Order Date'].max().date())", "2026-01-16", TABLE],
    ["data.to_pandas(parse_strings=True).price.tolist()", [1200.5, -0.03], TABLE],
    ["xl('%P2%', headers=False).col_0.sum()", 9, COLUMN],
    ["data.to_pandas().groupby('n').n_1.sum()", ["n_1", 5, 6], TABLE],
    ["df = pd.DataFrame({'a': [1]}, index=['x'])", ["a", 1]],
    ["def f():\n    result = 2\n    return result\nf() + 1", 3],
    ["dict(\n    result=1)['result']", 1],
    ["if 1 > 2: result = 1", ""],
    ["result, other = 1, 2\nprint(other)", 1],
    ["for x in data: x", "", COLUMN],
  ])("%j gives %j", async (code, expected, ...args) => {
    const described = args.map(() => ({ text: "A1", isRow: false }));
    await replaceCells("result = 'of another cell'", await converted(code, described, mayUsePandas(code)));
    Object.assign(book.cells[1], { args }).source.argumentCount = args.length;
    expect(await outcome()).toEqual(expected);
  });

  test.each([
    [[1], 20],
    [[[[0], [2]]], [10, 30]],
    [[-1], "IndexError: the result has 3 items, and the last argument asks for item -1"],
  ])("picks the items %j of its result by ROW()", async (args, expected) => {
    await replaceCells(await converted("np.array([10, 20, 30])", [{ text: "ROW()-1", isRow: false }], false));
    Object.assign(book.cells[0], { args }).source.argumentCount = 1;
    expect(await outcome()).toEqual(expected);
  });
});

test.each([
  ["import writeragent as wa", "LibrePy"],
  ["from writeragent.scripting.units import convert_quantity", "LibrePy"],
  ["from plugin.scripting.analysis import run_analysis", "LibrePy"],
  ["run_sql('select 1')", "LibrePy"],
  ["from libre_pythonista_lib.log import log_inst", "LibrePythonista"],
  ["from ooodev.calc import CalcDoc", "LibrePythonista"],
  ["lp_log.debug('x')", "LibrePythonista"],
])("%s is said to be %s's own, and no package is offered", async (code, addIn) => {
  await replaceCells(code);
  expect(await outcome()).toMatch(new RegExp(`That is the ${addIn} add-in's own, and does not work in CalcPy$`));
  expect(packageBehind(book.cells[0].outcome?.failure)).toBeUndefined();
});
