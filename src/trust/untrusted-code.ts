/**
 * The code of untrusted documents, so that it does not run when it is pasted, copied with a sheet or linked into a
 * trusted one. It is kept in a file for as long as this office runs, because the engine may be restarted.
 */

import { createHash } from "node:crypto";
import { isComputed, type Place } from "../cells/all-code.ts";
import { withoutLabel } from "../cells/snippets.ts";
import { logFailure } from "../platform/log.ts";
import { readStore, updateStore } from "../platform/store.ts";
import { withoutReferences } from "../sheet/formulas/formula-references.ts";

interface Store {
  office: number;
  /** Hashes of code, and of the shapes of formulas that compute code, by the document that they came from. */
  documents: Record<string, string[]>;
}

const hash = (text: string) => createHash("sha1").update(text).digest("base64");

/** What stays the same when a formula that computes its code is pasted elsewhere, where a reference may be lost. */
const shape = ({ call }: Place) => `=${withoutReferences(call.code).replaceAll("#REF!", "_")}`;

class UntrustedCode {
  readonly #byDocument = new Map<string, Set<string>>();
  #saving = false;

  constructor() {
    const { office, documents = {} } = readStore<Store>("strangers");
    if (office === process.ppid)
      for (const [id, hashes] of Object.entries(documents)) this.#byDocument.set(id, new Set(hashes));
  }

  get any(): boolean {
    return this.#byDocument.size > 0;
  }

  add(documentId: string, texts: string[], places: Place[] = []): void {
    const written = places.flatMap((place) => place.text ?? []);
    const all = [...new Set([...texts, ...written, ...places.filter(isComputed).map(shape)])].map(hash);
    const known = this.#byDocument.get(documentId) ?? new Set();
    if (all.every((each) => known.has(each))) return;
    for (const each of all) known.add(each);
    this.#byDocument.set(documentId, known);
    this.#save();
  }

  remove(documentId: string): void {
    if (this.#byDocument.delete(documentId)) this.#save();
  }

  hasAnyOf(documentId: string): boolean {
    return this.#byDocument.has(documentId);
  }

  hasText(text: string): boolean {
    return this.#has(text) || this.#has(withoutLabel(text));
  }

  hasFormula(place: Place): boolean {
    return isComputed(place) && this.#has(shape(place));
  }

  #has(text: string): boolean {
    const wanted = hash(text);
    return [...this.#byDocument.values()].some((hashes) => hashes.has(wanted));
  }

  #save(): void {
    if (this.#saving) return;
    this.#saving = true;
    setImmediate(() => {
      this.#saving = false;
      const documents = Object.fromEntries([...this.#byDocument].map(([id, hashes]) => [id, [...hashes]]));
      try {
        updateStore<Store>("strangers", { office: process.ppid, documents });
      } catch (error) {
        logFailure(error);
      }
    });
  }
}

let known: UntrustedCode | undefined;

export function untrustedCode(): UntrustedCode {
  known ??= new UntrustedCode();
  return known;
}
