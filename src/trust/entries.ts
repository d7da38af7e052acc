/** Which of the edits that the loader has noted (`calcpy_entries.py`) were typed code. */
import { sheet_ValidationType } from "libreoffice-unotypes";
import { LIKE_A_CALL, pythonTexts } from "../cells/python-texts.ts";
import type { Spot } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { type PythonCall, parseFormula } from "../sheet/formulas/formula.ts";
import { isTypingTitle } from "../sheet/notifications/undo-titles.ts";
import { get, type UnoObject } from "../uno/helpers.ts";
import { hasCommandButtons, hasOwnMenusOrShortcuts } from "./own-commands.ts";

interface Entry {
  /** The edit's name in the undo list. */
  title: string;
  /** Calc records what that enters as a paste. */
  byAltEnter: boolean;
  spot: [sheet: number, column: number, row: number];
  before: string;
  after: string;
}

export interface Typed {
  calls: PythonCall[];
  /** A formula may take its code from one of these. */
  texts: string[];
}

const withoutQuotes = (text: string) => text.replace(/["'\s]/g, "").toLowerCase();
const contains = (text: string, code: string) => withoutQuotes(text).includes(withoutQuotes(code));

/**
 * Calc also records an entry for F2 and Enter, for a paste into a cell that is being edited, and for a choice from a list.
 * So code counts as typed only if the document did not have it as text.
 */
export class Entries {
  /** Searching a large file takes time, so one that has no such text is searched only once. */
  #mayHavePythonTexts = true;

  constructor(
    private readonly document: Document,
    private readonly id: string,
  ) {}

  /** What has been typed since this was last asked. Undefined if the loader notes nothing for the document. */
  async takeTyped(): Promise<Typed | undefined> {
    const { document } = this;
    const entries: Entry[] | null = JSON.parse((await document.host.loader?.takeEntries(this.id)) ?? "null");
    if (!entries) return undefined;
    const typed: Typed = { calls: [], texts: [] };
    // One of Calc's commands enters a formula just as typing does.
    if (entries.length > 0 && ((await hasOwnMenusOrShortcuts(document)) || (await hasCommandButtons(document))))
      return typed;
    for (const entry of entries) {
      const { title, byAltEnter, before, after } = entry;
      if (!byAltEnter && !(await isTypingTitle(document.host, title))) continue;
      if (/^\{?=/.test(after)) typed.calls.push(...(await this.#newCalls(entry)));
      else if (!contains(before, after)) typed.texts.push(after.replace(/^'/, ""));
    }
    return typed;
  }

  async #newCalls({ spot: [sheet, column, row], before, after }: Entry): Promise<PythonCall[]> {
    const { calls } = parseFormula(after.replace(/^\{(.*)\}$/s, "$1"));
    if (calls.length === 0 || (await this.#mayHaveList({ sheet, column, row }))) return [];
    const elsewhere = this.#mayHavePythonTexts ? (await pythonTexts(this.document)).map(({ text }) => text) : [];
    this.#mayHavePythonTexts = elsewhere.length > 0;
    const texts = LIKE_A_CALL.test(before) ? [before, ...elsewhere] : elsewhere;
    return calls.filter(({ code }) => !texts.some((text) => contains(text, code)));
  }

  /** A validity list can have its choices in the rule itself. The cell may have gone with its sheet. */
  async #mayHaveList(spot: Spot): Promise<boolean> {
    const cell = await this.document.cell(spot).catch(() => undefined);
    return !cell || (await get(await get<UnoObject>(cell, "Validation"), "Type")) === sheet_ValidationType.LIST;
  }
}
