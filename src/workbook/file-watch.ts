/** Polls the files that cells have read for changes. Notifications from the system would miss network drives. */

import { realpath, stat } from "node:fs/promises";
import { basename, dirname } from "node:path";
import type { Cell } from "../notebook/cell.ts";
import type { FileTarget } from "../notebook/file-use.ts";
import type { Files } from "../notebook/files.ts";
import type { Runner } from "../notebook/runner.ts";
import { logFailure } from "../platform/log.ts";
import { settings } from "../platform/settings.ts";
import { entriesIn, stampOf } from "./stamps.ts";

const EVERY_MS = 500;
/** With many files, polling takes this share of the time at most. */
const SHARE_OF_TIME = 1 / 20;
/** A folder with more in it counts as changed at every F9. */
const MAX_ENTRIES = 20_000;
/** A folder's time is put down to a file in it whose time is this close. */
const SAME_CHANGE_MS = 1000;

interface Change {
  /** The stamp that the notebook had for the file when the change was found. */
  old: string;
  stamp: string;
  duringRun: boolean;
}

export class FileWatch {
  readonly #changes = new Map<FileTarget, Change>();
  #timer?: NodeJS.Timeout;
  #stopped = false;

  /**
   * `isConfined`: nothing is watched, since the paths of confined code are its sandbox's, and must not tell it about the
   * user's files. `found`: there is something for `apply` to do.
   */
  constructor(
    private readonly files: Files,
    private readonly runner: Runner,
    private readonly isConfined: boolean,
    private readonly found: () => void,
  ) {}

  start(delay = EVERY_MS): void {
    if (this.#timer || this.#stopped || this.isConfined) return;
    this.#timer = setTimeout(async () => {
      const started = performance.now();
      if (settings().watchFiles) await this.check().catch(logFailure);
      this.#timer = undefined;
      if (this.#changes.size > 0) this.found();
      if (this.files.areRead) this.start(Math.max(EVERY_MS, (performance.now() - started) / SHARE_OF_TIME));
    }, delay).unref();
  }

  /** Compares the files with their stamps, and keeps the changes for `apply`. True if there are any. */
  async check(): Promise<boolean> {
    for (const file of this.isConfined || this.runner.job ? [] : this.files.read) {
      const old = file.stamp;
      const { stamp, modified } = await stampOf(file);
      const duringRun = modified !== undefined && this.runner.wasBusyAt(modified);
      if (stamp !== old) this.#changes.set(file, { old, stamp, duringRun });
    }
    return this.#changes.size > 0;
  }

  /**
   * Makes the readers of changed files stale. Call it only while Calc waits for the engine. True if any has changed
   * while no cell ran, which is like an edit.
   */
  apply(): boolean {
    if (this.#changes.size === 0) return false;
    const known = new Map<FileTarget, string>(this.files.read.map((file) => [file, file.stamp]));
    // A run that has ended since then has seen the file for itself.
    for (const [file, { old, stamp, duringRun }] of this.runner.job ? [] : this.#changes)
      if (known.get(file) === old) this.files.changed(file, stamp, duringRun);
    const isLikeEdit = [...this.#changes.values()].some((change) => !change.duringRun);
    this.#changes.clear();
    return isLikeEdit;
  }

  /**
   * For F9: the cells whose programs or libraries may have read a file unseen, in a folder that has changed since.
   * `workbook` is the path of the document itself, whose saving is no change.
   */
  async unseenChanges(workbook = ""): Promise<Cell[]> {
    const cells: Cell[] = [];
    const own = await realpath(workbook).catch(() => workbook);
    for (const [folder, runs] of this.isConfined ? [] : this.files.unseenReads) {
      const changed = await this.#lastChangeIn(folder, own);
      for (const { cell, ended } of runs) if (changed > ended) cells.push(cell);
    }
    return cells;
  }

  /** When the folder was last changed by anything but cells and LibreOffice, on the wall clock. */
  async #lastChangeIn(folder: string, workbook: string): Promise<number> {
    const top = await stat(folder).catch(() => undefined);
    if (!top) return Infinity;
    // Only a folder's own time tells that a file was removed.
    const times = new Map([[folder, top.ctimeMs]]);
    let count = 0;
    for await (const { path, status } of entriesIn(folder)) {
      if (++count > MAX_ENTRIES) return Infinity;
      const time = Number(status.ctimeMs);
      const isOwn = path === workbook || basename(path).startsWith(".~lock.") || this.files.isWritten(path);
      if (!isOwn) times.set(path, time);
      else if (Math.abs((times.get(dirname(path)) ?? 0) - time) < SAME_CHANGE_MS) times.delete(dirname(path));
    }
    return Math.max(0, ...[...times.values()].filter((time) => !this.runner.wasBusyAt(time)));
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }
}
