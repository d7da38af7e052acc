/**
 * The judge's account of a notebook and its edits, as plain data that can be saved and played again.
 *
 * A *thing* is anything that one cell can leave for another. A variable goes by its name. Other things have a prefix:
 * `file:in.csv`, `database:wal.db`, `table:wal.db/ledger`, or a module's name for state in it, as in `pl:precision`.
 */

export type Fault = "bracket" | "operator" | "quote" | "column" | "fails before" | "fails after";

export interface Cell {
  id: number;
  /** Cells stand in the order of their ranks. */
  rank: number;
  /** Lines of Python with the placeholders that `codeOf` fills in. The last is the cell's value. */
  lines: string[];
  data?: number;
  fault?: Fault;
  uses: string[];
  /** The things that it makes anew. */
  binds: string[];
  /** The things that it changes in place. They are among `uses` too. */
  changes: string[];
  /** The things that its new variable may refer to, although the cell does not read them. */
  holds: string[];
  /** The things that are read whenever its new variable is used, such as the file of a lazy frame. */
  defers: string[];
  /** Its new variable is another name for this one's object. */
  aliasOf?: string;
  /** Where it adds one record with its id and its value: `log`, `server` or a table. */
  writesTo?: string;
  /** It calls a function that divides by `data`. */
  dividesByData?: boolean;
}

export interface Notebook {
  cells: Cell[];
  /** The numbers in each file that only other programs write. */
  files: Record<string, number[]>;
}

/** Has one of the optional groups of fields, or none for a restart. `kind` names it in reports. */
export interface Edit {
  kind: string;
  remove?: number;
  add?: Cell;
  /** With `null`, a field is taken away. */
  update?: { id: number; rank?: number; data?: number; fault?: Fault | null };
  file?: { name: string; values: number[] | null };
  /** Another program adds this number to `FEED`. */
  feed?: number;
}

export interface Case {
  /** Decides the order in which stale cells are asked for. */
  seed: number;
  /** Whether a failed cell must also fail the users of the files, tables and library state that it was to write. */
  failedWriters: boolean;
  start: Notebook;
  edits: Edit[];
}

export const FEED = "table:wal.db/feed";
export const INPUT_FILES = ["in.txt", "in.csv", "in.parquet", "parts/1.csv", "parts/2.csv"];

export const IMPORTS = {
  os: "import os",
  glob: "import glob",
  pathlib: "import pathlib",
  math: "import math",
  string: "import string",
  random: "import random",
  sqlite3: "import sqlite3",
  http: "import http.client",
  urllib: "import urllib.request",
  pd: "import pandas as pd",
  pl: "import polars as pl",
  duckdb: "import duckdb",
  pa: "import pyarrow as pa",
  pc: "import pyarrow.compute as pc",
  pq: "import pyarrow.parquet as pq",
  pacsv: "import pyarrow.csv as pacsv",
  sa: "import sqlalchemy as sa",
};

export const isVariable = (thing: string) => !thing.includes(":");
export const prefixOf = (thing: string) => (isVariable(thing) ? "" : thing.split(":")[0]);
export const isLibraryState = (thing: string) => prefixOf(thing) in IMPORTS;
/** A table that is only ever added to, so that its readers must show what it holds now. */
export const isLedger = (thing: string) => thing.endsWith("/ledger");
export const outputsOf = (cell: Cell) => [...cell.binds, ...cell.changes];

export function modulesOf(cell: Cell): string[] {
  const code = cell.lines.join("\n");
  return Object.keys(IMPORTS).filter((name) => new RegExp(`(?<![\\w.])${name}[.,]`).test(code));
}

/** The code of the cell above all others. No edit touches it. */
export function importsOf({ start, edits }: Case): string {
  const modules = new Set([...start.cells, ...edits.flatMap((edit) => edit.add ?? [])].flatMap(modulesOf));
  const lines = Object.entries(IMPORTS).flatMap(([name, line]) => (modules.has(name) ? [line] : []));
  return [...lines, "0"].join("\n");
}

/**
 * `ledger`: the table that additions to a ledger go to. The oracle starts from a copy of the database that has them
 * already, and so sends its own elsewhere.
 */
export function codeOf(cell: Cell, { port = "PORT", ledger = "ledger" } = {}): string {
  const lines = [...cell.lines];
  const last = Math.max(0, lines.length - 2);
  if (cell.fault === "fails before") lines.unshift("1 / 0");
  else if (cell.fault === "fails after") lines.splice(-1, 0, "int('n/a')");
  else if (cell.fault && cell.fault !== "column") lines[last] = withSyntaxError(lines[last], cell.fault);
  return lines
    .join("\n")
    .replaceAll("COLUMN", cell.fault === "column" ? "vv" : "v")
    .replaceAll("WRITER", String(cell.id))
    .replaceAll("LEDGER", ledger)
    .replaceAll("PORT", port);
}

function withSyntaxError(line: string, fault: Fault): string {
  const broken = line.replace(fault === "quote" ? /['"](?=[^'"]*$)/ : /[)\]](?=[^)\]'"]*$)/, "");
  return fault === "operator" || broken === line ? `${line} +` : broken;
}

export function edited(notebook: Notebook, { remove, add, update, file }: Edit): Notebook {
  const cells = [...notebook.cells.filter((cell) => cell.id !== remove), ...(add ? [add] : [])]
    .map((cell) => (cell.id === update?.id ? { ...cell, ...update } : cell))
    .map((cell) => ({ ...cell, fault: cell.fault ?? undefined }))
    .sort((a, b) => a.rank - b.rank);
  const files = { ...notebook.files };
  if (file?.values) files[file.name] = file.values;
  else if (file) delete files[file.name];
  return { cells, files };
}

/** Whether a cell above must make the thing. If none did, its user would see chance, or what earlier runs left on disk. */
export const needsMaker = (thing: string) => /^file:out|\/(work|snapshot)$|:seed$/.test(thing);

/** Whether every cell has one right value, whatever ran before. */
export function isWellDefined({ cells }: Notebook): boolean {
  const [made, read] = [new Set<string>(), new Set<string>()];
  return cells.every((cell) => {
    if ([...cell.uses, ...cell.defers].some((thing) => needsMaker(thing) && !made.has(thing))) return false;
    if (cell.binds.some((thing) => prefixOf(thing) === "table" && made.has(thing))) return false;
    for (const thing of cell.binds) made.add(thing);
    // A change is listed among the uses once, so a further use is a read.
    const count = (list: string[], thing: string) => list.filter((each) => each === thing).length;
    for (const thing of cell.uses) if (count(cell.uses, thing) > count(cell.changes, thing)) read.add(thing);
    return !cell.changes.some((thing) => isLedger(thing) && read.has(thing));
  });
}
