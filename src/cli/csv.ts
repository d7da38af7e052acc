/** Reads a CSV file. What the file leaves open is never guessed: it stays text, or an option has to settle it. */
import Papa from "papaparse";
import { columnName } from "../sheet/area.ts";
import { type DateField, type DateOrder, needsOrder, orderOf, readDate } from "./csv-dates.ts";
import { unescapeText } from "./csv-text.ts";

export interface CsvOptions {
  encoding?: string;
  delimiter?: string;
  decimal?: string;
  dates?: DateOrder;
  /** Fields that start with `=` are formulas, and no text is escaped. */
  formulas?: boolean;
}

export type Field = string | number | { formula: string } | DateField;

const DELIMITERS = [",", ";", "\t", "|"];
const QUOTED = '"[^"]*(?:""[^"]*)*"';
const QUOTED_FIELD = new RegExp(String.raw`(^|[,;\t|]) *${QUOTED}(?= *(?:[,;\t|]|$))`, "gm");
const INNERMOST_CALL = /(?<=\w)\([^()\n]*\)/g;
const SAMPLE_ROWS = 200;
const MAX_WARNINGS = 10;
// biome-ignore lint/suspicious/noControlCharactersInRegex: old DOS programs end a file with Ctrl+Z.
const END_OF_FILE = /\x1a$/;
const MAX_DIGITS = 15;

/** `warn` is told of what the reader of the result could mistake. */
export function readCsv(bytes: Uint8Array, options: CsvOptions = {}, warn = (_warning: string) => {}): Field[][] {
  const whole = decode(bytes, options.encoding).replace(END_OF_FILE, "").replace(/\r\n?/g, "\n");
  const [, declared, text = ""] = /^(?:sep=(.)\n)?(.*)$/s.exec(whole) ?? [];
  const delimiter = options.delimiter?.replace("\\t", "\t") ?? declared ?? findDelimiter(text);
  const { data, errors } = parse(withoutPadding(text, delimiter), delimiter);
  if (errors[0]) throw new Error(`its record ${(errors[0].row ?? 0) + 1} is damaged: ${errors[0].message}`);
  while (data.at(-1)?.every((field) => field.trim() === "")) data.pop();
  const records = withoutLinesOfSpaces(data, options, warn);
  const decimal = options.decimal ?? findDecimal(data);
  const orders = options.dates ? [] : dateOrders(records);
  const read = (field: string, column: number) =>
    options.formulas && field.startsWith("=")
      ? { formula: field }
      : toField(field, decimal, options.dates ?? orders[column]);
  const rows = records.map((row) => row.map(read));
  for (const warning of textWarnings(rows, options)) warn(warning);
  return options.formulas
    ? rows
    : rows.map((row) => row.map((each) => (typeof each === "string" ? unescapeText(each) : each)));
}

function parse(text: string, delimiter: string) {
  return Papa.parse<string[]>(text, { delimiter, newline: "\n" });
}

/** Spaces are part of a field, unless there is one after every delimiter. A quote after them then opens the field. */
function withoutPadding(text: string, delimiter: string): string {
  if (delimiter.length > 1 || delimiter === " ") return text;
  const mark = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const fields = new RegExp(`(^|${mark})( *)(${QUOTED}|[^${mark}\\n]*)`, "gm");
  let isPadded = false;
  for (const [, before, spaces, field] of text.matchAll(fields)) {
    if (before && field && !spaces) return text;
    isPadded ||= Boolean(before && spaces);
  }
  const trimmed = (whole: string, before: string, _: string, field: string) => before + field.trimEnd() || whole;
  return isPadded ? text.replace(fields, trimmed) : text;
}

/** An empty line is an empty row, which formulas may count on. In a single column, so is a line of spaces. */
function withoutLinesOfSpaces(
  records: string[][],
  { formulas }: CsvOptions,
  warn: (warning: string) => void,
): string[][] {
  const isSpaces = ([first = "", ...rest]: string[]) => first !== "" && first.trim() === "" && rest.length === 0;
  const first = records.findIndex(isSpaces);
  if (first < 0) return records;
  if (records.every(({ length }) => length === 1)) return records.map((row) => (isSpaces(row) ? [""] : row));
  if (formulas && records.some((row) => row.some((field) => field.startsWith("="))))
    warn(`Record ${first + 1} has only spaces. Such lines are left out, so formulas must not count them as rows`);
  return records.filter((row) => !isSpaces(row));
}

function dateOrders(records: string[][]): (DateOrder | undefined)[] {
  const columns: string[][] = [];
  for (const row of records) {
    for (const [i, field] of row.entries()) {
      if (!needsOrder(field.trim())) continue;
      columns[i] ??= [];
      columns[i].push(field.trim());
    }
  }
  return columns.map(orderOf);
}

function decode(bytes: Uint8Array, chosen?: string): string {
  const [first, second] = bytes;
  const marked =
    first === 0xff && second === 0xfe ? "utf-16le" : first === 0xfe && second === 0xff ? "utf-16be" : undefined;
  const encoding = chosen ?? marked ?? "utf-8";
  const decoder = new TextDecoder(encoding, { fatal: true });
  const hint = "Name its encoding, such as --encoding windows-1252";
  let text: string;
  try {
    text = decoder.decode(bytes);
  } catch {
    const line =
      new TextDecoder(encoding)
        .decode(bytes)
        .split("\n")
        .findIndex((each) => each.includes("\ufffd")) + 1;
    throw new Error(`its line ${line} is not ${encoding} text. ${hint}`);
  }
  if (text.includes("\0")) throw new Error(`it is not ${encoding} text. ${hint.replace("windows-1252", "utf-16le")}`);
  return text;
}

