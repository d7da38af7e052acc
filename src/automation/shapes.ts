/**
 * The pictures and charts of scripts.
 *
 * Adding and removing must be recorded by Calc itself: its other undo steps point to the objects, and crash it if one
 * has been freed meanwhile. It does not record what a chart shows, so that is done here.
 */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chart_ChartDataRowSource } from "libreoffice-unotypes";
import type { Action } from "../notebook/actions.ts";
import { scratchRoot } from "../platform/folders.ts";
import { type Area, areaAt, corner, fromAddress, size, toAddress } from "../sheet/area.ts";
import { dispatch, select } from "../sheet/dispatch.ts";
import type { Document } from "../sheet/document.ts";
import { graphicFrom } from "../sheet/graphics.ts";
import { byName, createIn, get, items, propertyValues, set, type UnoObject } from "../uno/helpers.ts";
import { long, typed } from "../uno/types.ts";
import { goTo } from "../workbook/selection.ts";
import {
  areaFor,
  type Context,
  chosen,
  type Handlers,
  HUNDREDTH_MM_PER_POINT,
  refuseIfProtected,
  sheetOf,
} from "./context.ts";
import { selectedArea } from "./queries.ts";

const KINDS = { picture: "com.sun.star.drawing.GraphicObjectShape", chart: "com.sun.star.drawing.OLE2Shape" };
const MAX_POINTS = 50_000_000;
const [NO_SYMBOL, ANY_SYMBOL] = [long(-3), long(-2)];

/** By xlwings' names: the diagram's service, and its properties. */
const CHART_TYPES: Record<string, [string, Record<string, unknown>]> = {
  column_clustered: ["Bar", { Vertical: false, Stacked: false }],
  column_stacked: ["Bar", { Vertical: false, Stacked: true }],
  column_stacked_100: ["Bar", { Vertical: false, Percent: true }],
  bar_clustered: ["Bar", { Vertical: true, Stacked: false }],
  bar_stacked: ["Bar", { Vertical: true, Stacked: true }],
  bar_stacked_100: ["Bar", { Vertical: true, Percent: true }],
  line: ["Line", { SymbolType: NO_SYMBOL }],
  line_markers: ["Line", { SymbolType: ANY_SYMBOL }],
  area: ["Area", { Stacked: false }],
  area_stacked: ["Area", { Stacked: true }],
  pie: ["Pie", {}],
  doughnut: ["Donut", {}],
  radar: ["Net", {}],
  xy_scatter: ["XY", { SymbolType: ANY_SYMBOL, Lines: false }],
  xy_scatter_lines: ["XY", { SymbolType: ANY_SYMBOL, Lines: true }],
};

async function pageOf(document: Document, action: Action) {
  await document.refreshSheets();
  document.forgetSheets();
  return (await document.sheet(sheetOf(document, action))).as("drawing.XDrawPageSupplier").getDrawPage();
}

/** A chart that has no name goes by that of its part of the file. */
async function shapesOn(document: Document, action: Action) {
  const found: { shape: UnoObject; name: string; type: string }[] = [];
  for (const shape of await items(await pageOf(document, action))) {
    const type = await shape.as("drawing.XShape").getShapeType();
    const name =
      (await get<string>(shape, "Name")) || (type === KINDS.chart ? await get<string>(shape, "PersistName") : "");
    found.push({ shape, name, type });
  }
  return found;
}

async function shapeFor(document: Document, action: Action): Promise<UnoObject> {
  const found = (await shapesOn(document, action)).find(({ name }) => name === action.name);
  if (!found) throw new Error(`the sheet ${action.sheet} has no picture or chart ${action.name}`);
  return found.shape;
}

async function chartsOf(document: Document, action: Action) {
  return (await document.sheet(sheetOf(document, action))).as("table.XTableChartsSupplier").getCharts();
}

async function chartFor(document: Document, action: Action) {
  const part = await get<string>(await shapeFor(document, action), "PersistName");
  const chart = (await byName(await chartsOf(document, action), part))?.as("table.XTableChart");
  if (!chart) throw new Error(`${action.name} is no chart`);
  const model = await chart.as("document.XEmbeddedObjectSupplier").getEmbeddedObject();
  return { chart, model: model.as("chart.XChartDocument") };
}

/** Gives the way back. Not by `setRanges`, whose own undo crashes Calc 7.4. */
async function setData(document: Document, action: Action, areas: Area[], hasNames: boolean, hasLabels: boolean) {
  const { chart, model } = await chartFor(document, action);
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
  return (): Promise<unknown> => setData(document, action, before, hadNames, hadLabels);
}

/** `change` makes the change, and gives the way back. */
async function recorded({ document, step }: Context, action: Action, change: () => Promise<() => Promise<unknown>>) {
  await refuseIfProtected(document, sheetOf(document, action));
  let undo = await change();
  const redo = async () => {
    // The same redo may just have brought its sheet back.
    await document.refreshSheets();
    undo = await change();
  };
  await step.record({ undo: () => undo(), redo });
  await document.model.as("util.XModifiable").setModified(true);
}

