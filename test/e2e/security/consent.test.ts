/** In a file that the user has not approved, code runs only if they type it, write it in an editor or say yes to it. */
import { writeFileSync } from "node:fs";
import { awt_Key, awt_KeyModifier } from "libreoffice-unotypes";
import { describe, expect, test } from "vitest";
import { insertButton } from "../../../src/automation/buttons.ts";
import { snippetId } from "../../../src/cells/snippets.ts";
import { documentIn } from "../../../src/cli/open.ts";

import { implement } from "../../../src/uno/local.ts";
import { long, short } from "../../../src/uno/types.ts";
import { packCode, withProperty } from "../../support/applications.ts";
import { type Book, type Calc, py, url, useCalc } from "../../support/calc.ts";
import { editZip, fods } from "../../support/files.ts";
import { marker, newFile } from "../../support/markers.ts";
import { exercise, PLACES } from "../../support/places.ts";
import { centreOf, click, placeOf, textOnScreen, widgets } from "../../support/ui.ts";

const CSV = { FilterName: "Text - txt - csv (StarCalc)", FilterOptions: "44,34,76" };
const EVALUATING = { ...CSV, FilterOptions: "44,34,76,1,,0,false,true,false,false,false,0,true" };

/** The text is in A2, below a number. */
function csvWith(text: string) {
  const path = newFile("download.csv");
  writeFileSync(path, `1,2\n"${text.replaceAll('"', '""')}",4\n`);
  return path;
}

async function enter(book: Book, address: string, text: string) {
  await book.goTo(address);
  await book.dispatch(".uno:EnterString", { StringName: text });
}

async function replaceAll(book: Book, from: string, to: string) {
  const sheet = (await book.sheet()).as("util.XReplaceable");
  const descriptor = await sheet.createReplaceDescriptor();
  await descriptor.setSearchString(from);
  await descriptor.setReplaceString(to);
  await sheet.replaceAll(descriptor);
}

const replaceCommand = (book: Book, command: number, from: string, to: string) =>
  book.dispatch(".uno:ExecuteSearch", {
    "SearchItem.SearchString": from,
    "SearchItem.ReplaceString": to,
    "SearchItem.Command": short(command),
    "SearchItem.AlgorithmType": short(0),
    "SearchItem.CellType": long(0),
    Quiet: true,
  });

async function pasteText(book: Book, address: string, text: string) {
  const flavor = { MimeType: "text/plain;charset=utf-16", HumanPresentableName: "", DataType: "string" };
  const transferable = implement(["datatransfer.XTransferable"], {
    getTransferData: () => text,
    getTransferDataFlavors: () => [flavor as any],
    isDataFlavorSupported: ({ MimeType }) => MimeType.startsWith("text/plain"),
  });
  await book.goTo(address);
  await (await book.controller()).as("datatransfer.XTransferableSupplier").insertTransferable(transferable);
}

const typeKeys = async (book: Book, address: string, text: string, ...keys: string[]) => {
  await book.focus(address);
  book.calc.screen.type(text);
  book.calc.screen.keys(...keys);
};

/** Each has the text that the file holds for a formula, and the edits that make it that formula. */
type Way = [text: (formula: string) => string, act: (book: Book, formula: string) => Promise<unknown>];
const spaced = (formula) => ` ${formula}`;
const [REPLACE, REPLACE_ALL] = [2, 3];

