/** Makes the parts that run one document's Python, and hands each what it needs of the others. */
import { Catalog } from "../cells/catalog.ts";
import { Directory } from "../cells/functions.ts";
import { Inventory, type InventoryHost } from "../cells/inventory.ts";
import type { Snippets } from "../cells/snippets.ts";
import { noteTime } from "../kernel/slow-code.ts";
import { Budget } from "../notebook/budget.ts";
import type { Cell } from "../notebook/cell.ts";
import { Notebook } from "../notebook/notebook.ts";
import type { StartKernel } from "../notebook/protocol.ts";
import type { Failure } from "../notebook/values.ts";
import { Answers } from "../recalc/answering/answers.ts";
import { CallArguments } from "../recalc/answering/call-arguments.ts";
import { CallTiming } from "../recalc/answering/call-timing.ts";
import { CallerSearch } from "../recalc/answering/caller-search.ts";
import { Calls } from "../recalc/answering/calls.ts";
import { argumentsInSheet } from "../recalc/answering/coming-arguments.ts";
import { RangeContents } from "../recalc/answering/contents.ts";
import { Explanations } from "../recalc/answering/explain.ts";
import { LookAhead, type ResultStore } from "../recalc/answering/look-ahead.ts";
import { NotebookHost } from "../recalc/answering/notebook-host.ts";
import { Requests } from "../recalc/answering/requests.ts";
import { SharedCalls } from "../recalc/answering/shared-calls.ts";
import { ShownPart } from "../recalc/answering/shown-part.ts";
import { SiteCalls } from "../recalc/answering/site-calls.ts";
import { TextTables } from "../recalc/answering/text-tables.ts";
import { TextWarnings } from "../recalc/answering/text-warnings.ts";
import { Trials } from "../recalc/answering/trials.ts";
import { TwinMarks } from "../recalc/answering/twin-marks.ts";
import { WaitingCalls } from "../recalc/answering/waiting-calls.ts";
import { Writers } from "../recalc/answering/writers.ts";
import { Audit } from "../recalc/changes/audit.ts";
import { Changes } from "../recalc/changes/changes.ts";
import { Reads } from "../recalc/changes/reads.ts";
import { LiveCells } from "../recalc/live/live-cells.ts";
import { onPresenting, onScans, onSettling, onSiteChanges } from "../recalc/reactions.ts";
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
import { auditingSteps, callingSteps, findingSteps, type Steps, writingSteps } from "../recalc/settling/steps.ts";
import { VolatileFormulas } from "../recalc/settling/volatile-formulas.ts";
import { Presenter } from "../results/presenter.ts";
import type { Spot } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { Evaluator } from "../sheet/evaluate/evaluate.ts";
import { VolatileResults } from "../sheet/notifications/volatile-result.ts";
import { FileWatch } from "./file-watch.ts";
import { refreshFormulaBarOver } from "./selection.ts";
import type { Warnings } from "./warnings.ts";

/** What a workbook needs from the session that it belongs to. */
export interface Surroundings {
  startKernel: StartKernel;
  store: ResultStore;
  /** The document's code runs in a sandbox. */
  confined: boolean;
  isLoading(): boolean;
  timeLimit(): number;
  gate: InventoryHost["gate"];
  /** Whether the start-up code and the modules may run. */
  allowsStoredCode(): boolean;
  /** Tells the front ends that cells have run, or are waiting. */
  changed(): Promise<void>;
  failed(failure: Failure): void;
  /** Adds a warning. The warning bar is updated when the sheet has settled. */
  warn: Warnings["add"];
}

export type Parts = ReturnType<typeof assemble>;

