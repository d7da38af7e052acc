/** What an expression may stand for, as far as that can be told without running it. See `walk.ts`. */
import type { ObjectKind } from "../protocol.ts";
import type { Step } from "./steps.ts";

/** The object of a variable that a cell above provides, or with `isPart` something inside that object. */
export interface Shared {
  is: "shared";
  name: string;
  isPart: boolean;
  kind?: ObjectKind;
  classes: Class[];
  /** The code and texts that it is known to hold. */
  holds: Set<Thing>;
  isFromLibrary: boolean;
}

/** An object that the code makes itself. Changing it is nothing to other cells, but changing what it holds may be. */
export interface Made {
  is: "made";
  classes: Class[];
  holds: Set<Thing>;
  isFromLibrary: boolean;
}

/** `via` is the variable through which it has come from a cell above. That variable changes with what it keeps. */
interface Passed {
  via?: string;
}

export interface Func extends Passed {
  is: "function";
  steps: Step[];
  /** Where it was defined. */
  scope: Scope;
  defaults: Map<string, Value>;
  /** As they are spelt, such as `property`. */
  decorators: string[];
}

export interface Class extends Passed {
  is: "class";
  scope: Scope;
  bases: Value;
}

/** A module of the document. */
export interface Module extends Passed {
  is: "module";
  scope: Scope;
}

/** A module of a library or something in one, by its full name, such as `numpy.random.seed`. */
export interface Library extends Passed {
  is: "library";
  path: string;
}

/** An attribute, in case it is called. */
export interface Method {
  is: "method";
  of: Shared | Made | Text;
  name: string;
}

/** `*` stands for a part that is computed. */
export interface Text {
  is: "text";
  text: string;
  writesDatabase?: boolean;
}

export type Thing = Shared | Made | Func | Class | Module | Library | Method | Text;
/** Any one of these. It is empty for what does not matter, such as a number. */
export type Value = Thing[];

export interface Scope {
  variables: Map<string, Value>;
  /** None for the top level of a cell or a module. */
  parent?: Scope;
  blocks: Step[][];
  /** The walk that has made it. No other may change it. */
  owner: object;
  isModule?: boolean;
  /** The libraries that `import *` has taken names from. */
  importedAll?: string[];
  /** The code that has been put into objects of the cells above. */
  stored?: Value;
}

/** `label` is its keyword, or `*` if it may go to any parameter, or empty. */
export interface Passing {
  label: string;
  value: Value;
}

export const union = (...values: Value[]): Value => [...new Set(values.flat())];
export const isObject = (thing: Thing): thing is Shared | Made => thing.is === "shared" || thing.is === "made";

export function made(holds: Value = [], isFromLibrary = false, classes: Class[] = []): Made {
  return { is: "made", classes, holds: new Set(holds), isFromLibrary };
}

/** The things, with all that they hold at any depth. */
export function withContents(value: Value): Value {
  const found = new Set(value);
  for (const thing of found) if (isObject(thing)) for (const each of thing.holds) found.add(each);
  return [...found];
}

export function textsIn(value: Value): string[] {
  return withContents(value).flatMap((each) => (each.is === "text" ? each.text : []));
}

const parts = new WeakMap<Shared, Shared>();

export function partOf(whole: Shared): Shared {
  if (whole.isPart) return whole;
  const classes = [...whole.holds].filter((each) => each.is === "class");
  if (!parts.has(whole)) parts.set(whole, { ...whole, isPart: true, classes });
  return parts.get(whole) as Shared;
}

/** What another walk has found a variable to be, as this one may use it: with no object that it could alter. */
export function adopted(value: Value, name: string, isPart: boolean, kind?: ObjectKind): Value {
  const objects = value.filter(isObject);
  const passed = (thing: Thing): Value => {
    if (isObject(thing) || thing.is === "method") return [];
    return [thing.is === "text" ? thing : { ...thing, via: name }];
  };
  const classesOf = (things: Value) => things.filter(isObject).flatMap((each) => each.classes.flatMap(passed));
  const inside = withContents(objects.flatMap((each) => [...each.holds]));
  const methods = value.filter((each) => each.is === "method");
  const shared: Shared = {
    is: "shared",
    name,
    isPart,
    kind,
    classes: classesOf(objects) as Class[],
    holds: new Set(
      [...inside.flatMap(passed), ...classesOf([...inside, ...methods.map(({ of }) => of)])].slice(0, 200),
    ),
    isFromLibrary: objects.length > 0 && objects.every((each) => each.isFromLibrary),
  };
  const isLibrary = objects.length === 0 && value.some((each) => each.is === "module" || each.is === "library");
  return [
    ...(isLibrary ? [] : [shared]),
    ...value.flatMap(passed),
    ...methods.map((each) => ({ ...each, of: partOf(shared) })),
  ];
}

/** The members of that name in the classes, or in their nearest bases that have one. */
export function membersOf(classes: Value, name: string): Value {
  return classes.flatMap((each) => {
    if (each.is !== "class") return [];
    const found = each.scope.variables.get(name) ?? membersOf(each.bases, name);
    return found.map((member) => (member.is === "function" && each.via ? { ...member, via: each.via } : member));
  });
}
