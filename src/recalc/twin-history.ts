/** What the latest calls of a group's twins were given in their ranges, and gave. Which twin made which is unknown. */
import { Kind, type Outcome } from "../notebook/values.ts";

/** As `getDataArray` has it: null for an error. */
export type Shown = number | string | null;

export class TwinHistory {
  readonly #values = new Set<string>();
  readonly #valuesByResult = new Map<Shown, Set<string>>();

  /** `values` is a digest of one range. `limit` is how many of them, and of results, to remember. */
  add(values: string, outcome: Outcome | undefined, limit: number): void {
    renew(this.#values, values, limit);
    const result = outcome && shownFor(outcome);
    if (result === undefined) return;
    const sources = this.#valuesByResult.get(result) ?? new Set();
    this.#valuesByResult.delete(result);
    this.#valuesByResult.set(result, sources);
    renew(sources, values, limit);
    trim(this.#valuesByResult, limit);
  }

  has(values: string): boolean {
    return this.#values.has(values);
  }

  /** A range may have gone back to values that an earlier call was given, while its cell shows a later result. */
  isResultOfOthers(shown: Shown, values: string): boolean {
    return this.#valuesByResult.get(shown)?.has(values) === false;
  }
}

/** Undefined where that is not simply the value. */
function shownFor({ failure, grid, value, kind = Kind.Number }: Outcome): Shown | undefined {
  if (failure) return null;
  if (grid) return undefined;
  return typeof value === "string" || kind === Kind.Number || kind === Kind.Boolean ? value : undefined;
}

function renew(recent: Set<string>, values: string, limit: number): void {
  recent.delete(values);
  recent.add(values);
  trim(recent, limit);
}

function trim<Key>(recent: Set<Key> | Map<Key, unknown>, limit: number): void {
  for (const oldest of recent.keys()) if (recent.size <= limit || !recent.delete(oldest)) break;
}
