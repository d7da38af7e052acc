/** An edit takes several calls, and the engine may die between two. The loader then puts right what it was told of. */
import type { org_calcpy_XLoader } from "libreoffice-unotypes";
import type { UnoObject } from "../uno/helpers.ts";
import type { Area, Spot } from "./area.ts";

/** `calcpy_repairs.py` has a function for the first member of each. */
type Repair =
  /** Recording is switched on again, and open undo contexts are closed. */
  | { undo: true }
  | { painting: true }
  | { automatic: boolean }
  | { properties: Record<string, boolean> }
  | { general: Area[] }
  /** These sheets are protected again, with no password. */
  | { protected: number[] }
  /** It replaces the formula or array at `spot`, and fills `array` if that is given. */
  | { formula: string; spot: Spot; array?: Area };

export interface Edited {
  host: { loader?: org_calcpy_XLoader };
  model: UnoObject;
}

let repairCount = 0n;

/** Should the engine die during `work`, the loader makes the repair. */
export async function repairable<T>({ host, model }: Edited, repair: Repair, work: () => Promise<T>): Promise<T> {
  const number = ++repairCount;
  await host.loader?.expectRepair(number, model, JSON.stringify(repair));
  try {
    return await work();
  } finally {
    await host.loader?.cancelRepair(number);
  }
}
