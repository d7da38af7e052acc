/** The formulas that a script writes: their spelling, and what confined code may not put into one. */
import type { Document } from "../sheet/document.ts";
import { isHarmless } from "../sheet/evaluate/evaluate.ts";
import { functionCalls } from "../sheet/formulas/formula.ts";
import { sheetIndex } from "../sheet/formulas/names.ts";
import type { Context } from "./context.ts";

const TEXT = /"(?:[^"]|"")*"/g;
const PART =
  /"(?:[^"]|"")*"|\{(?:"(?:[^"]|"")*"|[^}"])*\}|\[[^\]]*\]|('(?:[^']|'')+'|[\p{L}\p{N}_.]+)!|'(?:[^']|'')*'|,/gu;
const ERRORS = /#(N\/A|REF!|VALUE!|NAME\?|NUM!|DIV\/0!|NULL!)|\[#[\w ]+\]/gi;
/** They work within the document, and the code that PY.CALL runs is as confined as the script. */
const OWN = /^PY\.(CALL|REF|ERROR|EXTENT)$/;

/** Takes Excel's commas and `Sheet!A1` too. */
export function inCalcsSpelling(document: Document, formula: string): string {
  return formula.replace(PART, (part, sheet?: string) => {
    if (part === ",") return ";";
    const name = sheet?.replace(/^'(.*)'$/s, "$1").replaceAll("''", "'");
    return name && sheetIndex(document, name) >= 0 ? `$${sheet}.` : part;
  });
}

export async function refuseIfReachingOut(
  { document, isConfined, isFunction }: Context,
  formula: string,
): Promise<void> {
  if (!isConfined || !/^[\s{]*[=+-]/.test(formula)) return;
  const refuse = (what: string) => new Error(`a confined script cannot write a formula with ${what}`);
  // A quote of one kind within the other is where two parsers could disagree on what is text.
  const bare = formula.replace(/"(?:[^"]|"")*"|'(?:[^'"#|]|'')*'/g, (part) => (part[0] === '"' ? '""' : "_"));
  const rest = bare.replace(ERRORS, "").replace(TEXT, "");
  if (/['"#|\\]|\[[^\]]*\]\s*[\p{L}\p{N}_$]|(^|[^\p{L}\p{N}_[;\]:])\[/u.test(rest) || /\[[^\]]*"/.test(bare))
    throw refuse("a reference to another file");
  for (const { name } of functionCalls(closed(bare.replace(/\s+\(/g, "("))))
    if (!OWN.test(name) && !isFunction(name) && !(await isHarmless(document, name))) throw refuse(name);
}

/** Calc adds the brackets that are missing. */
const closed = (formula: string) => formula + ")".repeat(formula.length);

/** It would be read in the user's language, whose names cannot be checked. */
export function refuseTypedFormula(text: string): void {
  if (/^[\s{]*[=+-]/.test(text) && !/^[-+][\d\s.,:%$€£]*$/.test(text))
    throw new Error("a confined script cannot type a formula. Set `formula` instead");
}
