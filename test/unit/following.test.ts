import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Choice } from "../../src/results/following/choice.ts";
import { extentOf } from "../../src/results/following/extent.ts";
import { notesFor, notesText, parseNotes } from "../../src/results/following/notes.ts";
import {
  fullName,
  parseFormula,
  shortNames,
  withKnownNames,
  withoutSplits,
  withSplits,
} from "../../src/sheet/formulas/formula.ts";
import { addressesIn, shiftedDown } from "../../src/sheet/formulas/formula-references.ts";
import { withTypedSpills } from "../../src/sheet/formulas/spill-references.ts";
import { errorValue } from "../../src/sheet/ranges.ts";
import { RawDouble } from "../../src/urp/types.ts";
import { SplitTables } from "../../src/workbook/split-tables.ts";

const SEEDED = { seed: 25, numRuns: 300 };
const [PY, SPILL] = [fullName("PY"), fullName("PY.SPILL")];

describe("a split call", () => {
  test.each([
    `=${PY}("x")`,
    `=${PY}("IFNA(x; y)";A1:B2;${fullName("PY.AT")}(C1))`,
    `=VLOOKUP("b";${PY}("x";${PY}("y"));2;0)&${PY}("z")`,
    `=IFNA(${PY}("x");"none")`,
  ])("means the same as %s", (formula) => {
    const split = withSplits(formula, () => true);
    const meaning = (text) => {
      const { calls, bare, conditional } = parseFormula(text);
      return [bare, conditional, calls.map(({ text, mark, args }) => [text, mark, args.length])];
    };
    expect(parseFormula(split).calls.every((call) => call.split)).toBe(true);
    expect(meaning(split)).toEqual(meaning(formula));
    expect(withoutSplits(split)).toBe(formula);
  });

  test("is not one whose IFNA the user has changed", () => {
    const { calls, bare } = parseFormula('=IFNA(PY("x";PY.SPLIT());"none")');
    expect([bare, calls[0]?.split, calls[0]?.args]).toEqual([false, undefined, []]);
  });

  test("is spelled as the manual shows", () => {
    expect(shortNames(withSplits('=PY("df")', () => true))).toBe('=IFNA(PY("df";PY.SPLIT());PY.TEXTS()&"")');
  });

  test.each([
    ["7.4", 'IFNA(org.calcpy.functions.py("py(1)";org.calcpy.functions.pysplit());org.calcpy.functions.pytexts()&"")'],
    ["26.8", 'IFNA(py("py(1)";py.split());py.texts()&"")'],
  ])("is known again in a rule of an .xlsx that %s saved", (_, formula) => {
    expect(withKnownNames(formula)).toBe('IFNA(PY("py(1)";PY.SPLIT());PY.TEXTS()&"")');
  });

  test("gives its table back when Calc puts the two parts together", () => {
    const value = fc.oneof(fc.integer(), fc.string(), fc.constantFrom(errorValue(32767), errorValue(532)));
    const table = fc
      .nat(4)
      .chain((n) => fc.array(fc.array(value, { minLength: n + 1, maxLength: n + 1 }), { minLength: 1 }));
    const property = fc.property(table, (rows) => {
      const tables = new SplitTables();
      const [numbers, texts] = [tables.split(rows) as any[][], tables.takeTexts() as any[][]];
      const isMissing = (each) => each instanceof RawDouble && each.low === 32767;
      expect(numbers.flat().some((each) => typeof each === "string")).toBe(false);
      expect(numbers.map((row, r) => row.map((each, c) => (isMissing(each) ? texts[r]?.[c] : each)))).toEqual(rows);
      expect(tables.takeTexts()).toEqual(errorValue(32767));
    });
    fc.assert(property, SEEDED);
  });
});

describe("addresses in a formula", () => {
  test.each([
    ["=B2*$C$2+SUM(B$2:B2)", "=B5*$C$2+SUM(B$2:B5)"],
    ["=$'Q1 2026'.A1&\"B2\"&LOG10(A:A)+1E5", "=$'Q1 2026'.A4&\"B2\"&LOG10(A:A)+1E5"],
    ["='file:///B2/a1.ods'#$Data.B2+SUM($Jan.A1:$Mar.A1)", "='file:///B2/a1.ods'#$Data.B5+SUM($Jan.A4:$Mar.A4)"],
    ["=Sales[Q1]+Rate_B2+SUM(2:3)", "=Sales[Q1]+Rate_B2+SUM(5:6)"],
  ])("move as Calc copies %s", (formula, copy) => {
    expect(shiftedDown(formula, 3)).toBe(copy);
    expect(shiftedDown(copy, -3)).toBe(formula);
  });

  test("are known to point into another file", () => {
    expect(addressesIn("='file:///a.ods'#$Data.B2:B7+B2").map((each) => each.isExternal)).toEqual([true, false]);
  });

  test("show a whole table as A1#", () => {
    const spelled = (range) => `INDEX(${range};0;0;${SPILL}(${range}))`;
    expect(withTypedSpills(`=SUM(${spelled("$S.$A$1:$C$9")};${spelled("B2")};INDEX(A1:B2;0;0))`)).toBe(
      "=SUM($S.$A$1#;B2#;INDEX(A1:B2;0;0))",
    );
  });
});

test("through any sizes, whole columns stay whole and parts stay as they are", () => {
  const corner = { sheet: 0, row: 3, column: 2 };
  const extent = (rows) => extentOf({ rows: rows + 1, columns: 2, headerRows: 1, labelColumns: 1, firstRow: "text" });
  const column = (rows) => ({ sheet: 0, top: 4, bottom: 3 + Math.max(rows, 1), left: 3, right: 3 });
  const lengths = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1, maxLength: 8 });
  const property = fc.property(lengths, fc.array(fc.nat(12)), (firstLengths, sizes) => {
    // All have one identity, as if they were the same formula in several cells.
    const ranges = firstLengths.map((rows) => ({ identity: "=SUM(_)", area: column(rows) }));
    let [rows, memory] = [9, { parts: [], cells: [] } as Choice["memory"]];
    for (const next of sizes) {
      const choice = new Choice(
        { corner, from: extent(rows), to: extent(next), hasNewCode: false },
        { all: [2, 3], late: [] },
        memory,
      );
      for (const [range, area] of choice.moves(ranges)) range.area = area;
      [rows, memory] = [next, choice.memory];
      expect(ranges.map(({ area }) => area)).toEqual(firstLengths.map((first) => column(first === 9 ? rows : first)));
    }
  });
  fc.assert(property, SEEDED);
});

test("notes come back as they were, and damaged ones count as none", () => {
  const notes = { ...notesFor(extentOf("number")), parts: ["a.0.rows3"], formulaColumns: [-1, 2] };
  expect(parseNotes(notesText(notes))).toEqual(notes);
  for (const text of [
    "",
    "null",
    "7x2",
    '{"rows":1}',
    notesText({ ...notes, widest: 1e9 }),
    notesText({ ...notes, parts: 3 as any }),
  ])
    expect(parseNotes(text)).toBeUndefined();
});
