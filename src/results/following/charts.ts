/** Makes the data ranges of charts follow the sizes of tables. Calc does not record that for undo. */
import { fromAddress, height, size, toAddress, width } from "../../sheet/area.ts";
import { type Chart, forEachChart, point, sequencesOf } from "../../sheet/charts.ts";
import type { Document } from "../../sheet/document.ts";
import type { Choice, HeldRange } from "./choice.ts";

export function followCharts(document: Document, choices: Choice[]): Promise<void> {
  return forEachChart(document, (chart) => follow(document, chart, choices));
}

async function follow(document: Document, { chart, model, name }: Chart, choices: Choice[]): Promise<void> {
  const movesOf = <T extends HeldRange>(ranges: T[]) => new Map(choices.flatMap((each) => [...each.moves(ranges)]));
  const blocks = (await chart.getRanges()).map((range) => ({ identity: `chart ${name}`, area: fromAddress(range) }));
  const sequences = (await sequencesOf(document, model)).map((each) => ({ ...each, identity: `series ${name}` }));
  const movedBlocks = movesOf(blocks);
  const runsInRows = sequences.some(({ area }) => height(area) === 1 && size(area) > 1);
  const getsOtherColumns = [...movedBlocks].some(([{ area }, moved]) => width(moved) !== width(area));
  // New ranges make Calc rebuild the series, which loses the user's order and categories. So they are set only where
  // changing each series is not enough.
  const movesBlocks = movedBlocks.size > 0 && (runsInRows || getsOtherColumns);
  const ranges = blocks.map((block) => toAddress(movedBlocks.get(block) ?? block.area));
  if (movesBlocks) await document.edit("none", () => chart.setRanges(ranges));
  const movedSequences = runsInRows || movesBlocks ? [] : [...movesOf(sequences)];
  for (const [sequence, area] of movedSequences) await point(model, sequence, area);
  // In a read-only document, a chart that has been drawn does not hear of its own changes.
  if (movesBlocks || movedSequences.length > 0) await model.as("util.XUpdatable").update();
}
