import { readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { set } from "../../../src/uno/helpers.ts";
import { application, TRUSTING } from "../../support/applications.ts";
import { py, useCalc } from "../../support/calc.ts";

const calc = useCalc(TRUSTING);
const ROWS = 1000;
const each = (make) => Array.from({ length: ROWS }, (_, i) => make(i + 2));

/** Column B has `formula`, and the total in C1 makes Calc calculate all of it at once. */
async function filled(formula, more = {}, input = "=$D$1+ROW()") {
  const book = await calc.blank({ ...more, D1: 0, A2: input, B2: formula });
  await book.fillDown(`A2:B${ROWS + 1}`);
  await book.set("C1", `=COUNTA(B2:B${ROWS + 1})+SUM(B2:B${ROWS + 1})`);
  return { book, results: () => book.values(`B2:B${ROWS + 1}`) };
}

/** The kernel writes once for each reply. */
const replies = () => Number(/syscw: (\d+)/.exec(readFileSync(`/proc/${calc.kernels[0]}/io`, "utf8"))?.[1]);

test("a column of pure code takes few trips to Python, and follows its inputs", async () => {
  const { book, results } = await filled(py("data * 2 + len(args[1])", "A2", '"é\u{1F600}"'));
  expect(await results()).toEqual(each((row) => row * 2 + 2));
  const before = replies();
  await book.set("D1", 5000);
  expect(await results()).toEqual(each((row) => (row + 5000) * 2 + 2));
  expect(replies() - before).toBeLessThan(ROWS / 4);
});

test("code with effects runs once for each cell whose input changes", async () => {
  const runs = calc.tracer();
  const { book, results } = await filled(py(`${runs.mark("ran")}; data`, "A2"), {}, "=IF(ROW()<302;$D$1;$E$1)+ROW()");
  await results();
  await book.set("A302:A1001", each((row) => [row + 300]).slice(0, 700));
  await results();
  runs.take();
  await book.set("D1", 0.5);
  expect(await results()).toEqual(each((row) => (row < 302 ? row + 0.5 : row)));
  expect(runs.take()).toHaveLength(300);
});

test("a changed variable runs each cell of a long column once, and leaves its formulas and the undo stack alone", async () => {
  const runs = calc.tracer();
  const formula = (row) => py(`${runs.mark("ran")}; data * rate`, `A${row}`);
  const { book, results } = await filled(formula(2), { E1: 2, A1: py("rate = data", "E1") });
  await expect.poll(results).toEqual(each((row) => row * 2));
  runs.take();
  await book.set("E1", 3);
  expect(await results()).toEqual(each((row) => row * 3));
  expect(runs.take()).toHaveLength(ROWS);
  const stored = await (await book.range(`B2:B${ROWS + 1}`)).as("sheet.XCellRangeFormula").getFormulaArray();
  expect(stored.flat().map((text) => text.replace("ORG.CALCPY.FUNCTIONS.", ""))).toEqual(each(formula));
  await book.undo();
  await expect.poll(() => book.values("E1", "B1001")).toEqual([2, 2002]);
  // The very next edit among those rows is heard.
  await book.fill({ E1: 4, E900: py("rate = 10") });
  expect(await book.values("B900", "B901")).toEqual([3600, 9010]);
});

test("a long running total gets its marks, and one undo takes the fill back", async () => {
  const book = await calc.blank({ A1: py("total = 0"), A2: py("total += 1") });
  await book.fillDown("A2:A601");
  await expect.poll(() => book.values("A26", "A601")).toEqual([25, 600]);
  expect(await book.formula("A26")).toBe('=PY("total += 1";PY.AT(A26))');
  await book.undo();
  await expect.poll(() => book.values("A2:A3", "A26")).toEqual([1, "", ""]);
  await book.redo();
  await expect.poll(() => book.values("A26", "A601")).toEqual([25, 600]);
});

test("an undo that takes long does not hang Calc", async () => {
  const slow = calc.path("slow");
  const code = `import os, time; os.path.exists('${slow}') and time.sleep(1.8); list(range(n))`;
  const book = await calc.blank({ B1: 2, A1: py("n = data", "B1"), A2: py(code) });
  const manager = await book.undoManager();
  await manager.enterUndoContext("Several");
  for (const n of [3, 4, 5, 6]) await book.set("B1", n);
  await manager.leaveUndoContext();
  await expect.poll(() => book.spill("A2")).toBe("A2:A7");
  writeFileSync(slow, "");
  await book.undo();
  await expect.poll(() => book.spill("A2")).toBe("A2:A3");
});

test("results that were worked out ahead do not outlive a variable or a function", async () => {
  const { book, results } = await filled(py("f(data)", "A2"), {
    A1: py("rate = data", "E1"),
    B1: py("f = lambda x: x * rate"),
    E1: 2,
  });
  for (const [step, rate] of [3, 4, 5].entries()) {
    // The same inputs come round again.
    await book.fill({ D1: step % 2, E1: rate });
    expect(await results()).toEqual(each((row) => (row + (step % 2)) * rate));
    await book.set("D1", 1 - (step % 2));
    expect(await results()).toEqual(each((row) => (row + 1 - (step % 2)) * rate));
  }
  await book.set("B1", py("f = lambda x: -x"));
  expect(await results()).toEqual(each((row) => -row - 1));
  await book.recalculate();
  expect(await results()).toEqual(each((row) => -row - 1));
  expect(await book.formula("B500")).toBe(py("f(data)", "A500"));
});

test("nor a built-in that a new cell redefines", async () => {
  const { book, results } = await filled(py("abs(data)", "A2"));
  await book.set("D1", 1);
  await book.set("A1", py("abs = lambda x: -x"));
  await expect.poll(results).toEqual(each((row) => -row - 1));
});

test.each([
  ["directly", "=B1+1", {}],
  ["through another column", "=E2", { "E2:E1001": each((row) => [`=B${row - 1}+1`]) }],
  ["through OFFSET", "=OFFSET(A2;-1;1)+1", {}],
])("inputs that depend on the column itself %s get no false cycle", async (_, input, more) => {
  const { book, results } = await filled(py("data + 1", "A2"), { B1: "=D1", ...more }, input);
  await book.set("D1", 7);
  await expect.poll(results).toEqual(each((row) => 7 + 2 * (row - 1)));
});

test("errors, blanks and texts in such a column are each their own", async () => {
  const book = await calc.blank({ B2: py("1 / (data % 100) if data != 'x' else 'text'", "A2") });
  await book.fillDown(`B2:B${ROWS + 1}`);
  const input = (row) => (row % 7 ? (row % 11 ? row : "x") : "");
  await book.set(
    `A2:A${ROWS + 1}`,
    each((row) => [input(row)]),
  );
  const expected = (value) => (value === "x" ? "text" : value % 100 ? 1 / (value % 100) : "#DIV/0!");
  expect(await book.values(`B2:B${ROWS + 1}`)).toEqual(each((row) => expected(input(row))));
  expect(await book.error("B900")).toBe("ZeroDivisionError: division by zero");
});

test("a workbook with such a column opens with its results, and unchanged", async () => {
  const { book } = await filled(py("data * rate", "A2"), { A1: py("rate = 3") });
  const reopened = await book.reopen();
  expect(await reopened.values(`B2:B${ROWS + 1}`)).toEqual(each((row) => row * 3));
  expect(replies()).toBeLessThan(ROWS / 2);
  expect(await reopened.isModified()).toBe(false);
});

describe("a column whose arguments go through PY.REF", () => {
  const STARTUP = `
@calc.func
def label(factor: float, kind: str, day: "date | None" = None):
    return f"{factor:g} {kind.strip().lower()} {day.year if day else 'never'}"`;
  const LAST = ROWS + 1;
  const kindIn = (row) => [" Repair", 7, ""][row % 3];
  const dayIn = (row) => (row % 5 ? 45_000 + row : "");
  const dayOf = (day) => new Date(Date.UTC(1899, 11, 30 + day)).toISOString().slice(0, 10);
  const yearOf = (day) => (day ? dayOf(day).slice(0, 4) : "never");
  const labels = (factor) =>
    each((row) => `${factor} ${String(kindIn(row)).trim().toLowerCase()} ${yearOf(dayIn(row))}`);

  /** Calc tells of no edit until it has ended. */
  function asMacro(book, work) {
    const model = book.model.as("frame.XModel");
    return calc.onMainThread(() =>
      model
        .lockControllers()
        .then(work)
        .finally(() => model.unlockControllers()),
    );
  }

  async function labelled() {
    const book = await application(calc, STARTUP, { E1: 1, [`A2:B${LAST}`]: each((row) => [kindIn(row), dayIn(row)]) });
    await book.format(`B2:B${LAST}`, "YYYY-MM-DD");
    await book.set("C2", '=PY.CALL("label";$E$1;PY.REF(A2);PY.REF(B2))');
    await book.fillDown(`C2:C${LAST}`);
    const results = () => book.values(`C2:C${LAST}`);
    expect(await results()).toEqual(labels(1));
    return { book, results };
  }

  test("takes few trips to Python, and is not run again for its formats", async () => {
    const { book, results } = await labelled();
    const before = replies();
    await book.set("E1", 2);
    expect(await results()).toEqual(labels(2));
    await book.set("G1:G2", [[1], [2]]);
    expect(await results()).toEqual(labels(2));
    expect(replies() - before).toBeLessThan(ROWS / 4);
  });

  test("follows a format that a macro gives and takes away again", async () => {
    const { book, results } = await filled(py("str(data)[:10]", "PY.REF(A2)", "$E$1"), {}, "=45000+ROW()");
    expect(await results()).toEqual(each((row) => String(45_000 + row)));
    await asMacro(book, async () => {
      await book.format(`A2:A${LAST}`, "YYYY-MM-DD");
      await book.set("E1", 2);
      expect(await results()).toEqual(each((row) => dayOf(45_000 + row)));
      await book.format("A900", "General");
    });
    await expect.poll(() => book.values("B899:B900")).toEqual(["2025-08-30", "45900"]);
  });

  test("follows what a macro changes while the results that were worked out ahead are still there", async () => {
    const { book, results } = await labelled();
    await asMacro(book, async () => {
      await book.set("E1", 2);
      expect(await results()).toEqual(labels(2));
      await book.fill({ A900: "Other", A902: "Filled", B903: 36_526, A904: "=1/0" });
      await book.clear("A906");
      await book.format("A901", "BOOLEAN");
      await book.set("A901", 7);
      expect(await book.values("C900:C904", "C906")).toEqual([
        "2 other never",
        "2 true 2025",
        "2 filled 2025",
        "2 repair 2000",
        "#DIV/0!",
        "2  2025",
      ]);
    });
  });
});

describe.each([
  ["that stands alone", py("data * 2", "B3"), {}],
  ["that uses a variable", py("data * rate", "B3"), { A1: py("rate = 2") }],
  ["with marks", py("t = data * 2; t", "B3"), { H20: py("t") }],
  ["inside a formula", `=B3*${py("2").slice(1)}`, {}],
  ["in a document that is not watched closely", py("data * 2", "B3"), { K1: py("1") }],
])("a call %s, filled down past hidden rows", (_, formula, more) => {
  const SHOWN = [3, 4, 5, 7, 8, 9, 10, 12];
  test.each(["once", "twice", "and redone", "over other arguments", "with AutoCalculate off"])("%s", async (how) => {
    const book = await calc.blank({ ...more, "B3:B12": Array(10).fill([1]) });
    const calculator = book.model.as("sheet.XCalculatable");
    const hide = async (hidden) => {
      for (const row of [5, 10]) await set(await (await book.allRows()).getByIndex(row), { IsVisible: !hidden });
    };
    if (more.K1) await book.fillDown(`K1:K${ROWS}`);
    if (how.startsWith("over")) await book.set("A3", formula.replace("B3", "C3")).then(() => book.fillDown("A3:A12"));
    await book.set("A3", formula);
    await hide(true);
    if (how.endsWith("off")) await calculator.enableAutomaticCalculation(false);
    await book.fillDown("A3:A12");
    if (how === "twice") await book.fillDown("A3:A12");
    if (how === "and redone") await book.undo().then(() => book.redo());
    await hide(false);
    if (how.endsWith("off")) await calculator.enableAutomaticCalculation(true);
    const results = () => book.values(...SHOWN.map((row) => `A${row}`));
    expect(await results()).toEqual(SHOWN.map(() => 2));
    for (const row of SHOWN) await book.set(`B${row}`, row);
    await expect.poll(results).toEqual(SHOWN.map((row) => 2 * row));
  });
});

describe.each([
  ["a small document", {}],
  ["one that is not watched closely", { K1: py("1") }],
])("in %s, the rest of a column with range arguments follows them", (_, more) => {
  test.each([
    ["A2:A4", "D7", ["A1", "D7", "A5"]],
    ["A3:A5", "Other.A1", ["A1", "Other.A1", "A2"]],
    ["A1:A2", "D7", ["D7", "A3", "A5"]],
  ])("after %s is dragged to %s", async (part, to, cells) => {
    const book = await calc.blank({ ...more, "B1:B9": Array(9).fill([1]), A1: py("int(np.sum(data))", "B1:B5") });
    await book.addSheet("Other");
    await book.fillDown("A1:A5");
    if (more.K1) await book.fillDown(`K1:K${ROWS}`);
    await book.move(part, to);
    expect(await book.values(...cells)).toEqual([5, 5, 5]);
    await book.set("B5", 11);
    await expect.poll(() => book.values(...cells)).toEqual([15, 15, 15]);
  });
});
