/** What the members of `book` do to a workbook: where data lands, and that each change can be taken back. */
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { areaAt, toAddress } from "../../../src/sheet/area.ts";
import { createIn, get, set, type UnoObject } from "../../../src/uno/helpers.ts";
import { typed } from "../../../src/uno/types.ts";
import { application, runScript, scripts, shapeNames, TRUSTING, undoTitles } from "../../support/applications.ts";
import { type Book, type Calc, py, useCalc } from "../../support/calc.ts";
import { checks } from "../../support/script-checks.ts";

// With this, glibc spoils freed memory, so that using it shows.
const env = { ...TRUSTING.env, MALLOC_PERTURB_: "165" };

const STARTUP = `
import datetime as dt
def error_of(attempt):
    try:
        attempt()
    except Exception as error:
        return str(error)
    return "no error"
def image():
    return __import__("PIL.Image").Image.new("RGB", (40, 20))
`;

const TABLE = {
  "A1:B4": [
    ["Region", "Units"],
    ["north", 1],
    ["south", 2],
    ["north", 3],
  ],
};

/** The script checks that each statement fails with these words. */
const failures = (pairs: Record<string, string>) =>
  Object.entries(pairs)
    .map(([code, words]) => {
      const said = `error_of(lambda: exec(${JSON.stringify(code)}, {**globals(), "s": s, "book": book}))`;
      return `said = ${said}\nassert ${JSON.stringify(words)} in said, (${JSON.stringify(code)}, said)`;
    })
    .join("\n");

async function runIn(calc: Calc, body: string, cells = {}, prepare?: (book: Book) => Promise<unknown>) {
  const book = await application(calc, STARTUP + scripts({ main: body }), cells);
  await prepare?.(book);
  expect(await runScript(book, "main")).toBe("");
  return book;
}

async function filterNorth(book: Book) {
  const table = (await book.range("A1:B4")).as("sheet.XSheetFilterable");
  const filter = await table.createFilterDescriptor(true);
  await set(filter, { ContainsHeader: true });
  await filter.setFilterFields([{ Field: 0, Operator: 2, IsNumeric: false, StringValue: "north" }]);
  await table.filter(filter);
}

