/**
 * Finds, adds, moves and removes the drawings of a sheet.
 *
 * Adding and removing must be recorded by Calc itself: its other undo steps point to the objects, and crash it if one
 * has been freed meanwhile. It does not record a drawing's place, nor what a chart shows, so that is done here.
 */
import type { awt_Rectangle, awt_Size } from "libreoffice-unotypes";
import type { Action } from "../notebook/actions.ts";
import { isHidden, isPlotName } from "../results/picture-names.ts";
import { deselect } from "../sheet/dispatch.ts";
import type { Document } from "../sheet/document.ts";
import { get, identity, items, set, type UnoObject } from "../uno/helpers.ts";
import { struct } from "../uno/types.ts";
import {
  type Context,
  fromPoints,
  type Handlers,
  refuseIfHidden,
  refuseIfProtected,
  sheetOf,
  toPoints,
} from "./context.ts";

const MAX_POINTS = 50_000_000;

/** Finds a drawing again in an undo, which may have brought it back as another object. */
export interface DrawingAddress {
  sheet: string | undefined;
  name: string;
  /** How many before it have the same name. */
  namesakes: number;
}

interface Drawing {
  shape: UnoObject;
  name: string;
  type: "picture" | "chart" | "other";
}

export async function pageOf(document: Document, { sheet }: Pick<Action, "sheet">) {
  await document.refreshSheets();
  document.forgetSheets();
  return (await document.sheet(sheetOf(document, { sheet }))).as("drawing.XDrawPageSupplier").getDrawPage();
}

export async function chartsOf(document: Document, { sheet }: Pick<Action, "sheet">) {
  return (await document.sheet(sheetOf(document, { sheet }))).as("table.XTableChartsSupplier").getCharts();
}

/** Without comments, and without the plots that cells no longer show. */
async function drawingsOn(document: Document, where: Pick<Action, "sheet">): Promise<Drawing[]> {
  const found: Drawing[] = [];
  const shapes = await items(await pageOf(document, where));
  const charts = await (await chartsOf(document, where)).getElementNames();
  for (const shape of shapes) {
    const service = await shape.as("drawing.XShape").getShapeType();
    const part = service.endsWith(".OLE2Shape") ? await get<string>(shape, "PersistName") : "";
    // A chart that has no name goes by that of its part of the file.
    const name = (await get<string>(shape, "Name")) || part;
    const type = service.endsWith(".GraphicObjectShape") ? "picture" : charts.includes(part) ? "chart" : "other";
    if (!service.endsWith(".CaptionShape") && !isHidden(name)) found.push({ shape, name, type });
  }
  return found;
}

/** Names need not differ, so a script knows a drawing by its place among those that the run has been told of. */
function numberOf({ knownShapes }: Context, shape: UnoObject): number {
  const index = knownShapes.findIndex((each) => identity(each) === identity(shape));
  return index >= 0 ? index : knownShapes.push(shape) - 1;
}

/** The one with the action's `number`. */
export async function drawingFor(context: Context, action: Action): Promise<Drawing & { address: DrawingAddress }> {
  const all = await drawingsOn(context.document, action);
  const index = all.findIndex(({ shape }) => numberOf(context, shape) === action.number);
  const drawing = all[index];
  if (!drawing) throw new Error(`the drawing ${action.name} has been deleted`);
  const namesakes = all.slice(0, index).filter(({ name }) => name === drawing.name).length;
  return { ...drawing, address: { sheet: action.sheet, name: drawing.name, namesakes } };
}

export async function shapeAt(document: Document, address: DrawingAddress): Promise<UnoObject> {
  const found = (await drawingsOn(document, address)).filter(({ name }) => name === address.name)[address.namesakes];
  if (!found) throw new Error(`the sheet ${address.sheet} has no drawing ${address.name}`);
  return found.shape;
}

/**
 * Gives a way to name the sheet's drawings again as they are named now. Calc 7.4 renames all but the first when an undo
 * or a redo brings their sheet back.
 */
export async function rememberNames(document: Document, sheet: string): Promise<() => Promise<void>> {
  const shapes = async () => items(await pageOf(document, { sheet }));
  const names: string[] = [];
  for (const shape of await shapes()) names.push(await get(shape, "Name"));
  return async () => {
    const now = await shapes();
    if (now.length !== names.length) return;
    // A plot's name tells which image it has, and its cell may have drawn another since.
    for (const [i, Name] of names.entries()) if (!isPlotName(Name)) await set(now[i] as UnoObject, { Name });
  };
}

/** `change` makes the change, and gives the way back. */
export async function recorded(
  context: Context,
  action: Action,
  change: (address: DrawingAddress) => Promise<() => Promise<unknown>>,
): Promise<void> {
  const { document, step } = context;
  await refuseIfProtected(document, sheetOf(document, action));
  const { address } = await drawingFor(context, action);
  let undo = await change(address);
  const redo = async () => {
    // The same redo may just have brought its sheet back.
    await document.refreshSheets();
    undo = await change(address);
  };
  await step.record({ undo: () => undo(), redo });
  await document.model.as("util.XModifiable").setModified(true);
}

