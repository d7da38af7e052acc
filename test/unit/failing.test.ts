/** A cell that fails takes with it the cells that use what it may have bound or changed, and no others. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { updatePreludes } from "../../src/cells/preludes.ts";
import { failed } from "../../src/notebook/values.ts";
import { BareNotebook } from "../support/bare-notebook.ts";
import { LIBRARIES_PYTHON } from "../support/libraries.ts";

const folder = mkdtempSync(join(tmpdir(), "calcpy-failing-"));
const shared = Object.assign(new BareNotebook(), { folder });
afterAll(() => {
  shared.close();
  rmSync(folder, { recursive: true });
});

const OPENING = `import collections, functools, heapq, json, math, os, random, sqlite3, string
df = pd.DataFrame({'k': ['x', 'y'], 'v': [4, 6]}); other = df.copy()
a, b, rate = 1, 2, 3
items = [1]; rows = [{'n': 1}]; box = {'held': items}; grid = np.zeros(2); numbers = iter([1, 2])
con = sqlite3.connect(':memory:'); con.execute('create table t (n)'); insert = 'insert into t values (1)'
def convert(table, by):
    factor = 1 / by
    table['v'] = table.v * factor
def outer(by, table): convert(table=table, by=by)
def mean_of(table, column):
    kept = table.dropna().copy()
    kept['w'] = kept[column] * 2
    return kept.w.mean()
def note(n): items.append(n)
def set_rate(n):
    global rate
    rate = n
def get_items(): return items
def store(n): con.execute('INSERT INTO t VALUES (?)', (n,))
def logged(function):
    @functools.wraps(function)
    def wrapper(*args, **options): return function(*args, **options)
    return wrapper
@logged
def wipe(target, n): target.clear()
def counter():
    count = 0
    def step(n):
        nonlocal count
        count += n
        return count
    return step
class Account:
    def __init__(self): self.entries = []
    def book(self, n): self._add(n)
    def _add(self, n): self.entries.append(n)
    def balance(self, n): return sum(self.entries) / n
    def count(self, n): self.entries += [n]
class Savings(Account):
    def book(self, n): super().book(n)
account, savings, step = Account(), Savings(), counter()
0`;

const message = (book: BareNotebook, at = -1) => book.cells.at(at)?.outcome?.failure?.message;

/** The last cell's result, or its message. `cells` come after the opening. Calc may ask for the last one first. */
async function last(cells: string[], book = shared, opening = OPENING) {
  if (book.cells[0]?.source.code !== opening) await book.splice(0, book.cells.length, opening);
  await book.splice(1, book.cells.length, ...cells);
  const results = await book.results((stale) => stale.at(-1));
  expect(message(book, 0)).toBeUndefined();
  return message(book) ?? results.at(-1);
}

/** The last cell fails for the sake of the one before it, and comes back when that one no longer fails. */
async function expectTakenDown(cells: string[], book = shared, opening = OPENING) {
  const at = cells.length - 1;
  expect(await last(cells, book, opening)).toContain(`cell ${at} failed: ${message(book, at)}`);
  await book.splice(at, 1, "0");
  expect(await book.results()).not.toContain("error");
}

async function expectSpared(cells: string[], book = shared, opening = OPENING) {
  await last(cells, book, opening);
  expect([message(book, -2), message(book)]).toEqual([expect.any(String), undefined]);
}

