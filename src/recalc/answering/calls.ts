/**
 * Finds the site (Python call in a formula) or the group (all sites with the same code) that each call of PY or
 * PY.OBJECT is for, and has it answered. Calc does not say which cell is calling.
 *
 * A call can come before Calc has reported the edit that caused it, so its answer is provisional. The scan that follows
 * every edit has the cell called again if the call was attributed to the wrong site.
 */
import { type Invocation, isArea } from "../../cells/arguments.ts";
import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import { type Group, groupKey, type Site } from "../../cells/site.ts";
import type { Argument } from "../../notebook/protocol.ts";
import { asOutcome, CalcError } from "../../notebook/values.ts";
import { size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { errorValue } from "../../sheet/ranges.ts";
import type { Audit } from "../changes/audit.ts";
import { type Answers, toCalcValue } from "./answers.ts";
import type { CallArguments } from "./call-arguments.ts";
import type { CallerSearch } from "./caller-search.ts";
import type { SharedCalls } from "./shared-calls.ts";
import type { SiteCalls } from "./site-calls.ts";
import type { WaitingCalls } from "./waiting-calls.ts";

export type PythonInvocation = Invocation & { text: string };

interface Parts {
  document: Document;
  catalog: Catalog;
  inventory: Inventory;
  answers: Answers;
  audit: Audit;
  waiting: WaitingCalls;
  search: CallerSearch;
  callArguments: CallArguments;
  siteCalls: SiteCalls;
  sharedCalls: SharedCalls;
}

export class Calls {
  constructor(private readonly parts: Parts) {}

  async answer(invocation: PythonInvocation): Promise<unknown> {
    const { catalog, inventory, search, waiting } = this.parts;
    const { text, asObject, mark } = invocation;
    const argumentCount = invocation.args.length;
    const key = groupKey(text, asObject, argumentCount);
    const group = catalog.groups.get(key) ?? (await inventory.learn({ text, asObject, argumentCount }));
    if (mark) {
      if (await search.isTooEarly()) return waiting.wait();
      const site = await this.#markedSite(invocation, group);
      if (site)
        return this.#withArguments(invocation, group, site, (args) =>
          this.parts.siteCalls.call(site, args, invocation.inputs),
        );
      return inventory.isScenario(mark.sheet) ? errorValue(CalcError.NotAvailable) : waiting.wait();
    }
    const copied = loneSiteOf(group);
    if (copied) await search.findCopies(copied, group);
    if (!group.cell && group.sites.length === 0) await search.findNew(group);
    return this.#withArguments(invocation, group, loneSiteOf(group), (args) => this.#callUnmarked(group, args));
  }

  async #callUnmarked(group: Group, args: Argument[]): Promise<unknown> {
    const { catalog, waiting } = this.parts;
    const result = group.cell && (await this.parts.sharedCalls.call(group, group.cell, args));
    if (result !== undefined) return result;
    const site = loneSiteOf(group);
    if (site && !catalog.toMark.has(site)) return this.parts.siteCalls.call(site, args);
    return group.sites.some((each) => catalog.unmarkable.has(each)) ? errorValue(CalcError.Value) : waiting.wait();
  }

  /**
   * Reads the arguments, and passes them to `call`. A PY.REF that cannot be read fails the cell, and with it the cells
   * that need its variables.
   */
  async #withArguments(
    invocation: Invocation,
    group: Group,
    site: Site | undefined,
    call: (args: Argument[]) => Promise<unknown>,
  ): Promise<unknown> {
    const plain = this.parts.callArguments.plain(invocation, group);
    if (plain) return call(plain);
    const { catalog, audit } = this.parts;
    const sources = () => invocation.args.flatMap((arg) => (isArea(arg) && size(arg) === 1 ? catalog.inArea(arg) : []));
    const before = sources();
    const args = await this.parts.callArguments.read(invocation, group, site).catch(asOutcome);
    if (Array.isArray(args)) {
      const result = await call(args);
      // A cell that it refers to has turned out to hold other code, which may give an object or no longer do so.
      const after = sources();
      const isSame = after.length === before.length && after.every((each, i) => each === before[i]);
      for (const each of isSame ? [] : site ? [site] : group.sites) audit.doubt(each);
      return result;
    }
    if (site?.cell) return toCalcValue(this.parts.document, this.parts.answers.fail(site, site.cell, args));
    if (!group.cell) return toCalcValue(this.parts.document, args);
    return this.parts.sharedCalls.fail(group, group.cell, args);
  }

  /** The site that the call's PY.AT mark names. Undefined if no formula there fits the call, even after a scan. */
  async #markedSite({ mark, text }: PythonInvocation, group: Group): Promise<Site | undefined> {
    const { catalog, inventory } = this.parts;
    const fits = (site?: Site) => site?.marked && (site.group === group || !site.literal);
    if (!mark) return undefined;
    if (!fits(catalog.at(mark))) await inventory.rescan();
    const site = catalog.at(mark);
    if (!site || !fits(site)) return undefined;
    if (site.group !== group) {
      if (!catalog.groups.has(group.key)) catalog.add(group);
      catalog.setText(site, text, group);
    }
    return site;
  }
}

/** The group's only site with no mark, which every call with no mark is taken to come from. */
function loneSiteOf({ sites }: Group): Site | undefined {
  return sites.length === 1 && sites[0]?.cell ? sites[0] : undefined;
}
