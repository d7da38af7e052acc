/** Calc's own commands on a spill and through it. */
import { describe, expect, test } from "vitest";
import { type Book, py, useCalc } from "../../support/calc.ts";
import { centreOf, click, clickCell, editorOpens, menuEntry, placeOf, textOnScreen } from "../../support/ui.ts";

const SALES = [
  ["Region", "Units"],
  ["North", 1],
  ["bad", 1000],
  ["South", 2],
  ["North", 4],
  ["West", 8],
];
const SUMMARY = py(
  "xl('%1', headers=True).query('Units < 100').groupby('Region', as_index=False).sum()",
  "PY.REF(A1:B6)",
);
const TABLE = [
  ["Region", "Units"],
  ["North", 5],
  ["South", 2],
  ["West", 8],
];

const steps = async (book: Book) => (await (await book.undoManager()).getAllUndoActionTitles()).length;

/** Formulas and what is shown. */
async function contents(book: Book) {
  const range = await book.range("A1:J12");
  return [await range.as("sheet.XCellRangeFormula").getFormulaArray(), await book.rows("A1:J12")];
}

/** The edit must be one step, which can be undone and redone. */
async function oneStep(book: Book, edit, check, { undo = () => book.undo(), redo = () => book.redo() } = {}) {
  const [before, count] = [await contents(book), await steps(book)];
  await edit();
  await check();
  const after = await contents(book);
  expect(await steps(book)).toBe(count + 1);
  await undo();
  await expect.poll(() => contents(book)).toEqual(before);
  await redo();
  await expect.poll(() => contents(book)).toEqual(after);
  await undo();
  await expect.poll(() => contents(book)).toEqual(before);
}

