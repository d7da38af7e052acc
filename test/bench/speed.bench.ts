/** `make bench`, in real Calc. Inputs change between runs, and results are checked. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { strFromU8, unzipSync } from "fflate";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { findOffice } from "../../src/cli/find-office.ts";
import { create } from "../../src/uno/helpers.ts";
import { long } from "../../src/uno/types.ts";
import { Calc, makeProfile, py, pyObject, scratchFolder, url } from "../support/calc.ts";
import { fods } from "../support/files.ts";
import { startPlainPython, startWithBaseline, timeBaseline } from "./baseline.ts";
import { median, megabytes, report, timing } from "./measure.ts";

const calc = new Calc();
const { quiet, race } = timing(calc);
const bare = (code, argument) => `=ORG.CALCPY.BENCH.BASELINE.BARE("${code}";${argument})`;
const column = (count, make) => Array.from({ length: count }, (_, i) => [make(i + 1)].flat());
let onOneMillion;
const memory = () =>
  [calc.engines[0], calc.kernels[0], calc.processes(/soffice\.bin/)[0]].map((pid) => (pid ? megabytes(pid) : 0));

beforeAll(() => startWithBaseline(calc));
afterEach(() => calc.closeAll());
afterAll(() => calc.stop());

async function filledDown(count, formula, more = {}) {
  // Not `setFormulaArray`, whose time grows with the square of a column's length.
  const book = await calc.blank({ ...more, D1: 1, A2: "=$D$1+ROW()-1", B2: formula("A2") });
  await book.fillDown(`A2:B${count + 1}`);
  await book.set("C1", `=SUM(B2:B${count + 1})`);
  return async (run) => {
    await book.set("D1", run * count);
    expect(await book.value("C1")).toBe(count * (count + 1) + 2 * run * count * count);
  };
}

async function bigRange(rows, formula, mixed = false) {
  const book = await bigBook(rows, formula, mixed);
  return async (run) => {
    await book.set("A1", run);
    expect(await book.value("L1")).toBe(rows * (mixed ? 1 : 10) + run - 1);
  };
}

/** Each formula adds the time to the sum, which shows that it has really run again. */
async function hardRecalculation(rows, formula) {
  const book = await bigBook(rows, formula);
  return async (run) => {
    await book.set("A1", run);
    await book.value("L1");
    await quiet();
    const [started, clock] = [performance.now(), Date.now() / 1000];
    await book.recalculate();
    expect((await book.value("L1")) - (rows * 10 + run - 1)).toBeGreaterThanOrEqual(clock);
    expect((await book.value("L1")) - (rows * 10 + run - 1)).toBeLessThanOrEqual(Date.now() / 1000 + 0.001);
    return performance.now() - started;
  };
}

async function bigBook(rows, formula, mixed = false) {
  const book = await calc.blank();
  const row = (r) =>
    Array.from({ length: 10 }, (_, c) =>
      mixed && c > 6 ? `item ${(r * c) % 5000}` : mixed && c > 4 ? 45000 + (r % 900) : 1,
    );
  for (let top = 1; top <= rows; top += 10_000) await book.set(`A${top}:J${top + 9999}`, column(10_000, row));
  if (mixed) await book.format(`F1:G${rows}`, "YYYY-MM-DD");
  await book.set("L1", formula);
  return book;
}

/** 200,000 ordinary formulas below two cells that share a variable, or below two formulas that do the same. */
async function ordinaryFormulas(withPython) {
  const book = await calc.blank({
    A1: 1,
    B1: withPython ? py("rate = xl('A1') * 2") : "=A1*2",
    C1: withPython ? py("rate + 1") : "=B1+1",
    "A3:J3": [Array.from({ length: 10 }, (_, i) => (i ? `=${"ABCDEFGHI"[i - 1]}3+${i}` : "=$A$1*2"))],
  });
  await book.fillDown("A3:J20002");
  return book;
}

async function expectOrdinary(book, input, lastRow = 20_002) {
  expect(await book.values("C1", `J${lastRow}`)).toEqual([2 * input + 1, 2 * input + 45]);
}

