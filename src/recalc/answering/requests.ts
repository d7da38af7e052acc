/** Answers what running code asks of the sheet, and tells later whether the answer would still be the same. */
import type { Catalog } from "../../cells/catalog.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { SheetAnswer, SheetQuestion } from "../../notebook/protocol.ts";
import { CalcError, CellError, type Grid, Kind } from "../../notebook/values.ts";
import { type Area, areaAt, areaKey, corner } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { hiddenRows } from "../../sheet/evaluate/copied-ranges.ts";
import type { Evaluator } from "../../sheet/evaluate/evaluate.ts";
import { type Origin, type Resolved, resolve } from "../../sheet/formulas/resolve.ts";
import { digest, nullDateOffset, toGrid } from "../../sheet/ranges.ts";
import type { Read, Reads } from "../changes/reads.ts";
import type { Backlog } from "../settling/backlog.ts";
import type { Cycles } from "../settling/cycles.ts";
import type { Schedule } from "../settling/schedule.ts";
import type { Answers } from "./answers.ts";
import type { RangeContents } from "./contents.ts";
import type { TextWarnings } from "./text-warnings.ts";
import type { Trials } from "./trials.ts";

/** Twins that read more ranges than this get their own nodes, so that an edit reruns one and not all. */
const MAX_SHARED_READS = 32;

/** Thrown when a node that several sites share asks something whose answer depends on which site is asking. */
class WhichSite extends Error {}

interface Reading {
  read: Read;
  answer: SheetAnswer;
  /** The Python cells in what was read. */
  cells: Cell[];
  hasErrors: boolean;
}

interface Parts {
  document: Document;
  catalog: Catalog;
  scheduler: Schedule;
  contents: RangeContents;
  evaluator: Evaluator;
  reads: Reads;
  answers: Answers;
  backlog: Backlog;
  trials: Trials;
  cycles: Cycles;
  textWarnings: TextWarnings;
}

export class Requests {
  constructor(private readonly parts: Parts) {}

  async answer(cell: Cell, question: SheetQuestion): Promise<SheetAnswer & { cells?: Cell[] }> {
    const { catalog, scheduler, reads, backlog, evaluator, textWarnings } = this.parts;
    try {
      if (question.ask === "call") return { grid: await evaluator.call(question.name, question.args), single: false };
      const { read, answer, cells, hasErrors } = await this.#read(cell, question, "answer");
      if (cell.shared && ("object" in answer || reads.of(cell).size > MAX_SHARED_READS)) throw new WhichSite();
      if (hasErrors && backlog.holdsBack(cell)) return { abandon: true };
      if (cell.state !== "stale") await reads.add(read, scheduler.recalculatingAll);
      if (question.ask === "xl" && "grid" in answer && read.areas[0] && cell.state !== "stale")
        textWarnings.read(cell, read.areas[0], answer.grid, Number(question.headers));
      return { ...answer, cells };
    } catch (error) {
      const group = catalog.groupOf.get(cell);
      if (!(error instanceof WhichSite) || !group?.sites.length) {
        // Calc may be in the middle of an edit. No answer equals this digest, so the next recheck reruns the cell.
        if (!(error instanceof WhichSite || error instanceof CellError) && cell.state !== "stale")
          await reads.add({ cell, question, digest: "failed", areas: [], named: true, isTooEarly: false });
        const message = error instanceof WhichSite ? "this works only in a cell's formula" : (error as Error).message;
        return { error: error instanceof CellError ? error.code : CalcError.Value, message };
      }
      catalog.divide(group);
      return { abandon: true };
    }
  }