const WAYS: Record<string, Way> = {
  "Replace All": [spaced, (book) => replaceCommand(book, REPLACE_ALL, " =", "=")],
  "Replace, in the cell at the cursor": [
    spaced,
    (book) => book.goTo("A2").then(() => replaceCommand(book, REPLACE, " =", "=")),
  ],
  "a replacement that puts the call together": [
    (formula) => [...formula.slice(0, 6)].map((char) => `§${char}`).join("") + formula.slice(6),
    (book) => replaceAll(book, "§", ""),
  ],
  "a replacement, and then an entry elsewhere": [
    spaced,
    (book) => replaceAll(book, " =", "=").then(() => enter(book, "D1", "5")),
  ],
  "a replacement that is undone and redone": [
    spaced,
    async (book) => {
      await replaceAll(book, " =", "=");
      await book.undo();
      await book.redo();
    },
  ],
  "a replacement, and then a fill": [spaced, (book) => replaceAll(book, " =", "=").then(() => book.fillDown("A2:A4"))],
  "a macro that trims each cell": [spaced, async (book) => book.set("A2", (await book.text("A2")).trim())],
  "a macro that trims the cell at the cursor": [
    spaced,
    async (book) => book.goTo("A2").then(async () => book.set("A2", (await book.text("A2")).trim())),
  ],
  "a macro that trims a range": [spaced, (book, formula) => book.set("A2:B2", [[formula, 4]])],
  "entering the cell again": [spaced, (book, formula) => enter(book, "A2", formula)],
  "entering it in another cell": [spaced, (book, formula) => enter(book, "D5", formula)],
  "a paste of plain text": [spaced, (book, formula) => pasteText(book, "D5", formula)],
  "a typed formula that takes its code from the text": [
    (formula) => formula.slice(5, -2),
    (book) => enter(book, "D5", "=PY(A2)"),
  ],
  "a typed formula that computes its code from the text": [
    (formula) => formula.slice(5, -2),
    (book) => enter(book, "D5", "=PY(TRIM(A2))"),
  ],
  "a sheet from a CSV file": [
    spaced,
    async (book, formula) => {
      await book.addSheet("In");
      const sheet = (await book.sheet("In")).as("sheet.XSheetLinkable");
      await sheet.link(url(csvWith(formula)), "", EVALUATING.FilterName, EVALUATING.FilterOptions, 1);
    },
  ],
};

const WAYS_ON_SCREEN: Record<string, Way> = {
  "F2, deleting the space, and Enter": [spaced, (book) => typeKeys(book, "A2", "", "F2", "Home", "Delete", "Return")],
  "Ctrl+V": [spaced, (book, formula) => book.focus("D5").then(() => book.calc.screen.paste(formula))],
  "Text to Columns": [
    (formula) => `note\t${formula}`,
    async (book) => {
      await book.focus("A2");
      void book.calc.onMainThread(() => book.dispatch(".uno:TextToColumns"));
      await book.calc.screen.focus("Text to Columns");
      await click(book.calc, "OK");
      await click(book.calc, "Yes");
    },
  ],
};

/** `codeIn` is where the formula ends up. */
async function expectQuestion(calc: Calc, [text, act]: Way, earlierCode: boolean) {
  const { code, ran } = marker();
  const book = await calc.open(csvWith(text(py(code))), CSV);
  if (earlierCode) await enter(book, "F1", py("6 * 7"));
  await act(book, py(code));
  await exercise(book);
  await enter(book, "G1", py("6 * 8"));
  await expect.poll(() => book.value("G1")).toBe(48);
  expect(ran()).toBe(false);
  return { book, code, ran };
}

const BLIND = { "calcpy_search.py": () => "has_python = may_hide_python = lambda document: False\n" };

