/** The one lexer of formula text. A function's name comes with its bracket, and each character is in one token. */
import { parseAddress } from "./reference.ts";

const LETTERS = String.raw`\p{L}\p{M}\p{N}_`;
export const TEXT = `"[^"]*(?:""[^"]*)*"`;
const ERROR = String.raw`#(?:N/A|NAME\?|(?:DIV/0|NULL|NUM|REF|VALUE)!)`;
/** The name of a sheet or, before a `#`, of another file. */
const QUOTED = String.raw`\$?'[^']*(?:''[^']*)*'`;
/** No column of a table has a longer name, and the bound keeps the search linear. */
const COLUMNS = String.raw`\[(?:'.|\[(?:'.|[^[\]']){0,255}\]|[^[\]']){0,255}\]`;
const WORD_START = String.raw`[$\\${LETTERS}.]`;
const WORD = String.raw`${WORD_START}[$?${LETTERS}.]*(?:${COLUMNS}|(?!${ERROR})#|\s*\()?`;
const TOKEN = new RegExp(String.raw`${TEXT}|${ERROR}|${QUOTED}(?:#|(?=\.)${WORD})?|${WORD}|${COLUMNS}|[^]`, "iuy");
const SHEET = new RegExp(String.raw`^(?:\$?([${LETTERS}]+)|${QUOTED})$`, "u");
const STARTS_WORD = new RegExp(`^${WORD_START}`, "u");
const PLAIN = new RegExp(String.raw`^(${TEXT}|${ERROR}|[\d.]+(E\d*)?|TRUE|FALSE|[-+*/^&=<>%(){};,:|~!\s])$`, "i");

/** Where the token that starts at `start` ends. The parts of `A1:B2` and of `Sheet!A1` are tokens of their own here. */
export function tokenEnd(formula: string, start: number): number {
  TOKEN.lastIndex = start;
  return TOKEN.test(formula) ? TOKEN.lastIndex : formula.length;
}

/** Each reference is one token. `!` follows a sheet's name in Excel's spelling, and intersects two ranges in Calc's. */
export function tokenize(formula: string, isSheet: (name: string) => boolean): string[] {
  const tokens: string[] = [];
  for (let at = 0; at < formula.length; ) {
    const end = tokenEnd(formula, at);
    let token = formula.slice(at, end);
    const sheet = formula[end] === "!" && SHEET.exec(token);
    if (sheet && (!sheet[1] || isSheet(sheet[1]))) {
      const cells = formula.slice(end + 1, tokenEnd(formula, end + 1));
      if (STARTS_WORD.test(cells) && !functionName(cells)) token += `!${cells}`;
    }
    at += token.length;
    const range = tokens.at(-1) === ":" && `${tokens.at(-2)}:${token}`;
    if (range && tokens.length > 1 && parseAddress(range)) tokens.splice(-2, 2, range);
    else tokens.push(token);
  }
  return tokens;
}

/** With each token replaced by what `change` gives for it. */
export function mapTokens(formula: string, change: (token: string) => string): string {
  let changed = "";
  for (let start = 0, end = 0; start < formula.length; start = end) {
    end = tokenEnd(formula, start);
    changed += change(formula.slice(start, end));
  }
  return changed;
}

/** Whether it calls a function whose name, as it is written, passes `test`. */
export function hasCall(formula: string, test: (name: string) => boolean): boolean {
  for (let start = 0, end = 0; start < formula.length; start = end) {
    end = tokenEnd(formula, start);
    if (formula[end - 1] === "(" && test(formula.slice(start, end - 1).trimEnd())) return true;
  }
  return false;
}

/** In upper case, if the token opens a call. */
export function functionName(token: string): string | undefined {
  return token.length > 1 && token.endsWith("(") ? token.slice(0, -1).trim().toUpperCase() : undefined;
}

/** Whatever is no constant, operator or function must be a reference or a name, or else is refused as one. */
export function isReference(token: string): boolean {
  return !PLAIN.test(token) && !functionName(token);
}
