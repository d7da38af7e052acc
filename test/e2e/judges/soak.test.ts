/** Random edits, undos, saves and kills. `make soak` makes 1,000 of them. */
import { afterAll, expect, test } from "vitest";
import { Calc, py } from "../../support/calc.ts";
import { isRunning } from "../../support/processes.ts";
import { seeded } from "../../support/random.ts";
import { OPENING, randomCell, startOracle } from "../../support/random-notebook.ts";

const STEPS = Number(process.env.CALCPY_SOAK_STEPS ?? 100);
const oracle = startOracle();
afterAll(oracle.stop);

test.each([
  ["with no window", false],
  ["with a window", true],
])("%s", { timeout: 60_000 + STEPS * 1000 }, async (_name, visible) => {
  const random = seeded(Number(process.env.CALCPY_SOAK_SEED ?? 7) + Number(visible));
  const calc = await new Calc({ visible }).start();
  const seen = new Set<number>();
  const log: string[] = [];
  try {
    const book = await calc.blank({ A1: py(OPENING[0].code), A2: py(OPENING[1].code) });
    await book.addSheet("Out");
    await book.fill({ "Out.A1": 2, "Out.B1": py("list(range(xl('A1')))"), "Out.D1": py("data * 2", "PY.REF(A1)") });
    await book.saveAs("soak.ods");
    const manager = await book.undoManager();
    await expect.poll(() => book.spill("Out.B1")).toBe("B1:B2");
    await manager.clear();
    const known = new Map(OPENING.map((cell) => [cell.code, cell]));
    const enter = (row) => {
      const cell = randomCell(random);
      known.set(cell.code, cell);
      return book.set(`A${row}:B${row}`, [["data" in cell ? py(cell.code, `B${row}`) : py(cell.code), cell.data ?? 0]]);
    };
    const kill = (pids) => pids.length > 0 && process.kill(random.pick(pids), "SIGKILL");
    for (let step = 0; step < STEPS; step++) {
      const [row, other] = [3 + random.below(12), 3 + random.below(12)];
      const actions = {
        enter: () => enter(row),
        enter2: () => enter(row),
        enter3: () => enter(row),
        data: () => book.set(`B${row}`, random.below(9)),
        size: () => book.set("Out.A1", 1 + random.below(6)),
        clear: () => book.clear(`A${row}:B${row}`),
        copy: () => book.copy(`A${row}:B${row}`, `A${other}`),
        move: () => book.move(`A${row}:B${row}`, `A${other}`),
        insert: async () => (await book.allRows()).insertByIndex(row - 1, 1),
        remove: async () => (await book.allRows()).removeByIndex(row - 1, 1),
        undo: () => book.dispatch(".uno:Undo"),
        redo: () => book.dispatch(".uno:Redo"),
        save: () => book.save(),
        recalculate: () => book.recalculate(),
        kill: () => kill(random.below(2) ? calc.engines : calc.kernels),
      };
      const name = random.pick(Object.keys(actions));
      log.push(`${step}: ${name} ${row} ${other}`);
      for (const pid of [...calc.engines, ...calc.kernels]) seen.add(pid);
      await actions[name]();
      // Not after every step, so that some come while the last is still being worked on.
      if (random.below(3) > 0 && step < STEPS - 1) continue;
      const formulas = await (await book.range("A1:B200")).as("sheet.XCellRangeFormula").getFormulaArray();
      const cells = formulas.flatMap(([formula, data], i) => {
        const cell = known.get(/"(.*)"/s.exec(formula)?.[1]);
        return cell ? { i, ...cell, ...("data" in cell && { data: Number(data) }) } : [];
      });
      const size = (await book.value("Out.A1")) as number;
      const expected = [[], Array.from({ length: 7 }, (_, i) => (i < size ? i : "")), size * 2];
      const shown = async () => {
        const values = await book.values("A1:A200");
        const results = cells.map(({ i }) => (/^#[^N]|^#NAME/.test(values[i]) ? "error" : values[i]));
        const right = await oracle.run(cells, results);
        return [
          cells.flatMap(({ code }, at) => (results[at] === right[at] ? [] : [[code, results[at], right[at]]])),
          await book.values("Out.B1:B7"),
          await book.value("Out.D1"),
        ];
      };
      const message = log.slice(-30).join(", ");
      // A cell whose kernel was killed under it keeps that error until it runs again, and so do the cells that use it.
      if (log.slice(-6).some((each) => each.includes("kill"))) {
        const isKillError = (value) => value === "error" || value === "#VALUE!";
        const unexcused = async () => {
          const [cells, table, doubled] = (await shown()) as any;
          const orRight = (value, right) => (isKillError(value) ? right : value);
          return [
            cells.filter(([, value]) => !isKillError(value)),
            isKillError(table[0]) ? expected[1] : table,
            orRight(doubled, expected[2]),
          ];
        };
        await expect.poll(unexcused, { message }).toEqual(expected);
        if (JSON.stringify(await shown()) !== JSON.stringify(expected)) await book.recalculate();
      }
      await expect.poll(shown, { message }).toEqual(expected);
    }
  } finally {
    await calc.stop();
  }
  await expect.poll(() => [...seen].filter(isRunning)).toEqual([]);
});
