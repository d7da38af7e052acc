import { expect, test } from "vitest";
import { type CsvOptions, readCsv } from "../../src/cli/csv.ts";
import { escapeCsv } from "../../src/cli/csv-text.ts";
import { seeded } from "../support/random.ts";

const read = (text: string, options?: CsvOptions) => readCsv(Buffer.from(text), options);
const fields = (texts: string[], options?: CsvOptions) => read(texts.join(";"), { delimiter: ";", ...options })[0];
const TABLE = [
  ["é", "b"],
  [1, 2],
];

test.each([
  ["UTF-8", Buffer.from("é,b\n1,2\n")],
  ["UTF-8 with a BOM", Buffer.from("\ufeffé,b\r\n1,2\r\n")],
  ["UTF-16LE", Buffer.from("\ufeffé\tb\r\n1\t2", "utf16le")],
  ["UTF-16BE", Buffer.from("\ufeffé;b\r1;2\r", "utf16le").swap16()],
  ["a BOM and a sep= line", Buffer.from("\ufeffsep=:\r\né:b\r\n1:2")],
  ["bars, blank last lines and Ctrl+Z", Buffer.from("é|b\n1|2\n\n\n\x1a")],
])("reads %s", (_, bytes) => expect(readCsv(bytes)).toEqual(TABLE));

test("an encoding is never guessed", () => {
  const latin = Buffer.from("a,b\né,2", "latin1");
  expect(() => readCsv(latin)).toThrow(/line 2 is not utf-8.*--encoding windows-1252/);
  expect(readCsv(latin, { encoding: "windows-1252" })[1]).toEqual(["é", 2]);
  expect(() => readCsv(Buffer.from("a,b", "utf16le"))).toThrow(/--encoding utf-16le/);
});

test("an open quote is reported with its record", () => {
  expect(() => read('a,b\n1,"2\n3,4', { delimiter: "," })).toThrow(/record 2 is damaged/);
});

test("decimal commas are not delimiters", () => {
  expect(read("1,5;2,5\n3,5;1.234,5").flat()).toEqual([1.5, 2.5, 3.5, 1234.5]);
  expect(read("price\r\n1,5\r\n-2\r\n").flat()).toEqual(["price", 1.5, -2]);
});

test("a column of numbers that ends in a word is read at once", () => {
  const numbers = Array.from({ length: 200 }, (_, i) => 100_000 + i);
  expect(read(`id\n${numbers.join("\n")}\ntotal`).flat()).toEqual(["id", ...numbers, "total"]);
});

test.each([
  ["2,5", 2.5, 1234],
  ["\u22122,5", -2.5, 1234],
  ["2 000,5", 2000.5, 1234],
  ["2'000.5", 2000.5, 1.234],
  ["2.5", 2.5, 1.234],
])("%s settles what 1.234 means", (text, value, settled) => {
  expect(fields([text, "1.234"])).toEqual([value, settled]);
});

test("an unclear decimal mark needs the option", () => {
  expect(() => fields(["1,234"])).toThrow(/unclear: it has 1,234 in line 1/);
  expect(() => fields(["1,5", "2.5"])).toThrow(/1,5 in line 1 and 2.5 in line 1/);
  expect(fields(["1,234"], { decimal: "," })).toEqual([1.234]);
  expect(fields(["1,234", "1,5"], { decimal: "." })).toEqual([1234, "1,5"]);
});

test("what a number or a date would change stays text", () => {
  const texts = ["007", "-01", "1234567890123456", "1e999", "0x1F", "Infinity", "1.2.3", "1/2/2024", "2023-02-29", ""];
  expect(fields([...texts, "2024-01-01 25:00"])).toEqual([...texts, "2024-01-01 25:00"]);
  expect(fields(["0", "0.5", " 12 ", "-1e3", "-123456789012345"])).toEqual([0, 0.5, 12, -1000, -123456789012345]);
});

test("ISO dates and formulas are recognised", () => {
  expect(fields(["2024-02-29", "2024-02-29T18:00", "1900-03-01 06:00:00", "=A1+1"], { formulas: true })).toEqual([
    { days: 45351, hasTime: false },
    { days: 45351.75, hasTime: true },
    { days: 61.25, hasTime: true },
    { formula: "=A1+1" },
  ]);
});

