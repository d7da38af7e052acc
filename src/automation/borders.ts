/** The lines around and between a range's cells. An action's `texts` are its sides. */
import type { table_BorderLine2, table_TableBorder2 } from "libreoffice-unotypes";
import type { Action } from "../notebook/actions.ts";
import { type Area, height, width } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { recordContents } from "../sheet/entering.ts";
import { get, set } from "../uno/helpers.ts";
import { struct } from "../uno/types.ts";
import { arrayCutBy } from "./cell-edits.ts";
import { areaFor, chosen, type Handlers, keyOf, refuseIfProtected } from "./context.ts";

const SIDES = {
  top: "Top",
  bottom: "Bottom",
  left: "Left",
  right: "Right",
  inside_horizontal: "Horizontal",
  inside_vertical: "Vertical",
} as const;
/** Of `BorderLineStyle`. The double line is the one that an .xlsx can hold. */
const LINE_STYLES = { none: 0x7fff, continuous: 0, dot: 1, dash: 2, double: 15, dash_dot: 16, dash_dot_dot: 17 };
/** In hundredths of a millimetre. They are saved in an .xlsx as Excel's weights of these names. */
const WEIGHTS = { hairline: 2, thin: 26, medium: 62, thick: 88 };
const PLAIN_LINE = { Color: 0, LineStyle: LINE_STYLES.continuous, LineWidth: WEIGHTS.thin };

type Line = Pick<table_BorderLine2, "Color" | "LineStyle" | "LineWidth">;

const nearestWeight = (lineWidth: number) =>
  Object.entries(WEIGHTS).sort(([, a], [, b]) => Math.abs(a - lineWidth) - Math.abs(b - lineWidth))[0]?.[0];

const ATTRIBUTES: Record<string, { read(line: Line): unknown; write(action: Action): Partial<Line> }> = {
  line_style: {
    read: ({ LineStyle }) => keyOf(LINE_STYLES, LineStyle),
    write({ text }) {
      const LineStyle = chosen(LINE_STYLES, text, "line style");
      // A thinner one has no room for its two lines.
      return text === "double" ? { LineStyle, LineWidth: WEIGHTS.medium } : { LineStyle };
    },
  },
  weight: {
    read: ({ LineWidth }) => nearestWeight(LineWidth),
    write: ({ text }) => ({ LineWidth: chosen(WEIGHTS, text, "weight") }),
  },
  color: { read: ({ Color }) => Color, write: ({ number = 0 }) => ({ Color: Math.max(number, 0) }) },
};

/** A single row or column has no line inside it. */
function sidesOf({ texts = [] }: Action, area: Area) {
  return texts
    .map((name) => chosen(SIDES, name, "side"))
    .filter((side) => (side !== "Horizontal" || height(area) > 1) && (side !== "Vertical" || width(area) > 1));
}

/** Undefined where there is none, or the cells along that side differ. */
function lineAt(border: table_TableBorder2, side: (typeof SIDES)[keyof typeof SIDES]): Line | undefined {
  const { Color, LineStyle, LineWidth } = border[`${side}Line`];
  return border[`Is${side}LineValid`] && LineWidth > 0 ? { Color, LineStyle, LineWidth } : undefined;
}

/** Calc's own undo of a range's border does nothing. So an edit that changes nothing comes first, and its undo restores it. */
async function recordFormats(document: Document, area: Area): Promise<void> {
  if (!(await arrayCutBy(document, area))) return recordContents(document, area);
  for (const alike of await document.formatRanges(area))
    await set(alike, { DiagonalTLBR2: struct("table.BorderLine2", await get(alike, "DiagonalTLBR2")) });
}

export const BORDER_QUERIES: Handlers = {
  async border({ document }, action) {
    const area = areaFor(document, action);
    const { read } = chosen(ATTRIBUTES, action.name, "attribute");
    const border = await get<table_TableBorder2>(await document.range(area), "TableBorder2");
    const lines = sidesOf(action, area).map((side) => lineAt(border, side));
    const values = new Set(lines.map((line) => line && read(line)));
    return values.size === 1 ? [...values][0] : null;
  },
};

export const BORDER_EDITS: Handlers = {
  async setBorder({ document }, action) {
    const area = areaFor(document, action);
    const change = chosen(ATTRIBUTES, action.name, "attribute").write(action);
    await refuseIfProtected(document, area.sheet);
    await recordFormats(document, area);
    const range = await document.range(area);
    const present = await get<table_TableBorder2>(range, "TableBorder2");
    const border: Partial<table_TableBorder2> = {};
    for (const side of sidesOf(action, area)) {
      const line = change.LineStyle === LINE_STYLES.none ? {} : { ...(lineAt(present, side) ?? PLAIN_LINE), ...change };
      Object.assign(border, { [`${side}Line`]: line, [`Is${side}LineValid`]: true });
    }
    await set(range, { TableBorder2: struct("table.TableBorder2", border) });
  },
};
