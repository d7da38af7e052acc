/** The `respell` step: turns the document's functions, as people type them, into calls that Calc can make. */

import type { Catalog } from "../cells/catalog.ts";
import type { Directory } from "../cells/functions.ts";
import type { Inventory } from "../cells/inventory.ts";
import { columnRuns } from "../sheet/area.ts";
import { writeColumn } from "../sheet/columns.ts";
import type { Document } from "../sheet/document.ts";
import { setFormula } from "../sheet/entering.ts";
import { namedFormulas } from "../sheet/names.ts";
import { parseCells } from "../sheet/reference.ts";
import { type FormulaCell, scanDocument } from "../sheet/scan.ts";
import { get, type UnoObject } from "../uno/helpers.ts";
import type { Calculation } from "./calculation.ts";

interface Parts {
  document: Document;
  directory: Directory;
  catalog: Catalog;
  inventory: Inventory;
  calculation: Calculation;
}

export class FunctionCalls {
  /** In lower case, as they were at the last step. */
  #rangeNames = new Set<string>();

  constructor(private readonly parts: Parts) {}

  /** Any name may have become that of a range. */
  mayNeedRespelling(formula: string): boolean {
    const { directory } = this.parts;
    const isName = (text: string) => /^[\p{L}_][\p{L}\p{N}_.]*$/u.test(text);
    return directory.mayRespell(formula) && directory.respelled(formula, isName) !== formula;
  }

  /** Within the user's undo step. True if it changed a formula. */
  async respell(): Promise<boolean> {
    const { document, directory, catalog, inventory, calculation } = this.parts;
    const { cells } = await scanDocument(document, { test: (formula) => this.mayNeedRespelling(formula) });
    if (cells.length > 0) await this.#readNames();
    const changed: FormulaCell[] = [];
    for (const cell of cells) {
      const formula = directory.respelled(cell.formula, (name) => this.#rangeNames.has(name.toLowerCase()));
      if (formula !== cell.formula) changed.push({ ...cell, formula });
    }
    const written = await this.#editable(changed);
    if (written.length === 0) return false;
    // After an undo that has brought the old spelling back, a recorded edit would end all redoing.
    const undo = (await document.canRedo()) ? "none" : "user";
    await document.edit(undo, () => document.withoutPainting(() => write(document, written)));
    await inventory.rescan();
    for (const site of written.flatMap((cell) => catalog.inCell(cell))) calculation.respelled(site);
    return true;
  }

  async #readNames(): Promise<void> {
    const { document } = this.parts;
    const named = (await namedFormulas(document)).flatMap(([name, formula]) => (parseCells(formula) ? name : []));
    const tables = (await get<UnoObject>(document.model, "DatabaseRanges")).as("container.XNameAccess");
    this.#rangeNames = new Set([...named, ...(await tables.getElementNames())].map((name) => name.toLowerCase()));
  }

  /** On a protected sheet, people type only where cells are unlocked. */
  async #editable(cells: FormulaCell[]): Promise<FormulaCell[]> {
    const { document } = this.parts;
    const locked = new Set<number>();
    for (const sheet of new Set(cells.map((cell) => cell.sheet)))
      if (await document.isProtected(sheet)) locked.add(sheet);
    const editable: FormulaCell[] = [];
    for (const cell of cells) {
      const protection = async () => get<{ IsLocked: boolean }>(await document.cell(cell), "CellProtection");
      if (!locked.has(cell.sheet) || (!cell.array && !(await protection()).IsLocked)) editable.push(cell);
    }
    return editable;
  }
}

async function write(document: Document, cells: FormulaCell[]): Promise<void> {
  for (const cell of cells) if (cell.array) await setFormula(document, cell, cell.formula, cell.array, cell.array);
  const plain = cells.filter((cell) => !cell.array);
  for (const { area, items } of columnRuns(plain, (cell) => cell)) {
    const formulas = items.map((cell) => cell.formula);
    await writeColumn(document, area, formulas);
  }
}
