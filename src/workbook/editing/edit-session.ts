/** One text in the dialog, the page or an external editor, with what it is for and the code that it began from. */
import { followReferences, isSameButForReferences } from "../../cells/moved-references.ts";
import type { StoredDraft } from "./draft-store.ts";
import { type Edit, GONE, type Sight, type StoredPlace, type Target } from "./target.ts";

/** Nothing was written, because the target is not what the text began from. */
export class Refusal extends Error {
  constructor(label: string, { standing }: Sight) {
    super(
      standing === "gone" ? `${label} is gone, or cannot be told from other cells.` : `${label} was changed meanwhile.`,
    );
  }
}

export class EditSession {
  readonly key: string;
  editor: StoredDraft["editor"];
  /** The target's, as it was last seen; or the address that the user has chosen for a new cell. */
  label: string;
  edit: Edit;
  file: StoredDraft["file"];
  /** A dialog or a file has it, so it is offered to no other editor. */
  isOpen = false;
  /** Orders the changes to all the texts of a workbook. It is 0 for a text that was read from disk. */
  revision = 0;
  /** From the last look. */
  sight = GONE;
  #target?: Target;
  /** Where a text that was read from disk belonged, even if nothing is there now. */
  readonly #storedPlace?: StoredPlace;
  #savedPlace?: StoredPlace;

  constructor(
    { key, editor, label, base, text, asObject, file, place, savedPlace }: StoredDraft,
    private readonly owner: { kept(session: EditSession): void; closed(session: EditSession): void },
  ) {
    [this.key, this.editor, this.label, this.file] = [key, editor, label, file];
    [this.edit, this.#storedPlace, this.#savedPlace] = [{ base, text, asObject }, place, savedPlace];
  }

  /** Of the start-up code or a module. */
  get path(): string | undefined {
    const place = this.#target?.place;
    return place && "path" in place ? place.path : undefined;
  }

  get isUnsaved(): boolean {
    return this.edit.text !== this.edit.base || this.editor === "page";
  }

  get stored(): StoredDraft {
    const { key, editor, label, file } = this;
    const place = this.#target?.place ?? this.#storedPlace;
    return { key, editor, label, ...this.edit, file, place, savedPlace: this.#savedPlace };
  }

  /** The workbook is the same as its file. */
  noteSaved(): void {
    if (this.#target) this.#savedPlace = this.sight.standing === "gone" ? undefined : this.#target.place;
  }

  async attach(target: Target): Promise<Sight> {
    this.#target = target;
    return this.look();
  }

  /** Takes a copy of the other's target, with the changes that it has seen. It makes no call to Calc. */
  attachLike(other: EditSession): void {
    this.#target = other.#target?.copy();
    this.#savedPlace = other.#savedPlace;
    this.sight = other.sight;
  }

  /** Notes the editor's text, so that it outlasts the editor. It makes no call to Calc. */
  keep(edit: Edit): void {
    this.edit = edit;
    this.owner.kept(this);
  }

  /** Finds the target again. The references in the kept text follow those in its code. */
  async look(): Promise<Sight> {
    const { edit } = this;
    const sight = await this.#lookFor(edit.base);
    // The page may have sent newer text meanwhile.
    if (this.edit === edit) this.edit = followed(edit, sight);
    this.sight = sight;
    return sight;
  }

  /** Writes only over the code that `edit` began from, and throws a `Refusal` otherwise. */
  async write(edit: Edit): Promise<void> {
    const sight = await this.#lookFor(edit.base);
    if (sight.standing !== "same") throw new Refusal(this.label, sight);
    await this.#target?.write(edit);
  }

  /** The user has been shown `shown`, and wants the text to replace it. */
  async overwrite(shown: Sight, edit: Edit): Promise<void> {
    const now = await this.#lookFor(this.edit.base);
    if (!now.label || now.code !== shown.code || now.other !== shown.other) throw new Refusal(this.label, now);
    await this.#target?.accept();
    await this.write({ ...edit, base: now.code });
  }

  /** Its text is in the workbook, or no longer wanted. */
  close(): void {
    this.owner.closed(this);
  }

  async #lookFor(base: string): Promise<Sight> {
    const sight = (await this.#target?.look(base)) ?? GONE;
    this.label = sight.label ?? this.label;
    return sight;
  }
}

/** With the references where Calc has moved their cells. */
export function followed(edit: Edit, { standing, code, formerCode }: Sight): Edit {
  return rebased(edit, standing === "same" ? code : formerCode);
}

/** With the references of `base`, if that is the edit's own base but for those. */
export function rebased(edit: Edit, base: string | undefined): Edit {
  if (base === undefined || base === edit.base || !isSameButForReferences(edit.base, base)) return edit;
  return { ...edit, base, text: followReferences(edit.text, { before: edit.base, now: base }) };
}
