/**
 * Follows the steps of a cell without running it, and into the user's functions that it calls, to find its `Changes`.
 *
 * To learn what a variable is, such as a function, a module or an instance of some class, it follows the cell that has
 * bound it in the same way.
 */
import type { Cell, Export } from "../cell.ts";
import type { Dataflow } from "../dataflow.ts";
import type { ObjectKind } from "../protocol.ts";
import { Changes, NAMESPACE } from "./changes.ts";
import { DATABASE, effectOfMethod, KNOWN_PACKAGES, PREDEFINED } from "./libraries.ts";
import { type Caller, callLibrary, callMethod, callUnknown } from "./library-calls.ts";
import type { Step } from "./steps.ts";
import {
  adopted,
  type Class,
  type Func,
  isObject,
  type Method,
  made,
  membersOf,
  type Passing,
  partOf,
  type Scope,
  type Thing,
  textsIn,
  union,
  type Value,
  withContents,
} from "./things.ts";

/** Code that takes more work than this, or more things for one value, counts as changing anything. */
const MAX_WORK = 200_000;
const MAX_THINGS = 500;
const MAX_NESTED_CALLS = 40;
/** How many cells up it follows a variable that is made from another. */
const MAX_NESTED_WALKS = 12;

/** Any other built-in function calls the special method of its own name, as `len` does. */
const METHODS_OF_BUILT_INS = new Map([
  ...["print", "str", "format"].map((name): [string, string[]] => [name, ["str", "repr", "format"]]),
  ...["sorted", "min", "max"].map((name): [string, string[]] => [name, ["lt", "gt"]]),
  ["bool", ["bool", "len"]],
]);

/** The top-level scopes of cells, by their exports, which each run replaces. */
const walked = new WeakMap<Cell["exports"], Scope>();

/** One run through a block. */
interface Frame {
  scope: Scope;
  /** See `Passed` in `things.ts`. */
  via?: string;
  args: Passing[];
  defaults?: Map<string, Value>;
  isClass?: boolean;
}

export class Walk implements Caller {
  readonly changes = new Changes();
  /** The names that it has looked up, with the exports that it found. */
  readonly seen = new Map<string, Export | undefined>();
  readonly #top: Scope;
  readonly #fromAbove = new Map<string, Value>();
  readonly #calling: Step[][] = [];
  #work = 0;

  constructor(
    private readonly flow: Dataflow,
    private readonly cell: Cell,
    private readonly depth = 0,
  ) {
    const { analysis, module } = cell.source;
    const { blocks } = analysis;
    this.#top = { variables: new Map(), blocks, owner: this, isModule: Boolean(module), importedAll: [], stored: [] };
    if (cell.source.argumentCount > analysis.hiddenArguments) {
      const texts = (cell.args ?? []).flatMap(
        (text): Value => (typeof text === "string" ? [{ is: "text", text }] : []),
      );
      const data = [made(), ...texts, ...this.cellObjects()];
      this.#top.variables.set("data", data).set("args", [made(data)]);
    }
    this.#follow(blocks[0] ?? [], { scope: this.#top, args: [] });
  }

  /** The export of that name which the cell sees. */
  visible(name: string): Export | undefined {
    const found = this.flow.provider(name, this.cell)?.exports.get(name);
    this.seen.set(name, found);
    return found;
  }

  cellObjects(): Value {
    const passed = (this.cell.args ?? []).flatMap((arg) => Object(arg).object ?? []);
    const names = new Set<string>([...passed, ...[...this.cell.used.keys()].filter((name) => name[0] === "@")]);
    return [...names].flatMap((name) => adopted([], name, false, this.visible(name)?.kind));
  }

  items(value: Value): Value {
    return union(
      ...value.map((thing): Value => {
        if (!isObject(thing)) return thing.is === "text" || Object(thing).path === NAMESPACE ? [thing] : [];
        const own = ["__getitem__", "__iter__", "__enter__", "__exit__"].flatMap((name) =>
          membersOf(thing.classes, name),
        );
        const given = own.length > 0 ? this.#call(own, [{ label: "", value: [thing] }]) : [];
        if (thing.is === "made") return [...thing.holds, ...given, ...(thing.isFromLibrary ? [made([], true)] : [])];
        return [partOf(thing), ...[...thing.holds].filter((each) => each.is !== "class"), ...given];
      }),
    );
  }