describe("code that does not parse", () => {
  test.each([
    ["df['v'] = df['v'] * (1.2", "df.v.sum()"],
    ["a, b = 10, 20 +", "a"],
    ["(a, *b) = 10, 20 +", "b"],
    ["a = b = 10 20", "b"],
    ["a: int = (", "a"],
    ["a += ", "a"],
    ["a 5", "a"],
    ["a++", "a"],
    ["x = 1; a = )", "a"],
    ["for a, b in [(1, 2)]\n    pass", "b"],
    ["with open('f') as a\n    pass", "a"],
    ["import json as a,", "a"],
    ["from math import (pi as a", "a"],
    ["def a(x:\n    return x", "a"],
    ["def a x) -> :: :\n    return x", "a"],
    ["class a\n    pass", "a"],
    ["print((a := 5)", "a"],
    ["del a, b,,", "b"],
    ["x = 1\n    a = 2", "a"],
    ["if rate:\na = 2", "a"],
    ["if len(items:\n    a = 2\nelse\n    b = 3", "b"],
    ["x = max(1,\na = 2", "a"],
    ["x = '''text\na = 2", "a"],
    ["df['v] = 5", "len(df)"],
    ["df['v = 5", "len(df)"],
    ["df['v' = 5", "len(df)"],
    ["df[“v] = ‘x", "len(df)"],
    ["df.drop(\n    columns=['v',\n    inplace=True,\n)", "len(df)"],
    ["items.append(1", "len(items)"],
    ["convert(df 2)", "len(df)"],
    ["note(1 $ $ 2", "len(items)"],
    ["np.random.seed(1", "np.random.rand()"],
    ["con.execute('insert into t values (1)", "len(con.execute('select * from t').fetchall())"],
    ["!pip install x\na = 2", "a"],
  ])("%j fails %j", (code, reader) => expectTakenDown([code, reader]));

  test.each([
    "df['v'].sum(",
    "df['v].sum()",
    "len(df",
    "x = df.v.sum() +",
    "df.plot(a='k' b='v')",
    "df.groupby(\n    'k',\n    a=1,\n.sum()",
    "mean_of(df, 'v'",
    "def f(df)\n    a = 1\n    df['v'] = 2",
    "for row in rows\n    print(row, df)",
    "con.execute('select n from t'",
  ])("%j spares the others", (code) => expectSpared([code, "len(df) + a + b + len(rows) + con.total_changes"]));
});

