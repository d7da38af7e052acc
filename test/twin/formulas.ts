/** The formulas that are calculated over each twin. */
import { absolute, BESIDE, IN_RULES, quoted, SPILLED, shown, TABLES, type Table, type Twin } from "./layout.ts";

export interface Probe {
  /** What it is about, for a report. */
  subject: string;
  /** Without `=`. `row` is the number of the row that it stands in. */
  formula: (twin: Twin, row: number) => string;
  /** For a formula that is filled down: what is typed in column D of each of its rows. */
  inputs?: (string | number)[];
}

/** Patterns that match the key, or for a number, criteria that compare with it. */
const patterns = ({ key }: Table) =>
  (typeof key === "string" ? [`${key[0]}*`, `?${key.slice(1)}`, "*p*"] : [`>${key}`, `<=${key}`]).map(quoted);

function overCells(table: Table, twin: Twin, hasDynamicArrays: boolean) {
  const { height, width, result } = table;
  const [bottom, right] = [height - 1, width - 1];
  const cell = (row: number, column: number, on = twin) => table.reference(on, [row, column, row, column]);
  const column = (index: number, on = twin) => table.reference(on, [0, index, bottom, index]);
  const [all, keys, values, firstRow] = [
    table.reference(twin),
    column(0),
    column(right),
    table.reference(twin, [0, 0, 0, right]),
  ];
  const key = quoted(table.key);
  const keyCell = cell(Math.min(1, bottom), 0);
  const candidates = table.candidates.map(quoted);
  const cells = result.rows.flatMap((row, r) => row.map((value, c) => ({ value, r, c })));

  const lookups = [
    ...[...candidates, ...patterns(table)].flatMap((sought) => [
      `VLOOKUP(${sought};${all};${width};0)`,
      `MATCH(${sought};${keys};0)`,
    ]),
    ...[key, '"c"', '"zz"'].flatMap((sought) => [
      `VLOOKUP(${sought};${all};${width};1)`,
      `MATCH(${sought};${keys};1)`,
      `LOOKUP(${sought};${keys};${values})`,
    ]),
    ...result.rows[0].map((value) => `HLOOKUP(${quoted(shown(value))};${all};${height};0)`),
    `MATCH(${quoted(shown(result.rows[0][right]))};${firstRow};0)`,
    `INDEX(${values};MATCH(${key};${keys};0))`,
    `INDEX(${all};${height};1)=${cell(bottom, 0, "Typed")}`,
    `MATCH(${keyCell};${keys};0)`,
    `MATCH(${keyCell};${column(0, "Typed")};0)`,
    `MATCH(${absolute(`${twin}.${BESIDE.key}${table.top}`)};${keys};0)`,
  ];
  const conditional = [
    ...[...candidates, ...patterns(table), quoted(`<>${table.key}`), '">f"', '""', '"="', '"<>"'].map(
      (criterion) => `COUNTIF(${all};${criterion})`,
    ),
    ...[key, candidates.at(-2), keyCell].flatMap((criterion) => [
      `SUMIF(${keys};${criterion};${values})`,
      `SUMIFS(${values};${keys};${criterion};${values};">1")`,
      `COUNTIFS(${keys};${criterion};${values};"<>2")`,
      `AVERAGEIF(${keys};${criterion};${values})`,
      `MAXIFS(${values};${keys};${criterion})`,
      `SUMPRODUCT(${keys}=${criterion};${values})`,
      `SUMPRODUCT(EXACT(${all};${criterion}))`,
    ]),
    `SUMPRODUCT(COUNTIF(${keys};${keys}))`,
    `SUMPRODUCT(${all}=${table.reference("Typed")})`,
  ];
  const comparisons = [
    ...cells.map(({ value, r, c }) => `${cell(r, c)}=${quoted(shown(value))}`),
    ...result.rows.flatMap((_, r) => [
      `${cell(r, 0)}=${keyCell}`,
      `${cell(r, 0)}<>${cell(Math.max(r - 1, 0), 0)}`,
      `${cell(r, 0)}<${keyCell}`,
      `EXACT(${cell(r, 0)};${cell(r, 0, "Typed")})`,
      `SWITCH(${cell(r, 0)};${key};"key";${candidates[1]};"next";"other")`,
    ]),
    `${keyCell}=${candidates.at(-2)}`,
    `${cell(0, 0)}=${cell(0, right)}`,
  ];
  const summaries = [
    ...["COUNT", "COUNTA", "COUNTBLANK", "SUM", "AVERAGE", "AVERAGEA", "MIN"].map((name) => `${name}(${all})`),
    ...["ISBLANK", "ISTEXT", "ISNUMBER", "ISNA", "ISERR", "LEN"].map((name) => `SUMPRODUCT(${name}(${all}))`),
    ...cells.filter(({ value }) => typeof value === "boolean").map(({ r, c }) => `ISLOGICAL(${cell(r, c)})`),
    ...cells.filter(({ value }) => value === null).flatMap(({ r, c }) => [`${cell(r, c)}+1`, `${cell(r, c)}=0`]),
    `TEXTJOIN("|";1;${all})`,
    `TYPE(${keyCell})`,
  ];
  const criteria = absolute(table.beside(twin, BESIDE.criteria, 2));
  const database = [
    [all, criteria],
    [table.reference("Typed"), table.reference(twin, [0, 0, 1, 0])],
    [all, table.reference(twin, [0, 0, 1, right])],
  ].flatMap(([data, where]) => [
    `DSUM(${data};${width};${where})`,
    `DCOUNTA(${data};1;${where})`,
    `DGET(${data};${width};${where})`,
    `DMAX(${data};${quoted(shown(result.rows[0][right]))};${where})`,
  ]);
  const dynamic = [
    ...candidates.map((sought) => `XLOOKUP(${sought};${keys};${values};"none")`),
    `XLOOKUP(${patterns(table)[0]};${keys};${values};"none";2)`,
    `XLOOKUP("c";${keys};${values};"none";1)`,
    `XMATCH(${key};${keys};0;-1)`,
    `TEXTJOIN("|";0;FILTER(${values};${keys}=${key};"none"))`,
    `TEXTJOIN("|";0;UNIQUE(${keys}))`,
    `TEXTJOIN("|";0;SORT(${all}))`,
  ];
  return [
    ...lookups,
    ...conditional,
    ...comparisons,
    ...summaries,
    ...(height > 1 ? database : []),
    ...(hasDynamicArrays ? dynamic : []),
  ];
}

