import type { PythonCall } from "../sheet/formulas/formula.ts";
import { tokenize } from "../sheet/formulas/tokens.ts";
import { referenceBelow } from "./moved-references.ts";

/** Equal for the calls that filling down makes from one call. `row` is that of the call's cell. */
export function fillKey({ code, asObject, args }: PythonCall, row: number): string {
  const tokens = args.length > 0 ? tokenize(args.join(";"), () => false) : [];
  return `${asObject} ${code} ${tokens.map((token) => referenceBelow(token, -row) ?? token).join("")}`;
}
