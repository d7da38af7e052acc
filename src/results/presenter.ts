/**
 * The `present` step: gives results what they need from the sheet, which is a spill, formats and a picture. Calls only
 * queue that work, since the sheet must not be edited during a recalculation.
 */

import type { Catalog } from "../cells/catalog.ts";
import type { Group, Site } from "../cells/site.ts";
import { isAsKnown } from "../cells/sites.ts";
import { CalcError, failed, type Outcome } from "../notebook/values.ts";
import { logFailure } from "../platform/log.ts";
import { type Area, areaAt, areaKey, boundsBy, columnRuns, height, size, subtract, width } from "../sheet/area.ts";
import { CONTENTS, type Document } from "../sheet/document.ts";
import { Appearance } from "./appearance.ts";
import { Inheritance } from "./inheritance.ts";
import { BLANK, formatsFirstCell, isDecorated, type Layout, layoutOf, PLAIN } from "./layout.ts";
import { Pictures } from "./pictures.ts";
import { SIZE_KEEPS_CHANGING, Sizing, type SizingHost } from "./sizing.ts";
import { hasGaps } from "./spills.ts";
import { withOurStyles } from "./styles.ts";
import { TwinLayouts } from "./twin-layouts.ts";

/** Replaces the signature of a presented layout when an edit may have changed its cells, so that it equals no other. */
const UNKNOWN = "unknown";

export interface PresenterListener {
  /** There is something for `present` to do. */
  needed(): void;
  /** The result of a site with a node of its own, if it has one now. */
  resultOf(site: Site): Outcome | undefined;
  /** Its spill has become blocked or free, so its cell has to fetch something else. */
  blockChanged(site: Site): void;
  rewritten(site: Site): void;
  restyled(area: Area): void;
}

export type PresenterHost = PresenterListener & SizingHost;

/** The layout that a site was last presented with, and the size of its array then. */
interface Presented {
  layout: Layout;
  arraySize: string;
}

export class Presenter {
  readonly pictures: Pictures;
  readonly sizing: Sizing;
  readonly #appearance: Appearance;
  readonly #inheritance: Inheritance;
  /** The sites, and the groups with shared nodes, that are waiting to be presented. */
  readonly #sites = new Set<Site>();
  readonly #groups = new Set<Group>();
  /** New sites. Their cells may have one of CalcPy's styles, left from an earlier result. */
  readonly #newSites = new Set<Site>();
  readonly #known = new WeakSet<Site>();
  readonly #removed = new Set<Site>();
  /** The sites whose tables cannot spill, with the #REF! that each shows. */
  readonly #blocked = new Map<Site, Outcome>();
  readonly #layouts = new WeakMap<Outcome, Layout>();
  readonly #presented = new WeakMap<Site, Presented>();
  readonly #twinLayouts = new TwinLayouts();
  /** Every call has been answered since filters and pivot tables became outdated. */
  #mayRefreshViews = false;
  /** Every call has been answered since the document was opened. */
  #mayFadePictures = false;
  /** Sites with a picture that Calc does not call, because an argument is an error. */
  readonly #passedOver = new Set<Site>();

  constructor(
    private readonly document: Document,
    private readonly catalog: Catalog,
    private readonly host: PresenterHost,
  ) {
    this.pictures = new Pictures(document);
    this.sizing = new Sizing(document, catalog, host);
    this.#appearance = new Appearance(document, (area) => host.restyled(area));
    this.#inheritance = new Inheritance(document);
  }

  /** What the site shows instead of its table, which cannot spill. */
  blockOf(site: Site): Outcome | undefined {
    return this.#blocked.get(site);
  }

  /** Whether any of the group's cells has, or is about to get, more than a value. */
  isDecorated(group: Group): boolean {
    return this.#twinLayouts.isDecorated(group);
  }

