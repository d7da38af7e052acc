/** URP against two implementations that are not ours. */
import { execFile } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { findOffice } from "../../../src/cli/find-office.ts";
import { Bridge } from "../../../src/uno/bridge.ts";
import { create } from "../../../src/uno/helpers.ts";
import { implement } from "../../../src/uno/local.ts";
import { UnoException } from "../../../src/urp/connection.ts";
import { listenOnce, pipePath } from "../../../src/urp/pipe.ts";
import { useCalc } from "../../support/calc.ts";
import { comparable, typedValue } from "../../support/uno-values.ts";

describe("LibreOffice", () => {
  const calc = useCalc();

  test("gives back every type of value", async () => {
    const converter = await create(calc.office.context, "script.Converter", "script.XTypeConverter");
    await fc.assert(
      fc.asyncProperty(typedValue(), async ({ sent, received }) => {
        expect(comparable(await converter.convertTo(sent, { name: "any" }))).toEqual(received);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  test("throws its exceptions", async () => {
    const sheets = await (await calc.blank()).sheets();
    await expect(sheets.getByName("none")).rejects.toMatchObject({
      type: "com.sun.star.container.NoSuchElementException",
    });
  });

  test("calls back while it holds its lock, is called from there, and releases our objects", async () => {
    const book = await calc.blank();
    const before = calc.office.bridge.counts.exported;
    const seen: unknown[] = [];
    const listener = implement(["util.XModifyListener"], {
      modified: async () => void seen.push(await book.value("A1")),
    });
    const broadcaster = (await book.range("A1")).as("util.XModifyBroadcaster");
    await broadcaster.addModifyListener(listener);
    expect(calc.office.bridge.counts.exported).toBe(before + 1);
    await book.set("A1", 5);
    expect(seen).toEqual([5]);
    await broadcaster.removeModifyListener(listener);
    await expect.poll(() => calc.office.bridge.counts.exported).toBe(before);
  });
});

test("the engine's socket is for its user alone", async () => {
  const { cancel } = await listenOnce(`test${process.pid}`);
  expect(statSync(pipePath(`test${process.pid}`)).mode & 0o077).toBe(0);
  cancel();
});

test.skipIf(process.env.CALCPY_TEST_NO_JAVA)(
  "the Java UNO runtime calls us, and is called from inside its call",
  async () => {
    const received = {};
    const target = implement(["script.XInvocation"], {
      hasMethod: (name) => name === "yes",
      getValue(name) {
        if (name === "throw")
          throw new UnoException("com.sun.star.beans.UnknownPropertyException", { Message: "from Node" });
        return `${name}!`;
      },
      async setValue(name, value: any) {
        if (name === "struct") received[name] = value;
        else {
          const manager = await value.as("uno.XComponentContext").getServiceManager();
          const connector = await manager.createInstanceWithContext("com.sun.star.connection.Connector", value);
          received[name] = await manager.getAvailableServiceNames();
          received.failure = await connector
            .as("connection.XConnector")
            .connect("nonsense")
            .catch((error) => error.type);
        }
      },
    });
    // Java reaches a UNO pipe only through a native library, so this one test listens on the loopback.
    const server = createServer((socket) => new Bridge(socket, { test: target })).listen(0, "127.0.0.1");
    await once(server, "listening");
    const jar = join(findOffice().program, "classes", "libreoffice.jar");
    const peer = promisify(execFile)(process.execPath, [
      "test/support/java-peer.cjs",
      String((server.address() as any).port),
      jar,
    ]);
    const { stdout } = await peer.finally(() => server.close());
    expect(JSON.parse(stdout)).toEqual({
      text: "Grüße €!",
      flag: true,
      exception: expect.stringMatching(/UnknownPropertyException: from Node/),
    });
    expect(received).toEqual({
      struct: { X: 3, Y: -4 },
      context: expect.arrayContaining(["com.sun.star.bridge.BridgeFactory"]),
      failure: "com.sun.star.connection.ConnectionSetupException",
    });
  },
);
