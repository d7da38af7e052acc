/** Rewrites a formula for the scratch document, and reads every cell that it can reach. */
import { CalcError, CellError, type Grid } from "../../notebook/values.ts";
import { type Area, areaKey, areaName, height, width } from "../area.ts";
import type { Document } from "../document.ts";
import { definition, type Origin, sheetIndex, tokensOf } from "../formulas/names.ts";
import { between, parseAddress } from "../formulas/reference.ts";
import { onSheet, type Resolved, resolve } from "../formulas/resolve.ts";
import { functionName, isReference } from "../formulas/tokens.ts";
import { LIMITS } from "../limits.ts";

/** Records that the cell depends on the range, and gives its contents. For `A1#`, `area` is the whole spill. */
export type Read = (resolved: Resolved) => Promise<{ area: Area; grid: Grid }>;

export interface Range {
  area: Area;
  grid: Grid;
  spill: boolean;
}

/** What the formula can tell besides the cells' values and formats. */
export interface Sees {
  /** Which rows are hidden, and which cells are subtotals themselves. */
  subtotals: boolean;
  /** Which of the hidden rows a filter hid. */
  filters: boolean;
  /** Which cells are formulas. */
  formulas: boolean;
  /** The language of the calling cell's number format. */
  locale: boolean;
}

export interface Translation {
  expression: string;
  /** The sheets that it names, in order. */
  sheets: number[];
  ranges: Range[];
  sees: Sees;
}

interface Context {
  document: Document;
  origin: Origin;
  read: Read;
  /** Throws for a function that must not be called. */
  allow(name: string): Promise<void>;
}

/** A token, or brackets with all that is in them. */
interface Term {
  text: string;
  /** Where it may point, if it is or gives a reference. */
  areas: Area[];
  /** The rows and columns of each range and inline array in it. */
  shapes: [number, number][];
  /** What is still to be read, if it is a reference and nothing more. */
  unread?: Resolved[];
}

const ONLY_WHERE = /^(ROWS?|COLUMNS?|AREAS|ISREF)$/;
/** Names can make a short formula very long. */
const MAX_TOKENS = 4 * LIMITS.formulaCharacters;
const MAX_BRACKETS = 200;

export const copyName = (sheet: number): string => `copy${sheet}`;

/** Lets through only what it understands, so no external reference can get by. */
export function translate(formula: string, context: Context): Promise<Translation> {
  return new Translator(context).run(formula);
}

const tooLong = () => new CellError(CalcError.Value, "the formula is too long or too deeply nested");
const plain = (text: string): Term => ({ text, areas: [], shapes: [] });
const solid = (terms: Term[]) => terms.filter(({ text }) => text.trim());
const textOf = (terms: Term[]) => terms.map(({ text }) => text).join("");
const areasIn = (terms: Term[]) => terms.flatMap(({ areas }) => areas);
const shapesIn = (terms: Term[]) => terms.flatMap(({ shapes }) => shapes);

class Translator {
  readonly #sees: Sees = { subtotals: false, filters: false, formulas: false, locale: false };
  readonly #sheets = new Set<number>();
  /** The references whose cells are needed. */
  readonly #wanted = new Set<Resolved>();
  readonly #ranges: Range[] = [];
  #tokens = 0;
  #brackets = 0;

  constructor(private readonly context: Context) {}

