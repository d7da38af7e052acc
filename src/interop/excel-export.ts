/** Writes an .xlsx whose Python cells are Excel's own. Calc writes the file, and its Python formulas are replaced. */
import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { strFromU8, strToU8, zipSync } from "fflate";
import { readCellCode } from "../cells/cell-code.ts";
import { mapReferences, tokenize } from "../cells/python-tokens.ts";
import type { Snippets } from "../cells/snippets.ts";
import { areaAt, areaName, cellName, inReadingOrder } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { KEY_STYLE } from "../sheet/file/code-copy.ts";
import { escapeXml, type Parts, readZip, sheetParts, visitXml } from "../sheet/file/xml.ts";
import { callsFunction, callsPython, parseFormula } from "../sheet/formulas/formula.ts";
import { parseReference } from "../sheet/formulas/reference.ts";
import { type FormulaCell, scanDocument } from "../sheet/scan.ts";
import { unescapeOoxml } from "../trust/saved-cells.ts";
import { propertyValues } from "../uno/helpers.ts";
import { encodeScript, excelStartup } from "./excel-file.ts";
import { obstacleIn, startupForExcel, withoutErrorsArgument } from "./excel-startup.ts";
import { readPython } from "./read-python.ts";

/** These run no code, but Excel lacks them too. */
const OTHER_OWN_CALL = /(?<![\w.])(ORG\.CALCPY\.FUNCTIONS\.)?PY\.?(REF|ERROR)\(/;
const OFFICE = "http://schemas.microsoft.com/office";
const OPEN_XML = "http://schemas.openxmlformats.org";
const HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
/** Makes `cm="1"` on a cell mean "its array spills". */
const METADATA = `${HEAD}<metadata xmlns="${OPEN_XML}/spreadsheetml/2006/main" xmlns:xda="${OFFICE}/spreadsheetml/2017/dynamicarray">\
<metadataTypes count="1"><metadataType name="XLDAPR" minSupportedVersion="120000" copy="1" pasteAll="1" pasteValues="1" \
merge="1" splitFirst="1" rowColShift="1" clearFormats="1" clearComments="1" assign="1" coerce="1" cellMeta="1"/></metadataTypes>\
<futureMetadata name="XLDAPR" count="1"><bk><extLst><ext uri="{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}">\
<xda:dynamicArrayProperties fDynamic="1" fCollapsed="0"/></ext></extLst></bk></futureMetadata>\
<cellMetadata count="1"><bk><rc t="1" v="0"/></bk></cellMetadata></metadata>`;
const NEW_PARTS = [
  ["python.xml", "application/vnd.ms-excel.python+xml", `${OFFICE}/2023/09/relationships/Python`],
  [
    "metadata.xml",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml",
    `${OPEN_XML}/officeDocument/2006/relationships/sheetMetadata`,
  ],
];
/** `A1#` as it comes from Excel, and as it is typed. */
const IMPORTED_SPILL =
  /OFFSET\(((?:&apos;(?:(?!&apos;)[^<]|&apos;&apos;){1,300}&apos;)?[^(),]+),0,0,(?:ORG\.CALCPY\.FUNCTIONS\.PYEXTENT|PY\.EXTENT)\(\1,1\),[A-Z.]+\(\1,2\)\)/g;
const TYPED_SPILL =
  /INDEX\(((?:&apos;(?:(?!&apos;)[^<]|&apos;&apos;){1,300}&apos;)?[^(),:]+)(:[$A-Z\d]+)?,0,0,(?:ORG\.CALCPY\.FUNCTIONS\.PYSPILL|PY\.SPILL)\(\1\2\)\)/g;

/** A cell that has no Excel equivalent, and so was written as its value. */
export interface Loss {
  cell: string;
  reason: string;
}

/** What to tell of the document's scripts, if it has any. */
export async function scriptsWarning({ host }: Document, { startup, modules }: Snippets): Promise<string | undefined> {
  const codes = [startup, ...Object.values(modules)].filter(Boolean);
  const outlineOf = await readPython(host, codes);
  const names = codes.flatMap((code) => outlineOf(code).scripts);
  return names.length > 0 ? `Scripts and their buttons will not work in Excel: ${names.join(", ")}` : undefined;
}

export async function exportForExcel(document: Document, snippets: Snippets, path: string): Promise<Loss[]> {
  const folder = mkdtempSync(join(tmpdir(), "calcpy-export-"));
  const partial = `${path}.${process.pid}.part`;
  try {
    const plain = join(folder, "plain.xlsx");
    const options = propertyValues({ FilterName: "Calc MS Excel 2007 XML" });
    await document.model.as("frame.XStorable").storeToURL(pathToFileURL(plain).href, options);
    const parts = readZip(plain, /./);
    const edit = (name: string, change: (xml: string) => string) => {
      parts[name] = strToU8(change(strFromU8(parts[name] ?? new Uint8Array())));
    };
    const { formulas, scripts, startup, lost } = await translate(document, snippets, sheetRenamer(document, parts));
    for (const [sheet, name] of sheetParts(parts).entries()) {
      edit(name, (xml) =>
        withAnchors(xml).replace(
          /<c r="(\w+)"([^>]*)><f[^>]*>[^<]*<\/f>/g,
          (whole, cell: string, attributes: string) => {
            const formula = formulas.get(`${sheet}:${cell}`);
            return formula === undefined
              ? whole
              : `<c r="${cell}"${attributes.replace(/ cm="\d+"/, "")}${formula && ' cm="1"'}>${formula}`;
          },
        ),
      );
    }
    edit("xl/workbook.xml", withAnchors);
    // From 26.8 on, Calc writes the same metadata for an array that it spills itself.
    const missing = NEW_PARTS.filter(([name]) => !parts[`xl/${name}`]);
    edit("xl/metadata.xml", (xml) => xml || METADATA);
    edit("xl/python.xml", () => pythonPart(startup, scripts));
    for (const [name, type, relationship] of missing) {
      edit("[Content_Types].xml", (xml) =>
        xml.replace("</Types>", `<Override PartName="/xl/${name}" ContentType="${type}"/>$&`),
      );
      const link = `<Relationship Id="rId-${name}" Type="${relationship}" Target="${name}"/>`;
      edit("xl/_rels/workbook.xml.rels", (xml) => xml.replace("</Relationships>", `${link}$&`));
    }
    if (parts["docProps/custom.xml"])
      edit("docProps/custom.xml", (xml) => xml.replace(/<property [^>]*name="CalcPy .*?<\/property>/gs, ""));
    edit("xl/styles.xml", (xml) => xml.replace(new RegExp(`<cellStyle name="${KEY_STYLE}[^>]*/>`, "g"), ""));
    writeFileSync(partial, zipSync(parts as Record<string, Uint8Array>));
    renameSync(partial, path);
    return lost;
  } finally {
    rmSync(folder, { recursive: true, force: true });
    rmSync(partial, { force: true });
  }
}

const withAnchors = (xml: string) =>
  xml.replace(IMPORTED_SPILL, "_xlfn.ANCHORARRAY($1)").replace(TYPED_SPILL, "_xlfn.ANCHORARRAY($1)");

/** Calc shortens the name of a sheet to Excel's 31 characters, and numbers those that are then alike. */
function sheetRenamer({ names }: Document, parts: Parts): (sheet: string) => string {
  const written: string[] = [];
  visitXml(parts["xl/workbook.xml"], {
    open: (element, { name = "" }) => void (element === "sheet" && written.push(unescapeOoxml(name))),
  });
  return (sheet) => written[names.findIndex((name) => name.toLowerCase() === sheet.toLowerCase())] ?? sheet;
}

async function translate(document: Document, snippets: Snippets, renamed: (sheet: string) => string) {
  /** An `<f>` element by sheet and cell; empty to leave only the value. */
  const formulas = new Map<string, string>();
  const scripts = new Map<string, number>();
  const [codes, lost]: [string[], Loss[]] = [[], []];
  const modules = Object.keys(snippets.modules);
  const { code: startup, missing } = await startupForExcel(document.host, snippets.startup, modules);
  const isOurs = (formula: string) => callsPython(formula) || callsFunction(formula, OTHER_OWN_CALL);
  const { cells } = await scanDocument(document, { test: isOurs });
  const stored = new Map<string, string>();
  for (const text of new Set(cells.flatMap(textsIn))) stored.set(text, await snippets.code(text).catch(() => ""));
  // What `excelCode` makes of these differs only in the references of `xl`.
  const outlineOf = await readPython(document.host, [...stored.values()]);
  for (const cell of cells.sort(inReadingOrder)) {
    const key = `${cell.sheet}:${cellName(cell)}`;
    const outlines = textsIn(cell).map((text) => outlineOf(stored.get(text) ?? ""));
    const names = outlines.flatMap(({ sets }) => sets);
    try {
      const { code, asObject } = await excelCode(cell, snippets);
      const obstacle = outlines.map((outline) => obstacleIn(outline, modules, missing)).find(Boolean);
      if (obstacle) throw new Error(obstacle);
      const { script, references } = encodeScript(withoutErrorsArgument(code), renamed);
      if (!scripts.has(script)) scripts.set(script, scripts.size);
      codes.push(code);
      for (const name of names) missing.delete(name);
      const text = `_xlfn._xlws.PY(${[scripts.get(script), Number(asObject), ...references].join(",")})`;
      formulas.set(key, `<f t="array" ref="${areaName(cell.array ?? areaAt(cell))}">${escapeXml(text)}</f>`);
    } catch (error) {
      formulas.set(key, "");
      lost.push({ cell: document.label(cell), reason: (error as Error).message });
      for (const name of names) missing.add(name);
    }
  }
  return { formulas, scripts: [...scripts.keys()], startup: excelStartup(startup, codes), lost };
}

const textsIn = ({ formula }: FormulaCell) => parseFormula(formula).calls.map(({ text = "" }) => text);

/** Throws the reason if Excel has no such formula. */
async function excelCode(cell: FormulaCell, snippets: Snippets): Promise<{ code: string; asObject: boolean }> {
  const { calls, bare } = parseFormula(cell.formula);
  const [call] = calls;
  if (!call) throw new Error("Excel has no PY.REF or PY.ERROR");
  if (!bare || calls.length > 1) throw new Error("Excel has no Python inside another formula");
  if (call.byName) throw new Error("Excel has no PY.CALL");
  const contents = await readCellCode(call, snippets);
  if (!contents) throw new Error("its code is computed");
  if (contents.args.length > 0) throw new Error("it has arguments; Excel's cells read the sheet only with xl()");
  const tokens = tokenize(contents.code);
  const uses = (name: string) =>
    tokens.filter(
      ({ kind, text }, i) => kind === "predefined" && text === name && /[.(]/.test(tokens[i + 1]?.text ?? ""),
    );
  let literals = 0;
  mapReferences(contents.code, (reference) => {
    if (!reference.startsWith("PQSOURCE")) parseReference(reference);
    literals++;
    return undefined;
  });
  if (uses("xl").length > literals) throw new Error("it computes a reference for xl()");
  return contents;
}

function pythonPart(startup: string, scripts: string[]): string {
  // XML 1.0 has no control characters, so OOXML spells them out.
  const spell = (char: string) => `_x${char.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`;
  const code = (text: string) =>
    `<code xml:space="preserve">${escapeXml(text.replace(/_(?=x[0-9A-Fa-f]{4}_)|(?![\n\t])\p{Cc}/gu, spell))}</code>`;
  return `${HEAD}<python xmlns="${OFFICE}/spreadsheetml/2023/python">\
<environmentDefinition id="{882DD1B0-6546-4DFA-8A08-902A380B44EA}"><initialization userModified="1">${code(startup)}</initialization>\
</environmentDefinition><pythonScripts>${scripts.map((script) => `<pythonScript>${code(script)}</pythonScript>`).join("")}</pythonScripts></python>`;
}
