/** What Calc has of a call site's result, and how events change that. `docs/architecture.md` tells it in words. */

export type SiteState =
  /** No call of its formula has been seen. Calc probably has it due. */
  | "new"
  /** It shows the result that the notebook has. */
  | "current"
  /** It shows an older result, or may. */
  | "outdated"
  /** It shows #N/A until its result is there. */
  | "waiting"
  /** It has a new answer to fetch, and is called for that even with AutoCalculate off. */
  | "ready"
  /** It has been made due, so the next calculation should call it. */
  | "expected"
  /** No call has come for it, or its call was taken for another site's. So its formula has to be entered again. */
  | "unreachable"
  /** Its formula has been entered again. If Calc does not call it even now, it counts as `skipped`. */
  | "reentered"
  /** Calc does not call it: an argument is an error, or a condition passes it over. */
  | "skipped";

export type SiteEvent =
  /** Calc called it, and got a result. */
  | "answered"
  /** Calc called it, and got its volatile result. */
  | "deferred"
  /** Its node became stale. */
  | "invalidated"
  /** A scan or an audit found a reason not to rely on what it shows. */
  | "doubted"
  /** Its result is there, or its spill has become blocked or free. */
  | "offered"
  /** Its volatile result was notified. */
  | "notified"
  /** CalcPy changed its formula, to mark it or to resize its spill. */
  | "rewritten"
  /** CalcPy entered its formula again, in order to be called. */
  | "reentered"
  /** Calc calculated its cell and did not call it. */
  | "missed"
  /** Its cell shows an error that did not come from Python. */
  | "passedOver";

type Transitions = Partial<Record<SiteEvent, SiteState>>;

const FROM_ANY_STATE: Transitions = {
  answered: "current",
  deferred: "waiting",
  rewritten: "expected",
  reentered: "reentered",
  passedOver: "skipped",
};

/** An event that is not listed leaves the state as it is. */
const TRANSITIONS: Record<SiteState, Transitions> = {
  new: { missed: "unreachable" },
  current: { invalidated: "outdated", doubted: "outdated", offered: "ready" },
  outdated: { offered: "ready", notified: "expected" },
  waiting: { doubted: "ready", offered: "ready" },
  ready: { notified: "expected" },
  expected: { missed: "unreachable" },
  unreachable: {},
  reentered: { missed: "skipped" },
  skipped: { doubted: "outdated" },
};

export const SITE_STATES = Object.keys(TRANSITIONS) as SiteState[];

export function transition(state: SiteState, event: SiteEvent): SiteState {
  return FROM_ANY_STATE[event] ?? TRANSITIONS[state][event] ?? state;
}
