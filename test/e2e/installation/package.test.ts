/** The command as npm installs it, away from the checkout. */
import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { beforeAll, expect, test } from "vitest";
import { buildExample, sales } from "../../../scripts/examples.ts";
import { Calc, scratchFolder, url } from "../../support/calc.ts";
import { editZip } from "../../support/files.ts";

const folder = scratchFolder();
const [source, example] = [join(folder, "source"), join(folder, "sales.ods")];
const orders = (sales.sheets[1].cells.A1 as any[]).slice(1);
const revenue = orders.reduce((sum, [, , , units, price]) => sum + units * price, 0);
const TOTAL = new RegExp(`^All regions,.*\\b${revenue.toLocaleString("en").replace(",", ",?")}\\b`, "m");

async function run(cwd, program, ...args) {
  const env = { ...process.env, CALCPY_HOME: join(folder, "home") };
  return (await promisify(execFile)(program, args, { cwd, env, timeout: 170_000 })).stdout.trim();
}

beforeAll(async () => {
  // A copy, because packing builds, and other tests are using this build.
  const files = await run(".", "git", "ls-files", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\n").filter(existsSync)) cpSync(file, join(source, file));
  await run(source, "git", "init", "-q");
  await run(source, "git", "add", ".");
  await run(source, "git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "-qm", "All");

  const calc = await new Calc().start();
  try {
    await buildExample(calc.office, sales, example);
  } finally {
    await calc.stop();
  }
  // With its saved total spoilt, only a calculation can give the right one.
  editZip(example, {
    "content.xml": (xml) => {
      expect(xml).toContain(`office:value="${revenue}"`);
      return xml.replaceAll(`office:value="${revenue}"`, 'office:value="0"');
    },
  });
});

async function calculatesFrom(spec, { global = false } = {}) {
  const prefix = join(scratchFolder(), "Zoë Smith");
  mkdirSync(prefix);
  const flags = ["--no-audit", "--no-fund", "--prefer-offline", ...(global ? ["--global"] : [])];
  // From version 12, npm installs from git only when asked to.
  if (spec.startsWith("git+")) flags.push("--allow-git=root");
  await run(prefix, "npm", "install", "--prefix", prefix, ...flags, spec);
  await run(
    prefix,
    join(prefix, global ? "bin/calcpy" : "node_modules/.bin/calcpy"),
    "run",
    example,
    "--out",
    "sales.csv",
  );
  return readFileSync(join(prefix, "sales.csv"), "utf8");
}

test("from npm pack, calcpy run calculates an example", async () => {
  symlinkSync(resolve("node_modules"), join(source, "node_modules"));
  const archive = (await run(source, "npm", "pack", "--loglevel=error")).split("\n").at(-1) as string;
  expect(await calculatesFrom(join(source, archive))).toMatch(TOTAL);
});

test.each([false, true])("from a git URL, calcpy run calculates an example (global: %s)", async (global) => {
  expect(await calculatesFrom(`git+${url(source)}`, { global })).toMatch(TOTAL);
});
