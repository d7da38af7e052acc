import { existsSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { application, TRUSTING } from "../../support/applications.ts";
import { py, scratchFolder, useCalc } from "../../support/calc.ts";
import { editZip } from "../../support/files.ts";
import { isRunning } from "../../support/processes.ts";
import { textOnScreen } from "../../support/ui.ts";

describe("a cell that goes wrong", () => {
  const calc = useCalc({ env: { CALCPY_TIME_LIMIT: "2", CALCPY_MEMORY_MB: "600", CALCPY_TRUST: "all" } });

  test.each([
    ["while True: pass", "longer than the time limit of 2 s"],
    ["sum(range(10**15))", "longer than the time limit of 2 s"],
    [
      "while True:\n try: __import__('time').sleep(9)\n except BaseException: pass",
      "longer than the time limit of 2 s",
    ],
    ["import sys; sys.exit(3)", "SystemExit: the cell called sys.exit(3)"],
    ["import os; os._exit(7)", "it exited with code 7"],
    ["import ctypes; ctypes.string_at(0)", "segmentation fault"],
    ["big = []\nwhile True: big.append(bytes(10**7))", "MemoryError: Python ran out of memory"],
    ["def f(): f()\nf()", "RecursionError"],
    ["while True: print('x' * 1000)", "printed more than 10,000,000 characters"],
  ])("%s gets a clear error, runs once, and the others go on", async (code, message) => {
    const runs = calc.tracer();
    const book = await calc.blank({
      B1: 1,
      A1: py("x = [5]"),
      A2: py(`${runs.mark("bad")}; x\n${code}`),
      A3: py("x[0] + data", "B1"),
    });
    expect([await book.values("A1:A3"), await book.error("A2")]).toEqual([
      [5, "#VALUE!", 6],
      expect.stringContaining(message),
    ]);
    await book.set("B1", 2);
    expect([await book.value("A3"), runs.take()]).toEqual([7, ["bad"]]);
  });

  test.each([
    [py("'x' * 2_000_000"), "2,000,000 characters is more than a cell takes"],
    [py("np.broadcast_to(1, (10**6, 100))"), "too big for a sheet"],
    [py("[[0] * 10**4] * 10**4"), "too big for a sheet"],
    [py("xl('B2:Z1000000')"), "at most 10,000,000 can be read"],
    [py("calc.evaluate('1+' * 9000 + '1')"), "too long"],
    ["=PY(B1)", "the limit is 1,000,000"],
    ["=PY(B2)", "too many nested parentheses"],
  ])("past a limit, %s is refused", async (formula, message) => {
    const book = await calc.blank({ B1: "#".repeat(1_000_001), B2: "(".repeat(5000), A1: formula, A2: py("2") });
    expect([await book.error("A1"), await book.value("A2")]).toEqual([expect.stringContaining(message), 2]);
  });

  test("a snippet that unpacks to far more than its file is refused", async () => {
    const book = await calc.blank();
    await book.store("A1", "x = 1\nx");
    const name = `Scripts/calcpy/${/@(\w+)/.exec(await book.formula("A1"))?.[1]}.py`;
    const bomb = await calc.open(editZip(await book.saveCopy("bomb.ods"), { [name]: () => " ".repeat(200 << 20) }));
    expect(await bomb.error("A1")).toContain("larger than 4,000,000 bytes");
  });
});

describe.each([
  ["with no window", false],
  ["with a window", true],
])("%s", (_name, visible) => {
  const calc = useCalc({ visible });
  const CELLS = { B1: 1, A1: py("x = xl('B1')"), A2: py("[x, x * 2]"), C1: py("data + 1", "B1") };

  test.each(["engines", "kernels"])("after one of the %s is killed, the next edit works", async (which) => {
    const book = await calc.blank(CELLS);
    for (const value of [2, 3, 4]) {
      await expect.poll(() => book.values("A2:A3", "C1")).toEqual([value - 1, 2 * value - 2, value]);
      const doomed = [...calc[which], ...calc.kernels];
      process.kill(doomed[0], "SIGKILL");
      await book.set("B1", value);
      await expect.poll(() => doomed.filter(isRunning)).toEqual([]);
    }
    await expect.poll(() => book.values("A2:A3", "C1")).toEqual([4, 8, 5]);
  });

  test("the engine can be killed in the middle of a cell", async () => {
    const { file, mark } = calc.tracer();
    const book = await calc.blank();
    const entered = book.set(
      "A1",
      py(`import os, time; first = not os.path.exists('${file}'); ${mark("run")}; time.sleep(600 * first); 42`),
    );
    await expect.poll(() => existsSync(file)).toBe(true);
    process.kill(calc.engines[0], "SIGKILL");
    await entered;
    await expect.poll(() => book.value("A1")).toBe(42);
  });
});

describe("in the middle of a run", () => {
  const calc = useCalc({ visible: true });

  test("a document can be closed or reloaded", async () => {
    const { file, mark } = calc.tracer();
    const book = await calc.blank({ B1: 0, A1: py(`${mark("run")}; sum(range(10**15 * data))`, "B1") });
    await book.saveAs("busy.ods");
    const frame = await (await book.controller()).getFrame();
    await book.set("B1", 1);
    await book.model.as("util.XModifiable").setModified(false);
    const [kernel] = calc.kernels;
    await book.dispatch(".uno:Reload");
    await expect.poll(() => isRunning(kernel)).toBe(false);
    await expect
      .poll(async () => {
        book.model = await (await frame.getController()).getModel();
        return book.value("A1");
      })
      .toBe(0);
    await book.set("B1", 1);
    await book.close();
    await expect.poll(() => [calc.kernels, existsSync(file)]).toEqual([[], true]);
  });

  test("Stop lets an import finish, since half of one can break the package for good", async () => {
    const [folder, { mark, take }] = [scratchFolder(), calc.tracer()];
    writeFileSync(`${folder}/slow.py`, `import time\n${mark("began")}\ntime.sleep(1)\n${mark("ended")}`);
    const book = await calc.blank({
      A1: py(`import sys, time; sys.path.append('${folder}'); import slow; time.sleep(600)`),
    });
    await expect.poll(take).toContain("began");
    const kernels = calc.kernels;
    await book.dispatch("org.calcpy:stop");
    await expect.poll(() => book.error("A1")).toContain("the cell was stopped");
    expect([take(), calc.kernels]).toEqual([["ended"], kernels]);
  });

  test("Stop ends a loop in C, and the other cells are rebuilt", async () => {
    const book = await calc.blank({ B1: 1, A1: py("x = 5"), A2: py("sum(range(10**15))"), A3: py("x + data", "B1") });
    await book.dispatch("org.calcpy:stop");
    await expect.poll(() => book.error("A2")).toContain("the cell was stopped");
    await book.set("B1", 2);
    await expect.poll(() => book.values("A1:A3")).toEqual([5, "#VALUE!", 7]);
  });

  test("saving warns if the cell does not end in time", async () => {
    const book = await calc.blank({ A1: py("__import__('time').sleep(600)") });
    await book.saveCopy("unfinished.ods");
    await expect.poll(() => book.infobars()).toEqual(["unfinished"]);
  });
});

describe.each([
  ["Node", { CALCPY_NODE: "/nowhere/node" }, "Install Node.js"],
  ["Python", { CALCPY_PYTHON: "/nowhere/python" }, "The Python /nowhere/python does not exist"],
])("with no %s", (_what, env, message) => {
  const calc = useCalc({ visible: true, env });

  test("there is one message that says what to do", async () => {
    const book = await calc.blank({ A1: py("1"), A2: py("2"), A3: py("x = 3") });
    await expect.poll(() => textOnScreen(calc)).toContain(message);
    expect(calc.screen.windows("^CalcPy$").length + (await book.infobars()).length).toBe(1);
    calc.screen.keys("Return");
    expect([await book.value("A1"), await book.error("A1")]).toEqual(["#VALUE!", expect.stringContaining(message)]);
  });
});

describe("an engine that dies again and again", () => {
  const calc = useCalc();

  test("still leaves no old result in a cell", async () => {
    const book = await calc.blank({ A1: 0, B1: py("x = xl('A1')"), B2: py("x * 2") });
    for (let death = 1; death <= 22; death++) {
      process.kill(calc.engines[0], "SIGKILL");
      await book.set("A1", death);
      await expect.poll(() => book.value("B2")).toBe(death * 2);
    }
  });
});

describe("with start-up code", () => {
  const calc = useCalc({ ...TRUSTING, visible: true });

  test("Stop ends a module that loops, and the code that imports it does not start it again", async () => {
    const { mark, take } = calc.tracer();
    const modules = { endless: `${mark("began")}\nwhile True: pass`, other: "import endless" };
    const book = await application(calc, "import other\nx = 1", { A1: py("x + 1") }, modules);
    await expect.poll(take).toContain("began");
    await book.dispatch("org.calcpy:stop");
    await book.fill({ A2: py("x + 2"), A3: py("3") });
    await expect.poll(() => book.values("A1:A3")).toEqual(["#VALUE!", "#VALUE!", 3]);
    expect([await book.error("A2"), take()]).toEqual([expect.stringContaining("stopped"), []]);
  });
});
