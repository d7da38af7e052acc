/**
 * The kernel protocol, all of it.
 *
 * Messages travel on the kernel's standard input and output. A frame is two little-endian 32-bit sizes, JSON of the
 * first size, and bytes of the second. In the JSON, `{"$": [start, end]}` stands for a slice of those bytes.
 *
 * The engine sends one `Request` at a time and gets one `Reply`. While it runs a cell, the kernel may send a
 * `Question`, and waits for the `Answer`. Only looks are answered out of turn (`looks.ts`). The kernel
 * keeps the objects that cells bind and knows each by a handle.
 * Which cell sees which object, as which other cell left it, is the engine's decision alone.
 *
 * What the kernel sends is declared as a schema, which gives both its type and its check (`schemas.ts`).
 */
import * as v from "valibot";
import { type ScriptAnswer, type ScriptRequest, scriptQuestionSchema } from "./actions.ts";
import { blocksSchema } from "./failures/steps.ts";
import { type FileTarget, fileUseSchema } from "./file-use.ts";
import { placeUseSchema, type TableSource, tableSourceSchema } from "./outside/place-use.ts";
import { checked, count, FrameError, flag, number, scalar, slice, text, texts } from "./schemas.ts";
import { type Grid, gridSchema, kindSchema, type Outcome, outcomeSchema } from "./values.ts";

const callableSchema = v.object({
  kind: v.picklist(["func", "script"]),
  name: text,
  /** As they are written. */
  parameters: text,
  documentation: text,
  /** For each parameter, whether it needs PY.REF for its type. The last holds for any further argument. */
  wantsReference: v.array(flag),
});

/** A function with `@calc.func` or `@calc.script`. */
export type Callable = v.InferOutput<typeof callableSchema>;

const analysisSchema = v.object({
  /** Names that the cell may look up before binding them. */
  reads: texts,
  /** Those of `reads` that only another cell can provide. */
  needs: texts,
  /** Names that the cell's functions use whenever they are called. */
  deferred: texts,
  /** The names of some of the functions that it binds, each with the part of `deferred` that matters when it is called. */
  reaches: v.array(v.tuple([text, texts])),
  binds: texts,
  /** Names whose object is changed by an assignment such as `df["x"] = …`. */
  assignsInto: texts,
  /** Names whose object is probably changed by a method. The run shows whether it is. */
  suspects: texts,
  /** Its steps, and then those of each of its functions and classes. Code that does not parse is repaired for them. */
  blocks: blocksSchema,
  /** It may read or bind any name. */
  opaque: flag,
  starImport: flag,
  /** Its text looks as if it wrote to a database or the network. */
  mayWrite: flag,
  usesSheet: flag,
  /** The literal references that it passes to `xl`. */
  references: texts,
  /** What tracebacks call this code. */
  filename: text,
  /** How many trailing arguments stand for `xl("%1")` and so on. */
  hiddenArguments: count,
  /** Its message and line. */
  syntaxError: v.optional(v.tuple([text, count])),
  callables: v.array(callableSchema),
});

/**
 * Besides variables, names are `module:NAME` and `func:name` for the document's own, `~random` and its like for a
 * library's state, and `@ID` for the result of the cell with that id.
 */
export type Analysis = v.InferOutput<typeof analysisSchema>;

const outlineSchema = v.object({
  /** As it runs: with plain line ends, and with autocorrect undone if it needs that. */
  code: text,
  /** Names that it or its functions may take from other cells. */
  uses: texts,
  /** Names that it uses where no line of its own can have bound them. */
  unbound: texts,
  binds: texts,
  /** Those of `binds` that it binds whichever branches it takes. */
  surelyBinds: texts,
  /** Those of `binds` that do not come from `imports` alone. */
  sets: texts,
  /** Names whose object it or its functions probably change. */
  changes: texts,
  /** Names that it declares `global` outside any function. */
  published: texts,
  /** The attributes that it takes of globals, such as `calc.fn`. */
  attributes: texts,
  /** The names of its functions and classes. */
  functions: texts,
  /** Names that those look up when they are called. */
  inFunctions: texts,
  /** The names of its functions with `@calc.script`. */
  scripts: texts,
  /** The modules that it imports anywhere. */
  modules: texts,
  /** Its import statements outside blocks. */
  imports: texts,
  /** The code, cut before each statement at the margin. */
  parts: texts,
  /** If it ends in an expression: the code before that, the expression as a call would take it, and the code after. */
  lastExpression: v.optional(v.tuple([text, text, text])),
  /** The variable whose value is its result, if it ends in no expression. */
  resultName: v.optional(text),
  /** The last variable that an assignment outside blocks sets, even as one of several. */
  lastAssigned: v.optional(text),
});

