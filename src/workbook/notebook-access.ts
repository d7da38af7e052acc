/** What a script may take from the notebook. It sees it as a cell after the last would, and only through copies. */
import { Cell, NO_ANALYSIS } from "../notebook/cell.ts";
import { inputOf } from "../notebook/late-inputs.ts";
import { END } from "../notebook/position.ts";
import type { Answer, SheetQuestion } from "../notebook/protocol.ts";
import { CalcError, CellError } from "../notebook/values.ts";
import type { Spot } from "../sheet/area.ts";
import type { Parts } from "./assemble.ts";

/** Thrown when cells have to run before a script can be answered. */
export class NotYet extends Error {}

export class NotebookAccess {
  constructor(private readonly parts: Pick<Parts, "notebook" | "catalog" | "backlog" | "requests" | "contents">) {}

  get hasCells(): boolean {
    return this.parts.catalog.sites.length > 0;
  }

  get isCalculating(): boolean {
    return this.parts.backlog.isBusy;
  }

  /** The names that cells have set or changed. */
  get variables(): string[] {
    return this.#names().filter((name) => !this.#isFromStartUp(name));
  }

  /** Answers a script's question as if the cell at `spot` had asked it. No dependency is recorded. */
  async answer(spot: Spot, question: SheetQuestion): Promise<Answer> {
    const { requests, contents } = this.parts;
    const source = { code: "", analysis: NO_ANALYSIS, asObject: false, argumentCount: 0 };
    contents.recent.forget();
    const { cells, ...answer } = await requests.answer(new Cell({ ...spot, index: 0 }, source), question);
    if ("abandon" in answer) throw new NotYet();
    return "object" in answer ? this.copy(answer.object, "", "The cell's object") : answer;
  }

  /** A copy of a variable. `known` is the stamp of a copy that the script has: if that is current, no other is sent. */
  async copy(name: string, known: string, what = `The variable ${name}`): Promise<Answer> {
    const { flow, runner } = this.parts.notebook;
    const provider = flow.provider(name, { position: END });
    if (!provider) return { stamp: "" };
    const exported = provider.exports.get(name);
    const stamp = `${provider.id},${provider.version},${exported?.handle}`;
    if (stamp === known) return { stamp };
    if (exported?.isLost) flow.invalidate(provider, name);
    if (provider.state !== "fresh" && provider.position.sheet < 0) return { stamp: "" };
    if (provider.state !== "fresh" || runner.job) throw new NotYet();
    const cause = provider.outcome?.failure?.message;
    if (!exported?.handle && !cause) return { stamp: "" };
    if (!exported?.handle)
      throw new CellError(CalcError.Value, `${what} has no value, because its cell failed: ${cause}`);
    const startUpNames = this.#names().filter((each) => flow.exporters(each)[0]?.position.sheet === -1);
    const reply = await runner.copy({ copy: true, variable: name, inputs: inputOf(name, provider), startUpNames });
    for (const state of reply?.lost ?? []) flow.markLost(state);
    if (reply?.copy) return { stamp, copy: reply.copy };
    if (!reply || reply.incomplete) throw new NotYet();
    const { problem } = JSON.parse(reply.texts?.[0] ?? "{}");
    throw new CellError(CalcError.Value, `${what} cannot be copied for a script: ${problem}`);
  }

  #names(): string[] {
    return this.parts.notebook.flow.visibleNames({ position: END }).filter((name) => !name.includes(":"));
  }

  #isFromStartUp(name: string): boolean {
    return this.parts.notebook.flow.provider(name, { position: END })?.position.sheet === -1;
  }
}
