/**
 * Ends a settling that cannot be finished. Nobody knows then which results are out of date, so every Python cell shows an
 * error until the next edit.
 */
import type { Catalog } from "../../cells/catalog.ts";
import type { Site } from "../../cells/site.ts";
import { CalcError, failed, type Outcome } from "../../notebook/values.ts";
import { log } from "../../platform/log.ts";
import type { Document } from "../../sheet/document.ts";
import { enterAgain } from "./rewrite.ts";

const CAUSES = {
  endless: "their results keep changing each other",
  failure: "of a fault in CalcPy, which the log named in Python > Doctor's Report records",
};

export type Cause = keyof typeof CAUSES;

interface Parts {
  document: Document;
  catalog: Catalog;
  /** Takes back the results that the loader answers calls with. */
  withdrawResults(): Promise<void>;
  /** Has Calc calculate the Python cells that are due. */
  calculate(): Promise<void>;
  /** Has Calc call the site at the next settling. */
  doubt(site: Site): void;
  warn(text: () => string | undefined, subject: string): void;
}

export class Abort {
  /** The error that every call gets from `begin` to `end`. */
  outcome?: Outcome;

  constructor(private readonly parts: Parts) {}

  async begin(cause: Cause): Promise<void> {
    const { document, catalog } = this.parts;
    const message = `The Python cells could not be brought up to date, because ${CAUSES[cause]}`;
    this.outcome = failed(CalcError.Value, message);
    log(`A settling was aborted: ${cause}`);
    this.parts.warn(() => this.outcome && `${message}. The next edit tries again.`, "aborted");
    await this.parts.withdrawResults();
    await enterAgain(document, catalog.sites);
    await this.parts.calculate();
  }

  /** Lets cells run again, and has them all called. Call it at an edit or a command. */
  end(): void {
    if (!this.outcome) return;
    this.outcome = undefined;
    for (const site of this.parts.catalog.sites) this.parts.doubt(site);
  }
}
