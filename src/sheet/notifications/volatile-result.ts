/**
 * An XVolatileResult that never has a value: a call that returns it shows #N/A, and from then on its cell listens
 * to it until the formula is replaced. Notifying them makes those cells call again, and then they get plain values.
 *
 * A value sent from inside a call would make Calc calculate the visible cells at once, and those that depend on the
 * calling cell would keep a false Err:522. So they must only be notified outside recalculation.
 */
import type { sheet_XResultListener } from "libreoffice-unotypes";

const byNumber = new Map<bigint, VolatileResult>();
let volatileCount = 0n;

export class VolatileResult {
  /** What a call returns. The loader turns it into an XVolatileResult. */
  readonly number = ++volatileCount;
  #listener?: sheet_XResultListener | null;

  constructor() {
    byNumber.set(this.number, this);
  }

  /** Cells in view are called before this returns, and the others when they are looked at. */
  async notify(): Promise<void> {
    await this.#listener?.modified({ Source: null as never, Value: undefined });
  }

  static subscribe(number: bigint, listener: sheet_XResultListener | null): void {
    const volatile = byNumber.get(number);
    if (volatile) volatile.#listener = listener;
  }
}

/** One document's volatile results. Calc keeps each until the document closes and searches them in turn, so they are reused. */
export class VolatileResults {
  readonly #all: VolatileResult[] = [];
  readonly #free: VolatileResult[] = [];

  take(): VolatileResult {
    const volatile = this.#free.pop();
    if (volatile) return volatile;
    return this.#all[this.#all.push(new VolatileResult()) - 1] as VolatileResult;
  }

  /** For when the formula that listened to it is gone. */
  giveBack(volatile: VolatileResult): void {
    this.#free.push(volatile);
  }

  forgetAll(): void {
    for (const { number } of this.#all.splice(0)) byNumber.delete(number);
  }
}
