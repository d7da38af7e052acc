/** The browser and the editor that CalcPy starts. */
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { py, scratchFolder, useCalc } from "../../support/calc.ts";
import { textOnScreen } from "../../support/ui.ts";

describe.runIf(process.platform === "linux")("through xdg-open", () => {
  const folder = scratchFolder();
  const given = join(folder, "given");
  const install = (script: string) =>
    writeFileSync(join(folder, "xdg-open"), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const calc = useCalc({ visible: true, env: { PATH: `${folder}${delimiter}${process.env.PATH}` } });

  test("Help opens the manual", async () => {
    install(`echo "$1" > ${given}.part && mv ${given}.part ${given}`);
    await (await calc.blank()).focus();
    calc.screen.keys("alt+n", "h");
    await expect.poll(() => existsSync(given)).toBe(true);
    expect(readFileSync(fileURLToPath(readFileSync(given, "utf8").trim()), "utf8")).toContain("tutorial.html");
  });

  test.each([
    ["help", /No browser could be started\. The manual is in .*index\.html/],
    ["edit-outside", /xdg-open could not open the code\. Open .*Sheet1_A1\.py yourself/],
    ["notebook", /The notebook has not opened/],
  ])("%s says so if the system has no program for it", async (command, message) => {
    install("exit 3");
    rmSync(join(calc.folder, "home", "settings.json"), { force: true });
    const book = await calc.blank({ A1: py("1") });
    await book.focus();
    await book.dispatch(`org.calcpy:${command}`);
    await expect.poll(() => textOnScreen(calc)).toMatch(message);
    calc.screen.shoot(`no-program-${command}`);
  });
});
