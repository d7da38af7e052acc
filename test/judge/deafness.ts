/**
 * Some fills and shifts leave a formula of Calc's own listening to no cell. Where it is a table that changes under such a
 * formula, the steps show nothing once their Python is gone. So these steps end by typing into what the formula reads.
 */
import { TABLE_MARK } from "./random-tables.ts";
import type { Failure } from "./shrink.ts";
import type { Snapshot } from "./snapshot.ts";
import type { Step } from "./steps.ts";

const REFERENCE = /(?:\$?('[^']+'|\w+)\.)?(\$?[A-Z]{1,2}\$?\d+)(?::\$?[A-Z]{1,2}\$?\d+)?/;
const firstReference = (formula: string) => REFERENCE.exec(formula.replace(/"[^"]*"/g, ""));

/** The steps with a sum in place of each formula, and no tables. None if the first wrong cell reads no other. */
export function stepsWithoutTables({ steps, faults: [{ cell = "", formula = "" }] }: Failure, { sheets }: Snapshot) {
  const [, name = cell.split(".")[0], at] = firstReference(formula) ?? [];
  const sheet = sheets.findIndex((each) => each.name === name.replaceAll("'", ""));
  if (!at || sheet < 0) return undefined;
  const plain = (_key, value) => {
    if (typeof value !== "string" || !value.startsWith("=")) return value;
    const reference = !value.includes(TABLE_MARK) && firstReference(value);
    return reference ? `=SUM(${reference[0]})*1+1` : 1;
  };
  const kept: Step[] = JSON.parse(JSON.stringify(steps.filter((step) => step.do !== "script")), plain);
  return [...kept, { do: "enter", sheet, at: at.replaceAll("$", ""), value: 77 }];
}
