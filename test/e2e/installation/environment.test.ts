import { execFile, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { confinement } from "../../../src/environments/confine.ts";
import { py, scratchFolder, useCalc } from "../../support/calc.ts";
import { excelWorkbook } from "../../support/excel.ts";
import { editZip, parts } from "../../support/files.ts";
import { isRunning } from "../../support/processes.ts";
import { click, textOnScreen } from "../../support/ui.ts";
import { venvIn, Wheels } from "../../support/wheels.ts";

const wheels = new Wheels(scratchFolder());
wheels.add("tiny", "1.0");
wheels.add("helper", "1.0");
wheels.add("beautifulsoup4", "0.1", { module: "bs4" });
wheels.add("rare", "1.0", { requires: ["helper"] });
wheels.add("broken", "1.0", { requires: ["nowhere"] });
wheels.add("drift", "1.0", { requires: ["helper"], code: "import helper\ndef rate(): return 5" });
wheels.add("drift", "2.0", { code: "__version__ = '2.0'" });

const venv = () => venvIn(scratchFolder());

function calcpy(env, ...args) {
  const options = { env: { ...process.env, ...wheels.env, ...env }, encoding: "utf8", timeout: 60_000 } as const;
  return spawnSync(process.execPath, [resolve("dist/calcpy.cjs"), ...args], options);
}

describe("in Calc", () => {
  const calc = useCalc({ visible: true, env: wheels.env });
  const keys = (...all) => calc.screen.keys(...all);
  const type = (text) => calc.screen.type(text);
  const onScreen = () => textOnScreen(calc);
  const shows = (text) => expect.poll(onScreen, { interval: 200 }).toMatch(text);
  const home = (name) => join(calc.env.CALCPY_HOME, name);
  const stored = (name) => JSON.parse(readFileSync(home(`${name}.json`), "utf8"));
  const version = (module) => py(`import ${module}; ${module}.version`);

  beforeEach(() => {
    for (const name of ["settings.json", "environment.json", "environments", "workbook-environments"])
      rmSync(home(name), { recursive: true, force: true });
  });

  async function openEnvironment(book) {
    await book.focus();
    keys("alt+n", "o");
    await shows(/Cells run in Python 3/);
  }

  async function close(title) {
    // A bar that goes takes the focus to the sheet.
    await calc.screen.focus(title);
    await click(calc, "Close");
    await expect.poll(() => calc.screen.windows(title)).toEqual([]);
  }

  test("one click makes an environment; a package is added; a failure and a cancel leave it whole", async () => {
    const book = await calc.blank({ A1: version("pandas") });
    await openEnvironment(book);
    await shows(/first Python found that has pandas.*\nmatplotlib \d/s);
    calc.screen.shoot("environment");
    await click(calc, "Make CalcPy's Own Environment");
    await shows(/it is CalcPy's own environment.*scikit-learn 0\.1.*Done/s);
    await expect.poll(() => book.value("A1")).toBe("pandas 0.1");

    // A newer pandas is to be had, and must not come in unasked.
    wheels.add("pandas", "0.2");
    keys("alt+a");
    type("rare\n");
    await shows(/pandas 0\.1.*helper 1\.0.*rare 1\.0.*Done/s);
    const [before, folders] = [stored("environment"), readdirSync(home("environments"))];

    keys("alt+a");
    type("tiny broken\n");
    await shows(/No matching distribution found for nowhere.*as it was/s);
    calc.screen.shoot("environment-failed");

    const pidFile = wheels.addEndless("endless");
    keys("alt+a", "ctrl+a");
    type("endless");
    await click(calc, "Install");
    await expect.poll(() => existsSync(pidFile) && readFileSync(pidFile, "utf8")).toMatch(/\d\n/);
    await shows(/Getting requirements to build/);
    calc.screen.shoot("environment-busy");
    await book.set("A2", version("rare"));
    await expect.poll(() => book.value("A2")).toBe("rare 1.0");
    await click(calc, "Cancel");
    await shows(/was cancelled/);
    await expect.poll(() => isRunning(Number(readFileSync(pidFile, "utf8")))).toBe(false);

    expect([stored("environment"), readdirSync(home("environments"))]).toEqual([before, folders]);
    expect(readdirSync(calc.env.TMPDIR).filter((name) => /pip/.test(name))).toEqual([]);
    await close("Python Environment");
    await book.dispatch("org.calcpy:restart");
    await expect.poll(() => book.values("A1:A2")).toEqual(["pandas 0.1", "rare 1.0"]);
  });

  test("another Python is chosen, and a missing import is installed into it only after a yes", async () => {
    const folder = venv();
    const book = await calc.blank({ A1: py("import sys; sys.prefix") });
    await openEnvironment(book);
    keys("alt+p");
    type("/nowhere\n");
    await shows(/\/nowhere is not a working Python/);
    keys("alt+p", "ctrl+a");
    calc.screen.paste(folder);
    await shows(/my venv é/);
    await click(calc, "Use");
    await shows(/my venv é.*because you chose it/);
    await expect.poll(() => book.value("A1")).toBe(folder);
    await close("Python Environment");

    await book.set("A2", version("bs4"));
    await expect.poll(() => book.error("A2")).toMatch(/Install the package beautifulsoup4/);
    await book.focus();
    await shows(/not installed: beautifulsoup4\./);
    await click(calc, "Install…");
    await shows(/Download beautifulsoup4 and install into .*my venv é/);
    calc.screen.shoot("environment-question");
    keys("Return");
    await shows(/not installed: beautifulsoup4\./);
    expect(calc.screen.windows("Python Environment")).toEqual([]);
    expect(calc.processes(/run_pip/)).toEqual([]);

    await click(calc, "Install…");
    await click(calc, "Yes");
    await expect.poll(() => book.value("A2")).toBe("beautifulsoup4 0.1");
    expect(await book.infobars()).toEqual([]);
    expect(existsSync(home("environments"))).toBe(false);
  });

  test("a workbook records its packages, and its recipient is told of all that are missing", async () => {
    expect(calcpy(calc.env, "env", "create", "tiny", "rare", "beautifulsoup4").status).toBe(0);
    // The cell stops at its first import, so only the record can name the second.
    const book = await calc.blank({ A1: py("import json, tiny, bs4; tiny.version") });
    await expect.poll(() => book.value("A1")).toBe("tiny 1.0");
    const path = await book.saveAs("needs.ods");
    expect(parts(path)["meta.xml"]).toMatch(/"CalcPy packages"[^>]*>bs4 tiny</);
    await book.close();

    expect(calcpy(calc.env, "env", "use", venv()).status).toBe(0);
    const received = await calc.open(path);
    await received.focus();
    await shows(/not installed: tiny, beautifulsoup4\./);
    calc.screen.shoot("environment-missing");
    expect(parts(await received.saveAs("passed-on.ods"))["meta.xml"]).toMatch(/>bs4 tiny</);
  });

  const property = (path, name) => new RegExp(`"CalcPy ${name}"[^>]*>([^<]*)<`).exec(parts(path)["meta.xml"])?.[1];
  const environments = () =>
    existsSync(home("workbook-environments")) ? readdirSync(home("workbook-environments")) : [];

  test("a workbook that fails on newer versions says so, and gets the old ones for itself after a yes", async () => {
    expect(calcpy(calc.env, "env", "create", "drift==1.0").status).toBe(0);
    const written = await calc.blank({ A1: py("import drift; drift.rate()") });
    await expect.poll(() => written.value("A1")).toBe(5);
    const [path, xlsx] = [await written.saveAs("old.ods"), await written.saveCopy("old.xlsx")];
    const record = property(path, "versions");
    expect(record).toMatch(/^drift==1\.0 helper==1\.0 python==3\.\d+$/);
    await written.close();

    expect(calcpy(calc.env, "env", "add", "drift>1").status).toBe(0);
    const message =
      "AttributeError: module 'drift' has no attribute 'rate'. This workbook last ran with drift 1.0 (here 2.0)";
    expect(calcpy(calc.env, "run", xlsx, "--out", calc.path("old.csv")).stderr).toContain(`A1: ${message}`);
    const book = await calc.open(path);
    await expect.poll(() => book.error("A1")).toBe(message);
    await book.save();
    expect(property(path, "versions")).toBe(record);
    await book.focus();
    await book.dispatch("org.calcpy:panel");
    await shows(/A cell has failed\. This workbook last ran with drift 1\.0 \(here 2\.0\)/);
    await shows(message);
    await click(calc, "Match Versions…");
    await shows(/Download drift==1\.0, helper==1\.0 into an environment for this workbook/);
    calc.screen.shoot("versions-question");
    keys("Return");
    await shows(/A cell has failed/);
    expect([environments(), await book.isModified()]).toEqual([[], false]);

    const other = await calc.blank({ A1: py("import drift; drift.version") }, { Hidden: true });
    await click(calc, "Match Versions…");
    await click(calc, "Yes");
    await expect.poll(() => book.value("A1")).toBe(5);
    await calc.screen.focus("Python Environment");
    await shows(/this workbook has requirements.*\(in use\) \d+ kB, Python 3\.\d+: drift==1\.0 helper==1\.0/s);
    calc.screen.shoot("versions-matched");
    await other.dispatch("org.calcpy:restart");
    await expect.poll(() => other.value("A1")).toBe("drift 2.0");
    expect([await book.infobars(), await book.isModified()]).toEqual([[], true]);
    await other.close();
    await close("Python Environment");
    await book.save();
    await book.close();
    const again = await calc.open(path);
    await expect.poll(() => again.value("A1")).toBe(5);
    await again.close();

    // The same requirements, however they are spelled, share the environment.
    const second = await calc.blank({ A1: version("drift") });
    await openEnvironment(second);
    keys("alt+w");
    type("drift --index-url x\n");
    await shows(/"--index-url" is not the name of a package/);
    keys("alt+w", "ctrl+a");
    type("Helper == 1.0, drift==1.0\n");
    await shows(/\(in use\)/);
    await expect.poll(() => second.value("A1")).toBe("drift 1.0");
    expect(environments()).toHaveLength(1);

    await click(calc, /^\(in use\)/);
    await click(calc, "Remove…");
    await click(calc, "Yes");
    await expect.poll(() => second.value("A1")).toBe("drift 2.0");
    await expect.poll(() => second.infobars()).toContain("packages");
    await close("Python Environment");
    await shows(/This workbook requires drift==1\.0 \(here 2\.0\), helper==1\.0 \(not installed\)\./);
    expect(environments()).toEqual([]);
  });

  test("a stranger's requirements are offered only after Trust, and never if one is an option", async () => {
    const book = await calc.blank({ A1: py("6 * 7") });
    const path = await book.saveAs("requires.ods");
    await book.close();
    const requiring = (text) => {
      const added = `<meta:user-defined meta:name="CalcPy requirements">${text}</meta:user-defined>`;
      const changes = { "meta.xml": (xml) => xml.replace("</office:meta>", `${added}$&`) };
      return editZip(path, changes, calc.path("stranger.ods"));
    };
    const received = await calc.open(requiring("drift==1.0"));
    await received.focus();
    if (confinement()) {
      await click(calc, "Run Confined");
      await shows(/This workbook requires drift==1\.0 \(not installed\)/);
    }
    expect(await onScreen()).not.toContain("Match Versions");
    await click(calc, "Trust");
    await shows(/Match Versions/);
    await received.close();

    const hostile = await calc.open(requiring("drift==1.0 -r /etc/passwd"));
    await hostile.focus();
    await click(calc, "Trust");
    await shows(/requirements are ignored\. "-r" is not the name of a package/);
    expect([await hostile.value("A1"), environments()]).toEqual([42, []]);
  });

  test("a file from Excel is offered Excel's versions, or the nearest that this Python can have", async () => {
    expect(calcpy(calc.env, "env", "create", "scipy==0.1").status).toBe(0);
    const excel = { pandas: "2.2.3", numpy: "1.26.4", matplotlib: "3.8.4", seaborn: "0.13.2", statsmodels: "0.14.2" };
    for (const [name, each] of Object.entries({ ...excel, "scikit-learn": "1.4.2" }))
      wheels.add(name, each, { module: "unused" });
    wheels.add("scipy", "1.13.1", { tag: "cp38-cp38-win32" });
    for (const each of ["1.14.1", "1.16.0"]) wheels.add("scipy", each, { code: "old = version" });
    const sheets = { One: { A1: { code: "import scipy\nscipy.old" } } };
    const book = await calc.open(excelWorkbook(calc.path("excel.xlsx"), sheets));
    await book.focus();
    await click(calc, "Trust");
    await expect
      .poll(() => book.error("A1"))
      .toMatch(/'old'\. This workbook comes from Excel, which has scipy 1\.13 \(here 0\.1\)/);
    await click(calc, "Match Versions…");
    await shows(/Download .*pandas==2\.2\.\*, scikit-learn==1\.4\.\*, scipy==1\.13\.\*/);
    await click(calc, "Yes");
    await expect.poll(() => book.value("A1")).toBe("scipy 1.14.1");
    await calc.screen.focus("Python Environment");
    await shows(/The nearest that Python 3\.\d+ can have: scipy==1\.14\.1\./);

    keys("alt+a");
    type("tiny\n");
    await shows(/\(in use\).*scipy==1\.14\.1.* tiny\n/);
    expect(stored("environment").requested).toEqual(["scipy==0.1"]);
  });

  test("the doctor's report is in the menu", async () => {
    const book = await calc.blank();
    await book.focus();
    keys("alt+n", "Up", "Return");
    await shows(/ok +Python: 3.*ok +Packages: .*pandas.*ok +A test cell.*ok +LibreOffice: \d/s);
    calc.screen.shoot("doctor");
    await close("CalcPy Doctor");
  });

  test("Tools > Options saves settings; they and approvals outlast an upgrade", async () => {
    const book = await calc.blank({ A1: py("6 * 7") });
    const path = await book.saveAs("mine.ods");
    const openOptions = async () => {
      await book.focus();
      keys("alt+F12");
      await expect.poll(() => calc.screen.activeTitle()).toMatch(/^Options/);
    };
    await openOptions();
    await click(calc, "User Data");
    keys("End", "Right", "Down");
    await shows(/Time limit for one cell.*\n600\n/s);
    keys("alt+t", "ctrl+a");
    type("1");
    calc.screen.shoot("options");
    await click(calc, "OK");
    await expect.poll(() => existsSync(home("settings.json")) && stored("settings").timeLimit).toBe(1);

    const newer = editZip(
      "dist/calcpy.oxt",
      { "description.xml": (text) => text.replace(/<version value="[^"]*"/, '<version value="99.0"') },
      calc.path("calcpy.oxt"),
    );
    await calc.closeAll();
    await calc.office.install(newer);
    await calc.office.stop();
    await calc.start();
    const reopened = await calc.open(path);
    await reopened.set("A2", py("import time; time.sleep(60)"));
    await expect.poll(() => reopened.error("A2")).toMatch(/limit/);
    expect([await reopened.value("A1"), await reopened.infobars()]).toEqual([42, []]);
    const [, engine] = /\0([^\0]*)engine\.cjs/.exec(readFileSync(`/proc/${calc.engines[0]}/cmdline`, "utf8")) ?? [];
    expect(readFileSync(join(engine, "..", "description.xml"), "utf8")).toContain('"99.0"');
  });
});

describe("calcpy env", () => {
  test("creates, adds, refuses, uses and removes", () => {
    const env = { CALCPY_HOME: join(scratchFolder(), "Zoë Smith") };
    const run = (...args) => calcpy(env, "env", ...args);
    expect(run("create", "tiny").stdout).toMatch(/CalcPy's own environment\ntiny 1\.0\n$/);
    wheels.add("tiny", "0.9");
    expect(run("add", "rare", "tiny<1").stdout).toMatch(/\nhelper 1\.0\nrare 1\.0\ntiny 0\.9\n$/);
    expect(run("add", "./tiny.whl")).toMatchObject({ status: 2, stderr: expect.stringMatching(/not the name of a/) });
    expect(run("use", venv()).stdout).toMatch(/my venv é.*because you chose it[^\n]*\n$/);
    expect(run("use", "auto").stdout).toMatch(/CalcPy's own environment\nhelper 1\.0\nrare 1\.0\ntiny 0\.9\n$/);
    expect(run("remove").stdout).toMatch(/first Python found/);
    expect(existsSync(join(env.CALCPY_HOME, "environments"))).toBe(false);
  });

  test("goes through the index and the proxy of pip.conf, and so does fetching pip itself", async () => {
    const wheel = readFileSync(join(wheels.folder, "helper-1.0-py3-none-any.whl"));
    const hash = createHash("sha256").update(wheel).digest("hex");
    const asked: string[] = [];
    // It is index and proxy in one. Only a proxy is asked for whole URLs.
    const server = createServer(({ url = "" }, response) => {
      asked.push(url);
      const [, name] = /simple\/(\w+)\/$/.exec(url) ?? [];
      response.setHeader("Content-Type", name ? "text/html" : "application/zip");
      response.end(name ? `<a href="/${name}-1.0-py3-none-any.whl#sha256=${hash}">wheel</a>` : wheel);
    }).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await once(server, "listening");
    const [site, folder] = [`http://127.0.0.1:${(server.address() as any).port}`, scratchFolder()];
    writeFileSync(
      join(folder, "pip.conf"),
      `[global]\nindex-url = ${site}/simple\nproxy = ${site}\nno-cache-dir = 1\n`,
    );
    const env = {
      PATH: process.env.PATH,
      HOME: folder,
      CALCPY_HOME: folder,
      PIP_CONFIG_FILE: join(folder, "pip.conf"),
      CALCPY_UV: "none",
    };
    const run = (program, ...args) => promisify(execFile)(program, args, { env, cwd: "dist/engine" });

    const { stdout } = await run(process.execPath, resolve("dist/calcpy.cjs"), "env", "create", "helper");
    expect(stdout).toMatch(/\nhelper 1\.0\n$/);
    // Called by itself, since Debian always has a wheel of pip at hand.
    await run("/usr/bin/python3", "-B", "-c", "import run_pip, sys; run_pip.download_wheel(sys.argv[1])", folder);
    expect(readFileSync(join(folder, "pip.whl"))).toEqual(wheel);
    expect(asked).toEqual(
      ["helper", "pip"].flatMap((name) => [`${site}/simple/${name}/`, `${site}/${name}-1.0-py3-none-any.whl`]),
    );
  });

  test("says so when the index cannot be reached", async () => {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const index = `http://127.0.0.1:${(server.address() as any).port}/simple`;
    await once(server.close(), "close");
    const env = {
      PATH: process.env.PATH,
      CALCPY_HOME: scratchFolder(),
      PIP_CONFIG_FILE: "/dev/null",
      PIP_INDEX_URL: index,
      PIP_RETRIES: "1",
    };
    const { stderr } = spawnSync(process.execPath, [resolve("dist/calcpy.cjs"), "env", "create", "tiny"], {
      env,
      encoding: "utf8",
    });
    expect(stderr).toContain("It could not reach the package index");
  });

  test("does not make an environment that CALCPY_PYTHON would hide", () => {
    const result = calcpy({ CALCPY_HOME: scratchFolder(), CALCPY_PYTHON: "/usr/bin/python3" }, "env", "add", "tiny");
    expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(/CALCPY_PYTHON/) });
  });
});
