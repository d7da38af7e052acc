/** A cell that has written to the outside world writes again only for a new input, or when the user asks. */
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { useLibraryNotebook } from "../support/library-notebook.ts";

const { book, enter, last, changeData } = useLibraryNotebook();
const fromBelow = (cells) => cells.at(-1);
const message = (at) => book.cells[at].outcome?.failure?.message;
let files = 0;

const DRIVERS = {
  SQLite: (file) => `import sqlite3; con = sqlite3.connect('${file}')`,
  DuckDB: (file) => `import duckdb; con = duckdb.connect('${file}')`,
};
const CREATE = "con.execute('create table if not exists t (v int)'); 0";
const insert = (value) => `con.execute('insert into t values (?)', [${value}]); con.commit(); ${value}`;
const ROWS = "' '.join(str(v) for v, in con.execute('select v from t').fetchall())";

describe.each(Object.entries(DRIVERS))("%s in a file", (_name, connecting) => {
  let connect: string;
  beforeEach(() => {
    connect = `${connecting(`${++files}.db`)}; ${CREATE}`;
  });

  test.each([undefined, fromBelow])("editing a query above or below repeats no insert", async (pick) => {
    await enter([connect, ROWS, insert(1), insert(2), ROWS]);
    expect(await last(pick)).toBe("1 2");
    for (const at of [4, 1, 4]) {
      await book.splice(at, 1, `${ROWS} + ''`);
      expect([await last(pick), book.ranRows]).toEqual(["1 2", [at]]);
    }
  });

  test("a new input writes once, and the other writers not at all", async () => {
    await enter([connect, "x = data * 10", insert("x + data"), insert(7), ROWS]);
    expect(await last()).toBe("22 7");
    for (const at of [1, 2]) book.setData(at, 3);
    expect(await last(fromBelow)).toBe("22 7 33");
  });

  test("an edit above that leaves its inputs as they were writes nothing", async () => {
    const make =
      "df = pd.DataFrame({'v': [4], 'w': ['a']}); names = {'a', 'b'}\ndef first(): return int(df.v[0]) + len(names)";
    await enter([connect, make, insert("first()"), ROWS]);
    expect(await last()).toBe("6");
    await book.splice(0, 2, `import os; ${connect}`, `other = 1\n${make}`);
    expect((await book.results()).slice(2)).toEqual([6, "6"]);
    await book.splice(1, 1, make.replace("[4]", "[5]"));
    expect(await last()).toBe("6 7");
  });

  test("a typo above, once mended, has written nothing", async () => {
    await enter([connect, "x = 5", insert("x"), ROWS]);
    await book.results();
    await book.splice(1, 1, "x = (5");
    expect((await book.results()).slice(2)).toEqual(["error", "error"]);
    await book.splice(1, 1, "x = 5");
    expect((await book.results()).slice(2)).toEqual([5, "5"]);
  });

  test("rebuilding an object, or all after Python has ended, writes nothing", async () => {
    await enter([connect, "numbers = (n for n in [4, 5]); x = 4", insert("x"), "next(numbers) * data", ROWS]);
    await book.results();
    book.setData(3, 3);
    expect((await book.results()).slice(2)).toEqual([4, 12, "4"]);
    book.notebook.runner.restart();
    await book.splice(4, 1, `${ROWS} + str(x)`);
    expect((await book.results()).slice(2)).toEqual([4, 12, "44"]);
  });

  test("a variable that only a write could bring back is an error, until the user runs that cell", async () => {
    await enter([connect, `x = 5; ${insert("x")}`, "x * data", ROWS]);
    await book.results();
    book.notebook.runner.restart();
    book.setData(2, 3);
    await book.results();
    expect(message(2)).toMatch(/'x' has lost its value. cell 1 has written to the database \d+.db.*will not repeat/);
    book.notebook.runner.restart();
    book.setData(2, 3);
    expect((await book.results())[2]).toBe("error");
    book.notebook.writes.runAgain(book.cells[1]);
    expect((await book.results()).slice(2)).toEqual([15, "5 5"]);
  });

  test("an input that comes back with another value is an error, and no write", async () => {
    await enter([
      connect,
      "import os; x = int.from_bytes(os.urandom(3))",
      insert("x"),
      "x * data",
      `len(${ROWS}.split())`,
    ]);
    await book.results();
    book.notebook.runner.restart();
    book.setData(3, 3);
    await book.results();
    expect(message(2)).toMatch(/x had to be made again.*will not repeat/);
  });

  test("the writers below a table that is made anew write again, once", async () => {
    const reset = "con.execute('delete from t'); con.execute('insert into t values (?)', [data]); con.commit(); 0";
    await enter([connect, reset, insert(7), ROWS]);
    expect(await last(fromBelow)).toBe("2 7");
    book.setData(1, 3);
    expect(await last(fromBelow)).toBe("3 7");
  });

  test("a table that a fresh run would not have so is an error, until its first cell runs again", async () => {
    await enter([connect, "con.execute('delete from t'); 0", insert("data"), ROWS]);
    await book.results();
    book.setData(2, 3);
    expect(await last()).toMatch(/The table t is not as a fresh run.*cell 1 makes it anew.*will not repeat/);
    book.notebook.writes.runAgain(book.cells[1]);
    expect(await last()).toBe("3");
    await book.splice(2, 1);
    expect(await last()).toMatch(/The table t is not as a fresh run/);
  });

  test("a write that reads a table follows the writes to that table, also through a view", async () => {
    const more =
      "con.execute('create table if not exists sums (v int)'); con.execute('create view if not exists seen as select v from t'); 0";
    const sum = "con.execute('insert into sums select sum(v) from seen'); con.commit(); 0";
    await enter([connect, more, insert("data"), sum, ROWS.replace("from t", "from sums")]);
    expect(await last()).toBe("2");
    book.setData(2, 3);
    expect(await last()).toBe("2 5");
  });

  test("closing the connection at the end keeps nothing from the queries above", async () => {
    await enter([`${connect}; ${insert(1)}`, `${ROWS} * int(data)`, "con.close()", ROWS]);
    expect((await book.results()).slice(1)).toEqual(["11", "", "error"]);
    book.setData(1, 3);
    expect([(await book.results())[1], book.ranRows]).toEqual(["111", [1]]);
  });
});

