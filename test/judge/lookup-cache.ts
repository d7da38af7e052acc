/**
 * Calc caches what MATCH and VLOOKUP have found in a range, until that changes. In 26.8, deleting all of the range's
 * cells leaves the cache listening to no cell. A later lookup at the same address gets the old answer, in typed cells too.
 */
import { contains, FAR, parseBox } from "./boxes.ts";
import type { Fault } from "./oracle.ts";
import type { Failure } from "./shrink.ts";
import type { Step } from "./steps.ts";
import { rounds } from "./trial.ts";

const SEARCHED_RANGE = /\b(?:MATCH|VLOOKUP)\([^;]*;(?:\$?(?:'[^']+'|\w+)\.)?([$A-Z\d]+:[$A-Z\d]+);/;

function deletedBy(step: Step) {
  const isScript = step.do === "script" && step.name === "delete_rows";
  if (step.do !== "delete" && !isScript) return undefined;
  const box = parseBox(step.at ?? "");
  if (isScript || step.way === "rows") return { ...box, left: 0, right: FAR };
  return step.way === "columns" ? { ...box, top: 0, bottom: FAR } : box;
}

/** On any sheet, since a sheet that is moved leaves the cache behind at its old position. */
function deletesSearchedRange(step: Step, { kind, formula = "" }: Fault) {
  const [deleted, range] = [deletedBy(step), SEARCHED_RANGE.exec(formula)?.[1]];
  return kind === "value" && deleted && range && contains(deleted, parseBox(range.replaceAll("$", "")));
}

/**
 * The steps with a hard recalculation, which empties the cache, after each deletion of a range that a wrong lookup
 * searches. It comes once the sheet has been found right, so it hides no wrong value. None if there is no such deletion.
 */
export function stepsWithoutOldLookups({ steps, faults }: Failure): Step[] | undefined {
  const isHarmful = (step: Step) => faults.some((fault) => deletesSearchedRange(step, fault));
  const all = [...rounds(steps)];
  const extended = all.flatMap((round, i) =>
    i < all.length - 1 && round.some(isHarmful) ? [...round, { do: "calculateHard" }] : round,
  );
  return extended.length > steps.length ? extended : undefined;
}
