/** After random edits, the sheet shows what a fresh run gives. `make soak` is the long run. */
import { test } from "vitest";
import { judge, MODES } from "../../judge/judge.ts";

const { CALCPY_JUDGE_EDITS, CALCPY_JUDGE_WINDOW } = process.env;
const modes = MODES.filter(({ window }) => !CALCPY_JUDGE_WINDOW || window === (CALCPY_JUDGE_WINDOW === "1"));

// The judge bounds each of its own waits.
test.each(modes)("$name", { timeout: 0 }, async ({ window }) => {
  const failures = await judge(window, Math.ceil(Number(CALCPY_JUDGE_EDITS || 300) / modes.length));
  if (failures.length > 0) throw new Error(`The sheet was wrong:\n\n${failures.join("\n\n")}`);
});
