/** Dialogs, controls, message boxes and infobars, in as few UNO words as possible. */

import type * as uno from "libreoffice-unotypes";
import {
  awt_MessageBoxResults,
  awt_MessageBoxType,
  awt_PosSize,
  awt_MessageBoxButtons as Buttons,
} from "libreoffice-unotypes";
import { logFailure } from "../platform/log.ts";
import { type Context, create, get, set, type UnoObject } from "../uno/helpers.ts";
import { listener } from "../uno/listener.ts";
import { short, strings } from "../uno/types.ts";
import { Any } from "../urp/types.ts";
import type { Session } from "../workbook/session.ts";
import { type Command, PROTOCOL } from "./commands.ts";

/** DejaVu's underscore lies so low that GTK can cut it off. */
export const MONOSPACED =
  process.platform === "win32"
    ? "Consolas"
    : process.platform === "darwin"
      ? "Menlo"
      : "Liberation Mono;DejaVu Sans Mono";

export type Box = [x: number, y: number, width: number, height: number];

/** Where a window belongs: the office, and the window that it appears over. */
export interface Parent {
  context: Context;
  window: uno.awt_XWindowPeer | null;
}

export async function parentOf({ document }: Session): Promise<Parent> {
  const window = await (await (await document.controller())?.getFrame())?.getContainerWindow();
  return { context: document.host.context, window: window?.as("awt.XWindowPeer") ?? null };
}

export class Control {
  constructor(
    readonly view: uno.awt_XControl,
    readonly model: UnoObject,
  ) {}

  set(values: Record<string, unknown>): Promise<void> {
    return set(this.model, values);
  }

  get<T>(name: string): Promise<T> {
    return get(this.model, name);
  }

  place([x, y, width, height]: Box): Promise<void> {
    return this.view.as("awt.XWindow").setPosSize(x, y, Math.max(width, 1), Math.max(height, 1), awt_PosSize.POSSIZE);
  }

  show(visible: boolean): Promise<void> {
    return this.view.as("awt.XWindow").setVisible(visible);
  }

  focus(): Promise<void> {
    return this.view.as("awt.XWindow").setFocus();
  }

  selectedIndex(): Promise<number> {
    return this.view.as("awt.XListBox").getSelectedItemPos();
  }

  async setItems(items: string[], selected = -1): Promise<void> {
    await this.set({ StringItemList: strings(items) });
    await this.select(selected);
  }

  /** Through the model, which unlike the control does not report it as the user's doing. */
  select(index: number): Promise<void> {
    return this.set({ SelectedItems: new Any("[]short", index < 0 ? [] : [index]) });
  }
}

/** A window with controls, which are placed in pixels by a function of its size. */
export class Pane {
  /** The height of a line of the system's font, which all other measures are made from. */
  unit = 16;
  #count = 0;

  protected constructor(
    readonly context: Context,
    readonly container: uno.awt_XControl,
  ) {}

  static async inside({ context, window }: Parent): Promise<Pane> {
    const pane = new Pane(context, await create(context, "awt.UnoControlContainer", "awt.XControl"));
    await pane.attach(await create(context, "awt.UnoControlContainerModel", "awt.XControlModel"), window);
    return pane;
  }

  protected async attach(
    model: uno.awt_XControlModel,
    parent: uno.awt_XWindowPeer | null,
    prepare?: () => Promise<void>,
  ) {
    await this.container.setModel(model);
    await prepare?.();
    await this.container.createPeer(await create(this.context, "awt.Toolkit", "awt.XToolkit"), parent);
    const converter = this.container.as("awt.XUnitConversion");
    const APPFONT = 17;
    this.unit = (await converter.convertSizeToPixel({ Width: 8, Height: 8 }, APPFONT)).Height || this.unit;
  }

