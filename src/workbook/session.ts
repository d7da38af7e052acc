/** One open document, from the moment that the engine hears of it until it closes. */

import { dirname } from "node:path";
import { type AllCode, type Place, readAllCode, readWithUnseen } from "../cells/all-code.ts";
import { type Invocation, parseInvocation, referenceIn } from "../cells/arguments.ts";
import { asText, listCode, listPythonTexts, type Section } from "../cells/listing.ts";
import type { Site } from "../cells/site.ts";
import { sitesOf } from "../cells/sites.ts";
import { Snippets } from "../cells/snippets.ts";
import { BookEnvironment } from "../environments/book-environment.ts";
import { launchConfined } from "../environments/confine.ts";
import { launch } from "../environments/launch.ts";
import { recordNeeds } from "../environments/needed-packages.ts";
import { KernelProcess } from "../kernel/process.ts";
import { CalcError, type Failure } from "../notebook/values.ts";
import { logFailure } from "../platform/log.ts";
import { settings } from "../platform/settings.ts";
import { mendAfterLoading } from "../results/inheritance.ts";
import type { Spot } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { callsPython } from "../sheet/formulas/formula.ts";
import { errorValue } from "../sheet/ranges.ts";
import { scanDocument } from "../sheet/scan.ts";
import { approve, hashFile } from "../trust/approvals.ts";
import { Consent, type Question } from "../trust/consent.ts";
import { forgetUnlessItLivesOn } from "../trust/other-documents.ts";
import { SavedValues } from "../trust/saved-values.ts";
import { judge, type Mode, type Origin, originOf, pathOf } from "../trust/trust.ts";
import { untrustedCode } from "../trust/untrusted-code.ts";
import { listener } from "../uno/listener.ts";
import { Saving } from "./saving.ts";
import { Warnings } from "./warnings.ts";
import { Workbook } from "./workbook.ts";

export const NOT_RUN = {
  untrusted: "This document is not trusted, so its Python has not run",
  forbidden: "An administrator has switched off macros, and with them Python",
  foreign: "This code came from a document that is not trusted, so it has not run",
  notTyped: "This code was not typed here, and the document is not trusted, so it has not run",
};

/** What a session tells whoever shows it to a person, or converts other programs' files for it. */
export interface Frontend {
  /** Before its Python runs or its saved values are restored. */
  loaded(session: Session): Promise<void>;
  /** Any other event of the document. */
  event(session: Session, name: string): Promise<void>;
  /** Cells have run, or are waiting. */
  changed(session: Session): Promise<void>;
  /** It has Python that may not run, or what waits for the user's word has changed. */
  blocked(session: Session): void;
  failed(session: Session, failure: Failure): void;
  /** `=PY()` was calculated. */
  emptyCall(session: Session): Promise<void>;
  /** It is about to be saved. */
  saving(session: Session): Promise<void>;
  /** It has been saved. `lostCode` is its Python, if the format cannot hold that. */
  saved(session: Session, lostCode: string | undefined): Promise<void>;
  /** It was saved or printed with cells still running. */
  unfinished(session: Session): void;
}

export class Session {
  book?: Workbook;
  closed = false;
  readonly environment: BookEnvironment;
  readonly warnings = new Warnings();
  readonly consent: Consent;
  readonly saving: Saving;
  /** The workbook's revision when what waits for the user's word was last looked at. */
  #askedAt?: number;
  readonly #saved: SavedValues;
  #mendFormats?: () => Promise<void>;
  #folder?: string;
  #hadView = false;
  #loading = true;

  private constructor(
    readonly id: string,
    readonly document: Document,
    readonly snippets: Snippets,
    public origin: Origin,
    public mode: Mode,
    private readonly frontend: Frontend,
  ) {
    this.#saved = new SavedValues(document, origin.url);
    this.environment = new BookEnvironment(document);
    this.consent = new Consent(id, document, snippets);
    this.saving = new Saving({
      document,
      snippets,
      consent: this.consent,
      origin: () => this.origin,
      prepareSheet: () => this.#prepareToSave(),
      isOwn: (all) => this.#isOwn(all),
    });
  }

