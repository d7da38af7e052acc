/** Which of one document's code the user has typed, written or agreed to, and which waits for their word. */
import { type AllCode, type Place, readAllCode } from "../cells/all-code.ts";
import { type Snippets, snippetId } from "../cells/snippets.ts";
import type { Document } from "../sheet/document.ts";
import { Entries } from "./entries.ts";
import { Gate } from "./gate.ts";
import { distrustUnopenedFiles } from "./other-documents.ts";
import { untrustedCode } from "./untrusted-code.ts";

const MAX_LISTED = 10_000;
/** Tells the engine's successor that the document's stored code was written here. */
const WAS_GUARDED = "\0guarded";
const storedKey = (code: string) => `\0stored ${snippetId(code)}`;

/** The first piece of code that waits for the user's word, and how many do. */
export interface Question {
  place?: string;
  code: string;
  count: number;
}

export class Consent {
  /** Its file was made from one that the user never approved, so it is guarded once it has loaded. */
  isGuardedFile = false;
  readonly #gate = new Gate();
  readonly #entries: Entries;
  /** While the document is not trusted: all the code that it has had, or that Calc has called. */
  readonly #untrusted = new Set<string>();

  constructor(
    private readonly id: string,
    private readonly document: Document,
    private readonly snippets: Snippets,
  ) {
    this.#entries = new Entries(document, id);
  }

  /** New code runs only if the user types it, writes it in an editor or agrees to it. */
  get isGuarded(): boolean {
    return this.#gate.isGuarded;
  }

  /** Something may be waiting for the user's word. `question` tells. */
  get hasRefused(): boolean {
    return this.#gate.refused.size > 0 || !this.allowsStoredCode;
  }

  /** The start-up code and the modules. */
  get allowsStoredCode(): boolean {
    return !this.isGuarded || this.#storedCode.every((code) => this.#gate.allows(storedKey(code)));
  }

