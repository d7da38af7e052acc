/**
 * Decides what has to be done next to make the sheet right. It knows nothing of Calc or Python: it is told of events,
 * and names steps, which `driver.ts` carries out.
 *
 * Three things make up its state: the state of each call site (`site-states.ts`), the steps that are pending, and the
 * mode. `next` names the first step in `STEPS` that is due (`#isDue`), so a later step finds the earlier ones done.
 */
import { SITE_STATES, type SiteEvent, type SiteState, transition } from "./site-states.ts";

export const STEPS = [
  "scan",
  "recheck",
  "notify",
  "calculate",
  "respell",
  "mark",
  "reenter",
  "present",
  "run",
  "follow",
  "audit",
  "wake",
  "sweep",
  "write",
  "refresh",
  "restore",
  "select",
  "arm",
] as const;

export type Step = (typeof STEPS)[number];

/** With AutoCalculate off, changes are `held` until F9 has `requested` them, which lasts until all cells are done. */
export type Mode = "automatic" | "held" | "requested";

/** What has to follow a step that changed something. */
const FOLLOWED_BY: Partial<Record<Step, Step[]>> = {
  scan: ["recheck", "calculate"],
  notify: ["calculate"],
  calculate: ["run", "audit"],
  // Their scan may leave the rewritten sites `outdated`, which with AutoCalculate off waits for F9. But a rewritten
  // cell shows 0 until it is calculated, so `restore` does that.
  respell: ["calculate", "restore"],
  mark: ["calculate", "restore"],
  reenter: ["calculate"],
  present: ["recheck", "calculate"],
  run: ["calculate"],
  follow: ["recheck"],
  wake: ["calculate", "follow"],
  sweep: ["calculate"],
  write: ["calculate", "run"],
  refresh: ["calculate"],
  restore: ["run"],
  select: ["select"],
};

const WAIT_FOR_F9 = new Set<Step>(["recheck", "follow", "audit", "wake", "sweep", "refresh"]);
const MAKE_CELLS_DUE = new Set<Step>(["notify", "respell", "mark", "reenter", "present", "wake"]);
const ONLY_WHILE_HELD = new Set<Step>(["restore", "select", "arm"]);
/** They add to the user's undo step, which cannot be done in the middle of an edit. */
const RECORDED = new Set<Step>(["respell", "mark", "present"]);
/** In these states a cell shows a temporary #N/A, or is about to, so reads of it are not compared yet. */
const IN_TRANSIT: SiteState[] = ["ready", "expected", "reentered"];

export class Scheduler<Site, Group> {
  mode: Mode = "automatic";
  /** A hard recalculation seems to be under way: Calc has called a cell that had no reason to change. */
  recalculatingAll = false;
  /** Settling is paused while a command or a script edits the sheet. Calls meanwhile are no hard recalculation. */
  isPaused = false;
  /** With AutoCalculate off, the site that is kept due in order to detect the next F9. See `manual-mode.ts`. */
  sentinel?: Site;
  readonly #states = new Map<Site, SiteState>();
  readonly #inState = new Map(SITE_STATES.map((state) => [state, new Set<Site>()]));
  /** The sites whose cells listen to their volatile result. It is a guess that `missed` corrects. */
  readonly #listening = new Set<Site>();
  /** Groups whose shared node has become stale, with the calls that they have had since in this settling. */
  readonly #staleGroups = new Map<Group, number>();
  readonly #pending = new Set<Step>();
  #phase: "resting" | "settling" | "postponing" = "resting";
  #openCalls = 0;
  #probing = false;

  /** `recalculationBegins` is called for F9 and a hard recalculation. */
  constructor(private readonly recalculationBegins: () => void = () => {}) {}

  get isSettling(): boolean {
    return this.#phase !== "resting";
  }

  /** A call from Calc is open, so nothing may edit the sheet or make cells due. */
  get isCalling(): boolean {
    return this.#openCalls > 0;
  }

  /** With AutoCalculate off, cells are being called for the `restore` or `select` step, and do not run again. */
  get isProbing(): boolean {
    return this.#probing;
  }

  get isBusy(): boolean {
    return this.isSettling || this.isCalling;
  }

  /** Counts `work` as an open call, which keeps settling from starting. Commands use this too. Calls can nest. */
  async duringCall<T>(work: () => Promise<T>): Promise<T> {
    this.#openCalls++;
    try {
      return await work();
    } finally {
      this.#openCalls--;
    }
  }

  /**
   * Starts to track a site's state. One with its own node is tracked for as long as it has that node, and any other
   * only until it has been called once.
   */
  add(site: Site, state: SiteState = "new"): void {
    this.#enter(site, state);
    this.require("calculate");
  }

  remove(site: Site): void {
    this.#inState.get(this.#states.get(site) ?? "new")?.delete(site);
    this.#states.delete(site);
    this.#listening.delete(site);
    if (this.sentinel === site) this.sentinel = undefined;
  }

  stateOf(site: Site): SiteState | undefined {
    return this.#states.get(site);
  }

