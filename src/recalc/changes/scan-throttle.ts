/**
 * Limits the time spent on scanning the whole document while a program makes edit after edit that affects no Python
 * cell, such as formatting cells one by one. Such a scan is then put off, never left out.
 */

const MAX_WASTED_MS = 1000;
/** Edits that are further apart than this are a person's. */
const PAUSE_MS = 500;
/** Once too much time has been wasted, the wait after a scan is this many times as long as the scan took. */
const REST_FACTOR = 10;

export class ScanThrottle {
  #wasted = 0;
  #lastActivity = 0;
  #nextScan = 0;

  edited(now: number): void {
    if (now - this.#lastActivity > PAUSE_MS) [this.#wasted, this.#nextScan] = [0, 0];
    this.#lastActivity = now;
  }

  scanned(started: number, now: number, foundChanges: boolean): void {
    this.#wasted = foundChanges ? 0 : this.#wasted + now - started;
    this.#nextScan = this.#wasted > MAX_WASTED_MS ? now + REST_FACTOR * (now - started) : 0;
    this.#lastActivity = now;
  }

  /** How many milliseconds the next full scan has to wait. */
  delay(now: number): number {
    return Math.max(0, Math.min(this.#nextScan, this.#lastActivity + PAUSE_MS) - now);
  }
}
