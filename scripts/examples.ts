/** Builds example workbooks in a LibreOffice that has CalcPy. */

import { pathToFileURL } from "node:url";
import type { awt_Point } from "libreoffice-unotypes";
import type { Example } from "../examples/example.ts";
import { insertButton } from "../src/automation/buttons.ts";
import { Snippets, STARTUP } from "../src/cells/snippets.ts";
import type { Office } from "../src/cli/office.ts";
import { documentIn } from "../src/cli/open.ts";
import { areaAt, corner, toAddress } from "../src/sheet/area.ts";
import type { Document } from "../src/sheet/document.ts";
import { setFormula } from "../src/sheet/entering.ts";
import { callText } from "../src/sheet/formulas/formula.ts";
import { parseCells } from "../src/sheet/formulas/reference.ts";
import { PROTOCOL } from "../src/ui/commands.ts";
import { byIndex, byName, get, propertyValues, set, type UnoObject } from "../src/uno/helpers.ts";
import { float, long, short } from "../src/uno/types.ts";
import { goTo } from "../src/workbook/selection.ts";

export { bigData } from "../examples/big_data.ts";
export { forecast } from "../examples/forecast.ts";
export { regression } from "../examples/regression.ts";
export { report } from "../examples/report.ts";
export { sales } from "../examples/sales.ts";

/** Returns the document, saved at `path` with its results, and still open. */
export async function buildExample(office: Office, example: Example, path: string, hidden = true): Promise<Document> {
  // With GTK, a window that another thread opens can wait for the clipboard for good.
  const model = await office.load("private:factory/scalc", { Hidden: hidden, OnMainThread: !hidden });
  const document = documentIn(office, model);
  const sheets = await model.as("sheet.XSpreadsheetDocument").getSheets();
  for (const [index, { name }] of example.sheets.entries()) await sheets.insertNewByName(name, index);
  await sheets.removeByName((await sheets.getElementNames()).at(-1) ?? "");
  await document.refreshSheets();
  const snippets = await Snippets.load(document);
  if (example.startup) await snippets.write(STARTUP, example.startup.trim());
  const formatKey = async (code: string) => long(await document.formatKey(code));
  // All code is stored before the first formula is entered, which is when the engine reads it.
  const formulas: (() => Promise<void>)[] = [];
  for (const [sheet, { cells, dates = [], amounts = [], headers = [], widths = [] }] of example.sheets.entries()) {
    const area = (address: string) => ({ ...(parseCells(address)?.area ?? document.extent), sheet });
    for (const [address, contents] of Object.entries(cells)) {
      const spot = corner(area(address));
      if (typeof contents === "object" && "code" in contents) {
        const { code, args = [], asObject = false } = contents;
        const formula = `=${callText({ code: await snippets.argumentFor(code), args, asObject })}`;
        formulas.push(() => setFormula(document, spot, formula));
        continue;
      }
      if (typeof contents === "string" && contents.startsWith("=")) {
        formulas.push(() => setFormula(document, spot, contents));
        continue;
      }
      const rows = Array.isArray(contents)
        ? contents
        : [[typeof contents === "string" ? contents.replace(/^# /, "") : contents]];
      const range = await document.range(areaAt(spot, rows.length, rows[0]?.length));
      await range.as("sheet.XCellRangeData").setDataArray(rows);
      if (String(contents).startsWith("# ")) await set(range, { CharHeight: float(16), CharWeight: float(150) });
    }
    for (const each of dates)
      await set(await document.range(area(each)), { NumberFormat: await formatKey("YYYY-MM-DD") });
    for (const each of amounts) await set(await document.range(area(each)), { NumberFormat: await formatKey("#,##0") });
    for (const each of headers) await set(await document.range(area(each)), { CharWeight: float(150) });
    const columns = await (await document.sheet(sheet)).as("table.XColumnRowRange").getColumns();
    for (const [i, width] of widths.entries()) await set(await byIndex(columns, i), { Width: long(width * 100) });
  }
  // One page wide, so that no page break runs through a plot.
  const families = await model.as("style.XStyleFamiliesSupplier").getStyleFamilies();
  const page = await byName((await byName(families, "PageStyles")) as UnoObject, "Default");
  await set(page as UnoObject, { ScaleToPagesX: short(1), ScaleToPagesY: short(0) });
  for (const enter of formulas) await enter();
  await (await document.controller())
    ?.as("sheet.XSpreadsheetView")
    .setActiveSheet((await document.sheet(0)).as("sheet.XSpreadsheet"));
  await addButtons(document, example);
  await addCharts(document, example);
  await model.as("frame.XStorable").storeAsURL(pathToFileURL(path).href, propertyValues({ FilterName: "calc8" }));
  return document;
}

async function addButtons(document: Document, { name, sheets }: Example): Promise<void> {
  const top = { sheet: 0, row: 0, column: 0 };
  for (const [address, { label, script }] of Object.entries(sheets[0]?.buttons ?? {})) {
    await goTo(document, corner({ ...(parseCells(address)?.area ?? document.extent), sheet: 0 }));
    await insertButton({ document, id: name }, label, `${PROTOCOL}script/${script}`);
    await goTo(document, top);
    // That step would call back into this process.
    await (await document.undoManager()).clear();
  }
}

async function addCharts(document: Document, { sheets }: Example): Promise<void> {
  for (const [sheet, { charts = {} }] of sheets.entries()) {
    const area = (address: string) => ({ ...(parseCells(address)?.area ?? document.extent), sheet });
    const all = await (await document.sheet(sheet)).as("table.XTableChartsSupplier").getCharts();
    for (const [address, cells] of Object.entries(charts)) {
      const place = await get<awt_Point>(await document.cell(corner(area(address))), "Position");
      await all.addNewByName(address, { ...place, Width: 11_000, Height: 6000 }, [toAddress(area(cells))], true, true);
      const chart = (await byName(all, address)) as UnoObject;
      const drawn = await chart.as("document.XEmbeddedObjectSupplier").getEmbeddedObject();
      await set(drawn as UnoObject, { HasLegend: true });
    }
  }
}
