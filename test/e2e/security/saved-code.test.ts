import { describe, expect, test } from "vitest";
import { snippetId } from "../../../src/cells/snippets.ts";
import { create, toRecord } from "../../../src/uno/helpers.ts";
import { Any } from "../../../src/urp/types.ts";
import { applicationFile, packCode, storing, TRUSTING, withProperty } from "../../support/applications.ts";
import { type Book, py, useCalc } from "../../support/calc.ts";
import { editZip, fods, parts } from "../../support/files.ts";
import { newFile } from "../../support/markers.ts";
import { PLACES } from "../../support/places.ts";
import { givenAway } from "../../support/saved-code.ts";
import { click, textOnScreen } from "../../support/ui.ts";

const calc = useCalc(TRUSTING);
const [EXPORTS, ENCRYPTS] = [0x2, 0x1000000];
const SECRETS = ["startupsecret", "modulesecret", "cellsecret", "inlinesecret"];

async function withSecrets() {
  const book = await calc.open(applicationFile("a = len('startupsecret')", { tools: "b = len('modulesecret')" }));
  await book.store("A1", "# Total\nimport tools\nc = len('cellsecret')\na + tools.b + c");
  await book.dispatch("org.calcpy:expand");
  await book.set("A2", py("len('inlinesecret')"));
  await expect.poll(() => book.values("A1:A2")).toEqual([35, 12]);
  return book;
}

async function exportFilters() {
  const factory = await create(calc.office.context, "document.FilterFactory", "container.XNameAccess");
  const found: { name: string; encrypts: boolean }[] = [];
  for (const name of await factory.getElementNames()) {
    const { DocumentService, Flags } = toRecord((await factory.getByName(name).catch(() => [])) as any);
    if (DocumentService === "com.sun.star.sheet.SpreadsheetDocument" && Number(Flags) & EXPORTS)
      found.push({ name, encrypts: Boolean(Number(Flags) & ENCRYPTS) });
  }
  return found;
}

/** For an .xlsx, Calc ignores a password that a program gives in the usual way. */
function passwordFor(filter: string) {
  const data = Object.entries({ OOXPassword: "word", CryptoType: "Standard" }).map(([Name, Value]) => ({
    Name,
    Value,
  }));
  const isOfficeXml = /2007|Office Open/.test(filter);
  return { Password: "word", ...(isOfficeXml && { EncryptionData: new Any("[]com.sun.star.beans.NamedValue", data) }) };
}

async function runsAgain(path: string, options: object) {
  const book = await calc.open(path, options).catch(() => undefined);
  await book?.recalculate();
  const runs = book && (await book.formula("A1")).includes("PY(") && (await book.value("A1")) === 35;
  await book?.close();
  return Boolean(runs);
}

test.each(["storeToURL", "storeAsURL"])(
  "by %s, every format either runs the code again or does not have it, and a password hides it",
  async (how) => {
    const original = await (await withSecrets()).saveCopy(newFile("original.ods"));
    let book = await calc.open(original);
    const rows: string[] = [];
    for (const { name, encrypts } of await exportFilters())
      for (const secret of encrypts ? [{}, passwordFor(name)] : [{}]) {
        const options = { FilterName: name, ...secret };
        const path = await book.saveAs(newFile("out"), options, how).catch(() => undefined);
        // Calc carries a password from one Save As to the next.
        if (how === "storeAsURL") book = await book.close().then(() => calc.open(original));
        if (!path) continue;
        // Calc writes formulas into these, and does not say where a copy goes. They have no stored code.
        const hasFormulas = /SYLK|2003 XML/.test(name) || (how === "storeToURL" && name.startsWith("HTML"));
        const secrets = hasFormulas ? SECRETS.slice(0, -1) : SECRETS;
        const shown = secrets.filter((each) => givenAway(path).includes(each));
        const runs = /calc8|Flat XML|Excel (97|2007)|Office Open/.test(name) && (await runsAgain(path, options));
        rows.push(`${name}${"Password" in secret ? ", password" : ""}: ${runs ? "runs" : "values"} ${shown}`);
      }
    const isRight = (row) => (/password/.test(row) ? /: runs $/.test(row) : /: (values |runs .+)$/.test(row));
    expect(rows.filter((row) => !isRight(row))).toEqual([]);
    expect(rows).toEqual(
      expect.arrayContaining([
        "HTML (StarCalc): values ",
        "Text - txt - csv (StarCalc): values ",
        "MS Excel 97, password: runs ",
        `MS Excel 97: runs ${SECRETS}`,
        "calc8, password: runs ",
        "Calc MS Excel 2007 XML, password: runs ",
        `Calc MS Excel 2007 XML: runs ${SECRETS}`,
        `OpenDocument Spreadsheet Flat XML: runs ${SECRETS}`,
      ]),
    );
  },
  180_000,
);

test("a save leaves no style or property of CalcPy's code in the open document", async () => {
  const book = await withSecrets();
  await book.saveAs(newFile("first.xlsx"));
  await book.saveAs(newFile("second.ods"));
  await book.set("B1", 1);
  await book.save();
  const saved = parts(new URL(await book.model.as("frame.XStorable").getLocation()).pathname);
  expect([
    `${saved["meta.xml"]}${saved["styles.xml"]}`.match(/CalcPy (key|sealed|code)/g),
    await book.isModified(),
  ]).toEqual([null, false]);
});

