/**
 * Runs the examples of the manual, page by page from the top, and checks the links of the help that is made from it.
 *
 * - A table headed `Cell | Type | Shows` enters each row and checks what the sheet shows. Type may be empty. In Shows,
 *   each cell is a code span, and `/` comes between the rows of a spill.
 * - A table headed ` | A | B…` is data, with row numbers in its first column.
 * - A code block marked `python B2` is stored in B2 as the editor would store it. One marked `python startup` is a
 *   part of its workbook's start-up code.
 * - A row whose Type is Run Script and a code span runs that script.
 *
 * A table that begins at A1 starts a new workbook. Each row is carried out twice in a row, as by a reader who tries it
 * again.
 */
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { strFromU8, unzipSync } from "fflate";
import { marked, type Tokens } from "marked";
import { expect, test } from "vitest";
import { areaAt, areaName, cellName, corner, fromAddress } from "../../../src/sheet/area.ts";
import { application, runScript } from "../../support/applications.ts";
import { useCalc } from "../../support/calc.ts";

interface Step {
  cell: string;
  typed?: string;
  stored?: string;
  script?: string;
  shows?: string[][];
}

// With this, glibc spoils freed memory, so that using it shows.
const calc = useCalc({ env: { MALLOC_PERTURB_: "165" } });
const spans = (text: string) => [...text.matchAll(/`([^`]*)`/g)].map((match) => match[1]);

function stepsOfTable(table: Tokens.Table): Step[] {
  const [header, ...rows] = [table.header, ...table.rows].map((row) => row.map(({ text }) => text));
  if (header.join() === "Cell,Type,Shows") {
    return rows.map(([cell, type, shows]) => ({
      cell,
      [type.startsWith("Run Script") ? "script" : "typed"]: spans(type)[0],
      shows: shows.split(/(?<=`) \/ /).map(spans),
    }));
  }
  if (header[0] !== "" || header[1] !== "A") return [];
  return rows.flatMap(([row, ...values]) => values.map((typed, i) => ({ cell: header[i + 1] + row, typed })));
}

function workbooksOf(page: string): Step[][] {
  const workbooks: Step[][] = [];
  for (const token of marked.lexer(readFileSync(page, "utf8"))) {
    const cell = token.type === "code" && /^python (\w+)$/.exec(token.lang ?? "")?.[1];
    const steps = cell
      ? [{ cell, stored: token.text }]
      : token.type === "table"
        ? stepsOfTable(token as Tokens.Table)
        : [];
    if (steps.length === 0) continue;
    if (steps[0].cell === "A1" || workbooks.length === 0) workbooks.push([]);
    workbooks.at(-1)?.push(...steps);
  }
  return workbooks;
}

const pages = ["README.md", ...readdirSync("docs").map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith(".md"),
);
const examples = pages.flatMap((page) => workbooksOf(page).map((steps, i) => ({ page, number: i + 1, steps })));

test("the pages that teach formulas have examples to check", () => {
  const checked = examples.filter(({ steps }) => steps.some((step) => step.shows)).map(({ page }) => page);
  expect(checked).toEqual(
    expect.arrayContaining([
      "README.md",
      ...["tutorial", "formulas", "python-api", "order", "functions", "scripts", "live-cells", "excel"].map(
        (name) => `docs/${name}.md`,
      ),
    ]),
  );
});

test("the help's first page leads to every other, and every link to its place", () => {
  const files = unzipSync(readFileSync("dist/calcpy.oxt"), { filter: ({ name }) => name.startsWith("help/") });
  const linksOf = (page: string) =>
    [...strFromU8(files[page]).matchAll(/ (?:href|src)="(?!https:)([^"#]*)#?([^"]*)"/g)].map(([, path, anchor]) => ({
      page,
      target: path ? posix.join(posix.dirname(page), path) : page,
      anchor,
    }));
  const others = pages.slice(1).map((page) => `help/${page.replace(/md$/, "html")}`);
  expect(linksOf("help/index.html").map(({ target }) => target)).toEqual(expect.arrayContaining(others));
  const broken = ["help/index.html", ...others]
    .flatMap(linksOf)
    .filter(({ target, anchor }) => !files[target] || (anchor && !strFromU8(files[target]).includes(`id="${anchor}"`)));
  expect(broken).toEqual([]);
});

test.each(examples)("$page, workbook $number", async ({ steps }) => {
  const startup = steps.flatMap(({ cell, stored }) => (cell === "startup" ? [stored] : [])).join("\n\n");
  const book = await (startup ? application(calc, startup) : calc.blank());
  if (startup) await book.dispatch("org.calcpy:trust");
  const inCells = steps.filter(({ cell }) => cell !== "startup");
  // Storing the same code again is no edit.
  const twice = inCells.flatMap((step) => [step, { ...step, stored: undefined }]);
  for (const { cell, typed, stored, script, shows } of twice) {
    if (script) expect(await runScript(book, script)).toBe("");
    if (stored) await book.store(cell, stored);
    if (typed) await book.clear(cell.replace(/\w+$/, await book.spill(cell)));
    if (typed) await book.set(cell, Number.isNaN(Number(typed)) ? typed : Number(typed));
    if (!shows) continue;
    const spot = corner(fromAddress(await book.address(cell)));
    const textAt = (r: number, c: number) =>
      book.text(cell.replace(/\w+$/, "") + cellName({ ...spot, row: spot.row + r, column: spot.column + c }));
    const shown = () => Promise.all(shows.map((row, r) => Promise.all(row.map((_, c) => textAt(r, c)))));
    await expect.poll(shown, { message: `${cell} ${typed ?? ""}` }).toEqual(shows);
    if (typed) expect(await book.spill(cell)).toBe(areaName(areaAt(spot, shows.length, shows[0].length)));
    if (shows[0][0] === "<> Figure") await expect.poll(() => book.pictures()).toHaveLength(1);
  }
});
