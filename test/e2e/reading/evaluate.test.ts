/** `calc.evaluate` against Calc's own formula in the same cell of an identical document, and names in `xl()`. */
import { describe, expect, test } from "vitest";
import { areaAt, areaName } from "../../../src/sheet/area.ts";
import { createIn, get, set } from "../../../src/uno/helpers.ts";
import { float, short, struct } from "../../../src/uno/types.ts";
import { type Book, py, useCalc } from "../../support/calc.ts";

type Edit = (book: Book) => Promise<unknown>;

const calc = useCalc();
const evaluate = (formula: string) => `calc.evaluate(${JSON.stringify(`=${formula}`)})`;
/** Formulas, parted by line breaks or two spaces. */
const list = (text: string) => text.trim().split(/\s{2,}/);
const rows = async (book: Book, address: string) => (await book.range(address)).as("table.XColumnRowRange").getRows();
const hide = async (book: Book, address: string) => set(await rows(book, address), { IsVisible: false });

async function name(book: Book, title: string, content: string, base = "A1", owner?: string) {
  const { Sheet, StartColumn, StartRow } = await book.address(base);
  const names = await get<any>(owner ? await book.sheet(owner) : book.model, "NamedRanges");
  await names.as("sheet.XNamedRanges").addNewByName(title, content, { Sheet, Column: StartColumn, Row: StartRow }, 0);
}

/** Keeps the rows whose first cell is not `value`. */
async function filterOut(book: Book, address: string, value: number) {
  const range = (await book.range(address)).as("sheet.XSheetFilterable");
  const descriptor = await range.createFilterDescriptor(true);
  const NOT_EQUAL = 3;
  await descriptor.setFilterFields([{ Field: 0, Operator: NOT_EQUAL, IsNumeric: true, NumericValue: value }]);
  await set(descriptor, { ContainsHeader: true });
  await range.filter(descriptor);
}

async function sample(state?: Edit) {
  const book = await calc.blank({
    "A1:C6": [
      ["n", "word", "part"],
      [1, "apple", 1.256],
      [2, "Apricot", 2.344],
      [4, "b*", 1 / 3],
      [8, "12", -0.5],
      [16, "a.c", 1e-7],
    ],
    "D1:D8": [["=1/0"], ["=NA()"], ["=SQRT(-1)"], ['="a"+1'], ["=nosuch"], ["=CHOOSE(5;1)"], ["=3"], ["=#REF!"]],
    "E1:E5": [['=""'], ["=1>0"], ["=1>2"], [""], ["=DATE(2024;2;29)"]],
    E9: '=""',
    G40: '=""',
    F1: 1,
    F2: 45000.75,
    F3: 0.256,
    F4: "two\nlines",
    F5: "'quoted",
    F6: "2024-03-01",
  });
  await (await book.range("E6")).as("text.XTextRange").setString("=A1");
  await book.format("F1", "BOOLEAN");
  await book.format("F2", "YYYY-MM-DD HH:MM");
  await book.format("F3", "0%");
  await book.format("C2:C6", "0.0");
  await (await book.sheet()).as("container.XNamed").setName("One");
  for (const [i, sheet] of ["Two", "Mid", "It's last"].entries()) {
    await book.addSheet(sheet);
    await book.set(`${sheet}.A1:B2`, [
      [100 * 10 ** i, 3],
      [5, 7],
    ]);
  }
  await book.table("Sales", "A1:C6");
  await state?.(book);
  return book;
}

/** Each formula goes into a cell of its own, from K1 down. */
async function compare(formulas: string[], state?: Edit, sheet = "One") {
  const shown = async (cell: (formula: string) => string) => {
    const book = await sample(state);
    for (const [i, formula] of formulas.entries()) await book.set(`${sheet}.K${i + 1}`, cell(formula));
    const values = await book.values(`${sheet}.K1:K${formulas.length}`);
    return Object.fromEntries(formulas.map((formula, i) => [formula, values[i]]));
  };
  const own = await shown((formula) => `=${formula}`);
  expect(await shown((formula) => py(evaluate(formula)))).toEqual(own);
}

