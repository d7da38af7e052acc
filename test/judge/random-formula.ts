/** Random formulas that mostly work where they are put. No code gives 0 but as FALSE, which zeros.ts relies on. */
import { py, pyObject } from "../support/calc.ts";
import { type Box, boxAt, FAR, holds, letters, spell } from "./boxes.ts";
import type { Dice } from "./dice.ts";
import { type Cell, codeOf, type Snapshot } from "./snapshot.ts";

export interface Place {
  sheet: number;
  row: number;
  column: number;
}

export const NAMES = ["Rates", "Beside"];
export const TABLE = "Sales";
export const HEADER = "Qty";
export const SLOW = "__import__('time').sleep(0.35)";
/** What an IF gives where it passes its Python over. */
export const OTHERWISE = 7;
export const SPILLS = /_n = |stairs/i;
/** A function of start-up.py, as people type it. */
export const BY_NAME = /\b(BLEND|WEIGH|TABULATE|RECITE|STAIRS|LIFTED)\(/;
const VARIABLES = ["x", "y", "z", "w"];

export const quoted = (sheet: string) => (/^\w+$/.test(sheet) ? sheet : `'${sheet}'`);
/** Takes a scalar, a list or a frame with anything in it, and does not depend on the column types that pandas picks. */
export const total = (source: string) =>
  `sum(v for v in np.array(${source}, object).flat if isinstance(v, (int, float)) and v == v)`;

export const randomConstant = (dice: Dice) =>
  dice.oneOf<number | string>(
    [30, () => dice.between(1, 60)],
    [1, () => dice.below(9) + 0.5],
    [1, () => 45000 + dice.below(300)],
    [1, () => dice.pick(["tea", "cake", HEADER])],
  );

export class FormulaMaker {
  readonly #cells: (Cell & Place)[];
  readonly #earlier: (Cell & Place)[];
  readonly #args: string[] = [];
  #written?: string;

  constructor(
    readonly dice: Dice,
    readonly snapshot: Snapshot,
    readonly place: Place,
  ) {
    this.#cells = snapshot.sheets.flatMap(({ cells }, sheet) => cells.map((cell) => ({ ...cell, sheet })));
    this.#earlier = this.#cells.filter((cell) => cell.formula && this.#isEarlier(cell));
  }

  ordinary() {
    // The product keeps Calc from giving the cell the format of what it reads.
    return `=SUM(${this.#reference(this.dice.chance(0.5) ? this.#cell() : this.#range())})*1+${this.dice.between(1, 9)}`;
  }

  python(): string {
    const { dice } = this;
    return dice.oneOf(
      [22, () => this.#call(this.#number())],
      [22, () => this.#call(`${dice.pick(VARIABLES)} = ${this.#number()}`)],
      [10, () => this.#call(this.#stateful())],
      [13, () => this.#call(this.#text())],
      [11, () => this.spill()],
      [4, () => this.#call(`[${this.#number()}, ${dice.between(1, 9)}]`, pyObject)],
      [3, () => this.#call(`${this.#number()} > 20`)],
      [3, () => this.#call(`pd.Timestamp(2024, 1, 1 + int(${this.#sum()}) % 28).date()`)],
      [1.5, () => this.#call(`${dice.pick(["", "x = ", "w = "])}6 // (int(${this.#sum()}) % 3) + 1`)],
      [
        3,
        () =>
          this.#nested(`IF(SUM(${this.#reference(this.#cell())})>20;`, `${dice.pick(["", "y = "])}`, `;${OTHERWISE})`),
      ],
      [1, () => this.#nested(`SUM(${this.#reference(this.#cell())})*1+`, "", "")],
      [1, () => `=SUM(${this.#call(`[${this.#number()}, 2]`).slice(1)})`],
      [3, () => this.#twin()],
      [this.snapshot.hasStartUp ? 22 : 0, () => this.ownFunction()],
    );
  }

  ownFunction(): string {
    return this.dice.oneOf(
      [8, () => `=${this.#numberCall()}`],
      [2, () => `=${this.#named("recite", this.#reference(this.#area()))}`],
      [1, () => `=${this.#numberCall()}*1+${this.#numberCall()}`],
      [1, () => `=IF(SUM(${this.#reference(this.#cell())})>20;${this.#numberCall()};${OTHERWISE})`],
    );
  }

  spill() {
    if (this.snapshot.hasStartUp && this.dice.chance(0.2)) return `=${this.#named("stairs", this.#operand())}`;
    const table = this.dice.pick([
      "[_n + i for i in range(1 + _n % 4)]",
      "[_n + i for i in range(1 + _n % 4)]",
      "[[_n + i, i + 1] for i in range(1 + _n % 3)]",
      "[[_n + i for i in range(1 + _n % 3)]]",
      "_n if _n % 2 else [_n, 2]",
      "[[_n, 6 // (_n % 4)], [3, 4]]",
      "pd.Series(range(_n, _n + 1 + _n % 3), name='n')",
      "pd.DataFrame({'day': pd.date_range('2024-01-30', periods=1 + _n % 3), 'n': _n})",
      "{pd.Timestamp(2024, 5, 1 + i): _n for i in range(1 + _n % 2)}",
      "[_n > 20, _n]",
    ]);
    return this.#call(`_n = int(${this.#term()}) % 97 + 1; ${table}`);
  }

  slow() {
    return this.#call(`${SLOW}; ${this.dice.pick(VARIABLES)} = ${this.#number()}`);
  }

  #call(code: string, spelling = py) {
    return spelling(code, ...this.#args, ...(this.#written ? [this.#written] : []));
  }

  #named(name: string, ...args: string[]) {
    return this.dice.chance(0.5) ? `${name.toUpperCase()}(${args.join(";")})` : `PY.CALL("${name}";${args.join(";")})`;
  }

  #numberCall(): string {
    const { dice } = this;
    const area = () => this.#reference(this.#area());
    const second = () => (dice.chance(0.5) ? [this.#operand()] : []);
    return dice.oneOf(
      [3, () => this.#named("blend", dice.chance(0.4) ? area() : this.#operand(), ...second())],
      [3, () => this.#named("weigh", area(), ...second())],
      [2, () => this.#named("tabulate", dice.chance(0.2) ? `PY.REF(${area()})` : area())],
      [this.#has("x") ? 4 : 0.2, () => this.#named("lifted", this.#operand())],
    );
  }

  #operand(): string {
    return this.dice.oneOf(
      [6, () => this.#reference(this.#cell(true))],
      [1, () => String(this.dice.between(1, 9))],
      [2, () => this.#numberCall()],
    );
  }

  #nested(before: string, assignment: string, after: string) {
    return `=${before}${this.#call(assignment + this.#number()).slice(1)}${after}`;
  }

  /** Short code that recurs, so that cells must be told apart. */
  #twin() {
    const known = VARIABLES.filter((name) => this.#has(name));
    if (known.length === 0) return py("x = 1");
    const name = this.dice.pick(known);
    return py(this.dice.pick([`${name} * 2`, `${name} += 1`]));
  }

  #has(name: string) {
    return this.#earlier.some(({ formula }) => new RegExp(`(^|; )${name} = `).test(codeOf(formula) ?? ""));
  }

  #stateful() {
    const [name, start, change] = this.dice.pick([
      ["items", "items = [@]; len(items)", "items.append(@); sum(items)"],
      ["items", "items = [@, 2]; sum(items)", "items.append(@); len(items)"],
      ["tab", "tab = {'k': @}; tab['k']", "tab['k'] += @; tab['k']"],
      ["acc", "acc = @", "acc += @"],
      ["f", `f = lambda v: v + ${this.#has("x") ? "x" : 1}; @`, "f(@)"],
    ]);
    return (this.#has(name) && this.dice.chance(0.8) ? change : start).replace("@", () => this.#number());
  }

  #text() {
    return this.dice.oneOf(
      [4, () => `repr(xl('${this.#address(this.#cell())}'))[:40]`],
      [2, () => `repr(${this.#pass(this.#reference(this.#range()))})[:60]`],
      [3, () => `repr(${this.#pass(`PY.REF(${this.#reference(this.#area())})`)})[:60]`],
      [2, () => `${this.#ref()}.sheet + ' ' + refs[0].address`],
      [1, () => "calc.cell.sheet + ' ' + str(calc.cell)"],
    );
  }

  #number() {
    return `(${this.#sum()}) % 97 + 1`;
  }

  #sum() {
    return this.dice.chance(0.35) ? `${this.#term()} + ${this.#term()}` : this.#term();
  }

  #term(): string {
    const { dice, snapshot } = this;
    const uses = { x: "x", y: "y", z: "z", w: "w", acc: "acc", items: "sum(items)", tab: "tab['k']", f: "f(2)" };
    const known = Object.entries(uses).filter(([name]) => this.#has(name));
    const arrays = this.#earlier.filter(({ formula }) => SPILLS.test(formula as string)).filter(this.#startsArray);
    const objects = this.#cells.filter((cell) => /PY\.?OBJECT/.test(cell.formula ?? "") && this.#mayRead(cell));
    const names = snapshot.names.length > 0 ? snapshot.names.map(({ name }) => name) : NAMES;
    const read = (text) => total(`xl('${text}')`);
    return dice.oneOf(
      [known.length > 0 ? 30 : 0, () => dice.pick(known)[1]],
      [0.5, () => dice.pick(VARIABLES)],
      [2, () => String(dice.between(1, 60))],
      [7, () => this.#pass(this.#reference(this.#cell(true)))],
      [snapshot.hasStartUp ? 2 : 0, () => this.#pass(this.#numberCall())],
      [3, () => this.#pass(`SUM(${this.#reference(this.#area())})*1`)],
      [3, () => total(this.#pass(this.#reference(this.#range())))],
      [7, () => total(this.#pass(`PY.REF(${this.#reference(this.#area())})`))],
      [4, () => `(xl('${this.#address(this.#cell(true))}') or 0)`],
      [12, () => read(this.#address(this.#area()))],
      [1, () => total(`xl('${this.#address(this.#range(true))}', headers=True)`)],
      [2, () => total(`xl('${this.#address(this.#area())}', errors='missing')`)],
      [3, () => read(this.#wholeColumn())],
      [arrays.length > 0 ? 7 : 0, () => read(`${this.#address(boxed(dice.pick(arrays)))}#`)],
      [objects.length > 0 ? 3 : 0, () => read(this.#address(boxed(dice.pick(objects))))],
      [objects.length > 0 ? 2 : 0, () => total(this.#pass(`PY.REF(${this.#reference(boxed(dice.pick(objects)))})`))],
      [snapshot.names.length > 0 ? 5 : 0.3, () => read(dice.pick(names))],
      [snapshot.tables.length > 0 ? 3 : 0.2, () => read(`${TABLE}[${dice.pick(["#All", "#All", "#Data", HEADER])}]`)],
      [3, () => total(`xl(${this.#computed(known.filter(([name]) => VARIABLES.includes(name)))})`)],
      [this.#written ? 0 : 5, () => total(this.#write())],
      [2, () => `${this.#ref()}.first_row`],
      [1.5, () => "calc.cell.first_row"],
      [3, () => `calc.evaluate('=SUM(${this.#address(this.#area(), ".")})')`],
      [1.5, () => `calc.evaluate('=SUBTOTAL(109;${this.#address(this.#range(), ".")})')`],
      [0.5, () => "calc.evaluate('=ROW()')"],
    );
  }

  #startsArray = (cell: Cell & Place) =>
    !this.snapshot.sheets[cell.sheet].arrays.some(
      (array) => holds(array, cell) && (array.top !== cell.row || array.left !== cell.column),
    );

  #pass(argument: string) {
    return this.#args.push(argument) === 1 ? "data" : `args[${this.#args.length - 1}]`;
  }

  #ref() {
    return `refs[${this.#args.push(`PY.REF(${this.#reference(this.#area())})`) - 1}]`;
  }

  #write() {
    this.#written = `PY.REF(${this.#reference(this.#area())})`;
    return 'xl("%1")';
  }

  #computed(known: string[][]) {
    const cell = this.#cell(true);
    const offset = known.length > 0 ? `int(${this.dice.pick(known)[1]}) % 3` : "1";
    return `'${this.#address(cell).replace(/\d+$/, "")}' + str(${cell.top + 1} + ${offset})`;
  }

  #isEarlier({ sheet, row, column }: Place) {
    return (sheet - this.place.sheet || row - this.place.row || column - this.place.column) < 0;
  }

  /** Later formulas are read less often, since they may close a cycle. */
  #mayRead(cell: Cell & Place) {
    return this.#isEarlier(cell) || (!holds(boxed(cell), this.place) && this.dice.chance(0.25));
  }

  #cell(numeric = false): Box & { sheet: number } {
    const { dice, place } = this;
    const fromFormulas = dice.chance(0.4);
    const near = dice.chance(0.7);
    const fit = this.#cells.filter(
      (cell) =>
        (fromFormulas ? cell.formula && this.#mayRead(cell) : !cell.formula) &&
        (!near || cell.sheet === place.sheet) &&
        (!numeric || typeof cell.value === "number") &&
        cell.error === undefined,
    );
    if (fit.length > 0 && dice.chance(0.93)) return boxed(dice.pick(fit));
    return { sheet: place.sheet, ...boxAt(dice.below(12), Number(place.column === 0)) };
  }

  #range(tall = false) {
    return this.#safest(() => {
      const { sheet, top, left } = this.#cell();
      const rows = this.dice.between(tall ? 2 : 1, 4);
      const columns = rows === 1 ? 2 : this.dice.between(1, 2);
      return { sheet, ...boxAt(Math.max(0, top - this.dice.below(rows)), left, rows, columns) };
    });
  }

  #area() {
    return this.dice.chance(0.4) ? this.#cell() : this.#range();
  }

  #wholeColumn() {
    const box = this.#safest(() => ({ ...this.#cell(), top: 0, bottom: FAR }));
    return `${this.#prefix(box.sheet, ".").replaceAll("'", "\\'")}${letters(box.left)}:${letters(box.left)}`;
  }

  #safest(make: () => Box & { sheet: number }) {
    for (let tries = 0; ; tries++) {
      const box = make();
      const inside = (cell: Place) => cell.sheet === box.sheet && holds(box, cell);
      const risky =
        inside(this.place) || this.#cells.some((cell) => cell.formula && inside(cell) && !this.#mayRead(cell));
      if (!risky || tries === 8) return box;
    }
  }

  #prefix(sheet: number, separator: string) {
    return sheet === this.place.sheet ? "" : quoted(this.snapshot.sheets[sheet].name) + separator;
  }

  /** For Python text in single quotes. */
  #address(box: Box & { sheet: number }, separator = this.dice.pick([".", ".", "!"])) {
    return this.#prefix(box.sheet, separator).replaceAll("'", "\\'") + spell(box);
  }

  #reference(box: Box & { sheet: number }) {
    const prefix = this.#prefix(box.sheet, ".");
    return (prefix && `$${prefix}`) + spell(box, this.dice.chance(0.15) ? "$" : "");
  }
}

const boxed = ({ sheet, row, column }: Place) => ({ sheet, ...boxAt(row, column) });
