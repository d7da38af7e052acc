import { expect, test } from "vitest";
import { readMessage } from "../../src/notebook/protocol.ts";
import { parseFormula } from "../../src/sheet/formulas/formula.ts";
import { failingLine, traceback } from "../../src/workbook/describe.ts";

const document: any = { label: () => "Sheet1.B2" };
const site: any = {
  call: parseFormula('=PY("x";PY.REF(A1:C9))').calls[0],
  group: { source: { analysis: { filename: "<cell ab>", hiddenArguments: 1 } } },
};
const failureWith = (frames, hints: string[] = []) => ({
  code: 519,
  message: "KeyError",
  traceback: { frames, hints },
});

test("a traceback names cells and modules, and has only the last call of a stretch inside packages", () => {
  const failure = failureWith([
    { file: "<cell ab>", line: 2, code: "    f()\n" },
    { file: "<module tools>", line: 5, function: "f", code: "    g()\n" },
    { file: "/site-packages/a/b.py", inPackages: "a/b.py", line: 7, function: "g", code: "    h()\n" },
    { file: "/site-packages/a/c.py", inPackages: "a/c.py", line: 8, function: "h", code: "    i()\n" },
    { file: "/mine.py", line: 9, function: "i", code: "" },
  ]);
  expect(traceback(document, [site], failure).split("\n")).toEqual([
    "KeyError",
    "  Sheet1.B2, line 2",
    "    f()",
    "  module tools, line 5, in f",
    "    g()",
    "  … a/c.py, line 8, in h",
    "    i()",
    '  File "/mine.py", line 9, in i',
  ]);
  expect([failingLine(failure), failingLine(failure, "<module tools>")]).toEqual([2, 5]);
});

test("a line shows its reference as the editor does, and keeps the hint that follows it", () => {
  const failure = failureWith(
    [{ file: "<cell ab>", line: 1, code: '    xl("%1").a\n    ^^^^\n' }],
    ["Did you mean A?\n"],
  );
  expect(traceback(document, [site], failure)).toBe(
    'KeyError\n  Sheet1.B2, line 1\n    xl("A1:C9").a\nDid you mean A?',
  );
});

test("a kernel cannot set what only the engine may, and a fault is named without quoting it", () => {
  const read = (json) => readMessage(json, new Uint8Array());
  const failure = failureWith([]);
  expect(read({ failure: { ...failure, origin: "A1" }, died: "now", rebuilt: "x" })).toEqual({ failure });
  expect(() => read({ failure: failureWith(["a long text"]) })).toThrow(
    /^failure.traceback.frames.0: Object was expected$/,
  );
});
