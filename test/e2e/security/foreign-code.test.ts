import { describe, expect, test } from "vitest";
import { get } from "../../../src/uno/helpers.ts";
import { type Book, type Calc, py, url, useCalc } from "../../support/calc.ts";
import { marker, newFile } from "../../support/markers.ts";
import { exercise, PLACES } from "../../support/places.ts";

const transfer = async (book) => (await book.controller()).as("datatransfer.XTransferableSupplier");
const link = async (path, target) =>
  (await target.sheet("In")).as("sheet.XSheetLinkable").link(url(path), "Sheet1", "", "", 1);

/** Each brings the file's first sheet, or its A1:C1, into the workbook. */
const WAYS: Record<string, (calc: Calc, path: string, target: Book) => Promise<unknown>> = {
  async paste(calc, path, target) {
    const source = await calc.open(path);
    await source.select("A1:C1");
    const copied = await (await transfer(source)).getTransferable();
    await target.select("In.A1");
    await (await transfer(target)).insertTransferable(copied);
    await source.close();
  },
  async "a copied sheet"(calc, path, target) {
    const source = await calc.open(path);
    await target.importSheet(source, "Sheet1", 2);
    await source.close();
  },
  "a linked sheet": (_calc, path, target) => link(path, target),
  async "a sheet from a file"(_calc, path, target) {
    await link(path, target);
    await (await target.sheet("In")).as("sheet.XSheetLinkable").setLinkMode(0);
  },
  async "a link to external data"(_calc, path, target) {
    const links = (await get<any>(target.model, "AreaLinks")).as("sheet.XAreaLinks");
    await links.insertAtPosition({ Sheet: 1, Column: 0, Row: 0 }, url(path), "$Sheet1.$A$1:$C$1", "", "");
  },
};

/** What Calc does not carry over, so that there is nothing to refuse or to trust. */
const staysBehind = (place: string, way: string) =>
  place === "a tracked change" || (place === "a hidden sheet" && way === "paste");

const combinations = Object.keys(PLACES).flatMap((place, p) =>
  Object.keys(WAYS).flatMap((way, w) =>
    [false, true].flatMap((window) =>
      [true, false].map((automatic) => ({
        place,
        way,
        window,
        automatic,
        turn: p + w + 2 * Number(window) + Number(automatic),
      })),
    ),
  ),
);
// Each pair of place and way gets one of the four circumstances in turn, or all of them in `make soak`.
const chosen = combinations.filter(({ turn }) => process.env.CALCPY_TEST_ALL || turn % 4 === 0);

describe.each([
  { where: "off screen", window: false },
  { where: "on screen", window: true },
])("$where", ({ window }) => {
  const calc = useCalc({ visible: window, settings: { "/org.openoffice.Office.Calc/Content/Update/Link": 0 } });
  const cases = chosen.filter((each) => each.window === window && !staysBehind(each.place, each.way));

  test.each(cases)("$place, by $way, AutoCalculate $automatic", async ({ place, way, automatic }) => {
    const { code, ran } = marker();
    const target = await calc.blank({ A1: py(`6 * 7 # ${place}, ${way}, ${automatic}`) });
    await target.addSheet("In");
    await target.model.as("sheet.XCalculatable").enableAutomaticCalculation(automatic);
    await WAYS[way](calc, PLACES[place](newFile("theirs.fods"), code), target);
    // Saving comes first, so that it has to find the code by itself.
    const [copy, saved] = [await target.saveCopy(newFile("copy.ods")), await target.saveAs(newFile("own.ods"))];
    await exercise(target);
    expect([ran(), await target.value("A1")]).toEqual([false, 42]);
    await target.close();
    await exercise(await calc.open(copy));
    const reopened = await calc.open(saved);
    // Only then does Calc evaluate rules.
    await reopened.model.as("sheet.XCalculatable").enableAutomaticCalculation(true);
    await exercise(reopened);
    expect(ran()).toBe(false);
    await reopened.dispatch("org.calcpy:trust");
    await exercise(reopened);
    await expect.poll(ran).toBe(true);
  });
});

describe("a file whose only Python is in", () => {
  const calc = useCalc();

  test.each(Object.keys(PLACES))("%s runs nothing, not even what is typed, until Trust", async (place) => {
    const { code, ran } = marker();
    const book = await calc.open(PLACES[place](newFile("theirs.fods"), code));
    await exercise(book);
    await book.set("E5", py("6 * 7"));
    expect([ran(), await book.value("E5")]).toEqual([false, "#N/A"]);
    await book.dispatch("org.calcpy:trust");
    expect(await book.value("E5")).toBe(42);
    if (/name|cell|computed/.test(place)) expect(await book.value("A1")).toBe(1);
  });
});
