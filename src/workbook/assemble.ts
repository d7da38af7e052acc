/** Makes the parts that run one document's Python, and hands each what it needs of the others. */
import { Catalog } from "../cells/catalog.ts";
import { Directory } from "../cells/functions.ts";
import { Inventory, type InventoryHost } from "../cells/inventory.ts";
import type { Site } from "../cells/site.ts";
import type { Snippets } from "../cells/snippets.ts";
import { noteTime } from "../kernel/slow-code.ts";
import { Budget } from "../notebook/budget.ts";
import type { Cell } from "../notebook/cell.ts";
import { Notebook } from "../notebook/notebook.ts";
import type { StartKernel } from "../notebook/protocol.ts";
import type { Failure } from "../notebook/values.ts";
import { Answers } from "../recalc/answering/answers.ts";
import { Calls } from "../recalc/answering/calls.ts";
import { RangeContents } from "../recalc/answering/contents.ts";
import { Explanations } from "../recalc/answering/explain.ts";
import { LookAhead, type ResultStore } from "../recalc/answering/look-ahead.ts";
import { NotebookHost } from "../recalc/answering/notebook-host.ts";
import { CallTiming } from "../recalc/answering/patience.ts";
import { Requests } from "../recalc/answering/requests.ts";
import { SlowCalls } from "../recalc/answering/slow-calls.ts";
import { TextTables } from "../recalc/answering/text-tables.ts";
import { TextWarnings } from "../recalc/answering/text-warnings.ts";
import { Trials } from "../recalc/answering/trials.ts";
import { Audit } from "../recalc/changes/audit.ts";
import { Changes } from "../recalc/changes/changes.ts";
import { Reads } from "../recalc/changes/reads.ts";
import { LiveCells } from "../recalc/live/live-cells.ts";
import { Abort } from "../recalc/settling/abort.ts";
import { Backlog } from "../recalc/settling/backlog.ts";
import { Calculation } from "../recalc/settling/calculation.ts";
import { Cycles } from "../recalc/settling/cycles.ts";
import { Driver } from "../recalc/settling/driver.ts";
import { ManualMode } from "../recalc/settling/manual-mode.ts";
import { MultipleOperations } from "../recalc/settling/multiple-operations.ts";
import { Respelling } from "../recalc/settling/respelling.ts";
import type { Schedule } from "../recalc/settling/schedule.ts";
import { Scheduler } from "../recalc/settling/scheduler.ts";
import { stepsOf } from "../recalc/settling/steps.ts";
import { VolatileFormulas } from "../recalc/settling/volatile-formulas.ts";
import { Presenter } from "../results/presenter.ts";
import { areaAt, contains, type Spot } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { Evaluator } from "../sheet/evaluate/evaluate.ts";
import { VolatileResults } from "../sheet/notifications/volatile-result.ts";
import { FileWatch } from "./file-watch.ts";
import { refreshFormulaBarOver } from "./selection.ts";
import type { Warnings } from "./warnings.ts";

export interface Surroundings {
  startKernel: StartKernel;
  store: ResultStore;
  confined: boolean;
  isLoading(): boolean;
  timeLimit(): number;
  gate: InventoryHost["gate"];
  /** Whether the start-up code and the modules may run. */
  allowsStoredCode(): boolean;
  /** Cells have run, or are waiting. */
  changed(): Promise<void>;
  failed(failure: Failure): void;
  /** The bar follows when the sheet has settled. */
  warn: Warnings["add"];
}

export type Parts = ReturnType<typeof assemble>;

