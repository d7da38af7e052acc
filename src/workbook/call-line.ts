/**
 * How add-in calls arrive: not by URP, where each would wake two more of LibreOffice's threads, but as a line of JSON
 * on standard input. The loader's side is `Link.call`.
 *
 * The answer is one line too: a number, a text, or `[TICKET]`. With a ticket, the loader calls `finish` by URP. That is
 * how any other kind of result is returned, and how a call that needs the document gets a thread of Calc's to use.
 */
import type { Readable, Writable } from "node:stream";
import type { Connection } from "../urp/connection.ts";

type Evaluate = (method: string, documentId: string, args: unknown[]) => unknown;

export class CallLine {
  readonly #unfinished = new Map<number, () => unknown>();
  #tickets = 0;

  constructor(
    private readonly connection: Connection,
    input: Readable,
    private readonly output: Writable,
    private readonly evaluate: Evaluate,
  ) {
    let line = "";
    input.setEncoding("latin1").on("data", (chunk: string) => {
      line += chunk;
      if (!chunk.endsWith("\n")) return;
      this.#serve(JSON.parse(line));
      line = "";
    });
  }

  finish(ticket: number): unknown {
    const rest = this.#unfinished.get(ticket);
    this.#unfinished.delete(ticket);
    return rest?.();
  }

  #serve(call: Parameters<Evaluate>): void {
    let hasTicket = false;
    const sendTicket = (rest: () => unknown) => {
      if (hasTicket) return;
      hasTicket = true;
      this.#unfinished.set(++this.#tickets, rest);
      this.output.write(`[${this.#tickets}]\n`);
    };
    const result = this.connection.serveAbsent(() => this.evaluate(...call), sendTicket);
    result.then(
      (value) => {
        if (hasTicket || !fitsOnLine(value)) sendTicket(() => result);
        else this.output.write(`${JSON.stringify(value)}\n`);
      },
      () => sendTicket(() => result),
    );
  }
}

/** pyuno cannot convert half a surrogate pair, which URP's UTF-8 replaces. */
function fitsOnLine(value: unknown): boolean {
  return typeof value === "string" ? !/\p{Surrogate}/u.test(value) : Number.isFinite(value);
}
