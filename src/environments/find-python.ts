/** Which Python runs the cells. */
import { accessSync, existsSync, realpathSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, isAbsolute, join, posix, win32 } from "node:path";
import { isReserved, ReservedPython } from "../kernel/office-python.ts";
import { killTree, startProgram } from "../kernel/process.ts";
import { namesIn, newestFirst, officeSandbox } from "../platform/folders.ts";
import { saveSettings, settings } from "../platform/settings.ts";
import { readStore, updateStore } from "../platform/store.ts";
import { registeredPythons } from "./registered-pythons.ts";

export interface Python {
  path: string;
  /** Why this one, for the user. */
  reason: string;
  /** The user named it. */
  chosen?: boolean;
  /** The only folder of packages that it uses, for CalcPy's own environment. */
  packages?: string;
}

export interface OwnEnvironment {
  python: string;
  /** That Python's version at the time, such as `3.11`. An upgrade may leave another at the same path. */
  series?: string;
  folder: string;
  requested: string[];
  /** The folder that this one replaced. */
  previous?: string;
}

export interface Probe {
  /** The program to start. */
  executable: string;
  version: string;
  hasPandas: boolean;
  /** A venv, uv or conda environment, which packages may be installed into. */
  isVirtual: boolean;
  /** The folders that Python and its packages are in. */
  folders: string[];
  /** The folders that packages are installed into, whether or not they exist yet. */
  sites: string[];
}

const PROBE_SECONDS = 20;
const PROBE = `
import sys, json, os, site, importlib.util as u
assert sys.version_info >= (3, 9)
print(json.dumps(dict(executable=sys.executable, version=sys.version.split()[0], hasPandas=bool(u.find_spec("pandas")),
    isVirtual=sys.prefix != sys.base_prefix or os.path.isdir(os.path.join(sys.prefix, "conda-meta")),
    folders=[sys.prefix, sys.base_prefix, *filter(None, sys.path)],
    hasHome="PYTHONHOME" in os.environ, sites=[*site.getsitepackages(), site.getusersitepackages()])))`;

/** Says which Pythons can be reached. */
export function noPython(env = process.env): string {
  const sandbox = officeSandbox(env);
  const cure = sandbox
    ? `This LibreOffice is a ${sandbox}, which cannot use the system's Python. Update it, or install one that is no ${sandbox}`
    : "Install Python, then choose it in Python > Environment or set CALCPY_PYTHON";
  return `No Python 3.9 or later was found. ${cure}`;
}

/** A sentence to add when a Python that works elsewhere is missing or broken here. */
function sandboxHint(): string {
  const sandbox = officeSandbox();
  return sandbox ? ` A ${sandbox} cannot use the system's Python, or a venv that was made from it.` : "";
}

/** The environment without what LibreOffice set for its own Python, which would break any other. */
export function cleanEnvironment(env: NodeJS.ProcessEnv = process.env): NodeJS.ProcessEnv {
  const { PYTHONHOME, PYTHONPATH, LD_LIBRARY_PATH, PYTHONSTARTUP, PYTHONINSPECT, ...rest } = env;
  return rest;
}

/**
 * The environment to run `python` in. The programs of a conda or virtual environment come first on PATH, as when it is
 * activated. On Windows, conda's libraries are found that way too.
 */
export function environmentFor(
  python: string,
  platform: string = process.platform,
  env = process.env,
  exists = existsSync,
) {
  const clean = cleanEnvironment(env);
  const { join, isAbsolute, delimiter } = platform === "win32" ? win32 : posix;
  // A relative entry would find programs and libraries beside a stranger's document.
  if (!isAbsolute(python)) return clean;
  const home = join(python, "..");
  const isIn = (folder: string, name: string) => exists(join(folder, name));
  const folders = ["conda-meta", "pyvenv.cfg"].some((name) => isIn(join(home, ".."), name)) ? [home] : [];
  if (platform === "win32") {
    const ofConda = ["", "Library/mingw-w64/bin", "Library/usr/bin", "Library/bin", "Scripts", "bin"];
    folders.push(...(isIn(home, "conda-meta") ? ofConda : ["Library/bin"]).map((each) => join(home, each)));
  }
  if (folders.length === 0) return clean;
  const name = (platform === "win32" && Object.keys(clean).find((each) => each.toUpperCase() === "PATH")) || "PATH";
  return { ...clean, [name]: [...folders, clean[name]].filter(Boolean).join(delimiter) };
}

