/** Makes each kind of edit in Calc, by API and by command. A step that no longer fits the document does nothing. */
import { byIndex, get, propertyValues, set } from "../../src/uno/helpers.ts";
import { long, short } from "../../src/uno/types.ts";
import { Any } from "../../src/urp/types.ts";
import { boxAt, contains, cuts, height, overlap, parseBox, width } from "./boxes.ts";
import type { Desk } from "./desk.ts";
import { fileWithStartUp, runScript } from "./scripts.ts";
import { arraysOf, isPython, usedArea } from "./snapshot.ts";
import { type Step, shiftedBy } from "./steps.ts";

type Edit = (desk: Desk, step: Step, on: { sheet; range; sheets; names: string[] }) => Promise<unknown>;

const CONTENTS = 1 | 2 | 4 | 16;
const GREATER = 4;
const SHIFTS = {
  down: { mode: 1, insert: ["InsertCell", { Flags: "V" }], delete: ["DeleteCell", { Flags: "U" }] },
  right: { mode: 2, insert: ["InsertCell", { Flags: ">" }], delete: ["DeleteCell", { Flags: "L" }] },
  rows: { mode: 3, insert: ["InsertRowsBefore"], delete: ["DeleteRows"] },
  columns: { mode: 4, insert: ["InsertColumnsBefore"], delete: ["DeleteColumns"] },
} as const;

const addressOf = (range) => range.as("sheet.XCellRangeAddressable").getRangeAddress();

/** Some calls do not check for arrays, and leave fragments that Calc itself cannot calculate. */
async function cutsArray(sheet, box) {
  const range = await sheet.getCellRangeByPosition(box.left, box.top, box.right, box.bottom);
  const formulas = await range.as("sheet.XCellRangeFormula").getFormulaArray();
  return cuts(box, await arraysOf(sheet, formulas, box.top, box.left));
}

/** Delete, Cut and Copy leave out the rows that a filter hides, even those of an array. */
async function hidesPartOfArray(range) {
  const formulas: string[][] = await range.as("sheet.XCellRangeFormula").getFormulaArray();
  if (!formulas.flat().some((formula) => formula.startsWith("{="))) return false;
  const visible = await (await range.as("sheet.XCellRangesQuery").queryVisibleCells()).getRangeAddresses();
  return visible.reduce((rows, { StartRow, EndRow }) => rows + EndRow - StartRow + 1, 0) < formulas.length;
}

/** Whether some of the box's columns, or rows, shift while the others stay. */
function isSheared(box, step: Step) {
  const shifted = shiftedBy(step);
  return overlap(box, shifted) && !contains({ ...shifted, ...(step.way === "down" ? { top: 0 } : { left: 0 }) }, box);
}

/** Calc means to refuse this, but overlooks an array that has another further on, and tears it. */
async function shearsArray(sheet, step: Step) {
  const formulas = await (await usedArea(sheet)).as("sheet.XCellRangeFormula").getFormulaArray();
  return (await arraysOf(sheet, formulas, 0, 0)).some((array) => isSheared(array, step));
}

