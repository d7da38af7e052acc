/** `@calc.script` and `book`, with no window. */
import { describe, expect, test } from "vitest";
import { byName, get, items } from "../../../src/uno/helpers.ts";
import { application, runScript, scripts, shapeNames, TRUSTING, undoTitles } from "../../support/applications.ts";
import { type Book, py, pyObject, useCalc } from "../../support/calc.ts";
import { checks } from "../../support/script-checks.ts";

const calc = useCalc(TRUSTING);

const TABLE = {
  "A1:C4": [
    ["Name", "Units", "Price"],
    ["a", 1, 1.5],
    ["b", 2, ""],
    ["c", 3, 4],
  ],
};

async function ran(body: string, cells = {}, startup = "") {
  const book = await application(calc, `import datetime as dt\n${startup}\n${scripts({ main: body })}`, cells);
  expect(await runScript(book, "main")).toBe("");
  return book;
}

const sheetNames = async (book: Book) => (await book.sheets()).getElementNames();
test("reading has xlwings' shapes and options", async () => {
  await ran(
    checks({
      "s['B2'].value": "1.0",
      "s.range('A2:C2').value": "['a', 1.0, 1.5]",
      "s.range((2, 3), (4, 3)).value": "[1.5, None, 4.0]",
      "s['A2:B3'].value": "[['a', 1.0], ['b', 2.0]]",
      "s['B2'].options(ndim=1).value": "[1.0]",
      "s['B2:B3'].options(ndim=2, numbers=int).value": "[[1], [2]]",
      "s['A2:B3'].options(transpose=True).value": "[['a', 'b'], [1.0, 2.0]]",
      "s['A2:B3'].options(dict).value": "{'a': 1.0, 'b': 2.0}",
      "s['C2:C3'].options(np.array).value": "np.array([1.5, np.nan])",
      "s['A1'].options(pd.DataFrame, expand='table').value.Units.to_dict()": "{'a': 1, 'b': 2, 'c': 3}",
      "list(s['A1:C4'].options(pd.DataFrame, index=False).value)": "['Name', 'Units', 'Price']",
      "s['B2:C4'].options(pd.DataFrame, index=False, header=False).value.shape": "(3, 2)",
      "s['A1:B4'].options(pd.Series, dtype=float).value.tolist()": "[1.0, 2.0, 3.0]",
      "s['A1:B4'].options(pd.Series).value.name": "'Units'",
      "[s['A1'].expand(mode).address for mode in ('table', 'down', 'right')]":
        "['$A$1:$C$4', '$A$1:$A$4', '$A$1:$C$1']",
      "[s[at].end('down').address for at in ('C1', 'C2', 'C4')]": "['$C$2', '$C$4', '$C$1048576']",
      "[s['A99'].end('up').row, s['C3'].end('left').column, s['F1'].end('up').row]": "[4, 2, 1]",
      "s['A1:B2'].offset(1, 1).resize(3).address": "'$B$2:$C$4'",
      "(s.used_range.address, s.used_range.shape, s.used_range.last_cell.address)": "('$A$1:$C$4', (4, 3), '$C$4')",
      "[s.cells(2, 1).value, s[0, 1].value, s['A1:C4'][-1].value, s['A1:C4'][1:, 0].address]":
        "['a', 'Units', 4.0, '$A$2:$A$4']",
      "[row.address for row in s['A1:B2'].rows] + [s['B:B'].address, s['2:3'].address]":
        "['$A$1:$B$1', '$A$2:$B$2', '$B:$B', '$2:$3']",
      "(book.selection.address, book.sheets.active.name, book.sheets['sheet1'].index)": "('$A$1', 'Sheet1', 1)",
    }),
    TABLE,
  );
});

