/** Code is never lost. */
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { snippetId } from "../../../src/cells/snippets.ts";
import { create, propertyValues } from "../../../src/uno/helpers.ts";
import { Any } from "../../../src/urp/types.ts";
import { Calc, py, useCalc } from "../../support/calc.ts";
import { editZip, parts } from "../../support/files.ts";

const calc = useCalc({ env: { CALCPY_TRUST: "all" } });
let count = 0;
/** Different in every test, so that no test finds another's snippet. */
const unique = (last = "6 * 7") => `# Grüße "${++count}" <&>\n${last}`;
const stored = (path) => Object.keys(parts(path)).filter((name) => /^Scripts.*[^/]$/.test(name));
const pathOf = (code) => `Scripts/calcpy/${snippetId(code)}.py`;

/** In another office, which has never seen the snippet. */
async function valueElsewhere(path, address = "A1", options = {}) {
  const book = await other.open(path, options);
  await book.recalculate();
  return book.value(address);
}
const other = useCalc({ env: { CALCPY_TRUST: "all" } });

test("Save As, Save and Save a Copy store exactly the snippets in use", async () => {
  const [first, second] = [unique(), unique("43")];
  const book = await calc.blank();
  await book.store("A1", first);
  expect(await book.value("A1")).toBe(42);
  const path = await book.saveAs("saved.ods");
  expect([stored(path), parts(path)[pathOf(first)], await book.isModified()]).toEqual([[pathOf(first)], first, false]);
  await book.store("A1", second);
  await book.save();
  expect([stored(path), parts(path)["meta.xml"].includes("CalcPy")]).toEqual([[pathOf(second)], false]);
  await book.undo();
  expect(await book.value("A1")).toBe(42);
  expect(await valueElsewhere(await book.saveCopy("copy.ods"))).toBe(42);
  await book.redo();
  expect(await book.value("A1")).toBe(43);
  await book.set("A1", py("1"));
  await book.save();
  expect(Object.keys(parts(path)).filter((name) => name.startsWith("Scripts"))).toEqual([]);
  expect(parts(path)["META-INF/manifest.xml"]).not.toContain("Scripts");
});

test("a password protects the code too", async () => {
  const book = await calc.blank();
  await book.store("A1", unique("len('the secret word') + 27"));
  const path = await book.saveAs("locked.ods", { Password: "pw" });
  expect(Object.values(parts(path)).join()).not.toContain("the secret word");
  // An external editor would ask first, so this code comes from another workbook.
  const source = await calc.blank();
  await source.store("A1", unique("len('another secret')"));
  await book.set("A2", await source.formula("A1"));
  await expect.poll(() => book.value("A2")).toBe(14);
  await book.save();
  expect(Object.values(parts(path)).join()).not.toContain("secret");
  await book.close();
  expect([await valueElsewhere(path, "A1", { Password: "pw" }), await other.books[0].value("A2")]).toEqual([42, 14]);
});

test.each(["xlsx", "fods"])("a trip through .%s, which has no Scripts folder, and back to .ods", async (extension) => {
  const code = unique(`'${"x".repeat(3000)}' and 42`);
  const book = await calc.blank();
  await book.store("A1", code);
  const path = await book.saveAs(`trip.${extension}`);
  await book.store("A2", unique("2"));
  await book.save();
  await book.close();
  expect([await valueElsewhere(path), await other.books[0].value("A2")]).toEqual([42, 2]);
  expect(stored(await other.books[0].saveAs("back.ods"))).toContain(pathOf(code));
});

test("copy, fill, cut and sort; editing a copy leaves the original alone", async () => {
  const book = await calc.blank({ "A1:A3": [[3], [2], [1]] });
  await book.store("B1", unique("xl('A1') * 10"));
  await book.fillDown("B1:B3");
  await book.move("B3", "C3");
  const SortFields = new Any("[]com.sun.star.table.TableSortField", [{ Field: 0, IsAscending: true }]);
  await (await book.range("A1:B2")).as("util.XSortable").sort(propertyValues({ SortFields, ContainsHeader: false }));
  expect(await book.values("B1:B2", "C3")).toEqual([20, 30, 10]);
  const file = await book.store("B2", unique("-xl('A2')"));
  expect(await book.values("B1:B2", "C3")).toEqual([20, -3, 10]);
  writeFileSync(file, unique("xl('A2') + 0.5"));
  await expect.poll(() => book.value("B2")).toBe(3.5);
  expect(readFileSync(join(dirname(file), "__builtins__.pyi"), "utf8")).toContain("def xl(");
});

