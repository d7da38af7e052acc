/** Which Python calls have to be split, so that Calc can compare the texts of their tables. See `split-tables.ts`. */
import type { Catalog } from "../../cells/catalog.ts";
import { size } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import {
  callsPython,
  type PythonCall,
  parseFormula,
  shortNames,
  withSemicolons,
  withSplits,
} from "../../sheet/formulas/formula.ts";
import type { Holder } from "../../sheet/formulas/holders.ts";
import { isTableWithText } from "../../sheet/ranges.ts";
import type { FormulaCell } from "../../sheet/scan.ts";
import { createIn, set } from "../../uno/helpers.ts";

export class TextTables {
  /** Those that have given a table with text to a call that was not split. */
  readonly #codes = new Set<string>();
  /** Those that have given a table of one cell to such a call. Inside a formula, it has to be a matrix too. */
  readonly #codesOfOneCell = new Set<string>();

  constructor(
    private readonly document: Document,
    private readonly catalog: Catalog,
    private readonly needed: () => void,
  ) {}

  /** Notes what a call is about to be given. An array formula keeps its old values for a matrix of one, so it gets the value. */
  forCall(code: string, isSplit: boolean, result: unknown): unknown {
    if (!Array.isArray(result)) return result;
    const isOneCell = result.length === 1 && result[0].length === 1;
    if (!isSplit && (isOneCell || isTableWithText(result))) {
      (isOneCell ? this.#codesOfOneCell : this.#codes).add(code);
      this.needed();
    }
    const isInArray = () =>
      [...this.catalog.arrays].some(({ text, array }) => array && size(array) > 1 && (text ?? code) === code);
    return isOneCell && (!isSplit || isInArray()) ? result[0][0] : result;
  }

  /** For a formula as a scan has it, so an array formula is in braces, and is not bare. */
  mayNeedSplit(formula: string): boolean {
    if (this.#codes.size + this.#codesOfOneCell.size === 0 || !callsPython(formula)) return false;
    const { calls, bare } = parseFormula(formula);
    const isSuspect = ({ split, asObject, text }: PythonCall) =>
      !split &&
      !asObject &&
      (text === undefined
        ? this.#codes.size > 0
        : this.#codes.has(text) || (formula[0] === "=" && this.#codesOfOneCell.has(text)));
    return (bare ? calls.slice(0, -1) : calls).some(isSuspect);
  }

  /** A call that is a whole plain formula is left alone: it is split as it spills. */
  inCell(cell: FormulaCell): string {
    const { calls, bare } = parseFormula(cell.formula);
    const sites = this.catalog.inCell(cell);
    return withSplits(cell.formula, (call, index) => {
      const isToSpill = bare && !cell.array && index === calls.length - 1;
      const code = call.text ?? sites[index]?.text;
      const isMatrixOfOne = !cell.array && this.#codesOfOneCell.has(code ?? "");
      return Boolean(call.split) || (!isToSpill && (isMatrixOfOne || this.#givesText(code)));
    });
  }

  async inHolder({ kind, formula }: Holder): Promise<string> {
    if (this.#codes.size === 0 || !callsPython(formula)) return formula;
    const wanted = (call: PythonCall) => Boolean(call.split) || this.#givesText(call.text);
    if (kind !== "conditional format") return withSplits(formula, wanted);
    // It is in the user's language, and Calc reads a semicolon as a separator in any.
    const [, ifna = "", separator] = /^(.*)\(1(.)2\)$/.exec(await inUsersLanguage(this.document, "IFNA(1;2)")) ?? [];
    const english = (separator === "," ? withSemicolons(formula) : formula).replaceAll(`${ifna}(PY`, "IFNA(PY");
    const split = withSplits(english, wanted);
    return split === english ? formula : shortNames(split).replaceAll("IFNA(PY", `${ifna}(PY`);
  }

  /** Code that is computed may be any that no formula has as a constant. */
  #givesText(code: string | undefined): boolean {
    if (code !== undefined) return this.#codes.has(code);
    const written = new Set(this.catalog.sites.map((site) => site.call.text));
    return [...this.#codes].some((each) => !written.has(each));
  }
}

async function inUsersLanguage({ model }: Document, formula: string): Promise<string> {
  const parser = (await createIn(model, "sheet.FormulaParser")).as("sheet.XFormulaParser");
  const anywhere = { Sheet: 0, Row: 0, Column: 0 };
  await set(parser, { CompileEnglish: true });
  const tokens = await parser.parseFormula(formula, anywhere);
  await set(parser, { CompileEnglish: false });
  return parser.printFormula(tokens, anywhere);
}
