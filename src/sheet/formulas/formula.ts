/** Finds the Python calls in formula text, as `getFormula` spells it: English names, and `;` between arguments. */
import { FUNCTIONS, SERVICE } from "./functions.ts";
import { functionName, hasCall, mapTokens, TEXT, tokenEnd } from "./tokens.ts";

export interface FunctionCall {
  /** In upper case, and as users type it for CalcPy's own. */
  name: string;
  start: number;
  end: number;
  args: string[];
}

export interface PythonCall {
  /** With the `IFNA` around it, if it is `split`. */
  start: number;
  end: number;
  asObject: boolean;
  /** It is a PY.CALL, whose code argument is a function's name. */
  byName?: boolean;
  /** The code argument as it is written; empty for `=PY()`. */
  code: string;
  /** The code that it stands for, if it is a constant. */
  text?: string;
  /** The other arguments, without the mark. */
  args: string[];
  /** The arguments of the trailing PY.AT, if there is one. */
  mark?: string[];
  /** It is written `IFNA(PY(…; PY.SPLIT()); PY.TEXTS()&"")`, so that Calc can compare the texts of its table. */
  split?: boolean;
}

export interface Formula {
  text: string;
  /** In the order that Calc evaluates them. */
  calls: PythonCall[];
  /** The formula is one Python call and nothing else, so the result is the cell's. */
  bare: boolean;
  /** Calc may skip a call, or hide that it did. */
  conditional: boolean;
}

const NAMES = new Map(FUNCTIONS.map(({ method, name }) => [`${SERVICE}.${method}`.toUpperCase(), name]));
const RUN_CODE = ["PY", "PY.OBJECT", "PY.CALL"];
const RUN_CODE_AS_WRITTEN = [...RUN_CODE.map(fullName), ...RUN_CODE];
const CONSTANT_PART = new RegExp(String.raw`\s*(?:(${TEXT})|CHAR\(10\))\s*(&|$)`, "y");
const CONDITIONAL = /^(IF|IFS|IFERROR|IFNA|CHOOSE|SWITCH|IS(ERR|ERROR|NA|NUMBER|TEXT)|COUNTA?|AGGREGATE|LET)$/;

export function fullName(name: string): string {
  return [...NAMES].find(([, short]) => short === name)?.[0] ?? name;
}

/**
 * Whether Calc would call Python for it. Calc gives the name of a function that it does not know in lower case, and
 * calls nothing for that.
 */
export function callsPython(formula: string): boolean {
  return formula.includes("PY") && hasCall(formula, (name) => RUN_CODE_AS_WRITTEN.includes(name));
}

/** Whether it calls a function whose name and bracket, such as `SUM(`, have a match of `pattern`. */
export function callsFunction(formula: string, pattern: RegExp): boolean {
  return pattern.test(formula) && hasCall(formula, (name) => pattern.test(`${name}(`));
}

/** With CalcPy's functions named as users type them. */
export function shortNames(formula: string): string {
  return mapTokens(formula, (token) =>
    token.endsWith("(") && NAMES.has(token.slice(0, -1)) ? `${NAMES.get(token.slice(0, -1))}(` : token,
  );
}

/**
 * In the rules of an .xlsx, Calc does not know the names that it has saved, and spells them in lower case. 7.4 saves the
 * full names, and 26.8 the short ones.
 */
export function withKnownNames(formula: string): string {
  return mapTokens(formula, (token) => {
    const isUnknown = token.endsWith("(") && token === token.toLowerCase();
    const name = isUnknown && NAMES.get(fullName(token.slice(0, -1).toUpperCase()));
    return name ? `${name}(` : token;
  });
}

/** From Excel's spelling, which has commas between arguments. */
export function withSemicolons(formula: string): string {
  return mapTokens(formula, (token) => (token === "," ? ";" : token));
}

/** Every function call, each after those in its arguments. */
export function functionCalls(text: string): FunctionCall[] {
  const calls: FunctionCall[] = [];
  const open: { name: string; start: number; from: number; args: string[] }[] = [];
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = tokenEnd(text, start);
    const last = text[end - 1];
    if (last === "(" || last === "{") open.push({ name: nameOf(text.slice(start, end)), start, from: end, args: [] });
    const current = last === ";" || last === ")" || last === "}" ? open.at(-1) : undefined;
    if (!current) continue;
    current.args.push(text.slice(current.from, start).trim());
    current.from = end;
    if (last === ";") continue;
    open.pop();
    while (current.args.at(-1) === "") current.args.pop();
    if (current.name) calls.push({ name: current.name, start: current.start, end, args: current.args });
  }
  return calls;
}

