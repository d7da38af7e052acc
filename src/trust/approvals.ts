/** The files that this user saved while they were trusted, or approved, known by their exact content. */
import { createHash, randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { readStore, updateStore } from "../platform/store.ts";

const MAX_FILES = 5000;
const MAX_COPIES = 500;
/** A file system's clock may be coarser than ours. */
const CLOCK_SLACK_MS = 20;

export interface Approval {
  path: string;
  date: string;
  how: "saved" | "approved";
  /** It was made from a file that the user never approved. Its code runs, but new code that was not typed brings a question. */
  isGuarded?: boolean;
}

interface Store {
  /** By the SHA-256 of the file. */
  files: Record<string, Approval>;
  /** When each copy was written, by the token that it carries. */
  copies: Record<string, [from: number, to: number, isGuarded?: boolean]>;
}

const read = (): Store => ({ files: {}, copies: {}, ...readStore<Store>("approvals") });
const newest = <T>(entries: Record<string, T>, count: number) =>
  Object.fromEntries(Object.entries(entries).slice(-count));

export function hashFile(path: string): string | undefined {
  try {
    const file = openSync(path, "r");
    const [hash, buffer] = [createHash("sha256"), Buffer.alloc(1 << 20)];
    try {
      for (let size = readSync(file, buffer); size > 0; size = readSync(file, buffer))
        hash.update(buffer.subarray(0, size));
    } finally {
      closeSync(file);
    }
    return hash.digest("hex");
  } catch {
    return undefined;
  }
}

export function approvalOf(hash: string): Approval | undefined {
  return read().files[hash];
}

export function approve(hash: string, approval: Omit<Approval, "date">): void {
  const files = { ...read().files, [hash]: { ...approval, date: new Date().toISOString() } };
  updateStore<Store>("approvals", { files: newest(files, MAX_FILES) });
}

/** The latest for each path, newest first. */
export function approvals(): Approval[] {
  const byDate = Object.values(read().files).sort((a, b) => a.date.localeCompare(b.date));
  return [...new Map(byDate.map((each) => [each.path, each])).values()].sort((a, b) => b.date.localeCompare(a.date));
}

/** Withdraws every version of the file. */
export function withdraw(path: string): void {
  updateStore<Store>("approvals", {
    files: Object.fromEntries(Object.entries(read().files).filter(([, each]) => each.path !== path)),
  });
}

/**
 * Calc does not say where Save a Copy writes. So the copy carries a token, and a file is taken for that copy if it
 * has the token and its change time, which no program can set, lies within the saving.
 */
export function beginCopy(isGuarded: boolean): { token: string; done(): void } {
  const [token, from] = [randomUUID(), Date.now()];
  const done = () =>
    updateStore<Store>("approvals", {
      copies: newest({ ...read().copies, [token]: [from, Date.now(), isGuarded] }, MAX_COPIES),
    });
  return { token, done };
}

/** Once: the copy is then approved by its content like any other file, and can be withdrawn. */
export function claimCopy(token: string, path: string, hash: string): void {
  const { [token]: written, ...copies } = read().copies;
  const changed = statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? 0;
  if (!Array.isArray(written) || changed < written[0] - CLOCK_SLACK_MS || changed > written[1] + 1) return;
  updateStore<Store>("approvals", { copies });
  approve(hash, { path, how: "saved", isGuarded: written[2] });
}
