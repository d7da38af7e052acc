/**
 * Keeps the catalog of Python calls in step with the formulas of the document, by scanning them.
 *
 * The sheets are cut into *bands* of rows, each with a listener, so that after the entry of one cell only its band has
 * to be scanned. A document with such listeners is *watched closely*.
 */
import type { Analysis } from "../notebook/protocol.ts";
import { asOutcome, CalcError, CellError, type Outcome } from "../notebook/values.ts";
import { type Area, areaAt, contains, intersection, type Spot } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { callsPython, parseFormula } from "../sheet/formulas/formula.ts";
import { Bands, cutIntoBands } from "../sheet/notifications/bands.ts";
import { hasMoved, type Watch } from "../sheet/notifications/watch.ts";
import { type FormulaCell, type Scan, scanDocument, scanFormulas } from "../sheet/scan.ts";
import type { Catalog } from "./catalog.ts";
import { needsPlace } from "./code-traits.ts";
import { movedTwins, type ReadArguments } from "./moved-twins.ts";
import { Group, groupKey, type Site } from "./site.ts";
import { sitesOf } from "./sites.ts";
import type { Snippets } from "./snippets.ts";

/** The API spells MULTIPLE.OPERATIONS so. */
const OPERATION = /\bTABLE\(/;
const SLOW_SCAN_MS = 10;
/** One scan of everything is quicker than scans of this many bands. */
const MANY_BANDS = 20;
/** A document with more bands, beyond one for each sheet, is watched closely only if its Python cells need that. */
const FEW_BANDS = 8;

export interface ScanListener {
  /** A scan has come across this formula, with Python or without. `undefined` comes before a scan of everything. */
  formulaSeen(formula: string | undefined): void;
  /** These are the sites that a scan has found. */
  found(sites: Site[]): void;
  /** Cells there may have changed or become due. With no area, anywhere. */
  touched(area?: Area): void;
  sheetsChanged(): void;
}

export interface InventoryHost extends ScanListener {
  analyse(codes: string[]): Promise<Analysis[]>;
  readArguments: ReadArguments;
  /**
   * Gives a function that tells why some code must not run in this document, if it must not. It is good for one batch
   * of codes. `isInCell`: a formula has the code as a constant.
   */
  gate(): (text: string, isInCell: boolean) => Promise<string | undefined>;
  /** Calc has notified a band. */
  notified(): Promise<void>;
  watching(closely: boolean): Promise<void>;
}

type Wanted = { text: string; asObject: boolean; argumentCount: number; isInCell?: boolean };

export class Inventory {
  /** The cells of Multiple Operations. It becomes another array when they change. */
  operations: FormulaCell[] = [];
  readonly #bands: Bands;
  #closelyWanted = false;
  #lastEdited?: Watch;
  /** How many bands have been scanned since the last edit. */
  #bandsScanned = 0;
  /** The names of the sheets, as the last scan found them. */
  #names: string[] = [];
  #scenarios = new Set<number>();
  #checkedRevision = -1;
  readonly #wanted = {
    test: (formula: string) => {
      this.host.formulaSeen(formula);
      return callsPython(formula) || OPERATION.test(formula);
    },
  };

  constructor(
    private readonly document: Document,
    private readonly snippets: Snippets,
    private readonly catalog: Catalog,
    private readonly host: InventoryHost,
  ) {
    this.#bands = new Bands(document, () => host.notified());
  }

  /**
   * Whether the bands have listeners. If not, no Python cell depends on anything but its arguments. Calc then keeps
   * them right by itself, and the catalog may lag behind.
   */
  get isWatchedClosely(): boolean {
    return this.#bands.count > 0;
  }

  get needsWatching(): boolean {
    return !this.isWatchedClosely && this.#mustWatchClosely();
  }

  /** Asks for the catalog to be kept current, as a spill needs. It takes effect at the next scan. */
  watchClosely(): void {
    this.#closelyWanted = true;
  }

  isScenario(sheet: number): boolean {
    return this.#scenarios.has(sheet);
  }

  /** Whether a cell has been entered outside all bands, where no listener reports it. */
  isOutgrown(): Promise<boolean> {
    return this.#bands.areOutgrown();
  }

  /** Starts counting scanned bands anew. Call it at each edit, and when Calc has sent all its notifications. */
  entered(): void {
    this.#bandsScanned = 0;
    this.#bands.foreseen.clear();
  }

  /** A hard recalculation may change any value, but no formula, so the bands that it notifies need no scan. */
  recalculated(): void {
    this.#bands.foreseeAll();
    this.host.touched();
  }

  /** Reads every formula. With `rewatch`, the bands are cut and watched anew, as they must be once cells have moved. */
  async rescan(rewatch = false): Promise<void> {
    const { document, catalog, host } = this;
    host.formulaSeen(undefined);
    if (rewatch) document.forgetSheets();
    const scan = await scanDocument(document, this.#wanted);
    const [sheetsChanged, isFirst] = [this.#names !== document.names, this.#names.length === 0];
    this.#names = document.names;
    if (sheetsChanged) await this.#findScenarios();
    this.#noteOperations(scan);
    const all = await sitesOf(document, scan.cells);
    await this.#take(all.filter((site) => !this.isScenario(site.position.sheet)));
    for (const site of all) {
      const group = this.isScenario(site.position.sheet) && catalog.groups.get(site.key ?? "");
      if (group) catalog.markAgainstOtherCallers(group);
    }
    if (sheetsChanged && !isFirst) {
      catalog.sheetsChanged();
      host.sheetsChanged();
    }
    if (rewatch || sheetsChanged || this.needsWatching) await this.#rewatch(scan);
  }

  /** Scans the bands that Calc has notified. True if there were any. */
  async scanNotified(): Promise<boolean> {
    const { notified } = this.#bands;
    const any = notified.size > 0 || this.needsWatching;
    if (this.needsWatching) await this.rescan(true);
    for (const band of notified) {
      const many = this.#bandsScanned++ + notified.size > Math.max(MANY_BANDS, this.#bands.count / 4);
      notified.delete(band);
      if (!many && (await this.#rescanBand(band))) this.host.touched(band.area);
      else await this.rescan(true);
    }
    return any;
  }

  /**
   * Scans everything if sheets have been added, removed, moved or renamed. A call can come before Calc reports that.
   */
  async syncSheets(): Promise<void> {
    await this.document.refreshSheets();
    if (this.#names !== this.document.names) await this.rescan();
  }

  /** The sites in the cell, as its formula is now. */
  async sitesIn(cell: FormulaCell): Promise<Site[]> {
    if (this.catalog.inCell(cell)[0]?.formula.text !== cell.formula) await this.rescan();
    return this.catalog.inCell(cell);
  }

  /**
   * Scans for a new site of the group, since Calc calls a new formula before it reports the edit. The band of the last
   * edit and that of the cursor are tried first.
   */
  async find(group: Group): Promise<void> {
    const cursor = this.isWatchedClosely && (await this.#cursor());
    const likely = new Set([this.#lastEdited, cursor && this.#bands.around(cursor)]);
    const before = group.sites.length + group.marked.length;
    for (const band of this.#bands.notified.size === 0 ? likely : []) {
      if (band && (await this.#rescanBand(band)) && group.sites.length + group.marked.length > before) return;
    }
    await this.rescan();
  }

  /** Scans everything if the catalog lacks a Python formula where a fill or a paste puts copies of the site. */
  async findCopiesOf(site: Site): Promise<void> {
    const { document, catalog } = this;
    await this.syncSheets();
    const { sheet, row, column } = site.position;
    const around = { sheet, top: row - 1, bottom: row + 1, left: column - 1, right: column + 1 };
    const selected = await this.#cursor();
    for (const area of [intersection(around, { ...document.extent, sheet }), selected && areaAt(selected)]) {
      if (!area || area.sheet >= document.names.length) continue;
      const rows = await (await document.range(area)).as("sheet.XCellRangeFormula").getFormulaArray();
      const isUnknown = (formula: string, down: number, across: number) =>
        formula[0] === "=" &&
        callsPython(formula) &&
        catalog.inCell({ sheet: area.sheet, row: area.top + down, column: area.left + across })[0]?.formula.text !==
          formula;
      if (rows.some((cells, down) => cells.some((formula, across) => isUnknown(formula, down, across))))
        return this.rescan();
    }
  }

  /** Scans for a formula that the user may just have typed, and that Calc has yet to report. */
  async scanAtCursor(): Promise<void> {
    if (!this.isWatchedClosely) return;
    const cursor = await this.#cursor();
    const band = cursor && this.#bands.around(cursor);
    if (!band || !(await this.#rescanBand(band))) await this.rescan();
  }

  /**
   * Whether any formula has code that the catalog lacks, which may bind a name that others use. With filled columns,
   * this is much quicker than a full scan.
   */
  async hasUnknownCode(): Promise<boolean> {
    const isUnknown = (formula: string) =>
      parseFormula(formula).calls.some(
        ({ text, asObject, args }) =>
          text !== undefined && !this.catalog.groups.has(groupKey(text, asObject, args.length)),
      );
    const wanted = { test: (formula: string) => callsPython(formula) && isUnknown(formula) };
    return (await scanDocument(this.document, wanted)).cells.length > 0;
  }

  /** The group of a call, which is made if its code is new. */
  async learn(wanted: Wanted): Promise<Group> {
    await this.#addGroups([wanted]);
    return this.catalog.groups.get(groupKey(wanted.text, wanted.asObject, wanted.argumentCount)) as Group;
  }

  stop(): Promise<void> {
    return this.#bands.replace([]);
  }

  /** The first cell of the selection. */
  async #cursor(): Promise<Spot | undefined> {
    const selection = await this.document.model.as("frame.XModel").getCurrentSelection();
    const address = await (await selection?.query("sheet.XCellRangeAddressable"))?.getRangeAddress();
    return address && { sheet: address.Sheet, row: address.StartRow, column: address.StartColumn };
  }

  async #findScenarios(): Promise<void> {
    this.#scenarios = new Set();
    for (const sheet of this.#names.keys()) if (await this.document.isScenario(sheet)) this.#scenarios.add(sheet);
  }

  /** Scans one band. False if that is not enough, and the whole document has to be scanned. */
  async #rescanBand(band: Watch): Promise<boolean> {
    const { document, catalog } = this;
    if (!this.#bands.has(band) || this.isScenario(band.area.sheet) || (await hasMoved(band))) return false;
    const started = performance.now();
    const scan = await scanFormulas(document, band.area, this.#wanted, band.range);
    if (performance.now() - started > SLOW_SCAN_MS && (await this.#bands.isOverfull(band.area))) return false;
    if (this.#bands.isCrowded(scan)) return false;
    const found = await sitesOf(document, scan.cells);
    await this.#addGroupsOf(found);
    if (!catalog.isLocalChange(band.area, found)) return false;
    const revision = catalog.revision;
    this.#noteOperations(scan, band.area);
    await this.#take(found, band.area);
    if (revision !== catalog.revision) this.#lastEdited = band;
    return true;
  }

  #noteOperations({ cells }: Scan, band?: Area): void {
    const found = cells.filter(({ formula }) => OPERATION.test(formula));
    const others = band ? this.operations.filter((cell) => !contains(band, cell)) : [];
    if (found.length > 0 || others.length < this.operations.length) this.operations = [...others, ...found];
  }

  async #take(found: Site[], band?: Area): Promise<void> {
    const { catalog } = this;
    await this.#addGroupsOf(found);
    catalog.update(found, band, band ? undefined : await movedTwins(catalog.groups, found, this.host.readArguments));
    const sites = band ? catalog.inArea(band) : catalog.sites;
    for (const { text, literal } of sites) if (text !== undefined && literal) this.snippets.noteUse(text, true);
    this.host.found(sites);
  }

  async #rewatch(scan: Scan): Promise<void> {
    const areas = await cutIntoBands(this.document, scan);
    const closely = this.#mustWatchClosely() || areas.length < this.#names.length + FEW_BANDS;
    await this.#bands.replace(closely ? areas : []);
    this.#bandsScanned = 0;
    await this.host.watching(closely);
    this.host.touched();
  }

  #mustWatchClosely(): boolean {
    const { catalog } = this;
    if (this.#closelyWanted || catalog.siteOf.size > 0 || catalog.toMark.size > 0) return true;
    if (this.#checkedRevision === catalog.revision) return false;
    this.#checkedRevision = catalog.revision;
    this.#closelyWanted = [...catalog.groups.values()].some(
      ({ sites, source }) => sites.length > 0 && needsPlace(source),
    );
    return this.#closelyWanted;
  }

  #addGroupsOf(sites: Site[]): Promise<void> {
    return this.#addGroups(
      sites.flatMap(({ text, call }) =>
        text === undefined
          ? []
          : { text, asObject: call.asObject, argumentCount: call.args.length, isInCell: call.text !== undefined },
      ),
    );
  }

  async #addGroups(wanted: Wanted[]): Promise<void> {
    const { catalog, host } = this;
    const refusalOf = host.gate();
    const missing = new Map<string, Wanted & { code: string; problem?: Outcome }>();
    for (const each of wanted) {
      const key = groupKey(each.text, each.asObject, each.argumentCount);
      if (catalog.groups.has(key) || missing.has(key)) continue;
      try {
        const refusal = await refusalOf(each.text, Boolean(each.isInCell));
        if (refusal) throw new CellError(CalcError.NotAvailable, refusal);
        missing.set(key, { ...each, code: await this.snippets.code(each.text) });
      } catch (error) {
        missing.set(key, { ...each, code: "", problem: asOutcome(error) });
      }
    }
    if (missing.size === 0) return;
    const analyses = await host.analyse([...missing.values()].map(({ code }) => code));
    for (const [i, [key, { code, asObject, argumentCount, problem }]] of [...missing].entries()) {
      const source = { code, asObject, argumentCount, analysis: analyses[i] as Analysis };
      if (!catalog.groups.has(key)) catalog.add(new Group(key, source, problem));
    }
  }
}
