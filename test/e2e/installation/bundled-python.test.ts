/**
 * A Mac with no other Python, made on Linux: LibreOffice has a Python beside `uno.py` that only soffice may start. And as
 * on Windows, the engine's standard error is a pipe that nobody reads.
 */
import { copyFileSync, existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { pythonCandidates } from "../../../src/environments/find-python.ts";
import { py, scratchFolder, useCalc } from "../../support/calc.ts";
import { isRunning } from "../../support/processes.ts";
import { click, textOnScreen } from "../../support/ui.ts";
import { Wheels } from "../../support/wheels.ts";

const home = scratchFolder();
const resources = join(home, "Zoë's Office.app", "Resources");
const interpreter = join(resources, basename(realpathSync("/usr/bin/python3")));
const script = (path: string, text: string) => writeFileSync(path, `#!/bin/bash\n${text}\n`, { mode: 0o755 });
mkdirSync(resources, { recursive: true });
copyFileSync("/usr/bin/python3", interpreter);
copyFileSync("/usr/lib/python3/dist-packages/uno.py", join(resources, "uno.py"));
script(
  join(resources, "python"),
  `[[ $(readlink /proc/$PPID/exe) == */soffice.bin ]] || kill -9 $$\nPYTHONHOME=/usr exec "${interpreter}" "$@"`,
);
script(join(home, "node"), `exec 2> >(true)\nwait $!\nexec "${process.execPath}" "$@"`);

const env = { HOME: home, PATH: "/usr/bin:/bin", PYTHONPATH: resources, CALCPY_NODE: join(home, "node") };
const otherPythons = pythonCandidates("linux", env, home).filter(existsSync);
const hidden = [...new Set(otherPythons.map((path) => realpathSync(path)))];
const options = {
  env: { ...env, ...new Wheels(join(home, "wheels")).env, CALCPY_PYTHON: undefined, CALCPY_DEBUG: "steps" },
  wrapper: ["bwrap", "--dev-bind", "/", "/", ...hidden.flatMap((path) => ["--ro-bind", "/bin/false", path])],
};
const calc = useCalc(options);

const PARENT = py("import os; os.path.basename(os.readlink(f'/proc/{os.getppid()}/exe'))");
const STARTS_CHILD = py("import subprocess; subprocess.Popen(['sleep', '300']).pid");

test("cells run in it as a child of soffice, in the workbook's folder, with large values both ways", async () => {
  const book = await calc.blank({ A1: PARENT, A2: py("import sys; sys.executable"), A5: py("import os; os.getcwd()") });
  await book.set("A3", py("len(data)", py("'é' * 500_000").slice(1)));
  await expect.poll(() => book.values("A1", "A2", "A3")).toEqual(["soffice.bin", interpreter, 500_000]);
  const reopened = await book.reopen(join(resources, "book.ods"));
  await expect.poll(() => reopened.value("A5")).toBe(resources);
});

test("the engine outlives its complaints to a pipe that nobody reads", async () => {
  const book = await calc.blank({ A1: 1, B1: py("xl('A1') * 2") });
  await expect.poll(() => book.value("B1")).toBe(2);
  const engines = calc.engines;
  for (const value of [2, 3, 4]) {
    await book.set("A1", value);
    await expect.poll(() => book.value("B1")).toBe(value * 2);
  }
  expect([engines.length, calc.engines]).toEqual([1, engines]);
});

test("the time limit interrupts a cell and keeps the kernel", async () => {
  const book = await calc.blank({ A1: py("import os, time; os.getpid()") });
  await expect.poll(() => book.value("A1")).toBeTypeOf("number");
  const kernel = await book.value("A1");
  const settings = join(calc.env.CALCPY_HOME, "settings.json");
  const usual = readFileSync(settings);
  onTestFinished(() => writeFileSync(settings, usual));
  writeFileSync(settings, '{"version": 1, "timeLimit": 1}');
  await book.set("A2", py("time.sleep(60)"));
  await expect.poll(() => book.error("A2")).toMatch(/time limit of 1 s/);
  expect(isRunning(kernel)).toBe(true);
});

test("a crash is named, and the next cell runs", async () => {
  const book = await calc.blank({ A1: py("import os; os.abort()") });
  await expect.poll(() => book.error("A1")).toMatch(/it aborted/);
  await book.set("A1", PARENT);
  await expect.poll(() => book.value("A1")).toBe("soffice.bin");
});

test.each(["document", "engine"])("the kernel and what it has started end with the %s", async (owner) => {
  const book = await calc.blank({ A1: py("import os; os.getpid()"), A2: STARTS_CHILD });
  await expect.poll(() => book.values("A1", "A2")).toEqual([expect.any(Number), expect.any(Number)]);
  const processes = await book.values("A1", "A2");
  expect(processes.filter(isRunning)).toEqual(processes);
  if (owner === "document") await book.close();
  else process.kill(calc.engines[0], "SIGKILL");
  await expect.poll(() => processes.filter(isRunning)).toEqual([]);
  const next = await calc.blank({ A1: PARENT });
  await expect.poll(() => next.value("A1")).toBe("soffice.bin");
});

describe("with a window", () => {
  const calc = useCalc({ ...options, visible: true });

  test("Python > Environment installs packages for it", async () => {
    const shows = (text) => expect.poll(() => textOnScreen(calc), { interval: 200 }).toMatch(text);
    const book = await calc.blank({ A1: py("import pandas; pandas.version"), A2: PARENT });
    await book.focus();
    calc.screen.keys("alt+n", "o");
    await shows(/Cells run in Python 3.*Office\.app/);
    await click(calc, "Make CalcPy's Own Environment");
    await shows(/it is CalcPy's own environment.*scikit-learn 0\.1.*Done/s);
    calc.screen.shoot("bundled-python");
    await expect.poll(() => book.values("A1", "A2")).toEqual(["pandas 0.1", "soffice.bin"]);
    await click(calc, "Close");
    await expect.poll(() => calc.screen.windows("Python Environment")).toEqual([]);
  });
});
