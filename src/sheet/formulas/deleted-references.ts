/**
 * Calc spells a range whose columns were deleted as `#REF!4:#REF!8`, and reads that back as the whole rows `4:8`. With a
 * sheet before it, it reads an unknown name. So a formula that has been read cannot be entered again as it is.
 */
import { TEXT } from "./tokens.ts";

const QUOTED = "'[^']*(?:''[^']*)*'";
const SHEET = String.raw`\$?(?:${QUOTED}|[\p{L}\p{M}\p{N}_]+|#REF!)\.`;
const CELL = String.raw`(?:${SHEET})?\$?(?:[A-Z]+|#REF!)\$?(?:\d+|#REF!)`;
/** Texts and words are matched too, so that no match starts inside one. */
const PART = new RegExp(String.raw`${TEXT}|(${CELL}(?::${CELL})?)|${QUOTED}|[\p{L}\p{M}\p{N}_]+`, "gu");
const DELETED_COLUMN = /#REF!\$?\d+(:|$)/;

/** With a plain `#REF!` for each reference to deleted columns. */
export function enterable(formula: string): string {
  if (!formula.includes("#REF!")) return formula;
  return formula.replace(PART, (part, reference) => (reference && DELETED_COLUMN.test(reference) ? "#REF!" : part));
}
