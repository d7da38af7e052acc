/** The paths of the systems that the other tests do not run on. */
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { zipSync } from "fflate";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { canUseUnopkg, userProfile } from "../../src/cli/extension.ts";
import { officeCandidates } from "../../src/cli/find-office.ts";
import { buildOwn } from "../../src/environments/environment.ts";
import {
  choosePython,
  cleanEnvironment,
  environmentFor,
  findPython,
  interpreterIn,
  noPython,
  pythonCandidates,
} from "../../src/environments/find-python.ts";
import { launch } from "../../src/environments/launch.ts";
import { isRequirement, packageFor } from "../../src/kernel/packages.ts";
import { lastingPath, scratchRoot, userFolder } from "../../src/platform/folders.ts";
import { updateStore } from "../../src/platform/store.ts";
import { editorCommand } from "../../src/ui/editor/external-editor.ts";
import { pipePath, sidIn, socketFolder } from "../../src/urp/pipe.ts";
import { Wheels } from "../support/wheels.ts";

const listing = (folders) => (folder) => folders[folder] ?? [];
const only = (path) => (each) => each === path;

let scratch: string;

beforeEach(() => {
  scratch = mkdtempSync(join(tmpdir(), "calcpy-platforms-"));
  vi.stubEnv("CALCPY_HOME", join(scratch, "home"));
  vi.stubEnv("CALCPY_PYTHON", undefined);
});

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  rmSync(scratch, { recursive: true });
});

describe("Windows", () => {
  const home = "C:\\Users\\Zoë Smith";
  const [local, roaming] = [`${home}\\AppData\\Local`, `${home}\\AppData\\Roaming`];
  const env = { Path: "C:\\Tools;.;;bin", LOCALAPPDATA: local, APPDATA: roaming, ProgramFiles: "D:\\Programs" };

  test("LibreOffice is on PATH or in Program Files, and never in the working folder", () => {
    expect(officeCandidates("win32", env, home)).toEqual([
      "C:\\Tools\\soffice.exe",
      "D:\\Programs\\LibreOffice\\program\\soffice.exe",
    ]);
  });

  test("Python is on PATH, or where its installers put it, newest first", () => {
    const list = listing({
      [`${local}\\Programs\\Python`]: ["Python39", "Launcher", "Python312"],
      "D:\\Programs": ["Python311", "LibreOffice"],
    });
    expect(pythonCandidates("win32", env, home, list).slice(0, 6)).toEqual([
      "C:\\Tools\\python.exe",
      `${local}\\Python\\bin\\python.exe`,
      `${local}\\Programs\\Python\\Python312\\python.exe`,
      `${local}\\Programs\\Python\\Python39\\python.exe`,
      "D:\\Programs\\Python311\\python.exe",
      `${home}\\miniforge3\\python.exe`,
    ]);
  });

  test("the Store's Python and the py launcher are asked, even when they are not on PATH", () => {
    const apps = `${local}\\Microsoft\\WindowsApps`;
    expect(pythonCandidates("win32", { ...env, SystemRoot: "D:\\Win" }, home, listing({})).slice(-4)).toEqual([
      `${apps}\\python.exe`,
      `${local}\\Programs\\Python\\Launcher\\py.exe`,
      "D:\\Win\\py.exe",
      `${apps}\\py.exe`,
    ]);
  });

  test.each(["C:\\env\\Scripts\\python.exe", "C:\\env\\python.exe"])("an environment has %s", (path) => {
    expect(interpreterIn("C:\\env", "win32", only(path))).toBe(path);
  });

  test.each([env, {}])("packages do not roam, and LibreOffice's profile does", (variables) => {
    expect(userFolder("win32", variables, home)).toBe(`${local}\\CalcPy`);
    expect(userProfile("win32", variables, home)).toBe(`${roaming}\\LibreOffice\\4`);
  });

  test("a pipe is named for the user's SID", () => {
    expect(pipePath("x", "win32", "S-1-5-21-7")).toBe("\\\\.\\pipe\\OSL_PIPE_S-1-5-21-7_x");
  });

  test("the SID is read in any language, and not from a computer's name", () => {
    const sid = "S-1-5-21-3623811015-3361044348-30300820-1013";
    expect(sidIn(`\r\nBENUTZERINFORMATIONEN\r\n\r\nBenutzername SID\r\n==== ====\r\nWS-1-2\\zoe ${sid}\r\n`)).toBe(sid);
    expect(() => sidIn("ERROR: Access is denied.")).toThrow(/SID: ERROR: Access/);
  });

  test("a conda environment's libraries come first on the one PATH, and a bare name adds no relative folder", () => {
    const variables = { Path: "C:\\Tools", PYTHONPATH: "C:\\Office" };
    expect(environmentFor("C:\\env\\python.exe", "win32", variables)).toEqual({
      Path: "C:\\env\\Library\\bin;C:\\Tools",
    });
    const isConda = (path) => path === "C:\\env\\conda-meta";
    expect(environmentFor("C:\\env\\python.exe", "win32", variables, isConda).Path).toMatch(
      /^C:\\env;.*;C:\\env\\Scripts;.*C:\\Tools$/,
    );
    expect(environmentFor("python", "win32", variables)).toEqual({ Path: "C:\\Tools" });
  });

  test("code is edited in Notepad, not run", () => {
    expect(editorCommand("", "win32")).toEqual(["notepad.exe"]);
  });
});

