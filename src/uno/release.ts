/** Calc tells every range object of every edit, and proxies are too small to prompt a garbage collection. */
import { runInNewContext } from "node:vm";
import type { Bridge } from "./bridge.ts";

const EVERY_MS = 5000;
const MAX_NEW_PROXIES = 2000;

export function releaseRegularly(bridge: Bridge): void {
  let least = 0;
  setInterval(async () => {
    least = Math.min(least, bridge.counts.imported);
    if (bridge.counts.imported < least + MAX_NEW_PROXIES) return;
    least = bridge.counts.imported;
    // Not on the command line, where any V8 flag makes Node start more slowly.
    (await import("node:v8")).setFlagsFromString("--expose-gc");
    runInNewContext("gc")();
  }, EVERY_MS).unref();
}
