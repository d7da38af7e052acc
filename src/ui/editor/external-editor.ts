/** Opens code as a .py file in another program, and takes it back at each save. */
import { copyFileSync, existsSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { withPlainLineEnds } from "../../cells/moved-references.ts";
import { scratchRoot } from "../../platform/folders.ts";
import { settings } from "../../platform/settings.ts";
import { type EditSession, Refusal, rebased } from "../../workbook/editing/edit-session.ts";
import type { EditSessions } from "../../workbook/editing/edit-sessions.ts";
import type { Target } from "../../workbook/editing/target.ts";
import type { Session } from "../../workbook/session.ts";
import { startProgram } from "../programs.ts";
import { ask, infobar, parentOf, warnLater } from "../widgets.ts";

const POLL_MS = 200;
const PASSWORD_QUESTION =
  "This document has a password. An external editor needs the code in a file without one, which is removed when the document closes. Write that file?";

/** Never the program that a .py file is associated with: on Windows, that runs it. */
export function editorCommand(chosen: string, platform: string): string[] {
  if (platform === "darwin")
    return /\.app\/?$/.test(chosen) ? ["open", "-a", chosen] : chosen ? [chosen] : ["open", "-t"];
  return [chosen || (platform === "win32" ? "notepad.exe" : "xdg-open")];
}

export class ExternalEditor {
  /** The user has agreed to a file that the workbook's password does not protect. */
  readonly isAgreed: boolean;
  readonly #poll: NodeJS.Timeout;
  /** The last save that the workbook could not take. */
  #refused?: { saved: string; copy: EditSession };
  #isStopped = false;
  readonly #removeFolder = () => rmSync(dirname(this.path), { recursive: true, force: true });

  private constructor(
    private readonly session: Session,
    private readonly sessions: EditSessions,
    private readonly editing: EditSession,
    private readonly path: string,
  ) {
    this.isAgreed = sessions.hasPassword;
    editing.isOpen = true;
    if (this.isAgreed) process.once("exit", this.#removeFolder);
    const warn = (error: Error) => warnLater(session, "outside", `${path} could not be taken back. ${error.message}`);
    // Polling sees editors that save by renaming a new file into place.
    let seen = "";
    this.#poll = setInterval(() => {
      const stats = statSync(path, { throwIfNoEntry: false });
      const before = seen;
      seen = stats?.size ? `${stats.ino},${stats.mtimeMs},${stats.size}` : "";
      if (seen && seen !== before) session.document.host.later(() => this.#takeBack().catch(warn));
    }, POLL_MS);
  }

  /** Undefined if the user thought better of it. */
  static async open(session: Session, sessions: EditSessions, target: Target): Promise<ExternalEditor | undefined> {
    if (sessions.hasPassword && !(await ask(await parentOf(session), PASSWORD_QUESTION))) return undefined;
    const editing = await sessions.open("external", target);
    const folder = mkdtempSync(join(scratchRoot(), sessions.store.folderPrefix));
    const path = join(folder, `${editing.label.replace(/[^\p{L}\p{N}]+/gu, "_")}.py`);
    writeFileSync(path, `${editing.edit.base}\n`);
    // Pyright, and so VS Code, takes this file's names as predefined.
    copyFileSync(join(session.document.host.kernelFolder, "__builtins__.pyi"), join(folder, "__builtins__.pyi"));
    editing.file = { path, taken: editing.edit.base, office: process.ppid };
    editing.keep(editing.edit);
    const command = editorCommand(settings().externalEditor, process.platform);
    const missing = `${command[0]} could not open the code. Open ${path} yourself, or choose an editor in Tools > Options > CalcPy.`;
    startProgram([...command, path], () => warnLater(session, "outside", missing));
    return new ExternalEditor(session, sessions, editing, path);
  }

  /** Goes on watching the files that an earlier engine of this LibreOffice was watching. */
  static resume(session: Session, sessions: EditSessions): ExternalEditor[] {
    return sessions.all.flatMap((editing) =>
      editing.file?.office === process.ppid && !editing.isOpen
        ? new ExternalEditor(session, sessions, editing, editing.file.path)
        : [],
    );
  }

  /** Removes the file. A save that the workbook lacks stays as unsaved text. */
  stop(): void {
    this.#isStopped = true;
    clearInterval(this.#poll);
    const text = this.#newText();
    if (text && text !== this.#refused?.saved) this.#keepRefused(text);
    this.editing.close();
    process.off("exit", this.#removeFolder);
    this.#removeFolder();
  }

  /** The references in it stay as they are while Calc moves those of the cell. */
  get #taken(): string {
    return this.editing.file?.taken ?? "";
  }

  #newText(): string | undefined {
    if (!existsSync(this.path)) return undefined;
    const text = withPlainLineEnds(readFileSync(this.path, "utf8").replace(/^\ufeff/, "")).trimEnd();
    return text === this.#taken.trimEnd() ? undefined : text;
  }

  async #takeBack(): Promise<void> {
    const { session, editing, path } = this;
    const text = this.#isStopped ? undefined : this.#newText();
    if (!text) return;
    try {
      const { standing, other } = await editing.look();
      const question = `${editing.label} is not empty. Replace what it holds?`;
      if (standing === "same" && other && !(await ask(await parentOf(session), question))) return;
      await editing.write({ base: this.#taken, text });
    } catch (error) {
      this.#keepRefused(text);
      const cause = error instanceof Refusal ? error.message : `${editing.label}: ${(error as Error).message}`;
      const words = `${cause} The external editor's text was not run. It is in the notebook, and in ${path}`;
      await infobar(session, "outside", words, [["Notebook", "notebook"]], true);
      return;
    }
    editing.file = { path, taken: text, office: process.ppid };
    editing.keep({ base: text, text });
    if (this.#refused) await infobar(session, "outside");
    this.#dropRefused();
  }

  /** As text for the dialog and the page to offer. It is in the same conflict, and its references follow their cells. */
  #keepRefused(saved: string): void {
    const { editing } = this;
    const edit = rebased({ base: this.#taken, text: saved }, editing.edit.base);
    this.#dropRefused();
    const copy = this.sessions.add({ editor: "dialog", label: editing.label, ...edit });
    copy.attachLike(editing);
    copy.keep(edit);
    this.#refused = { saved, copy };
  }

  /** Unless the user has gone on with it in another editor. */
  #dropRefused(): void {
    const copy = this.#refused?.copy;
    if (copy?.editor === "dialog" && !copy.isOpen) copy.close();
    this.#refused = undefined;
  }
}
