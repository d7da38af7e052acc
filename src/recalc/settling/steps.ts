/** What each of the scheduler's steps does. It returns whether it changed anything that other steps follow from. */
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
  /** There is time to look at everything. */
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

export function stepsOf(parts: Parts): Steps {
  const { inventory, scheduler, presenter, changes, calculation, backlog, reads, recent, audit, manual } = parts;
  const always = (work: Promise<void>) => work.then(() => true);
  return {
    scan({ thorough }) {
      if (!thorough || !changes.isAnywhere) return changes.scanNotified();
      scheduler.require("restore");
      return always(changes.scanEverything());
    },
    recheck: () => always(changes.recheck()),
    notify: () => always(calculation.notify()),
    calculate: () => always(calculation.calculate()),
    respell: () => parts.respelling.respell(),
    mark: () => calculation.mark(),
    reenter: () => always(calculation.reenter()),
    async present() {
      if (!inventory.isWatchedClosely) {
        inventory.watchClosely();
        scheduler.require("scan", "present");
        return false;
      }
      recent.forget();
      return always(presenter.present());
    },
    run: () => backlog.advance(),
    follow() {
      audit.doubtConditional();
      return always(reads.suspectIndirect());
    },
    async audit() {
      if (!backlog.isBusy) {
        parts.answers.endPlaceholders();
        presenter.resume();
        parts.cycles.confirm();
      }
      await audit.run();
      return always(parts.operations.inspect());
    },
    wake: () => (backlog.isRunning ? Promise.resolve(false) : parts.volatileFormulas.wake()),
    sweep: () => always(calculation.calculateAll()),
    async refresh() {
      // A live cell's new value is like an edit, however often it comes.
      parts.budget.renew();
      parts.volatileFormulas.edited();
      return parts.live.refresh();
    },
    restore: () => calculation.restoreZeros(),
    select: () => manual.select(),
    arm: ({ inEdit }) => always(manual.arm(inEdit)),
  };
}
