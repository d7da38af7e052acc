/** What formulas depend on, read from their text. Calc's own `queryPrecedents` mixes up the cells of different sheets. */
import { sheet_CellFlags } from "libreoffice-unotypes";
import { type Area, boundsBy, columnsKey, size, subtract } from "../area.ts";
import type { Document } from "../document.ts";
import { shortNames } from "./formula.ts";
import { areaIn } from "./resolve.ts";
import { tokenize } from "./tokens.ts";

const MAX_BLOCKS = 100;
const NEEDS_ITS_ARGUMENTS =
  /^(PY\.REF|SUM|SUMPRODUCT|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|ROUND|ABS|INT|NOT|AND|OR|LEN|CONCATENATE)?\($/;
const NEEDS_ITS_FIRST_RANGE = /^(COUNTIF|COUNTBLANK|SUMIF|AVERAGEIF)\($/;
/** Of a range, these may take only the cell in the formula's row. */
const NEEDS_ITS_FIRST_CELL =
  /^(IF|IFERROR|IFNA|CHOOSE|[VH]LOOKUP|MATCH|N|T|TEXT|IS(ERROR|ERR|NA|NUMBER|TEXT|NONTEXT|LOGICAL))\($/;
const NUMBER = /^\d+(\.\d+)?$/;
/** Those that make no new reference out of others, as `:`, `!` and `~` do. */
const OPERATOR = /^[\s=+\-*/^&<>%(){};|]$/;

/**
 * Areas that hold `blocks` and all that they depend on, and perhaps more. Undefined if that cannot be told: there is a
 * name, a function that is not `understood`, or more formulas than `budget`.
 */
export async function precedentsOf(
  document: Document,
  blocks: Area[],
  budget: number,
  understood: (name: string) => boolean,
): Promise<Area[] | undefined> {
  const seen: Area[] = [];
  let [cellsLeft, blocksLeft] = [budget, MAX_BLOCKS];
  for (let todo = blocks; todo.length > 0; ) {
    const referenced: Area[] = [];
    for (const block of todo) {
      const found = await document.contents(block, sheet_CellFlags.FORMULA);
      cellsLeft -= found.reduce((sum, part) => sum + size(part), 0);
      blocksLeft -= 1 + found.length;
      if (cellsLeft < 0 || blocksLeft < 0) return undefined;
      for (const token of await tokensIn(document, found)) {
        if (token.startsWith('"') || NUMBER.test(token) || (token.endsWith("(") && understood(token.slice(0, -1))))
          continue;
        const area = areaIn(document, token, block.sheet);
        if (!area) return undefined;
        referenced.push(area);
      }
    }
    seen.push(...todo);
    todo = [...boundsBy(referenced, columnsKey).values()];
    for (const known of seen) todo = todo.flatMap((block) => subtract(block, known));
  }
  return seen;
}

/** The ranges of more than one cell that are written in an expression. */
export function rangesIn(document: Document, expression: string, ownSheet: number): Area[] {
  return (expression.includes(":") ? withoutOperators(expression) : []).flatMap((token) => {
    const area = areaIn(document, token, ownSheet);
    return area && size(area) > 1 ? area : [];
  });
}

/** The cells whose values an expression is sure to need. Those in an argument that may not be needed are left out. */
export function surelyNeededBy(document: Document, expression: string, ownSheet: number): Area[] {
  const tokens = tokenize(shortNames(expression), () => false);
  // These make a new reference out of others.
  if (tokens.some((token) => /^[:!~]$/.test(token))) return [];
  const found: Area[] = [];
  const open: { call: string; isFirst: boolean }[] = [];
  for (const token of tokens) {
    const inner = open.at(-1);
    if (token.endsWith("(")) open.push({ call: token, isFirst: true });
    else if (token === ")") open.pop();
    else if (token === ";" && inner) inner.isFirst = false;
    else if (!OPERATOR.test(token) && !token.startsWith('"')) {
      const area = areaIn(document, token, ownSheet);
      const caller = open.findLast(({ call }) => call !== "(")?.call ?? "";
      const isNeeded = ({ call, isFirst }: (typeof open)[number]) =>
        NEEDS_ITS_ARGUMENTS.test(call) ||
        (isFirst && (NEEDS_ITS_FIRST_RANGE.test(call) || NEEDS_ITS_FIRST_CELL.test(call)));
      if (area && open.every(isNeeded) && !(size(area) > 1 && NEEDS_ITS_FIRST_CELL.test(caller))) found.push(area);
    }
  }
  return found;
}

function withoutOperators(formula: string): string[] {
  return tokenize(formula, () => false).filter((token) => !OPERATOR.test(token));
}

async function tokensIn(document: Document, formulas: Area[]): Promise<Set<string>> {
  const tokens = new Set<string>();
  for (const area of formulas) {
    const rows = await (await document.range(area)).as("sheet.XCellRangeFormula").getFormulaArray();
    for (const formula of new Set(rows.flat())) for (const token of withoutOperators(formula)) tokens.add(token);
  }
  return tokens;
}
