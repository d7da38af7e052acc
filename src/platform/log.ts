/**
 * CalcPy's own failures, in a file that a user can send. It never has a message of an error, which may quote a cell, code
 * or a password: only the error's kind, and where in CalcPy it arose. Standard error gets the whole.
 */
import { appendFileSync, mkdirSync, renameSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { userFolder } from "./folders.ts";

/** A file that has grown past this becomes `calcpy.log.1`, in place of the one before. */
const MAX_BYTES = 1 << 20;
/** An exception of LibreOffice's has its type before its message. */
const UNO_TYPE = /^com\.sun\.star\.[\w.]+(?=:)/;

export const logPath = (): string => join(userFolder(), "calcpy.log");

/** `text` must have nothing in it that came from a document. */
export function log(text: string): void {
  const path = logPath();
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    if ((statSync(path, { throwIfNoEntry: false })?.size ?? 0) > MAX_BYTES) renameSync(path, `${path}.1`);
    appendFileSync(path, `${new Date().toISOString()} [${process.pid}] ${text}\n`, { mode: 0o600 });
  } catch {
    // A full disk is no reason for the failure that is being logged to become another.
  }
}

export function logFailure(error: unknown, during = "A task"): void {
  console.error(`${during} failed:`, error);
  log(`${during} failed: ${withoutMessage(error)}`);
}

function withoutMessage(error: unknown): string {
  if (!(error instanceof Error)) return typeof error;
  const { name, message, stack = "", code } = error as NodeJS.ErrnoException;
  const frames = stack.includes(message) ? stack.slice(stack.indexOf(message) + message.length) : "";
  const calls = frames.split("\n").filter((line) => line.startsWith("    at "));
  return [[name, code, UNO_TYPE.exec(message)?.[0]].filter(Boolean).join(" "), ...calls].join("\n");
}