test("what a failed cell has not committed is not committed with its next try", async () => {
  const connect = `${DRIVERS.SQLite(`${++files}.db`)}; ${CREATE}`;
  await enter([connect, "con.execute('insert into t values (1)'); 1 / (data - 2); con.commit()", ROWS]);
  await book.results();
  book.setData(1, 3);
  expect(await last()).toBe("1");
});

test("one cursor serves the queries and the writes, and tells of each", async () => {
  const connect = `${DRIVERS.SQLite(`${++files}.db`)}; ${CREATE}; cur = con.cursor()`;
  const write = "cur.execute('insert into t values (?)', [data]); con.commit()";
  await enter([connect, "len([row for row in cur.execute('select * from t')])", write, "cur.lastrowid"]);
  expect(await last()).toBe(1);
  await book.splice(1, 1, "cur.execute('select 1 union select 2').fetchone()[0]");
  expect([await last(), book.ranRows]).toEqual([1, [1]]);
  book.setData(2, 3);
  expect(await last()).toBe(2);
});

test.each([
  "import sqlalchemy as sa; con = sa.create_engine('sqlite:///FILE')",
  "import sqlalchemy as sa; con = sa.create_engine('sqlite:///FILE').connect()",
  "import sqlite3; con = sqlite3.connect('FILE')",
])("pandas appends once through %s", async (connect) => {
  const append = "pd.DataFrame({'v': [data]}).to_sql('t', con, if_exists='append', index=False)";
  const count = "len(pd.read_sql('select * from t', con))";
  await enter([connect.replace("FILE", `${++files}.db`), append, append, count]);
  expect(await last(fromBelow)).toBe(2);
  await book.splice(3, 1, `${count} + 0`);
  expect(await last()).toBe(2);
  book.setData(1, 3);
  expect(await last()).toBe(3);
});

