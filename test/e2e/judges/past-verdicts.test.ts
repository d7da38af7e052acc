/** The edits with which the judge once found a fault. */
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { judge, MODES } from "../../judge/judge.ts";

// The judge bounds each of its own waits.
test.each(MODES)("$name", { timeout: 0 }, async ({ window }) => {
  const names = readdirSync("test/judge/cases").filter((name) => name.startsWith(window ? "window" : "headless"));
  expect(await judge(window, 0, names.map((name) => `test/judge/cases/${name}`).join(" "))).toEqual([]);
});
