/**
 * Routes events between the parts of a workbook. The catalog, the inventory, the presenter and the driver each declare
 * a listener interface, and get its implementation from here. Most take `parts` as a function, because some of the
 * parts are made after the listener.
 */
import type { CatalogListener } from "../cells/catalog.ts";
import type { Inventory, ScanListener } from "../cells/inventory.ts";
import type { Site } from "../cells/site.ts";
import type { Budget } from "../notebook/budget.ts";
import type { Presenter, PresenterListener } from "../results/presenter.ts";
import { areaAt, contains } from "../sheet/area.ts";
import type { Answers } from "./answering/answers.ts";
import type { CallerSearch } from "./answering/caller-search.ts";
import type { Audit } from "./changes/audit.ts";
import type { Reads } from "./changes/reads.ts";
import type { RecentRanges } from "./changes/recent-ranges.ts";
import type { LiveCells } from "./live/live-cells.ts";
import type { Calculation } from "./settling/calculation.ts";
import type { SettlingListener } from "./settling/driver.ts";
import type { Respelling } from "./settling/respelling.ts";
import type { Schedule } from "./settling/schedule.ts";
import type { VolatileFormulas } from "./settling/volatile-formulas.ts";

interface Parts {
  inventory: Inventory;
  scheduler: Schedule;
  budget: Budget;
  answers: Answers;
  presenter: Presenter;
  audit: Audit;
  reads: Reads;
  calculation: Calculation;
  respelling: Respelling;
  volatileFormulas: VolatileFormulas;
}

export function onSiteChanges(
  parts: () => Pick<Parts, "scheduler" | "answers" | "presenter" | "audit">,
): CatalogListener {
  return {
    added: (site) => parts().scheduler.add(site),
    released(site, gone) {
      const { scheduler, answers, presenter } = parts();
      scheduler.remove(site);
      answers.released(site, gone);
      presenter.released(site, gone);
    },
    moved: (site) => parts().presenter.moved(site),
    doubted: (site) => parts().audit.doubt(site),
    shared(group, original) {
      const { scheduler, audit } = parts();
      scheduler.groupInvalidated(group);
      if (!original) return;
      // Calc has new copies due, and not the original. So that one is called by itself.
      audit.doubt(original);
      scheduler.groupCalled(group);
    },
    marksNeeded: () => parts().scheduler.require("mark"),
  };
}

export function onScans(parts: () => Parts): ScanListener {
  return {
    formulaSeen(formula) {
      const { respelling, scheduler, volatileFormulas } = parts();
      if (respelling.isNeededFor(formula)) scheduler.require("respell");
      if (formula === undefined) volatileFormulas.forget();
      else volatileFormulas.note(formula);
    },
    found(sites) {
      const { presenter, inventory } = parts();
      for (const site of sites) presenter.seen(site, inventory.isWatchedClosely);
    },
    touched(area) {
      const { calculation, reads, answers, budget, audit } = parts();
      if (!area) calculation.cellsMayHaveMoved();
      reads.suspectIn(area, false);
      // Making a cell due has Calc notify its band again. So a site is checked only once, or this would loop.
      const isUnchecked = (site: Site) => !answers.wasCalled(site) && !budget.hasSpent("call", site);
      audit.doubtConditional((site) => !area || (contains(area, site.position) && isUnchecked(site)));
    },
    sheetsChanged: () => parts().reads.suspectAll(),
  };
}

export function onPresenting(
  parts: () => Pick<Parts, "scheduler" | "reads" | "calculation" | "audit">,
): PresenterListener {
  return {
    needed: () => parts().scheduler.require("present"),
    resultOf: (site) =>
      site.cell?.state === "fresh" && parts().scheduler.stateOf(site) !== "skipped" ? site.cell.outcome : undefined,
    blockChanged(site) {
      parts().scheduler.send(site, "offered");
      parts().reads.suspectIn(areaAt(site.position), true);
    },
    rewritten: (site) => parts().calculation.rewritten(site),
    restyled(area) {
      parts().reads.suspectIn(area, true);
      parts().audit.restyled(area);
    },
  };
}

/** `changed` tells the panel, the dialogs and the notebook page that cells may have new results. */
export function onSettling(
  parts: Pick<Parts, "budget" | "volatileFormulas" | "audit" | "answers" | "reads"> & {
    live: LiveCells;
    recent: RecentRanges;
    search: CallerSearch;
  },
  changed: () => Promise<void>,
): SettlingListener {
  const { budget, volatileFormulas, live, audit, recent, answers, reads, search } = parts;
  return {
    changedFromOutside() {
      budget.renew();
      volatileFormulas.edited();
      live.edited();
    },
    resumed: () => audit.doubtArrays(),
    async settled() {
      recent.forget();
      live.settled();
      search.settled();
      answers.newPass();
      await reads.dropUnused();
      await changed();
    },
  };
}
