/** A cell, or a filled column, that is being edited: where it is now, and whether it is still the same. */
import { sheet_CellFlags } from "libreoffice-unotypes";
import { mainCall, readCellCode } from "../../cells/cell-code.ts";
import { fillKey } from "../../cells/filled-column.ts";
import {
  followReferences,
  isSameButForReferences,
  referenceBelow,
  withPlainLineEnds,
} from "../../cells/moved-references.ts";
import { type Area, areaAt, areaKey, contains, corner, height, type Spot, spotKey } from "../../sheet/area.ts";
import { areasOf } from "../../sheet/document.ts";
import { shortNames } from "../../sheet/formulas/formula.ts";
import { tokensOf } from "../../sheet/formulas/names.ts";
import { areaIn } from "../../sheet/formulas/resolve.ts";
import { type FormulaCell, formulaAt, scanFormulas } from "../../sheet/scan.ts";
import type { UnoObject } from "../../uno/helpers.ts";
import { type CellEdit, writeCode } from "../code-editing.ts";
import { shortHash } from "../drafts.ts";
import type { Session } from "../session.ts";
import { type Edit, GONE, type Sight, type StoredPlace, type Target } from "./target.ts";
import { TrackedArea } from "./tracked-area.ts";
import { TrackedReferences } from "./tracked-references.ts";
import { areasAround, FEW_TWINS, TwinsInLine, twinsIn } from "./twins.ts";

interface Contents extends Pick<Sight, "code" | "other" | "asObject"> {
  cell: FormulaCell;
  /** As the formula has it. Empty if the cell has no code to edit. */
  codeArgument: string;
  /** The tokens of the other arguments, among them the references of the code. */
  tokens: string[];
}

/** The cell as it was when it was last found the same. */
interface Memory {
  area: Area;
  sheetName: string;
  contents: Contents;
  /** For each token that is a reference, an object that Calc moves as it moves the reference. */
  references: (UnoObject | undefined)[];
  codeReferences: TrackedReferences;
  twins: TwinsInLine;
}

interface Found {
  area: Area;
  contents: Contents;
  isSame: boolean;
}

export class CellTarget implements Target {
  #tracked!: TrackedArea;
  #memory!: Memory;
  /** Twins anywhere in the workbook, which may be dragged or pasted onto it. */
  #distantTwins: TrackedArea[] = [];
  /** Where it has been, and its formula there. Calc's undo of a move does not move a range object back. */
  readonly #earlier: Pick<Memory, "area" | "contents">[] = [];
  /** The last look found it the same, so whatever has happened to it since was one edit. */
  #wasInPlace = true;

  private constructor(private readonly session: Session) {}

  static async at(session: Session, area: Area): Promise<CellTarget> {
    const target = new CellTarget(session);
    await session.document.refreshSheets();
    target.#tracked = await TrackedArea.at(session.document, area);
    await target.accept();
    return target;
  }

  get hasTwins(): boolean {
    return this.#memory.twins.spots.length > 0;
  }

  get place(): Exclude<StoredPlace, { path: string }> {
    const { area, sheetName, contents, twins } = this.#memory;
    const signature = shortHash(JSON.stringify([contents.code, contents.tokens, twins.signature]));
    return { sheetName, area, signature };
  }

