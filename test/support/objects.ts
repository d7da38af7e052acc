/** Makes and reads what people build on cells: charts, pivot tables, filters, conditional formats and validity. */
import { readFileSync } from "node:fs";
import {
  sheet_ConditionOperator,
  sheet_DataPilotFieldOrientation,
  sheet_FilterOperator2,
  sheet_GeneralFunction,
  sheet_ValidationType,
} from "libreoffice-unotypes";
import { byIndex, byName, createIn, get, items, propertyValues, set } from "../../src/uno/helpers.ts";
import { long, typed } from "../../src/uno/types.ts";
import type { Book } from "./calc.ts";

export const columnName = (index: number): string =>
  (index < 26 ? "" : columnName(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));

/** A UNO range address as `A1:B2`, without its sheet. */
export const rangeName = ({ StartColumn, StartRow, EndColumn, EndRow }) =>
  `${columnName(StartColumn)}${StartRow + 1}:${columnName(EndColumn)}${EndRow + 1}`;

async function firstCell(book: Book, address: string) {
  const { Sheet, StartColumn, StartRow } = await book.address(address);
  return { Sheet, Column: StartColumn, Row: StartRow };
}

const chartsOn = async (book: Book, sheet: string | number) =>
  (await book.sheet(sheet)).as("table.XTableChartsSupplier").getCharts();

/** A column chart whose first row names the series and whose first column has the categories. */
export async function addChart(book: Book, name: string, address: string, { X = 0, Y = 8000 } = {}) {
  const source = await book.address(address);
  const charts = await chartsOn(book, source.Sheet);
  await charts.addNewByName(name, { X, Y, Width: 10000, Height: 6000 }, [source], true, true);
}

/** A chart by its position among those of its sheet, or by its name, which an .xlsx does not keep. */
async function chartAt(book: Book, chart: string | number, sheet: string | number): Promise<any> {
  const charts = await chartsOn(book, sheet);
  return typeof chart === "number" ? byIndex(charts, chart) : byName(charts, chart);
}

export async function chartRanges(book: Book, chart: string | number = 0, sheet: string | number = 0) {
  return (await (await chartAt(book, chart, sheet)).as("table.XTableChart").getRanges()).map(rangeName);
}

/** What a chart draws. `values` has a row for each category, with `null` for a gap. */
export async function chartData(book: Book, chart: string | number = 0, sheet: string | number = 0) {
  const model = await (await chartAt(book, chart, sheet)).as("document.XEmbeddedObjectSupplier").getEmbeddedObject();
  const data = (await model.as("chart.XChartDocument").getData()).as("chart.XChartDataArray");
  const gap = await data.getNotANumber();
  const rows: number[][] = await data.getData();
  return {
    series: (await data.getColumnDescriptions()) as string[],
    categories: (await data.getRowDescriptions()) as string[],
    values: rows.map((row) => row.map((value) => (value === gap || Number.isNaN(value) ? null : value))),
  };
}

const pivotsOn = async (book: Book, sheet: string | number) =>
  (await book.sheet(sheet)).as("sheet.XDataPilotTablesSupplier").getDataPilotTables();

/** A pivot table at `target` that groups `source` by one column and sums or counts another. Columns count from 0. */
export async function addPivot(
  book: Book,
  name: string,
  source: string,
  target: string,
  { groupBy = 0, data = 1, summary = "SUM" } = {},
) {
  const place = await firstCell(book, target);
  const pivots = await pivotsOn(book, place.Sheet);
  const descriptor = await pivots.createDataPilotDescriptor();
  await descriptor.setSourceRange(await book.address(source));
  await set(descriptor, { ShowFilterButton: false });
  const fields = await descriptor.getDataPilotFields();
  const [groups, values] = [await byIndex(fields, groupBy), await byIndex(fields, data)];
  const orientation = (value) => typed("sheet.DataPilotFieldOrientation", sheet_DataPilotFieldOrientation[value]);
  await set(groups, { Orientation: orientation("ROW") });
  await set(values, {
    Orientation: orientation("DATA"),
    Function: typed("sheet.GeneralFunction", sheet_GeneralFunction[summary]),
  });
  await pivots.insertNewByName(name, place, descriptor);
}

const pivotNamed = async (book: Book, name: string, sheet: string | number): Promise<any> =>
  byName(await pivotsOn(book, sheet), name);

export async function pivotSource(book: Book, name: string, sheet: string | number = 0) {
  return rangeName(await (await pivotNamed(book, name, sheet)).as("sheet.XDataPilotDescriptor").getSourceRange());
}

export async function refreshPivot(book: Book, name: string, sheet: string | number = 0) {
  await (await pivotNamed(book, name, sheet)).as("sheet.XDataPilotTable").refresh();
}

