/** What a newcomer cannot find out from the grid. Each tip is shown once to a user. */

import { packageBehind } from "../kernel/packages.ts";
import { readStore, updateStore } from "../platform/store.ts";
import type { Status } from "../workbook/status.ts";
import type { Command } from "./commands.ts";

export interface Tip {
  text: string;
  buttons: [string, Command][];
  isOver(status: Status): boolean;
}

let seen: Set<string> | undefined;

export function hasSeen(name: string): boolean {
  seen ??= new Set(readStore<{ seen: string[] }>("tips").seen ?? []);
  return seen.has(name);
}

/** `explained`: the panel is open, and shows a cell's error itself. */
export function takeTip(status: Status, explained: boolean): Tip | undefined {
  if (!hasSeen("error") && !explained) {
    for (const failure of status.failures) {
      if (!failure.traceback || packageBehind(failure)) continue;
      const text = `A cell failed with ${firstWords(failure.message)} The panel explains the selected cell.`;
      markSeen("error");
      return { text, buttons: [["Show Error", "failure"]], isOver: (now) => now.failures.length === 0 };
    }
  }
  return undefined;
}

export function markSeen(name: string): void {
  if (hasSeen(name)) return;
  seen?.add(name);
  try {
    updateStore("tips", { seen: [...(seen ?? [])] });
  } catch {
    // It is then shown again after a restart.
  }
}

/** As much as fits in a bar, as a sentence. */
function firstWords(message: string): string {
  const [line = ""] = message.split("\n");
  return line.length > 100 ? `${line.slice(0, 100).replace(/ \S*$/, "")}…` : `${line.replace(/\.$/, "")}.`;
}
