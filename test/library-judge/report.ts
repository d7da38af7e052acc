/** Puts failures and counts into words. */
import { type Cell, codeOf, type Edit, edited, importsOf, type Notebook } from "./notebook.ts";
import type { Failure } from "./play.ts";
import type { Tally } from "./verdict.ts";

const listed = (label: string, code: string) =>
  `    ${label.padEnd(18)}${code.replaceAll("\n", `\n${" ".repeat(22)}`)}`;
const listedCell = (cell: Cell) =>
  listed(`cell ${cell.id}${cell.data === undefined ? "" : `, data=${cell.data}`}`, codeOf(cell));

function describeEdit({ kind, remove, add, update, file, feed }: Edit, { cells }: Notebook): string {
  if (file) return `${kind}: ${file.name} ${file.values?.join(", ") ?? ""}`;
  if (feed) return `${kind}: another connection adds ${feed} to the table feed of wal.db`;
  const at = cells.findIndex(({ id }) => id === (add ?? update)?.id);
  if (at < 0) return remove === undefined ? kind : `${kind}: cell ${remove}`;
  const place = at === 0 ? "below the imports" : `below cell ${cells[at - 1].id}`;
  const where = remove !== undefined ? ` cell ${remove}` : add || update.rank !== undefined ? ` ${place}` : "";
  return `${kind}${where}:\n${listedCell(cells[at])}`;
}

export function describeFailure(failure: Failure): string {
  const { start, edits, finding } = failure;
  const lines = [`${finding.kind} (${finding.subject})`, "  The notebook:"];
  lines.push(listed("imports", importsOf(failure).replaceAll("\n", "; ")), ...start.cells.map(listedCell));
  for (const [name, values] of Object.entries(start.files))
    if (lines.some((line) => line.includes(name.replace(/\d.*/, "")))) lines.push(listed(name, values.join(", ")));
  let notebook = start;
  for (const [at, edit] of edits.entries()) {
    notebook = edited(notebook, edit);
    lines.push(`  Edit ${at + 1}, ${describeEdit(edit, notebook)}`);
  }
  return [...lines, `  Then ${finding.cell ? `cell ${finding.cell} ` : ""}${finding.detail}`].join("\n");
}

export const describeTally = (tally: Tally) =>
  [...tally]
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([what, count]) => `${String(count).padStart(8)}  ${what}`)
    .join("\n");