/** `array` is the table itself, as a call, a name or a reference. */
function overArray(table: Table, array: string, hasDynamicArrays: boolean) {
  const { height, width, result } = table;
  const [key, recased] = [quoted(table.key), quoted(table.candidates.at(-2) as string)];
  // Calc 7.4 cannot take the column of an array that has only one.
  const keys = width === 1 ? array : `INDEX(${array};0;1)`;
  const everyday = [
    `VLOOKUP(${key};${array};${width};0)`,
    `SUMPRODUCT(${array}=${recased})`,
    `INDEX(${array};${height};1)=${quoted(shown(result.rows[height - 1][0]))}`,
    `IF(${key}="";"none";MATCH(${key};${keys};0))`,
  ];
  if (!result.thorough) return everyday;
  return [
    ...everyday,
    `VLOOKUP("absent";${array};${width};0)`,
    `VLOOKUP(${patterns(table)[0]};${array};${width};0)`,
    `VLOOKUP("Item";${array};${width};1)`,
    `HLOOKUP("Units";${array};2;0)`,
    `IFERROR(VLOOKUP(${key};IF(1;${array};0);${width};0);"none")`,
    `COUNTIF(${array};${key})`,
    `SUMIF(${keys};${key};INDEX(${array};0;${width}))`,
    `SUMPRODUCT(EXACT(${array};${key}))`,
    `SUMPRODUCT(ISNA(${array}))`,
    `SUM(${array})`,
    `COUNTA(${array})`,
    `ROWS(${array})*10+COLUMNS(${array})`,
    `TEXTJOIN("|";0;${array})`,
    ...(hasDynamicArrays
      ? [`XLOOKUP(${key};${keys};INDEX(${array};0;${width}))`, `TEXTJOIN("|";0;UNIQUE(${keys}))`]
      : []),
  ];
}

function probes(subject: string, formulas: (twin: Twin) => string[]): Probe[] {
  const made = { Python: formulas("Python"), Typed: formulas("Typed"), Array: formulas("Array") };
  return made.Typed.map((_, index) => ({ subject, formula: (twin) => made[twin][index] }));
}

/** The named expression that holds a table's `expression`. */
export const nameOf = (table: Table, twin: Twin) => `${twin}_table_${table.top}`;

/** Formulas that refer to the cells of the tables. `hasDynamicArrays` adds XLOOKUP, FILTER and their like. */
export const cellProbes = (hasDynamicArrays: boolean) =>
  TABLES.flatMap((table) => probes(table.name, (twin) => overCells(table, twin, hasDynamicArrays)));

/** Formulas that have the call in them, or a name for it. */
export const nestedProbes = (hasDynamicArrays: boolean): Probe[] => [
  ...SPILLED.flatMap((table) =>
    probes(`${table.result.name}, nested`, (twin) => overArray(table, table.expression(twin), hasDynamicArrays)),
  ),
  ...IN_RULES.flatMap((table) => [
    ...probes(`${table.result.name}, in a name`, (twin) => overArray(table, nameOf(table, twin), hasDynamicArrays)),
    {
      subject: `${table.result.name}, filled down`,
      formula: (twin, row) => `VLOOKUP($D${row};${table.expression(twin)};${table.width};0)`,
      inputs: table.candidates,
    },
    {
      subject: `${table.result.name}, filled down inside IF`,
      formula: (twin, row) => `IF(LEN($D${row})=4;"skipped";VLOOKUP($D${row};${table.expression(twin)};1;0))`,
      inputs: table.candidates,
    },
  ]),
];
