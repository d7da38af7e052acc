/**
 * The `wake` step. A volatile formula, one with OFFSET, INDIRECT, TODAY or the like, does not listen to its references:
 * Calc makes it due at every edit instead. A Python result that arrives between edits would never reach it, nor a
 * chart, which also reads its cells only at edits.
 */
import { hasCharts, rereadCharts } from "../../sheet/charts.ts";
import type { Document } from "../../sheet/document.ts";
import { namedFormulas } from "../../sheet/formulas/resolve.ts";

const AT_EVERY_EDIT = /\b(OFFSET|INDIRECT|TODAY|NOW|RAND|RANDBETWEEN|RANDARRAY|CELL|INFO|FORMULA)\(/;
const NEVER_THE_SAME = /\b(NOW|RAND|RANDBETWEEN|RANDARRAY)\(/;
/** A word that is not a function's name is a reference or a name. */
const REFERS = /INDIRECT\(|\p{L}[\p{L}\p{N}_.$]*(?![\p{L}\p{N}_.$(])/u;
const FEW_NAMES = 5;

export class VolatileFormulas {
  #exist = false;
  #random = false;
  #hasCharts?: boolean;
  #hasWoken = false;
  #nextNameCheck = 0;

  constructor(
    private readonly document: Document,
    /** Asks for the `wake` step. */
    private readonly needed: () => void,
  ) {}

  /** A scan has come across this formula. */
  note(formula: string): void {
    if (!AT_EVERY_EDIT.test(formula)) return;
    const bare = formula.replace(/"[^"]*"/g, "");
    this.#exist ||= AT_EVERY_EDIT.test(bare) && REFERS.test(bare);
    this.#random ||= NEVER_THE_SAME.test(bare);
  }

  /** Call it before a scan of the whole document, which notes every formula again. */
  forget(): void {
    [this.#exist, this.#random, this.#nextNameCheck] = [false, false, 0];
    this.#hasCharts = undefined;
  }

  edited(): void {
    this.#hasWoken = false;
  }

  /**
   * Makes the volatile formulas due, and updates charts. True if formulas were made due. That also draws new random
   * numbers, so in a document with RAND or NOW it is done only once for an edit.
   */
  async wake(): Promise<boolean> {
    const { document } = this;
    await this.#noteNames();
    this.#hasCharts ??= await hasCharts(document);
    const wakes = this.#exist && !(this.#random && this.#hasWoken);
    this.#hasWoken ||= wakes;
    // Switching AutoCalculate off and on counts as an edit, and unlike `calculate` does not end the user's typing.
    if (wakes || (this.#hasCharts && !this.#random))
      await document.edit("none", () => document.withAutoCalculate(false, async () => {}));
    else if (this.#hasCharts) await document.edit("none", () => rereadCharts(document));
    return wakes;
  }

  /**
   * Notes the formulas of named expressions, since Calc does not report when one changes. With many, reading them gets
   * a tenth of the time at most.
   */
  async #noteNames(): Promise<void> {
    const started = performance.now();
    if (started < this.#nextNameCheck) return void setTimeout(this.needed, this.#nextNameCheck - started).unref();
    const names = await namedFormulas(this.document);
    for (const [, formula] of names) this.note(formula);
    this.#nextNameCheck = names.length > FEW_NAMES ? started + 10 * (performance.now() - started) : 0;
  }
}
