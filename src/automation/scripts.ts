/** Runs a document's scripts, one at a time, in turns on Calc's main thread. */
import type { Defined } from "../cells/functions.ts";
import type { Kernel, Message, Reply } from "../notebook/protocol.ts";
import { CalcError, type Failure } from "../notebook/values.ts";
import { NOT_RUN } from "../workbook/code-guard.ts";
import { traceback } from "../workbook/describe.ts";
import type { Session } from "../workbook/session.ts";
import type { Workbook } from "../workbook/workbook.ts";
import { ScriptHost } from "./script-host.ts";
import { UndoStep } from "./undo-step.ts";

/** A turn ends when it has lasted this long, or the script has been silent for that long. */
const [TURN_MS, SILENCE_MS] = [100, 20];
const WAIT_MS = 30;
/** How long a stopped script has to end by itself. */
const GRACE_MS = 1000;
/** Its kernel is kept for the next script, which then need not import pandas again. */
const IDLE_MS = 600_000;
/** Cells that are neither running nor done after so many attempts never will be. */
const MAX_IDLE_WAITS = 100;
const MAX_PRINTED = 20_000;
const STOPPED = "The script was stopped";

export interface ScriptResult {
  printed: string;
  /** With its traceback. */
  problem?: string;
  isRestored: boolean;
  wasStopped?: boolean;
}

interface Run {
  name: string;
  book: Workbook;
  kernel: Kernel;
  step: UndoStep;
  host: ScriptHost;
  /** The question that has to wait for cells. */
  pending?: Message;
  waits: number;
  printed: string;
  stopped?: string;
  timers: NodeJS.Timeout[];
  done(result: ScriptResult): void;
}

export class Scripts {
  #run?: Run;
  #kept?: { book: Workbook; kernel: Kernel; timer?: NodeJS.Timeout };
  #isTurnAsked = false;
  #isInTurn = false;
  #isSaving = false;

  constructor(private readonly session: Session) {}

  get running(): { name: string; printed: string } | undefined {
    return this.#run;
  }

  /** None while the document is not trusted. */
  async all(): Promise<Defined[]> {
    await this.session.book?.watch();
    return this.session.book?.directory.all("script") ?? [];
  }

