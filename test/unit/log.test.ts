import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { log, logFailure, logPath } from "../../src/platform/log.ts";

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "calcpy-log-"));
  vi.stubEnv("CALCPY_HOME", folder);
  vi.spyOn(console, "error").mockImplementation(() => {});
});
afterEach(() => rmSync(folder, { recursive: true }));

test.each([
  ["a message", () => new TypeError("hunter2 is no number"), "TypeError"],
  ["a message of several lines", () => new Error("first\n    at hunter2"), "Error"],
  ["a message that was changed", () => Object.assign(new Error("a\n    at hunter2"), { message: "b!" }), "Error"],
  [
    "LibreOffice's message",
    () => new Error("com.sun.star.io.IOException: hunter2"),
    "Error com.sun.star.io.IOException",
  ],
  ["a thrown text", () => "hunter2", "string"],
])("a failure is logged by its kind, without %s", (_, thrown, kind) => {
  logFailure(thrown(), "The step scan");
  const text = readFileSync(logPath(), "utf8");
  expect([text.includes("hunter2"), text.split("\n")[0].split("] ")[1]]).toEqual([
    false,
    `The step scan failed: ${kind}`,
  ]);
});

test("a failure is logged with the functions that led to it", () => {
  function readTheBand() {
    return new Error("no");
  }
  logFailure(readTheBand());
  expect(readFileSync(logPath(), "utf8")).toContain("    at readTheBand");
});

test("the log keeps two files of about a megabyte, with the newest line in the first", () => {
  for (let line = 1; line <= 50; line++) log(`${"x".repeat(100_000)} line ${line}`);
  const sizes = readdirSync(folder).map((name) => statSync(join(folder, name)).size);
  expect([sizes.length, Math.max(...sizes) < 1_200_000]).toEqual([2, true]);
  expect(readFileSync(logPath(), "utf8")).toMatch(/line 50\n$/);
});
