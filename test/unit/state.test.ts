/** State that passes between cells: in objects, in libraries and in files. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { updatePreludes } from "../../src/cells/preludes.ts";
import { BareNotebook } from "../support/bare-notebook.ts";

const folder = mkdtempSync(join(tmpdir(), "calcpy-state-"));
const shared = Object.assign(new BareNotebook(), { folder });
afterAll(() => {
  shared.close();
  rmSync(folder, { recursive: true });
});

/** A cell that mentions `data` starts with 2 for it. */
async function notebook(cells: string[], book = shared) {
  await book.splice(0, book.cells.length, ...cells.map((code) => (/\bdata\b/.test(code) ? { code, data: 2 } : code)));
  return book;
}

async function last(book: BareNotebook, pick?) {
  const result = (await book.results(pick)).at(-1);
  return result === "error" ? book.cells.at(-1)?.outcome?.failure?.message : result;
}

/** The last cell's result before and after `data` becomes 3, and the cells that ran for that. */
async function changeData(cells: string[], book = shared) {
  const before = await last(await notebook(cells, book));
  for (const [at, code] of cells.entries()) if (/\bdata\b/.test(code)) book.setData(at, 3);
  return [before, await last(book), [...new Set(book.ranRows)].sort()];
}

const FRAME = "df = pd.DataFrame({'a': [1, 2], 'b': ['x', 'y']}); 0";

describe("the cell that made an object does not run again after", () => {
  test.each([
    ["a new column", FRAME, "df['u'] = df.a * data", "df.u.sum()", 6, 9],
    ["a column's product", FRAME, "df['a'] *= data", "df.a.sum()", 6, 9],
    ["a write through loc", FRAME, "df.loc[data, 'a'] = 10", "sum(df.index)", 3, 4],
    ["a write of text", FRAME, "df.loc[0, 'b'] += 'z' * data", "df.b[0]", "xzz", "xzzz"],
    ["an index's name", FRAME, "df.index.name = f'{df.index.name}{data}'", "df.index.name", "None2", "None3"],
    ["a Series' product", "s = pd.Series([1, 2]); 0", "s *= data; 0", "s.sum()", 6, 9],
    ["dates", "s = pd.Series(pd.date_range('2025-01-01', periods=4)); 0", "s[data] = pd.NaT", "s.count()", 3, 3],
    ["categories", "s = pd.Series(list('abab'), dtype='category'); 0", "s[data] = None", "s.count()", 3, 3],
    ["nullable numbers", "s = pd.Series([1, 2, 4, 8], dtype='Int64'); 0", "s[data] = None", "s.sum()", 11, 7],
    [
      "a MultiIndex",
      "s = pd.Series({(1, 2): 3}); 0",
      "s.index.names = [f'{s.index.names[0]}{data}', 'b']",
      "s.index.levels[0].name",
      "None2",
      "None3",
    ],
    ["a view's product", "v = np.ones((2, 2)); w = v.T[0]; 0", "w *= data; 0", "v.sum()", 6, 8],
    ["a large array", "v = np.ones(10**6); 0", "v[-data] = 0", "v.sum()", 999_999, 999_999],
    ["a masked array", "v = np.ma.array([1, 2, 4, 8], mask=False); 0", "v[data] = np.ma.masked", "v.sum()", 11, 7],
    ["nested containers", "d = {'k': [{1}]}; e = d['k'][0]; 0", "e.add(data)", "sum(d['k'][0])", 3, 4],
    [
      "a deque and a Counter",
      "from collections import *; q = deque([Counter()]); 0",
      "q[0]['k'] += data",
      "q[0]['k']",
      2,
      3,
    ],
    ["slots", "class A: __slots__ = ['n']\na = A(); a.n = 1", "a.n *= data", "a.n", 2, 3],
    [
      "a closure",
      "def make(n):\n def f(k):\n  nonlocal n; n += k; return n\n return f\nf = make(1); 0",
      "f(data)",
      "f(0)",
      3,
      4,
    ],
    [
      "what __getstate__ hides",
      "class A:\n n = [1]\n def __getstate__(self): return {}\na = A(); a.n = [1]; 0",
      "list.append(a.n, data)",
      "sum(a.n)",
      3,
      4,
    ],
    [
      "a fit",
      "from sklearn.linear_model import SGDRegressor as R; m = R(); 0",
      "m.partial_fit([[1]] * data, [1] * data); 0",
      "m.t_",
      3,
      4,
    ],
    [
      "draws",
      "rng = np.random.default_rng(0); 0",
      "rng.random(data); 0",
      "list(np.random.default_rng(0).random(9)).index(rng.random())",
      2,
      3,
    ],
  ])("%s", async (_what, make, change, read, before, after) => {
    expect(await changeData([make, change, read])).toEqual([before, after, [1, 2]]);
  });

  test("a change to what a cache holds", async () => {
    const load = "import functools\n@functools.cache\ndef load(): return pd.DataFrame({'a': [1, 2]})";
    const cells = [load, "len(load())", "df = load(); df['a'] *= data; 0", "load().a.sum()"];
    expect(await changeData(cells)).toEqual([6, 9, [2, 3]]);
    cells[0] = load.replace(".cache", ".lru_cache(8)");
    expect(await changeData(cells)).toEqual([6, 9, [2, 3]]);
  });

  test("a reader that makes pandas join the frame's blocks", async () => {
    const cells = [FRAME, "df['u'] = df.a * 2", "len(df[df.u > data])", "y = df['a']; 0", "df.u.sum()"];
    expect(await changeData(cells)).toEqual([6, 6, [2]]);
  });
});