async function spill(rows) {
  const book = await calc.blank({ A1: 0, A2: py("1") });
  await book.set("A2", py("np.pi"));
  return async (run) => {
    await book.clear(`C1:L${rows}`);
    const started = performance.now();
    await book.set("C1", py(`np.arange(${rows * 10}).reshape(-1, 10) + ${run}`));
    await expect.poll(() => book.value(`L${rows}`), { interval: 1 }).toBe(rows * 10 - 1 + run);
    return performance.now() - started;
  };
}

/** Three of its ten columns are text, with 500 different ones. */
async function spillWithText(rows) {
  const texts = "{c: [f'item {n % 500}' for n in range(ROWS - 1)] for c in 'abc'}".replace("ROWS", rows);
  const frame = `frame = pd.DataFrame({**${texts}, **{c: np.arange(${rows - 1}) for c in 'defghij'}})`;
  const book = await calc.blank({ A1: pyObject(frame) });
  return async (run) => {
    await book.clear(`C1:L${rows}`);
    const started = performance.now();
    await book.set("C1", py(`frame.assign(j=${run})`));
    await expect.poll(() => book.value(`L${rows}`), { interval: 1 }).toBe(run);
    return performance.now() - started;
  };
}

async function notebook(cells, what) {
  const chains = cells / 10;
  const book = await calc.blank({ [`A1:A${chains}`]: column(chains, () => 1) });
  const chain = (r) =>
    Array.from({ length: 10 }, (_, i) => (i ? py(`v${r}_${i} = v${r}_${i - 1} + 1`) : py(`v${r}_0 = data`, `A${r}`)));
  await book.set(`B1:K${chains}`, column(chains, chain));
  expect(await book.value(`K${chains}`)).toBe(10);
  return async (run) => {
    await (what === "input" ? book.set("A2", run) : book.set("C2", py(`v2_1 = v2_0 + ${run}`)));
    expect(await book.value("K2")).toBe(run + 9);
  };
}

const sumOf = (rows) => py(`xl('A1:J${rows}').sum().sum()`);

test("first call", async () => {
  const folder = scratchFolder();
  const args = [
    `-env:UserInstallation=${url(makeProfile(folder, { withoutCalcPy: true }))}`,
    "--headless",
    "--convert-to",
    "csv",
  ];
  const convert = () =>
    void execFileSync(findOffice().soffice, [...args, "--outdir", folder, fods(join(folder, "one.fods"), [[1]])]);
  const own = await new Calc().start();
  const first = async () => {
    await own.stop();
    const book = await (await own.start()).blank();
    // What Calc still has to do for a new document is done before anybody can type.
    await (await create(own.office.context, "awt.Toolkit", "awt.XToolkitExperimental")).processEventsToIdle();
    const started = performance.now();
    await book.set("A1", py("1+1"));
    expect(await book.value("A1")).toBe(2);
    return performance.now() - started;
  };
  report('first `=PY("1+1")`; baseline: start and convert', ...(await race(9, first, convert)), 0.5);
  const node = Number(execFileSync(process.execPath, ["-p", "process.memoryUsage.rss() / 2**20"], { env: {} }));
  report("idle engine; baseline: bare Node", megabytes(own.engines[0]), node, 2.5, "MB");
  await own.stop();
});

test("fill down", async () => {
  const contenders = [
    await filledDown(10_000, (a) => py("data*2", a)),
    await filledDown(10_000, (a) => bare("data*2", a)),
  ];
  report('10,000 × `=PY("data*2"; A1)`', ...(await race(5, ...contenders)), 10);
  const variants = {
    "with a shared variable": ["data*rate", "rate = 2"],
    "with a function from another cell": ["double(data)", "double = lambda x: 2 * x"],
    "with code that might have effects": ["import os; data*2", "1"],
  };
  for (const [what, [code, above]] of Object.entries(variants)) {
    const ours = await filledDown(10_000, (a) => py(code, a), { A1: py(above) });
    report(`the same ${what}`, ...(await race(3, ours, contenders[1])), 10);
  }
  const follower = await filledDown(10_000, (a) => py("data*rate", a), { E1: 2, A1: py("rate = data", "E1") });
  const book = calc.books.at(-1);
  await follower(0);
  const changeRate = async (run) => {
    await book.set("E1", run + 1);
    expect(await book.value("C1")).toBe((run + 1) * 50_005_000);
  };
  report("the same after a change of the shared variable", ...(await race(3, changeRate, contenders[1])), 10);
});

