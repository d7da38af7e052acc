/** Small changes to Python that leave the rest of its text as it is. Pure. */
import { tokenize } from "../cells/python-tokens.ts";
import type { Outline } from "../notebook/protocol.ts";

/** They go after imports from `__future__`, and after a magic for the whole cell, since those have to be first. */
export function withFirstLines(code: string, lines: string[]): string {
  const at = /^(?:(?:[\s\S]*\n)?from __future__ import (?:\([^)]*\)|.*)|%%.*)\n/.exec(code)?.[0].length ?? 0;
  return code.slice(0, at) + lines.map((line) => `${line}\n`).join("") + code.slice(at);
}

/** The code without the keyword argument `keyword` in its calls of the plain name `callee`. */
export function withoutKeyword(code: string, callee: string, keyword: string): string {
  const tokens = tokenize(code).filter(({ kind }) => kind !== "comment");
  const textAt = (i: number) => tokens[i]?.text ?? "";
  /** For each open bracket: whether it is such a call's, and where the argument began if it is being passed over. */
  const open: { isCall: boolean; from?: number }[] = [];
  for (const [i, { text, start }] of tokens.entries()) {
    const inner = open.at(-1);
    if (inner?.from !== undefined && /^[,)]$/.test(text))
      return withoutKeyword(code.slice(0, inner.from) + code.slice(start), callee, keyword);
    if (/^[([{]$/.test(text))
      open.push({ isCall: text === "(" && textAt(i - 1) === callee && !/^(\.|def)$/.test(textAt(i - 2)) });
    else if (/^[)\]}]$/.test(text)) open.pop();
    else if (
      inner?.isCall &&
      text === "," &&
      textAt(i + 1) === keyword &&
      textAt(i + 2) === "=" &&
      textAt(i + 3) !== "="
    )
      inner.from = start;
  }
  return code;
}

/** The lines of `imports` for the names that these pieces of code, run in order, use before they bind them. */
export function importsFor(outlines: Outline[], imports: Record<string, string>): string[] {
  const [bound, needed] = [new Set<string>(), new Set<string>()];
  for (const outline of outlines) {
    for (const [name, line] of Object.entries(imports)) {
      // `dt` alone is more likely a number from another cell than a module.
      const isMeant = !line.startsWith("import ") || attributesOf(name, outline).length > 0;
      if (isMeant && outline.unbound.includes(name) && !bound.has(name)) needed.add(line);
    }
    for (const name of outline.binds) bound.add(name);
  }
  return [...needed];
}

/** For `calc`, such as "fn". */
export function attributesOf(name: string, { attributes }: Outline): string[] {
  return attributes.filter((each) => each.startsWith(`${name}.`)).map((each) => each.slice(name.length + 1));
}
