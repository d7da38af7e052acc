import { afterAll, describe, expect, test } from "vitest";
import { create, propertyValues, set } from "../../../src/uno/helpers.ts";
import { Any } from "../../../src/urp/types.ts";
import { py, pyObject, useCalc } from "../../support/calc.ts";
import { seeded } from "../../support/random.ts";
import { OPENING, randomCell, startOracle } from "../../support/random-notebook.ts";

const calc = useCalc({ env: { CALCPY_TRUST: "all" } });

test("cells share one namespace by sheet, row and column, whatever order they are entered and calculated in", async () => {
  const book = await calc.blank();
  await book.addSheet("Two");
  await book.fill({ "Two.A1": py("s + 'd'"), A900: py("s += 'c'"), C1: py("s += 'b'"), B1: py("s = 'a'") });
  expect(await book.value("Two.A1")).toBe("abcd");
  expect(await (await book.reopen()).value("Two.A1")).toBe("abcd");
});

test("in 200 cells of independent chains, an edit runs its own chain alone", async () => {
  const runs = calc.tracer();
  const book = await calc.blank({ "A1:A20": Array.from({ length: 20 }, () => [1]) });
  const chain = (row) =>
    Array.from({ length: 10 }, (_, i) =>
      i
        ? py(`${runs.mark(`${row}.${i}`)}; v${row}_${i} = v${row}_${i - 1} + 1`)
        : py(`${runs.mark(`${row}.0`)}; v${row}_0 = data`, `A${row}`),
    );
  await book.set(
    "B1:K20",
    Array.from({ length: 20 }, (_, i) => chain(i + 1)),
  );
  expect(await book.values("K1:K20")).toEqual(Array(20).fill(10));
  expect(runs.take()).toHaveLength(200);
  await book.set("A7", 5);
  expect(await book.values("K6:K8")).toEqual([10, 14, 10]);
  expect(runs.take()).toEqual(Array.from({ length: 10 }, (_, i) => `7.${i}`));
  await book.set("I3", py(`${runs.mark("new")}; v3_7 = v3_6 + 100`));
  expect([await book.value("K3"), runs.take()]).toEqual([109, ["new", "3.8", "3.9"]]);
  await (await book.allRows()).insertByIndex(2, 3);
  await book.set("M1", "a note");
  expect([await book.value("K6"), runs.take()]).toEqual([109, []]);
  await book.recalculate();
  expect(
    new Set(runs.take().map((name, _, all) => `${all.length} ${all.filter((each) => each === name).length}`)),
  ).toEqual(new Set(["200 1"]));
});

test("identical texts below different bindings each show their own answer, after reopening too", async () => {
  const book = await calc.blank({ A1: py("x = 1"), A2: py("x * 2"), A3: py("x = 10"), A4: py("x * 2") });
  expect(await book.values("A2", "A4")).toEqual([2, 20]);
  await book.undo();
  await expect.poll(() => book.values("A2", "A4")).toEqual([2, ""]);
  expect(await book.formula("A2")).toBe(py("x * 2"));
  await book.redo();
  await expect.poll(() => book.values("A2", "A4")).toEqual([2, 20]);
  const reopened = await book.reopen();
  expect(await reopened.values("A2", "A4")).toEqual([2, 20]);
  await reopened.set("A3", py("x = 7"));
  expect(await reopened.values("A2", "A4")).toEqual([2, 14]);
});

test("filled-down cells follow a variable, and need no mark", async () => {
  const book = await calc.blank({
    C1: 2,
    D1: py("rate = data", "C1"),
    "A2:A4": [[1], [2], [3]],
    B2: py("y = data * rate", "A2"),
  });
  await book.fillDown("B2:B4");
  expect(await book.values("B2:B4")).toEqual([2, 4, 6]);
  await book.set("C1", 10);
  expect(await book.values("B2:B4")).toEqual([10, 20, 30]);
  expect(await book.formula("B3")).toBe(py("y = data * rate", "A3"));
  await book.undo();
  await expect.poll(() => book.values("B2:B4")).toEqual([2, 4, 6]);
  await book.set("B9", py("y"));
  await expect.poll(() => book.value("B9")).toBe(6);
});

test("a running total can be filled down", async () => {
  const book = await calc.blank({ B1: py("total = 0"), "A2:A5": [[1], [2], [3], [4]], B2: py("total += data", "A2") });
  await book.fillDown("B2:B5");
  expect(await book.values("B2:B5")).toEqual([1, 3, 6, 10]);
  await (await book.allRows()).removeByIndex(2, 1);
  expect(await book.values("B2:B4")).toEqual([1, 4, 8]);
});

