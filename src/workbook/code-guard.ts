/** Holds back the code of one document that waits for the user's word, and has it run once that is given. */
import { type AllCode, type Place, readAllCode, readWithUnseen } from "../cells/all-code.ts";
import { listCode, listPythonTexts, type Section } from "../cells/listing.ts";
import type { Snippets } from "../cells/snippets.ts";
import type { Document } from "../sheet/document.ts";
import { approve } from "../trust/approvals.ts";
import type { Consent, Question } from "../trust/consent.ts";
import { type Mode, type Origin, pathOf } from "../trust/trust.ts";
import { untrustedCode } from "../trust/untrusted-code.ts";
import type { Workbook } from "./workbook.ts";

export const NOT_RUN = {
  untrusted: "This document is not trusted, so its Python has not run",
  forbidden: "An administrator has switched off macros, and with them Python",
  foreign: "This code came from a document that is not trusted, so it has not run",
  notTyped: "This code was not typed here, and the document is not trusted, so it has not run",
};

/** What the guard reads of a document's session. */
interface Guarded {
  readonly id: string;
  readonly document: Document;
  readonly snippets: Snippets;
  readonly consent: Consent;
  readonly mode: Mode;
  readonly origin: Origin;
  readonly folder?: string;
  readonly book?: Workbook;
  readonly closed: boolean;
}

interface Actions {
  /** Tells the user that code waits, or that what waits has changed. */
  blocked(): void;
  /** Has Calc call the cells that show saved values. */
  releaseSavedValues(): Promise<void>;
}

export class CodeGuard {
  /** The workbook's revision when what waits for the user's word was last looked at. */
  #askedAt?: number;

  constructor(
    private readonly session: Guarded,
    private readonly actions: Actions,
  ) {}

  /** Whether what the user types may run in it, although the document is not trusted as a whole. */
  get mayRunTypedCode(): boolean {
    const { consent, mode } = this.session;
    return consent.isGuardedFile || (mode === "untrusted" && process.env.CALCPY_TRUST !== "none");
  }

  /** Also what only its file tells, unless that cannot be read. That is slow, so a command reads it once. */
  allCode(): Promise<AllCode> {
    const { document, origin } = this.session;
    return readAllCode(document, { url: origin.url }).catch(() => readAllCode(document));
  }

  /** In a document whose Python runs: the code that waits for the user's word. Without `all`, it is read if need be. */
  async question(all?: AllCode): Promise<Question | undefined> {
    const { consent, mode } = this.session;
    const mayHaveAny = consent.hasRefused || consent.isGuarded || untrustedCode().any;
    return mode === "trusted" && mayHaveAny ? consent.question(all ?? (await this.allCode())) : undefined;
  }

  /** All that Trust would allow. */
  async review(all: AllCode): Promise<Section[]> {
    const { document, mode } = this.session;
    return [...(await this.list(all)), ...(mode === "trusted" ? [] : await listPythonTexts(document))];
  }

  list(all: AllCode): Promise<Section[]> {
    const { document, snippets, consent, mode, folder } = this.session;
    const isWaiting = (place: Place) => mode === "trusted" && consent.isWaiting(place);
    return listCode(document, snippets, all, { others: consent.heldTexts(all), isWaiting, folder });
  }

  /**
   * The user's word. Where only some code waits for it, it is for that code. Otherwise it also covers the file as it was
   * loaded, from now on.
   */
  async trust(all: AllCode): Promise<void> {
    const { consent, origin } = this.session;
    if (await this.question(all)) return consent.agree(all);
    const path = pathOf(origin.url);
    if (path && origin.hash) approve(origin.hash, { path, how: "approved" });
    await consent.trustAll(all);
  }

  /** Allows the code that a trusted file has brought. */
  async loadedTrusted(): Promise<void> {
    const { document, consent, origin } = this.session;
    const cells = untrustedCode().any || consent.isGuardedFile;
    const all = await readWithUnseen(document, cells, origin.url).catch(() => readAllCode(document));
    if (await this.#isAsJudged()) consent.allowPlaces(all.places);
    if (consent.isGuardedFile) await consent.guardFromNow(all);
  }

  /** Notes the code that any other file has brought, so that it runs nowhere. `revived`: the file was open before. */
  async loadedUntrusted(revived: boolean): Promise<{ hasPython: boolean; runsTypedCode: boolean }> {
    const { id, consent, snippets } = this.session;
    const all = await this.allCode();
    consent.distrust([...new Set(all.places.flatMap((place) => place.text ?? []))], all.places);
    untrustedCode().add(id, snippets.texts);
    const hasPython = all.places.length + consent.heldTexts(all).length > 0 || !snippets.isEmpty;
    // That none was found allows no code: only what is typed from now on runs.
    const runsTypedCode = !hasPython && !revived && this.mayRunTypedCode;
    await (runsTypedCode ? consent.guardFromNow(all) : consent.stopNotingEntries());
    return { hasPython, runsTypedCode };
  }

  /** Gives a way to ask why code must not run, for one batch of new code. */
  gate(confined: boolean, isLoading: () => boolean): (text: string, isInCell: boolean) => Promise<string | undefined> {
    const { consent } = this.session;
    const admits = consent.admitter(async () => isLoading() && (await this.#isAsJudged()));
    return async (text, isInCell) => {
      if (confined || process.env.CALCPY_TRUST === "all") return undefined;
      // CalcPy itself turns a typed call of the user's own function into this.
      if (consent.isGuarded && this.session.book?.directory.isCalledBy(text)) await consent.vouchFor(text);
      if (await admits(text, isInCell)) return undefined;
      this.#askedAt = undefined;
      return consent.isGuarded ? NOT_RUN.notTyped : NOT_RUN.foreign;
    };
  }

  /** Has the code run that was refused and is now allowed. */
  async release(withStoredCode: boolean): Promise<void> {
    const released = await this.session.consent.takeReleased();
    if (released.size > 0 || withStoredCode) await this.session.book?.admit(released, this.actions.releaseSavedValues);
  }

  /** The sheet has settled. An edit may have brought code that waits for the user's word, or taken it away. */
  reconsider(): void {
    const { book, consent, document } = this.session;
    if (!book || !consent.hasRefused || book.revision === this.#askedAt) return;
    this.#askedAt = book.revision;
    document.host.later(async () => {
      if (this.session.closed) return;
      await this.release(false);
      // Also with no window, so that the code is known wherever it is pasted.
      await this.question();
      this.actions.blocked();
    });
  }

  /** Whether a file with this code is the user's own. Trust that is given for one run of a program must not outlast it. */
  async isOwn(all: AllCode): Promise<boolean> {
    if (this.session.mode !== "trusted" || process.env.CALCPY_TRUST) return false;
    const question = await this.session.consent.question(all);
    if (question) this.actions.blocked();
    return !question;
  }

  /** Nothing has come in since its file was judged. */
  async #isAsJudged(): Promise<boolean> {
    const { document, origin } = this.session;
    const isModified = await document.model.as("util.XModifiable").isModified();
    return Boolean(origin.url) && !isModified && !(await hasLinks(document));
  }
}

async function hasLinks({ model }: Document): Promise<boolean> {
  for (const name of ["SheetLinks", "AreaLinks"]) {
    const links = await model.as("beans.XPropertySet").getPropertyValue(name);
    if (await (links as Document["model"]).as("container.XElementAccess").hasElements()) return true;
  }
  return false;
}
