import {
  chmodSync,
  chownSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { writeThrough, writeWhole } from "../../src/interop/output-file.ts";
import { remove } from "../../src/platform/file-trees.ts";

let folder: string;
const path = (name: string) => join(folder, name);
const modeOf = (file: string) => statSync(file).mode & 0o777;

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "calcpy-output-"));
  writeFileSync(path("out"), "old");
});
afterEach(() => remove(folder));

test.each([0o600, 0o640, 0o666])(
  "a file that is replaced keeps the mode %d, and is private on its way",
  async (mode) => {
    chmodSync(path("out"), mode);
    await writeThrough(path("out"), async (temporary) => {
      expect(modeOf(dirname(temporary))).toBe(0o700);
      writeFileSync(temporary, "new");
    });
    expect([readFileSync(path("out"), "utf8"), modeOf(path("out")), readdirSync(folder)]).toEqual([
      "new",
      mode,
      ["out"],
    ]);
  },
);

test.runIf(process.getuid?.() === 0)("root keeps its owner and group", () => {
  chownSync(path("out"), 1234, 4321);
  writeWhole(path("out"), "new");
  expect(statSync(path("out"))).toMatchObject({ uid: 1234, gid: 4321 });
});

test("a link stays, and the file that it leads to is written, even if that is new", () => {
  chmodSync(path("out"), 0o600);
  mkdirSync(path("a/b"), { recursive: true });
  symlinkSync("a/b", path("short"));
  symlinkSync("../../out", path("a/b/link"));
  symlinkSync("short/../new", path("dangling"));
  for (const link of ["short/link", "dangling"]) {
    writeWhole(path(link), link);
    expect([lstatSync(path(link)).isSymbolicLink(), readFileSync(path(link), "utf8")]).toEqual([true, link]);
  }
  expect(modeOf(path("out"))).toBe(0o600);
  symlinkSync("loop", path("loop"));
  expect(() => writeWhole(path("loop"), "")).toThrow(/cannot be written.*symbolic links/);
});
