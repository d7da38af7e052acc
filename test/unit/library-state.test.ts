/** State inside libraries: Polars' options and seed, attributes of modules, and private names that have gone. */
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { logPath } from "../../src/platform/log.ts";
import { LIBRARIES_PYTHON } from "../support/libraries.ts";
import { useLibraryNotebook } from "../support/library-notebook.ts";

const { book, enter, last, changeData } = useLibraryNotebook();
const fromTheBottom = (cells) => cells.at(-1);

describe("Polars", () => {
  const FRAME = "import polars as pl; df = pl.DataFrame({'a': [0.123456] * 9, 'n': range(9)}); 0";

  test.each([
    ["pl.Config.set_float_precision(data)", "str(df[['a']]).split()[-3]", "0.12", "0.123"],
    ["pl.Config(float_precision=data)", "df[['a']].to_dummies().columns[0]", "a_0.12", "a_0.123"],
    ["pl.Config.set_float_precision(data)", "df.select(pl.struct('a').cast(str))[0, 0]", "{0.12}", "{0.123}"],
    ["pl.Config.set_tbl_rows(data)", "repr(df['a']).count('0.12')", 2, 3],
    ["pl.Config.set_tbl_rows(data)", "pl.Config.state()['POLARS_FMT_MAX_ROWS']", "2", "3"],
  ])("%s reaches %s, and no cell that only computes", async (set, read, before, after) => {
    book.close();
    const cells = [FRAME, `${set}; 0`, "df['n'].sum()", "1 + 1", read];
    expect(await changeData(cells)).toEqual([before, after, [1, 4]]);
  });

  test("an option holds neither above its cell nor after that is deleted", async () => {
    const read = "f\"{repr(df['a']).count('0.123456')}\"";
    await enter([FRAME, read, "pl.Config(float_precision=1, tbl_rows=2); 0", read]);
    expect(await book.results(fromTheBottom)).toEqual([0, "9", 0, "0"]);
    await book.splice(2, 1);
    expect(await last()).toBe("9");
  });

  test("draws go on from the seed as in a fresh run, and other cells do not run for them", async () => {
    const cells = (count) => [
      FRAME,
      "pl.set_random_seed(7); mixed = pl.col('n').shuffle(); 0",
      `[df.sample(2) for _ in range(${count})]; 0`,
      "df.select(pl.col('n').sum()).item()",
      "str(df.select(mixed)['n'].to_list() + df.sample(3)['n'].to_list())",
    ];
    const fresh = (count) => {
      const code = [...cells(count).slice(0, -1), `print(${cells(count).at(-1)})`].join("\n");
      return execFileSync(LIBRARIES_PYTHON, ["-c", code], { encoding: "utf8" }).trim();
    };
    expect(await changeData(cells("data"), fromTheBottom)).toEqual([fresh(2), fresh(3), [2, 4]]);
  });

  test("unseeded draws differ, and tie no cells together", async () => {
    const draw = "str(pl.int_range(30, eager=True).shuffle().to_list())";
    expect((await changeData([FRAME, `data; ${draw}`, draw]))[2]).toEqual([1]);
    expect(new Set(await book.results()).size).toBe(3);
  });
});

