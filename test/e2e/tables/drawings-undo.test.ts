/** Undo and redo of steps that change both drawings and cells. */
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createIn, get, set } from "../../../src/uno/helpers.ts";
import { application, runScript, scripts, shapeNames, TRUSTING, undoTitles } from "../../support/applications.ts";
import { type Book, py, useCalc } from "../../support/calc.ts";
import { seeded } from "../../support/random.ts";

// With this, glibc spoils freed memory, so that using it shows.
const env = { ...TRUSTING.env, MALLOC_PERTURB_: "165" };

const waitFor = (flag: string) =>
  `import os, time\nwhile not os.path.exists(${JSON.stringify(flag)}): time.sleep(0.01)`;

/** `look` has to give `before` and `after` in turn, with no step lost or added. */
async function undoAndRedo(
  book: Book,
  give: (command: "Undo" | "Redo") => Promise<unknown>,
  look: () => Promise<unknown>,
  before: unknown,
  after: unknown,
) {
  await expect.poll(look).toEqual(after);
  const steps = await undoTitles(book);
  const state = async () => [await look(), await undoTitles(book)];
  for (let round = 0; round < 2; round++) {
    await give("Undo");
    await expect.poll(state).toEqual([before, steps.slice(1)]);
    await give("Redo");
    await expect.poll(state).toEqual([after, steps]);
  }
}

describe("by keys", () => {
  const calc = useCalc({ visible: true, env });

  async function press(book: Book, command: "Undo" | "Redo") {
    await book.focus("H20");
    calc.screen.keys(command === "Undo" ? "ctrl+z" : "ctrl+y");
  }

  test("Freeze as Values of plots", async () => {
    const formulas = [py("plt.plot([1])"), py("plt.plot([2, 3])")];
    const book = await calc.blank({ A1: formulas[0], B1: formulas[1] });
    const look = async () => [
      [await book.formula("A1"), await book.formula("B1")],
      (await shapeNames(book, "Sheet1")).map((name) => name.slice(0, 14)).sort(),
    ];
    const before = [formulas, ["Python plot A1", "Python plot B1"]];
    await expect.poll(look).toEqual(before);
    await book.select("A1:B1");
    await book.dispatch("org.calcpy:freeze");
    await undoAndRedo(book, (command) => press(book, command), look, before, [
      ["<> Figure", "<> Figure"],
      ["", ""],
    ]);
  });

  test("a script that copies and moves a chart, and prints it", async () => {
    const path = calc.path("printed.pdf");
    const main = `
s['A1'].value = [['x', 'y'], ['a', 2]]
chart = s.charts.add(10, 40, 200, 120)
chart.set_source_data(s['A1:B2'])
chart.width = 250
s['A1:F20'].copy(s['H1'])
s.copy(name='Copy').charts[0].top = 90
book.to_pdf(${JSON.stringify(path)})`;
    const book = await application(calc, scripts({ main }));
    expect(await runScript(book, "main")).toBe("");
    await expect.poll(() => existsSync(path)).toBe(true);
    await book.focus();
    const look = async () => [await (await book.sheets()).getElementNames(), await book.value("I2")];
    await undoAndRedo(book, (command) => press(book, command), look, [["Sheet1"], ""], [["Sheet1", "Copy"], 2]);
    expect(await shapeNames(book, "Copy")).toContain("Chart 1");
  });

  const MOVES = {
    async dragged(book: Book) {
      await (await book.controller()).as("view.XSelectionSupplier").select((await book.pictures())[0]);
      calc.screen.keys("Down", "Escape");
    },
    "pushed aside by a result's column": (book: Book) => book.set("A9", py("pd.Timestamp('2020-12-30 10:20:30')")),
  };

  test.each(Object.keys(MOVES))("a plot that was %s, and removed since", async (move) => {
    const flag = calc.path("draw");
    writeFileSync(flag, "");
    const book = await calc.blank({ F1: py(`y = 1 / data\n${waitFor(flag)}\nplt.plot([y])`, "C1"), C1: 1 });
    const count = async () => (await book.pictures()).length;
    const place = async () => (await book.pictures())[0].as("drawing.XShape").getPosition();
    await expect.poll(count).toBe(1);
    await book.focus();
    const [steps, before] = [await undoTitles(book), await place()];
    await MOVES[move](book);
    await expect.poll(place).not.toEqual(before);
    await expect.poll(async () => (await undoTitles(book)).length).toBe(steps.length + 1);
    await book.set("C1", 0);
    await expect.poll(count).toBe(0);
    rmSync(flag);
    await press(book, "Undo");
    await press(book, "Undo");
    await expect.poll(() => undoTitles(book)).toEqual(steps);
    writeFileSync(flag, "");
    await expect.poll(count).toBe(1);
    await press(book, "Redo");
    await press(book, "Redo");
    await expect.poll(count).toBe(0);
  });

  test("a late spill that has joined the user's naming of a drawing", async () => {
    const flag = calc.path("go-on");
    const book = await calc.blank({ A1: py(`${waitFor(flag)}\n[1, 2]`) });
    const shape = (await createIn(book.model, "drawing.RectangleShape")).as("drawing.XShape");
    await (await (await book.sheet(0)).as("drawing.XDrawPageSupplier").getDrawPage()).add(shape);
    await set(shape, { Title: "A box" });
    const steps = await undoTitles(book);
    writeFileSync(flag, "");
    await expect.poll(() => book.spill("A1")).toBe("A1:A2");
    expect(await undoTitles(book)).toEqual(steps);
    await press(book, "Undo");
    await expect
      .poll(async () => [await get(shape, "Title"), await undoTitles(book), await book.values("A1:A2")])
      .toEqual(["", steps.slice(1), [1, 2]]);
  });
});

