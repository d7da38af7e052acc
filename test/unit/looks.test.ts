/** Looks at a real kernel's objects, whose own code misbehaves. */
import { existsSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { remove } from "../../src/platform/file-trees.ts";
import { Inspector } from "../../src/workbook/inspector.ts";
import { BareNotebook } from "../support/bare-notebook.ts";

let book: BareNotebook;
let inspector: Inspector;
const path = (name: string) => join(book.folder as string, name);
const hasBegun = () => expect.poll(() => existsSync(path("begun")) && readFileSync(path("begun"), "utf8")).toBeTruthy();
const isAlive = (pid: string) => existsSync(`/proc/${pid}`);

/** The second cell is an object whose methods have this body. The third shows the process id. */
async function withObject(body: string, opening = "") {
  book = new BareNotebook();
  book.folder = mkdtempSync(join(tmpdir(), "calcpy-looks-"));
  inspector = new Inspector(book.notebook, () => expect.unreachable());
  const start = `import ctypes, os, signal, sys, time
${opening}
numbers = iter(range(10))
def misbehave(*_):
    with open('begun', 'w') as file: file.write(str(os.getpid()))
    ${body}
class Odd:
    __repr__ = _repr_html_ = __lt__ = misbehave
pid = os.getpid()`;
  await book.splice(0, 0, start, "odd = Odd(); odd", { code: "f'{os.getpid()} {pid} {data}'", data: 1 });
  const [, , before] = await book.results();
  /** A cell runs, in the same process and with the same variables, and no other runs again. */
  return async () => {
    book.setData(2, 2);
    expect([(await book.results())[2], book.ranRows]).toEqual([String(before).replace(/1$/, "2"), [2]]);
  };
}
const preview = () => inspector.preview(book.cells[1]);
const output = () => inspector.viewResult({ cell: book.cells[1] } as any, { view: "output" });

afterEach(() => {
  book.close();
  remove(book.folder as string);
});

const WAITS = "while not os.path.exists('go'): time.sleep(0.01)\n    return 'at last'";

test("a slow look is answered when it is done, and cells and other looks go on meanwhile", async () => {
  const expectUnharmed = await withObject(WAITS);
  const answer = preview();
  await hasBegun();
  await expectUnharmed();
  expect(await inspector.completions({ sheet: 0, row: 9, column: 0 }, ["odd"], false)).toContain("_repr_html_");
  writeFileSync(path("go"), "");
  expect(await answer).toEqual({ text: "Odd\nat last" });
});

test.each([
  "while True: pass",
  "while True:\n        try: time.sleep(9)\n        except BaseException: pass",
  "signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals()); ctypes.PyDLL(None).sleep(9999)",
])("a look that never ends is given up, and its process ends: %s", async (body) => {
  const expectUnharmed = await withObject(body);
  const timers = vi.spyOn(globalThis, "setTimeout");
  const answer = output();
  const [giveUp] = timers.mock.calls.find(([, delay]) => delay === 20_000) as [() => void];
  timers.mockRestore();
  await hasBegun();
  await expectUnharmed();
  giveUp();
  expect(await answer).toEqual({ problem: "This is not shown: it took over 20 s." });
  await expect.poll(() => isAlive(readFileSync(path("begun"), "utf8"))).toBe(false);
});

test.each([
  ["sys.exit(3)", /SystemExit: 3/],
  ["raise BaseException('no')", /BaseException: no/],
  ["raise KeyboardInterrupt", /KeyboardInterrupt/],
  ["os._exit(0)", /crashed or exited/],
  ["os.kill(os.getpid(), signal.SIGKILL)", /crashed or exited/],
])("a look survives %s", async (body, problem) => {
  const expectUnharmed = await withObject(body);
  expect([await preview(), await output()]).toEqual(Array(2).fill({ problem: expect.stringMatching(problem) }));
  await expectUnharmed();
});

test("when too many looks are slow, the oldest makes room", async () => {
  await withObject(WAITS);
  await book.splice(3, 0, ...Array(8).fill("odd"));
  await book.results();
  const [oldest, next] = book.cells.slice(3).map((cell) => inspector.preview(cell));
  expect(await inspector.viewVariables(["pid"], { view: "variables" })).toMatchObject([{ name: "pid" }]);
  writeFileSync(path("go"), "");
  expect([await oldest, await next]).toEqual([
    { problem: expect.stringMatching(/others were waiting/) },
    { text: "Odd\nat last" },
  ]);
});

test("an object's label in its cell runs no __getattr__ or __len__", async () => {
  await withObject("sys.exit()");
  await book.splice(
    3,
    0,
    "type('Proxy', (), {'__getattr__': misbehave})()",
    "type('Rows', (list,), {'__len__': misbehave})('ab')",
  );
  for (const { source } of book.cells) source.asObject = true;
  expect((await book.results()).slice(3)).toEqual(["<> Proxy", "<> Rows 2"]);
});

test("a look uses up no iterator, open file or pipe", async () => {
  const opening = `open('lines', 'w').write('first'); lines = open('lines'); pipe, end = os.pipe(); os.write(end, b'a')`;
  await withObject("return f'{list(numbers)} {lines.read()} {os.read(pipe, 1)}'", opening);
  expect(await preview()).toEqual({ text: expect.stringContaining("8, 9] first") });
  await book.splice(3, 0, "os.write(end, b'b'); f'{next(numbers)} {lines.read()} {os.read(pipe, 1)}'");
  expect([(await book.results())[3], book.ranRows]).toEqual(["0 first b'a'", [3]]);
});

test("a table is sorted once for all of its rows, and one with a broken shape leaves the other variables", async () => {
  const opening = "class Broken(pd.DataFrame):\n    shape = property(lambda self: sys.exit())\nbroken = Broken()";
  await withObject("open('sorts', 'a').write('x'); return False", opening);
  await book.splice(
    3,
    0,
    "table = pd.DataFrame({'a': [type('Key', (Odd,), {'__str__': lambda _: ''})() for _ in 'ab']}); 0",
  );
  await book.results();
  const rows = (top: number) =>
    inspector.viewVariable("table", { view: "rows", box: [top, 0, top + 1, 1], sort: [0, true], stamp: 1 });
  expect(await rows(0)).toMatchObject({ index: ["0"] });
  const sorts = readFileSync(path("sorts"), "utf8");
  expect([await rows(1), readFileSync(path("sorts"), "utf8")]).toMatchObject([{ index: ["1"] }, sorts]);
  expect(await inspector.viewVariables(["broken", "table"], { view: "variables" })).toMatchObject([{ size: "2 × 1" }]);
});

describe("where Python cannot fork", () => {
  test.each([
    ["a list", "[1]", "odd.held.append(2)", "sum(odd.held)"],
    ["an array", "np.ones(1)", "odd.held[0] = 5", "odd.held.sum()"],
    ["an iterator", "iter([1, 2])", "next(odd.held)", "next(odd.held)"],
  ])("what a look does to %s does not reach cells", async (_what, held, change, read) => {
    await withObject(`odd = _[0]; ${change}; return 'shown'`, "del os.fork");
    await book.splice(1, 1, `odd = Odd(); odd.held = ${held}; odd`);
    book.cells[1].source.asObject = true;
    await book.results();
    expect(await preview()).toEqual({ text: "Odd\nshown" });
    await book.splice(3, 0, read);
    expect((await book.results())[3]).toBe(1);
  });

  test("a slow look is answered when it is done", async () => {
    const expectUnharmed = await withObject(WAITS, "del os.fork");
    const answer = preview();
    await hasBegun();
    writeFileSync(path("go"), "");
    expect(await answer).toEqual({ text: "Odd\nat last" });
    await expectUnharmed();
  });

  test("a cell interrupts a look that never ends, and the next look is answered", async () => {
    const expectUnharmed = await withObject("while True: pass", "del os.fork");
    const answer = preview();
    await hasBegun();
    await expectUnharmed();
    expect(await answer).toBeUndefined();
    expect(await inspector.viewVariables(["numbers"], { view: "variables" })).toMatchObject([{ name: "numbers" }]);
  });

  test("code is analysed while a look holds the interpreter", async () => {
    await withObject("ctypes.PyDLL(None).sleep(9999)", "del os.fork");
    void preview();
    await hasBegun();
    expect(await book.notebook.runner.analyse(["x = 1"])).toMatchObject([{ binds: ["x"] }]);
    expect(isAlive(readFileSync(path("begun"), "utf8"))).toBe(true);
  });
});
