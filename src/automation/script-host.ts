/** Answers the questions of one run of a script. Only while Calc waits for the engine. */
import type { Action } from "../notebook/actions.ts";
import type { Answer, Question } from "../notebook/protocol.ts";
import { CalcError } from "../notebook/values.ts";
import { corner } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import type { UnoObject } from "../uno/helpers.ts";
import { NotYet } from "../workbook/notebook-access.ts";
import type { Workbook } from "../workbook/workbook.ts";
import { BORDER_EDITS, BORDER_QUERIES } from "./borders.ts";
import { CELL_EDITS } from "./cell-edits.ts";
import { CHART_EDITS, CHART_QUERIES } from "./charts.ts";
import { type Context, chosen } from "./context.ts";
import { COPY_EDITS } from "./copying.ts";
import { DRAWING_EDITS, DRAWING_QUERIES } from "./drawings.ts";
import { FORMAT_EDITS } from "./formats.ts";
import { HYPERLINK_EDITS, HYPERLINK_QUERIES } from "./hyperlinks.ts";
import { MERGE_EDITS, MERGE_QUERIES } from "./merging.ts";
import { NAME_EDITS, NAME_QUERIES } from "./names.ts";
import { PDF_READS } from "./pdf.ts";
import { PICTURE_EDITS } from "./pictures.ts";
import { QUERIES, READS, selectedArea } from "./queries.ts";
import { Ruined, STRUCTURE_EDITS } from "./structure.ts";
import type { UndoStep } from "./undo-step.ts";

const SHAPE_EDITS = { ...DRAWING_EDITS, ...PICTURE_EDITS, ...CHART_EDITS };
const EDITS = {
  ...CELL_EDITS,
  ...COPY_EDITS,
  ...HYPERLINK_EDITS,
  ...FORMAT_EDITS,
  ...BORDER_EDITS,
  ...MERGE_EDITS,
  ...NAME_EDITS,
  ...STRUCTURE_EDITS,
  ...SHAPE_EDITS,
};
const HANDLERS = {
  ...EDITS,
  ...READS,
  ...PDF_READS,
  ...QUERIES,
  ...HYPERLINK_QUERIES,
  ...BORDER_QUERIES,
  ...MERGE_QUERIES,
  ...NAME_QUERIES,
  ...DRAWING_QUERIES,
  ...CHART_QUERIES,
};
/** They depend on what cells show, or on the size of spills. */
const NEED_RESULTS = new Set([...Object.keys({ ...READS, ...PDF_READS, ...COPY_EDITS }), "autofit", "setChartData"]);
/** They may make Python cells. */
const WRITE_FORMULAS = ["setFormulas", "fillFormula", "setArrayFormula", "type", "paste", "copySheet"];

export class ScriptHost {
  /** Why the run has to fail, whatever the script makes of it. */
  ruin?: string;
  /** Set while the sheet is kept from being settled. */
  #resume?: () => Promise<void>;
  #mayHaveNewCells = false;
  #isHeld = false;
  #hasBegun = false;
  readonly #knownShapes: UnoObject[] = [];
  readonly #lastFormatted = new Map<string | undefined, number>();

  constructor(
    private readonly document: Document,
    private readonly book: Workbook,
    private readonly step: UndoStep,
    private readonly isConfined: boolean,
  ) {}

  /** Undefined while cells have to finish first. What has been done of the question is taken out of it. */
  async answer(question: Question): Promise<Answer | undefined> {
    const { document, book } = this;
    try {
      if (this.ruin) throw new Error(this.ruin);
      if (question.ask === "book") return { result: await this.#carryOut(question.actions) };
      if (question.ask === "live") throw new Error("a script cannot use calc.stream() or calc.every()");
      if (question.ask === "write" || question.ask === "compare") return { allowed: true };
      if (question.ask === "names" || question.ask === "states") return { inputs: [], states: [] };
      await this.#recalculate();
      if (question.ask === "variable") return await book.access.copy(question.name, question.stamp);
      // The start-up code reads the first sheet, as it does for the cells.
      const spot = this.#hasBegun ? corner(await selectedArea(document)) : { sheet: -1, row: 0, column: 0 };
      return await book.access.answer(spot, question);
    } catch (error) {
      if (error instanceof NotYet) return this.#settle().then(() => undefined);
      if (error instanceof Ruined) this.ruin = error.message;
      return { error: CalcError.Value, message: (error as Error).message };
    }
  }

  async endTurn(): Promise<void> {
    await this.#release().finally(() => this.step.close());
  }

  async #carryOut(actions: Action[]): Promise<unknown> {
    const { document, book, step, isConfined } = this;
    const isFunction = (name: string) => Boolean(book.directory.find("func", name));
    let result: unknown;
    this.#hasBegun = true;
    await document.refreshSheets();
    for (let action = actions[0]; action; action = actions[0]) {
      const handler = chosen(HANDLERS, action.do, "action");
      // While Calc is locked, it measures no drawing, and would end the pages at the last filled cell.
      if (action.do in PDF_READS) await this.#release();
      if (NEED_RESULTS.has(action.do)) await this.#recalculate();
      if (action.do in EDITS) await this.#hold();
      this.#mayHaveNewCells ||= WRITE_FORMULAS.includes(action.do);
      const context: Context = {
        document,
        step,
        isConfined,
        isFunction,
        knownShapes: this.#knownShapes,
        lastFormatted: this.#lastFormatted,
        hasPythonCells: book.access.hasCells,
      };
      await book.holding(async () => {
        const handle = async () => handler(context, action);
        result = await (action.do in SHAPE_EDITS ? document.editDrawings(handle) : handle());
      });
      actions.shift();
    }
    return result ?? null;
  }

  /** Calc tells of the edits from here to `#release` all at once. */
  async #hold(): Promise<void> {
    await this.step.open();
    if (this.#resume) return;
    this.#isHeld ||= !(await this.document.calculatesAutomatically());
    this.#resume = this.book.pause();
    await this.document.model.as("document.XActionLockable").addActionLock();
  }

  async #release(): Promise<void> {
    const resume = this.#resume;
    this.#resume = undefined;
    this.#mayHaveNewCells = false;
    if (resume) await this.document.model.as("document.XActionLockable").removeActionLock().finally(resume);
  }

  async #recalculate(): Promise<void> {
    if (this.book.access.hasCells || this.#mayHaveNewCells || this.#isHeld) await this.#release();
    if (this.#isHeld) await this.#settle();
    if (this.book.access.isCalculating) throw new NotYet();
  }

  /** With AutoCalculate off, as by F9. */
  async #settle(): Promise<void> {
    this.#isHeld = false;
    await this.#release();
    await this.book.rerun([]);
  }
}
