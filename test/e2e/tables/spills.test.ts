import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { byIndex, byName, get, set } from "../../../src/uno/helpers.ts";
import { float, typed } from "../../../src/uno/types.ts";
import { LOCALE, py, pyObject, useCalc } from "../../support/calc.ts";

const calc = useCalc({ env: { CALCPY_TRUST: "all" } });
const COUNT = py("list(range(1, data + 1))", "A1");
const DATED = py("pd.DataFrame({'day': pd.date_range('2024-01-30', periods=data), 'n': range(data)})", "A1");

async function spilled(cells, anchor, area) {
  const book = await calc.blank(cells);
  await expect.poll(() => book.spill(anchor)).toBe(area);
  return book;
}

describe("a spill", () => {
  test("grows and shrinks with its result, feeds other formulas, and runs once for each", async () => {
    const runs = calc.tracer();
    const book = await spilled(
      { A1: 3, C1: "=SUM(B1:B99)", B1: py(`${runs.mark("run")}; list(range(1, data + 1))`, "A1") },
      "B1",
      "B1:B3",
    );
    for (const [count, area, sum] of [
      [5, "B1:B5", 15],
      [2, "B1:B2", 3],
      [1, "B1", 1],
      [4, "B1:B4", 10],
    ]) {
      await book.set("A1", count);
      expect([await book.spill("B1"), await book.value("C1")]).toEqual([area, sum]);
    }
    expect(runs.take()).toHaveLength(5);
  });

  test("never overwrites, and recovers when the way is clear", async () => {
    const book = await spilled({ A1: 2, B4: "mine", B1: COUNT }, "B1", "B1:B2");
    await book.set("A1", 5);
    expect(await book.values("B1:B5")).toEqual(["#REF!", "#REF!", "", "mine", ""]);
    expect(await book.error("B1")).toBe("The result needs B1:B5, but B4 is in the way");
    await book.clear("B4");
    await expect.poll(() => book.values("B1:B5")).toEqual([1, 2, 3, 4, 5]);
  });

  test("is blocked by merged cells, and by another spill", async () => {
    const book = await spilled({ A1: 3, B2: py("[[1, 2, 3]]") }, "B2", "B2:D2");
    await (await book.range("E3:F3")).as("util.XMergeable").merge(true);
    await book.fill({ C1: COUNT, F1: COUNT.replace("1, data", "1,  data") });
    await expect.poll(() => book.values("C1", "F1")).toEqual(["#REF!", "#REF!"]);
    expect([await book.error("C1"), await book.error("F1")]).toEqual([
      expect.stringContaining("C2 is in the way"),
      expect.stringContaining("F3 is a merged cell"),
    ]);
  });

  test("leaves an array that the user sized as it is, after reopening too", async () => {
    let book = await spilled({ A1: 3, C1: COUNT.replace("1, data", "1,  data") }, "C1", "C1:C3");
    await book.setArray("B1:B3", COUNT);
    book = await book.reopen();
    await book.set("A1", 5);
    await expect.poll(async () => [await book.spill("B1"), await book.spill("C1")]).toEqual(["B1:B3", "C1:C5"]);
    expect(await book.values("B1:B4")).toEqual([1, 2, 3, ""]);
  });

  test("goes on growing after a trip through .xlsx", async () => {
    const book = await (await spilled({ A1: 3, B1: COUNT }, "B1", "B1:B3")).reopen("spill.xlsx");
    await book.set("A1", 4);
    await expect.poll(() => book.values("B1:B5")).toEqual([1, 2, 3, 4, ""]);
  });

  test("of identical formulas happens in both places, which get marks", async () => {
    const book = await spilled({ A1: py("[1, 2]"), C5: py("[1, 2]") }, "C5", "C5:C6");
    expect(await book.values("A1:A2", "C5:C6")).toEqual([1, 2, 1, 2]);
    expect(await book.formula("C5")).toBe(`{${py("[1, 2]", "PY.AT(C5)")}}`);
  });

  test("of identical code has each cell's own size", async () => {
    const book = await calc.blank({ A1: 2, A2: 3, C1: COUNT, D1: COUNT.replace("A1", "A2") });
    await expect.poll(async () => [await book.spill("C1"), await book.spill("D1")]).toEqual(["C1:C2", "D1:D3"]);
    await book.set("A1", 4);
    await expect.poll(() => book.values("C4", "D3:D4")).toEqual([4, 3, ""]);
  });

  test("is read by other Python cells", async () => {
    const book = await spilled(
      { A1: 3, D1: py("int(xl('B1#').sum().iloc[0])"), D2: py("xl('B3') or 0"), B1: COUNT },
      "B1",
      "B1:B3",
    );
    await expect.poll(() => book.values("D1:D2")).toEqual([6, 3]);
    await book.set("A1", 2);
    expect(await book.values("D1:D2")).toEqual([3, 0]);
  });

  test("feeds a chart and a pivot table", async () => {
    const book = await spilled({ A1: py("pd.DataFrame({'k': ['a', 'b', 'a'], 'v': [1, 2, 3]})") }, "A1", "A1:B4");
    const sheet = await book.sheet();
    const charts = await sheet.as("table.XTableChartsSupplier").getCharts();
    await charts.addNewByName(
      "chart",
      { X: 0, Y: 0, Width: 5000, Height: 5000 },
      [await book.address("A1:B4")],
      true,
      true,
    );
    const chart = await (await charts.getByName("chart")).as("document.XEmbeddedObjectSupplier").getEmbeddedObject();
    expect(await (await chart.as("chart.XChartDocument").getData()).as("chart.XChartDataArray").getData()).toEqual([
      [1],
      [2],
      [3],
    ]);
    const tables = await sheet.as("sheet.XDataPilotTablesSupplier").getDataPilotTables();
    const pivot = await tables.createDataPilotDescriptor();
    await pivot.setSourceRange(await book.address("A1:B4"));
    await set(await byIndex(await pivot.getDataPilotFields(), 0), {
      Orientation: typed("sheet.DataPilotFieldOrientation", 2),
    });
    await set(await byIndex(await pivot.getDataPilotFields(), 1), {
      Orientation: typed("sheet.DataPilotFieldOrientation", 4),
    });
    await tables.insertNewByName("pivot", { Sheet: 0, Column: 4, Row: 0 }, pivot);
    expect(await book.rows("E1:F9")).toEqual(
      expect.arrayContaining([
        ["a", 4],
        ["b", 2],
      ]),
    );
  });

  test("whose size changes at every recalculation does not hang Calc", async () => {
    const book = await calc.blank({ A1: py("list(range(data))", "RANDBETWEEN(2;5000)") });
    await expect.poll(() => book.error("A1")).toContain("changes at every recalculation");
  });
});

