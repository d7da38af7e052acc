/** Python tables with text whose size depends on an input cell, and the formulas that people build on them. */
import { py } from "../support/calc.ts";
import { type Box, boxAt, letters, spell } from "./boxes.ts";
import type { Dice } from "./dice.ts";
import type { Table } from "./oracle.ts";
import { total } from "./random-formula.ts";

const WORDS = ["tea", "Cake", "TEA", "jam", "cake", "Tea", "bun"];
/** A table has as many rows of values as its input leaves when divided by this. */
export const ROW_CYCLE = 7;
/** The code of each such table has this, and no other code does. */
export const TABLE_MARK = "_words = ";
/** The cells that a table may come to fill, with its formula columns. */
export const roomOf = (top: number, left: number) => boxAt(top, left, ROW_CYCLE + 2, 7);

const FRAME = "pd.DataFrame({'item': _words, 'qty': _counts, 'Kind': _words[::-1]})";
const ROWS = "[[*row] for row in zip(_words, _counts)]";
const RESULTS = [
  "_words",
  ROWS,
  `[['Item', 'Qty']] + ${ROWS}`,
  "[[word, count if count % 3 else None] for word, count in zip(_words, _counts)]",
  FRAME,
  `${FRAME}[['item', 'qty']]`,
  `${FRAME}[['item', 'qty']] if _n % 5 else 'none'`,
  `${FRAME}.iloc[:, :1 + (1 + _n // ${ROW_CYCLE}) % 3]`,
  `${FRAME}.sort_values('qty', ascending=False)`,
  `${FRAME}.query('qty % 4 > 0')`,
  `${FRAME}.set_index('item')`,
  "pd.DataFrame({'qty': _counts}, index=pd.Index(_words, dtype=object))",
  "pd.Series(_words, name='item', dtype=object)",
];

const tableCode = (result: string, rows = `_n % ${ROW_CYCLE}`) =>
  `_n = int(data); ${TABLE_MARK}('${WORDS.join(" ")}'.split() * 2)[_n % 3:][:${rows}]; ` +
  `_counts = [*range(_n + 1, _n + 1 + len(_words))]; ${result}`;

export const randomTable = (dice: Dice, input: string) =>
  py(tableCode(dice.pick(RESULTS)), dice.chance(0.15) ? `PY.REF(${input})` : input);

const randomWord = (dice: Dice) => `"${dice.pick([...WORDS, "JAM", "pie"])}"`;

/** The sum keeps a result from being 0, and from taking the format of what it reads. */
const finished = (dice: Dice, expression: string) => `=${expression}*1+${dice.between(1, 99)}`;

/** A lookup or a condition with the Python call inside it. */
export function nestedLookup(dice: Dice, input: string) {
  const call = (result: string) => py(tableCode(result, `1 + _n % ${ROW_CYCLE}`), input).slice(1);
  const word = randomWord(dice);
  const expression = dice.pick([
    `IFNA(VLOOKUP(${word};${call(dice.pick([ROWS, FRAME]))};2;0);100)`,
    `IFNA(MATCH(${word};${call("_words")};0);100)`,
    `COUNTIF(${call(dice.pick(["_words", FRAME]))};${word})`,
    `SUMIF(${call("_words")};${word};${call("_counts")})`,
    `SUMPRODUCT(${call(dice.pick(["_words", ROWS]))}=${word})`,
  ]);
  return finished(dice, expression);
}

/** Formulas over one table, as it is now. `prefix` names its sheet, and `beside` are the columns of formulas next to it. */
export class TableFormulas {
  readonly top: number;
  readonly left: number;
  /** Of values. A table with none counts as having one. */
  readonly firstRow: number;
  readonly lastRow: number;
  readonly #numbers: number;

  constructor(
    readonly dice: Dice,
    readonly table: Table,
    readonly prefix = "",
    readonly beside: number[] = [],
  ) {
    [, this.top, this.left] = table.first;
    this.firstRow = this.top + table.header;
    this.lastRow = this.firstRow + Math.max(table.rows, 1) - 1;
    this.#numbers = this.left + Math.min(1, table.width - 1);
  }

