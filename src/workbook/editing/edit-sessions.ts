/** All the edit sessions of one workbook. It has them look at their targets after each edit, and keeps their texts on disk. */

import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { STARTUP } from "../../cells/snippets.ts";
import { logFailure } from "../../platform/log.ts";
import { areaIn } from "../../sheet/formulas/resolve.ts";
import { listener } from "../../uno/listener.ts";
import { fileName, filePaths } from "../code-editing.ts";
import { ownerOf } from "../drafts.ts";
import type { Session } from "../session.ts";
import { CellTarget } from "./cell-target.ts";
import { DraftStore, type StoredDraft } from "./draft-store.ts";
import { EditSession } from "./edit-session.ts";
import { fileTarget, type Target } from "./target.ts";

const BUSY_MS = 20;
/** The corner of each sheet that is searched for version 1 drafts of empty cells. */
const [SEARCHED_ROWS, SEARCHED_COLUMNS] = [500, 26];

export class EditSessions {
  /** The latest of any session. */
  revision = 0;
  /** What a password protects is not written in the clear. Calc cannot be asked once the workbook is closing. */
  hasPassword = false;
  readonly #sessions = new Map<string, EditSession>();
  /** One for each name that the workbook has had since it was opened. The last is in use. */
  readonly #stores: DraftStore[] = [];
  #isListening = false;
  #isLookDue = false;
  #pausedUntil = 0;

  constructor(
    private readonly session: Session,
    /** A text has been kept, taken or closed, or a look has found that a target has moved or changed. */
    private readonly changed: () => void,
  ) {}