  /** Calc has been given this outcome for a site with a node of its own. */
  answered(site: Site, outcome: Outcome): void {
    this.#passedOver.delete(site);
    const [layout, old] = [this.#layoutOf(outcome), this.#presented.get(site)?.layout];
    const isPresented = layout === old && this.#hasPresentedSize(site) && !this.#blocked.has(site);
    if (!site.bare || (isPresented && !formatsFirstCell(layout))) return;
    const wasDecorated =
      site.array ||
      this.sizing.following.knows(site) ||
      this.#blocked.has(site) ||
      isDecorated(old ?? PLAIN) ||
      this.pictures.has(site);
    if (isDecorated(layout) || wasDecorated) this.#queue(site);
  }

  /** One of the group's cells has been given this outcome. */
  answeredShared(group: Group, outcome: Outcome): void {
    if (this.#twinLayouts.add(group, layoutOf(outcome))) this.#queueGroup(group);
  }

  /** A scan has found the site. Its array may have another size than it was presented with, as after an undo. */
  seen(site: Site, watched: boolean): void {
    if (site.bare && watched && !this.#known.has(site)) {
      this.#newSites.add(site);
      this.host.needed();
    }
    this.#known.add(site);
    if (!site.bare || (this.#hasPresentedSize(site) && this.#presented.has(site))) return;
    const outcome = this.host.resultOf(site);
    if (outcome) this.answered(site, outcome);
    if (site.cell || !site.group || site.group.problem) return;
    if (this.#needsOwnNode(site)) this.catalog.markTwins([site]);
    else if (this.isDecorated(site.group)) this.#queueGroup(site.group);
  }

  /** Calc does not call the site, and shows the error of an argument. */
  passedOver(site: Site): void {
    this.#blocked.delete(site);
    const old = this.#presented.get(site);
    if (!old || !this.pictures.has(site)) return;
    old.layout = { ...old.layout, signature: UNKNOWN };
    this.#passedOver.add(site);
    this.host.needed();
  }

  moved(site: Site): void {
    this.#inheritance.moved(site);
    if (this.#presented.get(site)?.layout.picture || this.#blocked.has(site)) this.#queue(site);
  }

  /** The site is `gone`, or no longer has a node of its own. */
  released(site: Site, gone: boolean): void {
    this.#blocked.delete(site);
    if (!gone) return;
    this.#inheritance.gone(site);
    this.#sites.delete(site);
    this.#newSites.delete(site);
    if (!isDecorated(this.#presented.get(site)?.layout ?? PLAIN) && !this.pictures.has(site)) return;
    this.#removed.add(site);
    this.host.needed();
  }

  /** Call it before the first call is answered, when no array has been calculated yet. */
  async loaded(): Promise<void> {
    for (const site of this.catalog.arrays) await this.#inheritance.note(site, site.array as Area);
    await this.sizing.loaded();
    await this.pictures.loaded();
  }

  /** Tries blocked spills again after an edit, since what was in their way may be gone. */
  edited(): void {
    for (const [site, { failure }] of this.#blocked) if (failure?.message !== SIZE_KEEPS_CHANGING) this.#queue(site);
    this.sizing.following.views.edited();
    if (this.pictures.bin.mayHoldAny || this.sizing.following.views.areOutdated) this.host.needed();
  }

  /** Checks the spills, styles and pictures of all sites, after an edit that may have moved, copied or removed them. */
  async inspect(): Promise<void> {
    const { sites } = this.catalog;
    await this.#inspectStyled(sites);
    await this.pictures.bin.inspect();
    if (this.pictures.bin.mayHoldAny) this.host.needed();
    for (const site of sites) if (site.array || this.#presented.get(site)?.layout.runs.length) this.inspectSite(site);
  }

  /** Queues the site to have its spill and formats checked, even if its result is unchanged. */
  inspectSite(site: Site): void {
    const old = this.#presented.get(site);
    if (old) old.layout = { ...old.layout, signature: UNKNOWN };
    if (site.bare && site.cell) this.#queue(site);
    else if (site.bare && site.group) this.#queueGroup(site.group);
  }

  /** Queues the work that had to wait until every call had its result. */
  allCallsAnswered(): void {
    this.#mayRefreshViews = this.sizing.following.views.areOutdated;
    this.#mayFadePictures = this.pictures.hasSaved;
    if (this.#mayRefreshViews || this.#mayFadePictures) this.host.needed();
  }

  /** False if `present` was asked for only to check new sites for old styles, and they have none. */
  async hasWork(): Promise<boolean> {
    await this.#inspectStyled([...this.#newSites]);
    const queued = this.#removed.size + this.#groups.size + this.#sites.size + this.#passedOver.size;
    return queued > 0 || this.#mayRefreshViews || this.#mayFadePictures || this.pictures.bin.mayHoldAny;
  }

  async present(): Promise<void> {
    await this.#inspectStyled([...this.#newSites]);
    if (this.#removed.size + this.#groups.size + this.#sites.size > 0 || this.#mayRefreshViews)
      await this.document.protection.lifted(() => this.#presentQueued());
    for (const site of this.#passedOver) await this.pictures.remove(site);
    this.#passedOver.clear();
    if (this.#mayFadePictures) await this.pictures.fadeUnclaimed((spot) => this.catalog.inCell(spot).length > 0);
    this.#mayFadePictures = false;
    await this.pictures.bin.empty();
  }

  async #presentQueued(): Promise<void> {
    const { following } = this.sizing;
    await this.sizing.restoreAttributes();
    if (this.#mayRefreshViews) await following.views.refresh().catch(logFailure);
    this.#mayRefreshViews = false;
    for (const site of this.#removed) {
      this.#removed.delete(site);
      await this.#clearAfter(site);
    }
    for (const group of [...this.#groups]) {
      this.#groups.delete(group);
      await this.#formatTwins(group);
    }
    for (const site of [...this.#sites]) {
      this.#sites.delete(site);
      const outcome = this.host.resultOf(site);
      // A site that cannot be presented must not hold up the others.
      const refuse = (error: unknown) => {
        logFailure(error, "Presenting a result");
        this.#block(site, "The result could not be given its place, because of a fault in CalcPy");
      };
      if (outcome) await this.#presentSite(site, this.#layoutOf(outcome), Boolean(outcome.failure)).catch(refuse);
    }
    await following.finish();
  }

  async #inspectStyled(sites: Site[]): Promise<void> {
    const { document, catalog } = this;
    this.#newSites.clear();
    if (sites.length === 0) return;
    const around = boundsBy(
      sites.map((site) => areaAt(site.position)),
      (area) => area.sheet,
    );
    const styled = await withOurStyles(document, [...around.values()]);
    for (const site of styled.flatMap((area) => catalog.inArea(area))) this.inspectSite(site);
  }

  #queue(site: Site): void {
    this.#sites.add(site);
    this.host.needed();
  }

  #queueGroup(group: Group): void {
    this.#groups.add(group);
    this.host.needed();
  }

  #needsOwnNode(site: Site): boolean {
    return (site.array !== undefined && size(site.array) > 1) || this.pictures.has(site);
  }

  #layoutOf(outcome: Outcome): Layout {
    const layout = this.#layouts.get(outcome) ?? layoutOf(outcome);
    if (isDecorated(layout)) this.#layouts.set(outcome, layout);
    return layout;
  }

  #hasPresentedSize(site: Site): boolean {
    return (this.#presented.get(site)?.arraySize ?? "") === arraySizeOf(site);
  }

  #note(site: Site, layout: Layout): void {
    this.#presented.set(site, { layout, arraySize: arraySizeOf(site) });
  }

  /** Gives the twins that share a node the number format that all their results need. If those differ, it divides them. */
  async #formatTwins(group: Group): Promise<void> {
    const { catalog } = this;
    if (!group.cell || !group.last) return;
    if (group.sites.length === 0) return this.isDecorated(group) ? catalog.markComputed() : undefined;
    const layout = this.#twinLayouts.of(group);
    const bare = group.sites.filter((site) => site.bare && !catalog.toMark.has(site));
    if (bare.length === 0) return;
    if (layout === "mixed") return catalog.divide(group);
    // Twins with tables have marks, except where a password locks them.
    for (const site of bare.filter((each) => catalog.unmarkable.has(each)))
      if (!(await this.#presentSite(site, layout, false))) return catalog.divide(group);
    if (layout.rows * layout.columns > 1 || layout.picture) return;
    const unformatted = bare.filter((site) => this.#presented.get(site)?.layout.signature !== layout.signature);
    for (const { area, items } of columnRuns(unformatted, (site) => site.position)) {
      await this.#appearance.restyle(
        area,
        layout.runs.map(({ kind }) => ({ area, kind, header: false })),
      );
      await this.#appearance.fit(items[0] as Site, area, layout);
      for (const site of items) this.#note(site, layout);
    }
  }

  /** False if the site's spill is blocked, and it needs a node of its own to show that error. */
  async #presentSite(site: Site, wantedLayout: Layout, hasFailed: boolean): Promise<boolean> {
    const { document, host, sizing } = this;
    if (!(await isAsKnown(document, site))) return true;
    const old = this.#presented.get(site)?.layout;
    const own = site.array ?? areaAt(site.position);
    const isLocked = await document.protection.locks(own);
    if (site.array && !isLocked && (await this.#inheritance.clear(site, own, old ?? wantedLayout))) host.restyled(own);
    if (old?.signature === UNKNOWN) await sizing.mend(site);
    const placement = await sizing.place(site, wantedLayout, hasFailed);
    const { area, problem } = placement;
    if (problem && !site.cell) return false;
    this.#block(site, problem);
    const layout = !problem ? wantedLayout : site.array ? BLANK : PLAIN;
    const isResized = areaKey(area) !== areaKey(own);
    // An error may be temporary, so the cells keep their formats.
    const keepsFormats = layout === BLANK && (hasFailed || Boolean(problem) || size(own) === 1);
    let isRemade = false;
    await sizing.give(site, placement, layout, async (isCleared) => {
      if (!keepsFormats && (isResized || old?.signature !== layout.signature))
        await this.#appearance.prepare(own, area, layout, old);
      isRemade = isResized || isCleared || (!isLocked && (await this.#mustBeMadeAnew(site, old)));
      if (isRemade) host.rewritten(site);
      return isRemade;
    });
    if (isRemade) this.#remade(site, own, area);
    if (!hasFailed && !problem && size(own) + size(area) > 2) sizing.following.shows(site, layout, area);
    if (site.array) await this.#inheritance.note(site, area);
    await sizing.markForSavedValues(site, layout);
    await this.#appearance.fit(site, area, layout);
    if (layout.picture) await this.pictures.show(site, layout.picture);
    else await this.pictures.remove(site);
    this.#note(site, keepsFormats && !old?.picture ? (old ?? layout) : layout);
    return true;
  }

  #block(site: Site, problem: string | undefined): void {
    if (problem === this.#blocked.get(site)?.failure?.message) return;
    if (problem) this.#blocked.set(site, failed(CalcError.Ref, problem));
    else this.#blocked.delete(site);
    this.host.blockChanged(site);
  }

  async #mustBeMadeAnew(site: Site, old: Layout | undefined): Promise<boolean> {
    const { array } = site;
    if (!array) return false;
    if (await this.#inheritance.mayInherit(site, array)) return true;
    return old?.signature === UNKNOWN && hasGaps(this.document, array);
  }

  #remade(site: Site, old: Area, area: Area): void {
    this.#inheritance.made(site);
    this.host.restyled(area);
    this.host.restyled(old);
    if (subtract(old, area).length > 0) this.edited();
  }

  /** Takes away what a site that is gone has left, or hands it to the formula that has replaced it. */
  async #clearAfter(site: Site): Promise<void> {
    const { document, catalog } = this;
    const successor = catalog.inCell(site.position).at(-1);
    if (successor?.bare) {
      this.pictures.handOver(site, successor);
      const layout = this.#presented.get(site)?.layout;
      if (layout && !this.#presented.has(successor)) this.#note(successor, layout);
      this.inspectSite(successor);
    }
    await this.pictures.remove(site);
    const area = site.array ?? areaAt(site.position);
    if (area.sheet >= document.names.length) return;
    let empty = [area];
    for (const filled of await document.contents(area, CONTENTS))
      empty = empty.flatMap((part) => subtract(part, filled));
    for (const part of empty) await this.#appearance.restyle(part, []);
  }
}

function arraySizeOf({ array }: Site): string {
  return array ? `${height(array)}x${width(array)}` : "";
}
