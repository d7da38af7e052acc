/** What the editor's keys do to a text. Pure. */

import { tokenize } from "../../cells/python-tokens.ts";
import { difference, type Span } from "../../cells/text-difference.ts";

const INDENT = 4;

export const lineBefore = (text: string, caret: number): string => text.slice(0, caret).split("\n").at(-1) ?? "";

/** The spaces that a new line starts with. */
export function indentAfter(line: string): string {
  const depth = /^ */.exec(line)?.[0].length ?? 0;
  const code = tokenize(line).filter((token) => token.kind !== "comment");
  if (/^[:([{]$/.test(code.at(-1)?.text ?? "")) return " ".repeat(depth + INDENT);
  return " ".repeat(
    /^(return|pass|break|continue|raise)$/.test(code[0]?.text ?? "") ? Math.max(0, depth - INDENT) : depth,
  );
}

export function spacesToTabStop(line: string): string {
  return " ".repeat(INDENT - (line.length % INDENT));
}

/** In the indentation of a line, Backspace takes away one level. */
export function widthOfBackspace(line: string): number {
  return /^ +$/.test(line) ? line.length % INDENT || INDENT : 1;
}

/** Indents or dedents the lines that the selection touches. */
export function shiftLines(text: string, { start, end }: Span, outwards: boolean): { text: string; caret: number } {
  const from = start - lineBefore(text, start).length;
  const to = end > start && text[end - 1] === "\n" ? end - 1 : end + (text.slice(end).split("\n")[0] ?? "").length;
  const lines = text.slice(from, to).split("\n");
  const shifted = lines
    .map((line) => (outwards ? line.replace(/^ {1,4}/, "") : line && " ".repeat(INDENT) + line))
    .join("\n");
  return {
    text: text.slice(0, from) + shifted + text.slice(to),
    caret: Math.max(from, Math.min(end, to) + shifted.length - (to - from)),
  };
}

/** Where a place in `before` is in `after`, which differs from it only inside some strings. */
export function movedPlace(before: string, after: string, place: number): number {
  const tokens = tokenize(before);
  const index = tokens.findLastIndex(({ start }) => start < place);
  const [old, now] = [tokens[index], tokenize(after)[index]];
  if (!old || !now) return place;
  const offset = place - old.start;
  const { start, end, newEnd } = difference(old.text, now.text);
  return now.start + (offset <= start ? offset : newEnd + Math.max(0, offset - end));
}

export function matching(candidates: string[], prefix: string): string[] {
  const wanted = (name: string) => name.startsWith(prefix) && (prefix.startsWith("_") || !name.startsWith("_"));
  return [...new Set(candidates)].filter(wanted).sort((a, b) => a.localeCompare(b));
}

export function commonPrefix([first = "", ...others]: string[]): string {
  return others.reduce((prefix, each) => prefix.slice(0, difference(prefix, each).start), first);
}

/** Undo and redo, a word at a time. */
export class History {
  readonly #past: string[] = [];
  #future: string[] = [];
  #typingAt?: number;

  constructor(public text: string) {}

  record(text: string): void {
    if (text === this.text) return;
    const { start, end, newEnd } = difference(this.text, text);
    const isLetter = end === start && /^\S+$/.test(text.slice(start, newEnd));
    if (!isLetter || this.#typingAt !== start) this.#past.push(this.text);
    this.#typingAt = isLetter ? newEnd : undefined;
    this.#future = [];
    this.text = text;
  }

  step(back: boolean): { text: string; caret: number } | undefined {
    const text = (back ? this.#past : this.#future).pop();
    if (text === undefined) return undefined;
    (back ? this.#future : this.#past).push(this.text);
    const caret = difference(this.text, text).newEnd;
    [this.text, this.#typingAt] = [text, undefined];
    return { text, caret };
  }
}
