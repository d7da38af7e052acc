/** Splits formula text so that each reference is one token, and a function's name comes with its bracket. */
import { parseAddress } from "./reference.ts";

const LETTERS = String.raw`\p{L}\p{M}\p{N}_`;
const TEXT = `"(?:[^"]|"")*"`;
const ERROR = String.raw`#(?:N/A|NAME\?|(?:DIV/0|NULL|NUM|REF|VALUE)!)`;
const SHEET = String.raw`\$?(?:'(?:[^']|'')+'|[${LETTERS}]+)[.!]`;
/** It comes before an address in another file. */
const FILE = "'(?:[^']|'')+'#";
const COLUMNS = String.raw`\[(?:'.|\[(?:'.|[^[\]'])*\]|[^[\]'])*\]`;
const TOKEN = new RegExp(
  String.raw`${TEXT}|${ERROR}|${FILE}|(?:${SHEET})?[$\\${LETTERS}.][$?${LETTERS}.]*(?:${COLUMNS}|(?!${ERROR})#|\s*\()?|[^]`,
  "iuy",
);
const BEFORE_BANG = new RegExp(String.raw`^\$?([${LETTERS}]+)(?=!)`, "u");
const PLAIN = new RegExp(String.raw`^(${TEXT}|${ERROR}|[\d.]+(E\d*)?|TRUE|FALSE|[-+*/^&=<>%(){};,:|~!\s])$`, "i");

/** `!` follows a sheet's name in Excel's spelling, and is the intersection of two ranges in Calc's. */
export function tokenize(formula: string, isSheet: (name: string) => boolean): string[] {
  const tokens: string[] = [];
  for (let at = 0; at < formula.length; ) {
    TOKEN.lastIndex = at;
    let token = TOKEN.exec(formula)?.[0] as string;
    const [word, name] = BEFORE_BANG.exec(token) ?? [];
    if (word && name && !isSheet(name)) token = word;
    at += token.length;
    const range = tokens.at(-1) === ":" && `${tokens.at(-2)}:${token}`;
    if (range && tokens.length > 1 && parseAddress(range)) tokens.splice(-2, 2, range);
    else tokens.push(token);
  }
  return tokens;
}

/** In upper case, if the token opens a call. */
export function functionName(token: string): string | undefined {
  return token.length > 1 && token.endsWith("(") ? token.slice(0, -1).trim().toUpperCase() : undefined;
}

/** Whatever is no constant, operator or function must be a reference or a name, or else is refused as one. */
export function isReference(token: string): boolean {
  return !PLAIN.test(token) && !functionName(token);
}
