/**
 * Questions about the notebook's objects and about code. None runs a cell, or changes what one would give. Ask while
 * holding Calc's main thread, and await the answer only after letting it go.
 */
import type { Site } from "../cells/site.ts";
import type { Cell } from "../notebook/cell.ts";
import { inputOf } from "../notebook/late-inputs.ts";
import { parseAnswer } from "../notebook/looks.ts";
import type { Notebook } from "../notebook/notebook.ts";
import { byPosition, END, type Position } from "../notebook/position.ts";
import type { CodeQuestion, Input, Kernel, StartKernel, View } from "../notebook/protocol.ts";
import type { Spot } from "../sheet/area.ts";

const HELP_MS = 30_000;

export interface Variable {
  name: string;
  definer: Cell;
  readers: Cell[];
}

/** Just after the cell, so that its own variables count once it has run. With no spot, after the start-up code. */
const after = (spot: Spot | undefined): Position => ({
  ...(spot ?? { sheet: -1, row: 1, column: 0 }),
  index: Infinity,
});

export class Inspector {
  #helper?: Kernel;
  #asking: Promise<unknown> = Promise.resolve();
  #questions = 0;

  constructor(
    private readonly notebook: Notebook,
    private readonly startKernel: StartKernel,
  ) {}

  /** The names that may follow `path` in code at `spot`, or in the start-up code. With `keys`, its keys or columns. */
  async completions(spot: Spot | undefined, path: string[], keys: boolean): Promise<string[]> {
    const variables = path.length === 0 ? this.#names(after(spot)) : [];
    this.notebook.runner.warmUp();
    const found = await this.viewPath(spot, path, keys ? "keys" : "attributes");
    return [...variables, ...(Array.isArray(found) ? found.map(String) : [])];
  }

  /** As the last cell leaves them. */
  get variables(): Variable[] {
    const { flow } = this.notebook;
    const readers = new Map<string, Cell[]>(this.#names(END).map((name) => [name, []]));
    for (const cell of flow.cells) for (const [name, from] of cell.used) if (from) readers.get(name)?.push(cell);
    return [...readers].map(([name, cells]) => {
      const exporters = flow.exporters(name);
      const definer = exporters.findLast((cell) => cell.source.analysis.binds.includes(name)) ?? exporters[0];
      return { name, definer: definer as Cell, readers: cells.sort(byPosition) };
    });
  }

  /** These give what the kernel says, unchecked, or nothing while it is busy. */
  viewVariables(names: string[], view: Omit<View, "inputs">): Promise<unknown> {
    return this.notebook.runner.look({ ...view, inputs: this.#inputs(names, END) });
  }

  viewVariable(variable: string, view: Omit<View, "inputs">): Promise<unknown> {
    return this.viewVariables(this.#names(END), { ...view, variable });
  }

  /** `path` leads from a name to an object, in code at `spot`. */
  viewPath(spot: Spot | undefined, path: string[], view: "attributes" | "keys" | "signature"): Promise<unknown> {
    const inputs = path.length > 0 ? this.#inputs(this.#names(after(spot)), after(spot)) : [];
    return this.notebook.runner.look({ view, path, variable: path[0], inputs });
  }

  /** The site's result, even if a later cell has changed that object. */
  async viewResult(site: Site, view: Omit<View, "inputs">): Promise<unknown> {
    const cell = site.cell ?? site.group?.cell;
    if (cell?.state !== "fresh") return undefined;
    return this.notebook.runner.look({ ...view, inputs: variablesAround(cell), cell: cell.id });
  }

  /** Of the cell's last result, even if it is out of date. */
  preview(cell: Cell): Promise<unknown> {
    return this.notebook.runner.look({ view: "preview", inputs: variablesAround(cell), cell: cell.id });
  }

  /** Code that stands in for the variables, for a tool that only reads. */
  async declarations(spot: Spot | undefined, used: string[]): Promise<string> {
    const names = this.#names(after(spot)).filter((name) => used.includes(name));
    const answer = await this.notebook.runner.look({ view: "declarations", inputs: this.#inputs(names, after(spot)) });
    const found = answer as Record<string, Record<string, unknown>> | undefined;
    const declared = names.map((name) => (found ? (found[name] ?? {}) : { needs: name }));
    const sources = declared.map(({ needs }) => this.notebook.flow.provider(String(needs), { position: after(spot) }));
    return [...new Set(sources)]
      .map((cell) => cell?.source.code ?? "")
      .concat(declared.map(({ code }) => String(code ?? "")))
      .join("\n");
  }

  /** Jedi can take seconds, so it has a kernel of its own. Of the questions that wait for it, only the latest counts. */
  askAboutCode(question: CodeQuestion): Promise<unknown> {
    const number = ++this.#questions;
    const ask = async () => {
      if (number !== this.#questions) return undefined;
      this.#helper ??= this.startKernel(() => {});
      this.#helper.send(question);
      const reply = await this.#helper.receive(HELP_MS);
      if (reply && "texts" in reply) return parseAnswer(reply.texts);
      return this.close();
    };
    this.#asking = this.#asking.then(ask, ask);
    return this.#asking;
  }

  close(): void {
    this.#helper?.kill("it was no longer needed");
    this.#helper = undefined;
  }

  #names(position: Position): string[] {
    return this.notebook.flow.visibleNames({ position }).filter((name) => !name.includes(":"));
  }

  #inputs(names: string[], position: Position): Input[] {
    return names.flatMap((name) => {
      const provider = this.notebook.flow.provider(name, { position });
      return provider?.state === "fresh" && !provider.exports.get(name)?.isLost ? inputOf(name, provider) : [];
    });
  }
}

/** Those that it has read or set, as it left them. */
function variablesAround(cell: Cell): Input[] {
  const names = [...new Set([...cell.used.keys(), ...cell.exports.keys()])].filter((name) => name[0] !== "~");
  return names.flatMap((name) => inputOf(name, cell.exports.has(name) ? cell : cell.used.get(name)));
}
