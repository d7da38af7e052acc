/** Cells with the same code share a node while they give quick scalars, and get PY.AT marks otherwise. */
import { describe, expect, test } from "vitest";
import { type Book, py, useCalc } from "../../support/calc.ts";

const numbers = (count: number) => Array.from({ length: count }, (_, i) => i + 1);
const column = (count: number, make) => numbers(count).map((row) => [make(row)]);

async function marksIn(book: Book, address: string) {
  const formulas = await (await book.range(address)).as("sheet.XCellRangeFormula").getFormulaArray();
  return formulas.flat().filter((formula) => formula.includes("AT(")).length;
}

describe.each([
  ["with no window", false],
  ["with a window", true],
])("%s", (_, visible) => {
  const calc = useCalc({ visible });

  test.each([
    ["its argument", "data * 2"],
    ["a variable", "data * rate"],
    ["the sheet", "data * xl('E1')"],
  ])("a fill of code that uses %s runs once for each cell", async (_, code) => {
    for (const how of ["a program", "Fill Down", "Paste"]) {
      const runs = calc.tracer();
      const book = await calc.blank({ A1: py("rate = 2"), E1: 2, "C1:C300": column(300, (row) => row) });
      await book.set("B1", py(`${runs.mark("ran")}; ${code}`, "C1"));
      await expect.poll(() => book.value("B1")).toBe(2);
      runs.take();
      if (how === "a program") await book.fillDown("B1:B300");
      else if (how === "Fill Down") await book.select("B1:B300").then(() => book.dispatch(".uno:FillDown"));
      else {
        await book.select("B1").then(() => book.dispatch(".uno:Copy"));
        await book.select("B11:B300").then(() => book.dispatch(".uno:Paste"));
      }
      await expect.poll(() => book.values("B11:B300")).toEqual(numbers(290).map((row) => 2 * row + 20));
      await book.saveCopy("at-rest.csv");
      expect(runs.take().length, how).toBe(how === "Paste" ? 291 : 300);
      expect(await marksIn(book, "B1:B300")).toBe(0);
      await book.close();
    }
  });

  test("a single copy follows the variable and the range that it uses", async () => {
    const book = await calc.blank({ E1: 2, E2: 3, A1: py("rate = data", "E1"), B2: py("rate * xl('E2')") });
    await expect.poll(() => book.value("B2")).toBe(6);
    await book.copy("B2", "H9");
    await book.set("E1", 5);
    await expect.poll(() => book.values("B2", "H9")).toEqual([15, 15]);
    await book.set("E2", 4);
    await expect.poll(() => book.values("B2", "H9")).toEqual([20, 20]);
  });

  test("with AutoCalculate off, typing one twin twice does not count as calling both", async () => {
    const twin = py("data * rate", "5");
    const book = await calc.blank({ E1: 2, A1: py("rate = xl('E1')"), B2: twin, B3: twin });
    await expect.poll(() => book.values("B2:B3")).toEqual([10, 10]);
    await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(false);
    for (const [place, text] of [
      ["A1", py("rate = 3")],
      ["B2", twin],
      ["B2", twin],
    ]) {
      await book.goTo(place);
      await book.dispatch(".uno:EnterString", { StringName: text });
    }
    await book.dispatch(".uno:Calculate");
    await expect.poll(() => book.values("B2:B3")).toEqual([15, 15]);
  });

  test("a column of dates gets their format and no marks, until one result is no date", async () => {
    const code = "import datetime; datetime.date(2026, 1, data) if data < 40 else data";
    const book = await calc.blank({ "A1:A20": column(20, (row) => row), B1: py(code, "A1") });
    await book.fillDown("B1:B20");
    await expect.poll(() => book.text("B20")).toMatch(/2026|26$/);
    expect(await marksIn(book, "B1:B20")).toBe(0);
    await book.set("A7", 50);
    await expect.poll(() => book.text("B7")).toBe("50");
    expect(await book.text("B20")).toMatch(/2026|26$/);
  });

  test("tables get marks before all their cells have run, and none inside a larger formula", async () => {
    const runs = calc.tracer();
    const call = (row) => py(`${runs.mark("ran")}; [[data, data * 2]]`, `A${row}`);
    const book = await calc.blank({ "A1:A30": column(30, (row) => row) });
    await book.set("B1:B30", column(30, call));
    await book.set(
      "E1:E30",
      column(30, (row) => `=SUM(${py("[[data, data * 3]]", `A${row}`).slice(1)})`),
    );
    await expect.poll(() => book.values("C30", "E30")).toEqual([60, 120]);
    expect([await marksIn(book, "B1:B30"), await marksIn(book, "E1:E30")]).toEqual([30, 0]);
    expect(runs.take().length).toBeLessThanOrEqual(31);
  });
});

