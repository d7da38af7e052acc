/**
 * Which cells read and write which files, so that a cell finds in a file what the cells above have left there.
 *
 * A file that no cell reads ties no cells together: any number of them may add to one log.
 */
import { basename, dirname } from "node:path";
import type { Budget } from "./budget.ts";
import type { Cell } from "./cell.ts";
import type { Dataflow } from "./dataflow.ts";
import { type FileTarget, type FileUse, namePattern } from "./file-use.ts";
import { byPosition } from "./position.ts";
import { CalcError, failed } from "./values.ts";

/** Errors that may mean a missing file. A library may look for one whose path the cell has not given it. */
const MISSES_A_FILE = /^(FileNotFoundError|OSError|IOException)\b|no such file|does not exist/i;

interface Access extends FileUse {
  cell: Cell;
  /** Its number among all accesses, in the order in which they happened. */
  time: number;
  /** The `time` of the last write before it. */
  found?: number;
  /** When its run ended, on the wall clock. */
  ended: number;
}

interface File extends FileTarget {
  accesses: Map<Cell, Access>;
  /** Its stamp when it was last seen. */
  stamp: string;
  lastWrite?: number;
  /** How often it has been changed from outside. */
  outsideChanges: number;
}

export class Files {
  /** By `keyOf`. */
  readonly #files = new Map<string, File>();
  readonly #keys = new Map<Cell, Set<string>>();
  #time = 0;

  /** `divide` gives the calls of a shared cell their own nodes, if it can. */
  constructor(
    private readonly flow: Dataflow,
    private readonly budget: Budget,
    private readonly divide: (cell: Cell) => void,
  ) {}

