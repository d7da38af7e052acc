/** Calc's charts read their cells only at edits, and a slow cell's result comes after the edit. */
import { expect, test } from "vitest";
import { py, useCalc } from "../../support/calc.ts";
import { addChart, chartSeries } from "../../support/objects.ts";

const calc = useCalc({ visible: true });

test.each([
  ["", {}],
  [", and draws no new random number", { J1: "=RAND()" }],
])("a chart shows the result of a slow cell%s", async (_, cells) => {
  const code = "import time; time.sleep(data / 10); pd.DataFrame({'k': ['a', 'b'], 'v': [data, 2]})";
  const book = await calc.blank({ H1: 0, A1: py(code, "H1"), ...cells });
  await expect.poll(() => book.spill("A1")).toBe("A1:B3");
  await calc.onMainThread(() => addChart(book, "Chart", "A1:B3"));
  await book.set("H1", 15);
  await expect.poll(() => chartSeries(book)).not.toEqual([[0, 2]]);
  const random = await book.value("J1");
  await expect.poll(() => chartSeries(book)).toEqual([[15, 2]]);
  expect(await book.value("J1")).toBe(random);
});
