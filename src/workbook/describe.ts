/** What there is to say about a Python cell, as text. */

import { toCellCode } from "../cells/cell-code.ts";
import type { Site } from "../cells/site.ts";
import type { Failure, Frame, Outcome } from "../notebook/values.ts";
import type { Document } from "../sheet/document.ts";
import { callsPython, parseFormula } from "../sheet/formulas/formula.ts";
import { count } from "../sheet/limits.ts";
import { errorName } from "../sheet/ranges.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { causeOf, errorIn, hasFailed, statusesOf } from "./cell-status.ts";
import { NOT_RUN } from "./code-guard.ts";
import type { Session } from "./session.ts";

export async function describeCell(session: Session, cell: FormulaCell): Promise<string> {
  const { book, document } = session;
  if (!callsPython(cell.formula) || !parseFormula(cell.formula).calls.some(({ code }) => code)) return "";
  if (!book) return `${NOT_RUN[session.mode as "untrusted"]}.`;
  const status = (await statusesOf(document, book.status, await book.sitesIn(cell))).at(-1);
  if (!status || status.state === "waiting" || status.state === "idle") return "Waiting…";
  if (status.state === "running") return "Running…";
  const { site, own, twins } = status;
  const reportOn = (outcome: Outcome) => report(document, [site, ...book.sites], outcome);
  if (own) return [reportOn(own), !own.failure && book.previews.of(site)].filter(Boolean).join("\n\n");
  const cause = hasFailed(status) ? await causeOf(document, book.status, status) : [await shownIn(document, site)];
  const shared = twins > 1 ? `\n\n${count(twins)} cells have this code.` : "";
  if (!Array.isArray(cause)) return reportOn(cause) + shared;
  if (cause.length > 1)
    return `${errorName(await errorIn(document, site))}${shared} Some have failed with:\n${cause.join("\n")}`;
  return cause[0] + shared + (shared && status.latest ? ` Its latest run:\n${reportOn(status.latest)}` : "");
}

export async function shownIn(document: Document, site: Site): Promise<string> {
  return (await document.cell(site.position)).as("text.XTextRange").getString();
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
