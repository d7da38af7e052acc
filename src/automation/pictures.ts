/** The pictures that a script adds. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Action } from "../notebook/actions.ts";
import { scratchRoot } from "../platform/folders.ts";
import { corner, size } from "../sheet/area.ts";
import { dispatch, select } from "../sheet/dispatch.ts";
import type { Document } from "../sheet/document.ts";
import { graphicFrom } from "../sheet/graphics.ts";
import { createIn, propertyValues, set } from "../uno/helpers.ts";
import { goTo } from "../workbook/selection.ts";
import { type Handlers, refuseIfHidden, sheetOf } from "./context.ts";
import { addDrawing, pageOf } from "./drawings.ts";
import { selectedArea } from "./queries.ts";

/** Calc records a new picture only for its own command, which takes a file, and the sheet in view. */
async function insertPicture(document: Document, action: Action): Promise<void> {
  const { image = new Uint8Array() } = action;
  const [page, selected] = [await pageOf(document, action), await selectedArea(document)];
  // The command would put it on the next visible sheet.
  await refuseIfHidden(document, sheetOf(document, action));
  const count = await page.getCount();
  const folder = mkdtempSync(join(scratchRoot(), "calcpy-picture-"));
  try {
    const path = join(folder, image[0] === "<".charCodeAt(0) ? "picture.svg" : "picture.png");
    writeFileSync(path, image);
    await goTo(document, { sheet: sheetOf(document, action), row: 0, column: 0 });
    await dispatch(
      document,
      ".uno:InsertGraphic",
      propertyValues({ FileName: pathToFileURL(path).href, AsLink: false }),
    );
    await goTo(document, corner(selected));
    if (size(selected) > 1) await select(document, [selected]);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  if ((await page.getCount()) > count) return;
  // The command is off in a document that `calcpy run` has opened read-only, where nothing is undone either.
  const shape = (await createIn(document.model, "drawing.GraphicObjectShape")).as("drawing.XShape");
  await page.add(shape);
  await set(shape, { Graphic: await graphicFrom(document.host.context, image) });
}

export const PICTURE_EDITS: Handlers = {
  addPicture: (context, action) =>
    addDrawing(context, action, "Picture", () => insertPicture(context.document, action)),
};
