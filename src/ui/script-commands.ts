/** Python > Run Script and Insert Button, and what is on screen while a script runs and afterwards. */
import { insertButton } from "../automation/buttons.ts";
import { type ScriptResult, Scripts } from "../automation/scripts.ts";
import type { Defined } from "../cells/functions.ts";
import type { ScriptReport } from "../web/messages.ts";
import type { Session } from "../workbook/session.ts";
import { PROTOCOL } from "./commands.ts";
import { ReportView } from "./report-view.ts";
import { type Control, Dialog, infobar, parentOf } from "./widgets.ts";

/** A quick script shows no progress. */
const PROGRESS_AFTER_MS = 500;
const PROGRESS_EVERY_MS = 200;
const NO_SCRIPTS = `This workbook has no script yet. Write one in Python > Start-up Code and Modules:

@calc.script
def tidy(book):
    book.selection.value = "Hello"`;

const lastLine = (printed: string) =>
  printed
    .trimEnd()
    .split(/[\r\n]/)
    .at(-1)
    ?.slice(0, 300) ?? "";

const withAftermath = ({ problem, isRestored }: ScriptResult) =>
  problem &&
  `${problem}\n\n${isRestored ? "The workbook is as it was." : "Some of its changes remain. Edit > Undo has them."}`;

export class ScriptCommands {
  readonly scripts: Scripts;
  #progress?: { dialog: Dialog; line: Control };
  #failure?: Dialog;

  /** `opened` is told of each dialog, to close it with the document. */
  constructor(
    private readonly session: Session,
    private readonly opened: (dialog: Dialog) => void,
  ) {
    this.scripts = new Scripts(session);
  }

  /** With a window it returns at once. With none, it throws if the script fails. */
  async run(name: string): Promise<{ report: Promise<ScriptReport> }> {
    const { session, scripts } = this;
    const { result } = await scripts.start(name);
    const report = result.then((outcome) => ({ printed: outcome.printed, problem: withAftermath(outcome) }));
    if (!(await session.document.hasWindow())) {
      const { problem } = await report;
      if (problem) throw new Error(problem);
      return { report };
    }
    await this.#failure?.close();
    const { running } = scripts;
    const follow = () =>
      this.#later(async () => {
        if (!running || scripts.running !== running) return;
        await this.#showProgress(running.name, running.printed);
        setTimeout(follow, PROGRESS_EVERY_MS);
      });
    setTimeout(follow, PROGRESS_AFTER_MS);
    void result.then((outcome) => this.#later(() => this.#showResult(name, outcome)));
    return { report };
  }

  chooseAndRun(): Promise<void> {
    return this.#choose("Run Script", "~Run", ({ name }) => this.run(name));
  }

  chooseForButton(): Promise<void> {
    return this.#choose("Insert Button", "~Insert", ({ name }) => {
      const words = name.replaceAll("_", " ").trim();
      const label = words.charAt(0).toUpperCase() + words.slice(1);
      return insertButton(this.session, label, `${PROTOCOL}script/${encodeURIComponent(name)}`);
    });
  }

  async #choose(title: string, verb: string, use: (script: Defined) => Promise<unknown>): Promise<void> {
    const scripts = await this.scripts.all();
    if (scripts.length === 0) throw new Error(NO_SCRIPTS);
    const dialog = await Dialog.create(await parentOf(this.session), title, 30, 20);
    this.opened(dialog);
    const about = await dialog.textView(scripts[0]?.documentation, true);
    const list = await dialog.list((index) => about.set({ Text: scripts[index]?.documentation ?? "" }));
    const accept = async () => {
      const script = scripts[await list.selectedIndex()];
      if (script) await use(script).then(() => dialog.close());
    };
    const buttons = [
      await dialog.button(verb, accept, { DefaultButton: true }),
      await dialog.button("~Cancel", () => dialog.close()),
    ];
    const names = scripts.map(({ name }) => name);
    await list.setItems(names, 0);
    const { unit } = dialog;
    await dialog.layout((width, height) => [
      [list, [unit / 2, unit / 2, width - unit, height - 10 * unit]],
      [about, [unit / 2, height - 9 * unit, width - unit, 6 * unit]],
      ...dialog.buttonRow(buttons, width, height),
    ]);
    await dialog.show();
    await list.focus();
  }

  /** A dialog, because the document's own window takes no input once the script has changed something. */
  async #showProgress(name: string, printed: string): Promise<void> {
    if (!this.#progress) {
      const dialog = await Dialog.create(await parentOf(this.session), `Running ${name}`, 26, 7);
      this.opened(dialog);
      const line = await dialog.label();
      const stop = await dialog.button("~Stop", async () => this.scripts.stop());
      dialog.onClosed = () => this.#progress && this.scripts.stop();
      const { unit } = dialog;
      await dialog.layout((width, height) => [
        [line, [unit / 2, unit / 2, width - unit, height - 3.5 * unit]],
        ...dialog.buttonRow([stop], width, height),
      ]);
      this.#progress = { dialog, line };
      await dialog.show();
    }
    await this.#progress?.line.set({ Label: lastLine(printed) || `The script ${name} is running…` });
  }

  async #showResult(name: string, result: ScriptResult): Promise<void> {
    const { session } = this;
    const { printed, wasStopped } = result;
    const problem = withAftermath(result);
    const progress = this.#progress;
    this.#progress = undefined;
    await progress?.dialog.close();
    const news = wasStopped ? `${name} was stopped. The workbook is as it was.` : !problem && lastLine(printed);
    await infobar(session, "script", news || undefined);
    if (!problem || wasStopped) return;
    const dialog = await Dialog.create(await parentOf(session), `${name} failed`, 44, 20);
    this.#failure = dialog;
    this.opened(dialog);
    const text = await ReportView.inside(dialog);
    await text.show(printed ? `${problem}\n\nPrinted:\n${printed}` : problem);
    const close = await dialog.button("~Close", () => dialog.close(), { DefaultButton: true });
    const { unit } = dialog;
    await dialog.layout((width, height) => [
      ...text.boxes([unit / 2, unit / 2, width - unit, height - 3.5 * unit]),
      ...dialog.buttonRow([close], width, height),
    ]);
    await dialog.show();
    await close.focus();
  }

  #later(task: () => Promise<void>): void {
    this.session.document.host.later(async () => this.session.closed || task());
  }
}
