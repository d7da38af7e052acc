/**
 * The range arguments and results of the latest calls through a shared node. It is not known which cell made which
 * call, so a cell is checked by whether any call had the values that its ranges hold now.
 */
import { createHash } from "node:crypto";

/** Shorter results are their own keys, which is quicker than a digest. */
const LONG_RESULT = 40;

export class TwinHistory {
  readonly #values = new Set<string>();
  readonly #valuesByResult = new Map<string, Set<string>>();

  /** `ranges` has a digest for each range of a call. `limit` is how many of them, and of results, to remember. */
  add(ranges: string[], result: unknown, limit: number): void {
    for (const values of ranges) renew(this.#values, values, limit);
    if (result === undefined) return;
    const key = keyOf(Array.isArray(result) ? result : [[result]]);
    const sources = this.#valuesByResult.get(key) ?? new Set();
    this.#valuesByResult.delete(key);
    this.#valuesByResult.set(key, sources);
    for (const values of ranges) renew(sources, values, limit);
    trim(this.#valuesByResult, limit);
  }

  has(values: string): boolean {
    return this.#values.has(values);
  }

  /**
   * Whether the result that a cell shows is known to have come only from other range values than `values`. `has` misses
   * this when a range goes back to values that an earlier call was given.
   */
  isResultOfOthers(shown: unknown[][], values: string): boolean {
    return this.#valuesByResult.get(keyOf(shown))?.has(values) === false;
  }
}

/** Equal for what a call returns and what `getDataArray` then gives, to which all errors are alike. */
function keyOf(rows: unknown[][]): string {
  const text = JSON.stringify(
    rows.map((row) => row.map((value) => (typeof value === "number" || typeof value === "string" ? value : null))),
  );
  return text.length < LONG_RESULT ? text : createHash("sha1").update(text).digest("base64");
}

function renew(recent: Set<string>, values: string, limit: number): void {
  recent.delete(values);
  recent.add(values);
  trim(recent, limit);
}

function trim<Key>(recent: Set<Key> | Map<Key, unknown>, limit: number): void {
  for (const oldest of recent.keys()) if (recent.size <= limit || !recent.delete(oldest)) break;
}