/** What converting and exporting need to know of code. Unlike an `Analysis`, it lists `_names` too. */
export type Outline = v.InferOutput<typeof outlineSchema>;

/** `refs[i]` as Python sees it. */
export interface Place {
  sheet: string;
  address: string;
  first_row: number;
  last_row: number;
  first_column: number;
  last_column: number;
}

/** Comes with a grid that has an error other than #N/A. `top` and `left` are of its first cell, and count from 0. */
export interface ErrorCells {
  /** As a reference spells it. */
  sheet: string;
  top: number;
  left: number;
  /** What the workbook does with them, unless `xl` is told otherwise. */
  default: "raise" | "missing";
}

/** `object` is the name of a cell's result; the kernel gets its `handle`, and the `cell` that provides it. */
export type Contents =
  { grid: Grid; single: boolean; errors?: ErrorCells } | { object: string; handle?: number; cell?: number };

const stateSchema = v.tuple([count, count]);

/** An object's handle and a cell's id: the object as that cell left it. */
export type State = v.InferOutput<typeof stateSchema>;
export type Input = [name: string, ...State];

export type Plain = number | string | null;
export type Argument = Plain | Plain[][] | (Contents & { place: Place });
/** An argument of a call that is yet to come. Code that looks at places is not run ahead. */
export type Foreseen = Plain | { grid: Grid; single: boolean };

/** What every kind of run is told. */
interface Run {
  cell: number;
  code: string;
  args: Argument[];
  asObject?: boolean;
  /** Keep what the cell binds. */
  keep?: boolean;
  /** Keep its result too, as `@ID`. */
  keepResult?: boolean;
  inputs?: Input[];
  binds?: string[];
  /** Report what it binds, even if nothing is kept. */
  bindsUnseen?: boolean;
  assignsInto?: string[];
  /** Send what it prints as it comes, in messages that have only `printed`. */
  streams?: boolean;
  /** The states of libraries that it is not offered, because they are still to be made or are gone. */
  unready?: string[];
  /** The kernel still has what the cell's last write has bound. Forget that, unless this run fails without writing. */
  replaces?: boolean;
  /** First forget what these cells bound. */
  drop?: number[];
  /** First forget these cells' code too. */
  gone?: number[];
  /** First replace the document's modules. */
  modules?: Record<string, string>;
  /** First make this the working folder, and the last place that the document's own imports look. */
  folder?: string;
}

export interface CellRun extends Run {
  run: "cell";
}

/** A stream of the cell has a new value. See `resuming.ts`. */
export interface ResumedRun extends Run {
  run: "resume";
}

/** Imports a module of the document. */
export interface ModuleRun extends Run {
  run: "module";
  module: string;
}

/** Runs the code with each of these lists of arguments, if nobody could notice. The reply has only `values`. */
export interface BatchRun extends Run {
  run: "batch";
  each: Foreseen[][];
}

/** `code` is the start-up code, and the script follows it. Its kernel runs no cells. */
export interface ScriptRun extends Run {
  run: "script";
  script: ScriptRequest;
}

/** Runs no code. The reply has the `fingerprints` of the inputs, of the states among `names`, the `files` and the `tables`. */
export interface CompareRun extends Run {
  run: "compare";
  names: string[];
  files: FileTarget[];
  tables: TableSource[];
  /** First take over what this removed cell has bound. */
  inherits?: number;
}

export type RunRequest = CellRun | ResumedRun | ModuleRun | BatchRun | ScriptRun | CompareRun;

/** These get no reply: import modules in the background, close the streams of cells, or end a look. */
export type Notice = { preload: string[] } | { close: number[] } | { endLook: number };

const objectKindSchema = v.picklist(["constant", "table", "polars", "changedByUse", "changedByLookUp", "other"]);

