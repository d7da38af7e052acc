/** `calc.stream` and `calc.every`, fed by a server on this machine. */
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { afterEach, describe, expect, test } from "vitest";
import { get } from "../../../src/uno/helpers.ts";
import { application, shapeNames, TRUSTING, undoTitles } from "../../support/applications.ts";
import { py, useCalc } from "../../support/calc.ts";
import { parts } from "../../support/files.ts";
import { click } from "../../support/ui.ts";

const closers: (() => void)[] = [];
afterEach(() => {
  for (const close of closers.splice(0)) close();
});

/** Sends numbers as lines. Whoever connects gets the latest at once. */
async function feed(first?: number) {
  const sockets = new Set<Socket>();
  let [latest, connections] = [first, 0];
  const server = createServer((socket) => {
    connections++;
    sockets.add(socket.on("close", () => sockets.delete(socket)).on("error", () => {}));
    socket.resume();
    if (latest !== undefined) socket.write(`${latest}\n`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  closers.push(() => server.close());
  const address = `"127.0.0.1", ${(server.address() as any).port}`;
  return {
    send(value) {
      latest = value;
      for (const socket of sockets) socket.write(`${value}\n`);
    },
    open: () => sockets.size,
    connections: () => connections,
    code: `import asyncio, socket
def prices(factor=1):
    with socket.create_connection((${address})) as connection:
        for line in connection.makefile():
            yield float(line) * factor
async def async_prices():
    reader, writer = await asyncio.open_connection(${address})
    try:
        async for line in reader:
            yield float(line)
    finally:
        writer.close()
@calc.func
def ticker(factor: float):
    return calc.stream(prices(factor))
`,
  };
}

describe("with a window", () => {
  const calc = useCalc({ ...TRUSTING, visible: true });

  test.each(["prices()", "async_prices()"])("formulas, variables and tables follow %s", async (source) => {
    const [server, runs] = [await feed(), calc.tracer()];
    const first = await application(calc, server.code, {
      A1: py(`${runs.mark("opening")}; seen = []; price = calc.stream(${source}); seen.append(price); price + 0.5`),
      A2: "=A1*2",
      A3: py("price * 10"),
      A4: py("6 * 7"),
      C1: py("[[price, i] for i in range(len(seen) + 1)]"),
    });
    const book = await first.reopen();
    await expect.poll(() => book.values("A1:A4")).toEqual(["#N/A", "#N/A", "#N/A", 42]);
    await expect.poll(server.open).toBe(1);
    const connections = server.connections();
    runs.take();
    for (const price of [1, 2, 3]) {
      server.send(price);
      await expect.poll(() => book.values("A1:A3")).toEqual([price + 0.5, 2 * price + 1, 10 * price]);
      await expect.poll(() => book.values(`C${price + 1}:D${price + 1}`)).toEqual([price, price]);
    }
    expect([runs.take(), server.connections()]).toEqual([[], connections]);
    expect([await undoTitles(book), await book.isModified()]).toEqual([[], false]);
    server.send("no number");
    await expect.poll(() => book.error("A1")).toContain("ValueError");
    await expect.poll(server.open).toBe(0);
  });

  test("a first value that is there at once is given once", async () => {
    const server = await feed();
    const source = "__import__('itertools').chain([7], prices())";
    const book = await application(calc, server.code, {
      A1: py(`seen = []; seen.append(calc.stream(${source})); repr(seen)`),
    });
    await expect.poll(() => book.value("A1")).toBe("[7]");
    server.send(8);
    await expect.poll(() => book.value("A1")).toBe("[7, 8.0]");
  });

  test("a second stream from the same object starts once the first has its late first value", async () => {
    const server = await feed();
    const book = await application(calc, server.code, {
      A1: py("opened = []; 0"),
      A2: py("a = calc.stream(list.append(opened, 1) or prices())"),
      A3: py("b = calc.stream(prices(len(opened) * 10))"),
    });
    await expect.poll(server.open).toBe(1);
    server.send(8);
    await expect.poll(() => book.values("A2:A3")).toEqual([8, 80]);
  });

  test("editing, a new input, deleting, Stop and closing all close the source", async () => {
    const server = await feed(1);
    const book = await application(calc, server.code, { B1: 2, A1: py("calc.stream(prices(xl('B1')))") });
    const follows = async (address, factor) => {
      for (const price of [5, 1]) {
        server.send(price);
        await expect.poll(() => book.value(address)).toBe(price * factor);
      }
      await expect.poll(server.open).toBe(1);
    };
    await follows("A1", 2);
    await book.set("B1", 3);
    await follows("A1", 3);
    await book.set("A1", py("calc.stream(prices(4))"));
    await follows("A1", 4);
    await book.clear("A1");
    await expect.poll(server.open).toBe(0);
    await book.set("A2", "=TICKER(7)");
    await follows("A2", 7);
    await book.dispatch("org.calcpy:stop");
    await expect.poll(server.open).toBe(0);
    expect(await book.value("A2")).toBe(7);
    await book.dispatch("org.calcpy:restart");
    await follows("A2", 7);
    await book.close();
    await expect.poll(server.open).toBe(0);
  });

  test("each cell of a filled column has its own stream, which pausing holds and typing outlasts", async () => {
    const server = await feed(1);
    const book = await application(calc, server.code, { A1: "=ROW()", B1: py("calc.stream(prices(data))", "A1") });
    await book.fillDown("A1:B3");
    await expect.poll(() => book.values("B1:B3")).toEqual([1, 2, 3]);
    await book.focus("D1");
    for (const [price, key] of [..."1234"].entries()) {
      calc.screen.type(key);
      server.send(price + 2);
      await expect.poll(() => book.values("B1:B3")).toEqual([1, 2, 3].map((factor) => factor * (price + 2)));
    }
    calc.screen.keys("Return");
    await expect.poll(() => book.value("D1")).toBe(1234);
    await book.dispatch("org.calcpy:pause-live");
    for (const price of [8, 9]) server.send(price);
    await book.set("F1", py("__import__('time').sleep(0.5) or 'later'"));
    await expect.poll(() => book.values("F1", "B1")).toEqual(["later", 5]);
    calc.screen.shoot("live-paused");
    await click(calc, "Resume");
    await expect.poll(() => book.values("B1:B3")).toEqual([9, 18, 27]);
  });

  test("a plot that appears and changes on another sheet leaves typing alone", async () => {
    const server = await feed(1);
    const book = await application(calc, server.code, { A1: py("n = calc.stream(prices(1)); n") });
    await book.addSheet("Plots");
    await book.set("Plots.E5", py("plt.figure(figsize=(n, 2)) if n > 1 else 0"));
    await expect.poll(() => book.value("A1")).toBe(1);
    await book.focus("D1");
    const plot = () => shapeNames(book, "Plots");
    for (const [price, key] of [..."123"].entries()) {
      const before = await plot();
      calc.screen.type(key);
      server.send(price + 2);
      await expect.poll(plot).not.toEqual(before);
    }
    calc.screen.type("4\n");
    await expect.poll(() => book.values("Sheet1.D1", "Plots.D1")).toEqual([1234, ""]);
    const anchor = async () => get<any>((await book.pictures("Plots"))[0], "Anchor");
    await expect.poll(async () => Boolean(await (await anchor()).query("table.XCell"))).toBe(true);
    expect(await book.selection()).toBe("Sheet1.D2");
    expect(parts(await book.saveCopy("live-plot.ods"))["content.xml"]).toMatch(/Figure<\/text:p><draw:frame /);
  });

  test("a table that has grown since a row was inserted in it stays whole through Undo and Redo", async () => {
    const server = await feed(4);
    const book = await application(calc, server.code, { A1: py("list(range(int(calc.stream(prices()))))") });
    const isWhole = async (rows) => {
      const values = Array.from({ length: 12 }, (_, row) => (row < rows ? row : ""));
      await expect
        .poll(async () => [await book.spill("A1"), await book.values("A1:A12")])
        .toEqual([`A1:A${rows}`, values]);
    };
    await isWhole(4);
    await book.goTo("A3");
    await book.dispatch(".uno:InsertRowsBefore");
    server.send(7);
    await isWhole(7);
    for (const action of ["undo", "redo", "undo", "redo"]) {
      await calc.onMainThread(() => book[action]());
      await isWhole(7);
    }
    server.send(2);
    await isWhole(2);
  });

  test("two streams from one object that cannot be put back leave each other alone", async () => {
    const server = await feed(1);
    const book = await application(calc, `${server.code}\ntickets = (i for i in range(1, 99))`, {
      A1: py("calc.stream(prices(next(tickets)))"),
      A2: py("calc.stream(prices(next(tickets)))"),
    });
    await expect.poll(() => book.values("A1:A2")).toEqual([1, 2]);
    const connections = server.connections();
    for (const price of [2, 3, 4]) {
      server.send(price);
      await expect.poll(() => book.values("A1:A2")).toEqual([price, 2 * price]);
    }
    expect(server.connections()).toBe(connections);
  });

  test("a timer reruns its cell and those that use it, more often than a cycle could", async () => {
    const runs = calc.tracer();
    const code = `calc.every(0.01); ${runs.mark("run")}; n = int(__import__('os').path.getsize('${runs.file}') / 4)`;
    const book = await calc.blank({ A1: py(code), A2: py("-n"), A3: "=A1+A2" });
    await expect.poll(() => book.value("A1")).toBeGreaterThan(45);
    await book.dispatch("org.calcpy:stop");
    await expect.poll(() => book.value("A3")).toBe(0);
  });
});

describe("with no window", () => {
  const calc = useCalc(TRUSTING);

  test("a stream gives its first value, and is closed", async () => {
    const server = await feed(6);
    const book = await application(calc, server.code, {
      A1: py("calc.stream(prices()) * 7"),
      A2: py("calc.stream(async_prices())"),
      A3: py("calc.every(1); calc.stream(iter([4, 5]))"),
      A4: py("calc.stream(prices)"),
    });
    expect(await book.values("A1:A4")).toEqual([42, 6, 4, "#VALUE!"]);
    expect(await book.error("A4")).toContain("takes an iterator, not a function. Call it");
    await expect.poll(server.open).toBe(0);
  });
});
