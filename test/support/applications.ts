/** Workbooks with start-up code and modules. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { get } from "../../src/uno/helpers.ts";
import { type Book, type Calc, scratchFolder } from "./calc.ts";
import { fods } from "./files.ts";

export const TRUSTING = { env: { CALCPY_TRUST: "all" } };

/** The copy of stored code that format version 1 has in a property. */
export const packCode = (files) => `1:${deflateSync(JSON.stringify(files)).toString("base64")}`;

/** Adds stored code to a flat file, by its paths. */
export const storing = (path, files) => withProperty(path, "CalcPy code", packCode(files));

export function withProperty(path, name, packed) {
  const meta = `<office:meta xmlns:meta="urn:oasis:names:tc:opendocument:xmlns:meta:1.0"><meta:user-defined meta:name="${name}">${packed}</meta:user-defined></office:meta>`;
  writeFileSync(path, readFileSync(path, "utf8").replace(/<office:(automatic-styles|body)>/, `${meta}$&`));
  return path;
}

export function applicationFile(startup: string, modules = {}, rows: unknown[][] = [[]]) {
  const files = Object.entries(modules).map(([name, code]) => [`modules/${name}.py`, code]);
  return storing(fods(join(scratchFolder(), "app.fods"), rows), {
    "startup.py": startup,
    ...Object.fromEntries(files),
  });
}

export async function application(calc: Calc, startup: string, cells = {}, modules = {}) {
  const book = await calc.open(applicationFile(startup, modules));
  await book.fill(cells);
  return book;
}

/** Start-up code with a script for each body. */
export const scripts = (bodies: Record<string, string>) =>
  Object.entries(bodies)
    .map(
      ([name, body]) =>
        `@calc.script\ndef ${name}(book):\n${`s = book.sheets[0]\n${body.trim()}`.replace(/^/gm, "    ")}\n`,
    )
    .join("\n");

/** With no window, it has ended on return. Gives its failure, if any. */
export const runScript = (book: Book, name: string) =>
  book.dispatch(`org.calcpy:script/${name}`).then(
    () => "",
    (error) => error.message as string,
  );

export const undoTitles = async (book: Book) => (await book.undoManager()).getAllUndoActionTitles();

export const shapeNames = async (book: Book, sheet: string | number = 0) =>
  Promise.all((await book.pictures(sheet)).map((shape) => get(shape, "Name")));
