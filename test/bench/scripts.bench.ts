/** Scripts against LibreOffice's own Python, and PY.CALL against PY. */
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { long } from "../../src/uno/types.ts";
import { application, runScript, scripts, TRUSTING } from "../support/applications.ts";
import { type Book, Calc, py } from "../support/calc.ts";
import { startWithBaseline, timeBaseline } from "./baseline.ts";
import { median, report, timing } from "./measure.ts";

const calc = new Calc(TRUSTING);
const { race } = timing(calc);

beforeAll(() => startWithBaseline(calc));
afterEach(() => calc.closeAll());
afterAll(() => calc.stop());

/**
 * Like the baseline, a script times its own work. That ends with a question to Calc, which sends all waiting edits.
 * `wholeRuns` gets the times from the command to its end.
 */
async function script(prepare: string, work: string, check: (book: Book, run: number) => Promise<void>) {
  const body = `import time\nrun = s['Z1'].value\n${prepare}\nstarted = time.perf_counter()\n${work}
book.selection\ns['Z2'].value = (time.perf_counter() - started) * 1000`;
  const book = await application(calc, scripts({ work: body }));
  const wholeRuns: number[] = [];
  const timed = async (run) => {
    await reset(book);
    await book.set("Z1", run);
    const started = performance.now();
    expect(await runScript(book, "work")).toBe("");
    wholeRuns.push(performance.now() - started);
    await check(book, run);
    return book.value("Z2");
  };
  return { book, timed, wholeRuns };
}

async function reset(book: Book) {
  await book.clear("B1:K100000");
  await (await book.undoManager()).clear();
}

test("a script writes a block", async () => {
  const check = async (book, run) => expect(await book.values("B1", "K100000")).toEqual([run, 999_999 + run]);
  const lists = await script(
    "rows = [[float(row * 10 + column + run) for column in range(10)] for row in range(100_000)]",
    "s['B1'].value = rows",
    check,
  );
  const array = await script("rows = np.arange(1e6).reshape(-1, 10) + run", "s['B1'].value = rows", check);
  const book = await calc.blank();
  const theirs = async (run) => {
    await reset(book);
    const time = await timeBaseline(calc, "timeSetDataArray", await book.range("B1:K100000"), long(100_000), long(run));
    await check(book, run);
    return time;
  };
  const [ofLists, plain, ofArray] = await race(7, lists.timed, theirs, array.timed);
  report("a script writes 100,000 × 10 from lists; baseline: `setDataArray`", ofLists, plain, 1.5);
  report("the same from an array", ofArray, plain, 1.5);
});

test.each([
  ["writes", "row", false],
  ["reads and writes", "s.cells(row + 1, 1).value", true],
])("a script's loop %s single cells", async (what, value, reads) => {
  const inputs = Array.from({ length: 5000 }, (_, row) => [row]);
  const check = async (book, run) => expect(await book.values("B1:B5000")).toEqual(inputs.map(([row]) => row + run));
  const ours = await script("", `for row in range(5000):\n    s.cells(row + 1, 2).value = ${value} + run`, check);
  await ours.book.set("A1:A5000", inputs);
  const book = await calc.blank({ "A1:A5000": inputs });
  const theirs = async (run) => {
    await reset(book);
    const time = await timeBaseline(calc, "timeLoop", await book.range("A1:B5000"), long(5000), long(run), reads);
    await check(book, run);
    return time;
  };
  const [loop, plain] = await race(7, ours.timed, theirs);
  report(`a script's loop ${what} 5,000 single cells; baseline: the same loop`, loop, plain, 5);
  report("the same with the script's start and end", median(ours.wholeRuns.slice(1)), plain, 5);
});

test("a function of a text and a date, filled down", async () => {
  const count = 10_000;
  const filledDown = async (hints, formula) => {
    const inputs = Array.from({ length: count }, (_, row) => [`item ${row}`, 45_000 + row]);
    const startup = `@calc.func\ndef size(x: float, ${hints}):\n    return x + len(name[:4]) if day else 0\n`;
    const book = await application(calc, startup, { E1: 1, [`A1:B${count}`]: inputs, C1: formula });
    await book.format(`B1:B${count}`, "YYYY-MM-DD");
    await book.fillDown(`C1:C${count}`);
    await book.set("D1", `=SUM(C1:C${count})`);
    return async (run) => {
      await book.set("E1", run + 2);
      expect(await book.value("D1")).toBe(count * (run + 6));
    };
  };
  const hinted = await filledDown('name: str, day: "date"', '=PY.CALL("size";$E$1;PY.REF(A1);PY.REF(B1))');
  const plain = await filledDown("name, day", '=PY.CALL("size";$E$1;A1;B1)');
  report(
    "10,000 × `PY.CALL` with hints for a text and a date; baseline: with none",
    ...(await race(5, hinted, plain)),
    5,
  );
});

test.each([
  ["only computes", 10_000, "return x * 2"],
  ["might have effects", 1000, "import os; return x * 2"],
])("a function that %s, filled down", async (what, count, body) => {
  const filledDown = async (formula) => {
    const cells = { D1: 1, A2: "=$D$1+ROW()-1", B2: formula };
    const book = await application(calc, `@calc.func\ndef double(x: float):\n    ${body}\n`, cells);
    await book.fillDown(`A2:B${count + 1}`);
    await book.set("C1", `=SUM(B2:B${count + 1})`);
    return async (run) => {
      await book.set("D1", run * count);
      expect(await book.value("C1")).toBe(count * (count + 1) + 2 * run * count * count);
    };
  };
  const contenders = [await filledDown('=PY.CALL("double";A2)'), await filledDown(py("double(data)", "A2"))];
  report(
    `${count.toLocaleString("en")} × \`PY.CALL\` of a function that ${what}; baseline: \`PY\``,
    ...(await race(5, ...contenders)),
    1.2,
  );
});
