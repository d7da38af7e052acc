/** One entry on the page; or text that has none, since its cell is new or gone. */
import type { Draft, Entry, KeptDraft, Snapshot } from "../messages.ts";
import { ask } from "./api.ts";
import { CodeEditor } from "./code-editor.ts";
import { button, type Child, element, present } from "./dom.ts";
import { DraftKeeper } from "./draft-keeper.ts";
import { reconciled } from "./entry-text.ts";
import { OutputView } from "./output-view.ts";

const STATE_WORDS = {
  done: "",
  idle: "",
  error: "failed",
  blocked: "needs a cell that failed",
  running: "running…",
  waiting: "waiting…",
};

export interface EntryOwner {
  isReadOnly(): boolean;
  /** Its text has been given an entry, or thrown away. */
  placed(view: EntryView): void;
  /** The engine has its latest text. */
  kept(): void;
  started(view: EntryView): void;
  next(view: EntryView): void;
  addBelow(view: EntryView): void;
  openTable(entry: Entry): void;
}

export class EntryView {
  isDestroyed = false;
  /** While a run is on its way, Calc's changes may be its own. */
  isSending = false;
  readonly keeper: DraftKeeper;
  readonly #header = element("div", "bar");
  readonly #warning = element("div", "warning");
  readonly #code = element("pre", "code");
  readonly #output: OutputView;
  readonly element: HTMLElement;
  #editor?: CodeEditor;
  #base: string;
  /** What its entry holds, if that is no longer the code that the unsaved text began from. */
  #changedCode?: string;
  #label: string;
  #proposeAgain?: () => Promise<string>;
  #asObject: boolean;
  #problem = "";
  #isInView = false;
  #shown = "";

  constructor(
    private readonly owner: EntryOwner,
    start: Draft,
    public entry?: Entry,
  ) {
    this.keeper = new DraftKeeper(owner.kept);
    [this.#base, this.#label, this.#asObject] = [start.base, start.label, start.asObject ?? true];
    this.#code.textContent = start.text;
    this.#output = new OutputView({
      openTable: () => this.entry && owner.openTable(this.entry),
      goToFailing: () => this.#mounted().goToFailing(),
    });
    this.element = element("section", "entry", this.#header, this.#warning, this.#code, this.#output.element);
    if (entry) this.#show(entry);
  }

  get text(): string {
    return this.#editor?.text ?? this.#code.textContent ?? "";
  }

  get output(): HTMLElement {
    return this.#output.element;
  }

  get label(): string {
    return this.#label;
  }

  get isUnsaved(): boolean {
    return this.entry ? this.text !== this.#base : this.text.trim() !== "";
  }

  /** It shows only its entry's code. */
  get isIdle(): boolean {
    return !this.isDestroyed && !this.isUnsaved && !this.isSending && !this.keeper.version;
  }

  get hasFocus(): boolean {
    return this.element.contains(document.activeElement);
  }

  /** Follows the workbook. Unsaved text goes to the entry that the engine names, which is none if its cell is gone. */
  update(kept: Pick<Snapshot, "drafts" | "revision">, entryOf: (id: string | undefined) => Entry | undefined): void {
    const { version, isKept } = this.keeper;
    const draft = kept.drafts.find(({ key }) => key === version?.key);
    const isCurrent = version && isKept && !this.isSending && kept.revision >= version.revision;
    const isEndedElsewhere = isCurrent && !draft;
    if (isCurrent && draft?.revision !== version.revision) this.take(draft);
    // Its entry does not have the references of such a text, so only the engine knows where they have moved.
    if (isCurrent && draft && (draft.isChanged || !draft.entry)) this.#rebase(draft.base, false);
    const isPlacedByDraft = draft && isKept && !this.isSending && this.isUnsaved;
    const entry = entryOf(isPlacedByDraft ? draft.entry : this.entry?.id);
    const isEmptied = this.entry ? !this.isUnsaved && !this.isSending : isEndedElsewhere;
    if (this.isDestroyed || (!entry && isEmptied)) {
      this.destroy();
      return;
    }
    if (entry && !this.isSending) this.#follow(entry, draft);
    this.#show(entry);
  }

  /** Editors are made only for the entries that come into view. */
  setInView(isInView: boolean): void {
    if (this.isDestroyed) return;
    this.#isInView = isInView;
    if (isInView) this.#mounted();
    this.#render();
  }

