/** How a run has used a file, as the kernel reports it (`audit.py`). */
import * as v from "valibot";
import { flag, text } from "./schemas.ts";

export const fileUseSchema = v.object({
  path: text,
  reads: flag,
  writes: v.picklist(["replaces", "changes", ""]),
  /** It was opened for both reading and writing. */
  mayWrite: flag,
  relative: flag,
  before: text,
  after: text,
});

/** `before` and `after` are the file's time and size, or empty if there is no such file. */
export type FileUse = v.InferOutput<typeof fileUseSchema>;
