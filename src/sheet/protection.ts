/** What CalcPy may still change on a protected sheet. */
import type { util_XProtectable } from "libreoffice-unotypes";
import { get, type UnoObject } from "../uno/helpers.ts";
import type { Area } from "./area.ts";
import { type Edited, repairable } from "./repairs.ts";

interface Sheets extends Edited {
  names: string[];
  sheet(index: number): Promise<UnoObject>;
  isProtected(sheet: number): Promise<boolean>;
  formatRanges(area: Area): Promise<UnoObject[]>;
  edit(undo: "none", change: () => Promise<void>): Promise<void>;
}

export class Protection {
  /** By sheet name. Finding out takes an edit, and for a password from Excel a slow hash. */
  readonly #hasPassword = new Map<string | undefined, boolean>();

  constructor(private readonly document: Sheets) {}

  /** After an edit that may have changed a sheet's protection. */
  forget(): void {
    this.#hasPassword.clear();
  }

  /** Takes the protection off all sheets that have no password for the time of `work`. Calc keeps its options. */
  async lifted<T>(work: () => Promise<T>): Promise<T> {
    const { document } = this;
    const sheets: number[] = [];
    for (const [sheet, name] of document.names.entries())
      if (!this.#hasPassword.get(name) && (await document.isProtected(sheet))) sheets.push(sheet);
    if (sheets.length === 0) return work();
    return repairable(document, { protected: sheets }, async () => {
      await this.#forEach(sheets, async (sheet, protectable) => {
        await protectable.unprotect("").catch(() => {});
        this.#hasPassword.set(document.names[sheet], await protectable.isProtected());
      });
      const open = sheets.filter((sheet) => !this.#hasPassword.get(document.names[sheet]));
      return work().finally(() => this.#forEach(open, (_, protectable) => protectable.protect("")));
    });
  }

  async hasPassword(sheet: number): Promise<boolean> {
    if (!(await this.document.isProtected(sheet))) return false;
    const name = this.document.names[sheet];
    if (!this.#hasPassword.has(name)) await this.lifted(async () => {});
    return Boolean(this.#hasPassword.get(name));
  }

  /** Among the sheets of these places. */
  async sheetsWithPassword(places: { sheet: number }[]): Promise<Set<number>> {
    const found = new Set<number>();
    for (const sheet of new Set(places.map((place) => place.sheet)))
      if (await this.hasPassword(sheet)) found.add(sheet);
    return found;
  }

  async hasAnyPassword(): Promise<boolean> {
    for (const sheet of this.document.names.keys()) if (await this.hasPassword(sheet)) return true;
    return false;
  }

  /** Whether a password keeps arrays and formats out of some of the cells. Calc lets a macro enter a plain formula even there. */
  async locks(area: Area): Promise<boolean> {
    if (!(await this.hasPassword(area.sheet))) return false;
    for (const alike of await this.document.formatRanges(area))
      if ((await get<{ IsLocked: boolean }>(alike, "CellProtection")).IsLocked) return true;
    return false;
  }

  async #forEach(
    sheets: number[],
    change: (sheet: number, protectable: util_XProtectable) => Promise<void>,
  ): Promise<void> {
    const { document } = this;
    for (const sheet of sheets)
      await document.edit("none", async () => change(sheet, (await document.sheet(sheet)).as("util.XProtectable")));
  }
}
