/** Calc's own charts, and the cells that they show. */

import type { chart2_data_XLabeledDataSequence, table_XTableChart } from "libreoffice-unotypes";
import { logFailure } from "../platform/log.ts";
import { get, items, set, type UnoObject } from "../uno/helpers.ts";
import type { Area } from "./area.ts";
import type { Document } from "./document.ts";
import { addressesIn, areaOfAddress, pointedAt, type WrittenAddress } from "./formulas/formula-references.ts";

export interface Chart {
  chart: table_XTableChart;
  model: UnoObject;
  name: string;
}

/** The values of a series, or the categories. */
export interface Sequence {
  labeled: chart2_data_XLabeledDataSequence;
  address: WrittenAddress;
  area: Area;
}

export async function hasCharts(document: Document): Promise<boolean> {
  for (const sheet of document.names.keys())
    if (await (await chartsOn(document, sheet)).as("container.XElementAccess").hasElements()) return true;
  return false;
}

/** Has each read its cells again, with no edit. */
export function rereadCharts(document: Document): Promise<void> {
  return forEachChart(document, async ({ model }) => {
    for (const sequence of await sequencesOf(document, model)) await point(model, sequence, sequence.area);
    await model.as("util.XUpdatable").update();
  });
}

async function chartsOn(document: Document, sheet: number): Promise<UnoObject> {
  return (await document.sheet(sheet)).as("table.XTableChartsSupplier").getCharts();
}

export async function forEachChart(document: Document, work: (chart: Chart) => Promise<void>): Promise<void> {
  const visit = async (chart: table_XTableChart) => {
    const model = await chart.as("document.XEmbeddedObjectSupplier").getEmbeddedObject();
    if (model) await work({ chart, model, name: await chart.as("container.XNamed").getName() });
  };
  // One that cannot be loaded must not keep the others from their turn.
  for (const sheet of document.names.keys())
    for (const chart of await items(await chartsOn(document, sheet)))
      await visit(chart.as("table.XTableChart")).catch(logFailure);
}

export async function sequencesOf(document: Document, model: UnoObject): Promise<Sequence[]> {
  const sequences: Sequence[] = [];
  for (const labeled of await (await model.as("chart2.data.XDataReceiver").getUsedData()).getDataSequences()) {
    const [address, more] = addressesIn((await (await labeled?.getValues())?.getSourceRangeRepresentation()) ?? "");
    const area = address?.from.sheet !== undefined && !more && areaOfAddress(address, document.names, 0);
    if (labeled && area) sequences.push({ labeled, address, area });
  }
  return sequences;
}

export async function point(model: UnoObject, { labeled, address }: Sequence, area: Area): Promise<void> {
  const provider = await model.as("chart2.XChartDocument").getDataProvider();
  const [old, values] = [
    await labeled.getValues(),
    await provider.createDataSequenceByRangeRepresentation(pointedAt(address, area)),
  ];
  await set(values, { Role: await get(old, "Role"), IncludeHiddenCells: await get(old, "IncludeHiddenCells") });
  await labeled.setValues(values);
}