describe("an attribute of a library", () => {
  const OPENING = "import math, string, sys, json, mimetypes";

  describe.each([
    ["from the top", undefined],
    ["from the bottom", fromTheBottom],
  ])("with cells called %s", (_, pick) => {
    test.each([
      ["string.rate = data", "string.rate"],
      ["np.foo = data", "np.foo"],
      ["setattr(math, 'ra' + 'te', data)", "getattr(math, 'RATE'.lower())"],
      ["vars(math).update(rate=data)", "from math import rate; rate"],
      ["for _m in (math, string): _m.rate = data", "string.rate"],
      ["import wave; wave.rate = data", "import wave as w; w.rate"],
      ["import builtins; builtins.speed = data", "speed"],
      ["_n = data; pd.DataFrame.helper = lambda self: _n", "pd.DataFrame().helper()"],
      ["rate = data; pd.DataFrame.helper = lambda self: rate", "pd.DataFrame().helper()"],
      ["sys.path.append('x' * data)", "len(sys.path[-1])"],
    ])("%s reaches %s and no other cell", async (set, read) => {
      const cells = [OPENING, `${set}\n0`, "math.sqrt(4)", "len(pd.DataFrame())", read];
      expect(await changeData(cells, pick)).toEqual([2, 3, [1, 4]]);
    });

    test.each([
      ["math.pi = data", "math.pi"],
      ["json.JSONEncoder.item_separator = ',' * data", "json.JSONEncoder().encode([1, 2]).count(',')"],
      ["import html.entities as _e; _e.html5['own;'] = str(data)", "import html; int(html.unescape('&own;'))"],
    ])("%s, which the library itself may read, reaches %s", async (set, read) => {
      expect(await changeData([OPENING, `${set}\n0`, "1 + 1", read], pick)).toEqual([2, 3, [1, 3]]);
    });
  });

  test.each([
    ["string.registry = {'a': [1]}", "string.registry['a'][0] *= data", "string.registry['a'][0]"],
    ["string.registry = own = {'a': 1}", "own['a'] *= data", "string.registry['a']"],
    ["string.rate = 1", "string.rate *= data", "string.rate"],
    ["def set_rate(module, n): module.rate = n", "set_rate(string, data)", "string.rate"],
    ["def rate(): return string.rate", "string.rate = data", "rate()"],
    ["from sys import path", "path.append('x' * data)", "len(sys.path[-1])"],
  ])("after %s, %s reaches %s", async (make, change, read) => {
    expect(await changeData([OPENING, `${make}\n0`, `${change}; 0`, read])).toEqual([2, 3, [2, 3]]);
  });

  test.each([
    ["string.rate = 5", "getattr(string, 'rate', 0)", 0, 5],
    ["math.tau = 5", "int(math.tau)", 6, 5],
    ["del string.digits", "int(hasattr(string, 'digits'))", 1, 0],
    ["sys.path.insert(0, 'x')", "sys.path.count('x')", 0, 1],
  ])("%s holds only below its cell, and while that is there", async (set, read, without, within) => {
    await enter([OPENING, read, read]);
    await last();
    await book.splice(2, 0, `${set}; 0`);
    expect(await last()).toBe(within);
    await book.splice(1, 1, read);
    expect((await book.results())[1]).toBe(without);
    await book.splice(2, 1);
    expect(await last()).toBe(without);
  });

  test("an import that failed runs again when a cell above adds its folder to sys.path", async () => {
    mkdirSync(join(book.folder, "more"));
    writeFileSync(join(book.folder, "more", "far_away.py"), "value = 4");
    await enter(["import far_away; far_away.value"]);
    expect(await last()).toContain("No module named");
    await book.splice(0, 0, "import sys; sys.path.append('more')");
    expect(await last()).toBe(4);
  });

  test("a function of a module beside the workbook sets it like the cell's own code", async () => {
    writeFileSync(join(book.folder, "tuning.py"), "import string\ndef tune(n): string.rate = n");
    expect(await changeData([OPENING, "import tuning; tuning.tune(data)", "string.rate"])).toEqual([2, 3, [1, 2]]);
  });

  test("what a library sets for itself is left alone", async () => {
    const cells = [
      "import tempfile",
      "tempfile.tempdir; tempfile.gettempdir(); data",
      "int(bool(tempfile.gettempdir()))",
    ];
    expect(await changeData(cells)).toEqual([1, 1, [1]]);
  });
});

