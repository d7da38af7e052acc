/**
 * Takes keys before a control does, and types into it.
 *
 * A rich text control neither tells where its caret is nor lets it be set, so edits at the caret are made by posting
 * keys to it. Posted keys arrive later, and the user's own are held back meanwhile, so that all stay in order.
 */

import { setTimeout as sleep } from "node:timers/promises";
import { awt_Key, type awt_KeyEvent, type awt_XToolkitRobot } from "libreoffice-unotypes";
import { logFailure } from "../../platform/log.ts";
import type { Host } from "../../sheet/document.ts";
import type { UnoObject } from "../../uno/helpers.ts";
import { listener } from "../../uno/listener.ts";

export interface Key {
  KeyCode: number;
  KeyChar: string;
  Modifiers: number;
}

const MAX_HOLD_MS = 3000;

export type Action = () => Promise<unknown>;

export const key = (KeyCode: number, Modifiers = 0): Key => ({ KeyCode, KeyChar: "\0", Modifiers });
export const keysFor = (text: string): Key[] =>
  text.split("").map((char) => (char === "\n" ? key(awt_Key.RETURN) : { KeyCode: 0, KeyChar: char, Modifiers: 0 }));

export class Keyboard {
  busy = false;
  readonly #held: Key[] = [];
  #focused = false;
  #onFocus?: Action;
  #stop?: Action;
  #robot!: awt_XToolkitRobot;

  /** `actionFor` gives nothing for a key that the control should take itself. */
  constructor(
    private readonly host: Host,
    private readonly window: UnoObject,
    private readonly actionFor: (key: Key) => Action | undefined,
  ) {}

  async start(): Promise<void> {
    // The window's own: a new toolkit would be freed if the engine died, and the next key would crash LibreOffice.
    const toolkit = (await this.window.as("awt.XWindowPeer").getToolkit()).as("awt.XExtendedToolkit");
    this.#robot = toolkit.as("awt.XToolkitRobot");
    // It gets the real keys of every window, and no posted ones.
    const handler = await listener(["awt.XKeyHandler"], {
      keyPressed: (event) => this.#focused && this.#pressed(event),
    });
    const focus = (focused: boolean) => async () => {
      this.#focused = focused;
      const action = this.#onFocus;
      this.#onFocus = undefined;
      if (action) await this.whenFocused(action);
    };
    await this.window
      .as("awt.XWindow")
      .addFocusListener(await listener(["awt.XFocusListener"], { focusGained: focus(true), focusLost: focus(false) }));
    await toolkit.addKeyHandler(handler);
    this.#stop = () => toolkit.removeKeyHandler(handler);
  }

  async stop(): Promise<void> {
    this.#held.length = 0;
    await this.#stop?.();
  }

  /** Posted keys are lost until the control has the focus, which comes back some time after a message box has closed. */
  async whenFocused(action: Action): Promise<void> {
    if (this.#focused) await this.press([], action);
    else this.#onFocus = action;
  }

  /** `then` runs when the control has taken the keys: callbacks and posted keys share one queue. */
  async press(keys: Key[], then?: Action): Promise<void> {
    this.busy = true;
    for (const each of keys) await this.#robot.keyPress({ ...each, KeyFunc: 0, Source: this.window });
    this.#release(then);
  }

  /**
   * Runs `then` when `answer` has come, and leaves Calc free meanwhile. Keys that are typed ahead are held back until
   * then, but not for long.
   */
  after<T>(answer: Promise<T>, then: (answer: T) => Promise<unknown>): void {
    this.busy = true;
    const coming = answer.then((value) => () => then(value), logFailure);
    void Promise.race([coming, sleep(MAX_HOLD_MS, undefined)]).then(async (quick) => {
      this.#release(quick || undefined);
      const late = !quick && (await coming);
      if (late) this.host.later(async () => this.#focused && !this.busy && this.#run(late));
    });
  }

  #release(then?: Action): void {
    this.host.later(() => {
      this.busy = false;
      return this.#run(then);
    });
  }

  async #pressed({ KeyCode, KeyChar, Modifiers }: awt_KeyEvent): Promise<boolean> {
    const pressed = { KeyCode, KeyChar, Modifiers };
    if (this.busy) return this.#held.push(pressed) > 0;
    const action = this.actionFor(pressed);
    // After this handler, so that a message box of the action does not open inside it.
    if (action) await this.press([], action);
    return Boolean(action);
  }

  async #run(action: Action | undefined): Promise<void> {
    await action?.().catch(logFailure);
    while (!this.busy && this.#held.length > 0) {
      const held = this.#held.shift() as Key;
      await (this.actionFor(held) ?? (() => this.press([held])))().catch(logFailure);
    }
  }
}
