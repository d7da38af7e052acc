/**
 * A browser opens only six connections to a server, so a few slow looks could keep the page from running a cell.
 * Such a request is answered with a ticket, with which the page asks again.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { Api } from "./messages.ts";

export const LOOKS: (keyof Api)[] = ["output", "variables", "rows", "complete", "signature"];

const WAIT_MS = 500;
/** For a page that was closed before it fetched its answer. A hidden tab asks once a minute. */
const KEEP_MS = 120_000;

export class SlowAnswers {
  /** Undefined until it has come. */
  readonly #answers = new Map<number, object | undefined>();
  #count = 0;

  async answerOrTicket(coming: Promise<object>): Promise<object> {
    const answer = await Promise.race([coming, sleep(WAIT_MS, undefined)]);
    if (answer) return answer;
    const ticket = ++this.#count;
    this.#answers.set(ticket, undefined);
    void coming.then((late) => {
      this.#answers.set(ticket, late);
      setTimeout(() => this.#answers.delete(ticket), KEEP_MS).unref();
    });
    return { ticket };
  }

  /** Gives the ticket again if its answer has not come. */
  redeem(ticket: number): object {
    return this.#answers.has(ticket) ? (this.#answers.get(ticket) ?? { ticket }) : {};
  }
}
