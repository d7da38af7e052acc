/**
 * The pictures of cells. A picture's name says which cell and code it belongs to, because the user may drag it
 * anywhere. Pictures follow from results, so undo makes and removes them by undoing the formula.
 */
import { createHash } from "node:crypto";
import type { awt_Point, awt_Size, drawing_XShape } from "libreoffice-unotypes";
import type { Site } from "../cells/site.ts";
import type { Picture } from "../notebook/values.ts";
import { cellName, type Spot, size } from "../sheet/area.ts";
import { isTyping } from "../sheet/dispatch.ts";
import { areaOf, type Document } from "../sheet/document.ts";
import {
  type Context,
  create,
  createIn,
  get,
  identity,
  inputStream,
  items,
  propertyValues,
  set,
  type UnoObject,
} from "../uno/helpers.ts";
import { typed } from "../uno/types.ts";

const NAME = /^Python plot (\S+) ([0-9a-f]{8})-([0-9a-f]{8})-(\d+)x(\d+)$/;

const RETRY_MS = 300;
const MIN_SCALE = 0.3;

interface Geometry {
  position: awt_Point;
  size: awt_Size;
}

interface Owned {
  shape: UnoObject;
  page: UnoObject;
  name: string;
}

const hash = (data: string | Uint8Array) => createHash("sha1").update(data).digest("hex").slice(0, 8);

/** With no `picture`, for one that another program made. */
export function pictureName(spot: Spot, text: string, picture?: Picture): string {
  const { image = "", width = 0, height = 0 } = picture ?? {};
  return `Python plot ${cellName(spot)} ${hash(text)}-${hash(image)}-${width}x${height}`;
}

/** For a shape's `Graphic`. */
export async function graphicFrom(context: Context, image: Uint8Array): Promise<unknown> {
  const provider = await create(context, "graphic.GraphicProvider", "graphic.XGraphicProvider");
  const InputStream = typed("io.XInputStream", await inputStream(context, image));
  return typed("graphic.XGraphic", await provider.queryGraphic(propertyValues({ InputStream })));
}

export class Pictures {
  readonly #owned = new Map<Site, Owned>();
  /** Where the user had put a picture that is gone, in case a figure of its size comes back. */
  readonly #remembered = new Map<string, Geometry & { figure: string }>();

  constructor(private readonly document: Document) {}

  has(site: Site): boolean {
    return this.#owned.has(site);
  }

