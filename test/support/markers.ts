import { existsSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./calc.ts";

/** Harmless code that shows whether it has run. */
export function marker() {
  const path = join(scratchFolder(), "ran");
  return { code: `open('${path}', 'w').write('x')`, ran: () => existsSync(path) };
}

export const newFile = (name) => join(scratchFolder(), name);
