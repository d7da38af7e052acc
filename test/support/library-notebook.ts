/** A notebook on the tests' second Python, for a file of tests. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { BareNotebook } from "./bare-notebook.ts";
import { LIBRARIES_PYTHON } from "./libraries.ts";

export function useLibraryNotebook(python = LIBRARIES_PYTHON) {
  process.env.CALCPY_PYTHON = python;
  const folder = mkdtempSync(join(tmpdir(), "calcpy-libraries-"));
  const book = Object.assign(new BareNotebook(), { folder });
  afterAll(() => {
    book.close();
    rmSync(folder, { recursive: true });
  });
  const hasData = (code: string) => /\bdata\b/.test(code);

  /** A cell that mentions `data` starts with 2 for it. */
  const enter = (cells: string[]) =>
    book.splice(0, book.cells.length, ...cells.map((code) => (hasData(code) ? { code, data: 2 } : code)));

  /** The last cell's value, or its failure's message. */
  async function last(pick?) {
    const result = (await book.results(pick)).at(-1);
    return result === "error" ? book.cells.at(-1)?.outcome?.failure?.message : result;
  }

  /** The last cell's result before and after `data` becomes 3, and the cells that ran for that. */
  async function changeData(cells: string[], pick?) {
    await enter(cells);
    const before = await last(pick);
    for (const [at, code] of cells.entries()) if (hasData(code)) book.setData(at, 3);
    return [before, await last(pick), [...new Set(book.ranRows)].sort()];
  }
  return { book, enter, last, changeData };
}
