/**
 * Python in Excel's file format. Pure.
 *
 * A Python cell is the array formula `_xlfn._xlws.PY(script, kind, reference…)`. Scripts are in `xl/python.xml`, or
 * in `xl/pythonScripts.xml` in files of 2023. In a script, `%P2%` is the first reference and `%%` a percent sign.
 */

import { mapReferences, tokenize } from "../cells/python-tokens.ts";
import { type Area, quoteSheet, type Spot } from "../sheet/area.ts";
import { type Parts, sheetParts, visitXml } from "../sheet/file/xml.ts";
import { functionCalls, withSemicolons } from "../sheet/formulas/formula.ts";
import { parseCells, parseReference } from "../sheet/formulas/reference.ts";
import { unescapeOoxml, visitXlsxCells } from "../trust/saved-cells.ts";

export const EXCEL_PARTS = /^xl\/(python|workbook|metadata|richData\/|_rels\/|worksheets\/|drawings\/)/;

export interface ExcelCell extends Spot {
  code: string;
  asObject: boolean;
  /** What it spilled over when it was saved. */
  area: Area;
}

const IMPORTS = [
  "import numpy as np",
  "import pandas as pd",
  "import matplotlib.pyplot as plt",
  "import seaborn as sns",
];
const CONVERSIONS = [
  "excel.set_xl_scalar_conversion(excel.convert_to_scalar)",
  "excel.set_xl_array_conversion(excel.convert_to_dataframe)",
];
/** Lines of Excel's own start-up code that matter only if some code uses the name that they bind. */
const OPTIONAL = new Map([
  ["import statsmodels as sm", "sm"],
  ["import excel", "excel"],
  ["import warnings", "warnings"],
]);
const QUIET = "warnings.simplefilter('ignore')";
const OUR_SM = "import statsmodels.api as sm";

export function readExcelCells(parts: Parts): ExcelCell[] {
  const [newer, older] = [scriptsIn(parts["xl/python.xml"]), scriptsIn(parts["xl/pythonScripts.xml"])];
  const scripts = newer.length > 0 ? newer : older;
  const cells: ExcelCell[] = [];
  visitXlsxCells(parts, (spot, _value, { formula = "", array = "" }) => {
    if (!/^(_xlfn\.)?_xlws\.PY\(/i.test(formula)) return;
    const [script, kind, ...references] = functionCalls(withSemicolons(formula)).at(-1)?.args ?? [];
    const source =
      scripts[Number(script)] ?? `raise LookupError("the workbook lacks its Python script number ${Number(script)}")`;
    const area = parseCells(array)?.area ?? { top: spot.row, bottom: spot.row, left: spot.column, right: spot.column };
    cells.push({
      ...spot,
      code: decodeScript(source, references),
      asObject: kind === "1",
      area: { ...area, sheet: spot.sheet },
    });
  });
  return cells;
}

function scriptsIn(xml: Uint8Array | undefined, parent = "pythonScript"): string[] {
  const scripts: string[] = [];
  let inside = false;
  visitXml(xml, {
    open(name) {
      if (name === parent) inside = scripts.push("") > 0;
    },
    close(name, text) {
      if (name === parent) inside = false;
      else if (name === "code" && inside) scripts[scripts.length - 1] = unescapeOoxml(text).replace(/\r\n?/g, "\n");
    },
  });
  return scripts;
}

/** In one pass, so that `%%P2%%` stays the text `%P2%`. */
export function decodeScript(script: string, references: string[]): string {
  return script.replace(/%%|%P(\d+)%/g, (match, number?: string) => {
    const reference = references[Number(number) - 2];
    if (reference === undefined) return number ? match : "%";
    const spill = /^(?:_xlfn\.)?ANCHORARRAY\((.*)\)$/is.exec(reference)?.[1];
    const text = (spill ?? reference).replace(/^_xlfn\./, "").replace(/\[\]$/, "");
    return JSON.stringify(parseCells(text) ? text.replace(/!(?=[^!]*$)/, ".") + (spill ? "#" : "") : text);
  });
}

/** `renamed` gives the name that a sheet has in the file. */
export function encodeScript(
  code: string,
  renamed = (sheet: string) => sheet,
): { script: string; references: string[] } {
  const references: string[] = [];
  let mark = "\uf8f2";
  while (code.includes(mark)) mark += "\uf8f3";
  const marked = mapReferences(
    code,
    (reference) => `${mark}${references.push(excelReference(reference.trim(), renamed)) + 1}`,
  );
  return {
    script: marked.replaceAll("%", "%%").replace(new RegExp(`["']${mark}(\\d+)["']`, "g"), "%P$1%"),
    references,
  };
}

function excelReference(text: string, renamed: (sheet: string) => string): string {
  if (text.startsWith("PQSOURCE")) return `_xlfn.${text}`;
  const reference = parseReference(text);
  if (reference.kind === "table") return text;
  const sheet = reference.sheet === undefined ? "" : `${excelSheetName(renamed(reference.sheet))}!`;
  if (reference.kind === "name") return sheet + reference.name;
  const address = sheet + text.replace(/(?:\$?'(?:[^']|'')+'|[^:'!]+)[.!]|#$/g, "").toUpperCase();
  return reference.spill ? `_xlfn.ANCHORARRAY(${address})` : address;
}