test("read", async () => {
  const numbers = [
    await bigRange(100_000, sumOf(100_000)),
    await bigRange(100_000, bare("sum(map(sum, data))", "A1:J100000")),
  ];
  report('`xl("A1:J100000")` summed', ...(await race(5, ...numbers)), 1.5);
  await calc.closeAll();
  const mixed = [
    await bigRange(100_000, py("xl('A1:J100000')[0].sum()"), true),
    await bigRange(100_000, bare("len(data) + data[0][0] - 1", "A1:J100000"), true),
  ];
  report("the same with 3 text and 2 date columns", ...(await race(5, ...mixed)), 2);
  await calc.closeAll();
  const clock = "__import__('time').time()";
  const hard = [
    await hardRecalculation(100_000, py(`xl('A1:J100000').sum().sum() + ${clock}`)),
    await hardRecalculation(100_000, bare(`sum(map(sum, data)) + ${clock}`, "A1:J100000")),
  ];
  report('`xl("A1:J100000")` summed on a hard recalculation', ...(await race(5, ...hard)), 1.3);
});

test("spill", async () => {
  const book = await calc.blank();
  const setDataArray = async (run) => {
    await book.clear("C1:L20000");
    return timeBaseline(calc, "timeSetDataArray", await book.range("C1:L20000"), long(20_000), long(run));
  };
  const arrayOfItsOwn = async (run) => {
    await book.clear("C1:L20000");
    const started = performance.now();
    await book.setArray("C1:L20000", `=ROW(A1:A20000)*COLUMN(A1:J1)+${run}`);
    expect(await book.value("L20000")).toBe(200_000 + run);
    return performance.now() - started;
  };
  const [ours, plain, array] = await race(5, await spill(20_000), setDataArray, arrayOfItsOwn);
  report("spill 20,000 × 10; baseline: `setDataArray`", ours, plain, 1.5);
  report("the same; baseline: an array formula of Calc's own", ours, array, 1.2);
});

test("spill with text", async () => {
  const [text, numbers] = await race(7, await spillWithText(20_000), await spill(20_000));
  report("spill 20,000 × 10 with three columns of text; baseline: numbers only", text, numbers, 2);
});

test("two million values", async () => {
  const peak = async (enter) => {
    await calc.stop();
    await enter(await calc.start());
    const pids = calc.processes(/soffice\.bin|engine\.cjs|start_kernel/);
    return pids.reduce((sum, pid) => sum + megabytes(pid, "VmHWM"), 0);
  };
  const ours = await peak(async () => (await spill(200_000))(1));
  const own = await peak(async () => {
    const book = await calc.blank();
    await book.setArray("C1:L200000", "=ROW(A1:A200000)*COLUMN(A1:J1)");
    expect(await book.value("L200000")).toBe(2_000_000);
  });
  report(
    "peak memory of one spill of 200,000 × 10; baseline: Calc's own array",
    ours,
    own,
    Math.floor(20_000 / own) / 10,
    "MB",
  );
});

test("one edit", async () => {
  for (const what of ["input", "code"]) {
    report(
      `one edit of ${what} among 2,000 cells; baseline: among 20`,
      ...(await race(41, await notebook(2000, what), await notebook(20, what))),
      2,
    );
    await calc.closeAll();
  }
});

