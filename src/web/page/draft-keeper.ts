/** Sends one editor's unsaved text to the engine, in order, and never more than one request behind. */
import type { Draft, DraftVersion, KeptDraft } from "../messages.ts";
import { ask } from "./api.ts";

const tab = crypto.randomUUID();

/** By key, the revisions that this tab has discarded. A snapshot from before that may still have them. */
const discarded = new Map<string, number>();

/** Whether it has text that was neither typed nor discarded in this tab. */
export function isFromElsewhere(draft: KeptDraft): boolean {
  return draft.tab !== tab && draft.revision > (discarded.get(draft.key) ?? -1);
}

export class DraftKeeper {
  /** Undefined while the engine has no text of this editor, and none is on its way. */
  version?: DraftVersion;
  #wanted?: Draft;
  #sent?: Draft;
  #sending?: Promise<void>;

  /** `answered`: the engine has the latest text. */
  constructor(private readonly answered: () => void) {}

  /** The engine has the latest text. */
  get isKept(): boolean {
    return this.#wanted === this.#sent;
  }

  /** The editor now shows what the engine has. */
  take(kept: KeptDraft | undefined): void {
    this.version = kept && { key: kept.key, revision: kept.revision, tab };
    this.#wanted = this.#sent = kept;
  }

  set(draft: Draft | undefined): void {
    this.#wanted = draft;
    if (this.isKept || this.#sending) return;
    this.#sending = this.flush().then(() => {
      this.#sending = undefined;
      this.answered();
    });
  }

  async settled(): Promise<void> {
    await this.#sending;
  }

  async flush(): Promise<void> {
    try {
      while (!this.isKept) {
        const draft = this.#wanted;
        this.version ??= { key: crypto.randomUUID(), revision: 0, tab };
        if (!draft) discarded.set(this.version.key, this.version.revision);
        if (draft) this.version = { ...(await ask("keep", { ...draft, ...this.version })), tab };
        else this.version = await ask("discard", this.version).then(() => undefined);
        this.#sent = draft;
      }
    } catch {
      // `isKept` stays false, so the page asks before it closes.
    }
  }
}
