/** A spreadsheet document through UNO, in the terms that the rest of the engine uses. */
import type * as uno from "libreoffice-unotypes";
import { sheet_CellFlags, sheet_FormulaResult } from "libreoffice-unotypes";
import { byIndex, type Context, createIn, get, items, set, toRecord, type UnoObject } from "../uno/helpers.ts";
import {
  type Area,
  areaAt,
  cellName,
  fromAddress,
  intersection,
  LAST_COLUMN,
  quoteSheet,
  type Spot,
  subtract,
  toAddress,
} from "./area.ts";
import { isEntryTitle } from "./notifications/undo-titles.ts";
import { Protection } from "./protection.ts";
import { repairable } from "./repairs.ts";
import { UndoGuard } from "./undo-guard.ts";

const { VALUE, DATETIME, STRING, FORMULA } = sheet_CellFlags;
/** All that makes a cell not empty. */
export const CONTENTS = VALUE | DATETIME | STRING | FORMULA;

/** What the engine knows of the office that it serves. */
export interface Host {
  context: Context;
  /** The command line has none. */
  loader?: uno.org_calcpy_XLoader;
  headless: boolean;
  officePython?: string;
  kernelFolder: string;
  /** Runs `task` on LibreOffice's main thread, between two things that the user does. */
  later(task: () => Promise<unknown>): void;
}

/** `user`: one Ctrl+Z undoes it with the user's last action. `none`: it is derived, and changes nothing to undo. */
export type Undo = "user" | "none";

export class Document {
  names: string[] = [];
  /** Each sheet's whole area: the size of a sheet is a setting. */
  extent: Omit<Area, "sheet"> = { top: 0, left: 0, bottom: 0, right: LAST_COLUMN };
  #sheets = new Map<number, UnoObject>();
  #unrecorded = false;
  #edits = 0;
  /** Counts CalcPy's own edits. */
  ownEdits = 0;
  #container?: UnoObject;
  #undo?: uno.document_XUndoManager;
  readonly protection: Protection = new Protection(this);
  readonly #undoGuard = new UndoGuard((task) => this.host.later(task));

  constructor(
    readonly host: Host,
    readonly model: UnoObject,
  ) {}