  async run(formula: string): Promise<Translation> {
    const { document, origin, read } = this.context;
    if (formula.length > LIMITS.formulaCharacters) throw tooLong();
    const terms = await this.#formula(tokensOf(document, formula), () => origin.sheet(), 0);
    for (const resolved of new Map([...this.#wanted].map((each) => [areaKey(each.area), each])).values())
      this.#ranges.push({ ...(await read(resolved)), spill: false });
    const sheets = [...this.#sheets].sort((a, b) => a - b);
    return { expression: textOf(terms), sheets, ranges: this.#ranges, sees: this.#sees };
  }

  /** `scope` gives the sheet whose own names come first, and `depth` counts the names that led here. */
  async #formula(tokens: string[], scope: () => number, depth: number): Promise<Term[]> {
    this.#tokens += tokens.length;
    if (depth > LIMITS.namesInNames || this.#tokens > MAX_TOKENS) throw tooLong();
    const rest = [...tokens].reverse();
    const term = async (token: string): Promise<Term> => {
      if (isReference(token)) return this.#reference(token, scope, depth);
      if (token === "{") return this.#array(rest);
      const name = functionName(token);
      if (!name && token !== "(") return plain(token);
      if (name) await this.context.allow(name);
      if (++this.#brackets > MAX_BRACKETS) throw tooLong();
      const args = await list();
      this.#brackets--;
      return this.#call(name ?? "", args);
    };
    // As when a formula is typed, closing brackets may be left off at its end.
    const list = async (): Promise<Term[][]> => {
      const args: Term[][] = [[]];
      for (let token = rest.pop(); token !== undefined && token !== ")"; token = rest.pop()) {
        if (token === ";" || token === ",") args.push([]);
        else args.at(-1)?.push(await term(token));
      }
      return args.map((terms) => this.#joinRanges(terms));
    };
    const terms: Term[] = [];
    for (let token = rest.pop(); token !== undefined; token = rest.pop()) terms.push(await term(token));
    return this.#joinRanges(terms);
  }

  async #reference(token: string, scope: () => number, depth: number): Promise<Term> {
    const { document, origin, read } = this.context;
    const address = parseAddress(token);
    const [first, last] = [address?.from.sheet, address?.to.sheet].map((sheet) =>
      sheet === undefined ? undefined : sheetIndex(document, sheet),
    );
    if (address && first !== last && first !== -1 && last !== -1) {
      const area = onSheet(document, token, between(address.from, address.to), first ?? origin.sheet());
      return this.#cells(throughSheets(area, last ?? area.sheet).map((each) => ({ area: each, named: depth > 0 })));
    }
    const name = address && first !== -1 ? undefined : await definition(document, token, origin, scope);
    if (name) return this.#call("", [await this.#formula(name.tokens, () => name.scope, depth + 1)]);
    const resolved = await resolve(document, token, origin);
    if (!resolved.spill) return this.#cells([{ ...resolved, named: resolved.named || depth > 0 }]);
    const spill = await read(resolved);
    this.#ranges.push({ ...spill, spill: true });
    return this.#term([spill.area]);
  }

  #cells(unread: Resolved[]): Term {
    for (const each of unread) this.#wanted.add(each);
    return { ...this.#term(unread.map(({ area }) => area)), unread };
  }

  /** `areas` are the same cells on neighbouring sheets. */
  #term(areas: Area[]): Term {
    for (const { sheet } of areas) this.#sheets.add(sheet);
    const [first, last] = [areas[0], areas.at(-1)] as [Area, Area];
    const [from, to = from] = areaName(first).split(":");
    const cells = first === last ? areaName(first) : `${from}:$${copyName(last.sheet)}.${to}`;
    return { text: `$${copyName(first.sheet)}.${cells}`, areas, shapes: [[height(first), width(first)]] };
  }

  /** With commas between its columns, as Excel and an English Calc have them, semicolons part its rows. */
  #array(rest: string[]): Term {
    const inside = rest.splice(Math.max(0, rest.lastIndexOf("}"))).reverse();
    if (inside.some((token) => isReference(token) || token.endsWith("(")))
      throw new CellError(CalcError.Value, "an inline array takes only numbers and text");
    const commas = inside.includes(",") && !inside.includes("|");
    const tokens = inside.map((token) => (token === "," ? ";" : token === ";" && commas ? "|" : token));
    const [rows, gaps] = ["|", ";"].map((mark) => tokens.filter((token) => token === mark).length) as [number, number];
    return { text: `{${tokens.join("")}`, areas: [], shapes: [[rows + 1, Math.ceil(gaps / (rows + 1)) + 1]] };
  }

  /** Plain brackets have no name. */
  #call(name: string, args: Term[][]): Term {
    const [first = [], second = [], third = []] = args;
    const [only, ...others] = args.length === 1 ? solid(first) : [];
    const unread = others.length === 0 ? only?.unread : undefined;
    if (args.length === 1 && !only && (name === "ROW" || name === "COLUMN"))
      return plain(`(${this.context.origin.spot()[name === "ROW" ? "row" : "column"] + 1})`);
    if (!name && only && unread) return only;
    // So a cell can ask for the size of a range that it lies in.
    if (ONLY_WHERE.test(name)) for (const each of unread ?? []) this.#wanted.delete(each);
    if (name === "SUMIF" || name === "AVERAGEIF") this.#stretch(third, shapesIn(first), false);
    if (name === "LOOKUP") this.#stretch(third, shapesIn(second), true);
    this.#sees.subtotals ||= name === "SUBTOTAL" || name === "AGGREGATE";
    this.#sees.filters ||= name === "SUBTOTAL" && !/^1[01]\d$/.test(textOf(first).trim());
    this.#sees.formulas ||= name === "TYPE";
    this.#sees.locale ||= name === "TEXT";
    const given = name === "INDEX" ? first : name === "IF" || name === "CHOOSE" ? args.slice(1).flat() : args.flat();
    return { text: `${name}(${args.map(textOf).join(";")})`, areas: areasIn(given), shapes: shapesIn(given) };
  }

  /** Some functions go on past the end of the range with their results, as far as the range that they search. */
  #stretch(results: Term[], searched: [number, number][], vector: boolean): void {
    const [rows, columns] = searched.reduce(([a, b], [c, d]) => [Math.max(a, c), Math.max(b, d)], [1, 1]);
    const length = Math.max(rows, columns);
    const { extent } = this.context.document;
    for (const area of areasIn(results)) {
      const [down, across] = !vector ? [rows, columns] : height(area) > 1 ? [length, 1] : [1, length];
      // A function such as INDEX may give any cell of the area as the start.
      const start = solid(results).length === 1 && solid(results)[0]?.unread ? [area.top, area.left] : undefined;
      const [row = area.bottom, column = area.right] = start ?? [];
      const bottom = Math.min(Math.max(area.bottom, row + down - 1), extent.bottom);
      const right = Math.min(Math.max(area.right, column + across - 1), extent.right);
      this.#wanted.add({ area: { ...area, bottom, right } });
    }
  }

  /** The operator `:` reaches every cell between its operands, as in `A1:INDEX(C1:C9;2)`. */
  #joinRanges(terms: Term[]): Term[] {
    const joined: Term[] = [];
    for (const term of terms) {
      const [left, operator] = term.areas.length > 0 ? solid(joined).slice(-2) : [];
      if (!left?.areas.length || operator?.text !== ":") {
        joined.push(term);
        continue;
      }
      const { areas, shapes } = this.#cells(around([...left.areas, ...term.areas]).map((area) => ({ area })));
      // Without brackets, Calc would read the two as one address, and take the second for part of the first's sheet.
      joined.splice(joined.lastIndexOf(left), joined.length, { text: `(${left.text}):(${term.text})`, areas, shapes });
    }
    return joined;
  }
}

function throughSheets(area: Area, last: number): Area[] {
  const first = Math.min(area.sheet, last);
  return Array.from({ length: Math.abs(last - area.sheet) + 1 }, (_, i) => ({ ...area, sheet: first + i }));
}

/** The smallest block that holds them all, sheet by sheet. */
function around(areas: Area[]): Area[] {
  const least = (side: keyof Area) => areas.reduce((found, area) => Math.min(found, area[side]), Infinity);
  const most = (side: keyof Area) => areas.reduce((found, area) => Math.max(found, area[side]), 0);
  const block = { top: least("top"), left: least("left"), bottom: most("bottom"), right: most("right") };
  return throughSheets({ ...block, sheet: least("sheet") }, most("sheet"));
}