  /** With no window, it has ended on return. */
  async start(name: string): Promise<{ result: Promise<ScriptResult> }> {
    const { book, document, snippets, mode, id } = this.session;
    if (!book) throw new Error(`${NOT_RUN[mode as "untrusted"]}.`);
    if (this.#run) throw new Error(`The script ${this.#run.name} is still running.`);
    const names = (await this.all()).map((each) => each.name);
    const script = book.directory.find("script", name);
    const others =
      names.length > 0 ? `It has: ${names.join(", ")}.` : "Define one with @calc.script in the start-up code.";
    if (!script) throw new Error(`The workbook has no script ${name}. ${others}`);
    const step = new UndoStep(document, id, `Script ${script.name}`);
    const parts = { name: script.name, book, step, host: new ScriptHost(document, book, step, mode === "confined") };
    const kernel = await this.#kernelFor(book);
    const result = new Promise<ScriptResult>((done) => {
      this.#run = { ...parts, kernel, waits: 0, printed: "", timers: [], done };
    });
    this.#limitTime(book.timeLimit);
    kernel.send({
      run: "script",
      cell: 0,
      args: [],
      streams: true,
      folder: book.folder,
      code: snippets.startup,
      modules: snippets.modules,
      script: { name: script.name, module: script.module, imports: script.names, variables: book.access.variables },
    });
    if (!(await document.hasWindow())) await this.#turn(Infinity);
    return { result };
  }

  stop(reason = STOPPED): void {
    const run = this.#run;
    if (!run || run.stopped) return;
    run.stopped = reason;
    run.kernel.interrupt();
    run.timers.push(setTimeout(() => run.kernel.kill(reason), GRACE_MS));
    this.#askForTurn();
  }

  /** Before the document is closed, or its Python is restarted. A script that runs is taken back. */
  async abort(): Promise<void> {
    const run = this.#run;
    if (!run || this.#isInTurn) return;
    run.stopped ??= STOPPED;
    run.kernel.kill(run.stopped);
    await this.#end(run, {});
  }

  /** The file gets the workbook as it was before the script, which may yet fail. */
  async beforeSave(): Promise<void> {
    if (!this.#run || this.#isInTurn) return;
    this.#isSaving = true;
    await this.#run.step.setAside();
  }

  /** `isOwnFile`: what was written is now the document's file. */
  async afterSave(isOwnFile: boolean): Promise<void> {
    if (!this.#isSaving) return;
    this.#isSaving = false;
    if (!(await this.#run?.step.putBack(isOwnFile))) this.stop("The workbook was saved while the script ran");
  }

  close(): void {
    clearTimeout(this.#kept?.timer);
    this.#kept?.kernel.kill("it was no longer needed");
    this.#kept = undefined;
  }

  async #kernelFor(book: Workbook): Promise<Kernel> {
    if (this.#kept?.book !== book || (await this.#kept.kernel.receive(0))) this.close();
    const heard = ({ printed = "" }: Reply) => {
      if (this.#run) this.#run.printed = (this.#run.printed + printed).slice(-MAX_PRINTED);
    };
    this.#kept ??= { book, kernel: book.startKernel(() => this.#askForTurn(), heard) };
    clearTimeout(this.#kept.timer);
    return this.#kept.kernel;
  }

  #limitTime(seconds: number): void {
    const reason = `The script ran for longer than the time limit of ${seconds} s (Tools > Options > CalcPy)`;
    if (seconds > 0) this.#run?.timers.push(setTimeout(() => this.stop(reason), Math.min(seconds * 1000, 2 ** 31 - 1)));
  }

  /** The pause lets Calc paint, which it does only when it has no callback to make. */
  #askForTurn(delay = 5): void {
    if (this.#isTurnAsked || !this.#run) return;
    this.#isTurnAsked = true;
    const turn = async () => {
      this.#isTurnAsked = false;
      if (this.#isInTurn || this.#isSaving || this.#run?.book.isBusy) return this.#askForTurn(WAIT_MS);
      await this.#turn(performance.now() + TURN_MS);
    };
    setTimeout(() => this.session.document.host.later(turn), delay);
  }

  async #turn(until: number): Promise<void> {
    const run = this.#run;
    if (!run || this.session.closed) return;
    this.#isInTurn = true;
    try {
      const last = await this.#serve(run, until).finally(() => run.host.endTurn());
      if (last) await this.#end(run, last);
    } catch (error) {
      run.kernel.kill("its run failed");
      await this.#end(run, { failure: { code: CalcError.Value, message: (error as Error).message } });
    } finally {
      this.#isInTurn = false;
    }
  }

  /** Gives the kernel's last word, if the script has ended. */
  async #serve(run: Run, until: number): Promise<Reply | undefined> {
    const { kernel, host, book } = run;
    while (performance.now() < until) {
      const message = run.pending ?? (await kernel.receive(until === Infinity ? until : SILENCE_MS));
      if (!message) return undefined;
      if ("died" in message) return { failure: { code: CalcError.Value, message: message.died } };
      if (!("ask" in message)) return message;
      const answer = run.stopped ? { abandon: true as const } : await host.answer(message);
      run.pending = answer ? undefined : message;
      run.waits = answer || book.status.isRunning ? 0 : run.waits + 1;
      if (run.waits > MAX_IDLE_WAITS) throw new Error("The script waits for a cell that Calc does not calculate");
      if (answer) kernel.send(answer);
      else if (until < Infinity) break;
    }
    this.#askForTurn(run.pending ? WAIT_MS : undefined);
    return undefined;
  }

  async #end(run: Run, { failure, output = run.printed }: Reply): Promise<void> {
    if (this.#run !== run) return;
    const { step, host, stopped } = run;
    const reason = stopped ?? host.ruin;
    const cause: Failure | undefined = reason ? { code: CalcError.Value, ...failure, message: reason } : failure;
    this.#run = undefined;
    for (const timer of run.timers) clearTimeout(timer);
    if (this.#kept) this.#kept.timer = setTimeout(() => this.close(), IDLE_MS).unref();
    const isRestored = await step.end(!cause).then(
      () => !step.isBuried,
      () => false,
    );
    const problem = cause && traceback(this.session.document, [], cause);
    run.done({ printed: output, problem, isRestored, wasStopped: stopped === STOPPED && isRestored });
  }
}
