/** The formulas that are in no cell, for whoever has to change them. */

import type { Document } from "../document.ts";
import { type Rule, rulesOf } from "../rules.ts";
import { enterable } from "./deleted-references.ts";
import { allNames } from "./names.ts";

export interface Holder {
  kind: "name" | Rule["kind"];
  /** The sheet that an address without one means. */
  sheet: number;
  formula: string;
  write(formula: string): Promise<void>;
}

export async function holdersOf(document: Document): Promise<Holder[]> {
  const holders: Holder[] = [];
  for (const name of await allNames(document)) {
    const [{ Sheet }, formula] = [await name.getReferencePosition(), await name.getContent()];
    holders.push({ kind: "name", sheet: Sheet, formula, write: (text) => name.setContent(enterable(text)) });
  }
  for (const { kind, spot, formula, write } of await rulesOf(document))
    if (formula) holders.push({ kind, sheet: spot.sheet, formula, write: (text) => write(enterable(text)) });
  return holders;
}
