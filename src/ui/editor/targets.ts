/** What an editor edits: a cell, or a stored file of the document. */

import { type CellCode, mainCall, readCellCode } from "../../cells/cell-code.ts";
import { followReferences, isSameButForReferences } from "../../cells/moved-references.ts";
import { STARTUP } from "../../cells/snippets.ts";
import { corner, type Spot } from "../../sheet/area.ts";
import { areaOf } from "../../sheet/document.ts";
import { constantText } from "../../sheet/formulas/formula.ts";
import { type FormulaCell, formulaAt } from "../../sheet/scan.ts";
import { fileName, modulePath, storeFile, writeCode } from "../../workbook/code-editing.ts";
import { describeCell, describePrelude, failingLine } from "../../workbook/describe.ts";
import type { Session } from "../../workbook/session.ts";
import { ask, type Parent } from "../widgets.ts";

export interface Target {
  name(): Promise<string>;
  /** A file has none. */
  spot(): Promise<Spot | undefined>;
  read(): Promise<{ code: string; asObject?: boolean }>;
  /** The code, with the present addresses of the cells that it reads. */
  follow(code: string): Promise<string>;
  /** False if the user thought better of it. */
  write(code: string, asObject: boolean | undefined, parent: Parent): Promise<boolean>;
  /** How its last run went. */
  status(): Promise<string>;
  failingLine(): Promise<number | undefined>;
}

export async function cellTarget(session: Session, start: FormulaCell): Promise<Target> {
  const { document, snippets } = session;
  // The object follows its cell when rows are inserted.
  const anchor = await document.cell(start);
  const spot = async () => {
    await document.refreshSheets();
    return corner(await areaOf(anchor));
  };
  const cell = async () => formulaAt(document, await spot());
  const read = async (): Promise<CellCode> => {
    const call = mainCall(await cell());
    const contents = call && (await readCellCode(call, snippets));
    if (call && !contents) throw new Error(`The code of this cell comes from ${call.code}. Change it there.`);
    return contents && call?.code ? contents : { code: "", asObject: true, args: call?.args ?? [] };
  };
  const codeNow = () =>
    read().then(
      ({ code }) => code,
      () => "",
    );
  /** The cell's code when the editor last had it, and the editor's text then. */
  let known = { before: "", typed: "" };
  const followed = (code: string, now: string) =>
    isSameButForReferences(known.before, now) ? followReferences(code, { ...known, now }) : code;
  return {
    spot,
    name: async () => document.label(await spot()),
    async read() {
      const contents = await read();
      known = { before: contents.code, typed: contents.code };
      return contents;
    },
    async follow(code) {
      const now = await codeNow();
      const text = followed(code, now);
      known = { before: now, typed: followed(known.typed, now) };
      return text;
    },
    status: async () => describeCell(session, await cell()),
    async failingLine() {
      const site = (await session.book?.sitesIn(await cell()))?.at(-1);
      const failure = site && session.book?.status.outcomeOf(site)?.failure;
      return failure && failingLine(failure, site.group?.source.analysis.filename ?? "");
    },
    async write(code, asObject, parent) {
      const old = await cell();
      const question = `${document.label(old)} is not empty. Replace what it holds?`;
      if (old.formula && !mainCall(old) && !(await ask(parent, question))) return false;
      await writeCode(session, [{ cell: old, code: followed(code, await codeNow()) }], asObject);
      known = { before: await codeNow(), typed: code };
      return true;
    },
  };
}

/** For a PY.CALL, the file that defines its function, or should. */
export function functionTarget(session: Session, cell: FormulaCell): Target | undefined {
  const call = mainCall(cell);
  if (!call?.byName) return undefined;
  const module = session.book?.directory.find("func", constantText(call.code) ?? "")?.module;
  return fileTarget(session, module ? modulePath(module) : STARTUP);
}

export function fileTarget(session: Session, path: string): Target {
  return {
    name: async () => fileName(path),
    spot: async () => undefined,
    read: async () => ({ code: session.snippets.file(path) }),
    follow: async (code) => code,
    status: async () => describePrelude(session, fileName(path)),
    async failingLine() {
      const failure = session.book?.status.outcomeOfPrelude(fileName(path))?.failure;
      return failure && failingLine(failure);
    },
    write: (code) => storeFile(session, path, code).then(() => true),
  };
}
