/** Runs the scripts of start-up.py, and checks what they did and saw against the sheet that the oracle has passed. */
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { applicationFile } from "../support/applications.ts";
import { boxAt, holds, parseBox, spell } from "./boxes.ts";
import type { Desk } from "./desk.ts";
import type { Fault } from "./oracle.ts";
import { type Snapshot, typedForm } from "./snapshot.ts";
import type { Step } from "./steps.ts";

export interface Report {
  failure?: string;
  /** Sheet, row, column and value. A date or a boolean is `typed`, and an error is null. */
  seen?: [number, number, number, string | number | null | { typed: string }][];
}

const EXPECTED_FAILURE = /as ordered|cuts through the table|would cut an array|would move cells into the table/;

export function fileWithStartUp(folder: string) {
  const code = readFileSync(new URL("start-up.py", import.meta.url), "utf8");
  return applicationFile(code.replaceAll('"FOLDER"', JSON.stringify(folder)));
}

export async function runScript(desk: Desk, step: Step): Promise<Report> {
  const { calc } = desk;
  const path = join(calc.folder, "report.json");
  rmSync(path, { force: true });
  writeFileSync(join(calc.folder, "step.json"), JSON.stringify(step));
  const thrown = await desk.command(`org.calcpy:script/${step.name}`).catch((error) => error.message as string);
  // With a window, the command only starts it.
  while (desk.window && desk.calc === calc && !(existsSync(path) && (await desk.takesInput()))) await sleep(10);
  const report = existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : { failure: "It did not end." };
  if (!thrown) return report;
  return { failure: thrown.includes("The workbook is as it was") ? thrown.split("\n")[0] : "Not taken back" };
}

const labelOf = ({ sheets }: Snapshot, sheet, row, column) => `${sheets[sheet].name}.${spell(boxAt(row, column))}`;
const cellAt = ({ sheets }: Snapshot, sheet, row, column) =>
  sheets[sheet].cells.find((cell) => cell.row === row && cell.column === column);
const fault = (cell: string, shows, right): Fault => ({ kind: "script", cell, shows: `${shows}`, right: `${right}` });

/** A call by name that was entered just before may be rewritten while the script runs. */
const byName = (formula: string) =>
  formula
    .replace(/PY\.CALL\("(\w+)";?/g, "$1(")
    .replace(/PY\.REF\(([^()]*)\)/g, "$1")
    .toUpperCase();

/** After an insertion and its undo, a range may have its sheet at both ends. */
const withOneSheet = (formula: string) => formula.replace(/(\$(?:'[^']*'|\w+)\.)([$A-Z\d]+:)\1/g, "$1$2");

/** What was entered. Results and the size of spills are the oracle's matter. */
function entries(snapshot: Snapshot) {
  const found = new Map<string, unknown>();
  for (const [sheet, { cells, arrays }] of snapshot.sheets.entries()) {
    for (const { row, column, formula, value } of cells) {
      if (arrays.some((box) => holds(box, { row, column }) && (box.top < row || box.left < column))) continue;
      found.set(labelOf(snapshot, sheet, row, column), formula ? byName(withOneSheet(typedForm(formula))) : value);
    }
  }
  for (const { name, content } of snapshot.names) found.set(name, content);
  return found;
}

/** Calc's own undo of a deletion can bring a #REF! at that place back to life. */
function changes(before: Snapshot, after: Snapshot) {
  const [old, now] = [entries(before), entries(after)];
  // With AutoCalculate off, a table keeps the size that the script's reads gave it until F9, and so do ranges over it.
  const arrays = ({ sheets }: Snapshot) => JSON.stringify(sheets.map((sheet) => sheet.arrays));
  const isResized = !after.automatic && arrays(before) !== arrays(after);
  const compared = (entry) => (isResized && typeof entry === "string" ? entry.replace(/:[$A-Z]+\d+/g, "") : entry);
  return [...new Set([...old.keys(), ...now.keys()])]
    .filter((label) => compared(old.get(label)) !== compared(now.get(label)))
    .filter((label) => !String(old.get(label)).includes("#REF!"))
    .map((label) => fault(label, now.get(label), `${old.get(label)}, as before the script that failed`));
}

function unwritten({ rows = [], at = "", sheet = 0 }: Step, after: Snapshot) {
  const { top, left } = parseBox(at);
  return rows.flatMap((line, r) =>
    line.flatMap((value, c) => {
      const cell = cellAt(after, sheet, top + r, left + c);
      const shows = cell?.formula ?? cell?.value;
      return shows === value ? [] : fault(labelOf(after, sheet, top + r, left + c), shows, `${value}, as written`);
    }),
  );
}

function typedNumber(text: string) {
  if (text === "True" || text === "False") return Number(text === "True");
  return (Date.parse(`${text.replace(" ", "T")}Z`) - Date.UTC(1899, 11, 30)) / 86_400_000;
}

export function staleReads({ seen = [] }: Report, after: Snapshot): Fault[] {
  return seen.flatMap(([sheet, row, column, value]) => {
    const cell = cellAt(after, sheet, row, column);
    // Empty text reaches a script as None, like an empty cell.
    const right = cell?.value === "" ? null : (cell?.value ?? null);
    const saw = value !== null && typeof value === "object" ? typedNumber(value.typed) : value;
    const isBoolean = /True|False/.test((value as { typed?: string })?.typed ?? "");
    if (isBoolean ? Boolean(saw) === Boolean(right) : saw === right) return [];
    return { ...fault(labelOf(after, sheet, row, column), `${saw} to the script`, right), formula: cell?.formula };
  });
}

/** `before` is given if the script is all that has happened since. */
export function scriptFaults(step: Step, { failure }: Report, after: Snapshot, before?: Snapshot): Fault[] {
  if (failure === undefined) return unwritten(step, after);
  if (!EXPECTED_FAILURE.test(failure)) return [{ kind: "script", shows: failure }];
  return before ? changes(before, after) : [];
}