describe("macOS", () => {
  const home = "/Users/zoë";
  const env = { PATH: "/usr/bin:/bin" };

  test("LibreOffice is in either Applications folder, and Homebrew's script is the last resort", () => {
    expect(officeCandidates("darwin", { PATH: "/opt/homebrew/bin" }, home)).toEqual([
      "/Applications/LibreOffice.app/Contents/MacOS/soffice",
      "/Users/zoë/Applications/LibreOffice.app/Contents/MacOS/soffice",
      "/opt/homebrew/bin/soffice",
    ]);
  });

  test("python.org's and Homebrew's Pythons are found with the Dock's PATH", () => {
    const versions = "/Library/Frameworks/Python.framework/Versions";
    expect(pythonCandidates("darwin", env, home, listing({ [versions]: ["3.9", "3.13"] })).slice(1, 5)).toEqual([
      `${versions}/3.13/bin/python3`,
      `${versions}/3.9/bin/python3`,
      "/opt/homebrew/bin/python3",
      "/usr/local/bin/python3",
    ]);
  });

  test("Apple's python3 is tried only when it is more than an offer to install", () => {
    const tools = listing({ "/Library/Developer/CommandLineTools": ["usr"] });
    expect(pythonCandidates("darwin", env, home, listing({}))).not.toContain("/usr/bin/python3");
    expect(pythonCandidates("darwin", env, home, tools)).toContain("/usr/bin/python3");
  });

  test("settings are in Application Support", () => {
    expect(userFolder("darwin", env, home)).toBe("/Users/zoë/Library/Application Support/CalcPy");
    expect(userProfile("darwin", env, home)).toBe("/Users/zoë/Library/Application Support/LibreOffice/4");
  });

  test("a pipe's path fits in a socket address", () => {
    const path = pipePath(`calcpy${crypto.randomUUID()}`, "darwin", "4294967294");
    expect(path).toMatch(/^\/tmp\/OSL_PIPE_4294967294_calcpy/);
    expect(path.length).toBeLessThan(104);
  });

  test("a memory limit, which the system refuses, is not passed on", async () => {
    vi.stubEnv("CALCPY_PYTHON", "python3");
    vi.stubEnv("CALCPY_MEMORY_MB", "1");
    const limitOn = async (platform) => {
      vi.spyOn(process, "platform", "get").mockReturnValue(platform);
      return (await launch({ kernelFolder: "/k" })).env.CALCPY_MEMORY_LIMIT;
    };
    expect([await limitOn("linux"), await limitOn("darwin")]).toEqual(["1048576", undefined]);
  });

  test("conda is found where its installers put it", () => {
    const roots = ["/opt/miniconda3", "/opt/anaconda3", `${home}/opt/anaconda3`, `${home}/miniforge3`];
    expect(pythonCandidates("darwin", env, home, listing({}))).toEqual(
      expect.arrayContaining(roots.map((root) => `${root}/bin/python3`)),
    );
  });

  test("the extension is added by soffice, as it is for root, and not by unopkg", () => {
    const users = [canUseUnopkg("darwin", 501), canUseUnopkg("linux", 0), canUseUnopkg("linux", 1000)];
    expect(users).toEqual([false, false, true]);
  });

  test("an editor is an application or a program", () => {
    expect(
      ["", "/Applications/Zed.app", "/Applications/Zed.app/", "/usr/local/bin/code"].map((each) =>
        editorCommand(each, "darwin"),
      ),
    ).toEqual([
      ["open", "-t"],
      ["open", "-a", "/Applications/Zed.app"],
      ["open", "-a", "/Applications/Zed.app/"],
      ["/usr/local/bin/code"],
    ]);
  });
});