export function assemble(
  document: Document,
  snippets: Snippets,
  surroundings: Surroundings,
  start: () => Promise<void>,
) {
  const { confined, warn } = surroundings;
  const budget: Budget = new Budget(() => ({ cells: flow.cells.size, ranges: reads.rangeCount }));
  const scheduler: Schedule = new Scheduler(() => budget.renew());
  const timing = new CallTiming(document);
  const volatileResults = new VolatileResults();
  const waiting = new WaitingCalls(volatileResults);
  const evaluator = new Evaluator(document, confined);
  /** The start-up code and the modules, by what they are called. */
  const preludes = new Map<string, Cell>();
  const directory = new Directory();
  const trials = new Trials(document);
  const volatileFormulas = new VolatileFormulas(document, () => driver.requestStep("wake"));

  const notebook: Notebook = new Notebook(
    {
      startKernel: surroundings.startKernel,
      timeLimit: surroundings.timeLimit,
      wake: () => driver.request(),
      label: (cell) => host.label(cell),
      dependsOnSheet: (cell) => host.dependsOnSheet(cell),
      check: (cell) => host.check(cell),
      precedents: (cell) => host.precedents(cell),
      prepare: (cell) => host.prepare(cell),
      answer: (cell, question) => host.answer(cell, question),
      stale: (cell) => host.stale(cell),
      hasRead: (cell) => host.hasRead(cell),
      resumed: (cell) => host.resumed(cell),
      divide: (cell) => host.divide(cell),
      isRead: (name, cell) => host.isRead(name, cell),
      writes: (cell) => writers.add(cell),
      fileRead: () => host.fileRead(),
      follow: (cell, seconds) => live.follow(cell, seconds),
      streamUpdated: (cell) => live.streamUpdated(cell),
      kernelLost: () => live.kernelLost(),
      took: noteTime,
    },
    budget,
  );
  const { flow } = notebook;
  const fileWatch = new FileWatch(notebook.files, notebook.runner, confined, () => driver.request());
  const live: LiveCells = new LiveCells({ notebook, timing, document, needed: () => driver.requestStep("refresh") });

  const catalog: Catalog = new Catalog(
    flow,
    onSiteChanges(() => listening),
  );
  const inventory: Inventory = new Inventory(document, snippets, catalog, {
    ...onScans(() => listening),
    analyse: (codes) => notebook.runner.analyse(codes),
    readArguments: (sites) => argumentsInSheet(document, sites),
    gate: surroundings.gate,
    notified: () => driver.notified(),
    watching: (closely) => driver.edits.listen(closely),
  });
  const writers: Writers = new Writers({
    document,
    catalog,
    inventory,
    writes: notebook.writes,
    scheduler,
    settle: () => driver.notified(),
  });
  const reads: Reads = new Reads(document, catalog, {
    notified: () => driver.notified(),
    suspected: () => scheduler.require("recheck"),
    isLive: (cell) => live.has(cell),
  });
  const written = (cells: Spot[]) => calculation.written(cells);
  const presenter: Presenter = new Presenter(document, catalog, {
    ...onPresenting(() => listening),
    undoFor: (site) => live.undoFor(site.cell),
    readsFiles: () => notebook.usesFiles,
    written,
    warn,
    budget,
  });

  const cycles = new Cycles(document, catalog, flow, scheduler, reads);
  const contents = new RangeContents(document, catalog);
  const { recent } = contents;
  const packageMissing = surroundings.failed;
  const answers: Answers = new Answers({ cycles, notebook, scheduler, presenter, volatileResults, packageMissing });
  const audit: Audit = new Audit({
    document,
    catalog,
    scheduler,
    answers,
    recent,
    isWatchedClosely: () => inventory.isWatchedClosely,
  });
  const lookAhead: LookAhead = new LookAhead({
    document,
    inventory,
    notebook,
    timing,
    store: surroundings.store,
    answered: (group, count) => sharedCalls.count(group, count),
    referred: (group, area, grid) => audit.rangeArguments.referred(group, area, grid),
  });
  const calculation: Calculation = new Calculation({
    failureSpreads: (cell) => notebook.failureSpreads(cell),
    waiting,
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
    refreshFormulaBar: (cells) => refreshFormulaBarOver(document, cells),
  });
  const twinMarks = new TwinMarks(document, catalog);
  const backlog: Backlog = new Backlog({
    catalog,
    notebook,
    scheduler,
    waiting,
    twinMarks,
    timing,
    calculateAll: () => calculation.calculateAll(),
    runLater: (delay) => driver.request(delay),
  });
  const textTables = new TextTables(document, catalog, () => scheduler.require("respell"));
  const textWarnings = new TextWarnings({ document, catalog, flow, warn });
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
    live,
    preludes,
    fileWatch,
  });

  const shownPart = new ShownPart(inventory, scheduler);
  const callArguments = new CallArguments({ inventory, scheduler, contents, audit, cycles, textWarnings });
  const siteCalls: SiteCalls = new SiteCalls({
    document,
    notebook,
    scheduler,
    answers,
    requests,
    trials,
    audit,
    cycles,
    backlog,
    waiting,
    timing,
    budget,
    shownPart,
    recent,
    checkForCycle: (cell) => host.checkForCycle(cell),
  });
  const sharedCalls: SharedCalls = new SharedCalls({
    document,
    catalog,
    inventory,
    notebook,
    scheduler,
    presenter,
    answers,
    audit,
    cycles,
    backlog,
    waiting,
    twinMarks,
    lookAhead,
    timing,
    shownPart,
  });
  const search = new CallerSearch({
    catalog,
    inventory,
    snippets,
    flow,
    scheduler,
    answers,
    isUndoing: () => driver.edits.isUndoing(false),
  });
  const calls = new Calls({
    document,
    catalog,
    inventory,
    answers,
    audit,
    waiting,
    search,
    callArguments,
    siteCalls,
    sharedCalls,
  });

  const respelling: Respelling = new Respelling({
    document,
    directory,
    textTables,
    written,
  });
  const manual: ManualMode = new ManualMode({
    document,
    catalog,
    inventory,
    flow,
    scheduler,
    answers,
    reads,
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
  const operations = new MultipleOperations({ document, catalog, inventory, reads, flow });
  const steps: Steps = {
    ...findingSteps({ scheduler, changes, reads, audit }),
    ...callingSteps({ calculation, backlog, manual, volatileFormulas, live, budget, changes }),
    ...writingSteps({ inventory, scheduler, presenter, recent, respelling, calculation }),
    ...auditingSteps({ backlog, answers, presenter, cycles, audit, operations }),
  };
  const abort = new Abort({
    document,
    catalog,
    warn,
    withdrawResults: () => lookAhead.reset(),
    calculate: () => calculation.calculateAll(),
    doubt: (site) => audit.doubt(site),
  });
  const driver: Driver = new Driver({
    document,
    catalog,
    inventory,
    scheduler,
    changes,
    backlog,
    lookAhead,
    timing,
    steps,
    budget,
    abort,
    events: onSettling({ budget, volatileFormulas, live, audit, recent, answers, reads, search }, surroundings.changed),
    host: { start, isLoading: surroundings.isLoading, changedOutside: () => fileWatch.apply() },
  });
  const explanations = new Explanations({ document, catalog, inventory, presenter, waiting, abort });
  const listening = {
    inventory,
    scheduler,
    budget,
    answers,
    presenter,
    audit,
    reads,
    calculation,
    respelling,
    volatileFormulas,
  };

  return {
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
    backlog,
    waiting,
    lookAhead,
    timing,
    manual,
    reads,
    evaluator,
    volatileResults,
    fileWatch,
    directory,
    live,
    requests,
    contents,
    textTables,
    writers,
    abort,
  };
}
