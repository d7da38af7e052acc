/** The bar with a workbook's warnings. Each is shown once: until it no longer holds, or the user closes the bar. */
import type { Session } from "../workbook/session.ts";
import { hasInfobar, infobar } from "./widgets.ts";

const ID = "warnings";
const MAX_LISTED = 3;

export class WarningBar {
  /** The subjects that were in a bar when the user closed it. */
  readonly #dismissed = new Set<string>();
  #shown: string[] = [];
  #text = "";

  constructor(private readonly session: Session) {}

  get isOutdated(): boolean {
    return this.#wanted().text !== this.#text;
  }

  async update(): Promise<void> {
    if (!this.isOutdated) return;
    if (!(await hasInfobar(this.session, ID))) for (const subject of this.#shown) this.#dismissed.add(subject);
    const { subjects, text } = this.#wanted();
    const isShown = await infobar(this.session, ID, text, [], true);
    [this.#shown, this.#text] = isShown ? [subjects, text] : [[], ""];
  }

  #wanted(): { subjects: string[]; text: string } {
    const warnings = this.session.warnings.current.filter(({ subject }) => !this.#dismissed.has(subject));
    const listed = warnings.slice(0, MAX_LISTED);
    const more = warnings.length > listed.length ? ` (And ${warnings.length - listed.length} more.)` : "";
    return { subjects: listed.map((each) => each.subject), text: listed.map((each) => each.text).join("\n") + more };
  }
}
