/** Stored code outlasts every way of saving, wherever it is named; Review Code finds it there; a copy as values has none. */
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { readAllCode } from "../../../src/cells/all-code.ts";
import { asText, listCode, withoutCopiedSections } from "../../../src/cells/listing.ts";
import { Snippets, snippetId } from "../../../src/cells/snippets.ts";
import { documentIn } from "../../../src/cli/open.ts";
import { saveAsValues } from "../../../src/interop/values-copy.ts";
import { create, enumerate, identity, set } from "../../../src/uno/helpers.ts";
import { short } from "../../../src/uno/types.ts";
import { storing } from "../../support/applications.ts";
import { Book, py, pyObject, scratchFolder, url, useCalc } from "../../support/calc.ts";
import { fods, parts } from "../../support/files.ts";
import { newFile } from "../../support/markers.ts";
import { PLACES } from "../../support/places.ts";
import { givenAway } from "../../support/saved-code.ts";
import { click, editorOpens, textOnScreen } from "../../support/ui.ts";

const calc = useCalc();
let made = 0;

function withSnippet(place: string) {
  const code = `kept = ${process.pid}${made++}\nkept`;
  return {
    code,
    path: storing(PLACES[place](newFile("in.fods"), `@${snippetId(code)}`), { [`${snippetId(code)}.py`]: code }),
  };
}

const SAVES: Record<string, (book: Book) => Promise<string>> = {
  "Save a Copy": (book) => book.saveCopy(newFile("copy.ods")),
  "Save As .xlsx": (book) => book.saveAs(newFile("out.xlsx")),
  "Save As .fods": (book) => book.saveAs(newFile("out.fods")),
  "Save As .ods": (book) => book.saveAs(newFile("out.ods")),
  async Save(book) {
    await book.set("H9", 1);
    await book.save();
    return new URL(await book.model.as("frame.XStorable").getLocation()).pathname;
  },
};

describe.each(["trusted", "untrusted"])("in a file that is %s", (trust) => {
  async function open(path) {
    const book = await calc.open(path);
    if (trust === "trusted") await book.dispatch("org.calcpy:trust");
    return book;
  }

  test.each(Object.keys(PLACES))("a snippet that is named in %s is kept", async (place) => {
    const { code, path } = withSnippet(place);
    for (const [way, save] of Object.entries(SAVES)) {
      const book = way === "Save" ? calc.books[0] : await calc.closeAll().then(() => open(path));
      expect(givenAway(await save(book)), way).toContain(code);
    }
  });

  test("start-up code and modules are kept with no Python cell", async () => {
    const files = { "startup.py": "rate = 2", "modules/tools.py": "def f(): pass" };
    const first = await (await open(storing(fods(newFile("in.fods"), [[1]]), files))).saveAs(newFile("first.ods"));
    for (const [way, save] of Object.entries(SAVES)) {
      await calc.closeAll();
      const saved = givenAway(await save(await calc.open(first)));
      for (const code of Object.values(files)) expect(saved, way).toContain(code);
    }
  });
});

test("a snippet that is replaced while changes are recorded is kept", async () => {
  const [book, code] = [await calc.blank(), "old = 1\nold + 1"];
  await book.store("A1", code);
  await set(book.model, { RecordChanges: true });
  await book.set("A1", 5);
  const again = await book.reopen(newFile("tracked.ods"));
  expect(givenAway(await again.saveCopy(newFile("copy.ods")))).toContain(code);
});

test("a sheet that is copied to a new document takes its code along", async () => {
  const book = await calc.blank();
  await book.store("A1", "moved = 6\nmoved * 7");
  const desktop = await create(calc.office.context, "frame.Desktop", "frame.XDesktop");
  await book.dispatch(".uno:Move", { DocName: "", Index: short(32767), Copy: true });
  const models = await enumerate(await desktop.getComponents());
  const copy = new Book(
    calc,
    models.find((each) => identity(each) !== identity(book.model)),
  );
  calc.books.push(copy);
  await expect.poll(() => copy.value("A1")).toBe(42);
});