const SUBTOTALS = list(`
  SUBTOTAL(9;A2:A8)  SUBTOTAL(109;A2:A8)  SUBTOTAL(3;A:E)  SUBTOTAL(103;A:E)  SUBTOTAL(100+9;A2:A8)
  SUBTOTAL(A5+1;A2:A8)  SUBTOTAL(101;A2:A3;A5:C6)  SUM(A2:A8)  SUBTOTAL(109;A3)  SUBTOTAL(109;A2:INDEX(A2:A8;7))
  AGGREGATE(9;0;A2:A8)  AGGREGATE(9;1;A2:A8)  AGGREGATE(9;3;A2:D8)  AGGREGATE(9;4;A2:A8)  AGGREGATE(9;5;A2:A8)
  AGGREGATE(14;7;A2:D8;2)  SUBTOTAL(9;A2:A20)  SUBTOTAL(3;A2:A20)  SUBTOTAL(109;$Two.A1:A2)`);
const SEARCHES = list(`
  COUNTIF(B2:B6;"ap*")  COUNTIF(B2:B6;"ap.*")  COUNTIF(B2:B6;"ap")  COUNTIF(B2:B6;"APPLE")  B2="APPLE"
  MATCH("a.c";B2:B6;0)  SEARCH("p?e";B2)  VLOOKUP("apr*";B2:C6;2;0)  COUNTIF(F1:F3;"2023.*")  COUNTIF(F1:F3;"*%")`);
const NUMBERS = list(`
  C2+C3  SUM(C2:C6)  C4=1/3  C4*3  A2/3  F3*100  SUMPRODUCT(C2:C6;A2:A6)  MAX(C2:C6)  C2&""  C2/7  F3/7`);
const DATES = list(`
  YEAR(F2)  F2  E5  E5-F2  DATE(2020;1;1)  TEXT(F2;"YYYY-MM-DD")  DATEVALUE(F6)  F6+1  WEEKDAY(E5)  EDATE(E5;1)
  YEAR(DATE(45;1;1))  TODAY()  NETWORKDAYS(F2;E5)`);

