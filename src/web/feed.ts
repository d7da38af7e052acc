/** The workbook as the page last saw it, and the requests that wait for a change. */
import { basename } from "node:path";
import type { Site } from "../cells/site.ts";
import { areaKey } from "../sheet/area.ts";
import { pathOf } from "../trust/trust.ts";
import { fileName, filePaths } from "../workbook/code-editing.ts";
import { NOT_RUN } from "../workbook/code-guard.ts";
import type { Session } from "../workbook/session.ts";
import type { Workbook } from "../workbook/workbook.ts";
import { blockEntry, type Found, fileEntry } from "./entries.ts";
import type { Entry, Snapshot } from "./messages.ts";
import type { Outline } from "./outline.ts";
import type { PageDrafts } from "./page-drafts.ts";

/** Browsers give up on a request that is silent for long. */
const MAX_WAIT_MS = 25_000;

export class Feed {
  #summary: Omit<Snapshot, "version" | "entries"> = {
    title: "",
    isRunning: false,
    runs: 0,
    order: [],
    drafts: [],
    revision: 0,
  };
  #version = 0;
  #entries = new Map<string, Entry>();
  #outlined?: { book: Workbook; revision: number; edited: string };
  readonly #waiting = new Set<() => void>();

  constructor(
    private readonly session: Session,
    private readonly outline: Outline,
    private readonly drafts: PageDrafts,
  ) {}

  get hasListeners(): boolean {
    return this.#waiting.size > 0;
  }

  get runs(): number {
    return this.#summary.runs;
  }

  get entries(): Entry[] {
    return [...this.#entries.values()];
  }

  entry(id: string | undefined): Entry | undefined {
    return this.#entries.get(id ?? "");
  }

  /** The entry of a site, or of a stored file by what it is called. */
  idsOf(): (owner: Site | string | undefined) => string | undefined {
    const ids = new Map<unknown, string>(filePaths(this.session.snippets).map((path) => [fileName(path), path]));
    for (const { id, sites } of this.outline.blocks) for (const site of sites) ids.set(site, id);
    return (owner) => ids.get(owner);
  }

  async after(since: number): Promise<Snapshot> {
    if (since === this.#version)
      await new Promise<void>((resolve) => {
        const wake = () => {
          this.#waiting.delete(wake);
          clearTimeout(timer);
          resolve();
        };
        const timer = setTimeout(wake, MAX_WAIT_MS);
        this.#waiting.add(wake);
      });
    const entries = this.entries.filter(({ version }) => version > since);
    return { ...this.#summary, version: this.#version, entries };
  }

  /** Only while Calc waits for the engine. */
  async read(): Promise<void> {
    const { session, outline } = this;
    const { book, document, mode } = session;
    await book?.watch();
    await document.refreshSheets();
    const { areas } = this.drafts;
    const [old, edited] = [this.#outlined, areas.map(areaKey).join(" ")];
    if (!book) await outline.update(await session.sites(), areas);
    else if (old?.book !== book || old.revision !== book.revision || old.edited !== edited) {
      this.#outlined = { book, revision: book.revision, edited };
      await outline.update(book.sites, areas);
    }
    await this.drafts.attach();
    const entries = filePaths(session.snippets).map((path) => fileEntry(session, path));
    for (const block of outline.blocks) entries.push(await blockEntry(session, block));
    const title =
      basename(pathOf(await document.location()) ?? "") || (await document.model.as("frame.XTitle").getTitle());
    const notices = { ...NOT_RUN, confined: "This document is not trusted, so its Python runs confined" };
    const locked = mode === "trusted" ? undefined : `${notices[mode]}. It is read-only here.`;
    book?.status.onPrinted(() => this.#publish(this.entries, {}));
    const hasPassword = await document.hasPassword();
    const scripts = book?.directory.all("script").map(({ name }) => name);
    const isRunning = Boolean(book?.status.isRunning);
    this.#publish(entries, { title, locked, hasPassword, scripts, isRunning, ...this.drafts.summary });
  }

  /** It makes no call to Calc. */
  draftsChanged(): void {
    if (this.#version > 0) this.#publish(this.entries, this.drafts.summary);
  }

  #publish(entries: Found[], summary: Partial<Snapshot>): void {
    const version = this.#version + 1;
    const status = this.session.book?.status;
    const old = this.#entries;
    this.#entries = new Map();
    let [isChanged, hasRun] = [false, old.size !== entries.length];
    for (const found of entries) {
      const entry = found.state === "running" ? { ...found, printed: status?.printedSoFar } : found;
      const before = old.get(entry.id);
      const isSame = before && JSON.stringify(before) === JSON.stringify({ ...entry, version: before.version });
      this.#entries.set(entry.id, isSame ? before : { ...entry, version });
      isChanged ||= !isSame;
      hasRun ||= before?.result !== entry.result || before?.state !== entry.state;
    }
    const next = { ...this.#summary, ...summary, order: [...this.#entries.keys()], runs: this.runs + Number(hasRun) };
    if (!isChanged && JSON.stringify(next) === JSON.stringify(this.#summary)) return;
    [this.#summary, this.#version] = [next, version];
    for (const wake of this.#waiting) wake();
  }
}