describe("slow twins", () => {
  const calc = useCalc({ visible: true });
  const pause = (seconds: string) => `__import__('time').sleep(${seconds})`;

  async function entered(count: number, code: string, wrap = (formula: string) => formula) {
    const runs = calc.tracer();
    const book = await calc.blank({ [`A1:A${count}`]: column(count, (row) => row) });
    await book.set(
      `B1:B${count}`,
      column(count, (row) => wrap(py(`${runs.mark("ran")}; ${code}; data * 2`, `A${row}`))),
    );
    const areDone = () => expect.poll(() => book.values(`B1:B${count}`)).toEqual(numbers(count).map((row) => row * 2));
    return { book, runs, areDone };
  }

  test("get marks while they wait, and none runs twice", async () => {
    const { book, runs, areDone } = await entered(80, pause("0.05"));
    await areDone();
    expect(runs.take()).toHaveLength(80);
    expect(await marksIn(book, "B1:B80")).toBeGreaterThan(20);
  });

  test("do not run again when rows are inserted or deleted among them, and that can be undone and redone", async () => {
    const { book, runs, areDone } = await entered(40, pause("0.4 if data < 3 else 0"));
    await areDone();
    expect(await marksIn(book, "B1:B40")).toBe(38);
    runs.take();
    const rows = await book.allRows();
    const edits: [string, () => Promise<unknown>, string, number][] = [
      ["inserting", () => rows.insertByIndex(4, 1), "B41", 0],
      ["undoing that", () => book.undo(), "B40", 0],
      ["redoing it", () => book.redo(), "B41", 0],
      ["deleting", () => rows.removeByIndex(30, 2), "B39", 0],
      ["undoing that", () => book.undo(), "B41", 2],
    ];
    for (const [name, edit, last, count] of edits) {
      await edit();
      await book.saveCopy("at-rest.csv");
      expect([await book.value(last), runs.take().length], name).toEqual([80, count]);
    }
    expect(await (await book.undoManager()).isRedoPossible()).toBe(true);
  });

  test("whose #N/A is hidden get their results one by one", async () => {
    const { runs, areDone } = await entered(5, pause("0.4"), (formula) => `=IFERROR(${formula.slice(1)};0)`);
    await areDone();
    expect(runs.take()).toHaveLength(5);
  });

  test("get no marks for a slow first call, such as an import", async () => {
    const { book, runs, areDone } = await entered(200, pause("1 if data == 1 else 0"));
    await areDone();
    expect(runs.take()).toHaveLength(200);
    expect(await marksIn(book, "B1:B200")).toBe(0);
  });

  test("do not wait for a run whose cell has got another input", async () => {
    const { book } = await entered(3, pause("600 if data == 2 else 0"));
    await expect.poll(() => book.values("B1:B2")).toEqual([2, "#N/A"]);
    await book.set("A2", 7);
    await expect.poll(() => book.values("B1:B3")).toEqual([2, 14, 6]);
  });

  test("all end with Stop, and run again for a new input", async () => {
    const { book, runs } = await entered(3, pause("600 if data < 9 else 0"));
    await expect.poll(() => runs.take()).toHaveLength(1);
    await book.dispatch("org.calcpy:stop");
    await expect.poll(() => book.values("B1:B3")).toEqual(Array(3).fill("#VALUE!"));
    expect(await book.error("B3")).toContain("stopped");
    await book.set("A2", 10);
    await expect.poll(() => book.values("B1:B3")).toEqual(["#VALUE!", 20, "#VALUE!"]);
    expect(runs.take()).toHaveLength(1);
  });
});
