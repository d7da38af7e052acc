/** The effects of calls whose code cannot be followed: those of libraries, and of functions that are not known. */
import { type Changes, NAMESPACE } from "./changes.ts";
import {
  CHANGE_FIRST_ARGUMENT,
  DATABASE,
  effectOfMethod,
  GIVE_ITEMS,
  GIVE_PART,
  generatorOf,
  isOneSlipApart,
  KNOWN_PACKAGES,
  MOVES_FILE,
  READING_SQL,
  RUN_SQL,
  statesSetBy,
  WRITE_DATABASE,
  WRITES_FILE,
} from "./libraries.ts";
import {
  isObject,
  type Method,
  made,
  type Passing,
  partOf,
  textsIn,
  union,
  type Value,
  withContents,
} from "./things.ts";

/** What these calls need of the walk that makes them. */
export interface Caller {
  readonly changes: Changes;
  items(value: Value): Value;
  /** Calls the user's functions and the changing methods among `value`. Any parameter may get any of `given`. */
  callBack(value: Value, given: Value): Value;
  /** Puts `value` into the objects. */
  store(objects: Value, value: Value): void;
  /** The results of other cells that the cell takes as objects. */
  cellObjects(): Value;
}

const valuesOf = (args: Passing[]) => union(...args.map(({ value }) => value));
const labelled = (args: Passing[], pattern: RegExp) => valuesOf(args.filter(({ label }) => pattern.test(label)));

export function callUnknown(caller: Caller, args: Passing[]): Value {
  const given = valuesOf(args);
  const reached = withContents(given).map((each) => (each.is === "shared" ? partOf(each) : each));
  caller.changes.change(reached);
  caller.callBack(given, reached.filter(isObject));
  return [made(reached), ...reached.filter((each) => each.is === "shared")];
}

export function callLibrary(caller: Caller, path: string, args: Passing[]): Value {
  const { changes } = caller;
  const [top = "", name = ""] = [path.split(".")[0], path.split(".").at(-1)];
  const [first, given] = [args[0]?.value ?? [], valuesOf(args)];
  if (path === "builtins.xl") return [made([], true), ...caller.cellObjects()];
  if (path === "builtins.__import__") return textsIn(first).map((each) => ({ is: "library", path: each }));
  if (/^builtins\.(globals|locals|vars)$/.test(path) && args.length === 0) return [{ is: "library", path: NAMESPACE }];
  if (path === "decimal.getcontext") return [{ is: "library", path: `${path}()` }];
  if (path === "builtins.exec" || (path.startsWith(NAMESPACE) && effectOfMethod(name) !== "reads"))
    changes.bindsAnything = true;
  // An expression changes an object only through a call.
  if (path === "builtins.eval") changes.changesAnything ||= /^$|[\w\]]\(|^\*|\*$/.test(textsIn(first).join());
  for (const state of statesSetBy(path, textsIn(first))) changes.states.add(state);
  const generator = generatorOf(path);
  if (generator) changes.drawn.add(generator);
  if (MOVES_FILE.test(path))
    for (const { value } of args.slice(/copy|dump/.test(name) ? 1 : 0)) noteFile(caller, value);
  if (top === "duckdb" || top === "pandas") noteDatabase(caller, name, args);
  noteOutputs(caller, name, [], args);
  if (!KNOWN_PACKAGES.has(top)) {
    changes.modules.add(top);
    return callUnknown(caller, args);
  }
  // A method can be called through its class, as in `list.append(items, 1)`.
  const isMethod = /^builtins\.\w+\.|\.([A-Z]\w+|ndarray|deque)\.\w+$/.test(path);
  const isInPlace = args.some(({ label }) => label === "inplace") || (isMethod && effectOfMethod(name) === "changes");
  if (/^(set|del)attr$/.test(name)) changes.assignInto(first);
  if (isInPlace || CHANGE_FIRST_ARGUMENT.has(name) || isOneSlipApart("shuffle", name)) caller.store(first, given);
  const items = caller.items(given);
  const results = caller.callBack(given, name === "partial" ? given : items);
  // A table or an array has copies of what it is made from.
  const copies = /^(pandas|numpy|polars|pyarrow|scipy|math|statistics)$/.test(top) || name === "deepcopy";
  const kept = name === "partial" ? given : [...items, ...given.filter((each) => each.is === "function")];
  const holds = /^(zip|enumerate|product|combinations|permutations|pairwise)$/.test(name) ? [made(kept)] : kept;
  const isView = GIVE_PART.has(name) && !(copies && /^m(ax|in)$/.test(name));
  const isContainer = top === "builtins" || top === "collections" || top === "copy";
  return [made(copies ? [] : union(holds, results), !isContainer), ...(isView ? items : [])];
}