test("writing keeps text as text, and gives each value its type", async () => {
  const book = await ran(`
s['A1'].value = ['=1+1', '007', True, dt.date(2024, 2, 29), None, float('nan')]
s['A2'].options(transpose=True).value = [1, 2]
s['B2:C3'].value = 7
s['A5'].value = pd.DataFrame({'n': [5, 6]}, pd.Index(['x', 'y'], name='key'))
s['D5'].options(index=False, header=False).value = pd.DataFrame({'n': [5, 6]})
s['F5'].value = {'k': 1}
s['A9'].value = np.array([[1, 2], [3, 4]])
s['C9:C10'].formula = '=SUM(A9,Sheet1!B9)*$A$9'
s['D9'].type_in('12%')
s['D10'].type_in('=D9*2')
${checks({ "s['D1'].options(dates=lambda year, day, **rest: (year, day)).value": "(2024, 29)" })}
${checks({ "s['A1:D1'].value": "['=1+1', '007', True, dt.datetime(2024, 2, 29)]", "s['C10'].formula": "'=SUM(A10;$Sheet1.B10)*$A$9'" })}`);
  expect(await Promise.all(["A1", "B1", "C1", "D1", "E1", "F1"].map((each) => book.text(each)))).toEqual([
    ...["=1+1", "007", "TRUE", "02/29/2024", "", ""],
  ]);
  expect(await book.values("A2:C3", "A5:B7", "D5:D6", "F5:G5", "A9:D10")).toEqual([
    ...[1, 7, 7, 2, 7, 7, "key", "n", "x", 5, "y", 6, 5, 6, "k", 1, 1, 2, 3, 0.12, 3, 4, 7, 0.24],
  ]);
});

test("a large block is written as a small one is", async () => {
  const book = await ran(`
cells = [1.5, '=1+1', '007', 'é😀"\\n', '', None, float('nan'), float('inf'), True, dt.date(2024, 2, 29), 10**20]
rows = [[cell, row * 0.1] for row, cell in enumerate(cells)]
s['A1'].value = rows
s['D1'].value = rows * 500`);
  const shown = async (column, top) => {
    const found: unknown[] = [];
    for (let row = top; row < top + 11; row++)
      found.push([await book.formula(`${column}${row}`), await book.text(`${column}${row}`)]);
    return found;
  };
  expect(await book.values("A1:A3")).toEqual([1.5, "=1+1", "007"]);
  expect([await shown("D", 5490), await book.rows("D1:E11")]).toEqual([await shown("A", 1), await book.rows("A1:B11")]);
  await book.undo();
  await book.redo();
  expect(await book.rows("D5490:E5500")).toEqual(await book.rows("A1:B11"));
});

test("a loop over single cells reads what it has written, and what follows from that", async () => {
  const book = await ran(
    `
for row in range(1, 301):
    s.cells(row, 1).value = row
    s.cells(row, 2).value = s.cells(row, 1).value * 2 if row % 50 == 0 else -1
totals = []
for value in (1, 2, 3):
    s['D1'].value = value
    totals.append([s['D2'].value, s['D3'].value, s['E3'].value, doubled, xl('D3')])
${checks({ totals: "[[11.0, 2.0, None, 2, 2], [12.0, 4.0, None, 4, 4], [13.0, 6.0, 2.0, 6, 6]]" })}`,
    { D1: 0, D2: "=D1+10", D3: py("doubled = xl('D1') * 2"), E1: py("list(range(int(data))) or 0", "D1") },
  );
  expect(await book.rows("A299:B300")).toEqual([
    [299, -1],
    [300, 600],
  ]);
});

test("it reads a spill at its new size, though there is a step to redo", async () => {
  const main = `s['A1'].value = 1\n${checks({ "s['B1:B3'].value": "[0.0, None, None]" })}`;
  const book = await application(calc, scripts({ main }), { A1: 3, B1: py("list(range(int(data)))", "A1"), D1: 1 });
  await book.undo();
  expect(await runScript(book, "main")).toBe("");
});

test("a cell in a cycle reads as None, like any other error", async () => {
  const read = checks({ "s['A1:C1'].value": "[None, None, 3.0]", "s['A1'].value": "None" });
  await ran(read, { A1: "=B1", B1: "=A1", C1: 3 });
});

test("it reads the notebook's variables, and its changes to them reach no cell", async () => {
  const cells = {
    A1: py("items = [1, 2]; rate = 3; twice = lambda v: v * 2 * rate; point = Point(); len(items)"),
    A2: pyObject("pd.DataFrame({'n': [1, 2]})"),
    A3: 0,
    A4: py("sum(items) + int(xl('A2').n.sum()) + data", "A3"),
  };
  const book = await ran(
    `
items.append(100)
frame = xl('A2')
frame['n'] = 50
s['A3'].value = 1
${checks({ "[items, rate, twice(1), point.x, s['A4'].value]": "[[1, 2, 100], 3, 6, 8, 7.0]" })}`,
    cells,
    "rate = 1\nclass Point:\n    x = 8",
  );
  expect(await book.value("A4")).toBe(7);
});

