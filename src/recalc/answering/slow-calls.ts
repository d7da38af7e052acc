/**
 * Calls through a shared node that could not be answered at once.
 *
 * Nobody knows which cell made such a call. So all the slow callers of one code get one volatile result, which has
 * no value. When it notifies them they all call again, and those whose result is ready get it as a plain value.
 */

import { argumentsKey } from "../../cells/arguments.ts";
import type { Call } from "../../notebook/notebook.ts";
import type { VolatileResult, VolatileResults } from "../../sheet/notifications/volatile-result.ts";

const SPARE_TICKETS = 16;

export interface Ticket extends Call {
  version: number;
  /** Calc has been given the outcome. */
  delivered?: boolean;
  /** Somebody has asked for it since the callers were last notified. */
  wanted: boolean;
}

interface Line {
  placeholder: VolatileResult;
  tickets: Map<string, Ticket>;
  /** A caller is showing #N/A. */
  waiting: boolean;
  longest: number;
}

export class SlowCalls {
  /** By group key, which outlives a group. */
  readonly #lines = new Map<string, Line>();
  readonly #queue = new Set<Ticket>();

  constructor(private readonly volatileResults: VolatileResults) {}

  /** The tickets that have yet to run, oldest first. */
  get queue(): ReadonlySet<Ticket> {
    return this.#queue;
  }

  /** Whether some cell shows #N/A for want of a result. */
  get busy(): boolean {
    return this.#queue.size > 0 || [...this.#lines.values()].some((line) => line.waiting);
  }

  /** `again`: the call is not ours, so a result that Calc has already had does not answer it. */
  find(key: string, call: Call, again: boolean): Ticket | undefined {
    const ticket = this.#lines.get(key)?.tickets.get(argumentsKey(call.args));
    if (!ticket || ticket.cell !== call.cell || ticket.version !== call.cell.version) return undefined;
    if (again && ticket.delivered) return undefined;
    ticket.wanted = true;
    ticket.delivered = Boolean(ticket.outcome);
    return ticket;
  }

  /** Keeps a quick result too, if its caller may be listening: a notification must not run it again. */
  remember(key: string, call: Call): void {
    const line = this.#lines.get(key);
    if (!line) return;
    this.#file(line, call).delivered = true;
    for (const [each, old] of line.tickets) {
      if (line.tickets.size <= 2 * line.longest + SPARE_TICKETS) break;
      if (old.delivered) line.tickets.delete(each);
    }
  }

  /** What the call returns for now. With a `call`, it is queued; without, it has to wait for something else. */
  wait(key: string, call?: Call): bigint {
    const line = this.#lines.get(key) ?? {
      placeholder: this.volatileResults.take(),
      tickets: new Map(),
      waiting: false,
      longest: 0,
    };
    this.#lines.set(key, line);
    line.waiting = true;
    if (call) this.#queue.add(this.#file(line, call));
    line.longest = Math.max(line.longest, this.#queue.size);
    return line.placeholder.number;
  }

  finished(ticket: Ticket): void {
    this.#queue.delete(ticket);
  }

  /** Makes the waiting callers call again during `calculate`. Returns the tickets that nobody waits for any more. */
  async recall(calculate: () => Promise<void>): Promise<Ticket[]> {
    const lines = [...this.#lines.values()].filter((line) => line.waiting);
    for (const line of lines) {
      line.waiting = false;
      for (const ticket of line.tickets.values()) ticket.wanted = false;
      await line.placeholder.notify();
    }
    await calculate();
    for (const { tickets } of lines) for (const [key, ticket] of tickets) if (!ticket.wanted) tickets.delete(key);
    const unwanted = [...this.#queue].filter((ticket) => !ticket.wanted);
    for (const ticket of unwanted) this.#queue.delete(ticket);
    return unwanted;
  }

  #file(line: Line, call: Call): Ticket {
    const key = argumentsKey(call.args);
    const old = line.tickets.get(key);
    if (old && old !== call) this.#queue.delete(old);
    const ticket = Object.assign(call, { version: call.cell.version, wanted: true });
    line.tickets.delete(key);
    line.tickets.set(key, ticket);
    return ticket;
  }
}
