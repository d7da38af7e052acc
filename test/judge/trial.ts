/** One workbook: makes its steps, and compares the sheet with the oracle after each that is not quiet. */
import { setTimeout as sleep } from "node:timers/promises";
import { UnoException } from "../../src/urp/connection.ts";
import { spell } from "./boxes.ts";
import { Breakdown, type Desk } from "./desk.ts";
import { edit } from "./edits.ts";
import type { Fault, Oracle, Table } from "./oracle.ts";
import { type Report, scriptFaults, staleReads } from "./scripts.ts";
import type { Snapshot } from "./snapshot.ts";
import type { Step } from "./steps.ts";
import type { Tally } from "./tally.ts";
import { falseZeros } from "./zeros.ts";

export interface Court {
  desk: Desk;
  oracle: Oracle;
  /** How long the sheet may stay wrong without changing. */
  patienceMs: number;
}

/** A cell that shows #N/A may be waiting for Python to start, which takes longer. */
const PENDING_MS = Number(process.env.CALCPY_JUDGE_PENDING_MS || 8000);
const TEXTS_PER_LOOK = 3;

export class Trial {
  readonly steps: Step[] = [];
  /** The right sheets so far, each with the number of steps that led to it. */
  readonly seen: { count: number; snapshot: Snapshot }[] = [];
  faults: Fault[] = [];
  unwanted: number[][] = [];
  tables: Table[] = [];
  /** Calc has thrown a C++ exception in the middle of an edit. */
  wasBrokenOff = false;
  #stopped = false;
  /** How many sheets the oracle has passed, and the number of steps that led to the last. */
  #passed = { sheets: 0, steps: 0 };
  /** Of the last step, if that ran a script. */
  #report?: Report;

  constructor(
    readonly court: Court,
    readonly tally?: Tally,
  ) {}

  get snapshot() {
    return this.seen.at(-1)?.snapshot;
  }

  /** Plays each list of steps that `script` gives, up to the first fault, or to an edit that Calc breaks off. */
  async play(script: Iterable<Step[]>) {
    const { desk } = this.court;
    try {
      await desk.newWorkbook();
      for (const steps of script) {
        await this.#round(steps);
        if (this.faults.length > 0 || this.wasBrokenOff) break;
      }
      await desk.closeWorkbook();
    } catch (error) {
      if (!(error instanceof Breakdown)) throw error;
      this.faults.push({ kind: error.kind, shows: error.message });
    }
    return this;
  }

  async #round(steps: Step[]) {
    const { desk } = this.court;
    const before = this.snapshot;
    for (const step of steps) {
      this.steps.push(step);
      const outcome = await desk.bounded(() => edit(desk, step)).catch((error) => this.#refused(error));
      this.#report = step.do === "script" ? (outcome as Report) : undefined;
      if (step.do === "stop") this.#stopped = true;
      if (step.do === "calculateHard" || step.do === "reopen") this.#stopped = false;
    }
    await this.#watch(steps);
    if (before) this.tally?.note(steps, before, this.faults.length === 0 ? this.snapshot : undefined);
  }

  /** The API throws where Calc refuses an edit. */
  #refused(error) {
    if (!(error instanceof UnoException)) throw error;
    this.wasBrokenOff ||= error.message.includes("C++ code threw");
  }

  async #watch(steps: Step[]) {
    const { desk, patienceMs } = this.court;
    const began = Date.now();
    let [last, changed] = ["", began];
    for (let pause = 2; ; pause = Math.min(pause * 2, 100)) {
      const { snapshot, faults, counts, unwanted, tables } = await desk.bounded(() => this.#look(steps));
      if (faults.length === 0) {
        this.seen.push({ count: this.steps.length, snapshot });
        this.unwanted = unwanted;
        this.tables = tables ?? [];
        if (tables) this.#passed = { sheets: this.#passed.sheets + 1, steps: this.steps.length };
        return this.tally?.count(counts);
      }
      const now = JSON.stringify(snapshot);
      if (now !== last) [last, changed] = [now, Date.now()];
      const wait = patienceMs + (faults.some(({ kind }) => kind === "pending") ? PENDING_MS : 0);
      if (Date.now() > changed + wait || Date.now() > began + desk.timeoutMs) {
        this.faults = faults;
        return;
      }
      await sleep(pause);
    }
  }

  async #look(steps: Step[]) {
    const { desk, oracle } = this.court;
    const snapshot = await desk.reader.read();
    const [last, report] = [steps.at(-1) as Step, this.#report];
    const before = steps.length === 1 ? this.snapshot : undefined;
    const ofScript = report ? scriptFaults(last, report, snapshot, before) : [];
    // A script's read after its edit recalculates, as F9 does.
    const hasRead = report?.seen && !report.failure;
    if (!snapshot.automatic && !last.do.startsWith("calculate") && !hasRead) {
      const faults = [...(this.snapshot ? falseZeros(this.snapshot, steps, snapshot) : []), ...ofScript];
      return { snapshot, faults, counts: { "sheets checked for zeros only": 1 }, unwanted: [] };
    }
    const since = this.steps.slice(this.#passed.steps);
    const verdict = await oracle.judge(snapshot, this.#stopped, this.#passed.sheets, since);
    const { faults, texts, counts, unwanted, tables } = verdict;
    faults.push(...ofScript, ...strayFormats(snapshot));
    if (report?.failure && before) counts["failed scripts"] = 1;
    // Cells in a cycle have no one right value.
    if (hasRead && faults.length === 0 && unwanted.length === 0) {
      faults.push(...staleReads(report, snapshot));
      counts["cells that scripts read"] = report.seen?.length ?? 0;
    }
    // The oracle has checked every format. Reading all the texts too would be slow, so they take turns.
    const turn = this.seen.length * TEXTS_PER_LOOK;
    const chosen = texts.filter((_, i) => (i + turn) % texts.length < TEXTS_PER_LOOK);
    for (const { place, label, pattern } of chosen) {
      const shows = await desk.reader.text(place);
      if (!new RegExp(`^${pattern}$`).test(shows)) faults.push({ kind: "format", cell: label, shows, right: pattern });
    }
    return { snapshot, faults, counts: { ...counts, "formatted texts": chosen.length }, unwanted, tables };
  }
}

/** A format that rounds, and that no edit has applied. */
function strayFormats({ sheets }: Snapshot): Fault[] {
  return sheets.flatMap(({ name, formats }) =>
    formats
      .filter(({ code, users }) => code === "0" && !users)
      .map(({ boxes }) => ({
        kind: "format",
        cell: `${name}.${spell(boxes[0])}`,
        shows: "the format 0",
        right: "none",
      })),
  );
}

/** Splits steps after each that is not quiet. */
export function* rounds(steps: Step[]) {
  let from = 0;
  for (const [i, step] of steps.entries()) {
    if (step.quiet && i < steps.length - 1) continue;
    yield steps.slice(from, i + 1);
    from = i + 1;
  }
}

export const replay = (court: Court, steps: Step[]) => new Trial(court).play(rounds(steps));
