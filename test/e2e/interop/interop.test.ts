import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { insertButton } from "../../../src/automation/buttons.ts";
import { Snippets } from "../../../src/cells/snippets.ts";
import { documentIn } from "../../../src/cli/open.ts";
import { exportForExcel } from "../../../src/interop/excel-export.ts";
import { readExcelCells } from "../../../src/interop/excel-file.ts";
import { saveAsValues } from "../../../src/interop/values-copy.ts";
import { readZip } from "../../../src/sheet/file/xml.ts";
import { application, applicationFile, scripts } from "../../support/applications.ts";
import { py, url, useCalc } from "../../support/calc.ts";
import { excelWorkbook, salesWorkbook, USUAL_STARTUP } from "../../support/excel.ts";
import { editZip, escapeXml, fods, parts } from "../../support/files.ts";
import { click, textOnScreen } from "../../support/ui.ts";

const REPORT = ["Report.A2:B4", "Report.D1:D4", "Report.E2:E4", "Report.F2"];
const VALUES = ["Region", "Net, EUR", "N", 15, "S", 20, "50% of %P2%", 10, 20, 5, 35, 6, 2024, 70];

const librePy = (code, ...args) => py(code, ...args).replace("PY", "org.extension.writeragent.pythonfunction.py");

/** A workbook with a start-up script, and a table that LibrePy has spilled over D1:E3. */
function librePyWorkbook(path) {
  const table = "df = data.to_pandas()\ndf.groupby('k').agg(total=('n', 'sum'), most=('n', 'max'))";
  const rows = [
    ["k", "n", "", [librePy(table, "[.A1:.B4]"), "total"], "most", "", librePy("with_tax(data * 2)", "[.B2]")],
    ["a", 1, "", 4, 3, "", librePy("f'{math.floor(data)} {dt.date(2026, 1, 15):%b}'", "[.B3]")],
    ["b", 2.5, "", 2.5, 2.5, "", librePy("str(data.shape)", "Heads")],
    ["a", 3, "", [], [], "", librePy("[10, 20, 30]", "ROW()-3")],
  ];
  const properties = {
    WriterAgentDocumentPythonScripts: {
      version: 1,
      scripts: { INIT: "def with_tax(x):\n    return math.ceil(x * 1.2)" },
    },
    WriterAgentSpillRegistry: { "Sheet1:0,3": { code: table, rows: 3, cols: 2 } },
  };
  const meta = Object.entries(properties).map(
    ([name, value]) => `<meta:user-defined meta:name="${name}">${escapeXml(JSON.stringify(value))}</meta:user-defined>`,
  );
  const after =
    '<table:named-expressions><table:named-range table:name="Heads" table:base-cell-address="$Sheet1.$A$1" table:cell-range-address="$Sheet1.$A$1:.$B$1"/></table:named-expressions>';
  const head = `<office:meta xmlns:meta="urn:oasis:names:tc:opendocument:xmlns:meta:1.0">${meta.join("")}</office:meta>`;
  writeFileSync(
    path,
    readFileSync(fods(path, rows, { after }), "utf8").replace("<office:body>", (body) => head + body),
  );
  return path;
}

const APPLICATION = `RATE = 2
@calc.func
def twice(x: float):
    return RATE * x
def latest():
    return ticks()
def ticks():
    return calc.stream(iter([5]))
try:
    import helpers
except ImportError:
    helpers = None
${scripts({ tidy: "s['A1'].value = 1" }).replace("(book)", "(book: calc.Book)")}`;
const MODULES = { helpers: `ONE = 1\n${scripts({ archive: "s.clear()" })}` };
const APPLICATION_CELLS = {
  A1: '=PY.CALL("twice";4)',
  A2: py("price = calc.stream(iter([3]))"),
  A3: py("calc.every(60); 7"),
  A4: py("latest()"),
  A5: py("price * 10"),
  A6: py("helpers.ONE"),
  A7: py("price = twice(10)"),
  A8: py("price + 1"),
};
const APPLICATION_VALUES = [8, 3, 7, 5, 30, 1, 20, 21];

async function exported(book, name) {
  const document = documentIn(book.calc.office, book.model, { kernelFolder: resolve("dist/engine") });
  await document.refreshSheets();
  const path = book.calc.path(name);
  return { path, lost: await exportForExcel(document, await Snippets.load(document), path) };
}