describe("formats", () => {
  const styles = async (book, ...addresses) =>
    Promise.all(addresses.map((address) => book.property(address, "CellStyle")));

  test("come as styles, and go when the spill shrinks or is deleted", async () => {
    const book = await spilled({ A1: 3, B1: DATED }, "B1", "B1:C4");
    expect(await styles(book, "B1", "C1", "B4", "C4")).toEqual([
      "Python Header",
      "Python Header",
      "Python Date",
      "Default",
    ]);
    expect(await book.text("B4")).toBe(LOCALE ? "01.02.2024" : "02/01/2024");
    await book.set("A1", 1);
    expect(await styles(book, "B2", "B3", "B4")).toEqual(["Python Date", "Default", "Default"]);
    await book.clear("B1:C2");
    expect(await styles(book, "B1", "B2")).toEqual(["Default", "Default"]);
  });

  test("give way to the user's", async () => {
    const book = await calc.blank({ A1: 3 });
    await book.format("B2", "YYYY");
    await book.set("B1", DATED);
    await expect.poll(() => book.spill("B1")).toBe("B1:C4");
    await book.format("B3", "MM");
    const families = await book.model.as("style.XStyleFamiliesSupplier").getStyleFamilies();
    await set(await byName(await byName(families, "CellStyles"), "Python Header"), { CharHeight: float(20) });
    await book.set("A1", 4);
    expect([await book.text("B2"), await book.text("B3"), await book.property("B1", "CharHeight")]).toEqual([
      "2024",
      "01",
      20,
    ]);
  });

  test("follow the type of a result, in filled cells and after its code changes", async () => {
    const book = await calc.blank({ "A1:A3": [[1], [2], [3]], B1: py("data > 1", "A1"), C1: py("True") });
    await book.fillDown("B1:B3");
    await expect.poll(() => styles(book, "B1", "B3", "C1")).toEqual(Array(3).fill("Python Boolean"));
    expect(await book.formula("B3")).toBe(py("data > 1", "A3"));
    await book.set("C1", py("7"));
    await expect.poll(() => book.text("C1")).toBe("7");
  });
});

