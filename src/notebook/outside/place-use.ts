import * as v from "valibot";
import { flag, text, texts } from "../schemas.ts";

/** The place that all programs which cells start count as. `network.py` has the same name. */
export const PROGRAMS = "a program";

/** How a run has used a place, as the kernel reports it (`visit.py`). The lists are of tables. */
export const placeUseSchema = v.object({
  place: text,
  changes: flag,
  reads: texts,
  writes: texts,
  /** Those of `writes` that it has emptied, dropped or replaced. */
  resets: texts,
});

export type PlaceUse = v.InferOutput<typeof placeUseSchema>;

/** Tables that a writing run has only read, and how to reach them (`read_tables.py`). By default, in DuckDB's default connection. */
export const tableSourceSchema = v.object({
  /** That of their fingerprint. */
  name: text,
  driver: text,
  tables: texts,
  /** The database's file. */
  path: v.optional(text),
  /** The variable with the connection to a database in memory. */
  variable: v.optional(text),
});

export type TableSource = v.InferOutput<typeof tableSourceSchema>;
