/** The process that runs `oracle.py`. */
import { spawn } from "node:child_process";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import { LIBRARIES_PYTHON } from "../support/libraries.ts";

export class Oracle {
  readonly #child;
  readonly #replies: AsyncIterator<string>;

  /** `once`: it answers one request, in a Python that has imported no library. */
  constructor({ once = false } = {}) {
    const args = ["-X", "utf8", resolve("test/library-judge/oracle.py"), ...(once ? ["--once"] : [])];
    this.#child = spawn(LIBRARIES_PYTHON, args, { stdio: ["pipe", "pipe", "inherit"] });
    this.#replies = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
  }

  /** Calls the function of that name in `oracle.py`. */
  async ask(action: string, fields: object = {}) {
    this.#child.stdin.write(`${JSON.stringify({ action, ...fields })}\n`);
    const { value } = await this.#replies.next();
    const { result, failure } = value ? JSON.parse(value) : { result: undefined, failure: "It has ended" };
    if (failure) throw new Error(`The oracle failed, which is a fault of the judge: ${failure}`);
    return result;
  }

  stop() {
    this.#child.stdin.end();
  }
}
