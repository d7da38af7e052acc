/**
 * Number formats, headers and colours for results. They are cell styles, so users can restyle them, direct formatting
 * wins over them, and what is ours can be told from the cells alone.
 */
import { createHash } from "node:crypto";
import { awt_FontSlant, i18n_NumberFormatIndex as Index, table_CellHoriJustify } from "libreoffice-unotypes";
import { Kind, type Look } from "../notebook/values.ts";
import { type Area, intersection, subtract, without } from "../sheet/area.ts";
import { areasOf, type Document, isGeneral } from "../sheet/document.ts";
import { byName, createIn, get, set, type UnoObject } from "../uno/helpers.ts";
import { float, long, struct, typed } from "../uno/types.ts";
import type { Layout } from "./layout.ts";

export const HEADER = "Python Header";
const FORMATS = new Map<Kind, [name: string, index: number]>([
  [Kind.Boolean, ["Boolean", Index.BOOLEAN]],
  [Kind.Date, ["Date", Index.DATE_SYS_DDMMYYYY]],
  [Kind.DateTime, ["Date Time", Index.DATETIME_SYS_DDMMYYYY_HHMMSS]],
  [Kind.Time, ["Time", Index.TIME_HHMMSS]],
  [Kind.Duration, ["Duration", Index.TIME_HH_MMSS]],
]);
const OURS = /^Python(?= )( Figure|( Header)?( Boolean| Date| Date Time| Time| Duration)?( Look [0-9a-f]{10})?)$/;
const DOCUMENT_LOCALE = { Language: "", Country: "", Variant: "" };
const [NORMAL, BOLD] = [100, 150];

interface Style {
  kind?: Kind;
  header?: boolean;
  look?: Omit<Look, "top" | "left" | "bottom" | "right">;
  /** For the label of a picture, which is not printed. */
  isLabel?: boolean;
}

export interface Styled extends Style {
  area: Area;
}

export type Change = () => Promise<void>;

export const isOurs = (style: string): boolean => OURS.test(style);

/** What `layout` wants for a result that is shown in `area`. */
export function stylesFor(layout: Layout, area: Area): Styled[] {
  const { sheet, top, left } = area;
  if (layout.isLabel) return [{ area, isLabel: true }];
  const formatted: Styled[] = layout.runs.map(({ column, kind, ...rows }) => ({
    area: { sheet, top: top + rows.top, bottom: top + rows.bottom, left: left + column, right: left + column },
    header: rows.top < layout.headerRows,
    kind,
  }));
  const headers = without(
    layout.headerRows ? [{ ...area, bottom: top + layout.headerRows - 1, right: left + layout.columns - 1 }] : [],
    formatted.flatMap((each) => (each.header ? each.area : [])),
  );
  const plain = [...formatted, ...headers.map((part) => ({ area: part, header: true }))];
  const looks = (layout.looks ?? []).map(({ top: first, left: start, bottom, right, ...look }) => ({
    area: { sheet, top: top + first, left: left + start, bottom: top + bottom, right: left + right },
    look,
  }));
  return overlay(plain, looks).flatMap((each) => {
    const visible = intersection(each.area, area);
    return visible ? { ...each, area: visible } : [];
  });
}

function overlay(below: Styled[], above: Styled[]): Styled[] {
  if (above.length === 0) return below;
  const outside = (some: Styled[], others: Styled[]) => {
    const covered = others.map(({ area }) => area);
    return some.flatMap((each) => without([each.area], covered).map((area) => ({ ...each, area })));
  };
  const both = above.flatMap((upper) =>
    below.flatMap((lower) => {
      const area = intersection(upper.area, lower.area);
      return area ? { ...lower, ...upper, area } : [];
    }),
  );
  return [...outside(below, above), ...outside(above, below), ...both];
}

function nameOf({ kind, header, look, isLabel }: Style): string {
  // "in any language" gives these styles other names than older ones have, whose formats are in English only.
  const values = [
    look?.format && `${look.format} in any language`,
    look?.colour,
    look?.background,
    look?.bold,
    look?.italic,
  ];
  const hash = () => createHash("sha1").update(JSON.stringify(values)).digest("hex").slice(0, 10);
  const words = [
    isLabel && "Figure",
    header && "Header",
    kind !== undefined && FORMATS.get(kind)?.[0],
    values.some((value) => value !== undefined) && `Look ${hash()}`,
  ].filter(Boolean);
  return words.length > 0 ? `Python ${words.join(" ")}` : "Default";
}

/** The parts of the areas that have a style of ours. */
export async function withOurStyles(document: Document, areas: Area[]): Promise<Area[]> {
  const names = await (await cellStyles(document)).as("container.XNameAccess").getElementNames();
  const found: Area[] = [];
  for (const area of names.some(isOurs) ? areas : []) {
    for (const alike of await document.formatRanges(area))
      if (isOurs(await get(alike, "CellStyle"))) found.push(...(await areasOf(alike)));
  }
  return found;
}

