/** Polls the files that cells have read for changes. Notifications from the system would miss network drives. */

import { stat } from "node:fs/promises";
import type { Files } from "../notebook/files.ts";
import type { Runner } from "../notebook/runner.ts";
import { logFailure } from "../platform/log.ts";
import { settings } from "../platform/settings.ts";

const EVERY_MS = 500;
/** With many files, polling takes this share of the time at most. */
const SHARE_OF_TIME = 1 / 20;

interface Change {
  /** The stamp (time and size) that the notebook had for the file when the change was found. */
  old: string;
  stamp: string;
  duringRun: boolean;
}

export class FileWatch {
  readonly #changes = new Map<string, Change>();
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
      await this.check().catch(logFailure);
      this.#timer = undefined;
      if (this.#changes.size > 0) this.found();
      if (this.files.read.length > 0) this.start(Math.max(EVERY_MS, (performance.now() - started) / SHARE_OF_TIME));
    }, delay).unref();
  }

  /** Compares the files with their stamps, and keeps the changes for `apply`. */
  async check(): Promise<void> {
    const { read } = this.files;
    if (read.length === 0 || this.isConfined || this.runner.job || !settings().watchFiles) return;
    for (const [path, old] of read) {
      // The kernel makes the same stamp, in `audit.py`.
      const status = await stat(path, { bigint: true }).catch(() => undefined);
      const stamp = status ? `${status.mtimeNs}:${status.size}` : "";
      const duringRun = Boolean(status && this.runner.wasBusyAt(Number(status.mtimeMs)));
      if (stamp !== old) this.#changes.set(path, { old, stamp, duringRun });
    }
  }

  /**
   * Makes the readers of changed files stale. Call it only while Calc waits for the engine. True if any has changed
   * while no cell ran, which is like an edit.
   */
  apply(): boolean {
    if (this.#changes.size === 0) return false;
    const known = new Map(this.files.read);
    // A run that has ended since then has seen the file for itself.
    for (const [path, { old, stamp, duringRun }] of this.runner.job ? [] : this.#changes)
      if (known.get(path) === old) this.files.changed(path, stamp, duringRun);
    const isLikeEdit = [...this.#changes.values()].some((change) => !change.duringRun);
    this.#changes.clear();
    return isLikeEdit;
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }
}
