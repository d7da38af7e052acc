/**
 * Hears every edit of a document.
 *
 * Calc tells the document's modify listeners of each edit, but not what it was. Listeners on ranges tell where, but
 * miss formats and shifted cells. So an edit is taken for the entry of one cell, which those listeners do hear, only
 * if Calc has just recorded it as that. Any other edit may have changed anything.
 */
import type { util_XModifyListener } from "libreoffice-unotypes";
import { listener } from "../../uno/listener.ts";
import type { Document } from "../document.ts";
import { type Breakup, breakupsTitled, isEntryTitle, learnUndoTitles } from "./undo-titles.ts";
import { UndoWatch } from "./undo-watch.ts";

/** Calc tells twice of a typed entry: the second time is `repeated`. */
export type EditKind = "entry" | "repeated" | "other";

export interface EditEvents {
  /** The listeners on ranges are told afterwards. */
  edited(kind: EditKind): Promise<void>;
  undone(): Promise<void>;
}

export class Edits {
  /** Saving tells the modify listeners several times, and changes no cell. */
  saving = false;
  #recorded?: EditKind;
  readonly #breakups: Breakup[] = [];
  #handler?: util_XModifyListener;
  #undo?: UndoWatch;

  constructor(
    private readonly document: Document,
    private readonly events: EditEvents,
  ) {}

  /** Without `closely`, Calc makes fewer callbacks for each edit, and none is known to be an entry. */
  async listen(closely: boolean): Promise<void> {
    learnUndoTitles(this.document.host);
    if (closely) await this.#watchUndo();
    else await this.#stopUndo();
    if (this.#handler) return;
    this.#handler = await listener(["util.XModifyListener"], { modified: () => this.#modified() });
    await this.document.model.as("util.XModifyBroadcaster").addModifyListener(this.#handler);
  }

  async stop(): Promise<void> {
    await this.#stopUndo();
    if (this.#handler) await this.document.model.as("util.XModifyBroadcaster").removeModifyListener(this.#handler);
    this.#handler = undefined;
  }

  /** An edit that has been recorded and not yet told of: while a macro has locked the view, Calc holds that back. */
  takeUntold(): EditKind | undefined {
    const kind = this.#recorded;
    this.#recorded = undefined;
    return kind;
  }

  /** The fills and moves since the last time. Unless it listens closely, it knows only of the latest edit. */
  async takeBreakups(): Promise<Breakup[]> {
    if (this.#undo) return this.#breakups.splice(0);
    return (await this.document.undoManager()).getCurrentUndoActionTitle().then(breakupsTitled, () => []);
  }

  /** It knows only of an undo that began while it listened closely. */
  async isUndoing(notified: boolean): Promise<boolean> {
    return (await this.#watchUndo()).isUnderWay(notified);
  }

  async #modified(): Promise<void> {
    if (this.document.isBeingEdited) return;
    const kind = this.takeUntold();
    // Calc also tells when the document has become unmodified, which is no edit. Without an undo listener an edit
    // starts no scan at once, so it is not worth a call to Calc to find out.
    const isModified = () => !this.#undo || this.document.model.as("util.XModifiable").isModified();
    const isEdit = kind || (!this.saving && (await isModified()));
    if (isEdit) await this.events.edited(kind ?? "other");
  }

  async #watchUndo(): Promise<UndoWatch> {
    this.#undo ??= await UndoWatch.start(await this.document.undoManager(), {
      redone: (title) => {
        this.#breakups.push(...breakupsTitled(title));
      },
      recorded: (title, isList) => {
        if (this.document.isBeingEdited) return;
        this.#breakups.push(...breakupsTitled(title));
        if (this.#recorded === "other") return;
        this.#recorded = isEntryTitle(title) ? (isList ? (this.#recorded ?? "repeated") : "entry") : "other";
      },
      ended: () => this.events.undone(),
    });
    return this.#undo;
  }

  async #stopUndo(): Promise<void> {
    await this.#undo?.stop();
    this.#undo = this.#recorded = undefined;
  }
}
