/**
 * Settles the sheet: carries out the scheduler's steps, never during a call from Calc, until none is pending.
 *
 * That is done inside Calc's notification of an edit, so that a program reads right values at once, and again when Calc
 * is idle, for what could not be done there.
 */

import type { Catalog } from "../../cells/catalog.ts";
import type { Inventory } from "../../cells/inventory.ts";
import type { Budget } from "../../notebook/budget.ts";
import { logFailure } from "../../platform/log.ts";
import type { Document } from "../../sheet/document.ts";
import { type EditKind, Edits } from "../../sheet/notifications/edits.ts";
import type { CallTiming } from "../answering/call-timing.ts";
import type { LookAhead } from "../answering/look-ahead.ts";
import type { Changes } from "../changes/changes.ts";
import { ScanThrottle } from "../changes/scan-throttle.ts";
import type { Abort, Cause } from "./abort.ts";
import type { Backlog } from "./backlog.ts";
import { EndlessSettling } from "./calculation.ts";
import type { Schedule } from "./schedule.ts";
import type { Step } from "./scheduler.ts";
import type { Circumstances, Steps } from "./steps.ts";
import { IS_TRACING, traceRest, traceStep } from "./trace.ts";

/** A callback can be run from inside a long recalculation, so it waits until the calls have stopped. */
const QUIET_MS = 10;
/** In a document whose edits are not scanned at once, the scan comes when the user has paused for this long. */
const PAUSE_MS = 400;

/**
 * What starts a settling. Calc reports an `edit` to the document's listener, and then to a `watch` on a range. `undone`
 * is the end of an undo or redo. A `command` is CalcPy's own, or saving.
 */
type Occasion = "edit" | "watch" | "undone" | "idle" | "command";

export interface SettlingListener {
  /** Something that CalcPy did not cause has happened: an edit, a call, a command or a change to a file. */
  changedFromOutside(): void;
  /** Changes are no longer held back for F9. */
  resumed(): void;
  /** A settling has ended. */
  settled(): Promise<void>;
}

interface Parts {
  document: Document;
  catalog: Catalog;
  inventory: Inventory;
  scheduler: Schedule;
  changes: Changes;
  backlog: Backlog;
  lookAhead: LookAhead;
  timing: CallTiming;
  steps: Steps;
  budget: Budget;
  abort: Abort;
  events: SettlingListener;
  host: {
    /** Reads the document for the first time, if that has not been done. */
    start(): Promise<void>;
    /** Calc runs callbacks while it loads a file, and does not calculate a formula that is entered then. */
    isLoading(): boolean;
    /** Makes the cells stale whose files have changed. True if that counts as an edit. */
    changedOutside(): boolean;
  };
}

export class Driver {
  readonly edits: Edits;
  readonly #fullScans = new ScanThrottle();
  #requested = false;
  #pause?: NodeJS.Timeout;
  #wasHeld = false;
  #stopped = false;

  constructor(private readonly parts: Parts) {
    this.edits = new Edits(parts.document, {
      edited: (kind) => this.#edited(kind),
      undone: () => this.#undone(),
    });
  }

  /** Calc has notified a watch. */
  notified(): Promise<void> {
    const { scheduler, changes } = this.parts;
    const untold = this.edits.takeUntold();
    if (untold) this.#note(untold);
    changes.located(scheduler.recalculatingAll && !scheduler.isBusy && scheduler.mode === "automatic");
    scheduler.require("scan");
    return scheduler.isSettling ? Promise.resolve() : this.settle("watch");
  }

  /** Calc has notified the watch that detects F9 while AutoCalculate is off. See `manual-mode.ts`. */
  async sentinelNotified(byEdit: boolean): Promise<void> {
    const { document, scheduler } = this.parts;
    if (!byEdit && !scheduler.isBusy && !(await document.isLocked())) scheduler.calculationRequested();
    await this.notified();
  }

  /** Calc has made a call that CalcPy did not cause. */
  called(): void {
    this.parts.events.changedFromOutside();
    this.request();
  }

  /** For a step that only a timer calls for. With AutoCalculate off, it waits for F9. */
  requestStep(step: Step): void {
    const { scheduler } = this.parts;
    scheduler.require(step);
    if (scheduler.mode !== "held") this.request();
  }

