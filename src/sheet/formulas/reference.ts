/** Parses the references that `xl()` takes, in Calc's spelling and in Excel's. */
import { CalcError, CellError } from "../../notebook/values.ts";
import { type Area, columnName, columnNumber, LAST_COLUMN, LAST_ROW } from "../area.ts";

export type TablePart = "all" | "data" | "headers" | "totals" | "this row";

export type Reference =
  | { kind: "cells"; sheet?: string; area: Omit<Area, "sheet">; spill: boolean }
  | { kind: "name"; sheet?: string; name: string }
  | { kind: "table"; name: string; parts: TablePart[]; columns: string[] };

/** One end of an address. Whole columns have no row, and whole rows no column. */
export interface Corner {
  sheet?: string;
  row?: number;
  column?: number;
  /** The parts that are written with `$`. */
  absolute: { sheet: boolean; row: boolean; column: boolean };
}

/** An address as it is written, which may run through several sheets. */
export interface Address {
  from: Corner;
  to: Corner;
  spill: boolean;
}

const MAX_LENGTH = 1000;
const CORNER = String.raw`(?:\$?[A-Za-z]{1,3}\$?\d{1,7}|\$?[A-Za-z]{1,3}|\$?\d{1,7})`;
const SHEET = String.raw`(\$?(?:'(?:[^']|'')+'|[^'!:[\]]+))[.!]`;
const CELLS = new RegExp(`^(?:${SHEET})?(${CORNER})(?::(?:${SHEET})?(${CORNER}))?(#)?$`);
const NAME = String.raw`[\p{L}_\\][\p{L}\p{N}_.?]*`;
const NAMED = new RegExp(`^(${NAME})$|^${SHEET}(${NAME})$`, "u");
const TABLE = new RegExp(String.raw`^(${NAME})\[(.*)\]$`, "su");
const PARTS: TablePart[] = ["all", "data", "headers", "totals", "this row"];

/** `lacking` is for those who explain it in their own words: it names no such sheet, nothing at all, or no range. */
export class BadReference extends CellError {
  constructor(
    text: string,
    why: string,
    readonly lacking?: "sheet" | "name" | "range",
  ) {
    super(CalcError.Ref, `${JSON.stringify(text.slice(0, 100))} ${why}`);
  }
}

export function parseReference(written: string): Reference {
  const text = written.trim();
  if (text.length > MAX_LENGTH) throw new BadReference(text, "is too long for a reference");
  if (text.startsWith("PQSOURCE(")) throw new BadReference(text, "is a Power Query source, which only Excel can read");
  const cells = parseCells(text);
  if (cells) return cells;
  const [, plain, sheet, qualified] = NAMED.exec(text) ?? [];
  const name = plain ?? qualified;
  if (name) return { kind: "name", sheet: unquote(sheet), name };
  const [, table, inside] = TABLE.exec(text) ?? [];
  if (table && inside !== undefined) return parseTable(text, table, inside.trim());
  throw new BadReference(
    text,
    'is not a reference. Examples: "A1:C9", "Sheet2.A1", "A:A", "A1#", "Sales[Amount]"',
    "name",
  );
}

export function parseCells(text: string): (Reference & { kind: "cells" }) | undefined {
  const address = parseAddress(text);
  if (!address || address.to.sheet !== address.from.sheet) return undefined;
  return { kind: "cells", sheet: address.from.sheet, area: between(address.from, address.to), spill: address.spill };
}

export function parseAddress(text: string): Address | undefined {
  const [, sheet, first, lastSheet, last, spill] = (text.length <= MAX_LENGTH && CELLS.exec(text)) || [];
  if (!first) return undefined;
  const [from, to] = [parseCorner(sheet, first), parseCorner(lastSheet ?? sheet, last ?? first)];
  const sameShape =
    (from.row === undefined) === (to.row === undefined) && (from.column === undefined) === (to.column === undefined);
  const isCell = from.row !== undefined && from.column !== undefined;
  if (!sameShape || (!last && !isCell) || (last && spill)) return undefined;
  const { top, bottom, right } = between(from, to);
  return top < 0 || bottom > LAST_ROW || right > LAST_COLUMN ? undefined : { from, to, spill: Boolean(spill) };
}

/** Spells the corners in place of those of the address `written`, whose sheets it keeps. */
export function addressText(written: string, from: Corner, to?: Corner): string {
  const [, sheet, , lastSheet] = CELLS.exec(written) ?? [];
  const spell = (prefix: string | undefined, { row, column, absolute }: Corner) =>
    (prefix ? prefix + written[sheet?.length ?? 0]?.replace(/[^!]/, ".") : "") +
    (column === undefined ? "" : (absolute.column ? "$" : "") + columnName(column)) +
    (row === undefined ? "" : (absolute.row ? "$" : "") + (row + 1));
  return spell(sheet, from) + (to ? `:${spell(lastSheet, to)}` : "");
}

export function between(a: Corner, b: Corner): Omit<Area, "sheet"> {
  const [top, bottom] = [a.row ?? 0, b.row ?? LAST_ROW].sort((x, y) => x - y) as [number, number];
  const [left, right] = [a.column ?? 0, b.column ?? LAST_COLUMN].sort((x, y) => x - y) as [number, number];
  return { top, left, bottom, right };
}

function parseCorner(sheet: string | undefined, cell: string): Corner {
  const [, letters, digits] = /^([A-Za-z]*)(\d*)$/.exec(cell.replaceAll("$", "")) ?? [];
  return {
    sheet: unquote(sheet),
    row: digits ? Number(digits) - 1 : undefined,
    column: letters ? columnNumber(letters) : undefined,
    absolute: { sheet: Boolean(sheet?.startsWith("$")), row: /\$\d/.test(cell), column: /\$[A-Za-z]/.test(cell) },
  };
}

function parseTable(text: string, name: string, inside: string): Reference {
  const parts: TablePart[] = inside.startsWith("@") ? ["this row"] : [];
  const list = inside.replace(/^@/, "");
  const item = /\[((?:'.|[^\]'])*)\]/gs;
  const bracketed = list.startsWith("[");
  const separators = bracketed ? list.replace(item, "").replace(/\s/g, "") : "";
  const items = bracketed ? [...list.matchAll(item)].map((match) => match[1] ?? "") : list ? [list] : [];
  const columns: string[] = [];
  for (const each of items) {
    const part = PARTS.find((known) => `#${known}` === each.trim().toLowerCase());
    if (part) parts.push(part);
    else if (each.startsWith("#")) throw new BadReference(text, `names no part of a table with ${each}`);
    else columns.push(each.replace(/'([[\]#'@])/g, "$1"));
  }
  if (!/^[,;]*:?$/.test(separators) || columns.length > (separators.endsWith(":") ? 2 : 1)) {
    throw new BadReference(text, "is not a table reference: name one column, or a span such as [[First]:[Last]]");
  }
  return { kind: "table", name, parts, columns };
}

function unquote(written: string | undefined): string | undefined {
  const sheet = written?.replace(/^\$(?=.)/, "");
  return sheet?.startsWith("'") ? sheet.slice(1, -1).replaceAll("''", "'") : sheet;
}
