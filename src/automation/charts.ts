/** Calc's own charts, as a script adds and changes them. */
import { randomInt } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import {
  chart_ChartDataRowSource,
  type chart_XChartDocument,
  type chart2_data_XDataSequence,
  drawing_LineStyle,
} from "libreoffice-unotypes";
import { type Area, areaAt, areaName, fromAddress, quoteSheet, toAddress } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { addressesIn, areaOfAddress, mapAddresses } from "../sheet/formulas/formula-references.ts";
import { byName, get, propertyValues, set } from "../uno/helpers.ts";
import { long, typed } from "../uno/types.ts";
import { areaFor, chosen, type Handlers, sheetOf } from "./context.ts";
import { addDrawing, chartsOf, type DrawingAddress, drawingFor, recorded, shapeAt } from "./drawings.ts";

const [NO_SYMBOL, ANY_SYMBOL] = [-3, -2];

/** A diagram's service, and those of its properties that tell the types apart. */
interface ChartType {
  service: string;
  isVertical?: boolean;
  stacking?: "Stacked" | "Percent";
  hasSymbols?: boolean;
  hasLines?: boolean;
}

/** By xlwings' names. */
const CHART_TYPES: Record<string, ChartType> = {
  column_clustered: { service: "Bar", isVertical: false },
  column_stacked: { service: "Bar", isVertical: false, stacking: "Stacked" },
  column_stacked_100: { service: "Bar", isVertical: false, stacking: "Percent" },
  bar_clustered: { service: "Bar", isVertical: true },
  bar_stacked: { service: "Bar", isVertical: true, stacking: "Stacked" },
  bar_stacked_100: { service: "Bar", isVertical: true, stacking: "Percent" },
  line: { service: "Line", hasSymbols: false },
  line_markers: { service: "Line", hasSymbols: true },
  area: { service: "Area" },
  area_stacked: { service: "Area", stacking: "Stacked" },
  pie: { service: "Pie" },
  doughnut: { service: "Donut" },
  radar: { service: "Net" },
  xy_scatter: { service: "XY", hasSymbols: true, hasLines: false },
  xy_scatter_lines: { service: "XY", hasSymbols: true, hasLines: true },
};

async function chartNamed(document: Document, sheet: string | undefined, part: string) {
  const chart = (await byName(await chartsOf(document, { sheet }), part))?.as("table.XTableChart");
  if (!chart) throw new Error("that drawing is no chart");
  const model = await chart.as("document.XEmbeddedObjectSupplier").getEmbeddedObject();
  return { chart, model: model.as("chart.XChartDocument") };
}

async function chartAt(document: Document, address: DrawingAddress) {
  return chartNamed(document, address.sheet, await get(await shapeAt(document, address), "PersistName"));
}

async function typeOf(model: chart_XChartDocument): Promise<ChartType> {
  const diagram = await model.getDiagram();
  const service = (await diagram.getDiagramType()).replace(/^.*\.|Diagram$/g, "");
  const type: ChartType = { service };
  if (await get(diagram, "Percent")) type.stacking = "Percent";
  else if (await get(diagram, "Stacked")) type.stacking = "Stacked";
  if (service === "Bar") type.isVertical = await get(diagram, "Vertical");
  if (service === "Line" || service === "XY") type.hasSymbols = (await get(diagram, "SymbolType")) !== NO_SYMBOL;
  if (service === "XY") {
    // The diagram's own `Lines` always reads as true. A chart with no data has no series to ask.
    const series = await diagram.getDataRowProperties(0).catch(() => undefined);
    type.hasLines = series !== undefined && (await get(series, "LineStyle")) !== drawing_LineStyle.NONE;
  }
  return type;
}

/** Gives the way back. */
async function setType(document: Document, address: DrawingAddress, type: ChartType) {
  const { service, isVertical = false, stacking, hasSymbols, hasLines } = type;
  const { model } = await chartAt(document, address);
  const before = await typeOf(model);
  const made = await model.as("lang.XMultiServiceFactory").createInstance(`com.sun.star.chart.${service}Diagram`);
  await model.setDiagram(made.as("chart.XDiagram"));
  const diagram = await model.getDiagram();
  await set(diagram, { Vertical: isVertical, [stacking ?? "Stacked"]: stacking !== undefined });
  if (hasSymbols !== undefined) await set(diagram, { SymbolType: long(hasSymbols ? ANY_SYMBOL : NO_SYMBOL) });
  if (hasLines !== undefined) await set(diagram, { Lines: hasLines });
  return (): Promise<unknown> => setType(document, address, before);
}

async function titleOf(model: chart_XChartDocument): Promise<string> {
  return (await get(model, "HasMainTitle")) ? get(await model.getTitle(), "String") : "";
}