  get all(): EditSession[] {
    return [...this.#sessions.values()];
  }

  get store(): DraftStore {
    return this.#stores.at(-1) as DraftStore;
  }

  find(key: string | undefined): EditSession | undefined {
    return this.#sessions.get(key ?? "");
  }

  /** Reads the texts on disk. Needed before any other use, and again when the workbook has been saved. */
  async load(): Promise<void> {
    const [owner, hasPassword] = [await ownerOf(this.session), await this.session.document.hasPassword()];
    const old = this.#stores.at(-1);
    if (old?.owner === owner && hasPassword === this.hasPassword) return;
    this.hasPassword = hasPassword;
    if (old?.owner !== owner) {
      this.#stores.push(new DraftStore(owner));
      for (const draft of this.store.read()) if (!this.find(draft.key)) await this.#restore(draft);
    }
    if (hasPassword) await this.#erase();
    this.#write();
    if (old !== this.store) old?.write([]);
  }

  /** A session with no target yet. It makes no call to Calc. */
  add(draft: Omit<StoredDraft, "key">, key: string = randomUUID()): EditSession {
    const added = new EditSession(
      { ...draft, key },
      {
        kept: (each) => {
          each.revision = ++this.revision;
          this.#write();
          // The page tells its tabs of its own typing, with no call to Calc.
          if (!each.isOpen && each.editor !== "page") this.changed();
        },
        closed: () => {
          this.revision++;
          this.#sessions.delete(key);
          this.#write();
          this.changed();
        },
      },
    );
    this.#sessions.set(key, added);
    return added;
  }

  async attach(session: EditSession, target: Target): Promise<void> {
    await session.attach(target);
    if (await this.#isSaved()) session.noteSaved();
    this.#write();
    if (this.#isListening) return;
    this.#isListening = true;
    const handler = await listener(["util.XModifyListener"], { modified: () => this.#lookSoon() });
    await this.session.document.model.as("util.XModifyBroadcaster").addModifyListener(handler);
  }

  /** Begins from what the target holds. */
  async open(editor: StoredDraft["editor"], target: Target): Promise<EditSession> {
    const { code, label = "" } = await target.look("");
    const opened = this.add({ editor, label, base: code, text: code });
    opened.isOpen = true;
    await this.attach(opened, target);
    return opened;
  }

  /** The text that a dialog on this target had when it was lost, or else a new session. */
  async openDialog(target: Target): Promise<EditSession> {
    const { label = "" } = await target.look("");
    this.#takeVersion1Text(this.store, label);
    await this.look();
    const left = this.all.find((each) => each.editor === "dialog" && !each.isOpen && each.label === label);
    if (!left) return this.open("dialog", target);
    left.isOpen = true;
    this.changed();
    if (!left.sight.label) {
      // Only its address ties it to this cell, so it replaces no code without a question.
      left.keep({ ...left.edit, base: "" });
      await this.attach(left, target);
    }
    return left;
  }

  async look(): Promise<void> {
    const sights = () => JSON.stringify(this.all.map(({ sight }) => sight));
    const before = sights();
    for (const each of this.all) await each.look();
    if (this.#sessions.size > 0 && (await this.#isSaved())) for (const each of this.all) each.noteSaved();
    this.#write();
    if (sights() !== before) this.changed();
  }

  /** For when the workbook closes. Says where the texts are that were never run, if there are any. */
  rescue(): string | undefined {
    // An external editor may have saved its file again after that was removed.
    for (const store of this.hasPassword ? this.#stores : []) store.erase([]);
    const unsaved = this.all.filter((each) => each.isUnsaved);
    // Texts from an earlier time are still on disk, and the user has been told of them then.
    if (!unsaved.some(({ revision }) => revision > 0 || this.hasPassword)) return undefined;
    const [first, ...others] = unsaved;
    const sections = unsaved.map(({ label, edit }) => `# %% ${label}\n${edit.text}\n`);
    const text = first?.editor === "dialog" && others.length === 0 ? first.edit.text : sections.join("\n");
    if (this.hasPassword) return `The document has a password, so that text is in no file:\n\n${text}`;
    return `That text is in ${this.store.writeRescue(text)}`;
  }

  async #isSaved(): Promise<boolean> {
    return !(await this.session.document.model.as("util.XModifiable").isModified());
  }

  async #restore(draft: StoredDraft): Promise<void> {
    if (draft.file && !existsSync(draft.file.path)) return;
    const restored = this.add(draft, draft.key);
    const place = ((await this.#isSaved()) && draft.savedPlace) || draft.place;
    const target = await this.#storedTarget({ ...draft, place });
    if (target) await this.attach(restored, target);
  }

  /** Nothing has followed the cell meanwhile. So it must be at its address, with the same code and the same twins. */
  async #storedTarget({ place, label, base }: StoredDraft): Promise<Target | undefined> {
    const { session } = this;
    const { document } = session;
    if (place && "path" in place) return fileTarget(session, place.path);
    await document.refreshSheets();
    if (place) {
      const sheet = document.names.indexOf(place.sheetName);
      const target = sheet < 0 ? undefined : await CellTarget.at(session, { ...place.area, sheet });
      return target?.place.signature === place.signature ? target : undefined;
    }
    // What follows is a text of version 1, or for a new cell or module.
    if (label === "Start-up code") return fileTarget(session, STARTUP);
    if (!base) return undefined;
    const path = filePaths(session.snippets).find((each) => fileName(each) === label);
    if (path) return fileTarget(session, path);
    const area = areaIn(document, label, 0);
    const target = area && (await CellTarget.at(session, area));
    return target && !target.hasTwins && (await target.look(base)).code === base ? target : undefined;
  }

  #takeVersion1Text(store: DraftStore, label: string): void {
    store.takeVersion1Text(label, (draft) => {
      this.add(draft);
      this.#write();
    });
  }

  /** The texts stay in memory. */
  async #erase(): Promise<void> {
    const inUse = this.all.flatMap(({ file, isOpen }) => (file && isOpen ? dirname(file.path) : []));
    const { document, snippets, book } = this.session;
    await document.refreshSheets();
    function* likelyLabels() {
      yield* filePaths(snippets).map(fileName);
      for (const { position } of book?.sites ?? []) yield document.label(position);
      for (const sheet of document.names.keys())
        for (let row = 0; row < SEARCHED_ROWS; row++)
          for (let column = 0; column < SEARCHED_COLUMNS; column++) yield document.label({ sheet, row, column });
    }
    for (const store of this.#stores) {
      for (const label of store.labelsWithVersion1Text(likelyLabels())) this.#takeVersion1Text(store, label);
      store.erase(inUse);
    }
  }

  #write(): void {
    const kept = this.hasPassword ? [] : this.all.filter((each) => each.isUnsaved || each.file);
    try {
      this.store.write(kept.map((each) => each.stored));
    } catch (error) {
      // With a full disk the editors still have their texts, and must be able to run them.
      logFailure(error);
    }
  }

  /** It pauses for longer than it works, so that open editors never take most of Calc's time. */
  #lookSoon(): void {
    const { session } = this;
    if (this.#isLookDue || this.#sessions.size === 0) return;
    this.#isLookDue = true;
    const look = async () => {
      if (session.closed) return;
      if (session.book?.isBusy) return void setTimeout(() => session.document.host.later(look), BUSY_MS);
      this.#isLookDue = false;
      const started = performance.now();
      await this.look();
      this.#pausedUntil = performance.now() + 3 * (performance.now() - started);
    };
    setTimeout(() => session.document.host.later(look), Math.max(0, this.#pausedUntil - performance.now()));
  }
}
