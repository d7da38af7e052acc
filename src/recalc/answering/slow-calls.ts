/**
 * Calls that could not be answered at once, and whose cells are unknown because their sites share a node.
 *
 * All the slow callers of one code get the same volatile result, which has no value and shows as #N/A. When it notifies
 * them they all call again, and those whose result is ready get it as a plain value.
 */

import { argumentsKey } from "../../cells/arguments.ts";
import type { Call } from "../../notebook/notebook.ts";
import type { VolatileResult, VolatileResults } from "../../sheet/notifications/volatile-result.ts";

const SPARE_TICKETS = 16;

/** A call that is queued or finished. It is found again by its arguments, while its node has the same `version`. */
export interface Ticket extends Call {
  version: number;
  /** Calc has been given the outcome. */
  delivered?: boolean;
  /** A cell has made this call since the callers were last notified. */
  wanted: boolean;
}

/** The slow calls of one code. Its tickets are keyed by their arguments. */
interface Callers {
  placeholder: VolatileResult;
  tickets: Map<string, Ticket>;
  /** A caller is showing #N/A. */
  waiting: boolean;
  /** The greatest length of the queue when one of these had to wait. It bounds how many tickets are kept. */
  longest: number;
}

export class SlowCalls {
  /** By group key, which outlives a group. */
  readonly #callersByKey = new Map<string, Callers>();
  readonly #queue = new Set<Ticket>();

  constructor(private readonly volatileResults: VolatileResults) {}

  /** The tickets that have yet to run, oldest first. */
  get queue(): ReadonlySet<Ticket> {
    return this.#queue;
  }

  /** Whether some cell shows #N/A for want of a result. */
  get busy(): boolean {
    return this.#queue.size > 0 || [...this.#callersByKey.values()].some((callers) => callers.waiting);
  }

  /**
   * The ticket of an earlier call with the same arguments. `again`: Calc made this call by itself, as in a
   * recalculation, so a result that it has already been given does not count.
   */
  find(key: string, call: Call, again: boolean): Ticket | undefined {
    const ticket = this.#callersByKey.get(key)?.tickets.get(argumentsKey(call.args));
    if (!ticket || ticket.cell !== call.cell || ticket.version !== call.cell.version) return undefined;
    if (again && ticket.delivered) return undefined;
    ticket.wanted = true;
    ticket.delivered = Boolean(ticket.outcome);
    return ticket;
  }

  /**
   * Keeps the result of a quick call too, if the code has had slow ones. Its cell may still listen to the volatile
   * result, and must not run again when that notifies it.
   */
  remember(key: string, call: Call): void {
    const callers = this.#callersByKey.get(key);
    if (!callers) return;
    this.#addTicket(callers, call).delivered = true;
    for (const [each, old] of callers.tickets) {
      if (callers.tickets.size <= 2 * callers.longest + SPARE_TICKETS) break;
      if (old.delivered) callers.tickets.delete(each);
    }
  }

  /**
   * Gives the volatile result that the call returns for now. With a `call`, that is queued to run. Without, the caller
   * is waiting for something else, such as a mark.
   */
  wait(key: string, call?: Call): bigint {
    const callers = this.#callersByKey.get(key) ?? {
      placeholder: this.volatileResults.take(),
      tickets: new Map(),
      waiting: false,
      longest: 0,
    };
    this.#callersByKey.set(key, callers);
    callers.waiting = true;
    if (call) this.#queue.add(this.#addTicket(callers, call));
    callers.longest = Math.max(callers.longest, this.#queue.size);
    return callers.placeholder.number;
  }

  finished(ticket: Ticket): void {
    this.#queue.delete(ticket);
  }

  /** Makes the waiting callers call again during `calculate`. Returns the tickets that nobody waits for any more. */
  async recall(calculate: () => Promise<void>): Promise<Ticket[]> {
    const recalled = [...this.#callersByKey.values()].filter((callers) => callers.waiting);
    for (const callers of recalled) {
      callers.waiting = false;
      for (const ticket of callers.tickets.values()) ticket.wanted = false;
      await callers.placeholder.notify();
    }
    await calculate();
    for (const { tickets } of recalled) for (const [key, ticket] of tickets) if (!ticket.wanted) tickets.delete(key);
    const unwanted = [...this.#queue].filter((ticket) => !ticket.wanted);
    for (const ticket of unwanted) this.#queue.delete(ticket);
    return unwanted;
  }

  #addTicket(callers: Callers, call: Call): Ticket {
    const key = argumentsKey(call.args);
    const old = callers.tickets.get(key);
    if (old && old !== call) this.#queue.delete(old);
    const ticket = Object.assign(call, { version: call.cell.version, wanted: true });
    callers.tickets.delete(key);
    callers.tickets.set(key, ticket);
    return ticket;
  }
}
