/** Builds the requests for runs. Each also carries the changes that the kernel has not been told of yet. */
import type { Cell } from "./cell.ts";
import type { Dataflow } from "./dataflow.ts";
import { inputOf, type Offer } from "./late-inputs.ts";
import type { LastWrite } from "./outside/last-write.ts";
import type { Argument, BatchRun, CellRun, CompareRun, Foreseen, Input, ModuleRun, ResumedRun } from "./protocol.ts";
import { inputsForResuming } from "./resuming.ts";

export class RunRequests {
  /** The cells that have become stale or been removed since the last request. The kernel can free their objects. */
  readonly #dropped = new Set<Cell>();
  #modules: Record<string, string> = {};
  #modulesSent = true;
  #folder?: string;

  /** `hasWritten`: the cell may get the result of its last write back, so the kernel has to keep its objects. */
  constructor(
    private readonly flow: Dataflow,
    private readonly hasWritten: (cell: Cell) => boolean,
  ) {}

  drop(cell: Cell): void {
    this.#dropped.add(cell);
  }

  /** The next request carries the document's modules. With no argument, the same ones again, for a new kernel. */
  sendModules(modules = this.#modules): void {
    this.#modules = modules;
    this.#modulesSent = false;
  }

  sendFolder(folder: string): void {
    this.#folder = folder;
  }

  running(cell: Cell, args: Argument[], offer: Offer): CellRun | ModuleRun {
    const [request, { module }] = [this.#next(cell, args, offer), cell.source];
    if (this.hasWritten(cell)) request.replaces = true;
    return module ? { ...request, run: "module", module } : request;
  }

  comparing(cell: Cell, last: LastWrite, offer: Offer): CompareRun {
    const { keep, keepResult, ...request } = this.#next(cell, cell.args ?? [], offer);
    const files = last.files.map(({ path, aspect }) => ({ path, aspect }));
    return { ...request, run: "compare", names: last.states, files, tables: last.tables };
  }

  resuming(cell: Cell, offer: Offer): ResumedRun {
    const request = this.#next(cell, cell.args ?? [], offer);
    return { ...request, run: "resume", inputs: inputsForResuming(cell, request.inputs ?? []) };
  }

  batch(cell: Cell, each: Foreseen[][]): BatchRun {
    // Only the number of `args` matters here. The real arguments are in `each`.
    const args = (each[0] ?? []).map(() => null);
    return { ...this.#next(cell, args, new Map()), run: "batch", each };
  }

  #next(cell: Cell, args: Argument[], offer: Offer): CellRun {
    const { code, asObject, analysis, keepsResult } = cell.source;
    const request: CellRun = { run: "cell", cell: cell.id, code, args };
    if (asObject) request.asObject = true;
    if (analysis.binds.length > 0) request.binds = analysis.binds;
    if (!cell.shared) request.keep = true;
    if (analysis.opaque || analysis.starImport) request.bindsUnseen = true;
    if (keepsResult) request.keepResult = true;
    if (cell.upstream.size + offer.size > 0) {
      const offered = [...offer].flatMap(([name, { provider }]) => inputOf(name, provider));
      const inputs = [...cell.used].flatMap(([name, provider]) => inputOf(name, provider));
      request.inputs = [...inputs, ...offered];
      if (analysis.assignsInto.length > 0) request.assignsInto = analysis.assignsInto;
      request.args = args.map((arg) => (isObject(arg) ? { ...arg, ...stateOf(inputs, arg.object) } : arg));
    }
    const unready = [...this.flow.ambientNames].filter((name) => {
      const provider = this.flow.provider(name, cell);
      return provider && !((offer.has(name) || cell.used.has(name)) && provider.exports.get(name)?.handle);
    });
    if (unready.length > 0) request.unready = unready;
    if (this.#dropped.size > 0) {
      const dropped = [...this.#dropped];
      request.gone = dropped.filter((each) => !this.flow.cells.has(each)).map((each) => each.id);
      request.drop = dropped.filter((each) => !each.shared && !this.hasWritten(each)).map((each) => each.id);
    }
    if (!this.#modulesSent) request.modules = this.#modules;
    if (this.#folder) request.folder = this.#folder;
    this.#folder = undefined;
    this.#dropped.clear();
    this.#modulesSent = true;
    return request;
  }
}

export function stateOf(inputs: Input[], name: string): { handle?: number; cell?: number } {
  const [, handle, cell] = inputs.find(([each]) => each === name) ?? [];
  return { handle, cell };
}

export function isObject(arg: Argument): arg is Extract<Argument, { object: string }> {
  return typeof arg === "object" && arg !== null && "object" in arg;
}
