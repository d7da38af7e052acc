/** Random edits, aimed at what the sheet holds. They keep it dense, and mend errors so that there is much to compare. */
import { type Box, boxAt, cuts, height, holds, hull, overlap, parseBox, spell, width } from "./boxes.ts";
import type { Dice } from "./dice.ts";
import { FormulaMaker, NAMES, type Place, quoted, randomConstant, SLOW, TABLE } from "./random-formula.ts";
import { TABLE_MARK } from "./random-tables.ts";
import { type Cell, isPython, type Snapshot } from "./snapshot.ts";
import { type Step, shiftedBy, targetOf } from "./steps.ts";

const SHEET_NAMES = ["Sheet1", "Data", "Out", "Last year", "Plan"];
const FORMATS = ["DD.MM.YYYY", "DD.MM.YYYY", "0.000", "BOOLEAN"];
const API_ONLY = ["name", "table", "unformat", "stop", "script"];

export class EditMaker {
  readonly #cells: (Cell & Place)[];
  readonly #python: (Cell & Place)[];

  constructor(
    readonly dice: Dice,
    readonly snapshot: Snapshot,
    readonly unwanted: number[][],
    readonly previous?: Step,
  ) {
    this.#cells = snapshot.sheets.flatMap(({ cells }, sheet) => cells.map((cell) => ({ ...cell, sheet })));
    this.#python = this.#cells.filter(isPython);
  }

  /** The steps up to the next look at the sheet. */
  round(): Step[] {
    const { dice } = this;
    const steps = Array.from({ length: dice.chance(0.12) ? dice.between(2, 4) : 1 }, () => this.#likely()).flat();
    return steps.map((step, i) => {
      // Unlike `setFormula`, this way of entering cannot break a spill that has only just come.
      if (i === 0 || step.do !== "enter" || step.command || step.rows) return step;
      return { ...step, value: undefined, rows: [[step.value as string]] };
    });
  }

  /** Calc refuses most edits that cut an array, so few of those are tried, except for the commands that CalcPy takes over. */
  #likely(): Step[] {
    for (;;) {
      const steps = [this.#any()].flat().map((step) => {
        const byApi = API_ONLY.includes(step.do) || (step.do === "filter" && step.value !== undefined) || step.rows;
        return byApi || this.dice.chance(0.5) ? step : { ...step, command: true };
      });
      const isTakenOver = steps[0].command && ["insert", "delete", "clear", "sort", "copy"].includes(steps[0].do);
      if (isTakenOver || !this.#cutsArray(steps[0]) || this.dice.chance(0.03)) return steps;
    }
  }