  /**
   * Makes the read again. If its answer is the same, the new read replaces the old, since its ranges may have moved.
   */
  async hasChanged(old: Read): Promise<boolean> {
    const { read } = (await this.#read(old.cell, old.question, "compare").catch(() => undefined)) ?? {};
    if (read?.digest !== old.digest) return true;
    await this.parts.reads.replace(old, read);
    return false;
  }

  /** Whether any of the cell's reads would now give something else. */
  async anyHasChanged(cell: Cell, isWorthReading: (read: Read) => boolean = () => true): Promise<boolean> {
    for (const read of [...this.parts.reads.of(cell)].filter(isWorthReading))
      if (await this.hasChanged(read)) return true;
    return false;
  }

  /** Whether a name in the read now points to another range. Cheaper than `hasChanged`, as it reads no cells. */
  async pointsElsewhere({ cell, question, areas }: Read): Promise<boolean> {
    if (question.ask !== "xl") return true;
    const found = await resolve(this.parts.document, question.reference, originOf(cell), question.headers).catch(
      () => {},
    );
    return (found && areaKey(found.area)) !== (areas[0] && areaKey(areas[0]));
  }

  /** The areas of a cell's literal references. One that is wrong is left for the run to report. */
  async literalAreas(cell: Cell): Promise<Resolved[]> {
    const found: Resolved[] = [];
    for (const reference of cell.source.analysis.references) {
      await resolve(this.parts.document, reference, originOf(cell)).then(
        (resolved) => found.push(resolved),
        () => {},
      );
    }
    return found;
  }

  /** Answers a question, and describes it as a `Read`. To `compare`, only the digest is needed. */
  async #read(cell: Cell, question: SheetQuestion, purpose: "answer" | "compare"): Promise<Reading> {
    const { document, catalog, scheduler, contents, evaluator, answers, trials, reads, cycles } = this.parts;
    const origin = originOf(cell);
    const keep = purpose === "compare" && scheduler.isSettling;
    const isRepeated = purpose === "answer" && cell.shared && reads.has(cell, question);
    const read: Read = { cell, question, digest: "", areas: [], named: false, isTooEarly: false };
    let [cells, hasErrors]: [Cell[], boolean] = [[], false];
    const take = async (resolved: Resolved) => {
      const area = await contents.areaOf(resolved);
      read.areas.push(area);
      read.named ||= Boolean(resolved.named);
      // Reading a cell that is being calculated would leave a false error in it.
      const own = contents.cellsIn(area).includes(cell);
      const found = own ? { grid: toGrid([]), single: false } : await contents.of(resolved, keep);
      if ("grid" in found)
        found.grid = await trials.asSeenBy(cell, area, found.grid, (each) => contents.recent.read(each, false));
      const [site, group] = [catalog.siteOf.get(cell), catalog.groupOf.get(cell)];
      if (site && "grid" in found) await cycles.refuseThrough(site, area, found.grid);
      if (group && !isRepeated && (await cycles.leadsBackTo(group, area))) throw new WhichSite();
      cells = cells.concat(contents.cellsIn(area));
      read.digest += "grid" in found ? `${digest(found.grid)}${found.single};` : found.object;
      hasErrors ||= "grid" in found && found.grid.kinds.includes(Kind.Error);
      return found;
    };
    const values = new Map<string, { area: Area; grid: Grid }>();
    const takeValues = async (resolved: Resolved) => {
      const key = JSON.stringify(resolved);
      if (!values.has(key)) {
        const found = await take(resolved);
        const grid = "grid" in found ? found.grid : await contents.recent.read(resolved.area, keep);
        const area = resolved.spill ? areaAt(corner(resolved.area), grid.rows, grid.columns) : resolved.area;
        values.set(key, { area, grid });
      }
      return values.get(key) as { area: Area; grid: Grid };
    };
    let answer: SheetAnswer = { abandon: true };
    try {
      if (question.ask === "xl") {
        const found = await take(await resolve(document, question.reference, origin, question.headers));
        answer = await contents.withErrors(found, read.areas[0] as Area);
        if ("errors" in answer) read.digest += JSON.stringify(answer.errors);
      } else if (question.ask === "hidden") {
        const { area, named } = await resolve(document, question.reference, origin, question.headers);
        read.named = Boolean(named);
        answer = { hidden: await hiddenRuns(document, area, question.rows) };
      } else if (question.ask === "cell") answer = { place: contents.place(areaAt(origin.spot())) };
      else if (question.ask === "nullDate") answer = { days: await nullDateOffset(document) };
      else if (question.ask === "evaluate") {
        read.named = true;
        const inputs = await evaluator.inputs(question.formula, origin, takeValues);
        read.digest += inputs;
      }
    } catch (error) {
      // The sheet or name that was not found may be added later.
      [answer, read.named] = [asAnswer(error), true];
    }
    read.isTooEarly = cells.some((each) => {
      const site = catalog.siteOf.get(each);
      return !site || !answers.isUpToDate(site);
    });
    if (!("grid" in answer)) read.digest += JSON.stringify(answer);
    read.digest += cells.map((each) => each.id).join();
    // A formula's digest is of its inputs and not of its result, which may be random.
    if (question.ask === "evaluate" && purpose === "answer" && !("error" in answer))
      answer = await evaluator
        .evaluate(question.formula, origin, takeValues)
        .then((grid) => ({ grid, single: false }), asAnswer);
    return { read, answer, cells, hasErrors };
  }
}

async function hiddenRuns(document: Document, area: Area, rows: number): Promise<[number, number][]> {
  const bottom = Math.min(area.top + rows - 1, document.extent.bottom);
  const runs = rows > 0 ? await hiddenRows(document, { ...area, bottom }, false) : [];
  return runs.map((run) => [run.area.top - area.top, run.area.bottom - area.top]);
}

function asAnswer(error: unknown): SheetAnswer {
  if (!(error instanceof CellError)) throw error;
  return { error: error.code, message: error.message };
}

/** Where relative references start from. For a shared node, that throws `WhichSite` if its sites differ in it. */
function originOf({ position, first = position }: Cell): Origin {
  const check = (same: boolean) => {
    if (!same) throw new WhichSite();
    return position;
  };
  const sameSheet = first.sheet === position.sheet;
  return {
    // Start-up code has no cell, and reads the first sheet.
    sheet: () => Math.max(0, check(sameSheet && (position.sheet >= 0 || position.row === 0)).sheet),
    spot: () =>
      check(sameSheet && position.sheet >= 0 && first.row === position.row && first.column === position.column),
  };
}
