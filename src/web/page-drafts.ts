/** The edit sessions as the tabs of the page see them. */
import { MODULE_PATH, STARTUP } from "../cells/snippets.ts";
import type { Area, Spot } from "../sheet/area.ts";
import { corner } from "../sheet/area.ts";
import { filePaths } from "../workbook/code-editing.ts";
import { CellTarget } from "../workbook/editing/cell-target.ts";
import type { EditSession } from "../workbook/editing/edit-session.ts";
import type { EditSessions } from "../workbook/editing/edit-sessions.ts";
import { fileTarget, type Target } from "../workbook/editing/target.ts";
import type { Session } from "../workbook/session.ts";
import type { Draft, DraftVersion, KeptDraft, Snapshot } from "./messages.ts";
import type { Outline } from "./outline.ts";

export class PageDrafts {
  /** The tab that has typed in each last, and whether it had the text in an entry. */
  readonly #lastKept = new WeakMap<EditSession, { tab: string; hadEntry: boolean }>();
  /** Sessions that have begun in these entries, and wait for Calc to be given their targets. */
  readonly #unattached = new Map<EditSession, string>();

  constructor(
    private readonly session: Session,
    private readonly sessions: EditSessions,
    private readonly outline: Outline,
  ) {}

  /** A text has begun, or the user has chosen that it is to replace changed code. */
  get needLook(): boolean {
    const isResolved = ({ sight, edit }: EditSession) =>
      sight.standing === "changed" && sight.code === edit.base && !sight.other;
    return this.#unattached.size > 0 || this.#offered.some(isResolved);
  }

  get summary(): Pick<Snapshot, "drafts" | "revision"> {
    const drafts = this.#offered.map((each) => {
      const { key, revision, label, edit, sight } = each;
      const entry = this.#unattached.get(each) ?? this.#entryOf(each);
      const code = this.#unattached.has(each) ? edit.base : sight.code;
      const tab = this.#lastKept.get(each)?.tab;
      return { key, revision, label, ...edit, entry, code, isChanged: sight.standing === "changed", tab };
    });
    return { drafts, revision: this.sessions.revision };
  }

  /** The cells that have unsaved text. */
  get areas(): Area[] {
    return this.#offered.flatMap(({ sight }) => sight.area ?? []);
  }

  /** If another tab has changed the text meanwhile, both are kept, and this one gets another key. */
  keep({ entry, label, base, text, asObject }: Draft, version: DraftVersion): Pick<KeptDraft, "key" | "revision"> {
    let kept = this.#own(version);
    if (!kept) {
      const key = this.sessions.find(version.key) ? undefined : version.key;
      kept = this.sessions.add({ editor: "page", label, base, text }, key);
      if (entry) this.#unattached.set(kept, entry);
    }
    // A new cell has been run while the user typed on.
    if (entry && this.#lastKept.get(kept)?.hadEntry === false && this.#entryOf(kept) !== entry)
      this.#unattached.set(kept, entry);
    if (!entry) kept.label = label;
    kept.editor = "page";
    kept.keep({ base, text, asObject });
    this.#lastKept.set(kept, { tab: version.tab, hadEntry: Boolean(entry) });
    return { key: kept.key, revision: kept.revision };
  }

  discard(version: DraftVersion): void {
    this.#own(version)?.close();
  }

  /** That revision of the text is in the workbook. What has been typed since stays. */
  wasRun({ key, revision }: DraftVersion): void {
    this.#offered.find((each) => each.key === key && each.revision === revision)?.close();
  }

  /** The outline must be current. */
  async attach(): Promise<void> {
    for (const [each, entry] of this.#unattached) {
      const target = await this.#targetOf(entry);
      if (target) await this.sessions.attach(each, target);
      this.#unattached.delete(each);
    }
  }

  /** Writes a text that was begun in an entry. Gives the entry's cell or path. */
  async write(draft: Draft & { entry: string }, key: string | undefined): Promise<Spot | string | undefined> {
    const { label, base, text } = draft;
    const kept = this.#offered.find((each) => each.key === key);
    const editing = kept ?? this.sessions.add({ editor: "page", label, base, text });
    // One that is only for this write is offered to no tab.
    editing.isOpen = !kept;
    try {
      const target = kept ? undefined : await this.#targetOf(draft.entry);
      if (target) await editing.attach(target);
      await editing.write({ base, text });
      const { area } = await editing.look();
      return editing.path ?? (area && corner(area));
    } finally {
      if (!kept) editing.close();
    }
  }

  get #offered(): EditSession[] {
    return this.sessions.all.filter((each) => !each.isOpen && each.isUnsaved);
  }

  /** Unless another editor has text in it that this tab has not seen. */
  #own({ key, revision, tab }: DraftVersion): EditSession | undefined {
    const kept = this.sessions.find(key);
    return kept && !kept.isOpen && (kept.revision === revision || this.#lastKept.get(kept)?.tab === tab)
      ? kept
      : undefined;
  }

  #entryOf({ path, sight }: EditSession): string | undefined {
    if (sight.standing === "gone") return undefined;
    if (path) return filePaths(this.session.snippets).includes(path) ? path : undefined;
    return sight.area && this.outline.around(corner(sight.area))?.id;
  }

  async #targetOf(entry: string): Promise<Target | undefined> {
    const block = this.outline.find(entry);
    if (block) return CellTarget.at(this.session, block.area);
    return entry === STARTUP || MODULE_PATH.test(entry) ? fileTarget(this.session, entry) : undefined;
  }
}
