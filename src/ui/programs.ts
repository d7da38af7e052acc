/** Starts the user's other programs, and says when one has not come up. */
import { spawn } from "node:child_process";
import { cleanEnvironment } from "../environments/find-python.ts";
import { type Context, create } from "../uno/helpers.ts";

/** A program that fails later than this had started. */
const START_MS = 10_000;
const URIS_ONLY = 2;

export function startProgram([program = "", ...args]: string[], failed: () => void): void {
  const started = performance.now();
  spawn(program, args, { detached: true, stdio: "ignore", env: cleanEnvironment() })
    .on("error", failed)
    .on("exit", (status) => status && performance.now() - started < START_MS && failed())
    .unref();
}

export async function openInBrowser(context: Context, url: string, failed: () => void): Promise<void> {
  // LibreOffice would use xdg-open too, but not tell of its failure.
  const browser = process.env.CALCPY_BROWSER || (process.platform === "linux" && "xdg-open");
  if (browser) return startProgram([browser, url], failed);
  const shell = await create(context, "system.SystemShellExecute", "system.XSystemShellExecute");
  await shell.execute(url, "", URIS_ONLY).catch(failed);
}