describe("undo", () => {
  test("takes back a formula with its spill and formats in one step, and redo brings them back", async () => {
    const book = await spilled({ A1: 2, B1: DATED }, "B1", "B1:C3");
    await book.undo();
    await expect.poll(() => book.values("A1", "B1:C3")).toEqual([2, "", "", "", "", "", ""]);
    expect(await book.property("B2", "CellStyle")).toBe("Default");
    await book.redo();
    await expect.poll(() => book.values("B1:C2")).toEqual(["day", "n", 45321, 0]);
    expect(await book.property("B2", "CellStyle")).toBe("Python Date");
  });

  test("takes back an input with the growth that it caused", async () => {
    const book = await spilled({ A1: 2, B1: COUNT }, "B1", "B1:B2");
    await book.set("A1", 4);
    await book.undo();
    await expect.poll(() => book.values("A1", "B1:B4")).toEqual([2, 1, 2, "", ""]);
    await book.redo();
    await expect.poll(() => book.values("A1", "B1:B4")).toEqual([4, 1, 2, 3, 4]);
    await book.undo();
    await book.undo();
    await expect.poll(() => book.values("A1", "B1:B2")).toEqual([2, "", ""]);
  });
});

describe("a saved workbook", () => {
  const CELLS = { A1: 3, B1: DATED, E1: py("x = 2"), E2: py("x * 2"), F1: py("plt.plot([1, x])") };

  test("is not modified by opening it", async () => {
    const book = await (await spilled(CELLS, "B1", "B1:C4")).reopen();
    expect(await book.values("E2", "C4")).toEqual([4, 2]);
    expect([
      await book.isModified(),
      await (await book.undoManager()).isUndoPossible(),
      (await book.pictures()).length,
    ]).toEqual([false, false, 1]);
    await book.recalculate();
    expect([await book.isModified(), (await book.pictures()).length]).toEqual([false, 1]);
  });

  test("gives values when read-only", async () => {
    const book = await (await spilled(CELLS, "B1", "B1:C4")).reopen("locked.ods", { ReadOnly: true });
    await book.recalculate();
    expect(await book.values("E2", "C4")).toEqual([4, 2]);
  });

  test("gives values on a sheet with a password, but no part of a table", async () => {
    const book = await calc.blank({ A1: py("x = xl('In.A1')"), A2: py("x * 2"), A3: py("[x] * x") });
    await book.addSheet("In");
    await book.set("In.A1", 1);
    const reopened = await book.reopen();
    await (await reopened.sheet()).as("util.XProtectable").protect("secret");
    await reopened.set("In.A1", 3);
    await expect.poll(() => reopened.values("A2:A4")).toEqual([6, "#REF!", ""]);
  });
});

