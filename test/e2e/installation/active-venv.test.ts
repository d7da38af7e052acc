/** LibreOffice as a shell with a venv active starts it. `install.test.ts` does that with a window. */
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { findOffice } from "../../../src/cli/find-office.ts";
import { create } from "../../../src/uno/helpers.ts";
import { Calc, makeProfile, py, scratchFolder, url } from "../../support/calc.ts";
import { fods } from "../../support/files.ts";

const venv = join(scratchFolder(), "my venv é");
execFileSync("/usr/bin/python3", ["-m", "venv", "--without-pip", venv]);
const PATH = `${venv}/bin:${process.env.PATH}`;

function convert(env, prepare = (_profile: string) => {}) {
  const folder = scratchFolder();
  const profile = makeProfile(folder);
  prepare(profile);
  const args = [`-env:UserInstallation=${url(profile)}`, "--headless", "--convert-to", "csv", "--outdir", folder];
  execFileSync(findOffice().soffice, [...args, fods(join(folder, "book.fods"), [[py("6 * 7")]])], {
    env: { ...process.env, CALCPY_HOME: folder, CALCPY_TRUST: "all", ...env },
    timeout: 100_000,
  });
  return readFileSync(join(folder, "book.csv"), "utf8").trim();
}

test("cells, and the programs that LibreOffice starts before and after them, get the user's PATH", async () => {
  // Through `env`, or `Office.start` would take the precaution that the calcpy command takes.
  const calc = new Calc({ wrapper: ["env", "-u", "CALCPY_USER_PATH", `PATH=${PATH}`, `VIRTUAL_ENV=${venv}`] });
  onTestFinished(() => calc.stop());
  await calc.start();
  const pathOfProgram = async (name: string) => {
    const [program, output] = [calc.path(name), calc.path(`${name}.txt`)];
    writeFileSync(program, '#!/bin/sh\nprintf %s "$PATH" >"$0.txt"\n', { mode: 0o755 });
    const shell = await create(calc.office.context, "system.SystemShellExecute", "system.XSystemShellExecute");
    await shell.execute(program, "", 0);
    await expect.poll(() => readFileSync(output, "utf8")).toBe(PATH);
  };
  await pathOfProgram("before");
  const book = await calc.blank({ A1: py("import os; os.environ['PATH']") });
  await expect.poll(() => book.value("A1")).toBe(PATH);
  await pathOfProgram("after");
});

test("a file on the command line is calculated, even with PYTHONHOME set", () => {
  expect(convert({ PATH, PYTHONHOME: venv })).toBe("42");
});

test("a library that cannot be loaded does no harm", () => {
  const spoil = (profile: string) => {
    const files = readdirSync(profile, { recursive: true, encoding: "utf8" });
    const copies = files.filter((path) => path.endsWith(`native/linux-${process.arch}.so`));
    expect(copies).not.toEqual([]);
    for (const copy of copies) writeFileSync(join(profile, copy), "for another system");
  };
  expect(convert({ PATH: "/usr/bin:/bin", CALCPY_NODE: process.execPath }, spoil)).toBe("42");
});