  /** Code that Calc has called in vain, and that Trust would allow. The document may not show it anywhere. */
  heldTexts(all: AllCode): string[] {
    return [...this.#untrusted, ...this.#gate.unplacedTexts(all)];
  }

  /** In a document whose Python runs. */
  isWaiting(place: Place): boolean {
    return this.#gate.isWaiting(place);
  }

  isRefused(text: string): boolean {
    return this.#gate.refused.has(text);
  }

  /**
   * For a file that the engine hears of only after it has loaded. False if it cannot be guarded: the loader has not noted
   * what was typed in it, or it has brought stored code that is not approved.
   */
  async guardFromEarlier(): Promise<boolean> {
    const earlier = (await this.document.host.loader?.ownCode(this.id)) ?? [];
    if (!this.isGuardedFile && !this.snippets.isEmpty && !earlier.includes(WAS_GUARDED)) return false;
    this.#gate.allow(earlier);
    this.#gate.isGuarded = true;
    this.#gate.isGuarded = await this.#takeTyped();
    if (this.isGuarded) await this.#allow([WAS_GUARDED]);
    return this.isGuarded;
  }

  /** For the end of loading. `all` is the code of an approved file, or none. */
  async guardFromNow({ places }: AllCode): Promise<void> {
    const gate = this.#gate;
    const own = places.filter((place) => !gate.isForeign(place));
    gate.isGuarded = true;
    gate.allowPlaces(own);
    await this.#allow([WAS_GUARDED, ...own.flatMap(({ text }) => text ?? []), ...this.#storedCode.map(storedKey)]);
  }

  /** The user has trusted the whole document. */
  async trustAll({ places }: AllCode): Promise<void> {
    untrustedCode().remove(this.id);
    this.#gate.isGuarded = this.isGuardedFile = false;
    this.#gate.allowPlaces(places);
    this.#gate.allow([...this.#untrusted, ...this.#gate.refused]);
    this.#untrusted.clear();
    await this.stopNotingEntries();
  }

  /** The user has agreed to the code that the document has now. */
  async agree(all: AllCode): Promise<void> {
    const texts = this.#gate.unplacedTexts(all);
    untrustedCode().remove(this.id);
    this.#gate.allowPlaces(all.places);
    await this.#allow([...texts, ...this.#storedCode.map(storedKey)]);
  }

  /** They are in the file as it was judged. */
  allowPlaces(places: Place[]): void {
    this.#gate.allowPlaces(places);
  }

  /** The user has this cell's code before them, and asks for it to run. */
  async vouchFor(text: string): Promise<void> {
    if (!this.isRefused(text)) await this.#allow([text]);
  }

  /** The same for the start-up code or a module. */
  vouchForStored(code: string): Promise<void> {
    return this.#allow([storedKey(code)]);
  }

  /** Spares each edit that work, where no answer depends on it. */
  async stopNotingEntries(): Promise<void> {
    await this.document.host.loader?.stopNotingEntries(this.id);
  }

  /** The document is not trusted, and has this code. */
  distrust(texts: string[], places: Place[] = []): void {
    for (const text of texts) if (this.#untrusted.size < MAX_LISTED) this.#untrusted.add(text);
    untrustedCode().add(this.id, texts, places);
  }

  /**
   * Gives a way to ask whether new code may run, which reads the document at most once. `isInCell`: a formula has it as
   * a constant. `isAsJudged`: the document is loading, and nothing has come into it.
   */
  admitter(isAsJudged: () => Promise<boolean>): (text: string, isInCell: boolean) => Promise<boolean> {
    const gate = this.#gate;
    let news: Promise<unknown> | undefined;
    let all: Promise<AllCode> | undefined;
    return async (text, isInCell) => {
      if (gate.allows(text)) return true;
      news ??= this.isGuarded ? this.#takeTyped() : distrustUnopenedFiles(this.document.host);
      await news;
      if (gate.allows(text)) return true;
      const isKnownForeign = gate.refused.has(text) || (isInCell ? untrustedCode().hasText(text) : untrustedCode().any);
      // Saving such a file has approved only the code that could be read in it.
      const mustBeWritten = this.isGuarded || this.isGuardedFile;
      if (!mustBeWritten && (!isKnownForeign || (await isAsJudged()))) {
        gate.allow([text]);
        return true;
      }
      all ??= readAllCode(this.document);
      return gate.admits(text, await all);
    };
  }

  /** Calc may call a typed formula before it records the entry. Gives the refused code that may run after all. */
  async takeReleased(): Promise<Set<string>> {
    if (this.isGuarded) await this.#takeTyped();
    return this.#gate.takeReleased();
  }

  /** Undefined if all of this code is the user's own. */
  async question(all: AllCode): Promise<Question | undefined> {
    if (this.isGuarded) await this.#takeTyped();
    const places = this.#gate.refuseForeign(all.places);
    const texts = this.#gate.unplacedTexts(all);
    // What waits here must not run where it is pasted either.
    if (this.isGuarded) untrustedCode().add(this.id, texts, places);
    const stored = this.allowsStoredCode ? [] : this.#storedCode;
    const [first] = places;
    const text = first?.text ?? texts[0] ?? first?.call.code;
    const code = text === undefined ? stored[0] : await this.snippets.code(text).catch(() => text);
    const count = new Set([...places.map((place) => place.text ?? texts[0] ?? place.call.code), ...texts, ...stored])
      .size;
    return code === undefined ? undefined : { place: first?.label, code, count };
  }

  get #storedCode(): string[] {
    return [this.snippets.startup, ...Object.values(this.snippets.modules)].filter(Boolean);
  }

  /** False if the loader notes no entries. */
  async #takeTyped(): Promise<boolean> {
    const typed = await this.#entries.takeTyped();
    this.#gate.allowTyped(typed?.calls ?? []);
    await this.#allow(typed?.texts ?? []);
    return typed !== undefined;
  }

  async #allow(keys: string[]): Promise<void> {
    this.#gate.allow(keys);
    const newlyAllowed = this.#gate.takeNewlyAllowed();
    if (newlyAllowed.length > 0) await this.document.host.loader?.keepOwnCode(this.id, newlyAllowed);
  }
}
