/**
 * Multiple Operations calculates a cell again with other cells in place of its inputs. It reaches only the formulas
 * that refer to an input, and Python that gets it through `xl()` or a variable does not.
 *
 * So such a cell's mark is given a PY.REF to each input. Calc then calls it for each trial, and that reference points
 * to the cell that stands in.
 */
import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Site } from "../../cells/site.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Dataflow } from "../../notebook/dataflow.ts";
import { type Area, areaAt, areaKey, columnName, quoteSheet, size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { fullName, functionCalls } from "../../sheet/formulas/formula.ts";
import { precedentsOf } from "../../sheet/formulas/precedents.ts";
import { areaIn, referencesIn } from "../../sheet/formulas/resolve.ts";
import type { Reads } from "../changes/reads.ts";
import { splitByProtection } from "./rewrite.ts";

const MAX_FORMULAS = 5000;
const COMPUTES_REFERENCES = /^(OFFSET|INDIRECT)$/;

interface Parts {
  document: Document;
  catalog: Catalog;
  inventory: Inventory;
  reads: Reads;
  flow: Dataflow;
}

export class MultipleOperations {
  /** The revision of the catalog in which no mark was found to name inputs. */
  #unusedIn = -1;

  constructor(private readonly parts: Parts) {}

  /**
   * Has each PY.AT mark rewritten that does not name exactly the inputs which Multiple Operations tries on its cell.
   */
  async inspect(): Promise<void> {
    const { document, catalog, inventory, flow } = this.parts;
    if (inventory.operations.length === 0 && this.#unusedIn === catalog.revision) return;
    const { formulas, inputs } = this.#operands();
    const reached = formulas.length > 0 ? await this.#reachedFrom(formulas) : new Set<Site>();
    const naming = [...catalog.siteOf.values()].filter((site) => site.call.mark?.[3] || site.missesTrials);
    this.#unusedIn = naming.length + reached.size === 0 ? catalog.revision : -1;
    const sites = [...new Set([...reached, ...naming])];
    const locked = new Set((await splitByProtection(document, sites))[1]);
    for (const site of sites) {
      const wanted = reached.has(site) ? inputs : [];
      const named = referencesIn(document, site.call.mark?.[3] ?? "", site.position.sheet);
      const keys = (areas: (Area | undefined)[]) => areas.map((area) => (area ? areaKey(area) : "?")).join(" ");
      const differs = keys(named) !== keys(wanted);
      const missesTrials = differs && locked.has(site) && reached.has(site);
      if (missesTrials && !site.cell && site.group) catalog.divide(site.group);
      if (missesTrials !== site.missesTrials && site.cell) flow.invalidate(site.cell);
      site.missesTrials = missesTrials;
      if (differs && !locked.has(site)) catalog.nameInputs(site, wanted.map((area) => this.#reference(area)).join("&"));
    }
  }

  /** The formula cells and the input cells of all Multiple Operations in the document. */
  #operands(): { formulas: Area[]; inputs: Area[] } {
    const { document, inventory } = this.parts;
    const [formulas, inputs] = [new Map<string, Area>(), new Map<string, Area>()];
    for (const { formula, sheet } of inventory.operations) {
      for (const { args } of functionCalls(formula).filter(({ name }) => name === "TABLE")) {
        for (const [i, text] of args.entries()) {
          const area = i === 0 || i % 2 === 1 ? areaIn(document, text, sheet) : undefined;
          if (area && size(area) === 1) (i === 0 ? formulas : inputs).set(areaKey(area), area);
        }
      }
    }
    return {
      formulas: [...formulas.values()],
      inputs: [...inputs.keys()].sort().map((key) => inputs.get(key) as Area),
    };
  }

  /** The sites that the cells in `start` depend on by any route, and that take from the sheet without Calc knowing. */
  async #reachedFrom(start: Area[]): Promise<Set<Site>> {
    const { document, catalog, reads } = this.parts;
    const [seen, reached] = [new Set<Site>(), new Set<Site>()];
    const takesUnseen = new Map<Cell, boolean>();
    const isUnseen = (cell: Cell): boolean => {
      if (!takesUnseen.has(cell)) {
        takesUnseen.set(cell, false);
        const passesOn = (each: Cell) => Boolean(catalog.siteOf.get(each)?.takesFromCalc) || isUnseen(each);
        takesUnseen.set(cell, reads.of(cell).size > 0 || [...cell.upstream].some(passesOn));
      }
      return takesUnseen.get(cell) as boolean;
    };
    for (let todo = start; todo.length > 0; ) {
      const precedents = await precedentsOf(document, todo, MAX_FORMULAS, (name) => !COMPUTES_REFERENCES.test(name));
      const sites = precedents?.flatMap((area) => catalog.showingIn(area)) ?? catalog.sites;
      todo = [];
      for (const site of new Set(sites)) {
        const node = site.cell ?? site.group?.cell;
        if (seen.has(site) || !node || !seen.add(site) || !(site.missesTrials || isUnseen(node))) continue;
        reached.add(site);
        for (const read of reads.of(node)) todo.push(...read.areas);
        for (const { position } of [...node.upstream].filter((each) => catalog.siteOf.has(each)))
          todo.push(areaAt(position));
      }
    }
    return reached;
  }

  #reference({ sheet, top, left }: Area): string {
    return `${fullName("PY.REF")}($${quoteSheet(this.parts.document.names[sheet] ?? "")}.$${columnName(left)}$${top + 1})`;
  }
}
