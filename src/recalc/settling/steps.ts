/** What each of the scheduler's steps does. It returns false if it is sure to have changed nothing, so that no step need follow. */
import type { Inventory } from "../../cells/inventory.ts";
import type { Budget } from "../../notebook/budget.ts";
import type { Presenter } from "../../results/presenter.ts";
import type { Answers } from "../answering/answers.ts";
import type { Audit } from "../changes/audit.ts";
import type { Changes } from "../changes/changes.ts";
import type { Reads } from "../changes/reads.ts";
import type { RecentRanges } from "../changes/recent-ranges.ts";
import type { LiveCells } from "../live/live-cells.ts";
import type { Backlog } from "./backlog.ts";
import type { Calculation } from "./calculation.ts";
import type { Cycles } from "./cycles.ts";
import type { ManualMode } from "./manual-mode.ts";
import type { MultipleOperations } from "./multiple-operations.ts";
import type { Respelling } from "./respelling.ts";
import type { Schedule } from "./schedule.ts";
import type { Step } from "./scheduler.ts";
import type { VolatileFormulas } from "./volatile-formulas.ts";

export interface Circumstances {
  /** A scan of the whole document need not be put off. See `scan-throttle.ts`. */
  thorough: boolean;
  /** Calc has told the document's listeners of an edit, and has yet to tell the watches. */
  inEdit: boolean;
}

export type Steps = Record<Step, (circumstances: Circumstances) => Promise<boolean>>;

interface Parts {
  inventory: Inventory;
  scheduler: Schedule;
  presenter: Presenter;
  changes: Changes;
  calculation: Calculation;
  backlog: Backlog;
  reads: Reads;
  recent: RecentRanges;
  answers: Answers;
  audit: Audit;
  cycles: Cycles;
  volatileFormulas: VolatileFormulas;
  manual: ManualMode;
  operations: MultipleOperations;
  respelling: Respelling;
  live: LiveCells;
  budget: Budget;
}

const always = (work: Promise<void>) => work.then(() => true);

/** The steps that find out which cells are outdated. */
export function findingSteps({
  scheduler,
  changes,
  reads,
  audit,
}: Pick<Parts, "scheduler" | "changes" | "reads" | "audit">) {
  return {
    scan({ thorough }) {
      if (!thorough || !changes.isAnywhere) return changes.scanNotified();
      scheduler.require("restore");
      return always(changes.scanEverything());
    },
    recheck: () => always(changes.recheck()),
    follow() {
      audit.doubtConditional();
      return always(reads.suspectIndirect());
    },
  } satisfies Partial<Steps>;
}

/** The steps that have Calc call cells, or the kernel run them. */
export function callingSteps(
  parts: Pick<Parts, "calculation" | "backlog" | "manual" | "volatileFormulas" | "live" | "budget" | "changes">,
) {
  const { calculation, backlog, manual, volatileFormulas, live, budget, changes } = parts;
  return {
    notify: () => always(calculation.notify()),
    calculate: () => always(calculation.calculate()),
    reenter: () => always(calculation.reenter()),
    run: () => backlog.advance(),
    // A scan that has been put off comes with a settling of its own.
    write: async () => !changes.isAnywhere && (changes.suspectAllReads() || backlog.write()),
    wake: async () => !backlog.isRunning && volatileFormulas.wake(),
    sweep: () => always(calculation.calculateAll()),
    async refresh() {
      // A live cell's new value is like an edit, however often it comes.
      budget.renew();
      volatileFormulas.edited();
      return live.refresh();
    },
    restore: () => calculation.restoreZeros(),
    select: () => manual.select(),
    arm: ({ inEdit }) => always(manual.arm(inEdit)),
  } satisfies Partial<Steps>;
}

/** The steps that change the document, within the user's undo step. */
export function writingSteps(
  parts: Pick<Parts, "inventory" | "scheduler" | "presenter" | "recent" | "respelling" | "calculation">,
) {
  const { inventory, scheduler, presenter, recent, respelling, calculation } = parts;
  return {
    respell: () => respelling.respell(),
    mark: () => calculation.mark(),
    async present() {
      if (!inventory.isWatchedClosely) {
        if (!(await presenter.hasWork())) return false;
        inventory.watchClosely();
        scheduler.require("scan", "present");
        return false;
      }
      recent.forget();
      return always(presenter.present());
    },
  } satisfies Partial<Steps>;
}

/** The step that checks what the cells show, and finishes what had to wait until no cell was running. */
export function auditingSteps(
  parts: Pick<Parts, "backlog" | "answers" | "presenter" | "cycles" | "audit" | "operations">,
) {
  const { backlog, answers, presenter, cycles, audit, operations } = parts;
  return {
    async audit() {
      if (!backlog.isBusy) {
        answers.endPlaceholders();
        presenter.allCallsAnswered();
        cycles.confirm();
      }
      await audit.run();
      return always(operations.inspect());
    },
  } satisfies Partial<Steps>;
}
