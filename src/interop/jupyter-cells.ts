/** Works out what each Python call of a document becomes in a notebook, or why it cannot carry over. Nothing runs. */
import { type CellCode, readCellCode } from "../cells/cell-code.ts";
import { mapReferences } from "../cells/python-tokens.ts";
import type { Site } from "../cells/site.ts";
import { sitesOf } from "../cells/sites.ts";
import type { Snippets } from "../cells/snippets.ts";
import type { Outline } from "../notebook/protocol.ts";
import { type Area, areaName, corner, quoteSheet, size, spotKey } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { callsPython, constantText, quote, shortNames, wholeCall } from "../sheet/formulas/formula.ts";
import { parseCells } from "../sheet/formulas/reference.ts";
import { namedRange, type Resolved, resolve } from "../sheet/formulas/resolve.ts";
import { scanDocument } from "../sheet/scan.ts";
import { attributesOf } from "./python-code.ts";
import { type OutlineOf, readPython } from "./read-python.ts";

const ONLY_IN_CALC = ["fn", "evaluate", "stream", "every"];
const ARGUMENT_NAMES = ["data", "args", "refs"];
const FIXED_RANGE = /^\$.*\.\$[A-Z]+\$\d+(:(\$.*\.)?\$[A-Z]+\$\d+)?$/;

export interface NotebookCell {
  site: Site;
  label: string;
  code: string;
  /** As `Workbook.cell` in `outside_calc.py` takes them. */
  args: string[];
  /** Where its literal references and its PY.REF arguments point. */
  reads: Resolved[];
  /** Another cell may take its result as an object. */
  isKept: boolean;
  /** Why it cannot carry over. */
  reason?: string;
}

/** `outlineOf` knows the code of these cells, the start-up code and the modules. */
export async function notebookCells(
  document: Document,
  snippets: Snippets,
): Promise<{ cells: NotebookCell[]; outlineOf: OutlineOf }> {
  const sites = await sitesOf(document, (await scanDocument(document, { test: callsPython })).cells);
  const scenarios: boolean[] = [];
  for (const sheet of document.names.keys()) scenarios.push(await document.isScenario(sheet));
  const cells: NotebookCell[] = [];
  const contents = new Map<NotebookCell, CellCode>();
  for (const site of sites.filter(({ position }) => !scenarios[position.sheet])) {
    const cell = { site, label: document.label(site.position), code: "", args: [], reads: [], isKept: false };
    cells.push(cell);
    await readCode(snippets, cell).then((read) => contents.set(cell, read), leaveOut(cell));
  }
  const preludes = [snippets.startup, ...Object.values(snippets.modules)];
  const readAll = () => readPython(document.host, [...preludes, ...cells.map(({ code }) => code)]);
  const asWritten = await readAll();
  for (const [cell, read] of contents)
    await translate(document, cell, read, asWritten(cell.code)).catch(leaveOut(cell));
  // Translating has changed references in the code.
  const outlineOf = await readAll();
  const readsAnywhere = preludes.some(callsXl) || cells.some(({ code }) => computesReferences(code));
  followNeeds(cells, outlineOf, snippets.startup, readsAnywhere);
  return { cells, outlineOf };
}

const leaveOut = (cell: NotebookCell) => (error: Error) => {
  cell.reason = error.message;
};

/** Such as "calc.fn". */
export function onlyInCalc(outline: Outline): string | undefined {
  const used = attributesOf("calc", outline).find((name) => ONLY_IN_CALC.includes(name));
  return used && `calc.${used}`;
}

/** Gives the cell its code. Throws the reason if it has none of its own. */
async function readCode(snippets: Snippets, cell: NotebookCell): Promise<CellCode> {
  const { call, text } = cell.site;
  const contents = await readCellCode(call, snippets);
  if ("byName" in call && call.byName) throw new Error("it calls a function through PY.CALL");
  cell.code = (contents?.code ?? (await snippets.code(text ?? "")))
    .replace(/\r\n?/g, "\n")
    .replace(/^[ \t\ufeff]+/, "");
  if (!contents) throw new Error("its code is computed");
  return contents;
}

/** Throws the reason if it cannot carry over. */
async function translate(document: Document, cell: NotebookCell, contents: CellCode, outline: Outline): Promise<void> {
  const needed = onlyInCalc(outline);
  if (needed) throw new Error(`it uses ${needed}`);
  if (cell.site.formula.conditional)
    throw new Error("its formula decides whether it runs, or what becomes of an error");
  await translateReferences(document, cell, contents);
  for (const arg of contents.args) cell.args.push(await translateArgument(document, cell, arg));
}

async function translateReferences(document: Document, cell: NotebookCell, { args }: CellCode): Promise<void> {
  // The editor's references keep their sheet in a function that a cell on another sheet calls.
  const keepsSheet = args.length < cell.site.call.args.length && /\b(def|lambda)\b/.test(cell.code);
  const changes = new Map<string, string>();
  for (const reference of referencesIn(cell.code)) {
    // A wrong one fails in the notebook, as it does in the sheet.
    const found = await find(document, cell, reference).catch(() => undefined);
    if (!found) continue;
    cell.reads.push(found);
    changes.set(reference, keepsSheet && parseCells(reference) ? addressOf(document, found) : found.text);
  }
  cell.code = mapReferences(cell.code, (reference) => changes.get(reference));
}

