import type { Position } from "./position.ts";
import type { Analysis, Argument, ObjectKind } from "./protocol.ts";
import type { Outcome } from "./values.ts";

/** Stands for every name. It is read by *opaque* code, which may use any variable, as through `eval`. */
export const EVERYTHING = "*";
/** The name for the working folder, environment variables and the like, which any cell may depend on. */
export const PROCESS = "~process";
/** The variables in which a call's arguments reach its code. */
const ARGUMENT_NAMES = ["data", "args", "refs"];

export const NO_ANALYSIS: Analysis = {
  reads: [],
  needs: [],
  deferred: [],
  binds: [],
  assignsInto: [],
  suspects: [],
  blocks: [],
  references: [],
  callables: [],
  reaches: [],
  opaque: false,
  starImport: false,
  mayWrite: false,
  usesSheet: false,
  hiddenArguments: 0,
  filename: "",
};

/**
 * A variable as one cell leaves it for the cells below. `handle` is the kernel's number for its object. There is none
 * if the cell deleted the variable, failed, or has not run.
 */
export interface Export {
  readonly cell: Cell;
  readonly name: string;
  readonly handle?: number;
  /** The object may contain the notebook's functions, so its users also use what those functions read. */
  readonly holdsCode?: boolean;
  /** The kernel cannot put the object back as `cell` left it. Only running `cell` again does. */
  isLost?: boolean;
  /** Why it has no object although its cell has not failed: it was lost, and that cell must not run again. */
  readonly lostBecause?: string;
  kind?: ObjectKind;
  /** The exports of other objects that hold this one, or have a part in common with it. */
  relatives?: Map<Export, { isHeld: boolean; hasCommonPart: boolean }>;
}

/** A cell's code, and how it is called. */
export interface Source {
  code: string;
  analysis: Analysis;
  /** It is called through PY.OBJECT, so its result stays a Python object. */
  asObject: boolean;
  argumentCount: number;
  /** Other cells may take its result as an object. */
  keepsResult?: boolean;
  /** The name of the document's module that this is the code of. */
  module?: string;
}

let cellCount = 0;

/**
 * A node of the notebook: code, its inputs and its result. In this folder, "cell" means such a node.
 *
 * Most stand for one Python call in a formula. A `shared` cell stands for all the calls with the same code, as in a
 * filled column, if no other cell depends on them. It has inputs but no exports, and each call runs by itself.
 */
export class Cell {
  readonly id = ++cellCount;
  /** For a shared cell, the position of its first call; `position` is that of its last. */
  first?: Position;
  state: "stale" | "running" | "fresh" = "stale";
  /** Goes up whenever the cell becomes stale, so that a late result can be told from a current one. */
  version = 0;
  /** Unknown until Calc has called the cell, unless it takes none. */
  args?: Argument[];
  outcome?: Outcome;
  /**
   * An outcome that the cell gets in place of a run, as when its last run was stopped or ended the kernel. It stands
   * until something that the cell uses really changes.
   */
  fatal?: Outcome;
  /** What the cell runs again only to rebuild, such as a variable whose object was lost. It is shown to the user. */
  rebuilds?: string;
  /** Goes up with each new result, except for one that only rebuilds what the last had made. */
  changes = 0;
  usesFiles = false;
  /**
   * The cells below whose results it reads from the sheet. They run before it, so they do not get the state that it
   * sets in libraries, such as a random seed.
   */
  runsAfter?: Set<Cell>;
  exports = new Map<string, Export>();
  /** Each name that the last run could read, and who provided it. */
  used = new Map<string, Cell | undefined>();
  /** The variables that the functions and classes of this cell may read when they are called. */
  readsWhenCalled: ReadonlySet<string> = new Set();
  /** Names that a run asked for although the analysis had not seen them. */
  readonly extraReads = new Set<string>();
  /** Cells that a run found in a range that it computed, or that use a file before it. */
  readonly extraUpstream = new Set<Cell>();
  readonly upstream = new Set<Cell>();
  readonly dependents = new Set<Cell>();

  constructor(
    public position: Position,
    readonly source: Source,
    readonly shared = false,
  ) {}

  /** The name under which the cell exports its result, for cells that take it as an object. */
  get resultName(): string {
    return `@${this.id}`;
  }

  get mayBindAnything(): boolean {
    return !this.shared && (this.source.analysis.opaque || this.source.analysis.starImport);
  }
}

/** The names that the object of the cell's variable `name` may read when it is called. */
export function readsWhenCalledOf({ source: { analysis }, readsWhenCalled }: Cell, name: string): Iterable<string> {
  return (!analysis.opaque && analysis.reaches.find(([each]) => each === name)?.[1]) || readsWhenCalled;
}

/** One list of the analysis, without the variables that hold the call's own arguments. */
export function sharedNames(
  source: Source,
  list: "reads" | "needs" | "deferred" | "binds" | "assignsInto" | "suspects",
) {
  const { analysis, argumentCount } = source;
  const names = argumentCount > analysis.hiddenArguments ? without(analysis[list], ARGUMENT_NAMES) : analysis[list];
  return analysis.opaque && (list === "reads" || list === "deferred") ? [...names, EVERYTHING] : names;
}

function without(names: string[], unwanted: string[]): string[] {
  return names.filter((name) => !unwanted.includes(name));
}
