/** A format code is written as in English, and shows the separators of whoever opens the file. */
import { expect, test } from "vitest";
import { application, runScript, scripts } from "../../support/applications.ts";
import { Calc, py } from "../../support/calc.ts";

const inLocale = async (locale: string, work: (calc: Calc) => Promise<void>) => {
  const settings = { "/org.openoffice.Setup/L10N/ooSetupSystemLocale": locale };
  const calc = await new Calc({ env: { CALCPY_TRUST: "all" }, settings }).start();
  await work(calc).finally(() => calc.stop());
};

const DAY = "pd.Timestamp('2026-03-22 13:04:05.5')";
const CASES = [
  ["1234.5", "#,##0.00", "1,234.50", "1.234,50"],
  ["0.125", "0.0%", "12.5%", "12,5%"],
  ["-1234.5", '#,##0.0 "k.g";[RED](#,##0.0)', "(1,234.5)", "(1.234,5)"],
  ["1234.5", "$#,##0.00", "$1,234.50", "$1.234,50"],
  ["1234.5", "#,##0.00 €", "1,234.50 €", "1.234,50 €"],
  [DAY, "YYYY-MM-DD", "2026-03-22", "2026-03-22"],
  [DAY, "DD/MM/YYYY", "22/03/2026", "22/03/2026"],
  [DAY, "MM/DD/YYYY", "03/22/2026", "03/22/2026"],
  [DAY, "D MMMM YYYY", "22 March 2026", expect.stringMatching(/^22\.? März 2026$/)],
  [DAY, "HH:MM:SS.0", "13:04:05.5", "13:04:05,5"],
];
const CELLS = Object.fromEntries([
  ...CASES.map(([value, code], i) => [`A${i + 1}`, py(`calc.table([[${value}, 0]], formats={0: '${code}'})`)]),
  ["D1", py("pd.DataFrame({'v': [5450.5]}).style.format('{:,.2f}')")],
]);
const shows = (book, texts: string[]) =>
  expect
    .poll(async () => {
      const found: string[] = [];
      for (const cell of [...CASES.map((_, i) => `A${i + 1}`), "D2"]) found.push(await book.text(cell));
      return found;
    })
    .toEqual(texts);

test("a file made in English shows German separators in German, as a new one does", async () => {
  const files: string[] = [];
  await inLocale("en-US", async (calc) => {
    const book = await calc.blank(CELLS);
    await shows(book, [...CASES.map((each) => each[2]), "5,450.50"]);
    for (const name of ["english.ods", "english.xlsx"]) files.push(await book.saveCopy(name));
  });
  await inLocale("de-DE", async (calc) => {
    const german = [...CASES.map((each) => each[3]), "5.450,50"];
    await shows(await calc.blank(CELLS), german);
    const main = "r = s['A1']; r.value = 1234.5; r.number_format = '$#,##0.000'; s['B1'].value = r.number_format";
    const scripted = await application(calc, scripts({ main }));
    await runScript(scripted, "main");
    expect([await scripted.text("A1"), await scripted.text("B1")]).toEqual(["$1.234,500", "$#,##0.000"]);
    for (const file of files) await shows(await calc.open(file), german);
  });
});
