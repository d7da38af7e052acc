/** One workbook's notebook page, from the first Python > Notebook until the workbook closes. */

import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { logFailure } from "../platform/log.ts";
import { corner } from "../sheet/area.ts";
import { remove, showAs } from "../workbook/cell-commands.ts";
import { callForSelection, storeFile } from "../workbook/code-editing.ts";
import type { EditSessions } from "../workbook/editing/edit-sessions.ts";
import { goTo } from "../workbook/selection.ts";
import type { Session } from "../workbook/session.ts";
import type { Workbook } from "../workbook/workbook.ts";
import { cellsOf, refuseIfChanged, runNew, spotAt } from "./changes.ts";
import { type AtCaret, complete, signature } from "./code-help.ts";
import { Feed } from "./feed.ts";
import { freeCell } from "./free-cell.ts";
import type { Api, Caret, Draft, DraftVersion, Entry, ScriptReport } from "./messages.ts";
import { type Block, Outline } from "./outline.ts";
import { PageDrafts } from "./page-drafts.ts";
import { PageServer } from "./server.ts";
import { outputOf, rowsOf, variablesOf } from "./views.ts";

const BUSY_MS = 20;
const LEAST_PAUSE_MS = 30;
const GONE = "That cell is no longer in the workbook.";

/** Those of the Python menu. */
export interface PageCommands {
  restart(): Promise<void>;
  stop(): Promise<void>;
  runScript(name: string): Promise<{ report: Promise<ScriptReport> }>;
}

