/** Random edits that make the tables of random-tables.ts, build on them and change their size. */
import { type Box, boxAt, holds, overlap, parseBox, spell } from "./boxes.ts";
import type { Dice } from "./dice.ts";
import type { Table } from "./oracle.ts";
import { type Place, quoted } from "./random-formula.ts";
import { nestedLookup, ROW_CYCLE, randomTable, roomOf, TABLE_MARK, TableFormulas } from "./random-tables.ts";
import { type Snapshot, typedForm } from "./snapshot.ts";
import type { Step } from "./steps.ts";

const NAMES = ["Items", "Amounts"];
const MOST_SUMMARIES = 16;

/** A table's first cell, with its input if it still has one, and its size if the oracle knows that. */
interface Found extends Place {
  input?: Place;
  table?: Table;
}

const at = ({ sheet, row, column }: Place) => ({ sheet, at: spell(boxAt(row, column)) });

/** A table at `first`, with its input two rows above. */
export function newTable(dice: Dice, first: Place): Step[] {
  const input = at({ ...first, row: first.row - 2 });
  return [
    { do: "enter", ...input, value: ROW_CYCLE * dice.below(3) + dice.between(2, 6) },
    { do: "enter", ...at(first), value: randomTable(dice, input.at) },
  ];
}

export class TableEditMaker {
  readonly #found: Found[];

  constructor(
    readonly dice: Dice,
    readonly snapshot: Snapshot,
    readonly tables: Table[],
    readonly previous?: Step,
  ) {
    this.#found = snapshot.sheets.flatMap(({ cells, arrays }, sheet) =>
      cells.flatMap(({ row, column, formula = "" }) => {
        const isInside = arrays.some((box) => holds(box, { row, column }) && (box.top < row || box.left < column));
        if (isInside || !formula.includes(TABLE_MARK) || !typedForm(formula).startsWith("=PY(")) return [];
        const table = tables.find(({ first }) => String(first) === String([sheet, row, column]));
        return { sheet, row, column, table, input: this.#inputOf(formula, sheet) };
      }),
    );
  }

