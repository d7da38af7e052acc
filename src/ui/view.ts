/** All that is on screen for one document, and the commands that act on it. */

import type * as uno from "libreoffice-unotypes";
import type { AllCode } from "../cells/all-code.ts";
import { packageBehind } from "../kernel/packages.ts";
import type { Failure } from "../notebook/values.ts";
import { controllersOf } from "../sheet/dispatch.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { byName } from "../uno/helpers.ts";
import { freeze, remove, showAs } from "../workbook/cell-commands.ts";
import { hasFailed, statusesOf } from "../workbook/cell-status.ts";
import { NOT_RUN } from "../workbook/code-guard.ts";
import { type Draft, draftFor } from "../workbook/drafts.ts";
import type { Target } from "../workbook/editing/target.ts";
import { endsSave, hasSavedItself } from "../workbook/saving.ts";
import { goTo, selectedCell, selectedPythonCells } from "../workbook/selection.ts";
import type { Session } from "../workbook/session.ts";
import type { Command } from "./commands.ts";
import { Editors } from "./editor/editors.ts";
import { watchEmptyCalls } from "./editor/empty-calls.ts";
import { showModules } from "./editor/modules-dialog.ts";
import { targetFor } from "./editor/targets.ts";
import { showDoctor } from "./environment/doctor-dialog.ts";
import { EnvironmentDialog } from "./environment/environment-dialog.ts";
import { agreedMatch, agreesToInstall } from "./environment/environment-questions.ts";
import { PackageBar } from "./environment/package-bar.ts";
import { helpCommand } from "./help-command.ts";
import type { NotebookCommand } from "./notebook-command.ts";
import { Panel } from "./panel.ts";
import { Progress } from "./progress.ts";
import type { ScriptCommands } from "./script-commands.ts";
import { Interception } from "./spills/interception.ts";
import { type Tip, takeTip } from "./tips.ts";
import {
  isMeantToRun,
  offerTrustedFolder,
  removeLeftovers,
  showApprovals,
  showReview,
  showTrustBar,
  trustBarOf,
  trustFolder,
} from "./trust-dialogs.ts";
import { WarningBar } from "./warning-bar.ts";
import { type Dialog, infobar, parentOf, tell } from "./widgets.ts";

export class View {
  readonly interception: Interception;
  readonly #editors: Editors;
  #panels: Panel[] = [];
  readonly #dialogs: Dialog[] = [];
  readonly #progress: Progress;
  /** What the trust bar said last. One that the user has closed comes back only with other words. */
  #trustText?: string;
  #isTrustBarWanted = false;
  #watchesTyping = false;
  #offeredFolder = false;
  #refreshing = false;
  readonly #told = new Set<string>();
  readonly #packages: PackageBar;
  readonly #warnings: WarningBar;
  #packageFailed = false;
  #tip?: Tip;
  readonly #unshown: (() => Promise<void>)[] = [];
  #notebook?: NotebookCommand;
  #scripts?: ScriptCommands;
  #holdsLiveCells = false;
  #environment?: EnvironmentDialog;
  #unsavedCode?: { draft: Draft; code: string };

  constructor(
    private readonly session: Session,
    private readonly environmentChanged: () => Promise<void>,
  ) {
    this.interception = new Interception(session);
    this.#editors = new Editors(session, () => this.changed());
    this.#progress = new Progress(session);
    this.#warnings = new WarningBar(session);
    this.#packages = new PackageBar(session, (text, buttons) => this.#bar("packages", text, buttons, true));
  }

