/**
 * Makes what is built on a table follow its size: references, formula columns, rules, charts, filters and pivot tables.
 *
 * The columns of each table are changed as it is resized. The references to all the tables are then changed in one go,
 * since that takes a scan of the whole document. What Calc records joins the user's undo step. The rest, such as a
 * chart, is *unrecorded*: an undo leaves it as it is, so it is fitted again when the table is found to have another
 * size than it was fitted to.
 */

import type { Site } from "../../cells/site.ts";
import { logFailure } from "../../platform/log.ts";
import {
  type Area,
  areaAt,
  areaName,
  cellName,
  contains,
  corner,
  height,
  intersection,
  type Spot,
  sideBySide,
  spotKey,
  width,
} from "../../sheet/area.ts";
import { CONTENTS, type Document, type Undo } from "../../sheet/document.ts";
import { setFormula } from "../../sheet/entering.ts";
import { repairable } from "../../sheet/repairs.ts";
import { writable, writeFormulas } from "../../sheet/writing.ts";
import { get } from "../../uno/helpers.ts";
import { BLANK, type Layout } from "../layout.ts";
import { obstacle } from "../spills.ts";
import { HEADER } from "../styles.ts";
import { followCharts } from "./charts.ts";
import { Choice, type Columns, type Memory } from "./choice.ts";
import { applyToFormats, applyToValidities, changesOfCoverage, withdraw } from "./coverage.ts";
import { type Extent, extentOf, isSameExtent, lastRow, type Resize } from "./extent.ts";
import { areaAfter, type Beside, cellsOf, type FormulaColumn, findFormulaColumns, refill } from "./formula-columns.ts";
import { type Notes, notesFor, readNotes, writeNotes } from "./notes.ts";
import { followPrintAreas } from "./print-areas.ts";
import { cellsOverParts, followedCells, followedHolders } from "./references.ts";
import { Views, type Warn } from "./views.ts";

export interface FollowingHost {
  /** Formulas in these cells have been entered, changed or cleared. */
  written(cells: Spot[]): Promise<void>;
  warn: Warn;
}

/** How a table is to change, worked out before anything is changed. */
export interface Plan extends Beside {
  site: Site;
  resize: Resize;
  notes: Notes;
  columns: Columns;
  /** It gets other cells, or has another extent than the one in its notes. */
  isChange: boolean;
}

/** A table whose references have yet to follow. */
interface Unfinished {
  plan: Plan;
  undo: Undo;
  recorded?: Choice;
  unrecorded: Choice;
}

export class Following {
  readonly views: Views;
  /**
   * The notes that unrecorded things, such as charts, were last fitted to. They are kept by site, since a formula may
   * move, and by cell, since a formula may be replaced.
   */
  readonly #fitted = { bySite: new WeakMap<Site, Notes>(), byCell: new Map<string, Notes>() };
  #loaded = new WeakSet<Site>();
  readonly #results = new WeakMap<Site, Layout>();
  #unfinished: Unfinished[] = [];
  #newResults: Area[] = [];

  constructor(
    private readonly document: Document,
    private readonly host: FollowingHost,
  ) {
    this.views = new Views(document, host.warn);
  }

  /** These are the sites that the document was opened with. */
  loaded(sites: Site[]): void {
    this.#loaded = new WeakSet(sites);
  }