/** Windows lets nobody follow an execution alias, such as the Store's Python, so `existsSync` says no to one. */
export function programExists(path: string): boolean {
  try {
    accessSync(path);
    return true;
  } catch {
    return false;
  }
}

/** The interpreter of a virtual or conda environment, or of a project's; a path that is not a folder stays as it is. */
export function interpreterIn(path: string, platform: string = process.platform, exists = programExists): string {
  const { join } = platform === "win32" ? win32 : posix;
  const inside = platform === "win32" ? ["Scripts/python.exe", "python.exe"] : ["bin/python3", "bin/python"];
  const homes = [path, join(path, ".venv"), join(path, "venv")];
  return homes.flatMap((home) => inside.map((each) => join(home, each))).find((each) => exists(each)) ?? path;
}

/** Where Pythons may be, best first. Programs started from a desktop often have a bare PATH. */
export function pythonCandidates(platform: string, env: NodeJS.ProcessEnv, home: string, list = namesIn): string[] {
  const { join, delimiter, isAbsolute } = platform === "win32" ? win32 : posix;
  // A relative entry would find a program beside a stranger's document.
  const onPath = (env.PATH ?? env.Path ?? "").split(delimiter).filter(isAbsolute);
  const condasIn = (...roots: string[]) =>
    roots.flatMap((root) => ["miniforge3", "miniconda3", "anaconda3"].map((name) => join(root, name)));
  if (platform === "win32") {
    const local = env.LOCALAPPDATA ?? home;
    const roots = [join(local, "Programs", "Python"), env.ProgramFiles ?? "C:\\Program Files"];
    const installed = roots.flatMap((root) =>
      newestFirst(list(root).filter((name) => /^Python3\d+/.test(name))).map((name) => join(root, name)),
    );
    // Where the Python install manager puts its commands.
    const managed = join(local, "Python", "bin");
    const condas = condasIn(home, local, env.ProgramData ?? "C:\\ProgramData");
    const store = join(local, "Microsoft", "WindowsApps");
    const launchers = [join(local, "Programs", "Python", "Launcher"), env.SystemRoot ?? "C:\\Windows", store];
    return [
      ...[...onPath, managed, ...installed, ...condas, store].map((folder) => join(folder, "python.exe")),
      ...launchers.map((folder) => join(folder, "py.exe")),
    ];
  }
  const framework = "/Library/Frameworks/Python.framework/Versions";
  const usual = platform === "darwin" ? newestFirst(list(framework)).map((name) => join(framework, name, "bin")) : [];
  const folders = [...onPath, ...usual, "/opt/homebrew/bin", "/usr/local/bin", "/usr/bin"];
  const condas = platform === "darwin" ? condasIn(home, join(home, "opt"), "/opt") : condasIn(home);
  // Without Apple's developer tools, /usr/bin/python3 only opens a dialog that offers them.
  const isStub = (folder: string) =>
    platform === "darwin" && folder === "/usr/bin" && list("/Library/Developer/CommandLineTools").length === 0;
  return [...new Set([...folders, ...condas.map((root) => join(root, "bin"))])]
    .filter((folder) => !isStub(folder))
    .map((folder) => join(folder, "python3"));
}

export async function probe(path: string): Promise<Probe | undefined> {
  try {
    const output = await outputOf(path, ["-c", `import sys; sys.path[:] = filter(None, sys.path)${PROBE}`]);
    const { hasHome, ...found } = JSON.parse(output.trim().split("\n").at(-1) ?? "");
    // Only a wrapper can have set PYTHONHOME, as LibreOffice's does. What it starts does not work without it.
    return hasHome && isAbsolute(path) ? { ...found, executable: path } : found;
  } catch {
    return undefined;
  }
}

