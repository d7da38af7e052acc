/**
 * In a document whose Python runs: tells the user's own code from code that has turned up.
 *
 * In a guarded document, only code that has been allowed is the user's own. In any other, all code is, unless it has
 * been seen in a document that is not trusted.
 */

import { type AllCode, isComputed, type Place } from "../cells/all-code.ts";
import { withoutLabel } from "../cells/snippets.ts";
import type { PythonCall } from "../sheet/formulas/formula.ts";
import { withoutReferences } from "../sheet/formulas/formula-references.ts";
import { untrustedCode } from "./untrusted-code.ts";

/** Besides code, the gate allows formulas that compute code. Their keys start with a character that no code has. */
const placeKey = (place: Place) => (isComputed(place) ? `\0at ${place.label} ${place.call.code}` : (place.text ?? ""));
const anyCodeKey = ({ code }: PythonCall) => `\0any code from ${withoutReferences(code)}`;
const typedKey = ({ code }: PythonCall) => `\0typed ${withoutReferences(code)}`;

export class Gate {
  isGuarded = false;
  /** Code that waits for the user's word. */
  readonly refused = new Set<string>();
  readonly #allowed = new Set<string>();
  #newlyAllowed: string[] = [];
  /** The refused code that was found written somewhere, so that it can be seen to be gone. */
  readonly #wasWritten = new Set<string>();

  /** Code, or the keys that `takeNewlyAllowed` gives. */
  allow(keys: Iterable<string>): void {
    for (const key of keys) {
      if (this.isGuarded && !this.allows(key)) this.#newlyAllowed.push(key);
      this.#allowed.add(withoutLabel(key));
    }
  }

  /** They were in the file as it was judged, or in what the user has reviewed. */
  allowPlaces(places: Place[]): void {
    for (const place of places)
      this.allow([placeKey(place), place.text ?? "", ...(isComputed(place) ? [anyCodeKey(place.call)] : [])]);
  }

  /** A typed formula that computes its code is the user's own, but the code that it finds in the sheet is not. */
  allowTyped(calls: PythonCall[]): void {
    this.allow(calls.map((call) => call.text ?? typedKey(call)));
  }

  allows(key: string): boolean {
    return this.#allowed.has(withoutLabel(key));
  }

  takeNewlyAllowed(): string[] {
    return this.#newlyAllowed.splice(0);
  }

  /** The code that was refused and has been allowed since. It no longer counts as refused. */
  takeReleased(): Set<string> {
    const released = new Set([...this.refused].filter((text) => this.allows(text)));
    for (const text of released) this.refused.delete(text);
    return released;
  }

  /**
   * Decides about code that Calc calls, or is about to. Code that is written nowhere must come from one of the user's
   * own formulas that compute it: otherwise it is from a place that cannot be read.
   */
  admits(text: string, { places }: AllCode): boolean {
    const computing = places.filter(isComputed);
    const isWritten = places.some((place) => !isComputed(place) && place.text === text);
    const mayGiveAnyCode = (place: Place) =>
      this.isGuarded ? this.allows(anyCodeKey(place.call)) : !this.isForeign(place);
    const isOwn = isWritten ? !this.isGuarded : computing.length > 0 && computing.every(mayGiveAnyCode);
    const admitted = isOwn && !untrustedCode().hasText(text) && !this.refused.has(text);
    if (isWritten && !admitted) this.#wasWritten.add(text);
    // Not through `allow`: a formula may give no end of codes, and gives them again to the engine's successor.
    if (admitted) this.#allowed.add(withoutLabel(text));
    else this.refused.add(text);
    return admitted;
  }

  /** Gives the places that wait for the user's word, and refuses their code before Calc calls it. */
  refuseForeign(places: Place[]): Place[] {
    const foreign = places.filter((place) => this.isWaiting(place));
    for (const { text } of foreign)
      if (text !== undefined && !this.allows(text)) for (const set of [this.refused, this.#wasWritten]) set.add(text);
    return foreign;
  }

  /** Refused code that is in no place that can be read, and may still be in the document. */
  unplacedTexts({ places, isPartlyUnseen }: AllCode): string[] {
    const written = new Set(places.map((place) => place.text));
    const mayBeComputed = places.some((place) => isComputed(place) && place.text === undefined);
    // Code that was never seen written may lie where it cannot be read, or have been the Function Wizard's preview. A
    // guarded file refuses it again when it is opened, so there it need not keep the file from being the user's own.
    const mayBeHidden = (text: string) => (this.isGuarded ? isPartlyUnseen : true) && !this.#wasWritten.has(text);
    const mayRemain = (text: string) => !written.has(text) && (mayBeComputed || mayBeHidden(text));
    return [...this.refused].filter(mayRemain);
  }

  isWaiting(place: Place): boolean {
    return this.isForeign(place) || (place.text !== undefined && this.refused.has(place.text));
  }

  isForeign(place: Place): boolean {
    if (this.allows(placeKey(place))) return false;
    const { text, call } = place;
    if (this.isGuarded) return !isComputed(place) || ![anyCodeKey, typedKey].some((key) => this.allows(key(call)));
    const isRefused = text !== undefined && (this.refused.has(text) || untrustedCode().hasText(text));
    return (isRefused && !this.allows(text)) || untrustedCode().hasFormula(place);
  }
}
