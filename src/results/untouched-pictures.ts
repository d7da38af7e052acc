/**
 * The pictures that CalcPy has inserted and that no undo or redo step can point to, so that they are safe to remove.
 */
import type { drawing_XShape } from "libreoffice-unotypes";
import type { Document } from "../sheet/document.ts";
import { isEntryTitle } from "../sheet/notifications/undo-titles.ts";
import { identity, type UnoObject } from "../uno/helpers.ts";

interface Inserted {
  shape: drawing_XShape;
  place: string;
  /** The steps to undo that there were before it, oldest first. */
  olderSteps: string[];
}

export class UntouchedPictures {
  readonly #inserted = new Map<string, Inserted>();

  constructor(private readonly document: Document) {}

  async add(shape: drawing_XShape): Promise<void> {
    const olderSteps = (await (await this.document.undoManager()).getAllUndoActionTitles()).reverse();
    this.#inserted.set(identity(shape), { shape, place: await placeOf(shape), olderSteps });
  }

  /**
   * Forgets the pictures that have moved, as even an entry does if it widens a column. Call it before that edit can be
   * undone.
   */
  async dropMoved(): Promise<void> {
    for (const [id, { shape, place }] of this.#inserted)
      if ((await placeOf(shape)) !== place) this.#inserted.delete(id);
  }

  /**
   * Forgets the picture, and tells whether it was still untouched. Any undo step but a cell's entry may have changed
   * it.
   */
  async take(shape: UnoObject): Promise<boolean> {
    const { olderSteps } = this.#inserted.get(identity(shape)) ?? {};
    if (!olderSteps) return false;
    this.#inserted.delete(identity(shape));
    const manager = await this.document.undoManager();
    const steps = [...(await manager.getAllUndoActionTitles()).reverse(), ...(await manager.getAllRedoActionTitles())];
    const firstNewer = steps.findIndex((title, i) => title !== olderSteps[i]);
    return firstNewer < 0 || steps.slice(firstNewer).every(isEntryTitle);
  }
}

const placeOf = (shape: drawing_XShape) => shape.getPosition().then(({ X, Y }) => `${X} ${Y}`, String);
