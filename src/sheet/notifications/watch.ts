/** Tells where the document has changed. */
import type { util_XModifyListener } from "libreoffice-unotypes";
import { identity, type UnoObject } from "../../uno/helpers.ts";
import { listener } from "../../uno/listener.ts";
import { type Area, areaKey } from "../area.ts";
import { areaOf, type Document } from "../document.ts";

/**
 * Calc notifies at the end of an edit or a hard recalculation, for each watched range in which a cell changed or
 * became due. What an XVolatileResult makes due is reported only with the next edit or F9. A watch misses
 * formats and shifted cells, and hears nothing more once its range has been deleted.
 */
export interface Watch {
  area: Area;
  /** It moves with inserted rows, unlike `area`. */
  range: UnoObject;
  stop(): Promise<void>;
}

/** By the identity of their ranges, so that one listener serves all. */
const watches = new WeakMap<Document, { handler: util_XModifyListener; byRange: Map<string, () => Promise<void>> }>();

export async function watch(document: Document, area: Area, changed: (watch: Watch) => Promise<void>): Promise<Watch> {
  if (!watches.has(document)) {
    const byRange = new Map<string, () => Promise<void>>();
    const handler = await listener(["util.XModifyListener"], {
      modified: ({ Source }) => byRange.get(identity(Source))?.(),
    });
    watches.set(document, { handler, byRange });
  }
  const { handler, byRange } = watches.get(document) as NonNullable<ReturnType<typeof watches.get>>;
  const range = await document.range(area);
  const [key, { loader }] = [identity(range), document.host];
  const stop = async () => {
    if (byRange.delete(key)) await loader?.unwatch(key);
  };
  const result: Watch = { area, range, stop };
  byRange.set(key, () => changed(result));
  await loader?.watch(key, range, handler);
  return result;
}

export async function hasMoved({ area, range }: Watch): Promise<boolean> {
  return areaKey(await areaOf(range)) !== areaKey(area);
}
