/** What the command does where an administrator has switched macros off, and with them Python. */
import { pathToFileURL } from "node:url";
import { readAllCode } from "../cells/all-code.ts";
import type { Finding } from "../environments/doctor.ts";
import type { Document } from "../sheet/document.ts";
import { scanDocument } from "../sheet/scan.ts";
import { isForbidden } from "../trust/trust.ts";
import { type Input, PYTHON_CELL } from "./open.ts";
import { type Setup, withOffice } from "./private-office.ts";

const FORBIDDEN =
  "An administrator has switched off macros in LibreOffice (DisableMacrosExecution), and with them Python";

/** Its saved values would pass for new results. A workbook that needs no Python can still be calculated. */
export async function refuseIfForbidden(
  document: Document,
  { path, rows }: Input,
  runsScripts: boolean,
): Promise<void> {
  if (!(await isForbidden(document.host))) return;
  const { places } = await readAllCode(document, { url: rows ? "" : pathToFileURL(path).href });
  const { cells } = await scanDocument(document, PYTHON_CELL);
  if (runsScripts || places.length + cells.length > 0) throw new Error(`${FORBIDDEN}. Nothing was run or written.`);
}

/** Only LibreOffice knows all the places that a policy can come from, so one is started. */
export async function examinePolicy(setup: Omit<Setup, "trust">): Promise<Finding[]> {
  try {
    const forbidden = await withOffice({ ...setup, trust: "none" }, isForbidden);
    return forbidden ? [{ subject: "LibreOffice", text: FORBIDDEN, level: "problem" }] : [];
  } catch (error) {
    return [{ subject: "Macro policy", text: `not checked: ${(error as Error).message}`, level: "note" }];
  }
}
