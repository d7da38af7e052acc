/** What counts as a write on the network, against servers of the test's own. */
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { type AddressInfo, createServer, type Server } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { useLibraryNotebook } from "../support/library-notebook.ts";

const { book, enter, last, changeData } = useLibraryNotebook("/usr/bin/python3");
const edit = (at: number) => book.splice(at, 1, `${book.cells[at].source.code} `);
const received: string[] = [];
beforeEach(() => void received.splice(0));

async function portOf(server: Server): Promise<number> {
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  afterAll(() => void server.close());
  return (server.address() as AddressInfo).port;
}

async function answer(request, response) {
  const body = (await request.toArray()).join("");
  if (request.method === "POST") received.push(body);
  response.end(String(received.length));
}

const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(book.folder, name));
const SELF_SIGNED =
  "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
execFileSync("openssl", [...SELF_SIGNED.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
const keepAliveTimeout = 0;
const httpPort = await portOf(Object.assign(createHttpServer(answer), { keepAliveTimeout }));
const httpsPort = await portOf(createHttpsServer({ key: readFileSync(key), cert: readFileSync(cert) }, answer));
const mailPort = await portOf(
  createServer((socket) => {
    let isInMail = false;
    socket.on("error", () => {}).write("220 ready\r\n");
    createInterface(socket).on("line", (line) => {
      if (isInMail && line !== ".") return void received.push(line);
      isInMail = line.toLowerCase() === "data";
      socket.write(isInMail ? "354 go on\r\n" : "250 ok\r\n");
    });
  }),
);

describe.each(
  [`http://127.0.0.1:${httpPort}/`, `https://127.0.0.1:${httpsPort}/`].map((url) => [url.split(":")[0], url]),
)("%s", (_name, url) => {
  const start = `import asyncio, httpx, requests, urllib3; url = '${url}'; trusted = '${cert}'
async def send(*args, **options):
  async with httpx.AsyncClient(verify=trusted, trust_env=False) as client: return await client.request(*args, **options)`;

  test.each([
    "client.get(url + 'a' * 9000, verify=trusted)",
    "client.get(url, verify=trusted, json=['a' * 5_000_000])",
    "httpx.request('GET', url, verify=trusted, trust_env=False, content='a' * 5_000_000)",
    "asyncio.run(send('GET', url, content='a' * 20_000_000))",
  ])("only reads: %s", async (get) => {
    await enter([start, `client = requests.Session(); client.trust_env = False; ${get}.text`]);
    expect([await last(), book.notebook.writes.isWriter(book.cells[1])]).toEqual(["0", false]);
  });

  test.each([
    [
      "requests.Session(); client.trust_env = False; client.verify = trusted",
      "client.get(url).text",
      "client.post(url, 'a').text",
    ],
    ["httpx.Client(verify=trusted, trust_env=False)", "client.get(url).text", "client.post(url, content='a').text"],
    [
      "urllib3.PoolManager(ca_certs=trusted)",
      "client.request('GET', url).status",
      "client.request('POST', url, body='a').status",
    ],
    ["0", "asyncio.run(send('GET', url)).text", "asyncio.run(send('POST', url, content='a')).text"],
  ])("editing a reader repeats no POST: %s", async (client, get, post) => {
    await enter([start, `client = ${client}`, get, post, get]);
    const result = await last();
    for (const at of [2, 4, 2]) {
      await edit(at);
      expect([await last(), received]).toEqual([result, ["a"]]);
    }
  });
});

test.each(["send()", "from concurrent.futures import ThreadPoolExecutor as T; T().submit(send).result()"])(
  "a mail is sent once: %s",
  async (call) => {
    const define = `import smtplib\ndef send(): smtplib.SMTP('127.0.0.1', ${mailPort}, 'test').sendmail('a@test', 'b@test', 'hello')`;
    await enter([define, `${call}; 0`]);
    await book.results();
    await book.splice(0, 1, `other = 1\n${define}`);
    expect([await last(), received]).toEqual([0, ["hello"]]);
  },
);

test.each([
  "import multiprocessing\nwith multiprocessing.Pool(1) as pool: n = pool.apply(abs, [-4])\nn",
  "from distributed import Client\nwith Client(n_workers=1, processes=False, protocol='tcp', host='127.0.0.1', dashboard_address=None) as client: n = client.submit(abs, -4).result()\nn",
])("workers are no outside world: %s", async (code) => {
  await enter([code]);
  expect([await last(), book.notebook.writes.isWriter(book.cells[0])]).toEqual([4, false]);
});

describe("a client that CalcPy does not know", () => {
  const CLIENT = `import socket
class Client:
    def __init__(self):
        self.count, self.page, self.prefix, self.socket = 0, 0, '', None
    def connect(self):
        self.socket = socket.create_connection(('127.0.0.1', ${httpPort}))
        self.lines = self.socket.makefile('rb')
        return self
    def ask(self, verb, text=''):
        self.count += 1
        body = self.prefix + text
        if not self.socket: self.connect()
        self.socket.sendall(f'{verb} / HTTP/1.1\\r\\nHost: test\\r\\nContent-Length: {len(body)}\\r\\n\\r\\n{body}'.encode())
        while self.lines.readline().strip(): pass
        return int(self.lines.read(1))
    def next_page(self):
        self.page += 1
        return self.ask('GET') + self.page
    def load(self, n):
        self.loaded = self.ask('GET') * 0 + n
`;
  const installed = join(book.folder, "site-packages");
  mkdirSync(installed);
  writeFileSync(join(installed, "unheard_of.py"), CLIENT);
  const IMPORT = `import sys; sys.path.append('${installed}'); from unheard_of import Client`;

  describe.each([
    ["from a library", IMPORT],
    ["from a cell", CLIENT],
  ])("%s", (_name, define) => {
    test.each(["Client()", "Client().connect()"])("editing a reader repeats no write: %s", async (make) => {
      await enter([
        define,
        `client = ${make}`,
        "client.ask('GET'), client.count",
        "client.ask('POST', 'a')",
        "client.ask('GET')",
      ]);
      expect(await last()).toBe(1);
      for (const at of [2, 4, 2]) {
        await edit(at);
        expect([await last(), received]).toEqual([1, ["a"]]);
      }
    });

    test("the number of a page follows the order", async () => {
      const cells = [define, "client = Client()", "client.next_page()", "client.next_page() * data"];
      expect((await changeData(cells)).slice(0, 2)).toEqual([4, 6]);
    });

    test("what a reader sets on it is still an input of the write", async () => {
      const read = "client.prefix = str(data); client.ask('GET')";
      await changeData([define, "client = Client()", read, "client.ask('POST', 'a')"]);
      expect(received).toEqual(["2a", "3a"]);
    });

    test("what it has fetched into itself reaches the cells below", async () => {
      const cells = [
        define,
        "client = Client()",
        "client.load(data)",
        "client.ask('POST', str(client.loaded))",
        "client.loaded",
      ];
      const [before, after] = await changeData(cells);
      expect([before, after, received]).toEqual([2, 3, ["2", "3"]]);
    });
  });
});
