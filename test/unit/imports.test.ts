import { expect, test } from "vitest";
import { layoutProblems } from "../../scripts/imports.ts";

const problems = (files) =>
  layoutProblems(new Map(Object.entries<string>(files).map(([path, text]) => [`src/${path}`, text]))).map((problem) =>
    problem.replaceAll("src/", ""),
  );

test("imports from earlier layers and within a folder pass", () => {
  expect(
    problems({
      "engine.ts": 'import { a } from "./ui/a.ts";',
      "ui/a.ts": 'import { b } from "./b.ts";\nimport { c } from "../sheet/c.ts";',
      "ui/b.ts": 'import { c } from "../sheet/c.ts";',
      "sheet/c.ts": "",
    }),
  ).toEqual([]);
});

test.each([
  ["a value", 'import { b } from "./b.ts";'],
  ["a type", 'import type {\n  B,\n} from "./b.ts";'],
  ["an export", 'export { b } from "./b.ts";'],
  ["a late import", 'await import("./b.ts");'],
  ["a bare import", 'import "./b.ts";'],
])("a circle through %s is refused", (_how, text) => {
  expect(
    problems({ "ui/a.ts": text, "ui/b.ts": 'import { c } from "./c.ts";', "ui/c.ts": 'import { a } from "./a.ts";' }),
  ).toEqual(["Circle: ui/a.ts > ui/b.ts > ui/c.ts > ui/a.ts"]);
});

test.each([
  ["sheet/a.ts", "cells/b.ts"],
  ["ui/a.ts", "cli/b.ts"],
  ["ui/a.ts", "recalc/b.ts"],
])("%s may not import %s", (from, to) => {
  expect(problems({ [from]: `import type { B } from "../${to}";`, [to]: "" })).toEqual([
    `${from} must not import ${to}`,
  ]);
});

test("a new folder has to be given a layer", () => {
  expect(problems({ "new/a.ts": "" })).toEqual(["new/a.ts is in a folder that has no layer"]);
});

const inKernel = (files) =>
  problems(Object.fromEntries(Object.entries(files).map(([path, text]) => [`kernel/calcpy_kernel/${path}`, text]))).map(
    (problem) => problem.replaceAll("kernel/calcpy_kernel/", ""),
  );

test.each([
  ["a name", "from .b import x"],
  ["a module", "from . import c, b"],
  ["a function's own import", "def f():\n    from .b import (\n        x)"],
])("a circle in the kernel through %s is refused", (_how, text) => {
  expect(inKernel({ "state/a.py": text, "state/b.py": "from . import a" })).toEqual([
    "Circle: state/a.py > state/b.py > state/a.py",
  ]);
});

test("the kernel's annotations may form a circle, but not go against its layers", () => {
  const annotating = (line) => `if TYPE_CHECKING:\n    ${line}\n`;
  expect(
    inKernel({
      "state/a.py": annotating("from .b import B"),
      "state/b.py": `from .a import A\n${annotating("from ..execution.c import C")}`,
      "execution/c.py": "",
    }),
  ).toEqual(["state/b.py must not import execution/c.py"]);
});

test("a circle in the loader is refused", () => {
  const sources = { "addin/pythonpath/a.py": "from b import x", "addin/pythonpath/b.py": "from a import y" };
  expect(layoutProblems(new Map(Object.entries(sources)))).toEqual([
    "Circle: addin/pythonpath/a.py > addin/pythonpath/b.py > addin/pythonpath/a.py",
  ]);
});

test("a folder may have 25 files, and no more", () => {
  const files = (count) => Object.fromEntries(Array.from({ length: count }, (_, i) => [`ui/${i}.ts`, ""]));
  expect([problems(files(25)), problems(files(26))]).toEqual([[], [expect.stringContaining("ui has 26 files")]]);
});
