/** What CalcPy notes about a table in an attribute of its first cell, where undo, moves and saving take care of it. */
import type { Spot } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { readAttribute, writeAttribute } from "../attributes.ts";
import type { Memory } from "./choice.ts";
import type { Extent } from "./extent.ts";

const ATTRIBUTE = "calcpy:table";

/** The extent is the one that all that is built on the table was last fitted to. Columns count from its first. */
export interface Notes extends Extent, Memory {
  /** The most columns that it has had. */
  widest: number;
  /** Its formula columns, and the other columns with a formula beside it. With one row or none, they look alike. */
  formulaColumns: number[];
  otherColumns: number[];
  /** The formula columns that begin in its second row of values. */
  lateColumns: number[];
}

export function notesFor(extent: Extent): Notes {
  return {
    ...extent,
    widest: extent.columns,
    parts: [],
    cells: [],
    formulaColumns: [],
    otherColumns: [],
    lateColumns: [],
  };
}

export async function readNotes(document: Document, spot: Spot): Promise<Notes | undefined> {
  return parseNotes(await readAttribute(document, spot, ATTRIBUTE));
}

export function writeNotes(document: Document, spot: Spot, notes: Notes): Promise<void> {
  return writeAttribute(document, spot, ATTRIBUTE, notesText(notes));
}

/** JSON, without the empty lists. */
export function notesText(notes: Notes): string {
  return JSON.stringify(notes, (_, value) => (Array.isArray(value) && value.length === 0 ? undefined : value));
}

/** The text comes from a file, so it may be anything. */
export function parseNotes(text: string | undefined): Notes | undefined {
  try {
    const given = JSON.parse(text ?? "");
    const notes: Notes = { ...notesFor(given), ...given };
    const { headerRows, rows, columns, widest, parts, cells, formulaColumns, otherColumns, lateColumns } = notes;
    const areCounts = [headerRows, rows, columns - 1, widest, notes.labelColumns].every(
      (n) => Number.isInteger(n) && n >= 0 && n < 1 << 24,
    );
    const areColumns = [formulaColumns, otherColumns, lateColumns].every((list) => list.every(Number.isInteger));
    return areCounts && areColumns && Array.isArray(parts) && Array.isArray(cells) ? notes : undefined;
  } catch {
    return undefined;
  }
}
