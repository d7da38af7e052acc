/** One open document, from the moment that the engine hears of it until it closes. */

import { dirname } from "node:path";
import type { AllCode } from "../cells/all-code.ts";
import { type Invocation, parseInvocation, referenceIn } from "../cells/arguments.ts";
import { asText } from "../cells/listing.ts";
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
import { hashFile } from "../trust/approvals.ts";
import { Consent } from "../trust/consent.ts";
import { forgetUnlessItLivesOn } from "../trust/other-documents.ts";
import { SavedValues } from "../trust/saved-values.ts";
import { judge, type Mode, type Origin, originOf, pathOf } from "../trust/trust.ts";
import { listener } from "../uno/listener.ts";
import { CodeGuard, NOT_RUN } from "./code-guard.ts";
import { endsSave, hasSavedItself, Saving } from "./saving.ts";
import { Warnings } from "./warnings.ts";
import { Workbook } from "./workbook.ts";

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
  /** The folder of its file. */
  folder?: string;
  readonly environment: BookEnvironment;
  readonly warnings = new Warnings();
  readonly consent: Consent;
  readonly saving: Saving;
  readonly guard: CodeGuard;
  readonly #saved: SavedValues;
  #mendFormats?: () => Promise<void>;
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
    this.guard = new CodeGuard(this, {
      blocked: () => frontend.blocked(this),
      releaseSavedValues: () => this.#saved.release(),
    });
    this.saving = new Saving({
      document,
      snippets,
      consent: this.consent,
      origin: () => this.origin,
      prepareSheet: () => this.#prepareToSave(),
      isOwn: (all) => this.guard.isOwn(all),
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
    const isGuardedNow = session.guard.mayRunTypedCode && (await session.consent.guardFromEarlier());
    if (isGuardedNow) session.#runTypedCode();
    else if (!session.guard.mayRunTypedCode || session.#hadView) await session.consent.stopNotingEntries();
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

  /** `revived`: this engine has taken over from one that died. */
  async event(name: string): Promise<void> {
    if (this.closed) return;
    if (name === "OnLoadFinished" || name === "revived") return this.#loaded(name === "revived");
    if (name === "OnViewCreated") this.#hadView = true;
    else if (name === "OnPrint") await this.#finish();
    else if (name === "OnSave" || name === "OnSaveAs" || name === "OnCopyTo") await this.saving.begin(name);
    else if (endsSave(name)) await this.#afterSave(name);
    await this.frontend.event(this, name);
    if (name === "OnUnload") await this.#close();
  }

  /** The user has chosen Trust or Run Confined. `all` is the code that the document has now. */
  async run(mode: "trusted" | "confined", all: AllCode): Promise<void> {
    if (this.mode === "forbidden") return;
    const wasTrusted = this.mode === "trusted";
    if (mode === "trusted") await this.guard.trust(all);
    this.mode = mode;
    if (wasTrusted && mode === "trusted") return this.guard.release(true);
    await this.consent.takeReleased();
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
    if (!revived) await this.frontend.loaded(this);
    if (this.mode !== "trusted") await this.#loadedUntrusted(revived);
    else if (!revived) await this.guard.loadedTrusted();
    // The cells that waited for the old engine would wait for ever.
    if (revived && this.book) return this.restart();
    // Converting a workbook may have given it start-up code.
    await this.book?.loadPreludes();
    await this.book?.runAll(false);
    this.#loading = false;
  }

  async #loadedUntrusted(revived: boolean): Promise<void> {
    const { hasPython, runsTypedCode } = await this.guard.loadedUntrusted(revived);
    if (runsTypedCode) return this.#runTypedCode();
    await this.#mendFormats?.();
    if (!this.book) await this.#saved.restore(revived ? [] : await this.sites(), !revived);
    if (!this.book && hasPython) this.frontend.blocked(this);
  }

  #runTypedCode(): void {
    this.mode = "trusted";
    if (!this.book) this.#start();
  }

  #warnOfStoredCode(): void {
    this.warnings.add(() => this.snippets.problems.slice(0, 3).join("\n"), "stored code");
  }

  #start(): Workbook {
    const { document, frontend, environment } = this;
    const confined = this.mode === "confined";
    const start = async () => {
      const options = { ...document.host, python: await environment.python() };
      return confined ? launchConfined(options) : launch({ ...options, folder: this.folder });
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
      gate: () => this.guard.gate(confined, () => this.#loading),
      allowsStoredCode: () => this.consent.allowsStoredCode,
      changed: () => {
        this.guard.reconsider();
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
    if (folder && folder !== this.folder && this.mode === "trusted") this.book?.setFolder(folder);
    this.folder = folder;
  }

  async #finish(): Promise<void> {
    if (this.book && !(await this.book.finish())) this.frontend.unfinished(this);
  }

  async #prepareToSave(): Promise<void> {
    await this.frontend.saving(this);
    await this.#finish().catch(logFailure);
    await this.book?.beforeSave().catch(logFailure);
    if (this.book) await recordNeeds(this.document, this.book, this.environment);
  }

  async #afterSave(name: string): Promise<void> {
    try {
      if (hasSavedItself(name)) await this.#savedItself();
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
    const lostCode = (await this.document.formatKeepsCode())
      ? ""
      : asText(await this.guard.list(await this.guard.allCode()));
    await this.frontend.saved(this, lostCode || undefined);
  }

  async #close(): Promise<void> {
    this.closed = true;
    await this.book?.close(true);
    if (this.#hadView) await forgetUnlessItLivesOn(this.id, this.document);
  }
}
