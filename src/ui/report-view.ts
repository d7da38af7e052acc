/** Shows how a run went. Sentences wrap, but a table scrolls sideways: wrapped, its numbers stand under the wrong headers. */
import type { Box, Control, Pane } from "./widgets.ts";

const GAP = /\S {2,}\S/;

/** Two lines in a row, each with a wide gap in it. */
const hasTable = (text: string) =>
  text.split("\n").some((line, i, lines) => GAP.test(line) && GAP.test(lines[i + 1] ?? ""));

export class ReportView {
  #text?: string;

  /** A control cannot change how it wraps, so there are two. */
  private constructor(
    private readonly forSentences: Control,
    private readonly forTables: Control,
  ) {}

  static async inside(pane: Pane, values: Record<string, unknown> = {}): Promise<ReportView> {
    const [forSentences, forTables] = [await pane.textView("", true), await pane.textView()];
    for (const control of [forSentences, forTables]) await control.set(values);
    await forTables.show(false);
    return new ReportView(forSentences, forTables);
  }

  boxes(box: Box): [Control, Box][] {
    return [this.forSentences, this.forTables].map((control) => [control, box]);
  }

  /** The same text again leaves it scrolled as it is. */
  async show(text: string): Promise<void> {
    if (text === this.#text) return;
    this.#text = text;
    const wanted = hasTable(text) ? this.forTables : this.forSentences;
    for (const control of [this.forSentences, this.forTables]) {
      await control.set({ Text: control === wanted ? text : "" });
      await control.show(control === wanted);
    }
  }
}