/** The one that gives most rows the same number of fields. What is in quotes, or in a function's brackets, has no say. */
function findDelimiter(text: string): string {
  let sample = text.replace(QUOTED_FIELD, "$1x").split("\n", SAMPLE_ROWS).join("\n");
  for (let depth = 0; sample.includes("=") && depth < 20; depth++) sample = sample.replace(INNERMOST_CALL, "");
  const scores = DELIMITERS.map((delimiter) => {
    const data = sample.split("\n").map((line) => line.split(delimiter));
    const counts = new Map<number, number>();
    for (const { length } of data) if (length > 1) counts.set(length, (counts.get(length) ?? 0) + 1);
    return { delimiter, score: Math.max(0, ...counts.values()) };
  }).sort((a, b) => b.score - a.score);
  const tied = scores.filter(({ score }) => score > 0 && score === scores[0]?.score).map(({ delimiter }) => delimiter);
  // Commas in a file of semicolons or tabs are decimal commas or prose.
  const chosen = tied.find((each) => each !== ",") ?? ",";
  if (chosen === "," && text.includes(",") && isColumnOfNumbers(text)) return ";";
  return chosen;
}

function isColumnOfNumbers(text: string): boolean {
  const [heading = "", ...lines] = text.split("\n");
  return !heading.includes(",") && lines.every((line) => /^(?:-?\d+(?:,\d+)?)? *$/.test(line));
}

/** `1,5` and `1.5` tell; `1,234` does not. */
function findDecimal(rows: string[][]): string {
  const find = (pattern: RegExp) => {
    for (const [i, row] of rows.entries())
      for (const field of row) if (pattern.test(field.trim())) return `${field.trim()} in line ${i + 1}`;
    return undefined;
  };
  const decimalAt = (mark: string, group: string) =>
    find(
      new RegExp(
        String.raw`^[-+\u2212]?(?:(?:\d{1,3}(?:[${group} \u00a0\u202f']\d{3})+|0|\d{4,})[${mark}]\d+|\d*[${mark}](?:\d\d?|\d{4,}))$`,
      ),
    );
  const [comma, point] = [decimalAt(",", "."), decimalAt(".", ",")];
  const unclear =
    comma && point ? `${comma} and ${point}` : !comma && !point && find(/^[-+\u2212]?[1-9]\d{0,2},\d{3}$/);
  if (unclear) throw new Error(`its decimal mark is unclear: it has ${unclear}. Give --decimal . or --decimal ,`);
  return comma ? "," : ".";
}

function toField(field: string, decimal: string, order?: DateOrder): Field {
  const text = field.trim();
  const group = decimal === "," ? "." : ",";
  const number = new RegExp(
    String.raw`^[-+\u2212]?(?:(?:0|[1-9]\d*|[1-9]\d{0,2}(?:[${group} \u00a0\u202f']\d{3})+)(?:[${decimal}]\d*)?|[${decimal}]\d+)(?:e[-+]?\d{1,2})?$`,
    "i",
  );
  if (number.test(text)) {
    const plain = text.replaceAll(group, "").replace(/[\s']/g, "").replace(",", ".").replace("\u2212", "-");
    // A long run of digits is an identifier, which a number would round.
    return /^[-+]?\d+$/.test(plain) && plain.replace(/\D/, "").length > MAX_DIGITS ? field : Number(plain);
  }
  return readDate(text, order) ?? (text === "" ? "" : field);
}

const LOOKS_LIKE_A_DATE =
  /^\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{1,4}(?:$|[T, ])|^\d{1,2}\.?[-/ ]\p{L}{3,9}\.?[-/ ]\d{2,4}\b|^\p{L}{3,9}\.? \d{1,2}, \d{2,4}\b/u;
const LOOKS_LIKE_A_FORMULA = /^=[-+ ($]*[\p{L}\d"]/u;
const LOOKS_LIKE_AN_AMOUNT = /^(?:\([\d., ]+\)|[-+]?[\d.,]+ ?[-%\p{Sc}]|-?\p{Sc} ?-?[\d.,]+|[－．０-９]+)$/u;

/** Names each column with fields that a person would take for dates, numbers or formulas, since SUM passes over text silently. */
function textWarnings(rows: Field[][], { dates }: CsvOptions): string[] {
  const reason = (field: string) => {
    if (LOOKS_LIKE_A_FORMULA.test(field)) return "If you trust the file, --formulas runs them";
    const text = field.trim();
    const hasTwoReadings = needsOrder(text) && readDate(text, "dmy") && readDate(text, "mdy");
    if (!dates && hasTwoReadings) return "The column does not show which is the day: give --dates dmy or --dates mdy";
    if (LOOKS_LIKE_A_DATE.test(text))
      return "Dates need four digits for the year, no time zone, and one order that is valid for the whole column";
    return LOOKS_LIKE_AN_AMOUNT.test(text) ? "Only plain numbers are converted" : undefined;
  };
  const warnings: string[] = [];
  for (const [row, fields] of rows.entries()) {
    for (const [column, field] of fields.entries()) {
      const why = typeof field === "string" && !warnings[column] && reason(field);
      if (!why) continue;
      const heading = row > 0 && typeof rows[0]?.[column] === "string" && rows[0][column];
      const name = columnName(column) + (heading ? ` (${quoted(heading)})` : "");
      warnings[column] = `Column ${name}: fields such as ${quoted(field)} in record ${row + 1} stay text. ${why}`;
    }
  }
  const all = warnings.filter(Boolean);
  const more = all.length - MAX_WARNINGS;
  return more > 0 ? [...all.slice(0, MAX_WARNINGS), `The same holds for ${more} more columns`] : all;
}

const quoted = (text: string) => JSON.stringify(text.slice(0, 60));
