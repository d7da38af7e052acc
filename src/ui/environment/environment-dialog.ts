/** Python > Environment. */
import { homedir } from "node:os";
import { fileURLToPath, pathToFileURL } from "node:url";
import { awt_Key, type awt_KeyEvent } from "libreoffice-unotypes";
import { environmentsInUse } from "../../environments/book-environment.ts";
import { describePython } from "../../environments/doctor.ts";
import { buildOwn, install, packagesIn } from "../../environments/environment.ts";
import { choosePython, ownEnvironment } from "../../environments/find-python.ts";
import type { Progress } from "../../environments/pip.ts";
import { parseRequirements } from "../../environments/requirements.ts";
import {
  type Environment,
  listEnvironments,
  makeEnvironment,
  type Plan,
  pythonOf,
  removeEnvironment,
} from "../../environments/workbook-environments.ts";
import { STANDARD_PACKAGES } from "../../kernel/packages.ts";
import { storedSettings } from "../../platform/settings.ts";
import type { Host } from "../../sheet/document.ts";
import { create } from "../../uno/helpers.ts";
import { listener } from "../../uno/listener.ts";
import { long } from "../../uno/types.ts";
import type { Session } from "../../workbook/session.ts";
import { ask, type Control, Dialog, parentOf } from "../widgets.ts";
import { planFor, planWith } from "./environment-questions.ts";

/** Ways to have cells run again: those of all workbooks, or of the dialog's own. */
export interface Restarts {
  all(): Promise<void>;
  own(): Promise<void>;
}

/** What has to follow on a piece of work, on the main thread. It may give something to tell. */
type Sequel = () => Promise<string | undefined>;

export class EnvironmentDialog {
  #summary!: Control;
  #packages!: Control;
  #path!: Control;
  #names!: Control;
  #required!: Control;
  #shared!: Control;
  #listed: Environment[] = [];
  #status!: Control;
  #bar!: Control;
  #cancel!: Control;
  #actions: Control[] = [];
  #work?: AbortController;

  private constructor(
    readonly dialog: Dialog,
    private readonly session: Session,
    private readonly restart: Restarts,
  ) {}

  static async open(session: Session, restart: Restarts): Promise<EnvironmentDialog> {
    const dialog = await Dialog.create(await parentOf(session), "Python Environment", 44, 33);
    const self = new EnvironmentDialog(dialog, session, restart);
    await self.#build();
    return self;
  }

