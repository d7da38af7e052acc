/** What the names of sheets, named ranges and named expressions mean in a given cell. */
import type { sheet_XNamedRange } from "libreoffice-unotypes";
import { byName, get, items, type UnoObject } from "../../uno/helpers.ts";
import { columnName, type Spot } from "../area.ts";
import type { Document } from "../document.ts";
import { BadReference, type Corner, parseAddress } from "./reference.ts";
import { tokenize } from "./tokens.ts";

/** Where the reference is written. Each is asked for only if the reference needs it. */
export interface Origin {
  sheet(): number;
  spot(): Spot;
}

export interface Definition {
  /** The name's formula, in which each address is the one that it means in the calling cell. */
  tokens: string[];
  /** The sheet whose own names that formula sees. */
  scope: number;
}

const QUALIFIED = /^\$?(?:'((?:[^']|'')+)'|([^']+))[.!]([^.!']+)$/;

/** -1 if there is no such sheet. */
export function sheetIndex(document: Document, name: string): number {
  const plain = (text: string) => text.normalize().toLowerCase();
  return document.names.findIndex((each) => plain(each) === plain(name));
}

export function tokensOf(document: Document, formula: string): string[] {
  return tokenize(formula.trim().replace(/^=/, ""), (name) => sheetIndex(document, name) >= 0);
}

export async function namedRange(document: Document, name: string, sheet: number): Promise<UnoObject | undefined> {
  return (await find(document, name, sheet))?.found;
}

/** What can hold names: the document and its sheets. */
export async function scopesOfNames({ model }: Document): Promise<UnoObject[]> {
  return [model, ...(await items(await model.as("sheet.XSpreadsheetDocument").getSheets()))];
}

export async function allNames(document: Document): Promise<sheet_XNamedRange[]> {
  const found: sheet_XNamedRange[] = [];
  for (const scope of await scopesOfNames(document))
    for (const each of await items(await get(scope, "NamedRanges"))) found.push(each.as("sheet.XNamedRange"));
  return found;
}

/** Each name with its formula. */
export async function namedFormulas(document: Document): Promise<[string, string][]> {
  const found: [string, string][] = [];
  for (const name of await allNames(document)) found.push([await name.getName(), await name.getContent()]);
  return found;
}

/** Undefined if `text` is no name. `scope` gives the sheet whose own names come first. */
export async function definition(
  document: Document,
  text: string,
  origin: Origin,
  scope: () => number,
): Promise<Definition | undefined> {
  // "Sales.Q1" may be a name with a dot in it, or a name of the sheet Sales.
  const whole = text.trim();
  const [, quoted, bare, last] = QUALIFIED.exec(whole) ?? [];
  const sheet = sheetIndex(document, quoted?.replaceAll("''", "'") ?? bare ?? "");
  const { found, owner } =
    (/[$'!]/.test(whole) ? undefined : await find(document, whole, scope())) ??
    (last && sheet >= 0 ? await find(document, last, sheet) : undefined) ??
    {};
  if (!found) return undefined;
  const name = found.as("sheet.XNamedRange");
  const { Sheet, Row, Column } = await name.getReferencePosition();
  const base = { sheet: Sheet, row: Row, column: Column };
  // A sheet's own name counts sheets from that one, wherever it is used.
  const caller = { sheet: () => owner ?? origin.sheet(), spot: () => origin.spot() };
  const tokens = tokensOf(document, await name.getContent()).map((token) => {
    const address = parseAddress(token);
    const ends = address && [address.from, address.to];
    if (!ends || ends.some((end) => end.sheet !== undefined && sheetIndex(document, end.sheet) < 0)) return token;
    const cells = ends.map((end) => moved(document, end, base, caller, !token.includes(":")));
    if (cells.includes(undefined))
      throw new BadReference(whole, "is relative, and from this cell points outside the sheet");
    return cells.join(":");
  });
  return { tokens, scope: owner ?? Sheet };
}

async function find(
  document: Document,
  name: string,
  sheet: number,
): Promise<{ found: UnoObject; owner?: number } | undefined> {
  const local = await byName(await get(await document.sheet(sheet), "NamedRanges"), name);
  if (local) return { found: local, owner: sheet };
  const found = await byName(await get(document.model, "NamedRanges"), name);
  return found && { found };
}

/**
 * A part without `$` lies as far from the calling cell as from the name's base. The cell before the first is the last.
 * Further past the edge it is undefined: Calc does not wrap round there as Excel does, but gives the last cell again.
 */
function moved(document: Document, end: Corner, base: Spot, caller: Origin, wraps: boolean): string | undefined {
  const { names, extent } = document;
  const along = (axis: "row" | "column", last: number) => {
    const written = end[axis];
    if (written === undefined || end.absolute[axis]) return written;
    const index = written + caller.spot()[axis] - base[axis];
    return wraps && index === -1 ? last : index > last ? -1 : index;
  };
  const [row, column] = [along("row", extent.bottom), along("column", extent.right)];
  const written = end.sheet === undefined ? base.sheet : sheetIndex(document, end.sheet);
  const sheet = end.absolute.sheet ? written : written + caller.sheet() - base.sheet;
  if ((row ?? 0) < 0 || (column ?? 0) < 0 || sheet < -1) return undefined;
  const cell = `${column === undefined ? "" : columnName(column)}${row === undefined ? "" : row + 1}`;
  return `$'${names.at(sheet % names.length)?.replaceAll("'", "''")}'.${cell}`;
}
