/** What code would bind and change if it ran to its end, whichever branches it took. */
import { ATTRIBUTES, statesSetBy } from "./libraries.ts";
import type { Value } from "./things.ts";

/** The path of what `globals()` gives. */
export const NAMESPACE = "builtins.globals()";

export class Changes {
  /** Variables that it binds through a function, `exec` or `import *`. */
  readonly bound = new Set<string>();
  /** Variables whose objects it changes. True if that may be in a part, and not only in the object itself. */
  readonly changed = new Map<string, boolean>();
  /** States of libraries that it sets, such as `~random`. */
  readonly states = new Set<string>();
  /** Generators that it draws from. That matters only if they are seeded. */
  readonly drawn = new Set<string>();
  /** The modules whose code it calls, and which may be the user's own. */
  readonly modules = new Set<string>();
  /** The paths of the files that it writes, with `*` for what is computed. */
  readonly files = new Set<string>();
  bindsAnything = false;
  changesAnything = false;

  change(value: Value): void {
    for (const thing of value) {
      if (thing.is === "shared" && thing.kind !== "constant") this.changeVariable(thing.name, thing.isPart);
      else if (thing.is === "module" && thing.via) this.changeVariable(thing.via, true);
    }
  }

  changeVariable(name: string, inPart: boolean): void {
    this.changed.set(name, inPart || Boolean(this.changed.get(name)));
  }

  /** An attribute or an item of the value is set. */
  assignInto(value: Value, attribute = ""): void {
    this.change(value);
    for (const thing of value) {
      if (thing.is !== "library") continue;
      const path = thing.path === "pandas.options" ? `${thing.path}.${attribute}` : thing.path;
      const states = statesSetBy(path, []);
      if (path.startsWith(NAMESPACE)) this.bindsAnything = true;
      else if (path.startsWith("unknown.")) continue;
      else for (const state of states.length > 0 ? states : [ATTRIBUTES]) this.states.add(state);
      if (states.length === 0 && thing.via) this.bound.add(thing.via);
    }
  }
}
