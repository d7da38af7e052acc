/** Finds the columns in which numbers are stored as text. Python takes those for text: "10" + "4" is "104". */
import { type Grid, Kind } from "../notebook/values.ts";

/** The first such cell of a column, counted from the grid's corner. */
export interface NumberAsText {
  row: number;
  column: number;
  text: string;
  /** The text in the column's first cell, if that is no number. */
  title?: string;
}

/** A column with this many more words than numbers so far is one of words, and is not searched further. */
const MAX_WORDS_AHEAD = 1000;
/** After this many, the rest of the column would not change the verdict. */
const ENOUGH = 1000;
const MAX_LENGTH = 40;

const DIGITS =
  /\d+(?:[.,]\d+)?(?:[eE][-+]\d+)?|[.,]\d+|\d{1,3}(?:(?:[,\s'’]\d{2,3})*[,\s'’]\d{3}(?:\.\d+)?|(?:[.\s]\d{3})+(?:,\d+)?)/;
const NUMBER = new RegExp(String.raw`^[-+−(]?[$€£¥]?\s?-?(?:${DIGITS.source})\s?[%$€£¥]?\)?$`);
/** A number would lose a leading zero, the plus of a telephone number, or the digits after the 15th. */
const CODE = /^(?:0\d|\+\d[\d\s]{7}|\d{16})/;
/** As for postcodes and account numbers, when all have the same length. */
const LONG_WHOLE = /^\d{5,}$/;
const TITLE_OF_CODES = /(?:^|[^a-z])(?:id|code|zip|postcode|plz|phone|sku|isbn|ean|version|no|nr)$/i;

/** A grid of one row is taken as one list. `headerRows` are left out. */
export function numbersAsText(grid: Grid, headerRows = 0): NumberAsText[] {
  if (grid.texts.length === 0 || grid.kinds.length < 2 || headerRows >= grid.rows) return [];
  const length = grid.rows > 1 ? grid.rows : grid.columns;
  const found: NumberAsText[] = [];
  for (let start = 0, firstText = 0; start < grid.kinds.length; start += length) {
    const kinds = grid.kinds.subarray(start, start + length);
    const first = firstIn(kinds, (index) => grid.texts[firstText + index] as string, headerRows);
    if (first) {
      const { at, ...rest } = first;
      found.push({ ...rest, row: (start + at) % grid.rows, column: Math.floor((start + at) / grid.rows) });
    }
    for (let at = 0; at < length; at++) if (kinds[at] === Kind.Text) firstText++;
  }
  return found;
}

function firstIn(
  kinds: Uint8Array,
  textAt: (index: number) => string,
  headerRows: number,
): { at: number; text: string; title?: string } | undefined {
  let first: { at: number; text: string } | undefined;
  let title: string | undefined;
  let [numbers, asText, words, index] = [0, 0, 0, 0];
  let areAlike = true;
  for (let at = 0; at < kinds.length && asText < ENOUGH; at++) {
    if (kinds[at] === Kind.Number && at >= headerRows) numbers++;
    if (kinds[at] !== Kind.Text) continue;
    const text = textAt(index++);
    const bare = text.trim();
    const isNumber = bare.length <= MAX_LENGTH && NUMBER.test(bare);
    if (at < headerRows || (at === 0 && !isNumber)) title = bare;
    else if (isNumber) {
      if (CODE.test(bare)) return undefined;
      first ??= { at, text };
      areAlike &&= LONG_WHOLE.test(bare) && bare.length === first.text.length;
      asText++;
    } else if (bare && ++words > numbers + asText + MAX_WORDS_AHEAD) return undefined;
  }
  const areCodes =
    (areAlike && numbers === 0 && asText > 2) || TITLE_OF_CODES.test(title?.replace(/([a-z])([A-Z])/g, "$1 $2") ?? "");
  return first && !areCodes && numbers + asText > words ? { ...first, title } : undefined;
}
