/** Makes the conditional formats and validity rules that apply to all the values of a column follow a table. */
import { sheet_FillDirection } from "libreoffice-unotypes";
import { groupBy } from "../../notebook/group-by.ts";
import { type Area, corner, intersection, toAddress, without } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { recordContents } from "../../sheet/entering.ts";
import { shapeOf } from "../../sheet/formulas/formula-references.ts";
import {
  type Applied,
  applyValidity,
  CONDITION,
  conditionalFormats,
  conditionsOf,
  formulasOf,
  validitiesIn,
} from "../../sheet/rules.ts";
import { get, items, set } from "../../uno/helpers.ts";
import { typed } from "../../uno/types.ts";
import { keepingFormats } from "../users-formats.ts";
import type { Choice, HeldRange } from "./choice.ts";
import { valuesOf } from "./extent.ts";

/** The cells of one column that a rule applies to without a gap. Calc may hold one rule in several pieces. */
interface Run extends HeldRange {
  pieces: Applied[];
}

/** The cells that a rule gains or loses in one column. */
export interface Change {
  run: Run;
  cells: Area;
  isGain: boolean;
}

export interface Coverage {
  formats: Applied[];
  ofFormats: Change[];
  ofValidities: Change[];
}

export async function changesOfCoverage(document: Document, choice: Choice): Promise<Coverage> {
  const { all: columns, late } = choice.columns;
  const { corner: first, from } = choice.resize;
  const values = valuesOf(first, from);
  // The rows below tell whether a rule ends with the table.
  const bottom = Math.min(values.bottom + 2, document.extent.bottom);
  const around = { ...values, top: first.row, bottom, left: Math.min(...columns), right: Math.max(...columns) };
  const isNear = ({ areas }: Applied) => areas.some((area) => area.left <= around.right && area.right >= around.left);
  const formats = (await conditionalFormats(document, first.sheet)).filter(isNear);
  const changesOf = async (rules: Applied[], describe: (rule: Applied) => Promise<unknown[]>) => {
    const described = new Map<Applied, string>();
    for (const rule of rules) described.set(rule, JSON.stringify(await describe(rule)));
    const runs = [...groupBy(rules, (rule) => described.get(rule) as string)].flatMap(([identity, pieces]) =>
      columns.flatMap((left) => {
        const startingIn = (top: number) => runOf(identity, pieces, { ...values, top, left, right: left });
        return startingIn(values.top) ?? (late.includes(left) ? startingIn(values.top + 1) : undefined) ?? [];
      }),
    );
    return [...choice.moves(runs)].flatMap(([run, area]) => changeOf(run, area) ?? []);
  };
  return {
    formats,
    ofFormats: await changesOf(formats, (format) => describeFormat(format, first.sheet)),
    ofValidities: await changesOf(await validitiesIn(document, around), (rule) => describeValidity(document, rule)),
  };
}

async function describeFormat(format: Applied, sheet: number): Promise<unknown[]> {
  const looks: unknown[] = [];
  for (const entry of await items(format.object)) {
    const type = await entry?.as("sheet.XConditionEntry").getType();
    looks.push(type, type === CONDITION && [await get(entry, "Operator"), await get(entry, "StyleName")]);
  }
  return ["format", looks, (await conditionsOf(format, sheet)).map(({ formula = "" }) => shapeOf(formula))];
}

async function describeValidity(document: Document, rule: Applied): Promise<unknown[]> {
  const formulas = (await formulasOf(document, rule)).map(({ formula = "" }) => shapeOf(formula));
  return ["validity", await get(rule.object, "Type"), formulas];
}

/** The run that starts at the first of the `values`, if there is one. */
function runOf(identity: string, pieces: Applied[], values: Area): Run | undefined {
  const below = { ...values, bottom: Number.MAX_SAFE_INTEGER };
  const gaps = without(
    [below],
    pieces.flatMap(({ areas }) => areas),
  );
  const bottom = Math.min(...gaps.map((gap) => gap.top)) - 1;
  return bottom >= values.top ? { identity, pieces, area: { ...values, bottom } } : undefined;
}

