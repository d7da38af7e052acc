/** Opens the input of a command, and names the cause if that cannot be done. It is never written to, or locked. */
import { readFileSync, statSync } from "node:fs";
import { extname } from "node:path";
import { pathToFileURL } from "node:url";
import type { KernelOptions } from "../environments/launch.ts";
import { areaAt, columnRuns } from "../sheet/area.ts";
import { writeColumn } from "../sheet/columns.ts";
import { Document } from "../sheet/document.ts";
import { readZip, TooLargeToUnpack } from "../sheet/file/xml.ts";
import { callsFunction, callsPython, withSemicolons } from "../sheet/formulas/formula.ts";
import { set, type UnoObject } from "../uno/helpers.ts";
import { long } from "../uno/types.ts";
import { type CsvOptions, type Field, readCsv } from "./csv.ts";
import type { Office } from "./office.ts";

const ZIPPED = [".ods", ".ots", ".xlsx", ".xlsm", ".xltx"];
const TEXT = [".csv", ".tsv", ".txt"];
const ZIP_FILE = "504b0304";
const COMPOUND_FILE = "d0cf11e0a1b11ae1";

const UNCONVERTED_CALL = /_xlws\.py\(|\.pyc\(|pythonfunction\.py/;

/** Any cell that is, or should have become, a Python cell. */
export const PYTHON_CELL = {
  test: (formula: string) => callsPython(formula) || callsFunction(formula, UNCONVERTED_CALL),
};

export type Input = { path: string; rows?: Field[][]; filter?: string };

/** The quick checks, before LibreOffice is started. */
export function inspectInput(path: string, options: CsvOptions, warn?: (warning: string) => void): Input {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile()) throw new Error(stats ? "it is not a file" : "there is no such file");
    if (stats.size === 0) throw new Error("it is empty");
    const [bytes, extension] = [readFileSync(path), extname(path).toLowerCase()];
    const isZip = bytes.subarray(0, 4).toString("hex") === ZIP_FILE;
    const isCompound = bytes.subarray(0, 8).toString("hex") === COMPOUND_FILE;
    if (isCompound && bytes.includes(Buffer.from("EncryptedPackage", "utf16le"))) throw new Error(ENCRYPTED);
    if (TEXT.includes(extension) && !isZip && !isCompound) return { path, rows: readCsv(bytes, options, warn) };
    if (isZip) checkZip(path);
    if (TEXT.includes(extension) && !options.formulas)
      throw new Error(`it is really a workbook, which can hold code. If you trust it, rename it or give --formulas`);
    if (isZip || isCompound) return { path };
    if (ZIPPED.includes(extension)) throw new Error(`it is not really an ${extension} file, or its start is damaged`);
    if (!bytes.subarray(0, 8000).includes("office:document")) throw new Error(NOT_A_SPREADSHEET);
    // Left to itself, Calc may read it as CSV, SYLK or HTML, and run what it takes for formulas.
    return { path, filter: "OpenDocument Spreadsheet Flat XML" };
  } catch (error) {
    throw new Error(`${path} cannot be read: ${(error as Error).message}.`);
  }
}

const ENCRYPTED = "it is encrypted. Save a copy without a password";
const NOT_A_SPREADSHEET = "it is not a spreadsheet (.ods, .fods, .xlsx, .xls or .csv)";

function checkZip(path: string): void {
  let parts: ReturnType<typeof readZip>;
  try {
    parts = readZip(path, /./);
  } catch (error) {
    throw error instanceof TooLargeToUnpack ? error : new Error(`it is damaged (${(error as Error).message})`);
  }
  if (Buffer.from(parts["META-INF/manifest.xml"] ?? []).includes("encryption-data")) throw new Error(ENCRYPTED);
  if (!parts["xl/workbook.xml"] && !Buffer.from(parts.mimetype ?? []).includes("spreadsheet"))
    throw new Error(NOT_A_SPREADSHEET);
  // LibreOffice would open what there is of a sheet that is cut short, and say nothing.
  for (const [name, bytes] of Object.entries(parts)) {
    const end = Buffer.from(bytes?.subarray(-200) ?? [])
      .toString("latin1")
      .replaceAll("\0", "");
    if (/^xl\/worksheets\/[^/]*\.xml$/.test(name) && !/worksheet\s*\/?>\s*$/.test(end))
      throw new Error(`it is damaged (${name} is cut short)`);
  }
}

export async function openInput(
  office: Office,
  { path, rows, filter }: Input,
  kernel?: KernelOptions,
): Promise<Document> {
  const options = rows ? { Hidden: true } : { Hidden: true, ReadOnly: true, ...(filter && { FilterName: filter }) };
  const model = await office
    .load(rows ? "private:factory/scalc" : pathToFileURL(path).href, options)
    .catch(() => undefined);
  if (!model) throw new Error(`${path} cannot be read: it is damaged, and LibreOffice could not open it.`);
  if (!(await model.query("sheet.XSpreadsheetDocument")))
    throw new Error(`${path} cannot be read: ${NOT_A_SPREADSHEET}.`);
  const document = documentIn(office, model, kernel);
  await document.refreshSheets();
  if (rows?.length) await fill(document, rows);
  return document;
}

/** For a program outside the engine. Exporting needs `kernel`. */
export function documentIn(
  { context }: Office,
  model: UnoObject,
  kernel: KernelOptions = { kernelFolder: "" },
): Document {
  return new Document({ context, headless: true, ...kernel, later() {} }, model);
}

async function fill(document: Document, rows: Field[][]): Promise<void> {
  const columns = rows.reduce((most, row) => Math.max(most, row.length), 0);
  if (rows.length > document.extent.bottom + 1 || columns > document.extent.right + 1) {
    throw new Error(`The file has ${rows.length} rows and ${columns} columns, which is more than a sheet holds.`);
  }
  const value = (field: Field = "") => (typeof field !== "object" ? field : "days" in field ? field.days : "");
  const all = await document.range(areaAt({ sheet: 0, row: 0, column: 0 }, rows.length, columns));
  await all
    .as("sheet.XCellRangeData")
    .setDataArray(rows.map((row) => Array.from({ length: columns }, (_, i) => value(row[i]))));
  const special = rows.flatMap((fields, row) =>
    fields.flatMap((field, column) => (typeof field === "object" ? { sheet: 0, row, column, field } : [])),
  );
  for (const { area, items } of columnRuns(
    special.filter(({ field }) => "days" in field),
    (each) => each,
  )) {
    const code = items.some(({ field }) => "days" in field && field.hasTime) ? "YYYY-MM-DD HH:MM:SS" : "YYYY-MM-DD";
    await set(await document.range(area), { NumberFormat: long(await document.formatKey(code)) });
  }
  const formulas = special.flatMap(({ field, ...spot }) =>
    "formula" in field ? { ...spot, formula: withSemicolons(field.formula) } : [],
  );
  // Without this, each formula would be calculated before the next is there.
  const calculatable = document.model.as("sheet.XCalculatable");
  await calculatable.enableAutomaticCalculation(false);
  for (const { area, items } of columnRuns(formulas, (each) => each)) {
    await writeColumn(
      document,
      area,
      items.map(({ formula }) => formula),
    );
  }
  await calculatable.enableAutomaticCalculation(true);
}
