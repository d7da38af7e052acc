/** What the page shows of a block or a stored file. */
import { readCellCode } from "../cells/cell-code.ts";
import type { Site } from "../cells/site.ts";
import { STARTUP } from "../cells/snippets.ts";
import { errorOf, type Failure, type Outcome } from "../notebook/values.ts";
import { areaName, corner, quoteSheet, size } from "../sheet/area.ts";
import { errorName } from "../sheet/ranges.ts";
import { fileName } from "../workbook/code-editing.ts";
import { failingLine, inWords, printed, traceback } from "../workbook/describe.ts";
import type { Session } from "../workbook/session.ts";
import type { Entry, EntryState } from "./messages.ts";
import type { Block } from "./outline.ts";

export type Found = Omit<Entry, "version">;
type Source = Pick<Session, "document" | "snippets" | "book">;

const NOT_CALLED: Partial<Entry> & { state: EntryState } = { state: "idle", note: "Calc has not calculated it." };
const resultNumbers = new WeakMap<Outcome, number>();
let resultCount = 0;

/** Its id is its path. */
export function fileEntry(source: Source, path: string): Found {
  const { snippets, book } = source;
  const outcome = book?.status.outcomeOfPrelude(fileName(path));
  const isRunning = book?.status.runningPrelude === fileName(path);
  return {
    id: path,
    label: path === STARTUP ? "Start-up code" : fileName(path),
    code: snippets.file(path),
    ...(outcome ? lastRun(source, outcome, []) : { state: isRunning ? "running" : "idle" }),
    result: undefined,
  };
}

export async function blockEntry(source: Source, { id, area, sites }: Block): Promise<Found> {
  const { document, book } = source;
  const [first] = sites;
  const { calls } = first.formula;
  const place = sites.length > 1 ? `${quoteSheet(document.names[area.sheet] ?? "")}.${areaName(area)}` : "";
  const label = (place || document.label(first.position)) + (calls.length > 1 ? ` (${first.position.index + 1})` : "");
  const entry = { id, label, asObject: first.call.asObject, ...(await codeOf(source, first)) };
  if (!book) return { ...entry, state: "idle" };
  // Twins that share a node are all in its state.
  const distinct = first.cell ? sites : [first];
  const states = distinct.map((site) => book.status.stateOf(site));
  const state = (["running", "waiting", "error"] as const).find((each) => states.includes(each)) ?? "done";
  if (state === "running" || (state === "waiting" && book.status.isRunning)) return { ...entry, state };
  const site = distinct[states.indexOf(state)] as Site;
  const outcome = book.status.outcomeOf(site);
  const run = outcome ? lastRun(source, outcome, [site]) : NOT_CALLED;
  if (site.cell ? sites.length === 1 : site.group?.sites.length === 1) {
    const error = site.bare && site.takesFromCalc ? await (await document.cell(site.position)).getError() : 0;
    // Calc does not call a function that has an error for an argument.
    const wasCalled = site.cell ? site.cell.args : outcome && errorOf(outcome) === error;
    if (!error || wasCalled) return { ...entry, ...run };
    return { ...entry, state: "blocked", traceback: `An argument makes it ${errorName(error)}` };
  }
  // The latest run of a shared node may have been for any twin, so the sheet says how these are doing.
  const errors = await document.calculate(area);
  if (!errors[0]) {
    const shown = await (await document.cell(site.position)).as("text.XTextRange").getString();
    return { ...entry, state: "done", note: `${document.label(site.position)} shows ${shown}` };
  }
  const count = errors.reduce((sum, each) => sum + size(each), 0);
  const note = `Errors: ${count} of ${sites.length}, the first in ${document.label(corner(errors[0]))}`;
  const messages = [...(site.group?.messages.values() ?? [])].flatMap((each) => [...each]);
  return { ...entry, ...(run.traceback ? run : { state: "error", traceback: messages.join("\n") }), note };
}

async function codeOf({ snippets }: Source, site: Site): Promise<Pick<Entry, "code" | "locked">> {
  const { call, formula, position } = site;
  try {
    const contents = await readCellCode(call, snippets);
    if (call.byName) return { code: site.text ?? "", locked: "It calls a function. Edit that, or the cell's formula." };
    if (!contents) return { code: site.text ?? "", locked: `Its code comes from ${call.code}.` };
    const isMain = position.index === (formula.bare ? formula.calls.length - 1 : 0);
    return { code: contents.code, locked: isMain ? undefined : "Edit this call in the cell's formula." };
  } catch (error) {
    return { code: "", locked: (error as Error).message };
  }
}

function lastRun({ document, book }: Source, outcome: Outcome, own: Site[]): Partial<Entry> & { state: EntryState } {
  const { failure, seconds, output, rebuilt } = outcome;
  const sites = () => [...own, ...(book?.sites ?? [])];
  const common = {
    seconds,
    printed: output && printed(document, sites(), output),
    note: rebuilt && `It ran again only to rebuild ${inWords(rebuilt)}.`,
  };
  if (!failure) {
    if (!resultNumbers.has(outcome)) resultNumbers.set(outcome, ++resultCount);
    return { ...common, state: "done", result: resultNumbers.get(outcome) };
  }
  if (isAnothers(failure)) return { ...common, state: "blocked", traceback: failure.message };
  const filename = own[0] && (own[0].group?.source.analysis.filename ?? "");
  const text = traceback(document, sites(), failure);
  return { ...common, state: "error", traceback: text, failingLine: failingLine(failure, filename) };
}

const isAnothers = ({ origin, unavailable }: Failure) => Boolean(origin || unavailable);
