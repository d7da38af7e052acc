/** Cuts a failing trial down to a few steps that fail in the same way. Each try costs a new Python, so it guesses first. */
import type { Fault } from "./oracle.ts";
import { TABLE_MARK } from "./random-tables.ts";
import { rebuild } from "./rebuild.ts";
import { codeOf } from "./snapshot.ts";
import type { Step } from "./steps.ts";
import { type Court, replay, type Trial } from "./trial.ts";

export interface Failure {
  steps: Step[];
  faults: Fault[];
}

const HASTY_MS = 300;

export async function shrink(court: Court, trial: Trial, budgetMs: number): Promise<Failure> {
  const deadline = Date.now() + budgetMs;
  const { kind } = trial.faults[0];
  const history: Failure[] = [trial];
  const best = () => history.at(-1) as Failure;
  const fails = async (steps: Step[], patienceMs: number) => {
    const tried = await replay({ ...court, patienceMs }, steps);
    return tried.faults.some((fault) => fault.kind === kind) ? tried : undefined;
  };
  const attempt = async (steps: Step[]) => {
    const tried = steps.length > 0 && Date.now() < deadline && (await fails(steps, HASTY_MS));
    if (tried) history.push(tried);
    return Boolean(tried);
  };
  const without = async (drop: (step: Step, index: number) => boolean) => {
    const { steps } = best();
    // A look at the sheet outlasts the step that it followed.
    const kept: Step[] = [];
    for (const [i, step] of steps.entries()) {
      // Without the start-up code, any call of a function would fail.
      if (step.do === "startUp" || !drop(step, i)) kept.push({ ...step });
      else if (!step.quiet && kept.length > 0) delete kept[kept.length - 1].quiet;
    }
    return kept.length < steps.length && attempt(kept);
  };

  for (let back = 1; back < trial.seen.length; back *= 3) {
    const { count, snapshot } = trial.seen[trial.seen.length - back];
    if (await attempt([...rebuild(snapshot), ...trial.steps.slice(count)])) break;
  }
  const fault = best().faults.find((each) => each.kind === kind) as Fault;
  const needed = new Set((fault.needs ?? [fault.formula]).map(codeOf));
  const isNeeded = (formula: string) =>
    needed.has(codeOf(formula)) || (kind === "following" && formula.includes(TABLE_MARK));
  const unrelated = (step: Step) => String(step.value).startsWith("=PY") && !isNeeded(step.value as string);
  await without((step) => Boolean(step.quiet) && unrelated(step));
  await without((step) => Boolean(step.quiet) && ["format", "hide", "name", "table"].includes(step.do));

  for (let size = best().steps.length >> 1; size >= 1 && Date.now() < deadline; size >>= 1) {
    for (let end = best().steps.length - 1; end > 0; end -= size) await without((_, i) => end - size <= i && i < end);
  }

  // A hasty try may have taken a late result for a wrong one.
  for (let back = 1; back < history.length; back *= 2) {
    const confirmed = await fails(history[history.length - back].steps, court.patienceMs);
    if (confirmed) return confirmed;
  }
  return trial;
}