  get #host(): Host {
    return this.session.document.host;
  }

  /** To where this workbook's cells will find them. */
  async add(packages: string[]): Promise<void> {
    const own = await this.session.environment.own();
    if (own) return this.#forWorkbook(async () => planWith(this.session, own, packages));
    return this.#forAll((progress) => install(this.#host, packages, progress));
  }

  /** The user has agreed to it. */
  make(plan: Plan): Promise<void> {
    return this.#forWorkbook(async () => plan);
  }

  /** The workbook states the requirements only once their environment is whole. */
  #forWorkbook(getPlan: () => Promise<Plan>): Promise<void> {
    return this.#perform(async (progress) => {
      const plan = await getPlan();
      const { requirements, series } = await makeEnvironment(this.#host, plan, progress);
      const others = requirements.filter((each) => !plan.requirements.includes(each));
      const instead = others.length > 0 ? ` The nearest that Python ${series} can have: ${others.join(", ")}.` : "";
      return () => this.#state(requirements).then((advice) => instead + advice);
    });
  }

  async #state(requirements: string[]): Promise<string> {
    const { session } = this;
    if (session.closed) return "";
    const isNew = requirements.join(" ") !== session.environment.statedText;
    await session.environment.state(requirements);
    await this.restart.own();
    return isNew ? " Save the workbook to keep its requirements." : "";
  }

  async #applyRequirements(): Promise<void> {
    if (this.#work) return;
    try {
      const requirements = parseRequirements(await this.#required.get<string>("Text"));
      const plan = await planFor(this.session, requirements, await this.dialog.asParent());
      await (plan ? this.make(plan) : this.#perform(async () => () => this.#state(requirements)));
    } catch (error) {
      await this.#showBusy(false, `${(error as Error).message}\nThe requirements are as they were.`, 0);
    }
  }

  async #removeSelected(): Promise<void> {
    const chosen = this.#listed[await this.#shared.selectedIndex()];
    if (!chosen) return this.#showBusy(false, "Select one of the workbooks' environments first.", 0);
    const question = `Remove this environment?\n\n${describe(chosen)}\n\nA workbook that needs it will offer to make it again.`;
    if (!(await ask(await this.dialog.asParent(), question))) return;
    await this.#perform(async () => {
      await removeEnvironment(chosen);
      return async () => void (environmentsInUse.delete(chosen.folder) && (await this.restart.all()));
    });
  }

  #forAll(work: (progress: Progress) => Promise<void>): Promise<void> {
    return this.#perform((progress) => work(progress).then(() => async () => void (await this.restart.all())));
  }

  async #build(): Promise<void> {
    const { dialog } = this;
    const host = this.#host;
    this.#summary = await dialog.label();
    this.#packages = await dialog.list();
    // Before the labels, or a screen reader would call it by the last of them.
    this.#status = await dialog.textView("", true);
    const sharedLabel = await dialog.add("FixedText", { Label: "Workbooks' ~environments:" });
    this.#shared = await dialog.list();
    const remove = await dialog.button("~Remove…", () => this.#removeSelected());
    const requiredLabel = await dialog.add("FixedText", { Label: "This ~workbook requires:" });
    this.#required = await dialog.add("Edit", {
      HelpText: "Names and versions as pip takes them, such as pandas<3 scikit-learn==1.5.2. Empty: the usual Python.",
    });
    const apply = await dialog.button("Appl~y", () => this.#applyRequirements());
    await onEnter(this.#required, () => this.#applyRequirements());
    const pathLabel = await dialog.add("FixedText", { Label: "~Python or environment:" });
    const path = await dialog.add("Edit", {
      HelpText: "A Python program, or the folder of a venv, conda or uv environment. Empty: automatic.",
    });
    const browse = await dialog.button("~Browse…", async () => {
      const picker = await create(host.context, "ui.dialogs.FolderPicker", "ui.dialogs.XFolderPicker");
      await picker.setDisplayDirectory(pathToFileURL(homedir()).href);
      if (await picker.execute()) await path.set({ Text: fileURLToPath(await picker.getDirectory()) });
    });
    const choose = async () => {
      const chosen = (await path.get<string>("Text")).trim();
      await this.#forAll(() => choosePython(chosen));
    };
    const use = await dialog.button("~Use", choose);
    const namesLabel = await dialog.add("FixedText", { Label: "~Add packages:" });
    const names = await dialog.add("Edit", { HelpText: "Names as pip knows them, with spaces between." });
    const addNamed = async () => {
      const wanted = (await names.get<string>("Text")).split(/\s+|,(?=\s|[A-Za-z])/).filter(Boolean);
      if (wanted.length > 0) await this.add(wanted);
    };
    const add = await dialog.button("~Install", addNamed);
    await onEnter(path, choose);
    await onEnter(names, addNamed);
    [this.#path, this.#names] = [path, names];
    const make = await dialog.button("~Make CalcPy's Own Environment", () =>
      this.#forAll((progress) =>
        buildOwn(host, [...STANDARD_PACKAGES, ...(ownEnvironment()?.requested ?? [])], progress),
      ),
    );
    const makes = await dialog.label(`Downloads ${STANDARD_PACKAGES.join(", ")}.`);
    this.#bar = await dialog.add("ProgressBar");
    this.#cancel = await dialog.button("Ca~ncel", async () => this.#work?.abort(), { Enabled: false });
    const close = await dialog.button("~Close", () => dialog.close());
    this.#actions = [remove, apply, browse, use, add, make];
    const { unit } = dialog;
    await dialog.layout((width, height) => {
      const row = (fromBottom: number, left: number, size: number, lines = 2): [number, number, number, number] => [
        left < 0 ? width + left * unit : left * unit,
        height - fromBottom * unit,
        size < 0 ? width + size * unit : size * unit,
        lines * unit,
      ];
      return [
        [this.#summary, [unit / 2, unit / 2, width - unit, 3 * unit]],
        [this.#packages, [unit / 2, 3.5 * unit, 14 * unit, height - 22.5 * unit]],
        [sharedLabel, [15 * unit, 3.9 * unit, width - 22 * unit, 1.4 * unit]],
        [remove, [width - 6.5 * unit, 3.5 * unit, 6 * unit, 2 * unit]],
        [this.#shared, [15 * unit, 5.8 * unit, width - 15.5 * unit, height - 24.8 * unit]],
        [requiredLabel, row(18.1, 0.5, 11, 1.4)],
        [this.#required, row(18.5, 11.5, -18.5)],
        [apply, row(18.5, -6.5, 6)],
        [pathLabel, row(15.6, 0.5, 11, 1.4)],
        [path, row(16, 11.5, -25)],
        [browse, row(16, -13, 6)],
        [use, row(16, -6.5, 6)],
        [namesLabel, row(13.1, 0.5, 11, 1.4)],
        [names, row(13.5, 11.5, -18.5)],
        [add, row(13.5, -6.5, 6)],
        [make, row(11, 0.5, 18)],
        [makes, row(11.1, 19, -19.5, 2.5)],
        [this.#bar, row(8.3, 0.5, -1, 0.8)],
        [this.#status, row(7.2, 0.5, -1, 4.2)],
        ...dialog.buttonRow([this.#cancel, close], width, height),
      ];
    });
    dialog.mayClose = async () =>
      !this.#work || Boolean(await ask(await dialog.asParent(), "Cancel the installation?"));
    dialog.onClosed = () => this.#work?.abort();
    await this.#describe();
    await this.#reset();
    await dialog.show();
    await names.focus();
  }

  async #reset(): Promise<void> {
    await this.#path.set({ Text: storedSettings().python });
    await this.#names.set({ Text: "" });
    await this.#required.set({ Text: this.session.environment.statedText });
  }

  async #describe(): Promise<void> {
    this.#listed = listEnvironments();
    const own = await this.session.environment.own();
    const isOwn = ({ folder }: Environment) => folder === own?.folder;
    await this.#shared.setItems(this.#listed.map((each) => `${isOwn(each) ? "(in use) " : ""}${describe(each)}`));
    try {
      const { version, path, reason, packages } = await (own ? describeOwn(own) : describePython(this.#host));
      await this.#summary.set({ Label: `Cells run in Python ${version} at ${path}, because ${reason}.` });
      const isUsual = ({ name }: { name: string }) => Number(STANDARD_PACKAGES.includes(name));
      packages.sort((a, b) => isUsual(b) - isUsual(a));
      await this.#packages.setItems(packages.map(({ name, version }) => `${name} ${version}`));
    } catch (error) {
      await this.#summary.set({ Label: `${(error as Error).message}.` });
      await this.#packages.setItems([]);
    }
  }

  /** Returns at once. The work goes on in the background, and Calc stays usable. */
  async #perform(work: (progress: Progress) => Promise<Sequel>): Promise<void> {
    if (this.#work) return;
    this.#work = new AbortController();
    const { signal } = this.#work;
    const whileOpen = (task: () => Promise<void>) => this.#host.later(async () => this.dialog.closed || task());
    await this.#showBusy(true, "Starting…", 0);
    let lines = 0;
    const report = (line: string) => {
      // pip does not say how much is left, so the bar only ever nears its end.
      const done = Math.round(95 * (1 - 0.97 ** ++lines));
      whileOpen(() => this.#showBusy(true, line.trim(), done));
    };
    const finish = (sequel: Sequel) =>
      this.#host.later(async () => {
        const outcome = await sequel().then(
          (remark = "") => `Done.${remark}`,
          (error: Error) => error,
        );
        this.#work = undefined;
        if (this.dialog.closed) return;
        await this.#describe();
        if (outcome instanceof Error)
          return this.#showBusy(false, `${outcome.message}\nThe environment is as it was.`, 0);
        await this.#reset();
        await this.#showBusy(false, outcome, 100);
      });
    Promise.resolve()
      .then(() => work({ report, signal }))
      .then(finish, (error) => finish(() => Promise.reject(error)));
  }

  async #showBusy(busy: boolean, text: string, percent: number): Promise<void> {
    for (const button of this.#actions) await button.set({ Enabled: !busy });
    await this.#cancel.set({ Enabled: busy });
    await this.#status.set({ Text: text });
    await this.#bar.set({ ProgressValue: long(percent) });
  }
}

function describeOwn(own: Environment) {
  const { path, reason, packages = "" } = pythonOf(own);
  return { version: own.series, path, reason, packages: packagesIn([packages]) };
}

function describe({ bytes, series, requirements }: Environment): string {
  const size = bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${Math.round(bytes / 1e6)} MB`;
  return `${size}, Python ${series}: ${requirements.join(" ")}`;
}

async function onEnter(field: Control, action: () => Promise<void>): Promise<void> {
  const keyPressed = ({ KeyCode }: awt_KeyEvent) => (KeyCode === awt_Key.RETURN ? action() : undefined);
  await field.view.as("awt.XWindow").addKeyListener(await listener(["awt.XKeyListener"], { keyPressed }));
}
