import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { snippetId } from "../../../src/cells/snippets.ts";
import { configuration, get } from "../../../src/uno/helpers.ts";
import { py, pyObject, useCalc } from "../../support/calc.ts";
import { filesWith } from "../../support/editing.ts";
import { parts } from "../../support/files.ts";
import { click, clickCell, editorOpens, editorText, textOnScreen } from "../../support/ui.ts";

const SALES = {
  "A1:B4": [
    ["Item", "Amount"],
    ["a", 1],
    ["b", 2],
    ["a", 3],
  ],
};
// The toolkit-free plug-in, because only there does the accessibility tree reach into the sidebar and message boxes.
const calc = useCalc({ visible: true });
const keys = (...all) => calc.screen.keys(...all);
const type = (text) => calc.screen.type(text);
const onScreen = () => textOnScreen(calc);

async function edit(book, address) {
  await book.focus(address);
  keys("ctrl+alt+shift+p");
  await editorOpens(calc, address);
}

async function closeEditor() {
  keys("Escape");
  await expect.poll(() => calc.screen.windows("^Python: ")).toEqual([]);
}

test("pandas is imported while the user writes, and is not recorded as needed for that", async () => {
  const book = await calc.blank();
  await edit(book, "A1");
  await expect.poll(() => readFileSync(`/proc/${calc.kernels[0]}/maps`, "utf8")).toContain("/pandas/");
  type("6 * 7");
  keys("ctrl+Return");
  await expect.poll(() => book.value("A1")).toBe(42);
  await closeEditor();
  expect(parts(await book.saveAs("plain.ods"))["meta.xml"]).not.toContain("pandas");
});

test("matplotlib is recorded as needed for a plot whose code does not name it", async () => {
  const book = await calc.blank({ A1: py("pd.Series([1, 2]).plot()") });
  await expect.poll(() => book.value("A1")).toBe("<> Figure");
  expect(parts(await book.saveAs("plot.ods"))["meta.xml"]).toMatch(/"CalcPy packages"[^>]*>matplotlib pandas</);
});

test("from =PY() to a reopened file, with real keys and clicks", async () => {
  const book = await calc.blank(SALES);
  await book.addSheet("Report");
  await book.focus("D1");
  type("=PY()\n");
  await editorOpens(calc, "D1");
  const code = 'df = xl("A1:B4", headers=True)\ntotals = df.groupby("Item", as_index=False).sum()';
  type(code);
  keys("ctrl+Return");
  await expect.poll(() => book.value("D1")).toBe("<> DataFrame 2×2");
  expect(await book.formula("D1")).toBe(
    `=PY.OBJECT("@${snippetId(code.replace("A1:B4", "%1"))} df = xl(…, headers=True)";PY.REF(A1:B4))`,
  );
  await closeEditor();

  await book.focus("A1");
  await clickCell(book, "D1", 3);
  await expect.poll(() => book.selection()).toMatch(/D1$/);
  keys("Up", "Right", "p");
  await expect
    .poll(() => book.rows("D1:E3"))
    .toEqual([
      ["Item", "Amount"],
      ["a", 4],
      ["b", 2],
    ]);

  await book.focus("A1");
  keys("ctrl+Next");
  type("=PY()\n");
  await editorOpens(calc, "Report.A1");
  type('print("checking"); __import__("warnings").warn("old")\ntotals["Amout"].max()');
  keys("ctrl+Return");
  await expect.poll(() => book.value("Report.A1")).toBe("#VALUE!");
  await closeEditor();
  await book.focus("Report.A1");
  await book.dispatch("org.calcpy:panel");
  await expect
    .poll(onScreen)
    .toMatch(/KeyError: 'Amout'\n {2}Report\.A1, line 2\n {4}totals\["Amout"\]\.max\(\)[\s\S]*Printed:\nchecking/);
  expect(await onScreen()).toContain("Report.A1, line 1: UserWarning: old");
  expect(await onScreen()).not.toContain("calcpy_kernel");
  calc.screen.shoot("traceback");

  await edit(book, "Report.A1");
  keys(...Array(9).fill("Left"));
  type("n");
  keys("ctrl+Return");
  await expect.poll(() => book.value("Report.A1")).toBe(4);
  await closeEditor();
  await calc.screen.focus("LibreOffice Calc");
  await click(calc, /✓ .*\.D1/);
  await expect.poll(() => book.selection()).toMatch(/1\.D1$/);
  // "object" before pandas 3, and "str" since.
  const text = execFileSync("/usr/bin/python3", ["-c", "import pandas; print(pandas.Series(['a']).dtype, end='')"]);
  await expect.poll(onScreen).toMatch(new RegExp(`Ran in \\d[^]*DataFrame 2×2\n  Item: ${text}\n  Amount: int64`));
  calc.screen.shoot("panel");

  const reopened = await book.reopen("story.ods");
  await reopened.set("B2", 100);
  await expect.poll(() => reopened.values("E2", "Report.A1")).toEqual([103, 103]);
  expect([await reopened.infobars(), calc.screen.windows("^Python: ")]).toEqual([[], []]);
});

