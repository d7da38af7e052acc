/** `examples/report.ts`, as a person meets it. */
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { buildExample, report } from "../../../scripts/examples.ts";
import { addTrustedLocation } from "../../../src/trust/trust.ts";
import { get } from "../../../src/uno/helpers.ts";
import { TRUSTING, undoTitles } from "../../support/applications.ts";
import { Book, url, useCalc } from "../../support/calc.ts";
import { parts } from "../../support/files.ts";
import { placeOf } from "../../support/ui.ts";

const calc = useCalc({ ...TRUSTING, visible: true });

async function hasTitledChart(book: Book) {
  const [shape] = await book.pictures("Report");
  return get(await get(shape, "Model"), "HasMainTitle");
}

async function press(book: Book, orders: number) {
  await book.goTo("$Orders.A1");
  await book.focus();
  calc.screen.shoot(`report-before-${orders}`);
  calc.screen.click(...(await placeOf(book, "F1")));
  await expect.poll(() => undoTitles(book)).toEqual(["Script clean_and_report"]);
  // The title is the script's last edit, and the grid takes keys again once it has ended.
  await expect.poll(() => book.value("Report.A1")).toBe(`Revenue of ${orders} orders`);
  await expect.poll(() => hasTitledChart(book)).toBe(true);
  await book.focus();
}

const total = ([, , , , units, price]) => units * price * (units >= 20 ? 0.9 : 1);

test("its button cleans the table and builds the report, twice, beside a live cell", async () => {
  const path = calc.path("report.ods");
  await new Book(calc, (await buildExample(calc.office, report, path)).model).close();
  await addTrustedLocation(calc.office, url(dirname(path)));
  const book = await calc.open(path);
  await expect.poll(() => book.value("C3")).toMatch(/^\d+ h \d\d min \d\d s$/);
  const [shown, messy] = [await book.value("C3"), (await book.rows("A7:G99")).filter(([id]) => id)];
  expect(messy.length).toBeGreaterThan(60);
  for (const row of messy) expect(row[6]).toBeCloseTo(total(row));
  await expect.poll(() => book.value("C3")).not.toBe(shown);

  await press(book, 60);
  const clean = await book.rows("A7:G66");
  expect(clean.map(([id, date]) => [id, date])).toEqual(clean.map((_, i) => [1001 + i, 46_027 + i]));
  expect(new Set(await book.values("A67:G99"))).toEqual(new Set([""]));
  const summary = await book.rows("Report.A4:E8");
  expect(new Set(clean.map((row) => row[2]))).toEqual(new Set(summary.map(([customer]) => customer)));
  for (const [customer, , , , revenue] of summary)
    expect(revenue).toBeCloseTo(clean.reduce((sum, row) => sum + (row[2] === customer ? total(row) : 0), 0));

  await book.set("A67:F67", [[1061, "2026-04-01", " new  inn", "tea", 2, 9]]);
  await (await book.undoManager()).clear();
  await press(book, 61);
  expect(await book.values("Report.A9:E9")).toEqual(["New Inn", 0, 0, 18, 18]);
  expect(await (await book.sheets()).getElementNames()).toEqual(["Orders", "Report"]);
  const charts = async () =>
    Object.entries(parts(await book.saveCopy("pressed.ods"))).filter(([name]) => /^Object \d+\/content/.test(name));
  expect(await charts()).toEqual([
    [expect.any(String), expect.stringMatching(/Revenue by customer.*Report\.D4:Report\.D9/s)],
  ]);
  calc.screen.shoot("report-built");
});