test("a chain of 3,000 cells calculates, from its far end too", async () => {
  const book = await calc.blank();
  await book.set(
    "A1:A3000",
    Array.from({ length: 3000 }, (_, i) => [py(i ? `v${i} = v${i - 1} + 1` : "v0 = 1")]),
  );
  expect(await book.value("A3000")).toBe(3000);
  await book.set("A1", py("v0 = 11"));
  expect(await book.value("A3000")).toBe(3010);
  expect(await (await book.reopen()).value("A3000")).toBe(3010);
});

test.each([
  ["arguments", (row) => py("data + 1", `A${row}`)],
  ["PY.REF", (row) => py("data + 1", `PY.REF(A${row})`)],
  ["xl()", (row) => py(`xl('A${row}') + 1`)],
])("a long chain through %s calculates from its far end", async (_how, link) => {
  const book = await calc.blank();
  await book.set(
    "A101:A700",
    Array.from({ length: 600 }, (_, i) => [i ? link(100 + i) : "=1"]),
  );
  expect(await book.value("A700")).toBe(600);
  await book.set("A101", 5);
  expect(await book.value("A700")).toBe(604);
});

describe("the catalog follows", () => {
  const start = () => calc.blank({ A1: py("x = 1"), A3: py("x = 2"), A5: py("x * 10") });

  test("delete, undo and redo", async () => {
    const book = await start();
    await book.clear("A3");
    expect(await book.value("A5")).toBe(10);
    await book.undo();
    expect(await book.value("A5")).toBe(20);
    await book.redo();
    await book.clear("A1");
    expect(await book.value("A5")).toBe("#NAME?");
  });

  test("move and paste", async () => {
    const book = await start();
    await book.move("A3", "A7");
    expect(await book.value("A5")).toBe(10);
    await book.copy("A5", "A9");
    expect(await book.values("A5", "A9")).toEqual([10, 20]);
  });

  test("sort", async () => {
    const book = await calc.blank({
      "A1:B3": [
        [2, py("x = 2")],
        [1, py("x = 1")],
        [3, py("x * 10")],
      ],
    });
    expect(await book.value("B3")).toBe(10);
    const SortFields = new Any("[]com.sun.star.table.TableSortField", [{ Field: 0, IsAscending: true }]);
    await (await book.range("A1:B3")).as("util.XSortable").sort(propertyValues({ SortFields, ContainsHeader: false }));
    expect(await book.values("B1:B3")).toEqual([1, 2, 20]);
  });

  test("new, reordered and removed sheets", async () => {
    const book = await start();
    await book.addSheet("Late");
    await book.addSheet("Last");
    await book.fill({ "Last.A1": py("x + 0"), "Late.A500": py("x = 3") });
    expect(await book.value("Last.A1")).toBe(3);
    await (await book.sheets()).moveByName("Late", 0);
    expect(await book.value("Last.A1")).toBe(2);
    await (await book.sheets()).removeByName((await (await book.sheets()).getElementNames())[1]);
    expect(await book.value("Last.A1")).toBe(3);
  });

  test("calls nested in other formulas", async () => {
    const book = await calc.blank({
      B1: 1,
      A1: py("x = 1"),
      A2: '=IF(B1;PY("x = 5");0)&PY("y = x + 1")',
      A3: py("x * y"),
    });
    expect(await book.values("A2:A3")).toEqual(["56", 30]);
    await book.set("B1", 0);
    expect(await book.values("A2:A3")).toEqual(["02", 2]);
    await book.set("B1", 1);
    expect(await book.values("A2:A3")).toEqual(["56", 30]);
  });

  test("code in a cell, and computed code", async () => {
    const book = await calc.blank({ C1: "x = 2", C2: 3, A1: "=PY(C1)", A2: '=PY("y = x * "&C2)', A3: py("x + y") });
    await expect.poll(() => book.value("A3")).toBe(8);
    await book.set("C1", "x = 10");
    expect(await book.value("A3")).toBe(40);
    await book.set("C2", 1);
    expect(await book.value("A3")).toBe(20);
    expect(await book.formula("A1")).toBe("=PY(C1)");
  });
});

