/** Calc's own commands, and the state of its view. */

import type { beans_PropertyValue, view_XSelectionSupplier } from "libreoffice-unotypes";
import {
  create,
  createIn,
  elementsOf,
  identity,
  items,
  propertyValues,
  singleton,
  type UnoObject,
} from "../uno/helpers.ts";
import { listener } from "../uno/listener.ts";
import type { Area } from "./area.ts";
import type { Document } from "./document.ts";

export type Arguments = beans_PropertyValue[];

/** Returns when Calc has carried it out. */
export async function dispatch(document: Document, command: string, args: Arguments = []): Promise<void> {
  const frame = await (await document.controller())?.getFrame();
  const helper = await create(document.host.context, "frame.DispatchHelper", "frame.XDispatchHelper");
  if (frame) await helper.executeDispatch(frame.as("frame.XDispatchProvider"), command, "", 0, args);
}

export const shiftArguments = (Flags: string): Arguments => propertyValues({ Flags });

/** Whether the user is typing in a cell or in the formula bar. A new listener is told the present context at once. */
export async function isTyping(document: Document): Promise<boolean> {
  const controller = await document.controller();
  if (!controller) return false;
  const contexts = await singleton(
    document.host.context,
    "ui.ContextChangeEventMultiplexer",
    "ui.XContextChangeEventMultiplexer",
  );
  let context = "";
  const asker = await listener(["ui.XContextChangeEventListener"], {
    notifyContextChangeEvent({ ContextName }) {
      context = ContextName;
    },
  });
  await contexts.addContextChangeEventListener(asker, controller);
  await contexts.removeContextChangeEventListener(asker, controller);
  return context === "EditCell";
}

export async function select(document: Document, areas: Area[]): Promise<void> {
  const cells = areas.length === 1 ? await document.range(areas[0] as Area) : await document.rangeOf(areas);
  await (await document.controller())?.as("view.XSelectionSupplier").select(cells);
}

/** The cursor stays where it is. */
export async function selectNothing({ model }: Document, view: view_XSelectionSupplier): Promise<void> {
  await view.select(await createIn(model, "sheet.SheetCellRanges"));
}

/** A second window, and print preview, have one each. */
export async function controllersOf({ model }: Document): Promise<UnoObject[]> {
  return elementsOf(await model.as("frame.XModel2").getControllers());
}

/** Calc 7.4 keeps a drawing selected that has been removed, and crashes. */
export async function deselect(document: Document, shape: UnoObject): Promise<void> {
  for (const controller of await controllersOf(document)) {
    const view = await controller.query("view.XSelectionSupplier");
    const shapes = await ((await view?.getSelection()) as UnoObject | undefined)?.query("drawing.XShapes");
    if (view && shapes && (await items(shapes)).some((each) => identity(each) === identity(shape)))
      await selectNothing(document, view);
  }
}
