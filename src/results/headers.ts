/** Lines headers up with their values. Calc puts numbers on the right, and text on the left. */
import { table_CellHoriJustify as Side } from "libreoffice-unotypes";
import { type Area, intersection } from "../sheet/area.ts";
import { areasOf, type Document } from "../sheet/document.ts";
import { get } from "../uno/helpers.ts";
import type { ColumnContents, Layout } from "./layout.ts";
import { align, type Change, HEADER } from "./styles.ts";

function sideOf(column: ColumnContents | undefined, headerRows: number): number {
  if (column?.isNumeric) return Side.RIGHT;
  return column?.text && column.numberRows.some((row) => row < headerRows) ? Side.LEFT : Side.STANDARD;
}

/** The changes that align the headers. An alignment that the `old` layout does not explain is the user's, and stays. */
export async function alignHeaders(document: Document, area: Area, layout: Layout, old?: Layout): Promise<Change[]> {
  const { headerRows, contents = [] } = layout;
  const headers = headerRows > 0 && intersection(area, { ...area, bottom: area.top + headerRows - 1 });
  const wanted = new Map<number, Area[]>();
  for (const alike of headers ? await document.formatRanges(headers) : []) {
    if (!(await get<string>(alike, "CellStyle")).startsWith(HEADER)) continue;
    const now = await get<number>(alike, "HoriJustify");
    for (const part of await areasOf(alike)) {
      for (let column = part.left; column <= part.right; column++) {
        const side = sideOf(contents[column - area.left], headerRows);
        const before = sideOf(old?.contents?.[column - area.left], old?.headerRows ?? 0);
        if (side === now || (now !== Side.STANDARD && now !== before)) continue;
        wanted.set(side, [...(wanted.get(side) ?? []), { ...part, left: column, right: column }]);
      }
    }
  }
  return [...wanted].map(
    ([side, parts]) =>
      () =>
        align(document, parts, side),
  );
}
