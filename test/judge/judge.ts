/** Runs random workbooks, or replays a file, and reports. docs/maintaining.md describes the variables. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { stepsWithoutTables } from "./deafness.ts";
import { Desk } from "./desk.ts";
import { dice } from "./dice.ts";
import { stepsWithoutOldLookups } from "./lookup-cache.ts";
import { type Fault, Oracle } from "./oracle.ts";
import { EditMaker } from "./random-edits.ts";
import { BY_NAME } from "./random-formula.ts";
import { TableEditMaker } from "./random-table-edits.ts";
import { randomWorkbook } from "./random-workbook.ts";
import { type Failure, shrink } from "./shrink.ts";
import { typedForm } from "./snapshot.ts";
import { kindOf, listed, type Step } from "./steps.ts";
import { Tally } from "./tally.ts";
import { type Court, replay, Trial } from "./trial.ts";

export const MODES = [
  { name: "with no window", window: false },
  { name: "with a window", window: true },
];

const FOLDER = "build/judge";
const setting = (name: string, usual: number) => Number(process.env[`CALCPY_JUDGE_${name}`] || usual);
const say = (text: string) => process.stdout.write(`${text}\n`);

function describe({ steps, faults }: Failure) {
  const lines = faults.slice(0, 3).map(({ kind, cell, formula, shows, right }) => {
    const what = cell ? `${cell} shows ${shows}; right is ${right}` : shows;
    return `${kind}: ${what}${formula ? `\n  ${typedForm(formula)}` : ""}`;
  });
  const shown = steps.length > 30 ? `The last 5 of ${steps.length} steps: ${listed(steps.slice(-5))}` : listed(steps);
  return [
    ...lines.map((line) => line.replaceAll("ORG.CALCPY.FUNCTIONS.", "")),
    shown.replace(/("rows":.{200}).*/g, "$1…"),
  ].join("\n");
}

