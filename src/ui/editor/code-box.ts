/** A box for writing Python: colours, indentation, undo and completion. */
import { awt_Key, awt_KeyModifier } from "libreoffice-unotypes";
import { completionAt } from "../../cells/completion.ts";
import { tokenize } from "../../cells/python-tokens.ts";
import { difference, type Span } from "../../cells/text-difference.ts";
import type { Coming } from "../../notebook/looks.ts";
import type { Host } from "../../sheet/document.ts";
import { set, type UnoObject } from "../../uno/helpers.ts";
import { listener } from "../../uno/listener.ts";
import { float, long, short } from "../../uno/types.ts";
import { type Control, MONOSPACED, type Pane } from "../widgets.ts";
import { Painter, paletteFor } from "./colours.ts";
import {
  commonPrefix,
  History,
  indentAfter,
  lineBefore,
  matching,
  movedPlace,
  shiftLines,
  spacesToTabStop,
  widthOfBackspace,
} from "./editing.ts";
import { type Action, type Key, Keyboard, key, keysFor } from "./keyboard.ts";

const { RETURN, TAB, SPACE, ESCAPE, UP, DOWN, HOME, RIGHT, BACKSPACE, A, C, R, S, V, X, Y, Z } = awt_Key;
const { SHIFT, MOD1: CTRL } = awt_KeyModifier;
/** Typed to find the caret, and taken out again at once. */
const PROBE = "\uf8f1";
const PAINT_DELAY_MS = 60;

export interface CodeBoxOwner {
  run: Action;
  close: Action;
  insertSelection: Action;
  changed(): void;
  /** The list of completions has come or gone. */
  rearrange: Action;
  complete(path: string[], keys: boolean): Promise<Coming<string[]>>;
}

export class CodeBox {
  /** The completions on offer, and how much of them is typed already. */
  offer?: { names: string[]; typed: number };
  readonly #keyboard: Keyboard;
  #history: History;
  /** The text at its latest change. */
  #seen = "";
  #isRecording = false;
  #probing = false;
  #paintTimer?: NodeJS.Timeout;
  #closed = false;

  private constructor(
    readonly control: Control,
    readonly list: Control,
    peer: UnoObject,
    private readonly painter: Painter,
    private readonly host: Host,
    private readonly owner: CodeBoxOwner,
  ) {
    this.#history = new History("");
    this.#keyboard = new Keyboard(host, peer, (pressed) => this.#actionFor(pressed));
  }