  /** `names` becomes another array if sheets were added, removed, moved or renamed. */
  async refreshSheets(): Promise<void> {
    const names = await (await this.#allSheets()).as("container.XNameAccess").getElementNames();
    if (names.length === this.names.length && names.every((name, i) => name === this.names[i])) return;
    this.names = names;
    this.#sheets.clear();
    if (names.length > 0) this.extent = await areaOf(await this.sheet(0));
  }

  /** An edit may have put another sheet in the place of one, under the same name. */
  forgetSheets(): void {
    this.#sheets.clear();
  }

  /** Not for reaching cells: once some have been deleted, the object may count from another corner than A1. */
  async sheet(index: number): Promise<UnoObject> {
    let sheet = this.#sheets.get(index);
    if (!sheet) {
      sheet = await byIndex(await this.#allSheets(), index);
      this.#sheets.set(index, sheet);
    }
    return sheet;
  }

  wholeSheets(): Area[] {
    return this.names.map((_, sheet) => ({ ...this.extent, sheet }));
  }

  async range({ sheet, top, left, bottom, right }: Area): Promise<uno.table_XCellRange> {
    if (this.#unrecorded) await this.#lockUndoAgain();
    return (await this.#allSheets())
      .as("sheet.XCellRangesAccess")
      .getCellRangeByPosition(left, top, right, bottom, sheet);
  }

  /** Objects for many areas, which move with their cells. One for each sheet, as their queries mix up sheets. */
  async ranges(areas: Area[]): Promise<UnoObject[]> {
    const objects: UnoObject[] = [];
    for (const sheet of new Set(areas.map((area) => area.sheet)))
      objects.push(await this.rangeOf(areas.filter((area) => area.sheet === sheet)));
    return objects;
  }

  /** One object for areas that lie on one sheet, or are the same on each. */
  async rangeOf(areas: Area[]): Promise<UnoObject> {
    if (this.#unrecorded) await this.#lockUndoAgain();
    const ranges = await createIn(this.model, "sheet.SheetCellRanges");
    await ranges.as("sheet.XSheetCellRangeContainer").addRangeAddresses(areas.map(toAddress), false);
    return ranges;
  }

  async cell({ sheet, row, column }: Spot): Promise<uno.table_XCell> {
    if (this.#unrecorded) await this.#lockUndoAgain();
    return (await this.#allSheets()).as("sheet.XCellRangesAccess").getCellByPosition(column, row, sheet);
  }

  label(spot: Spot): string {
    return `${quoteSheet(this.names[spot.sheet] ?? "")}.${cellName(spot)}`;
  }

  /** Calc calculates a cell only when something looks at it. This looks at all in `area`, and gives those in error. */
  async calculate(area: Area | UnoObject): Promise<Area[]> {
    const range = "sheet" in area ? await this.range(area) : area;
    return areasOf(await range.as("sheet.XCellRangesQuery").queryFormulaCells(sheet_FormulaResult.ERROR));
  }

  /** `flags` are `CellFlags`. Asked about columns that were never used, LibreOffice 7.4 answers with another's cells. */
  async contents(area: Area, flags: number, range?: UnoObject): Promise<Area[]> {
    const query = (range ?? (await this.range(area))).as("sheet.XCellRangesQuery");
    return (await areasOf(await query.queryContentCells(flags))).flatMap((found) => intersection(found, area) ?? []);
  }

  /** The parts of the area, each with all the cells that have one set of attributes. */
  async formatRanges(area: Area): Promise<UnoObject[]> {
    return items(
      await (await this.range(area)).as("sheet.XUniqueCellFormatRangesSupplier").getUniqueCellFormatRanges(),
    );
  }

  /** The array formula that the cell is part of, or the cell alone. */
  async arrayAround(spot: Spot): Promise<Area> {
    const cursor = await this.#cursor(areaAt(spot));
    await cursor.collapseToCurrentArray();
    return areaOf(cursor);
  }

  /** The block of filled cells that the area touches. */
  async regionAround(area: Area): Promise<Area> {
    const cursor = await this.#cursor(area);
    await cursor.collapseToCurrentRegion();
    return areaOf(cursor);
  }

  async mergedAround(spot: Spot): Promise<Area> {
    const cursor = await this.#cursor(areaAt(spot));
    await cursor.collapseToMergedArea();
    return areaOf(cursor);
  }

  /** Calc remembers it until it has told of an edit, so only as far as `within` goes is it sure to hold every cell. */
  async usedArea(sheet: number, within?: Area): Promise<Area> {
    const cursor = await this.#cursor(areaAt({ sheet, row: 0, column: 0 }));
    await cursor.as("sheet.XUsedAreaCursor").gotoEndOfUsedArea(true);
    const used = await areaOf(cursor);
    for (const rest of within ? subtract(within, used) : []) {
      for (const { bottom, right } of await this.contents(rest, CONTENTS))
        [used.bottom, used.right] = [Math.max(used.bottom, bottom), Math.max(used.right, right)];
    }
    return used;
  }

  async isProtected(sheet: number): Promise<boolean> {
    return (await this.sheet(sheet)).as("util.XProtectable").isProtected();
  }

  async refuseUnlessEditable(places: { sheet: number }[]): Promise<void> {
    if ((await this.model.as("frame.XStorable").isReadonly()) && !(await get(this.model, CHANGE_READ_ONLY)))
      throw new Error("The document is read-only.");
    for (const sheet of new Set(places.map((place) => place.sheet)))
      if (await this.isProtected(sheet)) throw new Error("The sheet is protected.");
  }

  /** A scenario is a hidden sheet with a copy of some cells, formulas included. */
  async isScenario(sheet: number): Promise<boolean> {
    return sheet > 0 && (await this.sheet(sheet)).as("sheet.XScenario").getIsScenario();
  }

  /** A macro has locked it, and Calc tells the document's listeners of no edit until that ends. */
  async isLocked(): Promise<boolean> {
    const { model } = this;
    return (
      (await model.as("frame.XModel").hasControllersLocked()) || model.as("document.XActionLockable").isActionLocked()
    );
  }

  /** Keeps Calc from calculating the cells in view after each change. */
  async withoutPainting(change: () => Promise<void>): Promise<void> {
    const lock = this.model.as("document.XActionLockable");
    await repairable(this, { painting: true }, async () => {
      await lock.addActionLock();
      await change().finally(() => lock.removeActionLock());
    });
  }

  /** Switches it, and back after `work`. To Calc each is an edit: it makes formulas such as OFFSET and RAND due. */
  withAutoCalculate(on: boolean, work: () => Promise<void>): Promise<void> {
    const turn = (to: boolean) =>
      this.edit("none", () => this.model.as("sheet.XCalculatable").enableAutomaticCalculation(to));
    return repairable(this, { automatic: !on }, async () => {
      await turn(on);
      await work().finally(() => turn(!on));
    });
  }

  calculatesAutomatically(): Promise<boolean> {
    return this.model.as("sheet.XCalculatable").isAutomaticCalculationEnabled();
  }

  async loadArguments(): Promise<Record<string, unknown>> {
    return toRecord(await this.model.as("frame.XModel").getArgs());
  }

  /** Whether its file is a zipped ODF one, the only kind that has a Scripts folder. */
  async isPackage(): Promise<boolean> {
    return /^calc8/.test(String((await this.loadArguments()).FilterName));
  }

  /** Whether the format of its file has formulas and stored code. */
  async formatKeepsCode(): Promise<boolean> {
    return /^calc8|Flat XML|Excel (97|2007)|Office Open XML/.test(String((await this.loadArguments()).FilterName));
  }

  async hasPassword(): Promise<boolean> {
    const { EncryptionData, Password } = await this.loadArguments();
    return Boolean(EncryptionData || Password);
  }

  /** The URL of its file, which is known during loading too; empty if it has none. */
  location(): Promise<string> {
    return this.model.as("frame.XStorable").getLocation();
  }

  controller(): Promise<uno.frame_XController | null> {
    return this.model.as("frame.XModel").getCurrentController();
  }

  /** Whether a person is looking at it, or will be once it has loaded. */
  async hasWindow(): Promise<boolean> {
    if (this.host.headless) return false;
    const frame = await (await this.controller())?.getFrame();
    const { Hidden, Preview, StatusIndicator, DocumentService } = await this.loadArguments();
    if (Preview) return false;
    if (!frame) return !Hidden && Boolean(StatusIndicator ?? DocumentService);
    return !Hidden || (await frame.getContainerWindow()).as("awt.XWindow2").isVisible();
  }

  async undoManager(): Promise<uno.document_XUndoManager> {
    this.#undo ??= await this.model.as("document.XUndoManagerSupplier").getUndoManager();
    return this.#undo;
  }

  /** While it can, a recorded edit would throw away the steps to redo. */
  async canRedo(): Promise<boolean> {
    return (await this.undoManager()).isRedoPossible();
  }

  /** What Calc tells of now is CalcPy's own doing. */
  get isBeingEdited(): boolean {
    return this.#edits > 0;
  }

  get isRecording(): boolean {
    return !this.#unrecorded;
  }

  /** Makes changes that follow from the user's. They work in a read-only document, and do not mark it modified. */
  async edit(undo: Undo, change: () => Promise<void>): Promise<void> {
    if (this.#unrecorded) return this.#lockUndoAgain().then(change);
    // Calc cannot join a step from inside a context that is still empty.
    if (undo === "user" && this.#edits > 0) return change();
    this.#edits++;
    this.ownEdits++;
    await repairable(this, { undo: true }, () => this.#edit(undo, change)).finally(() => this.#edits--);
  }

  async #edit(undo: Undo, change: () => Promise<void>): Promise<void> {
    const modifiable = this.model.as("util.XModifiable");
    const modified = await modifiable.isModified();
    const readOnly =
      (await this.model.as("frame.XStorable").isReadonly()) && !(await get(this.model, CHANGE_READ_ONLY));
    const manager = await this.undoManager();
    await this.#undoGuard.unlock();
    const hidden = undo === "user" && (await this.#joinLastStep(manager));
    const outer = this.#unrecorded;
    this.#unrecorded = !hidden;
    if (!hidden) await manager.lock();
    try {
      await (readOnly ? this.#withProperty(CHANGE_READ_ONLY, true, change) : change());
    } finally {
      this.#unrecorded = outer;
      if (hidden) await manager.leaveUndoContext();
      else await manager.unlock().catch(() => {});
      if (!modified && (await modifiable.isModified())) await modifiable.setModified(false);
    }
  }

  /** False if there is none. */
  async #joinLastStep(manager: uno.document_XUndoManager): Promise<boolean> {
    const title = await manager.getCurrentUndoActionTitle().catch(() => "");
    const isJoined = await manager.enterHiddenUndoContext().then(
      () => true,
      () => false,
    );
    if (isJoined && !isEntryTitle(title)) await this.#undoGuard.record(manager);
    return isJoined;
  }

  /** For a change that some versions record even while recording is off. It then joins the last step, and is none itself. */
  async editSparingRedo(change: () => Promise<void>): Promise<void> {
    const manager = await this.undoManager();
    if (!(await manager.isUndoPossible())) return this.edit("none", change);
    await repairable(this, { undo: true }, async () => {
      await manager.enterHiddenUndoContext();
      await this.edit("none", change).finally(() => manager.leaveUndoContext());
    });
  }

  /** For a change of drawings in an undo step that may also change cells. */
  async editDrawings<T>(change: () => Promise<T>): Promise<T> {
    if (this.#unrecorded) return change();
    const manager = await this.undoManager();
    await this.#undoGuard.record(manager);
    return change().finally(() => this.#undoGuard.record(manager));
  }

  /** Calc calculates a new formula at once in order to measure its row, unless that is switched off. */
  async withFixedRowHeights(change: () => Promise<void>): Promise<void> {
    const adjusts = await get<boolean>(this.model, "IsAdjustHeightEnabled");
    await (adjusts ? this.#withProperty("IsAdjustHeightEnabled", false, change) : change());
  }

  #withProperty(name: string, value: boolean, change: () => Promise<void>): Promise<void> {
    const usual = { [name]: !value };
    return repairable(this, { properties: usual }, async () => {
      await set(this.model, { [name]: value });
      await change().finally(() => set(this.model, usual));
    });
  }

  /** Calc then has no reason to look at a cell that is due. */
  withoutCalculating(change: () => Promise<void>): Promise<void> {
    return this.withoutPainting(() => this.withFixedRowHeights(change));
  }

  /** The key of a number format, which is written as in English. It shows the separators of whoever opens the file. */
  async formatKey(code: string): Promise<number> {
    const formats = await this.model.as("util.XNumberFormatsSupplier").getNumberFormats();
    const english = { Language: "en", Country: "US", Variant: "" };
    // Calc takes the key 0 for a failure to add it.
    if (isGeneral(await formats.queryKey(code, english, true))) return 0;
    // In a format with no locale, Calc exchanges a bare currency sign for the reader's, and reorders day and month.
    const quoted = code.replace(FORMAT_PARTS, (part) => (/^\p{Sc}$/u.test(part) ? `"${part}"` : part));
    const keywords = code.replace(FORMAT_PARTS, "");
    const isDateInDigits = /[DY]/i.test(keywords) && !/MMM/i.test(keywords);
    return formats.addNewConverted(
      quoted,
      english,
      isDateInDigits ? english : { ...english, Language: "", Country: "" },
    );
  }

  /** Makes the changes of a command one step to undo. If it fails half way, or says `discard`, they are taken back. */
  undoable(title: string, change: () => Promise<unknown>): Promise<void> {
    return repairable(this, { undo: true }, () => this.#undoable(title, change));
  }

  async #undoable(title: string, change: () => Promise<unknown>): Promise<void> {
    const manager = await this.undoManager();
    const before = await manager.getAllUndoActionTitles();
    await manager.enterUndoContext(title);
    let isKept = false;
    try {
      isKept = (await change()) !== "discard";
    } finally {
      await manager.leaveUndoContext();
      const now = isKept ? before : await manager.getAllUndoActionTitles();
      // An empty step is dropped.
      if (now.length >= before.length && now.join() !== before.join())
        await manager.undo().then(() => manager.clearRedo());
    }
  }

  /** Most edits switch recording back on as they end, so each must get its range or cell anew. */
  async #lockUndoAgain(): Promise<void> {
    const manager = await this.undoManager();
    if (await manager.isLocked()) return;
    await manager.unlock().catch(() => {});
    await manager.lock();
  }

  async #allSheets(): Promise<UnoObject> {
    this.#container ??= await this.model.as("sheet.XSpreadsheetDocument").getSheets();
    return this.#container;
  }

  async #cursor(area: Area): Promise<uno.sheet_XSheetCellCursor> {
    const range = (await this.range(area)).as("sheet.XSheetCellRange");
    return (await this.sheet(area.sheet)).as("sheet.XSpreadsheet").createCursorByRange(range);
  }
}

/** In a format code: quoted text, brackets, an escaped character, a currency sign. */
const FORMAT_PARTS = /"[^"]*"|\[[^\]]*\]|[\\_*].|\p{Sc}/gu;
const FORMATS_PER_LOCALE = 10_000;

/** Each language has the built-in formats in the same order, starting with General. */
export const inAnyLanguage = (format: number): number => format % FORMATS_PER_LOCALE;
export const isGeneral = (format: number): boolean => inAnyLanguage(format) === 0;

export const CHANGE_READ_ONLY = "IsChangeReadOnlyEnabled";

export async function areaOf(range: UnoObject): Promise<Area> {
  return fromAddress(await range.as("sheet.XCellRangeAddressable").getRangeAddress());
}

export async function areasOf(ranges: UnoObject): Promise<Area[]> {
  return (await ranges.as("sheet.XSheetCellRanges").getRangeAddresses()).map(fromAddress);
}