  #cutsArray(step: Step) {
    const arraysOn = (sheet = 0) => this.snapshot.sheets[sheet]?.arrays ?? [];
    const [arrays, target] = [arraysOn(step.sheet), targetOf(step)];
    if (step.do === "insert" || step.do === "delete") {
      const box = parseBox(step.at as string);
      const band = step.way === "rows" ? { bottom: box.bottom } : step.way === "columns" ? { right: box.right } : box;
      return cuts(shiftedBy(step), arrays) || (step.do === "delete" && cuts({ ...shiftedBy(step), ...band }, arrays));
    }
    if (!target) return false;
    if (step.do === "sort" || step.do === "fill") return arrays.some((array) => overlap(array, target));
    return cuts(target, arraysOn(target.sheet)) || cuts(parseBox(step.at as string), arrays);
  }

  #any(): Step | Step[] {
    const { dice, snapshot } = this;
    const { automatic } = snapshot;
    const count = this.#python.filter(({ formula }) => !formula?.includes(TABLE_MARK)).length;
    // Such a table gets well with its next input, and so does what is built on it.
    const waiting = new Set(
      this.#python.filter((cell) => cell.error && cell.formula?.includes(TABLE_MARK)).map((cell) => cell.sheet),
    );
    const failing = this.#cells.filter((cell) => cell.error && !waiting.has(cell.sheet));
    const slow = this.#python.filter(({ formula }) => formula?.includes(SLOW));
    const constants = this.#cells.filter((cell) => !cell.formula);
    const unwanted = this.unwanted.map(([sheet, row, column]) => ({ sheet, row, column }));
    const [crowded, undone] = [count > 45, this.previous?.do === "undo"];
    const shift = (kind) => {
      const way = dice.pick(["rows", "rows", "rows", "columns", "down", "down", "right"] as const);
      const box = this.#box();
      const many = way === "rows" && box.top > 30 && dice.chance(0.3);
      return { do: kind, way, ...on(many ? { ...box, bottom: box.top + dice.between(20, 120) } : box) };
    };
    return dice.oneOf<Step | Step[]>(
      [constants.length > 0 ? 14 : 0, () => this.#enter(this.#among(constants), randomConstant(dice))],
      [3, () => this.#enter(this.#place(), randomConstant(dice))],
      [constants.length < 24 ? 8 : 0.5, () => this.#block()],
      [count < 20 ? 40 : crowded ? 4 : 12, () => this.#formula(this.#place(), "python")],
      [count > 0 ? 4 : 0, () => this.#formula(dice.pick(this.#python), "python")],
      [3, () => this.#formula(this.#place(), "ordinary")],
      [Math.min(60, (150 * failing.length) / (count + 1)), () => this.#mend(failing)],
      [unwanted.length > 0 ? 80 : 0, () => this.#mend(unwanted)],
      [slow.length > 0 ? 60 : 0, () => this.#mend(slow)],
      [snapshot.hasStartUp ? 9 : 0, () => this.#script(constants)],
      [snapshot.hasStartUp && !crowded ? 1.5 : 0, () => this.#filledCall()],
      [0.35, () => this.#slow()],
      [crowded ? 12 : 4, () => ({ do: "clear", ...on(this.#box()) })],
      [crowded ? 0.5 : 4, () => this.#fill()],
      [crowded ? 1 : 4, () => this.#transfer("copy")],
      [5, () => this.#transfer("move")],
      [2.5, () => this.#sort()],
      [7, () => shift("insert")],
      [7, () => shift("delete")],
      [4, () => this.#sheetEdit()],
      [3, () => ({ do: "format", ...on(this.#box()), value: dice.pick(FORMATS) })],
      [2.5, () => ({ do: "unformat", ...on(this.#formatted()) })],
      [3, () => this.#rows()],
      [3, () => this.#name()],
      [undone ? 40 : 6, () => ({ do: "undo" })],
      [undone || this.previous?.do === "redo" ? 40 : 0.3, () => ({ do: "redo" })],
      [1, () => Array.from({ length: dice.between(2, 5) }, () => ({ do: "undo" }))],
      [automatic ? 0.8 : 7, () => ({ do: "automatic", value: !automatic })],
      [automatic ? 0.5 : 45, () => ({ do: "calculate" })],
      [automatic ? 0.8 : 12, () => ({ do: "calculateHard" })],
      [0.3, () => ({ do: "save" })],
      [0.25, () => ({ do: "reopen" })],
    );
  }

  /** By sheet first, and Python cells as often as the rest, or a long column would draw all the edits. */
  #among(cells: Place[]) {
    const sheet = this.dice.pick([...new Set(cells.map((cell) => cell.sheet))]);
    return this.dice.pick(cells.filter((cell) => cell.sheet === sheet));
  }

  #filled(): Place {
    const cells = this.#python.length > 0 && this.dice.chance(0.5) ? this.#python : this.#cells;
    return cells.length > 0 && this.dice.chance(0.95) ? this.#among(cells) : this.#corner();
  }

  #corner(): Place {
    return {
      sheet: this.dice.below(this.snapshot.sheets.length),
      row: this.dice.below(10),
      column: this.dice.below(6),
    };
  }

  #place(): Place {
    const { sheet, row, column } = this.#filled();
    const nudge = (at) => Math.max(0, at + this.dice.between(-2, 2));
    return { sheet, row: nudge(row), column: nudge(Math.min(column, 9)) };
  }

  /** Mostly with whole arrays. */
  #box(least = 1, most = 3): Box & { sheet: number } {
    const { sheet, row, column } = this.#filled();
    const rows = this.dice.between(least, most);
    let box = boxAt(Math.max(0, row - this.dice.below(rows)), column, rows, this.dice.pick([1, 1, 2, 3]));
    for (const array of this.snapshot.sheets[sheet].arrays) {
      if (overlap(array, box) && this.dice.chance(0.7)) box = hull(array, box);
    }
    return { ...box, sheet };
  }

  #arrayAt(place: Place) {
    return this.snapshot.sheets[place.sheet].arrays.find((array) => holds(array, place));
  }

  #enter({ sheet, row, column }: Place, value: string | number): Step {
    return { do: "enter", sheet, at: spell(boxAt(row, column)), value };
  }

  #block(): Step {
    const { sheet, row } = this.#corner();
    const rows = Array.from({ length: 4 }, () => [randomConstant(this.dice), randomConstant(this.dice)]);
    return { do: "enter", sheet, at: spell(boxAt(row, 0, 4, 2)), rows };
  }

  #formula(place: Place, kind: "python" | "ordinary" | "slow" | "ownFunction"): Step[] {
    const array = this.#arrayAt(place);
    const first = array ? { ...place, row: array.top, column: array.left } : place;
    const enter = this.#enter(first, new FormulaMaker(this.dice, this.snapshot, first)[kind]());
    return array ? [{ do: "clear", sheet: place.sheet, at: spell(array) }, enter] : [enter];
  }

  /** The first of them is often the cause of the rest. */
  #mend(places: Place[]): Step | Step[] {
    const place = this.dice.chance(0.5) ? places[0] : this.dice.pick(places);
    if (this.dice.chance(0.7)) return this.#formula(place, "python");
    return { do: "clear", sheet: place.sheet, at: spell(this.#arrayAt(place) ?? boxAt(place.row, place.column)) };
  }

  #slow(): Step[] {
    const { dice } = this;
    const steps = this.#formula(this.#place(), "slow");
    if (dice.chance(0.5)) steps.push(...this.#formula(this.#place(), "python"));
    return dice.chance(0.5) ? [...steps, { do: "stop" }] : steps;
  }

  #filledCall(): Step[] {
    const steps = this.#formula(this.#place(), "ownFunction");
    const { sheet, at = "" } = steps.at(-1) as Step;
    const { top, left } = parseBox(at);
    return [...steps, { do: "fill", way: "down", sheet, at: spell(boxAt(top, left, this.dice.between(2, 6))) }];
  }

  #script(constants: Place[]): Step {
    const { dice } = this;
    const values = (name: string) => {
      const { sheet, row, column } = constants.length > 0 ? this.#among(constants) : this.#place();
      const box = boxAt(row, column, dice.between(1, 3), dice.between(1, 2));
      const line = () => Array.from({ length: width(box) }, () => randomConstant(dice));
      return { name, ...on({ ...box, sheet }), rows: Array.from({ length: height(box) }, line) };
    };
    const formula = () => {
      const place = this.#place();
      const value = new FormulaMaker(dice, this.snapshot, place)[dice.chance(0.8) ? "python" : "ordinary"]();
      const box = boxAt(place.row, place.column, dice.pick([1, 1, 3]));
      return { name: "write_formula", ...on({ ...box, sheet: place.sheet }), value };
    };
    const edit = dice.oneOf<Partial<Step>>(
      [4, () => values(dice.pick(["write_block", "write_each"]))],
      [3, formula],
      [3, () => ({ name: dice.pick(["insert_rows", "delete_rows"]), ...on(this.#box(1, 2)) })],
    );
    const places = () => Array.from({ length: 4 }, () => this.#filled());
    const reads = dice.chance(0.6) ? places().map(({ sheet, row, column }) => [sheet, row, column]) : undefined;
    return { do: "script", ...edit, reads, fails: dice.chance(0.25) || undefined };
  }

  #fill(): Step {
    const { sheet, row, column } = this.#filled();
    const [down, length] = [this.dice.chance(0.8), this.dice.between(2, 6)];
    const box = down
      ? boxAt(row, column, length, this.dice.pick([1, 1, 2]))
      : boxAt(row, column, 1, Math.min(length, 3));
    return { do: "fill", way: down ? "down" : "right", ...on({ ...box, sheet }) };
  }

  /** For a single column, the command would ask whether to extend the selection. */
  #sort(): Step {
    const box = this.#box(3, 6);
    return { do: "sort", ...on({ ...box, right: Math.max(box.right, box.left + 1) }), value: this.dice.chance(0.5) };
  }

  #transfer(kind: string): Step {
    const [box, { sheet, row, column }] = [this.#box(), this.#place()];
    return { do: kind, ...on(box), toSheet: sheet, to: spell(boxAt(row, column)) };
  }

  #sheetEdit(): Step {
    const { dice } = this;
    const { sheets } = this.snapshot;
    const free = SHEET_NAMES.filter((name) => !sheets.some((sheet) => sheet.name === name));
    const name = dice.chance(0.5) ? free[0] : dice.pick(free);
    const [sheet, toSheet] = [dice.below(sheets.length), dice.below(sheets.length + 1)];
    const room = sheets.length < 4;
    return dice.oneOf<Step>(
      [room ? 2 : 0, () => ({ do: "insertSheet", name, toSheet })],
      [room && sheets[sheet].cells.length < 100 ? 2 : 0, () => ({ do: "copySheet", sheet, name, toSheet })],
      [sheets.length > 1 ? (room ? 0.5 : 4) : 0, () => ({ do: "deleteSheet", sheet })],
      [
        sheets.length > 1 ? 3 : 0,
        () => ({ do: "moveSheet", sheet, toSheet: sheet > 0 ? 0 : dice.between(2, sheets.length) }),
      ],
      [name ? 2 : 0, () => ({ do: "renameSheet", sheet, name })],
    );
  }

  #formatted() {
    const boxes = this.snapshot.sheets.flatMap(({ formats }, sheet) =>
      formats.flatMap(({ users, boxes }) => (users ? boxes.map((box) => ({ ...box, sheet })) : [])),
    );
    return boxes.length > 0 ? this.dice.pick(boxes) : this.#box();
  }

  #rows(): Step {
    const { dice } = this;
    const hidden = this.snapshot.sheets.flatMap(({ hidden }, sheet) => hidden.map((row) => ({ sheet, row })));
    const around = ({ sheet, row }) => on({ sheet, ...boxAt(Math.max(0, row - 1), 0, 4) });
    const list = (sheet) => ({ do: "filter", sheet, at: "A1:B8" });
    return dice.oneOf<Step>(
      [2, () => ({ do: "hide", ...on(this.#box(1, 2)), value: true })],
      [1, () => ({ ...list(this.#corner().sheet), value: dice.between(5, 30) })],
      [Math.min(hidden.length, 4), () => ({ do: "hide", ...around(dice.pick(hidden)), value: false })],
      [Math.min(hidden.length, 2), () => list(dice.pick(hidden).sheet)],
    );
  }

  #name(): Step {
    const { dice } = this;
    const { sheet, row, column } = this.#corner();
    const box = boxAt(row, column % 2, dice.between(1, 4), dice.between(1, 2));
    const prefix = `$${quoted(this.snapshot.sheets[sheet].name)}.`;
    const name = dice.pick(NAMES);
    return dice.oneOf<Step>(
      [4, () => ({ do: "name", name, value: prefix + spell(box, "$") })],
      [3, () => ({ do: "name", name, value: `${prefix}$${dice.pick(["A", "B"])}${dice.between(1, 2)}` })],
      [1, () => ({ do: "name", name })],
      [2, () => ({ do: "table", name: TABLE, ...on({ sheet, ...boxAt(0, 0, height(box) + 2, width(box)) }) })],
      [0.4, () => ({ do: "table", name: TABLE })],
    );
  }
}

const on = (box: Box & { sheet: number }) => ({ sheet: box.sheet, at: spell(box) });
