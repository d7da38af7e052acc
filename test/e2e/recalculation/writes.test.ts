/** In Calc, a cell writes to a database once for each edit that calls for it. The rows are counted from outside. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { py, scratchFolder, useCalc } from "../../support/calc.ts";

function database() {
  const path = join(scratchFolder(), "orders.db");
  const run = (code) =>
    execFileSync("/usr/bin/python3", ["-c", `import sqlite3; c = sqlite3.connect('${path}'); ${code}`]).toString();
  run("c.execute('create table t (v)')");
  return {
    connect: py(`import sqlite3; con = sqlite3.connect('${path}'); 'connected'`),
    rows: () => JSON.parse(run("import json; print(json.dumps([v for v, in c.execute('select v from t')]))")),
  };
}

const insert = (value, ...args) =>
  py(`_v = ${value}; con.execute('insert into t values (?)', [_v]); con.commit(); _v`, ...args);
const COUNT = "con.execute('select count(*) from t').fetchone()[0]";

describe.each([
  ["with no window", false],
  ["with a window", true],
])("%s", (_, visible) => {
  const calc = useCalc({ visible });

  async function orders(cells) {
    const { connect, rows } = database();
    const book = await calc.blank({ A1: connect, ...cells });
    /** Once all is at rest. */
    const written = (open = book) => open.saveCopy("at-rest.csv").then(rows);
    return { book, written };
  }

  test("editing a query, inserting rows, copying and undoing repeat no insert", async () => {
    const { book, written } = await orders({ E1: 5, A2: insert("data", "E1"), A3: py(COUNT) });
    await expect.poll(() => book.values("A2:A3")).toEqual([5, 1]);
    for (const more of [10, 20]) {
      await book.set("A3", py(`${COUNT} + ${more}`));
      await expect.poll(() => book.value("A3")).toBe(1 + more);
    }
    await (await book.allRows()).insertByIndex(1, 2);
    await book.set("E1", 5);
    await book.undo();
    await book.undo();
    await book.dispatch(".uno:Calculate");
    expect([await written(), await book.values("A2:A3")]).toEqual([[5], [5, 21]]);
    await book.set("E2", 6);
    await book.copy("A2", "A3");
    await expect.poll(() => book.values("A2:A3")).toEqual([5, 6]);
    expect(await written()).toEqual([5, 6]);
  });

  test("an input that reaches it in three ways is written once, with all three up to date", async () => {
    const { book, written } = await orders({
      E1: 1,
      A2: py("x = xl('E1:E5000').sum().sum() * 10"),
      F9: py("xl('E1') * 100"),
      G1: "=F9+E1",
      A3: insert("int(x) + data", "G1"),
    });
    await expect.poll(() => book.value("A3")).toBe(111);
    await book.set("E1", 2);
    await expect.poll(() => book.value("A3")).toBe(222);
    expect(await written()).toEqual([111, 222]);
  });

  test("a volatile argument with the same value writes nothing, and a hard recalculation writes once", async () => {
    const { book, written } = await orders({ A2: py("x = 7", "TODAY()"), A3: insert("x", "TODAY()"), A4: py(COUNT) });
    await expect.poll(() => book.value("A4")).toBe(1);
    for (const value of [1, 2]) await book.set("H1", value);
    expect(await written()).toEqual([7]);
    await book.dispatch(".uno:CalculateHard");
    await expect.poll(() => book.value("A4")).toBe(2);
    await book.model.as("sheet.XCalculatable").calculateAll();
    await expect.poll(() => book.value("A4")).toBe(3);
    expect(await written()).toEqual([7, 7, 7]);
  });

  test("a filled column writes each row once and in order, and a new input only its own", async () => {
    const numbers = Array.from({ length: 60 }, (_, i) => i + 1);
    const { book, written } = await orders({
      "C2:C61": numbers.map((n) => [n]),
      B2: insert("data", "C2"),
      A70: py(COUNT),
    });
    await expect.poll(() => book.value("A70")).toBe(1);
    await book.fillDown("B2:B61");
    await expect.poll(() => book.value("A70")).toBe(60);
    await book.set("C5", 100);
    await expect.poll(() => book.values("B5", "A70")).toEqual([100, 61]);
    await (await book.allRows()).insertByIndex(10, 1);
    expect(await written()).toEqual([...numbers, 100]);
  });

  test("cutting and pasting, sorting, and undoing a deletion or a typo repeat no insert", async () => {
    const write = py("kept = [data]; con.execute('insert into t values (?)', kept); con.commit(); data", "$E$1");
    const { book, written } = await orders({ E1: 9, A2: write, A9: py("kept[0] + 1"), "G3:G5": [[1], [2], [3]] });
    await book.set("H3", insert("data", "G3"));
    await book.fillDown("H3:H5");
    await expect.poll(() => book.values("H3:H5", "A9")).toEqual([1, 2, 3, 10]);
    await book.select("A2").then(() => book.dispatch(".uno:Cut"));
    await book.select("B2").then(() => book.dispatch(".uno:Paste"));
    await expect.poll(() => book.values("B2", "A9")).toEqual([9, 10]);
    for (const spoil of [() => book.clear("B2"), () => book.set("B2", write.replace("[data]", "[data"))]) {
      await spoil();
      await expect.poll(() => book.value("A9")).not.toBe(10);
      await book.undo();
      await expect.poll(() => book.values("B2", "A9")).toEqual([9, 10]);
    }
    await book.select("G3:H5").then(() => book.dispatch(".uno:SortDescending"));
    await expect.poll(() => book.values("H3:H5")).toEqual([3, 2, 1]);
    expect(await written()).toEqual([9, 1, 2, 3]);
  });

  test("undoing a change of its code writes the old value again", async () => {
    const { book, written } = await orders({ A2: insert(1) });
    await book.set("A2", insert(2));
    await expect.poll(() => book.value("A2")).toBe(2);
    await book.undo();
    await expect.poll(() => book.value("A2")).toBe(1);
    expect(await written()).toEqual([1, 2, 1]);
  });

  test.each([
    ["a variable", py("data in done or con.execute('insert into t values (?)', [data]); con.commit(); data", "E1")],
    [
      "an argument",
      py("str(data) in args[1] or con.execute('insert into t values (?)', [data]); con.commit(); data", "E1", "A2"),
    ],
  ])("a query above that tells it by %s what has been written is repeated before it", async (_, guarded) => {
    const done = py("done = [v for v, in con.execute('select v from t')]; str(done)");
    const { book, written } = await orders({ E1: 1, A2: done, A3: guarded });
    for (const month of [2, 1, 3, 2]) {
      await book.set("E1", month);
      await expect.poll(() => book.value("A3")).toBe(month);
    }
    expect(await written()).toEqual([1, 2, 3]);
  });

  test("a hard recalculation reaches a write whose argument comes from a slow cell", async () => {
    const { book, written } = await orders({ A2: py("import time; time.sleep(0.5); 5"), A3: insert("data", "A2") });
    await expect.poll(() => book.value("A3")).toBe(5);
    await book.dispatch(".uno:CalculateHard");
    await expect.poll(written).toEqual([5, 5]);
  });

  test("Run Cell Again repeats the selected write alone, and ends an error that needs it", async () => {
    const empty = py("con.execute('drop table if exists u'); con.execute('create table u (v)'); 0");
    const add = py("con.execute('insert into u values (?)', [data]); con.commit(); 0", "E1");
    const total = py("con.execute('select sum(v) from u').fetchone()[0]");
    const { book, written } = await orders({ E1: 1, A2: insert(9), A3: empty, A4: add, A5: total });
    await expect.poll(() => book.value("A5")).toBe(1);
    await book.set("E1", 2);
    await expect.poll(() => book.error("A5")).toMatch(/Sheet1.A3 makes it anew.*Run Cell Again/);
    await book.select("A3");
    await book.dispatch("org.calcpy:rerun");
    await expect.poll(() => book.value("A5")).toBe(2);
    expect(await written()).toEqual([9]);
  });

  test("a reopened workbook writes once, from the top down", async () => {
    const { book, written } = await orders({ D2: insert(1), B3: insert(2), A4: insert(3), A5: py(COUNT) });
    await expect.poll(() => book.value("A5")).toBe(3);
    const before = await written();
    const reopened = await book.reopen();
    await expect.poll(() => reopened.value("A5")).toBe(6);
    expect(await written(reopened)).toEqual([...before, 1, 2, 3]);
  });

  test("after Python has been killed, a query is answered and nothing is written", async () => {
    const { book, written } = await orders({ E1: 1, A2: insert("xl('E2') or 4"), A3: py(`${COUNT} * data`, "E1") });
    await expect.poll(() => book.values("A2:A3")).toEqual([4, 1]);
    for (const kernel of calc.kernels) process.kill(kernel, "SIGKILL");
    await book.set("E1", 3);
    await expect.poll(() => book.values("A2:A3")).toEqual([4, 3]);
    await book.set("E2", 8);
    await expect.poll(() => book.values("A2:A3")).toEqual([8, 6]);
    expect(await written()).toEqual([4, 8]);
  });

  test("a write that changes its own argument ends with an error", async () => {
    const { book, written } = await orders({ A3: py("con.execute('select count(*) from main.t').fetchone()[0]") });
    await book.set("A2", insert("data", "IFERROR(A3;0)"));
    await expect.poll(() => book.error("A2")).toMatch(/Circular/);
    expect((await written()).length).toBeLessThan(4);
  });

  test("a write can take its argument from a query of another table below", async () => {
    const { book, written } = await orders({
      E1: 2,
      A9: py("con.execute('select ? * 2', [data]).fetchone()[0]", "E1"),
    });
    await book.set("A2", insert("data", "A9"));
    await expect.poll(() => book.value("A2")).toBe(4);
    await book.set("E1", 3);
    await expect.poll(() => book.value("A2")).toBe(6);
    expect(await written()).toEqual([4, 6]);
  });

  test("with AutoCalculate off, a typed cell writes at once, and a new input at F9", async () => {
    const { book, written } = await orders({ E1: 1 });
    await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(false);
    await book.goTo("A2");
    await book.dispatch(".uno:EnterString", { StringName: insert("data", "E1") });
    await expect.poll(() => book.value("A2")).toBe(1);
    await book.set("E1", 2);
    await book.dispatch(".uno:Calculate");
    await expect.poll(() => book.value("A2")).toBe(2);
    expect(await written()).toEqual([1, 2]);
  });

  test("code in another cell writes once too", async () => {
    const code = "con.execute('insert into t values (?)', [data]); con.commit(); data";
    const { book, written } = await orders({ E1: 1, F1: code, A2: "=PY(F1;E1)", A3: py(COUNT) });
    await expect.poll(() => book.values("A2:A3")).toEqual([1, 1]);
    await book.set("E1", 1);
    await book.set("E1", 2);
    await expect.poll(() => book.values("A2:A3")).toEqual([2, 2]);
    expect(await written()).toEqual([1, 2]);
  });
});
