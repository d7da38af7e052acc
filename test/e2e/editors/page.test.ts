import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { entryAt, labels, press, shoot, shown, textOf, typeDraft, typeIn, useNotebook } from "../../support/browser.ts";
import { py, pyObject } from "../../support/calc.ts";

const { calc, open } = useNotebook();
const SALES = {
  "A1:B4": [
    ["Item", "Amount"],
    ["a", 1],
    ["b", 2],
    ["a", 3],
  ],
};
const undoSteps = async (book) => (await (await book.undoManager()).getAllUndoActionTitles()).length;

function keptText() {
  const folder = join(calc.env.CALCPY_HOME, "drafts");
  return readdirSync(folder)
    .map((name) => readFileSync(join(folder, name), "utf8"))
    .join("\n");
}

async function choose(page, name) {
  await expect
    .poll(() => page.locator(".cm-tooltip-autocomplete:not([class*=disabled]) li").first().innerText())
    .toBe(name);
  await page.keyboard.press("Tab");
}

test("the first cell is proposed beside the selected table, and readers are listed in order", async () => {
  const book = await calc.blank({ ...SALES, D1: "note" });
  await book.select("B3");
  const page = await open(book);
  await press(page, "+ Cell");
  await expect.poll(() => page.getByLabel("Address").inputValue()).toBe("Sheet1.F1");
  await page.keyboard.type("x = 1");
  await page.keyboard.press("Control+Enter");
  await expect.poll(() => book.value("F1")).toBe(1);
  await book.set("F3", py("x + 2"));
  await book.set("F2", py("x + 1"));
  await shown(page.getByLabel("Variables", { exact: true })).toMatch(/read by\s+Sheet1.F2\s+Sheet1.F3/);
});

test("the next cell stays in view, and goes below a plot that comes after it was proposed", async () => {
  const book = await calc.blank();
  const page = await open(book);
  await page.setViewportSize({ width: 1000, height: 500 });
  await press(page, "+ Cell");
  await page.keyboard.type("0");
  await page.keyboard.press("Control+Enter");
  await typeIn(entryAt(page, "A1"), "; plt.plot([1, 2]);");
  await page.keyboard.press("Shift+Enter");
  await expect.poll(async () => (await entryAt(page, "A1").locator("img").boundingBox())?.height).toBeGreaterThan(300);
  const added = page.getByRole("region", { name: "New cell" });
  await expect.poll(() => added.evaluate((each) => each.getBoundingClientRect().bottom)).toBeLessThanOrEqual(501);
  await expect.poll(() => book.pictures()).toHaveLength(1);
  await page.keyboard.type("7");
  await page.keyboard.press("Control+Enter");
  await expect.poll(() => labels(page)).toEqual(["Start-up code", "Sheet1.A1", expect.stringMatching(/\.A[12]\d$/)]);
  await shoot(page, "page-below-plot");
});

test("a new cell can be run before its address has been proposed", async () => {
  const book = await calc.blank();
  const page = await open(book);
  await page.route(/freeCell/, () => {}, { times: 1 });
  await press(page, "+ Cell");
  await page.keyboard.type("20 + 3");
  await page.keyboard.press("Control+Enter");
  await expect.poll(() => book.value("A1")).toBe(23);
});

test("a call's signature is shown even if the browser has no time to parse at each key", async () => {
  const book = await calc.blank({ A1: py("def scale(amount, factor): pass") });
  const page = await open(book);
  await press(page, "+ Cell");
  await expect.poll(() => page.getByLabel("Address").inputValue()).not.toBe("");
  await page.evaluate("{ const now = Date.now; let late = 0; Date.now = () => now() + (late += 25); }");
  await page.keyboard.type("x = scale(1, ");
  await shown(page.locator(".signature")).toContain("scale(amount, factor)");
});