test("renaming twice in one cell is always seen", async () => {
  const book = await notebook([FRAME, "0", "' '.join(df)"]);
  for (let i = 0; i < 20; i++) {
    await book.splice(
      1,
      1,
      `df.rename(columns={'a': 'c'}, inplace=True); df.rename(columns={'c': 'n${i}'}, inplace=True)`,
    );
    expect(await last(book)).toBe(`n${i} b`);
  }
});

describe("with little memory for earlier states", () => {
  async function tight(megabytes: string) {
    vi.stubEnv("CALCPY_HISTORY_MB", megabytes);
    const book = new BareNotebook();
    onTestFinished(() => {
      vi.unstubAllEnvs();
      book.close();
    });
    return book;
  }
  const LOAD = "df = pd.DataFrame({'a': np.ones(10**6), 'k': 'text'}); 0";

  test("readers of a larger frame do not rerun its load", async () => {
    expect(await changeData([LOAD, "len(df)", "df.a.sum() * data"], await tight("1"))).toEqual([2e6, 3e6, [2]]);
  });

  test("a write is still seen, and the load runs again and says why", async () => {
    const book = await tight("1");
    const cells = [LOAD, "df.loc[0, 'a'] += data", "df.a[0]"];
    expect(await changeData(cells, book)).toEqual([3, 4, [0, 1, 2]]);
    expect(book.cells.map((cell) => cell.outcome?.rebuilt)).toEqual(["df", undefined, undefined]);
  });

  test("a long chain of changes keeps the kernel within the limit", async () => {
    const size = "int(open('/proc/self/statm').read().split()[1]) * 4096 / 2**20 + 0 * len(v)";
    const chain = Array(20).fill("v += 1; 0");
    const results = await (
      await notebook(["v = np.ones(2**20); 0", size, ...chain, size], await tight("40"))
    ).results();
    expect((results.at(-1) as number) - (results[1] as number)).toBeLessThan(70);
  });
});

