/** The files of code that a document stores. What cannot be read is carried from save to save as it is. */

import type { Document } from "../sheet/document.ts";
import { readCodeCopies, writeCodeCopy } from "../sheet/file/code-copy.ts";
import { changeFolder, FORMAT_VERSION, readFolder } from "../sheet/file/storage.ts";

export class StoredFiles {
  /** All that was loaded or stored since, by path, so that undo finds what saving has left out. */
  readonly all = new Map<string, Buffer>();
  /** Why the bytes of a file in the document's folder cannot be had. */
  readonly unreadable = new Map<string, string>();
  /** Why a copy in the document's properties cannot be read, by the property's name. */
  readonly unreadableCopies = new Map<string, string>();
  /** The paths that the document's file had when it was loaded or last saved. */
  inFile = new Set<string>();
  readonly #inFolder = new Set<string>();
  #beingSaved = new Set<string>();
  #version = FORMAT_VERSION;

  constructor(private readonly document: Document) {}

  get isNewer(): boolean {
    return this.#version > FORMAT_VERSION;
  }

  async read(): Promise<void> {
    const folder = await readFolder(this.document);
    const sources = folder ? [folder] : [];
    for (const { property, code } of await readCodeCopies(this.document)) {
      if (typeof code === "string") this.unreadableCopies.set(property, code);
      else if (!folder) sources.push(code);
    }
    for (const { version, files } of sources) {
      this.#version = Math.max(this.#version, version);
      for (const [path, contents] of files) {
        if (contents instanceof Error) this.unreadable.set(path, contents.message);
        else this.all.set(path, contents);
        if (folder) this.#inFolder.add(path);
      }
    }
    this.inFile = new Set(this.all.keys());
  }

  /** Undefined removes the file. It goes to the document at once, where crash recovery finds it. */
  async write(path: string, contents: Buffer | undefined): Promise<void> {
    if (this.isNewer) throw new Error("This document's code was saved by a newer CalcPy. Please upgrade to change it.");
    if (contents) this.all.set(path, contents);
    else this.all.delete(path);
    this.unreadable.delete(path);
    // Once there is a folder, it alone is read. So it gets all that has come from a copy too.
    await this.#store(new Map([...this.#missingFromFolder(), [path, contents]]));
  }

  /** Unless the format is known to be a package, a copy goes into the document's properties. */
  async beforeSave(isPackage: boolean, isWanted: (path: string) => boolean): Promise<void> {
    const wanted = new Map([...this.all].filter(([path]) => isWanted(path)));
    const changes = new Map<string, Buffer | undefined>(this.#missingFromFolder().filter(([path]) => wanted.has(path)));
    for (const path of this.all.keys()) if (this.#inFolder.has(path) && !wanted.has(path)) changes.set(path, undefined);
    if (changes.size > 0) await this.#store(changes);
    const needsCopy = !isPackage || [...wanted.keys()].some((path) => !this.#inFolder.has(path));
    await this.#copy(needsCopy ? wanted : new Map());
    this.#beingSaved = new Set(wanted.keys());
  }

  /** Saving under another name gives the document another storage. */
  async afterSave(isOwnFile: boolean): Promise<void> {
    if (isOwnFile) this.inFile = this.#beingSaved;
    const folder = await readFolder(this.document);
    this.#inFolder.clear();
    for (const path of folder?.files.keys() ?? []) this.#inFolder.add(path);
    // What was left out goes back, so that undo works after a restart of the engine too.
    const missing = new Map(this.#missingFromFolder());
    if (missing.size > 0) await this.document.edit("none", () => this.#store(missing));
    if (this.#missingFromFolder().length === 0) await this.#copy(new Map());
  }

  #missingFromFolder(): [string, Buffer][] {
    return [...this.all].filter(([path]) => !this.#inFolder.has(path));
  }

  #copy(files: Map<string, Buffer>): Promise<void> {
    return writeCodeCopy(this.document, { version: this.#version, files });
  }

  async #store(changes: Map<string, Buffer | undefined>): Promise<void> {
    try {
      await changeFolder(this.document, changes, this.#version);
      for (const [path, contents] of changes) this.#inFolder[contents ? "add" : "delete"](path);
    } catch {
      // A read-only document's storage cannot be written. Its properties can, and they are saved with a copy.
      await this.#copy(this.all);
    }
  }
}
