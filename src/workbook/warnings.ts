/** What the user should know although no cell shows an error. A bar shows it, and `calcpy run` prints it. */

/**
 * Whole sentences, which name the place and say what to do. A plain text stays until Python is restarted. A function is
 * asked whenever the sheet has settled, and gives nothing once the warning no longer holds.
 */
export type WarningText = string | (() => string | undefined);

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

  /** It replaces an earlier warning on the same subject, and does not bring back a bar that the user has closed. */
  add(text: WarningText, subject = String(typeof text === "string" ? text : text())): void {
    const all = this.#bySubject;
    if (all.size >= MAX_KEPT) for (const [key, textOf] of all) if (!textOf()) all.delete(key);
    if (all.size < MAX_KEPT || all.has(subject)) all.set(subject, typeof text === "string" ? () => text : text);
  }

  clear(): void {
    this.#bySubject.clear();
  }
}