describe("without a private name", () => {
  /** A kernel in which `old` is spelt differently throughout the Python files of a package. */
  function renaming(library: string, old: string) {
    const home = mkdtempSync(join(tmpdir(), "calcpy-log-"));
    vi.stubEnv("CALCPY_HOME", home);
    book.close();
    onTestFinished(() => {
      book.close();
      vi.unstubAllEnvs();
      rmSync(home, { recursive: true });
    });
    return `import importlib.machinery, re
def _rename(loader=importlib.machinery.SourceFileLoader):
    usual = loader.get_code
    def get_code(self, name):
        text = self.get_source(name) if name.startswith('${library}') else ''
        return compile(re.sub(r'\\b${old}\\b', 'renamed', text), self.path, 'exec') if '${old}' in text else usual(self, name)
    loader.get_code = get_code
_rename(); import ${library}`;
  }
  const logged = () => readFileSync(logPath(), "utf8").trim().split("\n");
  const FRAME = ["df = pd.DataFrame({'a': [1, 2]}); 0", "df['a'] *= data; 0", "df.a.sum()"];

  test.each([
    [
      "pandas",
      "_global_config",
      ["pd.set_option('display.precision', data)", "len(str(pd.Series([1 / 3])).split()[1])"],
      4,
      5,
    ],
    ["pandas", "BaseBlockManager", FRAME, 6, 9],
    ["pandas", "NDFrame", FRAME, 6, 9],
    ["polars", "_s", ["s = polars.Series([1, 2]); 0", "s[0] += data", "s.sum()"], 5, 6],
  ])("%s's %s, results stay right and the log has one line", async (library, name, cells, before, after) => {
    expect((await changeData([renaming(library, name), ...cells])).slice(0, 2)).toEqual([before, after]);
    expect(logged()).toEqual([expect.stringMatching(new RegExp(`${library} has no \\S*${name}\\b`))]);
  });
});

describe.each([
  ["pandas", "df = pd.DataFrame({'v': [1]}); 0", "pd.api.extensions.register_dataframe_accessor"],
  [
    "pandas, by a name of its own",
    "df = pd.Series([1]); from pandas.api.extensions import register_series_accessor; 0",
    "register_series_accessor",
  ],
  ["Polars", "import polars as pl; df = pl.DataFrame({'v': [1]}); 0", "pl.api.register_dataframe_namespace"],
])("an accessor that is registered with %s", (_library, opening, register) => {
  const accessor = (n) => `@${register}('money')
class Money:
    def __init__(self, table): self.table = table
    def total(self): return len(self.table) * ${n}
0`;

  test("follows its cell, and holds neither above that nor after it is deleted", async () => {
    await enter([opening, "df.money", accessor(2), "df.money.total()"]);
    expect(await book.results(fromTheBottom)).toEqual([0, "error", 0, 2]);
    await book.splice(2, 1, accessor(3));
    expect(await last()).toBe(3);
    await book.splice(2, 1);
    expect(await last()).toMatch(/AttributeError/);
  });
});

test.each(["site-packages", "project"])("a package in %s that changes under Python is an error", async (name) => {
  const root = mkdtempSync(join(tmpdir(), "calcpy-upgrade-"));
  const place = join(root, name);
  const install = (n: string) => {
    rmSync(join(place, "tiny"), { recursive: true, force: true });
    mkdirSync(join(place, "tiny"), { recursive: true });
    writeFileSync(join(place, "tiny", "__init__.py"), "from .rates import rate");
    writeFileSync(join(place, "tiny", "rates.py"), `rate = ${n}`);
  };
  install("1");
  writeFileSync(join(root, "python"), `#!/bin/sh\nPYTHONPATH=${place} exec ${LIBRARIES_PYTHON} "$@"`, { mode: 0o755 });
  vi.stubEnv("CALCPY_PYTHON", join(root, "python"));
  book.close();
  onTestFinished(() => {
    vi.unstubAllEnvs();
    book.close();
    rmSync(root, { recursive: true });
  });
  const withData = (n: number) => {
    book.setData(0, n);
    return last();
  };
  await enter(["import tiny; tiny.rate * data"]);
  expect(await last()).toBe(2);
  writeFileSync(join(place, "another.py"), "");
  expect(await withData(3)).toBe(3);
  if (name === "project") writeFileSync(join(place, "tiny", "rates.py"), "rate = 10");
  else install("10");
  expect(await withData(4)).toMatch(/tiny has changed.*Restart and Run All/);
  book.close();
  expect(await withData(5)).toBe(50);
});

test.each(["a, z", "z, a"])(
  "a module keeps its attributes beside a function that computes names: %s",
  async (names) => {
    const functions = `import string; ${names} = (lambda: string.digits), (lambda owner: setattr(owner, 'x', 1)); 0`;
    await enter([functions, "string, a, z; 0"]);
    await book.results();
    await book.splice(1, 1, "import string; len(string.ascii_letters)");
    expect(await last()).toBe(52);
  },
);