describe("errors", () => {
  test("name the cell that defines a name further down, or that failed", async () => {
    const book = await calc.blank({ A1: py("late"), A2: py("late = 1 / data", "B2"), A3: py("late + 1") });
    expect(await book.values("A1:A3")).toEqual(["#NAME?", "#DIV/0!", "#DIV/0!"]);
    expect(await book.error("A1")).toMatch(/NameError.*\.A2 defines it further down/);
    expect(await book.error("A3")).toMatch(/\.A2 failed: ZeroDivisionError/);
  });

  test("reach the cells below when an argument is an error", async () => {
    const book = await calc.blank({ B1: 4, A1: py("x = data", "B1"), A2: py("x + 1") });
    await book.set("B1", "=1/0");
    expect([await book.value("A2"), await book.error("A2")]).toEqual([
      "#DIV/0!",
      expect.stringMatching(/A1 failed: An argument/),
    ]);
    await book.set("B1", 6);
    expect(await book.value("A2")).toBe(7);
  });

  test.each([
    ["an argument", { A1: py("x = data", "B1"), A2: py("x + 1"), B1: "=A2" }],
    ["xl()", { A1: py("x = xl('B1')"), A2: py("x + 1"), B1: "=A2" }],
    ["a computed xl()", { A1: py("x = xl('A' + '2')"), A2: py("x + 1") }],
    ["its own column", { A1: py("x = xl('A:A').size"), A2: py("x + 1") }],
  ])("a cycle through %s is an error, until it is broken", async (_how, cells) => {
    const book = await calc.blank(cells);
    await expect
      .poll(() => book.values("A1:A2"))
      .toEqual([expect.stringMatching(/^(Err|#)/), expect.stringMatching(/^(Err|#)/)]);
    await book.set("A1", py("x = 1"));
    await expect.poll(() => book.values("A1:A2")).toEqual([1, 2]);
  });

  test("a cell may take the value of one below it", async () => {
    const book = await calc.blank({
      A1: py("unit = 'm'"),
      A2: py("f'{data}{unit}'", "A300"),
      A300: py("len(unit) + 1"),
    });
    expect(await book.value("A2")).toBe("2m");
    await book.set("A1", py("unit = 'km'"));
    expect(await book.value("A2")).toBe("3km");
    expect(await (await book.reopen()).value("A2")).toBe("3km");
  });
});

describe("objects", () => {
  test("have labels, and a scalar shows as itself", async () => {
    const codes = [
      "pd.DataFrame(np.zeros((100, 3)))",
      "pd.Series([1, 2])",
      "[1, 2, 3]",
      "{'a': 1}",
      "len",
      "1.5",
      "'text'",
    ];
    const book = await calc.blank({ "A1:A7": codes.map((code) => [pyObject(code)]) });
    expect(await book.values("A1:A7")).toEqual([
      "<> DataFrame 100×3",
      "<> Series 2",
      "<> list 3",
      "<> dict 1",
      "<> builtin_function_or_method",
      1.5,
      "text",
    ]);
  });

  test("are read through xl() and PY.REF, from above too, and follow changes that keep the label", async () => {
    const book = await calc.blank({
      B1: 2,
      A5: pyObject("[data, 1]", "B1"),
      A1: py("sum(xl('A5'))"),
      A6: py("sum(data)", "PY.REF(A5)"),
    });
    await book.set("A7", py("sum(xl('A' + str(5)))"));
    expect(await book.values("A1", "A6:A7")).toEqual([3, 3, 3]);
    await book.set("B1", 7);
    expect(await book.values("A1", "A6:A7")).toEqual([8, 8, 8]);
  });

  test("are rebuilt when a cell that changed one is edited", async () => {
    const book = await calc.blank({ A1: pyObject("[1]"), A2: py("xl('A1').append(2)"), A3: py("sum(xl('A1'))") });
    expect(await book.value("A3")).toBe(3);
    await book.set("A2", py("xl('A1').append(5)"));
    expect(await book.value("A3")).toBe(6);
  });

  test("of filled-down cells are told apart", async () => {
    const book = await calc.blank({
      "A1:A2": [[1], [2]],
      B1: pyObject("[data]", "A1"),
      C1: py("data[0] * 10", "PY.REF(B1)"),
    });
    await book.fillDown("B1:C2");
    await expect.poll(() => book.values("C1:C2")).toEqual([10, 20]);
  });
});

describe("Calc's tools", () => {
  test("with AutoCalculate off, nothing runs until F9", async () => {
    const runs = calc.tracer();
    const book = await calc.blank({
      B1: 1,
      A1: py(`${runs.mark("a")}; x = data`, "B1"),
      A2: py(`${runs.mark("b")}; x + xl('B2')`),
      B2: 1,
    });
    expect(await book.value("A2")).toBe(2);
    const calculatable = book.model.as("sheet.XCalculatable");
    await calculatable.enableAutomaticCalculation(false);
    for (const [cell, before, after] of [
      ["B1", 2, 6],
      ["B2", 6, 10],
    ]) {
      runs.take();
      await book.set(cell, 5);
      await book.set("C1", 0);
      expect([await book.value("A2"), runs.take()]).toEqual([before, []]);
      await calculatable.calculate();
      await expect.poll(() => book.value("A2")).toBe(after);
    }
  });

  test.each([
    ["an argument", { C1: py("data ** 2", "A1") }],
    ["an argument and a variable", { B1: py("x = data", "A1"), C1: py("x * data", "A1") }],
    ["an argument and xl()", { B1: py("x = xl('A1')"), C1: py("x * data", "A1") }],
  ])("Goal Seek works through %s", async (_how, cells) => {
    const book = await calc.blank({ A1: 1, ...cells });
    expect(await book.value("C1")).toBe(1);
    const found = await book.model.as("sheet.XGoalSeek").seekGoal({ Column: 2 }, { Column: 0 }, "49");
    expect(Math.abs(found.Result)).toBeCloseTo(7, 4);
    await expect.poll(() => book.values("A1", "C1")).toEqual([1, 1]);
  });

  test("the Solver works through variables", async () => {
    const book = await calc.blank({
      A1: 0,
      A2: 0,
      B1: py("x = data", "A1"),
      B2: py("y = xl('A2')"),
      B3: py("3 * x + 2 * y"),
      B4: py("x + y"),
    });
    await book.set("C1", "=B3");
    const solver = await create(calc.office.context, "comp.Calc.CoinMPSolver", "sheet.XSolver").catch(() =>
      create(calc.office.context, "comp.Calc.LpsolveSolver", "sheet.XSolver"),
    );
    await solver.setDocument(book.model.as("sheet.XSpreadsheetDocument"));
    await solver.setObjective({ Sheet: 0, Column: 2, Row: 0 });
    await solver.setVariables([0, 1].map((Row) => ({ Sheet: 0, Column: 0, Row })));
    await solver.setConstraints([
      { Left: { Sheet: 0, Column: 1, Row: 3 }, Operator: 0, Right: 10 },
      { Left: { Sheet: 0, Column: 0, Row: 0 }, Operator: 0, Right: 4 },
    ]);
    await solver.setMaximize(true);
    await set(solver, { NonNegative: true });
    await solver.solve();
    expect([await solver.getSolution(), await solver.getResultValue()]).toEqual([[4, 6], 24]);
  });
});

describe("after any edits in Calc, the sheet shows what a fresh run gives", () => {
  const oracle = startOracle();
  afterAll(oracle.stop);

  test.each(Array.from({ length: Number(process.env.CALCPY_TEST_SEEDS ?? 4) }, (_, i) => i))(
    "seed %i",
    async (seed) => {
      const random = seeded(1000 + seed);
      const book = await calc.blank();
      const known = new Map();
      const put = async (row, cell) => {
        known.set(cell.code, cell);
        await book.set(`A${row}:B${row}`, [
          ["data" in cell ? py(cell.code, `B${row}`) : py(cell.code), cell.data ?? 0],
        ]);
      };
      for (const [i, cell] of [...OPENING, ...Array.from({ length: 8 }, () => randomCell(random))].entries())
        await put(i + 1, cell);
      let undoable = 0;
      const log: string[] = [];
      for (let edit = 0; edit < 50; edit++) {
        const [row, other] = [3 + random.below(12), 3 + random.below(12)];
        const edits = {
          replace: () => put(row, randomCell(random)),
          enter: () => put(row, randomCell(random)),
          data: () => book.set(`B${row}`, random.below(9)),
          clear: () => book.clear(`A${row}:B${row}`),
          copy: () => book.copy(`A${row}:B${row}`, `A${other}`),
          move: () => book.move(`A${row}:B${row}`, `A${other}`),
          insert: async () => (await book.allRows()).insertByIndex(row - 1, 1),
          remove: async () => (await book.allRows()).removeByIndex(row - 1, 1),
          undo: () => undoable > 0 && book.undo(),
          recalculate: () => book.recalculate(),
        };
        const kind = random.pick(Object.keys(edits));
        log.push(`${kind} ${row} ${other}`);
        await edits[kind]();
        undoable = kind === "undo" ? 0 : kind === "recalculate" ? undoable : 1;
        const formulas = await (await book.range("A1:B40")).as("sheet.XCellRangeFormula").getFormulaArray();
        const rows = formulas.flatMap(([formula, data], i) => {
          const cell = known.get(/"(.*)"/s.exec(formula)?.[1]);
          return cell ? { i, ...cell, ...("data" in cell && { data: Number(data) }) } : [];
        });
        const differences = async () => {
          const values = await book.values("A1:A40");
          const shown = rows.map(({ i }) => (/^#[^N]|^#NAME/.test(values[i]) ? "error" : values[i]));
          const expected = await oracle.run(rows, shown);
          return rows.flatMap(({ i, code }, at) =>
            shown[at] === expected[at] ? [] : { row: i + 1, code, shown: shown[at], expected: expected[at] },
          );
        };
        await expect.poll(differences, { message: log.slice(-4).join(", ") }).toEqual([]);
      }
    },
  );
});
