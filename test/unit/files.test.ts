/** Cells follow their files, whoever opens them. */
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { FileWatch } from "../../src/workbook/file-watch.ts";
import { BareNotebook } from "../support/bare-notebook.ts";
import { LIBRARIES_PYTHON } from "../support/libraries.ts";

process.env.CALCPY_PYTHON = LIBRARIES_PYTHON;
const folder = mkdtempSync(join(tmpdir(), "calcpy-files-"));
const book = Object.assign(new BareNotebook(), { folder });
const watch = new FileWatch(book.notebook.files, book.notebook.runner, false, () => {});
beforeEach(async () => {
  await book.splice(0, book.cells.length);
  for (const name of readdirSync(folder)) rmSync(join(folder, name), { recursive: true });
});
afterAll(() => {
  book.close();
  rmSync(folder, { recursive: true });
});

/** A library that is on no list, and opens files in C. It keeps a number in each. */
const NATIVE = `
import ctypes, types
native = types.ModuleType('native')
exec('''
libc = ctypes.CDLL(None)
def load(path):
    fd, buffer = libc.open(str(path).encode(), 0), ctypes.create_string_buffer(99)
    if fd < 0: raise OSError('unable to open')
    libc.read(fd, buffer, 99); libc.close(fd)
    return sum(map(int, buffer.value.split()))
def save(path, n, flag=os.O_TRUNC):
    fd = libc.open(str(path).encode(), os.O_WRONLY | os.O_CREAT | flag, 0o644)
    libc.write(fd, b'%d ' % n, len(str(n)) + 1); libc.close(fd)
get = load
def beside(path): return load(os.path.join(os.path.dirname(path), 'a.dbf'))
def add(path, n): save(path, n, os.O_APPEND)
class Handle:
    def __init__(self, path): self.path = path
    def load(self): return load(self.path)
''', vars(native).update(ctypes=ctypes, os=os) or vars(native))`;
const IMPORTS = `import os, subprocess, polars as pl, duckdb, pyarrow as pa, pyarrow.parquet as pq, pyarrow.csv
from pathlib import Path
from calcpy_kernel.importing import audit, mentions${NATIVE}
0`;

function write(name: string, text: string) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
}

const textOf = (name: string) => readFileSync(join(folder, name), "utf8");
const lowestFirst = (cells) => cells.at(-1);

async function shown(pick?) {
  const results = await book.results(pick);
  return results.map((each, i) => (each === "error" ? book.cells[i].outcome?.failure?.message : each)).slice(1);
}

/** The results of the cells, which follow one with imports. A cell that mentions `data` has 2 for it. */
async function enter(...cells: string[]) {
  await book.splice(0, 0, IMPORTS, ...cells.map((code) => (/\bdata\b/.test(code) ? { code, data: 2 } : code)));
  return shown();
}

async function afterWatching() {
  await watch.check();
  watch.apply();
  return shown();
}

async function expectRest() {
  await afterWatching();
  expect(book.ranRows).toEqual([]);
}