  /** `script` names the script for the command of that name. */
  async perform(command: Command, script?: string): Promise<void> {
    const { session } = this;
    const { host } = session.document;
    const onSelected = async (use: (target: Target) => Promise<unknown>) => {
      const cell = await selectedCell(session.document);
      if (!cell) throw new Error("Select a cell first.");
      await use(await targetFor(session, cell));
    };
    const pythonCells = async () => {
      const cells = await selectedPythonCells(session.document);
      if (cells.length === 0) throw new Error("Select a cell with a Python formula first.");
      return cells;
    };
    const run = async (mode: "trusted" | "confined") => {
      if (!(await isMeantToRun(session))) return;
      const all = await session.guard.allCode();
      await session.run(mode, all);
      await this.#updateTrustBar(all);
    };
    const actions: Record<Command, () => Promise<unknown>> = {
      edit: () => onSelected((target) => this.#editors.openDialog(target)),
      notebook: async () => (await this.#startNotebook()).open(),
      "notebook-address": async () => this.#dialogs.push(await (await this.#startNotebook()).showAddress()),
      "edit-outside": () => onSelected((target) => this.#editors.openOutside(target)),
      expand: async () => showAs(session, await pythonCells(), false),
      collapse: async () => showAs(session, await pythonCells(), true),
      freeze: async () => freeze(session, await pythonCells()),
      delete: async () => remove(session, await pythonCells()),
      script: () => this.#withScripts<unknown>((commands) => (script ? commands.run(script) : commands.chooseAndRun())),
      button: () => this.#withScripts((commands) => commands.chooseForButton()),
      stop: () => this.#stop(),
      "pause-live": () => this.#holdLiveCells(!this.#holdsLiveCells),
      rerun: async () => {
        const { book } = session;
        if (!book) return showTrustBar(session);
        const sites = [];
        for (const cell of await pythonCells()) sites.push(...(await book.sitesIn(cell)));
        return book.rerun(sites);
      },
      restart: () => (session.book ? this.restart() : showTrustBar(session)),
      panel: () => this.#showPanel(),
      failure: async () => {
        const { book, document } = session;
        const failed = book && (await statusesOf(document, book.status, book.sites)).find(hasFailed);
        if (failed) await goTo(document, failed.site.position);
        await this.#showPanel();
      },
      modules: async () => this.#dialogs.push(await showModules(session, (target) => this.#editors.openDialog(target))),
      review: async () => this.#dialogs.push(await showReview(session, (chosen) => this.perform(chosen))),
      approvals: async () => this.#dialogs.push(await showApprovals(await parentOf(session))),
      "trust-folder": () => trustFolder(session),
      trust: () => run("trusted"),
      confine: () => run("confined"),
      tidy: () => removeLeftovers(session),
      environment: () => this.#showEnvironment(),
      install: () => this.#install(),
      match: () => this.#match(),
      values: async () => (await import("./export-command.ts")).valuesCommand(session),
      export: async () => (await import("./export-command.ts")).exportCommand(session),
      jupyter: async () => (await import("./export-command.ts")).jupyterCommand(session),
      convert: async () => {
        const news = await (await import("../interop/foreign.ts")).convertForeign(session, false);
        await tell(await parentOf(session), news ?? "There are no LibrePythonista or LibrePy cells.");
      },
      doctor: async () => this.#dialogs.push(await showDoctor(await parentOf(session), host)),
      help: () => helpCommand(session),
    };
    try {
      await actions[command]();
    } catch (error) {
      if (!(await session.document.hasWindow())) throw error;
      await tell(await parentOf(session), (error as Error).message, "error");
    }
  }

  async createPanel(url: string, frame: uno.frame_XFrame, parent: uno.awt_XWindow): Promise<uno.ui_XUIElement> {
    const { panel, element } = await Panel.create(this.session, url, frame, parent);
    this.#panels = [...this.#panels.filter((each) => !each.closed), panel];
    return element;
  }

  async event(name: string): Promise<void> {
    const { session } = this;
    this.#notebook?.page.changed();
    await this.#editors.event(name);
    if (name === "OnUnload") this.#notebook?.close();
    if (name === "OnUnload") await this.interception.stop();
    if (name === "OnPrepareUnload" || name === "OnUnload") await this.#scripts?.scripts.abort();
    if (name === "OnUnload") this.#scripts?.scripts.close();
    if (endsSave(name)) await this.#scripts?.scripts.afterSave(hasSavedItself(name));
    if (name === "OnViewCreated") for (const show of this.#unshown.splice(0)) this.#later(show);
    if (name === "OnViewCreated" && this.#warnings.isOutdated) this.#refresh();
    if (name === "OnViewCreated" && (this.#trustText || this.#isTrustBarWanted)) {
      [this.#trustText, this.#isTrustBarWanted] = [undefined, false];
      this.blocked();
    } else if (name === "OnPrepareUnload") {
      for (const editor of this.#editors.dialogs) await editor.mayClose(false);
    } else if (name === "OnViewClosed" || name === "OnUnload") await this.#closeAll(name === "OnUnload");
    else if (hasSavedItself(name) && !this.#offeredFolder && !session.snippets.isEmpty) {
      this.#offeredFolder = true;
      this.#later(() => offerTrustedFolder(session));
    }
  }

  changed(): void {
    this.#notebook?.page.changed();
    for (const panel of this.#panels) panel.refresh();
    const { book, document } = this.session;
    if (!book || document.host.headless) return;
    const tip =
      !this.#isEditing &&
      takeTip(
        book.status,
        this.#panels.some((panel) => !panel.closed),
      );
    if (tip) this.#later(() => this.#bar("tip", tip.text, tip.buttons));
    this.#tip = tip || this.#tip;
    const follows =
      book.status.isRunning || this.#progress.isShown || this.#packages.isFollowing || this.#packageFailed;
    if (follows || this.#tip || this.#isEditing || this.#warnings.isOutdated) this.#refresh();
  }

  #refresh(): void {
    if (this.#refreshing) return;
    this.#refreshing = true;
    this.#later(async () => {
      this.#refreshing = false;
      const { book } = this.session;
      if (book?.isBusy) return;
      await this.#progress.update();
      for (const editor of this.#editors.dialogs) await editor.refresh();
      if (book && !this.#isEditing && this.#tip?.isOver(book.status)) await this.#removeTip();
      if (!this.#isEditing) await this.#warnings.update();
      if (this.#isEditing && this.#packages.isShown) return;
      this.#packageFailed = false;
      await this.#packages.update();
    });
  }

  blocked(): void {
    if (this.#isTrustBarWanted) return;
    this.#isTrustBarWanted = true;
    this.#later(() => this.#updateTrustBar());
  }

  async #updateTrustBar(all?: AllCode): Promise<void> {
    const bar = await trustBarOf(this.session, all);
    const isShown = bar.text === this.#trustText || (await showTrustBar(this.session, bar));
    if (isShown) [this.#trustText, this.#isTrustBarWanted] = [bar.text, false];
  }

  /** A package is missing, or Python itself. */
  failed(failure: Failure): void {
    this.#packageFailed ||= packageBehind(failure) !== undefined;
    if (failure.missingModule || this.#told.has(failure.message)) return;
    this.#told.add(failure.message);
    this.#later(() => this.#bar("packages", failure.message, [["Environment…", "environment"]], true));
  }

  converted(text: string): void {
    this.#later(() => this.#bar("import", text));
  }

  /** Shown now, or as soon as the document has a view. */
  async #bar(...bar: [id: string, text?: string, buttons?: [string, Command][], warning?: boolean]): Promise<void> {
    if (!(await infobar(this.session, ...bar))) this.#unshown.push(() => this.#bar(...bar));
  }

  async #startNotebook(): Promise<NotebookCommand> {
    const { NotebookCommand } = await import("./notebook-command.ts");
    const sessions = await this.#editors.sessions();
    this.#notebook ??= new NotebookCommand(this.session, sessions, {
      restart: () => this.restart(),
      stop: () => this.#stop(),
      runScript: (name) => this.#withScripts((commands) => commands.run(name)),
    });
    return this.#notebook;
  }

  async #withScripts<T>(use: (commands: ScriptCommands) => Promise<T>): Promise<T> {
    const { session } = this;
    if (!session.book) {
      await showTrustBar(session);
      throw new Error(`${NOT_RUN[session.mode as "untrusted"]}.`);
    }
    const { ScriptCommands } = await import("./script-commands.ts");
    this.#scripts ??= new ScriptCommands(session, (dialog) => this.#dialogs.push(dialog));
    return use(this.#scripts);
  }

  /** A script first: the cells that it has set off are to get their results. */
  async #stop(): Promise<void> {
    if (this.#scripts?.scripts.running) this.#scripts.scripts.stop();
    else await this.session.book?.stop();
  }

  async #holdLiveCells(holds: boolean): Promise<void> {
    const { session } = this;
    this.#holdsLiveCells = holds;
    if (session.book) session.book.holdsLiveCells = holds;
    await infobar(session, "live", holds ? "Live cells are paused." : undefined, [["Resume", "pause-live"]]);
  }

  async #showEnvironment(): Promise<EnvironmentDialog> {
    const { session } = this;
    if (this.#environment?.dialog.closed === false) await this.#environment.dialog.show();
    else
      this.#environment = await EnvironmentDialog.open(session, {
        all: this.environmentChanged,
        own: () => this.restart(),
      });
    this.#dialogs.push(this.#environment.dialog);
    return this.#environment;
  }

  async #install(): Promise<void> {
    const { names } = this.#packages;
    if (await agreesToInstall(this.session, names)) await (await this.#showEnvironment()).add(names);
  }

  async #match(): Promise<void> {
    const plan = await agreedMatch(this.session);
    if (plan) await (await this.#showEnvironment()).make(plan);
  }

  /** Cells run again in the Python that is now in use. */
  async restart(): Promise<void> {
    await this.#scripts?.scripts.abort();
    this.#scripts?.scripts.close();
    await this.#holdLiveCells(false);
    this.#packages.forget();
    this.#told.clear();
    await infobar(this.session, "packages");
    await this.session.restart();
  }

  async saving(): Promise<void> {
    await this.#scripts?.scripts.beforeSave();
  }

  /** `code` is all that the file lacks, if anything. Closing may follow at once, with no time to read a bar. */
  async saved(code: string | undefined): Promise<void> {
    const { session } = this;
    if (!(await session.document.hasWindow())) return;
    const draft = code === undefined ? undefined : await draftFor(session, "all code");
    this.#unsavedCode = draft && { draft, code: code ?? "" };
    const text = "This format does not keep the workbook's Python. Save as .ods too, to keep that.";
    this.#later(() => infobar(session, "format", draft && text, [], true));
  }

  unfinished(): void {
    const text =
      "Some Python cells were still running, and were saved or printed as #N/A. Do it again when they have finished.";
    this.#later(() => infobar(this.session, "unfinished", text, [["Stop", "stop"]], true));
  }

  async emptyCall(): Promise<void> {
    const { session } = this;
    if (this.#watchesTyping || session.document.host.headless) return;
    this.#watchesTyping = true;
    const edit = async (cell: FormulaCell) => this.#editors.openDialog(await targetFor(session, cell));
    await watchEmptyCalls(session.document, (task) => this.#later(task), edit);
  }

  /** Removing a bar would give the keys to the grid, so bars wait until this is over. */
  get #isEditing(): boolean {
    return this.#editors.dialogs.length > 0;
  }

  async #closeAll(unloading: boolean): Promise<void> {
    const { document } = this.session;
    // Print preview, and a second window, close a view too.
    if (!unloading && (await controllersOf(document)).length > 1) return;
    for (const dialog of this.#dialogs.splice(0)) await dialog.close(true);
    await this.#editors.close(unloading);
    if (unloading && this.#unsavedCode) {
      const { draft, code } = this.#unsavedCode;
      draft.write(code);
      const text = `The document was last saved in a format that cannot hold Python. Its code is in ${draft.path}`;
      document.host.later(() => tell({ context: document.host.context, window: null }, text));
    }
    this.#progress.forget();
  }

  async #removeTip(): Promise<void> {
    this.#tip = undefined;
    await infobar(this.session, "tip");
  }

  async #showPanel(): Promise<void> {
    await this.#removeTip();
    const sidebar = await (await this.session.document.controller())?.as("frame.XController2").getSidebar();
    if (!sidebar) return;
    if (!(await sidebar.isVisible())) await sidebar.setVisible(true);
    await sidebar.showDecks(true);
    const deck = (await byName(await sidebar.getDecks(), "CalcPyDeck"))?.as("ui.XDeck");
    // Activating the active one would close it.
    if (deck && !(await deck.isActive())) await deck.activate(true);
  }

  #later(task: () => Promise<unknown>): void {
    const { document } = this.session;
    if (!document.host.headless) document.host.later(async () => this.session.closed || task());
  }
}
