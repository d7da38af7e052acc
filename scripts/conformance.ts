/**
 * `make conformance DIR=folder`: removes the saved results from Python in Excel workbooks, runs them, and compares
 * every Python cell with what Excel had saved. It runs the files' code: confined where that is possible.
 */
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { strFromU8, strToU8, zipSync } from "fflate";
import { openInput } from "../src/cli/open.ts";
import { withOffice } from "../src/cli/private-office.ts";
import { failures } from "../src/cli/run.ts";
import { confinement } from "../src/environments/confine.ts";
import { type ExcelCell, readExcelCells } from "../src/interop/excel-file.ts";
import { formattedNumbers, NONE_FORMAT } from "../src/interop/excel-formats.ts";
import { areaAt, areaKey, areaName, cellName, contains, corner, spotKey } from "../src/sheet/area.ts";
import type { Document } from "../src/sheet/document.ts";
import { type Parts, readZip, sheetParts } from "../src/sheet/file/xml.ts";
import { parseCells } from "../src/sheet/formulas/reference.ts";
import { visitXlsxCells } from "../src/trust/saved-cells.ts";

/** `rich`: an object, a picture or None, whose value is not in the cell. */
type Saved = Map<string, { value: unknown; rich: boolean }>;

function withoutResults(parts: Parts, cells: ExcelCell[]): Uint8Array {
  const copy = { ...parts } as Record<string, Uint8Array>;
  for (const [sheet, name] of sheetParts(parts).entries()) {
    const areas = cells.filter((cell) => cell.sheet === sheet).map((cell) => cell.area);
    const xml = strFromU8(copy[name] ?? new Uint8Array()).replace(
      /<c ([^>]*[^/])>(.*?)<\/c>/gs,
      (whole, attributes: string, body: string) => {
        const area = parseCells(/\br="(\w+)"/.exec(attributes)?.[1] ?? "")?.area;
        if (!area || !areas.some((each) => contains(each, corner({ ...area, sheet })))) return whole;
        // The size of the spill is a result too.
        const formula = /<f\b.*<\/f>/s.exec(body)?.[0].replace(/ref="(\w+):\w+"/, 'ref="$1"') ?? "";
        return `<c ${attributes.replace(/\b(t|vm)="\w+"/g, "")}>${formula}</c>`;
      },
    );
    copy[name] = strToU8(xml);
  }
  return zipSync(copy);
}

function matches(ours: unknown, { value, rich } = { value: "" as unknown, rich: false }): boolean {
  // Excel shows a missing value as #NUM! or None, where CalcPy leaves the cell empty.
  if (typeof value === "object") return ours === undefined || ours === "" || (rich && String(ours).startsWith("<> "));
  if (typeof value !== "number") return ours === value || (rich && value === "None" && ours === "");
  return typeof ours === "number" && Math.abs(ours - value) <= 1e-9 * Math.max(1, Math.abs(value));
}

async function difference(document: Document, cell: ExcelCell, saved: Saved): Promise<string | undefined> {
  const ours = await document.arrayAround(cell);
  const rows = await (await document.range(ours)).as("sheet.XCellRangeData").getDataArray();
  if (cell.asObject && String(rows[0]?.[0]).startsWith("<> ")) return undefined;
  // As an object, None is saved as a rich zero.
  if (cell.asObject && rows[0]?.[0] === "" && saved.get(spotKey(cell))?.rich && !saved.get(spotKey(cell))?.value)
    return undefined;
  if (areaKey(ours) !== areaKey(cell.area)) return `fills ${areaName(ours)}, and in Excel ${areaName(cell.area)}`;
  const wrong = rows.flatMap((values, r) =>
    values.flatMap((value, c) => {
      const spot = { ...cell, row: cell.row + r, column: cell.column + c };
      const theirs = saved.get(spotKey(spot));
      return matches(value, theirs)
        ? []
        : `${cellName(spot)} is ${JSON.stringify(value)}, and in Excel ${JSON.stringify(theirs?.value)}`;
    }),
  );
  return wrong.length > 0 ? `${wrong[0]}${wrong.length > 1 ? `; ${wrong.length - 1} more differ` : ""}` : undefined;
}

const [folder] = process.argv.slice(2);
if (!folder) throw new Error("Name a folder of .xlsx files: make conformance DIR=folder");
const scratch = mkdtempSync(join(tmpdir(), "calcpy-conformance-"));
const trust = confinement() && !process.env.CALCPY_TRUST ? "confined" : "all";
let [total, differing] = [0, 0];
await withOffice({ oxt: resolve("dist/calcpy.oxt"), trust, say: console.error }, async (office) => {
  for (const name of readdirSync(folder).filter((each) => each.endsWith(".xlsx"))) {
    const parts = readZip(join(folder, name), /./);
    const cells = readExcelCells(parts);
    const saved: Saved = new Map();
    visitXlsxCells(parts, (spot, value, { cell }) => saved.set(spotKey(spot), { value, rich: Boolean(cell.vm) }));
    for (const { format, ...spot } of formattedNumbers(parts))
      if (format === NONE_FORMAT) saved.set(spotKey(spot), { value: "None", rich: true });
    writeFileSync(join(scratch, name), withoutResults(parts, cells));
    const document = await openInput(office, { path: join(scratch, name) });
    const failed = await failures(document);
    const lines: string[] = [];
    for (const cell of cells) {
      const label = document.label(cell);
      const { value, rich } = saved.get(spotKey(cell)) ?? {};
      const failsInExcelToo = typeof value === "object" && !rich && areaKey(cell.area) === areaKey(areaAt(cell));
      const failure = failed.find((line) => line.startsWith(`${label}: `));
      const found = failure
        ? !failsInExcelToo && failure
        : await difference(document, cell, saved).then((text) => text && `${label}: ${text}`);
      if (found) lines.push(`  ${found}`);
    }
    console.log([`${name}: ${cells.length - lines.length} of ${cells.length} match`, ...lines].join("\n"));
    [total, differing] = [total + cells.length, differing + lines.length];
    await document.model.as("util.XCloseable").close(true);
  }
}).finally(() => rmSync(scratch, { recursive: true, force: true }));
console.log(`${total - differing} of ${total} Python cells match`);
process.exitCode = differing > 0 || total === 0 ? 1 : 0;
