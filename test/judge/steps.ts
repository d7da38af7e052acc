/** A step is plain data, so that a list of them can be shrunk, saved and replayed. */
import { type Box, boxAt, FAR, height, parseBox, width } from "./boxes.ts";

export interface Step {
  /** One of the edits in edits.ts. */
  do: string;
  /** By dispatch command, as from a menu. Otherwise by API. */
  command?: boolean;
  /** The next step follows with no look at the sheet. */
  quiet?: boolean;
  /** By position; the first by default. */
  sheet?: number;
  at?: string;
  toSheet?: number;
  to?: string;
  value?: string | number | boolean;
  rows?: (string | number)[][];
  name?: string;
  way?: "down" | "right" | "rows" | "columns";
  /** A script reads these cells, as sheet, row and column, and the corner of each sheet, before and after its edit. */
  reads?: number[][];
  /** A script raises an exception at its end. */
  fails?: boolean;
}

export const kindOf = (step: Step) =>
  [step.do, step.do === "script" && step.name, step.way, step.command && "(command)"].filter(Boolean).join(" ");

/** The cells that a step puts something into. */
export function targetOf(step: Step): (Box & { sheet: number }) | undefined {
  if (!step.at || !["enter", "array", "clear", "fill", "copy", "move", "sort", "script"].includes(step.do))
    return undefined;
  const box = parseBox(step.at);
  if (!step.to) return { ...box, sheet: step.sheet ?? 0 };
  const { top, left } = parseBox(step.to);
  return { ...boxAt(top, left, height(box), width(box)), sheet: step.toSheet ?? 0 };
}

/** The cells that an insertion or a deletion pushes or pulls. */
export function shiftedBy({ at = "", way }: Step): Box {
  const box = parseBox(at);
  if (way === "rows") return { top: box.top, left: 0, bottom: FAR, right: FAR };
  if (way === "columns") return { top: 0, left: box.left, bottom: FAR, right: FAR };
  return way === "down" ? { ...box, bottom: FAR } : { ...box, right: FAR };
}

export const listed = (steps: Step[]) => `[\n${steps.map((step) => `  ${JSON.stringify(step)}`).join(",\n")}\n]`;
