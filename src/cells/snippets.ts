/** The code that a document stores outside its formulas: snippets, start-up code and modules. */
import { createHash } from "node:crypto";
import { CalcError, CellError } from "../notebook/values.ts";
import type { Document } from "../sheet/document.ts";
import { quote } from "../sheet/formulas/formula.ts";
import { count, LIMITS } from "../sheet/limits.ts";
import { type AllCode, isComputed } from "./all-code.ts";
import { StoredFiles } from "./stored-files.ts";

export const STARTUP = "startup.py";
export const MODULE_PATH = /^modules\/([A-Za-z][A-Za-z0-9_]*)\.py$/;
const SNIPPET_PATH = /^([0-9a-f]{12})\.py$/;
/** Excel's limit for a string in a formula is 255 characters, and Calc's 1,024. */
const MAX_INLINE = 200;
const MAX_LABEL = 40;

export function snippetId(code: string | Buffer): string {
  return createHash("sha256").update(code).digest("hex").slice(0, 12);
}

/** The ID and label in `"@ID label"`, if the text has that form. */
export function parseSnippet(text: string): { id: string; label: string } | undefined {
  const [, id, label = ""] = /^@([0-9a-f]{12})(?: (.*))?$/s.exec(text) ?? [];
  return id ? { id, label } : undefined;
}

/** A snippet is the same code whatever its label. Any other text is given back as it is. */
export function withoutLabel(text: string): string {
  const id = text[0] === "@" && parseSnippet(text)?.id;
  return id ? `@${id}` : text;
}

