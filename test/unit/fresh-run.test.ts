/** After any edits, in whatever order Calc asks for the cells, the results are those of a fresh run in plain CPython. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { findPython } from "../../src/environments/find-python.ts";
import { BareNotebook } from "../support/bare-notebook.ts";
import { DATA_OPENING, dataCell } from "../support/data-notebook.ts";
import { seeded } from "../support/random.ts";
import { OPENING, randomCell, startOracle } from "../support/random-notebook.ts";

const EDITS_PER_SEED = 100;
const seeds = (usual: number) =>
  Array.from(
    { length: Number(process.env.CALCPY_TEST_SEEDS ?? usual) },
    (_, i) => i + Number(process.env.CALCPY_TEST_SEED ?? 0),
  );

describe.each([
  { name: "plain Python", opening: OPENING, make: randomCell, count: 30 },
  {
    name: "plain Python, with no memory for earlier states",
    opening: OPENING,
    make: randomCell,
    count: 8,
    history: "0",
  },
  { name: "data libraries", opening: DATA_OPENING, make: dataCell, count: 12 },
  {
    name: "libraries, with no memory for earlier states",
    opening: DATA_OPENING,
    make: dataCell,
    count: 3,
    history: "0",
  },
])("$name", ({ opening, make, count, history }) => {
  const folder = mkdtempSync(join(tmpdir(), "calcpy-fresh-"));
  // One kernel serves all seeds, since importing the libraries takes longer than a seed does.
  const book = Object.assign(new BareNotebook(), { folder });
  let oracle: ReturnType<typeof startOracle>;
  beforeAll(async () => {
    vi.stubEnv("CALCPY_HISTORY_MB", history);
    oracle = startOracle((await findPython()).path);
  });
  afterAll(() => {
    book.close();
    oracle.stop();
    rmSync(folder, { recursive: true });
  });

  test.each(seeds(count))("seed %i", async (seed) => {
    const random = seeded(seed);
    const cells = [...opening, ...Array.from({ length: 10 }, () => make(random))];
    await book.splice(0, book.cells.length, ...cells);
    for (let edit = 0; edit < EDITS_PER_SEED; edit++) {
      const [fewestErrors, results] = await Promise.all([oracle.run(cells), book.results(random.pick)]);
      const expected = isDeepStrictEqual(results, fewestErrors) ? fewestErrors : await oracle.run(cells, results);
      const listed = (all) => all.map((result, i) => `${cells[i].code} [data=${cells[i].data}] gives ${result}`);
      expect(listed(results), `after ${edit} edits`).toEqual(listed(expected));
      const [at, to] = [2 + random.below(cells.length - 2), 2 + random.below(cells.length - 2)];
      const kinds = cells.length < 8 ? ["insert"] : cells.length > 16 ? ["delete"] : ["insert", "replace", "delete"];
      const kind = random.pick([...kinds, "move", "data"]);
      if (kind === "move") {
        cells.splice(to, 0, ...cells.splice(at, 1));
        book.move(at, to);
      } else if (kind === "data" && "data" in cells[at]) {
        cells[at].data = random.below(9);
        book.setData(at, cells[at].data);
      } else {
        const added = kind === "delete" ? [] : [make(random)];
        cells.splice(at, kind === "insert" ? 0 : 1, ...added);
        await book.splice(at, kind === "insert" ? 0 : 1, ...added);
      }
    }
  });
});
