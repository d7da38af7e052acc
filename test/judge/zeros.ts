/** With AutoCalculate off a cell may be out of date, but must not lose its value. No generated code gives 0. */
import { boxAt, holds, spell } from "./boxes.ts";
import type { Fault } from "./oracle.ts";
import { BY_NAME, OTHERWISE } from "./random-formula.ts";
import { codeOf, isPython, type Snapshot, typedForm } from "./snapshot.ts";
import { type Step, targetOf } from "./steps.ts";

const MAKE_CELLS = ["enter", "fill", "copy", "move", "sort", "copySheet", "undo", "redo", "script"];

/** A comparison is left out, since FALSE is 0. */
const pythonCells = (snapshot: Snapshot) =>
  snapshot.sheets.flatMap(({ name, cells }, sheet) =>
    cells
      .filter((cell) => isPython(cell) && !codeOf(cell.formula)?.includes(" > "))
      .map((cell) => ({
        ...cell,
        sheet,
        label: `${name}.${spell(boxAt(cell.row, cell.column))}`,
        code: codeOf(cell.formula),
        formula: typedForm(cell.formula as string),
      })),
  );

export function falseZeros(before: Snapshot, steps: Step[], after: Snapshot): Fault[] {
  const earlier = pythonCells(before);
  const targets = steps.flatMap((step) => targetOf(step) ?? []);
  return pythonCells(after)
    .filter((cell) => {
      if (cell.value !== 0) return false;
      const twins = earlier.filter(({ code }) => code === cell.code);
      if (twins.length === 0 || twins.some(({ value }) => value === 0)) return false;
      // Its Python was passed over, so it is a formula like any other, which Calc's undo leaves at 0.
      if (cell.formula.startsWith("=IF(") && twins.some(({ value }) => value === OTHERWISE)) return false;
      if (!steps.some((step) => MAKE_CELLS.includes(step.do))) return true;
      // CalcPy has written that formula, so it has to calculate it.
      if (steps.length === 1 && steps[0].do === "enter" && BY_NAME.test(String(steps[0].value))) return true;
      // Calc leaves some new cells uncalculated, and those never showed a value.
      const stayed = twins.some(({ label, formula }) => label === cell.label && formula === cell.formula);
      return stayed && !targets.some((box) => box.sheet === cell.sheet && holds(box, cell));
    })
    .map(({ label, formula }) => ({ kind: "zero", cell: label, formula, shows: "0", right: "an old or a new value" }));
}
