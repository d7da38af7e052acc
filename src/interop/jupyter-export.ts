/** A Jupyter notebook with a document's Python. It runs outside Calc, and reads the workbook as that was saved. */
import { readFileSync } from "node:fs";
import { basename, isAbsolute, join, relative, sep } from "node:path";
import { readAllCode } from "../cells/all-code.ts";
import { withoutCopies } from "../cells/listing.ts";
import type { Snippets } from "../cells/snippets.ts";
import type { Outline } from "../notebook/protocol.ts";
import type { Document } from "../sheet/document.ts";
import { defaultForErrors } from "../sheet/error-codes.ts";
import { fileOf } from "../sheet/file/saved-file.ts";
import { shortNames } from "../sheet/formulas/formula.ts";
import type { Loss } from "./excel-export.ts";
import { type NotebookCell, notebookCells, onlyInCalc } from "./jupyter-cells.ts";
import { importsFor, withFirstLines } from "./python-code.ts";

const MARK = "Does not carry over";
const TAG = "calcpy-left-out";
const MAX_LISTED = 20;
const DEFAULT_IMPORTS = {
  pd: "import pandas as pd",
  np: "import numpy as np",
  plt: "import matplotlib.pyplot as plt",
  sns: "import seaborn as sns",
  sm: "import statsmodels.api as sm",
};

interface Entry {
  source: string;
  type?: "markdown";
  metadata?: object;
}

/** The path of the document's file. Throws if a notebook could not read that. */
export async function readableFile(document: Document): Promise<string> {
  const { kind, path } = await fileOf(document, await document.location());
  if (!path || !kind || kind === "xls")
    throw new Error("A notebook reads the saved workbook. Save it as an .ods or .xlsx file first.");
  if (await document.hasPassword()) throw new Error("A notebook cannot read a workbook that has a password.");
  return path;
}

/** `folder` is where the notebook will be, if that is known. `lost` has what it marks. */
export async function toJupyter(
  document: Document,
  snippets: Snippets,
  folder?: string,
): Promise<{ text: string; lost: Loss[] }> {
  const file = await readableFile(document);
  const { cells, outlineOf } = await notebookCells(document, snippets);
  const lost: Loss[] = [];
  const marked = (cell: string, reason: string, source: string): Entry => {
    lost.push({ cell, reason });
    return { source: `${comment(`${MARK}: ${cell}: ${reason}.`)}\n${source}`, metadata: { tags: [TAG] } };
  };
  // The rest of such code is still of use, and the call says that it needs Calc.
  const prelude = (title: string, code: string, source: string): Entry => {
    const needed = onlyInCalc(outlineOf(code));
    return needed ? marked(title, `the part that uses ${needed}`, source) : { source };
  };
  const { modules, startup } = snippets;
  const body = Object.entries(modules)
    .sort()
    .map(([name, code]) => prelude(`module ${name}`, code, `_calcpy.module("${name}", ${longText(code)})`));
  if (startup) body.push(prelude("start-up code", startup, withFirstLines(startup, ["# Start-up code"])));
  const keyOf = (cell: NotebookCell) => (cell.reason ? `${cell.reason}\n${cell.site.call.code}\n${cell.code}` : cell);
  for (const [cell, others] of withoutCopies(cells, keyOf)) {
    const { label, reason, code, site } = cell;
    const formula = comment(shortNames(site.formula.text));
    const shown = [formula, ...(code && code !== site.call.text ? [comment(code)] : []), ...outlineOf(code).imports];
    body.push(reason ? marked(label + others, reason, shown.join("\n")) : { source: sourceOf(cell, outlineOf(code)) });
  }
  for (const { label, kind, call } of (await readAllCode(document, { cells: false })).places)
    body.push(marked(label, `the Python of a ${kind} has no place among the cells`, comment(call.text ?? call.code)));
  const running = [startup, ...cells.flatMap(({ code, reason }) => (reason ? [] : code))];
  const path = folder === undefined ? file : relative(folder, file);
  const entries: Entry[] = [
    { type: "markdown", source: introduction(basename(file), lost) },
    {
      source: await setup(
        document,
        isAbsolute(path) ? path : path.replaceAll(sep, "/"),
        [...new Set(running)].map(outlineOf),
      ),
      metadata: { jupyter: { source_hidden: true } },
    },
    ...body,
  ];
  return { text: notebookText(entries), lost };
}