test("a function keeps the range of the cell that defines it", async () => {
  const book = await calc.blank({ A1: 1, A2: 2 });
  await book.store("B1", "def first():\n    return xl('A1')");
  await book.store("B2", "first() * 10 + xl('A2')");
  await book.set("A1", 3);
  expect(await book.value("B2")).toBe(32);
});

test("a cell or a sheet copied to another document takes its code along", async () => {
  const source = await calc.blank();
  await source.store("A1", unique());
  await source.addSheet("Extra");
  await source.store("Extra.A500", unique("7"));
  const [target, controller] = [await calc.blank(), await source.controller()];
  await source.goTo("$Sheet1.A1".replace("Sheet1", (await (await source.sheets()).getElementNames())[0]));
  const copied = await controller.as("datatransfer.XTransferableSupplier").getTransferable();
  await (await target.controller()).as("datatransfer.XTransferableSupplier").insertTransferable(copied);
  await target.importSheet(source, "Extra", 1);
  await source.close();
  const path = await target.saveAs("target.ods");
  await target.close();
  expect([await valueElsewhere(path), await other.books[0].value("Extra.A500")]).toEqual([42, 7]);
});

test("what crash recovery saves has the code", async () => {
  const book = await calc.blank();
  await book.store("A1", unique());
  const path = calc.path("recovery.ods");
  await book.model
    .as("document.XDocumentRecovery")
    .storeToRecoveryFile(`file://${path}`, propertyValues({ FilterName: "calc8" }));
  const recovered = await create(other.office.context, "sheet.SpreadsheetDocument", "document.XDocumentRecovery");
  await recovered.recoverFromFile(`file://${path}`, "", propertyValues({ FilterName: "calc8" }));
  const sheet = await (await recovered.as("sheet.XSpreadsheetDocument").getSheets())
    .as("container.XIndexAccess")
    .getByIndex(0);
  expect(await (await (sheet as any).as("table.XCellRange").getCellByPosition(0, 0)).getValue()).toBe(42);
  await recovered.as("util.XCloseable").close(true);
});

test.each(["ods", "xlsx"])("an .%s survives a LibreOffice without CalcPy", async (extension) => {
  const book = await calc.blank({ A3: py("[1, 2]") });
  await book.store("A1", unique("6 * xl('B1')"));
  await book.set("B1", 7);
  const path = await book.saveAs(`plain.${extension}`);
  await book.close();
  const plain = await new Calc({ withoutCalcPy: true }).start();
  try {
    const opened = await plain.open(path);
    await opened.set("C1", "edited");
    await opened.save();
    expect(plain.engines).toEqual([]);
  } finally {
    await plain.stop();
  }
  expect([await valueElsewhere(path), await other.books[0].values("A3:A4", "C1")]).toEqual([42, [1, 2, "edited"]]);
});

test("a missing or altered snippet gives an error that says so", async () => {
  const [gone, altered] = [unique(), unique()];
  const book = await calc.blank();
  await book.store("A1", gone);
  await book.store("A2", altered);
  const path = await book.saveCopy("damaged.ods");
  editZip(path, {
    [pathOf(gone)]: () => undefined,
    [pathOf(altered)]: () => "666",
    "META-INF/manifest.xml": (text) => text.replace(new RegExp(`<[^<]*${snippetId(gone)}[^>]*>`), ""),
  });
  expect(await valueElsewhere(path)).toBe("#NAME?");
  expect([await other.books[0].error("A1"), await other.books[0].error("A2")]).toEqual([
    expect.stringContaining(`${snippetId(gone)} is missing from this document`),
    expect.stringContaining("has a text that does not match its ID"),
  ]);
});

test("a document is unmodified after saving, although it keeps old code for undo", async () => {
  const book = await calc.blank({ A1: py("1") });
  await book.store("A1", "x = 1\nx + 1");
  await book.store("A1", "x = 1\nx + 2");
  await book.saveAs("unmodified.ods");
  expect(await book.isModified()).toBe(false);
  await book.set("B1", 1);
  await book.save();
  expect(await book.isModified()).toBe(false);
});
