/** Converts the Python cells of Excel and of other add-ins. */

import { callsFunction } from "../sheet/formulas/formula.ts";
import { scanDocument } from "../sheet/scan.ts";
import type { Session } from "../workbook/session.ts";
import { whileLoading } from "./convert.ts";
import { importExcel } from "./excel-import.ts";
import { convertLibrePy, LIBREPY_CALL } from "./librepy.ts";
import { convertPythonista, PYTHONISTA_CALL } from "./librepythonista.ts";

const FOREIGN_CALL = /_xlws\.py\(|\.PYIMPL\.PYC\(|\.PYTHONFUNCTION\.PY/i;

/**
 * Gives what to tell the user, if anything was found. On loading, the cells of an add-in that is installed are left
 * to it: Calc writes the name of a function that it does not know in lower case.
 */
export async function convertForeign(session: Session, loading: boolean): Promise<string | undefined> {
  const { document } = session;
  const { cells } = await scanDocument(document, { test: (formula) => callsFunction(formula, FOREIGN_CALL) });
  const of = (call: RegExp) =>
    cells.filter(
      ({ formula }) => callsFunction(formula, call) && !(loading && callsFunction(formula, new RegExp(call.source))),
    );
  const [pythonista, librePy] = [of(PYTHONISTA_CALL), of(LIBREPY_CALL)];
  if (pythonista.length + librePy.length === 0) return cells.length > 0 && loading ? importExcel(session) : undefined;
  let left: string[] = [];
  const convert = async () => {
    const failed = [...(await convertPythonista(session, pythonista)), ...(await convertLibrePy(session, librePy))];
    left = failed.map((cell) => document.label(cell));
  };
  await (loading
    ? whileLoading(session, convert)
    : session.change("Convert Python Cells", [...pythonista, ...librePy], () =>
        convert().then(() => session.book?.loadPreludes()),
      ));
  const rest =
    left.length > 0 ? ` The code of ${left.slice(0, 5).join(", ")} was not found, so those are unchanged.` : "";
  return `The ${pythonista.length > 0 ? "LibrePythonista" : "LibrePy"} cells are now CalcPy cells.${rest}`;
}
