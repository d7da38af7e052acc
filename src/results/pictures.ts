/** The pictures that cells draw. They are not recorded for undo: undoing a formula changes its result, and so them. */
import type { awt_Point, awt_Size, drawing_XShape } from "libreoffice-unotypes";
import type { Site } from "../cells/site.ts";
import type { Picture } from "../notebook/values.ts";
import { areaAt, areaKey, cellName, corner, type Spot, size } from "../sheet/area.ts";
import { isTyping } from "../sheet/dispatch.ts";
import { areaOf, type Document } from "../sheet/document.ts";
import { parseCells } from "../sheet/formulas/reference.ts";
import { graphicFrom } from "../sheet/graphics.ts";
import { createIn, get, identity, items, set, type UnoObject } from "../uno/helpers.ts";
import { short, typed } from "../uno/types.ts";
import { PictureBin, type Placed } from "./picture-bin.ts";
import { hash, isHidden, NAME, pictureName, sizeInName } from "./picture-names.ts";
import { UntouchedPictures } from "./untouched-pictures.ts";

const RETRY_MS = 300;
const MIN_SCALE = 0.3;
const CURRENT = { Title: "Python plot", Transparency: short(0) };
const OUTDATED = { Title: "Outdated Python plot: its cell has failed", Transparency: short(80) };

/** The position and size that the user has given a picture. Each is left out if the user has not changed it. */
interface Geometry {
  position?: awt_Point;
  size?: awt_Size;
}

export class Pictures {
  readonly bin: PictureBin;
  readonly #untouched: UntouchedPictures;
  readonly #owned = new Map<Site, Placed>();
  /** Where the user had put a picture that is gone, and its size, in case its cell draws another. */
  readonly #remembered = { bySite: new WeakMap<Site, Geometry>(), byCell: new Map<string, Geometry>() };
  /** The pictures that the document was opened with, and their cells. */
  #saved: { shape: UnoObject; spot: Spot }[] = [];