describe("a change from outside reaches", () => {
  test.each([
    ["Polars", "pl.read_csv('in/a.csv')['v'].sum()"],
    ["a lazy frame", "lazy = pl.scan_csv('in/a.csv'); 0", "lazy.collect()['v'].sum()"],
    ["pyarrow", "sum(pa.csv.read_csv(Path('in') / 'a.csv')['v'].to_pylist())"],
    ["SQL", "name = 'a'", `duckdb.connect().sql(f"select sum(v) from 'in/{name}.csv'").fetchone()[0]`],
    ["a list in SQL", `duckdb.connect().sql("select sum(v) from read_csv(['in/a.csv'])").fetchone()[0]`],
    ["a program", "int(subprocess.check_output(['tail', '-n1', 'a.csv'], cwd='in'))"],
    ["a shell's command", "int(os.popen('tail -n1 <in/a.csv').read())"],
    ["a file that a cell above has opened", "f = open('in/a.csv'); 0", "int(f.read().split()[1])"],
  ])("%s", async (_what, ...cells) => {
    write("in/a.csv", "v\n1\n");
    expect((await enter(...cells)).at(-1)).toBe(1);
    write("in/a.csv", "v\n20\n");
    expect((await afterWatching()).at(-1)).toBe(20);
    await expectRest();
  });

  test.each([
    ["a constant", "native.load('n.h5')"],
    ["a keyword", "native.load(path=os.path.join(os.getcwd(), 'n.h5'))"],
    ["an f-string in a function", "def get(n): return native.load(f'{n}.h5')", "get('n')"],
    ["a Path", "here = Path('.')", "native.load(here / 'n.h5')"],
    ["a function with the name of a dict's method", "native.get('n.h5')"],
    ["the last of many missing files", "for _n in range(500): pa.scalar(f'{_n}.h5')\nnative.load('n.h5')"],
    ["a list", "paths = ['n.h5']", "sum(map(native.load, paths))"],
    ["a module", "import helper; helper.get(native)"],
    [
      "a worker's function",
      "import multiprocessing as m\ndef get(_): return native.load('n.h5')\n" +
        "with m.get_context('fork').Pool(1) as _p: _r = _p.map(get, [0])\n_r[0]",
    ],
  ])("an unknown library that has its path from %s, as does a file that appears", async (_what, ...cells) => {
    write("helper.py", "def get(library): return library.load('n' + '.h5')");
    expect((await enter(...cells)).at(-1)).toMatch(/unable to open/);
    for (const n of [1, 20]) {
      write("n.h5", `${n}`);
      expect((await afterWatching()).at(-1)).toBe(n);
    }
    await expectRest();
  });

  test("a cell that failed for want of a file with no extension", async () => {
    expect(await enter("native.load('store')")).toEqual(["OSError: unable to open"]);
    write("store", "7");
    expect(await afterWatching()).toEqual([7]);
  });

  test("a path that follows many other texts", async () => {
    write("store", "7");
    await enter("for _n in range(500): pa.scalar(f'word {_n}')\nnative.load('store')");
    write("store", "80");
    expect(await afterWatching()).toEqual([80]);
  });

  test.each([
    ["Polars", "pl.read_csv('in/*.csv')['v'].sum()"],
    ["Polars at any depth", "pl.scan_csv('**/[ab].csv').collect()['v'].sum()"],
    ["SQL", `duckdb.connect().sql("select sum(v) from 'in/*.csv'").fetchone()[0]`],
    ["a shell", "sum(map(int, os.popen('tail -qn1 in/*.csv')))"],
  ])("a glob of %s, unless the file does not match", async (name, code) => {
    write("in/a.csv", "v\n1\n");
    expect(await enter(code)).toEqual([1]);
    write("in/b.csv", "v\n2\n");
    expect(await afterWatching()).toEqual([3]);
    write("in/a.csv", "v\n10\n");
    expect(await afterWatching()).toEqual([12]);
    write("in/notes.txt", "");
    if (!name.includes("depth")) await expectRest();
  });

  test("a folder that a program is given", async () => {
    write("in/deep/a", "1\n");
    await enter("len(subprocess.check_output(['grep', '-rh', '1', 'in']).split())");
    write("in/deep/b", "1\n");
    expect(await afterWatching()).toEqual([2]);
    write("in/deep/b", "1\n1\n");
    expect(await afterWatching()).toEqual([3]);
  });

  test.each([
    "os.path.exists('flag')",
    "from os.path import isfile; isfile('flag')",
    "Path('flag').is_file()",
    "bool(pd.Series(['FLAG']).str.lower().map(os.path.exists)[0])",
  ])("%s, which asks for no more than that the file is there", async (code) => {
    expect(await enter(code)).toEqual([0]);
    write("flag", "");
    expect(await afterWatching()).toEqual([1]);
    write("flag", "more");
    await expectRest();
  });

  test.each([
    "os.stat('in/a').st_size",
    "max(map(os.path.getsize, Path('in').iterdir()))",
    "Path('in/a').stat().st_size",
    "sum(each.stat().st_size for each in os.scandir('in'))",
  ])("%s", async (code) => {
    write("in/a", "1");
    expect(await enter(code)).toEqual([1]);
    write("in/a", "123");
    expect(await afterWatching()).toEqual([3]);
  });
});

