import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import type { EventEmitter } from "node:events";
import type { Readable, Writable } from "node:stream";
import type { Answer, Death, Kernel, LookReply, Message, Reply, Request } from "../notebook/protocol.ts";
import { addAdvice } from "../notebook/values.ts";
import { log } from "../platform/log.ts";
import { decoder, encode } from "./frames.ts";
import { OfficeChild, type StartOptions, startInOffice } from "./office-python.ts";
import { packageBehind } from "./packages.ts";

export interface Launch {
  command: string[];
  env: NodeJS.ProcessEnv;
  cwd?: string;
  /** A signal would reach a wrapper and not Python. */
  wrapped?: boolean;
}

/** A kernel only ever speaks when spoken to, so more than this many unread messages is an attack or a fault. */
const MAX_UNREAD = 4;

/** More names than the kernel looks for, so that a faulty one cannot fill the log. */
const MAX_LOGGED_AS_MISSING = 50;

const CAUSES: Record<string, string> = {
  SIGSEGV: "it crashed with a segmentation fault",
  SIGABRT: "it aborted",
  SIGKILL: "it was killed, perhaps because memory ran out",
};

/** A kernel in a child process. It takes messages at once, and passes them on when `launch` has resolved. */
export class KernelProcess implements Kernel {
  #child?: Child;
  #wrapped = false;
  #unsent: Buffer[] = [];
  #unread: Message[] = [];
  #death?: Death;
  #deliver?: (message: Message | undefined) => void;

  constructor(
    launch: Promise<Launch>,
    private readonly wake: () => void,
    private readonly told: (message: Reply | LookReply) => void = () => {},
  ) {
    launch.then((ready) => this.#spawn(ready)).catch((error: Error) => this.kill(error.message));
  }

  send(message: Request | Answer): void {
    const isPlain = (args: unknown[]) => args.every((arg) => typeof arg !== "object" || !arg || Array.isArray(arg));
    const hasBytes = !(
      "args" in message &&
      isPlain(message.args) &&
      (message.run !== "batch" || message.each.every(isPlain))
    );
    this.#child?.stdin.cork();
    for (const part of encode(message, hasBytes)) {
      if (this.#child) this.#child.stdin.write(part);
      else this.#unsent.push(part);
    }
    this.#child?.stdin.uncork();
  }

  receive(milliseconds: number): Promise<Message | undefined> {
    const ready = this.#unread.shift() ?? this.#death;
    if (ready || milliseconds <= 0) return Promise.resolve(ready);
    return new Promise((resolve) => {
      const timer = milliseconds < Infinity ? setTimeout(() => this.#deliver?.(undefined), milliseconds) : undefined;
      this.#deliver = (message) => {
        clearTimeout(timer);
        this.#deliver = undefined;
        resolve(message);
      };
    });
  }

  interrupt(): void {
    if (process.platform !== "win32" && !this.#wrapped) this.#child?.kill("SIGINT");
  }

  kill(reason: string, killed = false): void {
    if (this.#death) return;
    this.#death = { died: reason, killed };
    this.#unread = [];
    if (this.#child) killTree(this.#child);
    this.#notify(this.#death);
  }

  #spawn({ command: [program = "", ...args], env, cwd, wrapped = false }: Launch): void {
    if (this.#death) return;
    const child = startProgram(program, args, { env, cwd });
    this.#child = child;
    this.#wrapped = wrapped;
    let complaint = "";
    const decode = decoder((message) => {
      if ("look" in message || "printed" in message || "news" in message) return this.told(message);
      if ("missingPrivateName" in message) return logMissing(message.missingPrivateName as string);
      advise(message);
      if (this.#unread.length >= MAX_UNREAD) throw new Error("nobody asked for it");
      if (!this.#deliver) this.#unread.push(message);
      this.#notify(message);
    });
    child.stdout.on("data", (chunk: Buffer) => {
      try {
        if (!this.#death) decode(chunk);
      } catch (error) {
        this.kill(`Python was stopped, because it sent a message that makes no sense: ${(error as Error).message}`);
      }
    });
    child.stderr.on("data", (chunk: Buffer) => {
      complaint = (complaint + chunk).slice(-500);
    });
    child.stdin.on("error", () => {});
    child.on("error", (error: Error) => this.kill(`Python (${program}) could not be started: ${error.message}`));
    // Not "close": a child of the kernel may keep the pipes open. The delay lets its last words arrive.
    child.on("exit", (code: number | null, signal: string | null) => {
      const cause = signal ? (CAUSES[signal] ?? `it got ${signal}`) : `it exited with code ${code}`;
      if (!this.#death) log(`Python has ended unasked: ${cause}`);
      setImmediate(() =>
        this.kill(
          `Python ended while running this cell: ${cause}. ${complaint}`.trim(),
          signal === "SIGKILL" || signal === "SIGTERM",
        ),
      );
    });
    for (const part of this.#unsent.splice(0)) child.stdin.write(part);
  }

  #notify(message: Message): void {
    if (this.#deliver) this.#deliver(message);
    else this.wake();
  }
}

const loggedAsMissing = new Set<string>();

function logMissing(name: string): void {
  if (loggedAsMissing.has(name) || loggedAsMissing.size >= MAX_LOGGED_AS_MISSING) return;
  loggedAsMissing.add(name);
  log(`This version of ${name.replace(".", " has no ")}, which CalcPy relies on. Cells may run more often than needed`);
}

/** A missing import says which package to install. */
function advise(message: Message): void {
  const failure = "failure" in message ? message.failure : undefined;
  const wanted = packageBehind(failure);
  if (wanted && failure && !failure.hasAdvice)
    addAdvice(failure, `Install the package ${wanted} with Python > Environment`);
}

export type Child = EventEmitter &
  (ChildProcess | OfficeChild) & { stdin: Writable; stdout: Readable; stderr: Readable };

/** The one way to start a Python. It gets a process group of its own, so that whatever it starts ends with it. */
export function startProgram(program: string, args: string[], options: StartOptions): Child {
  return (
    startInOffice(program, args, options) ??
    spawn(program, args, { ...options, detached: process.platform !== "win32", windowsHide: true })
  );
}

export function killTree(child: ChildProcess | OfficeChild): void {
  if (child instanceof OfficeChild) return void child.kill("SIGKILL");
  if (!child.pid) return;
  if (process.platform === "win32") {
    // The id of a process that has ended may be another's by now.
    if (child.exitCode !== null || child.signalCode !== null) return;
    // By its full name, as a bare one is sought in the working folder; and at once, as this process may be ending.
    const taskkill = `${process.env.SystemRoot ?? "C:\\Windows"}\\System32\\taskkill.exe`;
    const args = ["/pid", String(child.pid), "/t", "/f"];
    if (spawnSync(taskkill, args, { windowsHide: true, stdio: "ignore" }).status !== 0) child.kill("SIGKILL");
    return;
  }
  try {
    process.kill(-child.pid, "SIGKILL");
  } catch {
    // The whole group has ended already.
  }
}
