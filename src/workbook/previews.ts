/** Results as Python would print them. Nobody waits for one: whoever shows it asks again when it has come. */
import type { Site } from "../cells/site.ts";
import type { Cell } from "../notebook/cell.ts";
import type { Outcome } from "../notebook/values.ts";
import type { Inspector } from "./inspector.ts";

/** Until then the cell's last preview stays, so that a live cell's does not blink. */
const NOTE_AFTER_MS = 500;
const NOTE = "The preview is being made…";

export class Previews {
  /** `of` is the run whose result it shows. */
  readonly #texts = new WeakMap<Cell, { text: string; of?: Outcome }>();
  readonly #asked = new WeakMap<Cell, { of?: Outcome; isSlow: boolean }>();

  constructor(
    private readonly inspector: Pick<Inspector, "preview">,
    private readonly changed: () => void,
  ) {}

  of(site: Site): string | undefined {
    const cell = site.cell ?? site.group?.cell;
    if (!cell) return undefined;
    const [known, asked] = [this.#texts.get(cell), this.#asked.get(cell)];
    const isComing = asked && (asked.of === cell.outcome || !asked.isSlow);
    if (known?.of !== cell.outcome && !isComing) void this.#fetch(cell);
    return known?.text;
  }

  async #fetch(cell: Cell): Promise<void> {
    const asked = { of: cell.outcome, isSlow: false };
    this.#asked.set(cell, asked);
    const timer = setTimeout(() => {
      asked.isSlow = true;
      this.#texts.set(cell, { text: NOTE });
      this.changed();
    }, NOTE_AFTER_MS);
    const answer = (await this.inspector.preview(cell)) as { text?: unknown; problem?: unknown } | undefined;
    clearTimeout(timer);
    if (this.#asked.get(cell) !== asked) return;
    this.#asked.delete(cell);
    if (answer) this.#texts.set(cell, { text: String(answer.text ?? answer.problem ?? ""), of: asked.of });
    else this.#texts.delete(cell);
    // With no answer at once, Python is running a cell, and the end of that is a change anyway.
    if (answer || asked.isSlow) this.changed();
  }
}