describe("a cell reruns after the one above has written its file with", () => {
  const frame = "pl.DataFrame({'v': [data]})";
  test.each([
    ["Polars", `${frame}.write_parquet('t.parquet')`, "pl.read_parquet('t.parquet')['v'][0]"],
    ["a sink", `${frame}.lazy().sink_parquet('t.parquet')`, "int(pd.read_parquet('t.parquet').v[0])"],
    ["pyarrow", "pq.write_table(pa.table({'v': [data]}), 't')", "pq.read_table('t')['v'][0].as_py()"],
    ["parts", `${frame}.write_parquet('t', partition_by='v')`, "pl.read_parquet('t')['v'].max()"],
    ["a new name", `${frame}.write_csv(f'{data}.csv')`, "pl.read_csv('*.csv')['v'].max()"],
    ["COPY", `duckdb.connect().execute(f"copy (select {data} v) to 't.csv'"); 0`, "pl.read_csv('t.csv')['v'][0]"],
    ["an unknown library", "native.save('t', data)", "native.load('t')"],
    ["a program, and has read it", "os.system(f'echo {data} > t.txt'); open('t.txt').read()", "native.load('t.txt')"],
    ["a test for it", "data > 2 and Path('flag').touch()", "2 + os.path.exists('flag')"],
  ])("%s", async (_what, writer, reader) => {
    expect((await enter(writer, reader))[1]).toBe(2);
    book.setData(1, 3);
    expect((await shown())[1]).toBe(3);
    await expectRest();
  });

  test.each([
    ["a lazy frame", "held = [pl.scan_csv('t.csv', has_header=False)]; 0", "held[0].collect().item()"],
    ["an unknown library's handle", "held = native.Handle('t.csv'); 0", "held.load()"],
    ["an open file", "held = open('t.csv'); 0", "held.seek(0); int(held.read())"],
  ])("%s made before that", async (_what, opener, reader) => {
    write("t.csv", "1");
    expect((await enter(opener, "Path('t.csv').write_text(str(data))", reader))[2]).toBe(2);
    book.setData(2, 3);
    expect((await shown(lowestFirst))[2]).toBe(3);
  });

  test("a file that another cell has opened", async () => {
    const cells = ["f = open('t', 'a'); 0", "f.truncate(0); print(data, file=f, flush=True)", "int(open('t').read())"];
    await enter(...cells);
    book.setData(2, 30);
    expect((await shown(lowestFirst))[2]).toBe(30);
    await expectRest();
  });

  test.each([
    ["Polars", (n) => `pl.DataFrame({'v': [${n}]}).write_csv('t.csv', include_header=False)`],
    ["an unknown library", (n) => `native.save('t.csv', ${n})`],
  ])("%s, although one below has written it since", async (_what, save) => {
    await enter(save(1), "native.load('t.csv') * data", save(50), "native.load('t.csv')");
    book.setData(2, 3);
    const [, first, , second] = await shown();
    expect([first, second]).toEqual([3, 50]);
    await expectRest();
  });
});