describe("gives what Calc's own formula gives in that cell", () => {
  test.each<[string, string]>([
    [
      "errors",
      `D1  D2  D3  D4  D5  D6  D8  SUM(D3:D7)  ERRORTYPE(D1)  ERRORTYPE(D6)  ERROR.TYPE(D5)  ISNA(D1)  ISNA(D2)  ISERR(D4)
      IFNA(D1;0)  IFERROR(D3;"no")  COUNT(D1:D8)  COUNTA(D:D)  AGGREGATE(9;6;D1:D8)  TYPE(D1)  ISNA(#N/A)  #DIV/0!  1/0`,
    ],
    [
      "blanks and empty text",
      `ISBLANK(E1)  ISBLANK(E4)  ISBLANK(E9)  ISTEXT(E1)  TYPE(E1)  TYPE(E4)  COUNTA(E1:E9)  COUNTA(E:E)  COUNTA(40:40)
      COUNTBLANK(E1:E9)  E1=0  E4=0  E4=""  E1+1  E4+1  E4  E1  E4&"x"  COUNTIF(E1:E9;"")  COUNTIF(E:E;"<>")  N(E4)
      IF(1;E4)  INDEX(E1:E9;4)  VLOOKUP(4;A1:E6;5;0)  VLOOKUP(4;A1:E6;5;0)&"x"  ISBLANK(INDEX(E1:E9;4))`,
    ],
    [
      "booleans and text",
      `ISLOGICAL(E2)  ISLOGICAL(F1)  ISLOGICAL(A2)  TYPE(E3)  TYPE(E5)  TYPE(INDEX(D1:E9;7;1))  TYPE(F1)  TYPE(A2)  E2&""  F2&""  F3&""  E2+F1  AND(E2:E3)
      B5+1  ISTEXT(B5)  SUM(B2:B6)  E6  LEN(F4)  F5  T(B2)  TEXTJOIN("-";0;E1:F6)  CONCAT(A1:C3)  "a""b"&"A1"  TRUE
      VALUE("1.5")  FIXED(C2)  DOLLAR(C2)  TEXT(C2;"0.00")  1E+3+1e-3+.5  50%  -A3^2  A2<>A3`,
    ],
    [
      "positions",
      `ROW()  COLUMN()  ROW()*100+COLUMN( )  ADDRESS(ROW();COLUMN())  INDEX(A1:A6;ROW())  ROW(C5)  COLUMN($Two.B2)
      ROWS(A:A)  COLUMNS(1:2)  ROWS(K1:K99)  ROW(K11)  ROWS(A2:INDEX(A:A;5))  ISREF(A1)  ISREF(1)  ISREF(INDEX(A1:A3;2))
      AREAS(A1:B2~C3)  AREAS(A1)  ADDRESS(2;3;4;1;"Two")  ROW(INDEX(A1:A6;3))  SUM(ROW())  TYPE(ROW())`,
    ],
    [
      "operators on ranges",
      `SUM(A2:A3:C5)  SUM(A2:INDEX(C1:C6;4))  SUM(INDEX(A1:A6;2):C4)  SUM(INDEX(A1:A6;2):INDEX(C1:C6;5))
      SUM((A2):(C4))  SUM(A2:C4!C3:C6)  SUM(A:A!3:4)  A2:C2!A1:A6  SUM(A2:A3~C5:C6)  A2!C4  SUM(IF(A2=1;A3;A4):C6)
      SUM(CHOOSE(2;A2;A4):C5)  INDEX((A2:A3~C5:C6);1;1;2)  SUM($Two.A1:INDEX($Two.B1:B2;2))  SUM(A2:A3~A5:C6)
      SUM(A2:INDEX(A:A;MATCH(8;A:A;0)))  SUM(A4:A2)  SUM($A$2:A$4)  sum(a2:a4)`,
    ],
    [
      "several sheets",
      `$Two.A1+Mid.A1  SUM($Two.A1:$'It''s last'.B2)  SUM($One.A2:$Mid.A2)  COUNT($Two.A:$Mid.A)  'It''s last'.A1
      SUM($Mid.A1:$Two.B1)  SUM(($Two.A1):($'It''s last'.A2))  SUM($Two.A1:B2)  SUM($Two.A1:$Two.B2)  SUM($Two.1:1)`,
    ],
    [
      "functions that go past the range that they are given",
      `SUMIF(A2:A6;">1";C2)  SUMIF(A2:A6;">1";C2:C3)  AVERAGEIF(A2:A6;">2";C2)  SUMIF(A:A;">1";C1)  LOOKUP(8;A2:A6;B2:B3)
      LOOKUP(2;A2:A6;B2:C2)  LOOKUP(2;A2:A6;B2)  SUMIF(A2:A6;">1";INDEX(C1:C2;2))  LOOKUP(3;{1|2|3};B2:B3)
      DSUM(A1:C6;"part";A1:A2)  SUMIFS(C2:C6;A2:A6;">1")  SUM(Sales[part])  SUM({1;2|3;4})`,
    ],
    ["searches", SEARCHES.join("  ")],
    ["dates", DATES.join("  ")],
    ["subtotals", SUBTOTALS.join("  ")],
  ])("%s", (_what, formulas) => compare(list(formulas)));

  test.each<[string, Edit]>([
    ["hidden rows", (book) => hide(book, "A3").then(() => hide(book, "A9").then(() => hide(book, "Two.A2")))],
    ["a filter", (book) => filterOut(book, "A1:C6", 4)],
    ["a hidden row beside a filtered one", (book) => filterOut(book, "A1:C6", 4).then(() => hide(book, "A5"))],
    [
      "hidden rows in a hidden column",
      async (book) => {
        await set(await (await book.range("A1")).as("table.XColumnRowRange").getColumns(), { IsVisible: false });
        await hide(book, "A3:A4");
      },
    ],
    [
      "subtotals among the cells",
      async (book) => {
        await name(book, "Total", "SUBTOTAL(9;$A$2:$A$3)");
        await book.fill({
          A7: "=SUBTOTAL(9;A2:A6)",
          A8: "=1+AGGREGATE(9;4;A2:A3)",
          A9: "=Total",
          A10: '=LEN("SUBTOTAL(")',
        });
        await book.set("A11", '=SUBTOTAL(9;A2:A3)&" ""in"" all"');
        await book.setArray("A12:A13", "=SUBTOTAL(9;A2:A3)*{1|2}");
      },
    ],
  ])("with %s", (_what, state) => compare(SUBTOTALS, state));

  test.each<[string, Record<string, unknown>, string[]]>([
    ["regular expressions", { RegularExpressions: true }, SEARCHES],
    ["no wildcards, and parts of cells", { Wildcards: false, MatchWholeCell: false }, SEARCHES],
    ["case ignored", { IgnoreCase: true }, SEARCHES],
    ["precision as shown", { CalcAsShown: true }, NUMBERS],
    ["precision as shown, and two decimals", { CalcAsShown: true, StandardDecimals: short(2) }, NUMBERS],
    ["the 1904 null date", { NullDate: struct("util.Date", { Year: 1904, Month: 1, Day: 1 }) }, DATES],
  ])("with %s", (_what, options, formulas) => compare(formulas, (book) => set(book.model, options)));

  test("with other two-digit years, and Excel's spelling of addresses", () =>
    compare(list(`YEAR(DATE(45;1;1))  ADDRESS(1;1;1;1;"Two")`), async (book) => {
      const formats = await book.model.as("util.XNumberFormatsSupplier").getNumberFormatSettings();
      await set(formats, { TwoDigitDateStart: short(1960) });
      await set(await createIn(book.model, "sheet.DocumentSettings"), { SyntaxStringRef: short(2) });
    }));

  test("in a cell with a German format", () =>
    compare(list(`TEXT(1234.5;"#.##0,00")  TEXT(F2;"TT.MM.JJJJ")  TEXT(F2;"MMMM")  TEXT(E5;"MMMM")`), (book) =>
      book.format("K1:K3", "0,00", "de", "DE"),
    ));

  test.each<[string, number, number]>([
    ["A2:A4*2", 3, 1],
    ["A1:C2", 2, 3],
    ["TRANSPOSE(A2:A4)", 1, 3],
    ["ROW(A2:A4)+COLUMN(A1:B1)", 3, 2],
    ["IF(A2:A5>2;B2:B5;C2:C5)", 4, 1],
    ["LEN(B2:B4)", 3, 1],
    ["ISBLANK(E1:E4)", 4, 1],
    ["ISNA(D1:D3)", 3, 1],
    ["IFERROR(D6:D8;-1)", 3, 1],
    ["1/(A2:A4-2)", 3, 1],
    ["COUNTIF(A2:A6;A2:A3)", 2, 1],
    ["VLOOKUP(A2:A3;A2:B6;2;0)", 2, 1],
    ["INDEX(A2:C3;0;3)", 2, 1],
    ["A2:INDEX(B1:B6;3)", 2, 2],
    ["FREQUENCY(A2:A6;{2|8})", 3, 1],
    ["MMULT({1;2|3;4};A2:A3)", 2, 1],
    ["SUM((A2:A6>1)*C2:C6)", 1, 1],
    ["SUMIF(A2:A6;A2:A3;C2)", 2, 1],
  ])("as the array formula %s", async (formula, height, width) => {
    const book = await sample();
    const address = areaName(areaAt({ sheet: 0, row: 0, column: 10 }, height, width));
    await book.set("K1", py(`import json; json.dumps(${evaluate(formula)}).replace('NaN', '"#"')`));
    const given = JSON.parse(await book.value("K1"));
    await book.clear("K1");
    await book.setArray(address, `=${formula}`);
    const own = (await book.rows(address)).map((row) => row.map((value) => (/^#/.test(value) ? "#" : value)));
    expect(given).toEqual(height * width === 1 ? own[0][0] : height === 1 || width === 1 ? own.flat() : own);
  });
});

describe("a name is resolved from the calling cell", () => {
  const RANGES = list(`
    Beside  Above  Before  Corner  Running  Columnwise  Rowwise  Fixed  Here  Next  Local  Alias  Both`);
  const FORMULAS = list(`Twice  SUM(Deep)  Place  SUM(Above:Beside)  SUM(Through)  Gone  Outer`);

  async function names(book: Book) {
    for (const sheet of ["One", "Two"]) {
      const base = sheet === "One" ? 1000 : 2000;
      await book.set(
        `${sheet}.J1:J30`,
        Array.from({ length: 30 }, (_, i) => [base + i]),
      );
      await book.set(
        `${sheet}.A10:A30`,
        Array.from({ length: 21 }, (_, i) => [base * 10 + i]),
      );
    }
    await name(book, "Beside", "$J1");
    await name(book, "Above", "$J4", "A5");
    await name(book, "Before", "A1", "B1");
    await name(book, "Corner", "$Two.B2", "C1");
    await name(book, "Running", "$J$1:$J1");
    await name(book, "Columnwise", "A:A", "B1");
    await name(book, "Rowwise", "$Mid.1:1", "A7");
    await name(book, "Fixed", "$One.$J$2:$J$3");
    await name(book, "Here", "$J$2");
    await name(book, "Next", "Two.$A$1");
    await name(book, "Local", "$One.$A$2");
    await name(book, "Local", "$J2", "Two.A1", "Two");
    await name(book, "Alias", "Beside");
    await name(book, "Both", "$J$3:$J1", "A5");
    await name(book, "Twice", "$J1*2");
    await name(book, "Deep", "Twice+Above");
    await name(book, "Place", "ROW()*10");
    await name(book, "Through", "$Two.$A$1:$Mid.$B$2");
    await name(book, "Gone", "#REF!");
    await name(book, "Outer", "Local+1");
  }

  describe.each(["One", "Two"])("on the sheet %s", (sheet) => {
    test("by calc.evaluate", () => compare([...RANGES.map((each) => `SUM(${each})`), ...FORMULAS], names, sheet));

    test("by xl()", async () => {
      const book = await sample(names);
      const cells = `${sheet}.K1:K${RANGES.length}`;
      await book.set(
        cells,
        RANGES.map((each) => [`=SUM(${each})`]),
      );
      const own = await book.values(cells);
      const sum = (each: string) =>
        `sum(v for v in np.ravel(xl('${each}')).tolist() if isinstance(v, (int, float)) and v == v)`;
      await book.set(
        cells,
        RANGES.map((each) => [py(sum(each))]),
      );
      expect(await book.values(cells)).toEqual(own);
    });
  });

  test.each(["One", "It's last"])("round the edge of the sheet, and of the sheets, from %s", (sheet) => {
    const state: Edit = async (book) => {
      await book.fill({ "It's last.A2": 55, "Mid.A2": 66 });
      await name(book, "OneUp", "$J1", "A2");
      await name(book, "OneLeft", "A$1", "L1");
      await name(book, "OneBack", "One.$A$2", "Two.A1");
      await name(book, "TwoOn", "Mid.$A$1");
    };
    return compare(list("ROW(OneUp)  COLUMN(OneLeft)  OneBack  TwoOn"), state, sheet);
  });

  test.each([
    ["$J1", "A30"],
    ["$J1048576", "A1"],
    ["A$1", "Z1"],
    ["$J$3:$J1", "A3"],
    ["One.$A$2", "Mid.A1"],
  ])("or refused, if %s as seen from %s lies further out", async (content, base) => {
    const book = await sample((book) => name(book, "Far", content, base));
    await book.fill({ K2: py("xl('Far')"), L2: py(evaluate("SUM(Far)")) });
    expect(await book.values("K2:L2")).toEqual(["#REF!", "#REF!"]);
    for (const cell of ["K2", "L2"]) expect(await book.error(cell)).toContain("points outside the sheet");
  });

  test.each(["xl('Two.Local')", evaluate("Two.Local"), evaluate("Two!Local")])("of another sheet: %s", async (code) => {
    const book = await sample(names);
    await book.fill({ K3: py(code), L3: "=Two.Local" });
    expect(await book.values("K3:L3")).toEqual([2003, 2003]);
  });

  test.each([
    ["xl('Beside')", [1, 2, 3], true],
    [evaluate("Beside*2"), [2, 4, 6], true],
    [evaluate("ROW()"), [1, 2, 3], true],
    ["xl('First')", [1, 1, 1], false],
    [evaluate("First+ROW(A2)"), [3, 3, 3], false],
    [evaluate('TEXT(First;"0")'), ["1", "1", "1"], false],
  ])("in a filled column of %s, which is marked only if its cells differ", async (code, values, marked) => {
    const book = await calc.blank({ "A1:A3": [[1], [2], [3]] });
    await book.name("Beside", "$A1");
    await book.name("First", "$A$1");
    await book.set("C1:C3", Array(3).fill([py(code)]));
    await expect.poll(() => book.values("C1:C3")).toEqual(values);
    expect((await book.formula("C2")).includes("PY.AT")).toBe(marked);
  });
});

describe("takes", () => {
  test.each([
    ["Two!A1+SUM('It''s last'!A1:B1)", 10103],
    ["INDEX({1,2;3,4},2,1)", 3],
    ["SUM(A2 : A4", 7],
    ["SUM(H1#)*10+ROWS(H1#)", 153],
    ["COUNTA(H1#)+ISBLANK(INDEX(H1#;2))", 3],
    ["SUM(Sales[[n]:[n]])+Sales[@n]", 33],
    ["(RAND()<1)+(NOW()>45000)+RANDBETWEEN(5;5)", 7],
  ])("%s", async (formula, value) => {
    const book = await sample();
    await book.fill({ H1: py("[7, None, 8]"), K3: py(evaluate(formula)) });
    await expect.poll(() => book.value("K3")).toBe(value);
  });

  test("a large filtered table", async () => {
    const numbers = Array.from({ length: 5000 }, (_, i) => [i % 3, i]);
    const book = await calc.blank({ "A2:B5001": numbers, A1: "kind" });
    await filterOut(book, "A1:B5001", 1);
    await book.set("K1", py(evaluate("SUBTOTAL(9;B:B)")));
    const kept = numbers.filter(([kind]) => kind !== 1).reduce((sum, [, n]) => sum + n, 0);
    await expect.poll(() => book.value("K1")).toBe(kept);
  });

  test("a new draw for each call", async () => {
    const book = await calc.blank({ A1: py(`len({${evaluate("RAND()")} for _ in range(5)})`) });
    expect(await book.value("A1")).toBe(5);
  });
});

describe("refuses", () => {
  test.each([
    ['INDIRECT("A1")', "#VALUE!", "INDIRECT needs the sheet itself"],
    ["Moving", "#VALUE!", "OFFSET needs the sheet itself"],
    ["A1:OFFSET(A1;1;1)", "#VALUE!", "OFFSET needs the sheet itself"],
    ["Unknown+1", "#REF!", "is no cell address, named range or database range"],
    ["SUM(Two.A1:Nowhere.A1)", "#REF!", "Nowhere"],
    ["{A1;2}", "#VALUE!", "an inline array takes only numbers and text"],
    ["Endless", "#VALUE!", "too deeply nested"],
    ["A:A*2", "#VALUE!", "too many"],
  ])("%s", async (formula, error, message) => {
    const book = await sample();
    await name(book, "Moving", "OFFSET($A$1;1;0)");
    await name(book, "Endless", "Endless+1");
    await book.set("K1", py(evaluate(formula)));
    expect([await book.value("K1"), await book.error("K1")]).toEqual([error, expect.stringContaining(message)]);
  });
});

describe("a cell runs again", () => {
  const insertRow: Edit = async (book) => (await book.allRows()).insertByIndex(19, 1);

  test.each<[string, string, Edit, unknown, unknown]>([
    ["a row is hidden", "SUBTOTAL(109;A2:A6)", (book) => hide(book, "A3"), 31, 29],
    ["a row is filtered out", "SUBTOTAL(9;A2:A6)", (book) => filterOut(book, "A1:C6", 4), 31, 27],
    [
      "a cell becomes a subtotal of the same value",
      "SUBTOTAL(9;A2:A6)",
      (book) => book.set("A3", "=SUBTOTAL(9;A2)*2"),
      31,
      29,
    ],
    ["an error becomes another", "ISNA(D1)", (book) => book.set("D1", "=NA()"), 0, 1],
    ["a blank becomes empty text", "COUNTA(E:E)", (book) => book.set("E4", '=""'), 6, 7],
    ["a number is formatted as a boolean", "ISLOGICAL(A2)", (book) => book.format("A2", "BOOLEAN"), 0, 1],
    ["a cell between two references changes", "SUM((A2):(A6))", (book) => book.set("A4", 5), 31, 32],
    ["a cell past the range to sum changes", "SUMIF(A2:A3;2;G2)", (book) => book.set("G3", 5), 0, 5],
    ["an option changes", 'COUNTIF(B2:B6;"ap*")', (book) => set(book.model, { Wildcards: false }), 2, 0],
    ["a name inside a name changes", "Outer", (book) => book.name("Inner", "3"), 3, 4],
  ])("when %s", async (_what, formula, edit, before, after) => {
    const book = await sample();
    await book.name("Inner", "2");
    await book.name("Outer", "Inner+1");
    await book.set("K20", py(evaluate(formula)));
    expect(await book.value("K20")).toBe(before);
    await edit(book);
    await expect.poll(() => book.value("K20")).toBe(after);
  });

  test.each([evaluate("ROW()"), evaluate("Beside"), "xl('Beside')"])("when it moves: %s", async (code) => {
    const book = await calc.blank({ "A20:A22": [[20], [21], [22]] });
    await book.name("Beside", "$A1");
    await book.set("K20", py(code));
    expect(await book.value("K20")).toBe(20);
    await book.move("K20", "K22");
    await expect.poll(() => book.value("K22")).toBe(22);
  });

  test("when a row is inserted above ROW()", async () => {
    const book = await calc.blank({ K20: py(evaluate("ROW()")) });
    expect(await book.value("K20")).toBe(20);
    await insertRow(book);
    await expect.poll(() => book.value("K21")).toBe(21);
  });

  test("but not for what its formula cannot see, nor for a new draw", async () => {
    const runs = calc.tracer();
    const book = await sample();
    await book.fill({ K20: py(`${runs.mark("run")}; ${evaluate("SUM(A2:C6)+RAND()")}`), K21: py("xl('G1')") });
    const drawn = await book.value("K20");
    runs.take();
    await hide(book, "A3");
    await set(await book.range("C3"), { CharWeight: float(150) });
    await book.set("G1", 5);
    await expect.poll(() => book.value("K21")).toBe(5);
    expect([await book.value("K20"), runs.take()]).toEqual([drawn, []]);
  });
});

describe("with LibreOffice set to take no text for a number", () => {
  const strict = useCalc({ settings: { "/org.openoffice.Office.Calc/Formula/Syntax/StringConversion": 0 } });

  test("calc.evaluate takes none either", async () => {
    const book = await strict.blank({ A1: "12", B1: "=A1+1", C1: py(evaluate("A1+1")) });
    expect(await book.values("B1:C1")).toEqual(["#VALUE!", "#VALUE!"]);
  });
});
