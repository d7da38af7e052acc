/**
 * Editors that are open while the workbook changes.
 *
 * test/old-drafts has the two files that the first release left of its page and its dialog, and they are never made again.
 * That workbook had 6 in A1, 20 in A3 and 300 in C1.
 */
import { createHash } from "node:crypto";
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import {
  entryAt,
  labels,
  press,
  shoot,
  shown,
  textOf,
  typeAtOnce,
  typeDraft,
  useNotebook,
} from "../../support/browser.ts";
import { type Book, py, url } from "../../support/calc.ts";
import { cutAndPaste, editOutside, filesWith, hasOutsideBar, sortRows } from "../../support/editing.ts";
import { click, editorOpens, editorText, textOnScreen } from "../../support/ui.ts";

const { calc, open } = useNotebook({ visible: true });
const keys = (...all) => calc.screen.keys(...all);
const onScreen = () => textOnScreen(calc);
const looseIn = (page) => page.getByRole("region", { name: "New cell" });
const deleteRow = async (book: Book, row: number) => (await book.allRows()).removeByIndex(row - 1, 1);
const insertRow = async (book: Book, row: number) => (await book.allRows()).insertByIndex(row - 1, 1);
const reading = (address: string) => py('xl("%1").sum().sum()', `PY.REF(${address})`);

async function typeInDialog(book: Book, address: string, text: string) {
  await book.goTo(address);
  await book.dispatch("org.calcpy:edit");
  await editorOpens(calc, address);
  calc.screen.type(text);
  await expect.poll(() => editorText(calc)).toContain(text);
}

async function runDialog() {
  await calc.screen.focus("^Python: ");
  keys("ctrl+Return");
}

async function closeDialog() {
  await calc.screen.focus("^Python: ");
  keys("Escape");
  await expect.poll(() => calc.screen.windows("^Python: ")).toEqual([]);
}

/** Gives the message about the text that was not run. */
async function closeOverText(book: Book) {
  await book.close();
  await calc.screen.focus("^CalcPy$");
  await expect.poll(onScreen).toContain("had not been run");
  const message = await onScreen();
  await click(calc, "OK");
  await expect.poll(() => calc.screen.windows("^CalcPy$")).toEqual([]);
  return message;
}

function putOldDrafts(path: string) {
  const folder = join(calc.env.CALCPY_HOME, "drafts");
  const hash = (name) =>
    createHash("sha1")
      .update(`${url(path)} ${name}`)
      .digest("hex")
      .slice(0, 12);
  mkdirSync(folder, { recursive: true });
  copyFileSync("test/old-drafts/v1-page.txt", join(folder, `${hash("notebook")}.json`));
  copyFileSync("test/old-drafts/v1-dialog.txt", join(folder, `${hash("Sheet1.C1")}.py`));
}

test("Delete Python Cell and Freeze leave what only looks like a Python formula", async () => {
  const book = await calc.blank({ A1: 5, B2: '=A1&" JPY(net)"', B3: py("1"), C2: '=A1&" JPY(net)"', C3: py("2") });
  await (await book.range("B1")).as("text.XTextRange").setString('=PY("3")');
  await book.select("B1:B3");
  await book.dispatch("org.calcpy:delete");
  await expect.poll(() => book.value("C3")).toBe(2);
  await book.select("C2:C3");
  await book.dispatch("org.calcpy:freeze");
  expect(await book.values("B1:B3")).toEqual(['=PY("3")', "5 JPY(net)", ""]);
  expect([await book.formula("C2"), await book.formula("C3")]).toEqual(['=A1&" JPY(net)"', "2"]);
});

describe("the dialog", () => {
  test("asks once its row is deleted, even with a twin in its place", async () => {
    const book = await calc.blank({ A1: py("7"), A2: py("7") });
    await typeInDialog(book, "A1", " * 6");
    await deleteRow(book, 1);
    await runDialog();
    await expect.poll(onScreen).toMatch(/was Sheet1.A1 is gone[\s\S]*would replace:\s+7/);
    calc.screen.shoot("dialog-cell-gone");
    await click(calc, "No");
    await expect.poll(onScreen).toContain("Nothing was changed");
    await book.goTo("C3");
    await runDialog();
    await expect.poll(onScreen).toContain("selected cell, Sheet1.C3?");
    await click(calc, "Yes");
    await expect.poll(() => book.values("A1", "C3")).toEqual([7, 42]);
    await editorOpens(calc, "C3");
    await closeDialog();
  });

  test("follows a sort, a cut, and an undone drag and deletion, and asks before it replaces another editor's code", async () => {
    const book = await calc.blank({ "A1:A2": [[2], [1]], B1: py("10"), B2: py("20") });
    await typeInDialog(book, "B1", " + 1");
    await sortRows(book, "A1:B2");
    await editorOpens(calc, "B2$");
    await cutAndPaste(book, "B2", "D4");
    await editorOpens(calc, "D4$");
    await book.move("D4", "F6");
    await editorOpens(calc, "F6$");
    await book.undo();
    await editorOpens(calc, "D4$");
    await deleteRow(book, 4);
    await book.undo();
    await runDialog();
    await expect.poll(() => book.values("B1", "B2", "D4")).toEqual([20, "", 11]);
    await book.store("D4", "500");
    await runDialog();
    await expect.poll(onScreen).toMatch(/D4 has been changed. It now holds:\s+500/);
    calc.screen.shoot("dialog-cell-changed");
    expect(await book.value("D4")).toBe(500);
    await click(calc, "Yes");
    await expect.poll(() => book.value("D4")).toBe(11);
    await closeDialog();
  });
});

