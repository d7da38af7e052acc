import type { table_CellRangeAddress } from "libreoffice-unotypes";

export const LAST_ROW = 1_048_575;
export const LAST_COLUMN = 16_383;

/** A block of cells, counted from 0, with its edges included. */
export interface Area {
  sheet: number;
  top: number;
  left: number;
  bottom: number;
  right: number;
}

export interface Spot {
  sheet: number;
  row: number;
  column: number;
}

export function areaAt({ sheet, row, column }: Spot, rows = 1, columns = 1): Area {
  return { sheet, top: row, left: column, bottom: row + rows - 1, right: column + columns - 1 };
}

export function fromAddress(address: table_CellRangeAddress): Area {
  const { Sheet, StartRow, StartColumn, EndRow, EndColumn } = address;
  return { sheet: Sheet, top: StartRow, left: StartColumn, bottom: EndRow, right: EndColumn };
}

export function toAddress({ sheet, top, left, bottom, right }: Area): table_CellRangeAddress {
  return { Sheet: sheet, StartRow: top, StartColumn: left, EndRow: bottom, EndColumn: right };
}

export const corner = (area: Area): Spot => ({ sheet: area.sheet, row: area.top, column: area.left });
export const height = (area: Area): number => area.bottom - area.top + 1;
export const width = (area: Area): number => area.right - area.left + 1;
export const size = (area: Area): number => height(area) * width(area);
export const spotKey = ({ sheet, row, column }: Spot): string => `${sheet},${row},${column}`;
export const areaKey = (area: Area): string => `${area.sheet},${area.top},${area.left},${area.bottom},${area.right}`;

export const inReadingOrder = (a: Spot, b: Spot): number => a.sheet - b.sheet || a.row - b.row || a.column - b.column;

export function contains(area: Area, { sheet, row, column }: Spot): boolean {
  return sheet === area.sheet && row >= area.top && row <= area.bottom && column >= area.left && column <= area.right;
}

export function intersection(a: Area, b: Area): Area | undefined {
  const [top, bottom] = [Math.max(a.top, b.top), Math.min(a.bottom, b.bottom)];
  const [left, right] = [Math.max(a.left, b.left), Math.min(a.right, b.right)];
  return a.sheet === b.sheet && top <= bottom && left <= right
    ? { sheet: a.sheet, top, left, bottom, right }
    : undefined;
}

/** What is left of `area` without `hole`. */
export function subtract(area: Area, hole: Area): Area[] {
  const cut = intersection(area, hole);
  if (!cut) return [area];
  return [
    { ...area, bottom: cut.top - 1 },
    { ...area, top: cut.bottom + 1 },
    { ...cut, left: area.left, right: cut.left - 1 },
    { ...cut, left: cut.right + 1, right: area.right },
  ].filter((part) => height(part) > 0 && width(part) > 0);
}

export const without = (areas: Area[], holes: Area[]): Area[] =>
  holes.reduce((left, hole) => left.flatMap((part) => subtract(part, hole)), areas);

/** The smallest area around all those that have the same key, which must tell sheets apart. */
export function boundsBy<K>(areas: Iterable<Area>, keyOf: (area: Area) => K): Map<K, Area> {
  const bounds = new Map<K, Area>();
  for (const area of areas) {
    const around = bounds.get(keyOf(area)) ?? { ...area };
    bounds.set(keyOf(area), around);
    around.top = Math.min(around.top, area.top);
    around.left = Math.min(around.left, area.left);
    around.bottom = Math.max(around.bottom, area.bottom);
    around.right = Math.max(around.right, area.right);
  }
  return bounds;
}

/** For areas with the same rows: joins those that adjoin. */
export function sideBySide(areas: Area[]): Area[] {
  const blocks: Area[] = [];
  for (const area of [...areas].sort((a, b) => a.left - b.left)) {
    const last = blocks.at(-1);
    if (last && last.right >= area.left - 1) last.right = Math.max(last.right, area.right);
    else blocks.push({ ...area });
  }
  return blocks;
}

/** Equal for areas that span the same columns. */
export const columnsKey = ({ sheet, left, right }: Area): string => `${sheet},${left},${right}`;

/** Groups items whose spots lie directly below each other, so that a filled column takes one call. */
export function columnRuns<T>(items: T[], spotOf: (item: T) => Spot): { area: Area; items: T[] }[] {
  const order = (a: Spot, b: Spot) => a.sheet - b.sheet || a.column - b.column || a.row - b.row;
  const runs: { area: Area; items: T[] }[] = [];
  for (const item of [...items].sort((a, b) => order(spotOf(a), spotOf(b)))) {
    const spot = spotOf(item);
    const run = runs.at(-1);
    if (run && run.area.sheet === spot.sheet && run.area.left === spot.column && run.area.bottom === spot.row - 1) {
      run.area.bottom++;
      run.items.push(item);
    } else runs.push({ area: areaAt(spot), items: [item] });
  }
  return runs;
}

export function columnName(column: number): string {
  let name = "";
  for (let rest = column + 1; rest > 0; rest = Math.floor((rest - 1) / 26)) {
    name = String.fromCharCode(65 + ((rest - 1) % 26)) + name;
  }
  return name;
}

export function columnNumber(name: string): number {
  return [...name.toUpperCase()].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}

export function cellName({ row, column }: Spot): string {
  return `${columnName(column)}${row + 1}`;
}

export function areaName(area: Area): string {
  const last = size(area) > 1 ? `:${columnName(area.right)}${area.bottom + 1}` : "";
  return cellName(corner(area)) + last;
}

export function quoteSheet(name: string): string {
  return /^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) ? name : `'${name.replaceAll("'", "''")}'`;
}
