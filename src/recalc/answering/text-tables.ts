/**
 * Decides which Python calls have to be split. Calc cannot compare the texts in an add-in's matrix, so a table with
 * text is fetched in two parts, by a call with PY.SPLIT and by PY.TEXTS. See `workbook/split-tables.ts`.
 */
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
  /** The codes that have given a table with text to a call that was not split. */
  readonly #codes = new Set<string>();
  /**
   * The codes that have given a table of one cell to a call that was not split. Inside a larger formula, it has to be a
   * matrix too.
   */
  readonly #codesOfOneCell = new Set<string>();

  constructor(
    private readonly document: Document,
    private readonly catalog: Catalog,
    private readonly needed: () => void,
  ) {}

  /**
   * Notes whether the call needs splitting, and gives what Calc is to get. That is the plain value for a table of one
   * cell, since an array formula keeps its old values when it gets a matrix of one.
   */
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

  /** A quick test for each formula of a scan. An array formula comes in braces, so it never counts as a bare call. */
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

  /**
   * The cell's formula, with the calls split that need it. A call that is the whole of a plain formula is left alone:
   * it is split when it spills.
   */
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

  /** The formula of a name, validity rule or conditional format, with the calls split that need it. */
  async inHolder({ kind, formula }: Holder): Promise<string> {
    if (this.#codes.size === 0 || !callsPython(formula)) return formula;
    const wanted = (call: PythonCall) => Boolean(call.split) || this.#givesText(call.text);
    if (kind !== "conditional format") return withSplits(formula, wanted);
    // A conditional format's formula is in the user's language. Calc reads a semicolon as a separator in any.
    const [, ifna = "", separator] = /^(.*)\(1(.)2\)$/.exec(await inUsersLanguage(this.document, "IFNA(1;2)")) ?? [];
    const english = (separator === "," ? withSemicolons(formula) : formula).replaceAll(`${ifna}(PY`, "IFNA(PY");
    const split = withSplits(english, wanted);
    return split === english ? formula : shortNames(split).replaceAll("IFNA(PY", `${ifna}(PY`);
  }

  /** Whether the code has given a table with text. Unknown (computed) code may be any that no formula spells out. */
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
