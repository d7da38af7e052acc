/** Stamps: short texts that differ when something on disk has changed. The kernel makes the same, in `stamps.py`. */
import { createHash } from "node:crypto";
import type { BigIntStats } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { type FileTarget, namePattern } from "../notebook/file-use.ts";

/** A database keeps its latest changes in these, beside its file. Reading it may leave an empty one. */
const SIDE_FILES = ["-wal", "-journal", ".wal"];

const statusOf = (path: string) => stat(path, { bigint: true }).catch(() => undefined);

/** All that is in the folder, and in those of its folders that are neither hidden nor links. */
export async function* entriesIn(folder: string): AsyncGenerator<{ path: string; status: BigIntStats }> {
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
    const path = join(folder, entry.name);
    const status = await statusOf(path);
    if (!status || (status.isDirectory() && (entry.name[0] === "." || entry.isSymbolicLink()))) continue;
    yield { path, status };
    if (status.isDirectory()) yield* entriesIn(path);
  }
}

async function stampOfTree(folder: string): Promise<{ stamp: string; modified?: number }> {
  let [count, total, modified] = [0, 0n, 0];
  for await (const { status } of entriesIn(folder)) {
    if (status.isDirectory()) continue;
    count++;
    total += status.mtimeNs + status.size;
    modified = Math.max(modified, Number(status.mtimeMs));
  }
  return count > 0 ? { stamp: `${count}:${total}`, modified } : { stamp: "" };
}

/** The stamp of what is missing is empty. `modified` is the time of the last change, on the wall clock. */
export async function stampOf({ path, aspect }: FileTarget): Promise<{ stamp: string; modified?: number }> {
  if (aspect === "unseen") return { stamp: "" };
  if (aspect === "tree") return stampOfTree(path);
  const status = await statusOf(aspect === "names" ? dirname(path) : path);
  if (!status) return { stamp: "" };
  const modified = Number(status.mtimeMs);
  if (aspect === "presence") return { stamp: status.isDirectory() ? "folder" : "file", modified };
  if (aspect === "names") {
    const pattern = namePattern(basename(path));
    const all = await readdir(dirname(path), "buffer").catch(() => undefined);
    if (!all) return { stamp: "" };
    const names = all
      .filter((name) => pattern.test(name.toString()))
      .map((name) => Buffer.concat([name, Buffer.from("/")]));
    return {
      stamp: createHash("sha256")
        .update(Buffer.concat(names.sort(Buffer.compare)))
        .digest("hex"),
      modified,
    };
  }
  const sides = await Promise.all(SIDE_FILES.map((ending) => statusOf(path + ending)));
  const parts = [status, ...sides.flatMap((side) => (side?.size ? [side] : []))];
  return {
    stamp: parts.map((each) => `${each.mtimeNs}:${each.size}`).join(" "),
    modified: Math.max(...parts.map((each) => Number(each.mtimeMs))),
  };
}
