/** Makes the data of charts follow tables. Calc does not record that. */
import type { chart2_data_XLabeledDataSequence, table_XTableChart } from "libreoffice-unotypes";
import { type Area, fromAddress, height, size, toAddress, width } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { addressesIn, areaOfAddress, pointedAt, type WrittenAddress } from "../../sheet/formula-references.ts";
import { get, items, set, type UnoObject } from "../../uno/helpers.ts";
import type { Choice, HeldRange } from "./choice.ts";

/** The values of a series, or the categories. */
interface Sequence extends HeldRange {
  labeled: chart2_data_XLabeledDataSequence;
  address: WrittenAddress;
}

interface Chart {
  chart: table_XTableChart;
  model: UnoObject;
  name: string;
}

export async function hasCharts(document: Document): Promise<boolean> {
  for (const sheet of document.names.keys())
    if (await (await chartsOn(document, sheet)).as("container.XElementAccess").hasElements()) return true;
  return false;
}

export function followCharts(document: Document, choices: Choice[]): Promise<void> {
  return forEachChart(document, (chart) => follow(document, chart, choices));
}

/** Has each read its cells again, with no edit. */
export function rereadCharts(document: Document): Promise<void> {
  return forEachChart(document, async ({ model, name }) => {
    for (const sequence of await sequencesOf(document, model, name)) await point(model, sequence, sequence.area);
    await model.as("util.XUpdatable").update();
  });
}

async function chartsOn(document: Document, sheet: number): Promise<UnoObject> {
  return (await document.sheet(sheet)).as("table.XTableChartsSupplier").getCharts();
}

async function forEachChart(document: Document, work: (chart: Chart) => Promise<void>): Promise<void> {
  const visit = async (chart: table_XTableChart) => {
    const model = await chart.as("document.XEmbeddedObjectSupplier").getEmbeddedObject();
    if (model) await work({ chart, model, name: await chart.as("container.XNamed").getName() });
  };
  // One that cannot be loaded must not keep the others from their turn.
  for (const sheet of document.names.keys())
    for (const chart of await items(await chartsOn(document, sheet)))
      await visit(chart.as("table.XTableChart")).catch(console.error);
}

async function follow(document: Document, { chart, model, name }: Chart, choices: Choice[]): Promise<void> {
  const movesOf = <T extends HeldRange>(ranges: T[]) => new Map(choices.flatMap((each) => [...each.moves(ranges)]));
  const blocks = (await chart.getRanges()).map((range) => ({ identity: `chart ${name}`, area: fromAddress(range) }));
  const sequences = await sequencesOf(document, model, name);
  const movedBlocks = movesOf(blocks);
  const runsInRows = sequences.some(({ area }) => height(area) === 1 && size(area) > 1);
  const getsOtherColumns = [...movedBlocks].some(([{ area }, moved]) => width(moved) !== width(area));
  // Calc then makes the series anew, which would undo the user's choice of their order and of their categories.
  const movesBlocks = movedBlocks.size > 0 && (runsInRows || getsOtherColumns);
  const ranges = blocks.map((block) => toAddress(movedBlocks.get(block) ?? block.area));
  if (movesBlocks) await document.edit("none", () => chart.setRanges(ranges));
  const movedSequences = runsInRows || movesBlocks ? [] : [...movesOf(sequences)];
  for (const [sequence, area] of movedSequences) await point(model, sequence, area);
  // In a read-only document, a chart that has been drawn does not hear of its own changes.
  if (movesBlocks || movedSequences.length > 0) await model.as("util.XUpdatable").update();
}

async function sequencesOf(document: Document, model: UnoObject, name: string): Promise<Sequence[]> {
  const sequences: Sequence[] = [];
  for (const labeled of await (await model.as("chart2.data.XDataReceiver").getUsedData()).getDataSequences()) {
    const [address, more] = addressesIn((await (await labeled?.getValues())?.getSourceRangeRepresentation()) ?? "");
    const area = address?.from.sheet !== undefined && !more && areaOfAddress(address, document.names, 0);
    if (labeled && area) sequences.push({ identity: `series ${name}`, labeled, address, area });
  }
  return sequences;
}

async function point(model: UnoObject, { labeled, address }: Sequence, area: Area): Promise<void> {
  const provider = await model.as("chart2.XChartDocument").getDataProvider();
  const [old, values] = [
    await labeled.getValues(),
    await provider.createDataSequenceByRangeRepresentation(pointedAt(address, area)),
  ];
  await set(values, { Role: await get(old, "Role"), IncludeHiddenCells: await get(old, "IncludeHiddenCells") });
  await labeled.setValues(values);
}
