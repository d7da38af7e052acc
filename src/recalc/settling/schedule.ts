import type { Group, Site } from "../../cells/site.ts";
import type { Scheduler } from "./scheduler.ts";

/** The scheduler of a real document. */
export type Schedule = Scheduler<Site, Group>;