  async look(base: string): Promise<Sight> {
    const { document } = this.session;
    await document.refreshSheets();
    const found = await this.#find();
    this.#wasInPlace = Boolean(found?.isSame);
    if (!found) return { ...GONE, formerCode: await this.#memory.codeReferences.codeNow(undefined) };
    const { area, contents } = found;
    const { code, other, asObject } = contents;
    // Code that is, to the letter, what the text began from may be written over, however it came there.
    const isSame = found.isSame ? isSameButForReferences(base, code) : code === base && !other;
    if (found.isSame || isSame) await this.#remember(area, contents);
    const label = document.label(corner(area));
    const formerCode = isSame ? undefined : await this.#memory.codeReferences.codeNow(area.sheet);
    return { standing: isSame ? "same" : "changed", code, formerCode, other, asObject, label, area };
  }

  copy(): CellTarget {
    const copy = new CellTarget(this.session);
    copy.#tracked = this.#tracked;
    copy.#memory = this.#memory;
    copy.#distantTwins = this.#distantTwins;
    copy.#earlier.push(...this.#earlier);
    copy.#wasInPlace = this.#wasInPlace;
    return copy;
  }

  async accept(): Promise<void> {
    const { document } = this.session;
    const area = await this.#tracked.now();
    if (!area) return;
    const contents = await this.#read(corner(area));
    await this.#remember(area, contents);
    this.#distantTwins = [];
    for (const sheet of document.wholeSheets()) {
      const twins = areasAround(await twinsIn(document, sheet, area, contents.codeArgument));
      for (const twin of twins.slice(0, FEW_TWINS - this.#distantTwins.length))
        this.#distantTwins.push(await TrackedArea.at(document, twin));
    }
  }

  async write({ base, text, asObject }: Edit): Promise<void> {
    const edits: CellEdit[] = [];
    for (const [rows, cell] of (await this.#filledCells()).entries()) {
      const call = mainCall(cell);
      const now = (call && (await readCellCode(call, this.session.snippets).catch(() => undefined))?.code) ?? "";
      // A reference that is new in a filled column counts from its first cell, as in a formula that is filled down.
      edits.push({ cell, code: followReferences(text, { before: base, now }, (each) => referenceBelow(each, rows)) });
    }
    await writeCode(this.session, edits, asObject);
    await this.accept();
  }

  async #find(): Promise<Found | undefined> {
    const { document } = this.session;
    const { contents: old, twins } = this.#memory;
    const area = await this.#tracked.now();
    if (!area) return undefined;
    const spot = corner(area);
    const contents = await this.#read(spot);
    // Another cell's array has grown over it.
    if (spotKey(contents.cell) !== spotKey(spot)) return undefined;
    if (!old.codeArgument) return { area, contents, isSame: !contents.codeArgument && contents.other === old.other };
    const twinAreas = await twins.areasNow();
    if (twinAreas.some((each) => contains(each, spot))) return undefined;
    for (const twin of this.#distantTwins) if (await twin.covers(spot)) return undefined;
    if (contents.codeArgument === old.codeArgument) {
      const isSame = await this.#areArgumentsSame(contents);
      if (this.hasTwins && (!isSame || (await twins.maySortHaveSwapped(spot)))) return undefined;
      return { area, contents, isSame: isSame || contents.code === old.code };
    }
    const earlier = await this.#placeBeforeUndoneMove();
    if (earlier) return this.#moveTo(earlier);
    const { spots } = await TwinsInLine.find(document, areaAt(spot), old.codeArgument);
    const arrivals = spots.filter((each) => !contains(area, each) && !twinAreas.some((was) => contains(was, each)));
    const [arrival] = arrivals;
    if (!arrival) return contents.codeArgument ? { area, contents, isSame: false } : undefined;
    // A sort has moved it only if, in one edit, the only cell with this code has left and one such cell has come.
    if (!this.#wasInPlace || this.hasTwins || arrivals.length > 1 || height(area) > 1) return undefined;
    return this.#moveTo(areaAt(arrival));
  }

  /** Only for a cell with no twin, which could have come there too. */
  async #placeBeforeUndoneMove(): Promise<Area | undefined> {
    const { document } = this.session;
    if (!this.#wasInPlace || this.hasTwins || this.#distantTwins.length > 0 || !(await document.canRedo()))
      return undefined;
    for (const { area, contents } of this.#earlier.filter(({ area }) => area.sheet < document.names.length))
      if ((await formulaAt(document, corner(area))).formula === contents.cell.formula) return area;
    return undefined;
  }

  async #moveTo(area: Area): Promise<Found> {
    this.#tracked = await TrackedArea.at(this.session.document, area);
    return { area, contents: await this.#read(corner(area)), isSame: true };
  }

  /** They differ only where Calc has moved, or deleted, the cells that they refer to. */
  async #areArgumentsSame({ cell, tokens }: Contents): Promise<boolean> {
    const { contents: old, references } = this.#memory;
    if (tokens.join("") === old.tokens.join("")) return true;
    // A deleted reference is spelt in several tokens.
    if (tokens.join("").includes("#REF!")) return !this.hasTwins;
    if (tokens.length !== old.tokens.length) return false;
    for (const [i, token] of tokens.entries()) {
      if (token === old.tokens[i]) continue;
      const [range, named] = [references[i], areaIn(this.session.document, token, cell.sheet)];
      const [moved] = range ? await areasOf(range) : [];
      if (!moved || !named || areaKey(moved) !== areaKey(named)) return false;
    }
    return true;
  }

  async #remember(area: Area, contents: Contents): Promise<void> {
    const { document } = this.session;
    const old: Memory | undefined = this.#memory;
    const isAsBefore =
      old && areaKey(old.area) === areaKey(area) && old.contents.cell.formula === contents.cell.formula;
    const references: Memory["references"] = [];
    for (const token of isAsBefore ? [] : contents.tokens) {
      const named = areaIn(document, token, area.sheet);
      references.push(named && (await document.rangeOf([named])));
    }
    if (old && areaKey(old.area) !== areaKey(area)) this.#earlier.push({ area: old.area, contents: old.contents });
    const keepsTwins = isAsBefore && !(await old.twins.needSearching(corner(area)));
    this.#memory = {
      area,
      sheetName: document.names[area.sheet] ?? "",
      contents,
      references: isAsBefore ? old.references : references,
      codeReferences: isAsBefore
        ? old.codeReferences
        : await TrackedReferences.of(document, contents.code, corner(area)),
      twins: keepsTwins ? old.twins : await TwinsInLine.find(document, area, contents.codeArgument),
    };
    this.#wasInPlace = true;
  }

  async #read(spot: Spot): Promise<Contents> {
    const { document, snippets } = this.session;
    const cell = await formulaAt(document, spot);
    const call = mainCall(cell);
    // A text can look like a formula.
    const isFormula = call && (await document.contents(areaAt(spot), sheet_CellFlags.FORMULA)).length > 0;
    const stored = isFormula ? await readCellCode(call, snippets).catch(() => undefined) : undefined;
    if (!call || !stored)
      return {
        cell,
        code: "",
        other: shortNames(cell.formula) || undefined,
        asObject: true,
        codeArgument: "",
        tokens: [],
      };
    const tokens = tokensOf(document, call.args.join(";"));
    const asObject = !call.code || stored.asObject;
    return { cell, code: withPlainLineEnds(stored.code), asObject, codeArgument: call.code, tokens };
  }

  /** The first cell, and those directly below it in the area that are still its copies. */
  async #filledCells(): Promise<FormulaCell[]> {
    const { area, contents } = this.#memory;
    const keyOf = (cell: FormulaCell) => {
      const call = mainCall(cell);
      return call && fillKey(call, cell.row);
    };
    const wanted = { test: (formula: string) => formula.includes(contents.codeArgument) };
    const below = { ...area, top: area.top + 1 };
    const { cells } = height(area) > 1 ? await scanFormulas(this.session.document, below, wanted) : { cells: [] };
    const [filled, key] = [[contents.cell], keyOf(contents.cell)];
    for (const cell of cells.sort((a, b) => a.row - b.row)) {
      if (cell.row !== area.top + filled.length || keyOf(cell) !== key) break;
      filled.push(cell);
    }
    return filled;
  }
}
