import { corner } from "../../sheet/area.ts";
import { formulaAt } from "../../sheet/scan.ts";
import { describeCell, describePrelude, failingLine } from "../../workbook/describe.ts";
import type { EditSession } from "../../workbook/editing/edit-session.ts";
import type { Session } from "../../workbook/session.ts";

/** How the last run of what is being edited went, and the line at which it failed. Nothing, if other code is there now. */
export async function lastRunOf(
  session: Session,
  { label, sight: { standing, area } }: EditSession,
): Promise<{ status?: string; line?: number }> {
  const { book, document } = session;
  if (standing !== "same") return {};
  if (!area) {
    const failure = book?.status.outcomeOfPrelude(label)?.failure;
    return { status: await describePrelude(session, label), line: failure && failingLine(failure) };
  }
  const cell = await formulaAt(document, corner(area));
  const status = await describeCell(session, cell);
  const site = (await book?.sitesIn(cell))?.at(-1);
  const failure = site && book?.status.outcomeOf(site)?.failure;
  return { status, line: failure && failingLine(failure, site.group?.source.analysis.filename ?? "") };
}
