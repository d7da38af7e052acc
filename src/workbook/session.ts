/** One open document, from the moment that the engine hears of it until it closes. */
import { dirname } from "node:path";
import { type AllCode, readAllCode } from "../cells/all-code.ts";
import { type Invocation, parseInvocation, referenceIn } from "../cells/arguments.ts";
import { asText, listCode, type Section } from "../cells/listing.ts";
import type { Site } from "../cells/site.ts";
import { CALLS_PYTHON, sitesOf } from "../cells/sites.ts";
import { Snippets } from "../cells/snippets.ts";
import { launchConfined } from "../kernel/confine.ts";
import { launch } from "../kernel/launch.ts";
import { KernelProcess } from "../kernel/process.ts";
import { settings } from "../kernel/settings.ts";
import { CalcError, type Failure } from "../notebook/values.ts";
import { mendAfterLoading } from "../results/inheritance.ts";
import type { Spot } from "../sheet/area.ts";
import { Document } from "../sheet/document.ts";
import { writeProperty } from "../sheet/properties.ts";
import { errorValue } from "../sheet/ranges.ts";
import { scanDocument } from "../sheet/scan.ts";
import { approve, beginCopy, hashFile } from "../trust/approvals.ts";
import { Gate } from "../trust/gate.ts";
import { SavedValues } from "../trust/saved-values.ts";
import { COPY_TOKEN, judge, type Mode, type Origin, originOf, pathOf } from "../trust/trust.ts";
import { untrustedCode } from "../trust/untrusted-code.ts";
import { create, enumerate, identity } from "../uno/helpers.ts";
import { listener } from "../uno/listener.ts";
import { BookEnvironment } from "./book-environment.ts";
import { recordNeeds } from "./needed-packages.ts";
import { Warnings } from "./warnings.ts";
import { Workbook } from "./workbook.ts";

const MAX_LISTED = 10_000;
const KEEPS_CODE = /^calc8|Flat XML|Excel|Office Open XML/;

export const NOT_RUN = {
  untrusted: "This document is not trusted, so its Python has not run",
  forbidden: "An administrator has switched off macros, and with them Python",
  foreign: "This code came from a document that is not trusted, so it has not run",
};