/** Gives the way back. */
async function setTitle(document: Document, address: DrawingAddress, text: string) {
  const { model } = await chartAt(document, address);
  const before = await titleOf(model);
  await set(model, { HasMainTitle: text !== "" });
  if (text) await set(await model.getTitle(), { String: text });
  return (): Promise<unknown> => setTitle(document, address, before);
}

/** Gives the way back. Not by `setRanges`, whose own undo crashes Calc 7.4. */
async function setData(
  document: Document,
  address: DrawingAddress,
  areas: Area[],
  hasNames: boolean,
  hasLabels: boolean,
) {
  const { chart, model } = await chartAt(document, address);
  const before = (await chart.getRanges()).map(fromAddress);
  const [hadNames, hadLabels] = [await chart.getHasColumnHeaders(), await chart.getHasRowHeaders()];
  const ranges: string[] = [];
  for (const area of areas) ranges.push(await get(await document.range(area), "AbsoluteName"));
  await model.as("chart2.data.XDataReceiver").setArguments(
    propertyValues({
      CellRangeRepresentation: ranges.join(";"),
      DataRowSource: typed("chart.ChartDataRowSource", chart_ChartDataRowSource.COLUMNS),
      FirstCellAsLabel: hasNames,
      HasCategories: hasLabels,
    }),
  );
  return (): Promise<unknown> => setData(document, address, before, hadNames, hadLabels);
}

/** Connects the charts on `sheet` to their cells anew. `sheetFor` gives the sheet to show in place of each. */
export async function relinkCharts(
  document: Document,
  sheet: string,
  sheetFor: (old: string) => string,
): Promise<void> {
  for (const part of await (await chartsOf(document, { sheet })).getElementNames()) {
    const { model } = await chartNamed(document, sheet, part);
    const provider = await model.as("chart2.XChartDocument").getDataProvider();
    const relinked = async (old: chart2_data_XDataSequence | null) => {
      const written = (await old?.getSourceRangeRepresentation()) ?? "";
      // A chart may hold data of its own.
      if (!old || addressesIn(written).length === 0) return undefined;
      const moved = mapAddresses(written, (address) => {
        const area = areaOfAddress(address, document.names, 0);
        if (!area || !address.from.sheet) return undefined;
        return `$${quoteSheet(sheetFor(address.from.sheet))}.${areaName(area).replace(/[A-Z]+|\d+/g, "$$$&")}`;
      });
      const made = await provider.createDataSequenceByRangeRepresentation(moved);
      await set(made, { Role: await get(old, "Role"), IncludeHiddenCells: await get(old, "IncludeHiddenCells") });
      return made;
    };
    for (const labeled of await (await model.as("chart2.data.XDataReceiver").getUsedData()).getDataSequences()) {
      const [values, label] = [await relinked(await labeled?.getValues()), await relinked(await labeled?.getLabel())];
      if (values) await labeled.setValues(values);
      if (label) await labeled.setLabel(label);
    }
  }
}

export const CHART_QUERIES: Handlers = {
  async chartType(context, action) {
    const { address, name } = await drawingFor(context, action);
    const type = await typeOf((await chartAt(context.document, address)).model);
    const found = Object.keys(CHART_TYPES).find((key) => isDeepStrictEqual(CHART_TYPES[key], type));
    if (!found) throw new Error(`the chart ${name} is of none of these types: ${Object.keys(CHART_TYPES).join(", ")}`);
    return found;
  },
  chartTitle: async (context, action) =>
    titleOf((await chartAt(context.document, (await drawingFor(context, action)).address)).model),
};

export const CHART_EDITS: Handlers = {
  addChart: (context, action) =>
    addDrawing(context, action, "Chart", async (rectangle) => {
      const { document } = context;
      // With no range at all, it would keep data of its own for good.
      const empty = toAddress(areaAt({ sheet: sheetOf(document, action), row: document.extent.bottom, column: 0 }));
      // Calc would choose the name of a deleted chart, whose listener it still has under that name. It then frees the
      // new listener as a duplicate, goes on using it, and crashes.
      const part = `Object ${randomInt(2 ** 47)}`;
      await (await chartsOf(document, action)).addNewByName(part, rectangle, [empty], true, true);
      await set((await chartNamed(document, action.sheet, part)).model, { HasLegend: true });
    }),
  setChartData: (context, action) =>
    recorded(context, action, async (address) => {
      const { document } = context;
      const area = areaFor(document, action.source ?? {});
      const top = await document.range({ ...area, bottom: area.top });
      const [first = []] = await top.as("sheet.XCellRangeData").getDataArray();
      const hasNames = typeof first.at(-1) === "string" && first.at(-1) !== "";
      return setData(document, address, [area], hasNames, area.right > area.left);
    }),
  setChartType: (context, action) =>
    recorded(context, action, (address) =>
      setType(context.document, address, chosen(CHART_TYPES, action.text, "chart type")),
    ),
  setChartTitle: (context, action) =>
    recorded(context, action, (address) => setTitle(context.document, address, action.text ?? "")),
};
