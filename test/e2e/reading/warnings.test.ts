import { describe, expect, test } from "vitest";
import { py, useCalc } from "../../support/calc.ts";
import { calcpy } from "../../support/command.ts";
import { textOnScreen } from "../../support/ui.ts";

const AMOUNTS = [["Amount"], ["10"], ["4"], ["6"], ["1200"]];
const SUM = py("xl('A1:A5', headers=True).Amount.sum()");

describe("the bar", () => {
  const calc = useCalc({ visible: true });
  const onScreen = () => textOnScreen(calc);

  test("names a column of numbers stored as text, follows it, and goes when it is mended", async () => {
    const book = await calc.blank({ "A1:A5": AMOUNTS, C1: SUM });
    await expect.poll(onScreen).toContain('Column A (Amount) has numbers stored as text, such as "10" in Sheet1.A2.');
    await book.fill({ "E1:E3": [[1], [" 1,200.50"], [3]], C2: py("len(data)", "E1:E3") });
    await expect.poll(onScreen).toContain('Column E has numbers stored as text, such as " 1,200.50" in Sheet1.E2.');
    await book.focus();
    calc.screen.shoot("numbers-as-text");
    await book.set("C3", py("len(xl('A1:A5'))"));
    await book.clear("C3");
    await book.set("E3", 4);
    await expect.poll(onScreen).toContain("Column A (Amount)");
    await book.set("A2", 10);
    await expect.poll(onScreen).toContain('such as "4" in Sheet1.A3.');
    await book.fill({ "A3:A5": [[4], [6], [1200]] });
    await expect.poll(() => book.value("C1")).toBe(1220);
    await expect.poll(onScreen).not.toContain("Column A");
    await book.clear("C2");
    await expect.poll(() => book.infobars()).toEqual([]);
  });

  test("stays closed until there is something else to say", async () => {
    const book = await calc.blank({ "A1:A5": AMOUNTS, C1: SUM });
    await expect.poll(() => book.infobars()).toEqual(["warnings"]);
    await (await book.controller()).as("frame.XInfobarProvider").removeInfobar("calcpy-warnings");
    await book.set("A2", "11");
    await expect.poll(() => book.value("C1")).toBe("11461200");
    await book.fill({ "E1:E2": [["1"], ["2"]], C2: py("len(data)", "PY.REF(E1:E2)") });
    await expect.poll(onScreen).toContain("Column E has numbers");
    expect(await onScreen()).not.toContain("Column A");
  });
});

describe("calcpy run", () => {
  const calc = useCalc();

  test("prints each warning once, also in its report, and still succeeds", async () => {
    const book = await calc.blank({
      "A1:A5": AMOUNTS,
      "B1:B3": [["1.200,50"], [2], [3]],
      "C1:C3": [[1], [2], ["3 "]],
      "D1:D3": [["01067"], ["10115"], ["9"]],
      F1: SUM,
      F2: py("len(xl('A:A'))"),
      F3: py("len(data)", "PY.REF(B1:B3)"),
      F4: py("len(args[1]) + 0", "1", "C1:D3"),
    });
    const { status, out, log } = await calcpy(
      ...["run", await book.saveCopy("text.ods"), "--out", calc.path("text.csv"), "--json", "--quiet"],
    );
    const { warnings } = JSON.parse(out);
    expect(
      warnings.map((text) => text.replace(/ has numbers stored as text, such as|\. Python.*/g, "")).sort(),
    ).toEqual([
      'Column A (Amount) "10" in Sheet1.A2',
      'Column B "1.200,50" in Sheet1.B1',
      'Column C "3 " in Sheet1.C3',
    ]);
    expect([status, log]).toEqual([0, warnings.map((text) => `Warning: ${text}\n`).join("")]);
  });
});