function outputOf(python: string, args: string[]): Promise<string> {
  // On Windows, the install manager's `python` and `py` would download a Python when there is none.
  const env = { ...cleanEnvironment(), PYTHON_MANAGER_AUTOMATIC_INSTALL: "false" };
  const child = startProgram(python, args, { env, cwd: existsSync(homedir()) ? homedir() : "/" });
  let timer: NodeJS.Timeout;
  return new Promise<string>((resolve, reject) => {
    let output = "";
    child.on("error", reject).on("close", (code) => (code === 0 ? resolve(output) : reject(new Error("It failed"))));
    child.stdout.on("data", (chunk: Buffer) => {
      output += chunk;
    });
    child.stderr.resume();
    // In steps: after this process has stalled, as on a busy disk, one timer would fire before the answer is read.
    let seconds = 0;
    timer = setInterval(() => {
      if (++seconds < PROBE_SECONDS) return;
      killTree(child);
      reject(new Error("It did not answer"));
    }, 1000);
  }).finally(() => clearInterval(timer));
}

/** `officePython` is the interpreter that LibreOffice itself uses. */
export async function findPython(officePython?: string): Promise<Python> {
  const named: [string | undefined, string][] = [
    [process.env.CALCPY_PYTHON, "CALCPY_PYTHON names it"],
    [settings().python, "you chose it in Python > Environment"],
  ];
  for (const [path, reason] of named) {
    if (!path) continue;
    if (/[\\/]/.test(path) && !programExists(path)) {
      throw new Error(
        `The Python ${path} does not exist (${reason}).${sandboxHint()} Choose another in Python > Environment`,
      );
    }
    return { path: interpreterIn(path), reason, chosen: true };
  }
  const own = ownEnvironment();
  return own
    ? { path: own.python, packages: own.folder, reason: "it is CalcPy's own environment" }
    : search(officePython);
}

export function ownEnvironment(): OwnEnvironment | undefined {
  const own = readStore<OwnEnvironment>("environment");
  return own.python && own.folder && programExists(own.python) && existsSync(own.folder)
    ? (own as OwnEnvironment)
    : undefined;
}

/** Empty for the automatic choice. */
export async function choosePython(written: string): Promise<void> {
  const path = written.replace(/^~(?=$|[\\/])/, () => homedir());
  if (path && isReserved(path)) throw new ReservedPython();
  if (path && !(await probe(interpreterIn(path))))
    throw new Error(`${path} is not a working Python 3.9 or later, and holds none.${sandboxHint()}`);
  saveSettings({ python: path });
}

interface Remembered {
  key: string;
  sites: string[];
  stamp: string;
  found: Python;
}

/** Starting every candidate takes longer than the first cell does, so the answer stands until one of them changes. */
async function search(bundled: string | undefined): Promise<Python> {
  const officePython = bundled && isReserved(bundled) ? undefined : bundled;
  const registered = process.platform === "win32" ? await registeredPythons().catch(() => []) : [];
  const candidates = [...pythonCandidates(process.platform, process.env, homedir()), ...registered].filter(
    programExists,
  );
  const key = JSON.stringify([candidates, officePython]);
  const remembered = readStore<Remembered>("python-search");
  if (remembered.key === key && remembered.found && remembered.stamp === stamp(remembered.sites ?? [])) {
    return remembered.found;
  }
  const places = candidates.map((path) => join(realFolderOf(path), basename(path)));
  const all = candidates.filter((_, i) => places.indexOf(places[i] ?? "") === i);
  const probes = await Promise.all([...all, ...(officePython ? [officePython] : [])].map(probe));
  const withPandas = probes.find((each) => each?.hasPandas);
  const other = probes.find(Boolean);
  const found = withPandas
    ? { path: withPandas.executable, reason: "it is the first Python found that has pandas" }
    : officePython && probes.at(-1)
      ? { path: officePython, reason: "it is LibreOffice's own, and no Python with pandas was found" }
      : other && { path: other.executable, reason: "it is the first Python found; none has pandas" };
  if (!found) throw bundled === officePython ? new Error(noPython()) : new ReservedPython();
  const sites = [found.path, ...probes.flatMap((each) => each?.sites ?? [])];
  try {
    updateStore<Remembered>("python-search", { key, sites, stamp: stamp(sites), found });
  } catch {
    // With no folder to write to, the search is simply repeated.
  }
  return found;
}

/** The Store's Python is registered in a folder that users may not look into. */
function realFolderOf(path: string): string {
  try {
    return realpathSync(dirname(path));
  } catch {
    return dirname(path);
  }
}

function stamp(paths: string[]): string {
  const changedAt = (path: string) => {
    try {
      return statSync(path).mtimeMs;
    } catch {
      return 0; // It is missing, or an execution alias.
    }
  };
  return paths.map(changedAt).join();
}
