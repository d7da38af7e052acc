/** What the user should know although no cell shows an error. A bar shows it, and `calcpy run` prints it. */

export interface Warning {
  subject: string;
  text: string;
}

const MAX_KEPT = 100;

export class Warnings {
  readonly #bySubject = new Map<string, () => string | undefined>();

  /** Oldest first. */
  get current(): Warning[] {
    const subjects = new Map<string | undefined, string>();
    for (const [subject, textOf] of this.#bySubject) subjects.set(textOf(), subject);
    return [...subjects].flatMap(([text, subject]) => (text ? { subject, text } : []));
  }

  /**
   * `text` gives whole sentences, which name the place and say what to do. It is asked whenever the sheet has settled, and
   * gives nothing once the warning no longer holds. It replaces an earlier warning on the same subject, and does not bring
   * back a bar that the user has closed.
   */
  add(text: () => string | undefined, subject: string): void {
    const all = this.#bySubject;
    if (all.size >= MAX_KEPT) for (const [key, textOf] of all) if (!textOf()) all.delete(key);
    if (all.size < MAX_KEPT || all.has(subject)) all.set(subject, text);
  }

  clear(): void {
    this.#bySubject.clear();
  }
}
