/** Turns the arguments of a call into those of a run: the cells of each PY.REF are read. */
import { type Invocation, isArea } from "../../cells/arguments.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Group, Site } from "../../cells/site.ts";
import type { Argument } from "../../notebook/protocol.ts";
import { CalcError, CellError } from "../../notebook/values.ts";
import { count, LIMITS } from "../../sheet/limits.ts";
import type { Audit } from "../changes/audit.ts";
import type { Cycles } from "../settling/cycles.ts";
import type { Schedule } from "../settling/schedule.ts";
import type { RangeContents } from "./contents.ts";
import type { TextWarnings } from "./text-warnings.ts";

const isTooLarge = (arg: Invocation["args"][number]) =>
  Array.isArray(arg) && arg.length * (arg[0]?.length ?? 0) > LIMITS.cellsIn;

interface Parts {
  inventory: Inventory;
  scheduler: Schedule;
  contents: RangeContents;
  audit: Audit;
  cycles: Cycles;
  textWarnings: TextWarnings;
}

export class CallArguments {
  constructor(private readonly parts: Parts) {}

  /** The arguments as Calc passed them. Undefined if they need `read`: one is a PY.REF, or is too large. */
  plain({ args }: Invocation, group: Group): Argument[] | undefined {
    for (const [index, arg] of args.entries())
      if (Array.isArray(arg)) this.parts.textWarnings.passed(group, index, arg);
    return args.some((arg) => isArea(arg) || isTooLarge(arg)) ? undefined : (args as Argument[]);
  }

  /** The arguments with the contents of each PY.REF. Throws a `CellError` for one that is too large or circular. */
  async read({ args }: Invocation, group: Group, site: Site | undefined): Promise<Argument[]> {
    const { inventory, scheduler, contents, audit } = this.parts;
    const read: Argument[] = [];
    for (const arg of args) {
      if (isTooLarge(arg))
        throw new CellError(
          CalcError.Value,
          `An argument has more than ${count(LIMITS.cellsIn)} cells, which is the limit`,
        );
      if (!isArea(arg)) read.push(arg);
      else {
        inventory.watchClosely();
        if (!scheduler.isSettling) await inventory.syncSheets();
        const found = await contents.nested(arg, () => contents.of({ area: arg }));
        if ("grid" in found) await this.parts.cycles.refuseThrough(site ?? group, arg, found.grid);
        audit.rangeArguments.referred(group, arg, "grid" in found ? found.grid : undefined);
        if ("grid" in found) this.parts.textWarnings.referred(group, read.length, arg, found.grid);
        const located = await contents.withErrors(found, arg);
        group.hasReadErrors ||= "errors" in located;
        read.push({ ...located, place: contents.place(arg) });
      }
    }
    return read;
  }
}
