import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { findOffice } from "../../../src/cli/find-office.ts";
import { Calc, makeProfile, py, scratchFolder, url, useCalc } from "../../support/calc.ts";
import { fods } from "../../support/files.ts";
import { isRunning } from "../../support/processes.ts";

const STUBBORN = "import subprocess; subprocess.Popen(['sleep', '600']); 1";

describe("processes", () => {
  const calc = useCalc();

  test("closing a document ends its kernel and what that started", async () => {
    const [first, second] = [await calc.blank({ A1: py(STUBBORN) }), await calc.blank({ A1: py("2") })];
    expect([await first.value("A1"), await second.value("A1")]).toEqual([1, 2]);
    const [child] = calc.processes(/^sleep/);
    expect(calc.kernels).toHaveLength(2);
    await first.close();
    await expect.poll(() => [calc.kernels.length, isRunning(child)]).toEqual([1, false]);
  });

  test("the engine listens on nothing once LibreOffice has dialled in", async () => {
    await (await calc.blank({ A1: py("1") })).value("A1");
    const listening = execFileSync("ss", ["--listening", "--processes", "--tcp", "--udp", "--unix"], {
      encoding: "utf8",
    });
    expect(listening).toContain("soffice");
    expect(listening).not.toContain(`pid=${calc.engines[0]},`);
  });

  test.each(["quitting", "killing"])("%s LibreOffice leaves no process behind", async (how) => {
    const own = await new Calc().start();
    const book = await own.blank({ A1: py(STUBBORN) });
    await book.value("A1");
    // A process has no command line for a moment after it starts.
    const started = () => own.processes(/engine\.cjs|start_kernel|^sleep/);
    await expect.poll(started).toHaveLength(3);
    const ours = started();
    if (how === "quitting") await own.office.desktop.terminate().catch(() => {});
    else {
      // A loop in C never looks at its pipe.
      const busy = own.tracer();
      book
        .set("A2", py(`${busy.mark("busy")}; sum(range(10**15))`))
        .then(() => book.value("A2"))
        .catch(() => {});
      await expect.poll(() => existsSync(busy.file)).toBe(true);
      process.kill(own.processes(/soffice\.bin/)[0], "SIGKILL");
    }
    await expect.poll(() => ours.filter(isRunning)).toEqual([]);
    own.office.kill();
  });
});

describe("soffice --convert-to", () => {
  function convert(env, trustedLocation = false) {
    const folder = scratchFolder();
    const marker = join(folder, "ran");
    const rows = [[py(`import time; open('${marker}', 'w'); time.sleep(1.5); n = 21`)], [py("n * 2")], ["=[.A2]+1"]];
    const source = fods(join(folder, "book.fods"), [
      ...Array(100).fill([]),
      ...rows.map((row) => row.map((cell) => cell.replace("A2", "A102"))),
    ]);
    const settings = trustedLocation
      ? { "/org.openoffice.Office.Common/Security/Scripting/SecureURL": [url(folder)] }
      : {};
    const args = [
      `-env:UserInstallation=${url(makeProfile(folder, { settings }))}`,
      "--headless",
      "--convert-to",
      "csv",
    ];
    execFileSync(findOffice().soffice, [...args, "--outdir", folder, source], {
      env: { ...process.env, CALCPY_HOME: folder, ...env },
    });
    return {
      values: readFileSync(join(folder, "book.csv"), "utf8").trim().split("\n").slice(-3),
      ran: existsSync(marker),
    };
  }

  test("gives final values with CALCPY_TRUST=all", () => {
    expect(convert({ CALCPY_TRUST: "all" })).toEqual({ values: ["21", "42", "43"], ran: true });
  });

  test("gives final values in a trusted location", () => {
    expect(convert({}, true)).toEqual({ values: ["21", "42", "43"], ran: true });
  });

  test("runs nothing in any other file", () => {
    expect(convert({}).ran).toBe(false);
  });
});