  store(objects: Value, value: Value): void {
    this.changes.change(objects);
    for (const each of objects) if (each.is === "made") for (const thing of value) each.holds.add(thing);
    if (objects.some((each) => each.is === "shared"))
      this.#top.stored?.push(...withContents(value).filter((each) => each.is === "function"));
  }

  callBack(value: Value, given: Value): Value {
    const isFollowed = (each: Thing) =>
      each.is === "function" ||
      (each.is === "method" && (this.#ownMethods(each).length > 0 || effectOfMethod(each.name) === "changes"));
    const callees = value.filter(isFollowed);
    return callees.length > 0 ? this.#call(callees, [{ label: "*", value: given.filter(isObject) }]) : [];
  }

  /** Gives what the block returns. */
  #follow(steps: Step[], frame: Frame): Value {
    const values: Value[] = [];
    for (const step of steps) {
      const operands = step.slice(2).map((number) => values[number as number] ?? []);
      this.#work += operands.reduce((sum, each) => sum + each.length, 1);
      if (this.#work > MAX_WORK || operands.some((each) => each.length > MAX_THINGS)) {
        this.changes.changesAnything = true;
        break;
      }
      values.push(this.#take(step, operands, frame));
    }
    return union(...values.filter((_, i) => steps[i]?.[0] === "return"));
  }

  #take([action, text]: Step, operands: Value[], frame: Frame): Value {
    const [first = [], second = []] = operands;
    const { scope } = frame;
    switch (action) {
      case "name":
        return this.#lookUp(text, frame);
      case "import":
        return this.#imported(text);
      case "sql":
        this.changes.states.add(DATABASE);
        return [{ is: "text", text, writesDatabase: true }];
      case "text":
        return [{ is: "text", text }];
      case "attribute":
        return union(...first.map((each) => this.#attribute(each, text)));
      case "operate":
        return this.#callSpecialMethods(text.split(","), operands);
      case "item":
        if (text === "key") this.changes.change(first.filter((each) => Object(each).kind === "changedByLookUp"));
        return this.items(first);
      case "container":
        return [made(union(...operands))];
      case "either":
      case "return":
        return union(...operands);
      case "call": {
        const labels = text.split(",");
        const args = operands.slice(1).map((value, i) => ({ label: labels[i] ?? "", value }));
        return Object(first[0]).path === "builtins.super" ? this.#superOf(frame) : this.#call(first, args);
      }
      case "function": {
        const [block, ...names] = text.split(",");
        const defaults = new Map(names.map((name, i) => [name, operands[i] ?? []]));
        return [{ is: "function", steps: scope.blocks[Number(block)] ?? [], scope, defaults, decorators: [] }];
      }
      case "class":
        return this.#defineClass(scope.blocks[Number(text)] ?? [], union(...operands), frame);
      case "decorate": {
        const own = first.filter((each) => each.is === "function" || each.is === "class");
        const marked = second.map((each) =>
          each.is === "function" ? { ...each, decorators: [...each.decorators, text] } : each,
        );
        return union(marked, own.length > 0 ? this.#call(own, [{ label: "", value: second }]) : []);
      }
      case "local":
        if (!scope.variables.has(text)) scope.variables.set(text, []);
        break;
      case "parameter":
      case "keyword":
      case "rest":
        scope.variables.set(text, this.#argument(action, text, frame));
        break;
      case "bind":
      case "mayBind":
        this.#bind(text, first, action === "bind", frame);
        break;
      case "importAll":
        this.#importAll(first, frame);
        break;
      case "store":
        this.changes.assignInto(first, text);
        this.store(first, second);
        break;
      case "augment":
        this.store(first.filter(isObject), this.items(second));
    }
    return [];
  }

  /** The scope that has the variable. None if it is one that cells share. */
  #scopeOf(name: string, frame: Frame): Scope | undefined {
    let { scope } = frame;
    // A method does not see the members of its class as variables.
    const isClass = (each: Scope) => each !== frame.scope && each.variables.has("__class__") && name !== "__class__";
    while (scope.parent && (!scope.variables.has(name) || isClass(scope))) scope = scope.parent;
    const isOwn = name[0] === "_" || (scope !== this.#top && /^(data|args)$/.test(name) && scope.variables.has(name));
    return scope.parent || scope.isModule || isOwn ? scope : undefined;
  }

  #lookUp(name: string, frame: Frame): Value {
    const scope = this.#scopeOf(name, frame) ?? this.#top;
    const value = scope.variables.get(name);
    if (value) return scope.owner === this ? value : adopted(value, frame.via ?? name, true);
    if (scope.isModule) return undefinedName(name, scope);
    if (!this.#fromAbove.has(name)) this.#fromAbove.set(name, this.#provided(name));
    const provided = this.#fromAbove.get(name) ?? [];
    this.changes.change(provided.filter((each) => each.is === "shared" && each.kind === "changedByUse"));
    return provided;
  }

  /** What the cells above have made of the variable. */
  #provided(name: string): Value {
    if (!this.visible(name)) return undefinedName(name, this.#top);
    let kind: ObjectKind | undefined;
    const stored: Value = [];
    for (let from = this.flow.provider(name, this.cell); from; from = this.flow.provider(name, from)) {
      const { kind: itsKind, holdsCode } = from.exports.get(name) ?? {};
      kind ??= itsKind;
      if (kind === "table" || kind === "polars") break;
      const { analysis } = from.source;
      if (!holdsCode && !analysis.starImport && !analysis.binds.includes(name)) continue;
      const scope = this.#scopeOfCell(from);
      const bound = scope?.variables.get(name);
      const value = bound ?? (itsKind && scope?.importedAll?.length ? undefinedName(name, scope) : undefined);
      if (!value) {
        stored.push(...(scope?.stored ?? []));
        continue;
      }
      // A module beside the workbook has variables of its own, which its functions may change.
      const isUsers = kind !== "constant" && value.some((each) => each.is === "library" && isUsersModule(each.path));
      // A failed cell has made no object, so only its text tells that the variable was to be another name for one.
      const aliases = value.filter(
        (each) => !from.exports.get(name)?.handle && each.is === "shared" && !(each.isPart && each.kind === "table"),
      );
      return [
        ...adopted([...value, ...(isUsers || stored.length > 0 ? [made(stored)] : [])], name, false, kind),
        ...aliases.map((each) => ({ ...each })),
      ];
    }
    return adopted([made(stored, kind === "table" || kind === "polars")], name, false, kind);
  }

  #scopeOfCell(cell: Cell): Scope | undefined {
    if (!walked.has(cell.exports) && this.depth < MAX_NESTED_WALKS)
      walked.set(cell.exports, new Walk(this.flow, cell, this.depth + 1).#top);
    return walked.get(cell.exports);
  }

  #imported(path: string): Value {
    const provider = this.visible(`module:${path}`)?.cell;
    const scope = provider && this.#scopeOfCell(provider);
    return [scope ? { is: "module", scope } : { is: "library", path }];
  }

  #importAll(modules: Value, frame: Frame): void {
    for (const module of modules) {
      if (module.is === "library") this.#top.importedAll?.push(module.path);
      if (module.is !== "module" || module.scope.importedAll?.length) this.changes.bindsAnything = true;
      for (const name of module.is === "module" ? module.scope.variables.keys() : [])
        if (/^[^_][^:]*$/.test(name)) this.#bind(name, this.#attribute(module, name), true, frame);
    }
  }

  #bind(name: string, value: Value, isCertain: boolean, frame: Frame): void {
    const scope = (frame.isClass ? frame.scope : this.#scopeOf(name, frame)) ?? this.#top;
    if (scope.owner !== this) {
      if (frame.via) this.changes.changeVariable(frame.via, true);
      return;
    }
    if (scope === this.#top && name[0] !== "_") this.changes.bound.add(name);
    const replaces = isCertain && scope === frame.scope;
    const old = replaces ? [] : (scope.variables.get(name) ?? (this.visible(name) ? this.#lookUp(name, frame) : []));
    scope.variables.set(name, union(old, value));
  }

  #attribute(thing: Thing, name: string): Value {
    if (thing.is === "library") return [{ ...thing, path: `${thing.path}.${name}` }];
    if (thing.is === "module") return adopted(thing.scope.variables.get(name) ?? [], thing.via ?? name, true);
    if (thing.is === "class") return membersOf([thing], name).flatMap((each) => ofClass(each, thing));
    if (thing.is === "text") return [{ is: "method", of: thing, name }];
    if (!isObject(thing)) return [];
    const method: Method = { is: "method", of: thing, name };
    const getters = this.#ownMethods(method).filter((each) =>
      each.decorators.some((text) => /property|\.setter/.test(text)),
    );
    const got = getters.flatMap((each) => this.#callFunction(each, [{ label: "", value: [thing] }]));
    if (thing.is === "shared") return [method, partOf(thing), ...got];
    // The attributes of a library's object, such as a frame's `loc`, lead to that object.
    return [method, ...(thing.classes.length > 0 ? thing.holds : [thing]), ...got];
  }

  #ownMethods({ of, name }: Method): Func[] {
    return of.is === "text" ? [] : membersOf(of.classes, name).filter((each) => each.is === "function");
  }

  /** Calls the user's `__add__`, `__radd__` and `__iadd__` of each operand with the others, if `names` has `add`. */
  #callSpecialMethods(names: string[], operands: Value[]): Value {
    const spellings = names.flatMap((name) => [`__${name}__`, `__r${name}__`, `__i${name}__`]);
    const results = operands.flatMap((operand, at) =>
      operand.filter(isObject).flatMap((of) =>
        spellings
          .flatMap((name) => this.#ownMethods({ is: "method", of, name }))
          .map((method) => {
            const others = union(...operands.filter((_, i) => i !== at));
            return this.#callFunction(method, [
              { label: "", value: [of] },
              { label: "*", value: others },
            ]);
          }),
      ),
    );
    return union(...results);
  }

  #call(callee: Value, args: Passing[]): Value {
    // An object stands beside what is known of it, and is called only if nothing is.
    const known = callee.filter((each) => !isObject(each));
    const hasCode = known.some((each) => each.is === "function" || each.is === "class");
    const isOfClass = (each: Thing) => hasCode && each.is === "method" && this.#ownMethods(each).length === 0;
    const targets = known.length > 0 ? known.filter((each) => !isOfClass(each)) : callee;
    return targets.length > 0 ? union(...targets.map((each) => this.#callOne(each, args))) : callUnknown(this, args);
  }

  #callOne(callee: Thing, args: Passing[]): Value {
    if (callee.is === "function") return this.#callFunction(callee, args);
    if (callee.is === "library" && callee.path === "builtins.getattr") {
      const [object = [], name = [], otherwise = []] = args.map(({ value }) => value);
      const names = name.some((each) => each.is === "text") ? textsIn(name) : ["*"];
      return union(otherwise, ...object.flatMap((thing) => names.map((each) => this.#attribute(thing, each))));
    }
    if (callee.is === "library") {
      const builtIn = /^builtins\.(\w+)$/.exec(callee.path)?.[1];
      const names = builtIn ? (METHODS_OF_BUILT_INS.get(builtIn) ?? [builtIn]) : [];
      const operands = args.map(({ value }) => value);
      return union(this.#callSpecialMethods(names, operands), callLibrary(this, callee.path, args));
    }
    if (callee.is === "class") {
      const instance = made(union(...args.map(({ value }) => value)), false, [callee]);
      for (const name of ["__init__", "__post_init__"])
        for (const each of this.#ownMethods({ is: "method", of: instance, name }))
          this.#callFunction(each, [{ label: "", value: [instance] }, ...args]);
      return [instance];
    }
    if (callee.is === "method") {
      const own = this.#ownMethods(callee);
      if (own.length === 0) return callMethod(this, callee, args);
      const self = (each: Func) =>
        each.decorators.includes("staticmethod") ? [] : [{ label: "", value: [callee.of] }];
      return own.flatMap((each) => this.#callFunction(each, [...self(each), ...args]));
    }
    if (!isObject(callee)) return [];
    const method: Method = { is: "method", of: callee, name: "__call__" };
    if (this.#ownMethods(method).length > 0) return this.#callOne(method, args);
    // It may wrap a function, as a `partial` does.
    const contents = this.items([callee]);
    const results = this.callBack(contents, union(contents, ...args.map(({ value }) => value)));
    return callee.isFromLibrary ? [made([], true), ...results] : callUnknown(this, args);
  }

  #callFunction({ steps, scope, defaults, decorators, via }: Func, args: Passing[]): Value {
    // A function that calls itself may pass its arguments in another order, so it is followed twice.
    if (this.#calling.filter((each) => each === steps).length > 1) return [];
    if (this.#calling.length >= MAX_NESTED_CALLS) return callUnknown(this, args);
    const inner: Scope = { variables: new Map(), parent: scope, blocks: scope.blocks, owner: this };
    const own = (value: Value) => (scope.owner === this ? value : adopted(value, via ?? "", true));
    const kept = new Map([...defaults].map(([name, value]) => [name, own(value)]));
    this.#calling.push(steps);
    const result = this.#follow(steps, { scope: inner, via, args: [...args], defaults: kept });
    this.#calling.pop();
    // Every caller of a cached function gets the same object.
    return via && decorators.some((text) => text.includes("cache")) ? union(result, adopted([], via, true)) : result;
  }

  /** The value of a parameter. A positional argument is taken out of the frame's. */
  #argument(action: string, name: string, { args, defaults }: Frame): Value {
    if (action === "rest") return [made(union(...args.map(({ value }) => value)))];
    const named = args.findIndex(({ label }) => label === name);
    const at = named < 0 && action === "parameter" ? args.findIndex(({ label }) => label === "") : named;
    const spread = args.slice(0, at < 0 || named >= 0 ? undefined : at).filter(({ label }) => label === "*");
    if (at >= 0 && (named >= 0 || spread.length === 0)) return args.splice(at, 1)[0]?.value ?? [];
    const others = args.filter(({ label }) => label === "*" || (label === "" && spread.length > 0));
    return union(defaults?.get(name) ?? [], ...others.map(({ value }) => value));
  }

  #defineClass(steps: Step[], bases: Value, frame: Frame): Value {
    if (this.#calling.length >= MAX_NESTED_CALLS) return [];
    const scope: Scope = { variables: new Map(), parent: frame.scope, blocks: frame.scope.blocks, owner: this };
    const defined: Class = { is: "class", scope, bases };
    scope.variables.set("__class__", [defined]);
    this.#calling.push(steps);
    this.#follow(steps, { scope, via: frame.via, args: [], isClass: true });
    this.#calling.pop();
    return [defined];
  }

  /** The method's first argument, with only the bases of the method's class. */
  #superOf(frame: Frame): Value {
    const name = this.#calling.at(-1)?.find(([action]) => action === "parameter")?.[1] ?? "";
    const bases = this.#lookUp("__class__", frame).flatMap((each) => (each.is === "class" ? each.bases : []));
    const classes = bases.filter((each) => each.is === "class");
    return (frame.scope.variables.get(name) ?? []).filter(isObject).map((self) => ({ ...self, classes }));
  }
}

function undefinedName(name: string, { importedAll = [] }: Scope): Value {
  const builtIn = PREDEFINED.get(name) ?? (/(Error|Exception|Warning)$/.test(name) ? `builtins.${name}` : undefined);
  const paths = builtIn
    ? [builtIn]
    : (importedAll.length > 0 ? importedAll : ["unknown"]).map((each) => `${each}.${name}`);
  return paths.map((path) => ({ is: "library", path }));
}

function isUsersModule(path: string): boolean {
  return !path.includes(".") && !KNOWN_PACKAGES.has(path);
}

/** A member that is taken from the class, and not from an instance. Only a class method is given its first argument. */
function ofClass(member: Thing, owner: Class): Value {
  if (member.is !== "function") return [];
  if (!member.decorators.includes("classmethod")) return [member];
  const name = [...owner.scope.variables].find(([, value]) =>
    value.some((each) => Object(each).steps === member.steps),
  )?.[0];
  const [self] = owner.via ? adopted([made([], false, [owner])], owner.via, false) : [made([], false, [owner])];
  return self && isObject(self) && name ? [{ is: "method", of: self, name }] : [member];
}
