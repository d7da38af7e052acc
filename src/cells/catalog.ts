/**
 * Lists the document's *sites* (Python calls in formulas), and decides which need a node of their own in the notebook.
 *
 * Calc does not say which cell is calling, only with which code. Code that only one site has identifies that site, so a
 * lone site always has its own node. Sites with the same code, a *group* of *twins*, share one for as long as they give
 * quick scalars and nothing sets them apart. Otherwise each is given its own node, and a *mark*: a last argument
 * `PY.AT(cell)` that tells where a call comes from.
 */
import { Cell, EVERYTHING, type Source, sharedNames } from "../notebook/cell.ts";
import { addTo, type Dataflow, removeFrom } from "../notebook/dataflow.ts";
import { byPosition, compare, countBefore, type Position } from "../notebook/position.ts";
import { isScalar } from "../notebook/values.ts";
import { type Area, contains, intersection, type Spot } from "../sheet/area.ts";
import { parseFormula } from "../sheet/formulas/formula.ts";
import { boundBy, readBy } from "./code-traits.ts";
import type { Group, Site } from "./site.ts";

/** Calls from outside any cell, such as a conditional format's, see the start-up code and no cell's variables. */
const NOWHERE: Position = { sheet: -1, row: 1, column: 0, index: 0 };
/** The most groups that are kept for code which no site has. */
const MAX_UNPLACED_GROUPS = 2000;

export interface CatalogListener {
  /** The site has been given a node of its own. */
  added(site: Site): void;
  /** The site is gone, or no longer has a node of its own. */
  released(site: Site, gone: boolean): void;
  moved(site: Site): void;
  /**
   * Its cell may show a result that was meant for another site or another position, and Calc will not call it for that.
   */
  doubted(site: Site): void;
  /**
   * The group's lone site has lost its node, and its twins now share one. The lost node may have answered some of their
   * calls. `original` is that site, unless it is gone.
   */
  shared(group: Group, original: Site | undefined): void;
  marksNeeded(): void;
}

export class Catalog {
  /** In the notebook's order. */
  sites: Site[] = [];
  readonly groups = new Map<string, Group>();
  readonly siteOf = new Map<Cell, Site>();
  readonly groupOf = new Map<Cell, Group>();
  /**
   * Sites whose code is computed and that have no mark. Their calls cannot be told from calls from outside any cell.
   */
  readonly computed = new Set<Site>();
  /** The sites that are waiting for a mark. */
  readonly toMark = new Set<Site>();
  /** For the sites in `toMark` whose mark has to name other inputs of Multiple Operations, the expression for those. */
  readonly inputsToName = new Map<Site, string>();
  /** Sites that need a mark, and cannot be given one. */
  readonly unmarkable = new Set<Site>();
  /** The sites that are array formulas. */
  readonly arrays = new Set<Site>();
  /** The sites whose tables are fetched in two parts, for their texts. See `workbook/split-tables.ts`. */
  readonly split = new Set<Site>();
  /** Goes up with every change to the sites or their nodes. */
  revision = 0;
  /** By variable, the groups whose code reads it, and those whose code binds it. */
  readonly #readers = new Map<string, Set<Group>>();
  readonly #binders = new Map<string, Set<Group>>();
  /** The groups that have no site, oldest first. */
  readonly #unplaced = new Set<Group>();
  /** The variables that functions of the start-up code read. Any cell may call those. */
  #readByStartUp = new Set<string>();
  /** The changes to nodes that `#commit` has yet to pass on to the notebook. */
  #added: Cell[] = [];
  #removed: Cell[] = [];
  #moved = false;
  /** For each group, the unmarked site that has lost its node during this change. */
  readonly #lostNode = new Map<Group, Site>();
  /** The groups whose shared node has had twins passed to `markTwins`. */
  readonly #awaitingMarks = new Set<Group>();

  constructor(
    private readonly flow: Dataflow,
    private readonly listener: CatalogListener,
  ) {}

  at(position: Position): Site | undefined {
    const site = this.sites[countBefore(this.sites, position)];
    return site && compare(site.position, position) === 0 ? site : undefined;
  }