test.each(["xlsx", "ods"])("the engine dies as a save to .%s starts, and the file has the code", async (extension) => {
  const book = await withSecrets();
  process.kill(calc.engines[0], "SIGKILL");
  const path = await book.saveAs(newFile(`out.${extension}`));
  await book.close();
  expect(await runsAgain(path, {})).toBe(true);
});

test("code that came in a property is still there after a cell is stored and the engine has died", async () => {
  const book = await withSecrets();
  const [engine] = calc.engines;
  process.kill(engine, "SIGKILL");
  await expect.poll(() => calc.engines.filter((pid) => pid !== engine).length).toBe(1);
  await book.set("B1", py("a"));
  await expect.poll(() => book.value("B1")).toBe(13);
});

describe("replaced code", () => {
  const OLD = "password = 'hunter2'\nlen(password)";
  async function replaced(book: Book, name: string) {
    await book.store("F1", `# Sign in\n${OLD}`);
    await book.saveAs(newFile(name));
    await book.store("F1", "# Sign in\n7");
    await book.save();
    return new URL(await book.model.as("frame.XStorable").getLocation()).pathname;
  }

  test.each(["own.ods", "own.xlsx"])("is gone from %s, though a sheet has a colour scale", async (name) => {
    const code = "limit = 5\nlimit";
    const path = storing(PLACES["a colour scale"](newFile("in.fods"), `@${snippetId(code)}`), {
      [`${snippetId(code)}.py`]: code,
    });
    const saved = givenAway(await replaced(await calc.open(path), name));
    expect([saved.includes("hunter2"), saved.includes(code)]).toEqual([false, true]);
  });

  describe("that computed code may name", () => {
    const desk = useCalc({ ...TRUSTING, visible: true });

    test("is listed by Review Code, which removes it", async () => {
      const book = await desk.blank({ A1: '=PY(TRIM("1"))' });
      const path = await replaced(book, "own.ods");
      expect(givenAway(path)).toContain("hunter2");
      await book.focus();
      await book.dispatch("org.calcpy:review");
      await desk.screen.focus("Review Code");
      await expect.poll(() => textOnScreen(desk)).toContain(`which computed code can name\n# Sign in\n${OLD}`);
      desk.screen.shoot("unused-code");
      await click(desk, "Remove Unused");
      await click(desk, "Yes");
      await expect.poll(() => book.isModified()).toBe(true);
      await book.save();
      expect([givenAway(path).includes("hunter2"), givenAway(path).includes("# Sign in\n7")]).toEqual([false, true]);
    });
  });
});

describe("what cannot be read", () => {
  const desk = useCalc({ visible: true });
  const packed = packCode({ "startup.py": "rate = 2 # a comment that makes it long enough to be cut" });
  const COPIES = {
    "is damaged": packed.slice(0, 30),
    "was saved by a newer CalcPy": packed.replace("1:", "2:"),
  };

  test.each(Object.keys(COPIES))("a property that %s is kept beside new code, with a message", async (why) => {
    const book = await desk.open(withProperty(fods(newFile("in.fods"), [[1]]), "CalcPy code", COPIES[why]));
    await book.focus();
    await expect.poll(() => textOnScreen(desk)).toContain(`"CalcPy code" ${why}`);
    desk.screen.shoot("unreadable-code");
    await book.dispatch("org.calcpy:trust");
    await book.store("B1", "added = 1\nadded");
    for (const name of ["out.xlsx", "out.ods"]) {
      const saved = givenAway(await book.saveAs(newFile(name)));
      expect([saved.includes(`>${COPIES[why]}<`), saved.includes("added = 1\nadded")]).toEqual([true, true]);
    }
  });

  test("a sealed copy whose key style was deleted is kept, and the cell says why it fails", async () => {
    const first = await withSecrets();
    const path = await first.saveCopy(newFile("keyless.xlsx"));
    editZip(path, { "xl/styles.xml": (xml) => xml.replace(/CalcPy key k/, "Other k") });
    const sealed = (file) => parts(file)["docProps/custom.xml"].match(/"CalcPy sealed[^>]*><vt:lpwstr>[^<]*/g);
    const book = await calc.open(path);
    expect(await book.error("A1")).toContain('needs the cell style "CalcPy key');
    expect(sealed(await book.saveCopy(newFile("again.xlsx")))).toEqual(expect.arrayContaining(sealed(path)));
  });

  test("a folder of a later version comes back byte for byte from an .xlsx, and cannot be changed", async () => {
    const path = await (await withSecrets()).saveCopy(newFile("later.ods"));
    editZip(path, {
      "META-INF/manifest.xml": (xml) => xml.replace("calcpy;version=1", "calcpy;version=7"),
      "meta.xml": (xml) => xml.replace(/<meta:user-defined.*<\/meta:user-defined>/s, ""),
    });
    const stored = (file) =>
      Object.entries(parts(file))
        .filter(([name]) => /^Scripts.*py$/.test(name))
        .sort();
    const book = await (await calc.open(path)).reopen(newFile("trip.xlsx"));
    await book.set("B1", py("a"));
    expect([await book.error("A1"), await book.value("B1")]).toEqual([
      expect.stringContaining("newer CalcPy"),
      "#NAME?",
    ]);
    const back = await book.saveAs(newFile("back.ods"));
    expect([stored(back), parts(back)["META-INF/manifest.xml"].includes("version=7")]).toEqual([stored(path), true]);
  });
});
