/** A document of our own, where formulas are calculated on copies of cells. The copies keep their addresses. */
import { type lang_Locale, sheet_CellFlags } from "libreoffice-unotypes";
import { CalcError, CellError, type Grid } from "../../notebook/values.ts";
import { create, createIn, set } from "../../uno/helpers.ts";
import { long } from "../../uno/types.ts";
import { type Area, areaAt, columnRuns, corner } from "../area.ts";
import { Document, type Host } from "../document.ts";
import { count, LIMITS } from "../limits.ts";
import { nullDateOffset, toGrid, toRows } from "../ranges.ts";
import type { Copy } from "./copied-ranges.ts";
import { type Options, setOptions } from "./options.ts";
import { copyName } from "./translate.ts";

export interface Task {
  expression: string;
  /** Of the cell's number format. */
  locale?: lang_Locale;
}

/** On the first sheet, below the two cells that measure the result. */
const RESULT = { sheet: 0, row: 2, column: 0 };

export class Scratch {
  private constructor(private readonly document: Document) {}

  static async open(host: Host, options: Options): Promise<Scratch> {
    const model = await create(host.context, "sheet.SpreadsheetDocument", "frame.XLoadable");
    await model.initNew();
    await set(model, { IsUndoEnabled: false, IsAdjustHeightEnabled: false, IsExecuteLinkEnabled: false });
    const document = new Document(host, model);
    await document.refreshSheets();
    // The first sheet's name is a setting, and could be that of a copy.
    await (await document.sheet(0)).as("container.XNamed").setName("result");
    await setOptions(document, options);
    return new Scratch(document);
  }

  /** Replaces all that it held. `sheets` are the numbers that the copies' sheets have in their own document. */
  async hold(sheets: number[], copies: Copy[]): Promise<void> {
    const { document } = this;
    const container = await document.model.as("sheet.XSpreadsheetDocument").getSheets();
    await document.refreshSheets();
    for (const name of document.names.slice(1)) await container.removeByName(name);
    await document.refreshSheets();
    for (const [i, sheet] of sheets.entries()) await container.insertNewByName(copyName(sheet), i + 1);
    await document.refreshSheets();
    const here = (area: Area) => ({ ...area, sheet: sheets.indexOf(area.sheet) + 1 });
    const nullDate = await nullDateOffset(document);
    for (const { area, grid } of copies.filter(({ grid }) => grid.kinds.length > 0)) {
      const rows = toRows(grid, nullDate).map((row) => row.map((value) => (typeof value === "object" ? "" : value)));
      const target = await document.range(areaAt(corner(here(area)), grid.rows, grid.columns));
      await target.as("sheet.XCellRangeData").setDataArray(rows);
    }
    for (const { formulas, formats, hidden } of copies) {
      for (const { area, items } of columnRuns(formulas, ({ spot }) => spot)) {
        const target = (await document.range(here(area))).as("sheet.XCellRangeFormula");
        await target.setFormulaArray(items.map(({ text }) => [`=${text}`]));
      }
      for (const { code, locale, areas } of formats) await this.#format(areas.map(here), code, locale);
      for (const { area, filtered } of hidden) {
        const rows = await (await document.range(here(area))).as("table.XColumnRowRange").getRows();
        await set(rows, { IsVisible: false, ...(filtered && { IsFiltered: true }) });
      }
    }
  }

  /** As an array formula of the size that its result needs. A result that is one error is given as its code. */
  async calculate({ expression, locale }: Task): Promise<Grid | number> {
    const { document } = this;
    const types = (await this.#formats()).as("util.XNumberFormatTypes");
    const general = locale?.Language ? await types.getStandardIndex(locale) : 0;
    const enter = async (text: string, row: number, rows = 1, columns = 1) => {
      const range = await document.range(areaAt({ ...RESULT, row }, rows, columns));
      await set(range, { NumberFormat: long(general) });
      await range.as("sheet.XArrayFormulaRange").setArrayFormula(`=${text}`);
      return range.as("sheet.XCellRangeData").getDataArray();
    };
    const measure = async (how: string, row: number) =>
      Number((await enter(`${how}(${expression})`, row))[0]?.[0]) || 1;
    try {
      const [rows, columns] = [await measure("ROWS", 0), await measure("COLUMNS", 1)];
      const { bottom, right } = document.extent;
      if (rows * columns > LIMITS.cellsIn || rows > bottom - RESULT.row || columns > right + 1)
        throw new CellError(CalcError.Value, `the formula gives ${count(rows * columns)} cells, which is too many`);
      const grid = toGrid(await enter(expression, RESULT.row, rows, columns));
      return (grid.kinds.length === 1 && (await (await document.cell(RESULT)).getError())) || grid;
    } finally {
      await (await document.sheet(0)).as("sheet.XSheetOperation").clearContents(sheet_CellFlags.FORMULA);
    }
  }

  close(): Promise<void> {
    return this.document.model.as("util.XCloseable").close(true);
  }

  #formats() {
    return this.document.model.as("util.XNumberFormatsSupplier").getNumberFormats();
  }

  async #format(areas: Area[], code: string, locale: lang_Locale): Promise<void> {
    const formats = await this.#formats();
    const known = await formats.queryKey(code, locale, true);
    const ranges = (await createIn(this.document.model, "sheet.SheetCellRanges")).as("sheet.XSheetCellRangeContainer");
    const addresses = areas.map(({ sheet, top, left, bottom, right }) => ({
      Sheet: sheet,
      StartRow: top,
      StartColumn: left,
      EndRow: bottom,
      EndColumn: right,
    }));
    await ranges.addRangeAddresses(addresses, false);
    await set(ranges, { NumberFormat: long(known >= 0 ? known : await formats.addNew(code, locale)) });
  }
}
