/** What cells hold, in the form that both Calc's side and the kernel use. */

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

/** Cells column by column. `texts` has one entry for each `Kind.Text`, in the same order. */
export interface Grid {
  rows: number;
  columns: number;
  kinds: Uint8Array;
  numbers: Float64Array;
  texts: string[];
  headerRows?: number;
  looks?: Look[];
}

/** How a block of a grid asks to be shown. It counts from the grid's first cell, and no two blocks overlap. */
export interface Look {
  top: number;
  left: number;
  bottom: number;
  right: number;
  /** A number format code, written as in English. */
  format?: string;
  /** Colours are 0xRRGGBB. */
  colour?: number;
  background?: number;
  bold?: boolean;
  italic?: boolean;
}

export interface Failure {
  code: number;
  message: string;
  traceback?: string;
  /** Where the trouble began, for a cell that failed because another did. */
  origin?: string;
  /** The cell has not run, for want of an input that is #N/A. The cells that need it do not run either. */
  unavailable?: boolean;
  missingName?: string;
  missingModule?: string;
}

/** The size is in hundredths of a millimetre. */
export interface Picture {
  /** A PNG or an SVG. */
  image: Uint8Array;
  width: number;
  height: number;
}

/** What one run of a cell gave: a failure, a grid, or a value of some kind (a plain number or text by default). */
export interface Outcome {
  failure?: Failure;
  grid?: Grid;
  value?: number | string;
  kind?: Kind;
  picture?: Picture;
  output?: string;
  seconds?: number;
  /** The cell ran again only to make this anew: a variable, or a file. */
  rebuilt?: string;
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
