/** Databases in memory follow the notebook's order, and reading one reruns no load. `writes.test.ts` has those in files. */
import { describe, expect, test } from "vitest";
import { useLibraryNotebook } from "../support/library-notebook.ts";

const { book, enter, last, changeData } = useLibraryNotebook();
const fromBelow = (cells) => cells.at(-1);

const CONNECTIONS = {
  SQLite: "import sqlite3; con = sqlite3.connect(':memory:')",
  DuckDB: "import duckdb; con = duckdb.connect()",
  "DuckDB's default connection": "import duckdb as con",
};
const LOAD = "con.execute('create table t (v int)'); con.execute('insert into t values (10), (20)'); 0";
const SUM = "con.execute('select sum(v) from t').fetchone()[0]";

describe.each(Object.entries(CONNECTIONS))("%s", (_name, connect) => {
  test("a reader's new input runs only that reader", async () => {
    const reader = "con.execute('select sum(v) * ? from t', [data]).fetchone()[0]";
    expect(await changeData([connect, LOAD, SUM, reader])).toEqual([60, 90, [3]]);
  });

  test.each([undefined, fromBelow])("a writer's new input replaces its old rows", async (pick) => {
    const [before, after] = await changeData(
      [connect, LOAD, "con.execute('insert into t values (?)', [data]); 0", SUM],
      pick,
    );
    expect([before, after]).toEqual([32, 33]);
  });

  test("a table that is made from the load is made again without the load", async () => {
    const derive = "con.execute(f'create table u as select v * {data} as v from t'); 0";
    expect(await changeData([connect, LOAD, derive, SUM.replace("from t", "from u")])).toEqual([60, 90, [2, 3]]);
  });

  test("a reader does not see the writes below it", async () => {
    await enter([connect, LOAD, `${SUM} * data`, "con.execute('delete from t where v = 10'); 0", SUM]);
    await book.results();
    book.setData(2, 3);
    expect((await book.results()).slice(2)).toEqual([90, 0, 20]);
  });

  test("a table goes with the cell that made it", async () => {
    await enter([connect, LOAD, SUM]);
    await book.results();
    await book.splice(1, 1);
    expect(await last()).toMatch(/no such table|does not exist/);
  });

  test("a cell that closes the connection leaves it to the cells above", async () => {
    expect(await changeData([connect, LOAD, "con.close()", "data"])).toEqual([2, 3, [3]]);
    await book.splice(2, 0, SUM);
    expect((await book.results())[2]).toBe(30);
    expect(book.ranRows).toEqual([2]);
  });

  test("rows that one cell asks for and others fetch are the same each time", async () => {
    const cells = [connect, LOAD, "rows = con.execute('select v from t order by v')", "rows.fetchone()[0]"];
    expect(await changeData([...cells, "rows.fetchone()[0] * data"])).toEqual([40, 60, [4]]);
  });

  test("a function for SQL follows the cell that defines it", async () => {
    const define = connect.includes("sqlite")
      ? "con.create_function('times', 1, lambda v: v * data); 0"
      : "con.create_function('times', lambda v: v * data, ['INTEGER'], 'INTEGER'); 0";
    expect(await changeData([connect, LOAD, define, SUM.replace("(v)", "(times(v))")])).toEqual([60, 90, [2, 3]]);
  });

  test("all comes back after Python has ended", async () => {
    await enter([connect, LOAD, "con.execute('update t set v = v + 1'); 0", `${SUM} * data`]);
    await book.results();
    book.notebook.runner.restart();
    book.setData(3, 3);
    expect(await last(fromBelow)).toBe(96);
  });

  test("a misspelt query fails only itself, and a misspelt write the readers below", async () => {
    await enter([connect, LOAD, SUM.replace("(v)", "(w)"), SUM, "con.execute('update t set w = 1')", SUM]);
    expect((await book.results()).slice(2)).toEqual(["error", 30, "error", "error"]);
    await book.splice(4, 1, "con.execute('update t set v = 1'); 0");
    expect(await last()).toBe(2);
  });
});

