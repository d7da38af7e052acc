/** However a settling ends, no cell is left with an old result. */
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { py, useCalc } from "../../support/calc.ts";
import { newFile } from "../../support/markers.ts";
import { textOnScreen } from "../../support/ui.ts";

const calc = useCalc();

test("a result is followed through sixty Python cells and OFFSET formulas in turn", async () => {
  const book = await calc.blank({ A1: 1, B1: py("xl('A1')") });
  for (let row = 2; row <= 60; row++)
    await book.fill({ [`A${row}`]: `=OFFSET(B${row};-1;0)`, [`B${row}`]: py(`xl('A${row}') + 1`) });
  await book.set("A1", 100);
  await expect.poll(() => book.value("B60")).toBe(159);
});

describe("a step that throws", () => {
  const breaker = newFile("broken");
  const fault = `if (require("fs").existsSync(${JSON.stringify(breaker)})) throw new Error("hunter2");`;
  const desk = useCalc({
    visible: true,
    patches: { "bundle.cjs": (text) => text.replace("async recheck() {", `$&${fault}`) },
  });

  test("fails every Python cell, says so, is logged, and is tried again at the next edit", async () => {
    const cells = {
      A1: 1,
      B1: py("xl('A1') * 10"),
      B2: py("[1, 2]"),
      C1: py("data + 1", "5"),
      C2: py("data + 1", "6"),
    };
    const book = await desk.blank(cells);
    await expect.poll(() => book.values("B1:B3", "C1:C2")).toEqual([10, 1, 2, 6, 7]);
    writeFileSync(breaker, "");
    await book.set("A1", 2);
    await expect.poll(() => book.values("B1:B3", "C1:C2")).toEqual(Array(5).fill("#VALUE!"));
    await book.focus();
    await expect.poll(() => textOnScreen(desk)).toContain("could not be brought up to date, because of a fault");
    desk.screen.shoot("aborted");
    const log = readFileSync(join(desk.env.CALCPY_HOME, "calcpy.log"), "utf8");
    expect([log.includes("The step recheck failed"), log.includes("hunter2")]).toEqual([true, false]);
    rmSync(breaker);
    await book.set("H1", 1);
    await expect.poll(() => book.values("B1:B3", "C1:C2")).toEqual([20, 1, 2, 6, 7]);
    await expect.poll(() => book.infobars()).not.toContain("warnings");
  });
});