test("among ordinary formulas", async () => {
  const books = [await ordinaryFormulas(true), await ordinaryFormulas(false)];
  const prepare = async (book, run) => {
    await book.set("A1", run);
    await expectOrdinary(book, run);
    await quiet();
  };
  const insert = (book) => async (run) => {
    await prepare(book, run);
    const rows = await book.allRows();
    const started = performance.now();
    await rows.insertByIndex(10, 1);
    await expectOrdinary(book, run, 20_003);
    const time = performance.now() - started;
    await rows.removeByIndex(10, 1);
    return time;
  };
  const what = "inserting a row among 200,000 formulas and 2 PY cells; baseline: no PY cells";
  report(what, ...(await race(7, ...books.map(insert))), 2);

  const paths = [await books[0].saveAs("with.ods"), await books[1].saveAs("without.ods")];
  const save = (book, i) => async (run) => {
    await prepare(book, run);
    const started = performance.now();
    await book.save();
    const time = performance.now() - started;
    const content = strFromU8(unzipSync(readFileSync(paths[i]))["content.xml"].subarray(0, 20_000));
    expect(content).toContain(`office:value="${2 * run + 1}"`);
    return time;
  };
  report("saving the same", ...(await race(5, ...books.map(save))), 1.2);

  const input = await books[0].value("A1");
  await calc.closeAll();
  const open = (path) => async (run) => {
    const started = performance.now();
    const book = await calc.open(path);
    await expectOrdinary(book, input);
    const time = performance.now() - started;
    // Saved values would pass the first check.
    await prepare(book, input + run);
    await book.close();
    return time;
  };
  report("opening the same", ...(await race(5, ...paths.map(open))), 1.4);
});

/** The cells of a notebook on a large frame, as `[code, the cell of its input]`. */
function frameNotebook(rows) {
  const load = `import time; time.sleep(2); _r = np.random.default_rng(0); _words = np.array([f'item {i}' for i in range(500)], object)
df = pd.DataFrame({'shop': _words[_r.integers(0, 20, ${rows})], 'item': _words[_r.integers(0, 500, ${rows})], 'v': _r.random(${rows}), 'n': _r.integers(0, 9, ${rows})})
time.time()`;
  const readers = [
    "sum()",
    "mean()",
    "min()",
    "max()",
    "std()",
    "var()",
    "count()",
    "gt(1).sum()",
    "abs().sum()",
    "idxmax()",
  ];
  return [
    [load],
    ["df['u'] = df.v * data\n0", "A1"],
    ...readers.map((each) => [`df.u.${each}`]),
    ["df.u.quantile(data / 100)", "A2"],
  ];
}

test.each([1, 10])("a notebook on %i million rows", async (millions) => {
  await calc.stop();
  await calc.start();
  const cells = frameNotebook(millions * 1_000_000);
  const plain = await startPlainPython();
  const book = await calc.blank({ A1: 1, A2: 1 });
  for (const [i, [code, ...args]] of cells.entries()) await book.set(`C${i + 1}`, py(code, ...args));
  const inputs = { A1: 1, A2: 1 };
  const byHand = (from) => plain.run(cells.slice(from).map(([code, input]) => ({ code, data: inputs[input] })));
  const contenders = (from, edit) => {
    let shown: unknown[];
    const ours = async (run) => {
      await edit(run);
      shown = await book.values(`C1:C${cells.length}`);
    };
    const theirs = async () => {
      const { results, milliseconds } = await byHand(from);
      expect(shown.slice(Math.max(1, from))).toEqual(results.slice(from ? 0 : 1));
      return milliseconds;
    };
    return [ours, theirs];
  };
  const change = (address) => (run) => {
    inputs[address] = run;
    return book.set(address, run);
  };
  const times = [await race(3, ...contenders(0, () => book.recalculate()))];
  const loaded = await book.value("C1");
  times.push(
    await race(5, ...contenders(1, change("A1"))),
    await race(9, ...contenders(cells.length - 1, change("A2"))),
  );
  expect(await book.value("C1")).toBe(loaded);
  const peaks = [calc.kernels[0], plain.pid].map((pid) => megabytes(pid, "VmHWM"));
  plain.stop();
  const rows = [
    ["the whole notebook", 1.3],
    ["a change of the input of `df['u'] = …`", 5],
    ["a change of the input of its last cell", 4],
  ];
  for (const [i, [work, target]] of rows.entries()) {
    if (millions === 1) report(`${work}, on a million rows; baseline: by hand in plain Python`, ...times[i], target);
    else report(`${work}, on ten million; baseline: a tenth of it`, times[i][0], onOneMillion.times[i][0], 12);
  }
  report(`the kernel's peak memory on ${millions} million; baseline: plain Python's`, ...peaks, 2, "MB");
  if (millions > 1) report("the same; baseline: a tenth of it", peaks[0], onOneMillion.peaks[0], 12, "MB");
  onOneMillion = { times, peaks };
});

