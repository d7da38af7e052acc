/**
 * All the Python of a document, wherever it is. The trust gate, the approval of a saved file, Review Code and the
 * pruning of snippets each read it afresh. `calcpy_search.py` looks in the same places, to know whether to wake the engine.
 */
import type { Spot } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { callsPython, type PythonCall, parseFormula, withSemicolons } from "../sheet/formulas/formula.ts";
import { namedFormulas } from "../sheet/formulas/names.ts";
import { rulesOf } from "../sheet/rules.ts";
import { scanDocument } from "../sheet/scan.ts";
import { get } from "../uno/helpers.ts";
import { sitesOf } from "./sites.ts";

const NAMES_SNIPPET = /"@([0-9a-f]{12})/g;

/** One Python call. */
export interface Place {
  kind: "cell" | "name" | "conditional format" | "validity rule" | "tracked change";
  /** Where it is, for a person. */
  label: string;
  spot?: Spot;
  call: PythonCall;
  /** Its code or "@ID". For code that is computed, known only if it is the text of a cell. */
  text?: string;
}

export interface AllCode {
  places: Place[];
  /** The snippets that any formula names, in a Python call or not. */
  snippetIds: Set<string>;
  /** It has tracked changes or scales, whose formulas can be read only once they have been saved. */
  isPartlyUnseen: boolean;
  recordsChanges: boolean;
}

export const isComputed = (place: Place): boolean => place.call.text === undefined;

/**
 * Without `cells`, only the other places. `url`: also those that only the file at that address tells, and it fails if
 * that cannot be read. Nothing runs.
 */
export async function readAllCode(document: Document, { cells = true, url = "" } = {}): Promise<AllCode> {
  const wanted = { test: (formula: string) => callsPython(formula) || /"@[0-9a-f]{12}/.test(formula) };
  await document.refreshSheets();
  const inCells = cells ? (await scanDocument(document, wanted)).cells : [];
  const others: (Pick<Place, "kind" | "label" | "spot"> & { formula: string })[] = [];
  for (const [name, formula] of await namedFormulas(document))
    others.push({ kind: "name", label: `name ${name}`, formula });
  const rules = await rulesOf(document);
  for (const { kind, spot, formula = "" } of rules)
    others.push({ kind, spot, formula, label: `${kind} of ${document.label(spot)}` });
  const recordsChanges = await get<boolean>(document.model, "RecordChanges");
  const isPartlyUnseen = recordsChanges || rules.some(({ formula }) => !formula);
  const saved = url ? await (await import("../sheet/file/saved-file.ts")).savedFormulas(document, url) : [];
  for (const { kind, formula } of saved) others.push({ kind, label: kind, formula: withSemicolons(formula) });
  const places: Place[] = [];
  for (const { position, call, text } of await sitesOf(document, inCells))
    places.push({ kind: "cell", label: document.label(position), spot: position, call, text });
  for (const { formula, ...where } of others)
    for (const call of parseFormula(formula).calls) if (call.code) places.push({ ...where, call, text: call.text });
  const named = [...inCells, ...others].flatMap(({ formula }) => [...formula.matchAll(NAMES_SNIPPET)]);
  return {
    places,
    snippetIds: new Set(named.map((match) => match[1] ?? "")),
    isPartlyUnseen,
    recordsChanges,
  };
}

/** Reads the file at `url` only if the document has places that Calc does not show, and then all the cells too. */
export async function readWithUnseen(document: Document, cells: boolean, url: string): Promise<AllCode> {
  const others = await readAllCode(document, { cells: false });
  if (others.isPartlyUnseen) return readAllCode(document, { url });
  return cells ? readAllCode(document) : others;
}