describe("the editor", () => {
  test("indents, completes and undoes", async () => {
    const book = await calc.blank({ ...SALES, D1: pyObject("orders = xl('A1:B4', headers=True)") });
    await expect.poll(() => book.value("D1")).toBe("<> DataFrame 3×2");
    await edit(book, "D2");
    type("if True:\nx = orde");
    keys("Tab");
    type('["Am');
    keys("Tab");
    type('"].cums');
    keys("ctrl+space");
    type("()\n");
    keys("shift+Tab");
    type("orders.Amount.idx");
    keys("Tab", "Down", "Return");
    await expect.poll(() => editorText(calc)).toBe('if True:\n    x = orders["Amount"].cumsum()\norders.Amount.idxmin');
    keys("ctrl+a", "Tab");
    await expect
      .poll(() => editorText(calc))
      .toBe('    if True:\n        x = orders["Amount"].cumsum()\n    orders.Amount.idxmin');
    keys("ctrl+z", "ctrl+z", "ctrl+y");
    type("()");
    await expect
      .poll(() => editorText(calc))
      .toBe('if True:\n    x = orders["Amount"].cumsum()\norders.Amount.idxmin()');
    keys("ctrl+Return");
    await expect.poll(() => book.value("D2")).toBe(0);
  });

  test("inserts the selected cells, whose reference then moves and fills", async () => {
    const book = await calc.blank(SALES);
    await edit(book, "D1");
    await book.select("A1:B4");
    keys("ctrl+r");
    await expect.poll(() => editorText(calc)).toBe('xl("A1:B4", headers=True)');
    type(".Amount.sum()");
    await click(calc, "Values");
    await click(calc, "Run");
    await expect.poll(() => book.formula("D1")).toBe('=PY("xl(""%1"", headers=True).Amount.sum()";PY.REF(A1:B4))');
    await closeEditor();
    await (await book.allRows()).insertByIndex(2, 1);
    await book.set("B3", 10);
    await expect.poll(() => book.value("D1")).toBe(16);
    await edit(book, "D1");
    expect(await editorText(calc)).toBe('xl("A1:B5", headers=True).Amount.sum()');
  });

  test("writes back a reference as it has moved while the editor was open", async () => {
    const book = await calc.blank({ "A1:A3": [[90], [500], [9000]] });
    await edit(book, "C1");
    type('xl("A1:A3").sum().sum()');
    await click(calc, "Values");
    keys("ctrl+Return");
    await expect.poll(() => book.value("C1")).toBe(9590);
    await (await book.allRows()).insertByIndex(1, 1);
    await book.set("A2", 10);
    keys("ctrl+End");
    type(" + 0.5");
    keys("ctrl+s");
    await expect.poll(() => book.value("C1")).toBe(9600.5);
    expect(await editorText(calc)).toBe('xl("A1:A4").sum().sum() + 0.5');
  });

  test("keeps the caret in its place when references move, at a run and when cells are inserted", async () => {
    const book = await calc.blank({ "A8:A9": [[1], [20]] });
    await book.store("C1", 'u = xl("A8:A9")\nu.sum().sum()');
    await edit(book, "C1");
    await (await book.allRows()).insertByIndex(1, 2);
    keys("ctrl+Return");
    await expect.poll(() => editorText(calc)).toBe('u = xl("A10:A11")\nu.sum().sum()');
    type(" + ");
    await expect.poll(() => editorText(calc)).toBe('u = xl("A10:A11")\nu.sum().sum() + ');
    await (await book.allRows()).insertByIndex(1, 1);
    await book.select("A12");
    keys("ctrl+r");
    type(" * 2");
    await expect.poll(() => editorText(calc)).toBe('u = xl("A11:A12")\nu.sum().sum() + xl("A12") * 2');
    keys("ctrl+Return");
    await expect.poll(() => book.value("C1")).toBe(61);
    await closeEditor();
  });

  test("undoes a paste in one step, takes an indent back by levels, and colours what replaces a comment", async () => {
    const book = await calc.blank();
    await edit(book, "A1");
    type("if 1:\nif 2:\n");
    keys("BackSpace");
    type("x");
    const typed = "if 1:\n    if 2:\n    x";
    await expect.poll(() => editorText(calc)).toBe(typed);
    const code = (last) => ["# Title", ...Array(38).fill("for i in range(3): print('text')"), last].join("\n");
    const paste = async (text) => {
      keys("ctrl+a");
      calc.screen.paste(text);
      await expect.poll(() => editorText(calc)).toBe(text);
    };
    await paste(code("1"));
    await paste(code("2"));
    const [window] = calc.screen.windows("^Python: ");
    const hues = () =>
      Number(
        calc.screen.run(
          "import",
          "-window",
          window,
          "-crop",
          "300x150+15+40",
          "-colorspace",
          "HCL",
          "-format",
          "%[fx:mean.g]",
          "info:",
        ),
      );
    await expect.poll(hues).toBeGreaterThan(0.01);
    keys("ctrl+z");
    await expect.poll(() => editorText(calc)).toBe(code("1"));
    keys("ctrl+z");
    await expect.poll(() => editorText(calc)).toBe(typed);
    keys("ctrl+Return");
    await expect.poll(() => book.value("A1")).toBe("#VALUE!");
  });

  test("opens by a double click and from the toolbar, leads to the failing line, and keeps its size", async () => {
    const book = await calc.blank();
    await book.store("B2", "a = 1\nb = 1 / 0\na + b");
    await book.focus();
    await clickCell(book, "B2", 1, 2);
    await editorOpens(calc, "B2");
    await click(calc, "Go to Line 2");
    type("b = 2");
    await expect.poll(() => editorText(calc)).toBe("a = 1\nb = 2\na + b");
    keys("ctrl+Return");
    await expect.poll(() => book.value("B2")).toBe(3);
    const size = () =>
      /Geometry: (\d+)x(\d+)/
        .exec(calc.screen.run("xdotool", "getwindowgeometry", calc.screen.windows("^Python: ")[0]))
        ?.slice(1);
    calc.screen.run("xdotool", "windowsize", "--sync", calc.screen.windows("^Python: ")[0], "900", "640");
    await expect.poll(size).toEqual(["900", "640"]);
    calc.screen.shoot("editor-large");
    await closeEditor();
    await book.dispatch("org.calcpy:panel");
    await expect.poll(onScreen).toContain("Code:\na = 1\nb = 2\na + b");
    await calc.screen.focus("LibreOffice Calc");
    calc.screen.shoot("toolbar");
    await click(calc, "Edit Python Cell");
    await editorOpens(calc, "B2");
    expect(size()?.map(Number)).toEqual([expect.closeTo(900, -1.5), expect.closeTo(640, -1.5)]);
  });

  test("shows the syntax error of start-up code that no cell needs yet", async () => {
    const book = await calc.blank();
    await book.dispatch("org.calcpy:modules");
    await calc.screen.focus("Start-up Code");
    keys("Return");
    await editorOpens(calc, "start-up");
    type("def broken(:");
    keys("ctrl+Return");
    await expect.poll(onScreen).toContain("SyntaxError");
  });

  test("never drops text silently", async () => {
    const book = await calc.blank();
    await edit(book, "A1");
    type("6 * 7");
    keys("Escape");
    await expect.poll(onScreen).toContain("have not been run");
    await click(calc, "Cancel");
    await editorOpens(calc, "A1");
    keys("Escape");
    await click(calc, "Yes");
    await expect.poll(() => book.value("A1")).toBe(42);

    await edit(book, "A2");
    type("precious");
    await expect.poll(() => editorText(calc)).toBe("precious");
    await book.close();
    await calc.screen.focus("^CalcPy$");
    await expect.poll(onScreen).toContain("That text is in");
    const [, path] = /That text is in (.*)/.exec(await onScreen()) as string[];
    expect(readFileSync(path, "utf8")).toBe("precious");
    keys("Return");
  });

  test("gets its text back after the engine is killed", async () => {
    const book = await calc.blank();
    await book.saveAs("draft.ods");
    await edit(book, "B2");
    type("half done");
    await expect.poll(() => filesWith(calc, "half done")).toHaveLength(1);
    process.kill(calc.engines[0], "SIGKILL");
    type("!");
    await expect.poll(() => editorText(calc)).toBe("half done!");
    keys("alt+F4");
    await expect.poll(() => calc.screen.windows("^Python: ")).toEqual([]);
    await edit(book, "B2");
    expect(await editorText(calc)).toBe("half done");
    keys("ctrl+Return");
    await expect.poll(() => book.value("B2")).toBe("#VALUE!");
  });

  test("does not open on load or recalculation", async () => {
    const book = await calc.blank();
    await book.focus();
    type("=PY()\n");
    await editorOpens(calc, "A1");
    await closeEditor();
    const reopened = await book.reopen("empty.ods");
    await reopened.focus("A2");
    await reopened.recalculate();
    type("5\n");
    await expect.poll(() => reopened.value("A2")).toBe(5);
    expect(calc.screen.windows("^Python: ")).toEqual([]);
  });

  test("edits start-up code and modules, and their users run again", async () => {
    const runs = calc.tracer();
    const book = await calc.blank({ A1: py("import tools; tools.twice(base)"), A2: py(`${runs.mark("other")}; base`) });
    const open = async (module) => {
      await book.dispatch("org.calcpy:modules");
      await calc.screen.focus("Start-up Code");
      type(module);
      await click(calc, "Edit");
      await editorOpens(calc, module || "start-up");
    };
    for (const [module, code, values] of [
      ["", "base = 21", ["#NAME?", 21]],
      ["tools", "def twice(x):\nreturn 2 * x", [42, 21]],
      ["tools", " + 1", [43, 21]],
    ]) {
      runs.take();
      await open(module);
      type(code);
      keys("ctrl+Return");
      await expect.poll(() => book.values("A1:A2")).toEqual(values);
      await closeEditor();
    }
    expect(runs.take()).toEqual([]);
    await expect.poll(() => book.infobars()).toEqual([]);
    for (const name of ["modules.ods", "modules.xlsx"]) {
      const copy = await calc.open(await book.saveCopy(name));
      await copy.recalculate();
      await expect.poll(() => copy.values("A1:A2")).toEqual([43, 21]);
    }
  });
});

