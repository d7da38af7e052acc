/** `calcpy run` and `calcpy code`. */
import { existsSync, statSync } from "node:fs";
import { basename, dirname, extname, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { order, TRUST_LATER } from "../automation/orders.ts";
import { readAllCode } from "../cells/all-code.ts";
import { asText, listCode, listPythonTexts } from "../cells/listing.ts";
import { Snippets } from "../cells/snippets.ts";
import { confinement } from "../environments/confine.ts";
import type { KernelOptions } from "../environments/launch.ts";
import { exportForExcel, scriptsWarning } from "../interop/excel-export.ts";
import { toJupyter } from "../interop/jupyter-export.ts";
import { checkWritable, writeThrough, writeWhole } from "../interop/output-file.ts";
import { saveAsValues } from "../interop/values-copy.ts";
import { CalcError } from "../notebook/values.ts";
import { type Area, contains, inReadingOrder } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { callsPython } from "../sheet/formulas/formula.ts";
import { SERVICE } from "../sheet/formulas/functions.ts";
import { errorName } from "../sheet/ranges.ts";
import { scanDocument } from "../sheet/scan.ts";
import { create, propertyValues } from "../uno/helpers.ts";
import type { CsvOptions } from "./csv.ts";
import { csvFilterOptions, escapeCsv } from "./csv-text.ts";
import { applySettings, parseSetting } from "./inputs.ts";
import { type Input, inspectInput, openInput, PYTHON_CELL } from "./open.ts";
import { refuseIfForbidden } from "./policy.ts";
import { type Setup, withOffice } from "./private-office.ts";
import { type CellReport, type FailedCell, reportOn } from "./report.ts";

const FILTERS: Record<string, Record<string, string>> = {
  ".ods": { FilterName: "calc8" },
  ".xlsx": { FilterName: "Calc MS Excel 2007 XML" },
  ".csv": { FilterName: "Text - txt - csv (StarCalc)" },
  ".pdf": { FilterName: "calc_pdf_Export" },
};

export interface RunOptions extends CsvOptions {
  out: string;
  sandbox?: boolean;
  excel?: boolean;
  values?: boolean;
  sheet?: string;
  set?: string[];
  script?: string[];
  json?: boolean;
  kernel: KernelOptions;
}

/**
 * Gives a line for each cell that failed, the workbook's warnings, and with `json` a report on every cell. `warn` is for
 * what changes the result, and `setup.say` for progress.
 */
export async function run(
  path: string,
  options: RunOptions,
  setup: Omit<Setup, "trust">,
  warn: (warning: string) => void,
): Promise<{ failures: string[]; warnings: string[]; cells: CellReport[] }> {
  const { say } = setup;
  const out = resolve(options.out);
  const filter = FILTERS[extname(out).toLowerCase()];
  if (!filter) throw new Error(`--out must end in ${Object.keys(FILTERS).join(", ")}.`);
  if (options.excel && filter !== FILTERS[".xlsx"]) throw new Error("--excel needs an --out that ends in .xlsx.");
  if (options.excel && options.values) throw new Error("--excel keeps the code and --values removes it. Choose one.");
  if (!statSync(dirname(out), { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`The folder ${dirname(out)} does not exist.`);
  const input = inspectInput(resolve(path), options, warn);
  refuseInput(out, input);
  if (options.sandbox && !confinement())
    throw new Error("--sandbox needs Linux with a working bubblewrap (bwrap). Nothing was run.");
  checkWritable(out);
  const settings = (options.set ?? []).map(parseSetting);
  const trust = options.sandbox ? "confined" : "all";
  // Loading calculates, and code that writes or sends something must not do so with the old inputs.
  const waiting = { trust: "none", env: { ...setup.env, [TRUST_LATER]: trust } } as const;
  return withOffice({ ...setup, trust, ...(settings.length > 0 && waiting) }, async (office) => {
    say(`Calculating ${basename(path)}`);
    const document = await openInput(office, input, options.kernel);
    if (!input.rows || options.formulas) await refuseIfForbidden(document, input, Boolean(options.script));
    if (!options.script) sheetNumber(document, options.sheet);
    await applySettings(document, settings, warn);
    await calculate(document);
    if (settings.length > 0) await order(document, "begin");
    for (const name of options.script ?? []) await runScript(document, name, say, warn);
    // A script may have made the sheet.
    const sheet = sheetNumber(document, options.sheet);
    const isCsv = filter === FILTERS[".csv"];
    const escapes = isCsv && !options.formulas;
    if (isCsv && document.names.length > 1 && !options.sheet)
      say(`A .csv file takes one sheet: ${document.names[0]}. --sheet chooses another`);
    say(`Writing ${basename(out)}`);
    // Saving waits until values, spills and plots have settled.
    const store = async (partial: string) => {
      const url = pathToFileURL(partial).href;
      if (options.excel) {
        const snippets = await Snippets.load(document);
        for (const { cell, reason } of await exportForExcel(document, snippets, partial))
          warn(`Written as a value: ${cell}: ${reason}`);
        const warning = await scriptsWarning(document, snippets);
        if (warning) warn(warning);
      } else if (options.values && !isCsv) await saveAsValues(document, url, filter);
      else {
        const csv = isCsv && { FilterOptions: csvFilterOptions(sheet, escapes) };
        await document.model.as("frame.XStorable").storeToURL(url, propertyValues({ ...filter, ...csv }));
      }
    };
    await writeThrough(out, store, escapes ? escapeCsv : undefined);
    const failed = await failedCells(document);
    const warnings = (await order(document, "warnings")).map(printable);
    const cells = options.json ? reportOn(await order(document, "runs"), failed) : [];
    return { failures: failed.map(asLine), warnings, cells };
  });
}

function sheetNumber({ names }: Document, name?: string): number {
  const sheet = name === undefined ? 0 : names.indexOf(name);
  if (sheet < 0) throw new Error(`There is no sheet ${name}. There are: ${names.join(", ")}.`);
  return sheet;
}

export class ScriptFailed extends Error {}

async function runScript(document: Document, name: string, say: Setup["say"], show: (printed: string) => void) {
  say(`Running ${name}`);
  const { printed, problem } = await order(document, "script", name);
  if (printed) show(printableLines(printed.trimEnd()));
  if (problem)
    throw new ScriptFailed(`The script ${name} failed, and nothing was written.\n${printableLines(problem)}`);
  await document.refreshSheets();
  document.forgetSheets();
  await calculate(document);
}

/** A workbook may have been saved with AutoCalculate off. */
async function calculate({ model }: Document): Promise<void> {
  const calculatable = model.as("sheet.XCalculatable");
  if (!(await calculatable.isAutomaticCalculationEnabled())) await calculatable.calculateAll();
}

function refuseInput(out: string, { path }: Input): void {
  if (!existsSync(out)) return;
  const [first, second] = [statSync(out, { bigint: true }), statSync(path, { bigint: true })];
  if (first.dev === second.dev && first.ino === second.ino)
    throw new Error("--out is the input itself. Name another file.");
}

const printable = (text: string) => text.replace(/\p{Cc}/gu, " ");
const printableLines = (text: string) => text.split("\n").map(printable).join("\n");
const asLine = ({ cell, error }: FailedCell) => `${cell}: ${printable(error)}`;

export async function failures(document: Document): Promise<string[]> {
  return (await failedCells(document)).map(asLine);
}

async function failedCells(document: Document): Promise<FailedCell[]> {
  const functions = await create(document.host.context, SERVICE, "org.calcpy.XFunctions");
  const { cells } = await scanDocument(document, PYTHON_CELL);
  const errors: Area[] = [];
  for (const sheet of document.wholeSheets()) errors.push(...(await document.calculate(sheet)));
  const failed: FailedCell[] = [];
  for (const cell of cells.filter((each) => errors.some((area) => contains(area, each))).sort(inReadingOrder)) {
    const object = await document.cell(cell);
    const explain = () => functions.pyError(document.model.as("beans.XPropertySet"), object.as("table.XCellRange"));
    let message = callsPython(cell.formula) ? await explain() : "its code could not be converted";
    // Cells with the same code are being told apart.
    for (let tries = 0; typeof message !== "string" && tries < 200; tries++) message = await sleep(50).then(explain);
    const code = await object.getError();
    // NaN is a result, and no failure.
    if (message || code !== CalcError.Num)
      failed.push({ cell: document.label(cell), error: String(message || errorName(code)) });
  }
  return failed;
}

export interface CodeOptions extends CsvOptions {
  out?: string;
  ipynb?: boolean;
  kernel: KernelOptions;
}

/** Gives the text to print, which is empty if it has gone to `out`. */
export async function code(
  path: string,
  options: CodeOptions,
  setup: Omit<Setup, "trust">,
  warn: (warning: string) => void,
): Promise<string> {
  // A CSV's code is listed, because Calc or `run --formulas` would take it for that.
  const input = inspectInput(resolve(path), { ...options, formulas: true });
  const out = options.out === undefined ? undefined : resolve(options.out);
  if (out) refuseInput(out, input);
  if (out) checkWritable(out);
  const text = await withOffice({ ...setup, trust: "none" }, async (office) => {
    const document = await openInput(office, input, options.kernel);
    const snippets = await Snippets.load(document);
    if (options.ipynb) {
      const { text, lost } = await toJupyter(document, snippets, out && dirname(out));
      for (const { cell, reason } of lost) warn(printable(`Does not carry over: ${cell}: ${reason}`));
      return text;
    }
    const all = await readAllCode(document, { url: input.rows ? "" : pathToFileURL(input.path).href });
    const code = await listCode(document, snippets, all, { folder: dirname(input.path) });
    return asText([...code, ...(await listPythonTexts(document))]);
  });
  if (out) writeWhole(out, text);
  return out ? "" : text;
}
