/** Files and the state of libraries, among Calc's own calls. `test/unit/state.test.ts` has the kinds. */
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { type Book, type Calc, py, pyObject, scratchFolder, useCalc } from "../../support/calc.ts";
import { textOnScreen } from "../../support/ui.ts";

const calc = useCalc();
const shows = (book: Book, address: string, values: unknown[]) =>
  expect.poll(() => book.values(address)).toEqual(values);

/** A saved workbook, and a way to write files beside it. */
async function inFolder(office: Calc, files: Record<string, string>, cells) {
  const folder = scratchFolder();
  const write = (name: string, text: string) => writeFileSync(join(folder, name), text);
  for (const [name, text] of Object.entries(files)) write(name, text);
  const book = await office.blank();
  await book.saveAs(join(folder, "book.ods"));
  await book.fill(cells);
  return { book, write, folder };
}

test("a new column does not repeat the load", async () => {
  const runs = calc.tracer();
  const book = await calc.blank({
    B1: 2,
    A1: py(`${runs.mark("load")}; df = pd.DataFrame({'v': [1, 2]}); 0`),
    A2: py("df['u'] = df.v * data", "B1"),
    A3: py("df.u.sum()"),
  });
  await book.set("B1", 3);
  expect([await book.value("A3"), runs.take()]).toEqual([9, ["load"]]);
});

describe("a cell that only sets something in a library", () => {
  const digits = py("pd.Series([1 / 3]).to_string()[5:]");

  test.each([
    ["before", ["A1", "A2"]],
    ["after", ["A2", "A1"]],
  ])("reaches a cell below that was entered %s it, and none above", async (_when, order) => {
    const book = await calc.blank({ B1: 2, Z1: py("0") });
    const cells = { A1: py("pd.set_option('display.precision', data)", "B1"), A2: digits };
    for (const address of order) await book.set(address, cells[address]);
    await shows(book, "A2", ["0.33"]);
    await book.set("B1", 3);
    await shows(book, "A2", ["0.333"]);
    await book.move("A1", "A5");
    await shows(book, "A2", ["0.333333"]);
  });

  test("seeds a filled column", async () => {
    const draw = py("__import__('random').randrange(100)");
    const book = await calc.blank({ B1: 1, "A2:A4": [[draw], [draw], [draw]] });
    await book.set("A1", py("__import__('random').seed(data)", "B1"));
    await shows(book, "A2:A4", [17, 72, 97]);
    await book.set("B1", 2);
    await shows(book, "A2:A4", [7, 11, 10]);
  });

  test("may read a Python cell below it", async () => {
    const book = await calc.blank({ A2: py("6 * 7"), A1: py("__import__('os').environ['N'] = '1'; xl('A2')") });
    await shows(book, "A1:A2", [42, 42]);
    await book.recalculate();
    await shows(book, "A1:A2", [42, 42]);
  });
});

describe("a cell reruns when", () => {
  test("an earlier one has written its file", async () => {
    const cells = {
      B1: 2,
      A1: py("pd.DataFrame({'a': [data]}).to_csv('t.csv')", "B1"),
      A2: py("pd.read_csv('t.csv').a[0]"),
    };
    const { book } = await inFolder(calc, {}, cells);
    await shows(book, "A2", [2]);
    await book.set("B1", 3);
    expect(await book.value("A2")).toBe(3);
  });

  test("its file changes, goes and comes back, and so do the cells that follow from it", async () => {
    const cells = { A1: py("n = int(open('n.txt').read())"), A2: py("n * 10"), A3: "=A2+1" };
    const { book, write, folder } = await inFolder(calc, { "n.txt": "1" }, cells);
    write("n.txt", "2");
    await shows(book, "A1:A3", [2, 20, 21]);
    rmSync(join(folder, "n.txt"));
    await shows(book, "A1", ["#VALUE!"]);
    write("n.txt", "3");
    await shows(book, "A1:A3", [3, 30, 31]);
  });

  test("the file of a filled column changes", async () => {
    const rows = [1, 2, 3].map((row) => [py("int(open('n.txt').read()) * data", `B${row}`)]);
    const { book, write } = await inFolder(calc, { "n.txt": "1" }, { "B1:B3": [[1], [2], [3]], "A1:A3": rows });
    write("n.txt", "2");
    await shows(book, "A1:A3", [2, 4, 6]);
  });

  test("a file appears that it has tested for, and that a program reads", async () => {
    const code = "import os; int(os.popen('cat n.txt').read()) if os.path.exists('n.txt') else 0";
    const { book, write } = await inFolder(calc, {}, { A1: py(code) });
    await shows(book, "A1", [0]);
    for (const n of [1, 20]) {
      write("n.txt", `${n}`);
      await shows(book, "A1", [n]);
    }
  });

  test("a folder that it has listed gets a file", async () => {
    const { book, write, folder } = await inFolder(calc, {}, {});
    mkdirSync(join(folder, "in"));
    await book.set("A1", py("len(__import__('glob').glob('in/*.csv'))"));
    write("in/a.csv", "");
    await shows(book, "A1", [1]);
  });

  test("a module beside the workbook changes, or one that it imports", async () => {
    const files = { "helper.py": "from rates import RATE\ndef tax(n): return n * RATE\n", "rates.py": "RATE = 2\n" };
    const cells = { A1: py("from helper import tax; 0"), A2: py("tax(10)"), A3: py("import helper; helper.tax(1)") };
    const { book, write } = await inFolder(calc, files, cells);
    await shows(book, "A2:A3", [20, 2]);
    write("rates.py", "RATE = 3\n");
    await shows(book, "A2:A3", [30, 3]);
    write("helper.py", "def tax(n): return -n\n");
    await shows(book, "A2:A3", [-10, -1]);
  });

  test("the workbook is saved beside its file", async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, "only-here.txt"), "7");
    const book = await calc.blank({ A1: py("int(open('only-here.txt').read())") });
    await shows(book, "A1", ["#VALUE!"]);
    await book.saveAs(join(folder, "book.ods"));
    await shows(book, "A1", [7]);
  });
});

