/**
 * Bounds the time spent on looking at the whole document while a program makes edit after edit that no Python cell
 * cares about, such as formatting cells one by one. Such a look is then put off, never left out.
 */

const MAX_WASTED_MS = 1000;
/** Edits that are further apart than this are a person's. */
const PAUSE_MS = 500;
const REST_FACTOR = 10;

export class LookBudget {
  #wasted = 0;
  #lastActivity = 0;
  #nextLook = 0;

  edited(now: number): void {
    if (now - this.#lastActivity > PAUSE_MS) [this.#wasted, this.#nextLook] = [0, 0];
    this.#lastActivity = now;
  }

  looked(started: number, now: number, foundChanges: boolean): void {
    this.#wasted = foundChanges ? 0 : this.#wasted + now - started;
    this.#nextLook = this.#wasted > MAX_WASTED_MS ? now + REST_FACTOR * (now - started) : 0;
    this.#lastActivity = now;
  }

  /** How long the next look has to wait. */
  delay(now: number): number {
    return Math.max(0, Math.min(this.#nextLook, this.#lastActivity + PAUSE_MS) - now);
  }
}
