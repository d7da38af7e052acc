import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import {
  importsIn,
  namesChanged,
  namesInFunctions,
  namesNeeded,
  namesSet,
  resultName,
} from "../../src/interop/cell-flow.ts";
import { onlyInCalc } from "../../src/interop/jupyter-cells.ts";
import { lastExpression } from "../../src/interop/python-code.ts";
import { seeded } from "../support/random.ts";

test.each([
  ["a = 5; b, c = 1, 2", "a"],
  ["a = 1\nb //= 2\nc[0] = 3", "b"],
  ["a: int = 1\nif a: b = 2; c = 3\nfor d in e:\n    f = 1", "a"],
  ["a = f(\nb = 1)\nassert c <= 1", "a"],
  ["import a", undefined],
])("the result of %j is %s", (code, name) => expect(resultName(code)).toBe(name));

test("a name is needed unless the cell has surely set it", () => {
  const needed = (code) => [...namesNeeded(code)].filter((name) => name.length === 1);
  expect(needed("a = 1; b = a + b; c += 1\nif d: e = 1\nf'{e} {g}'")).toEqual(["b", "c", "d", "e", "g"]);
});

test("objects that are changed, and those that are only read", () => {
  const code = "a['k'] = r.size\nif r.x <= 1: b.x += 1\nc.sort()\ndel d[0]\ne.drop(0, inplace=True)\nr.x == 1\nr.sum()";
  expect(namesChanged(code)).toEqual(["a", "b", "c", "d", "e"]);
});

test("what functions look up later", () => {
  const code = "def f(a, b=c):\n    return a + d\ne = 1\ng = lambda h: h + i\nsorted(j, key=lambda k: m)";
  expect([...namesInFunctions(code)]).toEqual(["d", "i"]);
});

test("imports outside blocks, and uses of Calc outside comments and texts", () => {
  expect(importsIn("from a import (b,\n c); d = 1\nif d:\n    import e")).toEqual(["from a import (b,\n c)"]);
  const codes = ["f'{calc.fn.PI()}'", "calc.stream(s)", "'calc.fn' # calc.fn", "my.calc.fn", "calc.cell"];
  expect(codes.map(onlyInCalc)).toEqual(["calc.fn", "calc.stream", undefined, undefined, undefined]);
});

/** Each `@` becomes a variable. */
const STATEMENTS = [
  "@ = @ + 1",
  "@ += @",
  "@ >>= 1",
  "@: None = @",
  "@, @ = 1, 2",
  "@[0] = @ = 1",
  "@ <= @",
  "@ = 1; f'{@}'",
  "@[0], @.x = 1, 2",
  "del @[0], @[1]",
  "@.append(@)",
  "@ = lambda p: p + @",
  "if @: @ = 1",
  "for @ in @:\n    @.x = 1",
  "with @ as @:\n    @",
  "def @(p):\n    q = @\n    return p + q",
  "def @(p) -> None: return @",
  "match @:\n    case 1:\n        @ = 2\n    case 2:\n        @",
  "match = @",
];
const ASK_KERNEL = `import ast, json, sys
from calcpy_kernel.syntax import analysis, source
def read(code):
    _, last, name = source.split_result(ast.parse(code))
    return {**analysis.analyse(code), "endsInExpression": last is not None, "result": name}
print(json.dumps([read(code) for code in json.load(sys.stdin)]))`;

test("the tokens show what the kernel finds with ast, and perhaps more names", () => {
  const codes = Array.from({ length: 400 }, (_, seed) => {
    const { pick } = seeded(seed + 1);
    const code = [pick(STATEMENTS), pick(STATEMENTS), pick(STATEMENTS)].join("\n");
    return code.replaceAll("@", () => pick([..."abcdeghk"]));
  });
  const options = { cwd: "src/kernel", input: JSON.stringify(codes), encoding: "utf8" } as const;
  const analyses = JSON.parse(execFileSync("/usr/bin/python3", ["-c", ASK_KERNEL], options));
  for (const [i, code] of codes.entries()) {
    const { syntaxError, binds, needs, deferred, assignsInto, suspects, endsInExpression, result } = analyses[i];
    expect(syntaxError, code).toBeUndefined();
    expect(namesSet(code).sort(), code).toEqual(binds);
    expect([...namesNeeded(code)], code).toEqual(expect.arrayContaining(needs));
    expect(namesChanged(code), code).toEqual(expect.arrayContaining([...assignsInto, ...suspects]));
    expect([...namesInFunctions(code), ...binds], code).toEqual(expect.arrayContaining(deferred));
    expect(lastExpression(code) !== undefined, code).toBe(endsInExpression);
    if (!endsInExpression) expect(resultName(code) ?? null, code).toBe(result);
  }
});
