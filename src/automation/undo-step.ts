/**
 * Makes all that one run of a script changes a single step to undo.
 *
 * Calc goes on between the script's turns, so no undo context is left open there: each turn joins the step instead.
 */

import type { document_XUndoManagerListener } from "libreoffice-unotypes";
import { logFailure } from "../platform/log.ts";
import type { Document } from "../sheet/document.ts";
import { listener } from "../uno/listener.ts";
import { refreshFormulaBar } from "../workbook/selection.ts";

export class UndoStep {
  /** Something else has edited the document since the script began to, and its earlier changes lie under that. */
  isBuried = false;
  /** `aside`: it is undone for the length of a save. */
  #state: "none" | "open" | "closed" | "aside" = "none";
  #wasModified = false;
  #watcher?: document_XUndoManagerListener;

  constructor(
    private readonly document: Document,
    private readonly documentId: string,
    private readonly title: string,
  ) {}

  /** Before each edit. */
  async open(): Promise<void> {
    if (this.#state === "open") return;
    const manager = await this.document.undoManager();
    const isNew = this.#state === "none";
    if (!this.#watcher) await this.#begin();
    await (isNew ? manager.enterUndoContext(this.title) : manager.enterHiddenUndoContext());
    this.#state = "open";
    // Calc drops an empty step, and then the one before it would be taken for this.
    if (isNew) await this.record({ undo() {}, redo() {} });
  }

  /** For a change that Calc does not record. */
  async record(action: { undo(): unknown; redo(): unknown }): Promise<void> {
    const own = await listener(["document.XUndoAction"], { getTitle: () => this.title, ...action });
    await (await this.document.undoManager()).addUndoAction(own);
  }

  /** At the end of each turn. */
  async close(): Promise<void> {
    if (this.#state !== "open") return;
    await (await this.document.undoManager()).leaveUndoContext();
    this.#state = "closed";
  }

  /** Between two turns: takes the changes back, so that they are not saved. */
  async setAside(): Promise<void> {
    if (this.#state !== "closed") return;
    this.#state = "aside";
    await (await this.document.undoManager()).undo();
  }

  /** After the save. `isOwnFile`: what was written is now the document's file. False if the changes are lost. */
  async putBack(isOwnFile: boolean): Promise<boolean> {
    const { document } = this;
    if (!this.#watcher) return true;
    if (isOwnFile) this.#wasModified = false;
    const isLost = this.#state === "aside" && !(await document.canRedo());
    if (this.#state === "aside" && !isLost) await (await document.undoManager()).redo();
    if (this.#state === "aside") this.#state = isLost ? "none" : "closed";
    if (!isLost || this.isBuried) await document.model.as("util.XModifiable").setModified(true);
    return !isLost;
  }

  async end(isKept: boolean): Promise<void> {
    const { document } = this;
    if (!this.#watcher) return;
    const manager = await document.undoManager();
    await this.close();
    await manager.removeUndoManagerListener(this.#watcher);
    await refreshFormulaBar(document).catch(logFailure);
    await document.host.loader?.letGo(this.documentId);
    if (isKept || this.#state === "none" || this.#state === "aside") return;
    await manager.undo();
    await manager.clearRedo();
    if (!this.#wasModified && !this.isBuried) await document.model.as("util.XModifiable").setModified(false);
  }

  async #begin(): Promise<void> {
    const { document } = this;
    await document.refuseUnlessEditable([]);
    this.#wasModified = await document.model.as("util.XModifiable").isModified();
    const bury = () => {
      if (this.#state !== "closed" || document.isBeingEdited) return;
      [this.#state, this.isBuried] = ["none", true];
    };
    this.#watcher = await listener(["document.XUndoManagerListener"], {
      undoActionAdded: bury,
      actionUndone: bury,
      actionRedone: bury,
      allActionsCleared: bury,
      resetAll: bury,
    });
    await (await document.undoManager()).addUndoManagerListener(this.#watcher);
    await document.host.loader?.hold(document.model, this.title);
  }
}