  /** `kind` is a control of `com.sun.star.awt`, such as `Button`; or the services of a control and its model. */
  async add(kind: string | [control: string, model: string], values: Record<string, unknown> = {}): Promise<Control> {
    const [control, modelService] =
      typeof kind === "string" ? [`awt.UnoControl${kind}`, `awt.UnoControl${kind}Model`] : kind;
    const model = await create(this.context, modelService, "awt.XControlModel");
    await set(model, values);
    const view = await create(this.context, control, "awt.XControl");
    await view.setModel(model);
    await this.container.as("awt.XControlContainer").addControl(`control${++this.#count}`, view);
    return new Control(view, model);
  }

  async button(label: string, action: () => Promise<unknown>, values: Record<string, unknown> = {}): Promise<Control> {
    const button = await this.add("Button", { Label: label, ...values });
    const actionPerformed = () => action().catch((error: Error) => this.tell(error.message, "error"));
    await button.view.as("awt.XButton").addActionListener(await listener(["awt.XActionListener"], { actionPerformed }));
    return button;
  }

  label(text = ""): Promise<Control> {
    return this.add("FixedText", { Label: text, MultiLine: true, NoLabel: true });
  }

  /** Monospaced text that can be scrolled and copied. */
  textView(text = "", wraps = false): Promise<Control> {
    return this.add("Edit", {
      MultiLine: true,
      ReadOnly: true,
      AutoVScroll: true,
      HScroll: !wraps,
      FontName: MONOSPACED,
      Text: text,
    });
  }

  async list(onSelect?: (index: number) => Promise<unknown>): Promise<Control> {
    const list = await this.add("ListBox", { Dropdown: false, Border: short(1) });
    const itemStateChanged = ({ Selected }: uno.awt_ItemEvent) => onSelect?.(Selected).catch(logFailure);
    await list.view.as("awt.XListBox").addItemListener(await listener(["awt.XItemListener"], { itemStateChanged }));
    return list;
  }

  /** Lays the controls out now, and whenever the size changes. Returns a way to do it again. */
  async layout(boxes: (width: number, height: number) => [Control, Box][]): Promise<() => Promise<void>> {
    const window = this.container.as("awt.XWindow");
    const arrange = async () => {
      const { Width, Height } = await (await this.container.getPeer()).as("awt.XWindow2").getOutputSize();
      for (const [control, box] of boxes(Width, Height)) await control.place(box.map(Math.round) as Box);
    };
    await window.addWindowListener(
      await listener(["awt.XWindowListener"], { windowResized: () => arrange().catch(() => {}) }),
    );
    await arrange();
    return arrange;
  }

  async asParent(): Promise<Parent> {
    return { context: this.context, window: await this.container.getPeer() };
  }

  async tell(text: string, kind?: "error"): Promise<void> {
    await tell(await this.asParent(), text, kind);
  }
}

/** Modeless and resizable, so that the engine is never held inside a dialog's own loop. */
export class Dialog extends Pane {
  closed = false;
  /** May refuse to close, by giving false. */
  mayClose: () => Promise<boolean> = async () => true;
  onClosed: () => unknown = () => {};

  /** The size is in lines of text. */
  static async create({ context, window }: Parent, title: string, width: number, height: number): Promise<Dialog> {
    const dialog = new Dialog(context, await create(context, "awt.UnoControlDialog", "awt.XControl"));
    const model = await create(context, "awt.UnoControlDialogModel", "awt.XControlModel");
    await set(model, { Title: title, Sizeable: true, Closeable: true, Moveable: true });
    await dialog.attach(model, window, () => dialog.container.as("awt.XWindow").setVisible(false));
    // Towards the right, where it hides the fewest cells in use.
    const [w, h] = [width * dialog.unit, height * dialog.unit];
    const outer = (await window?.as("awt.XWindow").getPosSize()) ?? { Width: w, Height: h };
    const [x, y] = [Math.max(0, (outer.Width - w) * 0.85), Math.max(0, (outer.Height - h) * 0.6)];
    await dialog.container.as("awt.XWindow").setPosSize(Math.round(x), Math.round(y), w, h, awt_PosSize.POSSIZE);
    const windowClosing = () => dialog.close().catch(logFailure);
    await dialog.container
      .as("awt.XTopWindow")
      .addTopWindowListener(await listener(["awt.XTopWindowListener"], { windowClosing }));
    return dialog;
  }

