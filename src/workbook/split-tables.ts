/**
 * Hands Calc a table in two parts, so that it can compare the table's texts.
 *
 * Calc compares texts by their address in a pool, and does not pool those of an add-in's matrix: they equal nothing or,
 * in a document that ignores case, each other. `&""` pools them, but would turn numbers into text. So a call with a
 * PY.SPLIT gives #N/A in place of each text, and the `IFNA` around it takes those from `PY.TEXTS()&""`. Calc calculates
 * nothing between the two calls.
 */
import { CalcError } from "../notebook/values.ts";
import { errorValue, isTableWithText } from "../sheet/ranges.ts";
import { Any, RawDouble } from "../urp/types.ts";

/** What PY.SPLIT gives. */
const SPLIT = "\u2063split";
const NOT_AVAILABLE = errorValue(CalcError.NotAvailable);

/** Whether the last of a call's arguments is a PY.SPLIT, which is then removed. */
export function takeSplitMark(args: unknown[]): boolean {
  const last = args.at(-1);
  // In an array formula, it comes as a matrix of one.
  const isMark = (Array.isArray(last) && last.length === 1 ? last[0]?.[0] : last) === SPLIT;
  if (isMark) args.pop();
  return isMark;
}

export class SplitTables {
  #table?: unknown[][];

  /** The result with #N/A in place of each text. A table is kept for `takeTexts`. */
  split(result: unknown): unknown {
    this.#table = Array.isArray(result) ? result : undefined;
    return this.#table?.map((row) => row.map((value) => (typeof value === "string" ? NOT_AVAILABLE : value))) ?? result;
  }

  /**
   * What PY.TEXTS gives: the texts of the table that was split last. If there are none it gives #N/A, since the #N/A
   * that `IFNA` has met is then the call's own, or an argument's.
   */
  takeTexts(): unknown {
    const rows = this.#table ?? [];
    this.#table = undefined;
    // How far down each column has texts. Calc is slow over every text it gets, even an empty one.
    const ends = Array.from(rows[0] ?? [], (_, column) => rows.findLastIndex((row) => isLeftOut(row[column])) + 1);
    const width = ends.findLastIndex((end) => end > 0) + 1;
    if (width === 0) return NOT_AVAILABLE;
    const texts = rows.slice(0, Math.max(...ends)).map((row) => row.slice(0, width));
    for (const [index, row] of texts.entries()) {
      // Gaps between texts are filled with text, since a column whose type keeps changing is slower still.
      for (let column = 0; column < width; column++)
        if (!isLeftOut(row[column])) row[column] = index < (ends[column] as number) ? "" : NOT_AVAILABLE;
    }
    return texts;
  }
}

function isLeftOut(value: unknown): boolean {
  return typeof value === "string" || (value instanceof RawDouble && value.low === NOT_AVAILABLE.low);
}

/** Gives a matrix the narrowest UNO type. Calc reads it in half the time if the values do not each carry a type. */
export function forCalc(rows: unknown[][]): Any {
  if (!isTableWithText(rows)) return new Any("[][]double", rows);
  const isAllText = rows.every((row) => row.every((value) => typeof value === "string"));
  return new Any(isAllText ? "[][]string" : "[][]any", rows);
}
