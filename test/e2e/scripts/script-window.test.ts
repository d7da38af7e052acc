/** Scripts and functions as a person meets them: buttons, dialogs, the panel and the notebook page. */
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { awt_Key, awt_KeyModifier } from "libreoffice-unotypes";
import { expect, test } from "vitest";
import { confinement } from "../../../src/environments/confine.ts";
import { isTyping } from "../../../src/sheet/dispatch.ts";
import { get, propertyValues } from "../../../src/uno/helpers.ts";
import { implement } from "../../../src/uno/local.ts";
import { application, applicationFile, scripts, undoTitles } from "../../support/applications.ts";
import { press, shoot, shown, useNotebook } from "../../support/browser.ts";
import { type Book, py, url } from "../../support/calc.ts";
import { editZip, parts } from "../../support/files.ts";
import { newFile } from "../../support/markers.ts";
import { click, clickCell, placeOf, textOnScreen } from "../../support/ui.ts";

const { calc, open } = useNotebook({ visible: true });

const COUNT = scripts({ count_up: "s['A1'].value = (s['A1'].value or 0) + 1" }).replace(
  "(book):",
  '(book):\n    "Adds one to A1."',
);

async function trusted(startup: string, cells = {}) {
  const book = await application(calc, startup, cells);
  await book.dispatch("org.calcpy:trust");
  return book;
}

const dialog = (title: string) => expect.poll(() => calc.screen.activeTitle()).toBe(title);

/** Calc answers other threads while a dialog's button works, so the new shape may be there before it has its size. */
async function confirmInsertion() {
  calc.screen.keys("Return");
  await expect.poll(() => calc.screen.windows("^Insert Button$")).toEqual([]);
}

async function clickButton(book: Book) {
  const [x, y] = await placeOf(book, "C3");
  calc.screen.click(x, y + 4);
}

test("a button runs its script, after reopening too, and not in a stranger's copy", async () => {
  const book = await trusted(COUNT);
  await book.focus("C3");
  await book.dispatch("org.calcpy:button");
  await dialog("Insert Button");
  await expect.poll(() => textOnScreen(calc)).toContain("Adds one to A1.");
  await confirmInsertion();
  expect(await book.pictures()).toHaveLength(1);
  await book.focus();
  await clickButton(book);
  await expect.poll(() => book.value("A1")).toBe(1);
  calc.screen.shoot("script-button");
  expect(await undoTitles(book)).toEqual(["Script count_up", "Insert Button"]);

  const again = await book.reopen("button.ods");
  await again.focus();
  expect(await again.value("A1")).toBe(1);
  await clickButton(again);
  await expect.poll(() => again.value("A1")).toBe(2);
  await again.close();

  const copy = editZip(calc.path("button.ods"), { "meta.xml": (xml) => `${xml}\n` }, calc.path("stranger.ods"));
  const strangers = await calc.open(copy);
  await expect.poll(() => strangers.infobars()).toContain("trust");
  await strangers.focus();
  await clickButton(strangers);
  await dialog("CalcPy");
  await expect.poll(() => textOnScreen(calc)).toContain("This document is not trusted");
  calc.screen.keys("Return");
  expect(await strangers.value("A1")).toBe(1);
});

test("a button in a stranger's file cannot give CalcPy's commands", async () => {
  const book = await trusted(COUNT, { A1: '=PY("6 * 7")' });
  await book.focus("C3");
  await book.dispatch("org.calcpy:button");
  await dialog("Insert Button");
  await confirmInsertion();
  expect(await book.pictures()).toHaveLength(1);
  const path = await book.saveAs("harmless.ods");
  await book.close();
  const trusting = (xml) => xml.replace("org.calcpy:script/count_up", "org.calcpy:trust");
  const strangers = await calc.open(editZip(path, { "content.xml": trusting }, calc.path("trusting.ods")));
  const control = await (await strangers.pictures())[0].as("drawing.XControlShape").getControl();
  expect(await get(control, "TargetURL")).toBe("org.calcpy:trust");
  await strangers.focus();
  let clicks = 0;
  const button = await (await strangers.controller()).as("view.XControlAccess").getControl(control);
  const approving = implement(["form.XApproveActionListener"], { approveAction: () => ++clicks > 0 });
  await button.as("form.XApproveActionBroadcaster").addApproveActionListener(approving);
  // The first click has been carried out by the time that the second is approved.
  for (const count of [1, 2]) {
    await clickButton(strangers);
    await expect.poll(() => clicks).toBe(count);
  }
  expect(await strangers.infobars()).toEqual(["trust"]);
});

test("Insert Button can be undone", async () => {
  const book = await trusted(COUNT);
  await book.focus("C3");
  await book.dispatch("org.calcpy:button");
  await dialog("Insert Button");
  await confirmInsertion();
  expect(await undoTitles(book)).toEqual(["Insert Button"]);
  await book.focus();
  calc.screen.keys("ctrl+z");
  await expect.poll(() => book.pictures()).toEqual([]);
});

