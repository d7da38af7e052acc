/** The values that a file holds for some of its cells. Calc drops those of add-in cells as it loads. */
import { CalcError } from "../notebook/values.ts";
import { type Area, corner, type Spot, spotKey } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { fileOf, odfContent } from "../sheet/file/saved-file.ts";
import { type Attributes, type Parts, readZip, sheetParts, visitXml } from "../sheet/file/xml.ts";
import { parseCells } from "../sheet/formulas/reference.ts";
import { LIMITS } from "../sheet/limits.ts";
import { type CalcValue, errorName, errorValue, nullDateOffset } from "../sheet/ranges.ts";
import { visitXlsFormulas } from "./saved-xls.ts";

type Found = (spot: Spot, value: CalcValue) => void;

/** By `spotKey`. Empty if the file's format keeps no values, or the file is gone. */
export async function readSavedCells(document: Document, url: string, areas: Area[]): Promise<Map<string, CalcValue>> {
  const wanted = new Map<string, Area[]>();
  for (const area of areas) {
    for (let row = area.top; row <= area.bottom; row++)
      wanted.set(`${area.sheet},${row}`, [...(wanted.get(`${area.sheet},${row}`) ?? []), area]);
  }
  const values = new Map<string, CalcValue>();
  const found: Found = (spot, value) => {
    const inRow = wanted.get(`${spot.sheet},${spot.row}`);
    if (inRow?.some(({ left, right }) => spot.column >= left && spot.column <= right)) values.set(spotKey(spot), value);
  };
  const { kind, path } = await fileOf(document, url);
  if (path && kind === "xlsx")
    visitXlsxCells(readZip(path, /^xl\/(workbook|sharedStrings|worksheets\/|_rels\/)/), found);
  else if (path && kind === "xls") await visitXlsFormulas(document.host.context, path, found);
  else visitOdfCells(await odfContent(document, url), await nullDateOffset(document), found);
  return values;
}

export function errorFromText(text: string): CalcValue {
  const known = Object.values(CalcError).find((code) => typeof code === "number" && errorName(code) === text);
  return errorValue(Number(known ?? /\d+/.exec(text)?.[0] ?? CalcError.Value));
}

function visitOdfCells(xml: Uint8Array | undefined, nullDate: number, found: Found): void {
  const at = { sheet: -1, row: 0, column: 0 };
  let [rowCount, depth] = [1, 0];
  let cell: Attributes | undefined;
  let paragraphs: string[] = [];
  let inParagraph = false;
  let inRow: [number, CalcValue][] = [];
  const write = (text: string) => {
    if (inParagraph && depth === 0) paragraphs[paragraphs.length - 1] += text;
  };
  visitXml(xml, {
    open(name, attributes) {
      // Comments and drawings inside a cell have paragraphs, and even tables, of their own.
      if (depth > 0 || ["annotation", "frame", "shapes", "custom-shape"].includes(name)) depth++;
      else if (name === "table") Object.assign(at, { sheet: at.sheet + 1, row: 0 });
      else if (name === "table-row")
        [rowCount, at.column, inRow] = [Number(attributes["table:number-rows-repeated"] ?? 1), 0, []];
      else if (name.endsWith("table-cell")) [cell, paragraphs] = [attributes, []];
      else if (name === "p") inParagraph = paragraphs.push("") > 0;
      else if (name === "s") write(" ".repeat(Math.min(Number(attributes["text:c"] ?? 1), 10_000)));
      else if (name === "tab" || name === "line-break") write(name === "tab" ? "\t" : "\n");
    },
    text: write,
    close(name) {
      if (depth > 0) depth--;
      else if (name === "p") inParagraph = false;
      else if (name.endsWith("table-cell") && cell) {
        const value = odfValue(cell, paragraphs.join("\n"), nullDate);
        const repeats = Math.min(Number(cell["table:number-columns-repeated"] ?? 1), 1 << 14);
        for (let i = 0; value !== undefined && i < repeats && inRow.length < 1 << 14; i++)
          inRow.push([at.column + i, value]);
        at.column += repeats;
      } else if (name === "table-row") {
        const repeats = Math.min(rowCount, LIMITS.cellsIn / 100 / inRow.length);
        for (let i = 0; inRow.length > 0 && i < repeats; i++)
          for (const [column, value] of inRow) found({ ...at, row: at.row + i, column }, value);
        at.row += rowCount;
      }
    },
  });
}

