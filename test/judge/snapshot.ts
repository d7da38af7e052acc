/** Reads a document in bulk. It only reads, so that it does not prompt the engine to look again. */
import { byIndex, get } from "../../src/uno/helpers.ts";
import { type Box, boxOf, holds } from "./boxes.ts";

export interface Cell {
  row: number;
  column: number;
  formula?: string;
  value?: number | string;
  error?: number;
}

export interface Format {
  code: string;
  kind: "number" | "date" | "boolean";
  /** Applied by an edit, so it wins over that of a result. */
  users: boolean;
  boxes: Box[];
}

/** Its relative parts are as seen from `row` and `column`. */
export interface Name {
  name: string;
  content: string;
  row: number;
  column: number;
}

export interface Sheet {
  name: string;
  /** Calc gives a copied sheet its own copies of the names that point to it. */
  names: Name[];
  cells: Cell[];
  arrays: Box[];
  formats: Format[];
  hidden: number[];
}

export interface Snapshot {
  sheets: Sheet[];
  names: Name[];
  tables: ({ name: string; sheet: number; header: boolean } & Box)[];
  automatic: boolean;
  ignoresCase?: boolean;
  hasStartUp?: boolean;
}

const [DATE, LOGICAL, DIRECT_VALUE] = [2, 1024, 0];

export const isPython = (cell: Pick<Cell, "formula">) => /\bPY(?!\.?SPILL)[.A-Z]*\(/.test(cell.formula ?? "");

/** CalcPy wraps a call that gives a table with text as `IFNA(call(…;PY.SPLIT());PY.TEXTS()&"")`, which means the same. */
const withBareCalls = (formula: string) =>
  formula
    .replace(/IFNA\((?=ORG\.CALCPY\.FUNCTIONS\.PY(CALL)?\()/g, "")
    .replace(/; ?ORG\.CALCPY\.FUNCTIONS\.PYSPLIT\(\)\); ?ORG\.CALCPY\.FUNCTIONS\.PYTEXTS\(\)&""\)/g, ")");

/** As a person would type it: no braces, no service name and no `PY.AT`. */
export function typedForm(formula: string) {
  return formula
    .replace(/^\{(.*)\}$/s, "$1")
    .replace(/ORG\.CALCPY\.FUNCTIONS\.PY([A-Z]*)/g, (_, rest) => (rest ? `PY.${rest}` : "PY"))
    .replace(/; ?PY\.AT\([^)]*\)/g, "");
}

export const codeOf = (formula = "") => /"(.*)"/s.exec(formula)?.[1];

/** From A1 to the last filled cell. */
export async function usedArea(sheet) {
  const cursor = await sheet.createCursor();
  await cursor.as("sheet.XUsedAreaCursor").gotoEndOfUsedArea(true);
  return cursor;
}

/** The array formulas that reach into `formulas`, whose first cell is at `top` and `left`. */
export async function arraysOf(sheet, formulas: string[][], top = 0, left = 0) {
  const arrays: Box[] = [];
  for (const [r, line] of formulas.entries()) {
    for (const [c, formula] of line.entries()) {
      const [row, column] = [top + r, left + c];
      if (!formula.startsWith("{=") || arrays.some((array) => holds(array, { row, column }))) continue;
      const cursor = await sheet.createCursorByRange(await sheet.getCellRangeByPosition(column, row, column, row));
      await cursor.collapseToCurrentArray();
      arrays.push(boxOf(await cursor.as("sheet.XCellRangeAddressable").getRangeAddress()));
    }
  }
  return arrays;
}

export class Reader {
  /** The format codes that edits have applied. */
  readonly applied = new Set<string>();
  hasStartUp = false;
  #formats = new Map<number, Pick<Format, "code" | "kind">>();
  #sheets: any[] = [];
  #model;
  #parts;