/** What a session tells whoever shows it to a person, or converts other programs' files for it. */
export interface Frontend {
  /** Before its Python runs or its saved values are restored. */
  loaded(session: Session): Promise<void>;
  /** Any other event of the document. */
  event(session: Session, name: string): Promise<void>;
  /** Cells have run, or are waiting. */
  changed(session: Session): Promise<void>;
  /** It has Python that may not run. */
  blocked(session: Session): void;
  failed(session: Session, failure: Failure): void;
  /** `=PY()` was calculated. */
  emptyCall(session: Session): Promise<void>;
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
  readonly #gate = new Gate();
  /** While it is not trusted: all the code that it has had, or that Calc has called. */
  readonly #untrusted = new Set<string>();
  /** Its code as the save that is under way found it. */
  #beingSaved?: AllCode;
  #isUnapproved = false;
  readonly #saved: SavedValues;
  #copy?: ReturnType<typeof beginCopy>;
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
  }

  static async open(id: string, document: Document, blank: boolean, frontend: Frontend): Promise<Session> {
    const origin = await originOf(document);
    const mode = await judge(document, blank, origin);
    const session = new Session(id, document, new Snippets(document), origin, mode, frontend);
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
    const handler = await listener(["document.XDocumentEventListener"], {
      // The loader tells of the end of loading, so that it is handled once whoever hears of it first.
      documentEventOccured: ({ EventName }) =>
        EventName === "OnLoadFinished" || session.event(EventName).catch(console.error),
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
    if (this.mode !== "trusted") this.#distrust([invocation.text]);
    const { text } = invocation;
    // Through the placeholder, Trust reaches names and rules too.
    const unlessRefused = (result: unknown) => (this.#gate.refused.has(text) ? this.#saved.placeholder.number : result);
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
    return sitesOf(this.document, (await scanDocument(this.document, CALLS_PYTHON)).cells);
  }

  /** Code has come from an untrusted document, and waits for the user's word. */
  get hasForeignCode(): boolean {
    return this.#gate.refused.size > 0 || this.#isUnapproved;
  }

  /** The user has this code before them, and asks for it to run. */
  vouchFor(text: string): void {
    if (!this.#gate.refused.has(text)) this.#gate.allow([], [text]);
  }

  /** The copy that Calc has just written has been made into this file, which is then as much the user's own. */
  copiedTo(path: string): void {
    const hash = this.#copy && hashFile(path);
    if (hash) approve(hash, path, "saved");
  }

  /** All that Trust would allow. */
  async listCode(): Promise<Section[]> {
    const others = [...this.#untrusted, ...this.#gate.refused];
    return listCode(this.document, this.snippets, await this.#allCode(), { others, folder: this.#folder });
  }

  /** `revived`: this engine has taken over from one that died. */
  async event(name: string): Promise<void> {
    if (this.closed) return;
    if (name === "OnLoadFinished" || name === "revived") return this.#loaded(name === "revived");
    if (name === "OnViewCreated") this.#hadView = true;
    else if (name === "OnPrint") await this.#finish();
    else if (["OnSave", "OnSaveAs", "OnCopyTo"].includes(name)) await this.#beforeSave(name);
    else if (/^On(Save|SaveAs|CopyTo)(Done|Failed)$/.test(name)) await this.#afterSave(name);
    await this.frontend.event(this, name);
    if (name === "OnUnload") await this.#close();
  }

  /** The user's word. Trust also covers the file as it was loaded, from now on. */
  async run(mode: "trusted" | "confined"): Promise<void> {
    if (this.mode === "forbidden") return;
    const path = pathOf(this.origin.url);
    const { places } = await this.#allCode();
    if (mode === "trusted") {
      if (path && this.origin.hash) approve(this.origin.hash, path, "approved");
      untrustedCode().remove(this.id);
      this.#gate.trustAll(places, [...this.#untrusted]);
      this.#untrusted.clear();
      this.#isUnapproved = false;
    }
    this.mode = mode;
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
    if (this.mode !== "trusted") {
      const hasPython = await this.#distrustAll();
      await this.#mendFormats?.();
      if (!this.book) await this.#saved.restore(revived ? [] : await this.sites(), !revived);
      if (!this.book && hasPython) this.frontend.blocked(this);
    } else if (!revived && (await this.#isAsJudged())) {
      const all = await readAllCode(this.document, { cells: untrustedCode().any });
      this.#gate.allow((all.isPartlyUnseen ? await this.#allCode() : all).places);
    }
    // The cells that waited for the old engine would wait for ever.
    if (revived && this.book) return this.restart();
    // Converting a workbook may have given it start-up code.
    await this.book?.loadPreludes();
    await this.book?.runAll(false);
    this.#loading = false;
  }

  #start(): Workbook {
    const { document, frontend, environment } = this;
    const confined = this.mode === "confined";
    const start = async () => {
      const options = { ...document.host, python: await environment.python() };
      return confined ? launchConfined(options) : launch({ ...options, folder: this.#folder });
    };
    this.warnings.clear();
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
      changed: () => frontend.changed(this),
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

  /** Also what only its file tells, unless that cannot be read. */
  #allCode(): Promise<AllCode> {
    return readAllCode(this.document, { url: this.origin.url }).catch(() => readAllCode(this.document));
  }

  #distrust(texts: string[], places: AllCode["places"] = []): void {
    for (const text of texts) if (this.#untrusted.size < MAX_LISTED) this.#untrusted.add(text);
    untrustedCode().add(this.id, texts, places);
  }

  /** True if it has any Python. */
  async #distrustAll(): Promise<boolean> {
    const { places } = await this.#allCode();
    this.#distrust([...new Set(places.flatMap((place) => place.text ?? []))], places);
    untrustedCode().add(this.id, this.snippets.texts);
    return places.length > 0 || !this.snippets.isEmpty;
  }

  /** One look serves all the new code of one batch. */
  #gateFor(confined: boolean): (text: string, isInCell: boolean) => Promise<string | undefined> {
    let all: Promise<AllCode> | undefined;
    return async (text, isInCell) => {
      const gate = this.#gate;
      if (confined || gate.allows(text) || process.env.CALCPY_TRUST === "all") return undefined;
      const isOwn = !untrustedCode().any || (isInCell && !untrustedCode().hasText(text));
      if ((isOwn && !gate.refused.has(text)) || (this.#loading && (await this.#isAsJudged())))
        return void gate.allow([], [text]);
      all ??= readAllCode(this.document);
      if (gate.admits(text, await all)) return undefined;
      this.frontend.blocked(this);
      return NOT_RUN.foreign;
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

  /** Whether a file with this code is the user's own. Trust that is given for one run of a program must not outlast it. */
  #isOwn(all: AllCode): boolean {
    if (this.mode !== "trusted" || process.env.CALCPY_TRUST) return false;
    this.#isUnapproved = !this.#gate.approves(all);
    if (this.#isUnapproved) this.frontend.blocked(this);
    return !this.#isUnapproved;
  }

  async #beforeSave(name: string): Promise<void> {
    const { document, snippets } = this;
    this.#beingSaved = this.#copy = undefined;
    await this.#finish().catch(console.error);
    await this.book?.beforeSave().catch(console.error);
    if (this.book) await recordNeeds(document, this.book, this.environment);
    // With no snippet and no untrusted code in this office, the cells have nothing to tell.
    const all = await readAllCode(document, { cells: untrustedCode().any || Snippets.anySeen || this.hasForeignCode });
    await snippets.beforeSave(name === "OnSave" && (await document.isPackage()), all);
    this.#beingSaved = all;
    // A copy cannot be read back, since Calc does not say where it is.
    const isInDoubt = all.isPartlyUnseen && (untrustedCode().any || this.hasForeignCode);
    this.#copy = name === "OnCopyTo" && !isInDoubt && this.#isOwn(all) ? beginCopy() : undefined;
    await writeProperty(document, COPY_TOKEN, this.#copy?.token ?? "");
  }

  async #afterSave(name: string): Promise<void> {
    try {
      if (name === "OnCopyToDone") this.#copy?.done();
      else if (name.endsWith("Done")) await this.#savedItself();
    } finally {
      await writeProperty(this.document, COPY_TOKEN, "");
      await this.snippets.afterSave().finally(() => this.book?.afterSave());
    }
  }

  async #savedItself(): Promise<void> {
    const { document } = this;
    const url = await document.location();
    const path = pathOf(url);
    await this.#noteFolder();
    this.origin = { url, hash: path && hashFile(path) };
    const all = this.#beingSaved?.isPartlyUnseen ? await readAllCode(document, { url }) : this.#beingSaved;
    if (path && this.origin.hash && all && this.#isOwn(all)) approve(this.origin.hash, path, "saved");
    const keepsCode = KEEPS_CODE.test(String((await document.loadArguments()).FilterName));
    await this.frontend.saved(this, (!keepsCode && asText(await this.listCode())) || undefined);
  }

  async #close(): Promise<void> {
    this.closed = true;
    await this.book?.close(true);
    if (this.mode !== "trusted" && this.#hadView && !(await this.#mayLiveOn())) untrustedCode().remove(this.id);
  }

  /** Whether its cells may still turn up: on the clipboard, or not yet calculated in another document. */
  async #mayLiveOn(): Promise<boolean> {
    const { context } = this.document.host;
    const desktop = await create(context, "frame.Desktop", "frame.XDesktop");
    for (const other of await enumerate(await desktop.getComponents())) {
      const isSheet =
        identity(other) !== identity(this.document.model) && (await other.query("sheet.XSpreadsheetDocument"));
      if (!isSheet) continue;
      if (await other.as("util.XModifiable").isModified()) return true;
      const { places } = await readAllCode(new Document(this.document.host, other));
      if (places.some((place) => untrustedCode().hasText(place.text ?? "") || untrustedCode().hasFormula(place)))
        return true;
    }
    const clipboard = await create(
      context,
      "datatransfer.clipboard.SystemClipboard",
      "datatransfer.clipboard.XClipboard",
    );
    const flavors = (await (await clipboard.getContents())?.getTransferDataFlavors()) ?? [];
    return flavors.some(({ MimeType }) => MimeType.includes("openoffice-embed-source"));
  }
}