/** The cells of a pivot table as they stand, with its headers and its total. */
export async function pivotRows(book: Book, name: string, sheet: string | number = 0) {
  const area = await (await pivotNamed(book, name, sheet)).as("sheet.XDataPilotTable").getOutputRange();
  const sheetName = await (await book.sheet(sheet)).as("container.XNamed").getName();
  return book.rows(`${sheetName}.${rangeName(area)}`);
}

export interface Condition {
  /** Counts from 0 within the filtered range. */
  column: number;
  /** A name in `com.sun.star.sheet.FilterOperator2`; `EQUAL` by default. */
  operator?: string;
  value: string | number;
}

const databaseRange = async (book: Book, name: string): Promise<any> =>
  (await byName(await get(book.model, "DatabaseRanges"), name))?.as("sheet.XDatabaseRange");

async function describeFilter(descriptor, conditions: Condition[], properties) {
  await set(descriptor, properties);
  await descriptor.as("sheet.XSheetFilterDescriptor2").setFilterFields2(
    conditions.map(({ column, operator = "EQUAL", value }) => ({
      Connection: 0,
      Field: column,
      Operator: sheet_FilterOperator2[operator],
      IsNumeric: typeof value === "number",
      NumericValue: typeof value === "number" ? value : 0,
      StringValue: typeof value === "number" ? "" : value,
    })),
  );
}

/** A named database range with headers and AutoFilter's buttons. */
export async function addAutoFilter(book: Book, name: string, address: string) {
  await book.table(name, address);
  await set(await databaseRange(book, name), { AutoFilter: true });
}

/** Shows the rows that meet all the conditions, or every row if there are none. */
export async function setAutoFilter(book: Book, name: string, conditions: Condition[]) {
  const range = await databaseRange(book, name);
  const descriptor = await range.getFilterDescriptor();
  await describeFilter(descriptor, conditions, {});
  // `refresh` would do nothing for a filter with no conditions.
  const cells = await range.as("sheet.XCellRangeReferrer").getReferredCells();
  await cells.as("sheet.XSheetFilterable").filter(descriptor);
}

export async function autoFilterRange(book: Book, name: string) {
  return rangeName(await (await databaseRange(book, name)).getDataArea());
}

/** Data > More Filters > Standard Filter. `properties` are those of `SheetFilterDescriptor`, such as `SkipDuplicates`. */
export async function standardFilter(book: Book, address: string, conditions: Condition[], properties = {}) {
  const range = (await book.range(address)).as("sheet.XSheetFilterable");
  const descriptor = await range.createFilterDescriptor(true);
  await describeFilter(descriptor, conditions, { ContainsHeader: true, ...properties });
  await range.filter(descriptor);
}

/** The numbers of the rows in `address` that are not hidden, as the row headers show them. */
export async function visibleRows(book: Book, address: string) {
  const visible = await (await book.range(address)).as("sheet.XCellRangesQuery").queryVisibleCells();
  const rows = new Set<number>();
  for (const { StartRow, EndRow } of await visible.getRangeAddresses())
    for (let row = StartRow; row <= EndRow; row++) rows.add(row + 1);
  return [...rows].sort((a, b) => a - b);
}

const HIGHLIGHT = { style: "Highlighted", colour: "FFCC01" };

/**
 * Colours the cells of `address` for which a condition holds. `formula` is written for the first cell, without `=`.
 * With an operator such as `EQUAL`, it is what the cell's value is compared with.
 */
export async function addConditionalFormat(book: Book, address: string, formula: string, operator = "FORMULA") {
  const families = await book.model.as("style.XStyleFamiliesSupplier").getStyleFamilies();
  const styles = (await families.getByName("CellStyles")).as("container.XNameContainer");
  if (!(await styles.hasByName(HIGHLIGHT.style))) {
    const style = await createIn(book.model, "style.CellStyle");
    await styles.insertByName(HIGHLIGHT.style, style);
    await set(style, { CellBackColor: long(Number.parseInt(HIGHLIGHT.colour, 16)) });
  }
  const range = await book.range(address);
  const entries = (await get<any>(range, "ConditionalFormat")).as("sheet.XSheetConditionalEntries");
  await entries.addNew(
    propertyValues({
      Operator: typed("sheet.ConditionOperator", sheet_ConditionOperator[operator]),
      Formula1: formula,
      SourcePosition: typed("table.CellAddress", await firstCell(book, address)),
      StyleName: HIGHLIGHT.style,
    }),
  );
  await set(range, { ConditionalFormat: typed("sheet.XSheetConditionalEntries", entries) });
}

