/** `calc.fn` and `calc.evaluate`: Calc's functions, without writing to the user's document. */
import { createHash } from "node:crypto";
import type { Operand } from "../../notebook/protocol.ts";
import { CalcError, CellError, type Grid, Kind } from "../../notebook/values.ts";
import { create, set, type UnoObject } from "../../uno/helpers.ts";
import { UnoException } from "../../urp/connection.ts";
import { Any } from "../../urp/types.ts";
import { areaKey } from "../area.ts";
import type { Document } from "../document.ts";
import type { Origin } from "../formulas/resolve.ts";
import { digest, errorName, toGrid, toRows } from "../ranges.ts";
import { type Copy, copyOf } from "./copied-ranges.ts";
import { formatLocale, type Options, optionsOf, searchOptions } from "./options.ts";
import { Scratch, type Task } from "./scratch.ts";
import { type Read, translate } from "./translate.ts";

/** They would see only the copied cells, and so give a wrong answer. */
const NEEDS_THE_SHEET =
  /^(INDIRECT|OFFSET|CELL|FORMULA|ISFORMULA|SHEETS?|GETPIVOTDATA|TABLE|MULTIPLE\.OPERATIONS|(_XLFN\.)?SINGLE)$/;
const REACHES_OUT = /^(WEBSERVICE|DDE|HYPERLINK|FILTERXML|INFO|STYLE|INDIRECT|CELL|IMAGE)$/;
const PYTHON = /^PY($|\.)|^ORG\.CALCPY\./;

const hash = (value: unknown) => createHash("sha1").update(JSON.stringify(value)).digest("base64");
const withoutGrid = ({ grid: _, ...rest }: Copy) => rest;

export class Evaluator {
  #functions?: UnoObject;
  #scratch?: Scratch;
  /** Digests of the options that the scratch document has, and of its cells. */
  #held: { options?: string; cells?: string } = {};

  constructor(
    private readonly document: Document,
    private readonly confined: boolean,
  ) {}

  async call(name: string, operands: Operand[]): Promise<Grid> {
    await this.#allow(name);
    this.#functions ??= await create(this.document.host.context, "sheet.FunctionAccess", "sheet.XFunctionAccess");
    await set(this.#functions, await searchOptions(this.document));
    const args = operands.map((operand) => {
      if ("grid" in operand) return new Any("[][]any", toRows(operand.grid, 0, null));
      return operand.kind === Kind.Empty ? undefined : operand.value;
    });
    try {
      const result = await this.#functions.as("sheet.XFunctionAccess").callFunction(name, args);
      return toGrid(Array.isArray(result) ? result : [[result]]);
    } catch (error) {
      if (!(error instanceof UnoException)) throw error;
      if (error.type.endsWith("NoSuchElementException"))
        throw new CellError(CalcError.Name, `Calc has no function ${name}`);
      throw new CellError(CalcError.Value, `${name} gives an error for these arguments`);
    }
  }

  /** The cells that the formula can reach are copied to a document of our own, and it is calculated there. */
  async evaluate(formula: string, origin: Origin, read: Read): Promise<Grid> {
    // Reading may make Calc run Python that evaluates too, so it ends before the scratch document is touched.
    const { options, sheets, copies, task } = await this.#gather(formula, origin, read);
    const scratch = await this.#scratchWith(options);
    const cells = hash([sheets, copies.map((copy) => [withoutGrid(copy), digest(copy.grid)])]);
    if (cells !== this.#held.cells) {
      this.#held.cells = undefined;
      await scratch.hold(sheets, copies);
      this.#held.cells = cells;
    }
    const result = await scratch.calculate(task);
    if (typeof result === "number") throw new CellError(result, `${formula} gives ${errorName(result)}`);
    return result;
  }

  /**
   * A digest of all that the answer depends on, besides the grids that `read` gives. It calls `read` and refuses as
   * `evaluate` does, but calculates nothing, so RAND and NOW leave it as it is.
   */
  async inputs(formula: string, origin: Origin, read: Read): Promise<string> {
    const { options, copies, task } = await this.#gather(formula, origin, read);
    return hash([options, task, copies.map(withoutGrid)]);
  }

  async close(): Promise<void> {
    const scratch = this.#scratch;
    [this.#scratch, this.#held] = [undefined, {}];
    await scratch?.close();
  }

  async #gather(formula: string, origin: Origin, read: Read) {
    const { document } = this;
    const allow = (name: string) => this.#allow(name);
    const { expression, sheets, ranges, sees } = await translate(formula, { document, origin, read, allow });
    const copies = new Map<string, Copy>();
    for (const range of ranges) copies.set(areaKey(range.area), await copyOf(document, range, sees));
    const task: Task = { expression, locale: sees.locale ? await formatLocale(document, origin) : undefined };
    return { options: await optionsOf(document), sheets, copies: [...copies.values()], task };
  }

  /** A document takes some options only when it is made. */
  async #scratchWith(options: Options): Promise<Scratch> {
    const wanted = hash(options);
    if (wanted !== this.#held.options) await this.close();
    this.#scratch ??= await Scratch.open(this.document.host, options);
    this.#held.options = wanted;
    return this.#scratch;
  }

  async #allow(name: string): Promise<void> {
    const refuse = (why: string) => new CellError(CalcError.Value, `${name} ${why}`);
    if (!/^[A-Z_][A-Z0-9_.]*$/.test(name)) throw new CellError(CalcError.Name, `Calc has no function ${name}`);
    if (PYTHON.test(name)) throw refuse("cannot be called from Python");
    if (NEEDS_THE_SHEET.test(name)) throw refuse("needs the sheet itself: compute the reference and pass it to xl()");
    if (this.confined && !(await isHarmless(this.document, name))) throw refuse("is not available to confined code");
  }
}

let builtIn: Set<string> | undefined;

/** Whether confined code may use the function with this English name. */
export async function isHarmless(document: Document, name: string): Promise<boolean> {
  builtIn ??= await builtInFunctions(document);
  return builtIn.has(name) && !REACHES_OUT.test(name);
}

/** The English names of Calc's own functions. Other people's add-ins and Basic macros could do anything. */
async function builtInFunctions({ host }: Document): Promise<Set<string>> {
  const mapper = await create(host.context, "sheet.FormulaOpCodeMapper", "sheet.XFormulaOpCodeMapper");
  const [ENGLISH, FUNCTIONS] = [2, 16];
  const own = ({ Token: { Data } }: { Token: { Data: unknown } }) =>
    typeof Data !== "string" || Data.startsWith("com.sun.star.sheet.addin.");
  return new Set((await mapper.getAvailableMappings(ENGLISH, FUNCTIONS)).filter(own).map((entry) => entry.Name));
}