describe("a script", () => {
  const calc = useCalc({ env });

  test.each([
    ["s.pictures.add(plt.figure(), name='New')", ["Old", "New"]],
    ["s.charts.add()", ["Old", "Chart 1"]],
    ["s.pictures['Old'].name = 'New'", ["New"]],
    ["s.pictures.add(plt.figure(), name='Old', update=True)", ["Old"]],
  ])("with %s between two cells", async (line, names) => {
    const main = `s['A1'].type_in('1')\n${line}\ns['A2'].type_in('2')`;
    const first = "s.pictures.add(plt.figure(), name='Old')";
    const book = await application(calc, scripts({ first, main, failing: `${main}\n1 / 0` }));
    const look = async () => [await book.values("A1:A2"), await shapeNames(book, "Sheet1")];
    const before = [["", ""], ["Old"]];
    expect(await runScript(book, "first")).toBe("");
    expect(await runScript(book, "failing")).toContain("ZeroDivisionError");
    expect(await look()).toEqual(before);
    expect(await runScript(book, "main")).toBe("");
    await undoAndRedo(book, (command) => book.dispatch(`.uno:${command}`), look, before, [[1, 2], names]);
  });
});

describe("a plot", () => {
  const calc = useCalc({ env });
  const PLOT = py("plt.plot([1 / data])", "$A$1");
  const count = async (book: Book, sheet: string) => (await book.pictures(sheet)).length;

  test.each([
    ["", (commands) => commands()],
    [", as when the keys are held", (commands) => calc.onMainThread(commands)],
  ])("comes back with its sheet%s", async (_, give) => {
    const book = await calc.blank();
    await book.addSheet("Plots");
    await book.goTo("Plots.A2");
    await book.fill({ "Plots.A1": 1, "Plots.C3": PLOT });
    await expect.poll(() => book.value("Plots.C3")).toBe("<> Figure");
    await expect.poll(() => count(book, "Plots")).toBe(1);
    await give(async () => {
      await book.dispatch(".uno:InsertRowsBefore");
      await (await book.sheets()).removeByName("Plots");
      for (const command of ["Undo", "Undo", "Redo", "Redo", "Undo", "Undo"]) await book.dispatch(`.uno:${command}`);
    });
    await expect.poll(() => shapeNames(book, "Plots")).toEqual([expect.stringMatching(/^Python plot C3 \w+-(?!0{8})/)]);
    expect(await get((await book.pictures("Plots"))[0], "Visible")).toBe(true);
  });

  test.each([
    ["is moved", async (book: Book) => (await book.sheets()).moveByName("Plots", 0)],
    [
      "is deleted and brought back",
      async (book: Book) => (await book.sheets()).removeByName("Plots").then(() => book.undo()),
    ],
  ])("stays its cell's only one when a sheet with several %s, though Calc renames them", async (_, edit) => {
    const book = await calc.blank();
    await book.addSheet("Plots");
    const plot = (n) => py(`plt.figure(figsize=(3, data)); plt.plot([${n}])`, "$A$1");
    await book.fill({ "Plots.A1": 2, "Plots.C3": plot(1), "Plots.C30": plot(2), "Plots.C60": plot(3) });
    const areTall = async () => {
      const sizes = await Promise.all(
        (await book.pictures("Plots")).map((each) => each.as("drawing.XShape").getSize()),
      );
      return sizes.map(({ Width, Height }) => Height > Width);
    };
    await expect.poll(() => book.value("Plots.C3")).toBe("<> Figure");
    await expect.poll(areTall).toEqual([false, false, false]);
    await edit(book);
    await book.set("Plots.A1", 5);
    await expect.poll(areTall).toEqual([true, true, true]);
  });

  test("that an undo brings back for a failing cell goes, though a mark has ended all redoing", async () => {
    const book = await calc.blank({ A1: 0 });
    await book.set("C3", PLOT);
    await book.set("G3", PLOT);
    await book.set("A1", 1);
    await expect.poll(() => count(book, "Sheet1")).toBe(2);
    await book.goTo("C3");
    await book.dispatch(".uno:Cut");
    await expect.poll(() => count(book, "Sheet1")).toBe(1);
    // With no pause between them, as when the keys are held.
    await calc.onMainThread(async () => {
      for (const _ of ["Cut", "Input"]) await book.dispatch(".uno:Undo");
    });
    await expect.poll(() => book.values("C3", "G3")).toEqual(["#DIV/0!", "#DIV/0!"]);
    const visible = async () => Promise.all((await book.pictures()).map((shape) => get(shape, "Visible")));
    await expect.poll(visible).not.toContain(true);
  });

  test.each(["before", "after"])("leaves alone a copy that was pasted %s it went", async (when) => {
    const book = await calc.blank({ A1: 1, C3: PLOT });
    await expect.poll(() => count(book, "Sheet1")).toBe(1);
    await (await book.controller()).as("view.XSelectionSupplier").select((await book.pictures())[0]);
    const copied = await (await book.controller()).as("datatransfer.XTransferableSupplier").getTransferable();
    const paste = async () => {
      await book.select("M3");
      await (await book.controller()).as("datatransfer.XTransferableSupplier").insertTransferable(copied);
    };
    if (when === "before") await paste();
    await book.set("A1", 0);
    await expect.poll(() => count(book, "Sheet1")).toBe(when === "before" ? 1 : 0);
    if (when === "after") await paste();
    await book.set("A5", py("[1, 2]"));
    await expect.poll(() => book.spill("A5")).toBe("A5:A6");
    await book.dispatch(".uno:Undo");
    await book.set("A8", py("[1, 2]"));
    await expect.poll(() => book.spill("A8")).toBe("A8:A9");
    expect(await Promise.all((await book.pictures()).map((shape) => get(shape, "Visible")))).toEqual([true]);
  });
});

