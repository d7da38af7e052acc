/** Edits in Calc that move cells, and the files that editors leave on disk. */
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { propertyValues } from "../../src/uno/helpers.ts";
import { Any } from "../../src/urp/types.ts";
import type { Book, Calc } from "./calc.ts";

/** By the first column. The formats go along. */
export async function sortRows(book: Book, address: string, IsAscending = true) {
  const SortFields = new Any("[]com.sun.star.table.TableSortField", [{ Field: 0, IsAscending }]);
  const descriptor = propertyValues({ SortFields, ContainsHeader: false, BindFormatsToContent: true });
  await (await book.range(address)).as("util.XSortable").sort(descriptor);
}

export async function cutAndPaste(book: Book, from: string, to: string) {
  await book.goTo(from);
  await book.dispatch(".uno:Cut");
  await book.goTo(to);
  await book.dispatch(".uno:Paste");
}

function filesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => join(folder, name));
}

/** The files in CalcPy's own and in the temporary folder that hold the text. */
export function filesWith(calc: Calc, text: string): string[] {
  return [...filesIn(calc.env.CALCPY_HOME), ...filesIn(calc.env.TMPDIR)].filter((path) => {
    try {
      return statSync(path).isFile() && readFileSync(path, "utf8").includes(text);
    } catch {
      // It has been removed since it was listed.
      return false;
    }
  });
}

/** Python > Edit in External Editor. Gives the file. `answer` deals with a question. */
export async function editOutside(book: Book, address: string, answer = async () => {}): Promise<string> {
  const files = () => filesIn(book.calc.env.TMPDIR).filter((path) => /calcpy-edit.*\.py$/.test(path));
  const before = new Set(files());
  const added = () => files().find((path) => !before.has(path));
  await book.goTo(address);
  await Promise.all([book.dispatch("org.calcpy:edit-outside"), answer()]);
  await expect.poll(added).toBeDefined();
  return added() as string;
}

/** Whether a bar tells of the external editor. */
export async function hasOutsideBar(book: Book): Promise<boolean> {
  return (await book.controller()).as("frame.XInfobarProvider").hasInfobar("calcpy-outside");
}
