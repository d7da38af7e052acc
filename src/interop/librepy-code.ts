/** Rewrites code for LibrePy's `PY(code; ranges…)`, so that it finds what LibrePy has ready and shows the same. Pure. */
import { tokenize } from "../cells/python-tokens.ts";
import { assignmentsTo, importsFor, lastAssigned, lastExpression, namesIn, withFirstLines } from "./python-code.ts";

/** The module that the rewritten code uses. Its text is `src/interop/librepy_module.py`. */
export const MODULE = "librepy";

const PLAIN_MODULES = ["math", "re", "random", "statistics", "collections", "itertools", "json", "csv"];
/** Besides `np`, `pd` and `plt`, which CalcPy has too. */
const READY_MADE: Record<string, string> = {
  ...Object.fromEntries(PLAIN_MODULES.map((name) => [name, `import ${name}`])),
  dt: "import datetime as dt",
  sp: "import sympy as sp",
  st: "import scipy.stats as st",
};
/** As LibrePy writes the cells of a workbook that it took from Excel. */
const ARGUMENT_READ = /(?<![\w.])xl\(\s*(["'])%P(\d+)%\1/gi;
const POSITION = /(?<![\w.])(ROW|COLUMN)\(/i;

export interface LibrePyArgument {
  /** As the formula has it. */
  text: string;
  /** CalcPy hands over a row and a column alike. */
  isRow: boolean;
}

export const mayUsePandas = (code: string) => /\bpd\b|pandas|\bxl\(/.test(code);

export function withReadyMadeNames(code: string): string {
  return withFirstLines(code, importsFor(code, READY_MADE));
}

/** `hasTables`: its result may be a DataFrame or a Series. */
export function fromLibrePy(written: string, args: LibrePyArgument[], hasTables: boolean): string {
  const code = written
    .replace(/\r\n?/g, "\n")
    .trim()
    .replace(ARGUMENT_READ, (_, __, number) => `${MODULE}.xl(ranges[${Number(number) - 2}]`);
  // A last argument such as ROW()-1 picks an item of the result. It is data only if there is no other.
  const picks = POSITION.test(args.at(-1)?.text ?? "");
  const data = picks && args.length > 1 ? args.slice(0, -1) : args;
  const shown = (result: string) =>
    picks
      ? `${MODULE}.shown(${result}, args[-1])`
      : hasTables || args.length > 0
        ? `${MODULE}.shown(${result})`
        : result;
  const body = withFirstLines(withResult(code, shown), argumentLines(data, namesIn(tokenize(code))));
  return withFirstLines(body, importsFor(body, { ...READY_MADE, [MODULE]: `import ${MODULE}` }));
}

function argumentLines(args: LibrePyArgument[], used: Set<string>): string[] {
  const ranges = args.map(({ isRow }, i) => `${MODULE}.Range(args[${i}]${isRow ? ", is_row=True" : ""})`);
  if (ranges.length === 0) return [];
  const isOne = ranges.length === 1;
  const lists = ["ranges", "data_list"].filter((name) => used.has(name));
  return [
    `data = ${isOne ? ranges[0] : `[${ranges.join(", ")}]`}`,
    ...lists.map((name) => `${name} = ${isOne ? "[data]" : "data"}`),
  ];
}

/** The result is `result` if the code sets that, and otherwise what it ends with. */
function withResult(code: string, shown: (result: string) => string): string {
  const assignments = assignmentsTo("result", code);
  // Where no branch sets it, the cell must not show the `result` of another.
  const start = assignments.every(({ level }) => level > 0) ? ["result = None"] : [];
  if (assignments.length > 0) return `${withFirstLines(code, start)}\n${shown("result")}`;
  const last = lastExpression(code);
  if (last) {
    const expression = code.slice(last.start, last.end);
    return code.slice(0, last.start) + shown(last.isTuple ? `(${expression})` : expression) + code.slice(last.end);
  }
  const name = lastAssigned(code);
  return `${code}\n${name ? shown(name) : "None"}`;
}