function rectangleOf({ frame }: Action): awt_Rectangle {
  if (!frame?.every((points) => points >= 0 && points < MAX_POINTS))
    throw new Error("that place lies outside the sheet");
  const [X = 0, Y = 0, Width = 0, Height = 0] = frame.map(fromPoints);
  if (Width === 0 || Height === 0) throw new Error("a drawing's width and height are more than 0");
  return { X, Y, Width, Height };
}

async function presentRectangle(shape: UnoObject): Promise<awt_Rectangle> {
  return { ...(await shape.as("drawing.XShape").getPosition()), ...(await shape.as("drawing.XShape").getSize()) };
}

/**
 * A drawing that is anchored to a cell is saved where its anchor is. Calc moves that along only on the active sheet, and
 * only while the document is not locked.
 */
async function place(document: Document, sheet: number, shape: UnoObject, { X, Y, Width, Height }: awt_Rectangle) {
  const move = async () => {
    await shape.as("drawing.XShape").setSize({ Width, Height });
    await shape.as("drawing.XShape").setPosition({ X, Y });
  };
  const view = await (await document.controller())?.query("sheet.XSpreadsheetView");
  if (!view || !(await (await get<UnoObject>(shape, "Anchor")).query("table.XCell"))) return move();
  await refuseIfHidden(document, sheet);
  const lockable = document.model.as("document.XActionLockable");
  const [active, locks] = [await view.getActiveSheet(), await lockable.resetActionLocks()];
  try {
    await view.setActiveSheet((await document.sheet(sheet)).as("sheet.XSpreadsheet"));
    await move();
  } finally {
    await view.setActiveSheet(active);
    await lockable.setActionLocks(locks);
  }
}

async function namesOn(document: Document, action: Action): Promise<string[]> {
  return (await drawingsOn(document, action)).map(({ name }) => name);
}

function refuseIfTaken(taken: string[], name: string | undefined): void {
  if (name && taken.includes(name)) throw new Error(`the sheet has a drawing ${name} already`);
}

/** Gives its number and its name. */
export async function addDrawing(
  context: Context,
  action: Action,
  kind: "Picture" | "Chart",
  insert: (rectangle: awt_Rectangle) => Promise<void>,
): Promise<[number, string]> {
  const { document } = context;
  const taken = await namesOn(document, action);
  refuseIfTaken(taken, action.name);
  let name = action.name || `${kind} 1`;
  for (let number = 2; taken.includes(name); number++) name = `${kind} ${number}`;
  const rectangle = rectangleOf(action);
  await refuseIfProtected(document, sheetOf(document, action));
  await insert(rectangle);
  const shape = (await items(await pageOf(document, action))).at(-1) as UnoObject;
  await set(shape, { Name: name });
  await place(document, sheetOf(document, action), shape, rectangle);
  return [numberOf(context, shape), name];
}

export const DRAWING_QUERIES: Handlers = {
  drawings: async (context, action) =>
    (await drawingsOn(context.document, action)).map(({ shape, name, type }) => [numberOf(context, shape), name, type]),
  async frame(context, action) {
    const { X, Y, Width, Height } = await presentRectangle((await drawingFor(context, action)).shape);
    return [X, Y, Width, Height].map(toPoints);
  },
  async imagePixels(context, action) {
    const graphic = await get<UnoObject>((await drawingFor(context, action)).shape, "Graphic");
    const { Width, Height } = await get<awt_Size>(graphic, "SizePixel");
    return [Width, Height];
  },
};

export const DRAWING_EDITS: Handlers = {
  async renameDrawing(context, action) {
    await refuseIfProtected(context.document, sheetOf(context.document, action));
    const { shape, name } = await drawingFor(context, action);
    if (name !== action.text) refuseIfTaken(await namesOn(context.document, action), action.text);
    await set(shape, { Name: action.text ?? "" });
  },
  async deleteDrawing(context, action) {
    const { document } = context;
    await refuseIfProtected(document, sheetOf(document, action));
    const { shape } = await drawingFor(context, action);
    await deselect(document, shape);
    await (await pageOf(document, action)).remove(shape.as("drawing.XShape"));
  },
  async setFrame(context, action) {
    const { type } = await drawingFor(context, action);
    const change = async (address: DrawingAddress, rectangle: awt_Rectangle) => {
      const shape = await shapeAt(context.document, address);
      const before = await presentRectangle(shape);
      // Without this, a chart is stretched, text and all.
      if (type === "chart") await set(shape, { VisibleArea: struct("awt.Rectangle", { ...rectangle, X: 0, Y: 0 }) });
      await place(context.document, sheetOf(context.document, address), shape, rectangle);
      return () => change(address, before);
    };
    await recorded(context, action, (address) => change(address, rectangleOf(action)));
  },
};
