import { existsSync, mkdirSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, posix, win32 } from "node:path";
import { namesIn, newestFirst } from "../platform/folders.ts";

export interface Installation {
  soffice: string;
  /** The folder of the executables. */
  program: string;
  /** Where macOS keeps the data files that other systems keep in `program`. */
  resources: string;
}

const NO_OFFICE = "LibreOffice was not found. Install it, or set CALCPY_SOFFICE to its soffice program.";
/** Each has a /tmp of its own, which hides its pipes from us. */
const SANDBOXED = " This command cannot drive a Flatpak or a Snap: add the .oxt there in Tools > Extension Manager.";

/** Where `soffice` may be, best first. */
export function officeCandidates(platform: string, env: NodeJS.ProcessEnv, home: string, list = namesIn): string[] {
  if (env.CALCPY_SOFFICE) return [env.CALCPY_SOFFICE];
  const name = platform === "win32" ? "soffice.exe" : "soffice";
  const { join, delimiter, isAbsolute } = platform === "win32" ? win32 : posix;
  const onPath = (env.PATH ?? env.Path ?? "").split(delimiter).filter(isAbsolute);
  // The Document Foundation's own Linux packages put no `soffice` on PATH.
  const inOpt = () =>
    newestFirst(list("/opt").filter((each) => /^libreoffice/.test(each))).map((each) => `/opt/${each}/program`);
  const folders =
    platform === "win32"
      ? [env.ProgramFiles, env["ProgramFiles(x86)"]].flatMap((root) =>
          root ? join(root, "LibreOffice", "program") : [],
        )
      : platform === "darwin"
        ? ["/", home].map((root) => join(root, "Applications/LibreOffice.app/Contents/MacOS"))
        : ["/usr/lib/libreoffice/program", "/usr/lib64/libreoffice/program", ...inOpt()];
  // The `soffice` on a Mac's PATH is Homebrew's script, which has none of LibreOffice's files beside it.
  return (platform === "darwin" ? [...folders, ...onPath] : [...onPath, ...folders]).map((folder) =>
    join(folder, name),
  );
}

export function findOffice(): Installation {
  const found = officeCandidates(process.platform, process.env, homedir()).find(existsSync);
  if (!found) throw new Error(NO_OFFICE + (process.platform === "linux" ? SANDBOXED : ""));
  const soffice = realpathSync(found);
  return { soffice, program: dirname(soffice), resources: join(dirname(soffice), "..", "Resources") };
}

/**
 * LibreOffice makes this folder when it is first run by someone who may. Made under a private umask, it would stop
 * LibreOffice from starting for every other user of the machine.
 */
export function makeSharedCache(): void {
  const cache = join(findOffice().program, "..", "share", "uno_packages", "cache");
  try {
    if (existsSync(dirname(cache))) mkdirSync(join(cache, "uno_packages"), { recursive: true });
  } catch {
    // Then LibreOffice cannot make it either.
  }
}