describe("state outside variables follows the notebook rule", () => {
  test.each([
    [
      "pandas' options",
      "pd.set_option('display.precision', data)",
      "pd.Series([1 / 3]).to_string()",
      "0    0.33",
      "0    0.333",
    ],
    ["numpy's", "np.set_printoptions(precision=data)", "str(np.array([1 / 3]))", "[0.33]", "[0.333]"],
    [
      "numpy's errors",
      "np.seterr(all=['raise', 'ignore'][data - 2]); 0",
      "try: r = str(np.ones(1) / 0)\nexcept Exception: r = 'raised'\nr",
      "raised",
      "[inf]",
    ],
    [
      "the decimal context",
      "from decimal import *; getcontext().prec = data; one = Decimal(1); 0",
      "str(one / 3)",
      "0.33",
      "0.333",
    ],
    [
      "the plot style",
      "plt.rc('lines', linewidth=data)",
      "from matplotlib.lines import Line2D as L; L([], []).get_lw()",
      2,
      3,
    ],
    ["the environment", "import os; os.environ['RATE'] = str(data)", "__import__('os').getenv('RATE')", "2", "3"],
    ["a seed", "import random as r; getattr(r, 'se' + 'ed')(data); draw = r.getrandbits; 0", "draw(8)", 244, 60],
    [
      "scikit-learn's",
      "import sklearn; sklearn.set_config(working_memory=data)",
      "from sklearn import get_config as g; g()['working_memory']",
      2,
      3,
    ],
    [
      "warnings",
      "import warnings; warnings.simplefilter(['error', 'ignore'][data - 2])",
      "try: r = __import__('warnings').warn('w') or 'quiet'\nexcept Warning: r = 'raised'\nr",
      "raised",
      "quiet",
    ],
  ])("%s", async (_what, set, use, before, after) => {
    const alone = use.replace("one / 3", "__import__('decimal').Decimal(1) / 3").replace("draw(8)", "0");
    const plain = await last(await notebook([alone]));
    expect((await changeData([set, use])).slice(0, 2)).toEqual([before, after]);
    // A cell above it, which runs later, sees none of it.
    await shared.splice(0, 0, alone);
    expect((await shared.results())[0]).toBe(plain);
  });

  test("a change of an option does not rerun a cell that did not use it", async () => {
    const cells = ["pd.set_option('display.precision', data); plt.rc('lines', lw=data)", FRAME, "df.a.sum()"];
    expect(await changeData(cells)).toEqual([3, 3, [0]]);
  });

  test("a seed reaches a library that draws by itself, in any order", async () => {
    const split = "str(train_test_split(list(range(20)))[1])";
    const book = await notebook(["from sklearn.model_selection import train_test_split; np.random.seed(0)", split]);
    expect(await last(book)).toBe("[18, 1, 19, 8, 10]");
    await book.splice(1, 1, `${split} `);
    expect(await last(book)).toBe("[18, 1, 19, 8, 10]");
    await book.splice(1, 0, "np.random.seed(1)");
    expect(await last(book, (cells) => cells.at(-1))).toBe("[3, 16, 6, 10, 2]");
  });

  test("a rounding that was set with a star import", async () => {
    const set = "from decimal import *; getcontext().rounding = ROUND_HALF_UP; price = Decimal('2.665'); 0";
    expect(await last(await notebook([set, "str(round(price, 2))"]))).toBe("2.67");
  });
});

test.each([
  ["a query in a variable", [FRAME, "lim = data - 1; q = 'a > @' + 'lim'", "len(df.query(q))"], 1, 0],
  ["pandas' eval", ["k = data; text = 'k' + ' + 1'; run = pd.eval; 0", "run(text)"], 3, 4],
  [
    "a model's formula",
    [
      "f = lambda x: x * data; text = 'a ~ ' + 'f(a) - 1'; 0",
      FRAME,
      "import patsy; patsy.dmatrices(text, df)[1].sum()",
    ],
    6,
    9,
  ],
  ["pickle", ["class A: n = data", "a = A(); 0", "import pickle; pickle.loads(pickle.dumps(a)).n"], 2, 3],
  ["the main module", ["k = data", "import sys; sys.modules['__main__'].k"], 2, 3],
  ["importlib", ["k = data", "import importlib; importlib.import_module('__ma' + 'in__').k"], 2, 3],
])("a name is reached through %s", async (_how, cells, before, after) => {
  expect((await changeData(cells)).slice(0, 2)).toEqual([before, after]);
});

test.each([
  ["at its top", "import b\ndef f(): return b.X"],
  ["in a function", "def f():\n    import b\n    return b.X"],
])("a stored module follows another that it imports %s, and that is written later", async (_where, a) => {
  const [book, preludes] = [new BareNotebook(), new Map()];
  onTestFinished(() => book.close());
  await notebook(["import a; a.f()"], book);
  const results: unknown[] = [];
  for (const modules of [{ a }, { a, b: "X = 1" }, { a, b: "X = 2" }, { a }]) {
    await updatePreludes(preludes, { modules, startup: "" } as never, book.notebook);
    results.push(...(await book.results()));
  }
  expect(results).toEqual(["error", 1, 2, "error"]);
});

