/**
 * Python's statements, as far as its tokens show them. Converting and exporting start no kernel, since they must work
 * for a stranger's file and where there is no Python. `cell-flow.test.ts` compares the answers with the kernel's. Pure.
 */
import { type Token, tokenize } from "../cells/python-tokens.ts";

const STARTS_BLOCK = /^(if|elif|else|for|while|try|except|finally|with|def|class|async)$/;
const STARTS_SCOPE = /^(async )?(def|class) /;
export const ASSIGNMENT = /^([-+*/%@&|^]|\*\*|\/\/|<<|>>)?=$/;

/** A simple statement, or the head of a block up to its colon. */
export interface Statement {
  tokens: Token[];
  /** Its tokens outside brackets, with each operator that ends in `=` as one. */
  outer: string[];
  /** How many blocks it is in. */
  level: number;
  /** It is in a function or class. */
  isInScope: boolean;
}

/** Of `outer`, the part that it assigns to. */
export function targetsOf({ outer }: Statement): string[] {
  return outer.slice(
    0,
    outer[0] === "for" ? outer.indexOf("in") : outer.findLastIndex((text) => ASSIGNMENT.test(text)) + 1,
  );
}

/** The names that it gives a meaning, among other words. */
export function boundBy(statement: Statement): string[] {
  const texts = statement.tokens.map(({ text }) => text);
  if (texts.includes("import"))
    return texts.filter((_, i) => /^(import|as|,|\()$/.test(texts[i - 1] ?? "") && texts[i + 1] !== "as");
  const targets = targetsOf(statement);
  return [
    ...targets.filter((_, i) => !/^[.:]$/.test(targets[i - 1] ?? "") && !/^[.[(]$/.test(targets[i + 1] ?? "")),
    ...texts.filter((_, i) => /^(def|class|as)$/.test(texts[i - 1] ?? "")),
  ];
}

export function statements(code: string): Statement[] {
  const all: Statement[] = [];
  /** The heads of the blocks that are open. */
  let blocks: { indent: number; isScope: boolean }[] = [];
  let current: Statement | undefined;
  let [depth, end, indent, previous] = [0, 0, 0, ""];
  for (const token of tokenize(code).filter(({ kind }) => kind !== "comment")) {
    const { text, start } = token;
    const gap = code.slice(end, start);
    if (depth === 0 && previous !== "\\" && gap.includes("\n")) {
      indent = gap.length - gap.lastIndexOf("\n") - 1;
      blocks = blocks.filter((block) => block.indent < indent);
      current = undefined;
    }
    [end, previous] = [start + text.length, text];
    if (text === ";") current = undefined;
    if (text === ";" || text === "\\") continue;
    if (!current) {
      current = { tokens: [], outer: [], level: blocks.length, isInScope: blocks.some((each) => each.isScope) };
      all.push(current);
    }
    const { tokens, outer } = current;
    tokens.push(token);
    if (depth === 0) {
      const joins = gap === "" && /^[-+*/%@&|^<>=!]+$/.test(outer.at(-1) ?? "") && /^[*/<>=]$/.test(text);
      outer.push(joins ? outer.pop() + text : text);
    }
    depth += Number(/^[([{]$/.test(text)) - Number(/^[)\]}]$/.test(text));
    if (depth === 0 && text === ":" && startsBlock(outer)) {
      blocks.push({ indent, isScope: STARTS_SCOPE.test(outer.join(" ")) });
      current = undefined;
    }
  }
  return all;
}

/** `head` ends in a colon. `match` and `case` can be variables too. */
function startsBlock(head: string[]): boolean {
  const [first = ""] = head;
  return STARTS_BLOCK.test(first) || (/^(match|case)$/.test(first) && head.length > 2 && !head.includes("="));
}