function sourceOf({ site, label, args, isKept }: NotebookCell, { code, lastExpression, resultName }: Outline): string {
  let source = code.trimEnd();
  if (lastExpression && isKept) {
    const [before, expression, after] = lastExpression;
    source = `${before}_calcpy.keep(${expression})${after}`;
  } else if (isKept) source += `\n_calcpy.keep(${resultName ?? "None"})`;
  else if (resultName) source += `\n${resultName}`;
  const note = site.bare ? [] : [comment(`A part of ${shortNames(site.formula.text)}`)];
  const place = `_calcpy.cell(${[label, ...args].map((each) => JSON.stringify(each)).join(", ")})`;
  // After a semicolon, Jupyter would hide the result.
  return withFirstLines(source.replace(/;\s*$/, ""), [...note, place]);
}

/** As a module, so that the names of cells cannot get in its way. */
async function setup(document: Document, path: string, running: Outline[]): Promise<string> {
  const errors = await defaultForErrors(document);
  const text = ["saved_workbook.py", "outside_calc.py"]
    .map((name) => readFileSync(join(document.host.kernelFolder, "jupyter", name), "utf8"))
    .map((each, i) => (i === 0 ? each : each.replace(/^from (__future__|\.\w+) import .*\n/gm, "")))
    .join("\n\n");
  return [
    "# Defines xl() and calc. It needs only the standard library, and pandas for ranges.",
    '_calcpy = {"__name__": "calcpy"}',
    `exec(${longText(text)}, _calcpy)`,
    `_calcpy = _calcpy["Workbook"](${JSON.stringify(path)}, globals(), errors="${errors}")`,
    ...importsFor(running, DEFAULT_IMPORTS),
  ].join("\n");
}

function introduction(name: string, lost: Loss[]): string {
  const plain = (text: string) =>
    text.replace(/\s+/g, " ").replace(/[&<>\\`*_[\]$~|#]/g, (char) => `&#${char.charCodeAt(0)};`);
  const listed = lost.slice(0, MAX_LISTED).map(({ cell, reason }) => `- ${plain(cell)}: ${plain(reason)}`);
  return [
    `# ${plain(name)}`,
    "These are the workbook's Python cells, in order. `xl()` and the cells' arguments give the values that the " +
      "workbook was saved with, so a change here reaches later cells only through variables and objects.",
    ...(lost.length > 0 ? [`These need Calc, and are marked "${MARK}":`] : []),
    ...(lost.length > 0 ? [[...listed, ...(lost.length > MAX_LISTED ? ["- …"] : [])].join("\n")] : []),
  ].join("\n\n");
}

function notebookText(entries: Entry[]): string {
  const cells = entries.map(({ source, type, metadata = {} }, i) => ({
    cell_type: type ?? "code",
    id: `cell-${i}`,
    metadata,
    source: source.trimEnd().split(/(?<=\n)/),
    ...(!type && { execution_count: null, outputs: [] }),
  }));
  const kernelspec = { display_name: "Python 3", language: "python", name: "python3" };
  const metadata = { kernelspec, language_info: { name: "python" } };
  return `${JSON.stringify({ cells, metadata, nbformat: 4, nbformat_minor: 5 }, null, 1)}\n`;
}

/** IPython ends a line at more characters than Python does. */
const comment = (text: string) => `# ${text.replace(/\r\n|(?!\t)[\p{Cc}\u2028\u2029]/gu, "\n# ")}`;

/** A Python literal that keeps the lines readable. */
function longText(text: string): string {
  const lines = text.replace(/\r\n?/g, "\n").replace(/\n?$/, "\n");
  return lines.includes("'''") ? `'''${lines.replace(/[\\']/g, "\\$&")}'''` : `r'''${lines}'''`;
}