describe("commands", () => {
  test("Expand and Collapse keep the object for the cells that use it", async () => {
    const book = await calc.blank({ A1: pyObject("[1, 2, 3]"), C1: py("sum(xl('A1'))") });
    await expect.poll(() => book.value("C1")).toBe(6);
    await book.dispatch("org.calcpy:expand");
    await expect.poll(() => book.values("A1:A3", "C1")).toEqual([1, 2, 3, 6]);
    await book.goTo("A2");
    await book.dispatch("org.calcpy:collapse");
    await expect.poll(() => book.values("A1:A3", "C1")).toEqual(["<> list 3", "", "", 6]);
    expect(await book.formula("A1")).toBe(pyObject("[1, 2, 3]"));
    await book.focus();
    keys("ctrl+z");
    await expect.poll(() => book.values("A1:A3", "C1")).toEqual([1, 2, 3, 6]);
  });

  test("a typed formula and its spill are one Ctrl+Z", async () => {
    const book = await calc.blank();
    await book.focus();
    type('=PY("[1, 2]")\n');
    await expect.poll(() => book.values("A1:A2")).toEqual([1, 2]);
    keys("ctrl+z");
    await expect.poll(() => book.values("A1:A2")).toEqual(["", ""]);
    keys("ctrl+y");
    await expect.poll(() => book.values("A1:A2")).toEqual([1, 2]);
  });

  test("Freeze as Values leaves values, formats and the picture; Delete leaves nothing", async () => {
    const book = await calc.blank({ A1: py("['=1+1', True]"), B1: py("plt.plot([1])"), C1: py("[5, 6]") });
    await expect
      .poll(async () => [await book.spill("A1"), await book.spill("C1"), (await book.pictures()).length])
      .toEqual(["A1:A2", "C1:C2", 1]);
    await book.select("A1:B1");
    await book.dispatch("org.calcpy:freeze");
    await book.goTo("C2");
    await book.dispatch("org.calcpy:delete");
    expect([await book.values("A1:A2", "C1:C2"), await book.formula("A2"), (await book.pictures()).length]).toEqual([
      ["=1+1", 1, "", ""],
      "1",
      1,
    ]);
    expect(await book.property("A2", "CellStyle")).toBe("Python Boolean");
  });

  test("the status bar shows long work, Stop ends it, and Restart runs all again", async () => {
    const runs = calc.tracer();
    const flag = calc.path("stop-flag");
    const book = await calc.blank({
      A1: py(`${runs.mark("x")}; x = 1`),
      A2: py(`import os\nwhile not os.path.exists('${flag}'): pass\ny = x`),
      A3: py("y + 1"),
    });
    await book.focus();
    await expect.poll(() => book.values("A2:A3")).toEqual(["#N/A", "#N/A"]);
    calc.screen.shoot("progress");
    keys("alt+n", "s");
    await expect.poll(() => book.error("A2")).toContain("the cell was stopped");
    expect(await book.values("A1", "A3")).toEqual([1, "#VALUE!"]);
    writeFileSync(flag, "");
    runs.take();
    await book.dispatch("org.calcpy:restart");
    await expect.poll(() => book.values("A1:A3")).toEqual([1, 1, 2]);
    expect(runs.take()).toEqual(["x"]);
  });

  test("a folder becomes a trusted location only with a yes", async () => {
    const book = await calc.blank();
    await book.store("A1", "x = 1\nx");
    await book.saveAs("notice.ods");
    const trusted = async () => {
      return get(
        await configuration(calc.office.context, "/org.openoffice.Office.Common/Security/Scripting"),
        "SecureURL",
      );
    };
    for (const [answer, count] of [
      ["No", 0],
      ["Yes", 1],
    ] as const) {
      await book.focus();
      keys("alt+n", "u");
      await click(calc, answer);
      await calc.screen.focus("LibreOffice Calc");
      await expect.poll(trusted).toHaveLength(count);
    }
  });
});

