/** Writes formulas in order to add PY.AT marks, or to make Calc call them. Never do either during a recalculation. */

import type { Catalog } from "../../cells/catalog.ts";
import type { Site } from "../../cells/site.ts";
import { isAsKnown } from "../../cells/sites.ts";
import { cellName, columnRuns } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { type Formula, replaceCall } from "../../sheet/formulas/formula.ts";
import { writable, writeFormulas } from "../../sheet/writing.ts";

/** Calc undoes and redoes each array by itself, and paints and calls in between. */
const MAX_RECORDED_ARRAYS = 10;

interface Rewriting {
  site: Site;
  text: string;
}

/** Adds PY.AT, as a rule within the user's undo step. Gives the sites that it left for another time. */
export async function writeMarks(document: Document, catalog: Catalog, sites: Site[]): Promise<Site[]> {
  const formulas = new Map<Formula, Rewriting>();
  const left: Site[] = [];
  // From the right, so that a mark does not shift the calls that are still to come. An inner call ends first.
  for (const site of [...sites].sort((a, b) => b.call.end - a.call.end)) {
    const { call, position, formula } = site;
    const isAround = (other: Site) => other.call.start < call.start && other.call.end > call.end;
    // A cell with nested calls gets one mark at a time, as the first changes the text of the other.
    if (formulas.has(formula) && catalog.inCell(position).some(isAround)) {
      left.push(site);
      continue;
    }
    const [, , keepsObject = "", named = ""] = call.mark ?? [];
    const inputs = catalog.inputsToName.get(site) ?? named;
    catalog.inputsToName.delete(site);
    const parts = [cellName(position), String(position.index), keepsObject, inputs];
    const mark = parts.slice(0, inputs ? 4 : keepsObject ? 3 : position.index ? 2 : 1);
    formulas.set(formula, { site, text: replaceCall(formulas.get(formula)?.text ?? formula.text, call, { mark }) });
  }
  const arrays = sites.filter((site) => site.array).length;
  // After an undo, a recorded edit would end all redoing. A mark that an undo leaves behind does no harm.
  const undo = arrays > MAX_RECORDED_ARRAYS || (await document.canRedo()) ? "none" : "user";
  await document.edit(undo, () => write(document, [...formulas.values()]));
  return left;
}

/** Enters formulas again as they are: the only way to make Calc call a cell that listens to no volatile result. */
export async function enterAgain(document: Document, sites: Site[]): Promise<void> {
  const [open, locked] = await splitByProtection(document, sites);
  const formulas = new Map(open.map((site) => [site.formula, { site, text: site.formula.text }]));
  await document.edit("none", () => write(document, [...formulas.values()]));
  if (locked.length > 0) await document.model.as("sheet.XCalculatable").calculateAll();
}

/** Separates the sites whose formulas can be written from those that cannot: arrays in cells that a password locks. */
export async function splitByProtection(document: Document, sites: Site[]): Promise<[open: Site[], locked: Site[]]> {
  const open = new Set(await writable(document, sites));
  return [[...open], sites.filter((site) => !open.has(site))];
}

/** Writes the formulas, but only in cells that still hold what the catalog says. */
async function write(document: Document, cells: Rewriting[]): Promise<void> {
  const unchanged: Rewriting[] = [];
  for (const cell of cells) if (cell.site.array && (await isAsKnown(document, cell.site))) unchanged.push(cell);
  const plain = cells.filter(({ site }) => !site.array);
  for (const { area, items } of columnRuns(plain, ({ site }) => site.position)) {
    const current = await (await document.range(area)).as("sheet.XCellRangeFormula").getFormulaArray();
    for (const [i, cell] of items.entries()) if (current[i]?.[0] === cell.site.formula.text) unchanged.push(cell);
  }
  await writeFormulas(
    document,
    unchanged.map(({ site, text }) => ({ ...site.position, formula: text, array: site.array })),
  );
}