/**
 * A `table` is of pandas or numpy. An iterator, a random generator and a figure are `changedByUse`. A `defaultdict`, and
 * what holds one, is `changedByLookUp`.
 */
export type ObjectKind = v.InferOutput<typeof objectKindSchema>;

/** What a run tells besides its outcome. */
const effectsSchema = v.object({
  /** Each name, the handle of its object, and whether that holds code. */
  bound: v.optional(v.array(v.tuple([text, count, flag]))),
  /**
   * For each object that it has bound or changed: its handle, its kind and its relatives. A relative is the state of
   * another object, and whether the first holds it, is held by it, and has a changeable part in common with it.
   */
  objects: v.optional(v.array(v.tuple([count, objectKindSchema, v.array(v.tuple([count, count, flag, flag, flag]))]))),
  /** What a run that failed had bound. */
  unbound: v.optional(texts),
  deleted: v.optional(texts),
  /** The states of libraries that it depended on, and names in text that it compiled. */
  used: v.optional(texts),
  files: v.optional(v.array(fileUseSchema)),
  places: v.optional(v.array(placeUseSchema)),
  /** It has written to the outside world: to this, in words for the user. */
  wrote: v.optional(text),
  /** With `wrote`: each input's name, and a digest of its value. That is empty if the value cannot be seen. */
  fingerprints: v.optional(v.array(v.tuple([text, text]))),
  /** With `wrote`: the files that it has read, and that have changed during the run. */
  overtaken: v.optional(texts),
  tables: v.optional(v.array(tableSourceSchema)),
  /** With `wrote`: the handles of the objects that it has bound or changed, and that share a part with an input. */
  borrowed: v.optional(v.array(count)),
  /** Each object's handle, and whether it holds code. */
  mutated: v.optional(v.array(v.tuple([count, flag]))),
  /** With `mutated`: every object that, in some state, may hold a part that was changed. */
  related: v.optional(v.array(count)),
  /** One of its inputs turned out to be lost, so it did not run to its end. */
  incomplete: v.optional(flag),
  /** These cannot be put back. */
  lost: v.optional(v.array(stateSchema)),
  /** Cells that have changed a part of what this one holds. Those below it could not know. */
  overwriters: v.optional(v.array(count)),
  /** Cells that have to run again, because an effect of theirs that was undone has turned out to matter. */
  redo: v.optional(v.array(count)),
  /** For the first of `each`, as many as there was time for. Null where the result is no plain number or text. */
  values: v.optional(v.array(v.nullable(scalar))),
});

export type RunReply = Outcome & v.InferOutput<typeof effectsSchema>;

/** What a look is to show. See `viewer.py`. */
export interface View {
  view: "variables" | "declarations" | "signature" | "attributes" | "keys" | "preview" | "output" | "rows";
  inputs: Input[];
  /** Look at the last result of this cell. */
  cell?: number;
  /** Or at this one of the inputs. The others are there for its own code. */
  variable?: string;
  path?: string[];
  /** For `rows`. The stamp changes when the table may have. */
  stamp?: number;
  box?: [top: number, left: number, bottom: number, right: number];
  sort?: [column: number, ascending: boolean];
  filters?: [column: number, condition: string][];
}

const lookReplySchema = v.object({
  /** The number that the request had. */
  look: count,
  /** The answer: one text, in JSON. None if the look was ended. */
  texts: v.optional(texts),
  /** It could not be started yet. */
  again: v.optional(flag),
  /** It runs on a thread of the kernel, which has cost the states in `lost`. The answer follows. */
  inKernel: v.optional(flag),
  lost: v.optional(v.array(stateSchema)),
});

/** It comes at any time, by itself. */
export type LookReply = v.InferOutput<typeof lookReplySchema>;

/** For a script. The reply has a pickle of the variable in `copy`, or else a text with the `problem`, in JSON. */
export interface CopyRequest {
  copy: true;
  variable: string;
  inputs: Input[];
  startUpNames: string[];
}

/** About the place between `before` and `after`. The reply has one text, in JSON, or none if there is no Jedi. */
export interface CodeQuestion {
  help: "names" | "signature";
  context: string;
  before: string;
  after: string;
}

