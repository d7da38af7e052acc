/**
 * `A1#` in a formula: the whole array that starts at A1.
 *
 * Calc has no such operator, so it is written `INDEX(A1:C9; 0; 0; PY.SPILL(A1:C9))`, and CalcPy keeps that range
 * current. PY.SPILL fails while it is not. An OFFSET would need no upkeep, but would rerun Python at every edit.
 */
import { type Area, corner, spotKey } from "../area.ts";
import type { Document } from "../document.ts";
import { fullName, functionCalls, wholeCall } from "./formula.ts";
import { addressesIn, areaOfAddress, mapAddresses, pointedAt } from "./formula-references.ts";
import { addressText, parseAddress } from "./reference.ts";
import { tokenize } from "./tokens.ts";

const MAY_HAVE_ONE = /\d#|PYSPILL\(/;

export const mayHaveSpillReference = (formula: string): boolean => MAY_HAVE_ONE.test(formula);

/** With each as `A1#`. */
export function withTypedSpills(formula: string): string {
  let text = formula;
  // From the right, so that the others stay where they are. One of these has no other inside it.
  for (const { name, start, end, args } of formula.includes("PYSPILL(") ? functionCalls(formula).reverse() : []) {
    const [range = "", row, column, check = ""] = args;
    const isSpelled = name === "INDEX" && row === "0" && column === "0" && wholeCall(check, "PY.SPILL");
    if (isSpelled && parseAddress(range)) text = text.slice(0, start) + asTyped(range) + text.slice(end);
  }
  return text;
}

function asTyped(range: string): string {
  const address = parseAddress(range);
  return address ? `${addressText(range, address.from)}#` : range;
}

/** Spells them for the arrays as they are now. It remembers those, so make one for each look at the document. */
export class SpillSpeller {
  readonly #arrays = new Map<string, Area>();

  constructor(private readonly document: Document) {}

  async respelled(formula: string, ownSheet: number): Promise<string> {
    if (!mayHaveSpillReference(formula)) return formula;
    const { document } = this;
    const typed = withTypedSpills(formula);
    const ranges = new Map<number, string>();
    for (const address of addressesIn(typed).filter(({ spill }) => spill)) {
      const first = areaOfAddress(address, document.names, ownSheet);
      if (!first) continue;
      const key = spotKey(corner(first));
      const array = this.#arrays.get(key) ?? (await document.arrayAround(corner(first)));
      this.#arrays.set(key, array);
      ranges.set(address.ordinal, pointedAt(address, spotKey(corner(array)) === key ? array : first));
    }
    if (ranges.size === 0) return formula;
    return mapAddresses(withoutSpareBrackets(typed), ({ ordinal }) => {
      const range = ranges.get(ordinal);
      return range && `INDEX(${range};0;0;${fullName("PY.SPILL")}(${range}))`;
    });
  }
}

/** Calc stops reading a formula at the `#`, and adds a bracket at its end for each that was open there. */
function withoutSpareBrackets(formula: string): string {
  const tokens = tokenize(formula, () => true).filter((token) => token[0] !== '"');
  const spare = tokens.filter((token) => token === ")").length - tokens.filter((token) => token.endsWith("(")).length;
  return spare > 0 && formula.endsWith(")".repeat(spare)) ? formula.slice(0, -spare) : formula;
}
