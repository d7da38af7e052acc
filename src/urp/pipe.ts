import { execFileSync } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { connect, createServer, type Socket } from "node:net";

/** Where LibreOffice expects the UNO pipe `name` of `user`: a uid, or a SID on Windows. It ignores TMPDIR. */
export function pipePath(name: string, platform: string = process.platform, user: string = currentUser()): string {
  if (platform === "win32") return `\\\\.\\pipe\\OSL_PIPE_${user}_${name}`;
  return `${socketFolder()}/OSL_PIPE_${user}_${name}`;
}

/** LibreOffice reads OSL_SOCKET_PATH only when it can write to neither of the usual folders. */
export function socketFolder(env = process.env, canWrite = writable): string {
  return ["/tmp", "/var/tmp"].find((folder) => canWrite(folder)) ?? env.OSL_SOCKET_PATH ?? "/tmp";
}

/** From the output of `whoami /user`. The account's name comes first, and a computer may be called WS-1-2. */
export function sidIn(output: string): string {
  const [, sid] = /\s(S-1(?:-\d+)+)\s*$/.exec(output) ?? [];
  if (!sid) throw new Error(`whoami did not give this user's SID: ${output.trim()}`);
  return sid;
}

/** Listens for one peer, on a socket that only this user can open. The socket's file is gone once the peer is in. */
export async function listenOnce(name: string): Promise<{ peer: Promise<Socket>; cancel(): void }> {
  const server = createServer();
  const peer = new Promise<Socket>((resolve) =>
    server.once("connection", (socket) => {
      server.close();
      resolve(socket);
    }),
  );
  const path = pipePath(name);
  await new Promise<void>((resolve, reject) => {
    // Binding is synchronous, so the file never exists with wider permissions.
    const mask = process.umask(0o077);
    server.once("error", reject).listen(path, resolve);
    process.umask(mask);
  });
  return { peer, cancel: () => server.close() };
}

export function dial(name: string): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect(pipePath(name), () => resolve(socket)).once("error", reject);
  });
}

/** Kept, because a LibreOffice that is starting is dialled many times a second. */
let ownSid: string | undefined;

function currentUser(): string {
  if (process.getuid) return String(process.getuid());
  const whoami = `${process.env.SystemRoot ?? "C:\\Windows"}\\System32\\whoami.exe`;
  ownSid ??= sidIn(execFileSync(whoami, ["/user"], { encoding: "latin1", windowsHide: true }));
  return ownSid;
}

function writable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