test("typing", async () => {
  const desk = await new Calc({ visible: true }).start();
  const typist = async (formula, more = {}) => {
    const book = await desk.blank({ ...more, A2: "=ROW()-1", B2: formula("A2") });
    await book.fillDown("A2:B10001");
    await book.set("C1", "=SUM(B2:B10001)");
    await expect.poll(() => book.value("C1")).toBe(100_010_000);
    await book.focus("E1");
    const times: number[] = [];
    for (let run = 0; run < 7; run++) {
      await book.goTo("E1");
      const started = performance.now();
      desk.screen.run(
        "xdotool",
        "key",
        "--delay",
        "0",
        ...Array(20)
          .fill([String(run + 1), "Return"])
          .flat(),
      );
      await expect.poll(() => book.value("E20"), { interval: 2 }).toBe(run + 1);
      times.push((performance.now() - started) / 20);
    }
    await book.close();
    return median(times);
  };
  const plain = await typist((a) => `=${a}*2`);
  report("typing beside 10,000 PY cells; baseline: plain formulas", await typist((a) => py("data*2", a)), plain, 1.2);
  report(
    "the same with a shared variable",
    await typist((a) => py("data*rate", a), { A1: py("rate = 2") }),
    plain,
    1.2,
  );
  await desk.stop();
});

test("ten times the size", async () => {
  const sizes = {
    "fill down 100,000": (scale) => filledDown(10_000 * scale, (a) => py("data*2", a)),
    "read 1,000,000 × 10": (scale) => bigRange(100_000 * scale, sumOf(100_000 * scale)),
    "spill 200,000 × 10": (scale) => spill(20_000 * scale),
    "one edit among 20,000": (scale) => notebook(2000 * scale, "input"),
  };
  for (const [work, make] of Object.entries(sizes)) {
    const measure = async (scale) => {
      await calc.stop();
      await calc.start();
      const [time] = await race(work.startsWith("one") ? 21 : 3, await make(scale));
      return [time, memory().reduce((a, b) => a + b)];
    };
    const [small, large] = [await measure(1), await measure(10)];
    report(`${work}; baseline: a tenth of it`, large[0], small[0], 12);
    report("its memory, in all three processes", large[1], small[1], 12, "MB");
  }
});

test("memory over 10,000 edits", async () => {
  const measure = async (cells, formula) => {
    await calc.stop();
    const book = await (await calc.start()).blank({ A1: 1, ...cells });
    // Once, because Calc keeps every range object that this process has asked for.
    const [input, code, result] = await Promise.all(["A1", "C2", "B3"].map((name) => book.range(name)));
    const edits = async (from, to) => {
      for (let i = from; i < to; i++) {
        await (i % 4 ? input.as("table.XCell").setValue(i) : code.as("table.XCell").setFormula(formula(i)));
        if (i % 4 === 1) expect(await result.as("table.XCell").getValue()).toBe(i);
      }
      return memory();
    };
    return [await edits(0, 2000), await edits(2000, 12_000)];
  };
  const ours = { B1: py("x = xl('A1')"), B2: py("[x, x]"), C1: py("y = data", "A1") };
  const [before, after] = await measure(ours, (i) => py(`y + ${i}`));
  for (const [i, name] of ["engine", "kernel", "Calc"].entries())
    report(`${name} after 10,000 more edits; baseline: before`, after[i], before[i], 1.1, "MB");
  const [plainBefore, plainAfter] = await measure({ B3: "=A1", C1: "=A1" }, (i) => `=C1+${i}`);
  report(
    "Calc's growth; baseline: with plain formulas",
    after[2] - before[2],
    plainAfter[2] - plainBefore[2],
    1.1,
    "MB",
  );
});
