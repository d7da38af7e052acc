/** The formulas of conditional formats and validity rules. */
import type { sheet_XConditionalFormats } from "libreoffice-unotypes";
import { get, items, set, type UnoObject } from "../uno/helpers.ts";
import { typed } from "../uno/types.ts";
import { type Area, corner, type Spot } from "./area.ts";
import { areasOf, type Document } from "./document.ts";

const DEFAULT_VALUE = 1;
const ANY_ENTRY = 0;
/** The numbers of the other types differ between versions. */
export const CONDITION = 0;

export interface Rule {
  kind: "conditional format" | "validity rule";
  /** The first cell that it applies to. */
  spot: Spot;
  /**
   * That of a conditional format is in the user's language. Calc does not give out those of colour scales, data bars
   * and icon sets.
   */
  formula: string | undefined;
  /** Calc records that for a validity rule, and not for a conditional format. */
  write(formula: string): Promise<void>;
}

/** A conditional format or a validity rule, and the cells that it applies to. */
export interface Applied {
  object: UnoObject;
  areas: Area[];
}

export async function rulesOf(document: Document): Promise<Rule[]> {
  const rules: Rule[] = [];
  for (const sheet of document.wholeSheets()) {
    for (const format of await conditionalFormats(document, sheet.sheet))
      rules.push(...(await conditionsOf(format, sheet.sheet)));
    for (const validity of await validitiesIn(document, sheet)) rules.push(...(await formulasOf(document, validity)));
  }
  return rules.filter(({ formula }) => formula !== "");
}

export async function conditionalFormats(document: Document, sheet: number): Promise<Applied[]> {
  const all = await get<sheet_XConditionalFormats>(await document.sheet(sheet), "ConditionalFormats");
  const formats: Applied[] = [];
  for (const object of await all.as("sheet.XConditionalFormats").getConditionalFormats())
    if (object) formats.push({ object, areas: await areasOf(await get(object, "Range")) });
  return formats;
}

export async function conditionsOf({ object, areas: [first] }: Applied, sheet: number): Promise<Rule[]> {
  const where = { kind: "conditional format", spot: first ? corner(first) : { sheet, row: 0, column: 0 } } as const;
  const rules: Rule[] = [];
  for (const entry of await items(object)) {
    const type = await entry?.as("sheet.XConditionEntry").getType();
    if (type !== CONDITION) rules.push({ ...where, formula: undefined, write: async () => {} });
    for (const name of type === CONDITION ? ["Formula1", "Formula2"] : [])
      rules.push({ ...where, formula: await get<string>(entry, name), write: (text) => set(entry, { [name]: text }) });
  }
  return rules;
}

/** One rule comes once for each set of formats that its cells have. */
export async function validitiesIn(document: Document, area: Area): Promise<Applied[]> {
  const hasNone = async (cells: UnoObject) =>
    (await cells.as("beans.XPropertyState").getPropertyState("Validation")) === DEFAULT_VALUE;
  const found: Applied[] = [];
  for (const alike of (await hasNone(await document.range(area))) ? [] : await document.formatRanges(area)) {
    const object = await get<UnoObject>(alike, "Validation");
    if ((await get(object, "Type")) !== ANY_ENTRY || (await object.as("sheet.XSheetCondition").getFormula1()))
      found.push({ object, areas: await areasOf(alike) });
  }
  return found;
}

export async function applyValidity(document: Document, { object, areas }: Applied): Promise<void> {
  await set(await document.rangeOf(areas), { Validation: typed("beans.XPropertySet", object) });
}

export async function formulasOf(document: Document, validity: Applied): Promise<Rule[]> {
  const condition = validity.object.as("sheet.XSheetCondition");
  const where = { kind: "validity rule", spot: corner(validity.areas[0] as Area) } as const;
  const apply = () => applyValidity(document, validity);
  return [
    { ...where, formula: await condition.getFormula1(), write: (text) => condition.setFormula1(text).then(apply) },
    { ...where, formula: await condition.getFormula2(), write: (text) => condition.setFormula2(text).then(apply) },
  ];
}