  async open(model) {
    this.#model = model;
    this.#formats.clear();
    this.#parts = {
      sheets: await model.as("sheet.XSpreadsheetDocument").getSheets(),
      names: await get(model, "NamedRanges"),
      tables: await get(model, "DatabaseRanges"),
    };
  }

  async read(): Promise<Snapshot> {
    const names: string[] = await this.#parts.sheets.getElementNames();
    this.#sheets = await Promise.all(names.map((_, index) => byIndex(this.#parts.sheets, index)));
    const sheets: Sheet[] = [];
    for (const [index, name] of names.entries()) sheets.push({ name, ...(await this.#sheet(this.#sheets[index])) });
    return {
      sheets,
      names: await this.globalNames(),
      tables: await this.#each(this.#parts.tables, async (table) => {
        const [area, header] = await Promise.all([table.getDataArea(), get<boolean>(table, "ContainsHeader")]);
        return { sheet: area.Sheet, header, ...boxOf(area) };
      }),
      automatic: await this.#model.as("sheet.XCalculatable").isAutomaticCalculationEnabled(),
      ignoresCase: await get<boolean>(this.#model, "IgnoreCase"),
      hasStartUp: this.hasStartUp,
    };
  }

  globalNames() {
    return this.#names(this.#parts.names);
  }

  /** The formatted text of a cell of the last snapshot. */
  async text([sheet, row, column]: number[]): Promise<string> {
    return (await this.#sheets[sheet].getCellByPosition(column, row)).as("text.XTextRange").getString();
  }

  async #each(container, read) {
    const names: string[] = await container.getElementNames();
    return Promise.all(names.map(async (name) => ({ name, ...(await read(await container.getByName(name))) })));
  }

  #names(container): Promise<Name[]> {
    return this.#each(container, async (name) => {
      const [content, { Row, Column }] = await Promise.all([name.getContent(), name.getReferencePosition()]);
      return { content, row: Row, column: Column };
    });
  }

  async #sheet(sheet): Promise<Omit<Sheet, "name">> {
    const used = await usedArea(sheet);
    const values = await used.as("sheet.XCellRangeData").getDataArray();
    const formulas: string[][] = await used.as("sheet.XCellRangeFormula").getFormulaArray();
    const cells: Cell[] = [];
    for (const [row, line] of formulas.entries()) {
      for (const [column, formula] of line.entries()) {
        const cell = { row, column, value: values[row][column] };
        if (formula) cells.push(/^\{?=/.test(formula) ? { ...cell, formula: withBareCalls(formula) } : cell);
      }
    }
    const errors = cells
      .filter((cell) => cell.value === undefined || cell.value === null)
      .map(async (cell) => {
        cell.error = await (await sheet.getCellByPosition(cell.column, cell.row)).getError();
      });
    const [arrays, formats, hidden] = await Promise.all([
      arraysOf(sheet, formulas),
      this.#formatsOf(used),
      hiddenRows(used, formulas.length),
      ...errors,
    ]);
    return { cells, arrays, formats, hidden, names: await this.#names(await get(sheet, "NamedRanges")) };
  }

  async #formatsOf(range): Promise<Format[]> {
    const groups = await range.as("sheet.XUniqueCellFormatRangesSupplier").getUniqueCellFormatRanges();
    const found = Array.from({ length: await groups.getCount() }, async (_, index) => {
      const group = await groups.getByIndex(index);
      const key = await get<number>(group, "NumberFormat");
      if (key === 0) return [];
      const format = await this.#format(key);
      const users =
        this.applied.has(format.code) &&
        (await group.as("beans.XPropertyState").getPropertyState("NumberFormat")) === DIRECT_VALUE;
      return { ...format, users, boxes: (await group.getRangeAddresses()).map(boxOf) };
    });
    return (await Promise.all(found)).flat();
  }

  async #format(key: number) {
    if (!this.#formats.has(key)) {
      const format = await (await this.#model.as("util.XNumberFormatsSupplier").getNumberFormats()).getByKey(key);
      const type = await get<number>(format, "Type");
      const kind = type & LOGICAL ? "boolean" : type & DATE ? "date" : "number";
      this.#formats.set(key, { code: await get<string>(format, "FormatString"), kind });
    }
    return this.#formats.get(key) as Pick<Format, "code" | "kind">;
  }
}

async function hiddenRows(range, count: number) {
  const visible = await (await range.as("sheet.XCellRangesQuery").queryVisibleCells()).getRangeAddresses();
  return [...Array(count).keys()].filter((row) => !visible.some((each) => each.StartRow <= row && row <= each.EndRow));
}
