/** Makes the judge's edits in CalcPy's notebook. No other file of the judge touches the product. */
import { FileWatch } from "../../src/workbook/file-watch.ts";
import { BareNotebook } from "../support/bare-notebook.ts";
import { seeded } from "../support/random.ts";
import { type Cell, codeOf, type Edit } from "./notebook.ts";
import type { Result } from "./verdict.ts";

const MAX_POLLS = 8;
const HANG_MS = 60_000;

export class Product {
  readonly #book = new BareNotebook();
  readonly #watch = new FileWatch(this.#book.notebook.files, this.#book.notebook.runner, false, () => {});
  /** The cells below that of the imports. */
  #cells: Cell[] = [];

  constructor(
    folder: string,
    private readonly port: string,
    private readonly seed: number,
  ) {
    this.#book.folder = folder;
  }

  async start(imports: string, cells: Cell[]) {
    await this.#book.splice(0, 0, imports, ...cells.map((cell) => this.#source(cell)));
    this.#cells = cells;
  }

  /** `cells`: the notebook after the edit. */
  async apply({ kind, remove, add, update }: Edit, cells: Cell[]) {
    const rowIn = (list: Cell[], id?: number) => list.findIndex((cell) => cell.id === id) + 1;
    const [from, to] = [rowIn(this.#cells, remove ?? update?.id), rowIn(cells, add?.id ?? update?.id)];
    this.#cells = cells;
    if (kind === "restart") this.#book.notebook.runner.restart();
    else if (update?.rank !== undefined) this.#book.move(from, to);
    else if (update?.data !== undefined) this.#book.setData(to, update.data);
    else if (from || to)
      await this.#book.splice(from || to, from ? 1 : 0, ...(to ? [this.#source(cells[to - 1])] : []));
  }

  async results(): Promise<Result[]> {
    let timer: NodeJS.Timeout;
    const hang = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error("The notebook hangs")), HANG_MS);
    });
    return Promise.race([this.#settle(), hang]).finally(() => clearTimeout(timer));
  }

  /** Polls the files and brings the stale cells up to date, until a poll finds nothing. */
  async #settle(): Promise<Result[]> {
    // The order depends on the notebook and not on the edits so far, so that shrinking those leaves it as it is.
    const { pick } = seeded(this.#cells.reduce((sum, { id, data = 0 }, at) => sum + (id + data) * (at + 1), this.seed));
    await this.#poll();
    for (let polls = 0; polls < MAX_POLLS; polls++) {
      await this.#book.results(pick);
      await this.#poll();
      if (this.#book.cells.every((cell) => cell.state === "fresh"))
        return this.#book.cells
          .slice(1)
          .map(({ outcome }) => (outcome?.failure ? { error: outcome.failure.message } : { value: outcome?.value }));
    }
    throw new Error("The files never stop changing");
  }

  close() {
    this.#watch.stop();
    this.#book.close();
  }

  async #poll() {
    await this.#watch.check();
    this.#watch.apply();
  }

  #source(cell: Cell) {
    return { code: codeOf(cell, { port: this.port }), data: cell.data };
  }
}
