/** Previews, outputs, the grid and completion, with objects that answer only when the test lets them. */
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { entryAt, press, shoot, shown, typeIn, useNotebook } from "../../support/browser.ts";
import { py, pyObject, scratchFolder } from "../../support/calc.ts";
import { editorOpens, editorText, textOnScreen } from "../../support/ui.ts";

const { calc, open } = useNotebook({ visible: true });
const onScreen = () => textOnScreen(calc);

/** A1 defines `wait(value)`, which gives the value after `release`, and then has `code`. */
async function bookWith(code: string, cells = {}) {
  const folder = scratchFolder();
  const [begun, released] = [join(folder, "begun"), join(folder, "released")];
  const start = `import os, time, uuid
token = uuid.uuid4().hex
def wait(value):
    open('${begun}', 'w').close()
    while not os.access('${released}', os.F_OK): time.sleep(0.02)
    return value
${code}`;
  const book = await calc.blank({ C1: 1, A1: pyObject(start), ...cells });
  await book.set("D20", py("f'{data:g} {os.getpid()} {token}'", "C1"));
  await expect.poll(() => book.value("D20")).toMatch(/^1 \d+ \w+$/);
  const before = await book.value("D20");
  return {
    book,
    release: () => writeFileSync(released, ""),
    /** While the look waits, Calc takes keys, and a cell runs in the same Python with the same variables. */
    async expectCalcToWork() {
      await expect.poll(() => existsSync(begun)).toBe(true);
      await book.focus("C1");
      calc.screen.type("7\n");
      await expect.poll(() => book.value("D20")).toBe(before.replace("1", "7"));
    },
  };
}

test("the panel shows a slow preview when it comes", async () => {
  const { book, release, expectCalcToWork } = await bookWith(
    "class Slow:\n    def __repr__(self): return wait('at' + ' last')\nSlow()",
  );
  await book.dispatch("org.calcpy:panel");
  await book.focus("A1");
  await expect.poll(onScreen).toContain("The preview is being made…");
  await expectCalcToWork();
  await book.focus("A1");
  await expect.poll(onScreen).toContain("The preview is being made…");
  calc.screen.shoot("slow-preview");
  release();
  await expect.poll(onScreen).toContain("Slow\nat last");
});

test("the page runs cells and shows other outputs while many are slow", async () => {
  const slow = Object.fromEntries([2, 3, 4, 5, 6, 7].map((row) => [`A${row}`, pyObject(`Slow()  # ${row}`)]));
  const { book, release, expectCalcToWork } = await bookWith(
    "class Slow:\n    def _repr_html_(self): return wait('<b>at last</b>')",
    { ...slow, A8: py("40") },
  );
  const page = await open(book, { viewport: { width: 1200, height: 1800 } });
  await expectCalcToWork();
  await typeIn(entryAt(page, "A8"), " + 2");
  await page.keyboard.press("Control+Enter");
  await shown(entryAt(page, "A8").locator(".result")).toBe("42");
  await shown(page.getByLabel("Variables", { exact: true })).toContain("token");
  await shown(entryAt(page, "A2").locator(".result")).toBe("Waiting for Python…");
  await shoot(page, "page-slow-outputs");
  release();
  await shown(entryAt(page, "A2").frameLocator("iframe").locator("b")).toBe("at last");
});

test("the grid can leave a slow sort, and shows one when it is done", async () => {
  const { book, release, expectCalcToWork } = await bookWith(`class Key(str):
    def __lt__(self, other): return wait(str(self) < str(other))
table = pd.DataFrame({'key': pd.Series([Key('b'), Key('a')], dtype=object), 'n': [2, 3]})`);
  const page = await open(book);
  await press(page, "table");
  const grid = page.getByRole("region", { name: "Table" });
  const firstRow = () => grid.locator("tbody tr").first().locator("td").allTextContents();
  const sortBy = (name: string) => grid.locator("thead").getByText(name, { exact: true }).click();
  await sortBy("key");
  await shown(grid.locator(".status")).toBe("Waiting for Python…");
  await sortBy("n");
  await shown(grid.locator("thead")).toContain("n ▲");
  await expect.poll(firstRow).toEqual(["b", "2"]);
  await sortBy("key");
  await expectCalcToWork();
  await shoot(page, "page-slow-sort");
  release();
  await expect.poll(firstRow).toEqual(["a", "3"]);
});

const SLOW_KEYS = "table = pd.DataFrame()\nobject.__setattr__(table, 'keys', lambda: wait(['Amount']))";

test("the page completes when a slow object has answered", async () => {
  const { book, release, expectCalcToWork } = await bookWith(SLOW_KEYS, { A2: py("0") });
  const page = await open(book);
  await typeIn(entryAt(page, "A2"), "; table['Am");
  await expectCalcToWork();
  release();
  await shown(page.locator(".cm-tooltip-autocomplete li")).toBe("Amount");
});

test("the dialog completes when a slow object has answered", async () => {
  const { book, release, expectCalcToWork } = await bookWith(SLOW_KEYS);
  await book.focus("A2");
  calc.screen.keys("ctrl+alt+shift+p");
  await editorOpens(calc, "A2");
  calc.screen.type("table['Am");
  calc.screen.keys("Tab");
  await expectCalcToWork();
  await calc.screen.focus("^Python: ");
  await expect.poll(() => editorText(calc)).toBe("table['Am");
  release();
  await expect.poll(() => editorText(calc)).toBe("table['Amount");
  calc.screen.keys("ctrl+a", "BackSpace", "Escape");
  await expect.poll(() => calc.screen.windows("^Python: ")).toEqual([]);
});
