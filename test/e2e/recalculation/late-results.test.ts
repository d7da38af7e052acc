/** Formulas that Calc recalculates at every edit do not listen to the cells that they refer to. */
import { expect, test } from "vitest";
import { py, useCalc } from "../../support/calc.ts";

const calc = useCalc();
const FORMS = ['INDIRECT("A2")', "SUM(OFFSET(A2;0;0))", "A2+0*TODAY()", "A2+0*RAND()", "SUM(Moving)"];

test.each(FORMS)("%s follows a cell that reruns because of a variable", async (form) => {
  const book = await calc.blank({ B1: 1, A1: py("x = data", "B1"), A2: py("x * 2") });
  if (form.includes("Moving")) await book.name("Moving", "OFFSET($Sheet1.$A$2;0;0)");
  await book.fill({ A3: `=${form}`, A4: py("y = data + 1", "A3"), A5: py("y * 10") });
  for (const input of [2, 3, 4, 5]) {
    await book.set("B1", input);
    await expect.poll(() => book.values("A2:A3", "A5")).toEqual([2 * input, 2 * input, 20 * input + 10]);
  }
});

test("a chain of them is followed to its end", async () => {
  const book = await calc.blank({ B1: 1, A1: py("x = data", "B1"), A2: py("x + 1") });
  await book.fill({ A3: py("y = data", 'INDIRECT("A2")'), A4: py("y + 1"), A5: '=INDIRECT("A4")' });
  for (const input of [2, 3, 4]) {
    await book.set("B1", input);
    await expect.poll(() => book.value("A5")).toBe(input + 2);
  }
});

test("random numbers beside them do not make cells run for ever", async () => {
  const tracer = calc.tracer();
  const book = await calc.blank({ B1: "=RAND()", A1: py("x = data", "B1"), A3: '=INDIRECT("A2")' });
  await book.set("A2", py(`${tracer.mark("ran")}\nx`));
  await book.set("C1", 1);
  await book.saveCopy("settled.ods");
  tracer.take();
  await book.set("C1", 2);
  await expect.poll(async () => new Set(await book.values("B1", "A2")).size).toBe(1);
  expect(tracer.take().length).toBeLessThanOrEqual(3);
});

test.each([0, 30])("a name that is edited into one is noticed, among %i others", async (others) => {
  const book = await calc.blank({ B1: 1, A1: py("x = data", "B1"), A2: py("x * 2") });
  for (let i = 0; i < others; i++) await book.name(`Other_${i}`, "1");
  await book.name("Moving", "$Sheet1.$A$2");
  await book.fill({ A3: "=SUM(Moving)", B1: 2 });
  await expect.poll(() => book.value("A3")).toBe(4);
  await book.name("Moving", "OFFSET($Sheet1.$A$2;0;0)");
  for (const input of [3, 4, 5]) {
    await book.set("B1", input);
    await expect.poll(() => book.value("A3")).toBe(2 * input);
  }
});