describe("Linux", () => {
  test("The Document Foundation's packages are found, newest first, unless another is named", () => {
    const list = listing({ "/opt": ["libreoffice7.6", "other", "libreoffice25.2"] });
    expect(officeCandidates("linux", {}, "/home/z", list).slice(-2)).toEqual([
      "/opt/libreoffice25.2/program/soffice",
      "/opt/libreoffice7.6/program/soffice",
    ]);
    expect(officeCandidates("linux", { CALCPY_SOFFICE: "/x/soffice" }, "/home/z", list)).toEqual(["/x/soffice"]);
  });

  test("a Flatpak keeps settings in its own folder, and uses its runtime's Python", () => {
    const app = "/home/z/.var/app/org.libreoffice.LibreOffice";
    const env = { XDG_DATA_HOME: `${app}/data`, XDG_CONFIG_HOME: `${app}/config`, PATH: "/app/bin:/usr/bin" };
    expect(userFolder("linux", env, "/home/z")).toBe(`${app}/data/calcpy`);
    expect(userProfile("linux", env, "/home/z")).toBe(`${app}/config/libreoffice/4`);
    expect(pythonCandidates("linux", env, "/home/z").slice(0, 2)).toEqual(["/app/bin/python3", "/usr/bin/python3"]);
  });

  test("a Snap keeps settings where its updates leave them, but another Snap's terminal changes nothing", () => {
    const env = { SNAP_NAME: "libreoffice", SNAP_USER_COMMON: "/home/z/snap/libreoffice/common" };
    expect(userFolder("linux", env, "/home/z/snap/libreoffice/355")).toBe("/home/z/snap/libreoffice/common/calcpy");
    expect(userFolder("linux", { ...env, SNAP_NAME: "code" }, "/home/z")).toBe("/home/z/.local/share/calcpy");
  });

  test("a Snap's Python is remembered without the revision", () => {
    const env = { SNAP_NAME: "libreoffice", SNAP: "/snap/libreoffice/35" };
    expect(lastingPath("/snap/libreoffice/35/usr/bin/python3", env)).toBe("/snap/libreoffice/current/usr/bin/python3");
    expect(lastingPath("/snap/libreoffice/355/python", env)).toBe("/snap/libreoffice/355/python");
    expect(lastingPath("/usr/bin/python3", env)).toBe("/usr/bin/python3");
  });

  test("in a sandbox, downloads and files for an editor go to a disk that the desktop sees", () => {
    const env = { XDG_CACHE_HOME: "/cache", SNAP_USER_COMMON: "/common" };
    expect(scratchRoot({ ...env, LIBO_FLATPAK: "1" })).toBe("/cache");
    expect(scratchRoot({ ...env, SNAP_NAME: "libreoffice" })).toBe("/common");
    expect(scratchRoot({ ...env, SNAP_NAME: "code" })).toBe(tmpdir());
  });

  test.each([
    ["Flatpak", "LIBO_FLATPAK", "1"],
    ["Snap", "SNAP_NAME", "libreoffice"],
  ])("a %s says why a Python is out of reach", async (kind, name, value) => {
    vi.stubEnv(name, value);
    expect(noPython()).toContain(`is a ${kind}`);
    const hint = `A ${kind} cannot use the system's Python`;
    await expect(choosePython(join(scratch, "venv"))).rejects.toThrow(hint);
    vi.stubEnv("CALCPY_PYTHON", join(scratch, "venv"));
    await expect(findPython()).rejects.toThrow(hint);
  });

  test("pipes are in /tmp, else /var/tmp, and only then in OSL_SOCKET_PATH", () => {
    const env = { OSL_SOCKET_PATH: "/sockets", TMPDIR: "/scratch" };
    const folders = [() => true, only("/var/tmp"), () => false].map((canWrite) => socketFolder(env, canWrite));
    expect(folders).toEqual(["/tmp", "/var/tmp", "/sockets"]);
  });

  test("an environment's folder gives its Python, and a program stays itself", () => {
    expect(interpreterIn("/env", "linux", only("/env/bin/python"))).toBe("/env/bin/python");
    expect(interpreterIn("/project", "linux", only("/project/.venv/bin/python"))).toBe("/project/.venv/bin/python");
    expect(interpreterIn("/usr/bin/python3", "linux", only("/usr/bin/python3"))).toBe("/usr/bin/python3");
  });

  test("LibreOffice's Python settings do not reach another Python, and a proxy does", () => {
    const env = { PYTHONHOME: "/a", PYTHONPATH: "/b", LD_LIBRARY_PATH: "/c", https_proxy: "p", PIP_INDEX_URL: "i" };
    expect(cleanEnvironment(env)).toEqual({ https_proxy: "p", PIP_INDEX_URL: "i" });
  });
});

