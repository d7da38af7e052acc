import type { Cell, Source } from "../notebook/cell.ts";
import type { Position } from "../notebook/position.ts";
import type { Call } from "../notebook/runs.ts";
import type { Outcome } from "../notebook/values.ts";
import { type Area, cellName } from "../sheet/area.ts";
import type { Formula, PythonCall } from "../sheet/formulas/formula.ts";

/**
 * Matches an `xl("%1"…` with options other than `headers`. It may ask for the visible rows only, and those depend on
 * where the range is.
 */
const MAY_ASK_VISIBLE = /["']%\d+["'](?!\s*(,\s*(headers\s*=\s*)?\w+\s*)?\))/;

/** One Python call in a cell's formula. */
export class Site {
  /** Its own node in the notebook. A twin with no mark may have none, and then its group's node serves it. */
  cell?: Cell;
  group?: Group;
  /** Multiple Operations needs a mark in it, and a password stops CalcPy from writing that. */
  missesTrials = false;

  constructor(
    public position: Position,
    public formula: Formula,
    /** The value of the code argument. Unknown if it is computed and has not been called. */
    public text: string | undefined,
    public array?: Area,
  ) {}

  get call(): PythonCall {
    return this.formula.calls[this.position.index] as PythonCall;
  }

  /** The call is the whole formula, so its result is the cell's value. */
  get bare(): boolean {
    return this.formula.bare && this.position.index === this.formula.calls.length - 1;
  }

  /** It has a PY.AT mark, and that names its own position. */
  get marked(): boolean {
    const [cell = "", index = "0"] = this.call.mark ?? [];
    return cell.replaceAll("$", "") === cellName(this.position) && Number(index || 0) === this.position.index;
  }

  /**
   * Other cells can take its result as an object: it is a PY.OBJECT, or was one until Expand, which its mark then says.
   */
  get givesObject(): boolean {
    return this.bare && (this.call.asObject || Boolean(this.call.mark?.[2]));
  }

  /** Its code is a constant in the formula, and not computed. */
  get literal(): boolean {
    return this.call.text !== undefined;
  }

  /**
   * Only Calc knows whether and with what it is called: it has arguments or computed code, or is inside a condition.
   */
  get takesFromCalc(): boolean {
    return this.call.args.length > 0 || this.formula.conditional || !this.literal;
  }

  get key(): string | undefined {
    return this.text === undefined ? undefined : groupKey(this.text, this.call.asObject, this.call.args.length);
  }
}

/** Calls with equal keys cannot be told apart without a mark. */
export function groupKey(text: string, asObject: boolean, argumentCount: number): string {
  return `${asObject ? "o" : "v"}${argumentCount > 0 ? "+" : "-"}${text}`;
}

/**
 * All the sites with the same code, as in a filled column. There may be none, if the calls come from a named expression
 * or from a cell that no scan has seen yet.
 */
export class Group {
  /** Its sites that have no PY.AT mark, in the notebook's order. */
  sites: Site[] = [];
  marked: Site[] = [];
  /** The shared node, unless the sites have their own. */
  cell?: Cell;
  /** Its sites need their own nodes, as a run or the code has shown. */
  divided = false;
  /** A scenario, a name or a conditional format has the same code. */
  hasOtherCallers = false;
  /** A PY.REF argument has held an error. The message names that cell, so it has to change when the cell moves. */
  hasReadErrors = false;
  /** Names that its runs have bound, which the analysis cannot see after `import *` or `exec`. */
  readonly alsoBinds = new Set<string>();
  /** The latest call through the shared node. */
  last?: Call;
  /** How many calls that node has had. */
  calls = 0;
  /** The messages of its calls' exceptions, by error code. */
  readonly messages = new Map<number, Set<string>>();
  /** The outcomes of its latest calls that failed, by their arguments. */
  readonly failedCalls = new Map<string, Outcome>();

  constructor(
    readonly key: string,
    readonly source: Source,
    /** Why the code cannot run at all. */
    readonly problem?: Outcome,
  ) {}

  /** Its code can see the addresses of its PY.REF arguments. Calc does not call it again when only those change. */
  get seesAddresses(): boolean {
    const { reads, deferred, opaque, hiddenArguments } = this.source.analysis;
    const usesRefs = opaque || reads.includes("refs") || deferred.includes("refs");
    return (
      this.source.argumentCount > 0 && (usesRefs || (hiddenArguments > 0 && MAY_ASK_VISIBLE.test(this.source.code)))
    );
  }

  /** The value of its calls' code argument. */
  get text(): string {
    return this.key.slice(2);
  }
}

/** How many sites share this one's node, itself included. */
export const twinCount = ({ cell, group }: Site): number => (cell ? 1 : (group?.sites.length ?? 1));
