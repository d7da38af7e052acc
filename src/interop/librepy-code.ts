/** Rewrites code for LibrePy's `PY(code; ranges…)`, so that it finds what LibrePy has ready and shows the same. Pure. */
import type { Outline } from "../notebook/protocol.ts";
import { importsFor, withFirstLines } from "./python-code.ts";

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

export function withReadyMadeNames(outline: Outline): string {
  return withFirstLines(outline.code, importsFor([outline], READY_MADE));
}

/** The first step for a cell's code. `fromLibrePy` takes the outline of what this gives. */
export function withArgumentReads(written: string): string {
  return written.trim().replace(ARGUMENT_READ, (_, __, number) => `${MODULE}.xl(ranges[${Number(number) - 2}]`);
}

/** `hasTables`: its result may be a DataFrame or a Series. */
export function fromLibrePy(outline: Outline, args: LibrePyArgument[], hasTables: boolean): string {
  // A last argument such as ROW()-1 picks an item of the result. It is data only if there is no other.
  const picks = POSITION.test(args.at(-1)?.text ?? "");
  const data = picks && args.length > 1 ? args.slice(0, -1) : args;
  const shown = (result: string) =>
    picks
      ? `${MODULE}.shown(${result}, args[-1])`
      : hasTables || args.length > 0
        ? `${MODULE}.shown(${result})`
        : result;
  const body = withFirstLines(withResult(outline, shown), argumentLines(data, outline.uses));
  const ownImport = body.includes(`${MODULE}.`) ? [`import ${MODULE}`] : [];
  return withFirstLines(body, [...ownImport, ...importsFor([outline], READY_MADE)]);
}

function argumentLines(args: LibrePyArgument[], used: string[]): string[] {
  const ranges = args.map(({ isRow }, i) => `${MODULE}.Range(args[${i}]${isRow ? ", is_row=True" : ""})`);
  if (ranges.length === 0) return [];
  const isOne = ranges.length === 1;
  const lists = ["ranges", "data_list"].filter((name) => used.includes(name));
  return [
    `data = ${isOne ? ranges[0] : `[${ranges.join(", ")}]`}`,
    ...lists.map((name) => `${name} = ${isOne ? "[data]" : "data"}`),
  ];
}

/** The result is `result` if the code sets that, and otherwise what it ends with. */
function withResult(outline: Outline, shown: (result: string) => string): string {
  const { code, binds, surelyBinds, lastExpression, lastAssigned } = outline;
  // Where no branch sets it, the cell must not show the `result` of another.
  const start = surelyBinds.includes("result") ? [] : ["result = None"];
  if (binds.includes("result")) return `${withFirstLines(code, start)}\n${shown("result")}`;
  if (!lastExpression) return `${code}\n${lastAssigned ? shown(lastAssigned) : "None"}`;
  const [before, expression, after] = lastExpression;
  return before + shown(expression) + after;
}