describe("in GTK with a dark theme", () => {
  const dark = useCalc({ visible: true, env: { SAL_USE_VCLPLUGIN: "gtk3", GTK_THEME: "Adwaita:dark" } });

  test("the editor is light on dark", { retry: 2, timeout: 45_000 }, async () => {
    const book = await dark.blank(SALES);
    await book.store("D1", '# Totals\ndf = xl("A1:B4", headers=True)\nfor i in range(2):\n    print(i * 1.5)\ndf');
    await book.dispatch("org.calcpy:panel");
    await book.focus("D1");
    dark.screen.keys("ctrl+alt+shift+p");
    await editorOpens(dark, "D1");
    await expect.poll(() => editorText(dark)).toContain("# Totals");
    dark.screen.shoot("dark");
    const [window] = dark.screen.windows("^Python: ");
    const shades = dark.screen.run(
      "import",
      "-window",
      window,
      "-crop",
      "300x80+15+15",
      "-colorspace",
      "gray",
      "-format",
      "%[fx:mean] %[fx:maxima]",
      "info:",
    );
    const [mean, brightest] = shades.split(" ").map(Number);
    expect([mean < 0.35, brightest > 0.8]).toEqual([true, true]);
  });

  test("an underscore shows as it is typed, and Ctrl+S runs", { retry: 2, timeout: 45_000 }, async () => {
    const book = await dark.blank();
    await book.focus("A1");
    dark.screen.keys("ctrl+alt+shift+p");
    await editorOpens(dark, "A1");
    const [window] = dark.screen.windows("^Python: ");
    dark.screen.type("________ = 4; ________");
    await expect.poll(() => editorText(dark)).toBe("________ = 4; ________");
    dark.screen.shoot("underscore");
    const crop = ["-crop", "40x24+20+14", "-colorspace", "gray", "-format", "%[fx:maxima]", "info:"];
    await expect.poll(() => Number(dark.screen.run("import", "-window", window, ...crop))).toBeGreaterThan(0.6);
    dark.screen.keys("ctrl+s");
    await expect.poll(() => book.value("A1")).toBe(4);
  });
});

test("the panel helps with a messy table", async () => {
  const book = await calc.blank({
    "A1:B3": [
      ["Region ", "Units"],
      ["a", 2],
      ["b", "?"],
    ],
    D1: pyObject("df = xl('A1:B3', headers=True)"),
    D2: py("df['region']"),
    E2: py("data / 2", "B2"),
    E3: py("data / 2", "B3"),
  });
  await book.focus("D1");
  await book.dispatch("org.calcpy:panel");
  await expect.poll(onScreen).toContain("Units: object (mixed with text, such as '?')");
  await expect.poll(onScreen).toMatch(/✓ Sheet1.E2.*✗ Sheet1.E3/s);
  await book.focus("D2");
  await expect.poll(onScreen).toMatch(/KeyError: 'region'.*… pandas.core.indexes.base.py.*Did you mean 'Region '\?/s);
  expect(await onScreen()).not.toContain("frame.py");
});
