/**
 * Keeps in a document property what an .xlsx would lose with the attributes of cells: which arrays the user has sized,
 * and the `Notes` of spills (`following/notes.ts`).
 */
import type { Site } from "../cells/site.ts";
import { spotKey } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { readProperty, writeProperty } from "../sheet/file/properties.ts";
import { type Notes, notesText, parseNotes } from "./following/notes.ts";
import { isSpill } from "./spills.ts";

const PROPERTY = "CalcPy tables";

/** `fixed`: an array that the user has sized. `spill`: one that has no notes. */
export type SavedTable = Notes | "fixed" | "spill";

/**
 * What the property says of each table. Empty if the cells have their attributes. An array that an older release saved
 * maps to `undefined`.
 */
export async function readSavedTables(document: Document, sites: Site[]): Promise<Map<Site, SavedTable | undefined>> {
  if (!(await losesAttributes(document))) return new Map();
  // The attributes have been restored already, and Python has been restarted since.
  for (const { array } of sites) if (array && (await isSpill(document, array))) return new Map();
  const entries = (await readProperty(document, PROPERTY)).split(" ").map((entry) => entry.split("="));
  const parse = (text?: string): SavedTable | undefined =>
    text === "fixed" || text === "spill" ? text : parseNotes(text);
  const saved = new Map(entries.map(([key, text]) => [key, parse(text)]));
  const tables = sites.filter((site) => site.bare && (site.array || saved.has(spotKey(site.position))));
  return new Map(tables.map((site) => [site, saved.get(spotKey(site.position))]));
}

export async function losesAttributes(document: Document): Promise<boolean> {
  return /Excel|Office Open/.test(String((await document.loadArguments()).FilterName));
}

export function writeSavedTables(document: Document, tables: Map<Site, SavedTable>): Promise<void> {
  const entry = ([site, table]: [Site, SavedTable]) =>
    `${spotKey(site.position)}=${typeof table === "string" ? table : notesText(table)}`;
  return writeProperty(document, PROPERTY, [...tables].map(entry).join(" "));
}
