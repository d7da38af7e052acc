/** Random notebooks on real libraries, files and databases give a fresh run's results, and repeat no write. */
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { chosenFeatures } from "../library-judge/features.ts";
import { judge, optionsFrom } from "../library-judge/judge.ts";
import { Oracle } from "../library-judge/oracle.ts";
import { EDIT_KINDS, randomCase } from "../library-judge/random-case.ts";
import { describeTally } from "../library-judge/report.ts";
import { World } from "../library-judge/world.ts";
import { LIBRARIES_PYTHON } from "../support/libraries.ts";

const options = optionsFrom(process.env);
let oracle: Oracle;

beforeAll(() => {
  vi.stubEnv("CALCPY_PYTHON", LIBRARIES_PYTHON);
  vi.stubEnv("no_proxy", "127.0.0.1");
  oracle = new Oracle();
});
afterAll(() => oracle.stop());

test.runIf(options.isShortRun).each([2, 3, 4])("a forked oracle agrees with a new Python on seed %i", async (seed) => {
  const played = randomCase(seed, chosenFeatures(), 0);
  const [world, newPython] = [new World(oracle, played), new Oracle({ once: true })];
  try {
    await world.open();
    const { fresh } = await world.observe(played.start.cells);
    expect(fresh.filter(({ error }) => error)).toEqual([]);
    expect(fresh).toEqual((await world.observe(played.start.cells, newPython)).fresh);
  } finally {
    newPython.stop();
    await world.close();
  }
});

test("random edits", { timeout: options.isShortRun ? 300_000 : 0 }, async () => {
  const { tally, failures } = await judge(options, oracle);
  console.log([describeTally(tally), ...failures].join("\n\n"));
  expect(failures.length, failures.join("\n\n")).toBe(0);
  if (!options.isShortRun) return;
  const wanted = [
    ...Object.keys(EDIT_KINDS).map((kind) => `edits: ${kind}`),
    ...["SQLite file", "DuckDB file", "log", "server", "not repeated"].map((place) => `writes: ${place}`),
    "cells: right",
    "cells: failed as in a fresh run",
    "cells: failed with a cell above",
    "cells: a reader misspelt a column",
  ];
  expect(wanted.filter((what) => !tally.has(what))).toEqual([]);
});
