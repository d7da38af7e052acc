/** Every row of the table of results in docs/conversions.md. */
import { describe, expect, test } from "vitest";
import { LOCALE, py, useCalc } from "../../support/calc.ts";
import { parts } from "../../support/files.ts";

const calc = useCalc();
const IMPORTS = "import datetime as dt; from decimal import Decimal; D = pd.DataFrame; S = pd.Series; ";
const PAIRS = "pd.MultiIndex.from_tuples([('a', 1), ('b', 2)]";

describe("a scalar", () => {
  test.each([
    ["1.5", 1.5],
    ["np.int8(3)", 3],
    ["np.float32(0.1)", 0.1],
    ["np.array(2.0)", 2],
    ["Decimal('1.25')", 1.25],
    ["2**53", 2 ** 53],
    ["2**53 + 1", "9007199254740993"],
    ["np.uint64(2**63)", "9223372036854775808"],
    ["'=1+1'", "=1+1"],
    ["np.str_('007')", "007"],
    ["None", ""],
    ["pd.NA", ""],
    ["float('nan')", "#NUM!"],
    ["-np.inf", "#NUM!"],
    ["{1}", "<> set 1"],
    ["1j", "1i"],
    ["np.zeros((2, 2, 2))", "<> ndarray 2×2×2"],
    ["[]", ""],
    ["D()", ""],
  ])("%s", async (code, value) => {
    const book = await calc.blank({ A1: py(IMPORTS + code) });
    expect(await book.value("A1")).toBe(value);
  });

  test.each([
    ["True", 1, "TRUE", "WAHR"],
    ["np.bool_(False)", 0, "FALSE", "FALSCH"],
    ["dt.date(2024, 2, 29)", 45351, "02/29/2024", "29.02.2024"],
    ["np.datetime64('2024-02-29')", 45351, "02/29/2024", "29.02.2024"],
    ["dt.datetime(2024, 2, 29, 18)", 45351.75, "02/29/2024 18:00:00", "29.02.2024 18:00:00"],
    ["pd.Timestamp('2024-02-29 18:00', tz='Asia/Tokyo')", 45351.75, "02/29/2024 18:00:00", "29.02.2024 18:00:00"],
    ["dt.time(6)", 0.25, "06:00:00", "06:00:00"],
    ["pd.Timedelta(hours=36)", 1.5, "36:00:00", "36:00:00"],
  ])("%s has its format", async (code, value, english, german) => {
    const book = await calc.blank({ A1: py(IMPORTS + code) });
    await expect
      .poll(async () => [await book.value("A1"), await book.text("A1")])
      .toEqual([value, LOCALE ? german : english]);
  });
});

