/** Text that is in an editor and not yet in the document, kept on disk in case the editor is lost. */
import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { userFolder } from "../platform/folders.ts";
import { writeWhole } from "../platform/store.ts";
import type { Session } from "./session.ts";

export interface Draft {
  path: string;
  read(): string | undefined;
  write(code: string): void;
  discard(): void;
}

export async function draftFor({ document, id }: Session, name: string, extension = "py"): Promise<Draft> {
  const owner = (await document.location()) || `${process.ppid} ${id}`;
  const path = join(
    userFolder(),
    "drafts",
    `${createHash("sha1").update(`${owner} ${name}`).digest("hex").slice(0, 12)}.${extension}`,
  );
  return {
    path,
    read: () => (existsSync(path) ? readFileSync(path, "utf8") : undefined),
    write: (code) => writeWhole(path, code),
    discard: () => rmSync(path, { force: true }),
  };
}
