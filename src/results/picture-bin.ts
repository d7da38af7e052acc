/**
 * Removes pictures from the sheet without freeing one that an undo or redo step points to, which crashes Calc 7.4.
 *
 * The removal of such a picture is recorded in the user's undo step, which then keeps it alive. Recording clears the
 * redo steps, so while there are any the picture is only hidden. An undo may bring back any picture that a cell has
 * had. It is removed again unless a cell claims it.
 */
import { deselect } from "../sheet/dispatch.ts";
import type { Document } from "../sheet/document.ts";
import { graphicFrom } from "../sheet/graphics.ts";
import { get, identity, items, set, type UnoObject } from "../uno/helpers.ts";
import { hiddenName, isHidden, isPlotName } from "./picture-names.ts";
import type { UntouchedPictures } from "./untouched-pictures.ts";

const NO_IMAGE = Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>');

export interface Placed {
  shape: UnoObject;
  page: UnoObject;
  name: string;
}

export class PictureBin {
  readonly #added = new Map<string, Placed>();
  /** For each drawing page, the names of the removed pictures. An undo brings one back as another object. */
  readonly #pages = new Map<string, { page: UnoObject; goneNames: Set<string> }>();
  #mayHoldAny = false;
  /** There were redo steps after the last edit. By the time of `empty`, a mark or a spill may have cleared them. */
  #followsUndo = false;

  constructor(
    private readonly document: Document,
    private readonly untouched: UntouchedPictures,
    private readonly ownedShapes: () => Set<string>,
  ) {}

  /** `empty` may have something to do. */
  get mayHoldAny(): boolean {
    return this.#mayHoldAny;
  }

  /** The picture's cell no longer has it. `empty` removes it, unless it has been renamed or claimed again. */
  add(picture: Placed): void {
    this.#added.set(identity(picture.shape), picture);
    this.#mayHoldAny = true;
  }

  has(shape: UnoObject): boolean {
    return this.#added.has(identity(shape));
  }

  /** Call it after an edit that may have been an undo, or have moved pictures. */
  async inspect(): Promise<void> {
    await this.untouched.dropMoved();
    this.#mayHoldAny ||= this.#pages.size > 0;
    if (this.#mayHoldAny) this.#followsUndo ||= await this.document.canRedo();
  }

  async empty(): Promise<void> {
    await this.untouched.dropMoved();
    if (!this.#mayHoldAny) return;
    const canRedo = await this.document.canRedo();
    const followsUndo = canRedo || this.#followsUndo;
    const [added, owned] = [new Map(this.#added), this.ownedShapes()];
    this.#added.clear();
    this.#mayHoldAny = this.#followsUndo = false;
    for (const { page } of added.values())
      if (!this.#pages.has(identity(page))) this.#pages.set(identity(page), { page, goneNames: new Set() });
    for (const [pageId, { page, goneNames }] of this.#pages) {
      const keptNames: string[] = [];
      for (const shape of await items(page).catch(() => [])) {
        const name = await get<string>(shape, "Name").catch(() => "");
        // Unless there was an undo, a picture with the name of a removed one is a copy that the user has pasted.
        const isUnwanted = added.has(identity(shape)) || isHidden(name) || (followsUndo && goneNames.has(name));
        if (isUnwanted && isPlotName(name) && !owned.has(identity(shape)))
          await this.#takeOff({ shape, page, name }, canRedo);
        else keptNames.push(name);
      }
      for (const each of added.values()) if (identity(each.page) === pageId) goneNames.add(each.name);
      for (const name of keptNames) goneNames.delete(name);
    }
  }

  async #takeOff({ shape, page, name }: Placed, canRedo: boolean): Promise<void> {
    const { document } = this;
    await deselect(document, shape);
    const remove = () => page.as("drawing.XShapes").remove(shape.as("drawing.XShape"));
    if (await this.untouched.take(shape)) return document.edit("none", remove);
    // Undoing a move makes it visible again.
    if (!isHidden(name) || (await get(shape, "Visible"))) await document.edit("none", () => this.#hide(shape, name));
    if (canRedo) this.#mayHoldAny = true;
    else await document.edit("user", remove);
  }

  /** Hides the picture. The document may be saved with it, so its image is dropped too. */
  async #hide(shape: UnoObject, name: string): Promise<void> {
    const Graphic = await graphicFrom(this.document.host.context, NO_IMAGE);
    await set(shape, { Name: hiddenName(name), Graphic, Visible: false, Printable: false });
  }
}
