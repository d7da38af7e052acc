/** Gives the new rows of a table the formats that the user has given to all the values of a column. */
import { beans_PropertyState } from "libreoffice-unotypes";
import type { Area } from "../sheet/area.ts";
import { areasOf, type Document, isGeneral } from "../sheet/document.ts";
import { get, type UnoObject } from "../uno/helpers.ts";
import { unoType } from "../uno/types.ts";
import { Any } from "../urp/types.ts";
import { type Change, isOurs, setAll } from "./styles.ts";

const { DIRECT_VALUE, DEFAULT_VALUE } = beans_PropertyState;
const BORDER = "table.BorderLine2";

/** The properties that are copied, with their UNO types. The style comes first, since applying one clears others. */
const PROPERTIES: Record<string, string> = {
  CellStyle: "string",
  NumberFormat: "long",
  CellBackColor: "long",
  HoriJustify: "table.CellHoriJustify",
  CharFontName: "string",
  CharHeight: "float",
  CharWeight: "float",
  CharPosture: "awt.FontSlant",
  CharColor: "long",
  CharUnderline: "short",
  IsTextWrapped: "boolean",
  CellProtection: "util.CellProtection",
  LeftBorder2: BORDER,
  RightBorder2: BORDER,
  TopBorder2: BORDER,
  BottomBorder2: BORDER,
};
const NAMES = Object.keys(PROPERTIES);

/** What the user has set, by name, with `undefined` where the cells differ. */
async function usersFormats(cells: UnoObject): Promise<Map<string, unknown>> {
  const states = await cells.as("beans.XPropertyState").getPropertyStates(NAMES);
  const found = new Map<string, unknown>();
  for (const [i, name] of NAMES.entries()) {
    if (states[i] === DEFAULT_VALUE) continue;
    const value = states[i] === DIRECT_VALUE ? await get(cells, name) : undefined;
    const isNoStyle = name === "CellStyle" && (value === "Default" || isOurs(String(value)));
    if (!isNoStyle && !(name === "NumberFormat" && isGeneral(Number(value)))) found.set(name, value);
  }
  return found;
}

/** `values` are the old rows of values, and `bottom` is the new last row. */
export async function extendFormats(document: Document, values: Area, bottom: number): Promise<Change[]> {
  if (values.top > values.bottom || (await usersFormats(await document.range(values))).size === 0) return [];
  const changes: Change[] = [];
  for (let left = values.left; left <= values.right; left++) {
    const column = { ...values, left, right: left };
    const formats = [...(await usersFormats(await document.range(column)))].filter(([, value]) => value !== undefined);
    if (formats.length === 0) continue;
    for (const alike of await document.formatRanges({ ...column, top: column.bottom + 1, bottom })) {
      const [own, parts] = [await usersFormats(alike), await areasOf(alike)];
      for (const [name, value] of formats.filter(([each]) => !own.has(each)))
        changes.push(() => setFormat(document, parts, name, value));
    }
  }
  return changes;
}

/** Runs `change`, and then restores the formats of the area, except for its conditional formats and validity. */
export async function keepingFormats(document: Document, area: Area, change: () => Promise<void>): Promise<void> {
  const before: { parts: Area[]; style: string; formats: Map<string, unknown> }[] = [];
  for (const alike of await document.formatRanges(area))
    before.push({
      parts: await areasOf(alike),
      style: await get(alike, "CellStyle"),
      formats: await usersFormats(alike),
    });
  await change();
  const copied = ["UserDefinedAttributes", ...(await usersFormats(await document.range(area))).keys()];
  // Unlocked cells are never locked in between, since a password would then keep them so.
  for (const { parts, style, formats } of before) {
    await setFormat(document, parts, "CellStyle", style);
    for (const [name, value] of formats) await setFormat(document, parts, name, value);
    for (const name of copied.filter((each) => each !== "CellStyle" && !formats.has(each)))
      await (await document.rangeOf(parts)).as("beans.XPropertyState").setPropertyToDefault(name);
  }
}

function setFormat(document: Document, areas: Area[], name: string, value: unknown): Promise<void> {
  const type = PROPERTIES[name] as string;
  return setAll(document, areas, { [name]: new Any(type.includes(".") ? unoType(type).name : type, value) });
}
