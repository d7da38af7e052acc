/** Converts LibrePy's cells. Its start-up code and the extent of its spills are in the document's properties. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { sheet_CellFlags } from "libreoffice-unotypes";
import { STARTUP } from "../cells/snippets.ts";
import { setSpill } from "../results/spills.ts";
import { type Area, areaAt, corner, height, intersection, size, subtract, width } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { setFormula } from "../sheet/entering.ts";
import { readProperty } from "../sheet/file/properties.ts";
import { callText, constantText, functionCalls, parseFormula } from "../sheet/formulas/formula.ts";
import { areaIn, resolve } from "../sheet/formulas/resolve.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import type { Session } from "../workbook/session.ts";
import {
  fromLibrePy,
  type LibrePyArgument,
  MODULE,
  mayUsePandas,
  withArgumentReads,
  withReadyMadeNames,
} from "./librepy-code.ts";
import { readPython } from "./read-python.ts";
import { sharingNames } from "./shared-names.ts";

export const LIBREPY_CALL = /WRITERAGENT\.PYTHONFUNCTION\.PY(THON)?\(/i;

const { VALUE, DATETIME, STRING, FORMULA } = sheet_CellFlags;

type Json = Record<string, unknown>;

const callsIn = (formula: string) => functionCalls(formula).filter(({ name }) => LIBREPY_CALL.test(`${name}(`));

/** Gives the cells whose code is computed. They stay as they are. */
export async function convertLibrePy(session: Session, cells: FormulaCell[]): Promise<FormulaCell[]> {
  const { document, snippets } = session;
  if (cells.length === 0) return [];
  const scripts = asObject((await readJson(document, "WriterAgentDocumentPythonScripts")).scripts);
  const startup = [scripts.INIT, scripts.Init].find((each) => typeof each === "string")?.trim() ?? "";
  const codes = [startup];
  const [ready, left]: [FormulaCell[], FormulaCell[]] = [[], []];
  for (const cell of cells) {
    const found: (string | undefined)[] = [];
    for (const { args } of callsIn(cell.formula)) found.push(await codeOf(document, args[0] ?? "", cell.sheet));
    (found.includes(undefined) ? left : ready).push(cell);
    codes.push(...found.filter((code) => code !== undefined));
  }
  const [sharing, hasTables] = [await sharingNames(document.host, codes), codes.some(mayUsePandas)];
  const outlineOf = await readPython(document.host, [startup, ...codes.map(withArgumentReads)]);
  const formulas = new Map<FormulaCell, string>();
  /** A filled column has one code, which is stored once. */
  const stored = new Map<string, string>();
  for (const cell of ready) {
    let { formula } = cell;
    for (let [call] = callsIn(formula); call; [call] = callsIn(formula)) {
      const [expression = "", ...args] = call.args;
      const described: LibrePyArgument[] = [];
      for (const text of args) described.push({ text, isRow: await isRow(document, text, cell) });
      const written = (await codeOf(document, expression, cell.sheet)) ?? "";
      const code = sharing(written, fromLibrePy(outlineOf(withArgumentReads(written)), described, hasTables));
      const argument = stored.get(code) ?? (await snippets.argumentFor(code));
      stored.set(code, argument);
      const ours = callText({ code: argument, args, asObject: false });
      formula = formula.slice(0, call.start) + ours + formula.slice(call.end);
    }
    formulas.set(cell, formula);
  }
  const usesModule = [...stored.keys()].some((code) => code.includes(`import ${MODULE}\n`));
  await writePreludes(session, sharing(startup, withReadyMadeNames(outlineOf(startup))), usesModule);
  const spills = await readJson(document, "WriterAgentSpillRegistry");
  for (const [cell, formula] of formulas) {
    const entry =
      !cell.array && parseFormula(formula).bare && spills[`${document.names[cell.sheet]}:${cell.row},${cell.column}`];
    const spill = entry ? await clearSpill(document, cell, entry) : undefined;
    await setFormula(document, cell, formula, cell.array, cell.array ?? spill);
    if (spill) await setSpill(document, cell, spill);
  }
  return left;
}

async function codeOf(document: Document, expression: string, ownSheet: number): Promise<string | undefined> {
  const area = areaIn(document, expression, ownSheet);
  return area ? (await document.cell(corner(area))).as("text.XTextRange").getString() : constantText(expression);
}

async function isRow(document: Document, argument: string, cell: FormulaCell): Promise<boolean> {
  if (/^\{[^|]*;[^|]*\}$/.test(argument)) return true;
  const origin = { sheet: () => cell.sheet, spot: () => cell };
  const { area } = await resolve(document, argument, origin).catch(() => ({ area: undefined }));
  return area !== undefined && height(area) === 1 && width(area) > 1;
}

async function writePreludes({ document, snippets }: Session, startup: string, usesModule: boolean): Promise<void> {
  if (!snippets.startup.includes(startup)) await snippets.write(STARTUP, `${snippets.startup}\n${startup}`.trim());
  if (usesModule && !(MODULE in snippets.modules))
    await snippets.write(
      `modules/${MODULE}.py`,
      readFileSync(join(document.host.kernelFolder, "librepy_module.py"), "utf8"),
    );
}

/** LibrePy spills by writing plain values, which would be in the way. Gives their area, unless it has had other uses. */
async function clearSpill(document: Document, cell: FormulaCell, entry: unknown): Promise<Area | undefined> {
  const area = spillArea(cell, entry);
  const used = size(area) > 1 && intersection(area, await document.usedArea(cell.sheet));
  if (!used) return undefined;
  const rest = subtract(used, areaAt(cell));
  for (const part of rest) if ((await document.contents(part, FORMULA)).length > 0) return undefined;
  for (const part of rest)
    await (await document.range(part)).as("sheet.XSheetOperation").clearContents(VALUE | DATETIME | STRING);
  return size(used) > 1 ? used : undefined;
}

/** An entry is a size. Older versions list the cells, as `[row, column]` or as `{ r, c }`. */
function spillArea(cell: FormulaCell, entry: unknown): Area {
  const whole = (value: unknown) => (Number.isSafeInteger(value) ? (value as number) : 0);
  const { rows, cols, cells = entry } = asObject(entry);
  const area = areaAt(cell, Math.max(1, whole(rows)), Math.max(1, whole(cols)));
  for (const each of Array.isArray(cells) ? cells : []) {
    const [row, column] = Array.isArray(each) ? each : [asObject(each).r, asObject(each).c];
    [area.bottom, area.right] = [Math.max(area.bottom, whole(row)), Math.max(area.right, whole(column))];
  }
  return area;
}

const asObject = (value: unknown): Json => (typeof value === "object" && value ? (value as Json) : {});

/** A damaged property counts as none, as it does for LibrePy. */
async function readJson(document: Document, property: string): Promise<Json> {
  const text = await readProperty(document, property);
  try {
    return asObject(JSON.parse(text));
  } catch {
    return {};
  }
}