export function callMethod(caller: Caller, { of, name }: Method, args: Passing[]): Value {
  if (of.is === "text") return [name === "format" ? { ...of, text: of.text.replace(/\{[^}]*\}/g, "*") } : of];
  const kind = of.is === "shared" ? of.kind : undefined;
  const [given, items] = [valuesOf(args), caller.items([of])];
  const isTable = kind === "table" || kind === "polars";
  const isInPlace = args.some(({ label }) => /^in_?place$/.test(label) || isOneSlipApart("inplace", label));
  const effect = isInPlace || noteDatabase(caller, name, args) ? "changes" : effectOfMethod(name, kind);
  noteOutputs(caller, name, [of], args);
  if (name === "shuffle") caller.changes.change(args[0]?.value ?? []);
  if (name === "sample" && kind !== "changedByUse" && !args.some(({ label }) => /random_state|seed/.test(label)))
    caller.changes.drawn.add(kind === "polars" ? "~polars.random" : "~numpy.random");
  if (effect === "changes") caller.store([of], /^(extend|update)/.test(name) ? caller.items(given) : given);
  if (effect === "unknown") {
    const isOfLibrary = of.isFromLibrary || kind === "changedByUse" || kind === "constant";
    if (!isOfLibrary) return callUnknown(caller, [{ label: "", value: [of] }, ...args]);
    if (of.is === "shared") caller.changes.change([partOf(of)]);
  }
  const results = caller.callBack(given, union(name === "pipe" ? [of, ...given] : items, caller.items(given)));
  if (GIVE_PART.has(name) && !(isTable && /^m(ax|in)$/.test(name))) return union(items, given);
  if (/^(pop|popleft|popitem|setdefault)$/.test(name)) return union(items, given);
  if (GIVE_ITEMS.has(name) && !isTable) return [made(name === "items" ? [made(items)] : items, of.isFromLibrary)];
  return [made(results, true)];
}

/** Whether the call may write to a database. */
function noteDatabase({ changes }: Caller, name: string, args: Passing[]): boolean {
  const statement = args[0]?.value ?? [];
  const writes =
    WRITE_DATABASE.has(name) ||
    ((RUN_SQL.has(name) || name === "query") &&
      withContents(statement).some((each) => each.is === "text" && each.writesDatabase)) ||
    (RUN_SQL.has(name) && !textsIn(statement).some((each) => READING_SQL.test(each)));
  const copiedTo = textsIn(statement).flatMap((text) => /^copy\b.*\bto\s+'([^']+)'/is.exec(text)?.[1] ?? []);
  for (const target of copiedTo) changes.files.add(target);
  if (copiedTo.length > 0 && !withContents(statement).some((each) => Object(each).writesDatabase)) return false;
  if (writes) changes.states.add(DATABASE);
  return writes && !/^(to_sql|write_database)$/.test(name);
}

/** The files and the `out=` arrays that a function, or a method of `receiver`, writes. */
function noteOutputs(caller: Caller, name: string, receiver: Value, args: Passing[]): void {
  caller.changes.change(labelled(args, /^out$/));
  const target = args.find(({ label }) => /^$|path|file|fname|writer|workbook|where/.test(label))?.value;
  if (name === "open") {
    const mode = [...labelled(args, /^mode$/), ...(args[receiver.length > 0 ? 0 : 1]?.value ?? [])];
    if (textsIn(mode).some((each) => /^[rbt]*[wax+][bt+]*$/.test(each)))
      noteFile(caller, receiver.length > 0 ? receiver : (target ?? []));
  } else if (/^(write_text|write_bytes|unlink|touch)$/.test(name)) noteFile(caller, receiver);
  else if (target && WRITES_FILE.test(name)) {
    // The functions of pyarrow take the table first.
    const takesTableFirst = receiver.length === 0 && /^write_(table|csv|feather)$/.test(name);
    noteFile(caller, (takesTableFirst && args[1]?.value) || target);
  }
}

/** Of a path that is put together, the last text is the file's name. */
function noteFile({ changes }: Caller, path: Value): void {
  const texts = path.flatMap((each) => textsIn([each]).slice(-1));
  for (const text of texts.length > 0 ? texts : ["*"]) changes.files.add(text);
}
