/** Answers what a cell asks while it runs. */
import type { Cell } from "./cell.ts";
import type { Dataflow } from "./dataflow.ts";
import { visibleStates } from "./effects.ts";
import { takeNames } from "./late-inputs.ts";
import type { Answer, Question, SheetAnswer, SheetQuestion } from "./protocol.ts";
import { stateOf } from "./run-requests.ts";
import { CalcError, cycle } from "./values.ts";

export interface QuestionHost {
  label(cell: Cell): string;
  answer(cell: Cell, question: SheetQuestion): Promise<SheetAnswer & { cells?: Cell[] }>;
  /** Gives the calls of a shared cell their own nodes, since they turn out to affect or see different things. */
  divide(cell: Cell): void;
  /** The cell opens a stream, or with `seconds` sets a timer. False if it is to keep its first value. */
  follow?(cell: Cell, seconds?: number): Promise<boolean>;
}

export class Questions {
  /** `isActive`: the cell is itself being brought up to date, so a cell that needs it now is in a cycle. */
  constructor(
    private readonly flow: Dataflow,
    private readonly sheet: QuestionHost,
    private readonly isActive: (cell: Cell) => boolean,
  ) {}

  /** `abandon` in an answer ends the run. The cell starts again when what it asked for is ready. */
  async answer(cell: Cell, question: Question): Promise<Answer> {
    if (question.ask === "book" || question.ask === "variable")
      return { error: CalcError.Value, message: "only a script can change the workbook" };
    if (question.ask === "write" || question.ask === "compare") return { abandon: true };
    if (question.ask === "live") return this.#follow(cell, question.seconds);
    if (question.ask !== "names" && question.ask !== "states") return this.#fromSheet(cell, question);
    if (cell.state === "stale") return { abandon: true };
    if (question.ask === "states") return { states: visibleStates(this.flow, cell, question.handles) };
    const inputs = takeNames(this.flow, cell, question.names, question.tooLate);
    return inputs ? { inputs } : { abandon: true };
  }

  async #follow(cell: Cell, seconds?: number): Promise<Answer> {
    if (!cell.shared) return { follows: Boolean(await this.sheet.follow?.(cell, seconds)) };
    try {
      this.sheet.divide(cell);
      return { abandon: true };
    } catch {
      return { error: CalcError.Value, message: "calc.stream() and calc.every() work only in a cell's formula" };
    }
  }

  async #fromSheet(cell: Cell, question: SheetQuestion): Promise<Answer> {
    const { cells = [], ...answer } = await this.sheet.answer(cell, question);
    if (cell.state === "stale" || "abandon" in answer) return { abandon: true };
    const due = cells.filter((each) => each.state !== "fresh");
    const looped = due.find((each) => each === cell || this.isActive(each));
    this.flow.connect(cell, [], looped ? cells : cells.filter((each) => each.state === "fresh"));
    if (looped) return { error: CalcError.Circular, message: cycle(this.sheet.label(looped)).failure?.message ?? "" };
    for (const each of due) cell.extraUpstream.add(each);
    if (due.length > 0) return { abandon: true };
    if (!("object" in answer)) return answer;
    const provider = this.flow.provider(answer.object, cell);
    const inputs = provider && takeNames(this.flow, cell, [answer.object]);
    if (!provider || !inputs) return { abandon: true };
    if (inputs.length > 0) return { object: answer.object, ...stateOf(inputs, answer.object) };
    const { code = CalcError.Value, message = "it did not run" } = provider.outcome?.failure ?? {};
    return { error: code, message: `${this.sheet.label(provider)} has no object, because it failed: ${message}` };
  }
}
