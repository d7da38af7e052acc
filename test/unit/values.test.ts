/** Single values and columns, on their way into Python and out of it. */
import { describe, expect, test } from "vitest";
import { Kind } from "../../src/notebook/values.ts";
import { range, useKernel } from "../support/outcomes.ts";

const { shown, outcome } = useKernel("import datetime as dt, fractions, decimal");
const day = (number: number): [Kind, number] => [Kind.DateTime, number];
const time = (hours: number): [Kind, number] => [Kind.Time, hours / 24];
const MAY_31 = 45808;
const LAST_SECOND = 86399 / 86400;
const COLUMBUS = -148723;
const pandas = async () => Number(await shown("pd.__version__.partition('.')[0]"));

test("a traceback gives each frame of a library one line of code", async () => {
  const { failure } = await outcome("pd.DataFrame({'a': [1, 1], 'b': [2, 'two']}).groupby('a').b.sum()");
  const frames = failure?.traceback?.frames.filter(({ inPackages }) => inPackages?.startsWith("pandas")) ?? [];
  expect(Math.max(...frames.map(({ code }) => code.trimEnd().split("\n").length))).toBe(1);
});

test.each([
  "df['team']",
  "df.Team",
  "df[['Team']]",
  "df[['Cost', 'Team']]",
  "df.groupby('Cost').Team",
  "df.groupby('Cost')['Team']",
])("the traceback of %s names the column that is nearly so called", async (use) => {
  const { failure } = await outcome(`df = pd.DataFrame({'Team ': ['a'], 'Cost': [1]})\n${use}`);
  expect(failure?.traceback?.hints.join("")).toMatch(/Did you mean 'Team '\?\n$/);
});

test.each([
  ["pd.compat._optional.import_optional_dependency('calcpy_absent')", "calcpy_absent"],
  [
    "try: import calcpy_absent\nexcept ImportError: raise ImportError('this needs Calcpy_Absent') from None",
    "calcpy_absent",
  ],
  ["try: import calcpy_absent\nexcept ImportError: raise ImportError('the build is broken')", undefined],
])("the package that %j lacks is %s", async (code, name) => {
  const { failure } = await outcome(code);
  expect([failure?.message.split(":")[0], failure?.missingModule]).toEqual(["ImportError", name]);
  expect(/[^.]\. Install the package calcpy_absent/.test(failure?.message ?? "")).toBe(Boolean(name));
});

describe("in a table with text among its numbers and dates", () => {
  const TABLE = `import datetime as dt
df = pd.DataFrame({'City': list('aab'), 'Hours (h)': [1, '?', 2], 'Day': [dt.datetime(2025, 1, 2), 'soon', None], 'n': 1})`;
  const HOURS = "The column 'Hours (h)' is mixed with text, such as '?'.";
  const DAY = "The column 'Day' is mixed with text, such as 'soon'.";
  test.each([
    ["df.groupby('City')['Hours (h)'].sum()", [HOURS]],
    ["df['Hours (h)'].astype(float)", [HOURS]],
    ["df.Day.dt.year", [DAY]],
    ["def late(t):\n  return t.Day > dt.datetime(2025, 1, 1)\nlate(df)", [DAY]],
    ["df * 1.5", [HOURS, DAY]],
    ["df.n + df.City", []],
    ["len(df, 1)", []],
  ])("the traceback of %j names the columns at fault", async (use, hints) => {
    const { failure } = await outcome(`${TABLE}\n${use}`);
    expect(
      failure?.traceback?.hints
        .join("")
        .split("\n")
        .filter((line) => line.startsWith("The column")),
    ).toEqual(hints);
  });
});

