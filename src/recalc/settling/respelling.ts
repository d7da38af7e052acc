/**
 * The `respell` step: turns formulas, as people type them, into what Calc can calculate. That is a PY.CALL for one of
 * the document's functions, a range for `A1#`, and a split call for a table with text.
 */

import type { Directory } from "../../cells/functions.ts";
import { logFailure } from "../../platform/log.ts";
import type { Document } from "../../sheet/document.ts";
import { withKnownNames } from "../../sheet/formulas/formula.ts";
import { holdersOf } from "../../sheet/formulas/holders.ts";
import { namedFormulas } from "../../sheet/formulas/names.ts";
import { parseCells } from "../../sheet/formulas/reference.ts";
import { mayHaveSpillReference, SpillSpeller } from "../../sheet/formulas/spill-references.ts";
import { type FormulaCell, scanDocument } from "../../sheet/scan.ts";
import { writable, writeFormulas } from "../../sheet/writing.ts";
import { get, type UnoObject } from "../../uno/helpers.ts";
import type { TextTables } from "../answering/text-tables.ts";

interface Parts {
  document: Document;
  directory: Directory;
  textTables: TextTables;
  written(cells: FormulaCell[]): Promise<void>;
}

export class Respelling {
  /** Formulas with `A1#` that the last step found to need no change. They are checked again only after a full scan. */
  readonly #spelled = new Set<string>();

  constructor(private readonly parts: Parts) {}

  /** A scan has come across this formula. `undefined` comes before a scan of everything. True if the step is needed. */
  isNeededFor(formula: string | undefined): boolean {
    if (formula === undefined) this.#spelled.clear();
    return formula !== undefined && !this.#spelled.has(formula) && this.#mayChange(formula);
  }

  /** Rewrites the formulas that need it, within the user's undo step. True if there were any. */
  async respell(): Promise<boolean> {
    const { document } = this.parts;
    const spills = new SpillSpeller(document);
    const cells = await writable(document, await this.#changedCells(spills));
    const otherWrites = await this.#changedHolders(spills);
    if (cells.length + otherWrites.length === 0) return false;
    // After an undo that has brought the old spelling back, a recorded edit would end all redoing.
    const undo = (await document.canRedo()) ? "none" : "user";
    const write = async () => {
      await writeFormulas(document, cells);
      for (const each of otherWrites) await each().catch(logFailure);
    };
    await document.edit(undo, () => document.protection.lifted(() => document.withoutPainting(write)));
    await this.parts.written(cells);
    return true;
  }

  #mayChange(formula: string): boolean {
    const { textTables } = this.parts;
    return mayHaveSpillReference(formula) || this.#mayCallFunction(formula) || textTables.mayNeedSplit(formula);
  }

  /** Whether a call of one of the document's functions may need rewriting. Any name is assumed to be a range's. */
  #mayCallFunction(formula: string): boolean {
    const { directory } = this.parts;
    const isName = (text: string) => /^[\p{L}_][\p{L}\p{N}_.]*$/u.test(text);
    return directory.mayRespell(formula) && directory.respelled(formula, isName) !== formula;
  }

  async #changedCells(spills: SpillSpeller): Promise<FormulaCell[]> {
    const { document, directory, textTables } = this.parts;
    const { cells } = await scanDocument(document, { test: (formula) => this.#mayChange(formula) });
    const rangeNames = cells.length > 0 ? await this.#rangeNames() : new Set();
    const changed: FormulaCell[] = [];
    for (const cell of cells) {
      const withRanges = await spills.respelled(cell.formula, cell.sheet);
      const withCalls = directory.respelled(withRanges, (name) => rangeNames.has(name.toLowerCase()));
      const formula = textTables.inCell({ ...cell, formula: withCalls });
      if (formula !== cell.formula) changed.push({ ...cell, formula });
      else if (mayHaveSpillReference(formula)) this.#spelled.add(formula);
    }
    return changed;
  }

  async #changedHolders(spills: SpillSpeller): Promise<(() => Promise<void>)[]> {
    const writes: (() => Promise<void>)[] = [];
    for (const holder of await holdersOf(this.parts.document)) {
      const withRanges = await spills.respelled(withKnownNames(holder.formula), holder.sheet);
      const formula = await this.parts.textTables.inHolder({ ...holder, formula: withRanges });
      if (formula !== holder.formula) writes.push(() => holder.write(formula));
    }
    return writes;
  }

  /** The names of named ranges and database ranges, in lower case. */
  async #rangeNames(): Promise<Set<string>> {
    const { document } = this.parts;
    const named = (await namedFormulas(document)).flatMap(([name, formula]) => (parseCells(formula) ? name : []));
    const tables = (await get<UnoObject>(document.model, "DatabaseRanges")).as("container.XNameAccess");
    return new Set([...named, ...(await tables.getElementNames())].map((name) => name.toLowerCase()));
  }
}
