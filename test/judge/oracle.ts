/** The long-lived process that runs oracle/main.py. */
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { Snapshot } from "./snapshot.ts";
import { type Step, targetOf } from "./steps.ts";

export interface Fault {
  kind:
    | "value"
    | "extent"
    | "format"
    | "pending"
    | "cycle"
    | "following"
    | "zero"
    | "script"
    | "hang"
    | "crash"
    | "oracle";
  cell?: string;
  formula?: string;
  shows: string;
  right?: string;
  /** The formulas that the cell depends on. */
  needs?: string[];
}

/** The size of a Python result, or that which it had last if it is idle: failing, blocked or deleted. */
export interface Table {
  /** Sheet, row and column. */
  first: number[];
  header: number;
  /** Of values. */
  rows: number;
  width: number;
  widest: number;
  isIdle: boolean;
}

export interface Verdict {
  faults: Fault[];
  texts: { place: number[]; label: string; pattern: string }[];
  counts: Record<string, number>;
  /** Cells that leave little to compare while they stay, such as those of a cycle. */
  unwanted: number[][];
  tables: Table[];
}

export class Oracle {
  // A `python3` on PATH may lack pandas.
  #child = spawn("/usr/bin/python3", ["-B", fileURLToPath(new URL("oracle/main.py", import.meta.url))], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  #lines = createInterface(this.#child.stdout)[Symbol.asyncIterator]();

  /**
   * `stopped`: cells may still show that Stop interrupted them. `number` counts the workbook's sheets that the oracle has
   * passed, and `steps` have been made since the last of those.
   */
  async judge(snapshot: Snapshot, stopped: boolean, number: number, steps: Step[]): Promise<Verdict> {
    const aimed = steps.map((step) => ({ ...step, target: targetOf(step) }));
    this.#child.stdin.write(`${JSON.stringify({ snapshot, stopped, number, steps: aimed })}\n`);
    const answer = JSON.parse((await this.#lines.next()).value ?? '{"bug": "It ended."}');
    if (!answer.bug) return answer;
    return { faults: [{ kind: "oracle", shows: answer.bug }], texts: [], counts: {}, unwanted: [], tables: [] };
  }

  stop() {
    this.#child.stdin.end();
  }
}