export class NotebookPage {
  /** With its secrets. */
  readonly address: Promise<string>;
  /** How often a page has come, or come back. */
  visits = 0;
  readonly #outline: Outline;
  readonly #feed: Feed;
  readonly #drafts: PageDrafts;
  readonly #server: PageServer;
  #isOutdated = true;
  #isReading = false;
  #lastTask: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly session: Session,
    private readonly sessions: EditSessions,
    private readonly commands: PageCommands,
  ) {
    this.#outline = new Outline(session.document);
    this.#drafts = new PageDrafts(session, sessions, this.#outline);
    this.#feed = new Feed(session, this.#outline, this.#drafts);
    this.#server = new PageServer(join(session.document.host.kernelFolder, "page"), this.#api());
    this.address = this.#server.listen();
  }

  /** The workbook may have changed. With no page to tell, this costs nothing. */
  changed(): void {
    this.#isOutdated = true;
    if (this.#feed.hasListeners) void this.#catchUp();
  }

  close(): void {
    this.#server.close();
  }

  #api(): Api {
    const { session } = this;
    const { document } = session;
    const [outline, feed, drafts] = [this.#outline, this.#feed, this.#drafts];
    return {
      snapshot: ({ since }) => {
        void this.#catchUp();
        return feed.after(since);
      },
      visit: () =>
        this.#inCalc(async () => {
          this.visits++;
          await this.#read();
        }),
      keep: async (request) => {
        const kept = drafts.keep(request, request);
        feed.draftsChanged();
        if (drafts.needLook) await this.#inCalc(() => this.#readSettled());
        return kept;
      },
      discard: async (version) => {
        drafts.discard(version);
        feed.draftsChanged();
      },
      run: async (request) => feed.entry(await this.#change(() => this.#run(request, request.kept))),
      remove: ({ entry: id, base }) =>
        this.#change(async () => {
          refuseIfChanged(this.#entry(id), base);
          const block = outline.find(id);
          await (block ? remove(session, cellsOf(block)) : storeFile(session, id, undefined));
        }),
      showAs: ({ entry, asObject }) => this.#change(() => showAs(session, cellsOf(this.#block(entry)), asObject)),
      goTo: ({ entry }) => this.#inCalc(() => goTo(document, corner(this.#block(entry).area))),
      freeCell: ({ after }) =>
        this.#inCalc(async () => {
          const block = after === undefined ? outline.blocks.at(-1) : outline.find(after);
          return document.label(await freeCell(document, block, after === undefined));
        }),
      selection: (caret) => this.#inCalc(async () => callForSelection(document, (await this.#spotOf(caret))?.sheet)),
      stop: () => this.#withBook(this.commands.stop),
      restart: () => this.#withBook(this.commands.restart),
      runScript: async ({ name }) => (await this.#change(() => this.commands.runScript(name))).report,
      output: ({ entry }) =>
        this.#look((book) => {
          const isTrusted = session.mode === "trusted";
          return outputOf(
            book,
            this.#block(entry),
            isTrusted ? (frame) => this.#server.addFrame(entry, frame) : undefined,
          );
        }),
      variables: async () => (session.book ? this.#look((book) => variablesOf(book, feed)) : []),
      rows: (request) =>
        this.#look((book) => {
          const { source } = request;
          return rowsOf(book, "entry" in source ? this.#block(source.entry) : source.variable, request, feed.runs);
        }),
      complete: (caret) => complete(caret, this.#atCaret(caret)),
      signature: (caret) => signature(caret, this.#atCaret(caret)),
    };
  }

  /** Gives the entry's id. */
  async #run(draft: Draft, kept: DraftVersion | undefined): Promise<string | undefined> {
    const { session } = this;
    const { entry: id } = draft;
    const block = this.#outline.find(id);
    if (block && draft.text === draft.base) {
      refuseIfChanged(this.#entry(block.id), draft.base);
      await session.book?.rerun(block.sites);
      return id;
    }
    const locked = this.#feed.entry(id)?.locked;
    if (locked) throw new Error(locked);
    const place = await (id ? this.#drafts.write({ ...draft, entry: id }, kept?.key) : runNew(session, draft));
    if (kept) this.#drafts.wasRun(kept);
    await this.#read();
    return typeof place === "object" ? this.#outline.around(place)?.id : place;
  }

  #entry(id: string): Entry {
    const entry = this.#feed.entry(id);
    if (!entry) throw new Error(GONE);
    return entry;
  }

  #block(id: string): Block {
    const block = this.#outline.find(id);
    if (!block) throw new Error(GONE);
    return block;
  }

  async #spotOf({ entry, label }: Pick<Caret, "entry" | "label">) {
    return entry ? this.#outline.find(entry)?.sites[0].position : spotAt(this.session.document, label);
  }

  #atCaret(caret: Caret): AtCaret {
    return async (task) => {
      const { answer } = await this.#withBook(async ({ inspector }) => {
        this.#refuseUnlessTrusted();
        return { answer: task(inspector, await this.#spotOf(caret)) };
      });
      return answer;
    };
  }

  /** Asks on Calc's main thread, and waits for Python's answer outside it. */
  async #look<T>(ask: (book: Workbook) => Promise<T>): Promise<T> {
    return (await this.#withBook(async (book) => ({ answer: ask(book) }))).answer;
  }

  #refuseUnlessTrusted(): void {
    if (this.session.mode !== "trusted") throw new Error("This document is not trusted, so it is read-only here.");
  }

  #change<T>(change: () => Promise<T>): Promise<T> {
    return this.#inCalc(async () => {
      this.#refuseUnlessTrusted();
      await this.#readSettled();
      return change().finally(() => this.#read());
    });
  }

  #withBook<T>(use: (book: Workbook) => Promise<T>): Promise<T> {
    return this.#inCalc(() => {
      if (!this.session.book) throw new Error("This document's Python does not run. Review and trust it in Calc.");
      return use(this.session.book);
    });
  }

  async #readSettled(): Promise<void> {
    await this.session.book?.settle([]);
    await this.#read();
  }

  async #read(): Promise<void> {
    await this.sessions.look();
    await this.#feed.read();
    this.#isOutdated = false;
  }

  /** It pauses for longer than it works, so that a page never takes most of Calc's time. */
  async #catchUp(): Promise<void> {
    if (this.#isReading) return;
    this.#isReading = true;
    while (this.#isOutdated && !this.session.closed) {
      let took = 0;
      await this.#inCalc(async () => {
        const started = performance.now();
        await this.#read().finally(() => (this.#isOutdated = false));
        took = performance.now() - started;
      }).catch(logFailure);
      await sleep(Math.max(LEAST_PAUSE_MS, 3 * took));
    }
    this.#isReading = false;
  }

  /** One task at a time, on Calc's main thread, once no calculation is under way. */
  #inCalc<T>(task: () => Promise<T>): Promise<T> {
    const { session } = this;
    const attempt = () =>
      new Promise<{ result: T } | undefined>((resolve, reject) =>
        session.document.host.later(async () => {
          if (session.closed) return reject(new Error("The workbook was closed."));
          if (session.book?.isBusy) return resolve(undefined);
          await (async () => resolve({ result: await task() }))().catch(reject);
        }),
      );
    const done = this.#lastTask.then(async () => {
      for (let outcome = await attempt(); ; outcome = await sleep(BUSY_MS).then(attempt))
        if (outcome) return outcome.result;
    });
    this.#lastTask = done.catch(() => {});
    return done;
  }
}
