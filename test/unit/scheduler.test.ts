/** The scheduler by itself. A toy spreadsheet takes its steps, and the tests assert which steps those were. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ScanThrottle } from "../../src/recalc/changes/scan-throttle.ts";
import { Scheduler, type Step } from "../../src/recalc/settling/scheduler.ts";
import { SITE_STATES, transition } from "../../src/recalc/settling/site-states.ts";

/** A cell as Calc has it: it is called only if it is due, and notified only if it listens. */
class Cell {
  wanted = 0;
  shown: number | "#N/A" | undefined;
  due = true;
  listens = false;
  slow = false;
  passedOver = false;

  constructor(readonly name: string) {}
}

class Toy {
  scheduler = new Scheduler<Cell, string>();
  cells: Cell[] = [];
  automatic = true;
  mayRecord = true;
  reentered: string[] = [];

  add(name: string) {
    const cell = new Cell(name);
    this.cells.push(cell);
    this.scheduler.add(cell);
    return cell;
  }

  change(cell: Cell) {
    cell.wanted++;
    this.scheduler.send(cell, "invalidated");
  }

  /** The steps that had something to do. */
  settle(): Step[] {
    const { scheduler } = this;
    const taken: Step[] = [];
    this.reentered = [];
    scheduler.begin(this.automatic);
    const run = () => {
      for (let step = scheduler.next(); step; step = scheduler.next()) {
        if (taken.length > 1000) throw new Error(`No rest: ${taken.slice(-10)}`);
        if (scheduler.mayBePostponed(step) && !this.mayRecord) scheduler.postpone(step);
        else {
          const changed = this.#take(step);
          if (changed) taken.push(step);
          scheduler.done(step, changed);
        }
      }
    };
    run();
    scheduler.calculationDone(this.cells.some((cell) => cell.slow));
    run();
    scheduler.end();
    return taken;
  }

  #take(step: Step): boolean {
    const { scheduler } = this;
    if (step === "notify") {
      for (const cell of scheduler.toNotify()) {
        scheduler.send(cell, "notified");
        cell.due ||= cell.listens;
      }
    } else if (step === "reenter") {
      this.reentered.push(...scheduler.takeStaleGroups(() => 3));
      for (const cell of scheduler.toReenter()) {
        scheduler.send(cell, "reentered");
        this.reentered.push(cell.name);
        Object.assign(cell, { due: true, listens: false });
      }
    } else if (step === "calculate") {
      const expected = scheduler.toBeCalled().map((cell) => [cell, scheduler.stateOf(cell)] as const);
      const calculated = scheduler.mode === "held" ? expected.map(([cell]) => cell) : this.cells;
      const due = calculated.filter((cell) => cell.due);
      for (const cell of due) this.#call(cell);
      for (const [cell, state] of expected) if (scheduler.stateOf(cell) === state) scheduler.send(cell, "missed");
      return due.length + expected.length > 0;
    } else if (step === "run") {
      const finished = scheduler.sitesIn("waiting").filter((cell) => !cell.slow);
      for (const cell of finished) scheduler.send(cell, "offered");
      return finished.length > 0;
    } else return step === "mark" || step === "present";
    return true;
  }

  #call(cell: Cell) {
    const { scheduler } = this;
    cell.due = false;
    if (cell.passedOver) return;
    const subscribes = scheduler.stateOf(cell) === "reentered";
    const waits = subscribes || cell.slow;
    cell.shown = waits ? "#N/A" : cell.wanted;
    cell.listens ||= waits;
    scheduler.send(cell, waits ? "deferred" : "answered");
    if (subscribes) scheduler.send(cell, "offered");
  }
}

/** One cell that is current, and listens. */
function listening() {
  const toy = new Toy();
  const cell = toy.add("A1");
  toy.settle();
  toy.change(cell);
  toy.settle();
  return { toy, cell, scheduler: toy.scheduler };
}

describe("with AutoCalculate on", () => {
  test("a new cell is calculated, and then nothing is left to do", () => {
    const toy = new Toy();
    const cell = toy.add("A1");
    expect([toy.settle(), toy.scheduler.stateOf(cell), toy.settle()]).toEqual([["calculate"], "current", []]);
  });

  test("an outdated cell is entered again the first time, and only notified from then on", () => {
    const toy = new Toy();
    const cell = toy.add("A1");
    toy.settle();
    toy.change(cell);
    expect(toy.settle()).toEqual(["reenter", "calculate", "notify", "calculate"]);
    toy.change(cell);
    expect([toy.settle(), cell.shown]).toEqual([["notify", "calculate"], 2]);
  });

  test("a cell that no longer listens, as after an undo, is found out", () => {
    const { toy, cell } = listening();
    cell.listens = false;
    toy.change(cell);
    expect([toy.settle().slice(0, 3), cell.shown]).toEqual([["notify", "calculate", "reenter"], 2]);
  });

  test("a call is taken as passed over only after the formula was entered again", () => {
    const { toy, cell, scheduler } = listening();
    cell.passedOver = true;
    scheduler.send(cell, "doubted");
    expect([toy.settle(), scheduler.stateOf(cell)]).toEqual([
      ["notify", "calculate", "reenter", "calculate"],
      "skipped",
    ]);
    expect(toy.settle()).toEqual([]);
  });

  test("a slow cell waits, and is fetched when it is done", () => {
    const { toy, cell, scheduler } = listening();
    cell.slow = true;
    toy.change(cell);
    toy.settle();
    expect([cell.shown, scheduler.stateOf(cell), toy.settle()]).toEqual(["#N/A", "waiting", []]);
    cell.slow = false;
    expect([toy.settle(), cell.shown]).toEqual([["run", "notify", "calculate"], 2]);
  });

  test("steps that add to the user's undo step wait, and no twin is entered again before it has its mark", () => {
    const toy = new Toy();
    const cell = toy.add("A1");
    toy.settle();
    toy.change(cell);
    toy.scheduler.require("present", "mark");
    toy.mayRecord = false;
    expect(toy.settle()).toEqual([]);
    toy.mayRecord = true;
    expect(toy.settle().filter((step) => step !== "calculate")).toEqual(["mark", "reenter", "notify", "present"]);
  });

  test("reads are not compared while a cell shows a passing #N/A", () => {
    const { scheduler, cell } = listening();
    scheduler.begin(true);
    expect(scheduler.next()).toBe("scan");
    scheduler.send(cell, "offered");
    scheduler.require("recheck");
    expect(scheduler.next()).toBe("notify");
    scheduler.send(cell, "answered");
    expect(scheduler.next()).toBe("recheck");
  });

  test.each([
    [0, ["column"]],
    [2, ["column"]],
    [3, []],
    [4, ["column"]],
  ])("a stale column of 3 cells that has had %i calls enters %j again", (calls, reentered) => {
    const toy = new Toy();
    toy.scheduler.groupCalled("column", 3);
    toy.scheduler.groupInvalidated("column");
    toy.scheduler.groupCalled("column", calls);
    toy.settle();
    expect(toy.reentered).toEqual(reentered);
  });
});

