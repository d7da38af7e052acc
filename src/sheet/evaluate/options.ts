/** The settings that change what a formula gives. */
import type { lang_Locale, util_Date } from "libreoffice-unotypes";
import { configuration, createIn, get, items, set, type UnoObject } from "../../uno/helpers.ts";
import { short, struct } from "../../uno/types.ts";
import type { Document } from "../document.ts";
import type { Origin } from "../formulas/names.ts";

const SWITCHES = ["IgnoreCase", "MatchWholeCell", "RegularExpressions", "Wildcards", "CalcAsShown"];

export interface Options {
  switches: Record<string, unknown>;
  nullDate: util_Date;
  decimals: number;
  firstTwoDigitYear: number;
  /** How ADDRESS spells a sheet. It is void unless the document has a setting of its own. */
  referenceSyntax?: number;
  /** How text becomes a number. A new document takes this from LibreOffice's configuration. */
  conversion: unknown[];
}

const formatSettings = ({ model }: Document) => model.as("util.XNumberFormatsSupplier").getNumberFormatSettings();
const settings = ({ model }: Document) => createIn(model, "sheet.DocumentSettings");
const setting = (node: UnoObject, name: string) => node.as("container.XNameAccess").getByName(name);

export async function searchOptions({ model }: Document): Promise<Record<string, unknown>> {
  const found: Record<string, unknown> = {};
  for (const name of SWITCHES) found[name] = await get(model, name);
  return found;
}

export async function optionsOf(document: Document): Promise<Options> {
  const syntax = await configuration(document.host.context, "/org.openoffice.Office.Calc/Formula/Syntax");
  return {
    switches: await searchOptions(document),
    nullDate: await get(document.model, "NullDate"),
    decimals: await get(document.model, "StandardDecimals"),
    firstTwoDigitYear: await get(await formatSettings(document), "TwoDigitDateStart"),
    referenceSyntax: await get(await settings(document), "SyntaxStringRef"),
    conversion: [await setting(syntax, "StringConversion"), await setting(syntax, "EmptyStringAsZero")],
  };
}

export async function setOptions(document: Document, options: Options): Promise<void> {
  const { switches, nullDate, decimals, firstTwoDigitYear, referenceSyntax } = options;
  await set(document.model, {
    ...switches,
    NullDate: struct("util.Date", nullDate),
    StandardDecimals: short(decimals),
  });
  await set(await formatSettings(document), { TwoDigitDateStart: short(firstTwoDigitYear) });
  if (typeof referenceSyntax === "number")
    await set(await settings(document), { SyntaxStringRef: short(referenceSyntax) });
}

/** TEXT reads its format code in the language of the calling cell's format. Most sheets have only one. */
export async function formatLocale(document: Document, origin: Origin): Promise<lang_Locale> {
  const formats = await document.model.as("util.XNumberFormatsSupplier").getNumberFormats();
  const usual = await usualLocale(document);
  const localeOf = async (cells: UnoObject) => {
    const locale = await get<lang_Locale>(await formats.getByKey(await get(cells, "NumberFormat")), "Locale");
    return `${locale.Language}-${locale.Country}` === usual ? { Language: "", Country: "", Variant: "" } : locale;
  };
  const supplier = (await document.sheet(origin.sheet())).as("sheet.XUniqueCellFormatRangesSupplier");
  let only: lang_Locale | undefined;
  for (const alike of await items(await supplier.getUniqueCellFormatRanges())) {
    const locale = await localeOf(alike);
    only ??= locale;
    if (JSON.stringify(locale) !== JSON.stringify(only)) return localeOf(await document.cell(origin.spot()));
  }
  return only as lang_Locale;
}

/** The locale of formats that name none, as in `en-US`. */
async function usualLocale({ host: { context } }: Document): Promise<unknown> {
  const chosen = await setting(await configuration(context, "/org.openoffice.Setup/L10N"), "ooSetupSystemLocale");
  return chosen || setting(await configuration(context, "/org.openoffice.System/L10N"), "Locale");
}