  /** Works out how the table is to change. The site is a spill, or is about to be one. */
  async plan(site: Site, layout: Layout): Promise<Plan> {
    const { document } = this;
    const table = site.array ?? areaAt(site.position);
    const known = await readNotes(document, site.position);
    const notes = known ?? notesFor(await this.#extentAsFound(site, layout));
    const resize = {
      corner: corner(table),
      from: notes,
      to: extentOf(layout.shape ?? (layout === BLANK ? "text" : "number"), notes),
      hasNewCode: !this.knows(site) && !this.#loaded.has(site),
    };
    const isResized = height(table) !== layout.rows || width(table) !== layout.columns;
    const isChange = isResized || !isSameExtent(resize.from, resize.to);
    // A formula beside a cell that has never been a table does not belong to it.
    const mayHaveColumns = isChange && (known || site.array);
    const beside = mayHaveColumns
      ? await this.#findBeside(site, resize, table, notes)
      : { formulaColumns: [], others: [] };
    // An undo brings back notes that may be older than a formula column.
    const noted = (key: "formulaColumns" | "lateColumns") =>
      [...new Set([...notes[key], ...(this.#fittedOf(site)?.[key] ?? [])])].map((offset) => table.left + offset);
    const filled = isChange ? columnsOf(beside.formulaColumns) : noted("formulaColumns");
    const late = isChange
      ? columnsOf(beside.formulaColumns.filter((each) => each.skipsFirstRow))
      : noted("lateColumns");
    const columns = { all: [...(await this.#ownColumns(table, notes, isChange)), ...filled], late };
    return { site, resize, notes, columns, isChange, ...beside };
  }

  /** Why the table cannot take the cells `wanted` by this plan: some formula has no room to follow, or is locked. */
  async obstacle(plan: Plan, wanted: Area): Promise<string | undefined> {
    const { document } = this;
    const { formulaColumns, resize, columns, notes, isChange } = plan;
    for (const column of formulaColumns) {
      const area = areaAfter(column, resize);
      // A column moves up as the table loses a header, into cells that are empty now but that a wider table takes.
      if (intersection(area, wanted))
        return `The result needs ${areaName(wanted)}, but the formula in ${cellName(corner(column.area))} has to stay beside its rows, and is in the way`;
      const problem = await obstacle(document, area, column.area, "The formula beside it");
      if (problem) return problem;
    }
    if (!isChange || !(await document.protection.hasAnyPassword())) return undefined;
    const cells = await followedCells(document, [new Choice(resize, columns, notes)], []);
    const open = new Set(await writable(document, cells));
    const locked = cells.find((cell) => !open.has(cell));
    return (
      locked &&
      `The array formula in ${document.label(locked)} has to follow the table's size, but a password locks it. Unlock it, or unprotect its sheet`
    );
  }

  /** `resizeTable` gives the table its new cells. It is told whether the array has been taken away for that. */
  async carryOut(plan: Plan, undo: Undo, resizeTable: (isCleared: boolean) => Promise<void>): Promise<void> {
    const { document } = this;
    const { site, resize, notes, columns, isChange } = plan;
    const fitted = this.#fittedOf(site) ?? notes;
    const memory = united(notes, fitted);
    const unrecorded = new Choice({ ...resize, from: fitted }, columns, memory);
    const recorded = isChange ? new Choice(resize, columns, memory) : undefined;
    if (recorded) await document.edit(undo, () => this.#resizeColumns(plan, recorded, resizeTable));
    else await resizeTable(false);
    if (recorded || !isSameExtent(fitted, resize.to)) this.#unfinished.push({ plan, undo, recorded, unrecorded });
    else this.#noteFitted(site, { ...notes, ...memory });
  }

  /** Whether the site has been a table since the document was opened. */
  knows(site: Site): boolean {
    return this.#fitted.bySite.has(site);
  }

  /** The site shows this result in these cells. */
  shows(site: Site, layout: Layout, area: Area): void {
    if (this.#results.get(site) !== layout) this.#newResults.push(area);
    this.#results.set(site, layout);
  }

  /** Makes references, charts and filters follow. Call it after all the tables have been given their cells. */
  async finish(): Promise<void> {
    const [tables, results] = [this.#unfinished.splice(0), this.#newResults.splice(0)];
    if (tables.length > 0) await this.#followReferences(tables);
    await this.views.noteResults(results);
  }

  /** An array over a part of the table is no formula column, even when the table has shrunk to that part. */
  async #findBeside(site: Site, resize: Resize, table: Area, notes: Notes): Promise<Beside> {
    const { document } = this;
    const beside = await findFormulaColumns(document, resize, table, notes);
    const memory = united(notes, this.#fittedOf(site) ?? notes);
    const newArrays = beside.formulaColumns.filter(
      ({ isArray, area }) => isArray && !notes.formulaColumns.includes(area.left - table.left),
    );
    if (newArrays.length === 0 || memory.parts.length === 0) return beside;
    const all = [...(await this.#ownColumns(table, notes, true)), ...columnsOf(beside.formulaColumns)];
    const cells = await cellsOverParts(document, new Choice(resize, { all, late: [] }, memory));
    const staying = newArrays.filter(({ area }) => cells.some((cell) => contains(area, cell)));
    return findFormulaColumns(document, resize, table, notes, columnsOf(staying));
  }

  async #resizeColumns(plan: Plan, choice: Choice, resizeTable: (isCleared: boolean) => Promise<void>): Promise<void> {
    const { document } = this;
    const { site, resize, formulaColumns } = plan;
    const coverage = await changesOfCoverage(document, choice);
    const changesFormats = coverage.ofFormats.length > 0;
    const resizeAll = async () => {
      if (changesFormats) {
        await setFormula(document, site.position, "", site.array);
        for (const { area, isArray } of formulaColumns) if (isArray) await setFormula(document, corner(area), "", area);
        await applyToFormats(document, coverage, blocksOf(plan));
      }
      await applyToValidities(document, coverage);
      await resizeTable(changesFormats);
      for (const column of formulaColumns) await refill(document, column, resize);
    };
    await repairable(document, { formula: site.formula.text, spot: site.position }, resizeAll);
  }

  async #followReferences(tables: Unfinished[]): Promise<void> {
    const { document } = this;
    const recorded = tables.flatMap((table) => table.recorded ?? []);
    const unrecorded = tables.map((table) => table.unrecorded);
    const undo = tables.some((table) => table.recorded && table.undo === "user") ? "user" : "none";
    const refilled = tables.flatMap(({ plan }) => plan.formulaColumns.map((column) => areaAfter(column, plan.resize)));
    const cells = recorded.length > 0 ? await followedCells(document, recorded, refilled) : [];
    const namesAndRules = await followedHolders(document, recorded, ["name", "validity rule"]);
    await document.edit(undo, async () => {
      await writeFormulas(document, cells);
      for (const [holder, formula] of namesAndRules) await holder.write(formula).catch(logFailure);
      for (const { resize } of recorded) await followPrintAreas(document, resize);
    });
    await document.edit("none", () => this.#followUnrecorded(tables, unrecorded));
    await this.views.follow(unrecorded);
    for (const table of tables) {
      const notes = notesAfter(table);
      this.#noteFitted(table.plan.site, notes);
      if (table.recorded) await document.edit(undo, () => writeNotes(document, table.plan.resize.corner, notes));
    }
    if (cells.length + refilled.length > 0) await this.host.written([...cells, ...refilled.flatMap(cellsOf)]);
  }

  async #followUnrecorded(tables: Unfinished[], choices: Choice[]): Promise<void> {
    const { document } = this;
    for (const { recorded, unrecorded } of tables)
      if (!recorded) await withdraw(document, await changesOfCoverage(document, unrecorded));
    for (const [holder, formula] of await followedHolders(document, choices, ["conditional format"]))
      await holder.write(formula);
    await followCharts(document, choices);
  }

  /** The present extent of a table with no notes: one from an older file, or a cell that has not spilled yet. */
  async #extentAsFound(site: Site, { shape }: Layout): Promise<Extent> {
    const { array } = site;
    if (!array) return extentOf("number");
    const isHeader = async () =>
      (await get<string>(await this.document.cell(corner(array)), "CellStyle")).startsWith(HEADER);
    const like =
      this.#fittedOf(site) ??
      (shape ? extentOf(shape) : { ...extentOf("number"), headerRows: Number(await isHeader()) });
    const rows = Math.max(height(array) - like.headerRows, 0);
    const { headerRows, isHeaderImplied, labelColumns } = like;
    return { headerRows, isHeaderImplied, labelColumns, rows, columns: width(array) };
  }

  /** The table's columns, with those that it had when it was wider, for as long as they stay empty. */
  async #ownColumns(table: Area, notes: Notes, checksCells: boolean): Promise<number[]> {
    const { document } = this;
    const right = Math.min(table.left + notes.widest - 1, document.extent.right);
    const vacated = {
      ...table,
      left: table.right + 1,
      right,
      bottom: Math.min(table.top + lastRow(notes), document.extent.bottom),
    };
    const filled = checksCells && right > table.right ? await document.contents(vacated, CONTENTS) : [];
    const all = Array.from({ length: Math.max(right, table.right) - table.left + 1 }, (_, i) => table.left + i);
    return all.filter((column) => !filled.some((area) => area.left <= column && column <= area.right));
  }

  #fittedOf(site: Site): Notes | undefined {
    return this.#fitted.bySite.get(site) ?? this.#fitted.byCell.get(spotKey(site.position));
  }

  #noteFitted(site: Site, notes: Notes): void {
    this.#fitted.bySite.set(site, notes);
    this.#fitted.byCell.set(spotKey(site.position), notes);
  }
}

function columnsOf(formulaColumns: FormulaColumn[]): number[] {
  return formulaColumns.flatMap(({ area }) => Array.from({ length: width(area) }, (_, i) => area.left + i));
}

function united(...memories: Memory[]): Memory {
  const all = (key: keyof Memory) => [...new Set(memories.flatMap((memory) => memory[key]))];
  return { parts: all("parts"), cells: all("cells") };
}

function notesAfter({ plan, recorded, unrecorded }: Unfinished): Notes {
  const { resize, notes, others } = plan;
  const { corner: first, to } = resize;
  // After an undo the notes are kept. The ranges that Calc has restored would wrongly be remembered as parts.
  if (!recorded) return notes;
  const offsets = (columns: number[]) => columns.map((column) => column - first.column);
  return {
    ...to,
    ...united(recorded.memory, unrecorded.memory),
    widest: Math.max(notes.widest, to.columns),
    formulaColumns: offsets(columnsOf(plan.formulaColumns)),
    lateColumns: offsets(plan.columns.late),
    otherColumns: to.rows <= 1 ? offsets(others) : [],
  };
}

/** The table's columns, as far down as it goes before or after, with those that adjoin in one area. */
function blocksOf({ resize: { corner: first, from, to }, columns }: Plan): Area[] {
  const bottom = first.row + Math.max(lastRow(from), lastRow(to));
  return sideBySide(columns.all.map((left) => ({ sheet: first.sheet, top: first.row, bottom, left, right: left })));
}