describe("Review Code", () => {
  async function review(path) {
    const document = documentIn(calc.office, (await calc.open(path)).model);
    const all = await readAllCode(document, { url: url(path) });
    const sections = await listCode(document, await Snippets.load(document), all, { folder: dirname(path) });
    return asText(withoutCopiedSections(sections));
  }

  test.each(Object.keys(PLACES))("shows the code in %s", async (place) => {
    const { code, path } = withSnippet(place);
    expect(await review(path)).toContain(code);
    expect(await review(PLACES[place](newFile("in.fods"), "print('hello')"))).toContain("print('hello')");
  });

  test("marks computed code, with its formula", async () => {
    expect(await review(PLACES["computed code"](newFile("in.fods"), "12345 + 6"))).toBe(
      '# %% Sheet1.A1 (values, code computed from B1)\n# B1 is =C1&" + 6"\n12345 + 6\n',
    );
  });

  test.each([
    ["compute their code", (i) => `=PY(TRIM(" 'cell ${i}'"))`],
    ["pass their code as an argument", (i) => py("exec(data)", `"'cell ${i}'"`)],
    ["have their code in a column", (i) => `=PY([.B${i + 1}:.C${i + 1}])`],
  ])("shows each of twelve cells that %s, and a filled column once", async (_, formula) => {
    const rows = Array.from({ length: 12 }, (_, i) => [formula(i), `'cell ${i}'`, "", py("data", `[.B${i + 1}]`)]);
    const text = await review(fods(newFile("in.fods"), rows));
    expect([new Set(text.match(/'cell \d+'/g)).size, text.match(/more with this code/g)?.length]).toEqual([12, 1]);
  });

  test.each([
    ["import größe", "größe.py"],
    ["import os, \\\n  helper", "helper.py"],
    ["import ｈelper", "helper.py"],
    ["if True: from   helper import *", "helper.py"],
    ["importlib.import_module(\n  'helper')", "helper.py"],
    ["import fast", "fast.cpython-311-x86_64-linux-gnu.so"],
  ])("names the file that %j reaches", async (code, name) => {
    const path = storing(fods(newFile("in.fods"), [[1]]), { "startup.py": code });
    writeFileSync(join(dirname(path), name), "");
    expect(await review(path)).toContain(join(dirname(path), name));
  });

  test("names the files beside the workbook that its imports reach", async () => {
    const path = fods(newFile("in.fods"), [[py("import json, helper as h")]]);
    const files = { "helper.py": "from deeper import x", "deeper.py": "", "numexpr.py": "" };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(dirname(path), name), text);
    expect((await review(path)).match(/\w+\.py/g)).toEqual(["helper.py", "deeper.py"]);
  });
});

