/** Results and arguments in the types of Polars, DuckDB, pyarrow and the database libraries. */
import { dirname } from "node:path";
import { describe, expect, test } from "vitest";
import { Kind } from "../../src/notebook/values.ts";
import { Inspector } from "../../src/workbook/inspector.ts";
import { LIBRARIES_PYTHON } from "../support/libraries.ts";
import { range, useKernel } from "../support/outcomes.ts";

process.env.CALCPY_PYTHON = LIBRARIES_PYTHON;
const { shown, outcome, book } =
  useKernel(`import datetime as dt, decimal, enum, ipaddress, pathlib, sqlite3, uuid, zoneinfo
import duckdb, polars as pl, pyarrow as pa, sqlalchemy as sa
lite = sqlite3.connect(':memory:'); lite.row_factory = sqlite3.Row
alchemy = sa.create_engine('sqlite://').connect()
QUERY = "select 1 a, 'x' b union all select 2, null"
BERLIN = dt.datetime(2025, 1, 1, 18, tzinfo=zoneinfo.ZoneInfo('Europe/Berlin'))`);
const ROWS = "1 'x' / 2 ''";
const TABLE = `'a' 'b' / ${ROWS}`;
const ID = "00000000-0000-0000-0000-000000000001";

test.each([
  ["duckdb.sql(QUERY)", TABLE],
  ["calc.table(duckdb.sql(QUERY))", TABLE],
  ["calc.table(duckdb.sql(QUERY), header=False)", ROWS],
  ["duckdb.sql(QUERY).filter('a > 5')", "'a' 'b'"],
  ["duckdb.sql('select 1 a, 0.1::float a')", "'a' 'a' / 1 0.1"],
  ["duckdb.sql(QUERY).pl().lazy()", TABLE],
  ["calc.table(duckdb.sql(QUERY).pl().lazy())", TABLE],
  ["duckdb.sql(QUERY).to_arrow_table()", TABLE],
  ["calc.table(duckdb.sql(QUERY).to_arrow_table().to_reader())", TABLE],
  ["calc.table(duckdb.connect().execute(QUERY))", TABLE],
  ["lite.execute(QUERY).fetchall()", ROWS],
  ["lite.execute(QUERY).fetchone()", "1 / 'x'"],
  ["calc.table(lite.execute(QUERY))", TABLE],
  ["calc.table(sqlite3.connect(':memory:').execute(QUERY), header=True)", TABLE],
  ["calc.table(lite.execute('select 1 a where 0'))", "'a'"],
  ["alchemy.execute(sa.text(QUERY)).all()", ROWS],
  ["calc.table(alchemy.execute(sa.text(QUERY)).all())", TABLE],
  ["calc.table(alchemy.execute(sa.text(QUERY)))", TABLE],
  ["calc.table(alchemy.execute(sa.text(QUERY)).mappings())", TABLE],
  ["pl.Schema({'a': pl.Int8, 'b': pl.List(pl.String)})", "'a' 'Int8' / 'b' 'List(String)'"],
])("%s is a table", async (code, rows) => {
  expect(await shown(code)).toBe(rows);
});

test("a long relation arrives whole and in order", async () => {
  const { grid } = await outcome("duckdb.sql('from range(150000) order by 1 desc')");
  expect([grid?.rows, grid?.numbers[1], grid?.numbers.at(-2)]).toEqual([150_001, 149_999, 1]);
});

test.each([
  "duckdb.sql('from range(1000000000000)')",
  "calc.table(duckdb.sql('select *, 1, 2 from range(1000000000000)'))",
  "from polars.io.plugins import register_io_source as source; source(lambda _c, _p, rows, _s: iter([pl.int_range(rows, eager=True).to_frame('a')]), schema={'a': pl.Int64})",
])("%s is refused without being fetched", async (code) => {
  expect(await shown(code)).toMatch(/more than .* rows.*PY\.OBJECT/);
});

describe.each([
  ["uuid.UUID(int=1)", ID],
  ["pathlib.PurePosixPath('a/b')", "a/b"],
  ["ipaddress.ip_address('10.0.0.1')", "10.0.0.1"],
  ["ipaddress.ip_network('fe80::/64')", "fe80::/64"],
  ["enum.Enum('Colour', 'RED').RED", "Colour.RED"],
  ["enum.IntEnum('Size', 'S').S", 1],
  ["BERLIN.tzinfo", "Europe/Berlin"],
  ["decimal.Decimal('1.25')", 1.25],
])("%s", (code, value) => {
  const cell = typeof value === "string" ? `'${value}'` : value;
  test("shows its value alone, in a list and in a frame", async () => {
    expect(await shown(code)).toBe(value);
    expect(await shown(`[[${code}, 0]]`)).toBe(`${cell} 0`);
    expect(await shown(`pd.DataFrame({'v': [${code}]})`)).toBe(`'v' / ${cell}`);
  });
});