describe("a cell that fails", () => {
  test.each([
    ["convert(df, 0)", "df.v.sum()"],
    ["outer(0, df)", "df.v.sum()"],
    ["convrt(df, 2)", "df.v.sum()"],
    ["df.pipe(convert, 0)", "df.v.sum()"],
    ["for _each in (df, other): convert(_each, 0)", "len(other)"],
    ["_f = functools.partial(convert, df); _f(0)", "len(df)"],
    ["_t = df; _t['v'] = _t.typo", "len(df)"],
    ["df.sort_values('typo', inplace=True)", "len(df)"],
    ["df.updat(other)", "len(df)"],
    ["note(1 / 0)", "len(items)"],
    ["list(map(note, [1 / 0]))", "len(items)"],
    ["set_rate(1 / 0)", "rate"],
    ["get_items().append(1 / 0)", "len(items)"],
    ["wipe(items, 1 / 0)", "len(items)"],
    ["getattr(items, 'append')(1 / 0)", "len(items)"],
    ["items.apend(2)", "len(items)"],
    ["items.append(1 / 0)", "len(box['held'])"],
    ["items += [1 / 0]", "len(box['held'])"],
    ["box.get('held').append(1 / 0)", "len(items)"],
    ["for _row in rows: _row['n'] = _row['typo']", "rows[0]['n']"],
    ["list.append(items, 1 / 0)", "len(items)"],
    ["heapq.heappush(items, 1 / 0)", "len(items)"],
    ["np.add(grid, typo, out=grid)", "grid[0]"],
    ["setattr(account, 'x', 1 / 0)", "account.balance(1)"],
    ["account.book(1 / 0)", "account.balance(1)"],
    ["account.count(1 / 0)", "account.balance(1)"],
    ["savings.book(1 / 0)", "savings.balance(1)"],
    ["Account.limit = 1 / 0", "account.balance(1)"],
    ["step(1 / 0)", "step(0)"],
    ["1 / 0; sum(numbers)", "next(numbers)"],
    ["exec('a = 1 / 0')", "a"],
    ["exec('a = ' + str(1 / 0))", "a"],
    ["globals()['a'] = 1 / 0", "a"],
    ["from nowhere import *", "a"],
    ["random.seed(1 / 0)", "random.random()"],
    ["np.random.seed(1 / 0)", "len(df.sample(1))"],
    ["pd.set_option('display.precision', 1 / 0)", "pd.Series([1 / 3]).to_string()"],
    ["pd.options.display.precision = 1 / 0", "pd.Series([1 / 3]).to_string()"],
    ["np.set_printoptions(precision=1 / 0)", "str(grid)"],
    ["os.environ['RATE'] = str(1 / 0)", "os.getenv('RATE', '')"],
    ["string.rate = 1 / 0", "getattr(string, 'rate', 0)"],
    ["store(1 / 0)", "len(con.execute('select * from t').fetchall())"],
    ["1 / 0; con.execute(insert)", "len(con.execute('select * from t').fetchall())"],
  ])("%j fails %j", (code, reader) => expectTakenDown([code, reader]));

  test.each([
    ["same = df", "df['v'] = df.typo", "len(same)"],
    ["same = df", "same['v'] = same.typo", "len(df)"],
    ["first = rows[0]", "rows[0]['n'] = 1 / 0", "first['n']"],
    ["part = grid[:1]", "grid[0] = 1 / 0", "part[0]"],
    ["fig, ax = plt.subplots(); 0", "ax.plot(df.typo)", "len(fig.axes)"],
    ["np.save('grid', grid)", "np.save('grid', grid.typo)", "len(np.load('grid.npy'))"],
    ["change = convert", "change(df, 0)", "len(df)"],
    ["push = items.append", "push(1 / 0)", "len(items)"],
    ["steps = [note]", "for _step in steps: _step(1 / 0)", "len(items)"],
    ["from random import seed as start", "start(1 / 0)", "random.random()"],
    ["random.seed(1)", "1 / 0; random.random()", "random.random()"],
    ["df.to_csv('t.csv')", "df[['typo']].to_csv('t.csv')", "len(pd.read_csv('t.csv'))"],
    ["path = 't.csv'; df.to_csv(path)", "df.to_csv(path", "len(pd.read_csv(path))"],
    ["df.to_csv('t.csv')", "1 / 0; open(os.path.join('.', 't.csv'), 'a')", "len(pd.read_csv('t.csv'))"],
  ])("after %j, %j fails %j", (...cells) => expectTakenDown(cells));

  const READER = `(len(df) + len(other) + a + rate + len(items) + len(rows) + len(grid) + math.pi + con.total_changes
    + account.balance(1) + mean_of(df, 'v') + len(str(df)) + np.random.rand() + len(os.sep))`;
  test.each([
    "df['typo'].sum()",
    "df.groupby('typo').sum()",
    "df.merge(other, on='typo')",
    "df.v.smu()",
    "df.k.str.zfill(2).typo",
    "mine = df.loc[df.k.isin(['x'])]; mine['w'] = mine.typo",
    "len(df) / 0",
    "plt.plot(df.typo)",
    "np.mean(df['typo']) + math.sqrt(rate)",
    "mean_of(df, 'typo')",
    "df.apply(lambda row: row['typo'] * rate, axis=1)",
    "mine = df.copy(); mine.loc[0, 'v'] = mine.typo",
    "mine = df[df.v > 1]; mine['w'] = mine.typo",
    "out = []\nfor row in rows: out.append(row['typo'])",
    "total = rate; total += df.typo",
    "mine = list(items); mine.append(1 / 0)",
    "box['new'] = 1 / 0",
    "account.balance(0)",
    "savings.book(1 / 0)",
    "unknown(a, rate)",
    "os.remove('missing')",
    "json.dumps(rows[0]['typo'])",
    "np.random.rand() + df.typo",
    "con.execute('select typo from t')",
    "pd.read_sql('select typo from t', con)",
    "from sklearn.linear_model import Ridge; Ridge().fit(df[['typo']], df.v)",
  ])("%j spares the others", (code) => expectSpared([code, READER]));

  test.each([
    ["mine = df.rename(columns={'k': 'j'})", "df['v'] = df.typo", "len(mine)"],
    ["mine = df.v * 2", "df.loc[0, 'v'] = df.typo", "len(mine)"],
    ["df.to_csv('t.csv')", "df[['typo']].to_csv('u.csv')", "len(pd.read_csv('t.csv'))"],
  ])("after %j, %j spares %j", (...cells) => expectSpared(cells));

  test("is made up for by a cell that seeds or writes anew", async () => {
    const cells = ["random.seed(1 / 0); df.to_csv('t.csv')", "random.seed(1); df.to_csv('t.csv')"];
    expect(await last([...cells, "len(pd.read_csv('t.csv')) + int(random.random())"])).toBe(2);
  });

  test("fails the readers of a file that it wrote before the mistake was typed", async () => {
    expect(await last(["df.to_csv(chr(119) + chr(46) + 'tsv'.lower())", "len(pd.read_csv('w.tsv'))"])).toBe(2);
    await shared.splice(1, 1, "df.to_csv(chr(119) + chr(46) + 'tsv'.lower()");
    await shared.results();
    expect(message(shared)).toContain("cell 1 failed: SyntaxError");
  });

  test("follows the aliases that come and go above it, without running again", async () => {
    expect(await last(["same = [5]", "items.append(1 / 0)", "same[0]"])).toBe(5);
    const failing = shared.cells[2];
    await shared.splice(2, 0, "same = items");
    expect([(await shared.results()).at(-1), shared.ran.includes(failing)]).toEqual(["error", false]);
    await shared.splice(2, 1);
    expect((await shared.results()).at(-1)).toBe(5);
  });

  test("counts although it has not run, as when its argument is an error", async () => {
    await last([]);
    await shared.splice(1, 0, "same = df", { code: "convert(df, data)", data: 2 }, "same.v.sum()");
    shared.notebook.setOutcome(shared.cells[2], failed(532, "an argument is #DIV/0!"));
    await shared.results();
    expect(message(shared)).toContain("cell 2 failed: an argument is #DIV/0!");
    shared.setData(2, 2);
    expect((await shared.results()).at(-1)).toBe(5);
  });

  test("counts although it has ended Python", () => expectTakenDown(["os._exit(1); note(2)", "len(box['held'])"]));
});