describe("the page", () => {
  test("keeps the newer text when a second tab has an older one", async () => {
    const book = await calc.blank({ A2: py("1") });
    const first = await open(book);
    await typeDraft(entryAt(first, "A2"), " + 2");
    const second = await open(book);
    await expect.poll(() => textOf(entryAt(second, "A2"))).toBe("1 + 2");
    await typeDraft(entryAt(first, "A2"), " + 30");
    await (await book.allRows()).insertByIndex(0, 1);
    for (const tab of [first, second]) await expect.poll(() => textOf(entryAt(tab, "A3"))).toBe("1 + 2 + 30");
    await first.reload();
    await expect.poll(() => textOf(entryAt(first, "A3"))).toBe("1 + 2 + 30");
    await press(entryAt(first, "A3"), "Run");
    await expect.poll(() => book.value("A3")).toBe(33);
    await shown(entryAt(second, "A3")).not.toContain("not run yet");
  });

  test("shows in an open tab the texts that another begins, runs and discards", async () => {
    const book = await calc.blank({ A1: py("1") });
    const [first, second] = [await open(book), await open(book)];
    await typeDraft(entryAt(second, "A1"), " + 2");
    await shown(entryAt(first, "A1")).toMatch(/not run yet[\s\S]*1 \+ 2/);
    await typeDraft(entryAt(first, "A1"), " + 30");
    await expect.poll(() => textOf(entryAt(second, "A1"))).toBe("1 + 2 + 30");
    await press(entryAt(second, "A1"), "Run");
    await expect.poll(() => book.value("A1")).toBe(33);
    for (const tab of [first, second]) await shown(entryAt(tab, "A1")).not.toContain("not run yet");

    await press(second, "+ Cell");
    await typeDraft(looseIn(second), "fresh = 5");
    await expect.poll(() => textOf(looseIn(first))).toBe("fresh = 5");
    await looseIn(second).getByLabel("Address").fill("F7");
    await expect.poll(() => looseIn(first).getByLabel("Address").inputValue()).toBe("F7");
    first.once("dialog", (dialog) => dialog.accept());
    await press(looseIn(first), "Discard");
    for (const tab of [first, second]) await expect.poll(() => labels(tab)).toEqual(["Start-up code", "Sheet1.A1"]);
  });

  test("keeps both texts when two tabs type at once, and the second to run has to choose", async () => {
    const book = await calc.blank({ A1: py("1") });
    const first = await open(book);
    await typeDraft(entryAt(first, "A1"), " + 2");
    const second = await open(book);
    await expect.poll(() => textOf(entryAt(second, "A1"))).toBe("1 + 2");
    // The second tab hears nothing more after the answer that it is waiting for.
    await second.route(/snapshot/, () => {});
    const deaf = second.waitForRequest(/snapshot/);
    await book.set("C1", py("0"));
    await deaf;
    await typeDraft(entryAt(first, "A1"), " + 30");
    await typeDraft(entryAt(second, "A1"), " + 400");
    const both = entryAt(first, "A1");
    await expect.poll(() => textOf(both)).toBe("1 + 2 + 30\n1 + 2 + 400");
    await press(both.first(), "Run");
    await shown(both).toMatch(/changed in Calc[\s\S]*1 \+ 2 \+ 30[\s\S]*1 \+ 2 \+ 400/);
    await shoot(first, "page-two-texts");
    await press(both, "Take Calc's");
    await expect.poll(() => filesWith(calc, "+ 400")).toEqual([]);
    expect(await book.value("A1")).toBe(33);
  });

  test("offers the text of a deleted cell as a new cell, and leaves a cell with like code alone", async () => {
    const book = await calc.blank({
      "A1:B2": [
        [1, 10],
        [2, 20],
      ],
      D2: reading("A1:A2"),
      F2: reading("B1:B2"),
    });
    let page = await open(book);
    await typeDraft(entryAt(page, "D2"), " + 100");
    await page.close({ runBeforeUnload: false });
    await book.clear("D2");
    page = await open(book);
    await shown(looseIn(page)).toContain("a cell that is gone");
    await shoot(page, "page-cell-gone");
    await press(looseIn(page), "Run");
    await expect.poll(() => book.values("D2", "F2")).toEqual([103, 30]);
  });

  test("has one entry for a filled column, and two for cells that read unrelated ranges", async () => {
    const book = await calc.blank({
      "A1:B2": [
        [1, 10],
        [2, 20],
      ],
      G1: reading("A1:A2"),
      G2: reading("B1:B2"),
    });
    await book.set("I1", reading("A1:B1"));
    await book.fillDown("I1:I3");
    const page = await open(book);
    await expect.poll(() => labels(page)).toEqual(["Start-up code", "Sheet1.G1", "Sheet1.I1:I3", "Sheet1.G2"]);
    await typeDraft(entryAt(page, "G1"), " + 100");
    await page.keyboard.press("Control+Enter");
    await expect.poll(() => book.values("G1:G2")).toEqual([103, 30]);
  });

  test("does not spread a text to a twin that has come to lie next to its cell", async () => {
    const book = await calc.blank({ A1: py("7"), A3: py("7") });
    const page = await open(book);
    await typeDraft(entryAt(page, "A3"), " * 6");
    await deleteRow(book, 2);
    await expect.poll(() => labels(page)).toEqual(["Start-up code", "Sheet1.A1", "Sheet1.A2"]);
    await page.keyboard.press("Control+Enter");
    await expect.poll(() => book.values("A1:A2")).toEqual([7, 42]);
  });

  test("tells a sort of twins, and a twin that is dropped on its cell, from an edit beside it", async () => {
    const book = await calc.blank({ "A1:A3": [[3], [2], [1]], B1: py("7"), B3: py("7"), D5: py("7") });
    const page = await open(book);
    await typeDraft(entryAt(page, "B1"), " * 6");
    await sortRows(book, "A1:B3");
    await shown(looseIn(page)).toContain("7 * 6");
    await book.undo();
    await shown(entryAt(page, "B1")).toContain("7 * 6");
    await book.set("A1", 1);
    await press(entryAt(page, "B1"), "Run");
    await expect.poll(() => book.values("B1", "B3", "D5")).toEqual([42, 7, 7]);

    await typeDraft(entryAt(page, "B3"), " * 2");
    await book.move("D5", "B3");
    await looseIn(page).getByLabel("Address").fill("F1");
    await press(looseIn(page), "Run");
    await expect.poll(() => book.values("B3", "F1")).toEqual([7, 14]);
  });

  test("keeps what is typed while a new cell runs with that cell, and does not replace a module that has changed", async () => {
    const book = await calc.blank();
    const [page, other] = [await open(book), await open(book)];
    await press(page, "+ Cell");
    await expect.poll(() => page.getByLabel("Address").inputValue()).toBe("Sheet1.A1");
    const typeOn = (route) => typeDraft(looseIn(page), " + 2").then(() => route.continue());
    await page.route(/api\/run/, typeOn, { times: 1 });
    await page.keyboard.type("40");
    await page.keyboard.press("Control+Enter");
    await shown(entryAt(page, "A1")).toMatch(/not run yet[\s\S]*40 \+ 2/);
    await typeDraft(entryAt(page, "A1"), " ");
    await press(entryAt(page, "A1"), "Run");
    await expect.poll(() => book.value("A1")).toBe(42);

    const startup = entryAt(page, "Start-up code");
    await typeAtOnce({ entry: startup, text: "a = 1" }, { entry: entryAt(other, "Start-up code"), text: "a = 2" });
    await other.keyboard.press("Control+Enter");
    await shown(startup.locator(".warning")).toContain("a = 2");
    await expect.poll(() => startup.count()).toBe(1);
    await press(startup, "Keep mine");
    await press(startup, "Run");
    await expect.poll(() => textOf(entryAt(other, "Start-up code"))).toBe("a = 1");
  });

  test("does not bring back the code of a deleted cell", async () => {
    const book = await calc.blank({ A1: py("123456"), A3: py("2") });
    const page = await open(book);
    await entryAt(page, "A1").locator(".cm-content").click();
    await book.clear("A1");
    await expect.poll(() => labels(page)).toEqual(["Start-up code", "Sheet1.A3"]);
    // Whatever the page was to send about A1 is sent before this.
    await typeDraft(entryAt(page, "A3"), "1");
    await page.reload();
    await expect.poll(() => textOf(entryAt(page, "A3"))).toBe("21");
    expect([await looseIn(page).count(), filesWith(calc, "123456")]).toEqual([0, []]);
    await press(entryAt(page, "A3"), "Run");
    await expect.poll(() => book.value("A3")).toBe(21);
  });
});