  /** Asks for a settling on Calc's main thread, once `delay` has passed and Calc has stopped calling. */
  request(delay = QUIET_MS): void {
    const { document, scheduler, lookAhead, timing } = this.parts;
    if (delay > QUIET_MS) return void setTimeout(() => this.request(), delay).unref();
    if (this.#requested || this.#stopped) return;
    this.#requested = true;
    const attempt = () => {
      if (timing.idleFor < QUIET_MS || scheduler.isCalling) return void setTimeout(attempt, QUIET_MS);
      document.host.later(async () => {
        this.#requested = false;
        if (this.#stopped || this.parts.host.isLoading()) return;
        if (scheduler.isBusy || timing.idleFor < QUIET_MS || (await lookAhead.collect())) return this.request();
        await lookAhead.reset();
        await this.settle("idle");
      });
    };
    setTimeout(attempt, delay);
  }

  async settle(occasion: Occasion): Promise<void> {
    const { document, scheduler, changes } = this.parts;
    if (this.#stopped || (scheduler.isPaused && occasion !== "command")) return;
    if (scheduler.isBusy) return this.request();
    // In the middle of an undo the document is only half restored. Its end starts another settling.
    const isNotification = occasion === "edit" || occasion === "watch";
    if (isNotification && changes.isAnywhere && (await this.edits.isUndoing(true))) return this.request();
    if (occasion === "idle") changes.idle();
    if (occasion === "command") this.#startAnew();
    if (this.parts.abort.outcome) return;
    await this.parts.host.start();
    const automatic = await document.calculatesAutomatically();
    if (scheduler.isBusy) return this.request();
    if (this.parts.host.changedOutside()) this.parts.events.changedFromOutside();
    scheduler.begin(automatic);
    if (this.#wasHeld && scheduler.mode !== "held") this.parts.events.resumed();
    try {
      if (scheduler.mode === "requested") await this.#calculateAsRequested(occasion);
      if (scheduler.mode !== "requested") await this.#takeSteps(occasion);
    } finally {
      const postponed = scheduler.end();
      if (IS_TRACING) traceRest();
      this.#wasHeld = scheduler.mode === "held";
      if (postponed || (scheduler.mode === "held" && occasion === "edit")) this.request(0);
      if (!this.#stopped) await this.parts.events.settled();
    }
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#pause);
  }

  async #edited(told: EditKind): Promise<void> {
    const { inventory, scheduler } = this.parts;
    const needsScan = await this.#noteBreakups();
    if (!needsScan && !inventory.isWatchedClosely && !this.parts.abort.outcome) return this.#scanForNewCodeLater();
    const kind = told === "entry" && (await inventory.isOutgrown()) ? "other" : told;
    this.#note(kind);
    scheduler.require("scan");
    if (kind === "other") await this.settle("edit");
    else if (kind === "entry") this.#expectWatch();
  }

  async #noteBreakups(): Promise<boolean> {
    return this.parts.changes.brokenUp(await this.edits.takeBreakups());
  }

  async #undone(): Promise<void> {
    await this.#noteBreakups();
    this.#note("other");
    await this.settle("undone");
  }

  #note(kind: EditKind): void {
    this.parts.changes.edited(kind);
    this.#startAnew();
    this.#fullScans.edited(performance.now());
  }

  /** After an edit or a command: renews the budget, and lets the cells of an aborted settling run again. */
  #startAnew(): void {
    this.parts.events.changedFromOutside();
    this.parts.abort.end();
  }

  /** If no watch reports soon where the entry was, the whole document is scanned. */
  #expectWatch(): void {
    this.#afterPause(() => this.parts.changes.isUnlocated && this.request());
  }

  #scanForNewCodeLater(): void {
    const { document, inventory, scheduler, changes } = this.parts;
    const scan = async () => {
      if (this.#stopped) return;
      if (scheduler.isBusy) return this.#scanForNewCodeLater();
      if (!(await inventory.hasUnknownCode())) return;
      changes.edited("other");
      await this.settle("idle");
    };
    this.#afterPause(() => document.host.later(scan));
  }

  #afterPause(action: () => unknown): void {
    clearTimeout(this.#pause);
    this.#pause = setTimeout(action, PAUSE_MS).unref();
  }

  /** Calc ignores a recalculation that is asked for while it tells of one, so AutoCalculate is switched on instead. */
  async #calculateAsRequested(occasion: Occasion): Promise<void> {
    const { document, scheduler, backlog } = this.parts;
    await document.withAutoCalculate(true, () => this.#takeSteps(occasion));
    scheduler.calculationDone(backlog.isBusy);
  }

  async #takeSteps(occasion: Occasion): Promise<void> {
    const { document, catalog, scheduler, changes, abort } = this.parts;
    const [started, revision] = [performance.now(), catalog.revision];
    const delay = occasion === "command" || scheduler.mode === "requested" ? 0 : this.#fullScans.delay(started);
    const circumstances = { thorough: delay === 0, inEdit: occasion === "edit" };
    const scansEverything = changes.isAnywhere && delay === 0;
    const taken = new Set<Step>();
    let mayRecord: boolean | undefined;
    for (let step = scheduler.next(); step && !this.#stopped && !abort.outcome; step = scheduler.next()) {
      if (scheduler.mayBePostponed(step)) mayRecord ??= await this.#mayRecord(occasion);
      if (scheduler.mayBePostponed(step) && !mayRecord) scheduler.postpone(step);
      else {
        if (IS_TRACING) traceStep(document, scheduler, occasion, step);
        const cause = await this.#take(step, circumstances);
        if (cause && !this.#stopped) return abort.begin(cause);
      }
      taken.add(step);
    }
    // A cell that was called only to make sure, and gave the same answer, brings no `follow`.
    const foundChanges = catalog.revision !== revision || taken.has("follow") || taken.has("write");
    if (scansEverything) this.#fullScans.scanned(started, performance.now(), foundChanges && scheduler.mode !== "held");
    if (changes.isAnywhere) this.#afterPause(() => this.request());
  }

  /** Gives a cause if the settling has to be aborted. The step then stays pending. */
  async #take(step: Step, circumstances: Circumstances): Promise<Cause | undefined> {
    const { scheduler, changes, steps, budget } = this.parts;
    try {
      if (!budget.spend("step")) throw new EndlessSettling();
      scheduler.done(step, await steps[step](circumstances));
      return undefined;
    } catch (error) {
      // It is not known what the step has left undone, so everything is scanned again.
      changes.edited("other");
      scheduler.require("scan", step);
      if (error instanceof EndlessSettling) return "endless";
      logFailure(error, `The step ${step}`);
      return budget.spend("failure") ? undefined : "failure";
    }
  }

  /**
   * Whether steps that add to the user's undo step may be taken now. Never during an undo. Inside a notification Calc
   * may be in the middle of a larger edit, so then only if a program is waiting for the result.
   */
  async #mayRecord(occasion: Occasion): Promise<boolean> {
    const isNotification = occasion === "edit" || occasion === "watch";
    if (occasion === "undone" || (await this.edits.isUndoing(isNotification))) return false;
    return !isNotification || !(await this.parts.timing.mayLeave());
  }
}