describe("after random edits, each plot has one picture", () => {
  const calc = useCalc({ env });
  const more = Array.from({ length: Number(process.env.CALCPY_TEST_SEEDS ?? 0) }, (_, i) => 100 + i);
  const SEEDS = [1, 4, 12, ...more];

  async function surplus(book: Book) {
    const area = await book.range("B1:E60");
    const formulas = (await area.as("sheet.XCellRangeFormula").getFormulaArray()).flat();
    const plots = (await book.rows("B1:E60"))
      .flat()
      .filter((value, i) => value === "<> Figure" && formulas[i][0] === "=");
    let [visible, hidden] = [0, 0];
    for (const shape of await book.pictures())
      if (!(await get(shape, "Visible"))) hidden++;
      else if (await get(shape, "Name")) visible++;
    const mayStayHidden = await (await book.undoManager()).isRedoPossible();
    return { visible: visible - plots.length, hidden: mayStayHidden ? 0 : hidden };
  }

  test.each(SEEDS)("seed %i", async (seed) => {
    const { pick, below } = seeded(seed);
    const book = await calc.blank({ A1: 1 });
    const cell = () => `${pick(["B", "D"])}${pick([3, 4])}`;
    const at = (command: string) => book.goTo(cell()).then(() => book.dispatch(command));
    const repeat = async (command: string) => {
      for (let times = 1 + below(4); times > 0; times--) await book.dispatch(command);
    };
    const EDITS = {
      plot: () =>
        book.set(cell(), py(`y = ${below(3)} / data\nplt.figure(figsize=(1, 1)).text(0, 0, y).figure`, "$A$1")),
      input: () => book.set("A1", below(3)),
      insert: () => at(".uno:InsertRowsBefore"),
      remove: () => at(".uno:DeleteRows"),
      freeze: () => at("org.calcpy:freeze").catch(() => {}),
      clear: () => at(".uno:ClearContents"),
      move: () =>
        at(".uno:Cut")
          .then(() => book.goTo(`E${5 + below(50)}`))
          .then(() => book.dispatch(".uno:Paste")),
      undo: () => repeat(".uno:Undo"),
      redo: () => repeat(".uno:Redo"),
    };
    const made: string[] = [];
    while (made.length < 40) {
      const edit = pick([...Object.keys(EDITS), "plot", "plot", "undo"]);
      made.push(edit);
      await EDITS[edit]();
      await expect
        .poll(() => surplus(book), { message: made.join(), timeout: 6000 })
        .toEqual({ visible: 0, hidden: 0 });
    }
  });
});
