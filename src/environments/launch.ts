import { existsSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import type { Launch } from "../kernel/process.ts";
import { historyBytes, settings } from "../platform/settings.ts";
import { environmentFor, findPython, type Python } from "./find-python.ts";

const KEEP_FREED_MEMORY = `glibc.malloc.mmap_threshold=${2 ** 25}:glibc.malloc.trim_threshold=${2 ** 26}`;

export interface KernelOptions {
  /** The folder that holds `start_kernel.py`. */
  kernelFolder: string;
  officePython?: string;
  /** The document's folder: the working folder, and the last place that its own imports look. */
  folder?: string;
  /** A workbook's own, in place of the usual one. */
  python?: Python;
}

export async function launch({ kernelFolder, officePython, folder, python }: KernelOptions): Promise<Launch> {
  const { path, packages } = python ?? (await findPython(officePython));
  const { memoryLimit } = settings();
  // Without a display, no library can open a window.
  const { DISPLAY, WAYLAND_DISPLAY, ...env } = environmentFor(path);
  // macOS refuses the limit, which would end the kernel as it starts.
  if (memoryLimit > 0 && process.platform !== "darwin")
    env.CALCPY_MEMORY_LIMIT = String(Math.round(memoryLimit * 2 ** 20));
  env.CALCPY_HISTORY_LIMIT = historyBytes(memoryLimit);
  // glibc would give the memory of pandas' temporary columns back after each use, and take it again page by page.
  if (memoryLimit === 0) env.GLIBC_TUNABLES ??= KEEP_FREED_MEMORY;
  // See `distributions.py`.
  env.CALCPY_STARTED = String(Date.now() / 1000);
  if (packages) env.PYTHONPATH = packages;
  return {
    command: [
      path,
      ...(packages ? ["-S"] : []),
      "-X",
      "utf8",
      join(kernelFolder, "start_kernel.py"),
      ...(folder ? [folder] : []),
    ],
    env,
    cwd: [folder, homedir(), tmpdir()].find((each) => each && existsSync(each)),
  };
}