  sitesIn(...states: SiteState[]): Site[] {
    return states.flatMap((state) => [...(this.#inState.get(state) ?? [])]);
  }

  count(...states: SiteState[]): number {
    return states.reduce((sum, state) => sum + (this.#inState.get(state)?.size ?? 0), 0);
  }

  listens(site: Site): boolean {
    return this.#listening.has(site);
  }

  send(site: Site, event: SiteEvent): void {
    const state = this.#states.get(site);
    if (!state) return;
    if (event === "deferred") this.#listening.add(site);
    else if (event === "missed" || event === "rewritten" || event === "reentered") this.#listening.delete(site);
    this.#enter(site, transition(state, event));
  }

  /** Makes the site the sentinel, and has it called. */
  probe(site: Site): void {
    if (!this.#states.has(site)) this.#enter(site, "outdated");
    this.send(site, "offered");
    this.sentinel = site;
  }

  /** A cell has got a new result outside an edit. Calc then notifies no watch, and updates no volatile formula. */
  resultChanged(): void {
    this.require("follow", "wake");
    if (this.mode === "requested") this.require("sweep");
  }

  groupInvalidated(group: Group): void {
    this.#staleGroups.set(group, 0);
  }

  groupCalled(group: Group, calls = 1): void {
    const before = this.#staleGroups.get(group);
    if (before !== undefined) this.#staleGroups.set(group, before + calls);
  }

  /** The stale groups that are to be brought up to date now. */
  get staleGroups(): Group[] {
    return this.mode === "held" ? [] : [...this.#staleGroups.keys()];
  }

  isStale(group: Group): boolean {
    return this.#staleGroups.has(group);
  }

  /**
   * Takes the stale groups whose formulas have to be entered again. That is not needed for one that Calc has called
   * once for each site anyway, as it does in a hard recalculation.
   */
  takeStaleGroups(sizeOf: (group: Group) => number): Group[] {
    if (this.mode === "held") return [];
    const stale = [...this.#staleGroups].filter(([group, calls]) => calls !== sizeOf(group));
    this.#staleGroups.clear();
    return stale.map(([group]) => group);
  }

  /** The sites for `notify`. */
  toNotify(): Site[] {
    return this.#behind().filter((site) => this.#listening.has(site));
  }

  /** The sites for `reenter`. */
  toReenter(): Site[] {
    return [...this.#behind().filter((site) => !this.#listening.has(site)), ...this.sitesIn("unreachable")];
  }

  /** The sites that Calc is expected to call in the `calculate` step. */
  toBeCalled(): Site[] {
    return this.sitesIn("expected", "reentered", ...(this.mode === "held" ? [] : (["new"] as const)));
  }

  /** Makes the steps pending. */
  require(...steps: Step[]): void {
    for (const step of steps) this.#pending.add(step);
  }

  /** The user has asked for F9 or a hard recalculation. */
  calculationRequested(): void {
    if (this.mode === "held") this.mode = "requested";
    this.recalculationBegins();
    this.require("recheck", "calculate", "follow");
  }

  /** Starts to settle the sheet. `automatic` is the document's AutoCalculate. */
  begin(automatic: boolean): void {
    if (automatic && this.mode !== "automatic") this.calculationRequested();
    // What was due when AutoCalculate was switched off is still done.
    if (automatic || this.mode === "automatic") this.mode = automatic ? "automatic" : "requested";
    if (this.mode === "requested") this.require("sweep");
    this.#phase = "settling";
    this.recalculatingAll = false;
    this.require("scan", "run", "select", "arm");
  }

  /** The step to take now, if any. It stops being pending at once, so that it can be required again while it runs. */
  next(): Step | undefined {
    const step = STEPS.find((each) => this.#isDue(each));
    if (step) this.#pending.delete(step);
    this.#probing ||= step === "restore" || step === "select";
    return step;
  }

  done(step: Step, changed: boolean): void {
    if (changed) this.require(...(FOLLOWED_BY[step] ?? []));
    if (changed && this.mode === "requested" && MAKE_CELLS_DUE.has(step)) this.require("sweep");
  }

  /** The step cannot be taken now. It stays pending, and the others go on. */
  postpone(step: Step): void {
    this.#pending.add(step);
    this.#phase = "postponing";
  }

  mayBePostponed(step: Step): boolean {
    return RECORDED.has(step);
  }

  /** Goes back to holding changes for F9, unless cells are still `running` or steps were postponed. */
  calculationDone(running: boolean): void {
    if (this.mode === "requested" && !running && this.#phase === "settling") this.mode = "held";
  }

  /** Ends the settling. True if steps were postponed, so that another is needed. */
  end(): boolean {
    const postponed = this.#phase === "postponing";
    this.#phase = "resting";
    this.#probing = false;
    // Calls from different edits may all come from one cell.
    for (const group of this.#staleGroups.keys()) this.#staleGroups.set(group, 0);
    if (this.mode !== "held") this.#pending.delete("restore");
    if (this.mode === "automatic") this.sentinel = undefined;
    return postponed;
  }

  #behind(): Site[] {
    return this.mode === "held" ? this.sitesIn("ready") : this.sitesIn("ready", "outdated");
  }

  #isDue(step: Step): boolean {
    if (this.mode === "held" ? WAIT_FOR_F9.has(step) : ONLY_WHILE_HELD.has(step)) return false;
    if (this.#phase === "postponing" && RECORDED.has(step)) return false;
    // A table's new size may change the arguments of the cell that writes.
    if (this.#phase === "postponing" && step === "write") return false;
    if (step === "notify") return this.toNotify().length > 0;
    // `mark` has to come first: calls of sites with the same code cannot be told apart before they have their marks.
    if (step === "reenter")
      return (
        !this.#pending.has("mark") &&
        (this.toReenter().length > 0 || (this.mode !== "held" && this.#staleGroups.size > 0))
      );
    if (step === "calculate" && this.count("expected", "reentered") > 0) return true;
    if (step === "recheck" && this.count(...IN_TRANSIT) > 0 && this.#phase === "settling") return false;
    return this.#pending.has(step);
  }

  #enter(site: Site, state: SiteState): void {
    const before = this.#states.get(site);
    if (before === state) return;
    if (before) this.#inState.get(before)?.delete(site);
    this.#states.set(site, state);
    this.#inState.get(state)?.add(site);
  }
}
