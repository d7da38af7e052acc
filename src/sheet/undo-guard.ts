/**
 * Keeps Calc from recording in the middle of an undo or a redo.
 *
 * Undoing a cell's edit switches recording back on. If the same step has also named or described a drawing, undoing that
 * is recorded as a new step. This frees the one that is running, and Calc crashes. So an action of ours stands between
 * the two, and switches recording off again.
 */
import type { document_XUndoAction, document_XUndoManager } from "libreoffice-unotypes";
import { listener } from "../uno/listener.ts";

export class UndoGuard {
  #action?: document_XUndoAction;
  #locked?: document_XUndoManager;

  constructor(private readonly later: (task: () => Promise<unknown>) => void) {}

  /** Only inside an undo context. */
  async record(manager: document_XUndoManager): Promise<void> {
    const lock = () => this.#lock(manager);
    this.#action ??= await listener(["document.XUndoAction"], { getTitle: () => "", undo: lock, redo: lock });
    await manager.addUndoAction(this.#action);
  }

  /** Calc records again once the undo has ended, but still counts the lock, and only a first one has any effect. */
  async unlock(): Promise<void> {
    const manager = this.#locked;
    this.#locked = undefined;
    await manager?.unlock().catch(() => {});
  }

  async #lock(manager: document_XUndoManager): Promise<void> {
    if (await manager.isLocked()) return;
    await this.unlock();
    await manager.lock();
    this.#locked = manager;
    this.later(() => this.unlock());
  }
}