describe("a table", () => {
  test.each([
    ["[1, 'a', None]", [[1], ["a"], [""]]],
    ["(1, 2)", [[1], [2]]],
    ["range(2)", [[0], [1]]],
    ["np.array([1.5, np.nan, np.inf])", [[1.5], [""], ["#NUM!"]]],
    ["pd.Index(['=1', '007'])", [["=1"], ["007"]]],
    [
      "[[1, 2], [3, 4]]",
      [
        [1, 2],
        [3, 4],
      ],
    ],
    [
      "[[1, 2, 3], [4], 5, []]",
      [
        [1, 2, 3],
        [4, "", ""],
        [5, "", ""],
        ["", "", ""],
      ],
    ],
    [
      "np.arange(4).reshape(2, 2)",
      [
        [0, 1],
        [2, 3],
      ],
    ],
    [
      "{'a': 1, 'b': 2**60}",
      [
        ["a", 1],
        ["b", "1152921504606846976"],
      ],
    ],
    [
      "D({'a': [1, 2], 'b': ['x', None]})",
      [
        ["a", "b"],
        [1, "x"],
        [2, ""],
      ],
    ],
    [
      "D({'a': [1, 2]}, index=[1, 0])",
      [
        ["", "a"],
        [1, 1],
        [0, 2],
      ],
    ],
    [
      "D({'a': [1]}, index=['r']).rename_axis(columns='kind')",
      [
        ["kind", "a"],
        ["r", 1],
      ],
    ],
    [
      "D({'a': [1]}, index=pd.Index(['r'], name='key'))",
      [
        ["", "a"],
        ["key", ""],
        ["r", 1],
      ],
    ],
    [
      `D({'v': [5, 6]}, index=${PAIRS}, names=['k', 'n']))`,
      [
        ["", "", "v"],
        ["k", "n", ""],
        ["a", 1, 5],
        ["b", 2, 6],
      ],
    ],
    [
      `D([[5, 6]], columns=${PAIRS}))`,
      [
        ["a", "b"],
        [1, 2],
        [5, 6],
      ],
    ],
    [
      `D([[5, 6]], index=['r'], columns=${PAIRS}, names=['k', 'n']))`,
      [
        ["k", "a", "b"],
        ["n", 1, 2],
        ["r", 5, 6],
      ],
    ],
    ["D(columns=['a', 'b'])", [["a", "b"]]],
    [
      "D([[1, 2]], columns=['a', 'a'])",
      [
        ["a", "a"],
        [1, 2],
      ],
    ],
    [
      "D({'c': pd.Categorical(['x', None]), 'i': pd.cut([1, 3], [0, 2, 4])})",
      [
        ["c", "i"],
        ["x", "(0, 2]"],
        ["", "(2, 4]"],
      ],
    ],
    [
      "D({'i': [1, None], 'b': [True, None], 's': ['x', None]}).convert_dtypes()",
      [
        ["i", "b", "s"],
        [1, 1, "x"],
        ["", "", ""],
      ],
    ],
    ["D({'t': pd.to_datetime(['2024-02-29 18:00', None]).tz_localize('America/New_York')})", [["t"], [45351.75], [""]]],
    ["D({'d': pd.to_timedelta(['12h', None])})", [["d"], [0.5], [""]]],
    ["S([1, 2], name='v')", [["v"], [1], [2]]],
    [
      "S({'a': 1}, name='v')",
      [
        ["", "v"],
        ["a", 1],
      ],
    ],
    [
      "S({'a': 1}, name='v').rename_axis('k')",
      [
        ["k", "v"],
        ["a", 1],
      ],
    ],
    [
      "S({'a': 1, 'b': 2})",
      [
        ["a", 1],
        ["b", 2],
      ],
    ],
    ["S([1, 2])", [[1], [2]]],
    ["[[len, [1]]]", [["<> builtin_function_or_method", "<> list 1"]]],
  ])("%s", async (code, rows) => {
    const book = await calc.blank({ A1: py(IMPORTS + code) });
    const area = `A1:${"ABC"[rows[0].length - 1]}${rows.length}`;
    await expect.poll(() => book.spill("A1")).toBe(area);
    expect(await book.rows(area)).toEqual(rows);
  });

  test("that is too big for a sheet says so", async () => {
    const book = await calc.blank({ A1: py("range(10**12)"), B1048570: py("list(range(10))") });
    await expect.poll(() => book.values("A1", "B1048570")).toEqual(["#VALUE!", "#REF!"]);
    expect(await book.error("A1")).toContain("1,000,000,000,000 rows and 1 columns is too big for a sheet");
    expect(await book.error("B1048570")).toContain("do not fit on the sheet from B1048570");
  });
});

test("a plot on a later sheet is saved in its cell", async () => {
  const book = await calc.blank();
  await book.addSheet("Plots");
  await book.set("Plots.E5", py("plt.plot([1, 2])"));
  expect(await book.value("Plots.E5")).toBe("<> Figure");
  await expect.poll(async () => (await book.pictures("Plots")).length).toBe(1);
  expect(await book.selection()).toBe("Sheet1.A1");
  const xml = parts(await book.saveCopy("later-sheet.ods"))["content.xml"];
  expect(xml).toMatch(/Figure<\/text:p><draw:frame /);
});
