/** What the page shows of a block or a stored file. */
import { readCellCode } from "../cells/cell-code.ts";
import type { Site } from "../cells/site.ts";
import { STARTUP } from "../cells/snippets.ts";
import type { Outcome } from "../notebook/values.ts";
import { areaName, quoteSheet } from "../sheet/area.ts";
import { causeOf, foremost, hasFailed, statusesOf } from "../workbook/cell-status.ts";
import { fileName } from "../workbook/code-editing.ts";
import { failingLine, inWords, printed, shownIn, traceback } from "../workbook/describe.ts";
import type { Session } from "../workbook/session.ts";
import { stateAfter } from "../workbook/status.ts";
import type { Entry } from "./messages.ts";
import type { Block } from "./outline.ts";

export type Found = Omit<Entry, "version">;
type Source = Pick<Session, "document" | "snippets" | "book">;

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
    ...(outcome
      ? { ...lastRun(source, outcome, []), state: stateAfter(outcome) }
      : { state: isRunning ? "running" : "idle" }),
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
  const statuses = await statusesOf(document, book.status, sites);
  const status = foremost(statuses);
  const { site, state, own } = status;
  if (state === "running" || state === "waiting") return { ...entry, state };
  if (state === "idle") return { ...entry, state, note: "Calc has not calculated it." };
  if (own && sites.length === 1) return { ...entry, state, ...lastRun(source, own, [site]) };
  const where = document.label(site.position);
  if (state === "done") return { ...entry, state, note: `${where} shows ${await shownIn(document, site)}` };
  const cause = await causeOf(document, book.status, status);
  const run = Array.isArray(cause) ? { traceback: cause.join("\n") } : lastRun(source, cause, [site]);
  const note = `Errors: ${statuses.filter(hasFailed).length} of ${sites.length}, the first in ${where}`;
  return { ...entry, state, ...run, note: sites.length > 1 ? note : undefined };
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

function lastRun({ document, book }: Source, outcome: Outcome, own: Site[]): Partial<Entry> {
  const { failure, seconds, output, rebuilt } = outcome;
  const sites = () => [...own, ...(book?.sites ?? [])];
  const common = {
    seconds,
    printed: output && printed(document, sites(), output),
    note: rebuilt && `It ran again only to rebuild ${inWords(rebuilt)}.`,
  };
  if (!failure) {
    if (!resultNumbers.has(outcome)) resultNumbers.set(outcome, ++resultCount);
    return { ...common, result: resultNumbers.get(outcome) };
  }
  if (stateAfter(outcome) === "blocked") return { ...common, traceback: failure.message };
  const filename = own[0] && (own[0].group?.source.analysis.filename ?? "");
  const text = traceback(document, sites(), failure);
  return { ...common, traceback: text, failingLine: failingLine(failure, filename) };
}
