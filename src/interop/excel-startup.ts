/** What Excel can run of a document's code. One failing line in its start-up code would fail every cell. Pure. */
import { tokenize } from "../cells/python-tokens.ts";
import { namesNeeded } from "./cell-flow.ts";
import { namesIn, topLevelParts, withoutKeyword } from "./python-code.ts";

const FUNCTION_MARK = /^[ \t]*@calc\.func\b.*\n/gm;
const SCRIPT = /^[ \t]*@calc\.script\b.*\n(?:\s*[@#].*\n)*\s*(?:async +)?def +([\p{L}\p{N}_]+)/gmu;

export const scriptsIn = (code: string): string[] => [...code.matchAll(SCRIPT)].map(([, name = ""]) => name);

/** Excel's `xl` has no such argument, and never fails for an error cell. */
export const withoutErrorsArgument = (code: string): string => withoutKeyword(code, "xl", "errors");

/** Why Excel could not run it. `missing` has the names that Excel will lack. */
export function obstacleIn(code: string, modules: string[], missing: Set<string>): string | undefined {
  if (namesIn(tokenize(code)).has("calc."))
    return /\bcalc\s*\.\s*(stream|every)\b/.test(code) ? "Excel has no live cells" : "Excel has no `calc`";
  const module = modules.find((name) => new RegExp(`\\b(import|from)\\b.*\\b${name}\\b`).test(code));
  if (module) return `it imports the document's module ${module}`;
  const name = missing.size > 0 && [...namesNeeded(code)].find((each) => missing.has(each));
  return name ? `it uses ${name}, whose code Excel cannot run` : undefined;
}

/** Functions for formulas become plain ones. What still needs CalcPy becomes a comment, and its names are `missing`. */
export function startupForExcel(startup: string, modules: string[]): { code: string; missing: Set<string> } {
  const parts = topLevelParts(withoutErrorsArgument(startup).replace(FUNCTION_MARK, ""));
  const [leftOut, missing] = [new Set<unknown>(), new Set<string>()];
  // A function may use one that is defined below it.
  for (let count = -1; count < leftOut.size; ) {
    count = leftOut.size;
    for (const part of parts.filter(({ text }) => obstacleIn(text, modules, missing))) {
      leftOut.add(part);
      for (const name of part.names) missing.add(name);
    }
  }
  const texts = parts.map((part) => (leftOut.has(part) ? part.text.replace(/^(?=.)/gm, "# ") : part.text));
  return { code: texts.join(""), missing };
}
