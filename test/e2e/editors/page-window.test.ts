/** The notebook page, beside a Calc that has a window. */
import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { entryAt, press, shown, typeDraft, typeIn, useNotebook } from "../../support/browser.ts";
import { py } from "../../support/calc.ts";
import { click, editorOpens, textOnScreen } from "../../support/ui.ts";

const { calc, launch, newPage, open } = useNotebook({ visible: true });

test("printing shows as it comes, Stop ends the cell, and Restart runs all", async () => {
  const flag = calc.path("go-on");
  const runs = calc.tracer();
  const book = await calc.blank({ A1: py(`${runs.mark("A1")}; x = 1`), A2: py("y = x"), A3: py("y + 1") });
  const page = await open(book);
  const cell = entryAt(page, "A2");
  await typeIn(cell, "");
  await page.keyboard.insertText(
    `\nimport os, time\nprint("first")\nwhile not os.path.exists("${flag}"): time.sleep(0.01)\nprint("second")\ntime.sleep(600)`,
  );
  await page.keyboard.press("Control+Enter");
  await shown(cell.locator(".printed")).toBe("first\n");
  writeFileSync(flag, "");
  await shown(cell.locator(".printed")).toBe("first\nsecond\n");
  const states = () => Promise.all(["A1", "A2", "A3"].map((each) => entryAt(page, each).getAttribute("data-state")));
  expect(await states()).toEqual(["done", "running", "waiting"]);
  await press(page, "Stop");
  await shown(cell.locator(".traceback")).toContain("the cell was stopped");
  await book.set("A2", py("y = x + 1"));
  await expect.poll(states).toEqual(["done", "done", "done"]);
  runs.take();
  await press(page, "Restart and Run All");
  await expect.poll(runs.take).toEqual(["A1"]);
  await book.set("A3", py("y + 5"));
  await shown(entryAt(page, "A3").locator(".result")).toBe("7");
});

test("the toolbar and the editor open it, and the panel stops and edits a cell", async () => {
  const book = await calc.blank({ A1: py("__import__('time').sleep(600)") });
  await book.focus();
  const file = await launch(book, () => click(calc, "Notebook"));
  await book.dispatch("org.calcpy:panel");
  await click(calc, "Stop");
  await expect.poll(() => book.error("A1")).toContain("the cell was stopped");
  await click(calc, "Edit");
  await editorOpens(calc, "A1");
  expect(await launch(book, () => click(calc, "Notebook"))).toBe(file);
});

test("its address can be pasted, and closing the workbook names a file with the text that was not run", async () => {
  const book = await calc.blank({ A1: py("6") });
  await book.dispatch("org.calcpy:notebook-address");
  await calc.screen.focus("Address");
  await expect.poll(() => textOnScreen(calc)).toContain("http:");
  const page = await newPage();
  await page.goto(/http:\S+/.exec(await textOnScreen(calc))?.[0] as string);
  await typeDraft(entryAt(page, "A1"), " * 7");
  await book.close();
  await calc.screen.focus("^CalcPy$");
  await expect.poll(() => textOnScreen(calc)).toContain("That text is in ");
  const [, path] = /That text is in (.*)/.exec(await textOnScreen(calc)) as string[];
  expect(readFileSync(path, "utf8")).toBe("# %% Sheet1.A1\n6 * 7\n");
  calc.screen.keys("Return");
});