test("a write to an attached file is one to the outside world", async () => {
  const attach = `import duckdb as con; con.sql("attach '${++files}.duckdb' as kept"); con.sql('create table if not exists kept.t (v int)')`;
  const count = "con.sql('select count(*) from kept.t').fetchone()[0] * data";
  await enter([attach, "con.sql('insert into kept.t values (1)')", count]);
  expect(await last()).toBe(2);
  book.notebook.runner.restart();
  book.setData(2, 3);
  expect(await last()).toBe(3);
});

test("a file that the write has read counts by its bytes", async () => {
  const [path, connect] = [join(book.folder, "input.txt"), `${DRIVERS.SQLite(`${++files}.db`)}; ${CREATE}`];
  const change = (text) => {
    writeFileSync(path, text);
    for (const file of book.notebook.files.read)
      if (file.path.endsWith(".txt")) book.notebook.files.changed(file, `${Math.random()}`, false);
  };
  change("4");
  await enter([connect, insert("int(open('input.txt').read())"), ROWS]);
  await book.results();
  change("4");
  expect(await last()).toBe("4");
  change("5");
  expect(await last()).toBe("4 5");
});

test("a write that reads another table of its database follows that table alone", async () => {
  const file = `${++files}.db`;
  const outside = (sql) => {
    const program = `import sqlite3; c = sqlite3.connect('${file}'); c.executescript('${sql}')`;
    execFileSync("/usr/bin/python3", ["-c", program], { cwd: book.folder });
    for (const each of book.notebook.files.read) book.notebook.files.changed(each, sql, false);
  };
  outside("create table feed as select 1 v; create table other (v)");
  const copy = "con.execute('insert into t select sum(v) from feed'); con.commit(); 0";
  await enter([`${DRIVERS.SQLite(file)}; ${CREATE}`, copy, ROWS]);
  await book.results();
  outside("insert into other values (5)");
  expect(await last()).toBe("1");
  outside("insert into feed values (5)");
  expect(await last()).toBe("1 6");
});

test.each([
  "import duckdb as memory",
  "import duckdb; memory = duckdb.connect()",
  "import sqlite3; memory = sqlite3.connect('')",
])("a write that reads a table in memory follows that table alone: %s", async (connect) => {
  const total = "memory.execute('select sum(v) from m').fetchone()[0]";
  const file = `${DRIVERS.SQLite(`${++files}.db`)}; ${CREATE}`;
  await enter([
    file,
    `${connect}; memory.execute('create table m as select 1 v'); 0`,
    `x = ${total}; ${insert("x")}`,
    ROWS,
  ]);
  await book.results();
  await book.splice(2, 0, "memory.execute('create table other as select 1 v'); 0");
  expect(await last()).toBe("1");
  await book.splice(4, 0, "memory.execute('update m set v = 7'); 0");
  await book.results();
  await book.splice(2, 0, "memory.execute('update m set v = 2'); 0");
  expect(await last()).toBe("1 2");
});

test("another program's write to the database reruns the queries, and no insert", async () => {
  const file = `${++files}.db`;
  await enter([`${DRIVERS.SQLite(file)}; ${CREATE}`, `n = len(${ROWS}) * 0`, `${ROWS}; ${insert("n")}`, ROWS]);
  await book.results();
  const program = `import sqlite3; c = sqlite3.connect('${file}'); c.execute('insert into t values (9)'); c.commit()`;
  execFileSync("/usr/bin/python3", ["-c", program], { cwd: book.folder });
  for (const each of book.notebook.files.read) book.notebook.files.changed(each, "new", false);
  expect(await last()).toBe("0 9");
});

