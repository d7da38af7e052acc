/** The subjects that notebooks can be about, and the troubles that edits can bring. */

export const LIBRARIES = ["plain", "pandas", "polars", "duckdb", "arrow", "sqlite"];
export const SURROUNDINGS = ["open", "native", "stat", "settings", "sqlite-files", "duckdb-files", "log", "http"];
const TROUBLES = ["typos", "failures", "failed-writers", "outside", "restarts"];
const ALL = [...LIBRARIES, ...SURROUNDINGS, ...TROUBLES];

/** Reads a list such as `polars,native,outside`, or `-typos,-http` for all features but those. */
export function chosenFeatures(list = ""): string[] {
  const words = list.split(/[\s,]+/).filter(Boolean);
  const unknown = words.find((word) => !ALL.includes(word.replace(/^-/, "")));
  if (unknown) throw new Error(`There is no feature ${unknown}. Choose from: ${ALL.join(", ")}`);
  const named = words.filter((word) => !word.startsWith("-"));
  return (named.length > 0 ? named : ALL).filter((feature) => !words.includes(`-${feature}`));
}
