/** `__builtins__.pyi`, against the classes that it describes and in the tools that read it. */
import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { report } from "../../examples/report.ts";
import { findPython } from "../../src/environments/find-python.ts";

const { path: python } = await findPython();
const inKernel = (code: string) =>
  JSON.parse(execFileSync(python, ["-B", "-c", `import json\n${code}`], { cwd: "src/kernel", encoding: "utf8" }));

test("the stubs have the public names and parameters of the real classes", () => {
  const [stubs, real] = inKernel(`
import ast, inspect
from unittest.mock import Mock
from calcpy_kernel.execution import api
from calcpy_kernel.scripting import values

calc = api.Calc(None, None, None)
book = calc.Book(Mock(query=lambda action: {"title": "", "last": (9, 9), "sheets": ["a"]}))
sheet = book.sheets[0]
objects = dict(
    calc=calc, _Book=book, _Sheets=book.sheets, _Sheet=sheet, _Names=book.names, _Name=calc.Name(book, None, ""),
    _Range=sheet["A1"], _Lines=sheet["A1"].rows, _Font=sheet["A1"].font, _Charts=sheet.charts,
    _Chart=calc.Chart(sheet, 0, ""), _Pictures=sheet.pictures, _Picture=calc.Picture(sheet, 0, ""),
    _Borders=sheet["A1"].borders)
classes = {node.name: node for node in ast.parse(open("__builtins__.pyi").read()).body if type(node) is ast.ClassDef}

def public(names):
    return [name for name in names if name[0] != "_" and name != "self"]

def declared(name):
    found = {}
    for base in classes[name].bases:
        inherited = ast.unparse(base).partition("[")[0]
        found.update(declared(inherited) if inherited in classes else {})
    for node in reversed(classes[name].body):
        if type(node) is ast.FunctionDef:
            is_method = {*map(ast.unparse, node.decorator_list)} <= {"overload", "staticmethod"}
            found[node.name] = sorted(public(a.arg for a in node.args.args + node.args.kwonlyargs)) if is_method else None
        elif type(node) is not ast.Expr:
            found[(node.target if type(node) is ast.AnnAssign else node.targets[0]).id] = None
    return {name: found[name] for name in public(found)}

def parameters(member):
    if inspect.isfunction(member):
        names = public(inspect.signature(member).parameters)
        return sorted({*names, *values.OPTIONS} - {"options"} if "options" in names else names)

print(json.dumps([
    {name: declared(name) for name in objects},
    {name: {member: parameters(inspect.getattr_static(each, member)) for member in public(dir(each))}
     for name, each in objects.items()}]))`);
  expect(stubs).toEqual(real);
  expect(stubs._Range.offset).toEqual(["column_offset", "row_offset"]);
});

test("pyright takes the example's code, and finds mistakes in a script", () => {
  const folder = mkdtempSync(join(tmpdir(), "calcpy-stubs-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  copyFileSync("src/kernel/__builtins__.pyi", join(folder, "__builtins__.pyi"));
  const mistakes = ['book.sheets[0]["A1"].font.blod = True', "calc.stream(iter([1])).upper()", 'order_total("1", 2)'];
  const lines = [
    report.startup,
    "@calc.script",
    "def wrong(book: calc.Book):",
    ...mistakes.map((each) => `    ${each}`),
  ];
  writeFileSync(join(folder, "code.py"), lines.join("\n"));
  // With no interpreter to find, it does not spend seconds on reading pandas.
  const { stdout } = spawnSync(
    process.execPath,
    [resolve("node_modules/pyright/index.js"), "--outputjson", "code.py"],
    {
      cwd: folder,
      env: { PATH: folder },
      encoding: "utf8",
    },
  );
  const faulty = JSON.parse(stdout).generalDiagnostics.map(({ range }) =>
    lines.join("\n").split("\n")[range.start.line].trim(),
  );
  expect(faulty).toEqual(mistakes);
});

test("completion offers calc's names, and Jedi follows an annotated book", () => {
  const [names, ofRange] = inKernel(`
from calcpy_kernel.execution import api
from calcpy_kernel.inspection import assist, code_help
before = "def tidy(book: calc.Book):\\n    book.sheets[0].range('A1').cl"
print(json.dumps([
    assist.complete(["calc"], False, {"calc": api.Calc(None, None, None)}),
    json.loads(code_help.answer({"help": "names", "context": "", "before": before, "after": ""})[0])]))`);
  expect(names).toEqual(expect.arrayContaining(["func", "script", "stream", "every", "Book", "Range"]));
  expect(ofRange).toEqual(["clear", "clear_contents", "clear_formats"]);
});