test("quoted text comes back whole, whatever the delimiter", () => {
  const { below, pick } = seeded(1);
  const text = () => `x${Array.from({ length: below(6) }, () => pick([...',;\t|"\n é😀1'])).join("")}`;
  for (let i = 0; i < 500; i++) {
    const [columns, delimiter] = [2 + below(3), pick([",", ";", "\t", "|"])];
    const rows = Array.from({ length: 1 + below(5) }, () => Array.from({ length: columns }, text));
    const file = rows.map((row) => row.map((each) => `"${each.replaceAll('"', '""')}"`).join(delimiter)).join("\r\n");
    expect(read(file), file).toEqual(rows);
  }
});

function readWithWarnings(text: string, options?: CsvOptions) {
  const warnings: string[] = [];
  return { rows: readCsv(Buffer.from(text), options, (warning) => warnings.push(warning)), warnings };
}

test.each([
  ['6,"=PY(""data*7"";A1)"', [6, { formula: '=PY("data*7";A1)' }]],
  ['6;"=SUM(A1,2)"', [6, { formula: "=SUM(A1,2)" }]],
  ["6,=SUM(A1;MAX(1;2))", [6, { formula: "=SUM(A1;MAX(1;2))" }]],
  ['6,"a|b\tc",7', [6, "a|b\tc", 7]],
  ['6, "a;b, c", =A1', [6, "a;b, c", { formula: "=A1" }]],
])("the one line %j is split between its fields", (line, row) => expect(read(line, { formulas: true })).toEqual([row]));

test.each([
  "name, n, note\nAnn Lee, 1, \nBob, 2, x\n",
  'name,  n, note\n"Ann Lee", "1",\nBob  ,  2, "x"\n',
  "name; n; note\nAnn Lee; 1; \n  \t\nBob; 2; x\n \n",
  "   \r\nname,n,note\r\nAnn Lee,1, \r\n   \r\nBob,2,x",
])("%j reads as the clean file", (text) => {
  expect(readWithWarnings(text)).toEqual({ rows: read("name,n,note\nAnn Lee,1,\nBob,2,x"), warnings: [] });
});

test("spaces that are no padding stay, and so do empty rows", () => {
  expect(read('a, =1," b ",c\n\n d,e')).toEqual([["a", " =1", " b ", "c"], [""], [" d", "e"]]);
  expect(read('a, " b\n  \n"').flat()).toEqual(["a", " b\n  \n"]);
  expect(read("1\n  \n2").flat()).toEqual([1, "", 2]);
});

test("a line of spaces that moves a formula's rows is reported", () => {
  expect(readWithWarnings("1,2\n \n3,=A1", { formulas: true }).warnings).toEqual([
    expect.stringMatching(/^Record 2 has only spaces/),
  ]);
});

const dateColumn = (texts: string[], options?: CsvOptions) => {
  const { rows, warnings } = readWithWarnings(["n;Day", ...texts.map((text) => `1;${text}`)].join("\n"), options);
  return { values: rows.slice(1).map(([, field]: any) => field.days ?? field), warnings };
};

test.each([
  ["15/01/2026", "03/02/2026"],
  ["1/15/2026", "2/3/2026"],
  ["15.01.2026", "3.2.2026"],
  ["15-01-2026", "03-02-2026"],
  ["2026/01/15", "2026.2.3"],
  ["15 Jan 2026", "03-FEB-2026"],
  ["January 15, 2026", "3rd February 2026"],
  ["1/15/2026 12:00 AM", "2026-02-03"],
])("%s and %s are 15 January and 3 February", (...texts) => {
  expect(dateColumn([...texts, "", "none"])).toEqual({ values: [46037, 46056, "", "none"], warnings: [] });
});

test("times of day come with their dates", () => {
  const texts = ["15/01/2026 6:00", "15/01/2026 12:00:00 PM", "15 Jan 2026, 6:00 pm"];
  expect(dateColumn(texts).values).toEqual([46037.25, 46037.5, 46037.75]);
});

