/** What the analysis of a cell's code tells of its dependencies on other cells. */
import { type Source, sharedNames } from "../notebook/cell.ts";

/** It neither takes from other cells nor gives to them, unless one rebinds a name such as `sum` or `pd`. */
export function isSelfContained(source: Source): boolean {
  return !source.asObject && !needsPlace(source) && boundBy(source).length === 0;
}

/** Its result may depend on its position, since it reads the sheet or other cells' variables. */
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