describe("a module beside the workbook", () => {
  const near = "L = []\nclass Till:\n    def ring(self, n): L.append(n)\ndef add(n): L.append(n)";
  writeFileSync(join(folder, "near.py"), near);

  test.each([
    ["from near import add, L; 0", "add(typo)", "len(L)"],
    ["from near import add, L; 0", "add(1", "len(L)"],
    ["from near import add; 0", "add(typo)", "import near; len(near.L)"],
    ["from near import L; 0", "import near; near.add(typo)", "len(L)"],
    ["from near import Till, L; till = Till(); 0", "till.ring(typo)", "len(L)"],
    ["0", "from near import add; add(typo)", "from near import L as mine; len(mine)"],
  ])("may have changed its variables: %s; %s; %s", (opening, ...cells) => expectTakenDown(cells, shared, opening));

  test("leaves other variables alone", () =>
    expectSpared(["add(typo)", "len(items)"], shared, "from near import add; items = []"));
});

describe("a change with no call in the code", () => {
  const opening = `import collections
log = []; groups = collections.defaultdict(list); held = {'groups': collections.defaultdict(int)}
counts = collections.Counter('a')
class Pipe:
    def __init__(self): self.got = []
    def __lshift__(self, n): self.got.append(n); return self
    def __rrshift__(self, other): other.append(1)
    def __neg__(self): log.append(1)
    def __contains__(self, n): log.append(n)
    def __setitem__(self, key, n): log.append(n)
    def __len__(self): log.append(1); return 1
    def __add__(self, n): return len(self.got) + n
pipe = Pipe(); 0`;

  test.each([
    ["pipe << typo", "len(pipe.got)"],
    ["pipe << (1", "len(pipe.got)"],
    ["typo; log >> pipe", "len(log)"],
    ["typo; -pipe", "len(log)"],
    ["typo in pipe", "len(log)"],
    ["pipe[0] = typo", "len(log)"],
    ["typo; len(pipe)", "len(log)"],
    ["typo; groups['new']", "len(groups)"],
    ["len(groups['new']", "len(groups)"],
    ["typo; held['groups']['new']", "len(held['groups'])"],
  ])("%s fails %s", (...cells) => expectTakenDown(cells, shared, opening));

  test.each([
    ["pipe + typo", "len(pipe.got) + len(log)"],
    ["len(groups) + groups.get(typo)", "len(groups)"],
    ["counts[typo]", "len(counts)"],
  ])("%s spares %s", (...cells) => expectSpared(cells, shared, opening));
});

