import type { Cell, Source } from "../notebook/cell.ts";
import type { Call } from "../notebook/notebook.ts";
import type { Position } from "../notebook/position.ts";
import type { Outcome } from "../notebook/values.ts";
import { type Area, cellName } from "../sheet/area.ts";
import type { Formula, PythonCall } from "../sheet/formulas/formula.ts";

/** An `xl("%1"…` that has more than `headers`. Which rows are visible depends on where the range is. */
const MAY_ASK_VISIBLE = /["']%\d+["'](?!\s*(,\s*(headers\s*=\s*)?\w+\s*)?\))/;

/** One Python call in a cell's formula. */
export class Site {
  /** Its own node in the notebook, if it needs one. Otherwise its group's node serves it. */
  cell?: Cell;
  group?: Group;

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

  /** Its result is the cell's value. */
  get bare(): boolean {
    return this.formula.bare && this.position.index === this.formula.calls.length - 1;
  }

  get marked(): boolean {
    const [cell = "", index = "0"] = this.call.mark ?? [];
    return cell.replaceAll("$", "") === cellName(this.position) && Number(index || 0) === this.position.index;
  }

  /** Expand leaves this mark on a cell whose object others use. */
  get givesObject(): boolean {
    return this.bare && (this.call.asObject || Boolean(this.call.mark?.[2]));
  }

  get literal(): boolean {
    return this.call.text !== undefined;
  }

  /** Only Calc can say whether, and with what, it is called. */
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

/** All the sites with one key. It may have none: a named expression, or a cell that no scan has seen yet. */
export class Group {
  /** Those with no mark, in order. */
  sites: Site[] = [];
  marked: Site[] = [];
  /** The shared node, unless the sites have their own. */
  cell?: Cell;
  /** Experience has shown that its sites need their own nodes. */
  divided = false;
  /** If it has one site, that site needs its own node. */
  ownIfAlone = false;
  /** A scenario, a name or a conditional format has the same code. */
  hasStrayCalls = false;
  /** A PY.REF has held an error. The message names its place, and has to follow when it moves. */
  hasReadErrors = false;
  /** Names that its runs have bound, which the analysis cannot see after `import *` or `exec`. */
  readonly alsoBinds = new Set<string>();
  /** The latest call through the shared node. */
  last?: Call;
  /** How many calls that node has had. */
  calls = 0;
  /** The messages of its calls' exceptions, by error code. */
  readonly messages = new Map<number, Set<string>>();
  /** The latest of those calls, by their arguments. */
  readonly failedCalls = new Map<string, Outcome>();

  constructor(
    readonly key: string,
    readonly source: Source,
    /** Why the code cannot run at all. */
    readonly problem?: Outcome,
  ) {}

  /** Its code can see where its PY.REF arguments are, which Calc does not call it again for. */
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

/** How many sites run as one with this one, itself included. */
export const twinCount = ({ cell, group }: Site): number => (cell ? 1 : (group?.sites.length ?? 1));
