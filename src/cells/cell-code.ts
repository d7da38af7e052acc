/**
 * Between a cell's formula and the code that a person edits.
 *
 * In the formula, `xl("A1:C9")` is `xl("%1")` with a trailing `PY.REF(A1:C9)`, so that Calc moves the reference.
 */

import { contains, quoteSheet, type Spot } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import {
  callText,
  fullName,
  type PythonCall,
  parseFormula,
  replaceCall,
  wholeCall,
} from "../sheet/formulas/formula.ts";
import { MAX_ARGUMENTS } from "../sheet/formulas/functions.ts";
import { parseCells } from "../sheet/formulas/reference.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { mapReferences } from "./python-tokens.ts";
import { labelFor, parseSnippet, type Snippets } from "./snippets.ts";

export interface CellCode {
  code: string;
  asObject: boolean;
  /** The arguments that the user passed, as they are written. */
  args: string[];
  label?: string;
}

const placeholderNumber = (reference: string) => Number(/^%(\d{1,3})$/.exec(reference)?.[1] ?? 0);

/** `stored` is the Python that the call's code argument stands for. */
export function toCellCode(call: PythonCall, stored: string): CellCode {
  let count = 0;
  mapReferences(stored, (reference) => {
    count = Math.max(count, placeholderNumber(reference));
    return undefined;
  });
  const hidden = count ? call.args.slice(-count).map((arg) => wholeCall(arg, "PY.REF")?.args[0]) : [];
  const shown = parseSnippet(call.text ?? "")?.label;
  // One that CalcPy has made follows the code, and the user's stays.
  const label = shown && shown !== labelFor(stored) ? shown : undefined;
  if (hidden.length < count || hidden.includes(undefined))
    return { code: stored, asObject: call.asObject, args: call.args, label };
  const code = mapReferences(stored, (reference) =>
    hidden[placeholderNumber(reference) - 1]?.replace(/^\$(?=.*\.)/, ""),
  );
  return { code, asObject: call.asObject, args: call.args.slice(0, call.args.length - count), label };
}

/** The code and arguments to store. Names, spills and ranges that hold the cell itself stay as text. */
export function withMovingReferences(
  { code, args }: CellCode,
  sheets: string[],
  spot: Spot,
): { code: string; args: string[] } {
  const hidden: string[] = [];
  let hasPlaceholders = false;
  const changed = mapReferences(code, (reference) => {
    hasPlaceholders ||= placeholderNumber(reference) > 0;
    const parsed = parseCells(reference.trim());
    const wanted = parsed?.sheet?.toLowerCase();
    const sheet = wanted === undefined ? spot.sheet : sheets.findIndex((name) => name.toLowerCase() === wanted);
    if (!parsed || parsed.spill || sheet < 0 || contains({ ...parsed.area, sheet }, spot)) return undefined;
    const cells = reference
      .trim()
      .replace(/(?:\$?'(?:[^']|'')+'|[^:'!]+)[.!]/g, "")
      .toUpperCase();
    const written = (wanted === undefined ? "" : `$${quoteSheet(sheets[sheet] ?? "")}.`) + cells;
    // One argument is kept free for a mark.
    if (!hidden.includes(written) && args.length + hidden.length < MAX_ARGUMENTS - 1) hidden.push(written);
    return hidden.includes(written) ? `%${hidden.indexOf(written) + 1}` : undefined;
  });
  if (hasPlaceholders) return { code, args };
  return { code: changed, args: [...args, ...hidden.map((each) => `${fullName("PY.REF")}(${each})`)] };
}

/** The call that commands work on: the outermost, or else the first. */
export function mainCall(cell: FormulaCell): PythonCall | undefined {
  const { calls, bare } = parseFormula(cell.formula);
  return bare ? calls.at(-1) : calls[0];
}

/** Undefined if the code is computed or a function's, and so is not the cell's to edit. */
export async function readCellCode(call: PythonCall, snippets: Snippets): Promise<CellCode | undefined> {
  if (call.byName || (call.code && call.text === undefined)) return undefined;
  return toCellCode(call, await snippets.code(call.text ?? ""));
}

export async function pythonFormula(
  document: Document,
  snippets: Snippets,
  spot: Spot,
  contents: CellCode,
  old = "",
): Promise<string> {
  const { code, args } = withMovingReferences(contents, document.names, spot);
  const changes = { code: await snippets.argumentFor(code, contents.label), args, asObject: contents.asObject };
  const call = mainCall({ ...spot, formula: old });
  return call ? replaceCall(old, call, changes) : `=${callText(changes)}`;
}
