/** The editor's window: one for each cell or file that is being edited. */

import type { Coming } from "../../notebook/looks.ts";
import { readStore, updateStore } from "../../platform/store.ts";
import { dispatch } from "../../sheet/dispatch.ts";
import { listener } from "../../uno/listener.ts";
import { short } from "../../uno/types.ts";
import { callForSelection } from "../../workbook/code-editing.ts";
import { type Draft, draftFor } from "../../workbook/drafts.ts";
import type { Session } from "../../workbook/session.ts";
import { PROTOCOL } from "../commands.ts";
import { ReportView } from "../report-view.ts";
import { ask, type Box, type Control, Dialog, parentOf } from "../widgets.ts";
import { CodeBox } from "./code-box.ts";
import type { Target } from "./targets.ts";

const HINT = "Ctrl+Enter runs. Tab completes. Ctrl+R inserts the cells that are selected in the sheet.";
const DRAFT_DELAY_MS = 300;

/** In lines of text. */
type Size = { width: number; height: number };

export class Editor {
  #box!: CodeBox;
  #status!: ReportView;
  #asValues?: Control;
  #toLine!: Control;
  #size?: Size;
  #stored = { code: "", asObject: true };
  #draftTimer?: NodeJS.Timeout;
  #hasRun = false;
  /** The code of such a document stays off the disk. It cannot be asked once it is closing. */
  #hasPassword = false;

  private constructor(
    private readonly session: Session,
    readonly target: Target,
    readonly dialog: Dialog,
    private readonly draft: Draft,
  ) {}

  static async open(session: Session, target: Target, closed: () => void): Promise<Editor> {
    const [{ code, asObject }, name] = [await target.read(), await target.name()];
    const { width = 0, height = 0 } = readStore<Size>("editor");
    const size = [width >= 30 ? width : 52, height >= 16 ? height : 27] as const;
    const dialog = await Dialog.create(await parentOf(session), `Python: ${name}`, ...size);
    const editor = new Editor(session, target, dialog, await draftFor(session, name));
    editor.#stored = { code: tidy(code), asObject: asObject ?? true };
    editor.#hasPassword = await session.document.hasPassword();
    await editor.#build(asObject !== undefined, closed);
    // It is ready by the time that the user has typed a line.
    session.book?.warmUp(["pandas"]);
    return editor;
  }