  async show(): Promise<void> {
    await this.container.as("awt.XWindow").setVisible(true);
    await this.container.as("awt.XTopWindow").toFront();
  }

  async close(force = false): Promise<void> {
    if (this.closed || (!force && !(await this.mayClose()))) return;
    this.closed = true;
    await this.onClosed();
    await this.container.as("awt.XWindow").setVisible(false);
    // Not from inside one of its own listeners, which would go on with a window that is gone.
    const dispose = await listener(["awt.XCallback"], { notify: () => this.container.dispose() });
    await (await create(this.context, "awt.AsyncCallback", "awt.XRequestCallback")).addCallback(dispose, undefined);
  }

  /** A row of buttons along the bottom, ending at the right edge. */
  buttonRow(buttons: Control[], width: number, height: number, each = 7.5): [Control, Box][] {
    const { unit } = this;
    return buttons.map((button, i) => [
      button,
      [width - (buttons.length - i) * (each + 0.5) * unit, height - 2.5 * unit, each * unit, 2 * unit],
    ]);
  }
}

async function messageBox({ context, window }: Parent, type: number, buttons: number, text: string): Promise<number> {
  const factory = await create(context, "awt.Toolkit", "awt.XMessageBoxFactory");
  const box = await factory.createMessageBox(window, type, buttons, "CalcPy", text);
  return box.execute().finally(() => box.as("lang.XComponent").dispose());
}

export async function tell(parent: Parent, text: string, kind?: "error"): Promise<void> {
  await messageBox(parent, kind ? awt_MessageBoxType.ERRORBOX : awt_MessageBoxType.INFOBOX, Buttons.BUTTONS_OK, text);
}

/** Undefined for Cancel. The `safe` answer is the default one. */
export async function ask(
  parent: Parent,
  text: string,
  { cancel = false, safe = false } = {},
): Promise<boolean | undefined> {
  const buttons =
    (cancel ? Buttons.BUTTONS_YES_NO_CANCEL : Buttons.BUTTONS_YES_NO) |
    (safe ? Buttons.DEFAULT_BUTTON_YES : Buttons.DEFAULT_BUTTON_NO);
  const answer = await messageBox(parent, awt_MessageBoxType.QUERYBOX, buttons, text);
  return answer === awt_MessageBoxResults.YES ? true : answer === awt_MessageBoxResults.NO ? false : undefined;
}

/** Replaces the infobar `id`; with no text, removes it. False if the document has no view yet. */
export async function infobar(
  session: Session,
  id: string,
  text?: string,
  buttons: [string, Command][] = [],
  warning = false,
): Promise<boolean> {
  const provider = await (await session.document.controller())?.query("frame.XInfobarProvider");
  if (!provider) return false;
  if (await provider.hasInfobar(`calcpy-${id}`)) await provider.removeInfobar(`calcpy-${id}`);
  // A button's URL goes to whichever frame is active, so it names its document.
  const pairs = buttons.map(([First, command]) => ({ First, Second: `${PROTOCOL}${command}?${session.id}` }));
  if (!text) return true;
  // A hidden document has a view, but no place for a bar.
  return provider.appendInfobar(`calcpy-${id}`, "Python", text, warning ? 2 : 0, pairs, true).then(
    () => true,
    () => false,
  );
}

export async function hasInfobar(session: Session, id: string): Promise<boolean> {
  const provider = await (await session.document.controller())?.query("frame.XInfobarProvider");
  return Boolean(await provider?.hasInfobar(`calcpy-${id}`));
}

/** For a failure that is heard of outside any call from Calc. */
export function warnLater(session: Session, id: string, text: string, buttons: [string, Command][] = []): void {
  session.document.host.later(async () => session.closed || infobar(session, id, text, buttons, true));
}
