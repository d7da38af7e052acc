/** Every figure is the median of several runs, as a ratio to a baseline of the same run. A missed target fails nothing. */
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Calc } from "../support/calc.ts";

const TABLE = "build/bench.md";

export const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];

export const megabytes = (pid, kind = "VmRSS") =>
  Number(new RegExp(`${kind}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;

export function report(work, ours, baseline, target, unit = "ms") {
  const show = (value) => `${value.toFixed(value < 10 ? 2 : 0)} ${unit}`;
  const ratio = ours / baseline;
  if (!existsSync(TABLE))
    appendFileSync(TABLE, "| Work | CalcPy | Baseline | Ratio | Target |\n|---|---|---|---|---|\n");
  const verdict = `${target}${ratio > target ? " (missed)" : ""}`;
  appendFileSync(TABLE, `| ${work} | ${show(ours)} | ${show(baseline)} | ${ratio.toFixed(2)} | ${verdict} |\n`);
}

export function timing(calc: Calc) {
  /** Until the three processes have stopped working, so that no run pays for the end of the one before. */
  async function quiet() {
    const pids = calc.processes(/soffice\.bin|engine\.cjs|start_kernel/);
    const ticks = () => pids.map((pid) => readFileSync(`/proc/${pid}/stat`, "utf8").split(" ").slice(13, 15)).join();
    for (let before = ""; before !== ticks(); await sleep(50)) before = ticks();
  }

  /** The contenders take turns, after one run each to warm up. A run may give its own time. */
  async function race(runs, ...contenders) {
    const times = contenders.map(() => [] as number[]);
    for (let run = 0; run <= runs; run++) {
      for (const [i, contender] of contenders.entries()) {
        await quiet();
        const started = performance.now();
        const own = await contender(run + 2);
        if (run > 0) times[i].push(typeof own === "number" ? own : performance.now() - started);
      }
    }
    return times.map(median);
  }

  return { quiet, race };
}
