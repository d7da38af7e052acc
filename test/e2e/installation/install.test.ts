/** The first five minutes, with nothing but keys: no UNO, no Node on PATH, a venv active, and not as root. */
import { execFileSync, spawn } from "node:child_process";
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { isInstalled, userProfile } from "../../../src/cli/extension.ts";
import { findOffice } from "../../../src/cli/find-office.ts";
import { killTree } from "../../../src/kernel/process.ts";
import { py } from "../../support/calc.ts";
import { descendants } from "../../support/processes.ts";
import { Screen } from "../../support/screen.ts";

const NOBODY = 65534;
const PLATFORM = `linux-${process.arch}`;
const QUIET = `<?xml version="1.0"?><oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Common/Misc"><prop oor:name="ShowTipOfTheDay"><value>false</value></prop></item>
<item oor:path="/org.openoffice.Setup/Product"><prop oor:name="ooSetupLastVersion"><value>99.0</value></prop></item>
</oor:items>`;

function makeHome(folder) {
  const home = join(folder, "Zoë Smith");
  const profile = userProfile("linux", {}, home);
  for (const each of [join(profile, "user"), join(home, "bin")]) mkdirSync(each, { recursive: true });
  writeFileSync(join(profile, "user", "registrymodifications.xcu"), QUIET);
  for (const name of readdirSync("/usr/bin").filter((each) => !/^(node|np[mx]|python)/.test(each)))
    symlinkSync(join("/usr/bin", name), join(home, "bin", name));
  execFileSync("/usr/bin/python3", ["-m", "venv", "--without-pip", join(home, "bare")]);
  execFileSync("npx", ["tsx", "scripts/dist.ts", PLATFORM]);
  copyFileSync(`dist/calcpy-${PLATFORM}.oxt`, join(folder, "calcpy.oxt"));
  return { home, profile };
}

test("a new user adds the extension in the Extension Manager, restarts, and gets a result", async () => {
  const folder = mkdtempSync(join(tmpdir(), "calcpy-install-"));
  const screen = await Screen.start();
  let office: ReturnType<typeof spawn> | undefined;
  onTestFinished(({ task }) => {
    if (task.result?.state === "fail") screen.shoot("failed-install");
    if (office) killTree(office);
    screen.stop();
    rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  });
  const { home, profile } = makeHome(folder);
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (user) execFileSync("chown", ["-hR", `${NOBODY}:${NOBODY}`, folder]);
  const env = {
    ...screen.env,
    SAL_USE_VCLPLUGIN: "gtk3",
    HOME: home,
    PATH: `${join(home, "bare", "bin")}:${join(home, "bin")}`,
    LANG: "C.UTF-8",
    CALCPY_PYTHON: join(home, "bare"),
  };
  const title = (pattern, timeout = 60_000) => expect.poll(() => screen.activeTitle(), { timeout }).toMatch(pattern);
  /** A window that has only just appeared may lose a key. When two dialogs close at once, none may be left active. */
  const press = async (key, until, tries = 5) => {
    screen.keys(key);
    await title(until, 8000).catch(async (error) => {
      if (tries === 1) throw error;
      if (!screen.activeTitle()) await screen.focus("LibreOffice Calc");
      await press(key, until, tries - 1);
    });
  };
  const start = async () => {
    const options = {
      ...user,
      env,
      cwd: home,
      detached: true,
      stdio: process.env.CALCPY_DEBUG ? "inherit" : "ignore",
    } as const;
    office = spawn(findOffice().soffice, ["--calc", "--nologo"], options);
    await title(/LibreOffice Calc/);
    // Once a dialog has come and gone, the grid takes keys.
    await press("ctrl+1", /^Format Cells/);
    await press("Escape", /LibreOffice Calc/);
    return office;
  };

  const first = await start();
  await press("ctrl+alt+e", /^Extension/);
  await press("alt+a", /^Add Extension/);
  // Pasted, because the file chooser's completion garbles fast typing.
  const clipboard = { env: { ...process.env, ...screen.env }, input: join(folder, "calcpy.oxt") };
  execFileSync("xclip", ["-selection", "clipboard"], { ...clipboard, stdio: ["pipe", "ignore", "ignore"] });
  screen.keys("ctrl+l", "ctrl+v");
  await press("Return", /^Extension/);
  await title(/License Agreement/);
  screen.shoot("install-licence");
  await press("Return", /^Extension(s| Manager)$/);
  // The last thing that LibreOffice writes when it adds an extension.
  const registry = join(profile, "user/uno_packages/cache/registry");
  const list = join(registry, "com.sun.star.comp.deployment.bundle.PackageRegistryBackend/backenddb.xml");
  await expect.poll(() => readFileSync(list, "utf8")).toContain("Addons.xcu");
  expect(isInstalled(profile)).toBe(true);
  await press("Escape", /^Restart/);
  screen.shoot("install-added");
  await press("Escape", /LibreOffice Calc/);
  // Until the restart, nothing has told LibreOffice's Python to keep clear of the venv.
  await press("ctrl+n", /^Untitled [2-9]/);
  await press("ctrl+q", /^$/);
  await expect.poll(() => first.exitCode).toBe(0);

  const { pid } = await start();
  screen.type(`21\n${py("import sys; f'{2 * data:g} in {sys.prefix}'", "A1")}\n${py("import pandas")}\n`);
  const copied = () => {
    screen.keys("ctrl+Home", "ctrl+shift+Down", "ctrl+c");
    return screen.run("timeout", "5", "xclip", "-o", "-selection", "clipboard");
  };
  await expect.poll(copied, { interval: 500 }).toBe(`21\n42 in ${join(home, "bare")}\n#NAME?`);
  screen.shoot("install-result");
  const [engine] = descendants(pid, /engine\.cjs/);
  const [node] = readFileSync(`/proc/${engine}/cmdline`, "utf8").split("\0");
  expect(node).toMatch(/Zoë Smith.*calcpy\.oxt\/node\/node$/);
  expect(statSync(`/proc/${engine}`).uid).not.toBe(0);
});