  constructor(private readonly document: Document) {
    this.#untouched = new UntouchedPictures(document);
    this.bin = new PictureBin(
      document,
      this.#untouched,
      () => new Set([...this.#owned.values()].map(({ shape }) => identity(shape))),
    );
  }

  has(site: Site): boolean {
    return this.#owned.has(site);
  }

  get hasSaved(): boolean {
    return this.#saved.length > 0;
  }

  async loaded(): Promise<void> {
    for (const sheet of this.document.names.keys()) {
      for (const shape of await items(await this.#page(sheet))) {
        const name = await get<string>(shape, "Name").catch(() => "");
        const cell = !isHidden(name) && parseCells(NAME.exec(name)?.[1] ?? "");
        if (cell) this.#saved.push({ shape, spot: corner({ ...cell.area, sheet }) });
      }
    }
  }

  /**
   * Fades the saved pictures whose cells have failed at their first run. Such a picture may be the only copy, so it
   * stays, but must not pass for current.
   */
  async fadeUnclaimed(isPythonCell: (spot: Spot) => boolean): Promise<void> {
    const { document } = this;
    const owned = new Set([...this.#owned.values()].map(({ shape }) => identity(shape)));
    for (const { shape, spot } of this.#saved.splice(0)) {
      if (owned.has(identity(shape)) || !isPythonCell(spot)) continue;
      if (await (await document.cell(spot)).getError()) await document.edit("none", () => set(shape, OUTDATED));
    }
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
    if (!owned) return;
    this.bin.add(owned);
    await this.document.editDrawings(() => set(owned.shape, { Name: "" }));
  }

  async show(site: Site, picture: Picture): Promise<void> {
    const { document } = this;
    const { width, height, image } = picture;
    const name = pictureName(site.position, site.text ?? "", picture);
    const old = await this.#find(site);
    const isFaded = old && (await get(old.shape, "Title")) === OUTDATED.Title;
    if (isFaded) await document.edit("none", () => set(old.shape, CURRENT));
    if (old?.name === name) return;
    await document.edit("none", async () => {
      const { shape, page } = old ?? (await this.#insert(site, picture));
      // This must come before the new image, or Calc repaints only where the picture was when it was hidden.
      if (old && isHidden(old.name)) await set(shape, { Visible: true, Printable: true });
      await set(shape, { Graphic: await graphicFrom(document.host.context, image), Name: name, Title: CURRENT.Title });
      const now = await shape.as("drawing.XShape").getSize();
      // A size that the user never touched follows the figure's.
      if (old && hasFigureSize(old.name, now) && !hasFigureSize(name, now))
        await shape.as("drawing.XShape").setSize({ Width: width, Height: height });
      this.#owned.set(site, { shape, page, name });
    });
  }

  /** Puts the site's picture in the bin. It stays on the sheet until the bin is emptied. */
  async remove(site: Site): Promise<void> {
    const owned = this.#owned.get(site);
    this.#owned.delete(site);
    if (!owned) return;
    this.bin.add(owned);
    if (!(await isOnPage(owned))) return;
    const shape = owned.shape.as("drawing.XShape");
    // The usual place is not remembered, since rows may shift before the cell draws again.
    const position = (await isInUsualPlace(shape)) ? undefined : await shape.getPosition();
    const now = await shape.getSize();
    const size = hasFigureSize(owned.name, now) ? undefined : now;
    this.#remembered.bySite.set(site, { position, size });
    this.#remembered.byCell.set(placeKey(site), { position, size });
  }

  /**
   * Anchors the shape to the site's cell. Calc completes an anchor only on the active sheet, and with an incomplete
   * one, saving as .ods never ends. Changing sheets would misplace what the user is typing, so that is waited for.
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
      // Calc completes the anchor only when the shape really moves.
      await shape.setPosition({ X: position.X + 10, Y: position.Y });
      await shape.setPosition(position);
    } finally {
      if (isAway) await view.setActiveSheet(active);
    }
  }

  async #find(site: Site): Promise<Placed | undefined> {
    const page = await this.#page(site.position.sheet);
    const known = this.#owned.get(site);
    const taken = new Set(
      [...this.#owned].filter(([owner]) => owner !== site).map(([, owned]) => identity(owned.shape)),
    );
    const candidates: (Placed & { score: number })[] = [];
    for (const shape of await items(page)) {
      const name = await get<string>(shape, "Name").catch(() => "");
      const [, cell, code] = NAME.exec(name) ?? [];
      if (!cell || taken.has(identity(shape))) continue;
      const same = known && identity(known.shape) === identity(shape);
      const hasCode = code === hash(site.text ?? "");
      // Its name lags behind if rows have shifted since it was last shown.
      const isAtCell = cell === cellName(site.position) || (hasCode && (await isAnchoredAt(shape, site.position)));
      const score = (same ? 4 : 0) + (isAtCell ? 1 : 0) + (hasCode ? 2 : 0);
      // A picture that was being removed lies at its old cell, so it is reused only for the same cell and code.
      if (score > (this.bin.has(shape) || isHidden(name) ? 2 : 0)) candidates.push({ shape, page, name, score });
    }
    const best = candidates.sort((a, b) => b.score - a.score)[0];
    // Its formula has moved to another sheet.
    if (known && (best?.score ?? 0) < 4) await this.remove(site);
    if (best) this.#owned.set(site, best);
    return best;
  }

  async #insert(site: Site, { width, height }: Picture): Promise<Omit<Placed, "name">> {
    const page = await this.#page(site.position.sheet);
    const shape = (await createIn(this.document.model, "drawing.GraphicObjectShape")).as("drawing.XShape");
    await page.as("drawing.XShapes").add(shape);
    const cell = await this.document.cell(site.position);
    const [origin, extent] = [await get<awt_Point>(cell, "Position"), await get<awt_Size>(cell, "Size")];
    let usual = { position: usualPlace(origin, extent), size: { Width: width, Height: height } };
    const merged = await this.document.mergedAround(site.position);
    const room = size(merged) > 1 ? await get<awt_Size>(await this.document.range(merged), "Size") : extent;
    // A cell that is large enough, by merging or resizing, gets the picture scaled to fit inside it.
    const scale = Math.min(room.Width / width, room.Height / height);
    if (scale > MIN_SCALE)
      usual = { position: origin, size: { Width: Math.floor(width * scale), Height: Math.floor(height * scale) } };
    const before = this.#remembered.bySite.get(site) ?? this.#remembered.byCell.get(placeKey(site));
    await shape.setSize(before?.size ?? usual.size);
    await shape.setPosition(before?.position ?? usual.position);
    await this.#anchor(site, shape);
    await this.#untouched.add(shape);
    return { shape, page };
  }

  async #page(sheet: number): Promise<UnoObject> {
    return (await this.document.sheet(sheet)).as("drawing.XDrawPageSupplier").getDrawPage();
  }
}

/** Whether a difference, in 1/100 mm, is too small to be the user's doing. */
const isRounding = (across: number, down: number) => Math.abs(across) + Math.abs(down) < 30;

function hasFigureSize(name: string, now: awt_Size): boolean {
  const figure = sizeInName(name);
  return figure !== undefined && isRounding(now.Width - figure.Width, now.Height - (figure.Height ?? now.Height));
}

/** Just inside the cell's lower edge: it stays anchored there, and the cell can still be seen and clicked. */
function usualPlace(origin: awt_Point, extent: awt_Size): awt_Point {
  return { X: origin.X + 20, Y: origin.Y + extent.Height - 40 };
}

async function isInUsualPlace(shape: drawing_XShape): Promise<boolean> {
  const cell = await (await get<UnoObject>(shape, "Anchor")).query("table.XCell");
  if (!cell) return false;
  const [now, origin] = [await shape.getPosition(), await get<awt_Point>(cell, "Position")];
  const places = [origin, usualPlace(origin, await get(cell, "Size"))];
  return places.some(({ X, Y }) => isRounding(now.X - X, now.Y - Y));
}

function placeKey({ position }: Site): string {
  return `${position.sheet}:${cellName(position)}`;
}

async function isOnPage({ shape, page }: Placed): Promise<boolean> {
  return (await items(page).catch(() => [])).some((each) => identity(each) === identity(shape));
}

async function isAnchoredAt(shape: UnoObject, spot: Spot): Promise<boolean> {
  return areaKey(await areaOf(await get<UnoObject>(shape, "Anchor"))) === areaKey(areaAt(spot));
}
