/** How the Python cells of a document are doing, for whoever shows that to a person. */
import type { Site } from "../cells/site.ts";
import type { Cell } from "../notebook/cell.ts";
import { CalcError, type Failure, type Outcome } from "../notebook/values.ts";
import type { Parts } from "./assemble.ts";

/**
 * `idle`: Calc has not called it, and nothing is running. `blocked`: it has no result for a cause outside its code, such as
 * another cell's failure or an error for an argument.
 */
export type State = "done" | "error" | "blocked" | "running" | "waiting" | "idle";

export function stateAfter({ failure }: Outcome): State {
  if (!failure) return "done";
  return failure.origin || failure.unavailable ? "blocked" : "error";
}

export class Status {
  constructor(
    private readonly parts: Pick<Parts, "notebook" | "preludes" | "catalog" | "explanations" | "backlog" | "waiting">,
  ) {}

  get isRunning(): boolean {
    return this.parts.backlog.isRunning;
  }

  /** The site that is running, if it can be told, and how many cells are left. */
  get progress(): { site?: Site; left: number } | undefined {
    const { notebook, catalog, backlog } = this.parts;
    const running = notebook.runner.job?.request.cell;
    if (running === undefined) return undefined;
    return { site: catalog.sites.find(({ cell }) => cell?.id === running), left: Math.max(1, backlog.length) };
  }

  get failures(): Failure[] {
    return [...this.parts.notebook.flow.cells].flatMap(({ outcome }) => outcome?.failure ?? []);
  }

  /** Whether any Python call is an array formula, or is split for the texts of its table. */
  get hasTables(): boolean {
    return this.parts.catalog.arrays.size + this.parts.catalog.split.size > 0;
  }

  /** The state of the site's node. To show a cell's to a person, use `statusesOf`. */
  stateOf(site: Site): State {
    const { notebook, waiting } = this.parts;
    const node = site.cell ?? site.group?.cell;
    if (node && notebook.runner.job?.request.cell === node.id) return "running";
    const outcome = this.outcomeOf(site);
    if (node && waiting.has(node)) return "waiting";
    if (outcome) return stateAfter(outcome);
    return this.isRunning ? "waiting" : "idle";
  }

  outcomeOf(site: Site): Outcome | undefined {
    return this.parts.explanations.outcomeOf(site);
  }

  /**
   * For a site that shares its node: the run that gave the `error` in its cell, or the messages of those that may have.
   */
  failureOfTwin(site: Site, error: number): Promise<Outcome | string[]> {
    return this.parts.explanations.forTwin(site, error);
  }

  /** The outcome of the start-up code or a module, if it has run or has a syntax error. */
  outcomeOfPrelude(name: string): Outcome | undefined {
    const cell = this.parts.preludes.get(name);
    const [message, line = 0] = cell?.source.analysis.syntaxError ?? [];
    const traceback = { frames: [{ file: `<${cell?.source.module ? name : "cell 0"}>`, line, code: "" }], hints: [] };
    if (message) return { failure: { code: CalcError.Value, message, traceback } };
    return cell?.state === "fresh" ? cell.outcome : undefined;
  }

  /** The site that the node stands for, or the first of them; or else what the start-up code or module is called. */
  ownerOf(cell: Cell): Site | string | undefined {
    const { catalog, preludes } = this.parts;
    const name = () => [...preludes].find(([, each]) => each === cell)?.[0];
    return catalog.siteOf.get(cell) ?? catalog.groupOf.get(cell)?.sites[0] ?? name();
  }

  /** The start-up code or module that is running. */
  get runningPrelude(): string | undefined {
    const { notebook, preludes } = this.parts;
    return [...preludes].find(([, cell]) => cell.id === notebook.runner.job?.request.cell)?.[0];
  }

  /** From now on cells send what they print as it comes. */
  onPrinted(listener: () => void): void {
    this.parts.notebook.runner.onPrinted = listener;
  }

  get printedSoFar(): string {
    return this.parts.notebook.runner.printed;
  }

  /** Whether other cells take its result as an object. */
  isUsedAsObject({ cell }: Site): boolean {
    return [...(cell?.dependents ?? [])].some((each) => each.used.has(cell?.resultName ?? ""));
  }
}