function changeOf(run: Run, { bottom }: Area): Change | undefined {
  const [first, last] = [Math.min(bottom, run.area.bottom), Math.max(bottom, run.area.bottom)];
  const cells = { ...run.area, top: first + 1, bottom: last };
  return first < last ? { run, cells, isGain: bottom > run.area.bottom } : undefined;
}

export async function applyToValidities(document: Document, { ofValidities }: Coverage): Promise<void> {
  for (const { run, cells, isGain } of ofValidities) {
    if (isGain) await applyValidity(document, { object: (run.pieces[0] as Applied).object, areas: [cells] });
    else await (await document.range(cells)).as("beans.XPropertyState").setPropertyToDefault("Validation");
  }
}

/**
 * Extends and shortens the conditional formats. No array may lie in the changing `columns`, which reach as far down as
 * the table does before or after. They are recorded whole for undo, since undoing an edit of a part of a conditional
 * format cuts it in pieces.
 */
export async function applyToFormats(document: Document, coverage: Coverage, columns: Area[]): Promise<void> {
  for (const area of document.isRecording ? columns : []) await recordContents(document, area);
  const gains = coverage.ofFormats.filter(({ isGain }) => isGain);
  for (const changes of groupBy(gains, ({ cells }) => cells.left).values()) await extend(document, coverage, changes);
  await withdraw(document, coverage);
}

/** Only a fill gives further cells a colour scale or a data bar. It copies all that the cell above them has. */
async function extend(document: Document, { formats }: Coverage, changes: Change[]): Promise<void> {
  const { run, cells } = changes[0] as Change;
  const following = new Set(changes.flatMap((change) => change.run.pieces));
  const staying = formats.filter((format) => !following.has(format)).flatMap(({ areas }) => areas);
  const last = { ...run.area, top: run.area.bottom };
  const [clean] = staying.some((area) => intersection(area, last)) ? without([run.area], staying) : [];
  await keepingFormats(document, cells, async () => {
    if (clean) {
      const movement = (await document.sheet(cells.sheet)).as("sheet.XCellRangeMovement");
      const { sheet: Sheet, row: Row, column: Column } = corner(cells);
      await movement.copyRange({ Sheet, Row, Column }, toAddress({ ...clean, top: clean.bottom }));
    }
    const filled = await document.range({ ...cells, top: clean ? cells.top : last.top });
    await filled.as("sheet.XCellSeries").fillAuto(sheet_FillDirection.TO_BOTTOM, 1);
  });
}

/**
 * Takes conditional formats off the cells that the table has left. Calc does not record this, so it has to be done
 * again after a Redo.
 */
export async function withdraw(document: Document, { formats, ofFormats }: Coverage): Promise<void> {
  const losses = ofFormats.filter(({ isGain }) => !isGain);
  if (losses.length === 0) return;
  const lostBy = (format: Applied) => losses.flatMap(({ run, cells }) => (run.pieces.includes(format) ? cells : []));
  // A cell can only lose all its conditional formats at once. One that has another keeps both.
  const stillUsed = formats.flatMap((format) => without(format.areas, lostBy(format)));
  for (const format of formats) {
    const lost = without(lostBy(format), stillUsed);
    if (lost.length === 0) continue;
    for (const area of lost)
      await (await document.range(area)).as("beans.XPropertyState").setPropertyToDefault("ConditionalFormat");
    const left = without(format.areas, lost);
    if (left.length > 0)
      await set(format.object, { Range: typed("sheet.XSheetCellRanges", await document.rangeOf(left)) });
    else {
      const all = await get<Applied["object"]>(await document.sheet((lost[0] as Area).sheet), "ConditionalFormats");
      await all.as("sheet.XConditionalFormats").removeByID(await get(format.object, "ID"));
    }
  }
}
