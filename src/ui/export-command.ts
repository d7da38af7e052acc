/** The commands that write a copy for other people. */
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { exportForExcel, type Loss, scriptsWarning } from "../interop/excel-export.ts";
import { readableFile, toJupyter } from "../interop/jupyter-export.ts";
import { writeThrough, writeWhole } from "../interop/output-file.ts";
import { saveAsValues } from "../interop/values-copy.ts";
import { addTo } from "../notebook/dataflow.ts";
import { count } from "../sheet/limits.ts";
import type { Session } from "../workbook/session.ts";
import { askForPath } from "./file-picker.ts";
import { ask, parentOf, tell } from "./widgets.ts";

const XLSX = { ".xlsx": "Excel workbook (.xlsx)" };
const MAX_CELLS = 5;
const MAX_REASONS = 8;

/** Python > Export for Excel. */
export async function exportCommand(session: Session): Promise<void> {
  const { document, snippets } = session;
  const path = await askForPath(session, "Export for Excel", "for Excel", XLSX);
  if (!path) return;
  const lost = await writeThrough(path, (temporary) => exportForExcel(document, snippets, temporary));
  session.saving.copiedTo(path);
  const text = `These cells have no Excel equivalent, and were written as values.\n\n${byReason(lost)}`;
  const notes = [lost.length > 0 && text, await scriptsWarning(document, snippets)].filter(Boolean);
  if (notes.length > 0) await tell(await parentOf(session), notes.join("\n\n"));
}

/** Python > Save a Copy as Values. */
export async function valuesCommand(session: Session): Promise<void> {
  const { document } = session;
  const question = "The copy will have no password. Save it all the same?";
  if ((await document.hasPassword()) && !(await ask(await parentOf(session), question))) return;
  const path = await askForPath(session, "Save a Copy as Values", "values", {
    ".ods": "ODF spreadsheet (.ods)",
    ...XLSX,
  });
  if (!path) return;
  const FilterName = /\.xlsx$/i.test(path) ? "Calc MS Excel 2007 XML" : "calc8";
  await writeThrough(path, (temporary) => saveAsValues(document, pathToFileURL(temporary).href, { FilterName }));
}

/** Python > Export as Jupyter Notebook. */
export async function jupyterCommand(session: Session): Promise<void> {
  const { document, snippets } = session;
  await readableFile(document);
  if (await document.model.as("util.XModifiable").isModified()) {
    if (!(await ask(await parentOf(session), "The notebook reads the saved workbook. Save your changes now?"))) return;
    await document.model.as("frame.XStorable").store();
  }
  const kinds = { ".ipynb": "Jupyter notebook (.ipynb)" };
  const path = await askForPath(session, "Export as Jupyter Notebook", "notebook", kinds);
  if (!path) return;
  const { text, lost } = await toJupyter(document, snippets, dirname(path));
  writeWhole(path, text);
  if (lost.length > 0)
    await tell(await parentOf(session), `These need Calc, and are marked in the notebook.\n\n${byReason(lost)}`);
}

/** A line for each reason, so that the box fits on the screen however many cells there are. */
function byReason(lost: Loss[]): string {
  const cells = new Map<string, Set<string>>();
  for (const { cell, reason } of lost) addTo(cells, reason, cell);
  const lines = [...cells].map(([reason, labels]) => {
    const more = labels.size > MAX_CELLS ? ` and ${count(labels.size - MAX_CELLS)} more` : "";
    return `${[...labels].slice(0, MAX_CELLS).join(", ")}${more}: ${reason}`;
  });
  return [...lines.slice(0, MAX_REASONS), ...(lines.length > MAX_REASONS ? ["…"] : [])].join("\n");
}