describe("a moment", () => {
  test.each([
    ["pd.Period('2025-05').end_time", MAY_31 + LAST_SECOND],
    [
      "pd.Period('2025-05-31 10:00').asfreq('60min').start_time + pd.Timedelta(3600 * 10**9 - 1)",
      MAY_31 + 39599 / 86400,
    ],
    ["dt.datetime(2025, 5, 31, 23, 59, 59, 999000)", MAY_31 + LAST_SECOND],
    ["dt.datetime(2025, 5, 31, 12, 0, 0, 999000)", MAY_31 + 43200.999 / 86400],
    ["pd.Timestamp('2025-05-31 11:59:59.999999700')", MAY_31 + 0.5],
    ["dt.datetime.max", 2958465 + LAST_SECOND],
    ["dt.time.max", LAST_SECOND],
    ["dt.date(1582, 10, 15)", -115858],
    ["dt.date(1582, 10, 4)", -115859],
    ["dt.datetime(1492, 10, 12, 6)", COLUMBUS + 0.25],
    ["np.datetime64('1492-10-12')", COLUMBUS],
    ["dt.date.min", -693595],
  ])("%s is the same alone and in a column", async (code, number) => {
    const column = `[${code}] * 2`;
    const typed = `pd.Series(${column}) if hasattr(${code}, 'nanosecond') else np.array(${column}, 'M8[us]')`;
    const found = [(await outcome(code)).value];
    for (const each of code === "dt.time.max" ? [column] : [column, typed])
      found.push((await outcome(each)).grid?.numbers[1]);
    expect(found).toEqual(found.map(() => expect.closeTo(number, 9)));
  });

  test("that Calc's calendar lacks is text, and one that Python's lacks stays a number", async () => {
    expect(await shown("[dt.date(1582, 10, 10), dt.datetime(1582, 10, 5, 6)]")).toBe(
      "'1582-10-10' / '1582-10-05 06:00:00'",
    );
    const leapDay = Number(await shown("dt.date(1500, 2, 28)")) + 1;
    expect(await shown("repr(xl('%1'))", range([day(leapDay)]))).toBe(`${leapDay}.0`);
    expect(await shown("dt.date(1500, 3, 1)")).toBe(leapDay + 1);
  });

  test("comes back as the date that it was, in every century", async () => {
    const dates = "[dt.datetime(y, m, d) for y in range(1, 1700, 33) for m, d in ((1, 1), (2, 28), (3, 1))]";
    const numbers = [...((await outcome(dates)).grid?.numbers ?? [])];
    expect(await shown(`str(xl('%1')[0].tolist() == ${dates})`, range(numbers.map(day)))).toBe("True");
  });
});

describe("a column of dates", () => {
  test.each([
    [2958465, 9999],
    [COLUMBUS, 1492],
  ])("with %d has dates where pandas can hold them", async (number, year) => {
    const years = (await pandas()) < 2 ? "[each and each.year for each in xl('%1')[0]]" : "list(xl('%1')[0].dt.year)";
    expect(await shown(years, range([day(MAY_31), null, day(number)]))).toBe(`2025 / '' / ${year}`);
  });

  test.each([
    ["pd.to_datetime(['2025-06-02'])", day(MAY_31)],
    ["pd.to_timedelta(['40h'])", [Kind.Duration, 1.5]],
  ])("merges with %s", async (keys, cell) => {
    const code = `pd.merge_asof(pd.DataFrame({'t': ${keys}}), xl('%1', headers=True), on='t').v[0]`;
    expect(await shown(code, range(["t", cell], ["v", 7]))).toBe(7);
  });
});

describe("times", () => {
  const types = "' '.join(type(each).__name__.lower() for each in xl('%1')[0])";

  test.each([
    [[time(6), time(18)], "time time"],
    [[time(6), time(30)], "timedelta timedelta"],
    [[time(6), time(24)], "timedelta timedelta"],
    [[time(-1), time(6)], "timedelta timedelta"],
    [[time(6), [Kind.Duration, 0.5]], "timedelta timedelta"],
    [["Hours", time(6), time(30)], "str timedelta timedelta"],
  ])("%j are of one type", async (cells, expected) => {
    expect(await shown(types, range(cells))).toBe(expected);
  });

  test("add up", async () => {
    expect(await shown("xl('%1')[0].sum()", range([time(6), null, time(30)]))).toBe(1.5);
  });
});

