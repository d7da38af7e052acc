/**
 * Takes over the commands of Calc that a spill is in the way of, and checks files before F9. The loader offers the
 * commands: see `calcpy_intercept.py`.
 */
import { mainCall } from "../../cells/cell-code.ts";
import { parseSnippet } from "../../cells/snippets.ts";
import { type Arguments, dispatch, isTyping } from "../../sheet/dispatch.ts";
import { implement } from "../../uno/local.ts";
import { selectedAreas, selectedCell } from "../../workbook/selection.ts";
import type { Session } from "../../workbook/session.ts";
import { PROTOCOL } from "../commands.ts";
import { parentOf, tell } from "../widgets.ts";
import { clear, copy, withWholeSpills } from "./contents.ts";
import { besideSpills, shift, shiftCells, sort } from "./rearranging.ts";
import type { Handler } from "./request.ts";
import { TYPE_IN_CELL, typeInCell } from "./typing.ts";

const DOUBLE_CLICK = "double-click";
const F9 = ".uno:Calculate";

/** Calc greys these out while a part of an array is selected. */
const REVIVED: Record<string, Handler> = {
  ".uno:InsertRows": shift("Insert", "rows"),
  ".uno:InsertRowsBefore": shift("Insert", "rows"),
  ".uno:InsertRowsAfter": shift("Insert", "rows"),
  ".uno:InsertColumns": shift("Insert", "columns"),
  ".uno:InsertColumnsBefore": shift("Insert", "columns"),
  ".uno:InsertColumnsAfter": shift("Insert", "columns"),
  ".uno:InsertCellsDown": shift("Insert", "vertically"),
  ".uno:InsertCellsRight": shift("Insert", "horizontally"),
  ".uno:InsertCell": shiftCells("Insert"),
  ".uno:DeleteRows": shift("Delete", "rows"),
  ".uno:DeleteColumns": shift("Delete", "columns"),
  ".uno:DeleteCell": shiftCells("Delete"),
  ".uno:ClearContents": clear,
  ".uno:Delete": withWholeSpills("delete"),
  ".uno:Cut": withWholeSpills("cut"),
  ".uno:Copy": copy,
};

const HANDLERS: Record<string, Handler> = {
  ...REVIVED,
  ".uno:SortAscending": sort,
  ".uno:SortDescending": sort,
  ".uno:DataSort": besideSpills(true),
  ".uno:DataFilterAutoFilter": besideSpills(false),
  ".uno:DataFilterStandardFilter": besideSpills(false),
  [TYPE_IN_CELL]: typeInCell,
  [DOUBLE_CLICK]: typeInCell,
};

export class Interception {
  /** The commands that are offered, besides double clicks. Undefined if nothing is. */
  #commands?: string[];

  constructor(private readonly session: Session) {}

  /** A document pays only for what it has: a table, a file that cells read, or stored code to double-click. */
  async update(): Promise<void> {
    const { document, book, snippets } = this.session;
    const commands = book?.status.hasTables ? Object.keys(HANDLERS).filter((command) => command !== DOUBLE_CLICK) : [];
    // Once it is there it stays, so that the interception is not made anew whenever a cell reruns.
    if (book && (this.#commands?.includes(F9) || book.readsFiles)) commands.push(F9);
    if (commands.length === 0 && (!book || snippets.isEmpty)) return this.stop();
    if (commands.join() === this.#commands?.join()) return;
    this.#commands = commands;
    const taker = implement(["org.calcpy.XCommandTaker"], { take: (command, args) => this.#take(command, args) });
    await document.host.loader?.intercept(document.model, taker, commands, Object.keys(REVIVED));
  }

  async stop(): Promise<void> {
    if (!this.#commands) return;
    this.#commands = undefined;
    await this.session.document.host.loader?.stopIntercepting(this.session.id);
  }

  async #opensEditor(): Promise<boolean> {
    const { document } = this.session;
    const cell = await selectedCell(document);
    if (!cell || !parseSnippet(mainCall(cell)?.text ?? "") || (await isTyping(document))) return false;
    document.host.later(() => dispatch(document, `${PROTOCOL}edit`));
    return true;
  }

  async #take(command: string, given: Arguments): Promise<boolean> {
    const { session } = this;
    const { document, book } = session;
    if (!book) return false;
    if (command === F9) {
      if (!(await isTyping(document))) await book.checkAllFiles();
      return false;
    }
    if (command === DOUBLE_CLICK && (await this.#opensEditor())) return true;
    const selection = await selectedAreas(document);
    const spills = await book.spillsOn(new Set(selection.map((area) => area.sheet)));
    if ((spills.length === 0 && HANDLERS[command] !== typeInCell) || (await isTyping(document))) return false;
    const args = given.filter(({ Name }) => Name !== "SynchronMode" && Name !== "KeyModifier");
    try {
      return (await HANDLERS[command]?.({ session, book, command, args, selection, spills })) ?? false;
    } catch (error) {
      const { message } = error as Error;
      if (await document.hasWindow()) document.host.later(async () => tell(await parentOf(session), message));
      else console.error(message);
      return true;
    }
  }
}
