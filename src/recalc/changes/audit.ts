/**
 * The `audit` step: finds Python cells that are wrong although Calc has no reason to call them, and has them called.
 */
import type { Catalog } from "../../cells/catalog.ts";
import type { Site } from "../../cells/site.ts";
import { isObject } from "../../notebook/run-requests.ts";
import { type Area, size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { wholeCall } from "../../sheet/formulas/formula.ts";
import { areaIn } from "../../sheet/formulas/resolve.ts";
import type { Breakup } from "../../sheet/notifications/undo-titles.ts";
import { get } from "../../uno/helpers.ts";
import type { Answers } from "../answering/answers.ts";
import type { Schedule } from "../settling/schedule.ts";
import { separatedCopies } from "./lost-listeners.ts";
import { RangeArguments } from "./range-arguments.ts";
import type { RecentRanges } from "./recent-ranges.ts";
import { firstValues, mayBeShownAs } from "./shown.ts";

interface Parts {
  document: Document;
  catalog: Catalog;
  scheduler: Schedule;
  answers: Answers;
  recent: RecentRanges;
  isWatchedClosely(): boolean;
}

export class Audit {
  readonly rangeArguments: RangeArguments;
  /** The sites that were passed to `unverified` since the last audit. */
  readonly #called = new Set<Site>();
  /** The sites whose cells have to be compared with the answers that they were given. */
  readonly #unverified = new Set<Site>();
  /** Sites whose cell has once differed from its answer. A second time means that something else calls their code. */
  readonly #differedBefore = new WeakSet<Site>();
  #restyled: Area[] | "anywhere" = [];
  readonly #breakups = new Set<Breakup>();
  #conditional = { revision: -1, sites: [] as Site[] };

  constructor(private readonly parts: Parts) {
    this.rangeArguments = new RangeArguments(parts.document, parts.recent);
  }

  /** A call that CalcPy did not cause has been attributed to this site. It may have come from another cell. */
  unverified(site: Site): void {
    this.#called.add(site);
    this.#unverified.add(site);
    this.parts.scheduler.require("audit");
  }

  /** Number formats have changed there. They decide whether Python gets a number, a date or a boolean. */
  restyled(area: Area): void {
    if (this.#restyled !== "anywhere") this.#restyled.push(area);
    this.parts.scheduler.require("audit");
  }

  /** A fill or a move may have left copies of a formula listening to no cell. See `lost-listeners.ts`. */
  brokenUp(edit: Breakup): void {
    this.#breakups.add(edit);
  }

  /** Makes the next audit check every site, as is needed after an edit whose place is unknown. */
  everything(): void {
    const { catalog, scheduler, answers } = this.parts;
    this.#restyled = "anywhere";
    for (const site of catalog.siteOf.values()) this.#unverified.add(site);
    for (const site of scheduler.sitesIn("skipped")) if (!site.takesFromCalc || !answers.given(site)) this.doubt(site);
    scheduler.require("audit");
  }

  /** Has Calc call the site. One with a node of its own runs again only if its arguments turn out to differ. */
  doubt(site: Site): void {
    const { scheduler } = this.parts;
    if (scheduler.stateOf(site)) scheduler.send(site, "doubted");
    else scheduler.add(site, "outdated");
  }

  /**
   * Has every array formula called again. With AutoCalculate off, a cell of an array that is calculated before the
   * array's first cell takes the old result, and keeps it.
   */
  doubtArrays(): void {
    for (const site of this.parts.catalog.arrays) this.doubt(site);
  }

  /**
   * Has Calc calculate the calls inside IF and the like that export variables. Calc does not report when a condition
   * starts to skip a call, and its variables have to be removed then.
   */
  doubtConditional(isAffected: (site: Site) => boolean = () => true): void {
    const { catalog, scheduler } = this.parts;
    const { revision } = catalog;
    if (this.#conditional.revision !== revision)
      this.#conditional = { revision, sites: [...catalog.siteOf.values()].filter((site) => site.formula.conditional) };
    for (const site of this.#conditional.sites)
      if (site.cell?.exports.size && scheduler.stateOf(site) === "current" && isAffected(site)) this.doubt(site);
  }

  async run(): Promise<void> {
    const { catalog, scheduler } = this.parts;
    const restyled = this.#restyled;
    this.#restyled = [];
    // A site may count as skipped for an error that was not an argument's, but left from before its latest call.
    for (const site of this.#called) if (scheduler.stateOf(site) === "skipped") this.doubt(site);
    this.#called.clear();
    await this.#compareValues();
    if (restyled.length === 0 || !this.parts.isWatchedClosely()) return;
    const within = restyled === "anywhere" ? undefined : restyled;
    for (const site of await this.rangeArguments.withOtherFormats(catalog.sites, within)) this.doubt(site);
    if (within) return;
    for (const edit of this.#breakups)
      for (const site of separatedCopies(edit, catalog.sites)) scheduler.add(site, "unreachable");
    this.#breakups.clear();
    for (const site of catalog.sites) if (this.#hasOtherObjects(site)) this.doubt(site);
    for (const site of await this.rangeArguments.withOtherValues(catalog.sites)) this.doubt(site);
    for (const site of await this.rangeArguments.withOtherCells(catalog.sites)) this.doubt(site);
    for (const site of await this.rangeArguments.withOtherOperands(catalog.sites)) this.doubt(site);
  }

  /**
   * Whether the site's PY.REF arguments now point to other Python objects than it was given. A call in the middle of an
   * edit finds the cells that give objects at their old places.
   */
  #hasOtherObjects({ call, position, cell, group }: Site): boolean {
    const { document, catalog } = this.parts;
    const given = cell ? cell.args : group?.last?.args;
    return call.args.some((text, i) => {
      const reference = text.includes("REF(") && wholeCall(text, "PY.REF")?.args[0];
      const area = reference && areaIn(document, reference, position.sheet);
      if (!given || !area || size(area) > 1) return false;
      const [source, argument = null] = [catalog.inArea(area).at(-1), given[i]];
      return (
        (source?.givesObject ? source.cell?.resultName : undefined) !==
        (isObject(argument) ? argument.object : undefined)
      );
    });
  }

  /** Has the unverified sites called again whose cells do not show the answers that were recorded for them. */
  async #compareValues(): Promise<void> {
    const { document, catalog, scheduler, answers } = this.parts;
    const isCurrent = (site: Site) => site.bare && site.cell && scheduler.stateOf(site) === "current";
    const sites = [...this.#unverified].filter(isCurrent);
    this.#unverified.clear();
    for (const [site, shown] of await firstValues(document, sites)) {
      const outcome = answers.given(site)?.outcome;
      if (!outcome || !isCurrent(site) || mayBeShownAs(outcome, shown)) continue;
      // "Precision as shown" rounds the results of formulas, so a difference proves nothing.
      if (await get<boolean>(document.model, "CalcAsShown")) return;
      if (this.#differedBefore.has(site) && site.group) catalog.markAgainstOtherCallers(site.group);
      this.#differedBefore.add(site);
      this.doubt(site);
    }
  }
}
