/** The formats that a script reads and sets. */
import { awt_FontSlant, beans_PropertyState } from "libreoffice-unotypes";
import type { Action } from "../notebook/actions.ts";
import type { Area } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { get, set, type UnoObject } from "../uno/helpers.ts";
import { float, long, typed } from "../uno/types.ts";
import { areaFor, chosen, type Handlers, HUNDREDTH_MM_PER_POINT, refuseIfProtected } from "./context.ts";

const [NORMAL, BOLD] = [100, 150];
/** Excel's measure: a digit of its default font is 7 pixels wide, and a column has 5 more. */
const PIXEL = 2540 / 96;
const [MAX_CHARACTERS, MAX_POINTS] = [255, 999];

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

const colour = (property: string): Format => ({
  property,
  read: (value) => value,
  write: ({ number }) => long(number),
});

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
  colour: colour("CharColor"),
  background: colour("CellBackColor"),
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
      return (await get<string>(await formats.getByKey(inEnglish), "FormatString")).replace(/"(\p{Sc})"/gu, "$1");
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
    read: (height: number) => Math.round((10 * height) / HUNDREDTH_MM_PER_POINT) / 10,
    write: ({ number }) => long(Math.round(upTo(MAX_POINTS, number, "a row's height") * HUNDREDTH_MM_PER_POINT)),
  },
};

async function ownerOf(document: Document, area: Area, lines: Format["of"]): Promise<UnoObject> {
  const range = await document.range(area);
  return lines ? range.as("table.XColumnRowRange")[lines === "rows" ? "getRows" : "getColumns"]() : range;
}

/** Null where the cells differ. Of widths and heights, the first. */
export async function readFormat(document: Document, area: Area, name: string | undefined): Promise<unknown> {
  const { property, of, read } = chosen(FORMATS, name, "format");
  const owner = await ownerOf(document, area, of);
  const state = of ? undefined : await owner.as("beans.XPropertyState").getPropertyState(property);
  return state === beans_PropertyState.AMBIGUOUS_VALUE ? null : read(await get(owner, property), document);
}

export const FORMAT_EDITS: Handlers = {
  async setFormat({ document }, action) {
    const area = areaFor(document, action);
    const { property, of, write } = chosen(FORMATS, action.name, "format");
    await refuseIfProtected(document, area.sheet);
    const value = await write({ number: 0, text: "", ...action }, document);
    await set(await ownerOf(document, area, of), { [property]: value });
  },
  async autofit({ document }, action) {
    const area = areaFor(document, action);
    await refuseIfProtected(document, area.sheet);
    const lines = action.name === "rows" ? "rows" : "columns";
    await set(await ownerOf(document, area, lines), { [lines === "rows" ? "OptimalHeight" : "OptimalWidth"]: true });
  },
};
