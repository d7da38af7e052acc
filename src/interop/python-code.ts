/** Finds its way in other programs' Python, for small changes that leave the rest of the text as it is. Pure. */
import { type Token, tokenize } from "../cells/python-tokens.ts";
import { ASSIGNMENT, boundBy, statements } from "./python-statements.ts";

const STARTS_EXPRESSION = /^(False|None|True|await|lambda|not)$/;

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

/** The names that the code uses as variables, and each again with its dot if it has one. F-strings are looked into. */
export function namesIn(tokens: Token[]): Set<string> {
  const inFields = (text: string) =>
    (text.match(/\{[^}]*/g) ?? []).flatMap((field) => field.match(/(?<![.\w])[A-Za-z_]\w*\.?/g) ?? []);
  const names = tokens.flatMap(({ kind, text }, i) => {
    if (kind === "string") return /^r?f/i.test(text) ? inFields(text) : [];
    const isVariable = (kind === "name" || kind === "predefined") && tokens[i - 1]?.text !== ".";
    return isVariable ? text + (tokens[i + 1]?.text === "." ? "." : "") : [];
  });
  return new Set(names.flatMap((name) => [name, name.replace(".", "")]));
}

/** The lines of `imports` for the names that the code uses before it gives them a meaning of its own. */
export function importsFor(code: string, imports: Record<string, string>): string[] {
  const [own, needed] = [new Set<string>(), new Set<string>()];
  for (const statement of statements(code)) {
    const { tokens, isInScope } = statement;
    const isImport = tokens.some(({ text }) => text === "import");
    const looped = tokens.filter((_, i) => /^(for|lambda)$/.test(tokens[i - 1]?.text ?? "")).map(({ text }) => text);
    const used = namesIn(isImport ? [] : tokens);
    for (const [name, line] of Object.entries(imports)) {
      // `dt` alone is more likely a number from another cell than a module.
      const isUsed = used.has(line.startsWith("import ") ? `${name}.` : name);
      if (isUsed && !own.has(name) && !looped.includes(name)) needed.add(line);
    }
    for (const name of isInScope ? [] : boundBy(statement)) own.add(name);
  }
  return [...needed];
}

/** The statements that set a variable of the cell, and not one of a function or class. */
export function assignmentsTo(name: string, code: string): { level: number }[] {
  return statements(code).filter((each) => !each.isInScope && boundBy(each).includes(name));
}

/** The variable that the last assignment outside any block sets. */
export function lastAssigned(code: string): string | undefined {
  const assignments = statements(code).filter(
    ({ level, outer }) => level === 0 && outer.some((text) => ASSIGNMENT.test(text)),
  );
  return assignments.flatMap((each) => boundBy(each).filter((name) => /^[\p{L}_]/u.test(name))).at(-1);
}

/** Where the expression lies with which the code ends, if it does. */
export function lastExpression(code: string): { start: number; end: number; isTuple: boolean } | undefined {
  const last = statements(code).at(-1);
  const [first, final] = [last?.tokens[0], last?.tokens.at(-1)];
  if (!last || last.level > 0 || !first || !final) return undefined;
  const isStatement = first.kind === "keyword" ? !STARTS_EXPRESSION.test(first.text) : /^[%!]/.test(first.text);
  if (isStatement || last.outer.some((text) => ASSIGNMENT.test(text))) return undefined;
  return { start: first.start, end: final.start + final.text.length, isTuple: last.outer.includes(",") };
}

/** The code, cut before each statement at the margin, with the names that each part gives a meaning. */
export function topLevelParts(code: string): { text: string; names: string[] }[] {
  const parts = [{ start: 0, names: [] as string[] }];
  let isDecorated = false;
  for (const statement of statements(code)) {
    const { start = 0, text = "" } = statement.tokens[0] ?? {};
    const continues = isDecorated || /^(elif|else|except|finally)$/.test(text);
    if (code[start - 1] === "\n" && !continues) parts.push({ start, names: [] });
    if (!statement.isInScope) parts.at(-1)?.names.push(...boundBy(statement));
    isDecorated = text === "@";
  }
  return parts.map(({ start, names }, i) => ({ text: code.slice(start, parts[i + 1]?.start), names }));
}