test("a script in a module sees the variables too, and none runs unasked", async () => {
  const runs = calc.tracer();
  const modules = { tools: scripts({ fill: `${runs.mark("fill")}\ns['B1'].value = pd.Series([total]).sum()` }) };
  const book = await (await application(calc, "", { A1: py("total = 42"), A2: py("import tools") }, modules)).reopen();
  await book.recalculate();
  expect([await book.value("A1"), runs.take()]).toEqual([42, []]);
  expect(await runScript(book, "fill")).toBe("");
  expect([await book.value("B1"), runs.take()]).toEqual([42, ["fill"]]);
  expect(await runScript(book, "other")).toContain("The workbook has no script other. It has: fill.");
});

const EVERYTHING = `
s['A1'].expand().number_format = '0.00'
s['A1:C1'].font.bold = True
s['A1:C1'].color = '#ffcc00'
s['B2'].font.color = (255, 0, 0)
s['A1'].column_width = 30
s['2:2'].insert()
s['C4'].delete('up')
s['B5'].clear()
book.names.add('Units', '=Sheet1!$B$3:$B$4')
s['Units'].clear_contents()
s['G1'].value = 1
s['G2'].value = [[2, 'b'], [3, 'c']]
s['G4:H4'].formula = [['=G1', '=G2']]
s['G5'].formula = '=G3'
book.sheets['Old'].delete()
report = book.sheets.add('Draft', after=s)
report.name = 'Report'
report['A1'].value = [['Product', 'Sold'], ['A rather long name of a product', 1], ['b', 2]]
report.autofit()
chart = report.charts.add(anchor=report['D2'])
chart.set_source_data(report['A1'].expand())
chart.chart_type = 'line'
chart.title = 'Sold'
figure, axes = plt.subplots()
axes.plot([1, 2])
s.pictures.add(figure, name='Plot', width=100)
s.pictures.add(figure, name='Plot', update=True, width=200)
${checks({
  "[s['B3'].number_format, s['A1'].font.bold, s['A1:A3'].font.bold]": "['0.00', True, None]",
  "[s['A1'].color, s['A3'].color, s['A1'].column_width]": "[(255, 204, 0), None, 30.0]",
  "[book.sheet_names, book.names['units'].refers_to_range.address]": "[['Sheet1', 'Report'], '$B$3:$B$4']",
  "report['A1'].column_width > 20": "True",
})}`;

async function stateOf(book: Book) {
  const names = (await get<any>(book.model, "NamedRanges")).as("container.XNameAccess");
  const column = await (await book.range("A1")).as("table.XColumnRowRange").getColumns();
  const sheets = await sheetNames(book);
  return {
    sheets,
    names: await names.getElementNames(),
    cells: await book.rows("A1:C5"),
    added: await book.rows("G1:H5"),
    looks: [await book.property("A1", "CellBackColor"), await book.text("C3"), await get(column, "Width")],
    shapes: await Promise.all(sheets.map((sheet) => shapeNames(book, sheet))),
  };
}

test("a run is one step to undo and redo, whatever it changes", async () => {
  const book = await application(calc, scripts({ main: EVERYTHING }), TABLE);
  await book.addSheet("Old");
  const [before, steps] = [await stateOf(book), await undoTitles(book)];
  expect(await runScript(book, "main")).toBe("");
  const after = await stateOf(book);
  expect(after).toMatchObject({
    sheets: ["Sheet1", "Report"],
    shapes: [["Plot"], ["Chart 1"]],
    cells: [
      ["Name", "Units", "Price"],
      ["", "", ""],
      ["a", "", 1.5],
      ["b", "", 4],
      ["c", "", ""],
    ],
  });
  const chartOf = async () => {
    const [chart] = await items(await (await book.sheet("Report")).as("table.XTableChartsSupplier").getCharts());
    const model = (await chart.as("document.XEmbeddedObjectSupplier").getEmbeddedObject()).as("chart.XChartDocument");
    const data = (await model.getData()).as("chart.XChartDataArray");
    return [
      await (await model.getDiagram()).getDiagramType(),
      await data.getData(),
      await data.getColumnDescriptions(),
    ];
  };
  const chart = ["com.sun.star.chart.LineDiagram", [[1], [2]], ["Sold"]];
  expect(await chartOf()).toEqual(chart);
  expect(await undoTitles(book)).toEqual(["Script main", ...steps]);
  await book.undo();
  expect(await stateOf(book)).toEqual(before);
  await book.redo();
  expect([await stateOf(book), await chartOf()]).toEqual([after, chart]);
  const again = await book.reopen();
  expect(await byName(await again.sheets(), "Report")).toBeDefined();
  expect(await shapeNames(again, "Report")).toEqual(["Chart 1"]);
});

