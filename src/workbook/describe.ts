/** What there is to say about a Python cell, as text. */

import { toCellCode } from "../cells/cell-code.ts";
import { type Site, twinCount } from "../cells/site.ts";
import type { Failure, Frame, Outcome } from "../notebook/values.ts";
import type { Document } from "../sheet/document.ts";
import { callsPython, parseFormula } from "../sheet/formulas/formula.ts";
import { count } from "../sheet/limits.ts";
import { errorName } from "../sheet/ranges.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { NOT_RUN, type Session } from "./session.ts";

export async function describeCell(session: Session, cell: FormulaCell): Promise<string> {
  const { book } = session;
  if (!callsPython(cell.formula) || !parseFormula(cell.formula).calls.some(({ code }) => code)) return "";
  if (!book) return `${NOT_RUN[session.mode as "untrusted"]}.`;
  const { status } = book;
  const site = (await book.sitesIn(cell)).at(-1);
  const [state, outcome] = site ? [status.stateOf(site), status.outcomeOf(site)] : [];
  if (!site || !outcome || state === "waiting" || state === "running")
    return state === "running" ? "Running…" : "Waiting…";
  const latest = report(session.document, [site, ...book.sites], outcome);
  const twins = twinCount(site);
  if (twins > 1) {
    const shown = await session.document.cell(cell);
    const error = await shown.getError();
    const failed = error ? await status.failureOfTwin(site, error) : [];
    const shared = `${count(twins)} cells have this code.`;
    if (!Array.isArray(failed)) return `${report(session.document, [site, ...book.sites], failed)}\n\n${shared}`;
    if (failed.length > 1) return `${errorName(error)}\n\n${shared} Some have failed with:\n${failed.join("\n")}`;
    const own = error ? failed[0] || errorName(error) : await shown.as("text.XTextRange").getString();
    return `${own}\n\n${shared} Its latest run:\n${latest}`;
  }
  return [latest, !outcome.failure && book.previews.of(site)].filter(Boolean).join("\n\n");
}

export function describePrelude({ book, document }: Session, name: string): string {
  const outcome = book?.status.outcomeOfPrelude(name);
  return book && outcome ? report(document, book.sites, outcome) : "It runs when a cell needs it.";
}

/** A frame of the traceback is named after the first of `sites` that has its code. */
function report(document: Document, sites: readonly Site[], { failure, output, seconds, rebuilt }: Outcome): string {
  const time =
    seconds === undefined
      ? ""
      : seconds < 1
        ? `${Math.max(1, Math.round(seconds * 1000))} ms`
        : `${seconds.toFixed(1)} s`;
  const parts = [
    failure && traceback(document, sites, failure),
    output && `Printed:\n${printed(document, sites, output).trimEnd()}`,
    time && `Ran in ${time}.`,
    rebuilt && `It ran again only to rebuild ${inWords(rebuilt)}, which could not be put back as it was.`,
  ];
  return parts.filter(Boolean).join("\n\n");
}

/** `name` is a variable, one of the notebook's other names, or already in words. */
export function inWords(name: string): string {
  return name[0] === "@" ? "a cell's object" : name.replace(/^~?module:/, "the module ").replace(/^~/, "the state of ");
}

const ownerOf = (sites: readonly Site[], filename: string) =>
  sites.find((each) => each.group?.source.analysis.filename === filename);
const labelOf = (document: Document, owner?: Site) => (owner ? document.label(owner.position) : "the start-up code");

/** With cells' addresses for the file names that warnings begin with. */
export function printed(document: Document, sites: readonly Site[], output: string): string {
  const labels = new Map<string, string>();
  return output.replace(/^(<cell \w+>):(\d+):/gm, (_, filename: string, line: string) => {
    if (!labels.has(filename)) labels.set(filename, labelOf(document, ownerOf(sites, filename)));
    return `${labels.get(filename)}, line ${line}:`;
  });
}

/** With cells' addresses for file names, and references as the editor shows them. */
export function traceback(document: Document, sites: readonly Site[], { message, traceback }: Failure): string {
  const { frames = [], hints = [] } = traceback ?? {};
  // Of each stretch inside installed packages, the last call is enough. The rest would push the user's own out of sight.
  const shown = frames.filter((frame, index) => !frame.inPackages || !frames[index + 1]?.inPackages);
  const texts = shown.map((frame) => frameText(document, sites, frame));
  return `${message}\n${texts.join("")}${hints.join("")}`.trimEnd();
}

function frameText(document: Document, sites: readonly Site[], frame: Frame): string {
  const { file, line, inPackages, code } = frame;
  const heading = (place: string) => `  ${place}, line ${line}${frame.function ? `, in ${frame.function}` : ""}\n`;
  if (inPackages) return heading(`… ${inPackages}`) + code;
  if (file.startsWith("<module ")) return heading(file.slice(1, -1)) + code;
  if (!file.startsWith("<cell ")) return heading(`File "${file}"`) + code;
  const owner = ownerOf(sites, file);
  const head = heading(labelOf(document, owner));
  if (!owner?.group || !/["']%/.test(code)) return head + code;
  // The marks under a line would no longer fit it.
  const [firstLine] = code.split("\n");
  const count = owner.group.source.analysis.hiddenArguments;
  return `${head}${toCellCode(owner.call, `${firstLine}\nxl("%${count}")`).code.split("\n")[0]}\n`;
}

/** The last line of the code with this file name that the failure passed through. With none, of any stored file. */
export function failingLine({ traceback }: Failure, filename?: string): number | undefined {
  const stored = traceback?.frames.filter(({ file }) => file.startsWith("<")) ?? [];
  return stored.findLast(({ file }) => file === (filename ?? stored[0]?.file))?.line;
}
