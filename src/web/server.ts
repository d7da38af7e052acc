/** The notebook page's HTTP server, and its guards. `docs/security.md` states them. */
import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import type { Api } from "./messages.ts";
import { LOOKS, SlowAnswers } from "./slow-answers.ts";

const MAX_REQUEST_BYTES = 16_000_000;
const HTML = "text/html; charset=utf-8";
const FILES = new Map([
  ["", ["index.html", HTML]],
  ["page.js", ["page.js", "text/javascript; charset=utf-8"]],
  ["page.css", ["page.css", "text/css; charset=utf-8"]],
]);
const NOTHING = "default-src 'none'; base-uri 'none'; form-action 'none'";

/** An HTML output. */
export interface Frame {
  html: string;
  runsScripts: boolean;
}

interface Reply {
  status?: number;
  type?: string;
  policy?: string;
  body: string;
}

const json = (answer: object): Reply => ({ type: "application/json", body: JSON.stringify(answer) });
const newSecret = () => randomBytes(24).toString("base64url");

function isSecret(given: unknown, secret: string): boolean {
  const [a, b] = [Buffer.from(String(given)), Buffer.from(secret)];
  return a.length === b.length && timingSafeEqual(a, b);
}

export class PageServer {
  /** It starts every path, so a frame can read it in its own address. */
  readonly #token = newSecret();
  /** Only the page has this, and the API needs it. */
  readonly #key = newSecret();
  readonly #server = createServer((request, response) => void this.#serve(request, response));
  readonly #frames = new Map<string, Frame>();
  readonly #slowAnswers = new SlowAnswers();
  #host = "";

  constructor(
    private readonly folder: string,
    private readonly api: Api,
  ) {}

  /** Gives the page's address, with both secrets. */
  async listen(): Promise<string> {
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    this.#host = `127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
    return `http://${this.#host}/${this.#token}/#${this.#key}`;
  }

  /** Gives its address, relative to the page. It replaces the frame that had this name. */
  addFrame(name: string, frame: Frame): string {
    this.#frames.set(`frame/${name}`, frame);
    return `frame/${name}`;
  }

  close(): void {
    this.#server.close();
    this.#server.closeAllConnections();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const reply = await this.#answer(request).catch((error: Error): Reply => ({ status: 400, body: error.message }));
    response.writeHead(reply.status ?? 200, {
      "Content-Type": reply.type ?? "text/plain; charset=utf-8",
      "Content-Security-Policy": reply.policy ?? `${NOTHING}; frame-ancestors 'none'`,
      "Cache-Control": "no-store",
      "Cross-Origin-Opener-Policy": "same-origin",
      "Cross-Origin-Resource-Policy": "same-origin",
      "Referrer-Policy": "no-referrer",
      "X-Content-Type-Options": "nosniff",
      "X-DNS-Prefetch-Control": "off",
    });
    response.end(reply.body);
  }

  async #answer(request: IncomingMessage): Promise<Reply> {
    const { method, url = "", headers } = request;
    const [, token, path = ""] = /^\/([^/]*)\/([^?]*)/.exec(url) ?? [];
    const isOwnOrigin = headers.origin === `http://${this.#host}` || (method === "GET" && !headers.origin);
    const refused = { status: 403, body: "In Calc, choose Python > Notebook to open this page." };
    if (headers.host !== this.#host || !isOwnOrigin || !isSecret(token, this.#token)) return refused;
    if (method === "GET") return this.#file(path);
    if (method !== "POST" || !isSecret(headers.authorization, `Bearer ${this.#key}`)) return refused;
    if (path === "api/ticket") return json(this.#slowAnswers.redeem(Number(await bodyOf(request))));
    const name = path.slice("api/".length) as keyof Api;
    if (!path.startsWith("api/") || !Object.hasOwn(this.api, name)) return { status: 404, body: "" };
    const argument = JSON.parse(await bodyOf(request));
    const answer = this.api[name](argument).then(
      (result) => ({ result }),
      (error: Error) => ({ problem: error.message }),
    );
    return json(await (LOOKS.includes(name) ? this.#slowAnswers.answerOrTicket(answer) : answer));
  }

  #file(path: string): Reply {
    const frame = this.#frames.get(path);
    if (frame) {
      // Never both: a script of the page's own origin could leave the sandbox.
      const sandbox = frame.runsScripts
        ? "script-src 'unsafe-inline' 'unsafe-eval'; sandbox allow-scripts"
        : "sandbox allow-same-origin";
      const policy = `${NOTHING}; style-src 'unsafe-inline'; img-src data: blob:; frame-ancestors 'self'; ${sandbox}`;
      return { type: HTML, policy, body: frame.html };
    }
    const [name, type] = FILES.get(path) ?? [];
    if (!name) return { status: 404, body: "" };
    const text = readFileSync(join(this.folder, name), "utf8");
    if (type !== HTML) return { type, body: text };
    // CodeMirror makes a style sheet.
    const nonce = newSecret();
    const sources = `script-src 'self'; style-src 'self' 'nonce-${nonce}'; img-src data:; connect-src 'self'`;
    const policy = `${NOTHING}; ${sources}; frame-src 'self'; frame-ancestors 'none'`;
    return { type, policy, body: text.replace("@NONCE@", nonce) };
  }
}

async function bodyOf(request: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_REQUEST_BYTES) throw new Error("The request is too large");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}
