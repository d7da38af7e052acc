/** The formats that a script reads and sets. */
import {
  awt_FontSlant,
  beans_PropertyState,
  table_CellHoriJustify,
  table_CellVertJustify2,
} from "libreoffice-unotypes";
import type { Action } from "../notebook/actions.ts";
import { groupBy } from "../notebook/group-by.ts";
import type { Look } from "../notebook/values.ts";
import { type Area, height, width } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { recordContents } from "../sheet/entering.ts";
import { byIndex, get, set, type UnoObject } from "../uno/helpers.ts";
import { float, long, typed } from "../uno/types.ts";
import { areaFor, chosen, fromPoints, type Handlers, keyOf, refuseIfProtected, toPoints } from "./context.ts";

const [NORMAL, BOLD] = [100, 150];
/** Excel's measure: a digit of its default font is 7 pixels wide, and a column has 5 more. */
const PIXEL = 2540 / 96;
const [MAX_CHARACTERS, MAX_POINTS] = [255, 999];
/** So many rows or columns are asked for their size, one by one. */
const MAX_COMPARED = 1000;

interface Format {
  property: string;
  of?: "columns" | "rows";
  read(value: never, document: Document): unknown;
  write(action: Required<Pick<Action, "number" | "text">>, document: Document): unknown;
}

function upTo(most: number, number: number, what: string): number {
  if (!(number >= 0 && number <= most)) throw new Error(`${what} is between 0 and ${most}, not ${number}`);
  return number;
}

const { STANDARD, LEFT, CENTER, RIGHT, BLOCK, REPEAT } = table_CellHoriJustify;
const HORIZONTAL = { general: STANDARD, left: LEFT, center: CENTER, right: RIGHT, justify: BLOCK, fill: REPEAT };
const VERTICAL = {
  top: table_CellVertJustify2.TOP,
  center: table_CellVertJustify2.CENTER,
  bottom: table_CellVertJustify2.BOTTOM,
  justify: table_CellVertJustify2.BLOCK,
};

/** Calc spells the parts of dates and times in capitals, and Excel does not. */
const withSmallLetters = (code: string) =>
  code.replace(/"[^"]*"|[\\_*].|General|BOOLEAN|AM\/PM|\[(?![HMS]+\])[^\]]*\]|([YMDHS]+)/g, (part, keyword) =>
    keyword ? part.toLowerCase() : part,
  );

const FORMATS: Record<string, Format> = {
  bold: {
    property: "CharWeight",
    read: (weight: number) => weight > NORMAL,
    write: ({ number }) => float(number ? BOLD : NORMAL),
  },
  italic: {
    property: "CharPosture",
    read: (slant: number) => slant !== awt_FontSlant.NONE,
    write: ({ number }) => typed("awt.FontSlant", awt_FontSlant[number ? "ITALIC" : "NONE"]),
  },
  size: {
    property: "CharHeight",
    read: (points) => points,
    write: ({ number }) => float(upTo(MAX_POINTS, number, "a font's size")),
  },
  font: { property: "CharFontName", read: (name) => name, write: ({ text }) => text },
  // The automatic colour, which is -1, reads as black.
  colour: { property: "CharColor", read: (rgb: number) => Math.max(rgb, 0), write: ({ number }) => long(number) },
  background: { property: "CellBackColor", read: (rgb) => rgb, write: ({ number }) => long(number) },
  wrap: { property: "IsTextWrapped", read: (wraps) => wraps, write: ({ number }) => Boolean(number) },
  horizontal: {
    property: "HoriJustify",
    read: (side: number) => keyOf<number>(HORIZONTAL, side),
    write: ({ text }) => typed("table.CellHoriJustify", chosen(HORIZONTAL, text, "horizontal alignment")),
  },
  vertical: {
    property: "VertJustify",
    // Calc's default is at the bottom too.
    read: (side: number) => keyOf<number>(VERTICAL, side) ?? "bottom",
    write: ({ text }) => long(chosen(VERTICAL, text, "vertical alignment")),
  },
  numberFormat: {
    property: "NumberFormat",
    async read(key: number, { model }) {
      const formats = await model.as("util.XNumberFormatsSupplier").getNumberFormats();
      const english = { Language: "en", Country: "US", Variant: "" };
      const own = await formats.as("util.XNumberFormatTypes").getFormatForLocale(key, english);
      // That translates only the built-in formats.
      const format = await formats.getByKey(own);
      const inEnglish = await formats.addNewConverted(
        await get(format, "FormatString"),
        await get(format, "Locale"),
        english,
      );
      const code = await get<string>(await formats.getByKey(inEnglish), "FormatString");
      return withSmallLetters(code).replace(/"(\p{Sc})"/gu, "$1");
    },
    write: ({ text }, document) =>
      document.formatKey(text).then(long, () => {
        throw new Error(`${JSON.stringify(text)} is not a number format`);
      }),
  },
  width: {
    property: "Width",
    of: "columns",
    read: (width: number) => Math.round((10 * (width / PIXEL - 5)) / 7) / 10,
    write: ({ number }) => long(Math.round((upTo(MAX_CHARACTERS, number, "a column's width") * 7 + 5) * PIXEL)),
  },
  height: {
    property: "Height",
    of: "rows",
    read: (height: number) => toPoints(height),
    write: ({ number }) => long(fromPoints(upTo(MAX_POINTS, number, "a row's height"))),
  },
};