/** Gives its name. */
async function add(document: Document, action: Action, kind: string, insert: () => Promise<void>) {
  const taken = (await shapesOn(document, action)).map(({ name }) => name);
  if (action.name && taken.includes(action.name)) throw new Error(`the sheet has a drawing ${action.name} already`);
  let name = action.name || `${kind} 1`;
  for (let number = 2; taken.includes(name); number++) name = `${kind} ${number}`;
  if (!action.frame?.every((points) => points >= 0 && points < MAX_POINTS))
    throw new Error("that place lies outside the sheet");
  const [X = 0, Y = 0, Width = 0, Height = 0] = action.frame.map((points) =>
    Math.round(points * HUNDREDTH_MM_PER_POINT),
  );
  await refuseIfProtected(document, sheetOf(document, action));
  await insert();
  const shape = ((await items(await pageOf(document, action))).at(-1) as UnoObject).as("drawing.XShape");
  await set(shape, { Name: name });
  await shape.setSize({ Width, Height });
  await shape.setPosition({ X, Y });
  return name;
}

/** Calc records a new picture only for its own command, which takes a file, and the sheet in view. */
async function insertPicture(document: Document, action: Action): Promise<void> {
  const { image = new Uint8Array() } = action;
  const [page, selected] = [await pageOf(document, action), await selectedArea(document)];
  const count = await page.getCount();
  const folder = mkdtempSync(join(scratchRoot(), "calcpy-picture-"));
  try {
    const path = join(folder, image[0] === "<".charCodeAt(0) ? "picture.svg" : "picture.png");
    writeFileSync(path, image);
    await goTo(document, { sheet: sheetOf(document, action), row: 0, column: 0 });
    await dispatch(
      document,
      ".uno:InsertGraphic",
      propertyValues({ FileName: pathToFileURL(path).href, AsLink: false }),
    );
    await goTo(document, corner(selected));
    if (size(selected) > 1) await select(document, [selected]);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  if ((await page.getCount()) > count) return;
  // The command is off in a document that `calcpy run` has opened read-only, where nothing is undone either.
  const shape = (await createIn(document.model, "drawing.GraphicObjectShape")).as("drawing.XShape");
  await page.add(shape);
  await set(shape, { Graphic: await graphicFrom(document.host.context, image) });
}

export const SHAPE_QUERIES: Handlers = {
  shapes: async ({ document }, action) =>
    (await shapesOn(document, action)).flatMap(({ name, type }) =>
      type === chosen(KINDS, action.text, "kind") ? name : [],
    ),
  async shapeCorner({ document }, action) {
    const { X, Y } = await (await shapeFor(document, action)).as("drawing.XShape").getPosition();
    return [X, Y].map((length) => length / HUNDREDTH_MM_PER_POINT);
  },
};

export const SHAPE_EDITS: Handlers = {
  addPicture: ({ document }, action) => add(document, action, "Picture", () => insertPicture(document, action)),
  addChart: ({ document }, action) =>
    add(document, action, "Chart", async () => {
      // With no range at all, it would keep data of its own for good.
      const empty = toAddress(areaAt({ sheet: sheetOf(document, action), row: document.extent.bottom, column: 0 }));
      const charts = await chartsOf(document, action);
      // A chart that gets its size afterwards is stretched, text and all.
      const [, , Width = 0, Height = 0] = (action.frame ?? []).map((each) => Math.round(each * HUNDREDTH_MM_PER_POINT));
      await charts.addNewByName("", { X: 0, Y: 0, Width, Height }, [empty], true, true);
      const { name } = (await shapesOn(document, action)).at(-1) ?? {};
      await set((await chartFor(document, { ...action, name })).model, { HasLegend: true });
    }),
  async renameShape({ document }, action) {
    await refuseIfProtected(document, sheetOf(document, action));
    await set(await shapeFor(document, action), { Name: action.text ?? "" });
  },
  async deleteShape({ document }, action) {
    await refuseIfProtected(document, sheetOf(document, action));
    await (await pageOf(document, action)).remove((await shapeFor(document, action)).as("drawing.XShape"));
  },
  chartData: (context, action) =>
    recorded(context, action, async () => {
      const { document } = context;
      const area = areaFor(document, { sheet: action.text, box: action.box });
      const top = await document.range({ ...area, bottom: area.top });
      const [first = []] = await top.as("sheet.XCellRangeData").getDataArray();
      const hasNames = typeof first.at(-1) === "string" && first.at(-1) !== "";
      return setData(document, action, [area], hasNames, area.right > area.left);
    }),
  chartType: (context, action) =>
    recorded(context, action, async () => {
      const [kind, properties] = chosen(CHART_TYPES, action.text, "chart type");
      const change = async (service: string, values: Record<string, unknown>) => {
        const { model } = await chartFor(context.document, action);
        const old = await model.getDiagram();
        const before = await old.getDiagramType();
        await model.setDiagram(
          (await model.as("lang.XMultiServiceFactory").createInstance(service)).as("chart.XDiagram"),
        );
        const kept = { Vertical: await get(old, "Vertical"), Stacked: await get(old, "Stacked") };
        await set(await model.getDiagram(), values);
        return () => change(before, kept);
      };
      return change(`com.sun.star.chart.${kind}Diagram`, properties);
    }),
  chartTitle: (context, action) =>
    recorded(context, action, async () => {
      const change = async (text: string) => {
        const { model } = await chartFor(context.document, action);
        const before = (await get(model, "HasMainTitle")) ? await get<string>(await model.getTitle(), "String") : "";
        await set(model, { HasMainTitle: text !== "" });
        if (text) await set(await model.getTitle(), { String: text });
        return () => change(before);
      };
      return change(action.text ?? "");
    }),
};
