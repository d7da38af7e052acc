import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { copyTree, remove } from "../../src/platform/file-trees.ts";

let root: string;
const at = (path: string) => join(root, path);
const THEN = new Date("2020-02-03T04:05:06Z");

beforeEach(() => {
  root = fs.mkdtempSync(join(tmpdir(), "calcpy-trees-"));
  for (const folder of ["Zoë/思/empty", "outside"]) fs.mkdirSync(at(folder), { recursive: true });
  for (const file of ["Zoë/思/a.思", "outside/kept"]) fs.writeFileSync(at(file), file, { mode: 0o500 });
  fs.utimesSync(at("Zoë/思/a.思"), THEN, THEN);
  fs.symlinkSync("../outside", at("Zoë/link"));
  fs.symlinkSync("nowhere", at("Zoë/broken"));
});
afterEach(() => fs.rmSync(root, { recursive: true }));

test("a tree is removed, and not what its links lead to", () => {
  remove(at("Zoë"));
  remove(at("Zoë"));
  expect(fs.readdirSync(root, { recursive: true })).toEqual(["outside", "outside/kept"]);
});

test("with options, it refuses what rmSync refuses", () => {
  expect(() => remove(at("Zoë"), { force: true })).toThrow(/EISDIR|EPERM/);
  expect(() => remove(at("missing"), { recursive: true })).toThrow(/ENOENT/);
  remove(at("missing"), { force: true });
  remove(at("Zoë/broken"), {});
  expect(fs.readdirSync(at("Zoë")).sort()).toEqual(["link", "思"]);
});

test("a copy has the same contents, times, modes and links", () => {
  copyTree(at("Zoë"), at("new/Åsa"));
  const { mtime, mode } = fs.statSync(at("new/Åsa/思/a.思"));
  expect([fs.readFileSync(at("new/Åsa/思/a.思"), "utf8"), mtime, mode & 0o777]).toEqual(["Zoë/思/a.思", THEN, 0o500]);
  expect(fs.readdirSync(at("new/Åsa/思/empty"))).toEqual([]);
  expect(["link", "broken"].map((name) => fs.readlinkSync(at(`new/Åsa/${name}`)))).toEqual(["../outside", "nowhere"]);
});