test("a run that fails leaves the workbook as it was, and gives the traceback", async () => {
  const first = await application(calc, scripts({ main: `${EVERYTHING}\n1 / 0` }), { ...TABLE, E1: py("xl('B2')") });
  await first.addSheet("Old");
  const book = await first.reopen();
  const before = await stateOf(book);
  expect(await runScript(book, "main")).toMatch(/ZeroDivisionError.*the start-up code, line \d+, in main.*1 \/ 0/s);
  expect([await stateOf(book), await undoTitles(book), await book.isModified()]).toEqual([before, [], false]);
  await expect.poll(() => book.value("E1")).toBe(1);
});

test("rows are inserted and deleted through a spill", async () => {
  const book = await ran("s['2:2'].insert()\ns['4:4'].delete()", { ...TABLE, E1: py("[7, 8, 9]"), F9: "=E3" });
  expect(await book.values("A1:A4", "E1:E3", "F9")).toEqual(["Name", "", "a", "c", 7, 8, 9, 9]);
});

test.each([
  ["s['E2'].value = 1", "Sheet1.E2 cuts through the table or array at E1"],
  ["s['E2'].clear()", "cuts through the table or array at E1"],
  ["book.sheets['Locked']['A1'].value = 1", "the sheet Locked is protected"],
  ["book.sheets['Locked']['A1'].type_in('1')", "the sheet Locked is protected"],
  ["book.sheets['Locked']['A1'].font.bold = True", "the sheet Locked is protected"],
  ["book.sheets['Locked']['1:1'].insert()", "the sheet Locked is protected"],
  ["book.sheets.add('locked')", "there is a sheet locked already"],
  ["s['A1'].value = [[1, 2], [3]]", "all rows must have the same length"],
  ["s.pictures.add('plot.png', update=True)", "update=True needs the picture's name"],
  ["s['nowhere'].value", "is no cell address"],
  ["s['A1'].valeu = 1", "no attribute 'valeu'"],
  ["s['H1'].value = failing", "The variable failing has no value, because its cell failed: ZeroDivisionError"],
])("%s gives a clear error", async (line, message) => {
  const book = await application(calc, scripts({ main: `s['G1'].value = 1\n${line}` }), {
    E1: py("[7, 8, 9]"),
    F1: py("failing = 1 / 0"),
  });
  await book.addSheet("Locked");
  await (await book.sheet("Locked")).as("util.XProtectable").protect("");
  expect(await runScript(book, "main")).toContain(message);
  expect(await book.values("G1", "E2", "Locked.A1")).toEqual(["", 8, ""]);
});

describe("a confined script", () => {
  const confined = useCalc({ env: { CALCPY_TRUST: "confined" } });
  const REFUSED = [
    ...['=WEBSERVICE("x")', '=1+webservice ("x"', '=HYPERLINK("file:///x")', '=DDE("a";"b";"c")', '=INDIRECT("x")'],
    ...["='file:///x.ods'#$Sheet1.A1", "=[x.xlsx]Sheet1!A1", "=a|b!c", '=PY("1")', "=SomeMacro()", '+WEBSERVICE("x")'],
  ];

  test("changes its workbook, and plants nothing that reaches out", async () => {
    const body = `
def refused(attempt):
    try:
        attempt()
    except Exception as error:
        return 'confined' in str(error)
for text in ${JSON.stringify(REFUSED)}:
    assert refused(lambda: setattr(s['A1'], 'formula', text)), text
    assert refused(lambda: setattr(s['A1'], 'formula', [[1, text]])), text
    assert refused(lambda: s['A1'].type_in(text)), text
    assert refused(lambda: book.names.add('Out', text)), text
s['A2'].value = '=WEBSERVICE("x")'
s['A3'].type_in('-5')
s['A4'].formula = '=SUM(A3, double(4)) & "#|\\'"'
s['A5'].value = __import__('os').path.exists(${JSON.stringify(confined.folder)})`;
    const book = await application(confined, `@calc.func\ndef double(x): return 2 * x\n${scripts({ main: body })}`);
    expect(await runScript(book, "main")).toBe("");
    await expect.poll(() => book.values("A1:A5")).toEqual(["", '=WEBSERVICE("x")', -5, "3#|'", 0]);
  });
});