  /** The files that cells have read, with their stamps. */
  get read(): Readonly<FileTarget & { stamp: string }>[] {
    return [...this.#files.values()].filter((file) => readersOf(file).length > 0);
  }

  get areRead(): boolean {
    for (const file of this.#files.values()) if (readersOf(file).length > 0) return true;
    return false;
  }

  /** By folder, the runs that may have read any of its files unseen. */
  get unseenReads(): [folder: string, runs: { cell: Cell; ended: number }[]][] {
    return [...this.#files.values()]
      .filter(({ aspect }) => aspect === "unseen")
      .map((each) => [each.path, readersOf(each)]);
  }

  /** Whether a cell is known to write the file. */
  isWritten(path: string): boolean {
    const accesses = this.#files.get(keyOf({ path, aspect: "contents" }))?.accesses.values() ?? [];
    return [...accesses].some(({ before, after }) => before !== after);
  }

  outsideChangesOf(path: string): number {
    return this.#files.get(keyOf({ path, aspect: "contents" }))?.outsideChanges ?? 0;
  }

  /**
   * Records the files that a run has used, and gives the keys to `review` once its result has been committed.
   * `addsToEarlier`: the cell's earlier uses still count, as for a shared or resumed cell.
   */
  record(cell: Cell, uses: FileUse[], addsToEarlier = cell.shared): string[] {
    const keys = [...(addsToEarlier ? [] : this.#forget(cell)), ...uses.map(keyOf)];
    for (const use of uses) {
      const { path, aspect, before, after } = use;
      const key = keyOf(use);
      const file: File = this.#files.get(key) ?? {
        path,
        aspect,
        accesses: new Map(),
        stamp: before,
        outsideChanges: 0,
      };
      this.#files.set(key, file);
      this.#keys.set(cell, (this.#keys.get(cell) ?? new Set()).add(key));
      // It has changed from outside, and this run is the first to notice.
      if (before !== file.stamp && (use.reads || (use.writes !== "replaces" && before !== after))) {
        file.outsideChanges++;
        for (const each of readersOf(file))
          if (each.cell !== cell && each.before !== before) this.flow.invalidate(each.cell);
      }
      const writes = use.writes === "database" ? "" : use.writes;
      file.accesses.set(cell, { ...use, writes, cell, time: ++this.#time, found: file.lastWrite, ended: Date.now() });
      if (writes) file.lastWrite = this.#time;
      file.stamp = after;
    }
    this.#madeOrRemoved(
      cell,
      uses.filter(({ before, after }) => !before !== !after),
    );
    cell.usesFiles = this.#keys.has(cell);
    return keys;
  }

  /** Makes the cells stale that have not found what the nearest writer above them wrote. With no keys, in all files. */
  review(keys?: string[]): void {
    for (const cell of keys ? [] : [...this.#keys.keys()]) if (!this.flow.cells.has(cell)) this.#forget(cell);
    for (const key of keys ?? [...this.#files.keys()]) {
      const file = this.#files.get(key);
      if (file?.accesses.size === 0) this.#files.delete(key);
      else if (file?.lastWrite && readersOf(file).length > 0) this.#review(file);
    }
  }

  /**
   * Makes the file's readers stale. `duringRun`: it was last modified while a cell ran, so a cell may be writing it in a
   * way that cannot be seen. If that goes on, the readers fail, or they would run for ever.
   */
  changed(target: FileTarget, stamp: string, duringRun: boolean): void {
    const file = this.#files.get(keyOf(target));
    if (!file || file.stamp === stamp) return;
    file.stamp = stamp;
    file.outsideChanges++;
    const isEndless = duringRun && !this.budget.spend("fileChange", file);
    const message = `${file.path} keeps changing while cells run, so no result from it is current`;
    for (const { cell } of readersOf(file)) {
      if (isEndless && cell.shared) this.divide(cell);
      this.flow.invalidate(cell);
      if (isEndless) cell.fatal = failed(CalcError.Value, message);
    }
  }

  areWrittenBy(cell: Cell): boolean {
    return this.#filesOf(cell).some((file) => file.accesses.get(cell)?.writes);
  }

  /** Whether a cell below has replaced what a cell above had written to the file. */
  isOverwrittenFor(cell: Cell, path: string): boolean {
    const file = this.#files.get(keyOf({ path, aspect: "contents" }));
    const writers = [...(file?.accesses.values() ?? [])].filter((each) => each.writes);
    const replacesAbove = (each: Access) =>
      each.writes === "replaces" && !each.reads && byPosition(each.cell, cell) < 0;
    const isLastBelow = (each: Access) => each.time === file?.lastWrite && byPosition(each.cell, cell) > 0;
    return writers.some(replacesAbove) && writers.some(isLastBelow);
  }

  /**
   * For a cell that gets no second try: has the cells above write the files that it read the last time again, if need be.
   * True if they have become stale for that.
   */
  restoreFor(cell: Cell): boolean {
    const { version } = cell;
    for (const file of this.#filesOf(cell)) {
      const access = file.accesses.get(cell);
      if (!access?.reads || !this.isOverwrittenFor(cell, file.path)) continue;
      access.found = file.lastWrite;
      this.#review(file, cell);
    }
    return cell.version !== version;
  }

  /** The cell keeps its result without a run, so it counts as having read its files as they are now. */
  readAgain(cell: Cell): void {
    for (const file of this.#filesOf(cell)) {
      const access = file.accesses.get(cell);
      if (access?.reads && !access.writes) Object.assign(access, { found: file.lastWrite, time: ++this.#time });
    }
  }

  #filesOf(cell: Cell): File[] {
    return [...(this.#keys.get(cell) ?? [])].flatMap((key) => this.#files.get(key) ?? []);
  }

  /** Relative paths mean other files now. A program that a library starts for itself is no reason to run again. */
  folderChanged(): void {
    for (const file of [...this.#files.values()])
      for (const { cell, relative } of readersOf(file))
        if (relative && file.aspect !== "unseen") this.flow.invalidate(cell);
    for (const cell of this.flow.cells)
      if (MISSES_A_FILE.test(cell.outcome?.failure?.message ?? "")) this.flow.invalidate(cell);
  }

  /** The cells below `writer` run again if they have asked whether one of these files is there, or listed it. */
  #madeOrRemoved(writer: Cell, uses: FileUse[]): void {
    for (const file of uses.length > 0 ? [...this.#files.values()] : []) {
      if (file.aspect !== "presence" && file.aspect !== "names") continue;
      const [folder, pattern] = [dirname(file.path), namePattern(basename(file.path))];
      const isAffected = ({ path }: FileUse) =>
        file.aspect === "presence"
          ? path === file.path
          : path === folder || (dirname(path) === folder && pattern.test(basename(path)));
      for (const { cell } of uses.some(isAffected) ? readersOf(file) : [])
        if (byPosition(writer, cell) < 0 && cell.state === "fresh") this.#runAfter(cell, writer);
    }
  }

  /** `due`: a stale cell that counts as if it had just read the file. */
  #review(file: File, due?: Cell): void {
    const accesses = [...file.accesses.values()].sort((a, b) => byPosition(a.cell, b.cell));
    let [writer, start]: [Access | undefined, number] = [undefined, -1];
    for (const [i, access] of accesses.entries()) {
      const hasMade = access.writes === "unknown" && !access.before;
      const needsEarlierWrite = (access.reads && !hasMade) || ((access.writes === "changes" || hasMade) && start >= 0);
      if (
        writer &&
        needsEarlierWrite &&
        access.found !== writer.time &&
        (due ? access.cell === due : access.cell.state === "fresh")
      ) {
        if (file.lastWrite !== writer.time && start >= 0) {
          this.#writeAgain(accesses.slice(start), i - start);
          return;
        }
        if (writer.time > access.time) this.#runAfter(access.cell, writer.cell);
      }
      if (access.writes) writer = access;
      if (access.writes === "replaces" && !access.reads) start = i;
      // It may have appended. So it runs again only if a cell below has done more than that, and undone its work.
      else if (access.writes === "unknown" && start < 0 && accesses.slice(i + 1).some(mayReplace)) start = i;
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
    const keys = [...(this.#keys.get(cell) ?? [])];
    for (const key of keys) this.#files.get(key)?.accesses.delete(cell);
    this.#keys.delete(cell);
    return keys;
  }
}

/** The kernel names a file's fingerprint in the same way. */
export function keyOf({ path, aspect }: FileTarget): string {
  return `${aspect} of ${path}`;
}

function readersOf({ accesses }: File): Access[] {
  return [...accesses.values()].filter((each) => each.reads);
}

function mayReplace({ writes, before }: Access): boolean {
  return writes === "replaces" || (writes === "unknown" && before !== "");
}