  inArea(area: Area): Site[] {
    const from = countBefore(this.sites, { sheet: area.sheet, row: area.top, column: area.left, index: 0 });
    const to = countBefore(this.sites, { sheet: area.sheet, row: area.bottom, column: area.right + 1, index: 0 });
    return this.sites.slice(from, to).filter((site) => contains(area, site.position));
  }

  inCell({ sheet, row, column }: Spot): Site[] {
    return this.inArea({ sheet, top: row, bottom: row, left: column, right: column });
  }

  /** The sites whose results lie in the area, with the spills that reach into it. */
  showingIn(area: Area): Site[] {
    const spills = [...this.arrays].filter((site) => site.array && intersection(site.array, area));
    return [...new Set([...this.inArea(area), ...spills])];
  }

  setArray(site: Site, array: Area | undefined): void {
    site.array = array;
    this.arrays[array ? "add" : "delete"](site);
  }

  /** CalcPy is rewriting the formula of the site's cell, and it keeps the same Python calls. */
  setFormula(site: Site, text: string): void {
    const formula = parseFormula(text);
    for (const each of this.inCell(site.position)) each.formula = formula;
  }

  /**
   * Whether any code may read the variable. The group `besides` counts only if it reads the variable before binding it.
   */
  isRead(name: string, besides: Group): boolean {
    // Any cell may turn out to use the state of a library.
    if (name[0] === "~" || this.#readByStartUp.has(name) || this.#readByStartUp.has(EVERYTHING)) return true;
    // A cell with `from x import *` seems to read what it imports.
    const counts = (reader: Group) =>
      reader !== besides || (!reader.source.analysis.starImport && sharedNames(reader.source, "reads").includes(name));
    const everything = name.includes(":") ? [] : (this.#readers.get(EVERYTHING) ?? []);
    for (const readers of [this.#readers.get(name) ?? [], everything])
      for (const reader of readers) if (counts(reader)) return true;
    return false;
  }

  setStartUp(source: Source | undefined): void {
    this.#readByStartUp = new Set(source ? sharedNames(source, "deferred") : []);
    this.#assignNodes([...this.groups.values()].filter((group) => group.cell && group.sites.length > 0));
    this.#commit();
  }

  /** A run of the group has bound `name`. True if other code reads it. */
  noteBinding(name: string, group: Group): boolean {
    group.alsoBinds.add(name);
    addTo(this.#binders, name, group);
    return this.isRead(name, group);
  }

  /** Adds a group for new code. It has no sites until a scan finds some. */
  add(group: Group): void {
    this.groups.set(group.key, group);
    for (const name of boundBy(group.source)) addTo(this.#binders, name, group);
    this.#unplaced.add(group);
  }

  /** Gives a shared node to a group that is called although it has no known site. */
  serve(group: Group): void {
    this.#assignNodes([group]);
    if (group.sites.length === 0) this.#placeSharedNode(group);
    for (const old of this.#unplaced) {
      if (this.#unplaced.size <= MAX_UNPLACED_GROUPS) break;
      this.#forget(old);
    }
    this.#commit();
  }

  /**
   * Whether `found`, the sites in one band of rows, can be taken without scanning the other bands. That is so if no
   * site can have moved into the band or out of it.
   */
  isLocalChange(band: Area, found: Site[]): boolean {
    const old = this.inArea(band);
    const isNew = (site: Site) => !isSame(this.at(site.position), site);
    const known = (site: Site) => {
      const group = this.groups.get(site.key ?? "");
      return !group || group.sites.length + group.marked.length > 0;
    };
    const positions = new Set(found.map((site) => positionKey(site.position)));
    return old.every((site) => positions.has(positionKey(site.position))) && !found.filter(isNew).some(known);
  }

  /**
   * Takes `found` as the sites of `band`, or of the whole document. Every one with a text must have its group. A site is
   * known by its position, unless it is lone or `moved` says which it was.
   */
  update(found: Site[], band?: Area, moved = new Map<Site, Site | undefined>()): void {
    const old = new Set(band ? this.inArea(band) : this.sites);
    const [touched, displaced] = [new Set<Group>(), new Set<Group | undefined>()];
    const counts = new Map<string | undefined, number>();
    for (const site of found) counts.set(site.key, (counts.get(site.key) ?? 0) + 1);
    const atSamePlace = found.map((site) => this.at(site.position));
    const current = found.map((site, i) => {
      const group = this.groups.get(site.key ?? "");
      const alone = group && !band && counts.get(site.key) === 1 ? [...group.sites, ...group.marked] : [];
      const candidates = moved.has(site)
        ? [moved.get(site)]
        : [atSamePlace[i], alone.length === 1 ? alone[0] : undefined];
      const kept = candidates.find((each) => isSame(each, site));
      if (!kept || !old.delete(kept)) {
        site.group = group;
        displaced.add(group);
        return site;
      }
      const [wasMarked, { args }] = [kept.marked, kept.call];
      if (this.#updateSite(kept, site) || args.join() !== site.call.args.join()) displaced.add(kept.group);
      if (kept.group && wasMarked !== kept.marked) touched.add(kept.group);
      return kept;
    });
    for (const site of old) {
      displaced.add(site.group);
      this.#release(site, true);
    }
    this.#replace(current, band);
    for (const site of current) {
      this.setArray(site, site.array);
      this.split[site.call.split ? "add" : "delete"](site);
      this.computed[site.text === undefined && !site.marked ? "add" : "delete"](site);
      if (this.inputsToName.has(site)) continue;
      if (site.marked) for (const set of [this.toMark, this.unmarkable]) set.delete(site);
      else if (site.call.mark) this.mark(site);
    }
    const changed = [...displaced].filter((group) => group !== undefined);
    const hadTwins = new Set(changed.filter((group) => group.sites.length + group.marked.length > 1));
    const known = changed.filter((group) => group.sites.length + group.marked.length > 0);
    if (displaced.size > 0) this.revision++;
    this.#regroup(new Set([...touched, ...changed]), old, current);
    this.#commit();
    // In one band, nothing has moved.
    for (const group of band ? [] : known) this.#doubtPlaces(group, hadTwins.has(group));
  }

  /** Drops the sites and groups with this code, so that the next scan or call takes it for new. */
  forgetCode(texts: Set<string>): void {
    this.update(this.sites.filter(({ text }) => text === undefined || !texts.has(text)));
    for (const group of this.groups.values()) if (texts.has(group.text)) this.#forget(group);
    this.#commit();
  }

  /** Sheets have been added, removed, moved or renamed. */
  sheetsChanged(): void {
    for (const group of this.groups.values()) this.#doubtPlaces(group, group.marked.length > 1);
  }

  /** A marked site with computed code has been called, and so its code is known. */
  setText(site: Site, text: string, group: Group): void {
    const touched = new Set([group, site.group ?? group]);
    this.#release(site, false);
    Object.assign(site, { text, group });
    this.#regroup(touched, new Set(), [site]);
    this.#commit();
  }

  /** Gives all the group's sites their own nodes, from now on. */
  divide(group: Group): void {
    group.divided = true;
    this.#assignNodes([group]);
    this.#commit();
  }

  /** Asks for the site to be given a PY.AT mark, unless it cannot have one. */
  mark(site: Site): void {
    if (this.unmarkable.has(site)) return;
    this.toMark.add(site);
    this.listener.marksNeeded();
  }

  /** Asks for marks for these twins, which get their own nodes with them. The others of their group go on sharing. */
  markTwins(sites: Site[]): void {
    if (this.toMark.size === 0) this.#awaitingMarks.clear();
    for (const site of sites.filter((each) => !this.unmarkable.has(each))) {
      if (site.group) this.#awaitingMarks.add(site.group);
      this.mark(site);
    }
  }

  /** Whether a call through the group's shared node may come from a twin that is about to get a mark. */
  awaitsMarks(group: Group): boolean {
    if (this.toMark.size === 0) this.#awaitingMarks.clear();
    return this.#awaitingMarks.has(group);
  }

  /** Asks for the site's mark to name these inputs of Multiple Operations. */
  nameInputs(site: Site, expression: string): void {
    if (!site.cell && site.group) this.divide(site.group);
    if (this.unmarkable.has(site)) return;
    this.inputsToName.set(site, expression);
    this.mark(site);
  }

  markComputed(): void {
    for (const site of this.computed) this.mark(site);
  }

  /**
   * The group's code is also called from something that is no site, so its sites need marks to tell their calls apart.
   */
  markAgainstOtherCallers(group: Group): void {
    group.hasOtherCallers = true;
    for (const site of group.sites) if (site.cell) this.mark(site);
  }

  /** Updates the known site `kept` to what a scan has `found`. True if it has moved. */
  #updateSite(kept: Site, found: Site): boolean {
    const moved = compare(kept.position, found.position) !== 0;
    Object.assign(kept, { position: found.position, formula: found.formula, array: found.array });
    if (moved && kept.cell) kept.cell.position = kept.position;
    if (moved) this.listener.moved(kept);
    this.#moved ||= moved;
    return moved;
  }

  #replace(current: Site[], band?: Area): void {
    if (!band) {
      this.sites = current;
      return;
    }
    const start = countBefore(this.sites, { sheet: band.sheet, row: band.top, column: 0, index: 0 });
    const end = countBefore(this.sites, { sheet: band.sheet, row: band.bottom + 1, column: 0, index: 0 });
    if (end - start === current.length) for (const [i, site] of current.entries()) this.sites[start + i] = site;
    else this.sites = this.sites.slice(0, start).concat(current, this.sites.slice(end));
  }

  /**
   * Has the group's sites called again if their results may belong to other positions. Twins are known only by
   * position, and one may just have shifted into another's.
   */
  #doubtPlaces(group: Group, hadTwins: boolean): void {
    const needsPlaces = group.seesAddresses || group.hasReadErrors;
    if (!hadTwins && !needsPlaces) return;
    for (const site of [...group.sites, ...group.marked]) if (site.cell || needsPlaces) this.listener.doubted(site);
  }

  /** Rebuilds the site lists of the `touched` groups, and assigns their nodes anew. */
  #regroup(touched: Set<Group>, gone: Set<Site>, current: Site[]): void {
    const members = new Map([...touched].map((group) => [group, new Set([...group.sites, ...group.marked])]));
    for (const site of current) if (site.group) members.get(site.group)?.add(site);
    for (const [group, sites] of members) {
      const before = group.sites.length + group.marked.length;
      const all = [...sites].filter((site) => !gone.has(site) && site.group === group).sort(byPosition);
      group.sites = all.filter((site) => !site.marked);
      group.marked = all.filter((site) => site.marked);
      for (const name of readBy(group.source)) {
        (all.length > 0 ? addTo : removeFrom)(this.#readers, name, group);
        if (before > 0) continue;
        const binders = name === EVERYTHING ? this.groups.values() : (this.#binders.get(name) ?? []);
        for (const binder of binders) if (binder.cell) touched.add(binder);
      }
      if (all.length > 0) this.#unplaced.delete(group);
      else if (before > 0) this.#forget(group);
    }
    this.#assignNodes([...touched].filter((group) => this.groups.get(group.key) === group));
  }

  /** Decides for each group whether its sites share a node or have their own, and which of them need marks. */
  #assignNodes(groups: Group[]): void {
    for (const group of groups) {
      const { sites, source } = group;
      const bindsForOthers = [...boundBy(source), ...group.alsoBinds].some((name) => this.isRead(name, group));
      if (bindsForOthers && sites.length + group.marked.length === 0) this.markComputed();
      group.divided ||= sites.length > 1 && (bindsForOthers || sites.some(showsTableOrPicture));
      // When its twins have been marked, the last one keeps the node that its result came from.
      const goesOnSharing = group.cell !== undefined && group.marked.length > 0 && !bindsForOthers;
      const own = group.divided || (sites.length === 1 && !goesOnSharing);
      for (const site of group.marked) this.#giveNode(site, group);
      for (const site of sites) {
        if (own) this.#giveNode(site, group);
        else if (site.cell) this.#release(site, false);
        if (own && (sites.length > 1 || group.hasOtherCallers)) this.mark(site);
        // A site with no twin needs no mark. It may have had one for a moment, between the steps of an undo.
        else if (own && site.literal && !site.call.mark && !this.inputsToName.has(site)) this.toMark.delete(site);
      }
      const original = this.#lostNode.get(group);
      if (original && !own && sites.length > 0)
        this.listener.shared(group, sites.includes(original) ? original : undefined);
      if (sites.length > 0 ? own : group.marked.length > 0) this.#dropSharedNode(group);
      else this.#placeSharedNode(group);
    }
  }

  #giveNode(site: Site, group: Group): void {
    if (site.cell) return;
    site.cell = new Cell(site.position, {
      ...group.source,
      argumentCount: site.call.args.length,
      keepsResult: site.givesObject,
    });
    site.cell.fatal = group.problem;
    if (!site.takesFromCalc) site.cell.args = [];
    this.siteOf.set(site.cell, site);
    this.#added.push(site.cell);
    this.listener.added(site);
  }

  #placeSharedNode(group: Group): void {
    const [first, last] = [group.sites[0]?.position ?? NOWHERE, group.sites.at(-1)?.position ?? NOWHERE];
    if (!group.cell) {
      group.cell = new Cell(last, group.source, true);
      this.groupOf.set(group.cell, group);
      this.#added.push(group.cell);
    }
    Object.assign(group.cell, { first, position: last });
    const isProvided = (name: string) => this.flow.exporters(name).length > 0;
    this.#moved ||= group.cell.usesFiles || [...group.cell.used.keys()].some(isProvided);
  }

  #dropSharedNode(group: Group): void {
    if (!group.cell) return;
    this.groupOf.delete(group.cell);
    this.#removed.push(group.cell);
    group.cell = undefined;
  }

  #release(site: Site, gone: boolean): void {
    if (gone)
      for (const set of [this.computed, this.toMark, this.inputsToName, this.unmarkable, this.arrays, this.split])
        set.delete(site);
    if (site.cell) {
      this.siteOf.delete(site.cell);
      this.#removed.push(site.cell);
      if (site.group && !site.marked) this.#lostNode.set(site.group, site);
    }
    site.cell = undefined;
    this.listener.released(site, gone);
  }

  #forget(group: Group): void {
    this.#dropSharedNode(group);
    this.groups.delete(group.key);
    this.#unplaced.delete(group);
    for (const name of [...boundBy(group.source), ...group.alsoBinds]) removeFrom(this.#binders, name, group);
  }

  #commit(): void {
    const [added, removed, moved] = [this.#added, this.#removed, this.#moved];
    [this.#added, this.#removed, this.#moved] = [[], [], false];
    this.#lostNode.clear();
    if (added.length + removed.length === 0 && !moved) return;
    this.revision++;
    const gone = new Set(removed);
    this.flow.update(
      added.filter((cell) => !gone.has(cell)),
      removed,
      moved,
    );
  }
}

function showsTableOrPicture({ bare, cell }: Site): boolean {
  return bare && cell?.outcome !== undefined && !isScalar(cell.outcome);
}

function positionKey({ row, column, index }: Position): string {
  return `${row},${column},${index}`;
}

/** Whether `found` makes the same call as `old`, so that it can keep its node. */
function isSame(old: Site | undefined, found: Site): boolean {
  if (!old || old.givesObject !== found.givesObject || old.takesFromCalc !== found.takesFromCalc) return false;
  if (old.call.args.length !== found.call.args.length) return false;
  if (found.text !== undefined) return old.key === found.key;
  return (
    old.call.code === found.call.code &&
    old.call.asObject === found.call.asObject &&
    old.call.byName === found.call.byName &&
    (old.text === undefined || found.marked)
  );
}