test("a failed write to a path that is all computed fails the readers of any file", async () => {
  writeFileSync(join(folder, "7"), "old");
  const opening = "df = pd.DataFrame({'v': [1]}); n = 7";
  await last(["0", "0"], shared, opening);
  for (const code of ["df[['typo']].to_csv(str(n))", "open(f'{n}', typo and 'w')"])
    await expectTakenDown([code, "open('7').read()"], shared, opening);
  await expectSpared(["df[['typo']].to_csv(f'{n}.csv')", "open('7').read()"], shared, opening);
});

describe("the start-up code and modules", () => {
  const lib = "def size(x): return len(x) / 0\ndef grow(x): x.append(1 / 0)\nlimit = 1";
  async function bookWith(startup: string, modules: Record<string, string>) {
    const book = new BareNotebook();
    onTestFinished(() => book.close());
    await updatePreludes(new Map(), { modules, startup } as never, book.notebook);
    return book;
  }

  test("a name that a failed `import *` may have defined tells the cause", async () => {
    const book = await bookWith("from lib import *", { lib: "import nowhere\nlimit = 1" });
    expect(await last(["limit"], book, "0")).toMatch(/'limit'.* failed: ModuleNotFoundError.*nowhere/);
    expect(await last(["from elsewhere import *", "some"], book, "0")).toMatch(/cell 1 failed: .*elsewhere/);
  });

  test("their functions are looked into", async () => {
    const book = await bookWith("@calc.func\ndef Note(n): items.append(1 / 0)", { lib });
    const opening = "import lib; items = []; kept = 1";
    await expectSpared(["lib.size(items)", "len(items) + lib.limit"], book, opening);
    await expectSpared(["from lib import *; 1 / 0", "kept"], book, opening);
    await expectTakenDown(["from lib import grow; grow(items)", "len(items)"], book, opening);
    await book.splice(1, 2, { code: "NOTE(*args)  # PY.CALL", data: 1 }, "len(items)");
    expect((await book.results()).slice(1)).toEqual(["error", "error"]);
  });
});

test("with Polars, DuckDB and pandas 3, only a change takes other cells down", async () => {
  vi.stubEnv("CALCPY_PYTHON", LIBRARIES_PYTHON);
  const book = new BareNotebook();
  onTestFinished(() => {
    book.close();
    vi.unstubAllEnvs();
  });
  const opening = `import duckdb, polars as pl
h = pl.DataFrame({'v': [1]}); df = pd.DataFrame({'v': [1]}); wider = df.assign(w=1); con = duckdb.connect(); 0`;
  const reader = "len(h) + len(wider) + con.sql('select 1').fetchone()[0]";
  const harmless = ["h.sort('typo')", "h.with_columns(pl.col('typo').clip(1)).unpivot()", "df['v'] = df.typo"];
  for (const code of [...harmless, "con.sql('select typo').df()"]) await expectSpared([code, reader], book, opening);
  for (const code of ["h.extend(typo)", "h.vstack(typo, in_place=True)", "con.register('t', typo)"])
    await expectTakenDown([code, reader], book, opening);
});
