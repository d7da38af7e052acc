/** A notebook with a real kernel and no office. */
import { resolve } from "node:path";
import { launch } from "../../src/environments/launch.ts";
import { KernelProcess } from "../../src/kernel/process.ts";
import { Budget } from "../../src/notebook/budget.ts";
import { Cell } from "../../src/notebook/cell.ts";
import { Notebook } from "../../src/notebook/notebook.ts";
import { ENDLESS } from "../../src/notebook/runner.ts";

process.env.CALCPY_HOME ??= resolve("build/test-home");

export class BareNotebook {
  cells: Cell[] = [];
  folder?: string;
  /** The cells that ran in the last `results`. */
  ran: Cell[] = [];
  /** The cells in the ranges that a cell reads. */
  precedentsOf = (_cell: Cell): Cell[] => [];
  budget = new Budget();
  notebook = new Notebook(
    {
      startKernel: (wake, told) =>
        new KernelProcess(launch({ kernelFolder: resolve("src/kernel"), folder: this.folder }), wake, told),
      wake() {},
      timeLimit: () => 0,
      label: (cell) => `cell ${cell.position.row}`,
      dependsOnSheet: (cell) => Boolean(cell.args?.length),
      check: async () => {},
      precedents: async (cell) => ({ cells: this.precedentsOf(cell), objects: [] }),
      prepare: async (cell) => this.ran.push(cell) > 0,
      answer: async () => ({ error: 524, message: "there is no sheet" }),
      stale() {},
      divide() {},
      isRead: () => false,
      fileRead() {},
    },
    this.budget,
  );

  async splice(at, count, ...added: (string | { code: string; data?: number })[]) {
    const wanted = added.map((each) => (typeof each === "string" ? { code: each } : each));
    const analyses = await this.notebook.runner.analyse(wanted.map(({ code }) => code));
    const cells = wanted.map(({ code, data }, i) => {
      const args = data === undefined ? [] : [data];
      const source = { code, analysis: analyses[i], asObject: false, argumentCount: args.length };
      return Object.assign(new Cell({ sheet: 0, row: 0, column: 0, index: 0 }, source), { args });
    });
    const removed = this.cells.splice(at, count, ...cells);
    this.#renumber(cells, removed);
    return this;
  }

  move(from, to) {
    this.cells.splice(to, 0, ...this.cells.splice(from, 1));
    this.#renumber([], []);
  }

  setData(at, data) {
    this.cells[at].args = [data];
    this.notebook.flow.invalidate(this.cells[at]);
  }

  /** Brings the stale cells up to date in the order that `pick` gives, as Calc might in any. */
  async results(pick = (cells) => cells[0]) {
    this.ran = [];
    this.budget.renew();
    /** They write to the outside world, or need a cell that does, and so wait until no other can run. */
    const blocked = new Set();
    for (let steps = 0; ; steps++) {
      const stale = this.cells.filter((cell) => cell.state !== "fresh");
      if (stale.length === 0) break;
      if (steps > (50 + this.cells.length) * this.cells.length) throw new Error("The notebook does not come to rest");
      this.notebook.checked.clear();
      const free = stale.filter((cell) => !blocked.has(cell));
      const cell = free.length > 0 ? pick(free) : undefined;
      if (cell ? await this.notebook.bring(cell, ENDLESS) : await this.notebook.takeTurn(ENDLESS)) blocked.clear();
      else if (cell) blocked.add(cell);
    }
    return this.cells.map(({ outcome }) => (outcome?.failure ? "error" : outcome?.value));
  }

  get ranRows() {
    return this.ran.map((cell) => cell.position.row);
  }

  close() {
    this.notebook.runner.restart();
  }

  #renumber(added, removed) {
    for (const [row, cell] of this.cells.entries()) cell.position = { sheet: 0, row, column: 0, index: 0 };
    this.notebook.flow.update(added, removed, true);
  }
}
