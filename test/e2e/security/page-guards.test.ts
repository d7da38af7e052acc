/** Every request here goes to the page's server, or to a listener that the test has started. */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { createServer, request } from "node:http";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { entryAt, shown, textOf, typeIn, useNotebook } from "../../support/browser.ts";
import { py, pyObject } from "../../support/calc.ts";
import { fods } from "../../support/files.ts";

const { calc, launch, open } = useNotebook();

function ports() {
  const listening = execFileSync("ss", ["--listening", "--processes", "--tcp", "--numeric"], { encoding: "utf8" });
  const own = listening.split("\n").filter((line) => line.includes(`pid=${calc.engines[0]},`));
  return own.map((line) => line.split(/\s+/)[3]);
}

async function serverOf(book) {
  const file = fileURLToPath(await launch(book));
  const address = new URL(/url=([^"]+)/.exec(readFileSync(file, "utf8"))?.[1] as string);
  const own = { Host: address.host, Origin: address.origin, Authorization: `Bearer ${address.hash.slice(1)}` };
  const send = async (path, changes = {}, body?) => {
    const headers = JSON.parse(JSON.stringify({ ...own, ...changes }));
    const method = body ? "POST" : "GET";
    const sent = request({ host: "127.0.0.1", port: address.port, path, method, headers }).end(
      body && JSON.stringify(body),
    );
    const [response] = await once(sent, "response");
    return {
      status: response.statusCode,
      headers: response.headers,
      text: Buffer.concat(await response.toArray()).toString(),
    };
  };
  const ask = async (name, body) => JSON.parse((await send(`${address.pathname}api/${name}`, {}, body)).text);
  return { file, address, send, ask };
}

test("a port is open on 127.0.0.1 alone, from the command until the workbook closes", async () => {
  const book = await calc.blank({ A1: py("1") });
  expect([await book.value("A1"), ports()]).toEqual([1, []]);
  const { file, address } = await serverOf(book);
  expect(ports()).toEqual([`127.0.0.1:${address.port}`]);
  expect([statSync(file).mode & 0o077, statSync(dirname(file)).mode & 0o077]).toEqual([0, 0]);
  const commandLines = calc.processes(/./).map((pid) => readFileSync(`/proc/${pid}/cmdline`, "utf8"));
  for (const secret of [address.pathname.slice(1, -1), address.hash.slice(1)]) {
    expect(secret.length).toBeGreaterThanOrEqual(32);
    expect([file, ...commandLines].join()).not.toContain(secret);
  }
  await book.close();
  await expect.poll(() => [ports(), existsSync(file)]).toEqual([[], false]);
});

test("a request with a wrong token, key, host or origin does nothing", async () => {
  const book = await calc.blank();
  const [{ address, send }, other] = [await serverOf(book), await serverOf(await calc.blank())];
  const [base, run] = [address.pathname, { label: "A1", base: "", text: "6 * 7", asObject: false }];
  const refused = [
    await send("/"),
    await send("/page.js"),
    await send(other.address.pathname),
    await send(base, { Host: `calc.example:${address.port}` }),
    await send(base, { Origin: "http://calc.example" }),
    await send("/api/run", {}, run),
    await send(`${other.address.pathname}api/run`, {}, run),
  ];
  for (const changes of [
    { Authorization: undefined },
    { Authorization: `Bearer ${other.address.hash.slice(1)}` },
    { Host: `calc.example:${address.port}` },
    { Origin: undefined },
    { Origin: "null" },
    { Origin: other.address.origin },
  ])
    refused.push(await send(`${base}api/run`, changes, run));
  expect(refused.map(({ status }) => status)).toEqual(refused.map(() => 403));
  const missing = [await send(`${base}../bundle.cjs`), await send(`${base}api/constructor`, {}, {})];
  expect([missing.map(({ status }) => status), await book.value("A1")]).toEqual([[404, 404], ""]);
  await send(`${base}api/run`, {}, run);
  expect(await book.value("A1")).toBe(42);
  expect((await send(base)).headers["content-security-policy"]).toMatch(
    /^default-src 'none';(?!.*unsafe).*frame-ancestors 'none'/,
  );
});

test("text stays text, and an HTML output reaches neither the page nor the network", async () => {
  const asked: string[] = [];
  const listener = createServer(({ url }, response) => {
    asked.push(url as string);
    response.end();
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  const outside = `http://127.0.0.1:${(listener.address() as any).port}`;
  const markup = `<img src=${outside}/image><link rel=stylesheet href=${outside}/style><script>document.title=1;fetch('${outside}/fetch').catch(()=>0)</script><i>shown</i>`;
  const book = await calc.blank({ B1: markup });
  await book.fill({
    A1: py("print(data); text = data; text", "B1"),
    A2: py("raise ValueError(text)"),
    A3: pyObject("table = pd.DataFrame({text: [text]}, index=[text]); table"),
    A4: pyObject("type('Page', (), {'_repr_html_': lambda self: text})()"),
    A5: pyObject("import plotly.graph_objects as go; type('F', (go.Figure,), {'to_html': lambda self, **_: text})()"),
  });
  const page = await open(book, { viewport: { width: 1200, height: 2000 } });
  for (const address of ["A1", "A2", "A3"])
    await expect.poll(() => entryAt(page, address).locator(".output").innerText()).toContain("<img src=");
  for (const address of ["A4", "A5"]) await entryAt(page, address).frameLocator("iframe").getByText("shown").waitFor();
  const [plain, scripted] = await Promise.all(
    ["A4", "A5"].map(async (each) => (await entryAt(page, each).locator("iframe").elementHandle())?.contentFrame()),
  );
  await scripted?.waitForLoadState();
  expect([await plain?.title(), await scripted?.title(), await page.locator("img[src], i").count()]).toEqual([
    "",
    "1",
    0,
  ]);
  await expect(scripted?.evaluate("parent.sessionStorage.length")).rejects.toThrow(/SecurityError|Blocked/);
  const blocked = page.waitForEvent("console", (message) => message.text().includes("frame-src"));
  await scripted?.evaluate(`void (location = "${outside}/away")`);
  await blocked;
  // The listener does hear a browser that is let through.
  await page.goto(`${outside}/control`);
  listener.close();
  expect(asked.filter((url) => !url.includes("favicon"))).toEqual(["/control"]);
});

test("an untrusted workbook is read-only and runs nothing, until it is trusted", async () => {
  const marker = calc.path("ran");
  const code = `open('${marker}', 'w').close(); 1`;
  const book = await calc.open(
    fods(calc.path("stranger.fods"), [
      [py(code)],
      [pyObject("type('Page', (), {'_repr_html_': lambda self: '<b>x</b>'})()")],
    ]),
  );
  const page = await open(book);
  const cell = entryAt(page, "A1");
  await typeIn(cell, "0");
  await page.keyboard.press("Control+Enter");
  expect([await textOf(cell), await page.getByRole("alert").innerText()]).toEqual([
    code,
    expect.stringContaining("not trusted"),
  ]);
  const { ask } = await serverOf(book);
  const entry = (await ask("snapshot", { since: 0 })).result.order.at(-2);
  const answers = [
    await ask("run", { entry, base: code, text: code }),
    await ask("run", { label: "B1", base: "", text: code }),
    await ask("run", { entry: "startup.py", base: "", text: code }),
    await ask("remove", { entry, base: code }),
    await ask("showAs", { entry, asObject: true }),
    await ask("restart", {}),
    await ask("complete", { entry, label: "", before: "pd.", after: "" }),
  ];
  expect(answers).toEqual(answers.map(() => ({ problem: expect.stringContaining("trust") })));
  expect([existsSync(marker), await book.formula("A1"), await book.formula("B1")]).toEqual([false, py(code), ""]);

  await book.dispatch("org.calcpy:confine");
  await shown(page.getByRole("alert")).toContain("confined");
  await shown(entryAt(page, "A2").locator(".result")).toContain("HTML is not shown");
  expect([await ask("run", { label: "B1", base: "", text: code }), existsSync(marker)]).toEqual([answers[0], false]);

  await book.dispatch("org.calcpy:trust");
  await page.getByRole("alert").waitFor({ state: "hidden" });
  await typeIn(cell, "0");
  await page.keyboard.press("Control+Enter");
  await expect.poll(async () => [existsSync(marker), await book.value("A1")]).toEqual([true, 10]);
});

test("unsaved text of a workbook with a password stays off the disk", async () => {
  const book = await calc.blank();
  const { ask } = await serverOf(book);
  await ask("visit", {});
  await ask("keep", { key: "k", label: "A1", base: "", text: "secret = 1" });
  const folder = join(calc.env.CALCPY_HOME, "drafts");
  const isOnDisk = () =>
    readdirSync(folder).some((name) => readFileSync(join(folder, name), "utf8").includes("secret"));
  expect(isOnDisk()).toBe(true);
  await book.saveAs("locked.ods", { Password: "word" });
  await ask("visit", {});
  expect([(await ask("snapshot", { since: 0 })).result.drafts.length, isOnDisk()]).toEqual([1, false]);
  await book.close();
  expect(isOnDisk()).toBe(false);
});