describe("LibreOffice's bundled Python", () => {
  const PYTHON = "/usr/bin/python3";
  const kernelFolder = resolve("dist/engine");
  const python = (code) => execFileSync(PYTHON, ["-B", "-c", code], { cwd: kernelFolder, encoding: "utf8" }).trim();
  const progress = { report() {}, signal: new AbortController().signal };

  /** Like LibreOffice's own, it sets up the environment and starts the real interpreter. */
  function wrapper(customisation = "") {
    const program = join(scratch, "program");
    mkdirSync(program);
    writeFileSync(join(program, "pandas.py"), "");
    writeFileSync(join(program, "sitecustomize.py"), customisation);
    const script = `#!/bin/sh\nPYTHONHOME=/usr PYTHONPATH='${program}' exec ${PYTHON} "$@"\n`;
    writeFileSync(join(program, "python3"), script, { mode: 0o755 });
    return join(program, "python3");
  }

  function wheels() {
    const made = new Wheels(join(scratch, "wheels"));
    for (const [name, value] of Object.entries<any>(made.env)) vi.stubEnv(name, value);
    return made;
  }

  test("found on PATH, as on Windows, it is started through its wrapper", async () => {
    const path = wrapper();
    vi.stubEnv("PATH", join(scratch, "program"));
    expect((await findPython(path)).path).toBe(path);
  });

  test("a wheel's compiled modules get the names that it imports", async () => {
    const series = python("import sys; print('%d.%d' % sys.version_info[:2])");
    const path = wrapper(`import importlib.machinery as m; m.EXTENSION_SUFFIXES[0] = ".cpython-${series}.so"`);
    const built = `core.cpython-${series.replace(".", "")}-darwin.so`;
    const files = {
      [`fast/${built}`]: "machine code",
      "fast/old.cpython-27-darwin.so": "",
      "fast-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: fast\nVersion: 1.0\n",
      "fast-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
      "fast-1.0.dist-info/RECORD": "",
    };
    const wheel = zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)])));
    writeFileSync(join(wheels().folder, "fast-1.0-py3-none-any.whl"), wheel);
    await choosePython(path);
    await buildOwn({ kernelFolder }, ["fast"], progress);
    const folder = join((await findPython()).packages as string, "fast");
    expect(readdirSync(folder).sort()).toEqual([`core.cpython-${series}.so`, built, "old.cpython-27-darwin.so"]);
    expect(readFileSync(join(folder, `core.cpython-${series}.so`), "utf8")).toBe("machine code");
  });

  test("when an upgrade replaces it, packages are not held at versions that were made for the old one", async () => {
    const folder = join(scratch, "old");
    mkdirSync(join(folder, "scipy-0.0.1.dist-info"), { recursive: true });
    updateStore("environment", { python: PYTHON, series: "3.8", folder, requested: ["scipy"] });
    wheels();
    await buildOwn({ kernelFolder }, ["scipy"], progress);
    expect(readdirSync((await findPython()).packages as string)).toContain("scipy-0.1.dist-info");
  });

  test("with no certificates of its own, it fetches pip with the system's", () => {
    const [missing, bundle] = [join(scratch, "missing"), join(scratch, "cert.pem")];
    writeFileSync(bundle, "");
    const chosen = (ownFolder) => {
      vi.stubEnv("SSL_CERT_FILE", missing);
      vi.stubEnv("SSL_CERT_DIR", ownFolder);
      return python(
        `import run_pip as r; r.CERTIFICATES = ${JSON.stringify([missing, bundle])}; print(r.certificates())`,
      );
    };
    expect([chosen(missing), chosen(scratch)]).toEqual([bundle, "None"]);
  });
});

test("a module that only some systems have is never offered as a package", () => {
  const offered = ["winreg", "fcntl", "tkinter", "uno", "_ssl", "sklearn.svm", "polars"].map(packageFor);
  expect(offered.filter(Boolean)).toEqual(["scikit-learn", "polars"]);
});

test("no system's paths or options pass for a package", () => {
  const asked = ["C:\\a", "./a", "a.whl", "a.tgz", "a.TAR.BZ2", "-r", "a@b", "dask[array]>=2024.1,<2026", "zope.event"];
  expect(asked.filter(isRequirement)).toEqual(["dask[array]>=2024.1,<2026", "zope.event"]);
});
