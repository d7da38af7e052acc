/** One entry on the page; or text that has none, since its cell is new or gone. */
import type { Draft, Entry } from "../messages.ts";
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
  started(view: EntryView): void;
  next(view: EntryView): void;
  addBelow(view: EntryView): void;
  openTable(entry: Entry): void;
}

export class EntryView {
  entry?: Entry;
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
  #label: string;
  #proposeAgain?: () => Promise<string>;
  #asObject: boolean;
  #problem = "";
  #isInView = false;
  #shown = "";

  constructor(
    private readonly owner: EntryOwner,
    start: Omit<Draft, "key"> | Draft,
  ) {
    this.keeper = new DraftKeeper("key" in start ? start : undefined);
    [this.#base, this.#label, this.#asObject] = [start.base, start.label, start.asObject ?? true];
    this.#code.textContent = start.text;
    this.#output = new OutputView({
      openTable: () => this.entry && owner.openTable(this.entry),
      goToFailing: () => this.#mounted().goToFailing(),
    });
    this.element = element("section", "entry", this.#header, this.#warning, this.#code, this.#output.element);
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

  /** With none, its cell is gone. */
  update(entry: Entry | undefined): void {
    const old = this.entry;
    this.entry = entry;
    if (entry) [this.#label, this.#asObject] = [entry.label, entry.asObject ?? true];
    if (entry && !this.isSending) {
      const { base, text } = reconciled({ base: this.#base, text: this.text }, entry.code);
      this.#setText(text, !this.isUnsaved);
      this.#base = base;
    }
    if (entry !== old) this.#editor?.markFailing(this.isUnsaved ? undefined : entry?.failingLine);
    this.#render();
  }

  /** Editors are made only for the entries that come into view. */
  setInView(isInView: boolean): void {
    this.#isInView = isInView;
    if (isInView) this.#mounted();
    this.#render();
  }

  /** An address for a new cell, unless the user has typed one. `again` gives it anew, as the result above may have grown. */
  propose(label: string, again?: () => Promise<string>): void {
    if (!this.#label) this.#proposeAgain = again;
    this.#label ||= label;
    this.#shown = "";
    this.#render();
  }

  focus(): void {
    this.#mounted().focus();
    this.element.scrollIntoView({ block: "nearest" });
  }

  destroy(): void {
    this.#editor?.destroy();
    this.element.remove();
  }

  #mounted(): CodeEditor {
    if (this.#editor) return this.#editor;
    this.#editor = new CodeEditor(this.text, {
      place: () => ({ entry: this.entry?.id, label: this.#label }),
      hint: this.entry?.id === "startup.py" ? "Imports and functions for every cell" : "Shift+Enter runs it",
      edited: () => this.#render(),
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

  get #draft(): Omit<Draft, "key"> {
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
      const entry = await ask("run", { ...draft, label });
      this.#proposeAgain = undefined;
      if (!entry) throw new Error("The code is in the workbook, but its cell was not found.");
      // Calc may spell a reference otherwise.
      if (this.text === draft.text) this.#setText(entry.code, false);
      [this.#base, this.entry] = [entry.code, entry];
      this.#editor?.markFailing(entry.failingLine);
    });
    this.isSending = false;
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
    this.keeper.set(isUnsaved ? this.#draft : undefined);
    this.#editor?.setReadOnly(isReadOnly || Boolean(entry?.locked));
    this.#output.show(entry, this.#isInView);
    const state = isSending ? "running" : (entry?.state ?? "idle");
    const isInConflict = Boolean(entry && entry.code !== this.#base && !isSending);
    // Making the buttons anew would take the focus from them, and from the address.
    const about = entry
      ? [entry.label, entry.seconds, entry.asObject, entry.locked, isInConflict && entry.code, isUnsaved]
      : [];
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
    this.#warning.replaceChildren(...present(this.#warnings(isInConflict)));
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
      this.#render();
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
      else this.#asObject = asObject;
    };
    return [
      button("xl(…)", "Insert xl() for the cells selected in Calc", () => this.#try(insert)),
      isCell && kind,
      entry && isCell && button("+ Below", "Add a cell that runs after this one", () => this.owner.addBelow(this)),
      button(entry ? "Delete" : "Discard", "", () => this.#try(() => this.#remove())),
      run,
    ];
  }

  #warnings(isInConflict: boolean): Child[] {
    const { entry } = this;
    const isGone = !entry && this.#base !== "";
    const notes = [
      this.#problem,
      entry?.locked,
      isGone && "This text was for a cell that is gone. Run it at the address above, or discard it.",
    ];
    const said = notes.map((note) => note && element("p", "", note));
    if (!entry || !isInConflict) return said;
    const resolve = (text: string) => {
      this.#setText(text, true);
      [this.#base, this.#problem] = [entry.code, ""];
      this.#render();
    };
    return [
      element("p", "", "This was changed in Calc while you were editing. There it is now:"),
      element("pre", "", entry.code),
      button("Keep mine", "Running will then replace the code in Calc", () => resolve(this.text)),
      button("Take Calc's", "Ctrl+Z in the editor brings yours back", () => resolve(entry.code)),
    ];
  }

  async #remove(): Promise<void> {
    const { entry } = this;
    // Calc's Undo brings back a cell, but not a file or text that it never had.
    const isForGood = this.isUnsaved || (entry && entry.asObject === undefined);
    if (isForGood && !confirm(`Delete ${this.#label}? This cannot be undone.`)) return;
    if (entry) await ask("remove", { entry: entry.id, base: this.#base });
    this.#base = "";
    this.#setText("", true);
    this.update(entry && this.entry);
    if (!this.entry) this.destroy();
    this.owner.placed(this);
  }
}

const duration = (seconds: number) =>
  seconds < 1 ? `${Math.max(1, Math.round(seconds * 1000))} ms` : `${seconds.toFixed(1)} s`;
