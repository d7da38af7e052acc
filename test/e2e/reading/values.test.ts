/** What only Calc can confirm of conversions: how it shows values, reads format codes, hides rows and draws an SVG. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { get, set } from "../../../src/uno/helpers.ts";
import { py, pyObject, scratchFolder, useCalc } from "../../support/calc.ts";
import { useKernel } from "../../support/outcomes.ts";

const calc = useCalc();
const kernel = useKernel();

test("dates show the day that Python meant, and come back as it", async () => {
  const book = await calc.blank({
    A1: py("pd.Period('2025-05').end_time"),
    A2: py("import datetime\ndatetime.date(1492, 10, 12)"),
    A3: '=DATEVALUE("1492-10-12")',
    A4: py("pd.Period('2025-05-31 10', 'h').end_time"),
  });
  await book.format("A1:A4", "YYYY-MM-DD HH:MM:SS");
  await book.set("B1", py("' '.join(str(each.date()) for each in data)", "PY.REF(A1:A3)"));
  await expect
    .poll(() => Promise.all(["A1", "A2", "A4", "B1"].map((cell) => book.text(cell))))
    .toEqual(["2025-05-31 23:59:59", "1492-10-12 00:00:00", "2025-05-31 10:59:59", "2025-05-31 1492-10-12 1492-10-12"]);
});

test("hours in a column of clock times are of one type", async () => {
  const book = await calc.blank({ "A1:A2": [[0.25], [1.25]] });
  await book.format("A1:A2", "HH:MM");
  await book.set("B1", py("sum(each.total_seconds() for each in data) / 3600", "PY.REF(A1:A2)"));
  await book.set("B2", py("xl('A1:A2')[0].sum()"));
  expect(await book.values("B1:B2")).toEqual([36, 1.5]);
});

test("Calc's functions take a complex result", async () => {
  const book = await calc.blank({ A1: py("np.sqrt(-4+0j) + 1"), B1: "=IMAGINARY(A1)", B2: "=IMREAL(A1)" });
  await book.set("B3", py("calc.fn.IMAGINARY(1e-7 - 2.5e20j)"));
  expect(await book.values("B1:B3")).toEqual([2, 1, -2.5e20]);
});

test("#N/A from calc.fn is #N/A in the sheet, and a NaN in Python", async () => {
  const book = await calc.blank({
    A1: py("calc.fn.NA()"),
    A2: py("calc.fn.MATCH(5, [1], 0) + 1"),
    A3: py("pd.isna(calc.fn.NA())"),
    A4: py("calc.fn.SUM([2, calc.fn.NA()])"),
    B1: py("pd.Series([1, calc.fn.NA(), None])"),
    C1: py("calc.fn.MATCH([1, 4], [1], 0)"),
  });
  await expect
    .poll(() => book.values("A1:A4", "B1:B3", "C1:C2"))
    .toEqual(["#N/A", "#N/A", 1, 2, 1, "#N/A", "", 1, "#N/A"]);
});

test("Calc shows a Styler's format codes as Python writes the values", async () => {
  const book = await calc.blank();
  const numbers = ["{:,.2f}", "{:.1%}", "{:.1f}%", "{:.2e}", "{:+.1f}", "€{:,.0f}", '{:.1f}"\\\\; [RED]0 E+ @*_'];
  const cases = [
    ...numbers.map((template) => ["[1234.56, -7.26, 0]", `'${template}'.format`]),
    ["[1234567, -7654321]", "lambda v: f'{v / 1e6:.1f}M'"],
    ["[1.5]", `'"{:.1f}" in'.format`],
    ["[1.5, -1.5]", "'{:.1f}; [RED]0 E+ @*_'.format"],
    ["[7, 1234]", "'No. {:05d}'.format"],
    ["[1, -1]", "lambda v: 'up' if v > 0 else 'down'"],
    ...["%a %d %B %Y", "%m/%d/%y at %I:%M %p", "%H:%M:%S"].map((template) => [
      "pd.to_datetime(['2025-03-09 18:07:06'])",
      `'{:${template}}'.format`,
    ]),
  ];
  for (const [values, formatter] of cases) {
    const { grid } = await kernel.outcome(`pd.DataFrame({'v': ${values}}).style.format(${formatter})`);
    const written = (await kernel.outcome(`list(map(${formatter}, ${values}))`)).grid?.texts;
    const shown: string[] = [];
    for (const { top, bottom, format } of grid?.looks ?? []) {
      await book.format("A1", format);
      for (const number of grid?.numbers.subarray(top, bottom + 1) ?? []) {
        await book.set("A1", number);
        shown.push((await book.text("A1")).replace(/E(?=[-+]\d)/, "e"));
      }
    }
    expect(shown).toEqual(written);
  }
});

describe("xl(visible=True)", () => {
  const TABLE = [["n", "name"], ...[1, 2, 4, 8].map((n) => [n, `#${n}`])];
  const summary = (reference: string) =>
    `_t = xl('${reference}', headers=True, visible=True); f"{_t.n.sum()} {''.join(_t.name)}"`;
  const show = async (book, rows: string, IsVisible: boolean) =>
    set(await (await book.range(rows)).as("table.XColumnRowRange").getRows(), { IsVisible });

  test.each([
    ["an address", py(summary("A10:B14"))],
    ["a database range", py(summary("Sales"))],
    ["the editor's reference", py(summary("%1"), "PY.REF(A10:B14)")],
  ])("follows hiding, showing and filtering, for %s", async (_, formula) => {
    const book = await calc.blank({ "A10:B14": TABLE });
    await book.table("Sales", "A10:B14");
    await book.set("D1", formula);
    const shows = (text: string) => expect.poll(() => book.value("D1")).toBe(text);
    await shows("15 #1#2#4#8");
    await show(book, "A10:A12", false);
    await shows("12 #4#8");
    await show(book, "A10:A12", true);
    await shows("15 #1#2#4#8");
    const filterable = (await book.range("A10:B14")).as("sheet.XSheetFilterable");
    const filter = await filterable.createFilterDescriptor(true);
    await set(filter, { ContainsHeader: true });
    for (const [wanted, text] of [
      [2, "2 #2"],
      [3, "0.0 "],
    ]) {
      const EQUAL = 2;
      await filter.setFilterFields([
        { Connection: 0, Field: 0, Operator: EQUAL, IsNumeric: true, NumericValue: wanted, StringValue: "" },
      ]);
      await filterable.filter(filter);
      await shows(text);
    }
    await book.undo();
    await shows("2 #2");
  });

  test("follows a reference that moves, and runs only when its own rows change", async () => {
    const runs = calc.tracer();
    const book = await calc.blank({
      "A10:B14": TABLE,
      D1: py(`${runs.mark("run")}; ${summary("%1")}`, "PY.REF(A10:B14)"),
    });
    await (await book.allRows()).insertByIndex(2, 20);
    await show(book, "A34", false);
    await expect.poll(() => book.value("D1")).toBe("7 #1#2#4");
    runs.take();
    await show(book, "A12", false);
    await set(await (await book.range("A1")).as("table.XColumnRowRange").getColumns(), { IsVisible: false });
    expect([await book.value("D1"), runs.take()]).toEqual(["7 #1#2#4", []]);
  });

  test("for whole columns, a spill, single cells in a filled column, and an object", async () => {
    const book = await calc.blank({ "A1:A3": [[1], [2], [4]], C1: py("[1, 2, 4]"), D2: pyObject("[5]") });
    await book.fill({
      F5: py("xl('A:A', visible=True)[0].sum()"),
      F6: py("xl('C1#', False, True)[0].sum()"),
      F7: py("xl('D2', visible=True)[0]"),
      F8: py("repr(xl('%1', visible=True))", "PY.REF(A1)"),
    });
    await book.fillDown("F8:F10");
    await show(book, "A2", false);
    await expect.poll(() => book.values("F5:F10")).toEqual([5, 5, 5, "1", "None", "4"]);
  });
});

test("a cell that misses a file runs again when the new workbook is saved beside it", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "n.txt"), "7");
  const codes = [
    "int(open('n.txt').read())",
    "pd.read_csv('n.txt').columns[0]",
    "float(np.loadtxt('n.txt'))",
    "import os; os.path.getsize('n.txt')",
  ];
  const book = await calc.blank({ "A1:A4": codes.map((code) => [py(code)]) });
  expect(await book.value("A1")).toBe("#VALUE!");
  await book.saveAs(join(folder, "book.ods"));
  await expect.poll(() => book.values("A1:A4")).toEqual([7, "7", 7, 1]);
});

test("an object's SVG is a picture of its size, which is saved with the workbook", async () => {
  const svg = '<svg width="4cm" height="2cm"><circle r="9"/></svg>';
  const first = await calc.blank({ A1: py(`type('Dot', (), {'_repr_svg_': lambda self: '${svg}'})()`) });
  await expect.poll(() => first.pictures()).toHaveLength(1);
  const book = await first.reopen();
  const [picture] = await book.pictures();
  expect([await book.value("A1"), await get(await get(picture, "Graphic"), "MimeType")]).toEqual([
    "<> Image",
    "image/svg+xml",
  ]);
  expect(await picture.as("drawing.XShape").getSize()).toMatchObject({
    Width: expect.closeTo(4000, -1),
    Height: expect.closeTo(2000, -1),
  });
});
