/**
 * Removing and copying. On Windows, `rmSync` and `cpSync` of some releases of Node 22 to 24 crash or do nothing if a
 * path is not ASCII, as a user's name often is not. The functions for single files are sound.
 */
import {
  copyFileSync,
  lstatSync,
  mkdirSync,
  type RmOptions,
  readdirSync,
  readlinkSync,
  rmdirSync,
  symlinkSync,
  unlinkSync,
  utimesSync,
} from "node:fs";
import { join } from "node:path";

/** Another process still has the file open, or is writing into the folder. */
const PASSING = ["EBUSY", "EMFILE", "ENFILE", "ENOTEMPTY", "EPERM"];

/** With options, it is `rmSync`. With none, it removes whatever is there. */
export function remove(path: string, options: RmOptions = { recursive: true, force: true, maxRetries: 10 }): void {
  const { recursive = false, force = false, maxRetries = 0, retryDelay = 100 } = options;
  if (!force) lstatSync(path);
  for (let attempt = 1; ; attempt++) {
    try {
      removeOnce(path, recursive);
      return;
    } catch (error) {
      if (attempt > maxRetries || !PASSING.includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, attempt * retryDelay);
    }
  }
}

function removeOnce(path: string, recursive: boolean): void {
  try {
    if (recursive && lstatSync(path).isDirectory()) {
      for (const name of readdirSync(path)) removeOnce(join(path, name), true);
      rmdirSync(path);
    } else unlinkSync(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
  }
}

/** It keeps the times of files, by which LibreOffice decides whether to set a profile up again. */
export function copyTree(source: string, target: string): void {
  const status = lstatSync(source);
  if (status.isSymbolicLink()) symlinkSync(readlinkSync(source), target);
  else if (status.isDirectory()) {
    mkdirSync(target, { recursive: true, mode: status.mode });
    for (const name of readdirSync(source)) copyTree(join(source, name), join(target, name));
  } else {
    copyFileSync(source, target);
    utimesSync(target, status.atime, status.mtime);
  }
}
