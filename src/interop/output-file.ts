/** Writes a file whole or not at all, and says plainly why not. */
import {
  accessSync,
  chmodSync,
  chownSync,
  constants,
  lstatSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, extname, isAbsolute, join } from "node:path";

const CAUSES: Record<string, string | undefined> = {
  ENOSPC: "the disk is full",
  EDQUOT: "your disk quota is used up",
  EFBIG: "it is larger than the system allows",
  EROFS: "the disk is read-only",
  EACCES: "you have no permission to write there",
  EPERM: "you have no permission to write there, or another program has it open",
  EBUSY: "another program has it open",
  EISDIR: "it is a folder",
  ENOENT: "its folder does not exist, or takes no files",
  ENOTDIR: "its folder does not exist",
  ENAMETOOLONG: "its name is too long",
  EIO: "the disk reports a fault",
};

export function cannotWrite(what: string, error: unknown): Error {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return new Error(`${what} cannot be written: ${CAUSES[code] ?? message.replace(/\.$/, "")}.`);
}

/** For before a long calculation. */
export function checkWritable(path: string): void {
  beside(path, () => {});
}

/** An older file stays as it is unless this succeeds, and hands on its permissions. A symbolic link is followed. */
export function writeWhole(path: string, contents: string | Uint8Array): void {
  beside(path, (partial, target, old) => {
    writeFileSync(partial, contents);
    if (old) copyPermissions(old, partial);
    renameSync(partial, target);
  });
}

/**
 * For a file that LibreOffice writes, which does not say why it could not. So `store` gets a path in the temporary
 * folder, where LibreOffice makes its own copy anyway. `finish` may change what it has written.
 */
export async function writeThrough<T>(
  path: string,
  store: (temporary: string) => Promise<T>,
  finish = (written: Buffer) => written,
): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "calcpy-out-"));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  process.once("exit", remove);
  try {
    const name = `out${extname(path)}`;
    const result = await store(join(folder, name)).catch((error: NodeJS.ErrnoException) => {
      if (!error.code && !/impl_store|IOException/.test(error.message)) throw error;
      if (error.code) throw cannotWrite(`The temporary folder ${tmpdir()}`, error);
      throw cannotWrite(path, new Error(`LibreOffice could not save it. The disk of ${tmpdir()} may be full`));
    });
    // Calc puts the name of the sheet into that of a CSV file.
    const written = readdirSync(folder).find((each) => each !== name) ?? name;
    writeWhole(path, finish(readFileSync(join(folder, written))));
    return result;
  } finally {
    process.off("exit", remove);
    remove();
  }
}

/** `partial` is in a folder that only this user can enter, beside the `target` that `path` leads to. */
function beside(path: string, write: (partial: string, target: string, old?: Stats) => void): void {
  let folder: string | undefined;
  try {
    const old = statSync(path, { throwIfNoEntry: false });
    if (old && !old.isFile()) throw new Error(old.isDirectory() ? CAUSES.EISDIR : "it is no ordinary file");
    if (old) accessSync(path, constants.W_OK);
    const target = behindLinks(path);
    folder = mkdtempSync(join(dirname(target), ".calcpy-"));
    write(join(folder, "partial"), target, old);
  } catch (error) {
    throw cannotWrite(path, error);
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}

/** The file at the end need not exist yet. */
function behindLinks(path: string): string {
  const real = join(realpathSync.native(dirname(path)), basename(path));
  if (!lstatSync(real, { throwIfNoEntry: false })?.isSymbolicLink()) return real;
  const next = readlinkSync(real);
  // Not `join`, which would cancel a `..` against a folder that is itself a link.
  return behindLinks(isAbsolute(next) ? next : `${dirname(real)}/${next}`);
}

function copyPermissions({ uid, gid, mode }: Stats, path: string): void {
  // Only root may give a file away, and others only to a group that they are in.
  if (!succeeds(() => chownSync(path, uid, gid))) succeeds(() => chownSync(path, -1, gid));
  const now = statSync(path);
  // Another group gets no more than everybody had.
  const wanted = now.gid === gid ? mode & 0o777 : mode & (0o707 | ((mode & 0o007) << 3));
  // Some disks, such as a FAT stick, have one mode for all their files and refuse to set it.
  if ((now.mode & 0o777) !== wanted) chmodSync(path, wanted);
}

function succeeds(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}