const EVENING = [Kind.DateTime, 45658.75];
test.each([
  [`duckdb.sql("select '${ID}'::uuid")`, [Kind.Text, 0]],
  ["duckdb.sql('select 1.25::decimal(9, 2)')", [Kind.Number, 1.25]],
  [`duckdb.sql("select date '2025-01-01'")`, [Kind.Date, 45658]],
  [`duckdb.sql("select '2025-01-01 18:00'::timestamp_ns")`, EVENING],
  [
    `c = duckdb.connect(); c.execute("set timezone = 'Europe/Berlin'"); c.sql("select '2025-01-01 17:00:00Z'::timestamptz")`,
    EVENING,
  ],
  [`duckdb.sql("select '18:00:00+02'::timetz")`, [Kind.Time, 0.75]],
  ["duckdb.sql('select interval 36 hours')", [Kind.Duration, 1.5]],
  ["pl.DataFrame({'v': [BERLIN]})", EVENING],
  ["pl.LazyFrame({'v': [BERLIN]}).cast(pl.Datetime('ns', 'Europe/Berlin'))", EVENING],
  ["pl.DataFrame({'v': [dt.time(18)]})", [Kind.Time, 0.75]],
  ["pl.DataFrame({'v': [dt.timedelta(1.5)]})", [Kind.Duration, 1.5]],
  ["pl.DataFrame({'v': [decimal.Decimal('1.25')]})", [Kind.Number, 1.25]],
  ["pa.table({'v': [BERLIN]})", EVENING],
  ["pa.table({'v': pa.array([BERLIN.date()], pa.date64())})", [Kind.Date, 45658]],
  ["pa.table({'v': pa.array([dt.time(18)], pa.time64('ns'))})", [Kind.Time, 0.75]],
  ["pa.table({'v': [pa.MonthDayNano([0, 1, 12 * 3600 * 10**9])]})", [Kind.Duration, 1.5]],
  ["pa.table({'v': [BERLIN]}).to_pandas(types_mapper=pd.ArrowDtype)", EVENING],
])("the cell of %s", async (code, expected) => {
  const { grid, failure } = await outcome(code);
  expect(failure?.message ?? [grid?.kinds[1], grid?.numbers[1]]).toEqual(expected);
});

describe("a function's hint", () => {
  async function call(parameter: string, body: string, argument: unknown) {
    await book.splice(
      0,
      book.cells.length,
      `import polars as pl, typing\n@calc.func\ndef f(${parameter}): return ${body}`,
      "f(*args)  # PY.CALL",
    );
    book.cells[0].source.analysis.binds.push("func:f");
    book.cells[1].args = [argument];
    await book.results();
    return book.cells[1].outcome?.failure?.message ?? book.cells[1].outcome?.value;
  }
  const table = range(["n", 1, 2.5, null], ["t", "a", null, "c"]);

  test.each([
    ["x: pl.DataFrame", "str((x.columns, x.rows()))", table, "(['n', 't'], [(1.0, 'a'), (2.5, None), (None, 'c')])"],
    ["x: 'pl.DataFrame'", "str(x.dtypes)", range([1, 2]), "[Int64]"],
    ["x: typing.Optional[pl.DataFrame]", "x.height", table, 3],
    ["x: pl.LazyFrame", "x.collect().height", table, 3],
    ["x: pl.Series", "str(x.to_list())", range([1, [Kind.Error, 32767], 3]), "[1, None, 3]"],
    ["x: pl.Series", "str(x.dt.year()[0])", range([[Kind.Date, 45658]]), "2025"],
    ["x: pl.Series", "0", table, expect.stringContaining("must be one row or column")],
    ["x: pl.DataFrame", "0", range(["n", 1, "a"]), expect.stringContaining("the column n mixes")],
    ["x: pd.DataFrame", "type(x).__module__[:6]", table, "pandas"],
  ])("%s: %s", async (parameter, body, argument, expected) => {
    expect(await call(parameter, body, argument)).toEqual(expected);
  });
});

test("a look at a relation runs no query", async () => {
  await book.splice(0, book.cells.length, `import duckdb; [duckdb.sql("select error('it ran')::int a")]`);
  await book.results();
  const inspector = new Inspector(book.notebook, () => expect.unreachable());
  const answers = [
    await inspector.preview(book.cells[0]),
    await inspector.viewResult({ cell: book.cells[0] } as any, { view: "output" }),
  ];
  expect(answers).toEqual(Array(2).fill({ text: expect.stringContaining("a INTEGER") }));
});

test("the environment's programs are on PATH", async () => {
  expect(dirname(String(await shown("import shutil; shutil.which('python3')")))).toBe(dirname(LIBRARIES_PYTHON));
});
