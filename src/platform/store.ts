/** Small JSON files in the user's folder. */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { userFolder } from "./folders.ts";

const VERSION = 1;

/** A file that is missing or damaged reads as empty. */
export function readStore<T extends object>(name: string): Partial<T> {
  try {
    const stored: unknown = JSON.parse(readFileSync(join(userFolder(), `${name}.json`), "utf8"));
    return typeof stored === "object" && stored ? stored : {};
  } catch {
    return {};
  }
}

/** Members that this release does not know are kept. */
export function updateStore<T extends object>(name: string, changes: Partial<T>): void {
  const contents = { version: VERSION, ...readStore(name), ...changes };
  writeWhole(join(userFolder(), `${name}.json`), `${JSON.stringify(contents, null, 2)}\n`);
}

/** A reader sees the old file or the new one, never a part. */
export function writeWhole(path: string, contents: string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const temporary = `${path}.${process.pid}.tmp`;
  writeFileSync(temporary, contents, { mode: 0o600 });
  renameSync(temporary, path);
}
