/** Steps that make a new workbook like a snapshot, so that shrinking can skip the history that led to it. */
import { boxAt, holds, spell } from "./boxes.ts";
import { TABLE_MARK } from "./random-tables.ts";
import { type Cell, isPython, type Sheet, type Snapshot, typedForm } from "./snapshot.ts";
import type { Step } from "./steps.ts";

const contentOf = (cell: Cell) => (cell.formula ? typedForm(cell.formula) : (cell.value as string | number));

/** Cells with no Python go in by runs down a column. */
function entries({ cells, arrays }: Sheet, sheet: number, wanted: (cell: Cell) => boolean): Step[] {
  const spilled = (cell) => arrays.some((box) => holds(box, cell) && (box.top < cell.row || box.left < cell.column));
  const own = cells.filter((cell) => !spilled(cell) && wanted(cell));
  const runs: Cell[][] = [];
  const arrayOf = (cell: Cell) => (isPython(cell) ? undefined : arrays.find((box) => holds(box, cell)));
  const plain = own.filter((cell) => !isPython(cell) && !arrayOf(cell));
  for (const cell of plain.sort((a, b) => a.column - b.column || a.row - b.row)) {
    const last = runs.at(-1)?.at(-1);
    if (last?.column === cell.column && last.row === cell.row - 1) runs.at(-1)?.push(cell);
    else runs.push([cell]);
  }
  const steps: Step[] = [...runs, ...own.filter(isPython).map((cell) => [cell])].map((run) => ({
    do: "enter",
    sheet,
    at: spell(boxAt(run[0].row, run[0].column, run.length)),
    ...(run.length === 1 ? { value: contentOf(run[0]) } : { rows: run.map((cell) => [contentOf(cell)]) }),
  }));
  for (const cell of own) {
    const array = arrayOf(cell);
    if (array) steps.push({ do: "array", sheet, at: spell(array), value: contentOf(cell) });
  }
  return steps;
}

const quietly = (steps: Step[]) => steps.map((step, i) => (i < steps.length - 1 ? { ...step, quiet: true } : step));

/** A reference follows a table that is there when it is typed. */
const comesFirst = ({ formula }: Cell) => !formula || formula.includes(TABLE_MARK);

export function rebuild({ sheets, names, tables, automatic, ignoresCase, hasStartUp }: Snapshot): Step[] {
  const steps: Step[] = [
    ...(hasStartUp ? [{ do: "startUp" }] : []),
    { do: "renameSheet", name: sheets[0].name },
    ...sheets.slice(1).map(({ name }, i) => ({ do: "insertSheet", name, toSheet: i + 1 })),
    ...(ignoresCase ? [{ do: "ignoreCase", value: true }] : []),
    ...tables.map((table) => ({ do: "table", name: table.name, sheet: table.sheet, at: spell(table) })),
    ...sheets.flatMap(({ formats, hidden }, sheet) => [
      ...formats.flatMap(({ users, code, boxes }) =>
        users ? boxes.map((box) => ({ do: "format", sheet, at: spell(box), value: code })) : [],
      ),
      ...hidden.map((row) => ({ do: "hide", sheet, at: `A${row + 1}`, value: true })),
    ]),
    ...sheets.flatMap((each, sheet) => entries(each, sheet, comesFirst)),
  ];
  const built: Step[] = [
    ...names.map(({ name, content, row, column }) => ({
      do: "name",
      name,
      value: content,
      at: spell(boxAt(row, column)),
    })),
    ...sheets.flatMap((each, sheet) => entries(each, sheet, (cell) => !comesFirst(cell))),
  ];
  const made = [...quietly(steps), ...quietly(built)];
  return automatic ? made : [...made, { do: "automatic", value: false }];
}