/** What the formula shows of stored code: its first comment, or else its first line that is no import. */
export function labelFor(code: string): string {
  const line =
    code.split("\n").find((each) => /[\p{L}\p{N}]/u.test(each) && !/^(import|from|global) /.test(each)) ?? "";
  const words = [
    ...line
      .replace(/xl\(["']%\d+["']/g, "xl(…")
      .replace(/^\s*#+|[\s\p{C}]+/gu, " ")
      .replaceAll('"', "'")
      .trim(),
  ];
  return words.length > MAX_LABEL ? `${words.slice(0, MAX_LABEL - 1).join("")}…` : words.join("");
}

/** Every snippet seen in this office, for cells that are copied to another document. */
const seen = new Map<string, string>();

export class Snippets {
  readonly #stored: StoredFiles;
  /** The stored files that are code. */
  readonly #code = new Map<string, string>();
  /** Why the others are not, where their names say that they should be. */
  readonly #damaged = new Map<string, string>();
  /** The IDs that Calc has called, and that no cell has been seen to name. */
  readonly #calledFromElsewhere = new Set<string>();

  constructor(private readonly document: Document) {
    this.#stored = new StoredFiles(document);
  }

  static get anySeen(): boolean {
    return seen.size > 0;
  }

  static load(document: Document): Promise<Snippets> {
    return new Snippets(document).read();
  }

  async read(): Promise<this> {
    const stored = this.#stored;
    await stored.read();
    if (stored.isNewer) return this;
    for (const [path, why] of stored.unreadable) this.#damaged.set(path, `cannot be read: ${why}`);
    for (const [path, contents] of stored.all) {
      const id = SNIPPET_PATH.exec(path)?.[1];
      if (id && snippetId(contents) !== id) this.#damaged.set(path, "has a text that does not match its ID");
      else if (id || path === STARTUP || MODULE_PATH.test(path)) this.#remember(path, contents.toString());
    }
    return this;
  }

  /** It stores no code, not even any that cannot be read. */
  get isEmpty(): boolean {
    return this.#code.size === 0 && this.problems.length === 0;
  }

  /** A sentence for each part of the stored code that cannot be used. */
  get problems(): string[] {
    const { isNewer, unreadable, unreadableCopies } = this.#stored;
    const kept = "It does not run, and is saved as it is";
    return [
      ...(isNewer ? [`The stored code was saved by a newer CalcPy: please upgrade. ${kept}.`] : []),
      ...[...unreadableCopies].map(([name, why]) => `The stored code in the property "${name}" ${why}. ${kept}.`),
      ...[...this.#damaged].map(
        ([path, why]) => `Scripts/calcpy/${path} ${why}. ${kept}${unreadable.has(path) ? ", but only in .ods" : ""}.`,
      ),
    ];
  }

  /** "@ID" for each snippet. */
  get texts(): string[] {
    return this.#ids.map((id) => `@${id}`);
  }

  file(path: string): string {
    return this.#code.get(path) ?? "";
  }

  get startup(): string {
    return this.file(STARTUP);
  }

  get modules(): Record<string, string> {
    const entries = [...this.#code].map(([path, code]) => [MODULE_PATH.exec(path)?.[1], code]);
    return Object.fromEntries(entries.filter(([name]) => name));
  }

  /** The Python that a code argument stands for. */
  async code(text: string): Promise<string> {
    const id = parseSnippet(text)?.id;
    if (!id) return checkLength(text);
    const path = `${id}.py`;
    const refuse = (why: string) => new CellError(CalcError.Name, `The stored code ${id} ${why}`);
    if (this.#stored.isNewer) throw refuse("was saved by a newer CalcPy: please upgrade");
    if (this.#damaged.has(path)) throw refuse(`${this.#damaged.get(path)} (Scripts/calcpy/${path})`);
    const pasted = !this.#code.has(path) && (await this.#mayHaveOthersCells());
    const code = this.#code.get(path) ?? (pasted ? seen.get(id) : undefined);
    const [unreadableCopy] = this.#stored.unreadableCopies.values();
    if (code === undefined) throw refuse(unreadableCopy ?? `is missing from this document (Scripts/calcpy/${path})`);
    if (pasted) await this.write(path, code);
    return checkLength(code);
  }

  /** `isInCell`: a cell's formula has this code argument. Otherwise Calc has called it from a place that is not known. */
  noteUse(text: string, isInCell: boolean): void {
    const id = text[0] === "@" && parseSnippet(text)?.id;
    if (id) this.#calledFromElsewhere[isInCell ? "delete" : "add"](id);
  }

  /** The code argument for `code`: a one-liner as itself, and anything else stored. */
  async argumentFor(code: string, label = ""): Promise<string> {
    checkLength(code);
    if (code.length <= MAX_INLINE && !/[\p{Cc}\u2028\u2029]|^@/u.test(code)) return quote(code);
    const id = snippetId(code);
    if (!this.#code.has(`${id}.py`)) await this.write(`${id}.py`, code);
    return quote(`@${id} ${label || labelFor(code)}`.trimEnd());
  }

  /** Undefined removes the file. */
  async write(path: string, code: string | undefined): Promise<void> {
    await this.#stored.write(path, code === undefined ? undefined : Buffer.from(code));
    if (code === undefined) this.#code.delete(path);
    else this.#remember(path, code);
    this.#damaged.delete(path);
  }

  /** The IDs of the snippets that no formula names, and that the file has or would get. */
  leftovers(all: AllCode): string[] {
    const named = this.#namedIds(all);
    const isInFile = (id: string) => mayNameAnySnippet(all) || this.#stored.inFile.has(`${id}.py`);
    return this.#ids.filter((id) => !named.has(id) && isInFile(id));
  }

  /** Leaves out the snippets that nothing can name, if `all` is known. `toOwnFile`: it is Save, and not Save As or a copy. */
  async beforeSave(all: AllCode | undefined, toOwnFile: boolean): Promise<void> {
    const named = all ? this.#namedIds(all) : new Set<string>();
    // A pasted cell that has not been calculated has yet to fetch its snippet.
    for (const id of named) await this.code(`@${id}`).catch(() => {});
    const unused = new Set(!all || mayNameAnySnippet(all) ? [] : this.#ids.filter((id) => !named.has(id)));
    const isPackage = toOwnFile && (await this.document.isPackage());
    await this.#stored.beforeSave(isPackage, (path) => !unused.has(SNIPPET_PATH.exec(path)?.[1] ?? ""));
  }

  /** `isOwnFile`: what was written is now the document's file. */
  afterSave(isOwnFile: boolean): Promise<void> {
    return this.#stored.afterSave(isOwnFile);
  }

  get #ids(): string[] {
    return [...this.#code.keys()].flatMap((path) => SNIPPET_PATH.exec(path)?.[1] ?? []);
  }

  #namedIds({ places, snippetIds, isPartlyUnseen }: AllCode): Set<string> {
    const inTexts = places.flatMap(({ text }) => parseSnippet(text ?? "")?.id ?? []);
    return new Set([...snippetIds, ...inTexts, ...(isPartlyUnseen ? this.#calledFromElsewhere : [])]);
  }

  /** Only an edit brings them, or Move or Copy Sheet, which makes a document with no file. */
  async #mayHaveOthersCells(): Promise<boolean> {
    return (await this.document.model.as("util.XModifiable").isModified()) || !(await this.document.location());
  }

  #remember(path: string, code: string): void {
    this.#code.set(path, code);
    if (SNIPPET_PATH.test(path)) seen.set(path.slice(0, 12), code);
  }
}

/** Computed code may, and so may a change that has been recorded since the last save and is then rejected. */
function mayNameAnySnippet({ places, recordsChanges }: AllCode): boolean {
  return recordsChanges || places.some(isComputed);
}

function checkLength(code: string): string {
  if (code.length <= LIMITS.codeCharacters) return code;
  const message = `The code has ${count(code.length)} characters, and the limit is ${count(LIMITS.codeCharacters)}`;
  throw new CellError(CalcError.Value, message);
}