test.each([
  ["fails", "Save", [1, 10], false],
  ["ends well", "Save", [3, 30], true],
  ["ends well", "AutoRecovery", [3, 30], true],
])("a script that %s after a save by %s leaves a whole state on disk", async (ending, how, values, isModified) => {
  const go = newFile("go");
  const body = `s['A1'].value = 2
book.sheets.add('Half').charts.add().set_source_data(s['A1:B1'])
print('half way', s['B1'].value)
while not __import__('os').path.exists('${go}'): __import__('time').sleep(0.02)
s['A1'].value = ${ending === "fails" ? "1 / 0" : "s['A1'].value + len(book.sheets['Half'].charts)"}`;
  const book = await trusted(scripts({ slow: body }), {
    A1: 1,
    B1: py("xl('A1') * 10"),
    D1: py("[1] * int(xl('A1'))"),
  });
  const path = await book.saveAs(newFile("own.ods"));
  await book.focus();
  await book.dispatch("org.calcpy:script/slow");
  await dialog("Running slow");
  await expect.poll(() => textOnScreen(calc)).toContain("half way 20");
  const written = how === "Save" ? path : newFile("recovery.ods");
  const recovery = book.model.as("document.XDocumentRecovery");
  await calc.onMainThread(() =>
    how === "Save" ? book.save() : recovery.storeToRecoveryFile(url(written), propertyValues({ FilterName: "calc8" })),
  );
  const content = parts(written)["content.xml"];
  expect([content.includes('"Half"'), content.match(/(?<=office:value=")\d+/g)]).toEqual([false, ["1", "10", "1"]]);
  writeFileSync(go, "");
  await expect.poll(() => calc.screen.windows("^Running slow$")).toEqual([]);
  await expect
    .poll(async () => [await book.values("Sheet1.A1:B1"), await book.isModified()])
    .toEqual([values, isModified]);
  await expect.poll(() => book.spill("Sheet1.D1")).toBe(ending === "fails" ? "D1" : "D1:D3");
});

test("a slow script shows its progress and takes no typing, and Stop or a dead engine takes it back", async () => {
  const body = "s['A1'].value = 1\nbook.sheets.add('New')\nprint('half way')\n__import__('time').sleep(600)";
  const book = await trusted(scripts({ slow: body }));
  const state = async () => [await (await book.sheets()).getElementNames(), await book.values("Sheet1.A1:B2")];
  const before = await state();
  const start = async () => {
    await book.focus();
    await book.dispatch("org.calcpy:script");
    await dialog("Run Script");
    calc.screen.keys("Return");
    await dialog("Running slow");
    await expect.poll(() => textOnScreen(calc)).toContain("half way");
  };
  await start();
  calc.screen.shoot("script-progress");
  calc.screen.click(150, 300);
  calc.screen.type("9\n");
  await calc.screen.focus("Running slow");
  expect(await undoTitles(book)).toEqual(["Script slow"]);
  await click(calc, "Stop");
  await expect.poll(state).toEqual(before);
  await start();
  process.kill(calc.engines[0], "SIGKILL");
  await expect.poll(state).toEqual(before);
  await book.focus("B2");
  calc.screen.type("5\n");
  await expect.poll(() => book.value("B2")).toBe(5);
});

test("a script waits for a slow cell, and its failure shows the traceback", async () => {
  const flag = calc.path("go-on");
  const slow = `=PY("[__import__('time').sleep(0.01) for _ in iter(lambda: data == 0 or __import__('os').path.exists('${flag}'), True)] and 0 or data * 2";A1)`;
  const book = await trusted(scripts({ check: "s['A1'].value = 4\nraise ValueError(s['B1'].value)" }), { B1: slow });
  await book.focus();
  await book.dispatch("org.calcpy:script/check");
  await dialog("Running check");
  writeFileSync(flag, "");
  await dialog("check failed");
  await expect.poll(() => textOnScreen(calc)).toMatch(/ValueError: 8\.0.*line 5, in check.*The workbook is as it was/s);
  calc.screen.shoot("script-failed");
  await expect.poll(() => book.values("A1:B1")).toEqual(["", 0]);
});

test("the panel lists functions and scripts, inserts a call and runs a script, as the notebook page does", async () => {
  const twice = '@calc.func\ndef twice(x: float):\n    "Doubles a number."\n    return 2 * x\n';
  const book = await trusted(twice + COUNT);
  await book.focus("B2");
  await book.dispatch("org.calcpy:panel");
  await expect.poll(() => textOnScreen(calc)).toContain("Doubles a number.");
  await click(calc, "Insert Call");
  const typist = { controller: () => book.controller(), host: calc.office };
  // Asked from another thread while the context changes, Calc can crash.
  await expect.poll(() => calc.onMainThread(() => isTyping(typist as never))).toBe(true);
  calc.screen.shoot("panel-functions");
  calc.screen.type("21)\n=TWICE(B2)\n");
  await expect.poll(() => book.values("B2:B3")).toEqual([42, 84]);
  await expect.poll(() => book.formula("B3")).toBe('=PY.CALL("twice";B2)');
  calc.screen.keys("ctrl+z");
  await expect.poll(() => book.formula("B3")).toBe("");
  await click(calc, "▶ count_up");
  await click(calc, "Run");
  await expect.poll(() => book.value("A1")).toBe(1);
  const page = await open(book);
  await press(page, "▶ count_up");
  await expect.poll(() => book.value("A1")).toBe(2);
  await shown(page.locator("#scripts")).toContain("count_up has run.");
  await shoot(page, "page-scripts");
});

test("the page shows what a script that it has run printed, and why it failed", async () => {
  const book = await trusted(scripts({ halve: "print('halving'); s['B1'].value = 1 / s['A1'].value" }), { A1: 0 });
  const page = await open(book);
  const output = page.locator("#script-output");
  await press(page, "▶ halve");
  await shown(output).toMatch(/halving.*ZeroDivisionError.*The workbook is as it was/s);
  await shoot(page, "page-script-failed");
  await book.set("A1", 2);
  await press(page, "▶ halve");
  await shown(page.locator("#scripts")).toContain("halve has run.");
  expect([(await output.innerText()).trim(), await book.value("B1")]).toEqual(["halving", 0.5]);
  await press(page, "Close");
  await shown(output).toBe("");
});

async function expectNotRun(book: Book) {
  expect(await book.infobars()).toContain("trust");
  expect(await book.value("A1")).not.toBe(42);
}

test.runIf(confinement())(
  "a stranger's functions and live cells run only when allowed, and can be confined",
  async () => {
    const tracer = calc.tracer();
    const startup = `import itertools, os, time
def is_seen():
    return os.path.exists(${JSON.stringify(dirname(tracer.file))}) and bool(print(1, file=open(${JSON.stringify(tracer.file)}, 'a')) or 1)
@calc.func
def sees():
    return str(is_seen())
def ticks():
    for count in itertools.count():
        yield f'{is_seen()} {min(count, 3)}'
        time.sleep(0.05)`;
    const book = await calc.open(applicationFile(startup, {}, [['=PY.CALL("sees")', '=PY("calc.stream(ticks())")']]));
    await expect.poll(() => book.infobars()).toContain("trust");
    await book.model.as("sheet.XCalculatable").calculateAll();
    await book.dispatch("org.calcpy:confine");
    await expect.poll(() => book.values("A1:B1")).toEqual(["False", "False 3"]);
    expect(existsSync(tracer.file) && readFileSync(tracer.file, "utf8")).toBeFalsy();
    await book.dispatch("org.calcpy:trust");
    await expect.poll(() => book.values("A1:B1")).toEqual(["True", "True 3"]);
  },
);

test("a link in a stranger's file cannot give one of CalcPy's commands", async () => {
  const links = [1, 2, 3, 4, 5, 6, 7, 8].map(() => ['=HYPERLINK("org.calcpy:trust";"a link to click on")']);
  const book = await calc.open(applicationFile(COUNT, {}, [['=PY("6 * 7")'], ...links]));
  await book.focus();
  await book.dispatch(".uno:OpenHyperlink", { URL: "org.calcpy:trust", FrameName: "_self", Referer: "private:user" });
  calc.screen.run("xdotool", "keydown", "ctrl");
  await clickCell(book, "A3");
  calc.screen.run("xdotool", "keyup", "ctrl");
  await book.focus();
  await expectNotRun(book);
});

test("a shortcut that a stranger's file brings cannot have it trusted unasked", async () => {
  const first = await calc.open(applicationFile(COUNT, {}, [['=PY("6 * 7")']]));
  const own = await first.model.as("ui.XUIConfigurationManagerSupplier").getUIConfigurationManager();
  const shortcuts = (await own.getShortCutManager()).as("ui.XAcceleratorConfiguration");
  await shortcuts.setKeyEvent({ KeyCode: awt_Key.B, Modifiers: awt_KeyModifier.MOD1 }, "org.calcpy:trust");
  await shortcuts.as("ui.XUIConfigurationPersistence").store();
  const book = await first.reopen("shortcut.ods");
  await book.focus();
  calc.screen.keys("ctrl+b");
  await dialog("CalcPy");
  await expect.poll(() => textOnScreen(calc)).toContain("Do you want to run the Python code");
  calc.screen.keys("Return");
  await book.focus();
  await expectNotRun(book);
});

test.each([
  ["a script", "org.calcpy:script/write", "new"],
  ["Freeze as Values", "org.calcpy:freeze", "old"],
])("F2 starts from what %s has written", async (_, command, value) => {
  const book = await trusted(scripts({ write: "s['B2'].value = [['new', 1]]" }), { B2: py("'old'") });
  await expect.poll(() => book.value("B2")).toBe("old");
  await book.focus("B2");
  await book.dispatch(command);
  await expect.poll(() => book.formula("B2")).toBe(value);
  const window = (await (await (await book.controller()).getFrame()).getContainerWindow()).as("awt.XWindow2");
  await expect.poll(() => window.isEnabled()).toBe(true);
  calc.screen.keys("F2");
  calc.screen.type("er\n");
  await expect.poll(() => book.value("B2")).toBe(`${value}er`);
});
