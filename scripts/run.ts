/** `make run`: installs the .oxt in a private profile and shows an example. `--all` only builds all the examples. */
import { spawnSync } from "node:child_process";
import { mkdirSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { bigData } from "../examples/big_data.ts";
import { findOffice } from "../src/cli/find-office.ts";
import { Office } from "../src/cli/office.ts";
import { withSystemPythonFirst } from "../src/cli/shell-python.ts";
import { findPython } from "../src/environments/find-python.ts";
import type { Document } from "../src/sheet/document.ts";
import { addTrustedLocation } from "../src/trust/trust.ts";
import { buildExample, forecast, regression, report, sales } from "./examples.ts";

async function print(document: Document): Promise<void> {
  const { bottom, right } = await document.usedArea(0);
  for (let row = 0; row <= bottom; row++) {
    let line = "";
    for (let column = 0; column <= right; column++) {
      line += `${await (await document.cell({ sheet: 0, row, column })).as("text.XTextRange").getString()} `.padEnd(15);
    }
    console.log(line.trimEnd());
  }
}

const all = process.argv.includes("--all");
const hasDask = all && spawnSync((await findPython()).path, ["-c", "import distributed"]).status === 0;
const hasDisplay = process.platform !== "linux" || process.env.DISPLAY || process.env.WAYLAND_DISPLAY;
const profile = resolve("build/profile");
const env = { CALCPY_HOME: resolve("build/home") };
rmSync(profile, { recursive: true, force: true });
mkdirSync("dist/examples", { recursive: true });

const installer = await Office.start({ profile });
await installer.install(resolve("dist/calcpy.oxt")).finally(() => installer.stop());
const office = await Office.start({ profile, env });
try {
  // Spares a newcomer LibreOffice's notice about macros, which any stored code brings up.
  await addTrustedLocation(office, pathToFileURL("dist/examples").href);
  for (const example of all ? [sales, regression, forecast, report, ...(hasDask ? [bigData] : [])] : [sales]) {
    const document = await buildExample(office, example, resolve(`dist/examples/${example.name}.ods`));
    if (all || !hasDisplay) await print(document);
    if ((await document.calculate(await document.usedArea(0))).length > 0) process.exitCode = 1;
    await document.model.as("util.XCloseable").close(true);
  }
} finally {
  await office.stop();
}
if (hasDisplay && !all) {
  const args = [`-env:UserInstallation=${pathToFileURL(profile)}`, resolve("dist/examples/sales.ods")];
  spawnSync(findOffice().soffice, args, { env: withSystemPythonFirst({ ...process.env, ...env }), stdio: "inherit" });
}
