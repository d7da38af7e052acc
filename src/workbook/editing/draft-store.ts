/** One workbook's unsaved texts on disk, where they outlast the editor, the workbook and the engine. */
import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { basename, join } from "node:path";
import { namesIn, scratchRoot } from "../../platform/folders.ts";
import { type Draft, draftFile, draftsFolder, shortHash } from "../drafts.ts";
import type { Edit, StoredPlace } from "./target.ts";

const VERSION = 2;

export interface StoredDraft extends Edit {
  key: string;
  editor: "dialog" | "page" | "external";
  label: string;
  /** None for a new cell, and in version 1, which had only the label. */
  place?: StoredPlace;
  /** Its place when the workbook was last the same as its file. It is back there if the changes since are not saved. */
  savedPlace?: StoredPlace;
  /** The external editor's file, its text when the workbook last had that, and the LibreOffice process that watches it. */
  file?: { path: string; taken: string; office: number };
}

export class DraftStore {
  readonly #file: Draft;
  #written?: string;

  constructor(readonly owner: string) {
    this.#file = draftFile(owner, "notebook", "json");
  }

  /** How the names of the folders for external editors start. */
  get folderPrefix(): string {
    return `calcpy-edit-${shortHash(this.owner)}-`;
  }

  /** Version 1 held only the page's texts. A damaged file reads as empty. */
  read(): StoredDraft[] {
    this.#written = this.#file.read();
    try {
      const { drafts } = JSON.parse(this.#written ?? "") as { drafts: StoredDraft[] };
      return drafts
        .filter(({ label, base, text }) => [label, base, text].every((each) => typeof each === "string"))
        .map((draft) => ({ ...draft, editor: draft.editor ?? "page" }));
    } catch {
      return [];
    }
  }

  /** In version 1 the dialog's text was a file of its own, named by a hash of its label, with no word of what it began from. */
  takeVersion1Text(label: string, keep: (draft: StoredDraft) => void): void {
    const file = draftFile(this.owner, label);
    const text = file.read();
    if (text === undefined) return;
    keep({ key: randomUUID(), editor: "dialog", label, base: "", text });
    file.discard();
  }

  /** Which of these labels have such a file. */
  labelsWithVersion1Text(labels: Iterable<string>): string[] {
    const names = new Set(namesIn(draftsFolder()).filter((name) => /^\w{12}\.py$/.test(name)));
    const found: string[] = [];
    for (const label of names.size > 0 ? labels : [])
      if (names.has(basename(draftFile(this.owner, label).path))) found.push(label);
    return found;
  }

  write(drafts: StoredDraft[]): void {
    const text = drafts.length > 0 ? JSON.stringify({ version: VERSION, drafts }) : undefined;
    if (text === this.#written) return;
    if (text) this.#file.write(text);
    else this.#file.discard();
    this.#written = text;
  }

  /** For a person to read. Gives the file's path. */
  writeRescue(text: string): string {
    const file = draftFile(this.owner, "notebook", "unsaved.py");
    file.write(text);
    return file.path;
  }

  /** Removes every file with code of the workbook, but for the folders of external editors that are `inUse`. */
  erase(inUse: string[]): void {
    this.write([]);
    draftFile(this.owner, "all code").discard();
    // The rescue files of both versions, and whatever a crash has left half written.
    const stem = basename(this.#file.path, "json");
    for (const name of namesIn(draftsFolder())) if (name.startsWith(stem)) rmSync(join(draftsFolder(), name));
    for (const name of namesIn(scratchRoot())) {
      const folder = join(scratchRoot(), name);
      if (name.startsWith(this.folderPrefix) && !inUse.includes(folder))
        rmSync(folder, { recursive: true, force: true });
    }
  }
}