describe("a trusted script", () => {
  const calc = useCalc({ env });
  const ran = (body: string, cells = {}, prepare?: (book: Book) => Promise<unknown>) =>
    runIn(calc, body, cells, prepare);

  test.each([
    "if 'Out' in book.sheets: book.sheets['Out'].delete()\nbook.sheets.add('Out').charts.add()",
    "out = book.sheets['Out'] if 'Out' in book.sheets else book.sheets.add('Out')\n[each.delete() for each in out.charts]\nout.charts.add()",
  ])("adds a chart after one was deleted or undone: %s", async (body) => {
    const book = await ran(body);
    expect(await runScript(book, "main")).toBe("");
    await book.undo();
    expect(await runScript(book, "main")).toBe("");
    expect(await shapeNames(await book.reopen(), "Out")).toEqual(["Chart 1"]);
  });

  test.each([
    ["makes it anew", "out = book.sheets.add('Out', after=s)\nout['A1'].value = 1\ndraw(out)"],
    ["copies another in its place", "s['A1'].value = 1\ns.copy(name='Out')['A2'].value = 2"],
  ])("that deletes a sheet with drawings and %s is undone, redone and taken back whole", async (_, rest) => {
    const draw =
      "def draw(sheet): sheet.charts.add(); sheet.pictures.add(image(), name='Logo'); sheet.pictures.add(image())\n";
    const main = `book.sheets['Out'].delete()\n${rest}`;
    const first = "draw(s)\ndraw(book.sheets.add('Out', after=s))";
    const book = await application(calc, STARTUP + draw + scripts({ first, main, failing: `${main}\n1 / 0` }));
    const look = async () => [await book.value("Out.A1"), ...(await shapeNames(book, "Out"))];
    expect(await runScript(book, "first")).toBe("");
    const before = await look();
    expect(before).toEqual(["", "Chart 1", "Logo", "Picture 1"]);
    expect(await runScript(book, "failing")).toContain("ZeroDivisionError");
    expect(await look()).toEqual(before);
    expect(await runScript(book, "main")).toBe("");
    const after = await look();
    expect(after).toEqual([1, ...before.slice(1)]);
    for (let round = 0; round < 2; round++) {
      await book.dispatch(".uno:Undo");
      expect(await look()).toEqual(before);
      await book.dispatch(".uno:Redo");
      expect(await look()).toEqual(after);
    }
  });

  test("counts sheets from 1 to place one", async () => {
    await ran(`
book.sheets.add('First', before=1)
book.sheets.add('Second', after=1)
book.sheets.add('Last', after=3)
s.copy(before=1)
${checks({ "book.sheet_names": "['Sheet1 (2)', 'First', 'Second', 'Sheet1', 'Last']" })}
${failures({
  "book.sheets(0)": "counts from 1",
  "book.sheets.add(before=1, after=1)": "not both",
  "s.range(s['A1'], book.sheets['Last']['B2'])": "is not on the sheet Sheet1",
  "s.range('A1', 'Last!B2')": "is not on the sheet Sheet1",
  "book.sheets['Last'].visible = False; book.sheets['Last'].activate()": "the sheet Last is hidden",
})}`);
  });

  test("deletes by the range's shape", async () => {
    const rows = [
      [7, 8, 9],
      [4, 5, 6],
      [1, 2, 3],
    ];
    const book = await ran("s['A1'].delete()\ns['A2:B2'].delete()", { "A1:C3": rows });
    expect(await book.values("A1:C3")).toEqual([8, 9, "", 1, 2, 6, "", "", 3]);
  });

  test("fills a formula into hidden cells too, and leaves their formats", async () => {
    const body = `
s['C2:C4'].formula = '=B2*2'
s['D2:F2'].formula = '=C2+$B2'
s['H7'].color = '#ff0000'
s['H6:H7'].formula = '=ROW()'
s['J1:K1'].formula = '=SUM(L6#)'
${checks({ "s['H7'].color": "(255, 0, 0)", "s['J1:K1'].value": "[3.0, 7.0]" })}`;
    const book = await ran(body, { ...TABLE, L6: py("[1, 2]"), M6: py("[3, 4]") }, async (book) => {
      await filterNorth(book);
      await set(await (await book.range("E1")).as("table.XColumnRowRange").getColumns(), { IsVisible: false });
    });
    expect(await book.values("C2:C4", "D2:F2", "H6:H7")).toEqual([2, 4, 6, 3, 4, 5, 6, 7]);
  });

  test("writes a number over a boolean", async () => {
    await ran(`
s['A1:E1'].value = True
s['A1'].clear_contents()
s['A1'].value = 17
s['B1'].formula = '=16+1'
s['C1'].type_in('17')
s['D1'].value = [17, False]
s['F1'].formula = '=1=1'
${checks({ "s['A1:F1'].value": "[17.0, 17.0, 17.0, 17.0, False, True]" })}`);
  });

  test("takes Excel's array constants, and Calc's", async () => {
    const formulas = ["=SUM({1,2,3})", "=INDEX({1,2;3,4},2,1)", "=INDEX({5;6},2,1)", "=INDEX({1;2|3;4};2;1)"];
    await ran(`
s['A1'].formula = ${JSON.stringify([...formulas, '=INDEX({"a,b","c;d"},1,2)'])}
s['A2:B2'].formula_array = '={1,2}*2'
book.names.add('Rates', '={1,2;3,4}')
s['C2'].formula = '=INDEX(Rates,2,2)'
${checks({ "s['A1:E1'].value": "[6.0, 3.0, 6.0, 3.0, 'c;d']", "s['A2:C2'].value": "[2.0, 4.0, 4.0]" })}
${checks({ "[s['B2'].formula_array, s['A1'].formula_array]": "['={1;2}*2', None]" })}`);
  });

  test("reads all of a spill that it has just made or resized", async () => {
    await ran(`
s['C1'].value = 3
s['A1'].formula = '=PY("list(range(int(data)))", C1)'
${checks({ "s['A1#'].value": "[0.0, 1.0, 2.0]" })}
s['A1:A3'].name = 'Numbers'
s['C1'].value = 4
${checks({ "s['A1#'].address": "'$A$1:$A$4'" })}
s['C1'].value = 5
${checks({ "s['Numbers'].address": "'$A$1:$A$5'" })}`);
  });

  test("enters a spilling formula again on its next run", async () => {
    const book = await ran(`
s['C1'].value = (s['C1'].value or 1) + 1
s['A1'].formula = '=PY("list(range(int(data)))", C1)'
s['D1'].formula = '=SUM(A1#)'
assert len(s['A1#']) == s['C1'].value`);
    expect(await runScript(book, "main")).toBe("");
    await expect.poll(() => book.values("A1:A4", "D1")).toEqual([0, 1, 2, "", 3]);
    await book.undo();
    await expect.poll(() => book.values("A1:A3", "D1")).toEqual([0, 1, "", 1]);
  });

  test("is told when the selection is not one range", async () => {
    const body = `${failures({ "book.selection": "several areas, A1 and C3" })}\nassert book.sheets.active is s`;
    await ran(body, {}, async (book) => {
      const ranges = (await createIn(book.model, "sheet.SheetCellRanges")).as("sheet.XSheetCellRangeContainer");
      const areas = [0, 2].map((at) => toAddress(areaAt({ sheet: 0, row: at, column: at })));
      await ranges.addRangeAddresses(areas, false);
      await (await book.controller()).as("view.XSelectionSupplier").select(ranges);
    });
  });

  test("is told when a drawing is selected", async () => {
    const bodies = { draw: "s.pictures.add(image())", main: failures({ "book.selection": "a drawing is selected" }) };
    const book = await application(calc, STARTUP + scripts(bodies));
    expect(await runScript(book, "draw")).toBe("");
    await (await book.controller()).as("view.XSelectionSupplier").select((await book.pictures())[0]);
    expect(await runScript(book, "main")).toBe("");
  });

  test("has a selection after a macro has deleted a sheet before the one in view", async () => {
    const book = await ran("book.selection.value = 7", {}, async (book) => {
      for (const name of ["Two", "Three"]) await book.addSheet(name);
      await book.select("Three.A1:B2");
      await (await book.sheets()).removeByName("Two");
    });
    expect(await book.values("Sheet1.A1", "Three.A1")).toEqual(["", 7]);
  });

  test("has the names of sheets too", async () => {
    const book = await ran(`
other = book.sheets.add("Ann's")
s['A1:A2'].name = 'Rate'
other.names.add('Rate', other['B2'])
s['C3'].name = 'Sheet1!Own'
other['B2'].value = 5
other['A1'].formula = '=Rate'
${checks({
  "[each.name for each in book.names]": `['Rate', "'Ann''s'!Rate", 'Sheet1!Own']`,
  "[len(s.names), s.names['own'].refers_to, s['C3'].name.name, s['C4'].name]":
    "[1, '=$Sheet1.$C$3', 'Sheet1!Own', None]",
  "book.names['Rate'].refers_to_range == s['A1:A2']": "True",
  "book.names(2).refers_to_range == other['B2']": "True",
})}
del book.names['Sheet1!Own']
assert not s.names`);
    expect(await book.value("Ann's.A1")).toBe(5);
  });

  test("writes an object's text, a Styler's formats and a Series' header", async () => {
    const book = await ran(`
import pathlib, uuid
key = uuid.UUID(int=1)
s['A1'].value = key
s['B1'].value = [key, pathlib.PurePosixPath('a/b')]
s['D1'].options(index=False, header=False).value = pd.DataFrame({'id': [key]})
s['A2'].value = pd.DataFrame({'Region': ['n', 'n']}).groupby('Region').size()
styler = pd.DataFrame({'v': [0.5, 0.25]}).style.format('{:.1%}').highlight_max(color='#ff0000')
s['A5'].value = styler
s['A9'].options(transpose=True).value = styler
${checks({ "[s[at].color for at in ('A6', 'A7', 'B9', 'C9')]": "[(255, 0, 0), None, (255, 0, 0), None]" })}
${failures({
  "s['A1'].value = [[1, [2]]]": "a list cannot be written to a cell",
  "s['A1'].value = object()": "cannot be written to a cell",
  "s['A1'].options('raw')": "not to 'raw'",
  "s['A1'].options(type('DataFrame', (), {}))": "options() converts to",
  "s['A1'].options(numbers='raw int')": "a type or a function",
})}`);
    const key = "00000000-0000-0000-0000-000000000001";
    expect(await book.values("A1:D1", "A2:B3")).toEqual([key, key, "a/b", key, "Region", 0, "n", 2]);
    expect([await book.text("A6"), await book.text("C9")]).toEqual(["50.0%", "25.0%"]);
  });

  test("reads back the formats and sizes that it has set", async () => {
    await ran(`
cells = s['B2:C3']
cells.borders.weight = 'thin'
cells.borders['outside'].weight = 'thick'
cells.borders['bottom'].color = '#ff0000'
cells.borders['top'].line_style = 'double'
cells.borders['left'].line_style = None
cells.horizontal_alignment, cells.vertical_alignment, cells.wrap_text = 'center', 'top', True
cells.number_format = 'dd/mm/yyyy "DAY" hh:mm AM/PM'
cells.row_height = 60
s['C1'].column_width = 20
${checks({
  "[cells.borders[side].weight for side in ('inside', 'bottom', 'left', 'all')]": "['thin', 'thick', None, None]",
  "[s['B3'].borders['bottom'].color, s['C2'].borders['top'].line_style]": "[(255, 0, 0), 'double']",
  "[cells.horizontal_alignment, cells.vertical_alignment, cells.wrap_text]": "['center', 'top', True]",
  "[s['A1'].horizontal_alignment, s['A1'].vertical_alignment, s['A1:B2'].wrap_text]": "['general', 'bottom', None]",
  "cells.number_format": `'dd/mm/yyyy "DAY" hh:mm AM/PM'`,
  "[cells.row_height, cells.height, cells.column_width, s['A1:A2'].row_height]": "[60.0, 120.0, None, None]",
  "[s['A1'].font.color, s['B1'].left == s['A1'].width]": "[(0, 0, 0), True]",
})}
${failures({ "s['A1'].horizontal_alignment = 'middle'": "There are: general, left" })}`);
  });

  test("merges as Excel does, and keeps a link's text as text", async () => {
    const body = `
s['A2:B3'].merge()
s['B3:C3'].merge()
s['E1:F2'].merge(across=True)
s['A7'].add_hyperlink('www.example.org/?a="1"', '=1+1')
s['A8'].formula = '=HYPERLINK("https://example.org/b", "b")'
${checks({
  "[s[at].merge_area.address for at in ('C2', 'F2', 'G1')]": "['$A$2:$C$3', '$E$2:$F$2', '$G$1']",
  "[s[at].merge_cells for at in ('B3', 'A1', 'A1:A2')]": "[True, False, True]",
  "[s['A7'].hyperlink, s['A7'].value, s['A8'].hyperlink]": `['http://www.example.org/?a="1"', '=1+1', 'https://example.org/b']`,
})}
s['F1'].unmerge()
assert not s['E1'].merge_cells
${failures({ "s['A1'].hyperlink": "has no hyperlink", "s['A6:A7'].merge()": "would lose all its contents" })}`;
    const book = await ran(body, { ...TABLE, H1: "=SUM(B2:B4)" });
    expect(await book.values("A2", "H1", "A7")).toEqual(["north", 3, "=1+1"]);
  });

  test("copies cells, without the rows that a filter hides", async () => {
    const body = `
out = book.sheets.add('Out', after=s)
s['A1:B1'].font.bold = True
s['A1:C4'].copy(out['A1'])
s['A1:C4'].copy()
out['E1'].paste('values')
out['C2'].copy(out['I1:J2'])
s['E6#'].copy(out['A6'])
s['E7:E8'].copy()
out['B6'].paste('values')
${checks({ "[out['A1'].font.bold, out['E1'].font.bold, out['J2'].formula]": "[True, False, '=I2*2']" })}
${checks({ "out['A6#'].value": "[7.0, 8.0, 9.0]" })}`;
    const cells = { ...TABLE, "C2:C4": [["=B2*2"], ["=B3*2"], ["=B4*2"]], E6: py("[7, 8, 9]") };
    const book = await ran(body, cells, filterNorth);
    const copied = ["north", 1, 2, "north", 3, 6, "", "", ""];
    expect(await book.values("Out.A2:C4", "Out.E2:G4", "Out.B6:B7")).toEqual([...copied, ...copied, 8, 9]);
    expect([await book.formula("Out.C3"), await book.formula("Out.G3")]).toEqual(["=B3*2", "6"]);
  });

  test("moves and sizes drawings, which stay so in the saved file", async () => {
    const first = await ran(`
chart, picture = s.charts.add(), s.pictures.add(image(), name='Logo')
book.sheets.add('Other', after=s)
chart.left, chart.top, chart.width, chart.height = 72, 144, 288, 216
picture.left, picture.top, picture.width = 360, 72, 144
picture.update(image())
${checks({ "[(each.type, each.width, each.height) for each in s.shapes]": "[('chart', 288.0, 216.0), ('picture', 144.0, 72.0)]" })}
${failures({ "s.charts[0].name = 'Logo'": "has a drawing Logo already", "s.charts[0].left = -1": "outside the sheet" })}`);
    const inches = [];
    for (const each of await (await first.reopen()).pictures()) {
      const shape = each.as("drawing.XShape");
      const lengths = Object.values<number>({ ...(await shape.getPosition()), ...(await shape.getSize()) });
      inches.push(lengths.map((length) => Math.round(length / 25.4) / 100));
    }
    expect(inches).toEqual([
      [1, 2, 4, 3],
      [5, 1, 2, 1],
    ]);
  });

  test("keeps a chart's type that was set before its data, and reads it in a later run", async () => {
    const types = ["bar_stacked_100", "line", "line_markers", "area_stacked", "xy_scatter", "xy_scatter_lines", "pie"];
    const main = `
s['A1'].value = [['x', 'y'], [1, 2], [3, 4]]
for name in ${JSON.stringify(types)}:
    chart = s.charts.add()
    chart.chart_type = chart.title = name
    chart.set_source_data(s['A1:B3'])`;
    const later = checks({
      "[each.chart_type for each in s.charts]": JSON.stringify(types),
      "[each.title for each in s.charts]": JSON.stringify(types),
    });
    const book = await application(calc, scripts({ main, later }));
    expect([await runScript(book, "main"), await runScript(book, "later")]).toEqual(["", ""]);
  });

  test("copies a sheet whose chart and names then mean the copy's cells", async () => {
    const body = `
s['B2'].name = 'Sheet1!Own'
s.charts.add().set_source_data(s['A1:B4'])
copy = s.copy(before=1)
copy['B1:B2'].value = [['Sold'], [9]]
assert copy['Own'] == copy['B2']`;
    const book = await ran(body, TABLE);
    const shown = async (sheet: string) => {
      const model = await get<UnoObject>((await book.pictures(sheet))[0], "Model");
      const [, series] = await (await model.as("chart2.data.XDataReceiver").getUsedData()).getDataSequences();
      return [await (await series.getLabel()).getData(), await (await series.getValues()).getData()].join();
    };
    const both = async () => [await shown("Sheet1 (2)"), await shown("Sheet1")];
    await expect.poll(both).toEqual(["Sold,9,2,3", "Units,1,2,3"]);
    await book.undo();
    await book.redo();
    await book.fill({ "Sheet1.B4": 6, "Sheet1 (2).B4": 7 });
    await expect.poll(both).toEqual(["Sold,9,2,7", "Units,1,2,6"]);
  });

  test("tells apart drawings of one name, and moves one that is anchored on a sheet out of view", async () => {
    const body = "book.sheets.add('Other', after=s)\ns.shapes[1].left = 72\ns.shapes[2].delete()";
    const book = await ran(body, {}, async (book) => {
      const page = await (await book.sheet()).as("drawing.XDrawPageSupplier").getDrawPage();
      for (const Width of [100, 200, 300]) {
        const shape = (await createIn(book.model, "drawing.RectangleShape")).as("drawing.XShape");
        await page.add(shape);
        await set(shape, { Anchor: typed("table.XCell", (await book.range("A1")).as("table.XCell")) });
        await shape.setSize({ Width, Height: 100 });
      }
    });
    const shapes = (await (await book.reopen()).pictures()).map((shape) => shape.as("drawing.XShape"));
    const places = shapes.map(async (shape) => [(await shape.getPosition()).X, (await shape.getSize()).Width]);
    expect(await Promise.all(places)).toEqual([
      [0, expect.closeTo(100, -1)],
      [expect.closeTo(2540, -1), expect.closeTo(200, -1)],
    ]);
  });

  test("prints what it has just calculated", async () => {
    const path = (name: string) => JSON.stringify(calc.path(name));
    const body = `
for name in ('Two', 'Three', '#Notes'):
    book.sheets.add(name, after=len(book.sheets))['A1'].value = f'text{name}'
s['A1'].value = [['Label', 'Units'], ['before', 1]]
s.charts.add(anchor=s['A5']).set_source_data(s['A1:B2'])
s['A2'].value = ['after', 2]
s.to_pdf(${path("sheet.pdf")})
s['A3'].formula = '=PY("data * 1111", B2)'
assert book.to_pdf(${path("book")}) == ${path("book.pdf")}
book.to_pdf(${path("some.pdf")}, include=[2, 'Three', 1], exclude='Sheet1')
s['A3'].to_pdf(${path("range.pdf")})`;
    await ran(body, { H1: "textUnprinted" }, async (book) =>
      (await book.sheet()).as("sheet.XPrintAreas").setPrintAreas([await book.address("A1:F30")]),
    );
    const found = (name: string) =>
      execFileSync("pdftotext", [calc.path(name), "-"], { encoding: "utf8" })
        .match(/text\S+|2222|before|after/g)
        ?.sort();
    expect(["book.pdf", "some.pdf", "sheet.pdf", "range.pdf"].map(found)).toEqual([
      ["2222", "after", "after", "textThree", "textTwo"],
      ["textThree", "textTwo"],
      ["after", "after"],
      ["2222"],
    ]);
  });

  const CHANGES = `
s['A1:B4'].name = 'Orders'
s.names.add('Own', s['B2'])
s['A1:B4'].borders.weight = 'medium'
s['CA9:CB9'].borders['bottom'].line_style = 'dash'
s['D2:E2'].borders['bottom'].weight = 'thick'
s['A1:B1'].horizontal_alignment = 'right'
s['DA9'].horizontal_alignment = 'right'
s['EA9:EB9'].merge()
s['A3:B3'].merge()
s['A2'].add_hyperlink('https://example.org', 'link')
s['A1:B4'].copy(s['A11'])
s['A3'].unmerge()
s['E1#'].copy(s['G1'])
s['H1:H2'].formula_array = '={1;2}*E1'
s['I1'].value = pd.DataFrame({'v': [0.5]}).style.format('{:.0%}').highlight_max()
s['B1:B4'].copy()
s['K1'].paste('values')
s.charts[0].left = 300
s.charts[0].width = 200
s.charts[0].chart_type = 'bar_stacked_100'
s.pictures[0].height = 50
copy = s.copy(name='Copy')
copy.charts[0].top = 100
copy.visible = False`;

  const stateScript = (path: string) => `
def of(cell):
    return [cell.value, cell.merge_area.address, cell.borders['bottom'].weight, cell.horizontal_alignment, cell.color,
            cell.number_format, error_of(lambda: cell.hyperlink)]
cells = [of(s[at]) for at in 'A1 A2 A3 B3 B4 CA9 DA9 EA9 D2 E2 E3 A11 A12 A13 G1 G3 H2 I2 K2'.split()]
shapes = [(each.name, each.left, each.top, each.width, each.height) for sheet in book.sheets for each in sheet.shapes]
sheets = [(each, each.visible) for each in book.sheets]
with open(${JSON.stringify(path)}, 'w') as file:
    print(*cells, *shapes, *book.names, *sheets, s.charts[0].chart_type, sep='\\n', file=file)`;

  test("has all of that undone as one step, and redone, and taken back if it fails", async () => {
    const first = "s.charts.add().set_source_data(s['A1:B4'])\ns.pictures.add(image())";
    const path = calc.path("state.txt");
    const startup = STARTUP + scripts({ first, main: CHANGES, failing: `${CHANGES}\n1 / 0`, state: stateScript(path) });
    const book = await application(calc, startup, { ...TABLE, E1: py("[7, 8, 9]") });
    const state = async () => {
      expect(await runScript(book, "state")).toBe("");
      return readFileSync(path, "utf8");
    };
    expect(await runScript(book, "first")).toBe("");
    const [before, steps] = [await state(), await undoTitles(book)];
    expect(await runScript(book, "failing")).toContain("ZeroDivisionError");
    expect(await state()).toBe(before);
    expect(await runScript(book, "main")).toBe("");
    const after = await state();
    expect([before, after]).toEqual([expect.stringMatching(/column_clustered/), expect.stringMatching(/bar_stacked/)]);
    for (let round = 0; round < 2; round++) {
      expect(await undoTitles(book)).toEqual(["Script main", ...steps]);
      await book.dispatch(".uno:Undo");
      expect(await state()).toBe(before);
      await book.dispatch(".uno:Redo");
      expect(await state()).toBe(after);
    }
    expect(await shapeNames(await book.reopen(), "Copy")).toEqual(expect.arrayContaining(["Chart 1", "Picture 1"]));
  });

  test("is told what protection or a spill forbids", async () => {
    const edits = [
      "locked['A1:B1'].merge()",
      "locked['A1:B1'].unmerge()",
      "locked['A1'].borders.weight = 'thin'",
      "locked['A1'].vertical_alignment = 'top'",
      "locked['A1'].add_hyperlink('https://example.org')",
      "locked['A1'].formula_array = '=1'",
      "locked.names.add('Own', '=1')",
      "s['A1'].copy(locked['A1'])",
      "s['A1'].copy(); locked['A1'].paste('values')",
      "locked.charts[0].left = 9",
    ].map((code) => [`locked = book.sheets['Locked']; ${code}`, "the sheet Locked is protected"]);
    const main = failures({
      ...Object.fromEntries(edits),
      "s['D2:E2'].merge()": "cuts through the table or array at E1",
      "s['E1:E3'].merge()": "cells of a table or array",
      "s['E2'].add_hyperlink('https://example.org')": "cuts through the table or array at E1",
      "s['A1'].copy(s['E2'])": "cuts through the table or array at E1",
      "s['E2'].copy(s['A1'])": 'Use paste("values")',
      "s['A5:B5'].merge(); s['A1'].copy(s['B5'])": "cuts through a merged cell",
    });
    const first = "book.sheets.add('Locked', after=s).charts.add()";
    const book = await application(calc, STARTUP + scripts({ first, main }), { A1: 1, E1: py("[7, 8, 9]") });
    expect(await runScript(book, "first")).toBe("");
    await (await book.sheet("Locked")).as("util.XProtectable").protect("");
    expect(await runScript(book, "main")).toBe("");
    expect(await book.values("A1", "E1:E3", "Locked.A1")).toEqual([1, 7, 8, 9, ""]);
  });
});

describe("a confined script", () => {
  const calc = useCalc({ env: { CALCPY_TRUST: "confined" } });

  test("makes no file, no link, and no copy of a formula that it may not write", async () => {
    const path = calc.path("out.pdf");
    const refused = [
      `book.to_pdf(${JSON.stringify(path)})`,
      `s['A1'].to_pdf(${JSON.stringify(path)})`,
      "s['C1'].add_hyperlink('https://example.org')",
      "s['A1:B1'].copy(s['C1'])",
      "s.copy()",
      `s['C1'].formula_array = '=INFO("system")'`,
      `s.names.add('Own', '=INFO("system")')`,
      "s['C1'].formula = '={a|b!c}'",
    ];
    const body = `
${failures(Object.fromEntries(refused.map((code) => [code, "a confined script cannot"])))}
s['A1'].copy(s['A2'])
s['A3'].formula = '=SUM({1,2;3,4})'
s['A4:B4'].merge()`;
    const book = await runIn(calc, body, { A1: "=ROW()", B1: '=INFO("system")' });
    expect([await book.values("A2:A3", "C1:D1"), existsSync(path)]).toEqual([[2, 10, "", ""], false]);
  });
});
