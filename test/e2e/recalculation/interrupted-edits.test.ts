/** The engine dies at each point of an edit of its own at which Calc tells listeners of a change. */
import { describe, expect, test } from "vitest";
import { get } from "../../../src/uno/helpers.ts";
import { implement } from "../../../src/uno/local.ts";
import { type Book, py, useCalc } from "../../support/calc.ts";
import { isRunning } from "../../support/processes.ts";

const TABLE = py("[n + 0.5 for n in range(xl('A1'))]");

/** False if `edit` ends with fewer notifications than that. */
async function killedAt(notification: number, book: Book, edit: () => Promise<unknown>) {
  const [engine] = book.calc.engines;
  let heard = 0;
  const listener = implement(["util.XModifyListener"], {
    async modified() {
      if (++heard !== notification) return;
      process.kill(engine, "SIGKILL");
      await expect.poll(() => isRunning(engine), { interval: 1 }).toBe(false);
    },
  });
  for (const each of [book.model, await book.range("B1:B9")])
    await each.as("util.XModifyBroadcaster").addModifyListener(listener);
  await edit();
  const wasKilled = heard >= notification;
  heard = notification;
  return wasKilled;
}

async function state(book: Book) {
  return {
    formula: await book.formula("B1"),
    texts: [await book.text("B2"), await book.text("B3"), await book.text("B4")],
    isUndoLocked: await (await book.undoManager()).isLocked(),
    canUndo: await (await book.undoManager()).isUndoPossible(),
    isPaintingLocked: await book.model.as("document.XActionLockable").isActionLocked(),
    adjustsRows: await get(book.model, "IsAdjustHeightEnabled"),
    isAutomatic: await book.model.as("sheet.XCalculatable").isAutomaticCalculationEnabled(),
  };
}

describe.each([
  ["a spill grows", true, 3, (book) => book.set("A1", 3)],
  ["F9 has a spill grow", false, 3, (book) => book.set("A1", 3).then(() => book.dispatch(".uno:Calculate"))],
  ["a part of a spill is copied", true, 2, (book) => book.select("B2").then(() => book.dispatch(".uno:Copy"))],
])("while %s", (_what, isAutomatic, rows, edit) => {
  // One for each: after 20 deaths, the loader waits before it starts an engine.
  const calc = useCalc();

  test("nothing is lost or left switched", async () => {
    let deaths = 0;
    for (let goesOn = true; goesOn; deaths += Number(goesOn)) {
      const book = await calc.blank({ A1: 2, B1: TABLE });
      await expect.poll(() => book.spill("B1")).toBe("B1:B2");
      await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(isAutomatic);
      goesOn = await killedAt(deaths + 1, book, () => edit(book));
      await expect
        .poll(() => state(book), { message: `Killed at notification ${deaths + 1}` })
        .toEqual({
          ...{ formula: `{${TABLE}}`, texts: ["1.5", rows > 2 ? "2.5" : "", ""], isUndoLocked: false, canUndo: true },
          ...{ isPaintingLocked: false, adjustsRows: true, isAutomatic },
        });
      await book.close();
    }
    expect(deaths).toBeGreaterThan(0);
  });
});
