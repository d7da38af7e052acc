/**
 * Random edits in Calc under a dialog, an external editor and two tabs. No text may be lost, and no other cell may change.
 *
 * Each Python cell has a background colour of its own. Calc takes that wherever the cell goes, and CalcPy never reads it,
 * so it says which cell is which. CALCPY_EDITING_SEEDS=FIRST-LAST tries other seeds.
 */
import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { set } from "../../../src/uno/helpers.ts";
import { long } from "../../../src/uno/types.ts";
import { entryAt, press, textOf, typeAtOnce, useNotebook } from "../../support/browser.ts";
import { type Book, py } from "../../support/calc.ts";
import { cutAndPaste, editOutside, hasOutsideBar, sortRows } from "../../support/editing.ts";
import { seeded } from "../../support/random.ts";
import { click, editorOpens, editorText, textOnScreen } from "../../support/ui.ts";

const { calc, open } = useNotebook({
  visible: true,
  settings: { "/org.openoffice.Office.Calc/Input/ReplaceCellsWarning": false },
});
const [FIRST, LAST] = (process.env.CALCPY_EDITING_SEEDS ?? "1-5").split("-").map(Number);
const START = ["B1", "B3", "B5", "C2", "C4", "C6"];
const FIRST_COLOUR = 0xffff00;

type Random = ReturnType<typeof seeded>;

/** Something that edits one cell. `run` tries to write its text, and checks that it is kept otherwise. */
interface Editor {
  mark: string;
  colour: number;
  run(isWritten: () => Promise<boolean>): Promise<void>;
}

/** The formulas, by colour. A cell with none goes by its address. */
async function pythonCells(book: Book) {
  const cells = new Map<number | string, { address: string; formula: string }>();
  for (const sheet of await (await book.sheets()).as("container.XNameAccess").getElementNames()) {
    const rows = await (await book.range(`${sheet}.A1:L16`)).as("sheet.XCellRangeFormula").getFormulaArray();
    for (const [r, row] of rows.entries()) {
      for (const [c, text] of row.entries()) {
        if (!text) continue;
        const address = `${sheet}.${"ABCDEFGHIJKL"[c]}${r + 1}`;
        const colour = text.startsWith("=") && (await book.property(address, "CellBackColor"));
        const formula = (await book.formula(address)).replace(/;PY\.AT\(.*?\)/, "");
        cells.set(colour >= FIRST_COLOUR ? colour : address, { address, formula });
      }
    }
  }
  return cells;
}

async function editAtRandom(book: Book, random: Random, step: number): Promise<string> {
  const sheets = await book.sheets();
  const names = await sheets.as("container.XNameAccess").getElementNames();
  const cells = [...(await pythonCells(book))].filter(([colour]) => typeof colour === "number");
  const cell = cells.length > 0 ? random.pick(cells)[1].address : `${names[0]}.B1`;
  const sheet = cell.split(".")[0];
  const other = `${random.pick([sheet, sheet, random.pick(names)])}.${random.pick([..."BCD"])}${1 + random.below(6)}`;
  const lines = (await book.sheet(sheet)).as("table.XColumnRowRange");
  const undo = await book.undoManager();
  const edits = {
    "insert a row": async () => (await lines.getRows()).insertByIndex(random.below(5), 1),
    "delete rows": async () => (await lines.getRows()).removeByIndex(random.below(5), 1 + random.below(2)),
    "insert a column": async () => (await lines.getColumns()).insertByIndex(1 + random.below(3), 1),
    "delete a column": async () => (await lines.getColumns()).removeByIndex(1 + random.below(3), 1),
    sort: () => sortRows(book, `${sheet}.A1:H12`, random.below(2) === 0),
    "sort down": () => sortRows(book, `${sheet}.A1:H12`, false),
    drag: () => book.move(cell, other),
    "drag onto Python": () => book.move(cell, cells.length > 0 ? random.pick(cells)[1].address : other),
    "cut and paste": () => cutAndPaste(book, cell, other),
    clear: () => book.clear(cell),
    retype: () => book.set(cell, py(`${900 + step}`)),
    "rename the sheet": async () => (await book.sheet(sheet)).as("container.XNamed").setName(`Name${step}`),
    "move the sheet": () => sheets.moveByName(sheet, random.pick([0, names.length])),
    "delete the sheet": async () => names.length > 1 && sheets.removeByName(sheet),
    undo: async () => (await undo.isUndoPossible()) && undo.undo(),
    redo: async () => (await undo.isRedoPossible()) && undo.redo(),
  };
  const name = random.pick([...Object.keys(edits), "undo"]);
  await (name === "cut and paste" ? edits[name]() : calc.onMainThread<unknown>(edits[name]));
  return `${name} (${cell}, ${other})`;
}

let [writes, refusals] = [0, 0];

