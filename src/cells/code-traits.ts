/** What the text of a cell tells of its ties to other cells. */
import { type Source, sharedNames } from "../notebook/cell.ts";

/** It neither takes from other cells nor gives to them, unless one rebinds a name such as `sum` or `pd`. */
export function isSelfContained(source: Source): boolean {
  return !source.asObject && !needsPlace(source) && boundBy(source).length === 0;
}

/** What it gives depends on where it is. */
export function needsPlace(source: Source): boolean {
  const { usesSheet, opaque, starImport } = source.analysis;
  return usesSheet || opaque || starImport || sharedNames(source, "needs").length > 0;
}

export function boundBy(source: Source): string[] {
  return [...sharedNames(source, "binds"), ...sharedNames(source, "assignsInto")];
}

export function readBy(source: Source): string[] {
  return [...sharedNames(source, "reads"), ...sharedNames(source, "deferred")];
}