describe.each([
  ["the loader's search", false],
  ["a search that finds nothing", true],
])("with %s", (_, blindSearch) => {
  const calc = useCalc({
    patches: blindSearch ? BLIND : {},
    settings: { "/org.openoffice.Office.Calc/Content/Update/Link": 0 },
  });

  test("the search decides whether a file with stored code starts the engine", async () => {
    await calc.open(withProperty(fods(newFile("theirs.fods"), [[1]]), "CalcPy code", packCode({ "startup.py": "1" })));
    expect(calc.engines).toHaveLength(blindSearch ? 0 : 1);
  });

  // Whether Python has run in the document before is crossed with the search in turn.
  test.each(Object.keys(WAYS).map((way, i) => [way, i % 2 === Number(blindSearch)] as const))(
    "text that becomes a formula by %s waits for a yes",
    async (way, earlierCode) => {
      const { book, ran } = await expectQuestion(calc, WAYS[way], earlierCode);
      const saved = await book.saveCopy(newFile("copy.ods"));
      await exercise(await calc.open(saved));
      expect(ran()).toBe(false);
      await book.dispatch("org.calcpy:trust");
      await exercise(book);
      await expect.poll(ran).toBe(true);
    },
  );

  test.each(Object.keys(PLACES))("a file's code in %s does not run, whatever is entered", async (place) => {
    const { code, ran } = marker();
    const book = await calc.open(PLACES[place](newFile("theirs.fods"), code));
    await enter(book, "B1", await book.formula("B1").then((formula) => formula || "7"));
    await enter(book, "E5", py("6 * 7"));
    await exercise(book);
    expect(ran()).toBe(false);
  });

  test("code that is pasted from a file which no Python has been called in does not run", async () => {
    const { code, ran } = marker();
    const source = await calc.open(PLACES["a branch that is not taken yet"](newFile("theirs.fods"), code));
    const target = await calc.blank();
    await target.importSheet(source, "Sheet1", 0);
    await exercise(target);
    expect([await target.value("A1"), ran()]).toEqual(["#N/A", false]);
  });

  const startup = (code) => ({ "startup.py": `${code}\n@calc.func\ndef margin(x): return x` });
  const flat = () => fods(newFile("theirs.fods"), [[1, "=margin([.A1])"]]);
  const savedAs = (name) => async (code) => {
    const book = await calc.open(withProperty(flat(), "CalcPy code", packCode(startup(code))));
    // Any command tells the engine of the file, which then writes its code anew.
    await book.dispatch("org.calcpy:stop");
    return book.saveAs(newFile(name)).finally(() => book.close());
  };
  const SPELLINGS: Record<string, (code: string) => string | Promise<string>> = {
    "a property": (code) => withProperty(flat(), "CalcPy code", packCode(startup(code))),
    "a property's second piece": (code) => withProperty(flat(), "CalcPy code 2", packCode(startup(code))),
    "a property with no version": (code) => withProperty(flat(), "CalcPy code 0", packCode(startup(code)).slice(2)),
    "a module": (code) => withProperty(flat(), "CalcPy code", packCode({ "modules/tools.py": code })),
    "a sealed copy in an .xlsx": savedAs("theirs.xlsx"),
    "a sealed copy in an .xls": savedAs("theirs.xls"),
    "a folder": async (code) => editZip(await savedAs("theirs.ods")(code), { "meta.xml": withoutProperties }),
  };
  const withoutProperties = (xml) => xml.replace(/<meta:user-defined.*<\/meta:user-defined>/s, "");

  test.each(Object.keys(SPELLINGS))("stored code in %s waits for Trust", async (spelling) => {
    const { code, ran } = marker();
    const book = await calc.open(await SPELLINGS[spelling](code));
    await enter(book, "E5", py(spelling === "a module" ? "import tools; 42" : "margin(42)"));
    await exercise(book);
    expect([await book.value("E5"), ran()]).toEqual(["#N/A", false]);
    await book.dispatch("org.calcpy:trust");
    await expect.poll(async () => [await book.value("E5"), ran()]).toEqual([42, true]);
  });

  test("a typed formula cannot name a stored cell of the file", async () => {
    const { code, ran } = marker();
    const files = { [`${snippetId(code)}.py`]: code };
    const book = await calc.open(withProperty(fods(newFile("theirs.fods"), [[1]]), "CalcPy code", packCode(files)));
    await enter(book, "E5", py(`@${snippetId(code)}`));
    expect([await book.value("E5"), ran()]).toEqual(["#N/A", false]);
  });
});

