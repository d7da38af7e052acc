/** Finds the cells that a reference means in a document. */
import { byName, get } from "../../uno/helpers.ts";
import { type Area, fromAddress } from "../area.ts";
import type { Document } from "../document.ts";
import { LIMITS } from "../limits.ts";
import { functionCalls } from "./formula.ts";
import { definition, type Origin, sheetIndex } from "./names.ts";
import { BadReference, parseCells, parseReference, type Reference } from "./reference.ts";
import { isReference } from "./tokens.ts";

export { namedFormulas, namedRange, type Origin } from "./names.ts";

export interface Resolved {
  area: Area;
  /** `A1#`: `area` is the first cell. */
  spill?: boolean;
  /** It is a table's part or whole columns, so it gives a DataFrame even when it is one cell. */
  tabular?: boolean;
  /** A name was looked up, which can change with no cell changing. */
  named?: boolean;
}

export function resolve(document: Document, text: string, origin: Origin, headers = false): Promise<Resolved> {
  return follow(document, text, origin, headers, () => origin.sheet(), 0);
}

/** A name may stand for another name. `scope` gives the sheet whose own names come first. */
async function follow(
  document: Document,
  text: string,
  origin: Origin,
  headers: boolean,
  scope: () => number,
  depth: number,
): Promise<Resolved> {
  const reference = parseReference(text);
  if (reference.kind === "table") return table(document, text, reference, origin, headers);
  const sheet = reference.sheet === undefined ? undefined : sheetIndex(document, reference.sheet);
  if (reference.kind === "cells" && sheet !== -1) {
    return { area: onSheet(document, text, reference.area, sheet ?? origin.sheet()), spill: reference.spill };
  }
  const name = await definition(document, text, origin, scope);
  if (name) {
    const [only = "", ...more] = name.tokens;
    if (name.tokens.includes("#REF!")) throw new BadReference(text, "names cells that were deleted");
    if (more.length > 0 || !isReference(only) || depth > LIMITS.namesInNames) {
      throw new BadReference(text, `is a formula and not a range: use calc.evaluate("=${text.trim()}")`, "range");
    }
    return { ...(await follow(document, only, origin, headers, () => name.scope, depth + 1)), named: true };
  }
  if (sheet === -1) throw new BadReference(text, `names the sheet "${reference.sheet}", which does not exist`, "sheet");
  return table(document, text, { kind: "table", name: text.trim(), parts: [], columns: [] }, origin, headers);
}

/** Whole rows end where this document's sheets do. */
export function onSheet(document: Document, text: string, area: Omit<Area, "sheet">, sheet: number): Area {
  const right = area.left === 0 ? Math.min(area.right, document.extent.right) : area.right;
  if (right > document.extent.right) throw new BadReference(text, "lies outside the sheet");
  return { ...area, right, sheet };
}

/** The cells that an address in a formula on `ownSheet` means. Undefined for any other text. */
export function areaIn(document: Document, text: string, ownSheet: number): Area | undefined {
  const reference = parseCells(text);
  const sheet = reference?.sheet === undefined ? ownSheet : document.names.indexOf(reference.sheet);
  return reference && sheet >= 0 ? { ...reference.area, sheet } : undefined;
}

/** The cells of each PY.REF in an expression; undefined for one that is computed. */
export function referencesIn(document: Document, expression: string, ownSheet: number): (Area | undefined)[] {
  return functionCalls(expression)
    .filter(({ name }) => name === "PY.REF")
    .map(({ args: [text = ""] }) => areaIn(document, text, ownSheet));
}

async function table(
  document: Document,
  text: string,
  { name, parts, columns }: Reference & { kind: "table" },
  origin: Origin,
  headers: boolean,
): Promise<Resolved> {
  const found = await byName(await get(document.model, "DatabaseRanges"), name);
  if (!found)
    throw new BadReference(text, "is no cell address, named range or database range of this document", "name");
  const whole = fromAddress(await found.as("sheet.XDatabaseRange").getDataArea());
  const hasHeader = await get<boolean>(found, "ContainsHeader");
  const hasTotals = await get<boolean>(found, "TotalsRow");
  const data = [whole.top + Number(hasHeader), whole.bottom - Number(hasTotals)];
  const rows = (parts.length ? parts : ["data" as const]).flatMap((part) => {
    if (part === "this row") return [origin.spot().row];
    if ((part === "headers" && !hasHeader) || (part === "totals" && !hasTotals)) {
      throw new BadReference(text, `asks for a ${part} row that ${name} does not have`);
    }
    return { all: [whole.top, whole.bottom], data, headers: [whole.top], totals: [whole.bottom] }[part];
  });
  const area = { ...whole, top: Math.min(...rows), bottom: Math.max(...rows) };
  if (area.top < whole.top || area.bottom > whole.bottom)
    throw new BadReference(text, `is used outside the rows of ${name}`);
  // The first row of data is never meant as the header.
  if (headers && hasHeader && area.top === data[0] && !parts.includes("this row")) area.top = whole.top;
  if (columns.length > 0) {
    const first = await document.range({ ...whole, bottom: whole.top });
    const titles = ((await first.as("sheet.XCellRangeData").getDataArray())[0] ?? []).map(String);
    const offsets = columns.map((column) => {
      const offset = titles.findIndex((title) => title.trim().toLowerCase() === column.trim().toLowerCase());
      if (offset < 0)
        throw new BadReference(text, `names no column of ${name}. It has: ${titles.slice(0, 30).join(", ")}`);
      return offset;
    });
    [area.left, area.right] = [whole.left + Math.min(...offsets), whole.left + Math.max(...offsets)];
  }
  return { area, named: true, tabular: !parts.includes("this row") };
}