  static async open(id: string, document: Document, isNew: boolean, frontend: Frontend): Promise<Session> {
    const origin = await originOf(document);
    const { mode, isGuarded = false } = await judge(document, isNew, origin);
    const session = new Session(id, document, new Snippets(document), origin, mode, frontend);
    session.consent.isGuardedFile = isGuarded;
    await session.#noteFolder();
    await session.environment.load();
    // Python starts while the rest is read.
    if (mode === "trusted" || mode === "confined") session.#start().warmUp();
    const read = async () => {
      await session.snippets.read();
      session.#hadView = Boolean(await document.controller());
    };
    await (session.book?.holding(read) ?? read());
    session.#loading = !session.#hadView;
    const isGuardedNow = session.#mayBeGuarded && (await session.consent.guardFromEarlier());
    if (isGuardedNow) session.#runTypedCode();
    else if (!session.#mayBeGuarded || session.#hadView) await session.consent.stopNotingEntries();
    session.#warnOfStoredCode();
    const handler = await listener(["document.XDocumentEventListener"], {
      // The loader tells of the end of loading, so that it is handled once whoever hears of it first.
      documentEventOccured: ({ EventName }) =>
        EventName === "OnLoadFinished" || session.event(EventName).catch(logFailure),
    });
    await document.model.as("document.XDocumentEventBroadcaster").addDocumentEventListener(handler);
    return session;
  }

  /** `split`: the call has a PY.SPLIT. */
  evaluate(method: string, args: unknown[], split: boolean): unknown {
    const area = method === "pyError" ? referenceIn(args[0]) : undefined;
    if (area) return this.book ? this.book.call(area) : NOT_RUN[this.mode as "untrusted"];
    const invocation = parseInvocation(method === "pyObject", args);
    if (invocation.text === undefined) return this.frontend.emptyCall(this).then(() => "");
    if (this.mode !== "trusted") this.consent.distrust([invocation.text]);
    const { text } = invocation;
    // Through the placeholder, Trust reaches names and rules too.
    const unlessRefused = (result: unknown) => (this.consent.isRefused(text) ? this.#saved.placeholder.number : result);
    if (this.book) return this.book.call(invocation as Invocation & { text: string }, split).then(unlessRefused);
    this.frontend.blocked(this);
    return this.#savedValue(invocation).catch(() => errorValue(CalcError.NotAvailable));
  }

  /** Makes a command's changes as one step to undo, with all that follows from them. */
  async change(title: string, cells: Spot[], edit: () => Promise<void>): Promise<void> {
    const { document, book } = this;
    await document.refuseUnlessEditable(cells);
    await (book ? book.holding(() => document.undoable(title, edit)) : document.undoable(title, edit));
    for (const cell of cells) await (await document.cell(cell)).getError();
    await book?.settle(cells);
  }

  async sites(): Promise<Site[]> {
    return sitesOf(this.document, (await scanDocument(this.document, { test: callsPython })).cells);
  }

  /** The user has this code before them, and asks for it to run. */
  vouchFor(text: string): Promise<void> {
    return this.consent.vouchFor(text);
  }

  /** In a document whose Python runs: the code that waits for the user's word. */
  async question(): Promise<Question | undefined> {
    const mayHaveAny = this.consent.hasRefused || this.consent.isGuarded || untrustedCode().any;
    return this.mode === "trusted" && mayHaveAny ? this.consent.question(await this.allCode()) : undefined;
  }

  /** All that Trust would allow. */
  async review(): Promise<Section[]> {
    return [...(await this.#listCode()), ...(this.mode === "trusted" ? [] : await listPythonTexts(this.document))];
  }

  async #listCode(): Promise<Section[]> {
    const [all, { consent }] = [await this.allCode(), this];
    const isWaiting = (place: Place) => this.mode === "trusted" && consent.isWaiting(place);
    return listCode(this.document, this.snippets, all, {
      others: consent.heldTexts(all),
      isWaiting,
      folder: this.#folder,
    });
  }

  /** Also what only its file tells, unless that cannot be read. */
  allCode(): Promise<AllCode> {
    return readAllCode(this.document, { url: this.origin.url }).catch(() => readAllCode(this.document));
  }

  /** `revived`: this engine has taken over from one that died. */
  async event(name: string): Promise<void> {
    if (this.closed) return;
    if (name === "OnLoadFinished" || name === "revived") return this.#loaded(name === "revived");
    if (name === "OnViewCreated") this.#hadView = true;
    else if (name === "OnPrint") await this.#finish();
    else if (name === "OnSave" || name === "OnSaveAs" || name === "OnCopyTo") await this.saving.begin(name);
    else if (/^On(Save|SaveAs|CopyTo)(Done|Failed)$/.test(name)) await this.#afterSave(name);
    await this.frontend.event(this, name);
    if (name === "OnUnload") await this.#close();
  }

  /**
   * The user's word. Where only some code waits for it, it is for that code. Otherwise Trust also covers the file as it
   * was loaded, from now on.
   */
  async run(mode: "trusted" | "confined"): Promise<void> {
    if (this.mode === "forbidden") return;
    const { consent, origin } = this;
    const [path, wasTrusted] = [pathOf(origin.url), this.mode === "trusted"];
    if (mode === "trusted" && (await this.question())) await consent.agree(await this.allCode());
    else if (mode === "trusted") {
      if (path && origin.hash) approve(origin.hash, { path, how: "approved" });
      await consent.trustAll(await this.allCode());
    }
    this.mode = mode;
    if (wasTrusted && mode === "trusted") return this.#release(true);
    await consent.takeReleased();
    await this.restart(true);
  }

  /** Starts over with a new kernel and runs every Python cell. Other formulas may hold values that only Excel can compute. */
  async restart(isNewlyAllowed = false): Promise<void> {
    if (this.mode !== "trusted" && this.mode !== "confined") return;
    await this.book?.close(false);
    await this.environment.load();
    const book = this.#start();
    if (isNewlyAllowed) await book.holding(() => this.#saved.release());
    await book.runAll(true);
  }

  async #savedValue(invocation: Invocation): Promise<unknown> {
    if (this.#loading && !this.#mendFormats) {
      const sites = await this.sites();
      this.#mendFormats = await mendAfterLoading(this.document, sites);
      await this.#saved.prepare(sites);
    }
    return this.#saved.call(invocation);
  }

  async #loaded(revived: boolean): Promise<void> {
    const { consent, document } = this;
    if (!revived) await this.frontend.loaded(this);
    if (this.mode !== "trusted") await this.#loadedUntrusted(revived);
    else if (!revived) {
      const cells = untrustedCode().any || this.consent.isGuardedFile;
      const all = await readWithUnseen(document, cells, this.origin.url).catch(() => readAllCode(document));
      if (await this.#isAsJudged()) consent.allowPlaces(all.places);
      if (this.consent.isGuardedFile) await consent.guardFromNow(all);
    }
    // The cells that waited for the old engine would wait for ever.
    if (revived && this.book) return this.restart();
    // Converting a workbook may have given it start-up code.
    await this.book?.loadPreludes();
    await this.book?.runAll(false);
    this.#loading = false;
  }

  async #loadedUntrusted(revived: boolean): Promise<void> {
    const { consent, snippets } = this;
    const all = await this.allCode();
    consent.distrust([...new Set(all.places.flatMap((place) => place.text ?? []))], all.places);
    untrustedCode().add(this.id, snippets.texts);
    const hasPython = all.places.length + consent.heldTexts(all).length > 0 || !snippets.isEmpty;
    // That none was found allows no code: only what is typed from now on runs.
    if (!hasPython && !revived && this.#mayBeGuarded) {
      await consent.guardFromNow(all);
      return this.#runTypedCode();
    }
    await consent.stopNotingEntries();
    await this.#mendFormats?.();
    if (!this.book) await this.#saved.restore(revived ? [] : await this.sites(), !revived);
    if (!this.book && hasPython) this.frontend.blocked(this);
  }

  get #mayBeGuarded(): boolean {
    return this.consent.isGuardedFile || (this.mode === "untrusted" && process.env.CALCPY_TRUST !== "none");
  }

  #runTypedCode(): void {
    this.mode = "trusted";
    if (!this.book) this.#start();
  }

