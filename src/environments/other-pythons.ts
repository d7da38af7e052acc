/** Finds a Python of a given series. Old versions of compiled packages exist only for the Pythons of their day. */
import { execFile } from "node:child_process";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { namesIn, newestFirst } from "../platform/folders.ts";
import { cleanEnvironment, interpreterIn, probe, programExists, pythonCandidates } from "./find-python.ts";
import { findUv } from "./pip.ts";
import { seriesOf } from "./requirements.ts";

/** `series` is such as `3.12`. Nothing is downloaded. */
export async function pythonOfSeries(series: string): Promise<string | undefined> {
  if (!/^3\.\d+$/.test(series)) return undefined;
  const usual = pythonCandidates(process.platform, process.env, homedir());
  const pyenv = join(process.env.PYENV_ROOT ?? join(homedir(), ".pyenv"), "versions");
  const places = [
    ...usual.map((path) => join(dirname(path), `python${series}`)),
    ...(await knownToUv(series)),
    ...newestFirst(namesIn(pyenv).filter((name) => name.startsWith(`${series}.`))).map((name) =>
      interpreterIn(join(pyenv, name)),
    ),
    ...usual,
  ];
  for (const path of new Set(places.filter(programExists))) {
    const found = await probe(path);
    if (found && seriesOf(found.version) === series) return found.executable;
  }
  return undefined;
}

async function knownToUv(series: string): Promise<string[]> {
  const uv = findUv();
  if (!uv) return [];
  const args = ["python", "find", "--no-project", "--system", "--no-python-downloads", series];
  const options = { env: cleanEnvironment(), cwd: dirname(uv), timeout: 20_000, windowsHide: true };
  return promisify(execFile)(uv, args, options).then(
    ({ stdout }) => [stdout.trim()],
    () => [],
  );
}
