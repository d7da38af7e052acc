/** A PostgreSQL server of a test's own, on loopback. */
import { execFileSync } from "node:child_process";
import { chmodSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";

const VERSIONS = "/usr/lib/postgresql";

export async function startPostgres() {
  const programs = join(VERSIONS, readdirSync(VERSIONS).sort().at(-1) ?? "", "bin");
  const folder = mkdtempSync(join(tmpdir(), "calcpy-postgres-"));
  const data = join(folder, "data");
  const port = await freePort();
  // PostgreSQL refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};
  if (user.uid) chmodSync(folder, 0o777);
  const run = (program: string, ...args: string[]) =>
    execFileSync(join(programs, program), args, { ...user, cwd: folder, encoding: "utf8", stdio: "pipe" });

  run("initdb", "--no-sync", "--auth=trust", "--username=test", "--locale=C", "--encoding=UTF8", data);
  // A statement that waits for a lock fails, so that a test does not hang.
  const options = `-h 127.0.0.1 -p ${port} -k ${folder} -c fsync=off -c lock_timeout=5s`;
  run("pg_ctl", "start", "--wait", "-D", data, "-l", join(folder, "log"), "-o", options);
  const url = `postgresql://test@127.0.0.1:${port}/postgres`;
  return {
    url,
    query: (text: string) => run("psql", "-XAtqc", text, url).trim(),
    stop() {
      run("pg_ctl", "stop", "-D", data, "-m", "immediate");
      rmSync(folder, { recursive: true });
    },
  };
}

async function freePort(): Promise<number> {
  const server = createServer();
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  const { port } = server.address() as AddressInfo;
  await new Promise((closed) => server.close(closed));
  return port;
}