  /** An address for a new cell, unless the user has typed one. `again` gives it anew, as the result above may have grown. */
  propose(label: string, again?: () => Promise<string>): void {
    if (!this.#label) this.#proposeAgain = again;
    this.#label ||= label;
    this.#shown = "";
    this.#edited();
  }

  focus(): void {
    this.#mounted().focus();
    this.element.scrollIntoView({ block: "nearest" });
  }

  destroy(): void {
    // The answer to its removal may be yet to come, and must not bring the entry back.
    [this.isDestroyed, this.entry] = [true, undefined];
    this.#editor?.destroy();
    this.element.remove();
  }

  /** Shows the text of another tab or editor. With no `draft`, it has been run or discarded there. */
  take(draft: KeptDraft | undefined): void {
    this.keeper.take(draft);
    if (draft && !this.entry) {
      [this.#label, this.#asObject] = [draft.label, draft.asObject ?? true];
      [this.#proposeAgain, this.#shown] = [undefined, ""];
    }
    this.#base = draft?.base ?? this.#base;
    this.#setText(draft?.text ?? this.#base, true);
  }

  #follow(entry: Entry, draft: KeptDraft | undefined): void {
    const wasUnsaved = this.text !== this.#base;
    const now = wasUnsaved ? (draft?.code ?? this.#base) : entry.code;
    if (!wasUnsaved || !draft?.isChanged || this.text === now) this.#rebase(now, !wasUnsaved);
    this.#changedCode = draft?.isChanged && now !== this.#base ? now : undefined;
    if (wasUnsaved && this.text === this.#base) this.keeper.set(undefined);
  }

  #rebase(code: string, isUndoable: boolean): void {
    const { base, text } = reconciled({ base: this.#base, text: this.text }, code);
    this.#setText(text, isUndoable);
    this.#base = base;
  }

  #show(entry: Entry | undefined): void {
    const old = this.entry;
    this.entry = entry;
    if (entry) [this.#label, this.#asObject] = [entry.label, entry.asObject ?? true];
    if (entry !== old) this.#editor?.markFailing(this.isUnsaved ? undefined : entry?.failingLine);
    this.#render();
  }

  /** Only for what the user does in this tab. What Calc does, the engine knows first. */
  #edited(): void {
    this.keeper.set(this.isUnsaved ? this.#draft : undefined);
    this.#render();
  }

  #mounted(): CodeEditor {
    if (this.#editor) return this.#editor;
    this.#editor = new CodeEditor(this.text, {
      place: () => ({ entry: this.entry?.id, label: this.#label }),
      hint: this.entry?.id === "startup.py" ? "Imports and functions for every cell" : "Shift+Enter runs it",
      edited: () => this.#edited(),
      run: (thenNext) => void this.#run(thenNext),
    });
    this.#code.replaceWith(this.#editor.element);
    if (!this.isUnsaved) this.#editor.markFailing(this.entry?.failingLine);
    this.#render();
    return this.#editor;
  }

  #setText(text: string, isUndoable: boolean): void {
    if (this.#editor) this.#editor.replace(text, isUndoable);
    else if (text !== this.text) this.#code.textContent = text;
  }

  get #draft(): Draft {
    return { entry: this.entry?.id, label: this.#label, base: this.#base, text: this.text, asObject: this.#asObject };
  }

  async #run(thenNext: boolean): Promise<void> {
    if (this.isSending || this.owner.isReadOnly() || (!this.entry && !this.isUnsaved)) return;
    const draft = this.#draft;
    // Keys that are typed meanwhile are meant for the next cell.
    if (thenNext && this.entry) this.owner.next(this);
    this.isSending = true;
    this.owner.started(this);
    await this.#try(async () => {
      const label = (!draft.entry && (await this.#proposeAgain?.())) || draft.label;
      await this.keeper.settled();
      const entry = await ask("run", { ...draft, label, kept: this.keeper.version });
      this.#proposeAgain = undefined;
      if (!entry) throw new Error("The code is in the workbook, but its cell was not found.");
      // Calc may spell a reference otherwise.
      if (this.text === draft.text) this.#setText(entry.code, false);
      [this.#base, this.entry] = [entry.code, entry];
      this.#editor?.markFailing(entry.failingLine);
    });
    this.isSending = false;
    if (!this.#problem) this.#edited();
    this.owner.placed(this);
    if (thenNext && !draft.entry && this.entry) this.owner.next(this);
  }

  async #try(action: () => Promise<unknown>): Promise<void> {
    this.#problem = "";
    this.#render();
    await action().catch((error: Error) => (this.#problem = error.message));
    this.#render();
  }

  #render(): void {
    const { entry, isUnsaved, isSending } = this;
    const isReadOnly = this.owner.isReadOnly();
    this.#editor?.setReadOnly(isReadOnly || Boolean(entry?.locked));
    this.#output.show(entry, this.#isInView);
    const state = isSending ? "running" : (entry?.state ?? "idle");
    const changedCode = entry && isUnsaved && !isSending ? this.#changedCode : undefined;
    // Making the buttons anew would take the focus from them, and from the address.
    const about = entry ? [entry.label, entry.seconds, entry.asObject, entry.locked, changedCode, isUnsaved] : [];
    const shown = JSON.stringify([about, state, isReadOnly, this.#problem, Boolean(this.#editor)]);
    if (shown === this.#shown) return;
    this.#shown = shown;
    this.element.dataset.state = state;
    this.element.ariaLabel = entry?.label ?? "New cell";
    const seconds = entry?.seconds === undefined || state === "running" ? "" : duration(entry.seconds);
    const status = [STATE_WORDS[state], seconds].filter(Boolean).join(" · ");
    const actions = this.#editor && !isReadOnly ? this.#actions() : [];
    const unsaved = entry && isUnsaved && element("span", "unsaved", "not run yet");
    this.#header.replaceChildren(
      ...present([this.#address(), element("span", "status", status), unsaved, element("span", "actions", ...actions)]),
    );
    this.#warning.replaceChildren(...present(this.#warnings(changedCode)));
  }

  #address(): HTMLElement {
    const { entry } = this;
    if (entry && entry.asObject === undefined) return element("span", "address", entry.label);
    if (entry)
      return button(
        entry.label,
        "Go to this cell in Calc",
        () => this.#try(() => ask("goTo", { entry: entry.id })),
        "address link",
      );
    const input = Object.assign(element("input", "address"), { value: this.#label, ariaLabel: "Address" });
    input.oninput = () => {
      [this.#label, this.#proposeAgain] = [input.value, undefined];
      this.#edited();
    };
    return input;
  }

  #actions(): Child[] {
    const { entry } = this;
    const isCell = entry ? entry.asObject !== undefined : !this.#label.startsWith("module");
    const run = button("Run", "Shift+Enter runs it and goes on, Ctrl+Enter stays", () => this.#run(false), "run");
    if (entry?.locked) return [run];
    const insert = async () => this.#mounted().insert(await ask("selection", this.#draft));
    const kind = element("select", "", new Option("Object"), new Option("Values"));
    Object.assign(kind, {
      selectedIndex: this.#asObject ? 0 : 1,
      ariaLabel: "Show in Calc as",
      title: "Show in Calc as",
    });
    kind.onchange = () => {
      const asObject = kind.selectedIndex === 0;
      if (entry) void this.#try(() => ask("showAs", { entry: entry.id, asObject }));
      else {
        this.#asObject = asObject;
        this.#edited();
      }
    };
    return [
      button("xl(…)", "Insert xl() for the cells selected in Calc", () => this.#try(insert)),
      isCell && kind,
      entry && isCell && button("+ Below", "Add a cell that runs after this one", () => this.owner.addBelow(this)),
      button(entry ? "Delete" : "Discard", "", () => this.#try(() => this.#remove())),
      run,
    ];
  }

  #warnings(changedCode: string | undefined): Child[] {
    const { entry } = this;
    const isGone = !entry && this.#base !== "";
    const notes = [
      this.#problem,
      entry?.locked,
      isGone &&
        "This text was for a cell that is gone, or that cannot be told from others. Run it at the address above, or discard it.",
    ];
    const said = notes.map((note) => note && element("p", "", note));
    if (changedCode === undefined) return said;
    const resolve = (text: string) => {
      this.#setText(text, true);
      [this.#base, this.#changedCode, this.#problem] = [changedCode, undefined, ""];
      this.#edited();
    };
    return [
      element("p", "", "This was changed in Calc, or in another editor, while you were editing. It is now:"),
      element("pre", "", changedCode),
      button("Keep mine", "Running will then replace the code in Calc", () => resolve(this.text)),
      button("Take Calc's", "Ctrl+Z in the editor brings yours back", () => resolve(changedCode)),
    ];
  }

  async #remove(): Promise<void> {
    const { entry } = this;
    // Calc's Undo brings back a cell, but not a file or text that it never had.
    const isForGood = this.isUnsaved || (entry && entry.asObject === undefined);
    if (isForGood && !confirm(`Delete ${this.#label}? This cannot be undone.`)) return;
    if (entry) await ask("remove", { entry: entry.id, base: this.#base });
    this.keeper.set(undefined);
    this.destroy();
    this.owner.placed(this);
  }
}

const duration = (seconds: number) =>
  seconds < 1 ? `${Math.max(1, Math.round(seconds * 1000))} ms` : `${seconds.toFixed(1)} s`;
