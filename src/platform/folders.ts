import { existsSync, readdirSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { posix, win32 } from "node:path";

/** The kind of package whose sandbox LibreOffice, and so this process, is in. Other packages' terminals do not count. */
export function officeSandbox(env = process.env): "Flatpak" | "Snap" | undefined {
  return env.LIBO_FLATPAK ? "Flatpak" : env.SNAP_NAME === "libreoffice" ? "Snap" : undefined;
}

/** Where CalcPy keeps what belongs to the user and outlives an upgrade: settings, approvals and its environment. */
export function userFolder(platform: string = process.platform, env = process.env, home = homedir()): string {
  const { join } = platform === "win32" ? win32 : posix;
  if (env.CALCPY_HOME) return env.CALCPY_HOME;
  if (platform === "win32") return join(env.LOCALAPPDATA ?? join(home, "AppData", "Local"), "CalcPy");
  if (platform === "darwin") return join(home, "Library", "Application Support", "CalcPy");
  // A Snap's home has the revision in its name, so the paths that we store would not outlast its updates.
  if (officeSandbox(env) === "Snap" && env.SNAP_USER_COMMON) return join(env.SNAP_USER_COMMON, "calcpy");
  return join(env.XDG_DATA_HOME || join(home, ".local", "share"), "calcpy");
}

/**
 * For temporary files that are large, or that another program opens. A Flatpak's /tmp is hidden from the desktop, and
 * a Snap's temporary folder is in memory.
 */
export function scratchRoot(env = process.env): string {
  const sandbox = officeSandbox(env);
  return (sandbox && { Flatpak: env.XDG_CACHE_HOME, Snap: env.SNAP_USER_COMMON }[sandbox]) || tmpdir();
}

/** A path to store. Within a Snap, that is one without the revision, which its updates remove. */
export function lastingPath(path: string, env = process.env): string {
  const root = officeSandbox(env) === "Snap" && env.SNAP;
  return root && path.startsWith(`${root}/`) ? posix.join(root, "../current", path.slice(root.length)) : path;
}

/** The folder of the first `python3` on a Linux's PATH, unless it is the system's. */
export function foreignPythonFolder(env = process.env): string | undefined {
  const first = env.PATH?.split(":").find((folder) => existsSync(posix.join(folder, "python3")));
  return process.platform === "linux" && first !== "/usr/bin" && first !== "/bin" ? first : undefined;
}

/** None, for a folder that is not there. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

export function newestFirst(names: string[]): string[] {
  return names.sort((a, b) => b.localeCompare(a, "en", { numeric: true }));
}
