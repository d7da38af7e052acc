/** The pictures that CalcPy has inserted, and that no step to undo or redo can point to. */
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

  /** Even an entry moves pictures, if it widens a column. This has to be called before that can be undone. */
  async dropMoved(): Promise<void> {
    for (const [id, { shape, place }] of this.#inserted)
      if ((await placeOf(shape)) !== place) this.#inserted.delete(id);
  }

  /** Forgets the picture. False if it is not one of these: any step but an entry may have changed it. */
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