async function ownerOf(document: Document, area: Area, lines: Format["of"]): Promise<UnoObject> {
  const range = await document.range(area);
  return lines ? range.as("table.XColumnRowRange")[lines === "rows" ? "getRows" : "getColumns"]() : range;
}

/** Calc gives the first row's height or column's width, however the others differ. */
async function areAlike(document: Document, area: Area, lines: "rows" | "columns", property: string): Promise<boolean> {
  const owner = await ownerOf(document, area, lines);
  const first = await get(owner, property);
  const count = Math.min(lines === "rows" ? height(area) : width(area), MAX_COMPARED);
  for (let i = 1; i < count; i++) if ((await get(await byIndex(owner, i), property)) !== first) return false;
  return true;
}

/** Null where the cells differ. */
export async function readFormat(document: Document, area: Area, name: string | undefined): Promise<unknown> {
  const { property, of, read } = chosen(FORMATS, name, "format");
  const owner = await ownerOf(document, area, of);
  const differ = of
    ? !(await areAlike(document, area, of, property))
    : (await owner.as("beans.XPropertyState").getPropertyState(property)) === beans_PropertyState.AMBIGUOUS_VALUE;
  return differ ? null : read(await get(owner, property), document);
}

/** The formats of a Styler that has been written to `area`. */
export async function applyLooks(document: Document, area: Area, looks: Look[]): Promise<void> {
  const settings = looks.flatMap(({ top, left, bottom, right, format, ...others }) => {
    const block = {
      ...area,
      top: area.top + top,
      left: area.left + left,
      bottom: area.top + bottom,
      right: area.left + right,
    };
    return Object.entries({ ...others, numberFormat: format }).flatMap(([name, value]) =>
      value === undefined ? [] : { block, name, value },
    );
  });
  for (const alike of groupBy(settings, ({ name, value }) => `${name} ${value}`).values()) {
    const [first] = alike;
    const { property, write } = chosen(FORMATS, first.name, "format");
    const value = await write({ number: Number(first.value), text: String(first.value) }, document);
    await set(await document.rangeOf(alike.map(({ block }) => block)), { [property]: value });
  }
}

export const FORMAT_EDITS: Handlers = {
  async setFormat({ document, lastFormatted }, action) {
    const area = areaFor(document, action);
    const { property, of, write } = chosen(FORMATS, action.name, "format");
    await refuseIfProtected(document, area.sheet);
    const value = await write({ number: 0, text: "", ...action }, document);
    // Calc's undo of a format does nothing in columns that were never used. They are used from the first format on.
    if (!of && area.right > (lastFormatted.get(action.sheet) ?? -1)) {
      await recordContents(document, area);
      lastFormatted.set(action.sheet, area.right);
    }
    await set(await ownerOf(document, area, of), { [property]: value });
  },
  async autofit({ document }, action) {
    const area = areaFor(document, action);
    await refuseIfProtected(document, area.sheet);
    const lines = action.name === "rows" ? "rows" : "columns";
    await set(await ownerOf(document, area, lines), { [lines === "rows" ? "OptimalHeight" : "OptimalWidth"]: true });
  },
};