/** Excel also wants quotes around a name that looks like a cell. */
function excelSheetName(name: string): string {
  return /^([A-Z]{1,3}\d+|R\d*C?\d*|C\d*)$/i.test(name) ? `'${name}'` : quoteSheet(name);
}

function usesName(codes: string[], name: string): boolean {
  return codes.some((code) =>
    tokenize(code).some(({ text }, i, all) => text === name && !/^(\.|as|import)$/.test(all[i - 1]?.text ?? "")),
  );
}

/**
 * The start-up code without what CalcPy does by itself. Importing on demand means that a missing package fails only
 * the cells that use it.
 */
export function readStartup(parts: Parts, cells: ExcelCell[]): string {
  const [code = [...IMPORTS, ...OPTIONAL.keys()].join("\n")] = scriptsIn(parts["xl/python.xml"], "initialization");
  const lines = code.split("\n").filter((line) => ![...IMPORTS, ...CONVERSIONS, QUIET].includes(line.trimEnd()));
  const own = lines.filter((line) => !OPTIONAL.has(line.trimEnd()));
  const isNeeded = (line: string) => {
    const name = OPTIONAL.get(line.trimEnd());
    if (!name) return line.trimEnd() !== OUR_SM;
    const unimported = cells
      .map((cell) => cell.code)
      .filter((each) => !new RegExp(`import.*\\b${name}\\s*$`, "m").test(each));
    return usesName([own.join("\n"), ...unimported], name) && !(name === "sm" && own.includes(OUR_SM));
  };
  return lines.filter(isNeeded).join("\n").trim();
}

export function excelStartup(own: string, codes: string[]): string {
  const sm = usesName([own, ...codes], "sm") && !/import.* as sm\b/.test(own) ? [OUR_SM] : [];
  const optional = [...OPTIONAL.keys()];
  const rest = own.split("\n").filter((line) => !optional.includes(line));
  return [...IMPORTS, ...optional, ...sm, "", QUIET, "", ...CONVERSIONS, "", ...rest].join("\n");
}

/** The pictures that show a Python cell's plot, by sheet and name. */
export function linkedPictures(parts: Parts): { sheet: number; name: string; cell: string }[] {
  const found: { sheet: number; name: string; cell: string }[] = [];
  for (const [sheet, path] of sheetParts(parts).entries()) {
    const drawings: string[] = [];
    visitXml(parts[path.replace(/[^/]*$/, "_rels/$&.rels")], {
      open: (_, { Target = "" }) =>
        void (/drawings\/[^/]*\.xml$/.test(Target) && drawings.push(Target.replace(/.*drawings\//, "xl/drawings/"))),
    });
    let name = "";
    for (const drawing of drawings) {
      visitXml(parts[drawing], {
        open(element, attributes) {
          if (element === "cNvPr") name = attributes.name ?? "";
          else if (element === "imageFormula") found.push({ sheet, name, cell: attributes.formula ?? "" });
        },
      });
    }
  }
  return found;
}
