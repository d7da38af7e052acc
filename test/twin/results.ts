/** Every kind of Python result, each with the values that a person would type to get the same table. */
import { py } from "../support/calc.ts";

/** `null` is a cell left empty. An error is typed as a formula that gives it. */
export type Typed = string | number | boolean | null | { date: number } | { error: string; formula: string };

export interface Result {
  name: string;
  /** The call, without `=`. */
  call: string;
  rows: Typed[][];
  /** A single value, which is no array when it is nested. */
  scalar?: boolean;
  /** The result has another size than `rows`, so only an array of a fixed size shows those. */
  onlyFixed?: boolean;
  /**
   * It also gets what is slow to make: a chart, a pivot table, more filters, and rules that call Python.
   * Its first row is a header.
   */
  thorough?: boolean;
}

export const START_UP = `
@calc.func
def stock(scale: int):
    return [["Item", "Units"], ["pear", scale], ["Apple", 2 * scale], ["apple", 4 * scale], ["pear", 8 * scale]]
`;

const call = (code: string) => py(code).slice(1);
const column = (...values: Typed[]) => values.map((value) => [value]);
const date = (serial: number) => ({ date: serial });
const NA = { error: "#N/A", formula: "NA()" };
const NUM = { error: "#NUM!", formula: "1E308*10" };

const FRAME =
  "pd.DataFrame({'Item': ['pear', 'Apple', 'apple', 'Éclair', 'pear', '007'], 'Units': [1, 2, 4, 8, 16, 32]})";
const ITEMS: Typed[][] = [
  ["pear", 1],
  ["Apple", 2],
  ["apple", 4],
  ["Éclair", 8],
  ["pear", 16],
  ["007", 32],
];
const WITH_HEADER = [["Item", "Units"], ...ITEMS];

export const RESULTS: Result[] = [
  { name: "text", call: call("'Éclair'"), rows: [["Éclair"]], scalar: true },
  { name: "list of one text", call: call("['pear']"), rows: [["pear"]] },
  {
    name: "list",
    call: call("['pear', 'Apple', 'apple', 'Éclair', 'pear', '007']"),
    rows: column("pear", "Apple", "apple", "Éclair", "pear", "007"),
  },
  { name: "one row", call: call("[['pear', 'Apple', 'apple', 4]]"), rows: [["pear", "Apple", "apple", 4]] },
  {
    name: "sorted list of rows",
    call: call("[['apple', 1], ['Banana', 2], ['éclair', 4], ['pear', 8], ['Straße', 16]]"),
    rows: [
      ["apple", 1],
      ["Banana", 2],
      ["éclair", 4],
      ["pear", 8],
      ["Straße", 16],
    ],
  },
  {
    name: "texts that look like other values",
    call: call("[['7', 1], [7, 2], ['TRUE', 4], [True, 8], ['#N/A', 16], ['=1+1', 32], [' 7 ', 64], ['1e3', 128]]"),
    rows: [
      ["7", 1],
      [7, 2],
      ["TRUE", 4],
      [true, 8],
      ["#N/A", 16],
      ["=1+1", 32],
      [" 7 ", 64],
      ["1e3", 128],
    ],
  },
  {
    name: "dict",
    call: call("{'pear': 1, 'Pear': 2, '梨': 4, 'it\\'s \"ripe\"': 8}"),
    rows: [
      ["pear", 1],
      ["Pear", 2],
      ["梨", 4],
      ['it\'s "ripe"', 8],
    ],
  },
  { name: "Series", call: call(`${FRAME}.set_index('Item')['Units']`), rows: WITH_HEADER },
  { name: "DataFrame", call: call(FRAME), rows: WITH_HEADER, thorough: true },
  {
    name: "DataFrame with an index",
    call: call(
      "pd.DataFrame({'Colour': ['green', 'red', 'green'], 'Units': [1, 2, 4]}, index=['pear', 'Apple', 'fig'])",
    ),
    rows: [
      [null, "Colour", "Units"],
      ["pear", "green", 1],
      ["Apple", "red", 2],
      ["fig", "green", 4],
    ],
  },
  {
    name: "DataFrame with dates, booleans and missing values",
    call: call(
      "pd.DataFrame({'Item': ['pear', None, 'Pear', 'fig', 'pear'], 'Ripe': [True, False, None, True, False], " +
        "'Day': pd.to_datetime(['2024-01-01', '2024-01-02', '2024-01-02', None, '2024-03-01']), " +
        "'Units': [1.5, 2, None, 8, 16]})",
    ),
    rows: [
      ["Item", "Ripe", "Day", "Units"],
      ["pear", true, date(45292), 1.5],
      [null, false, date(45293), 2],
      ["Pear", null, date(45293), null],
      ["fig", true, null, 8],
      ["pear", false, date(45352), 16],
    ],
    thorough: true,
  },
  {
    name: "errors among texts and numbers",
    call: call(
      "[['Item', 'Units'], ['pear', 1], ['fig', calc.fn.NA()], [calc.fn.NA(), 4], ['Apple', float('inf')], ['pear', 16]]",
    ),
    rows: [
      ["Item", "Units"],
      ["pear", 1],
      ["fig", NA],
      [NA, 4],
      ["Apple", NUM],
      ["pear", 16],
    ],
    thorough: true,
  },
  { name: "numbers with a missing value", call: call("[3, None, 5, 3]"), rows: column(3, null, 5, 3) },
  { name: "numbers", call: call("np.array([3, 1, 3])"), rows: column(3, 1, 3) },
  { name: "Styler", call: call(`${FRAME}.style.highlight_max('Units')`), rows: WITH_HEADER },
  {
    name: "calc.table",
    call: call(`calc.table(${FRAME}, header=False, formats={'Units': '0.0'})`),
    rows: ITEMS,
  },
  {
    name: "numpy array of texts",
    call: call("np.array([['pear', 'Fig'], ['fig', 'pear'], ['pear', '12']])"),
    rows: [
      ["pear", "Fig"],
      ["fig", "pear"],
      ["pear", "12"],
    ],
  },
  {
    name: "categorical",
    call: call("pd.Series(['low', 'High', 'low', 'high'], dtype='category', name='Level')"),
    rows: column("Level", "low", "High", "low", "high"),
  },
  {
    name: "own function",
    call: 'PY.CALL("stock";10)',
    rows: [
      ["Item", "Units"],
      ["pear", 10],
      ["Apple", 20],
      ["apple", 40],
      ["pear", 80],
    ],
    thorough: true,
  },
  { name: "table larger than its array", call: call(FRAME), rows: WITH_HEADER.slice(0, 4), onlyFixed: true },
  {
    name: "table smaller than its array",
    call: call("[['pear', 1], ['Apple', 2]]"),
    rows: [
      ["pear", 1],
      ["Apple", 2],
      [NA, NA],
    ],
    onlyFixed: true,
  },
  { name: "text that fills an array", call: call("'pear'"), rows: column("pear", "pear", "pear"), onlyFixed: true },
];