  /** The steps up to the next look at the sheet. */
  round(): Step[] {
    return [this.#any()].flat().map((step) => {
      const byApi = ["name", "array", "script"].includes(step.do) || step.rows;
      return byApi || this.dice.chance(0.5) ? step : { ...step, command: true };
    });
  }

  /** The first things to build on each table. */
  foundation(): Step[] {
    const taken: Place[] = [];
    return this.#sized().flatMap((found) => [
      ...(this.dice.chance(0.7) ? this.#column(found) : []),
      ...Array.from({ length: 4 }, () => this.#summary(found, taken)),
    ]);
  }

  #any(): Step | Step[] {
    const { dice, previous } = this;
    const [fed, sized] = [this.#found.filter(({ input }) => input), this.#sized()];
    const failing = fed.filter((found) => this.#cellAt(found)?.error);
    const obstacles = failing.flatMap((found) => this.#obstacles(found));
    const summaries = this.#summaries();
    const deleted = this.tables.filter(({ first: [sheet, row, column] }) => this.#isFree(sheet, boxAt(row, column)));
    const room = summaries.length < MOST_SUMMARIES;
    const when = (list: unknown[], weight: number) => (list.length > 0 ? weight : 0);
    return dice.oneOf<Step | Step[]>(
      [when(fed, 60), () => this.#resize(dice.pick(fed))],
      [when(fed, 1.5), () => ({ do: "enter", ...at(dice.pick(fed).input as Place), value: "tea" })],
      [when(fed, 2), () => [this.#resize(dice.pick(fed)), this.#resize(dice.pick(fed))]],
      [when(obstacles, 40), () => ({ do: "clear", ...at(dice.pick(obstacles)) })],
      [when(sized, room ? 10 : 3), () => this.#summary(dice.pick(sized))],
      [when(sized, 3), () => this.#column(dice.pick(sized))],
      [when(sized, 2), () => this.#name(dice.pick(sized))],
      [when(sized, 2), () => this.#obstacle(dice.pick(sized))],
      [when(fed, 1.5), () => this.#replace(dice.pick(fed))],
      [when(deleted, 15), () => this.#takeOver(dice.pick(deleted))],
      [when(summaries, room ? 1 : 6), () => this.#clear(dice.pick(summaries))],
      [fed.length < 2 ? 30 : fed.length < 3 ? 0.3 : 0, () => this.#newTable()],
      [previous?.do === "undo" ? 30 : 7, () => ({ do: "undo" })],
      [previous?.do === "undo" ? 70 : previous?.do === "redo" ? 15 : 0, () => ({ do: "redo" })],
      [1.2, () => ({ do: "reopen" })],
    );
  }

  #inputOf(formula: string, own: number): Place | undefined {
    const [, name, address] =
      /";(?:PY\.REF\()?(?:(.*)\.)?([A-Z]+\d+)\)+$/.exec(typedForm(formula).replace(/[$']/g, "")) ?? [];
    const sheet = name ? this.snapshot.sheets.findIndex((each) => each.name === name) : own;
    if (!address || sheet < 0) return undefined;
    const { top: row, left: column } = parseBox(address);
    return this.#cellAt({ sheet, row, column })?.formula ? undefined : { sheet, row, column };
  }

  #sized() {
    return this.#found.filter(({ table, input }) => input && table && !table.isIdle);
  }

  #cellAt({ sheet, row, column }: Place) {
    return this.snapshot.sheets[sheet].cells.find((cell) => cell.row === row && cell.column === column);
  }

  #arrayAt(place: Place) {
    return this.snapshot.sheets[place.sheet].arrays.find((array) => holds(array, place));
  }

  #isFree(sheet: number, box: Box) {
    return this.snapshot.sheets[sheet]?.cells.every((cell) => !holds(box, cell));
  }

  #isInRoom(sheet: number, box: Box) {
    return this.#found.some((found) => found.sheet === sheet && overlap(roomOf(found.row, found.column), box));
  }

  #prefix(sheet: number, from = -1) {
    return sheet === from ? "" : `$${quoted(this.snapshot.sheets[sheet].name)}.`;
  }

  /** The formulas away from the tables that are of the kinds in random-tables.ts. */
  #summaries(): Place[] {
    return this.snapshot.sheets.flatMap(({ cells }, sheet) =>
      cells
        .filter(({ formula = "" }) => /\*1\+\d\d$|COUNTIF|SUMIF|MATCH|VLOOKUP|PYSPILL|'tea'/.test(formula))
        .filter(({ row, column }) => !this.#isInRoom(sheet, boxAt(row, column)))
        .map(({ row, column }) => ({ sheet, row, column })),
    );
  }

  #clear(place: Place): Step {
    return { do: "clear", sheet: place.sheet, at: spell(this.#arrayAt(place) ?? boxAt(place.row, place.column)) };
  }

  #resize({ input }: Found): Step {
    const { dice } = this;
    const value = ROW_CYCLE * dice.between(1, 6) + dice.pick([0, 1, 2, 3, 3, 4, 4, 5, 5, 6]);
    if (!this.snapshot.hasStartUp || dice.chance(0.95)) return { do: "enter", ...at(input as Place), value };
    return { do: "script", name: "write_block", ...at(input as Place), rows: [[value]] };
  }

  /** The columns next to the table that have a formula in its first row of values. */
  #beside({ sheet, column, row, table }: Found) {
    const { header, width } = table as Table;
    const columns = [0, 1, 2].map((step) => column + width + step);
    return columns.filter((each) => this.#cellAt({ sheet, row: row + header, column: each })?.formula);
  }

  /** Mostly below the table's room. Each has space for the short list that one kind of summary gives. */
  #summary(found: Found, taken: Place[] = []): Step {
    const { dice } = this;
    const sheet = dice.chance(0.8) ? found.sheet : dice.below(this.snapshot.sheets.length);
    const top = sheet === found.sheet ? roomOf(found.row, found.column).bottom + 2 : 12;
    for (let tries = 0; ; tries++) {
      const place = { sheet, row: top + 3 * dice.below(2 + (tries >> 3)), column: dice.below(12) };
      const box = boxAt(place.row, place.column, 3);
      const isTaken = taken.some((each) => each.sheet === sheet && holds(box, each));
      if (isTaken || !this.#isFree(sheet, box) || this.#isInRoom(sheet, box)) continue;
      taken.push(place);
      const input = found.input as Place;
      const names = this.snapshot.names.map(({ name }) => name).filter((name) => NAMES.includes(name));
      const formulas = new TableFormulas(
        dice,
        found.table as Table,
        this.#prefix(found.sheet, sheet),
        this.#beside(found),
      );
      const value = dice.chance(0.15)
        ? nestedLookup(dice, this.#prefix(input.sheet, sheet) + at(input).at)
        : formulas.summary(names);
      return { do: "enter", ...at(place), value };
    }
  }

  /** In the first free column beside the table, or one further on. With none free, it clears one. */
  #column(found: Found): Step[] {
    const { dice } = this;
    const { sheet } = found;
    const table = found.table as Table;
    const formulas = new TableFormulas(dice, table, "", this.#beside(found));
    const { firstRow, lastRow } = formulas;
    const strip = (column: number) => ({
      top: firstRow,
      bottom: firstRow + ROW_CYCLE - 1,
      left: column,
      right: column,
    });
    const columns = [0, 1, 2].map((step) => found.column + table.widest + step);
    const free = columns.filter((column) => this.#isFree(sheet, strip(column)));
    if (free.length === 0) return [{ do: "clear", sheet, at: spell(strip(dice.pick(columns))) }];
    const column = dice.chance(0.7) ? free[0] : dice.pick(free);
    if (dice.chance(0.15)) return [{ do: "array", sheet, ...formulas.array(column) }];
    const steps: Step[] = formulas
      .column(column)
      .map((value, i) => ({ do: "enter", ...at({ sheet, row: firstRow + i, column }), value }));
    // Some columns are shorter or longer than the table, and have to stay so.
    const filled = { ...strip(column), top: firstRow + steps.length - 1, bottom: lastRow };
    if (dice.chance(0.12)) filled.bottom += dice.pick([-1, 1]);
    // A fill past hidden rows leaves Calc's own formulas deaf.
    const hasHidden = this.snapshot.sheets[sheet].hidden.some((row) => holds(filled, { row, column }));
    return filled.bottom > filled.top && !hasHidden
      ? [...steps, { do: "fill", way: "down", sheet, at: spell(filled) }]
      : steps;
  }

  #name({ sheet, table }: Found): Step {
    const value = new TableFormulas(this.dice, table as Table, this.#prefix(sheet)).nameContent();
    return { do: "name", name: this.dice.pick(NAMES), value };
  }

  /** A cell in the way of the table or of a column beside it. */
  #obstacle(found: Found): Step {
    const { dice } = this;
    const { header, rows } = found.table as Table;
    const row = found.row + header + Math.max(rows, 1) + dice.below(2);
    const place = { sheet: found.sheet, row, column: dice.pick([found.column, ...this.#beside(found)]) };
    return this.#cellAt(place) ? this.#resize(found) : { do: "enter", ...at(place), value: dice.pick([5, "cake"]) };
  }

  /** What is below or beside a failing table. */
  #obstacles(found: Found): Place[] {
    const { sheet, row, column } = found;
    const own = this.#arrayAt(found) ?? boxAt(row, column);
    return this.snapshot.sheets[sheet].cells
      .filter((cell) => holds(roomOf(row, column), cell) && !this.#arrayAt({ ...cell, sheet }) && !holds(own, cell))
      .filter((cell) => !cell.formula || cell.row > own.bottom + 1 || cell.column <= own.right)
      .map((cell) => ({ sheet, row: cell.row, column: cell.column }));
  }

  /** Deletes the table, and may type another in its place at once. */
  #replace(found: Found): Step[] {
    const input = found.input as Place;
    const value = randomTable(this.dice, this.#prefix(input.sheet, found.sheet) + at(input).at);
    return [this.#clear(found), ...(this.dice.chance(0.5) ? [{ do: "enter", ...at(found), value }] : [])];
  }

  #takeOver({ first: [sheet, row, column] }: Table): Step {
    const input = at({ sheet, row: row < 2 ? row + ROW_CYCLE + 2 : row - 2, column });
    return { do: "enter", ...at({ sheet, row, column }), value: randomTable(this.dice, input.at) };
  }

  #newTable(): Step[] {
    const sheet = this.#found[0]?.sheet ?? this.dice.below(this.snapshot.sheets.length);
    for (let slot = 0; ; slot++) {
      const first = { sheet, row: 2 + 20 * (slot >> 2), column: 8 * (slot % 4) };
      const room = { ...roomOf(first.row, first.column), top: first.row - 2 };
      if (this.#isFree(sheet, room) && !this.#isInRoom(sheet, room)) return newTable(this.dice, first);
    }
  }
}
