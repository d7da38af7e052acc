/** Polars, DuckDB and attributes of libraries, among Calc's own calls. `test/unit/library-*.test.ts` have the kinds. */
import { expect, test } from "vitest";
import { application, runScript, scripts, TRUSTING } from "../../support/applications.ts";
import { py, pyObject, useCalc } from "../../support/calc.ts";
import { LIBRARIES_PYTHON } from "../../support/libraries.ts";

const calc = useCalc({ ...TRUSTING, env: { ...TRUSTING.env, CALCPY_PYTHON: LIBRARIES_PYTHON } });

test("reading and changing a Polars frame do not repeat its load", async () => {
  const runs = calc.tracer();
  const book = await calc.blank({
    B1: 2,
    A1: pyObject(`import polars as pl; ${runs.mark("load")}; df = pl.DataFrame({'v': [1, 2]})`),
    A2: py("len(df) * data", "B1"),
    A3: py("df[0, 'v'] += data", "B1"),
    A4: py("df['v'].sum()"),
  });
  await expect.poll(() => book.value("A4")).toBe(5);
  runs.take();
  await book.set("B1", 3);
  await expect.poll(() => book.values("A2", "A4")).toEqual([6, 6]);
  expect(runs.take()).toEqual([]);
});

test("a module's attribute reaches a filled column", async () => {
  const book = await calc.blank({ B1: 2, A1: py("import string"), A2: py("string.rate = data", "B1") });
  await book.fill({ A3: "=ROW()", B3: py("string.rate * data", "A3") });
  await book.fillDown("A3:B40");
  await expect.poll(() => book.values("B3", "B40")).toEqual([6, 80]);
  await book.set("B1", 3);
  await expect.poll(() => book.values("B3", "B40")).toEqual([9, 120]);
});

test("a relation spills, and a function and a script read it into Polars", async () => {
  const startup = `import duckdb, polars as pl
@calc.func
def total(table: pl.DataFrame): return table.select(pl.col('n').sum()).item()
${scripts({ copy: "s['F1'].value = s['A1:A4'].options(pl.DataFrame).value.lazy().select(pl.col('n') * 2)" })}`;
  const book = await application(calc, startup, { A1: py("duckdb.sql('select range n from range(1, 4)')") });
  await book.set("D1", "=TOTAL(A1:A4)");
  await expect.poll(() => book.values("A1:A4", "D1")).toEqual(["n", 1, 2, 3, 6]);
  expect([await runScript(book, "copy"), await book.values("F1:F4")]).toEqual(["", ["n", 2, 4, 6]]);
});
