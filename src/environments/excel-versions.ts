/** The libraries of Python in Excel. `docs/environments.md` says how well each number is known. Pure. */
import type { Versions } from "./requirements.ts";
import type { VersionRecord } from "./version-record.ts";

/** Each with its series, and a sign that code uses it. */
const LIBRARIES: [name: string, series: string, sign: RegExp][] = [
  ["pandas", "2.2", /\b(pd|pandas|sns|seaborn|sm|statsmodels)\b|\bxl\(/],
  ["scikit-learn", "1.4", /\bsklearn\b/],
  ["statsmodels", "0.14", /\b(sm|statsmodels)\b/],
  ["seaborn", "0.13", /\b(sns|seaborn)\b/],
  ["matplotlib", "3.8", /\b(plt|matplotlib|sns|seaborn)\b|\.(plot|hist|boxplot)\b/],
  ["scipy", "1.13", /\b(scipy|sklearn|sm|statsmodels)\b/],
  ["numpy", "1.26", /\b(np|numpy|pd|pandas|scipy|sklearn|sm|statsmodels)\b|\bxl\(/],
];
const PYTHON = "3.12";

/** All of them, so that one environment serves every file from Excel. */
export const EXCEL_VERSIONS: Versions = new Map(LIBRARIES.map(([name, series]) => [name, `${series}.*`]));

/** Only what the code may use, so that a failure is not blamed on the others. */
export function excelRecord(codes: string[]): VersionRecord {
  const used = LIBRARIES.filter(([, , sign]) => codes.some((code) => sign.test(code)));
  const versions: Versions = new Map(used.map(([name, series]) => [name, `${series}.*`]));
  return { versions: versions.set("python", PYTHON), fromExcel: true };
}
