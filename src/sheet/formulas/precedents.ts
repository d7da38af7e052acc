/** What formulas depend on, read from their text. Calc's own `queryPrecedents` mixes up the cells of different sheets. */
import { sheet_CellFlags } from "libreoffice-unotypes";
import { type Area, boundsBy, columnsKey, size, subtract } from "../area.ts";
import type { Document } from "../document.ts";
import { shortNames } from "./formula.ts";
import { areaIn } from "./resolve.ts";
import { tokenize } from "./tokens.ts";

const MAX_BLOCKS = 100;
const NEEDS_ITS_ARGUMENTS = /^(PY\.REF|SUM|SUMPRODUCT|AVERAGE|MIN|MAX|ROUND|ABS|INT|NOT|AND|OR|LEN|CONCATENATE)\($/;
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

/** The cells whose values an expression is sure to need. None if it has a function that may not need its arguments. */
export function surelyNeededBy(document: Document, expression: string, ownSheet: number): Area[] {
  const tokens = withoutOperators(shortNames(expression));
  if (tokens.some((token) => token.endsWith("(") && !NEEDS_ITS_ARGUMENTS.test(token))) return [];
  return tokens.flatMap((token) => (token.startsWith('"') ? [] : (areaIn(document, token, ownSheet) ?? [])));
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
