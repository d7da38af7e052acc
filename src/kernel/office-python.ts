/**
 * LibreOffice's bundled Python. On macOS it is killed unless soffice is its parent, so the loader starts it for us
 * (`calcpy_starter.py`). It does so on Linux too, where that can be tested.
 */
import { EventEmitter } from "node:events";
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { constants } from "node:os";
import { join, resolve } from "node:path";
import { PassThrough } from "node:stream";
import { remove } from "../platform/file-trees.ts";
import { socketFolder } from "../urp/pipe.ts";

export interface StartOptions {
  env: NodeJS.ProcessEnv;
  cwd?: string;
}

let starter: { python: string; requests: number } | undefined;

/** `requests` is the descriptor on which the loader takes requests to start `python`. */
export function startThroughLoader(python: string, requests: number): void {
  starter = { python, requests };
}

/** Undefined for a program that is not the loader's to start. */
export function startInOffice(program: string, args: string[], options: StartOptions): OfficeChild | undefined {
  if (isReserved(program)) throw new ReservedPython();
  return starter?.python === program ? new OfficeChild(starter.requests, args, options) : undefined;
}

export class ReservedPython extends Error {
  constructor() {
    super(
      "Cells run in LibreOffice's own Python, which on macOS only LibreOffice may start. " +
        "Use Python > Environment and Python > Doctor's Report in Calc, or install another Python",
    );
  }
}

/** Whether macOS would kill this Python, because LibreOffice is 25.2.4 or later and its loader is not at hand. */
export function isReserved(python: string): boolean {
  if (process.platform !== "darwin" || starter?.python === python) return false;
  if (!resolve(python).endsWith(".app/Contents/Resources/python")) return false;
  try {
    const list = readFileSync(join(python, "..", "..", "Info.plist"), "utf8");
    const [, version] = /<key>CFBundleVersion<\/key>\s*<string>([\d.]+)/.exec(list) ?? [];
    return list.includes("org.libreoffice") && (version ?? "99").localeCompare("25.2.4", "en", { numeric: true }) >= 0;
  } catch {
    return false;
  }
}

/** A child of soffice, with the streams and the events `error`, `exit` and `close` of one of our own. */
export class OfficeChild extends EventEmitter {
  readonly stdin = new PassThrough();
  readonly stdout = new PassThrough();
  readonly stderr = new PassThrough();
  readonly #signals = new PassThrough();

  constructor(requests: number, args: string[], { env, cwd = "/" }: StartOptions) {
    super();
    // Only this user can enter the folder. The temporary folder's name may be too long for a socket.
    const folder = mkdtempSync(join(socketFolder(), "calcpy-python-"));
    const socket = join(folder, "socket");
    const accepted: Socket[] = [];
    const stopListening = () => {
      process.off("exit", stopListening);
      server.close();
      remove(folder);
    };
    const fail = (error: unknown) => {
      stopListening();
      this.emit("error", error);
    };
    const server = createServer((connection) => {
      if (accepted.push(connection.on("error", () => {})) < 4) return;
      stopListening();
      this.#attach(...(accepted as [Socket, Socket, Socket, Socket]));
    });
    process.once("exit", stopListening);
    server.on("error", fail).listen(socket, () => {
      try {
        writeFileSync(requests, `${JSON.stringify({ socket, args, env, cwd })}\n`);
      } catch (error) {
        fail(error);
      }
    });
  }

  /** SIGKILL also ends all that it has started. */
  kill(signal: "SIGINT" | "SIGKILL"): void {
    if (this.#signals.writableEnded) return;
    if (signal === "SIGINT") this.#signals.write("!");
    else this.#signals.end();
  }

  #attach(control: Socket, stdin: Socket, stdout: Socket, stderr: Socket): void {
    this.stdin.pipe(stdin.resume());
    stdout.pipe(this.stdout);
    stderr.pipe(this.stderr);
    this.#signals.pipe(control);
    const drained = Promise.all([stdout, stderr].map((each) => new Promise((done) => each.once("close", done))));
    let report = "";
    control.setEncoding("utf8").on("data", (text: string) => {
      report += text;
      if (!report.endsWith("\n")) return;
      this.kill("SIGKILL");
      const { status, error } = JSON.parse(report) as { status: number; error?: string };
      if (error) return void this.emit("error", new Error(error));
      // As Python reports it: a signal is negative.
      const signal = Object.entries(constants.signals).find(([, number]) => number === -status)?.[0] ?? null;
      const code = signal ? null : status;
      this.emit("exit", code, signal);
      void drained.then(() => this.emit("close", code, signal));
    });
  }
}
