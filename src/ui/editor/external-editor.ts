/** Opens code as a .py file in another program, and takes it back at each save. */
import { copyFileSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchRoot } from "../../platform/folders.ts";
import { settings } from "../../platform/settings.ts";
import type { Session } from "../../workbook/session.ts";
import { startProgram } from "../programs.ts";
import { infobar, parentOf, warnLater } from "../widgets.ts";
import type { Target } from "./targets.ts";

/** Never the program that a .py file is associated with: on Windows, that runs it. */
export function editorCommand(chosen: string, platform: string): string[] {
  if (platform === "darwin")
    return /\.app\/?$/.test(chosen) ? ["open", "-a", chosen] : chosen ? [chosen] : ["open", "-t"];
  return [chosen || (platform === "win32" ? "notepad.exe" : "xdg-open")];
}

/** Returns a way to stop watching. The file is removed then, unless the document lacks its last save. */
export async function editOutside(session: Session, target: Target): Promise<() => void> {
  const { host } = session.document;
  const [name, { code }] = [await target.name(), await target.read()];
  const folder = mkdtempSync(join(scratchRoot(), "calcpy-edit-"));
  const path = join(folder, `${name.replace(/[^\p{L}\p{N}]+/gu, "_")}.py`);
  let taken = code;
  writeFileSync(path, `${code}\n`);
  // Pyright, and so VS Code, takes this file's names as predefined.
  copyFileSync(join(host.kernelFolder, "__builtins__.pyi"), join(folder, "__builtins__.pyi"));
  const saved = () =>
    readFileSync(path, "utf8")
      .replace(/^\ufeff/, "")
      .replaceAll("\r\n", "\n")
      .trimEnd();
  const warn = (error: Error) =>
    infobar(session, "outside", `${path} could not be taken back. ${error.message}`, [], true);
  const takeBack = async () => {
    const text = saved();
    if (text !== taken && text && (await target.write(text, undefined, await parentOf(session)))) taken = text;
  };
  // Polling sees editors that save by renaming a new file into place.
  const state = () => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.size ? `${stats.ino},${stats.mtimeMs},${stats.size}` : "";
  };
  let seen = state();
  const poll = setInterval(() => {
    const before = seen;
    seen = state();
    if (seen && seen !== before) host.later(() => takeBack().catch(warn));
  }, 200);
  const command = editorCommand(settings().externalEditor, process.platform);
  const missing = `${command[0]} could not open the code. Open ${path} yourself, or choose an editor in Tools > Options > CalcPy.`;
  startProgram([...command, path], () => warnLater(session, "outside", missing));
  return () => {
    clearInterval(poll);
    try {
      if (saved() === taken.trimEnd()) rmSync(folder, { recursive: true, force: true });
    } catch {
      // The user has removed it already.
    }
  };
}