export function assemble(
  document: Document,
  snippets: Snippets,
  surroundings: Surroundings,
  start: () => Promise<void>,
) {
  const budget: Budget = new Budget(() => ({ cells: flow.cells.size, ranges: reads.rangeCount }));
  const scheduler: Schedule = new Scheduler(() => budget.renew());
  const timing = new CallTiming(document);
  const volatileResults = new VolatileResults();
  const slow = new SlowCalls(volatileResults);
  const evaluator = new Evaluator(document, surroundings.confined);
  /** The start-up code and the modules, by what they are called. */
  const preludes = new Map<string, Cell>();
  const directory = new Directory();
  const failed = (failure: Failure) => failure.missingModule && surroundings.failed(failure);
  const volatileFormulas = new VolatileFormulas(document, (delay) => {
    setTimeout(() => {
      scheduler.require("wake");
      driver.request();
    }, delay).unref();
  });

  const notebook: Notebook = new Notebook(
    {
      startKernel: surroundings.startKernel,
      timeLimit: surroundings.timeLimit,
      wake: () => driver.request(),
      label: (cell) => [...preludes].find(([, each]) => each === cell)?.[0] ?? document.label(cell.position),
      dependsOnSheet: (cell) => host.dependsOnSheet(cell),
      check: (cell) => host.check(cell),
      precedents: (cell) => host.precedents(cell),
      prepare: (cell) => host.prepare(cell),
      answer: (cell, question) => host.answer(cell, question),
      stale(cell) {
        live.end(cell);
        host.stale(cell);
      },
      follow: (cell, seconds) => live.asked(cell, seconds),
      news: (cell) => live.news(cell),
      kernelLost: () => live.kernelLost(),
      hasRead: (cell) => reads.of(cell).size > 0,
      resumed: (cell) => host.resumed(cell),
      divide: (cell) => host.divide(cell),
      isRead: (name, cell) => host.isRead(name, cell),
      took: noteTime,
      fileRead() {
        inventory.watchClosely();
        // The paths of confined code are its sandbox's, and must not tell it about the user's files.
        if (!surroundings.confined) fileWatch.start();
      },
    },
    budget,
  );
  const fileWatch = new FileWatch(notebook.files, notebook.runner, () => driver.request());
  const { flow } = notebook;
  const live: LiveCells = new LiveCells({
    notebook,
    timing,
    document,
    needed() {
      scheduler.require("refresh");
      if (scheduler.mode !== "held") driver.request();
    },
  });

  const catalog: Catalog = new Catalog(flow, {
    added: (site) => scheduler.add(site),
    released(site, gone) {
      scheduler.remove(site);
      answers.released(site, gone);
      presenter.released(site, gone);
    },
    moved: (site) => presenter.moved(site),
    doubted: (site) => audit.doubt(site),
    marksNeeded: () => scheduler.require("mark"),
  });

  const inventory: Inventory = new Inventory(document, snippets, catalog, {
    analyse: (codes) => notebook.runner.analyse(codes),
    gate: surroundings.gate,
    formulaSeen(formula) {
      if (respelling.isNeededFor(formula)) scheduler.require("respell");
      if (formula === undefined) volatileFormulas.forget();
      else volatileFormulas.note(formula);
    },
    found(sites) {
      for (const site of sites) presenter.seen(site, inventory.isWatchedClosely);
    },
    touched(area) {
      if (!area) calculation.cellsMayHaveMoved();
      reads.suspectIn(area, false);
      // A prompt makes Calc notify the band again.
      const isNews = (site: Site) => !answers.wasCalled(site) && !budget.hasSpent("call", site);
      audit.doubtConditional((site) => !area || (contains(area, site.position) && isNews(site)));
    },
    sheetsChanged: () => reads.suspectAll(),
    notified: () => driver.notified(),
    watching: (closely) => driver.edits.listen(closely),
  });

  const reads: Reads = new Reads(document, {
    notified: () => driver.notified(),
    suspected: () => scheduler.require("recheck"),
    isLive: (cell) => live.has(cell),
    followedIn: (area) => catalog.inArea(area).filter((site) => site.cell && site.bare && !site.array).length,
  });

  const written = async (cells: Spot[]) => {
    await calculation.written(cells);
    await refreshFormulaBarOver(document, cells);
  };

  const presenter: Presenter = new Presenter(document, catalog, {
    needed: () => scheduler.require("present"),
    resultOf: (site) =>
      site.cell?.state === "fresh" && scheduler.stateOf(site) !== "skipped" ? site.cell.outcome : undefined,
    blockChanged(site) {
      scheduler.send(site, "offered");
      reads.suspectIn(areaAt(site.position), true);
    },
    rewritten: (site) => calculation.rewritten(site),
    restyled(area) {
      reads.suspectIn(area, true);
      audit.restyled(area);
    },
    adopt: (group, site) => calls.adopt(group, site),
    hasSlowCalls: () => slow.busy,
    undoFor: (site) => live.undoFor(site.cell),
    readsFiles: () => [...flow.cells].some((cell) => cell.usesFiles),
    written,
    warn: surroundings.warn,
    budget,
  });

  const cycles = new Cycles(document, catalog, flow, scheduler, reads);
  const contents = new RangeContents(document, catalog);
  const { recent } = contents;
  const answers: Answers = new Answers({ cycles, notebook, scheduler, presenter, volatileResults, failed });
  const audit: Audit = new Audit({
    document,
    catalog,
    scheduler,
    answers,
    recent,
    isWatchedClosely: () => inventory.isWatchedClosely,
    adopt: (group, site) => calls.adopt(group, site),
  });
  const lookAhead: LookAhead = new LookAhead({
    ...{ document, inventory, notebook, timing, store: surroundings.store },
    answered: (group, count) => calls.countShared(group, count),
    referred: (group, area, grid) => audit.rangeArguments.referred(group, area, grid),
  });
  const calculation: Calculation = new Calculation({
    document,
    catalog,
    inventory,
    cycles,
    scheduler,
    answers,
    reads,
    recent,
    lookAhead,
    budget,
  });
  const abort = new Abort({
    document,
    catalog,
    withdrawResults: () => lookAhead.rest(),
    calculate: () => calculation.calculateAll(),
    doubt: (site) => audit.doubt(site),
    warn: surroundings.warn,
  });
  const backlog: Backlog = new Backlog({
    ...{ catalog, notebook, scheduler, slow, timing },
    calculateAll: () => calculation.calculateAll(),
    runLater: (delay) => driver.request(delay),
  });
  const textTables = new TextTables(document, catalog, () => scheduler.require("respell"));
  const respelling: Respelling = new Respelling({
    document,
    directory,
    catalog,
    textTables,
    keepResult: (site) => !site.cell && site.group?.sites.length === 1 && calls.adopt(site.group, site),
    written,
  });
  const trials = new Trials(document);
  const operations = new MultipleOperations({ document, catalog, inventory, reads });
  const textWarnings = new TextWarnings({ document, catalog, flow, warn: surroundings.warn });
  const requests = new Requests({
    textWarnings,
    cycles,
    trials,
    document,
    catalog,
    scheduler,
    contents,
    evaluator,
    reads,
    answers,
    backlog,
  });
  const host: NotebookHost = new NotebookHost({
    cycles,
    document,
    catalog,
    inventory,
    flow,
    scheduler,
    answers,
    contents,
    reads,
    requests,
    backlog,
  });
  const calls: Calls = new Calls({
    ...{ document, snippets, catalog, inventory, notebook, scheduler, presenter },
    ...{ answers, contents, requests, trials, cycles, audit, backlog, slow, lookAhead, timing, failed },
    textWarnings,
    budget,
    lookForCycle: (cell) => host.lookForCycle(cell),
  });
  const manual: ManualMode = new ManualMode({
    ...{ document, catalog, inventory, flow, scheduler, answers, reads },
    heard: (byEdit) => driver.sentinelNotified(byEdit),
  });
  const changes = new Changes({
    cycles,
    document,
    catalog,
    inventory,
    flow,
    presenter,
    reads,
    recent,
    requests,
    audit,
    manual,
  });
  const steps = stepsOf({
    respelling,
    live,
    answers,
    cycles,
    operations,
    inventory,
    scheduler,
    presenter,
    changes,
    calculation,
    backlog,
    reads,
    recent,
    audit,
    volatileFormulas,
    manual,
    budget,
  });
  const driver: Driver = new Driver({
    ...{ document, catalog, inventory, scheduler, changes, backlog, lookAhead, timing, steps, start },
    budget,
    abort,
    isLoading: surroundings.isLoading,
    disturbed() {
      budget.renew();
      volatileFormulas.edited();
      live.edited();
    },
    changedOutside: () => fileWatch.apply(),
    resumed: () => audit.doubtArrays(),
    async rested() {
      recent.forget();
      live.rest();
      answers.newPass();
      await reads.dropUnused();
      await surroundings.changed();
    },
  });
  const explanations = new Explanations({ document, catalog, inventory, presenter, slow, abort });

  return {
    ...{
      notebook,
      preludes,
      catalog,
      inventory,
      presenter,
      scheduler,
      driver,
      changes,
      calculation,
      calls,
      explanations,
    },
    ...{ backlog, slow, lookAhead, timing, manual, reads, evaluator, volatileResults, fileWatch },
    ...{ directory, live, requests, contents, textTables, abort },
  };
}