/** Failures with the same signature are likely to have the same cause. */
function signature({ steps, faults: [{ kind, formula = "", right = "" }] }: Failure) {
  const edits = steps.slice(-3).map((step) => kindOf({ ...step, command: false }));
  const uses = formula.match(/xl|refs|calc\.\w+|SUBTOTAL|ROW|PY\.?REF|PY\.?CALL|#'|_n =/g) ?? [];
  if (kind === "following") return `${kind}: ${right.replace(/[={].*|[A-Z]+\d+:?/g, "")}`;
  return [kind, ...edits.filter((edit) => edit !== "enter"), ...new Set(uses.sort())].join(" ");
}

function save(name: string, { steps }: Failure) {
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${FOLDER}/${name}.json`, `${listed(steps)}\n`);
  return `${FOLDER}/${name}.json`;
}

/** After some pastes into the ranges of a filled column, no new formula hears of a change. These steps show that. */
const HEARING_TEST = [
  { do: "automatic", value: true, quiet: true },
  { do: "enter", sheet: 0, at: "Z90", value: 1, quiet: true },
  { do: "enter", sheet: 0, at: "Z91", value: "=Z90+1" },
  { do: "enter", sheet: 0, at: "Z90", value: 5 },
];

async function isFromLookupCache(court: Court, failure: Failure) {
  const steps = stepsWithoutOldLookups(failure);
  return steps !== undefined && (await replay(court, steps)).faults.length === 0;
}

/** Calc has faults of its own. One that shows with something plain in place of each Python formula is not CalcPy's. */
async function isCalcs(court: Court, { steps, faults }: Failure, { wasBrokenOff, snapshot }: Trial) {
  if (faults.some(({ kind }) => ["oracle", "hang", "script", "following"].includes(kind))) return false;
  if (await isFromLookupCache(court, { steps, faults })) return true;
  const without = (plain) =>
    JSON.parse(JSON.stringify(steps.filter((step) => step.do !== "script")), (_key, value) =>
      typeof value === "string" && (/^=.*PY/.test(value) || BY_NAME.test(value)) ? plain(value) : value,
    );
  const sumOfRange = (formula) => {
    const [, range] =
      /[;(]([^;"()]+:[^;"()]+)\)*(?:;[^"]*)?$/.exec(formula) ?? /[;(]([$A-Z]+\d+)\)*(?:;[^"]*)?$/.exec(formula) ?? [];
    return range ? `=SUM(${range})` : 1;
  };
  const sums = without(sumOfRange).map((step, i) => ({ ...step, quiet: i < steps.length - 1 }));
  const isAsWrong = ({ cell, formula = "" }: Fault) =>
    formula === "=Z90+1" || (formula.includes(":") && faults.some((fault) => fault.cell === cell));
  const plain = await replay(court, [...sums, ...HEARING_TEST]);
  if (plain.faults.some(isAsWrong) || (wasBrokenOff && plain.wasBrokenOff)) return true;
  const typedInto = snapshot && faults[0].kind === "value" && stepsWithoutTables({ steps, faults }, snapshot);
  const stillWrong = typedInto ? (await replay(court, typedInto)).faults : [];
  if (stillWrong.some(({ kind, cell }) => kind === "value" && cell === faults[0].cell)) return true;
  if (faults.some(({ formula = "" }) => /PY/.test(formula))) return false;
  return (
    await replay(
      court,
      without(() => 1),
    )
  ).faults.some(({ kind }) => kind === faults[0].kind);
}

function* script(trial: Trial, seed: number, length: number) {
  const random = dice(seed);
  const { CALCPY_JUDGE_WITHOUT: without } = process.env;
  const wanted = (steps: Step[]) => {
    const kept = steps.filter((step) => !without || !new RegExp(without).test(JSON.stringify(step)));
    return kept.map((step, i) => ({ ...step, quiet: i < kept.length - 1 || undefined }));
  };
  yield wanted(randomWorkbook(random));
  const built = trial.snapshot ? wanted(new TableEditMaker(random, trial.snapshot, trial.tables).foundation()) : [];
  if (built.length > 0) yield built;
  const end = trial.steps.length + length;
  for (let round = 0; trial.snapshot && trial.steps.length < end; round++) {
    const { snapshot, tables, unwanted } = trial;
    const previous = trial.steps.at(-1);
    // Each kind of edit comes in runs, so that Undo and Redo have some of that kind to work on.
    const isAtTables = round % 25 < 15;
    const maker =
      isAtTables && snapshot.automatic && unwanted.length === 0
        ? new TableEditMaker(random, snapshot, tables, previous)
        : new EditMaker(random, snapshot, unwanted, previous);
    const steps = wanted(maker.round());
    if (steps.length > 0) yield steps;
  }
}

async function randomWorkbooks(court: Court, edits: number) {
  const mode = court.desk.window ? "window" : "headless";
  const [tally, reports] = [new Tally(), new Map<string, string>()];
  let [workbooks, failed, playingMs] = [0, 0, 0];
  // Counting the workbooks ends a run in which all fail before their first edit.
  while (Math.max(tally.edits, workbooks) < edits && (failed === 0 || setting("KEEP_GOING", 0))) {
    const seed = setting("SEED", 1) + workbooks++ + (court.desk.window ? 500_000 : 0);
    const [trial, began] = [new Trial(court, tally), Date.now()];
    await trial.play(script(trial, seed, Math.min(setting("LENGTH", 200), edits - tally.edits)));
    playingMs += Date.now() - began;
    if (workbooks % 5 === 0) say(`${mode}: ${tally.edits} edits, ${failed} failures`);
    if (trial.faults.length === 0) continue;
    const name = `${mode}-${setting("SEED", 1) + workbooks - 1}`;
    let [failure, file]: [Failure, string] = [trial, save(`${name}-whole`, trial)];
    if (setting("SHRINK", 60) > 0) failure = await shrink(court, trial, setting("SHRINK", 60) * 1000);
    if (failure !== trial) file = save(name, failure);
    if (await isCalcs(court, failure, trial)) {
      tally.count({ "workbooks that Calc gets wrong without Python": 1 });
      say(`${file}: Calc's own fault, since it needs no Python`);
      continue;
    }
    failed++;
    const known = reports.has(signature(failure));
    if (!known) reports.set(signature(failure), `${file}\n${describe(failure)}`);
    say(known ? `${file}: like an earlier one (${signature(failure)})` : `\n${reports.get(signature(failure))}\n`);
  }
  const pace = Math.round(playingMs / Math.max(1, tally.edits));
  say(`${mode}: ${failed} of ${workbooks} workbooks failed; ${tally.edits} edits at ${pace} ms each\n${tally}`);
  return [...reports.values()];
}

/** Returns a description of each distinct failure. */
export async function judge(
  window: boolean,
  edits: number,
  files = process.env.CALCPY_JUDGE_REPLAY,
): Promise<string[]> {
  const desk = new Desk(window, setting("TIMEOUT_MS", 60_000));
  const court = { desk, oracle: new Oracle(), patienceMs: setting("PATIENCE_MS", 3000) };
  try {
    if (!files) return await randomWorkbooks(court, edits);
    const reports: string[] = [];
    for (const file of files.trim().split(/\s+/)) {
      const trial = await replay(court, JSON.parse(readFileSync(file, "utf8")));
      if (trial.faults.length === 0) say(`${file}: right`);
      else if (await isFromLookupCache(court, trial)) say(`${file}: Calc's own fault, an old answer to a lookup`);
      else reports.push(`${file}\n${describe(setting("SHRINK", 0) ? await shrunk(court, trial, file) : trial)}`);
    }
    return reports;
  } finally {
    court.oracle.stop();
    await desk.stop();
  }
}

async function shrunk(court: Court, trial: Trial, file: string) {
  const failure = await shrink(court, trial, setting("SHRINK", 0) * 1000);
  say(`${file}: shrunk to ${save(file.replace(/^.*\/|(-whole)?\.json$/g, "").concat("-shrunk"), failure)}`);
  return failure;
}
