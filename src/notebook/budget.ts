/**
 * How much work one edit may cause.
 *
 * The sheet is brought up to date in rounds, since a new result can make other cells due. Some workbooks would go round
 * for ever. So each kind of work that can repeat is counted here, from one edit to the next, and nowhere else. Whoever
 * finds the budget spent must make the cells concerned show an error.
 */

/**
 * How often each kind of work may be done for one subject, such as a cell: a fixed number of times, and more for each
 * node in the notebook and each range that is read.
 */
const LIMITS = {
  /** Calc is made to fetch a new result of a cell. Results may reach it through one range after another. */
  result: { fixed: 40, perRange: 1, perCell: 0 },
  /** Calc is made to call a cell, for a new result or only to make sure. */
  call: { fixed: 200, perRange: 5, perCell: 0 },
  /** A table gets another size. That recalculates RAND(), which can change its size again. */
  resize: { fixed: 12, perRange: 0, perCell: 0 },
  /** The notebook tries to run a stale node, or what that needs. Any other node may make it run again. */
  attempt: { fixed: 2000, perRange: 0, perCell: 10 },
  /** A file that cells have read changes while a cell runs, so its readers run again. */
  fileChange: { fixed: 2, perRange: 0, perCell: 0 },
  /** A cell writes to the outside world. That may change what it reads through the sheet. */
  write: { fixed: 2, perRange: 0, perCell: 0 },
  /** A step of settling is taken. */
  step: { fixed: 50_000, perRange: 0, perCell: 0 },
  /** A step throws. It may have met a document that was half way through an edit, so it gets more tries. */
  failure: { fixed: 2, perRange: 0, perCell: 0 },
};

export type Work = keyof typeof LIMITS;

export class Budget {
  readonly #spent = new Map<Work, Map<unknown, number>>();

  constructor(private readonly size: () => { cells: number; ranges: number } = () => ({ cells: 0, ranges: 0 })) {}

  /** Counts that work once more. False if it has now been done too often for `subject`. */
  spend(work: Work, subject?: unknown): boolean {
    const counts = this.#spent.get(work) ?? new Map<unknown, number>();
    const count = (counts.get(subject) ?? 0) + 1;
    this.#spent.set(work, counts.set(subject, count));
    const { fixed, perRange, perCell } = LIMITS[work];
    if (count <= fixed) return true;
    const { cells, ranges } = this.size();
    return count <= fixed + perRange * ranges + perCell * cells;
  }

  /** Whether that work has been done at all for `subject`. It says nothing of the limit. */
  hasSpent(work: Work, subject: unknown): boolean {
    return this.#spent.get(work)?.has(subject) ?? false;
  }

  /** Starts counting anew, after an edit or the like: work that repeats then is no loop. With no `work`, every kind. */
  renew(work?: Work): void {
    if (work) this.#spent.delete(work);
    else this.#spent.clear();
  }
}
