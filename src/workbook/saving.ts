/** What is done around each save of a document: results are finished, its code goes along, and the file is approved. */

import { type AllCode, readAllCode, readWithUnseen } from "../cells/all-code.ts";
import { Snippets } from "../cells/snippets.ts";
import { logFailure } from "../platform/log.ts";
import type { Document } from "../sheet/document.ts";
import { writeProperty } from "../sheet/file/properties.ts";
import { approve, beginCopy, hashFile } from "../trust/approvals.ts";
import type { Consent } from "../trust/consent.ts";
import { COPY_TOKEN, type Origin, pathOf } from "../trust/trust.ts";
import { untrustedCode } from "../trust/untrusted-code.ts";
import { removePythonFromPage, WEB_PAGE_FILTER } from "./web-page.ts";

/** Whether the document's event ends any save, well or not. */
export const endsSave = (event: string): boolean => /^On(Save|SaveAs|CopyTo)(Done|Failed)$/.test(event);
/** Whether the event says that the document itself, and not a copy, has been saved. */
export const hasSavedItself = (event: string): boolean => event === "OnSaveDone" || event === "OnSaveAsDone";

interface Parts {
  document: Document;
  snippets: Snippets;
  consent: Consent;
  origin(): Origin;
  /** Brings the sheet to a state that is fit to be saved. */
  prepareSheet(): Promise<void>;
  /** Whether a file with this code is the user's own. */
  isOwn(all: AllCode): Promise<boolean>;
}

export class Saving {
  /** The document's code as the save that is under way found it. */
  #code?: AllCode;
  #copy?: ReturnType<typeof beginCopy>;
  #isUnderWay = false;

  constructor(private readonly parts: Parts) {}

  /** The loader and the document both tell of it, in either order. */
  async begin(event: "OnSave" | "OnSaveAs" | "OnCopyTo"): Promise<void> {
    const { document, snippets, consent } = this.parts;
    if (this.#isUnderWay) return;
    this.#isUnderWay = true;
    this.#code = this.#copy = undefined;
    // The code must be saved whatever else fails.
    await this.parts.prepareSheet().catch(logFailure);
    const mayHaveForeignCode = untrustedCode().any || consent.hasRefused || consent.isGuarded;
    // With no snippet and no foreign code, the cells have nothing to tell.
    const cells = mayHaveForeignCode || Snippets.anySeen;
    const all = (await readWithUnseen(document, cells, this.parts.origin().url).catch(logFailure)) ?? undefined;
    await snippets.beforeSave(all, event === "OnSave");
    if (!all) return;
    this.#code = all;
    // A copy cannot be read back, since Calc does not say where it is.
    const isInDoubt = all.isPartlyUnseen && (untrustedCode().any || consent.hasRefused);
    if (event === "OnCopyTo" && !isInDoubt && (await this.parts.isOwn(all))) this.#copy = beginCopy(consent.isGuarded);
    await writeProperty(document, COPY_TOKEN, this.#copy?.token ?? "");
  }

  /** For Save and Save As, once `origin` is the new file. */
  async finishFile(): Promise<void> {
    const { document, consent } = this.parts;
    const { url, hash } = this.parts.origin();
    const path = pathOf(url);
    if (path && (await document.loadArguments()).FilterName === WEB_PAGE_FILTER) removePythonFromPage(path);
    const all = this.#code?.isPartlyUnseen ? await readAllCode(document, { url }) : this.#code;
    if (path && hash && all && (await this.parts.isOwn(all)))
      approve(hash, { path, how: "saved", isGuarded: consent.isGuarded });
  }

  async end(event: string): Promise<void> {
    this.#isUnderWay = false;
    if (event === "OnCopyToDone") this.#copy?.done();
    await writeProperty(this.parts.document, COPY_TOKEN, "");
    await this.parts.snippets.afterSave(hasSavedItself(event));
  }

  /** The copy that Calc has just written has been made into this file, which is then as much the user's own. */
  copiedTo(path: string): void {
    const hash = this.#copy && hashFile(path);
    if (hash) approve(hash, { path, how: "saved", isGuarded: this.parts.consent.isGuarded });
  }
}