describe("the network and programs", () => {
  const posted: string[] = [];
  const server = createServer(async (request, response) => {
    if (request.method === "POST") posted.push((await request.toArray()).join(""));
    response.end(String(posted.length));
  });
  let url: string;
  beforeAll(async () => {
    await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
    url = `'http://127.0.0.1:${server.address().port}/'`;
  });
  beforeEach(() => void posted.splice(0));
  afterAll(() => void server.close());
  const IMPORT = "from urllib.request import urlopen; numbers = (n for n in [1, 2]); x = 'a'";

  test.each([
    (address) => `int(urlopen(${address}, (x + str(data)).encode()).read())`,
    (address) =>
      `from concurrent.futures import ThreadPoolExecutor as T\nT().submit(urlopen, ${address}, (x + str(data)).encode()).result(); 0`,
  ])("a POST is not repeated, and a GET below follows it", async (post) => {
    await enter([IMPORT, post(url), "next(numbers) * data", `int(urlopen(${url}).read())`]);
    expect(await last(fromBelow)).toBe(1);
    book.setData(2, 3);
    expect([await last(), posted]).toEqual([1, ["a2"]]);
    book.setData(1, 3);
    expect([await last(), posted]).toEqual([2, ["a2", "a3"]]);
  });

  test.each([undefined, fromBelow])("a POST reads a file as the cell above has left it", async (pick) => {
    const write = (text) => `open('report.txt', 'w').write('${text}')`;
    const post = `urlopen(${url}, (open('report.txt').read() + str(data)).encode()); 0`;
    await enter([IMPORT, write("above"), write("below"), "open('report.txt').read()"]);
    await book.results();
    await book.splice(2, 0, { code: post, data: 1 });
    expect(await last(pick)).toBe("below");
    book.setData(2, 2);
    expect([await last(pick), posted]).toEqual(["below", ["above1", "above2"]]);
  });

  test("a cell that only fetches is run again to rebuild its variable", async () => {
    await enter([IMPORT, `n = int(urlopen(${url}).read()) + 5`, "n * data"]);
    await book.results();
    book.notebook.runner.restart();
    book.setData(2, 3);
    expect(await last()).toBe(15);
  });

  test("a cell that ends Python after its POST is not tried again", async () => {
    await enter([IMPORT, `import os; urlopen(${url}, b'x'); os.kill(os.getpid(), 9)`]);
    expect([await last(), posted]).toEqual([expect.stringContaining("will not repeat"), ["x"]]);
  });

  test("a file that changes while the cell runs is an error, and no second write", async () => {
    writeFileSync(join(book.folder, "n.txt"), "1");
    await enter(["import os; _n = open('n.txt').read(); os.system('sleep 0.02; N=n; echo -n 1 >> $N.txt'); _n"]);
    await book.results();
    for (const file of book.notebook.files.read) book.notebook.files.changed(file, "new", true);
    expect(await last()).toMatch(/n.txt changed while the cell ran.*will not repeat/);
    expect(readFileSync(join(book.folder, "n.txt"), "utf8")).toBe("11");
  });

  test("a program that a cell starts is not started again to rebuild something", async () => {
    await enter([IMPORT, "import os; os.system(f'echo {x} >> started.log')", "next(numbers) * data"]);
    await book.results();
    book.setData(2, 3);
    expect(await last()).toBe(3);
    expect(readFileSync(join(book.folder, "started.log"), "utf8")).toBe("a\n");
  });
});

describe("a session of SQLAlchemy", () => {
  const start = () => `import sqlalchemy as sa, sqlalchemy.orm as orm
engine = sa.create_engine('sqlite:///${++files}.db')
class Base(orm.DeclarativeBase): pass
class Item(Base):
  __tablename__ = 't'
  id = orm.mapped_column(sa.Integer, primary_key=True)
  v = orm.mapped_column(sa.Integer)
with engine.begin() as con: con.exec_driver_sql('create table if not exists t (id integer primary key, v)')`;
  const values = "' '.join(str(v) for v in pd.read_sql('select v from t', engine).v)";

  test.each([
    [["session.add(Item(v=data)); session.commit()"], "2 3"],
    [["session.add(Item(v=data))", "session.commit()"], "2 3"],
    [["session.add(Item(v=data)); 1 / (data - 2); session.commit()"], "3"],
  ])("adds each object once: %s", async (writes, expected) => {
    const [, after] = await changeData([start(), "session = orm.Session(engine)", ...writes, values], fromBelow);
    expect(after).toBe(expected);
  });
});
