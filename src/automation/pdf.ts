/** Prints cells as a PDF. The script's own process writes the file, and Calc is not told of a save. */
import type { table_CellRangeAddress } from "libreoffice-unotypes";
import type { Action } from "../notebook/actions.ts";
import { rereadCharts } from "../sheet/charts.ts";
import type { Document } from "../sheet/document.ts";
import { create, propertyValues, toRecord } from "../uno/helpers.ts";
import { typed } from "../uno/types.ts";
import { Any } from "../urp/types.ts";
import { areaFor, type Handlers, refuseIfHidden, sheetOf } from "./context.ts";

/** The filter's options that choose a range, or else the sheets that are named in `texts`. */
async function choiceOf(document: Document, action: Action): Promise<Record<string, unknown>> {
  if (action.box) return { Selection: await document.range(areaFor(document, action)) };
  const sheets = (action.texts ?? []).map((sheet) => sheetOf(document, { sheet }));
  for (const sheet of sheets) await refuseIfHidden(document, sheet);
  if (sheets.length === 1) return { Selection: await document.sheet(sheets[0] as number) };
  // By page numbers, because a selection of several sheets would ignore their print ranges.
  const printer = document.model.as("view.XRenderable");
  const pages: number[] = [];
  const count = await printer.getRendererCount(document.model, []);
  for (let page = 0; page < count; page++) {
    const { SourceRange } = toRecord(await printer.getRenderer(page, document.model, []));
    if (sheets.includes((SourceRange as table_CellRangeAddress | undefined)?.Sheet ?? -1)) pages.push(page + 1);
  }
  if (pages.length === 0) throw new Error("there is nothing to print");
  return { PageRange: pages.join(",") };
}

export const PDF_READS: Handlers = {
  async pdf({ document, isConfined }, action) {
    // It would show the script the files that the workbook's pictures link to.
    if (isConfined) throw new Error("a confined script cannot make a PDF");
    const { context } = document.host;
    // Calc redraws them only when it is idle.
    await rereadCharts(document);
    const stream = await create(context, "io.SequenceOutputStream", "io.XSequenceOutputStream");
    const filter = await create(context, "document.PDFFilter", "document.XFilter");
    await filter.as("document.XExporter").setSourceDocument(document.model.as("lang.XComponent"));
    const FilterData = new Any("[]com.sun.star.beans.PropertyValue", propertyValues(await choiceOf(document, action)));
    if (!(await filter.filter(propertyValues({ OutputStream: typed("io.XOutputStream", stream), FilterData }))))
      throw new Error("there is nothing to print");
    return stream.getWrittenBytes();
  },
};