describe("headers", () => {
  const names = (rows: unknown) => `str(list(xl('%1', headers=${rows}).columns))`;

  test("in several rows make levels, and a title goes on over empty cells", async () => {
    const table = range(["Item", null, "a"], [2025, "Q1", 1], [null, "Q2", 2], [null, "Q2", 3], [null, null, 4]);
    expect(await shown(names(2), table)).toBe(
      "[('Item', ''), (2025, 'Q1'), (2025, 'Q2'), (2025, 'Q2.1'), ('Unnamed: 4', '')]",
    );
    expect(await shown("xl('%1', headers=2)[2025]", table)).toBe("'Q1' 'Q2' 'Q2.1' / 1 2 3");
  });

  test("do not go on under another title", async () => {
    expect(await shown(names(3), range(["a", "b", "c"], ["d", null, "e"]))).toBe("[('a', 'b', 'c'), ('d', '', 'e')]");
  });

  test.each([
    ["True", "['a']"],
    ["1.0", "['a']"],
    ["np.True_", "['a']"],
    ["0", "[0]"],
    ["None", "[0]"],
    ["3", "ValueError: headers=3 asks for more rows than the range has (2)"],
    ["-1", "ValueError: headers must be True, False or a number of rows, not -1"],
    ["1.5", "ValueError: headers must be True, False or a number of rows, not 1.5"],
    ["'no'", "ValueError: headers must be True, False or a number of rows, not 'no'"],
  ])("=%s", async (rows, expected) => {
    expect(await shown(names(rows), range(["a", 1]))).toBe(expected);
  });
});

test.each([
  ["np.sqrt(-4+0j) + 1", "1+2i"],
  ["-0.5j", "-0.5i"],
  ["complex(1e-7, -2.5e20)", "1e-07-2.5e+20i"],
  ["np.complex64(0.1+0.2j)", "0.1+0.2i"],
  ["np.array([1j, 2, np.nan])", "'1i' / 2 / ''"],
  ["complex('inf+1j')", "#NUM!"],
  ["fractions.Fraction(1, 4)", 0.25],
  ["fractions.Fraction(10**400)", "#NUM!"],
  ["decimal.Decimal('sNaN')", "#NUM!"],
  ["np.array([0.1, np.nan, np.inf], 'f4')", "0.1 / '' / '#NUM!'"],
  ["pd.Series([0.1, None], dtype='Float32')", "0.1 / ''"],
  ["pd.Series([2**53 + 1, None], dtype='Int64')", "'9007199254740993' / ''"],
  ["decimal.Decimal('0.1')", 0.1],
  ["[1.5, 2**53 + 1, float('nan')]", "1.5 / '9007199254740993' / ''"],
  ["[float('nan'), 10**400]", `'' / '1${"0".repeat(400)}'`],
  ["[1e308, 1e308]", "1e+308 / 1e+308"],
  ["np.array([36, 'NaT'], 'm8[h]')", "1.5 / ''"],
  ["import sympy; sympy.factorial(4)", 24],
  ["import sympy; sympy.factorial(25)", "15511210043330985984000000"],
  ["import sympy; sympy.Rational(1, 8)", 0.125],
  ["import sympy; sympy.sqrt(2)", Math.SQRT2],
  ["import sympy; 1 + 2 * sympy.I", "1+2i"],
  ["import sympy; sympy.oo", "#NUM!"],
  ["import sympy; sympy.zoo", "#NUM!"],
  ["import sympy; sympy.pi > 3", 1],
  ["import sympy; sympy.Symbol('x') + 1", "<> Add"],
  ["import sympy; sympy.Matrix([[1, sympy.Symbol('x') + 1]])", "1 'x + 1'"],
  ["import mpmath; mpmath.mpf(1) / 4", 0.25],
])("%s", async (code, expected) => {
  expect(await shown(code)).toBe(expected);
});
