/** The document's own functions and scripts, and how formulas call the functions. */
import type { Callable } from "../notebook/protocol.ts";
import { codeFrom, constantText, fullName, functionCalls, quote, wholeCall } from "../sheet/formulas/formula.ts";
import { parseCells } from "../sheet/formulas/reference.ts";

/** Calc spells the functions that it knows in capitals, and any other in lower case. */
const UNKNOWN_FUNCTION = /(?<![\p{L}\p{N}_.])[\p{N}_]*[\p{Ll}\p{Lo}][\p{Ll}\p{Lo}\p{N}_]*\(/u;

/** A function with `@calc.func` or `@calc.script`, and where it is defined. */
export interface Defined extends Callable {
  /** None for the start-up code. */
  module?: string;
  /** The global names of its file. */
  names: string[];
}

/** Finds those functions by name, in any case. */
export class Directory {
  #byName = new Map<string, Defined>();
  #hasFunctions = false;

  /** Of two with one name, the later counts. */
  replace(all: Defined[]): void {
    this.#byName = new Map(all.map((each) => [`${each.kind} ${each.name.toLowerCase()}`, each]));
    this.#hasFunctions = all.some(({ kind }) => kind === "func");
  }

  all(kind: Callable["kind"]): Defined[] {
    return [...this.#byName.values()].filter((each) => each.kind === kind);
  }

  find(kind: Callable["kind"], name: string): Defined | undefined {
    return this.#byName.get(`${kind} ${name.toLowerCase()}`);
  }

  /** Whether this code is a PY.CALL of one of the functions, and nothing more. */
  isCalledBy(text: string): boolean {
    const name = text.slice(0, text.indexOf("("));
    return text === codeFrom({ byName: true }, name) && this.find("func", name) !== undefined;
  }

  /** Whether `respelled` may change the formula. Quick enough for every formula of a scan. */
  mayRespell(formula: string): boolean {
    return this.#hasFunctions && (formula.includes("PYCALL(") || UNKNOWN_FUNCTION.test(formula));
  }

  /** With `margin(…)` as a PY.CALL, and a PY.REF around each reference whose parameter wants one. */
  respelled(formula: string, isRangeName: (name: string) => boolean): string {
    for (const { name, start, end, args } of functionCalls(formula)) {
      const isCall = name === "PY.CALL";
      const written = formula.slice(start, formula.indexOf("(", start));
      const called = isCall ? constantText(args[0] ?? "") : written === written.toLowerCase() && written;
      const found = called && this.find("func", called);
      if (!found) continue;
      const given = args.slice(Number(isCall));
      const passed = given.map((arg, i) => {
        const isWanted = found.wantsReference[i] ?? found.wantsReference.at(-1);
        return isWanted && isReference(arg, isRangeName) ? `${fullName("PY.REF")}(${arg})` : arg;
      });
      if (isCall && passed.every((arg, i) => arg === given[i])) continue;
      const call = `${fullName("PY.CALL")}(${[isCall ? args[0] : quote(found.name), ...passed].join(";")})`;
      return this.respelled(formula.slice(0, start) + call + formula.slice(end), isRangeName);
    }
    return formula;
  }
}

function isReference(expression: string, isRangeName: (name: string) => boolean): boolean {
  if (["OFFSET", "INDIRECT"].some((name) => wholeCall(expression, name))) return true;
  // An operator outside quotes and brackets makes it a calculation, although it may begin like a sheet's name.
  if (/[()+*/&^"=<>;-]/.test(expression.replace(/'(?:[^']|'')*'|\[.*\]$/g, "_"))) return false;
  return Boolean(parseCells(expression)) || /^[\p{L}_][^[]*\[.*\]$/u.test(expression) || isRangeName(expression);
}
