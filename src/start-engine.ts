/** Runs the engine's bundle, with the code that V8 compiled for it last time. That shortens the wait for a first cell. */
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

/** By then the first cell has run, so the functions that it needs are compiled too. */
const KEEP_AFTER_MS = 200;

const bundle = join(__dirname, "bundle.cjs");
const cache = join(__dirname, `bundle-${process.version}-${process.arch}.cache`);

function cached(): Buffer | undefined {
  try {
    return readFileSync(cache);
  } catch {
    return undefined;
  }
}

function keep(script: Script): void {
  try {
    // Flushed, because V8 would run a file that a power cut has damaged.
    writeFileSync(`${cache}.${process.pid}`, script.createCachedData(), { flush: true });
    renameSync(`${cache}.${process.pid}`, cache);
  } catch {
    // An extension that is installed for all users cannot be written to.
  }
}

const cachedData = cached();
const source = `(function (require, __dirname) {${readFileSync(bundle, "latin1")}\n})`;
const script = new Script(source, { filename: bundle, cachedData });
script.runInThisContext()(require, __dirname);
if (!cachedData || script.cachedDataRejected)
  process.stdin.once("data", () => setTimeout(keep, KEEP_AFTER_MS, script).unref());
