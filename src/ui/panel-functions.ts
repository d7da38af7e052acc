/** The part of the panel that lists the document's functions and scripts. */
import type { awt_KeyEvent } from "libreoffice-unotypes";
import type { Defined } from "../cells/functions.ts";
import { dispatch } from "../sheet/dispatch.ts";
import { quote } from "../sheet/formulas/formula.ts";
import { create } from "../uno/helpers.ts";
import type { Session } from "../workbook/session.ts";
import { PROTOCOL } from "./commands.ts";
import type { Box, Control, Pane } from "./widgets.ts";

/** In lines of text. */
const HEIGHT = 12;

const titleOf = ({ kind, name, parameters }: Defined) => (kind === "func" ? `${name}(${parameters})` : `▶ ${name}`);

export class FunctionList {
  #all: Defined[] = [];
  #heading!: Control;
  #button!: Control;
  #list!: Control;
  #about!: Control;

  private constructor(
    private readonly session: Session,
    private readonly unit: number,
  ) {}

  static async inside(pane: Pane, session: Session): Promise<FunctionList> {
    const self = new FunctionList(session, pane.unit);
    self.#heading = await pane.label("Functions and scripts");
    self.#button = await pane.button("", () => self.#use());
    self.#list = await pane.list((index) => self.#describe(index));
    self.#about = await pane.textView("", true);
    await self.#show();
    return self;
  }

  /** It takes no room in a document that has none. */
  get height(): number {
    return this.#all.length > 0 ? HEIGHT * this.unit : 0;
  }

  boxes(left: number, top: number, width: number): [Control, Box][] {
    const { unit } = this;
    return [
      [this.#heading, [left, top + 0.4 * unit, width - 7 * unit, 1.3 * unit]],
      [this.#button, [left + width - 7 * unit, top, 7 * unit, 1.8 * unit]],
      [this.#list, [left, top + 2 * unit, width, 5 * unit]],
      [this.#about, [left, top + 7.2 * unit, width, 4.5 * unit]],
    ];
  }

  /** True if the list has changed. */
  async update(): Promise<boolean> {
    const directory = this.session.book?.directory;
    const all = directory ? [...directory.all("func"), ...directory.all("script")] : [];
    if (JSON.stringify(all) === JSON.stringify(this.#all)) return false;
    this.#all = all;
    await this.#list.setItems(all.map(titleOf), all.length > 0 ? 0 : -1);
    await this.#describe(0);
    await this.#show();
    return true;
  }

  async #show(): Promise<void> {
    for (const control of [this.#heading, this.#button, this.#list, this.#about]) await control.show(this.height > 0);
  }

  async #describe(index: number): Promise<void> {
    const chosen = this.#all[index];
    await this.#button.set({ Label: chosen?.kind === "script" ? "Run" : "Insert Call" });
    await this.#about.set({ Text: chosen ? chosen.documentation || titleOf(chosen) : "" });
  }

  async #use(): Promise<void> {
    const { document, id } = this.session;
    const chosen = this.#all[await this.#list.selectedIndex()];
    if (chosen?.kind === "script")
      await dispatch(document, `${PROTOCOL}script/${encodeURIComponent(chosen.name)}?${id}`);
    else if (chosen) await this.#type(`=PY.CALL(${quote(chosen.name)}${chosen.parameters ? ";" : ")"}`);
  }

  /** As keys, so that the person goes on with the arguments, and Escape leaves the cell as it was. */
  async #type(text: string): Promise<void> {
    const { document } = this.session;
    const Source = await (await (await document.controller())?.getFrame())?.getComponentWindow();
    const robot = await create(document.host.context, "awt.Toolkit", "awt.XToolkitRobot");
    await Source?.setFocus();
    for (const KeyChar of Source ? text : "") {
      const key = { Source, KeyChar, KeyCode: 0, KeyFunc: 0, Modifiers: 0 } as unknown as awt_KeyEvent;
      await robot.keyPress(key);
      await robot.keyRelease(key);
    }
  }
}
