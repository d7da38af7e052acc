/** Counted from 0. `index` tells apart the Python calls of one formula. */
export interface Position {
  sheet: number;
  row: number;
  column: number;
  index: number;
}

/** After every cell. */
export const END: Position = { sheet: Infinity, row: 0, column: 0, index: 0 };

/** The notebook's order: by sheet, then row, then column. */
export function compare(a: Position, b: Position): number {
  return a.sheet - b.sheet || a.row - b.row || a.column - b.column || a.index - b.index;
}

export function byPosition(a: { position: Position }, b: { position: Position }): number {
  return compare(a.position, b.position);
}

/** How many of `sorted` come before `position`. */
export function countBefore(sorted: readonly { position: Position }[], position: Position): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compare((sorted[middle] as { position: Position }).position, position) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
