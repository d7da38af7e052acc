/** Works out what each Python call of a document becomes in a notebook, or why it cannot carry over. Nothing runs. */
import { type CellCode, readCellCode } from "../cells/cell-code.ts";
import { mapReferences, tokenize } from "../cells/python-tokens.ts";
import type { Site } from "../cells/site.ts";
import { sitesOf } from "../cells/sites.ts";
import type { Snippets } from "../cells/snippets.ts";
import { type Area, areaName, corner, quoteSheet, size, spotKey } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { callsPython, constantText, quote, shortNames, wholeCall } from "../sheet/formulas/formula.ts";
import { parseCells } from "../sheet/formulas/reference.ts";
import { namedRange, type Resolved, resolve } from "../sheet/formulas/resolve.ts";
import { scanDocument } from "../sheet/scan.ts";
import { namesChanged, namesInFunctions, namesNeeded, namesSet } from "./cell-flow.ts";

const ONLY_IN_CALC = ["fn", "evaluate", "stream", "every"];
const ARGUMENT_NAMES = ["data", "args", "refs"];
const FUNCTION = /\b(?:def|class) +([\p{L}\p{N}_]+)|(?<![\p{L}\p{N}_])([\p{L}\p{N}_]+) *= *lambda\b/gu;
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

export async function notebookCells(document: Document, snippets: Snippets): Promise<NotebookCell[]> {
  const sites = await sitesOf(document, (await scanDocument(document, { test: callsPython })).cells);
  const scenarios: boolean[] = [];
  for (const sheet of document.names.keys()) scenarios.push(await document.isScenario(sheet));
  const cells: NotebookCell[] = [];
  for (const site of sites.filter(({ position }) => !scenarios[position.sheet])) {
    const cell = { site, label: document.label(site.position), code: "", args: [], reads: [], isKept: false };
    cells.push(cell);
    await translate(document, snippets, cell).catch((error: Error) => Object.assign(cell, { reason: error.message }));
  }
  const preludes = [snippets.startup, ...Object.values(snippets.modules)];
  followNeeds(cells, snippets.startup, preludes.some(callsXl) || cells.some(({ code }) => computesReferences(code)));
  return cells;
}

/** Such as "calc.fn". */
export function onlyInCalc(code: string): string | undefined {
  const texts = tokenize(code).flatMap(({ kind, text }) => {
    if (kind !== "string") return text;
    return /^r?f/i.test(text) ? (text.match(/\{[^}]*/g) ?? []).flatMap((field) => field.match(/\w+|\S/g) ?? []) : "";
  });
  const isOfCalc = (i: number) => texts[i - 3] !== "." && texts[i - 2] === "calc" && texts[i - 1] === ".";
  const used = texts.find((text, i) => ONLY_IN_CALC.includes(text) && isOfCalc(i));
  return used && `calc.${used}`;
}

/** Throws the reason if it cannot carry over. */
async function translate(document: Document, snippets: Snippets, cell: NotebookCell): Promise<void> {
  const { call, formula, text } = cell.site;
  const contents = await readCellCode(call, snippets);
  if ("byName" in call && call.byName) throw new Error("it calls a function through PY.CALL");
  cell.code = (contents?.code ?? (await snippets.code(text ?? "")))
    .replace(/\r\n?/g, "\n")
    .replace(/^[ \t\ufeff]+/, "");
  if (!contents) throw new Error("its code is computed");
  const needed = onlyInCalc(cell.code);
  if (needed) throw new Error(`it uses ${needed}`);
  if (formula.conditional) throw new Error("its formula decides whether it runs, or what becomes of an error");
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
function followNeeds(cells: NotebookCell[], startup: string, readsAnywhere: boolean): void {
  const objects = new Map(
    cells.filter(({ site }) => site.givesObject).map((cell) => [spotKey(cell.site.position), cell]),
  );
  const [passed, lacking] = [new Set<NotebookCell>(), new Map<string, string>()];
  const flowOf = remembered((code) => ({
    needs: namesNeeded(code),
    sets: namesSet(code),
    deferred: namesInFunctions(code),
  }));
  /** What a use of each name may look up in turn, if it is a function. */
  const latent = new Map<string, Set<string>>();
  const noteFunctions = (code: string) => {
    for (const name of flowOf(code).sets) latent.delete(name);
    for (const [, defined, assigned] of code.matchAll(FUNCTION))
      latent.set(defined ?? assigned ?? "", flowOf(code).deferred);
  };
  noteFunctions(startup);
  const setters = new Map<string, number>();
  for (const name of cells.flatMap(({ code }) => flowOf(code).sets)) setters.set(name, (setters.get(name) ?? 0) + 1);
  for (const cell of cells) {
    const hasArguments = cell.args.length > 0 || (cell.reason !== undefined && cell.site.call.args.length > 0);
    const isArgument = (name: string) => hasArguments && ARGUMENT_NAMES.includes(name);
    const { sets, deferred } = flowOf(cell.code);
    const needs = new Set(flowOf(cell.code).needs);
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
    const captured = [...deferred].find((name) => isLocal(name) && !/^_+$/.test(name));
    const isCalledLater = () =>
      cells.some(
        (other) => other !== cell && !passed.has(other) && sets.some((name) => flowOf(other.code).needs.has(name)),
      );
    if (captured && !/^\s*global /m.test(cell.code) && isCalledLater())
      cell.reason ??= `its function keeps this cell's own ${captured}`;
    for (const name of cell.reason ? [...sets, ...namesChanged(cell.code)] : sets) {
      if (cell.reason && !isArgument(name)) lacking.set(name, cell.label);
      else if (!isArgument(name)) lacking.delete(name);
    }
    cell.isKept ||= readsAnywhere && cell.site.givesObject;
    passed.add(cell);
  }
}

/** A filled column has the same code many times. */
function remembered<T>(work: (code: string) => T): (code: string) => T {
  const known = new Map<string, T>();
  return (code) => {
    if (!known.has(code)) known.set(code, work(code));
    return known.get(code) as T;
  };
}
