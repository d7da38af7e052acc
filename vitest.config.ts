import { resolve } from "node:path";
import { defineConfig } from "vitest/config";
import { failures } from "./test/support/failures.ts";

// Users' Pythons keep their compiled modules, and the tests start a thousand kernels.
delete process.env.PYTHONDONTWRITEBYTECODE;

const alias = {
  "libreoffice-unotypes": resolve(process.env.CALCPY_TEST_TYPES ?? "build/libreoffice-unotypes", "index.ts"),
};
const inCalc = {
  alias,
  globalSetup: "test/support/install.ts",
  testTimeout: 180_000,
  hookTimeout: 120_000,
  expect: { poll: { timeout: Number(process.env.CALCPY_TEST_PATIENCE_MS ?? 30_000), interval: 50 } },
};

const tests = [
  { test: { alias, name: "unit", include: ["test/unit/*.test.ts"], testTimeout: 120_000 } },
  { test: { ...inCalc, name: "e2e", include: ["test/e2e/**/*.test.ts"] } },
];
const bench = [{ test: { ...inCalc, name: "bench", include: ["test/bench/*.bench.ts"], testTimeout: 1_800_000 } }];

export default defineConfig({
  test: { maxWorkers: 2, reporters: ["default", failures], projects: process.env.CALCPY_BENCH ? bench : tests },
});
