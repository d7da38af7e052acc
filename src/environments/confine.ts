/** A kernel in a bubblewrap sandbox: no network, none of the user's files or environment, and limited memory. */
import { spawnSync } from "node:child_process";
import { existsSync, lstatSync, readlinkSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import type { Launch } from "../kernel/process.ts";
import { historyBytes, settings } from "../platform/settings.ts";
import { findPython, probe } from "./find-python.ts";
import type { KernelOptions } from "./launch.ts";

const DEFAULT_MEGABYTES = 4096;
const SCRATCH_BYTES = 256 << 20;
const SYSTEM = ["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64"];
/** What libraries need from /etc. The rest of it describes the machine and its users. */
const ETC = ["alternatives", "ld.so.cache", "fonts", "matplotlibrc", "localtime"].map((name) => `/etc/${name}`);

let wrapper: string[] | null | undefined;

/** bwrap with the options that isolate. Undefined if it is missing, or the system does not let it work. */
export function confinement(): string[] | undefined {
  if (wrapper !== undefined) return wrapper ?? undefined;
  const bwrap = process.platform === "linux" ? ["/usr/bin/bwrap", "/usr/local/bin/bwrap"].find(existsSync) : undefined;
  const system = SYSTEM.filter(existsSync).flatMap((path) =>
    lstatSync(path).isSymbolicLink() ? ["--symlink", readlinkSync(path), path] : ["--ro-bind", path, path],
  );
  const command = (newer: boolean) => [
    ...[bwrap ?? "", "--unshare-all", "--unshare-user", "--die-with-parent", "--new-session", "--cap-drop", "ALL"],
    ...(newer ? ["--disable-userns"] : []),
    ...[...system, "--proc", "/proc", "--dev", "/dev"],
    ...["/tmp", "/dev/shm"].flatMap((path) => [...(newer ? ["--size", String(SCRATCH_BYTES)] : []), "--tmpfs", path]),
    ...["--remount-ro", "/dev", "--remount-ro", "/proc"],
  ];
  const works = ([program = "", ...args]: string[]) =>
    spawnSync(program, [...args, "/usr/bin/env", "true"]).status === 0;
  wrapper = (bwrap && [command(true), command(false)].find(works)) || null;
  return wrapper ?? undefined;
}

export async function launchConfined(options: KernelOptions): Promise<Launch> {
  const { kernelFolder, officePython } = options;
  const sandbox = confinement();
  if (!sandbox) throw new Error("Python cannot be confined on this system: that needs Linux with bubblewrap");
  const { path, packages } = options.python ?? (await findPython(officePython));
  const python = await probe(path);
  if (python && packages) python.sites = [packages];
  if (!python) throw new Error(`Python (${path}) could not be started`);
  const within = (folder: string, outer: string) => `${folder}/`.startsWith(`${outer.replace(/\/$/, "")}/`);
  // Only Python's own folders: a .pth file may put a project, or the home folder itself, on its path.
  const [prefix = "", basePrefix = ""] = python.folders;
  const own = [prefix, basePrefix, dirname(realpathSync(python.executable)), ...python.sites].filter(existsSync);
  const safe = own.filter(
    (folder) => !within(homedir(), folder) && !within(join(homedir(), ".local", "share"), folder),
  );
  const visible = [...new Set([...safe, ...ETC.filter(existsSync)])].filter((each) => !within(each, "/usr"));
  return {
    command: [
      ...sandbox,
      ...visible.flatMap((folder) => ["--ro-bind", folder, folder]),
      ...["--ro-bind", kernelFolder, "/calcpy", "--remount-ro", "/", "--chdir", "/tmp"],
      ...[python.executable, ...(packages ? ["-S"] : []), "-X", "utf8", "/calcpy/start_kernel.py"],
    ],
    env: {
      ...{
        PATH: "/usr/bin",
        HOME: "/tmp",
        LANG: "C.UTF-8",
        PYTHONPATH: python.sites
          .filter((site) => safe.includes(site))
          .slice(-1)
          .join(),
      },
      // Each thread of a numerical library reserves address space, which the limit counts.
      OPENBLAS_NUM_THREADS: "1",
      OMP_NUM_THREADS: "1",
      OPENBLAS_CORETYPE: process.env.OPENBLAS_CORETYPE,
      CALCPY_MEMORY_LIMIT: String((settings().memoryLimit || DEFAULT_MEGABYTES) * 2 ** 20),
      CALCPY_HISTORY_LIMIT: historyBytes(settings().memoryLimit || DEFAULT_MEGABYTES),
      CALCPY_CONFINED: "1",
    },
    cwd: "/",
    wrapped: true,
  };
}
