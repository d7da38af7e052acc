import { describe, expect, test } from "vitest";
import { py, pyObject, useCalc } from "../../support/calc.ts";
import { click, textOnScreen } from "../../support/ui.ts";

const calc = useCalc({ visible: true, newcomer: true });
const onScreen = () => textOnScreen(calc);

test("the first error brings a tip, once", async () => {
  const book = await calc.blank();
  await book.focus();
  calc.screen.type(`${py("{}['Profit' + ' margin' * 20]")}\n`);
  await expect.poll(onScreen).toMatch(/A cell failed with KeyError: 'Profit( margin)+… The panel/);
  calc.screen.shoot("tip");
  await click(calc, "Show Error");
  await expect.poll(() => book.infobars()).toEqual([]);
  // Enter has moved the cursor on.
  await expect.poll(onScreen).toMatch(/^Sheet1\.A1\nKeyError: 'Profit/m);
  await calc.closeAll();
  process.kill(calc.engines[0], "SIGKILL");
  const next = await calc.blank({ A1: py("1 / 0"), B1: py("[1, 2]"), C1: py("import calcpy_absent") });
  await expect.poll(() => next.value("B2")).toBe(2);
  await expect.poll(() => next.infobars()).toEqual(["packages"]);
});

test("the first save of stored code explains the notice about macros, and later ones do not", async () => {
  const saved = async (name) => {
    const book = await calc.blank();
    await book.store("A1", "x = 1\nx");
    await book.saveAs(name);
    // Bars come in turn, so this one is the last.
    await book.set("A2", py("import calcpy_absent"));
    await expect.poll(() => book.infobars()).toContain("packages");
    return book.infobars();
  };
  expect(await saved("first.ods")).toEqual(["folder", "packages"]);
  await calc.closeAll();
  expect(await saved("second.ods")).toEqual(["packages"]);
});

test("Review Code lists a filled column once, so that it buries no other code", async () => {
  const book = await calc.blank({ A1: py("data + 1", "B1"), C200: py("'needle'"), D200: py("'needle'") });
  await book.fillDown("A1:A400");
  await book.dispatch("org.calcpy:review");
  await calc.screen.focus("Review Code");
  await expect
    .poll(onScreen)
    .toContain(
      "# %% Sheet1.A1 (values, with B1), and 399 more with this code\ndata + 1\n\n" +
        "# %% Sheet1.C200 (values)\n'needle'\n\n# %% Sheet1.D200 (values)\n'needle'",
    );
  await click(calc, "Close");
});

test("the offer to install goes with the cell that needed it", async () => {
  const book = await calc.blank({ A1: py("import absent_one"), A2: py("__import__('absent_two')") });
  await expect.poll(onScreen).toContain("not installed: absent_one, absent_two.");
  await book.set("A1", py("import math"));
  await expect.poll(onScreen).toContain("not installed: absent_two.");
  await book.clear("A2");
  await expect.poll(() => book.infobars()).toEqual([]);
});

test("Show Panel never hides the panel, which lists a filled column once", async () => {
  const book = await calc.blank({ A1: py("data + 1", "B1"), C30: py("'last'") });
  await book.fillDown("A1:A25");
  await book.focus("A7");
  for (let i = 0; i < 2; i++) await book.dispatch("org.calcpy:panel");
  await expect.poll(onScreen).toMatch(/Sheet1\.A1 ×25 +data \+ 1\n. Sheet1\.C30/);
});

test("a filled column whose cells have marks is one entry too, and shows that one of them has failed", async () => {
  const book = await calc.blank({ A1: py("t = 1 / (data - 7)", "B1"), B1: "=ROW()", C30: py("t") });
  await book.fillDown("A1:B25");
  await expect.poll(() => book.formula("A25")).toContain("PY.AT");
  await book.focus("A3");
  await book.dispatch("org.calcpy:panel");
  await expect.poll(onScreen).toMatch(/✗ Sheet1\.A1 ×25 +t = .*\n✓ Sheet1\.C30/);
});

test("so does one whose cells run as one, and its entry leads to the cell that has failed", async () => {
  const book = await calc.blank({ A1: py("1 / (data - 7)", "B1"), B1: "=ROW()" });
  await book.fillDown("A1:B25");
  await book.focus("D3");
  await book.dispatch("org.calcpy:panel");
  await click(calc, /^✗ Sheet1\.A1 ×25/);
  await expect.poll(() => book.selection()).toBe("Sheet1.A7");
  await book.set("B7", 70);
  await expect.poll(onScreen).toContain("✓ Sheet1.A1 ×25");
});

test("the panel gives each failed cell of a column its own error, and leaves the formulas alone", async () => {
  const book = await calc.blank({ "C1:C4": [[1], ["two"], ["three"], [4]] });
  await book.fill({ A1: py("float(data)", "PY.REF(C1)"), B1: py("int(data)", "TRIM(C1)") });
  await book.fillDown("A1:B4");
  await expect.poll(() => book.values("A3:B3")).toEqual(["#VALUE!", "#VALUE!"]);
  await book.focus("A2");
  await book.dispatch("org.calcpy:panel");
  await expect.poll(onScreen).toMatch(/to float: 'two'\n +Sheet1\.A2, line 1/);
  await book.goTo("A3");
  await expect.poll(onScreen).toMatch(/to float: 'three'\n +Sheet1\.A3, line 1/);
  await book.goTo("B3");
  // In the order in which Calc has called them.
  await expect.poll(onScreen).toMatch(/Some have failed with:\n(.*'two'\n.*'three'|.*'three'\n.*'two')/);
  await book.set("C4", 5);
  await expect.poll(() => book.values("A4:B4")).toEqual([5, 5]);
  expect([await book.formula("A4"), await book.formula("B4")].join()).not.toContain("PY.AT");
});

test("the panel says, as the page does, that an argument's error has kept a cell from running", async () => {
  const book = await calc.blank({ A1: "=1/0", B1: '=PY("x = data"; A1)' });
  await book.dispatch("org.calcpy:panel");
  await click(calc, /^✗ Sheet1\.B1/);
  await expect.poll(onScreen).toContain("An argument makes it #DIV/0!");
});

test("the panel keeps a table's rows whole, and wraps a long message", async () => {
  const wide = "pd.DataFrame({f'column{i}': [1000 + i] for i in range(12)})";
  const book = await calc.blank({ A1: pyObject(wide), A2: py("raise ValueError('far too ' * 20 + 'long')") });
  /** Copies a line as it is laid out. */
  const lineAfter = (...keys) =>
    expect.poll(
      () => {
        calc.screen.keys(...keys, "Home", "shift+End", "ctrl+c");
        return calc.screen.run("timeout", "5", "xclip", "-o", "-selection", "clipboard");
      },
      { interval: 500 },
    );
  await book.focus("A1");
  await book.dispatch("org.calcpy:panel");
  await click(calc, /DataFrame 1×12/);
  calc.screen.shoot("panel-table");
  await lineAfter("ctrl+End", "Up", "Up", "Up").toMatch(/^0 +1000 .* 1011$/);
  await book.focus("A2");
  await click(calc, /^ValueError/);
  await lineAfter("ctrl+Home").toMatch(/^ValueError:( far| too){1,15}$/);
});

test("the panel gives a library's compiled calls one line with its others", async () => {
  const book = await calc.blank({ A1: py("pd.date_range('2026', periods=2, freq='weekly')") });
  await book.focus();
  await book.dispatch("org.calcpy:panel");
  await expect.poll(onScreen).toContain("Invalid frequency");
  expect((await onScreen()).match(/.*(\.py|\.pyx)"?, line/g)).toEqual([expect.stringMatching(/….*offsets\.pyx/)]);
});

describe("another newcomer", () => {
  const other = useCalc({ visible: true, newcomer: true });

  test("the tip goes when the errors are mended", async () => {
    const book = await other.blank({ A1: py("1 / 0"), A2: py("[][0]") });
    await expect.poll(() => book.infobars()).toEqual(["tip"]);
    await book.set("A1", py("1"));
    await book.clear("A2");
    await expect.poll(() => book.infobars()).toEqual([]);
  });
});