describe("trusted", () => {
  const calc = useCalc({ env: { CALCPY_TRUST: "all" } });
  const codes = (path) => readExcelCells(readZip(path, /./)).map(({ area, ...cell }) => cell);

  test.each([{ old: false }, { old: true }])("an Excel workbook runs: %o", async (options) => {
    const book = await calc.open(salesWorkbook(calc.path(`sales-${options.old}.xlsx`), options));
    await expect.poll(() => book.values(...REPORT)).toEqual(VALUES);
    expect(await book.value("Report.A1")).toMatch(/^<> DataFrame/);
    expect(await book.pictures("Report")).toHaveLength(1);
    expect(await book.isModified()).toBe(false);
    await book.set("B2", 100);
    await expect
      .poll(() => book.values("Report.B3", "Report.D2:D4", "Report.E2", "Report.F2"))
      .toEqual([105, 100, 20, 5, 125, 250]);
  });

  test("a cell that reads a formula over a spill sees the spill's new size", async () => {
    const book = await calc.open(
      excelWorkbook(calc.path("grow.xlsx"), {
        S: {
          A1: 2,
          B1: { code: "[1] * int(xl(%P2%))", refs: ["A1"] },
          C1: { formula: "ROWS(_xlfn.ANCHORARRAY(B1))" },
          D1: { code: "xl(%P2%) * 10", refs: ["C1"] },
        },
      }),
    );
    await expect.poll(() => book.values("C1:D1")).toEqual([2, 20]);
    for (const rows of [5, 1, 3]) {
      await book.set("A1", rows);
      await expect.poll(() => book.values("C1:D1")).toEqual([rows, rows * 10]);
    }
  });

  test("what cannot work fails alone, and names the cause", async () => {
    const cells = {
      A1: { code: "xl(%P2%)", refs: ['_xlfn.PQSOURCE("Query1")'] },
      A2: { code: "import no_such_package" },
      A3: { code: "twice('''a\nb''')" },
    };
    const startup = `${USUAL_STARTUP}\ndef twice(x):\n    return x * 2`;
    const book = await calc.open(excelWorkbook(calc.path("partly.xlsx"), { S: cells }, { startup }));
    await expect.poll(() => book.value("A3")).toBe("a\nba\nb");
    expect(await book.error("A1")).toMatch(/Power Query/);
    expect(await book.error("A2")).toMatch(/no_such_package/);
  });

  test("import, export and import give the same code and values", async () => {
    const startup = `${USUAL_STARTUP}\nLIMIT = 7 % 4`;
    const original = salesWorkbook(calc.path("there.xlsx"), { startup });
    const book = await calc.open(original);
    await expect.poll(() => book.values(...REPORT)).toEqual(VALUES);
    const { path, lost } = await exported(book, "back.xlsx");
    expect(lost).toEqual([]);
    expect(codes(path)).toEqual(codes(original));
    expect(parts(path)["xl/python.xml"]).toContain("LIMIT = 7 % 4");
    expect(parts(path)["xl/worksheets/sheet2.xml"]).toMatch(/SUM\(_xlfn\.ANCHORARRAY\(D2\)\)<\/f><v>35</);
    expect(JSON.stringify(parts(path))).not.toMatch(/calcpy\./i);
    const again = await calc.open(path);
    await expect.poll(() => again.values(...REPORT)).toEqual(VALUES);
    expect(await again.pictures("Report")).toHaveLength(1);
  });

  test("export lists the cells that Excel cannot run, and keeps their values", async () => {
    const book = await calc.blank({
      A1: 2,
      B1: py("data * 2", "A1"),
      B2: `${py("1")}+1`,
      B3: py("calc.cell.sheet"),
      B4: py("'<&>'"),
    });
    expect(await book.values("B1:B4")).toEqual([4, 2, "Sheet1", "<&>"]);
    const { path, lost } = await exported(book, "lossy.xlsx");
    expect(lost.map(({ cell }) => /B\d/.exec(cell)?.[0])).toEqual(["B1", "B2", "B3"]);
    expect(codes(path).map(({ code }) => code)).toEqual(["'<&>'"]);
    expect(await (await calc.open(path)).values("B1:B4")).toEqual([4, 2, "Sheet1", "<&>"]);
  });

  test("export lists PY.CALL, live cells and what needs them, and the rest runs with no `calc`", async () => {
    const book = await application(calc, APPLICATION, APPLICATION_CELLS, MODULES);
    await expect.poll(() => book.values("A1:A8")).toEqual(APPLICATION_VALUES);
    const { path, lost } = await exported(book, "application.xlsx");
    expect(lost.map(({ cell, reason }) => `${/A\d/.exec(cell)}: ${reason}`)).toEqual([
      "A1: Excel has no PY.CALL",
      "A2: Excel has no live cells",
      "A3: Excel has no live cells",
      "A4: it uses latest, whose code Excel cannot run",
      "A5: it uses price, whose code Excel cannot run",
      "A6: it uses helpers, whose code Excel cannot run",
    ]);
    expect(codes(path).map(({ code }) => code)).toEqual(["price = twice(10)", "price + 1"]);
    const startup = /<initialization[^>]*><code[^>]*>([^<]*)/.exec(parts(path)["xl/python.xml"])?.[1];
    expect(startup).toContain("# def tidy(book: calc.Book):");
    expect(startup?.replace(/^#.*/gm, "")).not.toMatch(/calc\.|helpers/);
    const again = await calc.open(path);
    await expect.poll(() => again.values("A1:A8")).toEqual(APPLICATION_VALUES);
  });

  test("a copy as values has no code and no script's button, and keeps other buttons", async () => {
    const book = await application(calc, APPLICATION, APPLICATION_CELLS, MODULES);
    await expect.poll(() => book.values("A1:A8")).toEqual(APPLICATION_VALUES);
    const document = documentIn(calc.office, book.model);
    await document.refreshSheets();
    await insertButton({ document, id: "" }, "Tidy", "org.calcpy:script/tidy");
    await insertButton({ document, id: "" }, "To the top", "#Sheet1.A1");
    const path = calc.path("application-values.ods");
    await saveAsValues(document, url(path), { FilterName: "calc8" });
    expect(
      Object.entries(parts(path))
        .flat()
        .join()
        .match(/.{0,30}(calcpy[ .:/]|tidy).{0,30}/gi),
    ).toBeNull();
    expect(parts(path)["content.xml"]).toContain('form:label="To the top"');
    const copy = await calc.open(path);
    expect([await copy.values("A1:A8"), (await copy.pictures()).length]).toEqual([APPLICATION_VALUES, 1]);
  });

  test("cells share their `_names` as in Excel, also after saving and after export", async () => {
    const cells = {
      A1: { code: "_df = pd.DataFrame({'x': [1, 2, 3]})", object: true },
      A2: { code: "_df['y'] = _df.x * _rate\n_limit = 1" },
      A3: { code: "f\"{_df.query('x > @_limit').y.sum()} in all\"" },
    };
    const startup = `${USUAL_STARTUP}\n_rate = 10`;
    const book = await calc.open(excelWorkbook(calc.path("names.xlsx"), { S: cells }, { startup }));
    await expect.poll(() => book.value("A3")).toBe("50 in all");
    const { path, lost } = await exported(book, "names again.xlsx");
    expect(lost).toEqual([]);
    for (const again of [await book.reopen("names.ods"), await calc.open(path)]) {
      await again.recalculate();
      await expect.poll(() => again.value("A3")).toBe("50 in all");
      expect(codes((await exported(again, "names thrice.xlsx")).path)).toEqual(codes(path));
    }
  });

  test("no cell runs before the whole workbook is converted", async () => {
    const tracer = calc.tracer();
    const cells = {
      A1: { code: `${tracer.mark("ran")}\nxl(%P2%).year + xl(%P3%)`, refs: ["Day", "Later"], saved: "#VALUE!" },
      C1: { code: "FACTOR * 2", saved: "#VALUE!" },
      D1: { date: 45292 },
    };
    const options = { startup: `${USUAL_STARTUP}\nFACTOR = 4`, names: { Day: "S!$D$1", Later: "S!$C$1" } };
    const book = await calc.open(excelWorkbook(calc.path("early.xlsx"), { S: cells }, options));
    await expect.poll(() => book.value("A1")).toBe(2032);
    expect(tracer.take()).toEqual(["ran"]);
  });

  test("export follows the names that long sheets get in an .xlsx", async () => {
    const [north, south] = ["north", "south"].map((side) => `Sales (net), by quarter, of the region ${side}`);
    const book = await calc.blank();
    for (const name of [north, south]) await book.addSheet(name);
    await book.fill({
      [`${north}.A1`]: 3,
      [`${south}.A1`]: py("[4, 5]"),
      A1: py(`xl("'${north}'.A1") + xl("'${south.toUpperCase()}'!A1#")[0].sum()`),
      A2: `=SUM(OFFSET($'${south}'.A1;0;0;PY.EXTENT($'${south}'.A1;1);PY.EXTENT($'${south}'.A1;2)))`,
    });
    await expect.poll(() => book.values("A1:A2")).toEqual([12, 9]);
    const { path, lost } = await exported(book, "long.xlsx");
    expect(lost).toEqual([]);
    expect(parts(path)["xl/worksheets/sheet1.xml"]).not.toMatch(/north|south|calcpy|PY\.EXTENT/i);
    const again = await calc.open(path);
    await again.recalculate();
    await expect.poll(() => again.values("A1:A2")).toEqual([12, 9]);
  });

  test("a plain Save keeps all the code", async () => {
    const path = salesWorkbook(calc.path("saved.xlsx"), { startup: `${USUAL_STARTUP}\nLIMIT = 3` });
    const book = await calc.open(path);
    await book.set("Report.H1", py("LIMIT"));
    await book.save();
    await book.close();
    const again = await calc.open(path);
    await again.recalculate();
    await expect.poll(() => again.values(...REPORT, "Report.H1")).toEqual([...VALUES, 3]);
  });

  test("LibrePy's cells get rows, and give `result`", async () => {
    const rows = [
      [1, 2, librePy("result = sum(map(sum, data))\nprint(0)", "[.A1:.B2]")],
      [3, 4, `${librePy("data[1][0]", "[.A1:.A2]")}*10`],
    ];
    const book = await calc.open(fods(calc.path("librepy.fods"), rows));
    await expect.poll(() => book.values("C1:C2")).toEqual([10, 30]);
  });

  test("LibrePy's start-up script, ready-made names and spills carry over, also into the saved file", async () => {
    const book = await calc.open(librePyWorkbook(calc.path("spilled.fods")));
    await expect
      .poll(() => book.values("D1:E3", "G1:G4"))
      .toEqual(["total", "most", 4, 3, 2.5, 2.5, 3, "2 Jan", "(1, 2)", 20]);
    const again = await book.reopen("spilled.ods");
    await again.fill({ A4: "c", B2: 10 });
    await expect.poll(() => again.values("D2:D4", "G1")).toEqual([10, 2.5, 3, 24]);
  });

  test("LibrePythonista's cells get their code from the file", async () => {
    const plain = await (await calc.blank({ A1: "n", A2: 3, A3: 4, C1: "=1+1" })).saveCopy("plain.ods");
    const property = (name, value) =>
      `<form:property form:property-name="libre_pythonista_${name}" office:value-type="string" office:string-value="${value}"/>`;
    const control = `<office:forms><form:form form:name="F"><form:hidden form:name="h" form:control-implementation="ooo:com.sun.star.form.component.HiddenControl"><form:properties>${property("codename", "id_a")}${property("addr", "sheet_index=0&amp;cell_addr=C1")}</form:properties></form:hidden></form:form></office:forms>`;
    const path = editZip(plain, {
      "content.xml": (xml) =>
        xml
          .replace(
            "of:=1+1",
            "of:=COM.GITHUB.AMOURSPIRIT.EXTENSIONS.LIBREPYTHONISTA.PYIMPL.PYC(SHEET();CELL(&quot;ADDRESS&quot;))",
          )
          .replace(/<table:table [^>]*>/, `$&${control}`),
      "META-INF/manifest.xml": (xml) =>
        xml.replace(
          "</manifest:manifest>",
          '<manifest:file-entry manifest:full-path="librepythonista/s/id_a.py" manifest:media-type=""/>$&',
        ),
      "librepythonista/s/id_a.py": () =>
        'df = lp("A1:A9", headers=True, collapse=True)\r\ncast(int, len(df) * df.n.sum())',
    });
    const book = await calc.open(path);
    await expect.poll(() => book.value("C1")).toBe(14);
  });
});

describe("untrusted", () => {
  const calc = useCalc();

  test("a LibrePy workbook shows its saved table, and runs nothing", async () => {
    const book = await calc.open(librePyWorkbook(calc.path("stranger.fods")));
    expect(await book.formula("D1")).toMatch(/^\{=PY\(/);
    expect([await book.values("D1:E3"), calc.kernels]).toEqual([["total", "most", 4, 3, 2.5, 2.5], []]);
  });

  test("an Excel workbook shows Excel's values, runs nothing, and is not changed", async () => {
    const tracer = calc.tracer();
    const cells = {
      A1: { code: `${tracer.mark("ran")}\n[7, 8]`, array: "A1:A2", saved: 41 },
      A2: 42,
      B1: { formula: "SUM(_xlfn.ANCHORARRAY(A1))", saved: 83 },
    };
    const path = excelWorkbook(calc.path("stranger.xlsx"), { S: cells });
    const before = readFileSync(path);
    const book = await calc.open(path);
    await book.recalculate();
    expect(await book.formula("A1")).toMatch(/^\{=PY\(/);
    expect(await book.values("A1:A2", "B1")).toEqual([41, 42, 83]);
    expect([tracer.take(), calc.kernels, readFileSync(path).equals(before)]).toEqual([[], [], true]);
  });
});

describe("with a window", () => {
  const calc = useCalc({ visible: true });

  test("open an Excel workbook, trust it, and export it from the menu", async () => {
    const book = await calc.open(salesWorkbook(calc.path("mail.xlsx")));
    await expect.poll(() => book.infobars()).toContain("trust");
    await calc.screen.focus("mail.xlsx");
    calc.screen.shoot("excel-untrusted");
    await click(calc, "Trust");
    await expect.poll(() => book.values(...REPORT)).toEqual(VALUES);
    await book.set("Report.H1", `=1+${py("1").slice(1)}`);
    await book.focus("H9");
    calc.screen.keys("alt+n", "l");
    await calc.screen.focus("Export for Excel");
    calc.screen.keys("Return");
    await expect.poll(() => textOnScreen(calc)).toContain("Report.H1: Excel has no Python inside another formula");
    calc.screen.shoot("excel-export");
    calc.screen.keys("Return");
    expect(readExcelCells(readZip(calc.path("mail for Excel.xlsx"), /./))).toHaveLength(8);
    const copy = await calc.open(calc.path("mail for Excel.xlsx"));
    await copy.set("Report.H2", py("6 * 7"));
    await expect.poll(() => copy.value("Report.H2")).toBe(42);
    expect(await copy.infobars()).not.toContain("trust");
  });

  test("the export of an untrusted workbook is untrusted", async () => {
    const book = await calc.open(
      editZip(salesWorkbook(calc.path("made.xlsx")), { "xl/workbook.xml": (xml) => `${xml} ` }, calc.path("sent.xlsx")),
    );
    await expect.poll(() => book.infobars()).toContain("trust");
    await book.focus();
    calc.screen.keys("alt+n", "l");
    await calc.screen.focus("Export for Excel");
    calc.screen.keys("Return");
    await expect.poll(() => existsSync(calc.path("sent for Excel.xlsx"))).toBe(true);
    const copy = await calc.open(calc.path("sent for Excel.xlsx"));
    await expect.poll(() => copy.infobars()).toContain("trust");
  });

  test("export says that scripts and buttons will not work", async () => {
    const book = await calc.open(applicationFile(APPLICATION, MODULES));
    await book.focus();
    await book.dispatch("org.calcpy:trust");
    calc.screen.keys("alt+n", "l");
    await calc.screen.focus("Export for Excel");
    calc.screen.keys("Return");
    await expect
      .poll(() => textOnScreen(calc))
      .toContain("Scripts and their buttons will not work in Excel: tidy, archive");
    calc.screen.keys("Return");
  });

  test("export declares each part once, beside an array that Calc spills itself", async () => {
    const book = await calc.blank({ C1: py("[7, 8]"), D1: py("9") });
    await book.focus("A1");
    calc.screen.type("=SEQUENCE(3)\n");
    await expect.poll(() => book.formula("A1")).toMatch(/SEQUENCE/i);
    const typed = await book.rows("A1:A3");
    const { path } = await exported(book, "dynamic.xlsx");
    const { "xl/worksheets/sheet1.xml": sheet, ...written } = parts(path);
    expect(written["[Content_Types].xml"].match(/PartName="\/xl\/metadata\.xml"/g)).toHaveLength(1);
    expect(written["xl/_rels/workbook.xml.rels"].match(/Target="metadata\.xml"/g)).toHaveLength(1);
    const marks = (xml, cell) =>
      new RegExp(`<c r="${cell}"[^>]*>`)
        .exec(xml)?.[0]
        .match(/cm="\d+"/g)
        ?.join();
    // Calc makes an array of it in 25.2, and a dynamic one, with a mark, in 26.8.
    const own = marks(parts(await book.saveCopy("own.xlsx"))["xl/worksheets/sheet1.xml"], "A1");
    const spills = typed.flat().at(-1) === 3;
    expect(["A1", "C1", "D1"].map((cell) => marks(sheet, cell))).toEqual([own, 'cm="1"', 'cm="1"']);
    expect(readExcelCells(readZip(path, /./)).map(({ code }) => code)).toEqual(["[7, 8]", "9"]);
    expect(await (await calc.open(path)).values("C1:C2", "D1", ...(spills ? ["A1:A3"] : []))).toEqual([
      7,
      8,
      9,
      ...(spills ? [1, 2, 3] : []),
    ]);
  });
});
