import { afterEach, expect, test } from "vitest";
import { Cell } from "../../src/notebook/cell.ts";
import { ENDLESS } from "../../src/notebook/runner.ts";
import { BareNotebook } from "../support/bare-notebook.ts";

let book: BareNotebook;
afterEach(() => book.close());

/** What the kernel foresees for `code` below `above`, and what the same calls give one by one. */
async function foresee(above, code, rows: any[][] = [[1], [4], [9]]) {
  book = new BareNotebook();
  await (await book.splice(0, 0, above)).results();
  const { notebook } = book;
  const [analysis] = await notebook.runner.analyse([code]);
  const source = { code, analysis, asObject: false, argumentCount: rows[0].length };
  const cell = new Cell({ sheet: 0, row: 1, column: 0, index: 0 }, source, true);
  notebook.flow.update([cell], []);
  const single = async (args) => {
    const call: any = { cell, args };
    await notebook.evaluate(call, ENDLESS);
    return call.outcome.value;
  };
  await single(rows[0]);
  await notebook.bring(cell, ENDLESS);
  const foreseen = await notebook.foresee(cell, rows, ENDLESS);
  const called: unknown[] = [];
  for (const args of foreseen.length > 0 ? rows : []) called.push(await single(args));
  return { foreseen, called };
}

test.each([
  ["1", "data * 2", [2, 8, 18]],
  ["1", "float(np.sqrt(data)) + np.pi * 0", [1, 2, 3]],
  ["1", "import math; math.isqrt(data)", [1, 2, 3]],
  ["import re", "re.sub('[14]', 'x', str(data)).upper()", ["X", "X", "9"]],
  ["1", "sum(data * i for i in range(3))", [3, 12, 27]],
  ["rate = 3", "f'{data * rate}'", ["3", "12", "27"]],
  ["rates = {1: [10], 4: [40]}", "rates.get(data, [0])[0]", [10, 40, 0]],
  ["k = 2\ndef f(n, step=1):\n  return n if n < k else f(n - step) + 1", "f(data)", [1, 4, 9]],
  ["def f(n):\n  t = 0\n  for i in range(n): t += i\n  return t", "f(data)", [0, 6, 36]],
  ["x = 5", "if data == 1: x = 0\nx", [0, 5, 5]],
])("after %j, %j is foreseen", async (above, code, expected) => {
  expect(await foresee(above, code)).toEqual({ foreseen: expected, called: expected });
});

test.each([
  ["1", "print(data)"],
  ["1", "f = print; f(data)"],
  ["1", "if data < 0: print = 1\nprint(data)"],
  ["1", "list(map(print, args))"],
  ["1", "import random; random.random()"],
  ["1", "__import__('time').time()"],
  ["1", "np.random.rand()"],
  ["1", "m = np; m.pi"],
  ["import re", "re.enum.sys.getrecursionlimit()"],
  ["import time", "time.time()"],
  ["from time import time", "time()"],
  ["import itertools; c = itertools.count()", "data if data else list(zip(c, args))"],
  ["seen = []", "data if data else seen.append(data)"],
  ["seen = [0]", "if not data: seen[0] = 1\ndata"],
  ["seen = []", "s = seen\nif not data: s += [1]\ndata"],
  ["from collections import defaultdict; d = defaultdict(int)", "data or d[data]"],
  ["fs = [print]", "fs[0](data)"],
  ["def f(x):\n  print(x)", "f(data)"],
  ["def f(x):\n  global n\n  if not x: n = 1\n  return x", "f(data)"],
  ["g = lambda x: print(x)\nf = lambda x: g(x)", "f(data)"],
  ["f, g = (lambda x: print(x)), (lambda x: x)", "f(data)"],
  ["def f(x, out=print):\n  return out(x)", "f(data)"],
  ["_p = print\nf = lambda x: _p(x)", "f(data)"],
  ["f = (lambda p: lambda x: p(x))(print)", "f(data)"],
  ["abs = print", "abs(data)"],
  ["1", "data.now() if not data else data"],
  ["1", "data.timestamp() if not data else data"],
])("after %j, %j is not", async (above, code) => {
  expect((await foresee(above, code)).foreseen).toEqual([]);
});

test("errors, booleans and tables are left to the calls themselves", async () => {
  const { foreseen } = await foresee("1", "[7, True, [1, 2], None, 1e999][data] if data < 5 else 1 / 0", [
    [0],
    [1],
    [2],
    [3],
    [4],
    [5],
  ]);
  expect(foreseen).toEqual([7, null, null, null, null, null]);
});
