import { expect, test } from "vitest";
import { application, TRUSTING } from "../../support/applications.ts";
import { py, pyObject, useCalc } from "../../support/calc.ts";

const calc = useCalc(TRUSTING);

test("a sum over a column of a filtered table stays on that column", async () => {
  const book = await calc.blank({ A1: 1, A2: py("df = pd.DataFrame({'x': [1, 2, 3], 'y': [10, 20, 30]}); 0") });
  await book.fill({ C3: py("df[df.x > data]", "A1"), B1: "=SUM(D3:D9)" });
  for (const [limit, sum] of [
    [1, 50],
    [0, 60],
    [9, 0],
    [2, 30],
  ]) {
    await book.set("A1", limit);
    await expect.poll(() => book.values("C3:E3", "B1")).toEqual(["x", "y", "", sum]);
  }
});

test("labels are kept from a function that a formula calls, and from a module", async () => {
  const startup = "@calc.func\ndef counts(values: pd.Series):\n    return values.value_counts().rename('n')";
  const cells = { "A1:A3": [[0], [0], [1]], C1: '=PY.CALL("counts";A1:A3)', F1: py("import lib; lib.years(7)") };
  const book = await application(calc, startup, cells, {
    lib: "import pandas as pd\ndef years(v):\n    return pd.Series({0: v, 1: 8})",
  });
  await expect.poll(() => book.values("C2:D3", "F1:G2")).toEqual([0, 2, 1, 1, 0, 7, 1, 8]);
});

test("an object keeps its labels through xl() and PY.REF, and its row numbers stay out", async () => {
  const book = await calc.blank({ A1: pyObject("pd.Series({0: 5, 1: 6})"), A2: pyObject("pd.Series([4, 5, 6])[1:]") });
  await book.fill({
    A4: py("xl('A1') * 2"),
    C4: py("data * 2", "PY.REF(A1)"),
    E4: py('xl("%1") * 2', "PY.REF(A1)"),
    G4: py("xl('A2') * 2"),
  });
  await expect.poll(() => book.values("A5:H5")).toEqual([1, 12, 1, 12, 1, 12, 12, ""]);
});
