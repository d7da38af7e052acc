/** `calcpy run --set`: puts values into cells and names. */
import { util_NumberFormat } from "libreoffice-unotypes";
import { areaKey, areaName, contains, corner, type Spot, size } from "../sheet/area.ts";
import { CONTENTS, type Document } from "../sheet/document.ts";
import { constantText, quote } from "../sheet/formulas/formula.ts";
import { namedFormulas, namedRange } from "../sheet/formulas/names.ts";
import { BadReference } from "../sheet/formulas/reference.ts";
import { resolve } from "../sheet/formulas/resolve.ts";
import { nullDateOffset } from "../sheet/ranges.ts";
import { get, set, type UnoObject } from "../uno/helpers.ts";
import { long } from "../uno/types.ts";
import { type DateField, readDate } from "./csv-dates.ts";

const NUMBER = /^[-+]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
const ISO_DATE = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?$/;
/** A number would round it. */
const IDENTIFIER = /^[-+]?\d{16,}$/;
/** Before it, Calc's calendar is Julian. */
const FIRST_DATE = "1582-10-15";
const MAX_LITERAL = 1000;
const MAX_NAMES = 20;
const [VALUE, FORMULA] = [1, 3];

type Value = string | number | boolean | DateField;

export interface Setting {
  target: string;
  text: string;
}

export function parseSetting(argument: string): Setting {
  const [, target, text = ""] = /^((?:'[^']*'|[^='])+)=(.*)$/s.exec(argument) ?? [];
  if (!target?.trim()) throw new Error(`--set takes NAME=VALUE or CELL=VALUE, not ${JSON.stringify(argument)}.`);
  return { target: target.trim(), text };
}

/** As in Calc, an apostrophe makes text of what would be something else. */
export function readValue(text: string): Value {
  if (text.startsWith("'")) return typeof readValue(text.slice(1)) === "string" ? text : text.slice(1);
  const word = text.trim();
  if (/^(true|false)$/i.test(word)) return /^t/i.test(word);
  if (NUMBER.test(word) && !IDENTIFIER.test(word) && Number.isFinite(Number(word))) return Number(word);
  return (ISO_DATE.test(word) && word >= FIRST_DATE && readDate(word)) || text;
}

export async function applySettings(document: Document, settings: Setting[], warn: (warning: string) => void) {
  for (const setting of settings) {
    const about = (text: string) => `--set ${setting.target}: ${text}`;
    await document
      .edit("none", () => apply(document, setting, (warning) => warn(about(warning))))
      .catch((error: Error) => {
        throw new Error(about(`${error.message}.`));
      });
  }
}

async function apply(document: Document, { target, text }: Setting, warn: (warning: string) => void): Promise<void> {
  const name = (await namedRange(document, target, 0))?.as("sheet.XNamedRange");
  const content = (await name?.getContent()) ?? "";
  const isNumber = NUMBER.test(content) || /^(TRUE|FALSE)(\(\))?$/.test(content);
  const warnOfText = (value: Value) =>
    typeof value === "string" && value && warn(`the text ${JSON.stringify(value)} takes the place of a number`);
  if (name && (isNumber || constantText(content) !== undefined)) {
    const value = readValue(text);
    if (text.length > MAX_LITERAL) throw new Error(`a name holds at most ${MAX_LITERAL} characters`);
    if (isNumber) warnOfText(value);
    return name.setContent(typeof value === "string" ? quote(value) : String(await numberOf(document, value)));
  }
  const spot = await cellOf(document, target);
  const cell = await document.cell(spot);
  const [label, type] = [document.label(spot), await cell.getType()];
  if (type === FORMULA && (await cell.getFormula()).startsWith("{"))
    throw new Error(`${label} is a part of the array or spill ${areaName(await document.arrayAround(spot))}`);
  const isProtected = await document.isProtected(spot.sheet);
  if (isProtected && (await get<{ IsLocked: boolean }>(cell, "CellProtection")).IsLocked)
    throw new Error(`${label} is protected`);
  const format = await formatType(document, cell);
  const read = readValue(text);
  const value = format & util_NumberFormat.TEXT && typeof read !== "string" ? text : read;
  const code = formatFor(value, format);
  if (code && isProtected) throw new Error(`${label} needs another number format for this, and its sheet is protected`);
  if (type === FORMULA) warn(`the value takes the place of the formula in ${label}`);
  if (type === VALUE) warnOfText(value);
  if (code) await set(cell, { NumberFormat: long(await document.formatKey(code)) });
  if (value === "") await cell.as("sheet.XSheetOperation").clearContents(CONTENTS);
  else if (typeof value === "string") await cell.as("text.XTextRange").setString(value);
  else await cell.setValue(await numberOf(document, value));
}

async function cellOf(document: Document, target: string): Promise<Spot> {
  const spot = () => {
    throw new Error("it is relative, so it means no one cell");
  };
  const { area } = await resolve(document, target, { sheet: () => 0, spot }).catch(async (error: Error) => {
    throw new Error(await explain(document, error));
  });
  const merged = await document.mergedAround(corner(area));
  if (size(area) > 1 && areaKey(area) !== areaKey(merged))
    throw new Error(`it is the range ${areaName(area)}, and a value goes into one cell`);
  if (!contains(area, corner(merged))) throw new Error(`it is hidden in the merged cell ${areaName(merged)}`);
  return corner(area);
}

/** The reasons are written for `xl()`. */
async function explain(document: Document, error: Error): Promise<string> {
  const lacking = error instanceof BadReference && error.lacking;
  if (lacking === "range") return "it names a formula, and not a cell or a constant";
  if (lacking === "sheet") return `there is no such sheet. There are: ${document.names.join(", ")}`;
  if (!lacking) return error.message;
  const names = [...new Set((await namedFormulas(document)).map(([name]) => name))];
  const listed = names.slice(0, MAX_NAMES).join(", ") + (names.length > MAX_NAMES ? " and more" : "");
  const known = `The names are: ${listed}. One that belongs to a sheet is written Sheet.Name`;
  return `there is no such cell or name. ${names.length > 0 ? known : "The workbook has no names"}`;
}

async function formatType({ model }: Document, cell: UnoObject): Promise<number> {
  const formats = await model.as("util.XNumberFormatsSupplier").getNumberFormats();
  return get<number>(await formats.getByKey(await get<number>(cell, "NumberFormat")), "Type");
}

/** Python tells dates and booleans from numbers by the format. Undefined if the cell's own will do. */
function formatFor(value: Value, type: number): string | undefined {
  const { DATE, LOGICAL } = util_NumberFormat;
  if (typeof value === "object") return type & DATE ? undefined : `YYYY-MM-DD${value.hasTime ? " HH:MM:SS" : ""}`;
  if (typeof value === "boolean") return type & LOGICAL ? undefined : "BOOLEAN";
  return typeof value === "number" && type & LOGICAL ? "General" : undefined;
}

async function numberOf(document: Document, value: Exclude<Value, string>): Promise<number> {
  return typeof value === "object" ? value.days - (await nullDateOffset(document)) : Number(value);
}
