/** The quick ways to read formulas and values, against plain ones. */
import { expect, test } from "vitest";
import { Kind } from "../../../src/notebook/values.ts";
import { areaName, cellName, columnName, contains, corner, size } from "../../../src/sheet/area.ts";
import { Document } from "../../../src/sheet/document.ts";
import { callsPython } from "../../../src/sheet/formulas/formula.ts";
import { RangeReader } from "../../../src/sheet/ranges.ts";
import { scanDocument, scanFormulas } from "../../../src/sheet/scan.ts";
import { byName, createIn, set } from "../../../src/uno/helpers.ts";
import { long } from "../../../src/uno/types.ts";
import { Calc, useCalc } from "../../support/calc.ts";
import { seeded } from "../../support/random.ts";

const calc = useCalc();
const SEEDS = Number(process.env.CALCPY_SCAN_SEEDS ?? 8);
const WANTED = /PYERROR\(|EDATE\(|TODAY\(|"wanted"|WANTED_NAME|_xlws\.py\(/;

/** Each second formula is wanted, and differs from the first in one token. `@` is a relative reference. */
const PAIRS = [
  ["=PY.REF(@)", "=PY.ERROR(@)"],
  ["=EOMONTH(@;1)", "=EDATE(@;1)"],
  ["=PI()+@", "=TODAY()+@"],
  ['=LEN("other")+@', '=LEN("wanted")+@'],
  ['=LEN("WANTED")+@', '=LEN("wanted")+@'],
  ['=COUNTA({"other";1})+@', '=COUNTA({"wanted";1})+@'],
  ['=IF(@;"other";1)', '=IF(@;"wanted";1)'],
  ["=OTHER_NAME+@", "=WANTED_NAME+@"],
  ["=_xlfn._xlws.other(0;0)", "=_xlfn._xlws.py(0;0)"],
];

async function documentOf(book) {
  const document = new Document({ context: calc.office.context } as any, book.model);
  await document.refreshSheets();
  return document;
}

async function withNames() {
  const book = await calc.blank();
  await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(false);
  await set(book.model, { IsAdjustHeightEnabled: false });
  await book.name("OTHER_NAME", "1");
  await book.name("WANTED_NAME", "2");
  await book.addSheet("Inputs");
  return book;
}

const at = (formula, spot) => formula.replace("@", `$Inputs.${cellName(spot)}`);
const line = ({ formula, array, ...spot }: any) =>
  `${spot.sheet}.${array ? areaName(array) : cellName(spot)} ${formula}`;

async function fill(document, area, formula) {
  await (await document.cell(corner(area))).setFormula(at(formula, corner(area)));
  const series = async (part) => (await document.range(part)).as("sheet.XCellSeries");
  if (area.right > area.left) await (await series({ ...area, bottom: area.top })).fillAuto(1, 1);
  if (area.bottom > area.top) await (await series(area)).fillAuto(0, 1);
}

async function filterOut(book, address) {
  const range = (await book.range(address)).as("sheet.XSheetFilterable");
  const filter = await range.createFilterDescriptor(true);
  await filter.setFilterFields([
    { Connection: 0, Field: 0, Operator: 2, IsNumeric: true, NumericValue: -1, StringValue: "" },
  ]);
  await range.filter(filter);
}

/** Every formula, by a plain read of all that is used. `arrays` are the array formulas that the test has entered. */
async function plainScan(document, arrays) {
  const found: any[] = [];
  for (const sheet of document.names.keys()) {
    const used = await document.usedArea(sheet);
    const rows = await (await document.range(used)).as("sheet.XCellRangeFormula").getFormulaArray();
    for (const [row, texts] of rows.entries()) {
      for (const [column, formula] of texts.entries()) {
        const spot = { sheet, row, column };
        const array = formula.startsWith("{=") && arrays.find((each) => contains(each, spot));
        if (formula.startsWith("=")) found.push({ ...spot, formula });
        else if (array && array.top === row && array.left === column)
          found.push({ ...spot, formula: formula.slice(1, -1), array });
      }
    }
  }
  return found;
}

test.each(["down", "across"])("one token sets a formula apart from those filled %s", async (way) => {
  const book = await withNames();
  const document = await documentOf(book);
  const spot = (lane, step) =>
    way === "down" ? { sheet: 0, row: step, column: lane } : { sheet: 0, row: lane, column: step };
  const expected: string[] = [];
  for (const [lane, [other, wanted]] of PAIRS.entries()) {
    const [end, odd] = [spot(lane, 999), spot(lane, 500 + lane)];
    const { row: top, column: left } = spot(lane, 0);
    await fill(document, { sheet: 0, top, left, bottom: end.row, right: end.column }, other);
    await (await document.cell(odd)).setFormula(at(wanted, odd));
    expected.push(cellName(odd));
  }
  const found = async (each) => (await scanDocument(each, WANTED)).cells.map(cellName).sort();
  expect(await found(document)).toEqual(expected.sort());
  expect(await found(await documentOf(await book.reopen()))).toEqual(expected);
});

test("copies of a formula that is not wanted are not read", async () => {
  const book = await calc.blank({ A1: "=B1*2" });
  await book.fillDown("A1:A50000");
  let shown = 0;
  await scanDocument(await documentOf(book), { test: () => ++shown < 0 });
  expect(shown).toBeLessThan(500);
});

test.each(Array.from({ length: SEEDS }, (_, seed) => seed))("a scan equals a plain read, seed %i", async (seed) => {
  const { below, pick } = seeded(seed);
  const book = await withNames();
  await book.addSheet("Hidden", 1);
  const document = await documentOf(book);
  const [rows, columns] = pick([
    [6000, 8],
    [1500, 30],
    [40, 900],
    [200, 200],
  ]);
  const anyArea = (high = rows, wide = columns) => {
    const [height, width] = [1 + below(Math.min(high, rows)), 1 + below(Math.min(wide, columns))];
    const [top, left] = [below(rows - height + 1), below(columns - width + 1)];
    return { sheet: below(2), top, left, bottom: top + height - 1, right: left + width - 1 };
  };
  const pair = pick(PAIRS);
  for (const sheet of [0, 1])
    await fill(document, { sheet, top: 0, left: 0, bottom: rows - 1, right: columns - 1 }, pair[0]);
  for (let i = 0; i < 4; i++) await fill(document, anyArea(), pick(PAIRS)[below(4) ? 0 : 1]);
  for (let i = 0; i < 40; i++) {
    const area = i % 8 ? anyArea(3, 3) : anyArea(300, 40);
    const what = pick([pair[1], pair[1], pick(PAIRS)[1], "=1+@", "", "7", `'="wanted"`, '{="wanted"}']);
    if (what.startsWith("=")) await fill(document, area, what);
    else if (what) await (await document.cell(corner(area))).as("text.XTextRange").setString(what);
    else await (await document.range(area)).as("sheet.XSheetOperation").clearContents(1 | 4 | 16);
  }
  const arrays: any[] = [];
  for (let i = 0; i < 8; i++) {
    const area = pick([anyArea(1, 1), anyArea(4, 4), anyArea(rows / 3, columns / 2)]);
    const apart = (each) => each.sheet !== area.sheet || each.top > area.bottom || each.bottom < area.top;
    if (!arrays.every(apart)) continue;
    await (await document.range(area)).as("sheet.XArrayFormulaRange").setArrayFormula(pick(['="wanted"', '="other"']));
    arrays.push(area);
  }
  await filterOut(book, `${columnName(columns + 1)}1:${columnName(columns + 1)}${rows >> 1}`);
  const lines = (await document.range(anyArea())).as("table.XColumnRowRange");
  for (const each of [await lines.getRows(), await lines.getColumns()]) await set(each, { IsVisible: false });
  await set(await book.sheet("Hidden"), { IsVisible: false });

  const all = await plainScan(document, arrays);
  const wanted = all.filter(({ formula }) => WANTED.test(formula));
  const { cells, blocks } = await scanDocument(document, WANTED);
  expect(cells.map(line).sort()).toEqual(wanted.map(line).sort());
  expect(all.filter((cell) => !cell.array && !blocks.some((block) => contains(block, cell)))).toEqual([]);
  for (let i = 0; i < 6; i++) {
    const area = i % 2 ? anyArea() : { ...anyArea(), left: 0, right: document.extent.right };
    const inside = wanted.filter((cell) => contains(area, cell));
    expect((await scanFormulas(document, area, WANTED)).cells.map(line).sort()).toEqual(inside.map(line).sort());
  }
});

test("a scan calculates nothing", async () => {
  // Out of sight, because Calc calculates what it paints, even with no display.
  const book = await calc.blank({ A1: 1, B500: "=$A$1", C500: "=B500" });
  await book.fillDown("B500:C3000");
  await book.set("C2000", '=IF(B2000;B2000;"wanted")');
  await book.setArray("D500:D3000", '=IF(B500:B3000;B500:B3000;"wanted")');
  const document = await documentOf(book);
  const calculatable = book.model.as("sheet.XCalculatable");
  const shownAfter = async (input, look) => {
    await calculatable.enableAutomaticCalculation(true);
    await book.set("A1", input);
    await look();
    // With AutoCalculate off, a cell that is still due shows its old value.
    await calculatable.enableAutomaticCalculation(false);
    return [...new Set((await book.rows("B500:D3000")).flat())];
  };
  await document.withFixedRowHeights(async () => {
    expect(await shownAfter(2, () => book.rows("B500:D3000"))).toEqual([2]);
    const scan = async () => expect((await scanDocument(document, WANTED)).cells).toHaveLength(2);
    expect(await shownAfter(3, scan)).toEqual([2]);
  });
});

test("a range has the kinds that its cells have one by one", async () => {
  const { below, pick } = seeded(1);
  const book = await calc.blank({ "A1:D12": Array.from({ length: 12 }, (_, row) => [1, 0, row + 0.5, "x"]) });
  const document = await documentOf(book);
  const reader = new RangeReader(document);
  const anyArea = () => {
    const [top, left] = [below(12), below(4)];
    return { sheet: 0, top, left, bottom: Math.min(11, top + below(4)), right: Math.min(3, left + below(3)) };
  };
  const styles = await byName(await book.model.as("style.XStyleFamiliesSupplier").getStyleFamilies(), "CellStyles");
  const dated = await createIn(book.model, "style.CellStyle");
  await styles?.as("container.XNameContainer").insertByName("Dated", dated);
  const keys = [0];
  for (const code of ["0.00", "YYYY-MM-DD", "HH:MM", "[HH]:MM", "BOOLEAN"]) keys.push(await document.formatKey(code));
  await set(dated, { NumberFormat: long(keys[2]) });
  const seen = new Set<Kind>();
  for (let step = 0; step < 150; step++) {
    const range = await document.range(anyArea());
    const change = pick([
      { NumberFormat: long(pick(keys)) },
      { NumberFormat: long(0) },
      { CellStyle: "Dated" },
      {},
      {},
    ]);
    if (Object.keys(change).length > 0) await set(range, change);
    else await range.as("sheet.XSheetOperation").clearContents(32 | 64);
    if (step === 100) await set((await byName(styles as any, "Default")) as any, { NumberFormat: long(keys[3]) });
    for (const area of [anyArea(), anyArea()].filter((each) => size(each) > 1)) {
      const expected: Kind[] = [];
      for (let left = area.left; left <= area.right; left++)
        for (let top = area.top; top <= area.bottom; top++)
          expected.push((await reader.read({ sheet: 0, top, left, bottom: top, right: left })).kinds[0]);
      expect([...(await reader.read(area)).kinds], `step ${step}`).toEqual(expected);
      for (const kind of expected) seen.add(kind);
    }
  }
  expect(seen).toEqual(new Set([Kind.Number, Kind.Text, Kind.DateTime, Kind.Time, Kind.Duration, Kind.Boolean]));
});

test("opening a file starts the engine only if it has Python, wherever that hides", async () => {
  const book = await calc.blank({ A1: '=LEN("copy(")+C1', B1: "=A1", B3002: "py(", B3004: "=1" });
  await book.fillDown("A1:B3000");
  const plain = await book.saveCopy("plain.ods");
  // Calc never calls this one, so only the loader's search can find it.
  await book.set("B2000", "=_xlfn._xlws.py(0;0)");
  await filterOut(book, "D1:D3000");
  const hiding = await book.saveCopy("hiding.ods");
  const fresh = await new Calc().start();
  try {
    await fresh.open(plain);
    expect(fresh.engines).toEqual([]);
    await fresh.open(hiding);
    await expect.poll(() => fresh.engines.length).toBe(1);
  } finally {
    await fresh.stop();
  }
});

test("a Python call is found as Calc writes it, and no text or other name passes for one", async () => {
  const book = await calc.blank({ A1: '=PY ("x = 6")', A2: '=PY("x * 7")', B1: '=A2&" JPY(net)"', B2: "=ENTROPY(1)" });
  await expect.poll(() => book.values("A2", "B1")).toEqual([42, "42 JPY(net)"]);
  const { cells } = await scanDocument(await documentOf(book), { test: callsPython });
  expect(cells.map(cellName).sort()).toEqual(["A1", "A2"]);
});
