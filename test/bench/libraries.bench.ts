/** A new input for a cell that reads what a slow load has made, with today's data libraries. */
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { Calc, py } from "../support/calc.ts";
import { LIBRARIES_PYTHON } from "../support/libraries.ts";
import { startPlainPython } from "./baseline.ts";
import { report, timing } from "./measure.ts";

const calc = new Calc({ env: { CALCPY_PYTHON: LIBRARIES_PYTHON } });
const { race } = timing(calc);
beforeAll(() => calc.start());
afterEach(() => calc.closeAll());
afterAll(() => calc.stop());

const FRAME =
  "import time; time.sleep(2); n = np.arange(1_000_000); source = pd.DataFrame({'k': n % 1000, 'v': n % 977})";
const TOTALS = "select max(s) from (select sum(v) s from t where v > ? group by k)";

test.each([
  [
    "Polars",
    "import polars as pl; t = pl.from_pandas(source)",
    "t.filter(pl.col('v') > data).group_by('k').agg(pl.col('v').sum())['v'].max()",
  ],
  [
    "DuckDB",
    "import duckdb; con = duckdb.connect(); con.execute('create table t as from source')",
    `con.execute('${TOTALS}', [data]).fetchone()[0]`,
  ],
  [
    "SQLite",
    "import sqlite3; con = sqlite3.connect(':memory:'); source.to_sql('t', con)",
    `con.execute('${TOTALS}', [data]).fetchone()[0]`,
  ],
])("a reader of %s", async (library, load, reader) => {
  const runs = calc.tracer();
  const plain = await startPlainPython(LIBRARIES_PYTHON);
  await plain.run([{ code: `${FRAME}; ${load}\n0` }]);
  const book = await calc.blank({
    A1: 1,
    C1: py(`${runs.mark("load")}; ${FRAME}; ${load}; 0`),
    C2: py(reader, "A1"),
    C3: py(reader.replace("data", "500")),
  });
  const results = [];
  const ours = async (run) => {
    await book.set("A1", run * 20);
    results[run] = await book.value("C2");
  };
  const byHand = async (run) => {
    const reply = await plain.run([{ code: reader, data: run * 20 }]);
    expect(results[run]).toBe(reply.results[0]);
    return reply.milliseconds;
  };
  const work = `a new input for a ${library} query on a million rows, after a load of 2 s`;
  report(`${work}; baseline: by hand in plain Python`, ...(await race(9, ours, byHand)), 4);
  expect(runs.take()).toEqual(["load"]);
  plain.stop();
});