describe("the external editor", () => {
  test("follows its sheet, and never writes to the copy that takes its place", async () => {
    const book = await calc.blank({ A1: py("7") });
    const sheets = await book.sheets();
    await sheets.copyByName("Sheet1", "Copy", 1);
    const file = await editOutside(book, "Sheet1.A1");
    await (await book.sheet("Sheet1")).as("container.XNamed").setName("Own");
    await sheets.moveByName("Own", 2);
    await sheets.moveByName("Own", 0);
    await sheets.removeByName("Own");
    writeFileSync(file, "7 * 6");
    await expect.poll(() => hasOutsideBar(book)).toBe(true);
    await expect.poll(onScreen).toMatch(/A1 is gone[^\n]*was not run/);
    calc.screen.shoot("outside-refused");
    expect(await book.value("Copy.A1")).toBe(7);
    expect(await textOf(looseIn(await open(book)))).toBe("7 * 6");
    await book.undo();
    writeFileSync(file, "7 * 7");
    await expect.poll(() => book.values("Own.A1", "Copy.A1")).toEqual([49, 7]);
    await expect.poll(() => hasOutsideBar(book)).toBe(false);
  });

  test("has its refused save shown in a tab that is open, until a later one is taken", async () => {
    const book = await calc.blank({ A1: py("7") });
    const file = await editOutside(book, "A1");
    const entry = entryAt(await open(book), "A1");
    await book.set("A1", py("8"));
    await expect.poll(() => textOf(entry)).toBe("8");
    for (const text of ["7 * 5", "7 * 6"]) {
      writeFileSync(file, text);
      await expect.poll(() => textOf(entry)).toBe(text);
      await shown(entry.locator(".warning")).toMatch(/It is now:\s+8/);
    }
    await book.set("A1", py("7"));
    writeFileSync(file, "7 * 7");
    await expect.poll(() => textOf(entry)).toBe("7 * 7");
    await shown(entry).not.toContain("not run yet");
  });

  test("goes on after Save As and the engine's death, and its late save replaces no other change", async () => {
    const book = await calc.blank({ A1: 4, B1: py('xl("%1")', "PY.REF(A1)") });
    const file = await editOutside(book, "B1");
    await (await book.allRows()).insertByIndex(0, 1);
    await book.saveAs("late.ods");
    const [engine] = calc.engines;
    process.kill(engine, "SIGKILL");
    writeFileSync(file, 'xl("A1") * 10');
    await expect.poll(() => book.value("B2")).toBe(40);
    await book.set("B2", py("5"));
    writeFileSync(file, 'xl("A1") * 11');
    await expect.poll(() => hasOutsideBar(book)).toBe(true);
    expect(await book.value("B2")).toBe(5);
    const [, path] = /That text is in (.*)/.exec(await closeOverText(book)) ?? [];
    expect([readFileSync(path, "utf8"), existsSync(file)]).toEqual(['xl("A2") * 11', false]);
  });
});