describe("a file that a program or a library finds by itself", () => {
  test.each([
    ["a shell's script", "['sh', 'job.sh']"],
    ["a script that another starts", "['sh', 'outer.sh']"],
    ["a module that a script imports", "[sys.executable, '-B', 'job.py']"],
    ["a makefile", "['make', '-s']"],
  ])("is followed if it is named in %s", async (_what, command) => {
    write("job.sh", "cat in/n.txt");
    write("outer.sh", "sh job.sh");
    write("job.py", "import part");
    write("part.py", "print(open('in/n.txt').read())");
    write("Makefile", "all:\n\tcat in/n.txt");
    write("in/n.txt", "1");
    expect(await enter(`import sys; int(subprocess.check_output(${command}))`)).toEqual([1]);
    write("in/n.txt", "20");
    expect(await afterWatching()).toEqual([20]);
    await expectRest();
  });

  async function afterF9() {
    for (const cell of await watch.unseenChanges(join(folder, "book.ods"))) book.notebook.unseenFileChanged(cell);
    return afterWatching();
  }

  test.each([
    ["a program", "int(os.popen('N=a; cat $N.dbf').read())"],
    ["a library that is given the folder", "native.beside('.')"],
    ["a library that is given a file beside it", "native.beside('a.shp')"],
  ])("is read again at F9 by %s, if the folder has changed", async (_what, code) => {
    write("a.shp", "");
    write("a.dbf", "1");
    expect(await enter(code, "open('out.txt', 'w').write('x')")).toEqual([1, 1]);
    // A change just after a run is taken for that run's own.
    await expect.poll(() => book.notebook.runner.wasBusyAt(Date.now() - 20)).toBe(false);
    for (const name of ["book.ods", ".~lock.book.ods#"]) write(name, "saved");
    expect([await afterF9(), book.ranRows]).toEqual([[1, 1], []]);
    write("a.dbf", "20");
    await expectRest();
    expect(await afterF9()).toEqual([20, 1]);
    expect([await afterF9(), book.ranRows]).toEqual([[20, 1], []]);
  });

  test("does not make F9 repeat a write to a database", async () => {
    write("a.dbf", "1");
    const insert =
      "_c.execute('create table if not exists t (n)'); _c.execute('insert into t values (1)'); _c.commit()";
    await enter(`import sqlite3; native.beside('.'); _c = sqlite3.connect('d.db'); ${insert}; _c.total_changes`);
    await expect.poll(() => book.notebook.runner.wasBusyAt(Date.now() - 20)).toBe(false);
    write("other.txt", "");
    await afterF9();
    await book.splice(2, 0, "import sqlite3; len(sqlite3.connect('d.db').execute('select * from t').fetchall())");
    expect((await shown())[1]).toBe(1);
  });
});

test("every file of a very large folder is followed", async () => {
  onTestFinished(() => book.close());
  const names = ["a", "b", "deep/c", "deep/d"].map((name) => `in/${name}.csv`);
  for (const name of names) write(name, "v\n1\n");
  const sum = "pl.scan_csv('in').collect()['v'].sum()";
  expect(await enter(`mentions.MAX_FILES_IN_FOLDER = 1; ${sum}`)).toEqual([4]);
  await expectRest();
  for (const [i, name] of names.entries()) {
    write(name, "v\n11\n");
    expect(await afterWatching()).toEqual([14 + 10 * i]);
  }
});

describe("nothing reruns for", () => {
  test.each([
    "if not os.path.exists('t.csv'): pl.DataFrame({'v': [1]}).write_csv('t.csv')",
    "if not Path('out').exists(): os.makedirs('out/deep')\nnative.save('out/deep/t.h5', 1)",
    "Path('out').mkdir(exist_ok=True); native.save(f'out/{len(os.listdir(\"out\"))}.h5', 1)",
    "os.path.isfile('log') or open('log', 'w').close(); native.add('log', os.path.getsize('log'))",
  ])("a cell's own write: %s", async (code) => {
    await enter(`${code}\n0`);
    expect(book.cells[1].outcome?.failure).toBeUndefined();
    await expectRest();
  });

  test("a change to what a known writer has written, or to a file that SQL has as a value", async () => {
    const insert = `"create table t as select 't.csv' a, ? b"`;
    await enter("pl.DataFrame({'v': [1]}).write_csv('t.csv')", `duckdb.connect().execute(${insert}, ['t.csv']); 0`);
    write("t.csv", "changed");
    await expectRest();
  });

  test("a new file beside a cell that passes separators and patterns", async () => {
    await enter("[pa.scalar(each) for each in ['.', '/', '*', '.*', '..', os.getcwd()]]; 0");
    write("new.csv", "");
    await expectRest();
  });

  test.each([
    ["an unknown library", (n) => `native.add('log.txt', ${n})`],
    ["a shell", (n) => `os.system(f'printf "{${n}} " >> log.txt')`],
  ])("other cells that add to a file with %s", async (_what, add) => {
    await enter(add(1), "native.load('log.txt') + data", add("data"), add(7));
    book.setData(2, 3);
    await shown();
    book.setData(3, 4);
    await shown();
    expect(textOf("log.txt")).toBe("1 2 7 4 ");
  });
});

