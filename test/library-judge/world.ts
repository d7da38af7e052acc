/** All that is outside one notebook: its folder, its databases, and a server on this machine for it and one for the oracle. */
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import type { Written } from "./check-writes.ts";
import { type Case, type Cell, codeOf, type Edit, INPUT_FILES, importsOf, prefixOf } from "./notebook.ts";
import type { Oracle } from "./oracle.ts";
import type { Result } from "./verdict.ts";

const SIDE_FILES = ["", "-wal", ".wal"];

/** Answers with twice the number at the end of the body or the path, and keeps the bodies of POST requests. */
async function startServer() {
  const posts: string[] = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    if (request.method === "POST") posts.push(body);
    response.end(String(2 * Number((body || request.url).split(/[ /]/).at(-1))));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => server.close().closeAllConnections();
  return { posts, port: String((server.address() as AddressInfo).port), stop };
}

const recordsOf = (place: string, lines: string[]): Written[] =>
  lines.map((line, at) => {
    const [writer, value] = line.split(" ").map(Number);
    return { writer, value, mark: `${place} ${at}` };
  });

export class World {
  readonly folder = realpathSync(mkdtempSync(join(tmpdir(), "calcpy-libraries-")));
  readonly #databases: string[];
  /** For each database, the bytes of its files when its rows were last read. */
  readonly #lastRead = new Map<string, Buffer>();
  #servers: Record<"notebook" | "oracle", Awaited<ReturnType<typeof startServer>>>;

  constructor(
    private readonly oracle: Oracle,
    private readonly played: Case,
  ) {
    const cells = [...played.start.cells, ...played.edits.flatMap((edit) => edit.add ?? [])];
    const used = cells.flatMap((cell) => cell.uses).filter((thing) => prefixOf(thing) === "database");
    const fed = played.edits.some((edit) => edit.feed) ? ["wal.db"] : [];
    this.#databases = [...new Set([...used.map((thing) => thing.split(":")[1]), ...fed])];
  }

  get port(): string {
    return this.#servers.notebook.port;
  }

  async open() {
    this.#servers = { notebook: await startServer(), oracle: await startServer() };
    mkdirSync(this.#path("parts"));
    for (const [name, values] of Object.entries(this.played.start.files)) await this.#write(name, values);
    for (const name of this.#databases) await this.oracle.ask("create_database", { path: this.#path(name) });
  }

  async apply({ file, feed }: Edit) {
    if (file?.values) await this.#write(file.name, file.values);
    else if (file) rmSync(this.#path(file.name), { force: true });
    if (feed) await this.oracle.ask("add_to_feed", { path: this.#path("wal.db"), value: feed });
  }

  /** Gives the results of a fresh run, and records that the notebook has written, with all that are new among them. */
  async observe(cells: Cell[], oracle = this.oracle): Promise<{ fresh: Result[]; records: Written[] }> {
    const placeholders = { port: this.#servers.oracle.port, ledger: "discarded" };
    const { results, records } = await oracle.ask("run", {
      source: this.folder,
      copy: [...INPUT_FILES, ...this.#databases.flatMap((name) => SIDE_FILES.map((ending) => name + ending))],
      count: this.#databases.filter((name) => this.#hasChanged(name)),
      cells: [
        { code: importsOf(this.played) },
        ...cells.map((cell) => ({ code: codeOf(cell, placeholders), data: cell.data })),
      ],
    });
    const log = this.#bytes("log.txt").toString().split("\n").slice(0, -1);
    const others = [...recordsOf("log", log), ...recordsOf("server", this.#servers.notebook.posts)];
    return { fresh: results.slice(1), records: [...Object.values<Written[]>(records).flat(), ...others] };
  }

  async close() {
    for (const server of Object.values(this.#servers ?? {})) server.stop();
    await this.oracle.ask("close_feed");
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }

  #hasChanged(database: string): boolean {
    const bytes = Buffer.concat(SIDE_FILES.map((ending) => this.#bytes(database + ending)));
    const isSame = this.#lastRead.get(database)?.equals(bytes);
    this.#lastRead.set(database, bytes);
    return !isSame;
  }

  async #write(name: string, values: number[]) {
    const path = this.#path(name);
    if (name.endsWith(".parquet")) await this.oracle.ask("write_parquet", { path, values });
    else writeFileSync(path, `${name.endsWith(".csv") ? "v\n" : ""}${values.join("\n")}\n`);
  }

  #bytes(name: string): Buffer {
    return existsSync(this.#path(name)) ? readFileSync(this.#path(name)) : Buffer.alloc(0);
  }

  #path(name: string): string {
    return join(this.folder, name);
  }
}