describe("references follow their cells while a text is in conflict", () => {
  const NUMBERS = { "A1:A3": [[1], [20], [300]] };
  const SUM = 'xl("A2:A3").sum().sum()';

  test("in the refused save of an external editor", async () => {
    const book = await calc.blank({ ...NUMBERS, C1: reading("A2:A3") });
    const file = await editOutside(book, "C1");
    await insertRow(book, 2);
    writeFileSync(file, `${SUM} + 1000`);
    await expect.poll(() => book.value("C1")).toBe(1320);
    await book.undo();
    writeFileSync(file, `${SUM} + 4000`);
    await expect.poll(() => hasOutsideBar(book)).toBe(true);
    const entry = entryAt(await open(book), "C1");
    await expect.poll(() => textOf(entry)).toBe('xl("A3:A4").sum().sum() + 4000');
    await insertRow(book, 2);
    await expect.poll(() => textOf(entry)).toBe('xl("A4:A5").sum().sum() + 4000');
    await press(entry, "Keep mine");
    await press(entry, "Run");
    await expect.poll(() => book.value("C1")).toBe(4320);
  });

  test("in the page, even if the cell no longer reads them or is gone", async () => {
    const book = await calc.blank({ ...NUMBERS, C1: reading("$Sheet1.A$2:A3") });
    const page = await open(book);
    await typeDraft(entryAt(page, "C1"), " + 1000");
    await book.set("C1", py("5"));
    await shown(entryAt(page, "C1")).toContain("changed in Calc");
    await (await book.allRows()).removeByIndex(1, 2);
    await expect.poll(() => textOf(entryAt(page, "C1"))).toContain("#REF!");
    await book.undo();
    await book.clear("C1");
    await shown(looseIn(page)).toContain("a cell that is gone");
    await insertRow(book, 2);
    await expect.poll(() => textOf(looseIn(page))).toBe('xl("Sheet1.A$3:A4").sum().sum() + 1000');
    await press(looseIn(page), "Run");
    await expect.poll(() => book.value("C1")).toBe(1320);
  });

  test("in the dialog", async () => {
    const book = await calc.blank({ ...NUMBERS, C1: reading("A2:A3") });
    await typeInDialog(book, "C1", " + 1000");
    await book.set("C1", py("5"));
    await insertRow(book, 2);
    await runDialog();
    await expect.poll(onScreen).toContain("has been changed");
    await click(calc, "Yes");
    await expect.poll(() => book.value("C1")).toBe(1320);
    await expect.poll(() => editorText(calc)).toBe('xl("A3:A4").sum().sum() + 1000');
    calc.screen.type("0");
    await insertRow(book, 2);
    await click(calc, "Run");
    await expect.poll(() => editorText(calc)).toBe('xl("A4:A5").sum().sum() + 10000');
    await closeDialog();
  });
});

