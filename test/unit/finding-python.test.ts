/** Windows' registry and aliases, macOS's reserved Python, and a build that cannot guard against a venv. */
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { buildLibraries } from "../../scripts/native.ts";
import { examine } from "../../src/environments/doctor.ts";
import { choosePython, findPython, probe } from "../../src/environments/find-python.ts";
import { registeredPythons } from "../../src/environments/registered-pythons.ts";

const ALIAS = vi.hoisted(() => "WindowsApps");
// What Windows answers for an execution alias (nodejs/node 36790).
vi.mock("node:fs", async (original) => {
  const fs = await original<typeof import("node:fs")>();
  const isAlias = (path) => String(path).endsWith(`${ALIAS}/python3`);
  return {
    ...fs,
    existsSync: (path) => !isAlias(path) && fs.existsSync(path),
    statSync(path, options) {
      if (isAlias(path)) throw Object.assign(new Error("permission denied"), { code: "EACCES" });
      return fs.statSync(path, options);
    },
  };
});

let scratch: string;

function script(name: string, text: string) {
  const path = join(scratch, name);
  mkdirSync(join(path, ".."), { recursive: true });
  writeFileSync(path, `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  return path;
}

beforeEach(() => {
  scratch = mkdtempSync(join(tmpdir(), "calcpy-finding-"));
  vi.stubEnv("CALCPY_HOME", join(scratch, "home"));
  vi.stubEnv("CALCPY_PYTHON", undefined);
});

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  rmSync(scratch, { recursive: true });
});

test("the Store's Python is found, remembered and can be named, although it cannot be looked at", async () => {
  const alias = script(`${ALIAS}/python3`, 'echo >>"$0.runs"; PYTHONHOME=/usr exec /usr/bin/python3 "$@"');
  vi.stubEnv("PATH", join(scratch, ALIAS));
  expect([(await findPython()).path, (await findPython()).path]).toEqual([alias, alias]);
  expect(readFileSync(`${alias}.runs`, "utf8")).toBe("\n");
  vi.stubEnv("CALCPY_PYTHON", alias);
  expect(await findPython()).toMatchObject({ path: alias, chosen: true });
});

test("the registry gives the user's Pythons first, in any alphabet, and a missing key is no fault", async () => {
  const exported = (root: string, text: string) =>
    writeFileSync(join(scratch, root), `\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  exported(
    "HKCU-64",
    String.raw`Windows Registry Editor Version 5.00

[HKEY_CURRENT_USER\Software\Python\PythonCore\3.9\InstallPath]
@="D:\\Зоя\\Old\\"

[HKEY_CURRENT_USER\Software\Python\PythonCore\3.13\PythonPath]
@="D:\\Зоя\\New\\Lib\\"

[HKEY_CURRENT_USER\Software\Python\PythonCore\3.13\InstallPath]
@="D:\\Зоя\\New\\"
"WindowedExecutablePath"="D:\\Зоя\\New\\pythonw.exe"
"ExecutablePath"="D:\\Зоя\\New\\python3.13t.exe"

[HKEY_CURRENT_USER\Software\Python\Removed\1\InstallPath]
`,
  );
  exported("HKLM-32", `\n[HKEY_LOCAL_MACHINE\\Software\\Python\\Conda\\1\\InstallPath]\n@="E:\\\\conda"\n`);
  vi.stubEnv("SystemRoot", join(scratch, "Windows"));
  script("Windows\\System32\\reg.exe", `[ "$1" = export ] && cp "${scratch}/\${2%%\\\\*}-\${5#/reg:}" "$3"`);
  expect(await registeredPythons()).toEqual([
    "D:\\Зоя\\New\\python3.13t.exe",
    "D:\\Зоя\\Old\\python.exe",
    "E:\\conda\\python.exe",
  ]);
});

test.each([
  ["25.2.3.2", true],
  ["25.2.4.3", false],
  ["25.2.10.1", false],
  ["26.8.1.1", false],
])("on macOS, the command starts the Python of LibreOffice %s: %s", async (version, starts) => {
  const python = script("LibreOffice.app/Contents/Resources/python", 'echo >"$0.ran"; exec /usr/bin/python3 "$@"');
  const keys = { CFBundleIdentifier: "org.libreoffice.script", CFBundleVersion: version };
  const list = Object.entries(keys).map(([key, value]) => `\t<key>${key}</key>\n\t<string>${value}</string>\n`);
  writeFileSync(join(python, "../../Info.plist"), `<plist><dict>\n${list.join("")}</dict></plist>`);
  vi.spyOn(process, "platform", "get").mockReturnValue("darwin");
  expect([Boolean(await probe(python)), existsSync(`${python}.ran`)]).toEqual([starts, starts]);
  if (starts) return;
  await expect(choosePython(python)).rejects.toThrow(/only LibreOffice may start/);
  vi.stubEnv("CALCPY_PYTHON", python);
  expect((await examine({ kernelFolder: scratch })).find(({ subject }) => subject === "Python")).toMatchObject({
    text: expect.stringMatching(/only LibreOffice may start.*in Calc/),
    level: "note",
  });
});

test("with no C compiler the build goes on with a note, and only then does the doctor warn of a venv", async () => {
  const library = join(scratch, "native");
  const notes = buildLibraries(library, { PATH: scratch });
  expect(notes).toEqual([expect.stringMatching(/compiler.*x64.*venv/), expect.stringMatching(/compiler.*arm64.*venv/)]);
  expect(readdirSync(library)).toEqual([]);

  vi.stubEnv("PATH", resolve(script("venv/bin/python3", ""), ".."));
  vi.stubEnv("CALCPY_PYTHON", join(scratch, "missing"));
  const warning = async () =>
    (await examine({ kernelFolder: scratch })).find(({ subject }) => subject === "This shell");
  expect((await warning())?.text).toMatch(/venv\/bin.*PATH=\/usr\/bin/);
  writeFileSync(join(library, `linux-${process.arch}.so`), "");
  expect(await warning()).toBeUndefined();
});
