/** Takes edits and cells out of a failed case for as long as it fails in the same way. */
import { dataflow } from "./dataflow.ts";
import { type Case, type Edit, edited, isWellDefined } from "./notebook.ts";
import type { Oracle } from "./oracle.ts";
import { type Failure, play } from "./play.ts";

/** Leaves out the edits of cells that are not there. Gives nothing if a cell would have no one right value. */
function repaired(candidate: Case): Case | undefined {
  let notebook = candidate.start;
  const edits: Edit[] = [];
  if (!isWellDefined(notebook)) return undefined;
  for (const edit of candidate.edits) {
    const id = edit.remove ?? edit.update?.id;
    const isMissing = id !== undefined && !notebook.cells.some((cell) => cell.id === id);
    if (isMissing && !edit.add) continue;
    edits.push(isMissing ? { kind: "insert", add: edit.add } : edit);
    notebook = edited(notebook, edits.at(-1));
    if (!isWellDefined(notebook) || new Set(notebook.cells.map(({ rank }) => rank)).size < notebook.cells.length)
      return undefined;
  }
  return { ...candidate, edits };
}

function withoutCells(whole: Case, ids: number[]): Case {
  const edits = whole.edits.flatMap((edit) => {
    if (!ids.includes(edit.add?.id)) return [edit];
    return edit.remove === undefined ? [] : [{ kind: "delete", remove: edit.remove }];
  });
  return { ...whole, start: { ...whole.start, cells: whole.start.cells.filter(({ id }) => !ids.includes(id)) }, edits };
}

/** The case with its first edits already made when it starts. */
const startingLater = (whole: Case, count: number): Case => ({
  ...whole,
  start: whole.edits.slice(0, count).reduce(edited, whole.start),
  edits: whole.edits.slice(count),
});

const idsOf = ({ start, edits }: Case) =>
  [...start.cells, ...edits.flatMap((edit) => edit.add ?? [])].map(({ id }) => id);

/** The cells that the finding's cell and the edited cells do not depend on at the end. */
function bystanders(failure: Failure): number[] {
  const { start, edits, finding } = failure;
  const named = [finding.cell, ...edits.flatMap(({ add, remove, update }) => [add?.id, remove, update?.id])];
  const flows = dataflow(edits.reduce(edited, start).cells).filter(({ cell }) => named.includes(cell.id));
  const needed = [...named, ...flows.flatMap(({ upstream }) => upstream.map(({ id }) => id))];
  return idsOf(failure).filter((id) => !needed.includes(id));
}

export async function shrink(failure: Failure, oracle: Oracle, seconds: number): Promise<Failure> {
  const deadline = Date.now() + seconds * 1000;
  let best = failure;
  const attempt = async (candidate: Case) => {
    const playable = Date.now() < deadline && repaired(candidate);
    const found = playable && (await play(playable, oracle));
    if (!found || found.finding.kind !== failure.finding.kind) return false;
    best = found;
    return true;
  };
  /** Tries to do without runs of the items, which get shorter down to single ones. */
  const remove = async <T>(items: () => T[], without: (some: T[]) => Case) => {
    for (let size = Math.ceil(items().length / 2); size > 0; size = size > 1 ? Math.ceil(size / 2) : 0)
      for (let end = items().length; end > 0; end -= size) {
        const some = items().slice(Math.max(0, end - size), end);
        if (some.length > 0) await attempt(without(some));
      }
  };
  for (let kept = 1; kept < best.edits.length; kept *= 2)
    if (await attempt(startingLater(best, best.edits.length - kept))) break;
  await attempt(withoutCells(best, bystanders(best)));
  await remove(
    () => idsOf(best).filter((id) => id !== best.finding.cell),
    (ids) => withoutCells(best, ids),
  );
  await remove(
    () => best.edits,
    (edits) => ({ ...best, edits: best.edits.filter((edit) => !edits.includes(edit)) }),
  );
  return best;
}
