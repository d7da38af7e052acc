/** Starts the run of a cell whose inputs are ready, and records in the notebook what that has done. */
import type { Cell, Export } from "./cell.ts";
import type { Dataflow } from "./dataflow.ts";
import { commit, explain, recordMutations, replayAffected } from "./effects.ts";
import { type Failures, failedInstead } from "./failures/failures.ts";
import type { Files } from "./files.ts";
import { type Offer, offerTo, recordUsed } from "./late-inputs.ts";
import { isSameAnswer, type LastWrite } from "./outside/last-write.ts";
import type { Places } from "./outside/places.ts";
import type { WriteRecords } from "./outside/write-records.ts";
import { RunLog, type Writes } from "./outside/writes.ts";
import type { Answer, Argument, Question, RunReply } from "./protocol.ts";
import type { Questions } from "./questions.ts";
import { keptExports } from "./resuming.ts";
import type { RunRequests } from "./run-requests.ts";
import type { Ending, Runner } from "./runner.ts";
import { CalcError, type Outcome } from "./values.ts";

/** One run of a cell with these arguments. For a shared cell, this is where the outcome goes. */
export interface Call {
  cell: Cell;
  args: Argument[];
  outcome?: Outcome;
}

export interface RunsHost {
  label(cell: Cell): string;
  divide(cell: Cell): void;
  /** A stream has given the cell a new result, without its having been stale. */
  resumed?(cell: Cell): void;
  /** Whether the cell's last run read from the sheet. */
  hasRead?(cell: Cell): boolean;
  /** Whether any other code reads the name. */
  isRead(name: string, besides: Cell): boolean;
  /** A run of the code has succeeded in this time. */
  took?(code: string, seconds: number): void;
  /** A cell has read a file. */
  fileRead(): void;
}

interface Parts {
  host: RunsHost;
  flow: Dataflow;
  runner: Runner;
  requests: RunRequests;
  questions: Questions;
  failures: Failures;
  files: Files;
  places: Places;
  writes: Writes;
  records: WriteRecords;
  /** A run that was discarded has lost the states of objects, so replays are to come. */
  statesLost(): void;
}

export class Runs {
  constructor(private readonly parts: Parts) {}

  /** `resumes`: with the new value of the cell's stream (see `resuming.ts`). */
  start(call: Call, resumes = false): void {
    const { cell } = call;
    const last = this.#toCompare(cell);
    if (last) this.#compare(cell, call.args, last);
    else this.#run(call, resumes);
  }

  /**
   * For a stale cell that may write, and whose providers are `inputs`. True if it has to be planned again, because it has
   * inherited a last write, or because queries or files above it have to be made again first.
   */
  prepareWrite(cell: Cell, inputs: Cell[]): boolean {
    const { flow, records, places, writes, files } = this.parts;
    if (files.restoreFor(cell)) return true;
    const other = records.inherit(cell);
    if (other && !flow.cells.has(other)) places.inherit(cell, other, records.of(cell)?.places ?? []);
    const behind = other || this.#toCompare(cell) ? [] : places.behindFor(cell, inputs);
    for (const each of behind) flow.invalidate(each);
    if (behind.length > 0) writes.wait(cell);
    return Boolean(other) || behind.length > 0;
  }

