/**
 * Runs one job at a time in the kernel.
 *
 * A job makes progress only while someone awaits `finish`, so the sheet is read only by a caller that holds Calc's
 * thread. When the kernel sends a message and nobody is waiting, `RunnerHost.wake` asks for such a caller.
 */
import { Looks } from "./looks.ts";
import type {
  Analysis,
  Answer,
  CopyRequest,
  Death,
  Inspection,
  Kernel,
  Question,
  Reply,
  RunReply,
  RunRequest,
  StartKernel,
  State,
  View,
} from "./protocol.ts";
import { CalcError, CellError, failed } from "./values.ts";

/** How long a stopped cell has to end by itself before its kernel is killed. */
const GRACE_MS = 2000;
/** How long a job that is waited for runs before its time limit is looked up. */
const TIMEOUT_CHECK_MS = 200;
const INSPECTION_MS = 60_000;
/** The modification times of files lag behind the clock by up to this. */
const CLOCK_TICK_MS = 16;
const MAX_BUSY_INTERVALS = 50;
/** How many characters of a running job's output are kept. */
const MAX_STREAMED = 20_000;

/** How long a caller waits for the kernel. */
export interface WaitPolicy {
  /** On the `performance.now()` clock. */
  until: number;
  /** Wait even for a job that has already proved slow. */
  waitsForSlowJobs?: boolean;
  /** True if the code should not be started yet, because it is slow and quicker cells would have to wait for it. */
  shouldPostpone?(code: string): Promise<boolean>;
  /** Asked when the time is up. False means that the caller needs the final value. */
  mayLeave(): Promise<boolean>;
}

export const ENDLESS: WaitPolicy = { until: Infinity, mayLeave: async () => false };

/** `abandoned`: it did not get an answer and should run again. `fatal`: it was stopped, or the kernel ended. */
export type Ending = "normal" | "abandoned" | "fatal";

export interface Job {
  request: RunRequest;
  answer(question: Question): Promise<Answer>;
  done(reply: RunReply, ending: Ending): void;
}

interface Running {
  job: Job;
  started: number;
  /** It has asked a question, and is waiting for the answer. */
  asking?: boolean;
  abandoned?: boolean;
  /** A caller has already given up on it, so the next need not wait. */
  slow?: boolean;
  /** Why it has been told to stop. */
  stopped?: string;
  printed?: string;
  timer?: NodeJS.Timeout;
}

export interface RunnerHost {
  startKernel: StartKernel;
  wake(): void;
  /** A stream of the cell with this id has a new value. */
  streamUpdated?(cell: number): void;
  /** In seconds; 0 for none. */
  timeLimit(): number;
}

export class Runner {
  /** While it is set, it is told whenever the running job has printed more. */
  onPrinted?: () => void;
  #kernel?: Kernel;
  #looks?: Looks;
  #running?: Running;
  #timeoutCheck?: NodeJS.Timeout;
  /** The ids of cells that are running a second time, because the kernel was killed from outside during the first. */
  readonly #retried = new Set<number>();
  /** The latest intervals in which jobs ran, on the `performance.now()` clock. */
  #busyIntervals: { from: number; to: number }[] = [];

  constructor(
    private readonly host: RunnerHost,
    private readonly onKernelLost: () => void,
    private readonly onStateLost: (state: State) => void = () => {},
  ) {}

  get job(): Job | undefined {
    return this.#running?.job;
  }

  /** The end of what the running job has printed since `onPrinted` was set. */
  get printed(): string {
    return this.#running?.printed ?? "";
  }

  /** Whether a job was running at `time`, which is on the wall clock. */
  wasBusyAt(time: number): boolean {
    const then = time - Date.now() + performance.now();
    return this.#busyIntervals.some(({ from, to }) => from - CLOCK_TICK_MS <= then && then <= to);
  }

