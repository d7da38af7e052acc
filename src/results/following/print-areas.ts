/** A print area that holds a whole table goes on holding it. One that ends with the table shrinks with it too. */
import { type Area, areaKey, fromAddress, toAddress } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { lastRow, type Resize } from "./extent.ts";

export async function followPrintAreas(document: Document, resize: Resize): Promise<void> {
  const sheet = (await document.sheet(resize.corner.sheet)).as("sheet.XPrintAreas");
  const old = (await sheet.getPrintAreas()).map(fromAddress);
  const areas = old.map((area) => followed(area, resize));
  if (areas.map(areaKey).join() !== old.map(areaKey).join()) await sheet.setPrintAreas(areas.map(toAddress));
}

function followed(area: Area, { corner, from, to }: Resize): Area {
  const [oldBottom, bottom] = [corner.row + lastRow(from), corner.row + lastRow(to)];
  const [oldRight, right] = [corner.column + from.columns - 1, corner.column + to.columns - 1];
  const holdsRows = area.top <= corner.row + from.headerRows && area.bottom >= oldBottom;
  if (!holdsRows || area.left > oldRight || area.right < corner.column) return area;
  const holdsColumns = area.left <= corner.column && area.right >= oldRight;
  const grown = {
    ...area,
    bottom: Math.max(area.bottom, bottom),
    right: holdsColumns ? Math.max(area.right, right) : area.right,
  };
  // Anything else in it, such as a chart beside the table, must still be printed.
  const isOnlyTable = area.left === corner.column && area.right === oldRight && area.bottom === oldBottom;
  return isOnlyTable ? { ...grown, bottom } : grown;
}
