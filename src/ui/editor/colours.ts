/** Syntax colours for a rich text control. */
import { type TokenKind, tokenize } from "../../cells/python-tokens.ts";
import { set, type UnoObject } from "../../uno/helpers.ts";
import { float, long } from "../../uno/types.ts";
import { MONOSPACED } from "../widgets.ts";

export type Palette = Record<TokenKind | "background", number>;

const LIGHT = { comment: 0x5f6b76, string: 0x0a6b2d, number: 0x9a4a00, keyword: 0x8a1fb4, predefined: 0x0b55c4 };
const DARK = { comment: 0x9aa7b2, string: 0x8fd694, number: 0xffb86b, keyword: 0xdfa3ff, predefined: 0x7cbcff };

export function paletteFor(background: number): Palette {
  const isDark = ((background >> 16) & 255) * 3 + ((background >> 8) & 255) * 6 + (background & 255) < 1280;
  const plain = isDark ? 0xeeeeee : 0x1a1a1a;
  return { ...(isDark ? DARK : LIGHT), name: plain, other: plain, background };
}

type Run = [start: number, length: number, colour: number];

/** For each line, the runs that are not in the plain colour. */
export function colourRuns(code: string, palette: Palette): Run[][] {
  const lines: Run[][] = [[]];
  let [lineStart, nextBreak] = [0, code.indexOf("\n")];
  const moveTo = (at: number) => {
    for (; nextBreak >= 0 && nextBreak < at; nextBreak = code.indexOf("\n", lineStart)) {
      lineStart = nextBreak + 1;
      lines.push([]);
    }
  };
  for (const { kind, start, text } of tokenize(code)) {
    let at = start;
    for (const part of palette[kind] === palette.name ? [] : text.split("\n")) {
      moveTo(at);
      if (part) lines.at(-1)?.push([at - lineStart, part.length, palette[kind]]);
      at += part.length + 1;
    }
  }
  moveTo(code.length);
  return lines;
}

/** A cursor moves by 16-bit steps. */
const MAX_STEP = 30_000;

export class Painter {
  #painted: string[] = [];

  constructor(
    private readonly model: UnoObject,
    private readonly palette: Palette,
  ) {}

  forget(): void {
    this.#painted = [];
  }

  /** Only the lines that have changed since the last time. */
  async paint(code: string): Promise<void> {
    const runs = colourRuns(code, this.palette);
    const wanted = code.split("\n").map((line, i) => line + JSON.stringify(runs[i]));
    const old = this.#painted;
    this.#painted = wanted;
    const first = wanted.findIndex((line, i) => line !== old[i]);
    if (first < 0) return;
    const last = Math.max(
      first,
      wanted.findLastIndex((line, i) => line !== old[i + old.length - wanted.length]),
    );
    const lines = code.split("\n");
    const cursor = await this.model.as("text.XText").createTextCursor();
    await cursor.gotoStart(false);
    let at = 0;
    const move = async (to: number, selecting: boolean) => {
      for (let step = 0; at !== to; at += step) {
        step = Math.max(-MAX_STEP, Math.min(to - at, MAX_STEP));
        await (step > 0 ? cursor.goRight(step, selecting) : cursor.goLeft(-step, selecting));
      }
    };
    const colour = async (start: number, length: number, value: number) => {
      await move(start, false);
      await move(start + length, true);
      await set(cursor, { CharColor: long(value), CharFontName: MONOSPACED, CharHeight: float(10.5) });
      await cursor.collapseToEnd();
    };
    let lineStart = lines.slice(0, first).reduce((sum, line) => sum + line.length + 1, 0);
    for (let i = first; i <= last; i++) {
      const length = lines[i]?.length ?? 0;
      let done = 0;
      for (const [start, size, value] of [...(runs[i] ?? []), [length, 0, 0] as Run]) {
        if (start > done) await colour(lineStart + done, start - done, this.palette.name);
        if (size > 0) await colour(lineStart + start, size, value);
        done = start + size;
      }
      lineStart += length + 1;
    }
  }
}