describe("files", () => {
  test.each([
    ["a CSV", "pd.DataFrame({'a': [data]}).to_csv('t.csv')", "pd.read_csv('t.csv').a[0]"],
    ["numpy's file", "np.save('t.npy', data)", "int(np.load('t.npy'))"],
    [
      "a file that is moved into place",
      "import os; print(data, file=open('t.tmp', 'w'), flush=True); os.replace('t.tmp', 't.txt')",
      "int(open('t.txt').read())",
    ],
    [
      "a database",
      "import sqlite3; _c = sqlite3.connect('t.db'); _c.execute(f'pragma user_version = {data}'); _c.close()",
      "__import__('sqlite3').connect('t.db').execute('pragma user_version').fetchone()[0]",
    ],
  ])("a cell that reads %s reruns after the one that wrote it", async (_what, write, read) => {
    expect(await changeData([write, read])).toEqual([2, 3, [0, 1]]);
  });

  test("a cell that rewrites its own input runs once", async () => {
    writeFileSync(join(folder, "count"), "0");
    const count = "from pathlib import Path; _p = Path('count'); _p.write_text(str(int(_p.read_text()) + 1)); data";
    await changeData([count]);
    expect(readFileSync(join(folder, "count"), "utf8")).toBe("2");
  });

  test("cells that only add to a log do not rerun each other", async () => {
    const log = (what) => `print(${what}, file=open('log', 'a'), flush=True)`;
    expect((await changeData([log("data"), log(1)]))[2]).toEqual([0]);
  });

  test("a module beside the workbook follows the notebook rule", async () => {
    writeFileSync(join(folder, "tools.py"), "ITEMS = [1]\n");
    writeFileSync(join(folder, "helper.py"), "import tools\ndef total(): return sum(tools.ITEMS)\n");
    const cells = [
      "import helper; helper.total()",
      "import tools; tools.ITEMS.append(data)",
      "from helper import total; total()",
    ];
    expect((await changeData(cells)).slice(0, 2)).toEqual([3, 4]);
    await shared.splice(0, 1, "import helper; helper.total() + 0");
    expect(await shared.results()).toEqual([1, "", 4]);
  });
});

describe("habits from Jupyter", () => {
  const outcome = async (code: string) => {
    await (await notebook([code])).results();
    return shared.cells[0].outcome;
  };

  test.each([
    ["import asyncio\nawait asyncio.sleep(0, 7)", 7, undefined],
    ["async def f(): yield 1\nn = sum([k async for k in f()])", 1, undefined],
    ["display('a', 2); 5", 5, "a\n2\n"],
    ["%time n = 3", 3, expect.stringMatching(/^Wall time: /)],
    ["n = %time 2 + 2", 4, expect.stringMatching(/^Wall time: /)],
    ["%%time\nn = 0\nfor k in range(4): n += k\nn", 6, expect.stringMatching(/^Wall time: /)],
    ["%matplotlib inline\n'''\n%pip\n'''", "\n%pip\n", undefined],
  ])("%j works", async (code, value, output) => {
    const { value: shown, output: printed } = (await outcome(code)) ?? {};
    expect([shown, printed]).toEqual([value, output]);
  });

  test("display() shows a figure", async () => {
    const shown = await outcome("from matplotlib.figure import Figure; f = Figure(); f.subplots(); display(f); 1");
    expect([shown?.value, shown?.picture?.width]).toEqual([1, expect.any(Number)]);
  });

  test.each([
    ["!pip install polars", "Python > Environment"],
    ["%conda install polars", "Python > Environment"],
    ["!python -m pip install polars", "Python > Environment"],
    ["files = !ls", "subprocess.run()"],
    ["%cd data", "os.chdir()"],
    ["%%sql\nselect 1", "plain Python"],
    ["pd.merge?", "help(pd.merge)"],
  ])("%j says what to do instead", async (code, advice) => {
    expect((await outcome(code))?.failure?.message).toContain(advice);
  });
});

test("an edit of an accessor reaches a frame that pandas has kept the old one with", async () => {
  const accessor = (n: number) => `@pd.api.extensions.register_dataframe_accessor('money')
class MoneyAccessor:
    def __init__(self, table): pass
    def total(self): return rate * ${n}
0`;
  const book = await notebook([FRAME, accessor(1), "rate = data", "df.money.total()"]);
  expect(await last(book)).toBe(2);
  await book.splice(1, 1, accessor(10));
  expect(await last(book)).toBe(20);
  book.setData(2, 3);
  expect(await last(book)).toBe(30);
});
