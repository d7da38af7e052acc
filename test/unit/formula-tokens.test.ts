import { expect, test } from "vitest";
import { PYTHON_CELL } from "../../src/cli/open.ts";
import { callsPython, parseFormula, withSemicolons } from "../../src/sheet/formulas/formula.ts";
import { tokenize } from "../../src/sheet/formulas/tokens.ts";
import { seeded } from "../support/random.ts";

test.each([
  '=ORG.CALCPY.FUNCTIONS.PY("1")',
  '{=ORG.CALCPY.FUNCTIONS.PYOBJECT("1")}',
  '=1+PY.CALL("f")',
  '=PY ("1")',
  '=A1!PY("1")',
  `='it''s "'.A1&PY("1")`,
  '=Sales[a\'"b]&PY("1")',
  'of:=[.A1]&ORG.CALCPY.FUNCTIONS.PY("1")',
])("%s calls Python", (formula) => {
  expect([callsPython(formula), parseFormula(formula).calls.length]).toEqual([true, 1]);
});

test.each([
  '=A1&" JPY(net)"',
  '="say ""PY(1)"""',
  "=ENTROPY(1)",
  "=ÉPY(1)",
  "=$'PY(old)'.A1",
  "=Sales[PY(net)]",
  "=ORG.CALCPY.FUNCTIONS.PYREF(A1)",
  '="_xlws.py(0;0)"',
])("%s calls no Python", (formula) => {
  expect([PYTHON_CELL.test(formula), parseFormula(formula).calls]).toEqual([false, []]);
});

test("a function that Calc does not know is not called", () => {
  expect(callsPython('=py("PY")')).toBe(false);
});

test("a reference is one token, and a name before ! is a sheet only if there is one", () => {
  const tokens = ["Data!A1:B2", "+", "rows", "!", "C1", "+", "'a b'!C1", "+", "$'a(b'.D1#", "+", "T[[#All];[x]]"];
  expect(tokenize(tokens.join(""), (name) => name === "Data")).toEqual(tokens);
  expect(withSemicolons(`f(",",'a,b'!A1,T[[a],[b]])`)).toBe(`f(",";'a,b'!A1;T[[a],[b]])`);
});

test("the tokens of any text add up to it, and each call that is parsed is noticed", () => {
  const pieces = [..."\"'[]#!$.:;(){} \n😀", "PY(", "PY", "A1", "#REF!"];
  for (let seed = 1; seed <= 3000; seed++) {
    const random = seeded(seed);
    const text = Array.from({ length: 12 }, () => random.pick(pieces)).join("");
    expect(tokenize(text, () => true).join("")).toBe(text);
    if (parseFormula(text).calls.length > 0) expect(callsPython(text), text).toBe(true);
  }
});

// Each would take minutes if the time grew with the square of the length.
test.each(["'", "a['", "a!", "IF()PY()"])("%j 200,000 times is read in time", (piece) => {
  const text = `=PY(${piece.repeat(200_000)})`;
  expect(tokenize(text, () => true).join("")).toBe(text);
  expect(parseFormula(text).conditional).toBe(false);
});

test("calls nested 50,000 deep are read in time", () => {
  expect(parseFormula(`=${"PY(1;".repeat(50_000)}${")".repeat(50_000)}`).calls).toHaveLength(50_000);
});
