/** Newer versions of Calc write the formula of each number into a web page, where no reader sees it. */
import { readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { CALLS_PYTHON } from "../cells/sites.ts";

export const WEB_PAGE_FILTER = "HTML (StarCalc)";

/** The file keeps its time, or Calc would say at the next save that someone else has changed it. */
export function removePythonFromPage(path: string): void {
  const { atime, mtime } = statSync(path);
  const page = readFileSync(path, "latin1");
  const clean = page.replace(/ data-sheets-formula="[^"]*"/g, (formula) => (CALLS_PYTHON.test(formula) ? "" : formula));
  if (clean === page) return;
  writeFileSync(path, clean, "latin1");
  utimesSync(path, atime, mtime);
}
