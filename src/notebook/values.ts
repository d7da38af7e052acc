/** What cells hold, in the form that both Calc's side and the kernel use. */
import * as v from "valibot";
import { count, FrameError, flag, image, number, scalar, slice, text, texts, upTo } from "./schemas.ts";

/** Dates count days from 1899-12-30, whatever the document's null date. An error's number is its `CalcError`. */
export enum Kind {
  Empty,
  Number,
  Text,
  Boolean,
  Date,
  DateTime,
  Time,
  Duration,
  Error,
}

export enum CalcError {
  Num = 503,
  Value = 519,
  Circular = 522,
  Ref = 524,
  Name = 525,
  DivisionByZero = 532,
  NotAvailable = 32767,
}

/** The kernel's limit counts characters, of which each may take two units here. */
const MAX_FORMAT_CODE = 2000;

export const kindSchema = upTo<Kind>(Kind.Error, "a kind");
const colour = upTo(0xffffff, "a colour");

const lookSchema = v.object({
  top: count,
  left: count,
  bottom: count,
  right: count,
  /** A number format code, written as in English. */
  format: v.optional(v.pipe(text, v.maxLength(MAX_FORMAT_CODE))),
  /** Colours are 0xRRGGBB. */
  colour: v.optional(colour),
  background: v.optional(colour),
  bold: v.optional(flag),
  italic: v.optional(flag),
});

/** How a block of a grid asks to be shown. It counts from the grid's first cell, and no two blocks overlap. */
export type Look = v.InferOutput<typeof lookSchema>;

const sentGrid = v.object({
  rows: count,
  columns: count,
  headerRows: count,
  kinds: slice,
  numbers: slice,
  texts,
  looks: v.optional(v.array(lookSchema)),
});
type SentGrid = v.InferOutput<typeof sentGrid>;

/** Cells column by column. `texts` has one entry for each `Kind.Text`, in the same order. */
export interface Grid extends Omit<SentGrid, "numbers" | "headerRows"> {
  numbers: Float64Array;
  headerRows?: number;
}

export const gridSchema = v.pipe(sentGrid, v.transform(checkedGrid));

function checkedGrid(sent: SentGrid): Grid {
  const { rows, columns, headerRows, kinds, numbers, looks } = sent;
  const cells = rows * columns;
  let textCount = 0;
  for (const each of kinds) {
    if (each > Kind.Error) throw new FrameError("a kind was expected");
    if (each === Kind.Text) textCount++;
  }
  const consistent = kinds.length === cells && numbers.length === cells * 8 && sent.texts.length === textCount;
  if (!consistent || (cells === 0 && rows + columns > 1 << 20) || headerRows > rows)
    throw new FrameError("a grid's sizes disagree");
  if (looks) checkBlocks(looks, rows, columns);
  return { ...sent, numbers: new Float64Array(numbers.buffer) };
}

function checkBlocks(looks: Look[], rows: number, columns: number): void {
  const taken = new Uint8Array(rows * columns);
  for (const { top, left, bottom, right } of looks) {
    if (top > bottom || left > right || bottom >= rows || right >= columns)
      throw new FrameError("a look lies outside its grid");
    for (let column = left; column <= right; column++) {
      const cells = taken.subarray(column * rows + top, column * rows + bottom + 1);
      if (cells.includes(1)) throw new FrameError("two looks overlap");
      cells.fill(1);
    }
  }
}

const frameSchema = v.object({
  /** `<cell …>` or `<module NAME>` for the document's own code. */
  file: text,
  line: count,
  /** None outside a function. */
  function: v.optional(text),
  /** For a file of an installed package: its path from the folder of packages. */
  inPackages: v.optional(text),
  /** The lines that Python shows for it, indented. */
  code: text,
});

/** One call of a traceback. */
export type Frame = v.InferOutput<typeof frameSchema>;

const failureSchema = v.object({
  code: count,
  message: text,
  /** The outermost call comes first. `hints` are lines to show after them. None if it would have neither. */
  traceback: v.optional(v.object({ frames: v.array(frameSchema), hints: texts })),
  /** The cell has not run, for want of an input that is #N/A. The cells that need it do not run either. */
  unavailable: v.optional(flag),
  missingName: v.optional(text),
  missingModule: v.optional(text),
  /** The message already says how to install that. */
  hasAdvice: v.optional(flag),
});

export interface Failure extends v.InferOutput<typeof failureSchema> {
  /** Where the trouble began, for a cell that failed because another did. */
  origin?: string;
}

const pictureSchema = v.object({ image, width: count, height: count });

/** The image is a PNG or an SVG, and the size is in hundredths of a millimetre. */
export type Picture = v.InferOutput<typeof pictureSchema>;

export const outcomeSchema = v.object({
  failure: v.optional(failureSchema),
  grid: v.optional(gridSchema),
  value: v.optional(scalar),
  kind: v.optional(kindSchema),
  picture: v.optional(pictureSchema),
  output: v.optional(text),
  seconds: v.optional(number),
});

/** What one run of a cell gave: a failure, a grid, or a value of some kind (a plain number or text by default). */
export interface Outcome extends v.InferOutput<typeof outcomeSchema> {
  failure?: Failure;
  /** The cell ran again only to make this anew: a variable, or a file. */
  rebuilt?: string;
}

/** Whether the outcome is one value or an error, as opposed to a table or a picture. */
export function isScalar({ grid, picture }: Outcome): boolean {
  return !picture && (!grid || grid.kinds.length === 1);
}

export function failed(code: number, message: string): Outcome {
  return { failure: { code, message } };
}

export function cycle(through?: string): Outcome {
  const path = through ? ` through ${through}` : "";
  return failed(CalcError.Circular, `Circular reference: this cell depends on its own result${path}`);
}

/** An error meant for the user, which becomes a cell's result. */
export class CellError extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

export function asOutcome(error: unknown): Outcome {
  return failed(error instanceof CellError ? error.code : CalcError.Value, (error as Error).message);
}

/** The error that the first cell of a result shows, or 0. */
export function errorOf({ failure, grid, kind, value }: Outcome): number {
  if (grid) return grid.kinds[0] === Kind.Error ? (grid.numbers[0] ?? 0) : 0;
  return failure?.code ?? (kind === Kind.Error ? Number(value) : 0);
}

/** As a further sentence of its message, which may have a full stop of its own. */
export function addAdvice(failure: Failure, advice: string): void {
  failure.message = `${failure.message.trimEnd().replace(/\.$/, "")}. ${advice}`;
}
