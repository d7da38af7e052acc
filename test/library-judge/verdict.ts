/** What the checks have in common. */

/** A cell's value, or the message of its failure. */
export interface Result {
  value?: unknown;
  error?: string;
}

export interface Finding {
  /** The rule that is broken. */
  kind: string;
  /** What it is about. Findings with the same kind and subject are taken for one fault. */
  subject: string;
  cell?: number;
  detail: string;
}

export class Tally extends Map<string, number> {
  add(what: string, count = 1) {
    this.set(what, (this.get(what) ?? 0) + count);
  }
}

export const shown = ({ value, error }: Result) =>
  error === undefined ? JSON.stringify(value) : `the error ${JSON.stringify(error.slice(0, 200))}`;