/** As `FunctionCall` has it. Empty if the token opens no call. */
function nameOf(token: string): string {
  const name = functionName(token) ?? "";
  return NAMES.get(name) ?? name;
}

export function parseFormula(text: string): Formula {
  const all = functionCalls(text);
  const wrappers = new Set<FunctionCall | undefined>();
  const calls = all
    .filter(({ name }) => RUN_CODE.includes(name))
    .map((found): PythonCall => {
      const [code = "", ...args] = found.args;
      const wrapper = wholeCall(args.at(-1) ?? "", "PY.SPLIT") && args.pop() ? wrapperOf(found, all, text) : undefined;
      wrappers.add(wrapper);
      const mark = wholeCall(args.at(-1) ?? "", "PY.AT")?.args;
      if (mark) args.pop();
      while (args.at(-1) === "") args.pop();
      const [{ name }, { start, end }] = [found, wrapper ?? found];
      const call = { start, end, asObject: name === "PY.OBJECT", ...(name === "PY.CALL" && { byName: true }), code };
      return { ...call, text: codeFrom(call, constantText(code)), args, mark, ...(wrapper && { split: true }) };
    });
  const last = calls.at(-1);
  const bare = last !== undefined && (text.slice(0, last.start) + text.slice(last.end)).trim() === "=";
  // A call comes after those in its arguments, so it is around a Python call if it starts before the latest one.
  let pythonStart = -1;
  const conditional = all.some((call) => {
    if (RUN_CODE.includes(call.name)) pythonStart = call.start;
    return call.start < pythonStart && CONDITIONAL.test(call.name) && !wrappers.has(call);
  });
  return { text, calls, bare, conditional };
}

/** The `IFNA(call; PY.TEXTS()&"")` around a call. */
function wrapperOf(call: FunctionCall, all: FunctionCall[], text: string): FunctionCall | undefined {
  const outer = all.find(({ start, end }) => start < call.start && call.end < end);
  const [first, second = "", more] = outer?.name === "IFNA" ? outer.args : [];
  const isTexts = shortNames(second).replaceAll(" ", "") === 'PY.TEXTS()&""';
  return first === text.slice(call.start, call.end) && isTexts && more === undefined ? outer : undefined;
}

/** With the calls that are `wanted` split, and no others. */
export function withSplits(formula: string, wanted: (call: PythonCall, index: number) => boolean): string {
  let { calls } = parseFormula(formula);
  let text = formula;
  for (const index of calls.keys()) {
    const call = calls[index] as PythonCall;
    const split = wanted(call, index);
    if (split === Boolean(call.split)) continue;
    text = replaceCall(text, call, { split });
    calls = parseFormula(text).calls;
  }
  return text;
}

/** As the user typed it. */
export const withoutSplits = (formula: string): string => withSplits(formula, () => false);

/** The code that the value of a call's first argument stands for. The kernel knows a PY.CALL by its end. */
export function codeFrom({ byName }: Pick<PythonCall, "byName">, value: string | undefined): string | undefined {
  return byName && value !== undefined ? `${value}(*args)  # PY.CALL` : value;
}

/** The call, if `expression` is one call of `name` and nothing more. */
export function wholeCall(expression: string, name: string): FunctionCall | undefined {
  if (!expression.endsWith(")") || nameOf(expression.slice(0, tokenEnd(expression, 0))) !== name) return undefined;
  const call = functionCalls(expression).at(-1);
  return call?.start === 0 && call.end === expression.length ? call : undefined;
}

export function callText({ asObject, byName, code, args, mark, split }: Omit<PythonCall, "start" | "end">): string {
  const all = [code, ...args, ...(mark ? [`${fullName("PY.AT")}(${mark.join(";")})`] : [])];
  const name = fullName(byName ? "PY.CALL" : asObject ? "PY.OBJECT" : "PY");
  if (!split || asObject) return `${name}(${all.join(";")})`;
  return `IFNA(${name}(${all.join(";")};${fullName("PY.SPLIT")}());${fullName("PY.TEXTS")}()&"")`;
}

export function replaceCall(formula: string, call: PythonCall, changes: Partial<PythonCall>): string {
  return formula.slice(0, call.start) + callText({ ...call, ...changes }) + formula.slice(call.end);
}

export function quote(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

/** The text of a string literal, or of literals and `CHAR(10)` joined by `&`. */
export function constantText(expression: string): string | undefined {
  CONSTANT_PART.lastIndex = 0;
  let text = "";
  for (let match = CONSTANT_PART.exec(expression); match; match = CONSTANT_PART.exec(expression)) {
    text += match[1]?.slice(1, -1).replaceAll('""', '"') ?? "\n";
    if (!match[2]) return text;
  }
  return undefined;
}