  #warnOfStoredCode(): void {
    this.warnings.add(() => this.snippets.problems.slice(0, 3).join("\n"), "stored code");
  }

  /** Has the code run that was refused and is now allowed. */
  async #release(withStoredCode: boolean): Promise<void> {
    const released = await this.consent.takeReleased();
    if (released.size > 0 || withStoredCode) await this.book?.admit(released, () => this.#saved.release());
  }

  /** The sheet has settled. An edit may have brought code that waits for the user's word, or taken it away. */
  #reconsider(): void {
    const { book, consent, document } = this;
    if (!book || !consent.hasRefused || book.revision === this.#askedAt) return;
    this.#askedAt = book.revision;
    document.host.later(async () => {
      if (this.closed) return;
      await this.#release(false);
      // Also with no window, so that the code is known wherever it is pasted.
      await this.question();
      this.frontend.blocked(this);
    });
  }

  #start(): Workbook {
    const { document, frontend, environment } = this;
    const confined = this.mode === "confined";
    const start = async () => {
      const options = { ...document.host, python: await environment.python() };
      return confined ? launchConfined(options) : launch({ ...options, folder: this.#folder });
    };
    this.warnings.clear();
    this.#warnOfStoredCode();
    this.book = new Workbook(document, this.snippets, {
      startKernel: (wake, printed) => environment.remarking(new KernelProcess(start(), wake, printed)),
      store: {
        give: async (code, rows) => document.host.loader?.giveAnswers(document.model, this.id, code, rows),
        count: async (code) => (await document.host.loader?.countAnswered(this.id, code)) ?? 0,
      },
      confined,
      isLoading: () => this.#loading && Boolean(this.origin.url),
      timeLimit: () => settings().timeLimit,
      gate: () => this.#gateFor(confined),
      allowsStoredCode: () => this.consent.allowsStoredCode,
      changed: () => {
        this.#reconsider();
        return frontend.changed(this);
      },
      failed: (failure) => frontend.failed(this, failure),
      warn: (text, subject) => this.warnings.add(text, subject),
    });
    return this.book;
  }

  async #noteFolder(): Promise<void> {
    const path = pathOf(await this.document.location());
    const folder = path && dirname(path);
    if (folder && folder !== this.#folder && this.mode === "trusted") this.book?.setFolder(folder);
    this.#folder = folder;
  }

  /** Gives a way to ask why code must not run, for one batch of new code. */
  #gateFor(confined: boolean): (text: string, isInCell: boolean) => Promise<string | undefined> {
    const admits = this.consent.admitter(async () => this.#loading && (await this.#isAsJudged()));
    return async (text, isInCell) => {
      if (confined || process.env.CALCPY_TRUST === "all") return undefined;
      // CalcPy itself turns a typed call of the user's own function into this.
      if (this.consent.isGuarded && this.book?.directory.isCalledBy(text)) await this.consent.vouchFor(text);
      if (await admits(text, isInCell)) return undefined;
      this.#askedAt = undefined;
      return this.consent.isGuarded ? NOT_RUN.notTyped : NOT_RUN.foreign;
    };
  }

  /** Nothing has come in since its file was judged. */
  async #isAsJudged(): Promise<boolean> {
    const isModified = await this.document.model.as("util.XModifiable").isModified();
    return Boolean(this.origin.url) && !isModified && !(await this.#hasLinks());
  }

  async #hasLinks(): Promise<boolean> {
    for (const name of ["SheetLinks", "AreaLinks"]) {
      const links = await this.document.model.as("beans.XPropertySet").getPropertyValue(name);
      if (await (links as Document["model"]).as("container.XElementAccess").hasElements()) return true;
    }
    return false;
  }

  async #finish(): Promise<void> {
    if (this.book && !(await this.book.finish())) this.frontend.unfinished(this);
  }

  /** Trust that is given for one run of a program must not outlast it. */
  async #isOwn(all: AllCode): Promise<boolean> {
    if (this.mode !== "trusted" || process.env.CALCPY_TRUST) return false;
    const question = await this.consent.question(all);
    if (question) this.frontend.blocked(this);
    return !question;
  }

  async #prepareToSave(): Promise<void> {
    await this.frontend.saving(this);
    await this.#finish().catch(logFailure);
    await this.book?.beforeSave().catch(logFailure);
    if (this.book) await recordNeeds(this.document, this.book, this.environment);
  }

  async #afterSave(name: string): Promise<void> {
    try {
      if (name === "OnSaveDone" || name === "OnSaveAsDone") await this.#savedItself();
    } finally {
      await this.saving.end(name).finally(() => this.book?.afterSave());
    }
  }

  async #savedItself(): Promise<void> {
    const url = await this.document.location();
    const path = pathOf(url);
    await this.#noteFolder();
    this.origin = { url, hash: path && hashFile(path) };
    await this.saving.finishFile();
    const lostCode = (await this.document.formatKeepsCode()) ? "" : asText(await this.#listCode());
    await this.frontend.saved(this, lostCode || undefined);
  }

  async #close(): Promise<void> {
    this.closed = true;
    await this.book?.close(true);
    if (this.#hadView) await forgetUnlessItLivesOn(this.id, this.document);
  }
}