describe("by command", () => {
  const calc = useCalc();
  const sales = (more = {}) => calc.blank({ "A1:B6": SALES, D1: SUMMARY, H10: "=E3", I10: "=SUM(E2:E4)", ...more });
  const command = (book: Book, cells, name, args = {}) =>
    book.select(cells).then(() => book.dispatch(`.uno:${name}`, args));

  test.each([
    ["D1", "InsertRowsBefore", {}, "D2:E5", "H11:I11"],
    ["A3", "InsertRowsBefore", {}, "D1:E4", "H11:I11"],
    ["E2", "InsertRowsAfter", {}, "D1:E4", "H11:I11"],
    ["A3", "DeleteRows", {}, "D1:E4", "H9:I9"],
    ["A3:XFD3", "DeleteCell", {}, "D1:E4", "H9:I9"],
    ["E2", "InsertColumnsBefore", {}, "D1:E4", "I10:J10"],
    ["D2", "InsertColumnsBefore", {}, "E1:F4", "I10:J10"],
    ["D2", "InsertColumnsAfter", {}, "D1:E4", "I10:J10"],
    ["C2", "InsertColumnsAfter", {}, "E1:F4", "I10:J10"],
    ["E2", "DeleteColumns", {}, "D1:E4", "G10:H10"],
    ["C1", "InsertCell", { Flags: ">" }, "E1:F4", "H10:I10"],
    ["D1", "InsertCell", { Flags: "V" }, "D2:E5", "H10:I10"],
    ["A3:D3", "DeleteCell", { Flags: "U" }, "D1:E4", "H10:I10"],
  ])("on %s, %s %j leaves the table whole, with the references into it", async (cells, name, args, table, readers) => {
    const book = await sales();
    await book.format("E2:E4", "0.00");
    await oneStep(
      book,
      () => command(book, cells, name, args),
      async () => {
        expect([await book.spill(table.split(":")[0]), await book.rows(table)]).toEqual([table, TABLE]);
        expect([await book.values(readers), await book.text(table.split(":")[1])]).toEqual([[2, 15], "8.00"]);
      },
    );
  });

  test("deleting a row of the data updates the table, and reruns no cell that does not need it", async () => {
    const runs = calc.tracer();
    const book = await sales({ G1: py(`${runs.mark("G1")}; x = 3; [x] * 7`), J12: py(`${runs.mark("J12")}; x * 2`) });
    runs.take();
    await command(book, "A5", "DeleteRows");
    expect(await book.values("E2", "G7", "J11")).toEqual([1, 3, 6]);
    expect(runs.take()).toEqual([]);
  });

  test("deleting the row of its formula deletes the table", async () => {
    const book = await calc.blank({ A1: 1, A3: 3, D2: py("[[1, 2], [3, 4]]") });
    await expect.poll(() => book.spill("D2")).toBe("D2:E3");
    const check = async () => expect(await book.values("A2", "D1:E3")).toEqual([3, ...Array(6).fill("")]);
    await oneStep(book, () => command(book, "A2", "DeleteRows"), check);
  });

  test("a cell that moves in its way is kept, and blocks it", async () => {
    const book = await sales({ E5: "mine" });
    const check = async () => expect(await book.values("D1", "E4", "A3")).toEqual(["#REF!", "mine", "South"]);
    await oneStep(book, () => command(book, "A3", "DeleteRows"), check);
  });

  test.each(["InsertRowsBefore", "DeleteRows"])("%s leaves a formula column beside its rows", async (name) => {
    const book = await calc.blank({ H1: 4, A1: py("pd.DataFrame({'n': range(1, data + 1)})", "H1") });
    await expect.poll(() => book.spill("A1")).toBe("A1:A5");
    await book.fill({ B1: "Twice", B2: "=A2*2", D2: "=B2+1" });
    for (const column of ["B2:B5", "D2:D5"]) await book.fillDown(column);
    await book.fill({ I1: "=SUM(B2:B5)", J1: "=SUM(D2:D5)" });
    const whole = async () => expect(await book.values("B1:B6", "I1:J1")).toEqual(["Twice", 2, 4, 6, 8, "", 20, 24]);
    await oneStep(book, () => command(book, "A3", name), whole);
    await book.redo();
    await book.set("H1", 5);
    await expect.poll(() => book.values("I1:J1")).toEqual([30, 35]);
  });

  test.each(["InsertRowsBefore", "DeleteRows"])(
    "%s and its Undo leave other sheets' references and names",
    async (name) => {
      const book = await sales();
      await book.addSheet("Other");
      await book.name("Units", "$Sheet1.$E$3:$E$4");
      await book.fill({ "Other.A1": "=SUM($Sheet1.E3:E4)", "Other.A2": "=$Sheet1.E4", "Other.A3": "=SUM(Units)" });
      await book.setArray("Other.B1:B2", "=$Sheet1.E3:E4");
      const shown = () => book.values("Other.A1:A3", "Other.B1:B2");
      await expect.poll(shown).toEqual([10, 8, 10, 2, 8]);
      await command(book, "A3", name);
      for (const action of ["undo", "redo", "undo"]) {
        await expect.poll(shown).toEqual([10, 8, 10, 2, 8]);
        await book[action]();
      }
      await expect.poll(shown).toEqual([10, 8, 10, 2, 8]);
    },
  );

  test("an array that the user has sized is left to Calc", async () => {
    const book = await sales();
    await book.setArray("G2:G4", py("[1, 2]"));
    const before = await contents(book);
    await command(book, "A3", "DeleteRows");
    expect(await contents(book)).toEqual(before);
  });

  test("Delete takes the table with its first cell, and otherwise only what is around it", async () => {
    const book = await sales({ F2: "note" });
    const gone = async () => expect(await book.values("D1:E4")).toEqual(Array(8).fill(""));
    await oneStep(book, () => command(book, "D1", "ClearContents"), gone);
    const around = async () => expect([await book.rows("D1:E4"), await book.value("F2")]).toEqual([TABLE, ""]);
    await oneStep(book, () => command(book, "E2:F2", "ClearContents"), around);
  });

  test("Cut on its first cell moves the table", async () => {
    const book = await sales();
    await command(book, "D1", "Cut");
    await command(book, "F3", "Paste");
    expect([await book.rows("F3:G6"), await book.values("D1", "H10")]).toEqual([TABLE, ["", 2]]);
  });

  test("a part is copied as values, and that changes nothing", async () => {
    const runs = calc.tracer();
    const book = await calc.blank({
      A1: py(`${runs.mark("A1")}; {pd.Timestamp('2025-05-01'): 1, 'b': 2}`),
      C1: "=B1+1",
    });
    await book.saveAs("copied.ods");
    const [before, count] = [await contents(book), await steps(book)];
    await command(book, "A1:C1", "Copy");
    expect([await contents(book), await steps(book), await book.isModified()]).toEqual([before, count, false]);
    await command(book, "E5", "Paste");
    expect([await book.text("E5"), await book.formula("F5"), await book.formula("G5")]).toEqual([
      await book.text("A1"),
      "1",
      "=F5+1",
    ]);
    expect([await book.text("B1"), runs.take()]).toEqual(["1", ["A1"]]);
  });

  test("the data that touches it can be sorted and filtered", async () => {
    const book = await calc.blank({ "A1:B6": SALES, C1: SUMMARY, H10: "=D3" });
    const sorted = async () =>
      expect([await book.values("B1:B6", "H10"), await book.rows("C1:D4")]).toEqual([
        ["Units", 1000, 8, 4, 2, 1, 2],
        TABLE,
      ]);
    await oneStep(book, () => command(book, "B2", "SortDescending"), sorted);
    await command(book, "B2", "DataFilterAutoFilter");
    expect(await book.selection()).toBe("Sheet1.A1:B6");
  });

  test("the commands go on working while the engine is dead, and through the spill once it is back", async () => {
    const book = await sales();
    const [engine] = calc.engines;
    process.kill(engine, "SIGKILL");
    await command(book, "A8", "InsertRowsBefore");
    expect(await book.formula("H11")).toBe("=E3");
    await expect.poll(() => command(book, "A1", "InsertRowsBefore").then(() => book.value("A2"))).toBe("Region");
    expect(await book.rows("D2:E5")).toEqual(TABLE);
  });

  test("an engine that dies while a table is out of its place loses nothing", async () => {
    const book = await calc.blank({ A1: py("[[n, 2 * n] for n in range(30000)]"), D1: "=B3" });
    await expect.poll(() => book.spill("A1")).toBe("A1:B30000");
    const [first, [engine]] = [(await book.range("A1")).as("sheet.XCellAddressable"), calc.engines];
    const inserting = command(book, "A2", "InsertRowsBefore");
    while ((await first.getCellAddress()).Row === 0);
    process.kill(engine, "SIGKILL");
    await inserting;
    await expect.poll(() => book.values("B30000", "D1")).toEqual([59998, 4]);
    expect([await book.spill("A1"), await book.formula("D1")]).toEqual(["A1:B30000", "=B3"]);
  });

  test("a document with no spill has nothing between Calc and its commands", async () => {
    const book = await calc.blank({ A1: py("1") });
    const isCalcsOwn = async () => {
      const frame = (await (await book.controller()).getFrame()).as("frame.XDispatchProvider");
      const target = await frame.queryDispatch(
        { Complete: ".uno:Copy", Main: ".uno:Copy", Protocol: ".uno:", Path: "Copy" },
        "",
        0,
      );
      return Boolean(await target.query("frame.XNotifyingDispatch"));
    };
    expect(await isCalcsOwn()).toBe(true);
    await book.set("A2", py("[1, 2]"));
    expect(await isCalcsOwn()).toBe(false);
    await book.clear("A2:A3");
    expect(await isCalcsOwn()).toBe(true);
  });
});

