/** A picture's name says which cell and code it belongs to, because the user may drag it anywhere. */
import { createHash } from "node:crypto";
import type { Picture } from "../notebook/values.ts";
import { cellName, type Spot } from "../sheet/area.ts";

/**
 * The cell, the hashes of its code and of its image, and the figure's width and height. When a sheet is moved or brought
 * back, Calc 7.4 puts a space and a number of its own in place of a name's last digits, so the height may be lost.
 */
export const NAME = /^Python plot (\S+) ([0-9a-f]{8})-([0-9a-f]{8})-(\d+)x(\d+| \d+)$/;
/** A hidden picture has this in place of its image's hash. */
const HIDDEN = "00000000";

export const hash = (data: string | Uint8Array) => createHash("sha1").update(data).digest("hex").slice(0, 8);
export const isPlotName = (name: string): boolean => NAME.test(name);
export const isHidden = (name: string): boolean => NAME.exec(name)?.[3] === HIDDEN;
export const hiddenName = (name: string): string => name.replace(NAME, `Python plot $1 $2-${HIDDEN}-$4x$5`);

/** The name for a cell's picture. `picture` is left out for one that another program made. */
export function pictureName(spot: Spot, text: string, picture?: Picture): string {
  const { image = "", width = 0, height = 0 } = picture ?? {};
  return `Python plot ${cellName(spot)} ${hash(text)}-${hash(image)}-${width}x${height}`;
}

/** The figure's size, as far as the name still tells it. */
export function sizeInName(name: string): { Width: number; Height?: number } | undefined {
  const [, , , , width, height = ""] = NAME.exec(name) ?? [];
  return width ? { Width: Number(width), Height: height.startsWith(" ") ? undefined : Number(height) } : undefined;
}
