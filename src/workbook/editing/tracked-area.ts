/** Cells that are followed through inserted, deleted and moved rows, columns, cells and sheets. */
import { type Area, contains, corner, type Spot } from "../../sheet/area.ts";
import { areaOf, areasOf, type Document } from "../../sheet/document.ts";
import { identity, items, type UnoObject } from "../../uno/helpers.ts";

interface Handles {
  /** Calc moves it with its cells, empties it when they are deleted, and restores it at Undo. */
  range: UnoObject;
  /** When a sheet is deleted, Calc hands its ranges to the next sheet, and this object too. Undo does not take that back. */
  sheet: UnoObject;
  /** The sheet's page of drawings is the one object that stays with it for good. */
  page: UnoObject;
}

export class TrackedArea {
  private constructor(
    private readonly document: Document,
    private handles: Handles,
  ) {}

  static async at(document: Document, area: Area): Promise<TrackedArea> {
    return new TrackedArea(document, await handlesOf(document, area));
  }

  async covers(spot: Spot): Promise<boolean> {
    // The range alone settles most cases with one call, but may be wrong about the sheet.
    const [rough] = await areasOf(this.handles.range);
    const area = rough && contains({ ...rough, sheet: spot.sheet }, spot) && (await this.now());
    return Boolean(area && contains(area, spot));
  }

  /** Undefined while the cells or their sheet are deleted. */
  async now(): Promise<Area | undefined> {
    const { document, handles } = this;
    const [area] = await areasOf(handles.range);
    const pages = await items(await document.model.as("drawing.XDrawPagesSupplier").getDrawPages());
    const home = pages.findIndex((page) => identity(page) === identity(handles.page));
    if (!area || home < 0) return undefined;
    if (area.sheet === home) return area;
    const wereCellsMoved = (await areaOf(handles.sheet)).sheet === home;
    const found = wereCellsMoved ? area : { ...area, sheet: home };
    if (found.sheet >= pages.length) return undefined;
    this.handles = await handlesOf(document, found);
    return found;
  }
}

async function handlesOf(document: Document, area: Area): Promise<Handles> {
  const sheet = await (await document.cell(corner(area))).as("sheet.XSheetCellRange").getSpreadsheet();
  const page = await sheet.as("drawing.XDrawPageSupplier").getDrawPage();
  return { range: await document.rangeOf([area]), sheet, page };
}