/** For each conditional format of a sheet, the ranges that it covers, separated by spaces. */
export async function conditionalFormatRanges(book: Book, sheet: string | number = 0) {
  const formats = (await get<any>(await book.sheet(sheet), "ConditionalFormats")).as("sheet.XConditionalFormats");
  const found: string[] = [];
  for (const format of await formats.getConditionalFormats()) {
    const ranges = (await get<any>(format, "Range")).as("sheet.XSheetCellRanges");
    found.push((await ranges.getRangeAddresses()).map(rangeName).join(" "));
  }
  return found;
}

/**
 * The cells that `addConditionalFormat` really colours, as `Sheet1.A1`. The API does not tell, so this reads an export
 * to HTML. That leaves out hidden rows and starts at a sheet's first filled cell, so show all rows and fill A1.
 */
export async function highlightedCells(book: Book) {
  const html = readFileSync(await book.saveCopy("highlights.html", { FilterName: "HTML (StarCalc)" }), "utf8");
  const names: string[] = [];
  for (const sheet of await items(await book.sheets())) names.push(await sheet.as("container.XNamed").getName());
  const found: string[] = [];
  for (const [, heading, table] of html.matchAll(/(?:<em>([^<]*)<\/em><\/h1><\/A>\s*)?<table(.*?)<\/table>/gis))
    for (const [row, cells] of table.split("<tr").slice(1).entries())
      for (const [column, [tag]] of [...cells.matchAll(/<td(?:"[^"]*"|[^">])*>/g)].entries())
        if (tag.includes(`bgcolor="#${HIGHLIGHT.colour}"`))
          found.push(`${heading ?? names[0]}.${columnName(column)}${row + 1}`);
  return found;
}

/** Allows in `address` only the values of `source`, a range or a formula without `=`. */
export async function addValidityList(book: Book, address: string, source: string) {
  const range = await book.range(address);
  const validity = await get<any>(range, "Validation");
  await set(validity, { Type: typed("sheet.ValidationType", sheet_ValidationType.LIST), ShowErrorMessage: true });
  const condition = validity.as("sheet.XSheetCondition");
  await condition.setOperator(sheet_ConditionOperator.EQUAL);
  await condition.setSourcePosition(await firstCell(book, address));
  await condition.setFormula1(source);
  await set(range, { Validation: typed("beans.XPropertySet", validity) });
}

/** The range or formula that a cell's validity rule takes its list from. */
export async function validitySource(book: Book, address: string): Promise<string> {
  return (await book.property(address, "Validation")).as("sheet.XSheetCondition").getFormula1();
}

/** The cells of a sheet whose values their validity rules refuse, by Tools > Detective > Mark Invalid Data. */
export async function invalidCells(book: Book, sheet: string | number = 0) {
  const auditing = (await book.sheet(sheet)).as("sheet.XSheetAuditing");
  await auditing.showInvalid();
  const cellAt = cellFinder(await book.sheet(sheet));
  const found: string[] = [];
  for (const shape of await book.pictures(sheet)) {
    if ((await shape.as("drawing.XShape").getShapeType()) !== "com.sun.star.drawing.EllipseShape") continue;
    const { X, Y } = await shape.as("drawing.XShape").getPosition();
    const { Width, Height } = await shape.as("drawing.XShape").getSize();
    found.push(await cellAt(X + Width / 2, Y + Height / 2));
  }
  await auditing.clearArrows();
  return found;
}

/** Gives a function that finds the cell under a point of the sheet, in 1/100 mm. */
function cellFinder(sheet) {
  const corners = new Map<string, { X: number; Y: number }>();
  const corner = async (column: number, row: number) => {
    const key = `${column} ${row}`;
    if (!corners.has(key))
      corners.set(key, await get(await sheet.as("table.XCellRange").getCellByPosition(column, row), "Position"));
    return corners.get(key) as { X: number; Y: number };
  };
  const last = async (isBefore: (index: number) => Promise<boolean>) => {
    let index = 0;
    for (let step = 512; step >= 1; step /= 2) if (await isBefore(index + step)) index += step;
    return index;
  };
  return async (x: number, y: number) => {
    const column = await last(async (index) => (await corner(index, 0)).X <= x);
    const row = await last(async (index) => (await corner(0, index)).Y <= y);
    return `${columnName(column)}${row + 1}`;
  };
}

/** The values of each series. Unlike `chartData`, they are never those of an earlier look. */
export async function chartSeries(book: Book, chart: string | number = 0, sheet: string | number = 0) {
  const model = await (await chartAt(book, chart, sheet)).as("document.XEmbeddedObjectSupplier").getEmbeddedObject();
  const series: number[][] = [];
  for (const labeled of await (await model.as("chart2.data.XDataReceiver").getUsedData()).getDataSequences()) {
    const values = await labeled.getValues();
    if ((await get(values, "Role")) !== "categories") series.push(await values.getData());
  }
  return series;
}
