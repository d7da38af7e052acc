/**
 * A look reads the kernel's objects for a person: a preview, rows of a table, completions. It can take any time, so
 * the kernel does it beside its jobs (`looks.py`), and nobody may await it while holding Calc's main thread.
 */
import type { Kernel, LookReply, State, View } from "./protocol.ts";

const TIME_LIMIT_SECONDS = 20;
/** Sorting millions of rows takes longer. */
const ROWS_TIME_LIMIT_SECONDS = 60;
/** A look that is older makes room for a newer one of the same thing, or for any if there are too many. */
const SLOW_MS = 1000;
const MAX_AT_ONCE = 8;
const RETRY_MS = 30;

/** Keeps a promise from being awaited by the task that hands it on, which may hold Calc's main thread. */
export interface Coming<T> {
  answer: Promise<T>;
}

interface Look {
  view: View;
  /** When it was sent to the kernel, on the `performance.now()` clock. */
  sent?: number;
  timer: NodeJS.Timeout;
  resolve(answer: unknown): void;
}

const isSlow = ({ sent }: Look) => sent !== undefined && performance.now() - sent > SLOW_MS;

/** The looks at one kernel. */
export class Looks {
  readonly #open = new Map<number, Look>();
  /** Those that run on a thread of the kernel itself, even if they have been given up. */
  readonly #inKernel = new Set<number>();
  /** The kernel has yet to be told that these were given up. */
  readonly #unwanted: number[] = [];
  #count = 0;
  #isPaused = false;

  constructor(
    private readonly kernel: Pick<Kernel, "send">,
    private readonly onLost: (state: State) => void,
  ) {}

  /** A thread that is inside compiled code can keep the whole kernel from answering. */
  get mayBlockKernel(): boolean {
    return this.#inKernel.size > 0;
  }

  /** Gives what the kernel says, unchecked, or a `problem`. Nothing if the look was overtaken by a job or a newer look. */
  ask(view: View): Promise<unknown> {
    if (this.#isPaused) return Promise.resolve(undefined);
    for (const [id, look] of this.#open)
      if (look.view.view === view.view && look.view.cell === view.cell && isSlow(look)) this.#giveUp(id);
    const id = ++this.#count;
    const seconds = view.view === "rows" ? ROWS_TIME_LIMIT_SECONDS : TIME_LIMIT_SECONDS;
    const timer = setTimeout(() => this.#giveUp(id, `This is not shown: it took over ${seconds} s.`), seconds * 1000);
    return new Promise((resolve) => {
      this.#open.set(id, { view, timer: timer.unref(), resolve });
      this.#send(id);
    });
  }

  heard({ look: id, again, inKernel, lost, texts }: LookReply): void {
    const look = this.#open.get(id);
    for (const state of lost ?? []) this.onLost(state);
    if (inKernel) this.#inKernel.add(id);
    else if (again && look) {
      look.sent = undefined;
      if (this.#isPaused) this.#settle(id, undefined);
      else this.#sendSoon(id);
    } else {
      this.#inKernel.delete(id);
      this.#settle(id, parseAnswer(texts));
    }
  }

  /** While a job runs, the kernel would take any message for the answer to its question. */
  pause(): void {
    this.#isPaused = true;
    for (const [id, { sent }] of this.#open) if (sent === undefined) this.#settle(id, undefined);
  }

  resume(): void {
    this.#isPaused = false;
    for (const id of this.#unwanted.splice(0)) this.kernel.send({ endLook: id });
  }

  /** The kernel has ended. */
  close(): void {
    for (const id of this.#open.keys()) this.#settle(id, undefined);
  }

  #send(id: number): void {
    const look = this.#open.get(id);
    if (!look) return;
    const sent = [...this.#open].filter(([, each]) => each.sent !== undefined);
    if (sent.length < MAX_AT_ONCE) {
      look.sent = performance.now();
      this.kernel.send({ look: id, at: look.view });
      return;
    }
    const [oldest] = sent[0] ?? [];
    if (oldest && sent.every(([, each]) => isSlow(each)))
      this.#giveUp(oldest, "This is not shown: it is slow, and others were waiting.");
    this.#sendSoon(id);
  }

  #sendSoon(id: number): void {
    setTimeout(() => this.#send(id), RETRY_MS);
  }

  #giveUp(id: number, problem?: string): void {
    this.#settle(id, problem ? { problem } : undefined);
    if (this.#isPaused) this.#unwanted.push(id);
    else this.kernel.send({ endLook: id });
  }

  #settle(id: number, answer: unknown): void {
    const look = this.#open.get(id);
    this.#open.delete(id);
    clearTimeout(look?.timer);
    look?.resolve(answer);
  }
}

/** The kernel gives it as one text, in JSON. */
export function parseAnswer([text]: string[] = []): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}
