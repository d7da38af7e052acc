/** Why a Python cell failed: for PY.ERROR, and for the panel. */
import { argumentsKey } from "../../cells/arguments.ts";
import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Group, Site } from "../../cells/site.ts";
import type { Argument } from "../../notebook/protocol.ts";
import { CalcError, type Failure, type Outcome } from "../../notebook/values.ts";
import type { Presenter } from "../../results/presenter.ts";
import { type Area, corner, size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { callsPython } from "../../sheet/formulas/formula.ts";
import { errorValue } from "../../sheet/ranges.ts";
import { formulaAt } from "../../sheet/scan.ts";
import { argumentsInSheet } from "./coming-arguments.ts";
import type { WaitingCalls } from "./waiting-calls.ts";

const MAX_MESSAGES = 4;
const MAX_FAILED_CALLS = 1000;

interface Parts {
  document: Document;
  catalog: Catalog;
  inventory: Inventory;
  presenter: Presenter;
  waiting: WaitingCalls;
  abort: { outcome?: Outcome };
}

/** Remembers a failure of a call through the group's shared node, so that its cell can be explained later. */
export function noteFailure(
  { messages, failedCalls }: Group,
  args: Argument[],
  outcome: Outcome & { failure: Failure },
): void {
  const { code, message } = outcome.failure;
  const known = messages.get(code) ?? new Set();
  if (known.size < MAX_MESSAGES) messages.set(code, known.add(message));
  if (args.some(Array.isArray)) return;
  const key = argumentsKey(args, false);
  failedCalls.delete(key);
  failedCalls.set(key, outcome);
  if (failedCalls.size > MAX_FAILED_CALLS) failedCalls.delete(failedCalls.keys().next().value as string);
}

export class Explanations {
  constructor(private readonly parts: Parts) {}

  /** What PY.ERROR returns. */
  async forCell(area: Area): Promise<unknown> {
    const { document, inventory, waiting } = this.parts;
    if (size(area) > 1) return errorValue(CalcError.Value);
    await inventory.syncSheets();
    const code = await (await document.cell(corner(area))).getError();
    const cell = await formulaAt(document, corner(area));
    for (const site of callsPython(cell.formula) ? await inventory.sitesIn(cell) : []) {
      if (site.bare && !code) continue;
      const message = this.#forSite(site, code);
      if (message === undefined) return waiting.wait();
      if (message) return message;
    }
    return "";
  }

  /** The site's result, or for twins that of their latest call. Undefined while there is none. */
  outcomeOf(site: Site): Outcome | undefined {
    const { cell, group } = site;
    if (this.parts.abort.outcome) return this.parts.abort.outcome;
    if (!cell) return group?.last?.outcome;
    const own = cell.state === "fresh" ? cell.outcome : undefined;
    // A condition has passed the call over.
    if (!cell.args && !own?.failure) return undefined;
    return own?.failure ? own : (this.parts.presenter.blockOf(site) ?? own);
  }

  /**
   * Explains the error `code` in the cell of a twin (a site that shares its node with others). Gives the failed run
   * with that cell's arguments, or else all the messages that the error may stand for.
   *
   * Unlike PY.ERROR it asks for no PY.AT marks, since selecting a cell must not rewrite its whole column.
   */
  async forTwin(site: Site, code: number): Promise<Outcome | string[]> {
    const [args] = await argumentsInSheet(this.parts.document, [site]);
    const outcome = args && site.group?.failedCalls.get(argumentsKey(args, false));
    return outcome?.failure?.code === code ? outcome : [...(site.group?.messages.get(code) ?? [])];
  }

  /**
   * The site's error message, or "" for none. `code` is the error that its cell shows. Undefined while the site is
   * getting the PY.AT mark that tells its failure from those of other cells.
   */
  #forSite(site: Site, code: number): string | undefined {
    const { catalog } = this.parts;
    const { group, cell } = site;
    if (cell && catalog.unmarkable.has(site))
      return "Another cell has the same code, and the sheet's protection stops CalcPy from telling them apart. Unprotect it once";
    if (cell || this.parts.abort.outcome) return this.outcomeOf(site)?.failure?.message ?? "";
    const candidates = site.bare
      ? [...(group?.messages.get(code) ?? [])]
      : [...(group?.messages.values() ?? [])].flatMap((set) => [...set]);
    if (group && (candidates.length === 0 || (candidates.length === 1 && site.bare))) return candidates[0] ?? "";
    if (catalog.unmarkable.has(site)) return "";
    if (group) catalog.divide(group);
    else catalog.mark(site);
    return undefined;
  }
}
