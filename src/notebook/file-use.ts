/** How a run has used a file, as the kernel reports it (`audit.py`). */
import * as v from "valibot";
import { flag, text } from "./schemas.ts";

export const fileUseSchema = v.object({
  path: text,
  /**
   * What matters of it. For `names`, the path is a folder and a pattern: which of the folder's names fit that. `tree`
   * is every file in a folder. `unseen`: a program or a library may have read any file in the folder. That has no stamp,
   * and is checked only at F9.
   */
  aspect: v.picklist(["contents", "presence", "names", "tree", "unseen"]),
  reads: flag,
  /**
   * `changes` keeps what was there, as appending does. `unknown`: a library or a program was given the path, and the
   * file has changed. `database`: through a connection, so that the file's stamp does not order the cells.
   */
  writes: v.picklist(["replaces", "changes", "unknown", "database", ""]),
  relative: flag,
  before: text,
  after: text,
});

/** `before` and `after` are stamps (see `stamps.py`), which are empty if there is no such file. */
export type FileUse = v.InferOutput<typeof fileUseSchema>;
export type FileTarget = Pick<FileUse, "path" | "aspect">;

/** Tests a name against a pattern with `*` and `?`, as `matching` does in `stamps.py`. */
export function namePattern(pattern: string): RegExp {
  const escaped = pattern.replace(/[\\^$.+()[\]{}|]/g, "\\$&");
  return new RegExp(`^${escaped.replace(/\*+/g, ".*").replaceAll("?", ".")}$`, "isu");
}