describe("SQL finds the frames of earlier cells", () => {
  const FRAME =
    "import duckdb, polars as pl; df = pd.DataFrame({'v': [data, 10]}); lazy = pl.from_pandas(df).lazy(); 0";
  test.each([
    "duckdb.sql('select sum(v) from df').fetchone()[0]",
    "duckdb.connect().execute('select sum(a.v) from range(1), \"df\" a').fetchone()[0]",
    "name = 'la' + 'zy'; duckdb.sql(f'with x as (from {name}) select sum(v) from x').fetchall()[0][0]",
    "def total(): return duckdb.query('select sum(v) from df').fetchone()[0]\ntotal()",
    "pl.sql('select sum(v) from lazy').collect().item()",
  ])("%s", async (query) => {
    expect(await changeData([FRAME, query], fromBelow)).toEqual([12, 13, [0, 1]]);
  });

  test.each([
    ["duckdb.register('named', df); 0", "duckdb.sql('select sum(v) from named').fetchone()[0]"],
    ["duckdb.sql('create view seen as from df'); 0", "duckdb.sql('select sum(v) from seen').fetchone()[0]"],
    ["rel = duckdb.sql('from df'); 0", "rel.aggregate('sum(v)').fetchone()[0]"],
    ["duckdb.sql('from df').create('copied')", "duckdb.table('copied').sum('v').fetchall()[0][0]"],
  ])("through %s", async (between, query) => {
    expect(await changeData([FRAME, between, query])).toEqual([12, 13, [0, 1, 2]]);
  });

  test("a function's own variable comes first", async () => {
    const query =
      "def total(df): return duckdb.sql('select sum(v) from df').fetchone()[0]\ntotal(pd.DataFrame({'v': [5]}))";
    await enter([FRAME, query]);
    expect(await last()).toBe(5);
  });

  test("a relation sees its frame as the cells above have left it", async () => {
    const cells = ["import duckdb; a = np.array([1., 2.]); df = pd.DataFrame({'v': a}, copy=False); 0"];
    await enter([
      ...cells,
      "rel = duckdb.sql('select sum(v) from df'); 0",
      "rel.fetchall()[0][0] * data",
      "a[0] = 100",
    ]);
    await book.results();
    book.setData(2, 3);
    expect((await book.results())[2]).toBe(9);
  });
});

test("a relation reads the table as it is where it is fetched, and gives its first row each time", async () => {
  const cells = ["import duckdb as con", LOAD, "rel = con.sql('select sum(v) from t'); 0"];
  await enter([...cells, "con.sql('insert into t values (5)')", "rel.fetchone()[0] * data"]);
  expect(await last()).toBe(70);
  book.setData(4, 3);
  expect([await last(), book.ranRows]).toEqual([105, [4]]);
});

test.each([
  [
    "import duckdb as con",
    "con.execute(f'set variable k = {data}'); 0",
    "con.sql(\"select getvariable('k')\").fetchone()[0]",
  ],
  [
    CONNECTIONS.SQLite,
    "con.row_factory = lambda cursor, row: [row[0] * data]",
    "con.execute('select 1').fetchone()[0]",
  ],
  [
    CONNECTIONS.SQLite,
    "con.execute(f'pragma cache_size = {data}'); 0",
    "con.execute('pragma cache_size').fetchone()[0]",
  ],
])("a connection's setting follows the order: %s; %s", async (connect, set, read) => {
  expect(await changeData([connect, set, read])).toEqual([2, 3, [1, 2]]);
  await book.splice(1, 0, read);
  const [, above, , below] = await book.results();
  expect(above).not.toBe(3);
  expect(below).toBe(3);
});

test("a query whose files are missing leaves DuckDB usable", async () => {
  const write = "import duckdb, os; os.makedirs('parts', exist_ok=True); open('parts/1.csv', 'w').write('v\\n4')";
  const query = "import duckdb; duckdb.sql(\"select sum(v) from read_csv('parts/*.csv')\").fetchone()[0]";
  await enter([query]);
  expect(await last()).toMatch(/No files found/);
  await book.splice(0, 0, write);
  expect(await last()).toBe(4);
});

test("SQLAlchemy and pandas reach a database in memory", async () => {
  const connect = "import sqlalchemy as sa; engine = sa.create_engine('sqlite://'); 0";
  const load = "pd.DataFrame({'v': [data, 10]}).to_sql('t', engine)";
  const read = "int(pd.read_sql('select sum(v) s from t', engine).s[0])";
  expect(await changeData([connect, load, read])).toEqual([12, 13, [1, 2]]);
  expect(await changeData([connect, load.replace("data", "1"), `${read} * data`])).toEqual([22, 33, [2]]);
});

test("a connection of sqlite3 still is what libraries expect", async () => {
  const own = "class Own(sqlite3.Connection): pass";
  const check =
    "[type(con).__name__, isinstance(con, sqlite3.Connection), type(sqlite3.connect('', factory=Own)).__name__]";
  await enter([CONNECTIONS.SQLite, `${own}\nstr(${check})`]);
  expect(await last()).toBe("['Connection', True, 'Own']");
});
