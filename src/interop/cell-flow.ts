/** What a cell's code takes from other cells and leaves them, as far as its text shows. Pure. */
import type { Token } from "../cells/python-tokens.ts";
import { namesIn } from "./python-code.ts";
import { ASSIGNMENT, boundBy, type Statement, statements, targetsOf } from "./python-statements.ts";

const MUTATES =
  /^(append|extend|insert|remove|pop|popitem|clear|sort|reverse|update|add|discard|setdefault|fill|fit|inplace)$/;

/** The variable whose value is the result of code that ends in no expression. */
export function resultName(code: string): string | undefined {
  return statements(code).map(plainTarget).findLast(Boolean);
}

/** The names that the code uses without having given them a value first. */
export function namesNeeded(code: string): Set<string> {
  const [own, needed] = [new Set<string>(), new Set<string>()];
  for (const statement of statements(code).filter((each) => !isImport(each))) {
    const target = statement.outer[1] === "=" ? plainTarget(statement) : undefined;
    for (const name of namesIn(statement.tokens.slice(target ? 1 : 0))) if (!own.has(name)) needed.add(name);
    if (target) own.add(target);
  }
  return needed;
}

/** Not those that it only imports outside blocks. */
export function namesSet(code: string): string[] {
  const all = statements(code);
  const bound = new Set(all.filter(({ isInScope }) => !isInScope).flatMap(boundBy));
  const names = namesIn(all.filter((each) => !isImport(each)).flatMap(({ tokens }) => tokens));
  return [...names].filter((name) => bound.has(name));
}

/** Those that it deletes, or whose objects it assigns into, or calls a method of that usually changes them. */
export function namesChanged(code: string): string[] {
  return statements(code).flatMap((statement) => {
    const { tokens, outer } = statement;
    const deletes = outer[0] === "del";
    const targets = deletes ? outer : targetsOf(statement);
    const assignsInto = targets.filter(
      (_, i) => !/^[.:]$/.test(targets[i - 1] ?? "") && (deletes || /^[.[]$/.test(targets[i + 1] ?? "")),
    );
    const mutates = tokens.some(({ text }) => MUTATES.test(text));
    const receivers = [...namesIn(mutates ? tokens : [])].filter((name) => name.endsWith("."));
    const indexed = mutates && tokens[1]?.text === "[" ? [tokens[0]?.text] : [];
    const own = tokens.filter(({ kind }) => kind === "name").map(({ text }) => text);
    return [...assignsInto, ...indexed, ...receivers.map((name) => name.slice(0, -1))].filter(
      (name): name is string => name === "data" || own.includes(name ?? ""),
    );
  });
}

export function importsIn(code: string): string[] {
  return statements(code)
    .filter(isImport)
    .map(({ tokens }) => code.slice(tokens[0]?.start, endOf(tokens.at(-1))));
}

/** What the functions that the code leaves to other cells look up when they are called. */
export function namesInFunctions(code: string): Set<string> {
  const [all, found] = [statements(code), new Set<string>()];
  for (const [at, { tokens, outer, level }] of all.entries()) {
    const isLambda = outer.some((text, i) => text === "lambda" && outer[i - 1] === "=");
    if (!isLambda && !outer.includes("def")) continue;
    const end = all.findIndex((each, i) => i > at && each.level <= level);
    const colon = isLambda ? tokens.findIndex(({ text }) => text === ":") : tokens.length;
    const body = [
      ...tokens.slice(colon),
      ...all.slice(at + 1, end < 0 ? undefined : end).flatMap((each) => each.tokens),
    ];
    const parameters = tokens.slice(0, colon).filter((_, i) => tokens[i - 1]?.text !== "=");
    for (const name of namesIn(body)) if (!parameters.some(({ text }) => text === name)) found.add(name);
  }
  return found;
}

const isImport = ({ outer, level }: Statement) => level === 0 && (outer[0] === "import" || outer[0] === "from");
const endOf = (token?: Token) => (token ? token.start + token.text.length : 0);

/** Outside blocks, the first variable that is a whole target, as `a` is in `a += 1`, `a: int = 1` and `b[0] = a = 1`. */
function plainTarget(statement: Statement): string | undefined {
  const targets = statement.level === 0 ? targetsOf(statement) : [];
  const isWhole = (i: number) =>
    (i === 0 || targets[i - 1] === "=") && (targets[i + 1] === ":" || ASSIGNMENT.test(targets[i + 1] ?? ""));
  return targets.find((_, i) => isWhole(i));
}
