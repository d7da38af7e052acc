/**
 * Text in a CSV file that a spreadsheet would run as a formula. It is written after an apostrophe, which reading takes
 * off again. Text that already has apostrophes there gets one more, so that every text comes back as it was.
 */

/** The full-width signs count too, because Excel in East Asian languages takes them for the usual ones. */
const STARTS_A_FORMULA = /^'*(?:[\t\r\n]|[\s\p{Cc}\p{Cf}]*[-=+@－＝＋＠])/u;
/** `-5%`, `-$1,200.50` or `-01:30`. It can call nothing, and the reader of the file wants it as a number. */
const AMOUNT = /^[-+](?:\p{Sc} ?\d[\d.,]*|\d[\d.,]* ?[%\p{Sc}]|\d+(?::\d\d){1,2}(?:\.\d+)?)$/u;
/** A number format can put any text round its number. This has none with which a formula could call something. */
const SHOWN_NUMBER = /^\s*[-+][^=(|!@]*$/;
/** Calc quotes a number only for its commas, so this alone tells it from text. */
const NUMBER_WITH_COMMAS = /^\s*[-+](?:[\p{L}\p{Sc}]{1,4} ?)?\d{1,3}(?:,\d{3})+(?:\.\d+)?[\s\p{L}\p{Sc}%²³/.]*$/u;
const NEEDS_QUOTES = /[",\r\n]/;
/** A reader may also split at these, and so find a formula's start inside a field. */
const OTHER_DELIMITER = /[;\t|]/;
const FORMULA_SIGN = /[-=+@]/;
const CHUNK_BYTES = 1 << 16;
const [QUOTE, LINE_FEED] = Buffer.from('"\n');
const FIELD = /"([^"]*(?:""[^"]*)*)"|[^,\r\n]+/g;

const needsEscape = (text: string) => STARTS_A_FORMULA.test(text) && !AMOUNT.test(text);

export function unescapeText(field: string): string {
  return field.startsWith("'") && needsEscape(field.slice(1)) ? field.slice(1) : field;
}

/** Commas, quotes, UTF-8 and cells as they are shown. `escapeCsv` needs `quotesAllText`. Sheets count from 0. */
export function csvFilterOptions(sheet: number, quotesAllText: boolean): string {
  return `44,34,76,1,,0,${quotesAllText},true,true,false,false,${sheet + 1}`;
}

/** Takes a file in which Calc has quoted all text, and keeps only the quotes that are needed. */
export function escapeCsv(written: Buffer): Buffer {
  const chunks: Buffer[] = [];
  let [start, isInQuotes] = [0, false];
  for (let end = 1; end <= written.length; end++) {
    const byte = written[end - 1];
    if (byte === QUOTE) isInQuotes = !isInQuotes;
    // Whole records at a time, since a large file does not fit in one string.
    if (end === written.length || (byte === LINE_FEED && !isInQuotes && end - start > CHUNK_BYTES)) {
      chunks.push(Buffer.from(written.toString("utf8", start, end).replace(FIELD, escapeField)));
      start = end;
    }
  }
  return Buffer.concat(chunks);
}

function escapeField(whole: string, quoted?: string): string {
  const shown = quoted?.replaceAll('""', '"') ?? whole;
  const isNumber = (quoted === undefined ? SHOWN_NUMBER : NUMBER_WITH_COMMAS).test(shown);
  const isEscaped = !isNumber && needsEscape(shown);
  const field = isEscaped ? `'${shown}` : shown;
  const mayBeSplit = OTHER_DELIMITER.test(field) && (isEscaped || FORMULA_SIGN.test(field));
  return mayBeSplit || NEEDS_QUOTES.test(field) ? `"${field.replaceAll('"', '""')}"` : field;
}