test("a long cell is written with completion, mended by its mark, spills, and follows its input", async () => {
  const book = await calc.blank({ ...SALES, D1: pyObject("orders = xl('A1:B4', headers=True)") });
  await book.select("F1");
  const page = await open(book);
  const { keyboard } = page;
  await press(page, "+ Cell");
  const added = page.getByRole("region", { name: "New cell" });
  await expect.poll(() => added.getByLabel("Address").inputValue()).toMatch(/1\.F1$/);
  await keyboard.type("totals = orde");
  await choose(page, "orders");
  await keyboard.type('.groupby("It');
  await choose(page, "Item");
  await keyboard.type('", as_index=False');
  await shown(page.locator(".signature")).toMatch(/groupby\(by[\s\S]*Group DataFrame/);
  await keyboard.type(").cumcou");
  await page.getByRole("option", { name: "cumcount" }).waitFor();
  await keyboard.press("ArrowDown");
  await shown(page.locator(".cm-completionInfo")).toContain("Number each item in each group");
  await shoot(page, "page-completion");
  for (const _ of "cumcou") await keyboard.press("Backspace");
  await keyboard.type("sum()\n");
  const steps = Array.from({ length: 38 }, (_, i) => (i === 25 ? 'totals["Amout"] *= 10' : `step_${i} = ${i}`));
  await keyboard.insertText(`${steps.join("\n")}\ntotals`);
  await added.getByLabel("Show in Calc as").selectOption("Values");
  const before = await undoSteps(book);
  await press(added, "Run");

  const cell = entryAt(page, "F1");
  await shown(cell.locator(".traceback")).toMatch(/KeyError: 'Amout'\n.*1\.F1, line 27/);
  expect(await cell.locator(".failing-line").allTextContents()).toEqual(['totals["Amout"] *= 10']);
  await press(cell, "Go to line 27");
  await shoot(page, "page-failure");
  for (const _ of 'totals["Amou') await keyboard.press("ArrowRight");
  await keyboard.type("n");
  await keyboard.press("Shift+Enter");
  await expect
    .poll(() => book.rows("F1:G3"))
    .toEqual([
      ["Item", "Amount"],
      ["a", 40],
      ["b", 20],
    ]);
  expect((await book.formula("F1")).replace(/@\w+/, "@")).toMatch(/^\{?=PY\("@ totals = orders\.groupby/);
  expect(await undoSteps(book)).toBe(before + 2);

  await book.set("B2", 100);
  await shown(cell.locator("tbody")).toMatch(/a\s+1030\s+1\s+b\s+20/);
  expect(await cell.locator(".failing-line").count()).toBe(0);
  await book.undo();
  await book.undo();
  await shown(cell.locator(".traceback")).toContain("KeyError");
  expect(await book.values("F1:F2")).toEqual(["#VALUE!", ""]);
});

describe("unsaved text", () => {
  test("follows its cell and its references when a row is inserted", async () => {
    const book = await calc.blank({ "A1:A3": [[90], [500], [9000]] });
    await book.store("C3", 'xl("A1:A3").sum().sum()');
    const page = await open(book);
    await typeIn(entryAt(page, "C3"), " + 0.5");
    await (await book.allRows()).insertByIndex(1, 1);
    await book.set("A2", 10);
    await expect.poll(() => textOf(entryAt(page, "C4"))).toBe('xl("A1:A4").sum().sum() + 0.5');
    await page.keyboard.press("Control+Enter");
    await expect.poll(() => book.values("C3:C4")).toEqual(["", 9600.5]);
  });

  test("stays with its own twin", async () => {
    const book = await calc.blank({ A1: py("7"), A3: py("7"), A5: py("7") });
    const page = await open(book);
    await typeDraft(entryAt(page, "A3"), " * 6");
    await (await book.allRows()).insertByIndex(0, 2);
    await expect.poll(() => textOf(entryAt(page, "A5"))).toBe("7 * 6");
    await page.keyboard.press("Control+Enter");
    await expect.poll(() => book.values("A3", "A5", "A7")).toEqual([7, 42, 7]);
  });

  test("does not replace a change made in Calc without a word", async () => {
    const book = await calc.blank({ A1: py("1") });
    const page = await open(book);
    const cell = entryAt(page, "A1");
    await typeIn(cell, " + 1");
    await book.set("A1", py("50"));
    await shown(cell.locator(".warning")).toMatch(/changed in Calc[\s\S]*50/);
    const refused = page.waitForResponse(/run$/);
    await page.keyboard.press("Control+Enter");
    await refused;
    expect([await book.value("A1"), await textOf(cell)]).toEqual([50, "1 + 1"]);
    await shoot(page, "page-conflict");
    await press(cell, "Keep mine");
    await press(cell, "Run");
    await expect.poll(() => book.value("A1")).toBe(2);
  });

  test("outlives its cell, and does not go into the one that takes its place", async () => {
    const book = await calc.blank({ A1: py("1"), A2: py("20") });
    const page = await open(book);
    await typeIn(entryAt(page, "A1"), " + 2");
    await (await book.allRows()).removeByIndex(0, 1);
    const loose = page.getByRole("region", { name: "New cell" });
    await shown(loose).toContain("a cell that is gone");
    await press(loose, "Run");
    await shown(loose).toContain("A1 is not empty");
    await loose.getByLabel("Address").fill("B5");
    await press(loose, "Run");
    await expect.poll(() => book.values("A1", "B5")).toEqual([20, 3]);
    await expect.poll(() => labels(page)).toEqual(["Start-up code", "Sheet1.A1", "Sheet1.B5"]);
  });

  test("comes back after the tab, the engine and the workbook have ended", async () => {
    const book = await calc.blank({ A2: py("6") });
    const path = await book.saveAs("kept.ods");
    let page = await open(book);
    await typeIn(entryAt(page, "A2"), " * 7");
    await page.close({ runBeforeUnload: false });
    page = await open(book);
    await expect.poll(() => textOf(entryAt(page, "A2"))).toBe("6 * 7");
    // Until the page has the engine's answer, it rightly says that the text is only there.
    await typeDraft(entryAt(page, "A2"), " + 1");
    expect(keptText()).toContain("6 * 7 + 1");

    const [engine] = calc.engines;
    process.kill(engine, "SIGKILL");
    await shown(page.getByRole("alert")).toContain("Your unsaved text will be there");
    const download = page.waitForEvent("download");
    await press(page, "Download unsaved text");
    expect(readFileSync(await (await download).path(), "utf8")).toContain("6 * 7 + 1");
    page = await open(book);
    await (await book.allRows()).insertByIndex(0, 1);
    await expect.poll(() => textOf(entryAt(page, "A3"))).toBe("6 * 7 + 1");

    await book.close();
    await shown(page.getByRole("alert")).toContain("lost its workbook");
    const reopened = await calc.open(path);
    page = await open(reopened);
    await typeIn(entryAt(page, "A2"), "0");
    await page.keyboard.press("Control+s");
    await expect.poll(() => reopened.value("A2")).toBe(52);
    await expect.poll(() => keptText().includes('"text":"6 * 7')).toBe(false);
  });
});

test("an address that is copied into another tab says why it does not open the notebook", async () => {
  const page = await open(await calc.blank({ A1: py("123456") }));
  const copy = await page.context().newPage();
  await copy.goto(page.url());
  await shown(copy.getByRole("alert")).toMatch(/copied[\s\S]*key[\s\S]*Python > Notebook/);
  expect(await copy.locator("body").innerText()).not.toMatch(/123456|lost its workbook/);
});

test("a filled column is one entry, whose edit is one step and keeps each row's references", async () => {
  const book = await calc.blank({
    "A1:B3": [
      [1, 10],
      [2, 20],
      [0, 30],
    ],
  });
  await book.store("D1", '6 / xl("A1")');
  await book.dispatch("org.calcpy:expand");
  await book.fillDown("D1:D3");
  const page = await open(book);
  const column = entryAt(page, "D1:D3");
  await shown(column).toMatch(/Errors: 1 of 3, the first in Sheet1.D3[\s\S]*ZeroDivisionError/);
  await column.locator(".cm-content").click();
  await page.keyboard.press("Control+a");
  await page.keyboard.insertText('xl("A1") + xl("B1") * xl("$A$2")');
  await page.keyboard.press("Control+Enter");
  await expect.poll(() => book.values("D1:D3")).toEqual([21, 42, 60]);
  await shown(column).toContain("D1 shows 21");
  await book.undo();
  await expect.poll(() => book.values("D1:D3")).toEqual([6, 3, "#DIV/0!"]);
  await expect.poll(() => textOf(column)).toBe('6 / xl("A1")');
});

test("cells, start-up code and modules are added, switched, found, run again and deleted", async () => {
  const runs = calc.tracer();
  const book = await calc.blank({ ...SALES, D1: py(`${runs.mark("D1")}; import tools; [tools.twice(base), 1]`) });
  const page = await open(book);
  page.on("dialog", (dialog) => dialog.accept());
  await typeIn(entryAt(page, "Start-up code"), "def broken(:");
  await page.keyboard.press("Control+Enter");
  await shown(entryAt(page, "Start-up code")).toContain("SyntaxError");
  await page.keyboard.press("Control+a");
  await page.keyboard.type("base = 21");
  await page.keyboard.press("Control+Enter");
  await press(page, "+ Module");
  await page.keyboard.type("def twice(x):\nreturn 2 * x");
  await page.getByLabel("Address").fill("module tools");
  await press(page.getByRole("region", { name: "New cell" }), "Run");
  await expect.poll(() => book.values("D1:D2")).toEqual([42, 1]);
  await expect.poll(() => labels(page)).toEqual(["module tools", "Start-up code", "Sheet1.D1"]);

  runs.take();
  const steps = await undoSteps(book);
  await press(entryAt(page, "D1"), "Run");
  await expect.poll(runs.take).toEqual(["D1"]);
  expect(await undoSteps(book)).toBe(steps);

  await press(entryAt(page, "D1"), "+ Below");
  const added = page.getByRole("region", { name: "New cell" });
  await expect.poll(() => added.getByLabel("Address").inputValue()).toBe("Sheet1.D4");
  await book.select("A1:B4");
  await press(added, "xl(…)");
  await expect.poll(() => textOf(added)).toBe('xl("A1:B4", headers=True)');
  await page.keyboard.press("Control+Enter");
  await expect.poll(() => book.value("D4")).toBe("<> DataFrame 3×2");
  await entryAt(page, "D4").getByLabel("Show in Calc as").selectOption("Values");
  await expect.poll(() => book.spill("D4")).toBe("D4:E7");
  await press(page, "Sheet1.D4");
  await expect.poll(() => book.selection()).toBe("Sheet1.D4");

  await page.getByLabel("Find cells").fill("twice");
  expect(await labels(page)).toEqual(["module tools", "Sheet1.D1"]);
  await page.getByLabel("Find cells").fill("");
  await press(entryAt(page, "D4"), "Delete");
  await expect.poll(() => labels(page)).not.toContain("Sheet1.D4");
  // The answer comes after the news that the module is gone.
  await page.route(/remove/, async (route) => {
    const response = await route.fetch({ headers: await route.request().allHeaders() });
    await expect.poll(() => labels(page)).not.toContain("module tools");
    await route.fulfill({ response });
  });
  const answered = page.waitForResponse(
    (response) => /remove/.test(response.url()) && /tools/.test(`${response.request().postData()}`),
  );
  await press(entryAt(page, "module tools"), "Delete");
  await (await answered).finished();
  await page.evaluate(() => new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn))));
  await expect.poll(() => book.values("D4", "E7", "D1")).toEqual(["", "", "#NAME?"]);
  await expect.poll(() => labels(page)).toEqual(["Start-up code", "Sheet1.D1"]);
});

test("the cell at fault differs from those that fail because of it, and from one that is not called", async () => {
  const book = await calc.blank({
    B1: 1,
    A1: py("x = 1 / data; x", "B1"),
    A2: py("x + 1"),
    A3: py("data + 2", "A1"),
    A4: py("z = data; z", "A1"),
    A5: py("z"),
    A6: '=IF(B1>5;PY("6");0)',
  });
  const page = await open(book);
  const states = () =>
    page.locator(".entry").evaluateAll((all) =>
      all
        .slice(1)
        .map((each) => each.dataset.state)
        .join(),
    );
  await expect.poll(states).toBe("done,done,done,done,done,idle");
  await book.set("B1", 0);
  await expect.poll(states).toBe("error,blocked,blocked,blocked,blocked,idle");
  await shoot(page, "page-at-fault");
  await book.set("B1", 6);
  await expect.poll(states).toBe("done,done,done,done,done,done");
});

test("with AutoCalculate off, a run from the page gives the new result", async () => {
  const book = await calc.blank({ B1: 1, A1: py("x = xl('B1'); x") });
  await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(false);
  const page = await open(book);
  await book.set("B1", 2);
  await press(entryAt(page, "A1"), "Run");
  await expect.poll(() => book.value("A1")).toBe(2);
  await typeIn(entryAt(page, "A1"), " * 10");
  await page.keyboard.press("Control+Enter");
  await shown(entryAt(page, "A1").locator(".result")).toBe("20");
  expect(await book.value("A1")).toBe(20);
});

test("the editor finds and replaces, closes brackets and comments lines", async () => {
  const book = await calc.blank({ A1: py("old = 2; old * old") });
  const page = await open(book);
  const cell = entryAt(page, "A1");
  await typeIn(cell, " + abs(-1");
  await page.keyboard.press("Control+f");
  await cell.getByRole("textbox", { name: "Find" }).pressSequentially("old");
  await cell.getByRole("textbox", { name: "Replace" }).pressSequentially("new");
  await press(cell, "replace all");
  await typeIn(cell, "\n1 / 0");
  await page.keyboard.press("Control+/");
  expect(await textOf(cell)).toBe("new = 2; new * new + abs(-1)\n# 1 / 0");
});

test("asking for help runs none of the user's code", async () => {
  const runs = calc.tracer();
  const book = await calc.blank();
  const code = `class Loud:
    @property
    def value(self): ${runs.mark("property")}; return "a"
    def __getattr__(self, name): ${runs.mark("getattr")}; raise AttributeError(name)
    def __dir__(self): ${runs.mark("dir")}; return []
    def make(self, size): ${runs.mark("call")}; return "text"
loud = Loud()
1`;
  await book.store("A1", code);
  await book.set("A2", py("loud and 2"));
  const page = await open(book, { viewport: { width: 900, height: 900 } });
  await shown(entryAt(page, "A2").locator(".result")).toBe("2");
  runs.take();
  const cell = entryAt(page, "A2");
  await typeIn(cell, "\nloud.va");
  await choose(page, "value");
  await page.keyboard.type(".upp");
  await choose(page, "upper");
  await page.keyboard.type("\nloud.make(");
  await shown(page.locator(".signature")).toContain("make(size)");
  await page.keyboard.type("1).isdi");
  await choose(page, "isdigit");
  expect(runs.take()).toEqual([]);
});

test("plots, summaries and Plotly figures show, in both themes and in half a screen", async () => {
  const book = await calc.blank({
    ...SALES,
    D1: pyObject("df = xl('A1:B4', headers=True); df"),
    D2: py("df.Amount.plot(figsize=(4, 2))"),
    D3: pyObject("import statsmodels.formula.api as smf; smf.ols('Amount ~ Item', df).fit().summary()"),
    D4: pyObject("import plotly.graph_objects as go; go.Figure(go.Bar(x=['p', 'q'], y=[3, 1234]))"),
  });
  const page = await open(book);
  await expect
    .poll(() =>
      entryAt(page, "D2")
        .locator("img")
        .evaluate((image: any) => image.naturalWidth),
    )
    .toBeGreaterThan(100);
  await shown(entryAt(page, "D3").frameLocator("iframe").locator("caption")).toContain("OLS Regression Results");
  await shown(page.getByLabel("Variables", { exact: true })).toMatch(
    /df\s+DataFrame\s+3 × 2\s+from\s+Sheet1.D1\s+read by\s+Sheet1.D2\s+Sheet1.D3/,
  );
  await shoot(page, "page-light");
  await page.getByLabel("Light or dark").click();
  await page.setViewportSize({ width: 680, height: 900 });
  await press(page, "Variables");
  await shoot(page, "page-dark-narrow");
  expect(await page.evaluate("[getComputedStyle(document.body).backgroundColor, document.body.scrollWidth]")).toEqual([
    "rgb(22, 24, 29)",
    680,
  ]);
  await entryAt(page, "D4").scrollIntoViewIfNeeded();
  const figure = entryAt(page, "D4").frameLocator("iframe");
  await entryAt(page, "D4").locator("iframe").scrollIntoViewIfNeeded();
  // The figure may still be moving into place.
  const hovered = async () => {
    await figure.locator(".point").last().hover({ force: true });
    return String(await figure.locator(".hovertext").allTextContents());
  };
  await expect.poll(hovered).toContain("1234");
  await shoot(page, "page-plotly");
});

test("the grid scrolls, sorts and filters a million rows, and fetches few", async () => {
  const book = await calc.blank({
    B1: 0,
    A1: pyObject("big = pd.DataFrame({'n': np.arange(10**6) + int(data), 'kind': ['<b>even', 'odd'] * 500_000})", "B1"),
  });
  const page = await open(book);
  let largest = 0;
  page.on("response", async (response) => {
    if (response.url().endsWith("/rows")) largest = Math.max(largest, (await response.body().catch(() => "")).length);
  });
  await press(page, "big");
  const grid = page.getByRole("region", { name: "Table" });
  const firstRow = () => grid.locator("tbody tr").first().locator("td").allTextContents();
  await expect.poll(firstRow).toEqual(["0", "<b>even"]);
  await grid.locator("tbody").hover();
  await page.mouse.wheel(0, 1e8);
  await shown(grid.locator("tbody")).toContain("999999");
  await grid.locator("thead").getByText("n", { exact: true }).click();
  await grid.getByText("n ▲").click();
  await expect.poll(firstRow).toEqual(["999999", "odd"]);
  for (const [column, condition] of [
    ["n", "< 500"],
    ["kind", "EVEN"],
  ]) {
    await grid.getByLabel("Column to filter").selectOption(column);
    await grid.getByLabel("Filter", { exact: true }).fill(condition);
    await page.keyboard.press("Enter");
  }
  await expect.poll(firstRow).toEqual(["498", "<b>even"]);
  await shown(grid.locator(".status")).toBe("250 rows");
  await shoot(page, "page-grid");
  await book.set("B1", 1);
  await expect.poll(firstRow).toEqual(["499", "<b>even"]);
  expect(largest).toBeGreaterThan(0);
  expect(largest).toBeLessThan(5000);
});

test("looking at results and variables changes no later result, and runs no load again", async () => {
  const runs = calc.tracer();
  const book = await calc.blank({
    B1: 2,
    B2: 0,
    A1: pyObject(`${runs.mark("load")}; df = pd.DataFrame({'v': [1, 2]}); df`),
    A2: pyObject("df.v *= data; df['u'] = df.v + 1; df", "B1"),
    A3: pyObject("rows = iter([10, 20, 30]); rows"),
    A4: py("next(rows) + df.u.sum() + data", "B2"),
  });
  const page = await open(book);
  await shown(entryAt(page, "A1").locator("tbody")).toMatch(/^0\s+1\s+1\s+2$/);
  await shown(entryAt(page, "A2").locator("tbody")).toMatch(/^0\s+2\s+3\s+1\s+4\s+5$/);
  await shown(page.getByLabel("Variables", { exact: true })).toContain("2 × 2");
  for (const [address, value, result] of [
    ["B2", 100, 118],
    ["B1", 10, 142],
    ["B2", 0, 42],
  ] as const) {
    await book.set(address, value);
    await shown(entryAt(page, "A4").locator(".result")).toMatch(new RegExp(`\\b${result}\\b`));
    expect(await book.value("A4")).toBe(result);
  }
  expect(runs.take()).toEqual(["load"]);
});
