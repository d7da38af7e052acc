/** Warns of numbers stored as text in the ranges that Python is given, for as long as it is given them. */
import type { Catalog } from "../../cells/catalog.ts";
import type { Group } from "../../cells/site.ts";
import type { Cell } from "../../notebook/cell.ts";
import type { Dataflow } from "../../notebook/dataflow.ts";
import type { Plain } from "../../notebook/protocol.ts";
import type { Grid } from "../../notebook/values.ts";
import { type Area, areaKey, columnName } from "../../sheet/area.ts";
import type { Document } from "../../sheet/document.ts";
import { areaIn } from "../../sheet/formulas/resolve.ts";
import { type NumberAsText, numbersAsText } from "../../sheet/numbers-as-text.ts";
import { toGrid } from "../../sheet/ranges.ts";

const ADVICE = "Python takes them for text, so sums and comparisons go wrong. Data > Text to Columns converts them.";

interface Parts {
  document: Document;
  catalog: Catalog;
  flow: Dataflow;
  warn(text: () => string | undefined, subject: string): void;
}

export class TextWarnings {
  /** What the latest call of a group has found in each of its arguments, where that was anything. */
  readonly #inArguments = new WeakMap<Group, Map<string, NumberAsText[]>>();
  /** For each column that has been warned of, what its readers have found there. */
  readonly #byColumn = new Map<string, Map<Cell | Group, () => string | undefined>>();

  constructor(private readonly parts: Parts) {}

  /** The cell has read `grid` with `xl()`. A change to the area makes it stale. */
  read(cell: Cell, area: Area, grid: Grid, headerRows: number): void {
    const { flow } = this.parts;
    const { version } = cell;
    const holds = () => cell.version === version && flow.cells.has(cell);
    for (const found of numbersAsText(grid, headerRows)) this.#warnOfColumn(cell, found, area, holds);
  }

  /** A call has been given `grid` through PY.REF. */
  referred(group: Group, index: number, area: Area, grid: Grid): void {
    const key = group.sites.length + group.marked.length > 1 ? areaKey(area) : String(index);
    const all = numbersAsText(grid);
    const holds = this.#note(group, key, all);
    for (const found of all) this.#warnOfColumn(group, found, area, holds);
  }

  /** A call has been given `rows` as a plain argument. Only its formula says where they come from. */
  passed(group: Group, index: number, rows: Plain[][]): void {
    const hasText = rows.some((row) => row.some((value) => typeof value === "string"));
    const all = hasText ? numbersAsText(toGrid(rows.map((row) => row.map((value) => value ?? "")))) : [];
    // One copy of a formula says nothing of the ranges of the others.
    if (all.length === 0 && !this.#commonText(group, index)) return;
    const holds = this.#note(group, String(index), all);
    for (const found of all) {
      const text = () => (holds() ? this.#inArgument(found, group, index) : undefined);
      this.parts.warn(text, `${group.key},${index},${found.column}`);
    }
  }

  /** Warns once for the sheet's column. The warning stays for as long as `holds` is true for any of its readers. */
  #warnOfColumn(reader: Cell | Group, found: NumberAsText, area: Area, holds: () => boolean): void {
    const subject = `text in ${area.sheet},${area.left + found.column}`;
    const readers = this.#byColumn.get(subject) ?? new Map<Cell | Group, () => string | undefined>();
    readers.set(reader, () => (holds() ? this.#inSheet(found, area) : undefined));
    this.#byColumn.set(subject, readers);
    this.parts.warn(() => {
      for (const [each, textOf] of readers) {
        const text = textOf();
        if (text) return text;
        readers.delete(each);
      }
      return undefined;
    }, subject);
  }

  /** Records what was found in an argument. Gives a test for whether that is still the group's latest finding. */
  #note(group: Group, key: string, found: NumberAsText[]): () => boolean {
    if (found.length === 0) this.#inArguments.get(group)?.delete(key);
    else this.#inArguments.set(group, (this.#inArguments.get(group) ?? new Map()).set(key, found));
    return () => this.#inArguments.get(group)?.get(key) === found && this.parts.catalog.groups.get(group.key) === group;
  }

  /** The argument as it is written, if that is the same in the group's first and last cell. */
  #commonText(group: Group, index: number): string | undefined {
    const [first, last] = [0, -1].map((at) => (group.sites.at(at) ?? group.marked.at(at))?.call.args[index]);
    return first === last ? first : undefined;
  }

  #inArgument(found: NumberAsText, group: Group, index: number): string {
    const { document } = this.parts;
    const site = group.sites[0] ?? group.marked[0];
    const area = site && areaIn(document, this.#commonText(group, index) ?? "", site.position.sheet);
    if (area) return this.#inSheet(found, area);
    const cell = site ? document.label(site.position) : "a Python cell";
    const column = `Column ${found.column + 1}${titleOf(found)} of argument ${index + 1} of ${cell}`;
    return `${column} has numbers stored as text, such as "${found.text}". ${ADVICE}`;
  }

  #inSheet(found: NumberAsText, { sheet, top, left }: Area): string {
    const spot = { sheet, row: top + found.row, column: left + found.column };
    const example = `"${found.text}" in ${this.parts.document.label(spot)}`;
    return `Column ${columnName(spot.column)}${titleOf(found)} has numbers stored as text, such as ${example}. ${ADVICE}`;
  }
}

const titleOf = ({ title }: NumberAsText): string => (title ? ` (${title.slice(0, 40)})` : "");