/** Calc itself may fail to recalculate an ordinary formula whose range lies only partly among cells that shift. */
async function losesRecalculation({ reader }: Desk, sheets, names: string[], step: Step) {
  const named = await reader.globalNames();
  for (const [index, own] of names.entries()) {
    const formulas: string[][] = await (await usedArea(await byIndex(sheets, index)))
      .as("sheet.XCellRangeFormula")
      .getFormulaArray();
    for (const formula of formulas.flat().filter((each) => /^\{?=/.test(each) && !isPython({ formula: each }))) {
      const spelled = formula.replace(/\w+/g, (word) => named.find(({ name }) => name === word)?.content ?? word);
      for (const [, name = own, range] of spelled.replace(/[$']/g, "").matchAll(/(?:([\w ]+)\.)?(\w+:\w+)/g)) {
        if (name === names[step.sheet ?? 0] && isSheared(parseBox(range), step)) return true;
      }
    }
  }
  return false;
}

const transfer: Edit = async (desk, step, { sheet, range, sheets, names }) => {
  const { toSheet = 0, to = "", at = "" } = step;
  const copiesValues = step.command && step.do === "copy";
  if (toSheet >= names.length || (!copiesValues && (await cutsArray(sheet, parseBox(at))))) return;
  if ((step.command || step.do === "copy") && (await hidesPartOfArray(range))) return;
  if (!step.command) {
    const { top, left } = parseBox(to);
    const movement = sheet.as("sheet.XCellRangeMovement");
    return movement[`${step.do}Range`]({ Sheet: toSheet, Row: top, Column: left }, await addressOf(range));
  }
  await desk.command(step.do === "copy" ? "Copy" : "Cut", {}, range);
  await desk.command("Paste", {}, await ((await byIndex(sheets, toSheet)) as any).getCellRangeByName(to));
};

const shift: Edit = async (desk, step, { sheet, range, sheets, names }) => {
  const how = SHIFTS[step.way as keyof typeof SHIFTS];
  const [command, args] = how[step.do];
  const shiftsCells = step.way === "down" || step.way === "right";
  if (shiftsCells && (await losesRecalculation(desk, sheets, names, step))) return;
  if (step.command) return desk.command(command, args, range);
  if (shiftsCells && (await shearsArray(sheet, step))) return;
  if (shiftsCells && step.do === "delete" && (await cutsArray(sheet, parseBox(step.at ?? "")))) return;
  const method = step.do === "insert" ? "insertCells" : "removeRange";
  return sheet.as("sheet.XCellRangeMovement")[method](await addressOf(range), how.mode);
};

const placeSheet: Edit = async (
  desk,
  { do: kind, command, sheet = 0, toSheet = 0, name },
  { range, sheets, names },
) => {
  const Copy = kind === "copySheet";
  if (command) {
    const DocName = (await desk.model.as("frame.XTitle").getTitle()).replace(/\.ods$/, "");
    return desk.command("Move", { DocName, Index: short(toSheet + 1), Copy }, range);
  }
  if (!Copy) return sheets.moveByName(names[sheet], toSheet);
  if (!names.includes(name as string)) await sheets.copyByName(names[sheet], name, toSheet);
};

const history: Edit = async (desk, step) => {
  const word = step.do === "undo" ? "Undo" : "Redo";
  if (step.command) return desk.command(word);
  const manager = await desk.book.undoManager();
  if (await manager[`is${word}Possible`]()) await manager[step.do]();
};

const EDITS: Record<string, Edit> = {
  async enter(desk, { command, value, rows, at = "" }, { sheet, range }) {
    if (rows) return range.as("sheet.XCellRangeFormula").setFormulaArray(rows.map((row) => row.map(String)));
    if (command) return desk.command("EnterString", { StringName: String(value) }, range);
    if (await cutsArray(sheet, parseBox(at))) return;
    return range.as("table.XCell")[typeof value === "number" ? "setValue" : "setFormula"](value);
  },
  /** An array formula of a fixed size. */
  async array(_desk, { value, at = "" }, { sheet, range }) {
    if (!(await cutsArray(sheet, parseBox(at)))) await range.as("sheet.XArrayFormulaRange").setArrayFormula(value);
  },
  async clear(desk, { command }, { range }) {
    if (!command) return range.as("sheet.XSheetOperation").clearContents(CONTENTS);
    if (!(await hidesPartOfArray(range))) return desk.command("ClearContents", {}, range);
  },
  async fill(desk, { command, way, at = "" }, { sheet, range }) {
    const box = parseBox(at);
    const source = way === "down" ? boxAt(box.top, box.left, 1, width(box)) : boxAt(box.top, box.left, height(box));
    if (await cutsArray(sheet, source)) return;
    if (command) return desk.command(way === "down" ? "FillDown" : "FillRight", {}, range);
    return range.as("sheet.XCellSeries").fillAuto(way === "down" ? 0 : 1, 1);
  },
  copy: transfer,
  move: transfer,
  async sort(desk, { command, value, at = "" }, { range }) {
    if (command) {
      const key = { Col1: long(parseBox(at).left + 1), Ascending1: value };
      return desk.command("DataSort", { ByRows: true, HasHeader: false, IncludeAttribs: true, ...key }, range);
    }
    const SortFields = new Any("[]com.sun.star.table.TableSortField", [{ Field: 0, IsAscending: value }]);
    return range.as("util.XSortable").sort(propertyValues({ SortFields, ContainsHeader: false }));
  },
  insert: shift,
  delete: shift,
  async insertSheet(desk, { command, name = "", toSheet = 0 }, { sheets, names }) {
    if (names.includes(name)) return;
    const index = Math.min(toSheet, names.length);
    return command
      ? desk.command("Insert", { Name: name, Index: short(index + 1) })
      : sheets.insertNewByName(name, index);
  },
  async deleteSheet(desk, { command, sheet = 0 }, { range, sheets, names }) {
    if (names.length === 1) return;
    return command ? desk.command("Remove", { Index: short(sheet + 1) }, range) : sheets.removeByName(names[sheet]);
  },
  moveSheet: placeSheet,
  copySheet: placeSheet,
  async renameSheet(desk, { command, name = "" }, { sheet, range, names }) {
    if (names.includes(name)) return;
    return command ? desk.command("RenameTable", { Name: name }, range) : sheet.as("container.XNamed").setName(name);
  },
  async format(desk, { command, value }, { range }) {
    desk.reader.applied.add(value as string);
    const formats = await desk.model.as("util.XNumberFormatsSupplier").getNumberFormats();
    const locale = { Language: "en", Country: "US" };
    const known = await formats.queryKey(value, locale, true);
    const key = long(known >= 0 ? known : await formats.addNew(value, locale));
    return command
      ? desk.command("NumberFormatValue", { NumberFormatValue: key }, range)
      : set(range, { NumberFormat: key });
  },
  unformat: (_desk, _step, { range }) => range.as("beans.XPropertyState").setPropertyToDefault("NumberFormat"),
  async hide(desk, { command, value }, { range }) {
    if (command) return desk.command(value ? "HideRow" : "ShowRow", {}, range);
    return set(await range.as("table.XColumnRowRange").getRows(), { IsVisible: !value });
  },
  /** Keeps the rows whose first cell exceeds `value`, or all if there is none. */
  async filter(desk, { command, value }, { range }) {
    if (command) return desk.command("DataFilterRemoveFilter", {}, range);
    const filterable = range.as("sheet.XSheetFilterable");
    const descriptor = await filterable.createFilterDescriptor(true);
    const field = { Field: 0, Operator: GREATER, IsNumeric: true, NumericValue: value };
    await descriptor.setFilterFields(value === undefined ? [] : [field]);
    return filterable.filter(descriptor);
  },
  /** Relative parts of `value` are as seen from `at`. With no `value`, the name is removed. */
  async name(desk, { name, value, at = "A1" }) {
    const names = await get<any>(desk.model, "NamedRanges");
    const known = await names.hasByName(name);
    if (value === undefined) return known && names.removeByName(name);
    if (known) return (await names.getByName(name)).setContent(value);
    const { top, left } = parseBox(at);
    return names.addNewByName(name, value, { Sheet: 0, Row: top, Column: left }, 0);
  },
  /** A database range. With no `at`, it is removed. */
  async table(desk, { name, at }, { range }) {
    const tables = await get<any>(desk.model, "DatabaseRanges");
    const known = await tables.hasByName(name);
    if (!at) return known && tables.removeByName(name);
    if (known) return (await tables.getByName(name)).setDataArea(await addressOf(range));
    return tables.addNewByName(name, await addressOf(range));
  },
  /** Begins anew, with start-up.py. */
  async startUp(desk) {
    await desk.newFrom(fileWithStartUp(desk.calc.folder));
    desk.reader.hasStartUp = true;
  },
  async script(desk, step, { names }) {
    const reads = step.reads?.filter(([sheet]) => sheet < names.length);
    return desk.reader.hasStartUp ? runScript(desk, { ...step, reads }) : undefined;
  },
  undo: history,
  redo: history,
  async automatic(desk, { command, value }) {
    const calculatable = desk.model.as("sheet.XCalculatable");
    if (!command) return calculatable.enableAutomaticCalculation(value);
    if ((await calculatable.isAutomaticCalculationEnabled()) !== value) await desk.command("AutomaticCalculation");
  },
  ignoreCase: (desk, { value }) => set(desk.model, { IgnoreCase: value }),
  calculate: (desk, { command }) =>
    command ? desk.command("Calculate") : desk.model.as("sheet.XCalculatable").calculate(),
  calculateHard: (desk, { command }) => (command ? desk.command("CalculateHard") : desk.book.recalculate()),
  stop: (desk) => desk.command("org.calcpy:stop"),
  save: (desk, { command }) => desk.save(command),
  reopen: (desk, { command }) => desk.reopen(command),
};

/** A script gives its report. */
export async function edit(desk: Desk, step: Step) {
  if (!EDITS[step.do]) throw new TypeError(`There is no edit called ${step.do}`);
  const sheets = await desk.book.sheets();
  const names = await sheets.getElementNames();
  if ((step.sheet ?? 0) >= names.length) return;
  const sheet: any = await byIndex(sheets, step.sheet ?? 0);
  return EDITS[step.do](desk, step, { sheet, sheets, names, range: await sheet.getCellRangeByName(step.at ?? "A1") });
}