  /** A formula that replaces another in its cell takes over the picture. */
  handOver(from: Site, to: Site): void {
    const owned = this.#owned.get(from);
    if (owned && !this.#owned.has(to) && this.#owned.delete(from)) this.#owned.set(to, owned);
  }

  /** Leaves the picture on the sheet as an ordinary one. */
  async release(site: Site): Promise<void> {
    const owned = this.#owned.get(site);
    this.#owned.delete(site);
    if (owned) await this.document.editDrawings(() => set(owned.shape, { Name: "" }));
  }

  async show(site: Site, picture: Picture): Promise<void> {
    const { document } = this;
    const { width, height, image } = picture;
    const name = pictureName(site.position, site.text ?? "", picture);
    const old = await this.#find(site);
    if (old?.name === name) return;
    await document.edit("none", async () => {
      const { shape, page } = old ?? (await this.#insert(site, picture));
      await set(shape, { Graphic: await graphicFrom(document.host.context, image), Name: name, Title: "Python plot" });
      const [, , , , oldWidth, oldHeight] = NAME.exec(old?.name ?? "") ?? [];
      const now = await shape.as("drawing.XShape").getSize();
      const isAbout = (Width: number, Height: number) =>
        Math.abs(now.Width - Width) + Math.abs(now.Height - Height) < 30;
      // A size that the user never touched follows the figure's.
      if (isAbout(Number(oldWidth), Number(oldHeight)) && !isAbout(width, height))
        await shape.as("drawing.XShape").setSize({ Width: width, Height: height });
      this.#owned.set(site, { shape, page, name });
    });
  }

  async remove(site: Site, lookForSaved = false): Promise<void> {
    const owned = lookForSaved ? await this.#find(site) : this.#owned.get(site);
    this.#owned.delete(site);
    if (!owned || !(await isOnPage(owned))) return;
    // It has become an ordinary picture, as by a redo of Freeze as Values.
    if (!NAME.test(await get<string>(owned.shape, "Name"))) return;
    const shape = owned.shape.as("drawing.XShape");
    const [, , , , width, height] = NAME.exec(owned.name) ?? [];
    const geometry = { position: await shape.getPosition(), size: await shape.getSize() };
    this.#remembered.set(placeKey(site), { ...geometry, figure: `${width}x${height}` });
    await this.document.edit("none", () => owned.page.as("drawing.XShapes").remove(shape));
  }

  /**
   * Calc completes a shape's anchor only if its sheet is the active one, and with an incomplete anchor, saving as .ods
   * goes on for ever. Changing sheets would misplace what is being typed, so the shape stays on the page until then.
   */
  async #anchor(site: Site, shape: drawing_XShape): Promise<void> {
    const { document } = this;
    const view = await (await document.controller())?.query("sheet.XSpreadsheetView");
    const active = await view?.getActiveSheet();
    const isAway = view && active && (await areaOf(active)).sheet !== site.position.sheet;
    if (isAway && (await isTyping(document))) {
      const again = async () => {
        const owned = this.#owned.get(site);
        if (owned && identity(owned.shape) === identity(shape) && (await isOnPage(owned)))
          await document.edit("none", () => this.#anchor(site, shape));
      };
      return void setTimeout(() => document.host.later(again), RETRY_MS).unref();
    }
    if (isAway) await view.setActiveSheet((await document.sheet(site.position.sheet)).as("sheet.XSpreadsheet"));
    try {
      const position = await shape.getPosition();
      await set(shape, { Anchor: typed("table.XCell", await document.cell(site.position)) });
      // It takes a real move.
      await shape.setPosition({ X: position.X + 10, Y: position.Y });
      await shape.setPosition(position);
    } finally {
      if (isAway) await view.setActiveSheet(active);
    }
  }

  async #find(site: Site): Promise<Owned | undefined> {
    const page = await this.#page(site);
    const known = this.#owned.get(site);
    const taken = new Set(
      [...this.#owned].filter(([owner]) => owner !== site).map(([, owned]) => identity(owned.shape)),
    );
    const candidates: (Owned & { score: number })[] = [];
    for (const shape of await items(page)) {
      const name = await get<string>(shape, "Name").catch(() => "");
      const [, cell, code] = NAME.exec(name) ?? [];
      if (!cell || taken.has(identity(shape))) continue;
      const same = known && identity(known.shape) === identity(shape);
      const score =
        (same ? 4 : 0) + (cell === cellName(site.position) ? 1 : 0) + (code === hash(site.text ?? "") ? 2 : 0);
      if (score > 0) candidates.push({ shape, page, name, score });
    }
    const best = candidates.sort((a, b) => b.score - a.score)[0];
    // Its formula has moved to another sheet.
    if (known && (best?.score ?? 0) < 4) await this.remove(site);
    if (best) this.#owned.set(site, best);
    return best;
  }

  async #insert(site: Site, { width, height }: Picture): Promise<Omit<Owned, "name">> {
    const page = await this.#page(site);
    const shape = (await createIn(this.document.model, "drawing.GraphicObjectShape")).as("drawing.XShape");
    await page.as("drawing.XShapes").add(shape);
    const cell = await this.document.cell(site.position);
    const [origin, extent] = [await get<awt_Point>(cell, "Position"), await get<awt_Size>(cell, "Size")];
    // Just inside the cell's lower edge: it stays anchored there, and the cell can still be seen and clicked.
    let usual = {
      position: { X: origin.X + 20, Y: origin.Y + extent.Height - 40 },
      size: { Width: width, Height: height },
    };
    const merged = await this.document.mergedAround(site.position);
    const room = size(merged) > 1 ? await get<awt_Size>(await this.document.range(merged), "Size") : extent;
    // A cell that was merged or enlarged to hold the picture holds it.
    const scale = Math.min(room.Width / width, room.Height / height);
    if (scale > MIN_SCALE)
      usual = { position: origin, size: { Width: Math.floor(width * scale), Height: Math.floor(height * scale) } };
    const before = this.#remembered.get(placeKey(site));
    const geometry = before?.figure === `${width}x${height}` ? before : usual;
    await shape.setSize(geometry.size);
    await shape.setPosition(geometry.position);
    await this.#anchor(site, shape);
    return { shape, page };
  }

  async #page(site: Site): Promise<UnoObject> {
    return (await this.document.sheet(site.position.sheet)).as("drawing.XDrawPageSupplier").getDrawPage();
  }
}

function placeKey({ position }: Site): string {
  return `${position.sheet}:${cellName(position)}`;
}

async function isOnPage({ shape, page }: Owned): Promise<boolean> {
  return (await items(page).catch(() => [])).some((each) => identity(each) === identity(shape));
}
