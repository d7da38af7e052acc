/** Python > Help. */
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Session } from "../workbook/session.ts";
import { openInBrowser } from "./programs.ts";
import { warnLater } from "./widgets.ts";

export function helpCommand(session: Session): Promise<void> {
  const { host } = session.document;
  const path = join(host.kernelFolder, "..", "help", "index.html");
  const text = `No browser could be started. The manual is in ${path}`;
  return openInBrowser(host.context, pathToFileURL(path).href, () => warnLater(session, "help", text));
}
