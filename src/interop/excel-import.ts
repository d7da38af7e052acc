import { STARTUP } from "../cells/snippets.ts";
import { excelRecord } from "../environments/excel-versions.ts";
import { columnRuns, contains, corner, spotKey } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { isGeneral } from "../sheet/document.ts";
import { setFormula } from "../sheet/entering.ts";
import { makeErrorsMissing } from "../sheet/error-codes.ts";
import { type Parts, readZip } from "../sheet/file/xml.ts";
import { fullName, functionCalls } from "../sheet/formulas/formula.ts";
import { parseCells } from "../sheet/formulas/reference.ts";
import { scanDocument } from "../sheet/scan.ts";
import { pathOf } from "../trust/trust.ts";
import { get, items, set, type UnoObject } from "../uno/helpers.ts";
import { long } from "../uno/types.ts";
import type { Session } from "../workbook/session.ts";
import { convertCell, shapesByName, whileLoading } from "./convert.ts";
import { EXCEL_PARTS, type ExcelCell, linkedPictures, readExcelCells, readStartup } from "./excel-file.ts";
import { formattedNumbers, NONE_FORMAT } from "./excel-formats.ts";
import { sharingNames } from "./shared-names.ts";

const SPILL_REFERENCE = /anchorarray\(/i;

/** Gives what to tell the user, or nothing if the document is no Python in Excel workbook. */
export async function importExcel(session: Session): Promise<string | undefined> {
  const { document, snippets } = session;
  const path = pathOf(session.origin.url);
  const foreign = (await scanDocument(document, /^\{?=(_xlfn\.)?_xlws\.py\(/i)).cells;
  if (foreign.length === 0) return undefined;
  const parts = path && isZip(path) ? readZip(path, EXCEL_PARTS) : {};
  if (!parts["xl/python.xml"] && !parts["xl/pythonScripts.xml"]) {
    return "This file has Python in Excel cells, but their code cannot be read. Open the .xlsx as Excel saved it, without a password.";
  }
  const cells = readExcelCells(parts);
  const startup = readStartup(parts, cells);
  const codes = [startup, ...cells.map(({ code }) => code)];
  const sharing = await sharingNames(document.host, codes);
  let locked: string[] = [];
  await whileLoading(session, async () => {
    await session.environment.setRecord(excelRecord(codes));
    await makeErrorsMissing(document);
    if (startup) await snippets.write(STARTUP, sharing(startup));
    const pictures = new Map<string, UnoObject | undefined>();
    for (const { sheet, name, cell } of linkedPictures(parts)) {
      const target = parseCells(cell);
      if (!target || target.sheet !== document.names[sheet]) continue;
      pictures.set(spotKey(corner({ ...target.area, sheet })), (await shapesByName(document, sheet)).shapes.get(name));
    }
    await document.protection.lifted(async () => {
      const skipped = await document.protection.sheetsWithPassword(cells);
      locked = [...skipped].map((sheet) => document.names[sheet] ?? "");
      await formatNumbers(document, parts, cells);
      for (const { code, asObject, area, ...spot } of cells.filter((cell) => !skipped.has(cell.sheet))) {
        await convertCell(
          session,
          { ...spot, formula: "" },
          { code: sharing(code), asObject, args: [] },
          area,
          pictures.get(spotKey(spot)),
        );
      }
      await convertSpillReferences(document);
    });
  });
  const left =
    locked.length > 0
      ? ` Those on ${locked.join(", ")} were not: take the password off there in Excel before you save here.`
      : "";
  return `The Python in Excel cells are now CalcPy cells.${left} To go back to Excel, use Python > Export for Excel.`;
}

/** Python cells format their own results, and a format that the user gave a cell wins. */
async function formatNumbers(document: Document, parts: Parts, cells: ExcelCell[]): Promise<void> {
  const numbers = formattedNumbers(parts).filter(
    (each) => each.format !== NONE_FORMAT && !cells.some(({ area }) => contains(area, each)),
  );
  for (const format of new Set(numbers.map((each) => each.format))) {
    const key = await document.formatKey(format).catch(() => undefined);
    if (key === undefined) continue;
    for (const { area } of columnRuns(
      numbers.filter((each) => each.format === format),
      (each) => each,
    )) {
      const alike = await (await document.range(area)).as("sheet.XCellFormatRangesSupplier").getCellFormatRanges();
      for (const range of await items(alike)) {
        if (isGeneral(await get<number>(range, "NumberFormat"))) await set(range, { NumberFormat: long(key) });
      }
    }
  }
}

function isZip(path: string): boolean {
  try {
    readZip(path, /^$/);
    return true;
  } catch {
    return false;
  }
}

/** `A1#` as a reference that follows the size of the array at A1. */
export function withSpillReferences(formula: string): string {
  const call = functionCalls(formula).find(({ name }) => /^(_XLFN\.)?ANCHORARRAY$/.test(name));
  if (!call) return formula;
  const [cell] = call.args;
  const extent = (dimension: number) => `${fullName("PY.EXTENT")}(${cell};${dimension})`;
  return withSpillReferences(
    `${formula.slice(0, call.start)}OFFSET(${cell};0;0;${extent(1)};${extent(2)})${formula.slice(call.end)}`,
  );
}

async function convertSpillReferences(document: Document): Promise<void> {
  for (const cell of (await scanDocument(document, SPILL_REFERENCE)).cells) {
    const formula = withSpillReferences(cell.formula);
    // With a function that this LibreOffice lacks, it could only lose the value that Excel saved.
    if (!/_xlfn\./i.test(formula)) await setFormula(document, cell, formula, cell.array, cell.array);
  }
  for (const each of await items(await get(document.model, "NamedRanges"))) {
    const name = each.as("sheet.XNamedRange");
    const content = await name.getContent();
    if (SPILL_REFERENCE.test(content)) await name.setContent(withSpillReferences(content));
  }
}