  /** For a cell away from the table. `names` may stand for its columns. */
  summary(names: string[]): string {
    const { dice, left } = this;
    const [rows, word] = [this.#rows(), randomWord(dice)];
    const fixed = dice.pick(["", "", "$"]);
    const range = (from: number, to = from) => this.#range({ ...rows, left: from, right: to }, fixed);
    const [words, numbers] = [range(left), range(dice.pick([this.#numbers, ...this.beside]))];
    const all = range(left, dice.pick([left + this.table.width - 1, left + this.table.width - 1, ...this.beside]));
    const spill = `${this.prefix}${spell(boxAt(this.top + Number(dice.chance(0.06)), left), fixed)}#`;
    const cell = () => this.prefix + spell(boxAt(dice.between(this.firstRow, this.lastRow), left));
    const some = () => dice.pick([numbers, all, spill]);
    const lookUp = (area: string) => `VLOOKUP(${word};${area};${Math.min(2, this.table.width)};0)`;
    const ordinary = (expression: string) => () => finished(dice, expression);
    const python = (code: string, argument: string) => () => py(`(${code}) % 97 + 1`, argument);
    const count = "sum(v in ('tea', 'Cake') for v in np.array(data, object).flat)";
    const named = dice.pick(names.length > 0 ? names : [words]);
    return dice.oneOf(
      [4, ordinary(`SUM(${some()})`)],
      [3, ordinary(`COUNTIF(${dice.pick([words, words, all, spill])};${word})`)],
      [3, ordinary(`SUMIF(${words};${word};${numbers})`)],
      [3, ordinary(`IFNA(${lookUp(dice.pick([all, all, spill]))};100)`)],
      [2, ordinary(`IFNA(MATCH(${word};${words};0);100)`)],
      [0.7, ordinary(`MATCH(${word};${words};0)`)],
      [1, ordinary(`SUMPRODUCT(${words}=${word})`)],
      [1.5, ordinary(`IF(${cell()}=${dice.chance(0.5) ? word : cell()};3;4)`)],
      [1, ordinary(`${dice.pick(["ROWS", "COLUMNS"])}(${dice.pick([all, spill])})`)],
      [names.length > 0 ? 3 : 0, ordinary(dice.pick([`SUM(${named})`, `COUNTIF(${named};${word})`]))],
      [1.5, python(total("data"), some())],
      [1.5, python(`${total("data")} + ${count}`, `PY.REF(${some()})`)],
      [0.7, () => py(`[v for v in np.array(data, object).flat if v in ('tea', 'TEA', 'jam')][:3]`, `PY.REF(${words})`)],
    );
  }

  /** What a name over the table stands for. */
  nameContent() {
    const left = this.dice.pick([this.left, this.#numbers]);
    const right = this.dice.pick([left, this.left + this.table.width - 1]);
    return this.#range({ ...this.#rows(), left, right }, "$");
  }

  /** For the first row of values of a new column and, if it differs, for the second. The last is to be filled down. */
  column(column: number): string[] {
    const { dice, firstRow, left } = this;
    const [row, word, number] = [firstRow + 1, randomWord(dice), letters(dice.pick([this.#numbers, ...this.beside]))];
    const words = this.#range({ top: firstRow, bottom: this.lastRow, left, right: left }, "$");
    const one = (expression: string) => () => [finished(dice, expression)];
    const balance = `=SUM(${number}${row + 1})*1+SUM(${letters(column)}${row})`;
    return dice.oneOf(
      [3, one(`SUM(${number}${row})`)],
      [3, one(`IF(${letters(left)}${row}=${word};3;4)`)],
      [2, one(`COUNTIF(${words};${letters(left)}${row})`)],
      [2, one(`SUM(${number}$${row}:${number}${row})`)],
      [1, one(`SUM(${letters(left)}${row}:${letters(this.#numbers)}${row})`)],
      [1, one("ROW()")],
      // This one reads nothing of the table, so it has to stay.
      [0.7, one(`SUM(${letters(left + 30)}${row})`)],
      [this.table.rows > 1 ? 2 : 0, () => [finished(dice, `SUM(${number}${row})`), balance]],
      [1.5, () => [py("len(str(data)) + 1", `${letters(left)}${row}`)]],
    );
  }

  /** An array formula in `column`, beside the rows that it reads. */
  array(column: number) {
    const rows = this.#rows();
    const words = this.#range({ ...rows, left: this.left, right: this.left }, "");
    return { at: spell({ ...rows, left: column, right: column }), value: `=IF(${words}=${randomWord(this.dice)};3;4)` };
  }

  /** Mostly all, and otherwise a part, or more than there are. */
  #rows() {
    const { dice, firstRow, lastRow } = this;
    const top = dice.chance(0.7) ? firstRow : dice.between(this.top, firstRow);
    return dice.oneOf(
      [12, () => ({ top, bottom: lastRow })],
      [lastRow > firstRow ? 3 : 0, () => ({ top, bottom: dice.between(firstRow, lastRow - 1) })],
      [lastRow > firstRow ? 1 : 0, () => ({ top: firstRow + 1, bottom: lastRow })],
      [1, () => ({ top, bottom: lastRow + dice.between(1, 2) })],
    );
  }

  /** With both corners, also for one cell. */
  #range({ top, left, bottom, right }: Box, fixed: string) {
    return `${this.prefix}${spell(boxAt(top, left), fixed)}:${spell(boxAt(bottom, right), fixed)}`;
  }
}
