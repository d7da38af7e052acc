/**
 * Keeps one job at a time in the kernel.
 *
 * Nothing here acts by itself. A job makes progress only while someone awaits `finish`, so the sheet is read only by
 * a caller that holds Calc's thread. When the kernel speaks and nobody listens, `wake` asks for such a caller.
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
const GLANCE_MS = 200;
const INSPECTION_MS = 60_000;
/** The times of files lag behind the clock by up to this. */
const CLOCK_TICK_MS = 16;
const MAX_SPELLS = 50;
const MAX_STREAMED = 20_000;

/** How long a caller waits for the kernel. */
export interface Patience {
  /** On the `performance.now()` clock. */
  until: number;
  /** Wait even for a job that has already proved slow. */
  insists?: boolean;
  /** Such code is not started yet, so that quicker cells need not wait for it. */
  putsOff?(code: string): Promise<boolean>;
  /** Asked when the time is up. False means that the caller needs the final value. */
  mayLeave(): Promise<boolean>;
}

export const ENDLESS: Patience = { until: Infinity, mayLeave: async () => false };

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
  asking?: boolean;
  abandoned?: boolean;
  /** A caller has already given up on it, so the next need not wait. */
  slow?: boolean;
  stopped?: string;
  printed?: string;
  timer?: NodeJS.Timeout;
}

export interface RunnerHost {
  startKernel: StartKernel;
  wake(): void;
  /** A stream of the cell with this id has a new value. */
  news?(cell: number): void;
  /** In seconds; 0 for none. */
  timeLimit(): number;
}

export class Runner {
  /** While it is set, it is told whenever the running job has printed more. */
  onPrinted?: () => void;
  #kernel?: Kernel;
  #looks?: Looks;
  #running?: Running;
  #glance?: NodeJS.Timeout;
  readonly #retried = new Set<number>();
  /** The latest spells of work, on the `performance.now()` clock. */
  #spells: { from: number; to: number }[] = [];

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

  /** `time` is on the wall clock. */
  wasBusyAt(time: number): boolean {
    const then = time - Date.now() + performance.now();
    return this.#spells.some(({ from, to }) => from - CLOCK_TICK_MS <= then && then <= to);
  }

  /** Starts the kernel ahead of its first job, and has it import `modules` meanwhile. */
  warmUp(modules: string[] = []): void {
    if (!this.#running) this.#current().send({ preload: modules });
  }

  /** Only while no job runs. */
  closeStreams(cells: number[]): void {
    this.#kernel?.send({ close: cells });
  }

  start(job: Job): void {
    this.#running = { job, started: performance.now() };
    this.#current().send(this.onPrinted ? { ...job.request, streams: true } : job.request);
    this.#looks?.pause();
  }

  /** True once the kernel is free; false if the caller's patience ran out first. */
  async finish(patience: Patience): Promise<boolean> {
    let until = patience.until;
    while (this.#running) {
      const running = this.#running;
      const kernel = this.#current();
      // Reading the sheet for this job made Calc call another Python cell, which needs the kernel first.
      if (running.asking) this.#answer(running, { abandon: true });
      if (until === Infinity) this.#watchSoon();
      const message = await kernel.receive(
        running.slow && until < Infinity && !patience.insists ? 0 : until - performance.now(),
      );
      if (!message) {
        this.#watch(running);
        if (await patience.mayLeave()) {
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

  /** Ends the running job: politely at first, then with its kernel. */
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
    else this.#lose();
  }

  /** A busy kernel cannot be asked, so a second one stands in for the moment. */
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

  /** Nothing if the kernel is busy. */
  async inspect(request: { packages: string[] }): Promise<string[]> {
    if (this.#isBusy) return [];
    return (await this.#inspect(this.#current(), request, 5000).catch(() => undefined))?.texts ?? [];
  }

  /** Nothing if the kernel is busy or has not started. */
  async copy(request: CopyRequest): Promise<Reply | undefined> {
    return this.#running || !this.#kernel ? undefined : this.#inspect(this.#kernel, request).catch(() => undefined);
  }

  /** Never await it while holding Calc's main thread. Nothing if a job runs, or the kernel has not started. */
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
      if (news !== undefined) return this.host.news?.(news);
      if (this.#running) this.#running.printed = (this.printed + printed).slice(-MAX_STREAMED);
      this.onPrinted?.();
    });
    this.#looks = new Looks(this.#kernel, this.onStateLost);
    return this.#kernel;
  }

  #lose(): void {
    this.#looks?.close();
    this.#kernel = this.#looks = undefined;
    this.onKernelLost();
  }

  #answer(running: Running, answer: Answer): void {
    running.asking = false;
    running.abandoned ||= "abandon" in answer;
    if (running === this.#running) this.#kernel?.send(answer);
  }

  /** Quick jobs, which are nearly all, share one timer and never read the settings. */
  #watchSoon(): void {
    this.#glance ??= setTimeout(() => {
      this.#glance = undefined;
      if (this.#running) this.#watch(this.#running);
    }, GLANCE_MS).unref();
  }

  #watch(running: Running): void {
    const seconds = running.timer ? 0 : this.host.timeLimit();
    if (seconds <= 0) return;
    const reason = `TimeoutError: the cell ran for longer than the time limit of ${seconds} s (Tools > Options > CalcPy)`;
    const left = running.started + seconds * 1000 - performance.now();
    running.timer = setTimeout(() => this.stop(reason), Math.min(left, 2 ** 31 - 1));
  }

  #noteSpell(from: number, to: number): void {
    const last = this.#spells.at(-1);
    if (last && from - last.to < CLOCK_TICK_MS) last.to = to;
    else this.#spells = [...this.#spells.slice(-MAX_SPELLS), { from, to }];
  }

  #end(running: Running, message: Reply | Death): void {
    clearTimeout(running.timer);
    this.#running = undefined;
    this.#looks?.resume();
    this.#noteSpell(running.started, performance.now());
    const { cell } = running.job.request;
    const retried = this.#retried.delete(cell);
    if ("died" in message) {
      this.#lose();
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
