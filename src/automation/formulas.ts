/** The formulas that a script writes: their spelling, and what confined code may not put into one. */
import type { Area } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { isHarmless } from "../sheet/evaluate/evaluate.ts";
import { functionCalls, withoutSplits } from "../sheet/formulas/formula.ts";
import { sheetIndex } from "../sheet/formulas/names.ts";
import { scanFormulas } from "../sheet/scan.ts";
import type { Context } from "./context.ts";

const TEXT = /"(?:[^"]|"")*"/g;
const PART =
  /"(?:[^"]|"")*"|\{(?:"(?:[^"]|"")*"|[^}"])*\}|\[[^\]]*\]|('(?:[^']|'')+'|[\p{L}\p{N}_.]+)!|'(?:[^']|'')*'|,/gu;
const ERRORS = /#(N\/A|REF!|VALUE!|NAME\?|NUM!|DIV\/0!|NULL!)|\[#[\w ]+\]/gi;
/** Once its texts are gone. Its `|` is no DDE link. */
const ARRAY_CONSTANT = /\{(?:[-+\d.\s;|]|(?<=\d)E|TRUE|FALSE)*\}/gi;
/** They work within the document, and the code that PY.CALL runs is as confined as the script. */
const OWN = /^PY\.(CALL|REF|ERROR|EXTENT)$/;

/**
 * Takes Excel's commas and `Sheet!A1` too. In an array constant, `;` comes between Calc's columns but Excel's rows, so
 * there it is Excel's only if the formula has a comma.
 */
export function inCalcsSpelling(document: Document, formula: string): string {
  const isComma = (part: string) => part === "," || (part[0] === "{" && part.replace(TEXT, "").includes(","));
  const isExcels = formula.match(PART)?.some(isComma);
  return formula.replace(PART, (part, sheet?: string) => {
    if (part === ",") return ";";
    if (part[0] === "{" && isExcels && (isComma(part) || !part.replace(TEXT, "").includes("|")))
      return part.replace(/"(?:[^"]|"")*"|[,;]/g, (each) => ({ ",": ";", ";": "|" })[each] ?? each);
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
  const rest = bare.replace(ERRORS, "").replace(TEXT, "").replace(ARRAY_CONSTANT, "0");
  if (/['"#|\\]|\[[^\]]*\]\s*[\p{L}\p{N}_$]|(^|[^\p{L}\p{N}_[;\]:])\[/u.test(rest) || /\[[^\]]*"/.test(bare))
    throw refuse("a reference to another file");
  for (const { name } of functionCalls(closed(bare.replace(/\s+\(/g, "("))))
    if (!OWN.test(name) && !isFunction(name) && !(await isHarmless(document, name))) throw refuse(name);
}

/** A copy of a formula reads other cells, so it is held to the same rule as a new one. */
export async function refuseCopyIfReachingOut(context: Context, source: Area): Promise<void> {
  if (!context.isConfined) return;
  const { cells } = await scanFormulas(context.document, source, /=/);
  for (const formula of new Set(cells.map((cell) => withoutSplits(cell.formula))))
    await refuseIfReachingOut(context, formula);
}

/** Calc adds the brackets that are missing. */
const closed = (formula: string) => formula + ")".repeat(formula.length);

/** It would be read in the user's language, whose names cannot be checked. */
export function refuseTypedFormula(text: string): void {
  if (/^[\s{]*[=+-]/.test(text) && !/^[-+][\d\s.,:%$€£]*$/.test(text))
    throw new Error("a confined script cannot type a formula. Set `formula` instead");
}
