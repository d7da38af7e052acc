import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { py, useCalc } from "../../support/calc.ts";

const calc = useCalc({ visible: true });
let gates = 0;

/** Code that runs until the test lets it through. */
function gate() {
  const path = calc.path(`gate${++gates}`);
  const wait = `open('${path}.reached', 'w')\nwhile not __import__('os').path.exists('${path}'): __import__('time').sleep(0.02)\n`;
  return { wait, open: () => writeFileSync(path, ""), reached: () => existsSync(`${path}.reached`) };
}

test("typed formulas give results, and a slow one leaves Calc usable", async () => {
  const book = await calc.blank();
  await book.focus();
  calc.screen.type('=PY("6*7")\n');
  await expect.poll(() => book.value("A1")).toBe(42);
  calc.screen.type('=PY("import time; time.sleep(5); 10")\n=A2+1\n12345\n');
  await expect.poll(() => book.values("A2:A4")).toEqual(["#N/A", "#N/A", 12345]);
  calc.screen.shoot("waiting");
  await expect.poll(() => book.values("A2:A3")).toEqual([10, 11]);
});

test("an older run's result never replaces a newer one", async () => {
  const slow = gate();
  for (const code of [
    `if data == 1:\n ${slow.wait.replaceAll("\n", "\n ")}\ndata * 10`,
    `n = data\nif n == 1:\n ${slow.wait.replaceAll("\n", "\n ")}\nn * 10`,
  ]) {
    const book = await calc.blank({ A1: 1, B1: py(code, "A1") });
    expect(await book.value("B1")).toBe("#N/A");
    await book.set("A1", 2);
    await expect.poll(() => book.value("B1")).toBe(20);
  }
  slow.open();
  for (const book of calc.books) expect(await book.value("B1")).toBe(20);
});

test("slow filled-down cells each get their own result and run once", async () => {
  const runs = calc.tracer();
  const book = await calc.blank({ "A1:A4": [[1], [2], [3], [4]] });
  const code = `${runs.mark("run")}; __import__('time').sleep(0.5); data * 2`;
  await book.set(
    "B1:B4",
    [1, 2, 3, 4].map((row) => [py(code, `A${row}`)]),
  );
  await expect.poll(() => book.values("B1:B4")).toEqual([2, 4, 6, 8]);
  expect(runs.take()).toHaveLength(4);
  await book.set("A3", 30);
  await expect.poll(() => book.values("B1:B4")).toEqual([2, 4, 60, 8]);
  expect(runs.take()).toHaveLength(1);
});

test("whatever depends on a running cell shows #N/A, never a number", async () => {
  const slow = gate();
  const book = await calc.blank({ A1: py("x = 1"), A2: py("x + 1"), A3: "=A2*10", A4: 5 });
  await book.fill({
    B1: py("xl('A3:A4')[0].sum()"),
    B2: py("sum(v for v in data if v == v)", "PY.REF(A3:A4)"),
    B3: py("y = data", "A2"),
    B4: py("y * 2"),
  });
  await expect.poll(() => book.values("A2", "B1:B4")).toEqual([2, 25, 25, 2, 4]);
  await book.set("A1", py(`${slow.wait}x = 2`));
  await expect.poll(slow.reached).toBe(true);
  await expect.poll(() => book.values("A1:A3", "B1:B4")).toEqual(Array(7).fill("#N/A"));
  slow.open();
  await expect.poll(() => book.values("A2", "B1:B4")).toEqual([3, 35, 35, 3, 6]);
});

test("a slow cell can read the sheet, and spills when it ends", async () => {
  const slow = gate();
  const book = await calc.blank({ A1: 3, B1: py(`${slow.wait}list(range(xl('A' + '1')))`) });
  expect(await book.value("B1")).toBe("#N/A");
  slow.open();
  await expect.poll(() => book.values("B1:B4")).toEqual([0, 1, 2, ""]);
});

test("saving waits for running cells", async () => {
  const book = await calc.blank({ A1: py("import time; time.sleep(2); [5, 6]") });
  expect(await book.value("A1")).toBe("#N/A");
  expect(readFileSync(await book.saveCopy("waited.csv"), "utf8")).toBe("5\n6\n");
});

test.each([
  ["binds a variable", "big = data"],
  ["stands alone", "data"],
])("a slow cell that %s does not hold up the tables that do not need it", async (_, result) => {
  const slow = gate();
  const code = `__import__('time').sleep(2.1 * (data == 1))\nif data > 1:\n ${slow.wait.replaceAll("\n", "\n ")}\n${result}`;
  const book = await calc.blank({ F1: 1, A1: py(code, "F1"), A3: py("n = data", "F1"), A4: py("[n, 10 * n]") });
  await expect.poll(() => book.values("A1", "A4:A5")).toEqual([1, 1, 10]);
  await book.set("F1", 2);
  await expect.poll(async () => [slow.reached(), await book.values("A1", "A4:A5")]).toEqual([true, ["#N/A", 2, 20]]);
  slow.open();
  await expect.poll(() => book.value("A1")).toBe(2);
});