describe("a picture", () => {
  const pixels = async (shape) => get<any>(await get(shape, "Graphic"), "SizePixel");
  const anchor = async (shape) => get<string>(await get(shape, "Anchor"), "AbsoluteName");

  test.each([
    "plt.figure().add_subplot().figure",
    "plt.subplots(2)[1]",
    "plt.bar(['a'], [1]); plt.show()",
    "plt.plot([1, 2]); x = None",
    "pd.Series([1, 2]).plot()",
    "sns.histplot([1, 2, 2])",
    "sns.relplot(x=[1, 2], y=[2, 1])",
    "import matplotlib; matplotlib.use('TkAgg'); plt.plot([1]); plt.show()",
    "from PIL import Image; Image.new('RGB', (800, 20), 'red')",
    "from PIL import Image; Image.new('L', (800, 20)).show()",
  ])("comes from %s", async (code) => {
    const book = await calc.blank();
    await book.addSheet("Two");
    await book.set("Two.C3", py(code));
    await book.value("Two.C3");
    await expect.poll(async () => (await book.pictures("Two")).length).toBe(1);
    const [shape] = await book.pictures("Two");
    expect([await anchor(shape), await book.value("Two.C3"), await book.pictures()]).toEqual([
      "$Two.$C$3",
      expect.stringMatching(/^<> (Figure|Image)$/),
      [],
    ]);
    expect((await pixels(shape)).Width).toBeGreaterThanOrEqual(800);
  });

  test("has its own shape in a cell that had another figure", async () => {
    const book = await calc.blank({ B2: py("plt.figure(figsize=(10, 2))") });
    await expect.poll(async () => (await book.pictures()).length).toBe(1);
    await book.clear("B2");
    await expect.poll(() => book.pictures()).toEqual([]);
    await book.set("B2", py("plt.figure(figsize=(3, 3))"));
    await expect.poll(async () => (await book.pictures()).length).toBe(1);
    const { Width, Height } = await (await book.pictures())[0].as("drawing.XShape").getSize();
    expect(Width / Height).toBeCloseTo(1, 1);
  });

  test("is replaced by a rerun, stays where the user put it, and goes with its formula", async () => {
    let book = await calc.blank({ A1: 1, B2: pyObject("plt.plot([0, data])", "A1") });
    await expect.poll(async () => (await book.pictures()).length).toBe(1);
    const geometry = [
      { X: 9000, Y: 5000 },
      { Width: 6000, Height: 4000 },
    ];
    const [first] = await book.pictures();
    await first.as("drawing.XShape").setPosition(geometry[0]);
    await first.as("drawing.XShape").setSize(geometry[1]);
    const state = async () => {
      const [shape, ...others] = await book.pictures();
      const close = (values) =>
        Object.fromEntries(Object.entries<number>(values).map(([key, value]) => [key, Math.round(value / 100) * 100]));
      expect([
        others,
        close(await shape.as("drawing.XShape").getPosition()),
        close(await shape.as("drawing.XShape").getSize()),
      ]).toEqual([[], ...geometry]);
      return Buffer.from(await (await get<any>(shape, "Graphic")).as("awt.XBitmap").getDIB()).toString("latin1");
    };
    const pictures = [await state()];
    for (const edit of [
      () => book.set("A1", -1),
      () => book.set("B2", py("plt.bar([0], [data])", "A1")),
      async () => {
        book = await book.reopen();
        await book.set("A1", 5);
      },
    ]) {
      await edit();
      await expect.poll(async () => pictures.includes(await state())).toBe(false);
      pictures.push(await state());
    }
    await book.clear("B2");
    await expect.poll(() => book.pictures()).toEqual([]);
    await book.undo();
    await expect.poll(async () => (await state()) === pictures[3]).toBe(true);
    await book.set("B2", py("1"));
    await expect.poll(() => book.pictures()).toEqual([]);
  });

  test("is exported to PDF", async () => {
    const book = await calc.blank({ A200: py("plt.plot([1, 2])") });
    expect(execFileSync("pdfimages", ["-list", await book.saveCopy("plot.pdf")], { encoding: "utf8" })).toMatch(
      /\n +\d +0 image +\d{4}/,
    );
  });
});

test("Calc goes on after a macro's shift has torn a spill", async () => {
  const UP = 1;
  const cells = { A1: py("n = 3"), E7: py("[[1, 2, n]]"), E17: py("[[1, 2]] * 3"), H1: py("n * 2") };
  const book = await spilled(cells, "E7", "E7:G7");
  await expect.poll(() => book.spill("E17")).toBe("E17:F19");
  await (await book.model.as("sheet.XCalculatable")).enableAutomaticCalculation(false);
  const movement = (await book.sheet(0)).as("sheet.XCellRangeMovement");
  await movement.removeRange(await book.address("E1:F3"), UP);
  await book.set("A1", py("n = 4"));
  await book.model.as("sheet.XCalculatable").calculateAll();
  await expect.poll(() => book.value("H1")).toBe(8);
  expect(await book.formula("E4")).not.toContain("PY.AT");
});