  static async create(pane: Pane, host: Host, code: string, owner: CodeBoxOwner): Promise<CodeBox> {
    const style = await (await pane.container.getPeer()).as("awt.XStyleSettingsSupplier").getStyleSettings();
    const palette = paletteFor(await style.getFieldColor());
    const control = await pane.add(["form.control.RichTextControl", "form.component.RichTextControl"], {
      RichText: true,
      MultiLine: true,
      HardLineBreaks: false,
      HScroll: true,
      VScroll: true,
      Border: short(1),
      BackgroundColor: long(palette.background),
      HideInactiveSelection: false,
    });
    const list = await pane.list();
    const box = new CodeBox(
      control,
      list,
      await control.view.getPeer(),
      new Painter(control.model, palette),
      host,
      owner,
    );
    await list.show(false);
    await list.view
      .as("awt.XListBox")
      .addActionListener(await listener(["awt.XActionListener"], { actionPerformed: () => box.#accept() }));
    const handler = await listener(["beans.XPropertyChangeListener"], {
      propertyChange: ({ NewValue }) => box.#changed(String(NewValue)),
    });
    await box.#keyboard.start();
    await box.#write(code);
    box.#history = new History(code);
    box.#seen = code;
    await control.model.as("beans.XPropertySet").addPropertyChangeListener("Text", handler);
    return box;
  }

  async text(): Promise<string> {
    return (await this.control.get<string>("Text")).replaceAll("\r\n", "\n");
  }

  async focusAtEnd(): Promise<void> {
    await this.control.focus();
    await this.#keyboard.press([key(awt_Key.END, CTRL)]);
  }

  async insert(text: string): Promise<void> {
    await this.control.focus();
    if (!this.#keyboard.busy) await this.#keyboard.press(keysFor(text));
  }

  /**
   * `change` is called later, once the caret has been found, and may alter only strings. The caret keeps its place in the
   * code, and `inserted` goes there.
   */
  async changeStrings(change: (text: string) => string, inserted = ""): Promise<void> {
    await this.control.focus();
    const replace = this.#atCaret((old, selection) => {
      const text = change(old);
      const end = movedPlace(old, text, selection.end);
      const start = inserted ? movedPlace(old, text, selection.start) : end;
      return this.#replace({ text: text.slice(0, start) + inserted + text.slice(end), caret: start + inserted.length });
    });
    await this.#keyboard.whenFocused(replace);
  }

  async selectLine(line: number): Promise<void> {
    await this.control.focus();
    const down = Array.from({ length: line - 1 }, () => key(DOWN));
    await this.#keyboard.press([key(HOME, CTRL), ...down, key(HOME), key(awt_Key.END, SHIFT)]);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#keyboard.stop();
  }

  #actionFor({ KeyCode, Modifiers }: Key): Action | undefined {
    const is = (code: number, modifiers = 0) => KeyCode === code && Modifiers === modifiers;
    if (this.offer) {
      if (is(UP) || is(DOWN)) return () => this.#choose(is(UP) ? -1 : 1);
      if (is(RETURN) || is(TAB)) return () => this.#accept();
      if (is(ESCAPE)) return () => this.#setOffer(undefined);
      this.offer = undefined;
      this.host.later(() => this.#setOffer(this.offer));
    }
    if (is(RETURN, CTRL) || is(S, CTRL)) return this.owner.run;
    if (is(A, CTRL)) return () => this.#keyboard.press([key(HOME, CTRL), key(awt_Key.END, CTRL | SHIFT)]);
    if (is(ESCAPE)) return this.owner.close;
    if (is(R, CTRL)) return this.owner.insertSelection;
    if (is(Z, CTRL) || is(Y, CTRL) || is(Z, CTRL | SHIFT))
      return () => {
        this.#record();
        return this.#replace(this.#history.step(is(Z, CTRL)));
      };
    if (is(RETURN) || is(RETURN, SHIFT))
      return this.#atCaret((text, { start }) => this.#type(`\n${indentAfter(lineBefore(text, start))}`));
    if (is(BACKSPACE) && /^ {2}/m.test(this.#seen))
      return this.#atCaret((text, { start, end }) =>
        this.#type("", end > start ? 0 : widthOfBackspace(lineBefore(text, start))),
      );
    if (is(TAB, SHIFT)) return this.#atCaret((text, span) => this.#replace(shiftLines(text, span, true)));
    if (is(SPACE, CTRL)) return this.#atCaret((text, span) => this.#complete(text, span));
    // The control would pass any other shortcut on to the sheet.
    if ((Modifiers & ~SHIFT) === CTRL && KeyCode >= A && KeyCode <= Z && ![C, V, X].some((code) => is(code, CTRL)))
      return async () => {};
    if (!is(TAB)) return undefined;
    return this.#atCaret((text, span) => {
      if (span.end > span.start) return this.#replace(shiftLines(text, span, false));
      const line = lineBefore(text, span.start);
      return completionAt(line) ? this.#complete(text, span) : this.#type(spacesToTabStop(line));
    });
  }

  /** `use` gets the text and the selection, while the probe stands in the selection's place. */
  #atCaret(use: (text: string, selection: Span) => Promise<void>): Action {
    return async () => {
      const before = await this.text();
      this.#probing = true;
      await this.#keyboard.press(keysFor(PROBE), async () => {
        if (this.#closed) return;
        const after = await this.text();
        const start = after.indexOf(PROBE);
        if (start < 0) return this.#settle();
        await use(before, { start, end: before.length - (after.length - start - 1) });
      });
    };
  }

  /** Types over the probe, and over `erased` characters before it. */
  #type(text: string, erased = 0): Promise<void> {
    const erasing = Array.from({ length: erased + 1 }, () => key(BACKSPACE));
    return this.#keyboard.press([...erasing, ...keysFor(text)], () => this.#settle());
  }

  async #replace(change: { text: string; caret: number } | undefined): Promise<void> {
    if (!change) return;
    this.#probing = true;
    await this.#write(change.text);
    const lines = change.text.slice(0, change.caret).split("\n");
    const moves = [
      ...lines.slice(1).map(() => key(DOWN)),
      key(HOME),
      ...[...(lines.at(-1) ?? "")].map(() => key(RIGHT)),
    ];
    await this.#keyboard.press([key(HOME, CTRL), ...moves], () => this.#settle());
  }

  async #write(code: string): Promise<void> {
    const text = this.control.model.as("text.XText");
    await this.control.set({ Text: code });
    const all = await text.createTextCursor();
    await all.gotoStart(false);
    await all.gotoEnd(true);
    await set(all, { CharFontName: MONOSPACED, CharHeight: float(10.5) });
    this.painter.forget();
    await this.painter.paint(code);
  }

  async #settle(): Promise<void> {
    this.#probing = false;
    this.#changed(await this.text());
  }

  #changed(text: string): void {
    if (this.#probing) return;
    const { start, end } = difference(this.#seen, text);
    // What is pasted over a selection takes the colour of its first character.
    if (end > start + 1) this.painter.forget();
    this.#seen = text;
    // A paste comes as many changes in one go, which are one step to undo.
    if (!this.#isRecording) this.host.later(async () => this.#record());
    this.#isRecording = true;
    this.owner.changed();
    clearTimeout(this.#paintTimer);
    const paint = async () => this.#closed || this.#probing || this.painter.paint(await this.text());
    this.#paintTimer = setTimeout(() => this.host.later(paint), PAINT_DELAY_MS);
  }

  #record(): void {
    this.#isRecording = false;
    this.#history.record(this.#seen.replaceAll("\r\n", "\n"));
  }

  async #complete(text: string, selection: Span): Promise<void> {
    if (selection.end > selection.start) return this.#replace({ text, caret: selection.end });
    const wanted = completionAt(lineBefore(text, selection.start));
    if (!wanted) return this.#type("");
    const { path, prefix, keys } = wanted;
    const ownNames =
      path.length > 0
        ? []
        : tokenize(text).flatMap((token) => (token.kind === "name" && token.text !== prefix ? token.text : []));
    const { answer } = await this.owner.complete(path, keys);
    const offer = async (found: string[]) => {
      if (this.#closed || (await this.text()) !== text) return;
      await this.#atCaret((now, { start, end }) =>
        start === selection.start && end === start
          ? this.#offer(matching([...ownNames, ...found], prefix), prefix)
          : this.#replace({ text: now, caret: end }),
      )();
    };
    await this.#keyboard.press([key(BACKSPACE)], () => this.#settle().then(() => this.#keyboard.after(answer, offer)));
  }

  async #offer(names: string[], prefix: string): Promise<void> {
    const common = names.length > 0 ? commonPrefix(names) : prefix;
    await this.#setOffer(names.length > 1 ? { names, typed: common.length } : undefined);
    await this.#type(common.slice(prefix.length));
  }

  async #setOffer(offer: CodeBox["offer"]): Promise<void> {
    if (this.#closed) return;
    this.offer = offer;
    if (offer) await this.list.setItems(offer.names, 0);
    await this.owner.rearrange();
    await this.list.show(Boolean(offer));
  }

  async #choose(step: number): Promise<void> {
    const index = Math.max(0, Math.min((await this.list.selectedIndex()) + step, (this.offer?.names.length ?? 1) - 1));
    await this.list.select(index);
  }

  async #accept(): Promise<void> {
    const rest = this.offer?.names[await this.list.selectedIndex()]?.slice(this.offer.typed) ?? "";
    await this.#setOffer(undefined);
    await this.insert(rest);
  }
}
