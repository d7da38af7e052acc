import { existsSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { readPython } from "../../src/interop/read-python.ts";
import { sharingNames } from "../../src/interop/shared-names.ts";
import { scratchFolder } from "../support/calc.ts";

const kernelFolder = resolve("src/kernel");
afterEach(() => vi.unstubAllEnvs());

test("reading code runs neither it nor a module that it imports", async () => {
  const folder = scratchFolder();
  const write = `open(${JSON.stringify(join(folder, "ran"))}, "w")`;
  writeFileSync(join(folder, "beside.py"), write);
  const code = `import beside\n${write}`;
  expect((await readPython({ kernelFolder, folder }, [code]))(code).modules).toEqual(["beside"]);
  expect(existsSync(join(folder, "ran"))).toBe(false);
});

test("with no Python, code without `_names` is converted, and other code gives the cause", async () => {
  vi.stubEnv("CALCPY_PYTHON", "/no/such/python");
  const code = "my_total = 1";
  expect((await sharingNames({ kernelFolder }, [code, code]))(code)).toBe(code);
  await expect(sharingNames({ kernelFolder }, ["_a = 1", "_a"])).rejects.toThrow("/no/such/python does not exist");
});