export type Inspection =
  CopyRequest | CodeQuestion | { analyse: string[] } | { outline: string[] } | { packages: string[] };

export type Request = RunRequest | Inspection | Notice | { look: number; at: View };

const replySchema = v.object({
  ...outcomeSchema.entries,
  ...effectsSchema.entries,
  analyses: v.optional(v.array(analysisSchema)),
  outlines: v.optional(v.array(outlineSchema)),
  texts: v.optional(texts),
  copy: v.optional(slice),
  /** These two come unasked, and by themselves. `news` is a cell whose stream has a new value. */
  printed: v.optional(text),
  news: v.optional(count),
  /** So does this, for the log: a library, a dot, and a private name that the kernel has not found in it. */
  missingPrivateName: v.optional(v.pipe(v.string(), v.regex(/^(pandas|numpy|polars|sklearn)\.[\w.]{1,40}$/))),
});
export type Reply = RunReply & v.InferOutput<typeof replySchema>;

const gridOperand = v.object({ grid: gridSchema });
const scalarOperand = v.object({ kind: kindSchema, value: scalar });
const operandSchema = v.lazy((sent) => ("grid" in Object(sent) ? gridOperand : scalarOperand));
export type Operand = v.InferOutput<typeof operandSchema>;

const sheetQuestionSchema = v.variant("ask", [
  v.object({ ask: v.literal("xl"), reference: text, headers: flag }),
  // Which of the reference's first `rows` rows are hidden or filtered out.
  v.object({ ask: v.literal("hidden"), reference: text, headers: flag, rows: count }),
  v.object({ ask: v.literal("call"), name: text, args: v.array(operandSchema) }),
  v.object({ ask: v.literal("evaluate"), formula: text }),
  v.object({ ask: v.literal("cell") }),
  v.object({ ask: v.literal("nullDate") }),
]);
export type SheetQuestion = v.InferOutput<typeof sheetQuestionSchema>;

const questionSchema = v.variant("ask", [
  ...sheetQuestionSchema.options,
  ...scriptQuestionSchema.options,
  // The cell opens a stream, or wants to run again after that time.
  v.object({ ask: v.literal("live"), seconds: v.optional(number) }),
  // Variables that a library may look up. `tooLate`: the run has to start again if it is to see any.
  v.object({ ask: v.literal("names"), names: texts, tooLate: flag }),
  // The cell is about to write to the outside world. It has `read` these files so far.
  v.object({ ask: v.literal("write"), what: text, read: texts }),
  // During a `CompareRun`: the engine may now repeat the questions of the cell's last write.
  v.object({ ask: v.literal("compare") }),
  // The states in which the cell sees these objects.
  v.object({ ask: v.literal("states"), handles: v.array(count) }),
]);
export type Question = v.InferOutput<typeof questionSchema>;

/** The runs of `hidden` count from the reference's first row. */
export type SheetAnswer =
  | Contents
  | { place: Place }
  | { days: number }
  | { hidden: [top: number, bottom: number][] }
  | { error: number; message: string }
  | { abandon: true };
export type Answer =
  SheetAnswer | { inputs: Input[] } | { states: State[] } | { follows: boolean } | { allowed: true } | ScriptAnswer;

/** `died` is the kernel's last message, and says why. `killed`: by something outside CalcPy. */
export type Death = { died: string; killed?: boolean };
export type Message = Reply | Question | Death;

/** From the two parts of a frame. Throws a FrameError for anything that is no message. */
export function readMessage(json: unknown, bytes: Uint8Array): Reply | Question | LookReply {
  if (typeof json !== "object" || !json || Array.isArray(json)) throw new FrameError("an object was expected");
  return checked("look" in json ? lookReplySchema : "ask" in json ? questionSchema : replySchema, json, bytes);
}

export interface Kernel {
  send(message: Request | Answer): void;
  /** The next message, or undefined if none comes in time. */
  receive(milliseconds: number): Promise<Message | undefined>;
  /** Raises KeyboardInterrupt in the running cell, where the system allows it. */
  interrupt(): void;
  kill(reason: string): void;
}

/** `wake` is called when a message arrives that nobody is waiting for, and `told` for those that come unasked. */
export type StartKernel = (wake: () => void, told?: (message: Reply | LookReply) => void) => Kernel;
