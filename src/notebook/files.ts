/**
 * Which cells read and write which files, so that a cell finds in a file what the cells above have left there.
 *
 * A file that no cell reads ties no cells together: any number of them may add to one log.
 */
import type { Budget } from "./budget.ts";
import type { Cell } from "./cell.ts";
import type { Dataflow } from "./dataflow.ts";
import type { FileUse } from "./file-use.ts";
import { byPosition } from "./position.ts";
import { CalcError, failed } from "./values.ts";

/**
 * Errors that may mean a missing file. Many libraries test for a file before they open it, or open it in C, and the
 * kernel sees neither.
 */
const MISSES_A_FILE = /^(FileNotFoundError|OSError|IOException)\b|no such file|does not exist/i;

interface Access extends FileUse {
  cell: Cell;
  /** Its number among all accesses, in the order in which they happened. */
  time: number;
  /** The `time` of the last write before it. */
  found?: number;
}

interface File {
  accesses: Map<Cell, Access>;
  /** Its modification time and size, when it was last seen. */
  stamp: string;
  lastWrite?: number;
}

export class Files {
  readonly #files = new Map<string, File>();
  readonly #paths = new Map<Cell, Set<string>>();
  #time = 0;

  /** `divide` gives the calls of a shared cell their own nodes, if it can. */
  constructor(
    private readonly flow: Dataflow,
    private readonly budget: Budget,
    private readonly divide: (cell: Cell) => void,
  ) {}

  /** The files that cells have read, with their stamps. */
  get read(): [path: string, stamp: string][] {
    return [...this.#files].flatMap(([path, file]) => (readersOf(file).length > 0 ? [[path, file.stamp]] : []));
  }

  /**
   * Records the files that a run has used, and gives the paths to `review` once its result has been committed.
   * `addsToEarlier`: the cell's earlier uses still count, as for a shared or resumed cell.
   */
  record(cell: Cell, uses: FileUse[], addsToEarlier = cell.shared): string[] {
    const paths = [...(addsToEarlier ? [] : this.#forget(cell)), ...uses.map(({ path }) => path)];
    for (const use of uses) {
      const file: File = this.#files.get(use.path) ?? { accesses: new Map(), stamp: use.before };
      this.#files.set(use.path, file);
      this.#paths.set(cell, (this.#paths.get(cell) ?? new Set()).add(use.path));
      const others = readersOf(file).filter((each) => each.cell !== cell);
      // It has changed from outside, and this run is the first to notice.
      if (use.reads && use.before !== file.stamp && !isOpenForWriting(file))
        for (const each of others) if (each.before !== use.before) this.flow.invalidate(each.cell);
      file.accesses.set(cell, { ...use, cell, time: ++this.#time, found: file.lastWrite });
      if (use.writes) file.lastWrite = this.#time;
      file.stamp = use.writes ? use.after : use.before;
    }
    cell.usesFiles = this.#paths.has(cell);
    return paths;
  }

  /** Makes the cells stale that have not found what the nearest writer above them wrote. With no paths, in all files. */
  review(paths?: string[]): void {
    for (const cell of paths ? [] : [...this.#paths.keys()]) if (!this.flow.cells.has(cell)) this.#forget(cell);
    for (const path of paths ?? [...this.#files.keys()]) {
      const file = this.#files.get(path);
      if (file?.accesses.size === 0) this.#files.delete(path);
      else if (file?.lastWrite && readersOf(file).length > 0) this.#review(file);
    }
  }

  /**
   * Makes the file's readers stale. `duringRun`: it was last modified while a cell ran, so a cell may be writing it in a
   * way that cannot be seen. If that goes on, the readers fail, or they would run for ever.
   */
  changed(path: string, stamp: string, duringRun: boolean): void {
    const file = this.#files.get(path);
    if (!file || file.stamp === stamp) return;
    file.stamp = stamp;
    if (duringRun && isOpenForWriting(file)) return;
    const isEndless = duringRun && !this.budget.spend("fileChange", file);
    const message = `${path} keeps changing while cells run, so no result from it is current`;
    for (const { cell } of readersOf(file)) {
      if (isEndless && cell.shared) this.divide(cell);
      this.flow.invalidate(cell);
      if (isEndless) cell.fatal = failed(CalcError.Value, message);
    }
  }

  /** Relative paths mean other files now. */
  folderChanged(): void {
    for (const file of [...this.#files.values()])
      for (const { cell, relative } of readersOf(file)) if (relative) this.flow.invalidate(cell);
    for (const cell of this.flow.cells)
      if (MISSES_A_FILE.test(cell.outcome?.failure?.message ?? "")) this.flow.invalidate(cell);
  }

  #review(file: File): void {
    const accesses = [...file.accesses.values()].sort((a, b) => byPosition(a.cell, b.cell));
    let [writer, start]: [Access | undefined, number] = [undefined, -1];
    for (const [i, access] of accesses.entries()) {
      const needsEarlierWrite = access.reads || (access.writes === "changes" && start >= 0);
      if (writer && needsEarlierWrite && access.found !== writer.time && access.cell.state === "fresh") {
        if (file.lastWrite !== writer.time && start >= 0) {
          this.#writeAgain(accesses.slice(start), i - start);
          return;
        }
        if (writer.time > access.time) this.#runAfter(access.cell, writer.cell);
      }
      if (access.writes) writer = access;
      if (access.writes === "replaces" && !access.reads) start = i;
    }
  }

  /**
   * A later write has replaced what a reader needs. So the cells from the file's last replacement on run again, in
   * order, at least up to the access with the index `needed`.
   */
  #writeAgain(accesses: Access[], needed: number): void {
    const next = accesses.findIndex((each, i) => i > needed && each.writes === "replaces");
    for (const [i, { cell }] of accesses.entries()) {
      const before = accesses[i - 1]?.cell;
      if (before && !before.shared) cell.extraUpstream.add(before);
      if (next >= 0 && i >= next) continue;
      if (cell.shared) this.divide(cell);
      else this.flow.invalidate(cell, `the file ${accesses[0]?.path}`);
    }
  }

  #runAfter(cell: Cell, writer: Cell): void {
    if (!writer.shared && !cell.shared) cell.extraUpstream.add(writer);
    this.flow.invalidate(cell);
  }

  #forget(cell: Cell): string[] {
    const paths = [...(this.#paths.get(cell) ?? [])];
    for (const path of paths) this.#files.get(path)?.accesses.delete(cell);
    this.#paths.delete(cell);
    return paths;
  }
}

function readersOf({ accesses }: File): Access[] {
  return [...accesses.values()].filter((each) => each.reads);
}

/** Whether a cell may be holding the file open, as with a database. Other cells can then write it unseen. */
function isOpenForWriting({ accesses }: File): boolean {
  return [...accesses.values()].some((each) => each.mayWrite);
}