function odfValue(cell: Attributes, text: string, nullDate: number): CalcValue | undefined {
  const type = cell["office:value-type"];
  if (cell["calcext:value-type"] === "error") return errorFromText(text);
  if (type === "string") return cell["office:string-value"] || text;
  if (type === "boolean") return Number(cell["office:boolean-value"] === "true");
  if (type === "date") {
    const moment = cell["office:date-value"] ?? "";
    return (Date.parse(moment.includes("T") ? `${moment}Z` : moment) - Date.UTC(1899, 11, 30)) / 86_400_000 - nullDate;
  }
  if (type === "time") {
    const [, sign, days, hours, minutes, seconds] =
      /^(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/.exec(cell["office:time-value"] ?? "") ?? [];
    return (
      (sign ? -1 : 1) *
      (Number(days ?? 0) + Number(hours ?? 0) / 24 + Number(minutes ?? 0) / 1440 + Number(seconds ?? 0) / 86400)
    );
  }
  // Calc saves an empty text result with no type.
  return type ? Number(cell["office:value"]) : cell["table:formula"] ? "" : undefined;
}

/** `more` has the cell's attributes, and its formula with that element's attributes. */
export function visitXlsxCells(
  parts: Parts,
  found: (spot: Spot, value: CalcValue, more: { cell: Attributes; formula?: string; array?: string }) => void,
): void {
  const strings: string[] = [];
  let [text, phonetic] = ["", false];
  const collectText = (name: string, content: string) => {
    if (name === "t" && !phonetic) text += unescapeOoxml(content);
    if (name === "rPh") phonetic = false;
  };
  visitXml(parts["xl/sharedStrings.xml"], {
    open(name) {
      if (name === "si") text = "";
      phonetic ||= name === "rPh";
    },
    close: (name, content) => (name === "si" ? void strings.push(text) : collectText(name, content)),
  });
  for (const [sheet, path] of sheetParts(parts).entries()) {
    let spot = { sheet, row: -1, column: -1 };
    let more: Parameters<typeof found>[2] = { cell: {} };
    let value: string | undefined;
    visitXml(parts[path], {
      open(name, attributes) {
        if (name === "row") spot = { sheet, row: attributes.r ? Number(attributes.r) - 1 : spot.row + 1, column: -1 };
        else if (name === "f") more.array = attributes.t === "array" ? attributes.ref : undefined;
        else if (name === "c") {
          const area = parseCells(attributes.r ?? "")?.area;
          spot = area ? corner({ ...area, sheet }) : { ...spot, column: spot.column + 1 };
          [more, value, text] = [{ cell: attributes }, undefined, ""];
        }
      },
      close(name, content) {
        collectText(name, content);
        if (name === "v") value = content;
        else if (name === "f") more.formula = content;
        else if (name === "c" && (value !== undefined || more.formula || text)) {
          const byType: Record<string, () => CalcValue> = {
            s: () => strings[Number(value)] ?? "",
            str: () => unescapeOoxml(value ?? ""),
            inlineStr: () => text,
            e: () => errorFromText(value ?? ""),
          };
          found(
            spot,
            byType[more.cell.t ?? ""]?.() ?? (value ? Number(value) : errorValue(CalcError.NotAvailable)),
            more,
          );
        }
      },
    });
  }
}

export function unescapeOoxml(text: string): string {
  return text.replace(/_x([0-9A-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}