test("the drafts of the first release are offered, and only to the cells that they were for", async () => {
  // A3 has been moved, so only likeness could lead to it.
  const book = await calc.blank({ A1: py("6"), E5: py("20"), C1: py("300") });
  const path = await book.saveAs("old.ods");
  await book.close();
  putOldDrafts(path);
  const reopened = await calc.open(path);
  const page = await open(reopened);
  await expect.poll(() => textOf(looseIn(page))).toBe("fresh = 5\n20 + 1");
  expect([await textOf(entryAt(page, "A1")), await textOf(entryAt(page, "Start-up code"))]).toEqual([
    "6 * 7",
    "rate = 2",
  ]);
  await press(entryAt(page, "A1"), "Run");
  await typeInDialog(reopened, "C1", "");
  await expect.poll(() => editorText(calc)).toBe("300 + 33");
  await runDialog();
  await expect.poll(onScreen).toMatch(/It now holds:\s+300/);
  await click(calc, "Yes");
  await expect.poll(() => reopened.values("A1", "C1", "E5")).toEqual([42, 333, 20]);
  await closeDialog();
  for (const left of [1, 0]) {
    page.once("dialog", (dialog) => dialog.accept());
    await press(looseIn(page).first(), "Discard");
    await expect.poll(() => looseIn(page).count()).toBe(left);
  }
  await press(entryAt(page, "Start-up code"), "Run");
  await expect.poll(() => ["300 + 33", "fresh = 5", "rate = 2"].flatMap((text) => filesWith(calc, text))).toEqual([]);
});

test("a password takes all code off the disk, and an external editor then needs a yes", async () => {
  const book = await calc.blank({ A1: py("'code_one'"), A3: py("'code_two'") });
  const path = await book.saveAs("open.ods");
  await book.close();
  putOldDrafts(path);
  const reopened = await calc.open(path);
  await typeDraft(entryAt(await open(reopened), "A3"), " # code_three");
  await editOutside(reopened, "A1");
  const counts = () => ["code_one", "code_three", "300 + 33", "fresh = 5"].map((text) => filesWith(calc, text).length);
  expect(counts()).not.toContain(0);
  await reopened.saveAs("locked.ods", { Password: "word" });
  await expect.poll(counts).toEqual([0, 0, 0, 0]);
  await expect.poll(() => hasOutsideBar(reopened)).toBe(true);

  const file = await editOutside(reopened, "A1", async () => {
    await calc.screen.focus("^CalcPy$");
    await expect.poll(onScreen).toContain("has a password");
    calc.screen.shoot("outside-password");
    expect(counts()).toEqual([0, 0, 0, 0]);
    await click(calc, "Yes");
  });
  await reopened.clear("A1");
  writeFileSync(file, "'code_one, late'");
  expect(await closeOverText(reopened)).toMatch(/in no file[\s\S]*code_three[\s\S]*code_one, late/);
  expect(counts()).toEqual([0, 0, 0, 0]);
});
