/** What the handlers of a script's actions work with. */
import type { Action, Box } from "../notebook/actions.ts";
import { type Area, areaName, quoteSheet } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { sheetIndex } from "../sheet/formulas/names.ts";
import { get, type UnoObject } from "../uno/helpers.ts";
import type { UndoStep } from "./undo-step.ts";

export interface Context {
  document: Document;
  step: UndoStep;
  isConfined: boolean;
  hasPythonCells: boolean;
  /** The drawings that this run has been told of. */
  knownShapes: UnoObject[];
  /** By sheet name, the last column that this run has formatted. */
  lastFormatted: Map<string | undefined, number>;
  /** Whether the document has a function of this name. */
  isFunction(name: string): boolean;
}

export type Handler = (context: Context, action: Action) => Promise<unknown>;
export type Handlers = Record<string, Handler>;

const HUNDREDTH_MM_PER_POINT = 2540 / 72;

export const fromPoints = (points: number): number => Math.round(points * HUNDREDTH_MM_PER_POINT);
/** To a twentieth, which is Calc's own unit for cells. */
export const toPoints = (hundredthsOfMm: number): number =>
  Math.round((20 * hundredthsOfMm) / HUNDREDTH_MM_PER_POINT) / 20;

export function sheetOf(document: Document, { sheet = "" }: Pick<Action, "sheet">): number {
  const index = sheetIndex(document, sheet);
  if (index < 0) throw new Error(`there is no sheet ${sheet}`);
  return index;
}

export function areaFor(document: Document, action: Pick<Action, "sheet" | "box">): Area {
  const [top, left, bottom, right] = action.box ?? [0, 0, -1, -1];
  if (top > bottom || left > right || bottom > document.extent.bottom || right > document.extent.right)
    throw new Error("that range lies outside the sheet");
  return { sheet: sheetOf(document, action), top, left, bottom, right };
}

export const boxOf = ({ top, left, bottom, right }: Omit<Area, "sheet">): Box => [top, left, bottom, right];

export const nameOf = (document: Document, area: Area): string =>
  `${quoteSheet(document.names[area.sheet] ?? "")}.${areaName(area)}`;

/** Calc would leave the sheet as it is, and not say so. */
export async function refuseIfProtected(document: Document, sheet: number): Promise<void> {
  if (await document.isProtected(sheet))
    throw new Error(`the sheet ${document.names[sheet]} is protected. Lift that with Tools > Protect Sheet`);
}

export async function refuseIfHidden(document: Document, sheet: number): Promise<void> {
  if (!(await get(await document.sheet(sheet), "IsVisible")))
    throw new Error(`the sheet ${document.names[sheet]} is hidden. Set its \`visible\` to True first`);
}

/** The other way round from `chosen`. */
export const keyOf = <T>(table: Record<string, T>, value: T): string | undefined =>
  Object.keys(table).find((key) => table[key] === value);

/** A member of a table, whose key comes from the kernel. */
export function chosen<T>(table: Record<string, T>, key = "", what: string): T {
  if (Object.hasOwn(table, key)) return table[key] as T;
  throw new Error(`there is no ${what} ${key}. There are: ${Object.keys(table).join(", ")}`);
}
