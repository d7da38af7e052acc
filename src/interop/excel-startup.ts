/** What Excel can run of a document's code. One failing line in its start-up code would fail every cell. */
import type { KernelOptions } from "../environments/launch.ts";
import type { Outline } from "../notebook/protocol.ts";
import { attributesOf, withoutKeyword } from "./python-code.ts";
import { readPython } from "./read-python.ts";

const FUNCTION_MARK = /^[ \t]*@calc\.func\b.*\n/gm;

/** Excel's `xl` has no such argument, and never fails for an error cell. */
export const withoutErrorsArgument = (code: string): string => withoutKeyword(code, "xl", "errors");

/** Why Excel could not run it. `missing` has the names that Excel will lack. */
export function obstacleIn(outline: Outline, modules: string[], missing: Set<string>): string | undefined {
  const ofCalc = attributesOf("calc", outline);
  if (ofCalc.includes("stream") || ofCalc.includes("every")) return "Excel has no live cells";
  if (ofCalc.length > 0) return "Excel has no `calc`";
  const module = modules.find((name) => outline.modules.includes(name));
  if (module) return `it imports the document's module ${module}`;
  const name = outline.uses.find((each) => missing.has(each));
  return name ? `it uses ${name}, whose code Excel cannot run` : undefined;
}

/** Functions for formulas become plain ones. What still needs CalcPy becomes a comment, and its names are `missing`. */
export async function startupForExcel(
  options: KernelOptions,
  startup: string,
  modules: string[],
): Promise<{ code: string; missing: Set<string> }> {
  const plain = withoutErrorsArgument(startup).replace(FUNCTION_MARK, "");
  const parts = plain ? (await readPython(options, [plain]))(plain).parts : [];
  const outlineOf = await readPython(options, parts);
  const [leftOut, missing] = [new Set<string>(), new Set<string>()];
  // A function may use one that is defined below it.
  for (let count = -1; count < leftOut.size; ) {
    count = leftOut.size;
    for (const part of parts.filter((each) => obstacleIn(outlineOf(each), modules, missing))) {
      leftOut.add(part);
      for (const name of outlineOf(part).binds) missing.add(name);
    }
  }
  const texts = parts.map((part) => (leftOut.has(part) ? part.replace(/^(?=.)/gm, "# ") : part));
  return { code: texts.join(""), missing };
}