describe("with keys and clicks", () => {
  const calc = useCalc({ visible: true });
  const keys = { undo: async () => calc.screen.keys("ctrl+z"), redo: async () => calc.screen.keys("ctrl+y") };

  async function summaryAtA1() {
    const data = SUMMARY.replace("A1:B6", "D1:E6");
    const book = await calc.blank({ "D1:E6": SALES, A1: data, G8: "=B3" });
    await expect.poll(() => book.rows("A1:B4")).toEqual(TABLE);
    await book.focus();
    return book;
  }

  /** From the context menu of a row's or column's header. */
  async function fromHeader(book: Book, cell, side: "row" | "column", entry: RegExp, shot: string) {
    const [[left, top], [x, y]] = [await placeOf(book, "A1"), await placeOf(book, cell)];
    for (const button of [1, 3])
      calc.screen.click(side === "row" ? left - 58 : x, side === "row" ? y : top - 19, button);
    await expect.poll(() => menuEntry(calc, entry)).toBeDefined();
    calc.screen.shoot(shot);
    calc.screen.click(...(await centreOf(await menuEntry(calc, entry))));
  }

  test("a title row, a deleted row and a new column", async () => {
    const book = await summaryAtA1();
    const shows = (table, reader, shot) => async () => {
      await expect.poll(async () => [await book.rows(table), await book.value(reader)]).toEqual([TABLE, 2]);
      calc.screen.shoot(shot);
    };
    await oneStep(
      book,
      () => fromHeader(book, "A1", "row", /Insert Rows Above/, "spill-row-menu"),
      shows("A2:B5", "G9", "spill-title"),
      keys,
    );
    await oneStep(
      book,
      () => fromHeader(book, "A3", "row", /Delete Rows/, "spill-row-menu"),
      shows("A1:B4", "G7", "spill-deleted-row"),
      keys,
    );
    await oneStep(
      book,
      () => fromHeader(book, "B1", "column", /Insert Columns Before/, "spill-column-menu"),
      shows("A1:B4", "H8", "spill-column"),
      keys,
    );
    const byKeys = async () => {
      await clickCell(book, "D3");
      calc.screen.keys("ctrl+minus");
      await calc.screen.focus("Delete Cells");
      await click(calc, /entire row/);
      calc.screen.shoot("spill-delete-cells");
      calc.screen.keys("Return");
    };
    await oneStep(book, byKeys, shows("A1:B4", "G7", "spill-deleted-row"), keys);
  });

  test("Copy and Delete", async () => {
    const book = await summaryAtA1();
    await clickCell(book, "A2");
    calc.screen.keys("shift+Right", "ctrl+c");
    await clickCell(book, "A7");
    const pasted = () =>
      expect.poll(async () => [await book.formula("A7"), await book.formula("B7")]).toEqual(["North", "5"]);
    await oneStep(
      book,
      () => calc.screen.keys("ctrl+v"),
      () => pasted().then(() => calc.screen.shoot("spill-copied")),
      keys,
    );
    await clickCell(book, "B3");
    calc.screen.keys("Delete");
    await expect.poll(() => textOnScreen(calc)).toContain("part of the table that the formula in A1 gives");
    calc.screen.shoot("spill-refused");
    calc.screen.keys("Return");
    await book.focus("A1");
    const gone = () => expect.poll(() => book.values("A1:B4")).toEqual(Array(8).fill(""));
    await oneStep(
      book,
      () => calc.screen.keys("Delete"),
      () => gone().then(() => calc.screen.shoot("spill-deleted")),
      keys,
    );
  });

  test("F2 and a double click edit its formula", async () => {
    const book = await calc.blank({ D1: 3, D2: 2, A1: py("list(range(data))", "D1"), B1: "=SUM(A1:A3)" });
    await expect.poll(() => book.spill("A1")).toBe("A1:A3");
    await book.focus("A1");
    const [before, count] = [await contents(book), await steps(book)];
    calc.screen.keys("F2", "BackSpace");
    await expect.poll(() => book.spill("A1")).toBe("A1");
    // The first may only close a tip.
    calc.screen.keys("Escape", "Escape");
    await expect.poll(() => contents(book)).toEqual(before);
    expect(await steps(book)).toBe(count);
    const retype = () => {
      calc.screen.keys("End", "BackSpace", "BackSpace");
      calc.screen.type("2)\n");
    };
    const shorter = async () => {
      await expect
        .poll(async () => [await book.spill("A1"), await book.values("A1:A3", "B1")])
        .toEqual(["A1:A2", [0, 1, "", 1]]);
      expect(await book.selection()).toBe("Sheet1.A2");
    };
    await oneStep(book, () => calc.screen.keys("F2") ?? retype(), shorter, keys);
    await oneStep(book, () => clickCell(book, "A1", 1, 2).then(retype), shorter, keys);
  });

  test.each([
    ["a spill", "", py("['a', 'b'][:data]", "2"), ["End", "BackSpace", "BackSpace"], "1)\n", [1, "a"]],
    ["a call inside a formula", "", `=COUNTIF(${py("['a', 'a']").slice(1)};"a")`, ["End"], "+1\n", [0, 3]],
    [
      "a fixed array",
      "A1:A2",
      py("[data, 'b']", '"b"'),
      ["End", "BackSpace", "BackSpace", "BackSpace"],
      'a")',
      [1, "a"],
    ],
  ])("F2 shows %s with text as it was typed", async (_, array, formula, keys, typed, [count, first]) => {
    const book = await calc.blank({ C1: '=COUNTIF(A1:A2;"a")' });
    await (array ? book.setArray(array, formula) : book.set("A1", formula));
    await expect.poll(() => book.formulaInFull("A1")).toContain("PY.SPLIT");
    await book.focus(array || "A1");
    const [before, stepsBefore] = [await contents(book), await steps(book)];
    calc.screen.keys("F2");
    await expect.poll(() => book.formulaInFull("A1")).not.toContain("PY.SPLIT");
    calc.screen.keys("Escape", "Escape");
    await expect.poll(() => contents(book)).toEqual(before);
    expect(await steps(book)).toBe(stepsBefore);
    await book.focus(array || "A1");
    calc.screen.keys("F2", ...keys);
    calc.screen.type(typed);
    if (array) calc.screen.keys("ctrl+shift+Return");
    await expect.poll(() => book.values("C1", "A1")).toEqual([count, first]);
  });

  test("F2 starts from a range as it has followed the table", async () => {
    const book = await calc.blank({ C1: 2, A1: py("list(range(1, data + 1))", "C1") });
    await expect.poll(() => book.spill("A1")).toBe("A1:A2");
    await book.set("C2", "=SUM(A1:A2)");
    await book.focus("C1");
    calc.screen.type("4\n");
    await expect.poll(() => book.value("C2")).toBe(10);
    calc.screen.keys("F2");
    calc.screen.type("*2\n");
    await expect.poll(() => book.value("C2")).toBe(20);
  });

  test("a second Redo of a resize leaves no number format below the table", async () => {
    const book = await calc.blank({ A1: 0, I3: py("pd.DataFrame({'a': ['x'] * data, 'b': 1, 'c': 'y'})", "A1") });
    await expect.poll(() => book.spill("I3")).toBe("I3:K3");
    await book.fill({ J13: 5.5, A1: 6 });
    await expect.poll(() => book.spill("I3")).toBe("I3:K9");
    await book.focus();
    for (const key of ["z", "y", "z", "y"]) {
      calc.screen.keys(`ctrl+${key}`);
      await expect.poll(() => book.spill("I3")).toBe(key === "z" ? "I3:K3" : "I3:K9");
    }
    expect(await book.text("J13")).toMatch(/^5\D5$/);
  });

  test("A1# can be typed", async () => {
    const book = await calc.blank({ A1: py("[1, 2, 3]") });
    await book.focus("C1");
    calc.screen.type("=SUM(A1#)\n=ROWS(a1#)*2\n=MAX(A1#)+MIN(A1#)\n=INDEX(A1#;2)\n");
    await expect.poll(() => book.values("C1:C4")).toEqual([6, 6, 4, 2]);
  });

  test("a double click opens stored code in the editor", async () => {
    const book = await calc.blank({ A1: py("1") });
    await book.store("A1", "x = 1\n[x, 2]");
    await expect.poll(() => book.spill("A1")).toBe("A1:A2");
    await book.focus("C3");
    await clickCell(book, "A1", 1, 2);
    await editorOpens(calc, "A1");
  });
});