describe("with AutoCalculate off", () => {
  function held() {
    const all = listening();
    all.toy.automatic = false;
    all.toy.settle();
    return all;
  }

  test("what was due when it was switched off is still done", () => {
    const { toy, cell, scheduler } = listening();
    toy.change(cell);
    toy.automatic = false;
    toy.settle();
    expect([cell.shown, scheduler.mode]).toEqual([2, "held"]);
  });

  test("a change waits for F9", () => {
    const { toy, cell, scheduler } = held();
    toy.change(cell);
    scheduler.groupInvalidated("column");
    expect([toy.settle(), cell.shown]).toEqual([[], 1]);
    scheduler.calculationRequested();
    toy.settle();
    expect([cell.shown, toy.reentered, scheduler.mode]).toEqual([2, ["column"], "held"]);
  });

  test("or for AutoCalculate", () => {
    const { toy, cell } = held();
    toy.change(cell);
    toy.settle();
    toy.automatic = true;
    toy.settle();
    expect(cell.shown).toBe(2);
  });

  test("F9 lasts until its slow cells are done", () => {
    const { toy, cell, scheduler } = held();
    cell.slow = true;
    toy.change(cell);
    scheduler.calculationRequested();
    toy.settle();
    expect(scheduler.mode).toBe("requested");
    cell.slow = false;
    toy.settle();
    expect([cell.shown, scheduler.mode]).toEqual([2, "held"]);
  });
});

test("whatever happens to the cells, settling ends with each right, waiting or passed over", () => {
  const EVENTS = ["change", "doubt", "deafen", "dirty", "slow", "pass over", "add", "switch", "F9", "settle"] as const;
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.constantFrom(...EVENTS), fc.nat()), { maxLength: 60 }), (events) => {
      const toy = new Toy();
      const { scheduler, cells } = toy;
      toy.add("first");
      for (const [event, index] of events) {
        const cell = cells[index % cells.length];
        if (event === "change") toy.change(cell);
        else if (event === "doubt") scheduler.send(cell, "doubted");
        else if (event === "deafen") cell.listens = false;
        else if (event === "dirty") cell.due = true;
        else if (event === "slow") cell.slow = !cell.slow;
        else if (event === "add") toy.add(`cell ${cells.length}`).due = index % 2 === 0;
        else if (event === "switch") toy.automatic = !toy.automatic;
        else if (event === "F9") scheduler.calculationRequested();
        else if (event === "pass over") Object.assign(cell, { passedOver: !cell.passedOver, due: true });
        else toy.settle();
      }
      scheduler.calculationRequested();
      toy.settle();
      for (const cell of cells.filter((each) => !each.passedOver)) {
        const state = scheduler.stateOf(cell);
        expect([state, cell.shown]).toEqual(
          cell.slow && state === "waiting" ? ["waiting", "#N/A"] : ["current", cell.wanted],
        );
      }
      expect(toy.settle()).toEqual([]);
    }),
    { seed: 13, numRuns: 2000 },
  );
});

test("only a call makes a site current, from any state", () => {
  const others = [
    "deferred",
    "invalidated",
    "doubted",
    "offered",
    "notified",
    "rewritten",
    "reentered",
    "missed",
    "passedOver",
  ] as const;
  for (const state of SITE_STATES) {
    expect(transition(state, "answered")).toBe("current");
    for (const event of state === "current" ? [] : others) expect(transition(state, event)).not.toBe("current");
  }
});

describe("scanning everything", () => {
  function burst(throttle: ScanThrottle, scans: number, found: boolean) {
    let now = 10_000;
    for (let i = 0; i < scans; i++, now += 101) {
      throttle.edited(now);
      throttle.scanned(now, now + 100, found);
    }
    return now;
  }

  test("is put off after a second of scans that found nothing, but only until the edits pause", () => {
    const [few, many] = [new ScanThrottle(), new ScanThrottle()];
    expect(few.delay(burst(few, 5, false))).toBe(0);
    const now = burst(many, 12, false);
    expect(many.delay(now)).toBeGreaterThan(0);
    expect(many.delay(now + 500)).toBe(0);
  });

  test("is never put off while it finds changes", () => {
    const throttle = new ScanThrottle();
    expect(throttle.delay(burst(throttle, 100, true))).toBe(0);
  });
});