  /** Shows how the last run went. */
  async refresh(): Promise<void> {
    if (!this.#hasRun || this.dialog.closed) return;
    await this.#status.show((await this.target.status()) || HINT);
    const line = await this.target.failingLine();
    await this.#toLine.set({ Label: line ? `Go to ~Line ${line}` : "Go to ~Line", Enabled: Boolean(line) });
  }

  /** False if the user wants to go on editing. */
  async mayClose(mayCancel = true): Promise<boolean> {
    if (!(await this.#isDirty())) return true;
    const question = `The editor holds changes to ${await this.target.name()} that have not been run. Keep and run them?`;
    const keep = await ask(await this.dialog.asParent(), question, { cancel: mayCancel, safe: true });
    if (keep === false) this.#stored = await this.#contents();
    if (keep) return this.#run();
    return keep === false || !mayCancel;
  }

  /** For when the document goes without asking. Says where the unsaved text is, if there was any. */
  async rescue(): Promise<string | undefined> {
    const [dirty, text, isSecret] = [await this.#isDirty(), await this.#box.text(), this.#hasPassword];
    if (dirty && !isSecret) this.draft.write(text);
    this.dialog.onClosed = () => this.#box.close();
    await this.dialog.close(true);
    if (!dirty) return undefined;
    return isSecret
      ? `The document has a password, so that text is in no file:\n\n${text}`
      : `That text is in ${this.draft.path}`;
  }

  async #build(isCell: boolean, closed: () => void): Promise<void> {
    const { dialog, session } = this;
    const restored = this.draft.read();
    let rearrange = async () => {};
    this.#box = await CodeBox.create(dialog, session.document.host, restored ?? this.#stored.code, {
      run: () => this.#run(),
      close: () => dialog.close(),
      insertSelection: () => this.#insertSelection(),
      changed: () => this.#keepDraft(),
      rearrange: () => rearrange(),
      complete: (path, keys) => this.#complete(path, keys),
    });
    this.#status = await ReportView.inside(dialog);
    await this.#status.show(restored === undefined ? HINT : "This text was restored: it had not been run.");
    const radio = (Label: string, on: boolean) => dialog.add("RadioButton", { Label, State: short(Number(on)) });
    const choices = isCell
      ? [await radio("~Object", this.#stored.asObject), await radio("~Values", !this.#stored.asObject)]
      : [];
    this.#asValues = choices[1];
    // The keys of the editor work only in its box.
    const itemStateChanged = () => session.document.host.later(async () => dialog.closed || this.#box.control.focus());
    for (const { view } of choices)
      await view.as("awt.XRadioButton").addItemListener(await listener(["awt.XItemListener"], { itemStateChanged }));
    const toLine = async () => this.#box.selectLine((await this.target.failingLine()) ?? 1);
    this.#toLine = await dialog.button("Go to ~Line", toLine, { Enabled: false });
    const buttons = [
      this.#toLine,
      await dialog.button("~Notebook", () => dispatch(session.document, `${PROTOCOL}notebook?${session.id}`)),
      await dialog.button("~Insert Cells", () => this.#insertSelection()),
      await dialog.button("~Run", () => this.#run().then(() => this.#box.control.focus())),
      await dialog.button("~Close", () => dialog.close()),
    ];
    const { unit } = dialog;
    rearrange = await dialog.layout((width, height) => {
      const [margin, list] = [unit / 2, this.#box.offer ? 13 * unit : 0];
      const output = Math.max(5.5 * unit, 0.28 * height);
      const code = height - output - 3.5 * unit;
      this.#size = { width: Math.round(width / unit), height: Math.round(height / unit) };
      return [
        [this.#box.control, [margin, margin, width - unit - list, code - margin]],
        [this.#box.list, [width - margin - list, margin, list, code - margin]],
        ...this.#status.boxes([margin, code + margin, width - unit, output]),
        ...choices.map((choice, i): [Control, Box] => [
          choice,
          [margin + i * 5 * unit, height - 2.25 * unit, 5 * unit, 1.5 * unit],
        ]),
        ...dialog.buttonRow(buttons, width, height, Math.min(7.5, (width / unit - 11) / buttons.length - 0.5)),
      ];
    });
    dialog.mayClose = () => this.mayClose();
    dialog.onClosed = () => {
      clearTimeout(this.#draftTimer);
      this.draft.discard();
      this.#keepSize();
      closed();
      return this.#box.close();
    };
    await dialog.show();
    await this.#box.focusAtEnd();
    this.#hasRun = restored === undefined && this.#stored.code !== "";
    await this.refresh();
  }

  async #contents(): Promise<{ code: string; asObject: boolean }> {
    return { code: await this.#box.text(), asObject: !(await this.#asValues?.get<number>("State")) };
  }

  async #isDirty(): Promise<boolean> {
    const { code, asObject } = await this.#contents();
    return code !== this.#stored.code || (asObject !== this.#stored.asObject && code !== "");
  }

  async #run(): Promise<boolean> {
    await this.#follow();
    const contents = await this.#contents();
    try {
      if (!(await this.target.write(contents.code.trimEnd(), contents.asObject, await this.dialog.asParent())))
        return false;
    } catch (error) {
      await this.#status.show(`Nothing was changed. ${(error as Error).message}`);
      return false;
    }
    this.#stored = contents;
    this.#hasRun = true;
    this.draft.discard();
    await this.refresh();
    return true;
  }

  #keepSize(): void {
    try {
      updateStore<Size>("editor", this.#size ?? {});
    } catch {
      // The next editor then has the usual size.
    }
  }

  #keepDraft(): void {
    const { document } = this.session;
    clearTimeout(this.#draftTimer);
    const keep = async () => {
      if (this.dialog.closed) return;
      this.#hasPassword = await document.hasPassword();
      if (!this.#hasPassword && (await this.#isDirty())) this.draft.write(await this.#box.text());
      else this.draft.discard();
    };
    this.#draftTimer = setTimeout(() => this.dialog.closed || document.host.later(keep), DRAFT_DELAY_MS);
  }

  async #insertSelection(): Promise<void> {
    await this.#follow();
    await this.#box.insert(await callForSelection(this.session.document, (await this.target.spot())?.sheet));
  }

  /** The cells that the code reads may have moved. */
  async #follow(): Promise<void> {
    const text = await this.#box.text();
    const now = await this.target.follow(text);
    if (now === text) return;
    if (text === this.#stored.code) this.#stored.code = now;
    await this.#box.setText(now);
  }

  async #complete(path: string[], keys: boolean): Promise<Coming<string[]>> {
    return { answer: this.session.book?.completions(await this.target.spot(), path, keys) ?? Promise.resolve([]) };
  }
}

/** The control has no tab stops that match Python's. */
function tidy(code: string): string {
  return code.replace(/\r\n?/g, "\n").replace(/^\t+/gm, (tabs) => "    ".repeat(tabs.length));
}
