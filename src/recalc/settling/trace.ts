/** With `CALCPY_DEBUG=steps`, every step and call goes to standard error. */
import type { Document } from "../../sheet/document.ts";
import type { Schedule } from "./schedule.ts";
import { SITE_STATES } from "./site-states.ts";

export const IS_TRACING = process.env.CALCPY_DEBUG === "steps";

const MAX_SITES = 8;
const MAX_CHARACTERS = 50;

/** Prints a step that is about to be taken, with the sites that are not `current`. Its calls follow it. */
export function traceStep(document: Document, scheduler: Schedule, occasion: string, step: string): void {
  const behind = SITE_STATES.filter((state) => state !== "current" && scheduler.count(state) > 0).map((state) => {
    const sites = scheduler.sitesIn(state).slice(0, MAX_SITES);
    return `${state}(${sites.map((site) => document.label(site.position))})`;
  });
  console.error(`${occasion}, ${scheduler.mode}: ${[step, ...behind].join(" ")}`);
}

export function traceRest(): void {
  console.error("at rest");
}

export function traceCall(request: unknown, result: unknown): void {
  const brief = (value: unknown) => JSON.stringify(value)?.slice(0, MAX_CHARACTERS);
  const parts = Object.values(request as object).filter((part) => part !== false && part !== undefined);
  console.error(
    `  call ${parts.map(brief).join(" ")} gave ${typeof result === "bigint" ? "a placeholder" : brief(result)}`,
  );
}