async function translateArgument(document: Document, cell: NotebookCell, arg: string): Promise<string> {
  const constant = constantText(arg);
  if (constant !== undefined) return quote(constant);
  if (/^(-?[\d.]+(E[-+]?\d+)?)?$/.test(arg)) return arg;
  if (/^(TRUE|FALSE)(\(\))?$/.test(arg)) return arg.startsWith("T") ? "1" : "0";
  const typed = wholeCall(arg, "PY.REF")?.args[0];
  const found = await find(document, cell, typed ?? arg).catch(() => undefined);
  const isEndless = ({ bottom, right }: Area) => bottom >= document.extent.bottom || right >= document.extent.right;
  if (!found || (!typed && isEndless(found.area)))
    throw new Error(`only Calc can work out its argument ${shortNames(arg)}`);
  if (typed) cell.reads.push(found);
  return typed ? `PY.REF(${found.text})` : found.text;
}

/** `text` is the reference for the notebook, which understands a name only if that is a fixed range. */
async function find(document: Document, { site: { position } }: NotebookCell, reference: string) {
  const found = await resolve(document, reference, { sheet: () => position.sheet, spot: () => position });
  const name = found.named ? await namedRange(document, reference.trim(), position.sheet) : undefined;
  const isUnderstood = !name || FIXED_RANGE.test(await name.as("sheet.XNamedRange").getContent());
  return { ...found, text: isUnderstood ? reference : addressOf(document, found) };
}

function addressOf({ names }: Document, { area, spill }: Resolved): string {
  return `${quoteSheet(names[area.sheet] ?? "")}.${areaName(area)}${spill ? "#" : ""}`;
}

function referencesIn(code: string): string[] {
  const references: string[] = [];
  mapReferences(code, (reference) => void references.push(reference));
  return references;
}

const callsXl = (code: string) => /\bxl\b/.test(code);
const computesReferences = (code: string) => (code.match(/\bxl\b/g) ?? []).length > referencesIn(code).length;

/**
 * Marks the cells that need what a marked one makes: with an older value of a variable they would give wrong numbers.
 * `readsAnywhere`: some reference is known only when it runs.
 */
function followNeeds(cells: NotebookCell[], outlineOf: OutlineOf, startup: string, readsAnywhere: boolean): void {
  const objects = new Map(
    cells.filter(({ site }) => site.givesObject).map((cell) => [spotKey(cell.site.position), cell]),
  );
  const [passed, lacking] = [new Set<NotebookCell>(), new Map<string, string>()];
  /** What a use of each name may look up in turn, if it is a function. */
  const latent = new Map<string, string[]>();
  const noteFunctions = (code: string) => {
    const { sets, functions, inFunctions } = outlineOf(code);
    for (const name of sets) latent.delete(name);
    for (const name of functions) latent.set(name, inFunctions);
  };
  noteFunctions(startup);
  const setters = new Map<string, number>();
  for (const name of cells.flatMap(({ code }) => outlineOf(code).sets)) setters.set(name, (setters.get(name) ?? 0) + 1);
  for (const cell of cells) {
    const hasArguments = cell.args.length > 0 || (cell.reason !== undefined && cell.site.call.args.length > 0);
    const isArgument = (name: string) => hasArguments && ARGUMENT_NAMES.includes(name);
    const { uses, sets, changes, inFunctions, published } = outlineOf(cell.code);
    const needs = new Set(uses);
    for (const name of needs) for (const further of latent.get(name) ?? []) needs.add(further);
    noteFunctions(cell.code);
    for (const { area, spill } of cell.reads) {
      const source = size(area) === 1 ? objects.get(spotKey(corner(area))) : undefined;
      if (!source || (spill && !source.site.call.asObject)) continue;
      source.isKept = true;
      if (!passed.has(source)) cell.reason ??= `it takes the object of ${source.label}, which runs later`;
      else if (source.reason) cell.reason ??= `it needs the object of ${source.label}`;
    }
    const missing = [...needs].find((name) => lacking.has(name) && !isArgument(name));
    if (missing) cell.reason ??= `it needs ${missing} from ${lacking.get(missing)}`;
    // In a notebook such names are shared, so a function would find those of the cell that calls it.
    const isLocal = (name: string) => isArgument(name) || (name[0] === "_" && (setters.get(name) ?? 0) > 1);
    const captured = inFunctions.find((name) => isLocal(name) && !published.includes(name) && !/^_+$/.test(name));
    const isCalledLater = () =>
      cells.some(
        (other) =>
          other !== cell && !passed.has(other) && sets.some((name) => outlineOf(other.code).uses.includes(name)),
      );
    if (captured && isCalledLater()) cell.reason ??= `its function keeps this cell's own ${captured}`;
    for (const name of cell.reason ? [...sets, ...changes] : sets) {
      if (cell.reason && !isArgument(name)) lacking.set(name, cell.label);
      else if (!isArgument(name)) lacking.delete(name);
    }
    cell.isKept ||= readsAnywhere && cell.site.givesObject;
    passed.add(cell);
  }
}
