/** Files in the user's folder that hold code which is not in the workbook's own file. */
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

export const draftsFolder = (): string => join(userFolder(), "drafts");
export const shortHash = (text: string): string => createHash("sha1").update(text).digest("hex").slice(0, 12);

/** What a workbook's files are filed under: its URL or, until it has one, its number in this LibreOffice. */
export async function ownerOf({ document, id }: Session): Promise<string> {
  return (await document.location()) || `${process.ppid} ${id}`;
}

export function draftFile(owner: string, name: string, extension = "py"): Draft {
  const path = join(draftsFolder(), `${shortHash(`${owner} ${name}`)}.${extension}`);
  return {
    path,
    read: () => (existsSync(path) ? readFileSync(path, "utf8") : undefined),
    write: (code) => writeWhole(path, code),
    discard: () => rmSync(path, { force: true }),
  };
}

export async function draftFor(session: Session, name: string): Promise<Draft> {
  return draftFile(await ownerOf(session), name);
}