/** The changes that would leave exactly the `wanted` styles of ours in `area`. None if it is so already. */
export async function restyle(document: Document, area: Area, wanted: Styled[]): Promise<Change[]> {
  const changes: Change[] = [];
  const batches = new Map<string, { style: Style; parts: Area[] }>();
  const give = (style: Style, parts: Area[], from: string) => {
    const batch = batches.get(nameOf(style)) ?? { style, parts: [] };
    batches.set(nameOf(style), batch);
    batch.parts.push(...parts);
    if (from.startsWith(HEADER) && !style.header) changes.push(() => align(document, parts));
  };
  const names = wanted.map(nameOf);
  for (const alike of await document.formatRanges(area)) {
    const style = await get<string>(alike, "CellStyle");
    const ours = isOurs(style);
    if (!ours && wanted.length === 0) continue;
    const format = await get<number>(alike, "NumberFormat");
    const inherited = ours ? await formatOfStyle(document, style) : format;
    const usersFormat = !isGeneral(format) && (format !== inherited || !ours);
    // Calc itself makes a boolean cell General when a formula is typed into it.
    const isCovered = isGeneral(format) && !isGeneral(inherited);
    let rest = await areasOf(alike);
    for (const [i, each] of wanted.entries()) {
      const parts = rest.flatMap((block) => intersection(block, each.area) ?? []);
      if (parts.length === 0) continue;
      rest = rest.flatMap((block) => subtract(block, each.area));
      // Applying a style clears the direct formatting that the style also sets.
      const target = usersFormat ? { ...each, kind: undefined, look: { ...each.look, format: undefined } } : each;
      if (!isCovered && (style === names[i] || style === nameOf(target))) continue;
      if (ours || style === "Default") give(target, parts, style);
      else if (target.kind !== undefined || target.look?.format)
        changes.push(async () => setAll(document, parts, { NumberFormat: long(await formatKey(document, target)) }));
    }
    if (ours && rest.length > 0) give({}, rest, style);
  }
  for (const { style, parts } of batches.values()) changes.push(() => applyStyle(document, parts, style));
  return changes;
}

/** Calc lets no style be defined while any sheet is protected. The number format is then set directly. */
async function applyStyle(document: Document, parts: Area[], style: Style): Promise<void> {
  let canHaveStyle = true;
  if (!(await hasStyle(document, nameOf(style))))
    for (const sheet of document.names.keys()) canHaveStyle &&= !(await document.isProtected(sheet));
  if (canHaveStyle) return setAll(document, parts, { CellStyle: await ensureStyle(document, style) });
  await setAll(document, parts, { NumberFormat: long(await formatKey(document, style)) });
}

async function hasStyle(document: Document, name: string): Promise<boolean> {
  return name === "Default" || (await cellStyles(document)).as("container.XNameAccess").hasByName(name);
}

export async function setAll(document: Document, areas: Area[], values: Record<string, unknown>): Promise<void> {
  for (const [name, value] of Object.entries(values))
    for (const cells of await document.ranges(areas)) await set(cells, { [name]: value });
}

export function align(document: Document, areas: Area[], side: number = table_CellHoriJustify.STANDARD): Promise<void> {
  return setAll(document, areas, { HoriJustify: typed("table.CellHoriJustify", side) });
}

export async function formatOfStyle(document: Document, style: string): Promise<number> {
  return get((await byName(await cellStyles(document), style)) as UnoObject, "NumberFormat");
}

async function cellStyles({ model }: Document): Promise<UnoObject> {
  return (await byName(await model.as("style.XStyleFamiliesSupplier").getStyleFamilies(), "CellStyles")) as UnoObject;
}

export const typeFormatKey = (document: Document, kind: Kind): Promise<number> => formatKey(document, { kind });

/** The key of the style's number format. For a format code that Calc does not understand, that of the style's kind. */
async function formatKey(document: Document, { kind, look }: Style): Promise<number> {
  const own = look?.format ? await document.formatKey(look.format).catch(() => undefined) : undefined;
  if (own !== undefined || kind === undefined) return own ?? 0;
  const formats = await document.model.as("util.XNumberFormatsSupplier").getNumberFormats();
  return formats.as("util.XNumberFormatTypes").getFormatIndex(FORMATS.get(kind)?.[1] ?? 0, DOCUMENT_LOCALE);
}

async function ensureStyle(document: Document, wanted: Style): Promise<string> {
  const name = nameOf(wanted);
  if (await hasStyle(document, name)) return name;
  const styles = (await cellStyles(document)).as("container.XNameContainer");
  const [base, properties] = await definitionOf(document, wanted);
  const parent = await ensureStyle(document, base);
  const style = (await createIn(document.model, "style.CellStyle")).as("style.XStyle");
  await styles.insertByName(name, style);
  await style.setParentStyle(parent);
  await set(style, properties);
  return name;
}

/** The style that it is based on, and what it adds. */
async function definitionOf(document: Document, style: Style): Promise<[Style, Record<string, unknown>]> {
  const { kind, header, look, isLabel } = style;
  const format = async () => ({ NumberFormat: long(await formatKey(document, style)) });
  if (isLabel) return [{}, { CellProtection: struct("util.CellProtection", { IsLocked: true, IsPrintHidden: true }) }];
  if (look && nameOf({ look }) !== "Default") {
    const { colour, background, bold, italic } = look;
    const properties = {
      ...(look.format && (await format())),
      ...(colour !== undefined && { CharColor: long(colour) }),
      ...(background !== undefined && { CellBackColor: long(background) }),
      ...(bold !== undefined && { CharWeight: float(bold ? BOLD : NORMAL) }),
      ...(italic !== undefined && { CharPosture: typed("awt.FontSlant", awt_FontSlant[italic ? "ITALIC" : "NONE"]) }),
    };
    // These styles are hidden: a colour gradient makes hundreds, which would crowd the list of styles.
    return [
      { kind, header },
      { ...properties, Hidden: true },
    ];
  }
  if (kind !== undefined) return [{ header }, await format()];
  return [{}, { CharWeight: float(BOLD), CellBackColor: long(0xdde8f3), CharColor: long(0x1b3a57) }];
}
