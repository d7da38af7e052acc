import { expect, onTestFinished, test } from "vitest";
import { Budget } from "../../src/notebook/budget.ts";
import { ENDLESS } from "../../src/notebook/runner.ts";
import { BareNotebook } from "../support/bare-notebook.ts";

const timesAllowed = (budget: Budget, work, subject) => {
  let times = 0;
  while (budget.spend(work, subject)) times++;
  return times;
};

test("each kind of work is counted apart for each subject, and a larger workbook gets more", () => {
  const budget = new Budget(() => ({ cells: 100, ranges: 2 }));
  const counted = [timesAllowed(budget, "call", "a"), timesAllowed(budget, "result", "a")];
  expect([...counted, timesAllowed(budget, "result", "b"), timesAllowed(budget, "attempt", "a")]).toEqual([
    210, 42, 42, 3000,
  ]);
});

test("what is spent stays spent until it is renewed", () => {
  const budget = new Budget();
  for (const work of ["result", "attempt"]) timesAllowed(budget, work, "a");
  budget.renew("attempt");
  expect([budget.spend("result", "a"), budget.spend("attempt", "a")]).toEqual([false, true]);
  budget.renew();
  expect([budget.hasSpent("result", "a"), budget.spend("result", "a")]).toEqual([false, true]);
});

test("a cell that is made stale as often as it runs ends with an error, across separate requests for it", async () => {
  const book = await new BareNotebook().splice(0, 0, "1");
  onTestFinished(() => book.close());
  const [cell] = book.cells;
  for (let runs = 0; runs < 3000 && !cell.outcome?.failure; runs++) {
    book.notebook.flow.invalidate(cell);
    await book.notebook.bring(cell, ENDLESS);
  }
  expect(cell.outcome?.failure?.message).toMatch(/Circular/);
});
