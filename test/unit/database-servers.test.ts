/** The drivers of a real PostgreSQL, on the system's Python. */
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { useLibraryNotebook } from "../support/library-notebook.ts";
import { startPostgres } from "../support/postgres.ts";

const server = await startPostgres();
afterAll(server.stop);
const { book, enter, last, changeData } = useLibraryNotebook("/usr/bin/python3");
const stored = () => server.query("select string_agg(v::text, ' ' order by v) from t");
const edit = (at: number) => book.splice(at, 1, `${book.cells[at].source.code} `);

beforeEach(async () => {
  await enter([]);
  server.query(
    "select pg_terminate_backend(pid) from pg_stat_activity where usename = 'test' and pid <> pg_backend_pid() and datname is not null",
  );
  server.query("drop table if exists t; create table t (v int); insert into t values (1), (2)");
});

const SUM = "cur.execute('select sum(v) from t'); cur.fetchone()[0]";
const INSERT = "cur.execute('insert into t values (%s)', [7])";
const MISSPELT = "cur.execute('select w from t')";

/** Edits the readers around the write, and ends Python. */
async function expectOneWrite(connect: string, write: string, read: string) {
  await enter([connect, read, write, read]);
  expect(await last()).toBe(10);
  for (const at of [1, 3]) {
    await edit(at);
    expect([await last(), stored()]).toEqual([10, "1 2 7"]);
  }
  book.notebook.runner.restart();
  await edit(3);
  expect([await last(), stored()]).toEqual([10, "1 2 7"]);
}

describe.each(["psycopg2", "psycopg"])("%s", (driver) => {
  const connect = `import io, ${driver} as db, ${driver}.sql; con = db.connect('${server.url}'); cur = con.cursor()`;
  const own =
    driver === "psycopg2"
      ? [
          `with con: ${INSERT}`,
          "from psycopg2.extras import execute_values; execute_values(cur, 'insert into t values %s', [[7]]); con.commit()",
          "cur.copy_from(io.StringIO('7'), 't'); con.commit()",
          "cur.copy_expert('copy t from stdin', io.StringIO('7')); con.commit()",
        ]
      : [
          "with con.transaction(): con.execute('insert into t values (7)')\ncon.commit()",
          "with cur.copy('copy t from stdin') as copy: copy.write_row([7])\ncon.commit()",
          "list(cur.stream('insert into t values (7) returning v')); con.commit()",
          `import asyncio\nasync def add():\n  async with await db.AsyncConnection.connect('${server.url}') as other:\n    await other.execute('insert into t values (7)')\nasyncio.run(add())`,
        ];

  test.each([
    `${INSERT}; con.commit()`,
    "with con.cursor() as own: own.executemany('insert into t values (%s)', [[7]])\ncon.commit()",
    "cur.execute(db.sql.SQL('insert into {} values (7)').format(db.sql.Identifier('t'))); con.commit()",
    ...own,
  ])("writes once: %s", async (write) => {
    await expectOneWrite(connect, write, SUM);
    expect(book.notebook.writes.isWriter(book.cells[2])).toBe(true);
  });

  test.each([MISSPELT, `try: ${MISSPELT}\nexcept db.Error: pass`])("%s leaves the connection usable", async (query) => {
    await enter([connect, `${SUM} * data`, query]);
    await book.results();
    book.setData(1, 3);
    expect((await book.results())[1]).toBe(9);
  });

  test("a misspelt query keeps what the cells above have not yet committed", async () => {
    await enter([connect, `${INSERT}; 0`, "con.commit()"]);
    await book.splice(2, 1, MISSPELT);
    await book.results();
    await book.splice(2, 1, `con.commit(); ${SUM}`);
    expect([await last(), stored()]).toEqual([10, "1 2 7"]);
  });

  test("a failed cell's insert is rolled back", async () => {
    expect(await changeData([connect, `${INSERT}; 1 / (data - 2); con.commit()`, SUM])).toContain(10);
    expect(stored()).toBe("1 2 7");
  });

  test.each(["cur.fetchall()[0][0]", "[v for v, in cur][0]", "next(iter(cur))[0]"])(
    "a later cell fetches: %s",
    async (fetch) => {
      const cells = [connect, "cur.execute('select v from t order by v'); 0", "cur.fetchone()[0]", `${fetch} * data`];
      expect(await changeData(cells)).toEqual([4, 6, [3]]);
    },
  );

  test("rows as dicts", async () => {
    const factory =
      driver === "psycopg2"
        ? "import psycopg2.extras; rows = con.cursor(cursor_factory=db.extras.RealDictCursor)"
        : "rows = con.cursor(row_factory=db.rows.dict_row)";
    const query = `${factory}; rows.execute('select v from t order by v'); 0`;
    expect(await changeData([connect, query, "sum(row['v'] for row in rows) * data"])).toEqual([6, 9, [2]]);
  });

  test.each(["con.close()", "cur.close()"])(
    "%s keeps nothing from a query above, and repeats no write",
    async (close) => {
      // A cell with the code of a deleted one would count as having written.
      const write = `${INSERT}; con.commit() # ${close}`;
      const [before, after] = await changeData([connect, write, `n = 0; ${SUM} * data`, close, "n"]);
      expect([before, after, book.cells[2].outcome?.value, stored()]).toEqual([0, 0, 30, "1 2 7"]);
    },
  );

  test("the queries below an option follow it", async () => {
    const set = "cur.execute(f'set application_name = a{data}'); 0";
    const [before, after] = await changeData([connect, set, "cur.execute('show application_name'); cur.fetchone()[0]"]);
    expect([before, after]).toEqual(["a2", "a3"]);
  });

  test("a query below does not keep another connection from replacing its table", async () => {
    const replace = `other = db.connect('${server.url}')\nother.cursor().execute(f'drop table t; create table t as select {data} v'); other.commit()`;
    const [before, after] = await changeData([connect, replace, SUM]);
    expect([before, after]).toEqual([2, 3]);
  });
});

describe("SQLAlchemy and pandas", () => {
  const connect = `import sqlalchemy as sa, sqlalchemy.orm; engine = sa.create_engine('${server.url}'); session = sa.orm.Session(engine)`;
  test.each([
    "pd.DataFrame({'v': [7]}).to_sql('t', engine, if_exists='append', index=False)",
    "with engine.begin() as con: con.execute(sa.text('insert into t values (7)'))",
    "session.execute(sa.text('insert into t values (7)')); session.commit()",
  ])("write once: %s", (write) => expectOneWrite(connect, write, "int(pd.read_sql('t', engine).v.sum())"));
});

test("an engine keeps its database in memory when a run has to start again", async () => {
  await enter([
    "import sqlalchemy as sa; engine = sa.create_engine('sqlite://'); 0",
    "meta = sa.MetaData(); t = sa.Table('t', meta, sa.Column('v', sa.Integer)); meta.create_all(engine)",
    "with engine.begin() as con: con.execute(t.insert(), [{'v': 1}, {'v': 2}])",
    "with engine.connect() as con: rows = con.execute(sa.select(t)).all()\nlen(rows)",
  ]);
  expect(await last()).toBe(2);
  await edit(2);
  expect(await last()).toBe(2);
});