describe("a database", () => {
  const query = "import sqlite3; _c = sqlite3.connect('d.db')\n";
  const outside = (sql: string) =>
    // It ends without closing, so that its changes stay in the side file.
    execFileSync(
      LIBRARIES_PYTHON,
      ["-c", "import sqlite3, sys, os; c = sqlite3.connect('d.db'); c.executescript(sys.argv[1]); os._exit(0)", sql],
      { cwd: folder },
    );

  test.each(["sql('select sum(v) from seen')", "view('seen').sum('v')"])(
    "follows the files of a stored view: %s",
    async (query) => {
      write("in/a.csv", "v\n1");
      const define = `import duckdb; duckdb.connect('views.duckdb').sql("create view seen as from 'in/*.csv'")`;
      execFileSync(LIBRARIES_PYTHON, ["-c", define], { cwd: folder });
      expect(await enter(`import duckdb; duckdb.connect('views.duckdb').${query}.fetchone()[0]`)).toEqual([1]);
      write("in/b.csv", "v\n20");
      expect(await afterWatching()).toEqual([21]);
      await expectRest();
    },
  );

  test("changes with its side file, and a cell that has only connected stays as it is", async () => {
    outside("pragma journal_mode = wal; create table t as select 1 v");
    const connect = "import sqlite3; con = sqlite3.connect(Path('d.db')); con.execute('pragma foreign_keys = on'); 0";
    expect(await enter(connect, `${query}_c.execute('select sum(v) from t').fetchone()[0]`)).toEqual([0, 1]);
    outside("insert into t values (2)");
    expect(await afterWatching()).toEqual([0, 3]);
    expect(book.ranRows).toEqual([2]);
    await expectRest();
  });

  test("that a cell has changed is not taken for changed from outside", async () => {
    const change = "audit.note_database_write('d.db'); _c.execute(f'pragma user_version = {data}'); 0";
    await enter(`${query}0`, query + change);
    book.setData(2, 3);
    await shown();
    await expectRest();
  });
});

test("SQL has paths only where a table or a target goes", async () => {
  const found = (sql: string) =>
    `from calcpy_kernel.importing.sql_paths import find; ' '.join(map(':'.join, find(${JSON.stringify(sql)})))`;
  const cases = {
    "select 'x.csv', b from 'a.csv' t, \"b.csv\" join c.parquet on x = 'y.csv' -- from 'z.csv'":
      "source:a.csv source:b.csv source:c.parquet",
    "from read_csv(['it''s.csv', 'b'], delim = ',', names = ['n']), main.t where a in ('p.csv', 'q.csv')":
      "source:it's.csv source:b",
    "copy t from 'a.csv'; copy (from t) to 'b.csv' (delimiter ';')": "source:a.csv target:b.csv",
    "copy t to 'out' (partition_by v)": "other:out",
    "attach 'd.db' as d; insert into t values ('a.csv', ?)": "database:d.db",
    "select * from read_parquet(?) where a is distinct from 'b.c'": "parameters:",
  };
  expect(await enter(...Object.keys(cases).map(found))).toEqual(Object.values(cases));
});

test("a function that shows its arguments can be pickled for a Python without CalcPy", async () => {
  const holder = "def f(x): return pa.scalar(x)\n[_o] = [c for c in f.__code__.co_consts if hasattr(c, 'see')]";
  const load = "import pickle, sys; print(pickle.load(sys.stdin.buffer).see(None, 5))";
  const run = `int(subprocess.check_output([sys.executable, '-c', '${load}'], input=pickle.dumps(_o)))`;
  const inquiry = "pickle.loads(pickle.dumps(os.path.exists)) is os.path.exists";
  expect(await enter(`import pickle, sys\n${holder}\n${run}`, inquiry)).toEqual([5, 1]);
});
