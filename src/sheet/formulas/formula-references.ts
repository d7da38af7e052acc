/** Finds the addresses in formula text, and changes them. */
import type { Area } from "../area.ts";
import { type Address, addressText, between, parseAddress } from "./reference.ts";
import { tokenize } from "./tokens.ts";

export interface WrittenAddress extends Address {
  text: string;
  /** It counts the formula's addresses from 0. */
  ordinal: number;
  /** It points into another file. */
  isExternal: boolean;
}

/** `change` gives the new text of an address, or nothing to leave it. */
export function mapAddresses(formula: string, change: (address: WrittenAddress) => string | undefined): string {
  let ordinal = 0;
  const tokens = tokenize(formula, (name) => !parseAddress(name));
  const changed = tokens.map((text, index) => {
    const address = /\d|:/.test(text) && text[0] !== '"' && parseAddress(text);
    const isExternal = Boolean(tokens[index - 1]?.endsWith("'#"));
    return (address && change({ ...address, text, ordinal: ordinal++, isExternal })) || text;
  });
  return changed.join("");
}

export function addressesIn(formula: string): WrittenAddress[] {
  const found: WrittenAddress[] = [];
  mapAddresses(formula, (address) => void found.push(address));
  return found;
}

/** The cells that it means in a formula on `ownSheet`, if they are on one sheet of this document. */
export function areaOfAddress(address: WrittenAddress, sheets: string[], ownSheet: number): Area | undefined {
  const { from, to, isExternal } = address;
  const name = from.sheet?.toLowerCase();
  const sheet = name === undefined ? ownSheet : sheets.findIndex((each) => each.toLowerCase() === name);
  return isExternal || sheet < 0 || from.sheet !== to.sheet ? undefined : { ...between(from, to), sheet };
}

/** The address for other cells of its sheet, with its `$` signs. It is written as a range, even for one cell. */
export function pointedAt({ text, from, to }: Address & { text: string }, area: Area): string {
  return addressText(
    text,
    { ...from, row: area.top, column: area.left },
    { ...to, row: area.bottom, column: area.right },
  );
}

/** As Calc would copy it that many rows down. */
export const shiftedDown = (formula: string, rows: number): string => shifted(formula, rows, 0);

/** As Calc would copy it that many rows down and columns to the right. */
export function shifted(formula: string, rows: number, columns: number): string {
  return mapAddresses(formula, ({ text, from, to, spill }) => {
    const [first, last] = [from, to].map((end) => ({
      ...end,
      row: end.row === undefined || end.absolute.row ? end.row : end.row + rows,
      column: end.column === undefined || end.absolute.column ? end.column : end.column + columns,
    })) as [typeof from, typeof to];
    if ([first, last].some(({ row = 0, column = 0 }) => row < 0 || column < 0)) return "#REF!";
    return addressText(text, first, text.includes(":") ? last : undefined) + (spill ? "#" : "");
  });
}

/** What stays the same of a formula when it is copied, or when the cells that it refers to move. */
export function withoutReferences(formula: string): string {
  return mapAddresses(formula, () => "_");
}

/** The same, whatever its spaces. */
export function shapeOf(formula: string): string {
  return withoutReferences(formula).replace(/\s/g, "");
}