  /** The cell's last write, unless the cell is known to have to run. */
  #toCompare(cell: Cell): LastWrite | undefined {
    const last = this.parts.records.of(cell);
    return last && !last.isDue && last.differsAt !== cell.version ? last : undefined;
  }

  #run(call: Call, resumes: boolean): void {
    const { flow, runner, requests, questions, writes } = this.parts;
    const { cell } = call;
    const { version } = cell;
    const offer = offerTo(flow, cell);
    const log = new RunLog(call.args, offer, resumes || writes.turn === cell);
    log.isLive = resumes;
    const answer = async (question: Question): Promise<Answer> => {
      if (question.ask === "write") return writes.ask(cell, question, log);
      const given = await questions.answer(cell, question);
      log.heard(question, given);
      return given;
    };
    runner.start({
      request: resumes ? requests.resuming(cell, offer) : requests.running(cell, call.args, offer),
      answer,
      done: (reply, ending) => this.#ended(call, log, reply, ending, { version, resumes }),
    });
  }

  /** Whether other cells would have to fail if a call of the shared cell did. Its calls then need nodes of their own. */
  failureSpreads(cell: Cell): boolean {
    return this.parts.failures.atStake(cell).some((name) => this.parts.host.isRead(name, cell));
  }

  #ended(call: Call, log: RunLog, reply: RunReply, ending: Ending, run: { version: number; resumes: boolean }): void {
    const { host, flow, files, places, writes } = this.parts;
    const { cell } = call;
    const paths =
      reply.files || cell.usesFiles ? files.record(cell, reply.files ?? [], run.resumes || cell.shared) : [];
    const write = writes.record(cell, log, reply);
    for (const name of write ? this.parts.failures.usedBy(reply, cell) : []) cell.extraReads.add(name);
    places.record(cell, reply.places ?? []);
    const mutated = recordMutations(flow, cell, reply);
    if (cell.version !== run.version) reply.lost && this.parts.statesLost();
    else if (this.#hadItsInputs(cell, reply, log.offer, ending)) {
      const kept = run.resumes ? keptExports(flow, cell, reply, (each) => Boolean(host.hasRead?.(each))) : [];
      this.#accept(call, reply, ending, [...kept, ...mutated]);
      write?.keepResult();
      if (run.resumes) host.resumed?.(cell);
    }
    replayAffected(flow, cell, reply);
    files.review(flow.cells.has(cell) ? paths : undefined);
    if (reply.files?.some((use) => use.reads)) host.fileRead();
  }

  /** Gives a cell that has written its old result back, or makes it stale again to run, if its inputs differ. */
  #compare(cell: Cell, args: Argument[], last: LastWrite): void {
    const { host, flow, runner, requests, questions, failures, files, places } = this.parts;
    const { version } = cell;
    const { inheritedFrom } = last;
    const offer = offerTo(flow, cell);
    last.inheritedFrom = undefined;
    let readsDiffer = false;
    const askAgain = async (): Promise<Answer> => {
      for (const [question, old] of last.exchanges) {
        const answer = await questions.answer(cell, question);
        if ("abandon" in answer) return answer;
        readsDiffer = !isSameAnswer(answer, old);
        // Its later questions may have followed from this answer.
        if (readsDiffer) break;
      }
      return { allowed: true };
    };
    const done = (reply: RunReply, ending: Ending) => {
      for (const state of reply.lost ?? []) flow.markLost(state);
      // Taking their fingerprints has read its files.
      if (inheritedFrom && reply.files) files.record(cell, reply.files);
      if (cell.version !== version || !this.#hadItsInputs(cell, reply, offer, ending)) return;
      const verdict = readsDiffer
        ? "changed"
        : reply.failure
          ? { failure: reply.failure }
          : last.compare(flow, files, args, new Map(reply.fingerprints));
      // A failed cell above may have been about to change what it uses.
      const spoilt = failures.checked(cell, {
        used: [...last.states, ...(reply.used ?? [])],
        files: last.files,
      }).failure;
      if (verdict === "changed" && !spoilt) {
        flow.invalidate(cell, true);
        last.differsAt = cell.version;
        return;
      }
      const { changes } = cell;
      const message = places.problemOf(cell, true);
      const problem =
        spoilt ?? (typeof verdict === "object" ? verdict.failure : message && { code: CalcError.Value, message });
      cell.rebuilds = undefined;
      files.readAgain(cell);
      flow.connect(cell, [], last.providers(flow));
      if (problem) commit(flow, failures, cell, { failure: problem });
      else commit(flow, failures, cell, last.outcome, last.renew(flow, host.label(cell)));
      cell.changes = changes;
    };
    const request = { ...requests.comparing(cell, last, offer), inherits: inheritedFrom?.id };
    runner.start({ request, answer: askAgain, done });
  }

  /** Whether the run had all the inputs that it needed. If not, the cell will run again. */
  #hadItsInputs(cell: Cell, reply: RunReply, offer: Offer, ending: Ending): boolean {
    const { flow, failures } = this.parts;
    const used = [...(reply.used ?? []), ...[reply.failure?.missingName ?? []].flat(), ...failures.usedBy(reply, cell)];
    const isIncomplete = (ending !== "fatal" && !recordUsed(flow, cell, used, offer)) || Boolean(reply.incomplete);
    // A shared node has only to try again, unless its plan lacks something.
    const needsPlan = () =>
      !cell.shared ||
      [...cell.extraReads].some((name) => !cell.used.has(name)) ||
      [...cell.extraUpstream].some((each) => each.state !== "fresh" && flow.cells.has(each));
    if (isIncomplete || (ending === "abandoned" && needsPlan())) flow.invalidate(cell, true);
    return !isIncomplete && ending !== "abandoned";
  }

  #accept(call: Call, reply: RunReply, ending: Ending, mutated: Export[]): void {
    const { host, flow, failures } = this.parts;
    const { cell } = call;
    const explained = explain(flow, cell, reply, (each) => host.label(each));
    const outcome = ending === "fatal" ? explained : this.#checkPlaces(cell, failures.checked(cell, explained));
    if (outcome.seconds !== undefined && !outcome.failure) host.took?.(cell.source.code, outcome.seconds);
    if (!cell.shared) {
      if (ending === "fatal") cell.fatal = outcome;
      commit(flow, failures, cell, outcome, mutated);
    } else if (this.#affectsOthers(cell, { ...reply, failure: outcome.failure })) host.divide(cell);
    else cell.outcome = call.outcome = outcome;
  }

  /** The reply, or a failure in its place if a table that the run has read is not as a fresh run would find it. */
  #checkPlaces(cell: Cell, reply: RunReply): RunReply {
    const message = reply.places && this.parts.places.problemOf(cell);
    return message && !reply.failure?.origin ? failedInstead(reply, { code: CalcError.Value, message }) : reply;
  }

  /** Whether a run of a shared cell changes what other cells see, so that its calls need nodes of their own. */
  #affectsOthers(cell: Cell, { mutated, bound = [], failure }: RunReply): boolean {
    const changes = Boolean(mutated?.length) || bound.some(([name]) => this.parts.host.isRead(name, cell));
    return changes || (Boolean(failure) && this.failureSpreads(cell));
  }
}
