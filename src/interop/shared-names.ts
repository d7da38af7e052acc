/** Excel and LibrePy share `_names` between cells. CalcPy does so only for those that are declared `global`. */
import { tokenize } from "../cells/python-tokens.ts";
import type { KernelOptions } from "../environments/launch.ts";
import type { Outline } from "../notebook/protocol.ts";
import { withFirstLines } from "./python-code.ts";
import { readPython } from "./read-python.ts";

const UNDERSCORED = /(?<![.\p{L}\p{N}_])_[\p{L}\p{N}_]*/gu;
const IS_SPECIAL = /^__.*__$/;

/**
 * Gives a function that declares, in any of `codes`, the `_names` that it has in common with another. `rewritten` is
 * what has become of that code meanwhile.
 */
export async function sharingNames(
  options: KernelOptions,
  codes: string[],
): Promise<(code: string, rewritten?: string) => string> {
  // Most workbooks have no such name, and then open without waiting for Python.
  const candidates = codes.filter((code) => code.match(UNDERSCORED));
  const outlineOf = await readPython(options, candidates);
  const mentions = new Map([...new Set(candidates)].map((code) => [code, mentionedIn(outlineOf(code))]));
  const counts = new Map<string, number>();
  for (const code of candidates)
    for (const name of mentions.get(code) ?? []) counts.set(name, (counts.get(name) ?? 0) + 1);
  const outlines = [...mentions.keys()].map(outlineOf);
  const variables = new Set(outlines.flatMap(variablesIn));
  // Usually `_` only takes a value to throw away.
  if (!outlines.some(({ unbound }) => unbound.includes("_"))) variables.delete("_");
  return (code, rewritten = code) => {
    const names = [...(mentions.get(code) ?? [])].filter(
      (name) => variables.has(name) && (counts.get(name) ?? 0) > 1 && !outlineOf(code).published.includes(name),
    );
    return withFirstLines(rewritten, names.length > 0 ? [`global ${names.join(", ")}`] : []);
  };
}

const variablesIn = ({ binds, unbound }: Outline) =>
  [...binds, ...unbound].filter((name) => name.startsWith("_") && !IS_SPECIAL.test(name));

/** Also in text, where `eval` or a query may look them up. */
function mentionedIn(outline: Outline): Set<string> {
  const texts = tokenize(outline.code).filter(({ kind }) => kind === "string");
  return new Set([...variablesIn(outline), ...texts.flatMap(({ text }) => text.match(UNDERSCORED) ?? [])]);
}