test("workers can use a module beside the workbook", async () => {
  const files = {
    "helper.py": "def twice(n):\n    import rates\n    return n * rates.RATE\n",
    "rates.py": "RATE = 2\n",
  };
  const code =
    "import helper, multiprocessing as m\nwith m.get_context('spawn').Pool(1) as _p: r = _p.map(helper.twice, [4])\nr[0]";
  const { book } = await inFolder(calc, files, { A1: py(code) });
  await shows(book, "A1", [8]);
});

test.each([
  ["by itself", "open('n.txt', 'w').write(str(_n + 1))", "1", 1],
  ["through a program", "__import__('os').system(f'sleep 0.05; echo -n {_n + 1} > n.txt')", "1", 0],
  [
    "unseen",
    "__import__('ctypes').CDLL(None).system(f'sleep 0.05; N=n; echo -n {_n + 1} > $N.txt'.encode())",
    "3",
    "#VALUE!",
  ],
])("a cell that rewrites its input %s does not loop", async (_how, rewrite, count, shown) => {
  const cells = { A1: py(`_n = int(open('n.txt').read()); ${rewrite}`), A2: py("open('clock').read()") };
  const { book, write, folder } = await inFolder(calc, { "n.txt": "0", clock: "" }, cells);
  await shows(book, "A1", [shown]);
  // Each of these takes one look at the files.
  for (const tick of "abcde") {
    write("clock", tick);
    await shows(book, "A2", [tick]);
  }
  expect(readFileSync(join(folder, "n.txt"), "utf8")).toBe(count);
});

describe("with watching switched off", () => {
  const calc = useCalc({ env: { CALCPY_WATCH_FILES: "0" } });

  const read = py("int(open('n.txt').read())");

  test("saving checks the files", async () => {
    const { book, write } = await inFolder(calc, { "n.txt": "1" }, { A1: read });
    write("n.txt", "20");
    await book.save();
    expect(await book.value("A1")).toBe(20);
  });

  test("F9 reruns a program that finds a changed file by itself", async () => {
    const code = "import os; int(os.popen('N=n; cat $N.txt').read())";
    const { book, write } = await inFolder(calc, { "n.txt": "1" }, { A1: py(code) });
    await shows(book, "A1", [1]);
    await book.save();
    write("n.txt", "20");
    await book.dispatch(".uno:Calculate");
    await shows(book, "A1", [20]);
  });

  test.each([true, false])("F9 checks the files, with AutoCalculate %s", async (automatic) => {
    const { book, write } = await inFolder(calc, { "n.txt": "1" }, { A1: read, A2: "=A1+1" });
    await shows(book, "A1:A2", [1, 2]);
    await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(automatic);
    await book.save();
    write("n.txt", "20");
    await book.dispatch(".uno:Calculate");
    await shows(book, "A1:A2", [20, 21]);
  });
});

describe("with a window", () => {
  const calc = useCalc({ visible: true });

  test("a file that keeps changing while its reader runs gives an error, until it changes while none runs", async () => {
    const append =
      "_n < 9 and __import__('ctypes').CDLL(None).system(f'sleep 0.05; N=n; echo -n {_n + 1} > $N.txt'.encode())";
    const { book, write } = await inFolder(
      calc,
      { "n.txt": "0" },
      { A1: py(`_n = int(open('n.txt').read()); ${append}; _n`) },
    );
    await shows(book, "A1", ["#VALUE!"]);
    expect(await book.error("A1")).toMatch(/n\.txt keeps changing while cells run/);
    write("n.txt", "9");
    await shows(book, "A1", [9]);
    await book.close();
  });

  test("the panel says when a cell ran only to rebuild something", async () => {
    const book = await calc.blank({ B1: 1, A1: py("g = (n for n in range(9)); 0"), A2: py("next(g) + data", "B1") });
    await shows(book, "A2", [1]);
    await book.set("B1", 5);
    await shows(book, "A2", [5]);
    await book.select("A1");
    await book.dispatch("org.calcpy:panel");
    await expect.poll(() => textOnScreen(calc)).toContain("It ran again only to rebuild g,");
    calc.screen.shoot("rebuilt");
  });
});

test.each([
  ["PY", py],
  ["PY.OBJECT", pyObject],
])("a formula that reads a used-up iterator of %s returns, in a long notebook", async (_, formula) => {
  const cells = Object.fromEntries(
    Array.from({ length: 120 }, (_, row) => [`B${row + 1}`, py(`v${row} = len(d) + ${row}`)]),
  );
  const { book } = await inFolder(
    calc,
    {},
    {
      ...cells,
      B1: py("d = {'a': 1, 'b': 2}; 0"),
      B40: py("open('out.txt', 'w').write(str(d))"),
      B92: formula("it = iter(d)"),
      B93: py("len(list(it))"),
      B110: py("len(open('out.txt').read())"),
    },
  );
  for (const address of ["D1", "D100", "D200"]) {
    await book.set(address, `=ROWS(${py("xl('B92')").slice(1)})`);
    // ROWS refuses a single value.
    await expect.poll(() => book.values(address, "B93", "B120")).toEqual(["Err:504", 2, 121]);
  }
});
