/**
 * Finds the site (Python call in a formula) or the group (all sites with the same code) that each call of PY or
 * PY.OBJECT is for, and has it answered. Calc does not say which cell is calling.
 *
 * A call can come before Calc has reported the edit that caused it, so its answer is provisional. The scan that follows
 * every edit has the cell called again if the call was attributed to the wrong site.
 */
import { type Invocation, isArea } from "../../cells/arguments.ts";
import type { Catalog } from "../../cells/catalog.ts";
import { isSelfContained, needsPlace } from "../../cells/code-traits.ts";
import type { Inventory } from "../../cells/inventory.ts";
import { type Group, groupKey, type Site } from "../../cells/site.ts";
import type { Snippets } from "../../cells/snippets.ts";
import type { Notebook } from "../../notebook/notebook.ts";
import type { Argument } from "../../notebook/protocol.ts";
import { asOutcome, CalcError } from "../../notebook/values.ts";
import { size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { errorValue } from "../../sheet/ranges.ts";
import type { Audit } from "../changes/audit.ts";
import type { Schedule } from "../settling/schedule.ts";
import { type Answers, toCalcValue } from "./answers.ts";
import type { CallArguments } from "./call-arguments.ts";
import type { SharedCalls } from "./shared-calls.ts";
import type { SiteCalls } from "./site-calls.ts";
import type { SlowCalls } from "./slow-calls.ts";

export type PythonInvocation = Invocation & { text: string };

interface Parts {
  document: Document;
  snippets: Snippets;
  catalog: Catalog;
  inventory: Inventory;
  notebook: Notebook;
  scheduler: Schedule;
  answers: Answers;
  audit: Audit;
  slow: SlowCalls;
  callArguments: CallArguments;
  siteCalls: SiteCalls;
  sharedCalls: SharedCalls;
}

export class Calls {
  constructor(private readonly parts: Parts) {}

  async answer(invocation: PythonInvocation): Promise<unknown> {
    const { catalog, inventory, scheduler, answers, slow } = this.parts;
    const { text, asObject, mark } = invocation;
    const argumentCount = invocation.args.length;
    const key = groupKey(text, asObject, argumentCount);
    const group = catalog.groups.get(key) ?? (await inventory.learn({ text, asObject, argumentCount }));
    if (mark) {
      const site = await this.#markedSite(invocation, group);
      if (site)
        return this.#withArguments(invocation, group, site, (args) =>
          this.parts.siteCalls.call(site, args, invocation.inputs),
        );
      return inventory.isScenario(mark.sheet) ? errorValue(CalcError.NotAvailable) : slow.wait(key);
    }
    // A second call of the only known site may come from a copy that has just been filled or pasted.
    const [only] = group.sites.length === 1 ? group.sites : [];
    if (only && answers.wasCalled(only) && !scheduler.isSettling) await inventory.find(group);
    if (!group.cell && group.sites.length === 0) await this.#findCaller(group);
    const lone = group.sites.length === 1 ? group.sites[0] : undefined;
    return this.#withArguments(invocation, group, lone, (args) => this.#callUnmarked(group, args));
  }

  async #callUnmarked(group: Group, args: Argument[]): Promise<unknown> {
    const { catalog, slow } = this.parts;
    const result = group.cell && (await this.parts.sharedCalls.call(group, group.cell, args));
    if (result !== undefined) return result;
    const [site, twin] = group.sites;
    if (site?.cell && !twin && !catalog.toMark.has(site)) return this.parts.siteCalls.call(site, args);
    return group.sites.some((each) => catalog.unmarkable.has(each))
      ? errorValue(CalcError.Value)
      : slow.wait(group.key);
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

  /**
   * For a call of code that no known site has. Scans for its cell if the result may depend on where that is. If none is
   * found, the call may come from a formula whose code is computed, or from outside any cell.
   */
  async #findCaller(group: Group): Promise<void> {
    const { catalog, inventory, notebook, snippets } = this.parts;
    const shadowed = group.source.analysis.reads.some((name) => notebook.flow.exporters(name).length > 0);
    if (shadowed || notebook.flow.ambientNames.size > 0 || !isSelfContained(group.source)) await inventory.find(group);
    if (group.sites.length > 0) return;
    snippets.noteUse(group.text, false);
    const mayBeComputed = [...catalog.computed].some((site) => !catalog.unmarkable.has(site));
    if (mayBeComputed && (shadowed || needsPlace(group.source))) catalog.markComputed();
    else catalog.serve(group);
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