  /** Starts the kernel ahead of its first job, and has it import `modules` meanwhile. */
  warmUp(modules: string[] = []): void {
    if (!this.#running) this.#current().send({ preload: modules });
  }

  /** Closes the streams of the cells with these ids. Call it only while no job runs. */
  closeStreams(cells: number[]): void {
    this.#kernel?.send({ close: cells });
  }

  start(job: Job): void {
    this.#running = { job, started: performance.now() };
    this.#current().send(this.onPrinted ? { ...job.request, streams: true } : job.request);
    this.#looks?.pause();
  }

  /**
   * Waits for the running job, and answers its questions. True once the kernel is free; false if the wait ended first.
   */
  async finish(waitPolicy: WaitPolicy): Promise<boolean> {
    let until = waitPolicy.until;
    while (this.#running) {
      const running = this.#running;
      const kernel = this.#current();
      // Reading the sheet for this job made Calc call another Python cell, which needs the kernel first.
      if (running.asking) this.#answer(running, { abandon: true });
      if (until === Infinity) this.#applyTimeLimitSoon();
      const message = await kernel.receive(
        running.slow && until < Infinity && !waitPolicy.waitsForSlowJobs ? 0 : until - performance.now(),
      );
      if (!message) {
        this.#applyTimeLimit(running);
        if (await waitPolicy.mayLeave()) {
          running.slow = true;
          return false;
        }
        until = Infinity;
      } else if ("ask" in message) {
        running.asking = true;
        const answer = running.abandoned ? { abandon: true as const } : await running.job.answer(message);
        if (running.asking) this.#answer(running, answer);
      } else this.#end(running, message);
    }
    return true;
  }

  /** Interrupts the running job, and kills the kernel if that has not ended it in time. */
  stop(reason: string): void {
    const running = this.#running;
    if (!running || running.stopped) return;
    running.stopped = reason;
    clearTimeout(running.timer);
    running.timer = setTimeout(() => this.#kernel?.kill(reason), GRACE_MS);
    this.#kernel?.interrupt();
  }

  /** Notices a kernel that ended while it was idle. */
  async checkKernel(): Promise<void> {
    if (!this.#running && (await this.#kernel?.receive(0))) this.restart();
  }

  restart(reason = "Python was restarted"): void {
    this.#kernel?.kill(reason);
    if (this.#running) this.#end(this.#running, { died: reason });
    else this.#dropKernel();
  }

  /** Analyses code without running it. A busy kernel cannot be asked, so a second one is started for the moment. */
  async analyse(codes: string[]): Promise<Analysis[]> {
    await this.checkKernel();
    const spare = this.#isBusy ? this.host.startKernel(() => {}) : undefined;
    try {
      const { analyses } = await this.#inspect(spare ?? this.#current(), { analyse: codes });
      if (analyses?.length !== codes.length) throw new CellError(CalcError.Value, "Python could not read the code");
      return analyses;
    } finally {
      spare?.kill("it was no longer needed");
    }
  }

  /** Asks the kernel about packages. Empty if it is busy. */
  async inspect(request: { packages: string[] }): Promise<string[]> {
    if (this.#isBusy) return [];
    return (await this.#inspect(this.#current(), request, 5000).catch(() => undefined))?.texts ?? [];
  }

  /** Asks for a copy of a variable, for a script. Undefined if the kernel is busy or has not started. */
  async copy(request: CopyRequest): Promise<Reply | undefined> {
    return this.#running || !this.#kernel ? undefined : this.#inspect(this.#kernel, request).catch(() => undefined);
  }

  /**
   * Asks for a preview or the like (`looks.ts`). Never await it while holding Calc's main thread. Undefined if a job
   * runs, or the kernel has not started.
   */
  async look(view: View): Promise<unknown> {
    return this.#looks?.ask(view);
  }

  get #isBusy(): boolean {
    return Boolean(this.#running || this.#looks?.mayBlockKernel);
  }

  async #inspect(kernel: Kernel, request: Inspection, limit = INSPECTION_MS, mayRetry = true): Promise<Reply> {
    kernel.send(request);
    const message = await kernel.receive(limit);
    if (message && !("died" in message) && !("ask" in message)) return message;
    if (kernel === this.#kernel) this.restart();
    if (message && "died" in message && message.killed && mayRetry && !this.#running)
      return this.#inspect(this.#current(), request, limit, false);
    throw new CellError(CalcError.Value, message && "died" in message ? message.died : "Python did not answer");
  }

  #current(): Kernel {
    if (this.#kernel) return this.#kernel;
    this.#kernel = this.host.startKernel(this.host.wake, (message) => {
      if ("look" in message) return this.#looks?.heard(message);
      const { printed, news } = message;
      if (news !== undefined) return this.host.streamUpdated?.(news);
      if (this.#running) this.#running.printed = (this.printed + printed).slice(-MAX_STREAMED);
      this.onPrinted?.();
    });
    this.#looks = new Looks(this.#kernel, this.onStateLost);
    return this.#kernel;
  }

  #dropKernel(): void {
    this.#looks?.close();
    this.#kernel = this.#looks = undefined;
    this.onKernelLost();
  }

  #answer(running: Running, answer: Answer): void {
    running.asking = false;
    running.abandoned ||= "abandon" in answer;
    if (running === this.#running) this.#kernel?.send(answer);
  }

  /**
   * Applies the time limit after a delay. So quick jobs, which are nearly all, share one timer and read no settings.
   */
  #applyTimeLimitSoon(): void {
    this.#timeoutCheck ??= setTimeout(() => {
      this.#timeoutCheck = undefined;
      if (this.#running) this.#applyTimeLimit(this.#running);
    }, TIMEOUT_CHECK_MS).unref();
  }

  #applyTimeLimit(running: Running): void {
    const seconds = running.timer ? 0 : this.host.timeLimit();
    if (seconds <= 0) return;
    const reason = `TimeoutError: the cell ran for longer than the time limit of ${seconds} s (Tools > Options > CalcPy)`;
    const left = running.started + seconds * 1000 - performance.now();
    running.timer = setTimeout(() => this.stop(reason), Math.min(left, 2 ** 31 - 1));
  }

  #noteBusyInterval(from: number, to: number): void {
    const last = this.#busyIntervals.at(-1);
    if (last && from - last.to < CLOCK_TICK_MS) last.to = to;
    else this.#busyIntervals = [...this.#busyIntervals.slice(-MAX_BUSY_INTERVALS), { from, to }];
  }

  #end(running: Running, message: Reply | Death): void {
    clearTimeout(running.timer);
    this.#running = undefined;
    this.#looks?.resume();
    this.#noteBusyInterval(running.started, performance.now());
    const { cell } = running.job.request;
    const retried = this.#retried.delete(cell);
    if ("died" in message) {
      this.#dropKernel();
      // The kill may have had nothing to do with this cell, so it gets one more try.
      const retries = message.killed && !running.stopped && !retried;
      if (retries) this.#retried.add(cell);
      running.job.done(failed(CalcError.Value, running.stopped ?? message.died), retries ? "abandoned" : "fatal");
    } else if (running.stopped && message.failure) {
      const failure = { code: CalcError.Value, message: running.stopped, traceback: message.failure.traceback };
      running.job.done({ ...message, failure }, "fatal");
    } else running.job.done(message, running.abandoned ? "abandoned" : "normal");
  }
}
