/** Newer versions of Calc write the formula of each number into a web page, where no reader sees it. */
import { readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { LIKE_A_CALL } from "../cells/python-texts.ts";

export const WEB_PAGE_FILTER = "HTML (StarCalc)";

/** The file keeps its time, or Calc would say at the next save that someone else has changed it. */
export function removePythonFromPage(path: string): void {
  const { atime, mtime } = statSync(path);
  const page = readFileSync(path, "latin1");
  const clean = page.replace(/ data-sheets-formula="[^"]*"/g, (formula) => (LIKE_A_CALL.test(formula) ? "" : formula));
  if (clean === page) return;
  writeFileSync(path, clean, "latin1");
  utimesSync(path, atime, mtime);
}
