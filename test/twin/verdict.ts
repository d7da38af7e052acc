/** Tells CalcPy's differences from Calc's own, and reports both. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Observation } from "./observations.ts";

const REPORTS = "build/twin";
const LINES_PRINTED = 100;

export const differs = ({ Python, Typed }: Observation) => !isDeepStrictEqual(Python, Typed);

/** Python's table does not act as the typed one, and neither does an ordinary array formula, in just the same way. */
export const isCalcsOwn = (each: Observation) => differs(each) && isDeepStrictEqual(each.Python, each.Array);
export const isFault = (each: Observation) => differs(each) && !isCalcsOwn(each);

function line({ subject, question, ...answers }: Observation) {
  const [python, typed, array] = [answers.Python, answers.Typed, answers.Array].map((each) => JSON.stringify(each));
  return `${subject}: ${question}: Python ${python}, typed ${typed}${array === typed ? "" : `, array ${array}`}`;
}

/** Writes all differences to a file. Gives the text of a failure, which is empty if there is no fault. */
export function report(title: string, observations: Observation[]) {
  const [faults, own] = [observations.filter(isFault).map(line), observations.filter(isCalcsOwn).map(line)];
  const path = join(REPORTS, `${title.replace(/\W+/g, "-")}.txt`);
  const count = `${faults.length} of ${observations.length} comparisons differ`;
  mkdirSync(REPORTS, { recursive: true });
  writeFileSync(
    path,
    [count, ...faults, "", `${own.length} more differ for Calc's own arrays too`, ...own, ""].join("\n"),
  );
  return faults.length ? [`${count}; all are in ${path}`, ...faults.slice(0, LINES_PRINTED)].join("\n") : "";
}
