/** Undo and redo of steps that change both drawings and cells. */
import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createIn, get, set } from "../../src/uno/helpers.ts";
import { application, runScript, scripts, shapeNames, TRUSTING, undoTitles } from "../support/applications.ts";
import { type Book, py, useCalc } from "../support/calc.ts";

// With this, glibc spoils freed memory, so that using it shows.
const env = { ...TRUSTING.env, MALLOC_PERTURB_: "165" };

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

  test("the dragging of a plot that has been removed and drawn again since", async () => {
    const book = await calc.blank({ A1: py("plt.plot([1 / data])", "C1"), C1: 1 });
    const count = async () => (await book.pictures()).length;
    await expect.poll(count).toBe(1);
    const steps = await undoTitles(book);
    await book.focus();
    await (await book.controller()).as("view.XSelectionSupplier").select((await book.pictures())[0]);
    calc.screen.keys("Down", "Escape");
    await expect.poll(async () => (await undoTitles(book)).length).toBe(steps.length + 1);
    await book.set("C1", 0);
    await expect.poll(count).toBe(0);
    await press(book, "Undo");
    await expect.poll(count).toBe(1);
    await press(book, "Undo");
    await expect.poll(async () => [await undoTitles(book), await count()]).toEqual([steps, 1]);
    await press(book, "Redo");
    await press(book, "Redo");
    await expect.poll(count).toBe(0);
  });

  test("a late spill that has joined the user's naming of a drawing", async () => {
    const flag = calc.path("go-on");
    const code = `import os, time\nwhile not os.path.exists(${JSON.stringify(flag)}): time.sleep(0.01)\n[1, 2]`;
    const book = await calc.blank({ A1: py(code) });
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
