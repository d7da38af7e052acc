/**
 * Follows the undo stack: which actions Calc records, and whether an undo or a redo is under way.
 *
 * Calc notifies between the steps of one, and may even run callbacks there. An edit at that moment would be recorded
 * in the wrong place, and opening an undo context would wait for ever. The redo stack changes as it starts, and the
 * listeners hear of it as it ends.
 */
import type {
  document_UndoManagerEvent,
  document_XUndoManager,
  document_XUndoManagerListener,
} from "libreoffice-unotypes";
import { listener } from "../../uno/listener.ts";

/** If Calc is idle for this long and no end is heard, the stack was changed by something that tells no listener. */
const GIVE_UP_MS = 3000;

export interface UndoEvents {
  /** Calc tells of the modification next. `isList`: the action only wraps those before it. */
  recorded(title: string, isList: boolean): void;
  redone(title: string): void;
  /** An undo or a redo has made its last change. An undo context still cannot be opened. */
  ended(): Promise<void>;
}

export class UndoWatch {
  #atRest = 0;
  #differsSince?: number;
  #handler?: document_XUndoManagerListener;

  private constructor(private readonly manager: document_XUndoManager) {}

  static async start(manager: document_XUndoManager, events: UndoEvents): Promise<UndoWatch> {
    const watch = new UndoWatch(manager);
    const count = async () => {
      [watch.#atRest, watch.#differsSince] = [await watch.#redoCount(), undefined];
    };
    const empty = () => {
      [watch.#atRest, watch.#differsSince] = [0, undefined];
    };
    const ended = () => count().then(events.ended);
    const redone = (event: document_UndoManagerEvent) => {
      events.redone(event.UndoActionTitle);
      return ended();
    };
    const added = (isList: boolean) => (event: document_UndoManagerEvent) => {
      events.recorded(event.UndoActionTitle, isList);
      // An action inside an undo context leaves the redo stack as it is, until the context ends.
      return watch.#atRest > 0 ? count() : empty();
    };
    await count();
    watch.#handler = await listener(["document.XUndoManagerListener"], {
      actionUndone: ended,
      actionRedone: redone,
      undoActionAdded: added(false),
      leftContext: added(true),
      leftHiddenContext: count,
      allActionsCleared: empty,
      redoActionsCleared: empty,
      resetAll: empty,
    });
    await manager.addUndoManagerListener(watch.#handler);
    return watch;
  }

  async stop(): Promise<void> {
    if (this.#handler) await this.manager.removeUndoManagerListener(this.#handler);
  }

  /** `notified`: Calc is in the middle of telling of a change, which may be one more step of a long undo. */
  async isUnderWay(notified: boolean): Promise<boolean> {
    const now = await this.#redoCount();
    if (notified) this.#differsSince = undefined;
    if (now === this.#atRest || performance.now() - (this.#differsSince ?? Infinity) > GIVE_UP_MS) {
      [this.#atRest, this.#differsSince] = [now, undefined];
      return false;
    }
    if (!notified) this.#differsSince ??= performance.now();
    return true;
  }

  async #redoCount(): Promise<number> {
    return (await this.manager.getAllRedoActionTitles()).length;
  }
}
