/**
 * LibrePythonista keeps a cell's code in `librepythonista/<sheet id>/<name>.py`, and the name in the properties of a
 * hidden form control. Its code reads ranges with `lp()`.
 */

import { tokenize } from "../cells/python-tokens.ts";
import { corner, spotKey } from "../sheet/area.ts";
import { readZip, visitXml } from "../sheet/file/xml.ts";
import { parseCells } from "../sheet/formulas/reference.ts";
import type { FormulaCell } from "../sheet/scan.ts";
import { pathOf } from "../trust/trust.ts";
import type { Session } from "../workbook/session.ts";
import { convertCell, shapesByName } from "./convert.ts";
import { importsFor, withFirstLines } from "./python-code.ts";
import { readPython } from "./read-python.ts";

export const PYTHONISTA_CALL = /\.PYIMPL\.PYC\(/i;
/** Besides `np`, `pd` and `plt`, which CalcPy has too. */
const READY_MADE = {
  matplotlib: "import matplotlib",
  ...Object.fromEntries(["Any", "cast", "TYPE_CHECKING"].map((name) => [name, `from typing import ${name}`])),
};

/** Gives the cells whose code was not found. They stay as they are. */
export async function convertPythonista(session: Session, cells: FormulaCell[]): Promise<FormulaCell[]> {
  const path = pathOf(session.origin.url);
  const parts = path && cells.length > 0 ? readZip(path, /^(content\.xml|librepythonista\/.*\.py)$/) : {};
  const names = codeNames(parts["content.xml"]);
  const codes = new Map<FormulaCell, string>();
  for (const cell of cells) {
    const file = Object.entries(parts).find(([each]) => each.endsWith(`/${names.get(spotKey(cell))}.py`))?.[1];
    if (file) codes.set(cell, fromPythonista(Buffer.from(file).toString()));
  }
  const outlineOf = await readPython(session.document.host, [...codes.values()]);
  for (const [cell, code] of codes) {
    const name = names.get(spotKey(cell));
    const { page, shapes } = await shapesByName(session.document, cell.sheet);
    const imports = importsFor([outlineOf(code)], READY_MADE);
    const contents = { code: withFirstLines(code, imports), asObject: !cell.array, args: [] };
    await convertCell(session, cell, contents, cell.array, shapes.get(`SHAPE_libre_pythonista_cell_${name}`));
    const button = shapes.get(`SHAPE_libre_pythonista_ctl_cell_${name}`);
    if (button) await page.as("drawing.XShapes").remove(button.as("drawing.XShape"));
  }
  return cells.filter((cell) => !codes.has(cell));
}

function codeNames(content: Uint8Array | undefined): Map<string, string> {
  const names = new Map<string, string>();
  let [sheet, properties] = [-1, {} as Record<string, string | undefined>];
  visitXml(content, {
    open(name, attributes) {
      if (name === "table") sheet++;
      else if (name === "hidden") properties = {};
      else if (name === "property")
        properties[attributes["form:property-name"] ?? ""] = attributes["office:string-value"];
    },
    close(name) {
      const area =
        name === "hidden" &&
        parseCells(new URLSearchParams(properties.libre_pythonista_addr).get("cell_addr") ?? "")?.area;
      if (area && properties.libre_pythonista_codename)
        names.set(spotKey(corner({ ...area, sheet })), properties.libre_pythonista_codename);
    },
  });
  return names;
}

/** `lp(…)` becomes `xl(…)`, and its `collapse=True`, which drops empty rows, becomes `dropna`. */
export function fromPythonista(code: string): string {
  const tokens = tokenize(code);
  const at = tokens.findLastIndex(
    ({ text }, i) => text === "lp" && tokens[i + 1]?.text === "(" && tokens[i - 1]?.text !== ".",
  );
  const call = tokens[at];
  if (!call) return code.replace(/\r\n?/g, "\n").trimEnd();
  let depth = 0;
  const close = tokens.slice(at + 1).find(({ text }) => {
    depth += Number(text === "(") - Number(text === ")");
    return depth === 0;
  });
  const end = (close?.start ?? code.length) + 1;
  const rest = code.slice(call.start + 2, end);
  const collapses = /,\s*collapse\s*=\s*True/.test(rest);
  const changed = `xl${rest.replace(/,\s*collapse\s*=\s*(True|False)/, "")}${collapses ? '.dropna(how="all")' : ""}`;
  return fromPythonista(code.slice(0, call.start) + changed + code.slice(end));
}