describe("in a CSV file", () => {
  const calc = useCalc();
  const open = (text = "3") => calc.open(csvWith(text), CSV);

  const OWN: Record<string, (book: Book) => Promise<unknown>> = {
    typed: (book) => enter(book, "D1", py("6 * 7")),
    "typed over other text with Python": (book) => enter(book, "A2", py("6 * 7")).then(() => book.set("D1", "=A2")),
    "typed with AutoCalculate off": async (book) => {
      await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(false);
      await enter(book, "D1", py("6 * 7"));
    },
    "typed in a branch that is taken later": async (book) => {
      await enter(book, "D1", `=IF(B1=7;${py("6 * 7").slice(1)};0)`);
      await book.format("A1", "0.00");
      await enter(book, "B1", "7");
    },
    "typed, and then moved and filled": async (book) => {
      await enter(book, "E1", py("data + 41", "$A1"));
      await book.move("E1", "D1");
      await book.fillDown("D1:D3");
    },
    "typed as a text that a formula runs": (book) =>
      enter(book, "E1", "6*7 + 0").then(() => enter(book, "D1", "=PY(E1)")),
    "entered as an array": (book) => book.setArray("D1:D2", py("[42, 1]")),
    "written by a program": (book) => book.format("A1", "0.00").then(() => book.set("D1", py("6 * 7"))),
    "written by a program on a new sheet": async (book) => {
      await book.addSheet("New");
      await book.fill({ "New.A1": py("6 * 7"), D1: "=New.A1" });
    },
    "written in an editor": (book) => book.store("D1", "x = 6\nx * 7").then(() => book.dispatch("org.calcpy:expand")),
  };

  test.each(Object.keys(OWN))("code that is %s runs with no question", async (way) => {
    const book = await open(` ${py("1 + 1")}`);
    await OWN[way](book);
    await expect.poll(() => book.value("D1")).toBe(42);
    const again = await book.reopen(newFile("own.ods"));
    await again.recalculate();
    await enter(again, "Z1", py("6 * 8"));
    await expect.poll(() => again.values("D1", "Z1")).toEqual([42, 48]);
  });

  test("a yes is for the code that it was shown, and runs no other cell again", async () => {
    const [first, second, tracer] = [marker(), marker(), calc.tracer()];
    const path = newFile("two.csv");
    writeFileSync(
      path,
      [` ${py(first.code)}`, `x${py(second.code)}`].map((each) => `"${each.replaceAll('"', '""')}"\n`).join(""),
    );
    const book = await calc.open(path, CSV);
    await enter(book, "D1", py(`${tracer.mark("own")}; 42`));
    await replaceAll(book, " =", "=");
    expect([await book.value("D1"), await book.error("A1")]).toEqual([42, expect.stringContaining("not typed here")]);
    await book.dispatch("org.calcpy:trust");
    await replaceAll(book, "x=", "=");
    expect([await book.values("A1:A2"), second.ran(), tracer.take()]).toEqual([[1, "#N/A"], false, ["own"]]);
  });

  test.each(["own.ods", "own.xlsx", "copy.ods"])("its text still waits for a yes in %s", async (name) => {
    const { code, ran } = marker();
    const book = await open(` ${py(code)}`);
    await book.store("D1", "x = 6\nx * 7");
    await book.dispatch("org.calcpy:expand");
    const path = await book[name === "copy.ods" ? "saveCopy" : "saveAs"](newFile(name));
    await book.close();
    const again = await calc.open(path);
    await replaceAll(again, " =", "=");
    await enter(again, "E1", py("x + 1"));
    await again.recalculate();
    expect([await again.values("D1:E1", "A2"), ran()]).toEqual([[42, 7, "#N/A"], false]);
  });

  test("code that was held back and is gone again does not keep the file from being one's own", async () => {
    const book = await open();
    await enter(book, "D1", py("6 * 7"));
    await enter(book, "E1", '=PY("1+"&A2)');
    expect(await book.value("E1")).toBe("#N/A");
    await book.clear("E1");
    const again = await book.reopen(newFile("own.ods"));
    await enter(again, "F1", py("6 * 8"));
    await expect.poll(() => again.values("D1", "F1")).toEqual([42, 48]);
  });

  test("saving it as CSV approves none of its text", async () => {
    const { code, ran } = marker();
    const book = await calc.blank({ A1: py("1") });
    await (await book.range("A2")).as("text.XTextRange").setString(py(code));
    const path = await book.saveAs(newFile("out.csv"));
    await book.close();
    const again = await calc.open(path, EVALUATING);
    await again.recalculate();
    expect([await again.formula("A2"), ran()]).toEqual([py(code), false]);
  });

  test("what was typed and what was not are both known after the engine has died", async () => {
    const { code, ran } = marker();
    const book = await open(` ${py(code)}`);
    await enter(book, "D1", py("__import__('os').getpid()"));
    await book.store("D2", "x = 6\nx * 7");
    await book.dispatch("org.calcpy:expand");
    await replaceAll(book, " =", "=");
    const pid = await book.value("D1");
    process.kill(calc.engines[0], "SIGKILL");
    await expect.poll(() => book.value("D1")).toSatisfy((value) => typeof value === "number" && value !== pid);
    await expect.poll(async () => [await book.values("D2", "A2"), ran()]).toEqual([[42, "#N/A"], false]);
  });
});

