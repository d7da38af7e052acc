import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { bigData, buildExample } from "../../../scripts/examples.ts";
import { Snippets } from "../../../src/cells/snippets.ts";
import { documentIn } from "../../../src/cli/open.ts";
import { Book, py, useCalc } from "../../support/calc.ts";
import { descendants, isRunning } from "../../support/processes.ts";

const calc = useCalc({ visible: true });

function summary(smallest) {
  const rows = ["North", "South", "East", "West"].map((name): [string, number, number] => [name, 0, 0]);
  for (let order = 0; order < 20_000_000; order++) {
    const amount = ((order % 1000) * 7919) % 1000;
    if (amount < smallest) continue;
    rows[(order % 7) % 4][1]++;
    rows[(order % 7) % 4][2] += amount;
  }
  return [["Region", "Orders", "Total"], ...rows];
}

test("the Dask example sums 20 million rows on one cluster, while Calc stays usable", async () => {
  const book = new Book(calc, (await buildExample(calc.office, bigData, calc.path("big_data.ods"), false)).model);
  calc.books.push(book);
  const [first, second] = [summary(100), summary(900)];
  await expect.poll(() => book.rows("A7:C11")).toEqual(first);
  const [kernel] = calc.kernels;
  const workers = descendants(kernel, /spawn_main/);
  expect(workers).toHaveLength(2);
  const all = [kernel, ...descendants(kernel)];
  const listening = execFileSync("ss", ["-Hltnp"], { encoding: "utf8" })
    .split("\n")
    .filter((line) => all.some((pid) => line.includes(`pid=${pid},`)));
  expect(new Set(listening.map((line) => line.split(/\s+/)[3].replace(/:\d+$/, "")))).toEqual(new Set(["127.0.0.1"]));

  // Paused workers keep the cell running for as long as the test needs.
  for (const pid of workers) process.kill(pid, "SIGSTOP");
  try {
    await book.set("B5", 900);
    await book.fill({ E1: 21, E2: "=E1*2" });
    expect(await book.values("E2", "B8")).toEqual([42, "#N/A"]);
  } finally {
    for (const pid of workers) process.kill(pid, "SIGCONT");
  }
  await expect.poll(() => book.rows("A7:C11")).toEqual(second);
  expect(descendants(kernel, /spawn_main/)).toEqual(workers);

  await book.close();
  await expect.poll(() => all.filter(isRunning)).toEqual([]);
});

const HELPERS = `
OFFSET = 1000
class Box:
    def __init__(self, n): self.n = n
def in_module(n): return int(np.square(n)) + OFFSET`;

async function withHelpers(cells) {
  const blank = await calc.blank();
  await (await Snippets.load(documentIn(calc.office, blank.model))).write("modules/helpers.py", HELPERS);
  await blank.fill(cells);
  return blank;
}

/** The values of C1 and the cells below it, or why C1 failed. */
async function outcome(book, count) {
  const values = await book.values(`C1:C${count}`);
  return String(values[0]).startsWith("#") ? book.error("C1") : values;
}

const run = (code, ...args) => py(`import multiprocessing as mp\n${code}`, ...args);

describe("functions of cells and modules run in other processes", () => {
  const pool = (method) => `with mp.get_context('${method}').Pool(1) as pool: out = pool.starmap(call, jobs)`;
  test.each([
    ["Pool with fork", pool("fork")],
    ["Pool with spawn", pool("spawn")],
    ["Pool with forkserver", pool("forkserver")],
    [
      "ProcessPoolExecutor",
      `from concurrent.futures import ProcessPoolExecutor
with ProcessPoolExecutor(1, mp.get_context('spawn')) as pool: out = list(pool.map(call, *zip(*jobs)))`,
    ],
    [
      "Dask",
      `from dask.distributed import Client
local = "127.0.0.1:0"
with Client(n_workers=1, host="127.0.0.1", dashboard_address=local, worker_dashboard_address=local) as client:
    out = client.gather([client.submit(f, n, pure=False) for f, n in jobs])`,
    ],
    ["joblib", "import joblib\nout = joblib.Parallel(2)(joblib.delayed(call)(*job) for job in jobs)"],
  ])("%s", async (_, map) => {
    const book = await withHelpers({
      A1: py(`import functools, helpers
rate = 10
Count, _Size = int, int
class Point:
    n: _Size
    def __init__(self, n: _Size): self.n = n
def other_cell(n: Count) -> Count: return int(np.sum([n, rate]))
@functools.cache
def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)
def call(f, n): return f(n)`),
      C1: run(
        `def same_cell(n): return n * rate
def _private(n): return _private(n - 1) + data if n else 0
jobs = [(f, 6) for f in (same_cell, other_cell, helpers.in_module, _private, fib, lambda n: helpers.OFFSET - n,
    lambda n: Point(n), helpers.Box)]
${map}
out[:6] + [type(out[6]) is Point and out[6].n, type(out[7]) is helpers.Box and out[7].n]`,
        "7",
      ),
    });
    await expect.poll(() => outcome(book, 8)).toEqual([60, 16, 1036, 42, 8, 994, 6, 6]);
  });

  test.each(["fork", "spawn"])("a kept %s pool has its initializer's state and today's variables", async (method) => {
    const book = await calc.blank({
      E1: 2,
      A1: run(`base, seen = None, []
def start(n):
    global base
    base = n
    seen.append(n)
pool = mp.get_context('${method}').Pool(1, start, [100])`),
      B1: py("rate = data", "E1"),
      C1: py("def work(n): return base + len(seen) + n * rate\npool.map(work, [10, 20])"),
    });
    await expect.poll(() => outcome(book, 2)).toEqual([121, 141]);
    await book.set("E1", 3);
    await expect.poll(() => outcome(book, 2)).toEqual([131, 161]);
  });

  test.each([
    ["a lock", "import threading\nlock = threading.Lock()", "lock.locked()", /work cannot be sent.*lock/],
    [
      "no cloudpickle",
      "import sys\nsys.modules['cloudpickle'] = sys.modules['joblib'] = None",
      "0",
      /needs the package cloudpickle/,
    ],
  ])("with %s, fork works and spawn says why it cannot", async (_, setUp, term, message) => {
    const code = `${setUp}\ndef work(n): return n + ${term}\nwith mp.get_context(data).Pool(1) as p: out = p.map(work, [1, 2])\nout`;
    const book = await calc.blank({ E1: "fork", C1: run(code, "E1") });
    await expect.poll(() => outcome(book, 2)).toEqual([1, 2]);
    await book.set("E1", "spawn");
    await expect.poll(() => book.error("C1")).toMatch(message);
  });

  test("xl() in a worker says that it cannot work there", async () => {
    const code = "def work(n): return xl('C' + n)\nwith mp.get_context('spawn').Pool(1) as p: p.map(work, '1')";
    const book = await calc.blank({ C1: run(code) });
    await expect.poll(() => book.error("C1")).toMatch(/not in another process/);
  });
});
