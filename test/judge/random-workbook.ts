/** The steps that fill a new workbook. */
import { py } from "../support/calc.ts";
import { boxAt, spell } from "./boxes.ts";
import type { Dice } from "./dice.ts";
import { FormulaMaker, HEADER, NAMES, randomConstant, SPILLS, TABLE } from "./random-formula.ts";
import { newTable } from "./random-table-edits.ts";
import type { Snapshot } from "./snapshot.ts";
import type { Step } from "./steps.ts";

export function randomWorkbook(dice: Dice): Step[] {
  const shape = dice.oneOf([7, () => "small"], [2, () => "tall"], [0.7, () => "large"]);
  const names = ["Sheet1", "Data"].slice(0, dice.chance(0.8) ? 2 : 1);
  const sheets = names.map((name) => ({ name, names: [], cells: [], arrays: [], formats: [], hidden: [] }));
  // What the steps will make, as far as later formulas need to know.
  const plan: Snapshot = { sheets, names: [], tables: [], automatic: true, hasStartUp: dice.chance(0.8) };
  const steps: Step[] = names.slice(1).map((name) => ({ do: "insertSheet", name, toSheet: 1 }));
  if (plan.hasStartUp) steps.unshift({ do: "startUp" });
  const column = (sheet: number, left: number, values: (string | number)[]) =>
    steps.push({ do: "enter", sheet, at: spell(boxAt(0, left, values.length)), rows: values.map((value) => [value]) });
  const series = <T>(length: number, make: (row: number) => T) => Array.from({ length }, (_, row) => make(row));

  for (const sheet of names.keys()) {
    for (const left of [0, 1]) {
      const values = series(8, (row) => (row + left === 0 ? HEADER : randomConstant(dice)));
      column(sheet, left, values);
      plan.sheets[sheet].cells.push(...values.map((value, row) => ({ row, column: left, value })));
    }
  }
  for (const [i, value] of ["$Sheet1.$A$2:$B$4", "$Sheet1.$B1"].entries()) {
    steps.push({ do: "name", name: NAMES[i], value });
    plan.names.push({ name: NAMES[i], content: value, row: 0, column: 0 });
  }
  steps.push({ do: "table", name: TABLE, at: "A1:B6" });
  plan.tables.push({ name: TABLE, sheet: 0, header: true, ...boxAt(0, 0, 6, 2) });

  const rows = shape === "tall" ? dice.between(200, 320) : 10;
  if (shape === "tall")
    column(
      0,
      2,
      series(rows, (row) => `=SUM(B${row + 1})*1+${1 + (row % 7)}`),
    );
  for (const sheet of names.keys()) {
    const tall = shape === "tall" && sheet === 0;
    for (let row = 0; row < (tall ? rows : 10 - 4 * sheet); row += tall ? dice.between(1, 30) : 1) {
      for (let left = tall ? 3 : 2; left < 6; left++) {
        const spills = left === 5;
        if (!dice.chance(spills ? 0.7 : 0.55) || (spills && !tall && row % 4 > 0)) continue;
        const maker = () => new FormulaMaker(dice, plan, { sheet, row, column: left });
        let formula = spills ? maker().spill() : dice.chance(0.2) ? maker().ordinary() : maker().python();
        while (!spills && SPILLS.test(formula)) formula = maker().python();
        steps.push({ do: "enter", sheet, at: spell(boxAt(row, left)), value: formula });
        plan.sheets[sheet].cells.push({ row, column: left, formula, value: formula.includes("% 97") ? 1 : "" });
      }
    }
  }
  if (shape === "large") {
    steps.push({ do: "insertSheet", name: "Big", toSheet: names.length });
    for (const left of [0, 1, 2])
      column(
        names.length,
        left,
        series(700, (row) => 1 + ((row * 7 + left) % 50)),
      );
    const code = (source) =>
      `z = sum(v for v in np.array(${source}, object).flat if type(v) in (int, float) and v == v) + 1`;
    const value = dice.chance(0.5) ? py(code("xl('Big.A1:C700')")) : py(code("data"), "PY.REF($Big.A1:C700)");
    steps.push({ do: "enter", at: "C11", value });
  }
  const sheet = names.length;
  steps.push({ do: "insertSheet", name: "Report", toSheet: sheet });
  steps.push(...[0, 8].flatMap((left) => newTable(dice, { sheet, row: 2, column: left })));
  if (dice.chance(0.35)) steps.push({ do: "ignoreCase", value: true });
  return steps;
}