test.each([
  [["01/02/2026", "01/03/2026"], /--dates dmy or --dates mdy/],
  [["15/01/2026", "01/15/2026"], /one order/],
  [["15/01/2026", "30/02/2026"], /one order/],
  [["15/01/26", "15-Jan-26"], /four digits/],
  [["2026-01-15T09:00:00Z"], /time zone/],
  [["$12.50", "(3.00)"], /plain numbers/],
])("the column of %j stays text and is named", (texts, why) => {
  const { values, warnings } = dateColumn(texts);
  expect([values, warnings]).toEqual([texts, [expect.stringMatching(why)]]);
  expect(warnings[0]).toContain(`Column B ("Day"): fields such as "${texts[0]}" in record 2`);
});

test("each column settles its own order, and the option settles all", () => {
  const { rows, warnings } = readWithWarnings("13/02/2026,02/13/2026,01/02/2026,02/02/2026\n01/02/2026,01/02/2026,,");
  expect(rows.flat().map((field: any) => field.days ?? field)).toEqual([
    46066,
    46066,
    "01/02/2026",
    46055,
    46054,
    46024,
    "",
    "",
  ]);
  expect(warnings).toEqual([expect.stringMatching(/^Column C:/)]);
  expect(dateColumn(["01/02/2026"], { dates: "mdy" })).toEqual({ values: [46024], warnings: [] });
  expect(dateColumn(["15/01/2026"], { dates: "mdy" })).toMatchObject({
    values: ["15/01/2026"],
    warnings: { length: 1 },
  });
});

test("a field that starts with = is text, with a warning only if it looks like a formula", () => {
  expect(readWithWarnings("note,sum\n=== URGENT ===,=SUM(A1)\n'=1,'a")).toEqual({
    rows: [
      ["note", "sum"],
      ["=== URGENT ===", "=SUM(A1)"],
      ["=1", "'a"],
    ],
    warnings: [expect.stringMatching(/^Column B .*"=SUM\(A1\)" in record 2 stay text.*--formulas/)],
  });
  expect(fields(["'=1"], { formulas: true })).toEqual(["'=1"]);
});

const quote = (text: string) => `"${text.replaceAll('"', '""')}"`;
const written = (line: string) => escapeCsv(Buffer.from(line)).toString();

test.each(["=1", "+A1", "-2+3", "-5", "@SUM(1)", "  =1", "\u00a0-a", "\u200b=1", "＝1", "''=1", "+1-555-0100"])(
  "the text %j is written after an apostrophe",
  (text) => expect(written(quote(text))).toBe(`'${text}`),
);

test("numbers, amounts and other text are written as they are shown", () => {
  const line = `-5,-1.5E+20,"-1,234.50","-$1,200",-5 kg, -   ,-0001-01-01,2026-01-15,#DIV/0!,,"a,""b""\nc"\r\n`;
  expect(written(line)).toBe(line);
  expect(written('"-5%","-€3.50","-01:30","a-b","\'a",""')).toBe("-5%,-€3.50,-01:30,a-b,'a,");
});

test("neither a number's format nor another delimiter makes a formula", () => {
  expect(written('=1+5,-cmd|5,"a;=1","\r=1","\ta"')).toBe(`'=1+5,"'-cmd|5","a;=1","'\r=1","'\ta"`);
});

test("a long file is escaped as a short one is", () => {
  expect(written('"é\n=1","=2"\n'.repeat(50_000))).toBe(`"é\n=1",'=2\n`.repeat(50_000));
});

test("any text comes back as it was, and no field starts a formula", () => {
  const random = seeded(26);
  const character = () => "''=+-@ \t\n\",;a"[random.below(13)];
  for (let i = 0; i < 2000; i++) {
    const text = `${Array.from({ length: i % 6 }, character).join("")}x`;
    const file = written(`"id",${quote(text)},"end"\n`);
    expect(file).not.toMatch(/^id,"?(\s*[-=+@]|\t)/);
    expect(read(file, { delimiter: "," }), file).toEqual([["id", text, "end"]]);
  }
});