test.each(Array.from({ length: LAST - FIRST + 1 }, (_, i) => FIRST + i))("seed %i", async (seed) => {
  const random = seeded(seed);
  const book = await calc.blank({ "A1:A6": [[1], [2], [3], [4], [5], [6]] });
  // Twins, code that is alike but for its range, and code that no other cell has.
  for (const [i, address] of START.entries()) {
    const like = py('xl("%1")', `PY.REF($A$${i + 1})`);
    await book.set(address, random.pick([py("7"), like, py(`${100 + i}`), py(`${100 + i}`)]));
  }
  await (await book.sheets()).copyByName("Sheet1", "Copy", 1);
  const all = ["Sheet1", "Copy"].flatMap((sheet) => START.map((address) => `${sheet}.${address}`));
  for (const [i, address] of all.entries())
    await set(await book.range(address), { CellBackColor: long(FIRST_COLOUR + i) });
  await (await book.undoManager()).clear();

  const editors: Editor[] = [];
  const choose = (mark: string) => {
    const address = random.pick(START);
    return { address, mark, colour: FIRST_COLOUR + START.indexOf(address) };
  };
  const tabs = [await open(book, { viewport: { width: 900, height: 2500 } })];
  tabs.push(await open(book, { viewport: { width: 900, height: 2500 } }));
  const inTabs = tabs.map((tab, i) => ({ tab, ...choose(`tab${i}`) }));
  const [first, second] = inTabs.map(({ tab, address, mark }) => ({
    entry: entryAt(tab, address),
    text: ` # ${mark}`,
  }));
  await typeAtOnce(first, second);
  for (const { tab, mark, colour } of inTabs) {
    const entry = tab.locator(".entry", { has: tab.locator(".cm-content", { hasText: mark }) });
    const run = async (isWritten) => {
      if (random.below(2)) await tab.reload();
      await entry.waitFor();
      // The address of a new cell is the user's choice, and is not tried here.
      await tab.route(/api\/run/, (route) => (route.request().postDataJSON().entry ? route.continue() : route.abort()));
      const sent = tab.waitForRequest(/api\/run/);
      await press(entry, "Run");
      await (await sent).response();
      if (await isWritten()) return;
      await tab.reload();
      await expect.poll(() => textOf(entry)).toContain(mark);
    };
    editors.push({ mark, colour, run });
  }
  {
    const { address, mark, colour } = choose("outside");
    const file = await editOutside(book, address);
    const run = async (isWritten) => {
      writeFileSync(file, `${readFileSync(file, "utf8").trimEnd()} # ${mark}`);
      await expect.poll(async () => (await hasOutsideBar(book)) || isWritten()).toBe(true);
      expect(readFileSync(file, "utf8")).toContain(mark);
    };
    editors.push({ mark, colour, run });
  }
  {
    const { address, mark, colour } = choose("dialog");
    await book.goTo(address);
    await book.dispatch("org.calcpy:edit");
    await editorOpens(calc, address);
    calc.screen.type(` # ${mark}`);
    await expect.poll(() => editorText(calc)).toContain(mark);
    const run = async (isWritten) => {
      await calc.screen.focus("^Python: ");
      calc.screen.keys("ctrl+Return");
      const isAsking = () => calc.screen.activeTitle() === "CalcPy";
      const hasNoSelection = async () => (await textOnScreen(calc)).includes("Select the cell");
      await expect.poll(async () => isAsking() || (await isWritten()) || hasNoSelection()).toBe(true);
      if (await isWritten()) return;
      if (isAsking()) await click(calc, "No");
      await expect.poll(() => textOnScreen(calc)).toContain("Nothing was changed");
      expect(await editorText(calc)).toContain(mark);
    };
    editors.push({ mark, colour, run });
  }

  const codeOf = (formula = "") => formula.replace(/PY\.REF\(.*\)/, "");
  const atStart = await pythonCells(book);
  const story: string[] = [];
  const refused: string[] = [];
  for (let left = 1 + random.below(3); editors.length > 0; left = random.below(2)) {
    while (left-- > 0) story.push(await editAtRandom(book, random, story.length));
    const [{ mark, colour, run }] = editors.splice(random.below(editors.length), 1);
    story.push(`run ${mark}, begun in ${all[colour - FIRST_COLOUR]}`);
    const before = await pythonCells(book);
    await run(async () => [...(await pythonCells(book)).values()].some(({ formula }) => formula.includes(mark)));
    const after = await pythonCells(book);
    const changed = [...new Set([...before.keys(), ...after.keys()])].filter(
      (key) => before.get(key)?.formula !== after.get(key)?.formula,
    );
    if (changed.length === 0) refused.push(mark);
    else {
      writes++;
      const [began, replaced] = [atStart, before].map((cells) => codeOf(cells.get(colour)?.formula));
      expect([changed, replaced], story.join("; ")).toEqual([[colour], began]);
      expect(after.get(colour)?.formula).toContain(mark);
    }
  }
  await book.close();
  refusals += refused.length;
  if (refused.length === 0) return;
  await calc.screen.focus("^CalcPy$");
  await expect.poll(() => textOnScreen(calc)).toContain("That text is in");
  const [, path] = /That text is in (.*)/.exec(await textOnScreen(calc)) ?? [];
  for (const mark of refused) expect(readFileSync(path, "utf8"), story.join("; ")).toContain(mark);
  await click(calc, "OK");
});

test("those seeds had runs that were written and runs that were refused", () => {
  expect(Math.min(writes, refusals), `${writes} written, ${refusals} refused`).toBeGreaterThanOrEqual(2);
});
