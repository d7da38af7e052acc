import { describe, expect, test } from "vitest";
import { py, useCalc } from "../support/calc.ts";
import { click, textOnScreen } from "../support/ui.ts";

const calc = useCalc({ visible: true, newcomer: true });
const onScreen = () => textOnScreen(calc);

test("the first error brings a tip, once", async () => {
  const book = await calc.blank();
  await book.focus();
  calc.screen.type(`${py("{}['Profit' + ' margin' * 20]")}\n`);
  await expect.poll(onScreen).toMatch(/A cell failed with KeyError: 'Profit( margin)+… The panel/);
  calc.screen.shoot("tip");
  await click(calc, "Show Panel");
  await expect.poll(() => book.infobars()).toEqual([]);
  await calc.closeAll();
  process.kill(calc.engines[0], "SIGKILL");
  const next = await calc.blank({ A1: py("1 / 0"), B1: py("[1, 2]"), C1: py("import calcpy_absent") });
  await expect.poll(() => next.value("B2")).toBe(2);
  await expect.poll(() => next.infobars()).toEqual(["packages"]);
});

test("Review Code lists a filled column once, so that it buries no other code", async () => {
  const book = await calc.blank({ A1: py("data + 1", "B1"), C200: py("'needle'"), D200: py("'needle'") });
  await book.fillDown("A1:A400");
  await book.dispatch("org.calcpy:review");
  await calc.screen.focus("Review Code");
  await expect
    .poll(onScreen)
    .toContain(
      "# %% Sheet1.A1 (values, with B1), and 399 more with this code\ndata + 1\n\n" +
        "# %% Sheet1.C200 (values)\n'needle'\n\n# %% Sheet1.D200 (values)\n'needle'",
    );
  await click(calc, "Close");
});

test("the offer to install goes with the cell that needed it", async () => {
  const book = await calc.blank({ A1: py("import absent_one"), A2: py("__import__('absent_two')") });
  await expect.poll(onScreen).toContain("not installed: absent_one, absent_two.");
  await book.set("A1", py("import math"));
  await expect.poll(onScreen).toContain("not installed: absent_two.");
  await book.clear("A2");
  await expect.poll(() => book.infobars()).toEqual([]);
});

test("Show Panel never hides the panel, which lists a filled column once", async () => {
  const book = await calc.blank({ A1: py("data + 1", "B1"), C30: py("'last'") });
  await book.fillDown("A1:A25");
  await book.focus("A7");
  for (let i = 0; i < 2; i++) await book.dispatch("org.calcpy:panel");
  await expect.poll(onScreen).toMatch(/Sheet1\.A1 ×25 +data \+ 1\n. Sheet1\.C30/);
});

test("a filled column whose cells have marks is one entry too, and shows that one of them has failed", async () => {
  const book = await calc.blank({ A1: py("t = 1 / (data - 7)", "B1"), B1: "=ROW()", C30: py("t") });
  await book.fillDown("A1:B25");
  await expect.poll(() => book.formula("A25")).toContain("PY.AT");
  await book.focus("A3");
  await book.dispatch("org.calcpy:panel");
  await expect.poll(onScreen).toMatch(/✗ Sheet1\.A1 ×25 +t = .*\n✓ Sheet1\.C30/);
});

test("the panel gives a library's compiled calls one line with its others", async () => {
  const book = await calc.blank({ A1: py("pd.date_range('2026', periods=2, freq='weekly')") });
  await book.focus();
  await book.dispatch("org.calcpy:panel");
  await expect.poll(onScreen).toContain("Invalid frequency");
  expect((await onScreen()).match(/.*(\.py|\.pyx)"?, line/g)).toEqual([expect.stringMatching(/….*offsets\.pyx/)]);
});

describe("another newcomer", () => {
  const other = useCalc({ visible: true, newcomer: true });

  test("the tip goes when the errors are mended", async () => {
    const book = await other.blank({ A1: py("1 / 0"), A2: py("[][0]") });
    await expect.poll(() => book.infobars()).toEqual(["tip"]);
    await book.set("A1", py("1"));
    await book.clear("A2");
    await expect.poll(() => book.infobars()).toEqual([]);
  });
});
