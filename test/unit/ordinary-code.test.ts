/** Code that uses a database gives in cells what it gives in plain Python, also after each cell has been edited. */
import { execFileSync } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { LIBRARIES_PYTHON } from "../support/libraries.ts";
import { useLibraryNotebook } from "../support/library-notebook.ts";

const { book, enter } = useLibraryNotebook();

const SQLITE =
  "import sqlite3; con = sqlite3.connect(':memory:'); con.executescript('create table t (v); insert into t values (1), (2), (3)')\n0";
const DUCKDB = "import duckdb; con = duckdb.connect(); con.execute('create table t as from range(1, 4) r(v)')\n0";
const ALCHEMY = "import sqlalchemy as sa, sqlalchemy.orm as orm; engine = sa.create_engine('sqlite://')\n0";
const ALL = "con.execute('select * from t order by 1').fetchall()";
const failure = (code: string) => `try: ${code}; error = None\nexcept Exception as e: error = type(e).__name__\nerror`;

/** The last line of each cell is the expression that is compared. */
const NOTEBOOKS: Record<string, string[]> = {
  "SQLite: next": [SQLITE, "cur = con.execute('select v from t')\n0", "next(cur)", "next(cur)", "list(cur)"],
  "SQLite: an iterator": [SQLITE, "rows = iter(con.execute('select v from t'))\n0", "next(rows)", "next(rows)"],
  "SQLite: a closed cursor": [
    SQLITE,
    `cur = con.execute('select v from t'); cur.close()\n${failure("cur.fetchone()")}`,
    "con.execute('drop table t').rowcount",
  ],
  "SQLite: a cursor that a later cell closes": [
    SQLITE,
    "cur = con.cursor()\n0",
    "cur.execute('select v from t').fetchone()",
    "cur.close()\ncon.execute('drop table t').rowcount",
  ],
  "SQLite: rows, dumps and copies": [
    SQLITE,
    "con.row_factory = sqlite3.Row\ndict(con.execute('select * from t').fetchone())",
    "list(con.iterdump())",
    "copy = sqlite3.connect(':memory:'); con.backup(copy)\ncopy.execute('select * from t').fetchall()",
  ],
  "SQLite: subclasses": [
    "import sqlite3\nclass Own(sqlite3.Connection):\n  def execute(self, text, *more): return super().execute(text.replace('?', '5'))\n  def cursor(self): return super().cursor()\ncon = sqlite3.connect(':memory:', factory=Own)\n0",
    "con.execute('create table t as select ? v')\ncon.cursor().execute('select * from t').fetchall()",
    "class Rows(sqlite3.Cursor): pass\nRows(con).execute('select * from t').fetchall()",
  ],
  "SQLite: errors": [
    SQLITE,
    failure("con.execute(5)"),
    failure("con.execute('select 1; select 2')"),
    failure("con.execute('select ?', parameters=[1])"),
    "con.create_function(name='f', narg=0, func=lambda: 4)\ncon.execute('select f()').fetchall()",
  ],
  "SQLite: transactions": [SQLITE, "con.execute('delete from t')\ncon.in_transaction", ALL, "con.rollback()", ALL],
  "SQLite: triggers and renaming": [
    SQLITE,
    "con.executescript('create table log (v); create trigger g after insert on t begin insert into log values (new.v); end')\n0",
    "con.execute('insert into t values (9)').lastrowid",
    "con.execute('alter table log rename to type')\n0",
    "con.execute('insert into type select 4')\ncon.execute('select * from type').fetchall()",
  ],
  "DuckDB: relations": [
    DUCKDB,
    "rel = con.table('t').filter('v > 1').project('v, v * 2 w')\nrel.columns, rel.shape, len(rel), str(rel), rel.types",
    "rel.set_alias('a').join(con.table('t').set_alias('b'), 'a.v = b.v').order('w').fetchall(), rel['w'].fetchall(), rel.w.fetchall()",
    "rel.query('x', 'select sum(w) from x').fetchall(), rel.select(duckdb.ColumnExpression('v') + 1).fetchall()",
    "rel.create('my table'); con.table('t').insert([8]); rel.insert_into('my table')\ncon.sql('from \"my table\"').fetchall()",
    "rel.pl().rows(), rel.to_arrow_table().to_pydict(), rel.df().shape, 'v' in rel",
  ],
  "DuckDB: a cursor for each thread": [
    DUCKDB,
    "from concurrent.futures import ThreadPoolExecutor as T\ndef add(n):\n  with con.cursor() as own: own.execute('insert into t values (?)', [n])\nlist(T(4).map(add, range(10, 30)))",
    "list(T(4).map(lambda n: con.cursor().execute('select sum(v) + ? from t', [n]).fetchone(), range(20)))",
  ],
  "DuckDB: what is closed": [
    "import duckdb\nwith duckdb.connect() as con: rows = con.sql('select 1').fetchall()\nrows",
    failure("con.execute('select 1')"),
    `own = duckdb.connect().cursor(); own.close()\n${failure("own.execute('select 1')")}`,
  ],
  "DuckDB: other objects": [
    DUCKDB,
    "con.execute(\"create schema s; create sequence q; create macro twice(a) as a * 2; create type m as enum ('a'); create index i on t (v)\")\n0",
    "con.execute(\"create table s.u as select nextval('q') n, twice(v) from t\")\ncon.sql('from s.u').fetchall()",
    "con.sql(\"select nextval('q')\").fetchall()",
    "con.execute(\"attach ':memory:' as other; create table other.w as from t\")\ncon.sql('from other.w').fetchall()",
  ],
  "DuckDB: transactions": [DUCKDB, "con.begin(); con.execute('delete from t')\n0", ALL, "con.rollback()\n0", ALL],
  "DuckDB: rows wait while other calls are made": [
    DUCKDB,
    "con.execute('select v from t'); con.cursor().execute('create table u (v int)')\ncon.fetchone(), con.description[0][0]",
    "con.execute('insert into t values (5) returning v').fetchall()",
    "con.execute('prepare p as select 7')\ncon.execute('execute p').fetchall()",
  ],
  "DuckDB: the module's functions": [
    "import duckdb, pandas as pd, polars as pl, pyarrow as pa, pickle, pydoc; df = pd.DataFrame({'v': [1, 2]})\n0",
    "duckdb.query('from df').fetchall(), duckdb.filter(df, 'v > 1').fetchall(), duckdb.query_df(df, 'x', 'from x').fetchall()",
    "duckdb.from_arrow(pa.table(df)).fetchall(), pl.DataFrame(duckdb.sql('from df')).rows(), duckdb.values([1]).fetchall()",
    "duckdb.execute(duckdb.extract_statements('from df')[0]).df().shape, duckdb.execute(query='select ?', parameters=[1]).fetchall()",
    "pickle.loads(pickle.dumps(duckdb.connect)) is duckdb.connect, 'Run a SQL query' in pydoc.render_doc(duckdb.sql)",
  ],
  "DuckDB: a file that is only read": [
    "import duckdb\nwith duckdb.connect('read.duckdb') as made: made.execute('create table if not exists t as select 1 v')\n0",
    `con = duckdb.connect('read.duckdb', read_only=True)\n${ALL}`,
    failure("con.execute('insert into t values (1)')"),
  ],
  "SQLAlchemy: Core": [
    ALCHEMY,
    "meta = sa.MetaData(); t = sa.Table('t', meta, sa.Column('v', sa.Integer)); meta.create_all(engine)\n0",
    "with engine.begin() as con: con.execute(t.insert(), [{'v': 1}, {'v': 2}])\n0",
    "with engine.connect() as con: rows = con.execute(sa.select(t)).all()\nrows, sa.inspect(engine).get_table_names()",
  ],
  "SQLAlchemy: one connection": [
    ALCHEMY,
    "import pandas as pd\npd.DataFrame({'v': [1]}).to_sql('t', engine)",
    "con = engine.connect()\n0",
    "con.execute(sa.text('update t set v = v + 1'))\ncon.commit()",
    "con.execute(sa.text('select v from t')).all()",
  ],
  "SQLAlchemy: sessions": [
    ALCHEMY,
    "class Base(orm.DeclarativeBase): pass\nclass Item(Base):\n  __tablename__ = 'item'\n  id = orm.mapped_column(sa.Integer, primary_key=True)\nBase.metadata.create_all(engine)",
    "with orm.Session(engine) as own: own.add(Item()); own.commit()\n0",
    "session = orm.Session(engine)\n0",
    "session.add(Item())\nsession.commit()",
    "[each.id for each in session.query(Item)]",
  ],
  Polars: [
    `import polars as pl; ${ALCHEMY}`,
    "pl.DataFrame({'v': [1, 2]}).write_database('t', engine)",
    "pl.read_database('select * from t', engine.raw_connection().driver_connection).rows()",
    "import duckdb, sqlite3\n[pl.read_database('select 1 v', each.connect(':memory:')).rows() for each in (duckdb, sqlite3)]",
  ],
};

const PLAIN = `
import json, sys
shown = []
for cell in json.load(sys.stdin):
    statements, _, last = cell.rpartition('\\n')
    exec(statements, globals())
    shown.append(eval(last, globals()))
print(json.dumps(shown))`;

test.each(Object.entries(NOTEBOOKS))("%s", async (_name, written) => {
  const cells = written.map((code) => code.replace(/.*$/, "repr(($&))"));
  const cwd = mkdtempSync(join(book.folder, "plain-"));
  const plain = JSON.parse(
    execFileSync(LIBRARIES_PYTHON, ["-c", PLAIN], { input: JSON.stringify(cells), cwd }).toString(),
  );
  async function shown() {
    await book.results();
    return book.cells.map(({ outcome }) => outcome?.failure?.message ?? outcome?.value);
  }

  await enter(cells);
  expect(await shown()).toEqual(plain);
  for (let at = cells.length - 1; at > 0; at--) {
    await book.splice(at, 1, `${cells[at]} `);
    expect(await shown(), `after an edit of cell ${at}`).toEqual(plain);
  }
});
