/** The editor's window: one for each cell or file that is being edited. */

import type { Coming } from "../../notebook/looks.ts";
import { readStore, updateStore } from "../../platform/store.ts";
import { corner } from "../../sheet/area.ts";
import { dispatch } from "../../sheet/dispatch.ts";
import { set } from "../../uno/helpers.ts";
import { listener } from "../../uno/listener.ts";
import { short } from "../../uno/types.ts";
import { callForSelection } from "../../workbook/code-editing.ts";
import { type EditSession, followed } from "../../workbook/editing/edit-session.ts";
import type { Edit } from "../../workbook/editing/target.ts";
import type { Session } from "../../workbook/session.ts";
import { PROTOCOL } from "../commands.ts";
import { ReportView } from "../report-view.ts";
import { ask, type Box, type Control, Dialog, parentOf } from "../widgets.ts";
import { CodeBox } from "./code-box.ts";
import { lastRunOf } from "./last-run.ts";
import { writeOrAsk } from "./write-or-ask.ts";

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
  /** The code that the text in the box began from, with the references as the box has them. */
  #base: string;
  /** What Object and Values were set to then. */
  #asObject: boolean;
  #title = "";
  #draftTimer?: NodeJS.Timeout;
  #hasRun = false;
  #isDiscarded = false;

  private constructor(
    private readonly session: Session,
    readonly editing: EditSession,
    readonly dialog: Dialog,
  ) {
    [this.#base, this.#asObject] = [editing.edit.base, editing.sight.asObject ?? true];
  }

  static async open(session: Session, editing: EditSession, closed: () => void): Promise<Editor> {
    const { width = 0, height = 0 } = readStore<Size>("editor");
    const size = [width >= 30 ? width : 52, height >= 16 ? height : 27] as const;
    const dialog = await Dialog.create(await parentOf(session), `Python: ${editing.label}`, ...size);
    const editor = new Editor(session, editing, dialog);
    await editor.#build(closed);
    // It is ready by the time that the user has typed a line.
    session.book?.warmUp(["pandas"]);
    return editor;
  }

  /** Shows where the cell is, and how its last run went. */
  async refresh(): Promise<void> {
    if (this.dialog.closed) return;
    const { standing } = await this.editing.look();
    const title = `Python: ${this.editing.label}${standing === "same" ? "" : ` (${standing})`}`;
    if (title !== this.#title) await set(await this.dialog.container.getModel(), { Title: title });
    this.#title = title;
    if (!this.#hasRun) return;
    const { status, line } = await lastRunOf(this.session, this.editing);
    await this.#status.show(status || HINT);
    await this.#toLine.set({ Label: line ? `Go to ~Line ${line}` : "Go to ~Line", Enabled: Boolean(line) });
  }

  /** False if the user wants to go on editing. */
  async mayClose(mayCancel = true): Promise<boolean> {
    if (!(await this.#isDirty())) return true;
    const question = `The editor holds changes to ${this.editing.label} that have not been run. Keep and run them?`;
    const keep = await ask(await this.dialog.asParent(), question, { cancel: mayCancel, safe: true });
    this.#isDiscarded = keep === false;
    if (keep) return this.#write();
    return keep === false || !mayCancel;
  }

  /** For when the document goes without asking. Unsaved text stays in its session. */
  async release(): Promise<void> {
    if (this.#isDiscarded || !(await this.#isDirty())) return this.dialog.close(true);
    const edit = await this.#edit();
    this.editing.isOpen = false;
    this.editing.keep(edit);
    this.dialog.onClosed = () => this.#box.close();
    await this.dialog.close(true);
  }

  async #build(closed: () => void): Promise<void> {
    const { dialog, session, editing } = this;
    const isRestored = editing.isUnsaved;
    const asObject = editing.edit.asObject ?? this.#asObject;
    let rearrange = async () => {};
    this.#box = await CodeBox.create(dialog, session.document.host, tidy(editing.edit.text), {
      run: () => this.#run(),
      close: () => dialog.close(),
      insertSelection: () => this.#insertSelection(),
      changed: () => this.#keepDraft(),
      rearrange: () => rearrange(),
      complete: (path, keys) => this.#complete(path, keys),
    });
    this.#status = await ReportView.inside(dialog);
    await this.#status.show(isRestored ? "This text was restored: it had not been run." : HINT);
    const radio = (Label: string, on: boolean) => dialog.add("RadioButton", { Label, State: short(Number(on)) });
    const choices = editing.path ? [] : [await radio("~Object", asObject), await radio("~Values", !asObject)];
    this.#asValues = choices[1];
    // The keys of the editor work only in its box.
    const itemStateChanged = () => session.document.host.later(async () => dialog.closed || this.#box.control.focus());
    for (const { view } of choices)
      await view.as("awt.XRadioButton").addItemListener(await listener(["awt.XItemListener"], { itemStateChanged }));
    const toLine = async () => this.#box.selectLine((await lastRunOf(session, editing)).line ?? 1);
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
      editing.close();
      this.#keepSize();
      closed();
      return this.#box.close();
    };
    await dialog.show();
    await this.#box.focusAtEnd();
    this.#hasRun = !isRestored && this.#base !== "";
    await this.refresh();
  }

  /** A choice of Object or Values that the user has not touched leaves a cell with code as it is. */
  async #edit(): Promise<Edit> {
    const asObject = !(await this.#asValues?.get<number>("State"));
    const isChosen = asObject !== this.#asObject || this.#base === "" || this.editing.sight.standing !== "same";
    return { base: this.#base, text: await this.#box.text(), asObject: isChosen ? asObject : undefined };
  }

  async #isDirty(): Promise<boolean> {
    const { base, text, asObject = this.#asObject } = await this.#edit();
    return text.trimEnd() !== tidy(base).trimEnd() || (asObject !== this.#asObject && text !== "");
  }

  async #run(): Promise<void> {
    await this.#write();
    if (!this.dialog.closed) await this.#follow();
  }

  /** The box keeps its references as they are, and the cell gets them as they have moved. */
  async #write(): Promise<boolean> {
    const sight = await this.editing.look();
    const typed = await this.#edit();
    const edit = followed(typed, sight);
    const text = edit.text.trimEnd();
    try {
      await writeOrAsk(this.session, this.editing, { ...edit, text }, await this.dialog.asParent());
    } catch (error) {
      this.#hasRun = false;
      await this.#status.show(`Nothing was changed. ${(error as Error).message}`);
      return false;
    }
    [this.#base, this.#asObject, this.#hasRun] = [typed.text.trimEnd(), edit.asObject ?? this.#asObject, true];
    this.editing.keep({ base: text, text });
    // The user may have typed on meanwhile.
    this.#keepDraft();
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
    this.#isDiscarded = false;
    const keep = async () => {
      if (this.dialog.closed) return;
      this.editing.keep((await this.#isDirty()) ? await this.#edit() : { base: this.#base, text: this.#base });
    };
    this.#draftTimer = setTimeout(() => this.dialog.closed || document.host.later(keep), DRAFT_DELAY_MS);
  }

  async #insertSelection(): Promise<void> {
    const { area } = await this.editing.look();
    await this.#follow(await callForSelection(this.session.document, area?.sheet));
  }

  /** Shows the references as they were at the last look, since their cells may have moved. `inserted` goes to the caret. */
  async #follow(inserted?: string): Promise<void> {
    const { sight } = this.editing;
    const moved = (text: string) => followed({ base: this.#base, text }, sight);
    const takeMoved = (text: string) => {
      const edit = moved(text);
      this.#base = edit.base;
      return edit.text;
    };
    const text = await this.#box.text();
    if (moved(text).text !== text) return this.#box.changeStrings(takeMoved, inserted);
    takeMoved(text);
    if (inserted) await this.#box.insert(inserted);
  }

  async #complete(path: string[], keys: boolean): Promise<Coming<string[]>> {
    const { area } = this.editing.sight;
    return { answer: this.session.book?.completions(area && corner(area), path, keys) ?? Promise.resolve([]) };
  }
}

/** The control has no tab stops that match Python's. */
function tidy(code: string): string {
  return code.replace(/^\t+/gm, (tabs) => "    ".repeat(tabs.length));
}
