/** Streams that share an object, in a real kernel. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { ENDLESS } from "../../src/notebook/runner.ts";
import { BareNotebook } from "../support/bare-notebook.ts";

/** A source's first value comes too late for the run that opens it. It counts to 8, and stays there. */
const FEED = `import os, time
class Feed:
    def __init__(self): self.opened = 0
    def values(self, factor):
        self.opened += 1
        return self.count(factor)
    def count(self, factor):
        for n in range(1, 10**6):
            time.sleep(0.03 if n == 1 else 0.005)
            self.sent = n
            yield min(n, 8) * factor
    def __iter__(self): return self.values(1)
class Connected(Feed):
    def __init__(self): self.opened, self.line = 0, open(os.devnull)
def alone(factor): yield from Feed().count(factor)`;
const [FIRST, SECOND] = ["a = calc.stream(feed.values(1))", "b = calc.stream(feed.values(10))"];

describe.each([
  ["from the top", (cells) => cells[0]],
  ["from the bottom", (cells) => cells.at(-1)],
])("with cells called %s, both streams arrive", (_, pick) => {
  test.each([
    [[`feed = Feed()\n${FIRST}\n${SECOND}`]],
    [["feed = Feed(); 0", `${FIRST}\n${SECOND}`]],
    [[`feed = Feed()\n${FIRST}`, SECOND]],
    [["feed = Feed(); 0", FIRST, SECOND]],
    [["feed = Connected(); 0", FIRST, SECOND]],
    [["feed = Connected(); 0", `${FIRST}; feed.opened`, `${SECOND}; feed.opened`]],
    [["feed = Connected(); 0", `${FIRST}\n${SECOND}`]],
    [["feed = Feed(); 0", "a = calc.stream(feed)", "b = calc.stream(feed) * 10"]],
    [["g, h = map(Feed().values, (1, 10)); 0", "a = calc.stream(g)", "b = calc.stream(h)"]],
    [["g, h = map(Connected().values, (1, 10)); 0", "a = calc.stream(g)", "b = calc.stream(h)"]],
    [["g, h = alone(1), alone(10); 0", "a = calc.stream(g)", "b = calc.stream(h)"]],
    [["g, h = map(Feed().values, (1, 10))\na = calc.stream(g)", "b = calc.stream(h)"]],
  ])("%j", async (cells) => {
    const book = Object.assign(new BareNotebook(), { folder: mkdtempSync(join(tmpdir(), "calcpy-streams-")) });
    onTestFinished(() => {
      book.close();
      rmSync(book.folder, { recursive: true });
    });
    writeFileSync(join(book.folder, "feeds.py"), FEED);
    const due = new Set<number>();
    Object.assign((book.notebook as any).sheet, { follow: async () => true, streamUpdated: (id) => due.add(id) });
    await book.splice(0, 0, "from feeds import Connected, Feed, alone", ...cells, "a + b");
    async function turn() {
      for (const cell of book.cells)
        if (due.delete(cell.id) && cell.state === "fresh") await book.notebook.resume(cell, ENDLESS);
      const result = (await book.results(pick)).at(-1);
      return result === "error" ? book.cells.map(({ outcome }) => outcome?.failure?.message).join("|") : result;
    }
    await expect.poll(turn, { interval: 20 }).toBe(88);
  });
});
