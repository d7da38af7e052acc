/** An example workbook as data. `scripts/run.ts` builds it in a real LibreOffice. */

export interface PythonCell {
  code: string;
  args?: string[];
  asObject?: boolean;
}

export interface Example {
  name: string;
  startup?: string;
  sheets: {
    name: string;
    /** By the address of the first cell. A text that starts with "# " is a heading, and one with "=" a formula. */
    cells: Record<string, string | number | PythonCell | (string | number)[][]>;
    /** Ranges that hold dates, and ranges that hold money. */
    dates?: string[];
    amounts?: string[];
    /** The rows that head a table. */
    headers?: string[];
    /** By address. Only on the first sheet. */
    buttons?: Record<string, { label: string; script: string }>;
    /** Calc's own column charts: the cells of each, by the address of its corner. */
    charts?: Record<string, string>;
    /** In millimetres, from column A. */
    widths?: number[];
  }[];
}

export const values = (code: string, ...args: string[]): PythonCell => ({ code: code.trim(), args });
export const object = (code: string): PythonCell => ({ code: code.trim(), asObject: true });

/** Made-up data that is the same in every build. */
export function noise(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

export function serialDate(year: number, month: number, day: number): number {
  return (Date.UTC(year, month - 1, day) - Date.UTC(1899, 11, 30)) / 86_400_000;
}
