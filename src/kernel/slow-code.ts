/** Which code was slow when it last ran on this machine, by its hash. It decides only what runs first. */
import { createHash } from "node:crypto";
import { readStore, updateStore } from "../platform/store.ts";

/** Above the time that importing pandas adds to a first cell. */
const SLOW_SECONDS = 2;
const MAX_KEPT = 500;

let known: Set<string> | undefined;

const all = () => {
  known ??= new Set([readStore<{ hashes: string[] }>("slow-code").hashes ?? []].flat());
  return known;
};
const hashOf = (code: string) => createHash("sha256").update(code).digest("hex").slice(0, 16);

export const wasSlow = (code: string): boolean => all().size > 0 && all().has(hashOf(code));

export function noteTime(code: string, seconds: number): void {
  const isSlow = seconds > SLOW_SECONDS;
  if (isSlow === wasSlow(code)) return;
  all()[isSlow ? "add" : "delete"](hashOf(code));
  try {
    updateStore("slow-code", { hashes: [...all()].slice(-MAX_KEPT) });
  } catch {
    // It is then known until LibreOffice ends.
  }
}
