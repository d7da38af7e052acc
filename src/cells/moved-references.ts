/** Code that is being edited names cells by their addresses, and those cells may move meanwhile. */
import { parseAddress } from "../sheet/formulas/reference.ts";
import { mapReferences } from "./python-tokens.ts";

/** Editors split lines in one way only. */
export const withPlainLineEnds = (code: string): string => code.replace(/\r\n?/g, "\n");

export function referencesOf(code: string): string[] {
  const found: string[] = [];
  mapReferences(code, (reference) => void found.push(reference));
  return found;
}

export function isSameButForReferences(a: string, b: string): boolean {
  const [plainA, plainB] = [a, b].map((code) => mapReferences(code, () => "").replaceAll("xl(''", 'xl(""'));
  return plainA === plainB;
}

/** `before` and `now` are a cell's code at two times. A reference in `code` that `before` lacks is left to `other`. */
export function followReferences(
  code: string,
  { before, now }: { before: string; now: string },
  other: (reference: string) => string | undefined = () => undefined,
): string {
  const [old, moved] = [referencesOf(before), referencesOf(now)];
  return mapReferences(code, (reference) => {
    const i = old.indexOf(reference);
    return i < 0 ? other(reference) : old[i] === moved[i] ? undefined : moved[i];
  });
}

/** The reference as it would be in a formula that is filled down by `rows`. Undefined for a name or a table. */
export function referenceBelow(reference: string, rows: number): string | undefined {
  if (!parseAddress(reference)) return undefined;
  const SHEET_OR_ROW = /'(?:[^']|'')*'|(?<=(?:^|[.!:])(?:\$?[A-Za-z]{1,3})?)\d+(?=$|#|:)/g;
  return reference.replace(SHEET_OR_ROW, (text) => (text[0] === "'" ? text : String(Number(text) + rows)));
}
