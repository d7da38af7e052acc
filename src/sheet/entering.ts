/** Enters formulas where there is, or is to be, an array. */
import { sheet_FillDirection } from "libreoffice-unotypes";
import { get, set } from "../uno/helpers.ts";
import { long } from "../uno/types.ts";
import { type Area, height, type Spot, without } from "./area.ts";
import { areasOf, CONTENTS, type Document, isGeneral } from "./document.ts";
import { enterable } from "./formulas/deleted-references.ts";
import { shortNames } from "./formulas/formula.ts";
import { tokenize } from "./formulas/tokens.ts";
import { repairable } from "./repairs.ts";

const ANY_BUT_GENERAL = 1;
const FEW_AREAS = 100;

/** Replaces the formula at `spot`, which now fills `from` if it is an array formula, by one that fills `to`. */
export async function setFormula(
  document: Document,
  spot: Spot,
  formula: string,
  from?: Area,
  to?: Area,
): Promise<void> {
  const enter = () => replace(document, spot, enterable(formula), from, to);
  return from && formula ? repairable(document, { formula, spot, array: from }, enter) : enter();
}

/** Lets undo put back all of an area that cuts no array. A fill with no cell to fill does that, and changes nothing. */
export async function recordContents(document: Document, area: Area): Promise<void> {
  await (await document.range(area)).as("sheet.XCellSeries").fillAuto(sheet_FillDirection.TO_BOTTOM, height(area));
}

/**
 * Calc's undo and redo of an array of values or formulas delete nothing. They leave values in cells that were empty, and
 * overwrite a formula without taking it out of its group, which crashes Calc later. So such an array goes into empty cells.
 */
export async function emptyForArray(document: Document, area: Area): Promise<void> {
  await (await document.range(area)).as("sheet.XSheetOperation").clearContents(CONTENTS);
  await recordContents(document, area);
}

export async function generalIn(document: Document, area: Area): Promise<Area[]> {
  const general: Area[] = [];
  for (const alike of await document.formatRanges(area))
    if (isGeneral(await get(alike, "NumberFormat"))) general.push(...(await areasOf(alike)));
  return general;
}

/** The cells of an array that are General as it is made take the first cell's format whenever they are calculated. */
async function withoutGeneral(document: Document, array: Area, make: () => Promise<void>): Promise<void> {
  const general = await generalIn(document, array);
  if (general.length === 0) return make();
  // Calc's undo of a format does nothing in columns that were never used, nor in some shapes after a redo.
  if (document.isRecording) await recordContents(document, array);
  await repairable(document, { general }, async () => {
    await setFormat(document, general, ANY_BUT_GENERAL);
    await make().finally(async () => {
      // A property cannot be reset in a part of an array.
      if (without([array], general).length > 0) await setFormat(document, general, 0);
      else await (await document.range(array)).as("beans.XPropertyState").setPropertyToDefault("NumberFormat");
    });
  });
}

/** Calc's second redo of a format for a list of ranges can run on to the end of their columns, so a few go one by one. */
async function setFormat(document: Document, areas: Area[], key: number): Promise<void> {
  if (areas.length > FEW_AREAS) return set(await document.rangeOf(areas), { NumberFormat: long(key) });
  for (const area of areas) await set(await document.range(area), { NumberFormat: long(key) });
}

async function replace(document: Document, spot: Spot, formula: string, from?: Area, to?: Area): Promise<void> {
  const setArray = async (area: Area, text: string) =>
    (await document.range(area)).as("sheet.XArrayFormulaRange").setArrayFormula(text);
  const recorded = to && document.isRecording;
  const unchanged = recorded && [formula, `{${formula}}`].includes(await (await document.cell(spot)).getFormula());
  const spelling = async () =>
    (await get<string>(await document.cell(spot), "FormulaLocal")).replace(/^\{(.*)\}$/s, "$1");
  let local = unchanged ? await spelling() : undefined;
  if (from) await setArray(from, "");
  const setPlain = async (text: string) => (await document.cell(spot)).setFormula(text);
  if (!to) return setPlain(formula);
  // Calc silently refuses every edit of an array that a copy has torn, except for a number format.
  if (from && (await (await document.cell(spot)).getFormula())) return;
  await withoutGeneral(document, to, async () => {
    if (!recorded) return setArray(to, formula);
    // Redo reads the recorded text in the user's language, and this call reads it in English.
    if (!local) {
      // Calc translates what is in a cell. The IF spares it the calculation, which is slow for a large table.
      await setPlain(`=IF(0;${formula.slice(1)})`);
      local = (await spelling()).replace(/^=[^(]*\(0.(.*)\)$/s, "=$1");
    }
    const short = shortNames(formula);
    // In an array constant, a comma and a semicolon mean different things.
    const hasConstant = tokenize(short, () => true).includes("{");
    if (!hasConstant && local.replaceAll(",", ";") === short.replaceAll(",", ";")) return setArray(to, short);
    await setArray(to, local);
    await document.edit("none", () => setArray(to, formula));
  });
}