describe("on screen", () => {
  const desk = useCalc({ visible: true });

  test.each(Object.keys(WAYS_ON_SCREEN))("text that becomes a formula by %s brings a question", async (way) => {
    const { code, ran } = marker();
    const [text, act] = WAYS_ON_SCREEN[way];
    const book = await desk.open(csvWith(text(py(code))), CSV);
    await act(book, py(code));
    await expect.poll(() => textOnScreen(desk)).toContain(code);
    desk.screen.shoot("not-typed");
    expect(ran()).toBe(false);
    await click(desk, "Trust");
    await expect.poll(async () => [ran(), await book.infobars()]).toEqual([true, []]);
  });

  const entering = (code) => `.uno:EnterString?StringName:string=${encodeURIComponent(py(code))}`;
  const COMMANDS: Record<string, [(book: Book, command: string) => Promise<unknown>, (book: Book) => unknown]> = {
    button: [
      async (book, command) => {
        await book.select("A1");
        await insertButton({ document: documentIn(desk.office, book.model), id: "" }, "Continue", command);
      },
      async (book) => desk.screen.press(...(await placeOf(book, "A1"))),
    ],
    shortcut: [
      async (book, command) => {
        const own = await book.model.as("ui.XUIConfigurationManagerSupplier").getUIConfigurationManager();
        const keys = (await own.getShortCutManager()).as("ui.XAcceleratorConfiguration");
        await keys.setKeyEvent({ KeyCode: awt_Key.J, Modifiers: awt_KeyModifier.MOD1 }, command);
        await keys.store();
      },
      () => desk.screen.keys("ctrl+j"),
    ],
  };

  test.each(Object.keys(COMMANDS))("a formula that the file's own %s enters brings a question", async (kind) => {
    const { code, ran } = marker();
    const [add, use] = COMMANDS[kind];
    const theirs = await desk.blank();
    await desk.onMainThread(() => add(theirs, entering(code)));
    const book = await theirs.reopen(newFile("theirs.ods"));
    await book.focus("D5");
    await use(book);
    await expect.poll(async () => [await book.formula("D5"), await book.infobars()]).toEqual([py(code), ["trust"]]);
    expect(ran()).toBe(false);
  });

  test("a text that is picked from the column's list brings a question, which Undo takes away", async () => {
    const { code, ran } = marker();
    const book = await desk.open(csvWith("x"), CSV);
    await (await book.range("A2")).as("text.XTextRange").setString(py(code));
    await typeKeys(book, "A3", "", "alt+Down");
    await expect.poll(() => desk.screen.keys("Down", "End", "Return") ?? book.formula("A3")).toBe(py(code));
    await expect.poll(() => book.infobars()).toEqual(["trust"]);
    await book.dispatch(".uno:Undo");
    await expect.poll(() => book.infobars()).toEqual([]);
    expect(ran()).toBe(false);
  });

  test("what the Function Wizard has only tried out brings no question", async () => {
    const book = await desk.open(csvWith("3"), CSV);
    await typeKeys(book, "D1", "", "ctrl+F2");
    await desk.screen.focus("Function Wizard");
    // The formula's box lies above the buttons. Its shortcut differs between versions.
    const cancel = async () => (await widgets(desk)).findLast(({ name }) => name === "Cancel");
    await expect.poll(cancel).toBeDefined();
    const [x, y] = await centreOf(await cancel());
    desk.screen.press(x, y - 55);
    desk.screen.type(py("7 * 6").slice(1));
    await expect.poll(() => textOnScreen(desk)).toContain("#N/A");
    await click(desk, "Cancel");
    await expect.poll(() => desk.screen.windows("Function Wizard")).toEqual([]);
    desk.screen.keys("Escape");
    await typeKeys(book, "D2", py("7 * 8"), "Return");
    await expect.poll(() => book.value("D2")).toBe(56);
    expect(await book.infobars()).toEqual([]);
  });

  test("Review Code tells the code that waits from one's own, and lists the texts of a file that is not trusted", async () => {
    const review = async (book: Book) => {
      await book.focus();
      await book.dispatch("org.calcpy:review");
      await desk.screen.focus("Review Code");
      return textOnScreen(desk).finally(() => click(desk, "Close"));
    };
    const book = await desk.open(csvWith(spaced(py("1 + 1"))), CSV);
    await enter(book, "D1", py("6 * 7"));
    await replaceAll(book, " =", "=");
    expect(await review(book)).toMatch(/D1 \(values\)\n6 \* 7\n\n.*A2 \(values\), WAITING FOR YOUR YES\n1 \+ 1/);
    await book.close();
    const theirs = await desk.open(fods(newFile("theirs.fods"), [[py("1"), `#${py("2 + 2")}`, "5 JPY(net)"]]));
    const listed = await review(theirs);
    expect([
      listed.includes(`B1 (text, which an edit can make a formula)\n#${py("2 + 2")}`),
      listed.includes("JPY"),
    ]).toEqual([true, false]);
  });

  test.each([
    ["Enter", "D1", "Return"],
    ["Enter, in a selection", "D1:E3", "Return"],
    ["Alt+Enter", "D1:D3", "alt+Return"],
    ["Ctrl+Shift+Enter", "D1:D2", "ctrl+shift+Return"],
  ])("code that is typed and ended with %s runs with no question", async (_, selection, key) => {
    const book = await desk.open(csvWith("3"), CSV);
    await typeKeys(book, selection, py("6 * 7"), key);
    await expect.poll(() => book.value("D1")).toBe(42);
    await typeKeys(book, "A1", py("6 * 8"), "Return");
    await expect.poll(() => book.value("A1")).toBe(48);
    expect(await book.infobars()).toEqual([]);
  });
});