describe("a copy as values", () => {
  const bare = useCalc({ withoutCalcPy: true });
  const tracesIn = (path) =>
    Object.entries(parts(path))
      .flat()
      .join()
      .match(/CALCPY.{0,20}|CalcPy.{0,20}|Scripts\/|secret/g) ?? [];
  const asValues = async (book, name) => {
    const [path, FilterName] = [newFile(name), name.endsWith(".ods") ? "calc8" : "Calc MS Excel 2007 XML"];
    await saveAsValues(documentIn(calc.office, book.model), url(path), { FilterName });
    return path;
  };

  test.each(["out.ods", "out.xlsx"])("%s shows all the same with no CalcPy", async (name) => {
    const book = await calc.blank({
      A1: py("pd.DataFrame({'day': pd.date_range('2024-01-30', periods=2), 'n': [1.5, np.inf], 'ok': True})"),
      E1: py("'=1+1'"),
      E2: py("1 / 0"),
      E3: pyObject("[1]"),
      E4: "=B2*2",
      E5: "=PY.EXTENT(A1;1)",
      G1: py("plt.plot([1])"),
    });
    await book.store("E6", "secret = 6\nsecret * 7");
    await book.name("Twice", 'PY("2 * 4")');
    await book.set("E7", "=Twice+1");
    const addresses = ["A1", "A2", "B2", "B3", "C2", "E1", "E2", "E3", "E4", "E5", "E6", "E7"];
    const texts = (each) => Promise.all(addresses.map((address) => each.text(address)));
    const [shown, path] = [await texts(book), await asValues(book, name)];
    const copy = await bare.open(path);
    await copy.recalculate();
    expect([await texts(copy), await copy.formula("E4"), (await copy.pictures()).length]).toEqual([shown, "=B2*2", 1]);
    expect(await copy.property("A1", "CharWeight")).toBe(150);
    expect(tracesIn(path)).toEqual([]);
  });

  test.each(Object.keys(PLACES))("has nothing left of %s", async (place) => {
    const path = await asValues(await calc.open(withSnippet(place).path), "out.ods");
    expect(tracesIn(path)).toEqual([]);
  });

  test("is written by calcpy run --values", async () => {
    const [path, out] = [fods(newFile("in.fods"), [[py("[6, 7]")]]), newFile("out.ods")];
    const env = { ...process.env, CALCPY_HOME: scratchFolder() };
    execFileSync(process.execPath, [resolve("dist/calcpy.cjs"), "run", path, "--values", "--quiet", "-o", out], {
      env,
    });
    const copy = await bare.open(out);
    expect([await copy.values("A1:A2"), await copy.formula("A1")]).toEqual([[6, 7], "6"]);
  });
});

describe("on screen", () => {
  const desk = useCalc({ visible: true });

  test("Python > Save a Copy as Values writes it beside the document", async () => {
    const book = await desk.blank({ A1: py("6 * 7") });
    await book.saveAs("report.ods");
    await book.focus();
    desk.screen.keys("alt+n", "y");
    await desk.screen.focus("Save a Copy as Values");
    desk.screen.shoot("values-copy");
    desk.screen.keys("Return");
    await expect.poll(() => parts(desk.path("report values.ods"))["content.xml"]).toContain('office:value="42"');
  });

  test("saving as CSV warns, and closing then keeps the code", async () => {
    const book = await desk.blank({ A1: py("6 * 7") });
    await book.saveAs("plain.csv");
    await expect.poll(() => book.infobars()).toContain("format");
    desk.screen.shoot("csv-warning");
    await book.saveAs("whole.ods");
    await expect.poll(() => book.infobars()).not.toContain("format");
    await book.saveAs("again.csv");
    await book.close();
    await expect.poll(() => textOnScreen(desk)).toMatch(/Its code is in /);
    const [, path] = /Its code is in (\S+)/.exec(await textOnScreen(desk)) ?? [];
    expect(readFileSync(path, "utf8")).toContain("6 * 7");
    await click(desk, "OK");
  });

  test("closing over text that has not been run offers no Cancel, and a password keeps it off the disk", async () => {
    const book = await (await desk.blank({ A1: py("1") })).reopen("secret.ods", { Password: "word" });
    await book.focus("B1");
    await book.dispatch("org.calcpy:edit");
    await editorOpens(desk, "B1");
    desk.screen.type("hidden_text = 5");
    await expect.poll(() => textOnScreen(desk)).toContain("hidden_text = 5");
    await desk.screen.focus("LibreOffice Calc");
    desk.screen.keys("ctrl+w");
    await expect.poll(() => textOnScreen(desk)).toContain("Keep and run them?");
    expect(await textOnScreen(desk)).not.toContain("Cancel");
    await click(desk, "No");
    await expect.poll(() => desk.screen.windows("secret")).toEqual([]);
    const drafts = join(desk.env.CALCPY_HOME, "drafts");
    mkdirSync(drafts, { recursive: true });
    expect(
      readdirSync(drafts)
        .map((name) => readFileSync(join(drafts, name), "utf8"))
        .join(),
    ).not.toContain("hidden_text");
  });
});
