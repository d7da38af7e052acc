/** Has a kernel read code for converting and exporting. */
import { type KernelOptions, launch } from "../environments/launch.ts";
import { KernelProcess } from "../kernel/process.ts";
import type { Outline } from "../notebook/protocol.ts";

const TIME_LIMIT_MS = 120_000;

/** For any of the codes that were read. */
export type OutlineOf = (code: string) => Outline;

/**
 * The code may be a stranger's. So this starts a kernel of its own, which only parses it, and which has neither the
 * workbook's folder nor its environment.
 */
export async function readPython({ kernelFolder, officePython }: KernelOptions, codes: string[]): Promise<OutlineOf> {
  const outlines = new Map<string, Outline | undefined>();
  const distinct = [...new Set(codes)];
  if (distinct.length > 0) {
    const kernel = new KernelProcess(launch({ kernelFolder, officePython }), () => {});
    kernel.send({ outline: distinct });
    const reply = await kernel.receive(TIME_LIMIT_MS);
    kernel.kill("it was no longer needed");
    if (!reply) throw new Error("Python took too long to read the code");
    if ("died" in reply) throw new Error(reply.died);
    if ("outlines" in reply) for (const [i, code] of distinct.entries()) outlines.set(code, reply.outlines?.[i]);
  }
  return (code) => {
    const outline = outlines.get(code);
    if (!outline) throw new Error("Python could not read the code");
    return outline;
  };
}
