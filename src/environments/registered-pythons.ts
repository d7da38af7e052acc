/** The Pythons that installers have entered in Windows' registry (PEP 514), wherever they have put them. */
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, win32 } from "node:path";
import { promisify } from "node:util";
import { remove } from "../platform/file-trees.ts";
import { newestFirst } from "../platform/folders.ts";

const PLACES = [
  ["HKCU", "/reg:64"],
  ["HKLM", "/reg:64"],
  ["HKLM", "/reg:32"],
] as const;

/** The user's come first. It exports to files, because what `reg query` prints is in the console's code page. */
export async function registeredPythons(): Promise<string[]> {
  const reg = `${process.env.SystemRoot ?? "C:\\Windows"}\\System32\\reg.exe`;
  const folder = mkdtempSync(join(tmpdir(), "calcpy-registry-"));
  const read = async ([root, view]: (typeof PLACES)[number], index: number) => {
    const file = join(folder, `${index}.reg`);
    const options = { windowsHide: true, timeout: 10_000 };
    await promisify(execFile)(reg, ["export", `${root}\\Software\\Python`, file, "/y", view], options);
    return pythonsInExport(readFileSync(file, "utf16le"));
  };
  // A key may be missing, and a policy may forbid the program.
  const found = await Promise.all(PLACES.map((place, index) => read(place, index).catch(() => [])));
  remove(folder);
  return found.flat();
}

function pythonsInExport(text: string): string[] {
  const sections = text.split(/^(?=\[)/m).filter((section) => /^\[.*\\InstallPath\]/i.test(section));
  return newestFirst(sections).flatMap((section) => {
    const value = (pattern: RegExp) => pattern.exec(section)?.[1]?.replace(/\\(.)/g, "$1");
    const program = value(/^"ExecutablePath"="(.*)"/im) || win32.join(value(/^@="(.*)"/m) ?? "", "python.exe");
    return win32.isAbsolute(program) ? program : [];
  });
}
