/** Plays random or saved cases, and shrinks, groups and saves those that fail. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { chosenFeatures } from "./features.ts";
import type { Case } from "./notebook.ts";
import type { Oracle } from "./oracle.ts";
import { play } from "./play.ts";
import { randomCase } from "./random-case.ts";
import { describeFailure } from "./report.ts";
import { shrink } from "./shrink.ts";
import { Tally } from "./verdict.ts";

const FOLDER = "build/library-judge";

/** The settings of a run, from the variables `CALCPY_LIBRARY_JUDGE_…`. With none of them set, it is the short run. */
export function optionsFrom(environment: Record<string, string | undefined>) {
  const get = (name: string) => environment[`CALCPY_LIBRARY_JUDGE_${name}`];
  const replay = get("REPLAY")?.split(" ").filter(Boolean);
  return {
    isShortRun: ["EDITS", "LENGTH", "SEED", "FEATURES", "REPLAY"].every((name) => !get(name)),
    edits: Number(get("EDITS") ?? 320),
    length: Number(get("LENGTH") ?? (get("EDITS") ? 100 : 40)),
    // The eight notebooks from this seed on have every kind of edit and of write. The test says if they cease to.
    seed: Number(get("SEED") ?? 453),
    features: chosenFeatures(get("FEATURES")),
    keepGoing: get("KEEP_GOING") === "1",
    shrinkSeconds: Number(get("SHRINK") ?? (replay ? 0 : 30)),
    replay,
  };
}

type Options = ReturnType<typeof optionsFrom>;

function* casesOf({ replay, seed, features, edits, length }: Options): Generator<Case> {
  if (replay) for (const path of replay) yield JSON.parse(readFileSync(path, "utf8"));
  else
    for (let n = 0; n * length < edits; n++) yield randomCase(seed + n, features, Math.min(length, edits - n * length));
}

/** Gives the counts of what was exercised, and a report of each distinct failure. */
export async function judge(options: Options, oracle: Oracle) {
  const tally = new Tally();
  const groups = new Map<string, { report: string; seeds: number[] }>();
  for (const each of casesOf(options)) {
    const failure = await play(each, oracle, tally);
    if (!failure) continue;
    const key = `${failure.finding.kind}: ${failure.finding.subject}`;
    if (!groups.has(key)) {
      const small = await shrink(failure, oracle, options.shrinkSeconds);
      const path = `${FOLDER}/${options.replay ? "replay-" : ""}${each.seed}.json`;
      mkdirSync(FOLDER, { recursive: true });
      writeFileSync(path, `${JSON.stringify(small, undefined, 1)}\n`);
      const report = `${describeFailure(small)}\n  Found after ${failure.edits.length} edits, and saved as ${path}`;
      groups.set(key, { report, seeds: [] });
    }
    groups.get(key).seeds.push(each.seed);
    if (!options.keepGoing) break;
  }
  return { tally, failures: [...groups.values()].map(({ report, seeds }) => `${report}. Seeds: ${seeds.join(", ")}`) };
}
